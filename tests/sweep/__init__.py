"""Random studies with awkward numbers, and answers to them that share no code with the engine.

`kinds` draws a study and its truths, `oracles` holds the mathematics, and `judge` sets a report against the truths.
"""
