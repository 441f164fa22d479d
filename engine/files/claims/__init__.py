"""Reads the claims in a spreadsheet or a text file, so that distributions can be fitted to them.

The command line calls `reading.read_claims`, and the window calls `attempt.attempt`. The reader first finds the file's
tables (with files/tables), then the roles of their columns, and then what each row is. Where the evidence leaves
something open that could change the answer, it raises an Ambiguity, which is a question with its possible answers. The
chosen answer goes into the Options, and the file is read again.

options       holds the user's choices and answers
words         tells what a heading says of its column
profiles      judges from a sample what each column could be
choosing      chooses which of the file's tables hold the claims
spills        joins amounts that were cut up, because their thousands separator also parts the cells
bands         reads a table of the numbers of claims in bands of sizes, in place of the steps below
band_columns  finds the columns of its bands and of its counts
band_edges    works out the exact ends of its bands
band_checks   checks its counts and its bands
wide          turns a listing with a column for each valuation into one with a row for each
wide_columns  finds those columns by their headings, and dates them
wide_cells    gathers their cells claim by claim, and tells which are valuations
roles         chooses the column of amounts and the column of dates
calendar      gives each row its year
checks        asks about grouped rows, negative amounts, unreadable amounts and outlying dates
currencies    asks about amounts in different currencies
repeats       asks about rows that share a claim number
valuations    orders the valuations of each claim, and finds the last
parts         finds the parts of a claim that has several rows at one valuation
renumbering   finds claims whose numbers change between valuations
ages          turns development ages into the dates of the valuations
labels        tidies the cells of columns that name or classify the rows
findings      holds all that has been found, as a Reading
pooling       applies the filter, and checks that the remaining rows are separate claims
terms         finds limits and deductibles that have shaped the claims
flags         finds marks that say which claims are capped
unused        checks other columns that could change what the amounts mean
units         checks the units and currencies that headings and notes state
wording       checks what else the headings and notes say of the amounts
reading       runs all of these steps in order
account       says what was read and what was left out
warnings      says what could make the fits wrong
valuation_warnings  holds those of the warnings that are about valuations
keeping       turns the result into the table that a study keeps
sheets        turns the result into tables for the window
attempt       reads a file for the window, and gathers all that the window shows
"""
