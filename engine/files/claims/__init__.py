"""The claims in a file. Structure comes first and roles second, and what the evidence leaves open is asked.

options    what the user has settled
words      what headings say of their columns
profiles   what each column could be
choosing   which of the file's tables hold the claims
spills     amounts that are cut up, because their thousands separator also parts the cells
roles      which column holds the amounts, and which the dates
calendar   each row's year
doubts     what must be settled before the rows can be taken for claims, as in currencies and repeats too
valuations the order of a claim's valuations, and the last of them
labels     the cells of columns that name or class the rows
findings   what has been found of the columns and of each row
pooling    which rows can be taken together as claims
terms      limits, deductibles and censoring flags that have shaped the claims
unused     other columns that could change what the amounts mean
wording    what the heading of the amounts and the title say of them
reading    all of these in order, with an account of every row
account    what is said of that
keeping    the result as the study keeps it
sheets     the result as the user sees it
attempt    all of that for the window
"""
