"""Finds the tables in spreadsheets and text files, however untidily people have laid them out.

The reader of claims (files/claims) and the reader of a model's tables (files/models) both build on this package. A file
is first opened as one Grid of cells for each sheet. The tables in a grid are then found, and the chosen ones are
stacked into a Body, whose columns the readers interpret.

opening         opens a file, by way of `text` and `aligned`, or of `workbook`, `xlsx` and `ods`
grid            holds the cells of one sheet, and sets the limits on its size
packed          holds a long column of texts in little memory
wrapped         repairs CSV files in which each row was saved as one cell
numbers         reads amounts as people write them
number_formats  reads what a workbook's number formats say of the values
dates           reads the year from a date as people write it
days            reads whole dates, as numbers that rise with time
band_labels     reads the labels of bands of sizes, such as "5,001-10,000" or "over 1m"
layout          finds the headings and the rows of each table in a grid
body            stacks the rows of one or more tables into columns
clues           reads titles, headings and cells loosely, to judge what a table holds
signs           finds what sets a row apart from the others, such as the word Total
totals          finds the rows that only add up other rows
catastrophe     recognises the output of catastrophe models, which is neither claims nor events
preview         shows a file's rows, with what became of each
"""
