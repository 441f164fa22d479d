"""The calculations behind the What if page, which follows one figure of a study as its inputs move.

The page asks three questions. A sweep plots the figure against one input. Solving finds the value of an input at which
the figure meets a target. A tornado chart ranks the inputs by how far each moves the figure.

input, inputs, layer_inputs        Define and list the numbers of a study that can be varied.
measure, measures                  Define and list the figures that can be followed.
result_measures, ruin_measures     List those of the year's result, and those of ruin.
choice                             Keep the input and the figure that the user has chosen.
trials                             Compute the chosen figure at any value of an input.
sweep, solve, tornado              Answer the three questions, each with a `Finding`.
finding, curve                     Hold that result, and build the curve that sweep and solve share.
question                           Hold one whole question, and answer it.
saved, figure_reference, reference Save a question in the study, by the names of its figure and its input.
analysis                           Keep the saved questions in step with the study, and put them in the report.
crossings, moves                   Search for the solutions, and size the steps of a tornado.
"""
