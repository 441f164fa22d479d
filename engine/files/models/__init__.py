"""Reads a model's table from a spreadsheet or a text file, as people keep such tables.

A model's table describes a risk in place of a frequency and a severity. There are three kinds: an event table
("events"), a risk profile of bands by size ("profile") and a list of lives or loans ("individuals"). Each kind has a
fixed set of columns, known by keys such as "rate" and "mean", and the task is to find them among the file's columns.
Year loss tables and exceedance curves are found in the same way, and are then read by the package `catastrophe`.

A reading goes ahead unasked only if it accounts for every word about the columns that it uses, and for every other
column of numbers that could change the answer. Otherwise it raises Ambiguity, which holds a question and the answers to
offer. The caller adds the user's answer to its TableChoices and reads again.

Start with `reading`, which runs the steps in order. `attempt` wraps it for the window.

Understanding words:
    headings      which role a heading names, and in what units
    qualifiers    the other words of headings, number formats, titles and notes
    periods       lengths of time
    ranges        cells such as 0-500k
    describing    columns that only describe a row, such as an age

Finding the columns:
    choices       what the user has settled
    table_kinds   which kind of table the headings suggest
    sources       a column of the file, or several that are joined by arithmetic
    roles         which of the file's columns suit which role
    finding       the choice of a source for each of the model's columns

Reading the numbers:
    cells         the model's columns as arrays
    scales        amounts in one unit
    shares        rates and probabilities as fractions for one year
    rows          which rows belong to the model, and which would count twice
    subtotals     rows that add up others without saying so

Checking the reading against the rest of the file:
    labels        columns of words that give rows their own units, or rule rows out
    persons       one life or borrower in several rows
    unused        the other columns of numbers, with the help of spare, misreadings, harmless, uses and relations
    notes         the text around the table, with the help of surroundings and concerns
"""
