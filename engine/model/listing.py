"""The years of a compound sum in which every claim is an atom, listed by their sums.

With a the list of one claim's atoms and q(n) the chance of n such claims and no other, the list is the sum of
q(n) a^n over n, where a^n is formed from a^(n-1) one claim at a time. The same sum with (n + 1) q(n + 1) in place
of q(n), which is the derivative of the generating function, lists what stands beside one further claim.
"""

from __future__ import annotations

import math

import numpy as np
from scipy import fft

from engine.model.frequency import Frequency
from engine.model.severity import Severity
from engine.numerics import EPS, Array, limits_allowed
from engine.numerics.atoms import Atoms

_MOST_CLAIMS = 1000  # one step for each; with more, no single sum has any weight unless the amounts share a unit
_WHOLE = 1e-19  # of the chance of a loss: a million atoms this light leave a list whole to rounding
_HEAVY = 1e-10  # once a list is not whole, a lighter atom is lost among those that are missing
_MOST_AMOUNTS = 2000  # of one claim, kept for the sums of two or more if the budget cannot take all
_STEP_SHARE = 8  # one step may spend this fraction of the budget


@limits_allowed
def thinned(frequency: Frequency, kept: float, barred: float = 0.0, slope: bool = False) -> Array:
    """The chance of 0, 1, 2, ... claims of a kind that has the chance `kept`, and none of a kind that is `barred`.

    These are the coefficients of t in the generating function, or with `slope` in its derivative.
    """
    function = frequency.log_slope if slope else frequency.log_pgf
    none = float(function(np.asarray(min(kept + barred, 1.0))))
    if not kept:
        return np.array([math.exp(none)])
    most = frequency.bound(_WHOLE * min(kept * frequency.moments.mean, 1.0) + 1e-300, kept)
    size = fft.next_fast_len(most + 8, real=True)
    logs = function(barred - kept * np.expm1(-2j * math.pi * np.arange(size // 2 + 1) / size))
    # Rare claims keep their digits only if the years without any are taken out first.
    values = math.exp(none) * np.expm1(logs - none) if none > logs[0].real - 1 else np.exp(logs)
    chances = fft.irfft(values, size)[: most + 1]
    chances[chances < EPS * np.abs(values).mean()] = 0.0
    chances[0] = math.exp(none)
    return chances


def atomic_years(frequency: Frequency, severity: Severity, reach: float, pairs: int, slope: bool = False) -> Atoms:
    """The sums up to `reach`, zero among them, from a budget of so many `pairs` of amounts."""
    atoms, continuous = severity.atomic, min(severity.continuous_mass, 1.0)
    mass = float(atoms.masses.sum())
    if mass and frequency.bound(_HEAVY, mass) > _MOST_CLAIMS:
        return Atoms.none(1.0)
    chances = thinned(frequency, mass, continuous, slope)
    further = np.cumsum(chances[::-1])[::-1]
    claim = Atoms(atoms.amounts, atoms.masses / (mass or 1.0)).between(0.0, reach)
    power, left = Atoms.at(0.0), pairs
    terms = [(float(chances[0]), power)]
    for n in range(1, int(np.count_nonzero(further))):
        whole = power.lost * further[n] < _HEAVY * further[1]
        most = min(pairs // _STEP_SHARE, left) if whole else min(pairs // _STEP_SHARE**2, left)
        if n == 2 and power.pairs(claim, reach).sum() > most:  # the light amounts will be in no sum that is kept
            power, claim = power.heaviest(_MOST_AMOUNTS), claim.heaviest(_MOST_AMOUNTS)
        left -= min(int(power.pairs(claim, reach).sum()), most) * (n > 1)
        power = power.plus(claim, reach, most)
        power = power.where(power.masses * further[n] > (_WHOLE if whole else _HEAVY) * further[1])
        ended = left <= 0 or not power.masses.size
        terms.append((float(chances[n]), power))
        if ended:
            missed = float(further[n] - chances[n]) * float(power.lost + power.masses.sum())
            terms.append((1.0, Atoms.none(missed)))
            break
    return Atoms.mixture([term for term in terms if term[0] > 0])
