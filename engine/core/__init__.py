"""Small tools that every part of the engine uses, and that know nothing of insurance.

- `frozen`: the immutable table in which a study's inputs are held.
- `parameters`: the declaration of an input, and the checking of a value against it.
- `figure`, `checks` and `levels`: a number with its error, checks of consistency between such numbers, and
  probability levels.
- `progress` and `lazy`: reporting and cancelling long computations, and caching that is safe between threads.
"""
