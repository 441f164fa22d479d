"""The distributions that the methods and solvers return, and the figures that are read from them."""
