"""Parameters that are not known, and are drawn once a year from their laws.

laws       what is asked of the law of one or more parameters, and the set of laws that a risk has
priors     the law that a user types for one parameter
expert     the law that meets an expert's most likely value and range
reading    which parameters of a risk can be uncertain, and the checking of its [risk.uncertain] table
"""
