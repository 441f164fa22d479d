"""E[Z_i; Z > y] for each risk of an independent total: the total's tail, weighted by that risk's loss.

Its transform is the total's with risk i's generating function P(f) replaced by P'(f) E[X exp(-s X)]. It is found in
the same way as the tail itself is at that amount: on a lattice, from lists of atoms, or from lists and a series.
"""

from __future__ import annotations

import math
from collections.abc import Iterator, Sequence
from copy import copy
from functools import cache, partial
from typing import NamedTuple

import numpy as np

from engine.core.progress import tell
from engine.methods.auto import Inversion
from engine.methods.auto.local_series import HEARD, LocalSeries
from engine.methods.auto.sharpener import worth_keeping
from engine.methods.auto.steps import Steps
from engine.methods.auto.unit_lattice import UnitLattice
from engine.model.invertible import InvertibleLoss
from engine.model.severity import Severity
from engine.model.severity.transform import claim_drop, survival_transform
from engine.numerics import EPS, Array
from engine.numerics.atoms import Atoms, all_but_one
from engine.numerics.series import DAMPING, SMALLEST, Evaluation, Series, contour

_TERMS = 2**17  # over all the risks, past which contributions are not sharpened
_PAIRS = 2**19  # over all the risks, for lists that go with a series
_ROUNDING = 5e-13  # of a risk's mean: its special functions, and aliasing


class PartMember(NamedTuple):
    """One risk's claims within the part at some `place`: their `share` of its claims, their law and mean total."""

    place: int
    share: float
    claim: Severity
    mean: float


def members(model: InvertibleLoss) -> list[PartMember]:
    return [
        PartMember(
            place,
            share,
            claim,
            part.uncorrected.frequency.moments.mean * share * claim.moments.mean
            if part.members[1:]
            else part.moments.mean,
        )
        for place, part in enumerate(model.parts)
        for share, claim in part.members
    ]


def weighted_tails(total: Inversion, amounts: Array, sharp: Array) -> tuple[Array, Array]:
    """A row for each member of the model's parts and a column for each amount, and the errors. Infinite with its mean.

    Only the amounts marked `sharp` need their digits.
    """
    model, sharpener = total.model, total.sharpener
    means = np.array([member.mean for member in members(model)]).reshape(-1, 1)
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
            sharper = sharpener.sharper(patch, z, worst) if short and 4 * patch.terms * means.size <= _TERMS else None
            if sharper is None:
                break
            patch = sharper
        left &= ~here
    return np.where(finite[:, None], values, math.inf), errors


def weighted_atoms(model: InvertibleLoss, reach: float, pairs: int) -> list[Atoms]:
    """For each member, the sums of the years in which every claim is an atom, with E[Z_i; Z = sum] as their masses."""
    lists = [part.atomic_years(reach, pairs) for part in model.parts]
    add = partial(Atoms.plus, reach=reach, most=pairs)
    others = all_but_one(lists, add)

    @cache
    def beside_one(place: int) -> Atoms:
        return add(model.parts[place].atomic_years(reach, pairs, slope=True), others[place])

    found = []
    for place, share, claim, _ in members(model):
        alone = len(model.parts[place].members) == 1
        own = lists[place] if alone else Atoms(claim.amounts, share * claim.masses).between(0.0, reach)
        # As shares of the reach, because a list's bound on what it has lost takes its masses for chances.
        own = Atoms(own.amounts, own.masses * own.amounts / reach, own.lost)
        found.append(add(own, others[place] if alone else beside_one(place)))
    return [Atoms(each.amounts, each.masses * reach, each.lost * reach) for each in found]


def _exactly(model: InvertibleLoss, patch: Steps, amounts: Array) -> Iterator[Evaluation]:
    if patch.lattice:
        yield from (steps.tail(amounts) for steps in _on_lattice(model, patch.lattice))
        return
    for member, atoms in zip(members(model), weighted_atoms(model, patch.high, 2**22), strict=True):
        yield Steps.of(atoms, member.mean, patch.high, 0.0).tail(amounts)


