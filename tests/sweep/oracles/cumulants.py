"""The first four cumulants. With k those of the count and c those of a claim, a compound sum has

k1 c1,   k1 c2 + k2 c1²,   k1 c3 + 3 k2 c1 c2 + k3 c1³,   k1 c4 + k2 (4 c1 c3 + 3 c2²) + 6 k3 c1² c2 + k4 c1⁴.
"""

import math


def _infinite_from(sources, cumulants):
    """A cumulant is infinite if the quantity of its order that it was made from is."""
    return [math.inf if s == math.inf else c for s, c in zip(sources, cumulants, strict=True)]


def of_atoms(values, probabilities):
    likeliest = values[probabilities.argmax()]  # measured from here, a constant has no variance at all
    offset = float(probabilities @ (values - likeliest))
    d = values - likeliest - offset
    m2, m3, m4 = (float(probabilities @ power) for power in (d * d, d * d * d, (d * d) ** 2))
    return [float(likeliest) + offset, m2, m3, m4 - 3 * m2**2]


def from_moments(moments):
    a, b, c, d = moments
    fourth = d - 4 * a * c - 3 * b**2 + 12 * a**2 * b - 6 * a**4
    return _infinite_from(moments, [a, b - a**2, c - 3 * a * b + 2 * a**3, fourth])


def to_moments(cumulants):
    a, b, c, d = cumulants
    fourth = d + 4 * a * c + 3 * b**2 + 6 * a**2 * b + a**4
    return _infinite_from(cumulants, [a, b + a**2, c + 3 * a * b + a**3, fourth])


def of_compound(count, claim):
    (k1, k2, k3, k4), (c1, c2, c3, c4) = count, claim
    third = k1 * c3 + 3 * k2 * c1 * c2 + k3 * c1**3
    fourth = k1 * c4 + k2 * (4 * c1 * c3 + 3 * c2**2) + 6 * k3 * c1**2 * c2 + k4 * c1**4
    return _infinite_from(claim, [k1 * c1, k1 * c2 + k2 * c1**2, third, fourth])
