"""The sweep: a test that the engine's stated errors cover the truth, on random studies with awkward numbers.

A study is the engine's input. Its *truths* are reference values for the figures of its report, computed with no code
of the engine's, and each has an error bound of its own.

    kinds        draws a study of some kind, with its truths
    draws        the random amounts, distributions and terms that the kinds are built from
    oracles      the mathematics that finds the truths
    judge        runs the engine, and compares its report with the truths
    simulation   a plain simulation, by which the oracles themselves are checked

`tests/engine/test_sweep.py` runs a few cases, and `python -m tests.benchmarks.sweep` runs many.
"""
