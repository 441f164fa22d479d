"""The frame around the pages: the main window with its menus, headline and tabs, and the dialogs that they open.

It also holds the code that starts the program.
"""
