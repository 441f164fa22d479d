"""The frame: the window with its menus, headline and tabs, and the dialogs that they open."""
