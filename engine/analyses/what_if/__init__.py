"""How figures move with the inputs.

input, inputs, layer_inputs   the numbers of a study that can be varied, and how each is changed
measures                      the figures that can be followed
trials                        one figure at any value of an input
sweep, solve, tornado         the three questions, each with its `finding`
"""
