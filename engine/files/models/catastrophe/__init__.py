"""Reads what a catastrophe model puts out: a year loss table ("years") or an exceedance curve ("curve").

`files/tables/catastrophe` recognises such a table. Here it is read, by the rule of the other readers: go ahead unasked
only if every column and word that could change the answer is accounted for, and otherwise raise Ambiguity. One table
may hold several lines of business, and each of them then becomes a risk.

choosing   whether a table is to be read as such output, and of which kind
reading    reads it as one table for each line, and says what was read
words      what headings and labels say, such as OEP, TVaR, Gross or Total
table      the state of one reading: what each column is for, and what becomes of each row
losses     the choice among the columns of losses, and their amounts
groups     the columns that divide the rows into samples, views or lines
notes      the text around the table

years      reads a year loss table, with the help of `counting` (the number of years) and `repeats`
curve      reads a curve, with the help of `levels` (its return periods) and `across` (curves that lie across the page)
"""
