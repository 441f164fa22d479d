"""How results are presented, as plain data that the window, the command line and the exports each draw.

`sheet`, `chart`, `answer` and `exhibits` define tables, plots, a page's headline and the parts of a report. `rows` is
the interface of an editable grid. `summary_sheets` and `distribution` make the tables and the plots of one loss
distribution. `quiet` and `wording` put numbers and models into words. Nothing here knows of Qt.
"""
