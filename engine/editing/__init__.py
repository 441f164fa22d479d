"""Makes those edits to a study that need to know what its parts mean, on behalf of the window's forms and grids.

The study being edited is called a draft. It is an immutable tree of tables (FrozenTable), and may for the moment be
invalid. Each edit returns a new draft, so that undo is a list of them.

risks            adding, replacing and rearranging risks
families         changing a distribution's family, or the way that it is typed
small_claims     a risk's loss ratio or annual total, and the claims beside it
risk_rows        all the risks as a grid, with the help of risk_columns and risk_laws
table_rows       a risk's events, profile or lives as a grid
pasting          a spreadsheet's cells into any grid, with the help of clipboard and pasted_headings
by_year          exposures, indexes or inflation typed or pasted into one field
money            the currency beside an amount
"""
