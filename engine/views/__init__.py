"""Tables and plots as data, shared by the window and the exports, and those of any one distribution."""
