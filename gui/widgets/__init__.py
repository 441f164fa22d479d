"""Widgets that several pages of the window share: tables, plots, labels, buttons and the colour theme.

They show what they are given, and never edit the study; the forms in gui/forms do that. The reading and writing of
numbers in the user's locale is here too.
"""
