"""E[Z_i; Z > y] for each risk of an independent total: the total's tail, weighted by that risk's loss.

Its transform is the total's with risk i's generating function P(f) replaced by P'(f) E[X exp(-s X)]. It is found in
the same way as the tail itself is at that amount: on a lattice, from lists of atoms, or from lists and a series.
"""

from __future__ import annotations

import math
from collections.abc import Iterator, Sequence
from functools import partial

import numpy as np

from engine.core.progress import tell
from engine.methods.auto import Inversion
from engine.methods.auto.local_series import LocalSeries
from engine.methods.auto.sharpener import SMALLEST, worth_keeping
from engine.methods.auto.steps import Steps
from engine.methods.auto.unit_lattice import UnitLattice
from engine.model.compound import Model
from engine.model.listing import atomic_years
from engine.model.severity import Severity
from engine.model.severity.transform import claim_drop, survival_transform
from engine.numerics import EPS, Array
from engine.numerics.atoms import Atoms, all_but_one
from engine.numerics.series import DAMPING, Evaluation, Series, contour

_TERMS = 2**17  # over all the risks, past which contributions are not sharpened
_PAIRS = 2**19  # over all the risks, for lists that go with a series
_ROUNDING = 5e-13  # of a risk's mean: its special functions, and aliasing


def weighted_tails(total: Inversion, amounts: Array, sharp: Array) -> tuple[Array, Array]:
    """A row for each part of the model and a column for each amount, and the errors. Infinite with the part's mean.

    Only the amounts marked `sharp` need their digits.
    """
    model, sharpener = total.model, total.sharpener
    means = np.array([[part.moments.mean] for part in model.parts])
    values = np.where(model.passed(amounts), 0.0, means)
    errors = np.repeat(_ROUNDING * means, amounts.size, axis=1)
    left, finite = model.spans(amounts) & (amounts > max(model.floor[0], SMALLEST)), np.isfinite(means[:, 0])
    while left.any():
        z = float(amounts[left].max())
        patch = sharpener.at(z)
        while True:
            here = left & (amounts >= min(patch.low, z))
            found = (
                _exactly(model, patch, amounts[here]) if isinstance(patch, Steps) else _by_series(patch, amounts[here])
            )
            evaluation = Evaluation(*map(np.array, zip(*(np.broadcast_arrays(*row) for row in found), strict=True)))
            values[:, here], errors[:, here] = evaluation.value, evaluation.error + _ROUNDING * means
            worst = Evaluation(*(part[finite].sum(axis=0) for part in evaluation))
            short = (worst.error > sharpener.tolerance * np.maximum(worst.value, 1e-8 * means[finite].sum()))[
                sharp[here]
            ].any()
            sharper = (
                sharpener.sharper(patch, z, worst) if short and 4 * patch.terms * len(model.parts) <= _TERMS else None
            )
            if sharper is None:
                break
            patch = sharper
        left &= ~here
    return np.where(finite[:, None], values, math.inf), errors


def weighted_atoms(model: Model, reach: float, pairs: int) -> list[Atoms]:
    """For each part, the sums of the years in which every claim is an atom, with E[Z_i; Z = sum] as their masses."""
    lists = [atomic_years(part.frequency, part.severity, reach, pairs) for part in model.parts]
    add = partial(Atoms.plus, reach=reach, most=pairs)
    # As shares of the reach, because a list's bound on what it has lost takes its masses for chances.
    own = [Atoms(each.amounts, each.masses * each.amounts / reach, each.lost) for each in lists]
    sums = map(add, own, all_but_one(lists, add))
    return [Atoms(each.amounts, each.masses * reach, each.lost * reach) for each in sums]


