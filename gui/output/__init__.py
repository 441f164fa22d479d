"""The window's exports: the File > Export commands, and the typesetting and printing of the PDF report."""
