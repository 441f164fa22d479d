"""Writes a study's results as files, and puts together the content of its report.

Users' text is never written as a formula or as markup.

The report, as data that the PDF and the workbook both draw on:
    paper         the whole of it: a first page, a summary and the chapters
    first_page    for a director: the answer, what drives it, the stresses and the main cautions
    summary       for the actuary: the main tables, the warnings, the uncertainty and the assumptions
    assumptions   a risk's model, as the summary states it
    appendix      the methods, the numerical errors, and how to compute the figures again
    compact       the study file, as the appendix prints it

The files:
    curves        the distributions as CSV
    workbook      the Excel workbook, which is made with the next five
    pages         the layout of its sheets
    formats       the look and the number format of its cells
    spreading     intervals and lists of parameters as cells of numbers
    inputs        the study's inputs as tables
    charts        the distributions as rows and charts
"""
