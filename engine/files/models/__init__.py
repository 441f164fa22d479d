"""The event table, risk profile or list of lives in a file.

A reading goes ahead unasked only if it accounts for every word about the columns that it uses, and for every other
column of numbers that could change the answer. Otherwise it asks.

choices      what the user has settled
headings     which role a heading names, and its units
qualifiers   the other words of headings, number formats, titles and notes
periods      lengths of time
describing   the headings of columns that only describe a row
sources      a column of the file, or two that are joined
roles        what the table holds, and the source of each of its columns
scales       amounts in one unit
shares       rates and probabilities as fractions for one year
cells        the model's columns as numbers
rows         which rows are the model's, and which would count twice
subtotals    rows that add up others without saying so
relations    whether one column follows from another
labels       whether columns of words give rows their own units, or rule rows out
unused       whether the other columns of numbers leave the reading in doubt
notes        whether the text around the table does
reading      all of these in order, with an account of every row
attempt      all of that for the window
"""
