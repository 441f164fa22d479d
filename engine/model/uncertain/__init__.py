"""Parameters that are not known, and are drawn once a year from their laws.

What the user gives:

laws            what is asked of the law of one or more parameters, and the set of laws that a risk has
priors          the law that a user types for one parameter
expert          the law that meets an expert's most likely value and range
reading         which parameters of a risk can be uncertain, and the checking of its [risk.uncertain] table
expert          the law that meets an expert's range

How a year's loss is averaged over them, from the top down:

total           the year's total of payments, as the rest of the engine knows it
counts          the count alone, where it can be made a frequency that every method follows
transform       that total in the form in which the automatic method inverts it, with `atoms` for its jumps
mixture         the total as a weighted average of compound sums, and its moments
ground_up       the claims at all the points, before any terms, with `pgf_series` for a count that is a table
infinite        which moments the parameters make infinite
survival_table  the claims' survival functions at all the points, as one table
models          the frequency and the severity at each point
steps           how close together the points must be
rules           the points and their weights, and how the error of the average is measured
"""
