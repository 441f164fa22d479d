"""How figures move with the inputs.

input, inputs, layer_inputs        the numbers of a study that can be varied, and how each is changed
measure, measures, ruin_measures   the figures that can be followed
choice, trials                     the chosen figure, at any value of an input
sweep, solve, tornado              the three questions, each with its `finding`
crossings, moves                   the search behind solve, and the steps of a tornado
"""
