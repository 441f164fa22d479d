"""The event table, risk profile or list of lives in a file. What the headings leave open is asked.

choices   what the user has settled
headings  what they say of their columns
roles     what the table holds, and which columns give each of its own
cells     those columns as numbers
rows      which rows are the model's, and which would count twice
reading   all of these in order, with an account of every row
attempt   all of that for the window
"""
