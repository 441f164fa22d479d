"""The evidence on whether a fitted model agrees with its claims.

distances     The Kolmogorov-Smirnov and Anderson-Darling statistics of values that should be uniform.
monte_carlo   A p-value from simulated samples, with its error.
rounding      Finds how the claims' amounts were rounded.
recorded      Holds the claims with their thresholds, limits and rounding, and simulates others like them.
sizes         Tests a fitted severity.
counts        Tests a fitted frequency, for the spread of the yearly counts and for a trend.
back_test     Sets each past year's total in the model's distribution.
threshold     Says whether the fitted tail stays the same above higher thresholds.
verdicts      Says in words what each of those shows.
views         Presents them as tables and a plot.
chapter       Gathers them for the report.

A study's figures need none of this, so it is computed only for the Data page, the report and `tailsum-cli fit`.
"""
