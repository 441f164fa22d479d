"""Laws of a year's loss, each found by one method.

A law has `tail(z)` = P(Z > z), `mass(z)`, `stop_loss(z)`, `var(level)` and its first four `cumulants`, with NaN where
it has no answer. `noise` bounds the error of its probabilities, `moment_noise` is the part of that which reaches its
cumulants, and `top` is the width of the range that the noise is spread over.
"""
