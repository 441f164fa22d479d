"""Independent computations of a year's loss, against which the random sweep judges the engine.

Each module holds one method and shares no code with the engine. Most of them make a *law*: an object that stands for
the probability distribution of the year's loss Z. `figures.Oracle` turns a law into the figures of a report, each with
an error bound. A law has these members, and gives NaN where it has no answer:

    tail(z)        P(Z > z)
    mass(z)        P(Z = z)
    stop_loss(z)   E[max(Z − z, 0)]
    var(level)     the value at risk, which is the least z with P(Z ≤ z) ≥ level
    cumulants      the first four cumulants of Z
    noise          a bound on the error of its probabilities
    moment_noise   the part of that error which also reaches its cumulants
    top            the width of the range of amounts over which that error is spread

Some laws also have `through(payoff)`, the law of a piecewise-linear function of Z.
"""
