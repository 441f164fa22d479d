"""The first four cumulants of a distribution, as a list, from which the sweep's oracles get the true moments.

The first cumulant is the mean and the second is the variance. The third and fourth give the skewness and kurtosis.
A compound sum is the sum of a random number of claims. With k the cumulants of that number and c those of a claim,
its own are

k1 c1,   k1 c2 + k2 c1²,   k1 c3 + 3 k2 c1 c2 + k3 c1³,   k1 c4 + k2 (4 c1 c3 + 3 c2²) + 6 k3 c1² c2 + k4 c1⁴.
"""

import math


def _keep_infinities(sources, results):
    """Return the results, each made infinite if the source of the same order is. The formulas could give NaN there."""
    return [math.inf if source == math.inf else result for source, result in zip(sources, results, strict=True)]


def of_atoms(values, probabilities):
    """Return the cumulants of a discrete distribution."""
    likeliest = values[probabilities.argmax()]  # measured from here, a constant has no variance at all
    offset = float(probabilities @ (values - likeliest))
    d = values - likeliest - offset  # the deviations from the mean
    m2, m3, m4 = (float(probabilities @ power) for power in (d * d, d * d * d, (d * d) ** 2))
    return [float(likeliest) + offset, m2, m3, m4 - 3 * m2**2]


def from_moments(moments):
    """Return the cumulants of a variable X, from E[X], E[X²], E[X³] and E[X⁴]."""
    m1, m2, m3, m4 = moments
    fourth = m4 - 4 * m1 * m3 - 3 * m2**2 + 12 * m1**2 * m2 - 6 * m1**4
    return _keep_infinities(moments, [m1, m2 - m1**2, m3 - 3 * m1 * m2 + 2 * m1**3, fourth])


def to_moments(cumulants):
    """Return E[X], E[X²], E[X³] and E[X⁴], from the cumulants of X."""
    c1, c2, c3, c4 = cumulants
    fourth = c4 + 4 * c1 * c3 + 3 * c2**2 + 6 * c1**2 * c2 + c1**4
    return _keep_infinities(cumulants, [c1, c2 + c1**2, c3 + 3 * c1 * c2 + c1**3, fourth])


def of_compound(count, claim):
    """Return the cumulants of a compound sum, from those of the number of claims and those of one claim."""
    k1, k2, k3, k4 = count
    c1, c2, c3, c4 = claim
    third = k1 * c3 + 3 * k2 * c1 * c2 + k3 * c1**3
    fourth = k1 * c4 + k2 * (4 * c1 * c3 + 3 * c2**2) + 6 * k3 * c1**2 * c2 + k4 * c1**4
    return _keep_infinities(claim, [k1 * c1, k1 * c2 + k2 * c1**2, third, fourth])
