"""The possible totals of a compound sum in the years in which every claim is an atom, listed with their chances.

An atom is an amount that has a probability of its own, such as a policy limit. The totals of such years are the jumps
of the total's distribution, which the methods need to know exactly.

Let a be the list of one claim's atoms, and q(n) the chance of n such claims and no continuous one. The list is the sum
over n of q(n) a^n, where the convolution a^n is formed from a^(n-1) one claim at a time. The same sum with (n + 1) q(n
+ 1) in place of q(n) lists the other claims in a year that has one further, marked claim. Those weights come from the
derivative of the count's generating function, so the option is called `slope`.
"""

from __future__ import annotations

import math

import numpy as np
from scipy import fft

from engine.model.frequency import Frequency
from engine.model.severity import Severity
from engine.numerics import EPS, Array, limits_allowed
from engine.numerics.atoms import Atoms

# The most claims in a year that is listed, since each takes a step. With more, no single sum has any weight unless the
# amounts share a unit.
_MOST_CLAIMS = 1000
# The share of the chance of a loss below which an atom is dropped from a complete list. A million such atoms are still
# within rounding.
_LIGHTEST_IF_COMPLETE = 1e-19
# The same once a list has lost this much. A lighter atom then matters less than those that are missing.
_LIGHTEST_IF_INCOMPLETE = 1e-10
# The amounts of one claim that are kept for sums of two or more claims, if the budget cannot take them all.
_MOST_AMOUNTS = 2000
# One step may spend the budget divided by this, or by its square once the list is incomplete.
_STEP_DIVISOR = 8


@limits_allowed
def thinned(frequency: Frequency, kept: float, barred: float = 0.0, slope: bool = False) -> Array:
    """Return the chances of 0, 1, 2, ... claims of one kind, together with no claim of a second kind.

    Each claim is of the first kind with the chance `kept`, and of the second with the chance `barred`. The results are
    the coefficients of t in P(1 - barred - kept + kept t), found by FFT, where P is the count's generating function or,
    with `slope`, its derivative.
    """
    log_function = frequency.log_slope if slope else frequency.log_pgf_of_drop
    log_none = float(log_function(np.asarray(min(kept + barred, 1.0))))
    if not kept:
        return np.array([math.exp(log_none)])
    most_claims = frequency.bound(_LIGHTEST_IF_COMPLETE * min(kept * frequency.moments.mean, 1.0) + 1e-300, kept)
    size = fft.next_fast_len(most_claims + 8, real=True)
    logs = log_function(barred - kept * np.expm1(-2j * math.pi * np.arange(size // 2 + 1) / size))
    # Rare claims keep their digits only if the years without any are taken out first.
    claims_are_rare = log_none > logs[0].real - 1
    values = math.exp(log_none) * np.expm1(logs - log_none) if claims_are_rare else np.exp(logs)
    chances = fft.irfft(values, size)[: most_claims + 1]
    chances[chances < EPS * np.abs(values).mean()] = 0.0
    chances[0] = math.exp(log_none)
    return chances


def atomic_years(frequency: Frequency, severity: Severity, reach: float, pairs: int, slope: bool = False) -> Atoms:
    """Return the totals from zero up to `reach` with their chances, from a budget of so many `pairs` of amounts.

    The mass that the budget keeps out of the list is stated as its `lost`.
    """
    atoms = severity.atomic
    atom_mass = float(atoms.masses.sum())
    if atom_mass and frequency.bound(_LIGHTEST_IF_INCOMPLETE, atom_mass) > _MOST_CLAIMS:
        return Atoms.none(1.0)
    chances = thinned(frequency, atom_mass, min(severity.continuous_mass, 1.0), slope)
    at_least = np.cumsum(chances[::-1])[::-1]  # the chance of n or more claims
    claim = Atoms(atoms.amounts, atoms.masses / (atom_mass or 1.0)).between(0.0, reach)
    power = Atoms.at(0.0)  # a^n
    pairs_left = pairs
    terms = [(float(chances[0]), power)]
    for n in range(1, int(np.count_nonzero(at_least))):
        complete = power.lost * at_least[n] < _LIGHTEST_IF_INCOMPLETE * at_least[1]
        budget = min(pairs // (_STEP_DIVISOR if complete else _STEP_DIVISOR**2), pairs_left)
        if n == 2 and power.pairs(claim, reach).sum() > budget:  # the light amounts will be in no sum that is kept
            power = power.heaviest(_MOST_AMOUNTS)
            claim = claim.heaviest(_MOST_AMOUNTS)
        if n > 1:
            pairs_left -= min(int(power.pairs(claim, reach).sum()), budget)
        power = power.plus(claim, reach, budget)
        lightest = _LIGHTEST_IF_COMPLETE if complete else _LIGHTEST_IF_INCOMPLETE
        power = power.where(power.masses * at_least[n] > lightest * at_least[1])
        terms.append((float(chances[n]), power))
        if pairs_left <= 0 or not power.masses.size:
            # The years with more claims are within reach no more often than those with n are.
            missed = float(at_least[n] - chances[n]) * float(power.lost + power.masses.sum())
            terms.append((1.0, Atoms.none(missed)))
            break
    return Atoms.mixture([(chance, sums) for chance, sums in terms if chance > 0])