def _exactly(model: Model, patch: Steps, amounts: Array) -> Iterator[Evaluation]:
    if patch.lattice:
        yield from (steps.tail(amounts) for steps in _on_lattice(model, patch.lattice))
        return
    for part, atoms in zip(model.parts, weighted_atoms(model, patch.high, 2**22), strict=True):
        yield Steps.of(atoms, part.moments.mean, patch.high, 0.0).tail(amounts)


def _on_lattice(model: Model, lattice: UnitLattice) -> Iterator[Steps]:
    turn = lattice.turns(0, lattice.size // 2 + 1)
    gap = -np.expm1(-turn)
    drops = [gap * lattice.spectrum(part.severity) for part in model.parts]
    reach = sum(part.frequency.moments.mean * abs(x[0] / gap[0]) for part, x in zip(model.parts, drops, strict=True))
    for part, slope in zip(model.parts, _slopes(model, drops, turn * lattice.first), strict=True):
        mean = part.moments.mean
        below = slope * (part.severity.moments.mean - gap * lattice.spectrum(part.severity, weighted=True))
        sizes = mean / np.abs(gap) + np.abs(below) * (reach + lattice.first)
        yield Steps.on(lattice, *lattice.tails((mean - below) / gap, (sizes.sum(), sizes @ sizes), mean))


def _by_series(patch: LocalSeries, amounts: Array) -> Iterator[Evaluation]:
    model, origin, period, terms = patch.model, patch.origin, patch.period, patch.terms
    s, count = contour(period, terms), len(model.parts)
    drops, weighted = zip(*(_claim_transforms(part.severity, period, terms) for part in model.parts), strict=True)
    reach = sum(part.frequency.moments.mean * abs(x[0] / s[0]) for part, x in zip(model.parts, drops, strict=True))
    none = Atoms.none()
    furthest = min(patch.far, float(patch.frame.atoms.amounts.max(initial=patch.high)))
    lists = weighted_atoms(model, furthest, _PAIRS // count) if model.has_atoms else [none] * count
    for part, slope, claim, atoms in zip(model.parts, _slopes(model, drops, s * origin), weighted, lists, strict=True):
        tell()
        mean, most = part.moments.mean, worth_keeping(patch.frame.atoms.lost) // math.ceil(count / 4)
        atoms = atoms.between(patch.near, patch.far).heaviest(most)
        if mean == math.inf:
            yield Evaluation(np.zeros(amounts.size))
            continue
        noise = 2 * EPS * (2 * mean / np.abs(s) + np.abs(slope * claim) * (reach + origin))
        series = Series(period, (mean - slope * claim - patch.drop_of(atoms)) / s, noise)
        listed = Severity((), atoms.amounts, atoms.masses).sf(amounts)
        yield series(amounts - origin, model.has_atoms).plus(Evaluation(listed))


def _claim_transforms(severity: Severity, period: float, terms: int) -> tuple[Array, Array]:
    """1 - E[exp(-s X)], and E[X exp(-s X)]."""
    atoms = severity.atomic
    shares = Severity((), atoms.amounts, atoms.masses * np.minimum(atoms.amounts, period))
    drop, weighted = claim_drop(atoms, period, terms), shares.masses.sum() - claim_drop(shares, period, terms)
    if severity.pieces:
        s = contour(period, terms)
        plain, by_size = (survival_transform(severity.continuous, period, DAMPING, terms, x) for x in (False, True))
        drop, weighted = drop + s * plain, weighted + plain - s * by_size
    return drop, weighted


def _slopes(model: Model, drops: Sequence[Array], log_shift: Array) -> Iterator[Array]:
    """For each part, the derivative of its generating function times the other parts' functions."""
    logs = [part.frequency.log_pgf(drop) for part, drop in zip(model.parts, drops, strict=True)]
    logs = [np.where(log.real < -1e15, -800.0, log) for log in logs]  # a zero must not swamp the others
    total = sum(logs) + log_shift
    for part, drop, log in zip(model.parts, drops, logs, strict=True):
        yield np.exp(part.frequency.log_slope(drop) + (total - log))
