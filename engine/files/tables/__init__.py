"""Tables in files as people keep them. Nothing here knows what a table is of.

opening    a file's sheets as grids, by way of text and aligned, or of workbook, xlsx and ods
wrapped    rows that were each saved as one cell
numbers    amounts as people write them
dates      years, from dates as people write them
days       whole dates, as numbers that rise with time
layout     the tables in the grids: their headings, their bodies, and what stands outside them
body       the rows of one or more of them, as columns
signs      what sets a row of a body apart
totals     the rows of a body that only add up others
preview    a file's rows, with what became of each
"""