def _on_lattice(model: InvertibleLoss, lattice: UnitLattice) -> Iterator[Steps]:
    # A lattice of its own, so that the long arrays are not kept with the patch.
    turn, gap = (lattice := copy(lattice)).every_turn, lattice.gap
    drops, s = [lattice.drop(part.severity) for part in model.uncorrected], turn / lattice.unit
    reach = sum(
        part.frequency.moments.mean * abs(x[0] / gap[0]) for part, x in zip(model.uncorrected, drops, strict=True)
    )

    def weighted_of(claim: Severity) -> Array:
        return claim.masses @ claim.amounts - lattice.drop(claim, weighted=True)

    slopes = _slopes(model, drops, turn * lattice.first + model.correction(s, lattice.drop))
    for (place, share, claim, mean), slope in zip(members(model), slopes, strict=True):
        below = (
            share * slope * (weighted_of(claim) + model.parts[place].weighted_correction(s, lattice.drop, weighted_of))
        )
        sizes = mean / np.abs(gap) + np.abs(below) * (reach + lattice.first)
        yield Steps.on(lattice, *lattice.tails((mean - below) / gap, (sizes.sum(), sizes @ sizes), mean))


def _by_series(patch: LocalSeries, amounts: Array) -> Iterator[Evaluation]:
    model, origin, period, terms = patch.model, patch.origin, patch.period, patch.terms
    s, count = contour(period, terms), len(every := members(model))
    drops, weighted = [np.zeros(terms, complex) for _ in model.parts], []
    for member in every:
        drop, by_size = _claim_transforms(member.claim, period, terms, min(HEARD + origin / period, 1.0))
        drops[member.place] += member.share * drop
        weighted.append(member.share * by_size)
    reach = sum(
        part.frequency.moments.mean * abs(x[0] / s[0]) for part, x in zip(model.uncorrected, drops, strict=True)
    )
    drop_of, weighted_of = (lambda x, k=k: _claim_transforms(x, period, terms, 1.0)[k] for k in range(2))
    weighted = [
        own + model.parts[x.place].weighted_correction(s, drop_of, weighted_of)
        for own, x in zip(weighted, every, strict=True)
    ]
    slopes = _slopes(model, drops, s * origin + model.correction(s, drop_of))
    none = Atoms.none()
    furthest = min(patch.far, float(patch.frame.atoms.amounts.max(initial=patch.high)))
    lists = weighted_atoms(model, furthest, _PAIRS // len(model.parts)) if model.has_atoms else [none] * count
    for member, slope, claim, atoms in zip(every, slopes, weighted, lists, strict=True):
        tell()
        mean, most = member.mean, worth_keeping(patch.frame.atoms.lost) // math.ceil(count / 4)
        atoms = atoms.between(patch.near, patch.far).heaviest(most)
        if mean == math.inf:
            yield Evaluation(np.zeros(amounts.size))
            continue
        noise = 2 * EPS * (2 * mean / np.abs(s) + np.abs(slope * claim) * (reach + origin))
        series = Series(period, (mean - slope * claim - patch.drop_of(atoms)) / s, noise)
        listed = Severity((), atoms.amounts, atoms.masses).sf(amounts)
        yield series(amounts - origin, model.has_atoms).plus(Evaluation(listed))


def _claim_transforms(severity: Severity, period: float, terms: int, heard: float) -> tuple[Array, Array]:
    """1 - E[exp(-s X)], and E[X exp(-s X)]."""
    atoms = severity.atomic
    shares = Severity((), atoms.amounts, atoms.masses * np.minimum(atoms.amounts, period))
    drop, weighted = claim_drop(atoms, period, terms), shares.masses.sum() - claim_drop(shares, period, terms)
    if severity.pieces:
        s = contour(period, terms)
        plain, by_size = (
            survival_transform(severity.continuous, period, DAMPING, terms, x, heard) for x in (False, True)
        )
        drop, weighted = drop + s * plain, weighted + plain - s * by_size
    return drop, weighted


def _slopes(model: InvertibleLoss, drops: Sequence[Array], log_extra: Array) -> Iterator[Array]:
    """For each member, the derivative of its part's generating function times the other parts' functions."""
    logs = [part.frequency.log_pgf(drop) for part, drop in zip(model.uncorrected, drops, strict=True)]
    logs = [np.where(log.real < -1e15, -800.0, log) for log in logs]  # a zero must not swamp the others
    total = sum(logs) + log_extra
    for part, drop, log in zip(model.uncorrected, drops, logs, strict=True):
        yield from [np.exp(part.frequency.log_slope(drop) + (total - log))] * len(part.members)
