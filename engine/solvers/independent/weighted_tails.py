"""The weighted tails E[Z_i; Z > y] of each risk Z_i in a total Z of independent compound sums.

They give the risks' contributions to ES. The transform of Z is a product over its parts of P(f), where P is the
generating function of a part's count and f is the transform of its claim X. Replacing risk i's factor by

    P'(f) E[X exp(-s X)]

gives E[Z_i exp(-s Z)], and E[Z_i] less that is s times the transform of the weighted tail. A part may pool the claims
of several risks, which are called its members. Each member then has its share of E[X exp(-s X)].

The automatic method holds the tail of Z in patches, each of which covers one range of amounts. A weighted tail is found
in the same way as the patch at its amount: on a lattice, from a list of the years in which every claim is an atom, or
from such a list and a Fourier series. The drop of a claim is 1 - f.
"""

from __future__ import annotations

import math
from collections.abc import Iterator, Sequence
from copy import copy
from functools import cache, partial
from typing import NamedTuple

import numpy as np

from engine.core.progress import report_progress
from engine.methods.auto import Inversion
from engine.methods.auto.local_series import CLAIM_CAP, LocalSeries
from engine.methods.auto.sharpener import worth_keeping
from engine.methods.auto.steps import Steps
from engine.methods.auto.unit_lattice import UnitLattice
from engine.model.invertible import InvertibleLoss
from engine.model.severity import Severity
from engine.model.severity.transform import claim_drop, survival_transform
from engine.numerics import EPS, Array
from engine.numerics.atoms import Atoms, all_but_one
from engine.numerics.series import DAMPING, SMALLEST, Evaluation, Series, contour

# The most terms of a series times the members, past which contributions get no further digits.
_MOST_TERMS = 2**17
# The pairs of amounts that may be added up to list atoms: over all the parts if a series takes the other years, and for
# each list if it must be whole.
_PAIRS_WITH_SERIES = 2**19
_PAIRS_ALONE = 2**22
# The error of every weighted tail from special functions and aliasing, as a share of the risk's mean.
_ROUNDING = 5e-13
# The weighted tails together need no digits below this share of the total's mean.
_LEAST_SIZE = 1e-8


class PartMember(NamedTuple):
    """One risk within a part: its `share` of the part's claims, the law of its `claim`, and its `mean` loss."""

    part_index: int
    share: float
    claim: Severity
    mean: float


class _ClaimTransforms(NamedTuple):
    """A claim's `drop`, 1 - E[exp(-s X)], and its `weighted` transform, E[X exp(-s X)]."""

    drop: Array
    weighted: Array


def members(model: InvertibleLoss) -> list[PartMember]:
    """Return the members of each of a model's parts in turn."""
    all_members = []
    for index, part in enumerate(model.parts):
        for share, claim in part.members:
            if len(part.members) > 1:
                mean = part.uncorrected.frequency.moments.mean * share * claim.moments.mean
            else:
                mean = part.moments.mean
            all_members.append(PartMember(index, share, claim, mean))
    return all_members


def weighted_tails(total: Inversion, amounts: Array, needs_digits: Array) -> tuple[Array, Array]:
    """Return the weighted tails with a row for each member and a column for each amount, and their errors.

    A member's row is infinite if its mean is. Patches are refined only for the amounts that `needs_digits` marks.
    """
    model = total.model
    sharpener = total.sharpener
    means = np.array([member.mean for member in members(model)]).reshape(-1, 1)
    is_finite = np.isfinite(means[:, 0])
    least_size = _LEAST_SIZE * means[is_finite].sum()
    values = np.where(model.passed(amounts), 0.0, means)
    errors = np.repeat(_ROUNDING * means, amounts.size, axis=1)
    pending = model.spans(amounts) & (amounts > max(model.floor[0], SMALLEST))
    while pending.any():
        highest = float(amounts[pending].max())
        patch = sharpener.at(highest)
        while True:
            covered = pending & (amounts >= min(patch.low, highest))
            by_member = _on_patch(model, patch, amounts[covered])
            values[:, covered] = by_member.value
            errors[:, covered] = by_member.error + _ROUNDING * means
            together = Evaluation(*(field[is_finite].sum(axis=0) for field in by_member))
            is_rough = together.error > sharpener.tolerance * np.maximum(together.value, least_size)
            if not is_rough[needs_digits[covered]].any() or 4 * patch.terms * means.size > _MOST_TERMS:
                break
            sharper = sharpener.sharper(patch, highest, together)
            if sharper is None:
                break
            patch = sharper
        pending &= ~covered
    return np.where(is_finite[:, None], values, math.inf), errors


def weighted_atoms(model: InvertibleLoss, reach: float, pairs: int) -> list[Atoms]:
    """Return, for each member, the totals z up to `reach` of the years in which every claim is an atom.

    Their masses are E[Z_i; Z = z] over those years. Each sum of two lists may take so many `pairs` of amounts.
    """
    lists = [part.atomic_years(reach, pairs) for part in model.parts]
    add = partial(Atoms.plus, reach=reach, budget=pairs)
    of_other_parts = all_but_one(lists, add)

    @cache
    def of_other_claims(index: int) -> Atoms:
        """Return the totals of all the claims that stand beside one claim of a part."""
        return add(model.parts[index].atomic_years(reach, pairs, slope=True), of_other_parts[index])

    by_member = []
    for index, share, claim, _ in members(model):
        if len(model.parts[index].members) == 1:
            weighed = lists[index]
            others = of_other_parts[index]
        else:
            weighed = Atoms(claim.amounts, share * claim.masses).between(0.0, reach)
            others = of_other_claims(index)
        # The weights are shares of the reach, because a list's bound on what it has lost takes its masses for chances.
        atoms = add(Atoms(weighed.amounts, weighed.masses * weighed.amounts / reach, weighed.lost), others)
        by_member.append(Atoms(atoms.amounts, atoms.masses * reach, atoms.lost * reach))
    return by_member


def _on_patch(model: InvertibleLoss, patch: Steps | LocalSeries, amounts: Array) -> Evaluation:
    """Return the weighted tails at amounts that one patch covers. Every field has a row for each member."""
    if not isinstance(patch, Steps):
        rows = list(_by_series(patch, amounts))
    elif patch.lattice:
        rows = [steps.tail(amounts) for steps in _on_lattice(model, patch.lattice)]
    else:
        lists = zip(members(model), weighted_atoms(model, patch.high, _PAIRS_ALONE), strict=True)
        rows = [Steps.of(atoms, member.mean, patch.high, 0.0).tail(amounts) for member, atoms in lists]
    fields = zip(*(np.broadcast_arrays(*row) for row in rows), strict=True)
    return Evaluation(*map(np.array, fields))


def _on_lattice(model: InvertibleLoss, lattice: UnitLattice) -> Iterator[Steps]:
    """Yield each member's weighted tail as a step function, for claims that all lie on a lattice."""
    lattice = copy(lattice)  # so that the long arrays that it caches are not kept with the patch
    exponents = lattice.exponents
    one_minus_z = lattice.one_minus_z
    s = exponents / lattice.unit
    drops = [lattice.drop(part.severity) for part in model.uncorrected]
    damped_mean = _damped_mean(model, drops, one_minus_z)

    def weighted_of(claim: Severity) -> Array:
        return claim.masses @ claim.amounts - lattice.drop(claim, weighted=True)

    derivatives = _derivatives(model, drops, exponents * lattice.first + model.correction(s, lattice.drop))
    for (index, share, claim, mean), derivative in zip(members(model), derivatives, strict=True):
        weighted = weighted_of(claim) + model.parts[index].weighted_correction(s, lattice.drop, weighted_of)
        transform = share * derivative * weighted
        rounded_sizes = mean / np.abs(one_minus_z) + np.abs(transform) * (damped_mean + lattice.first)
        noise = (float(rounded_sizes.sum()), float(rounded_sizes @ rounded_sizes))
        yield Steps.on(lattice, *lattice.tails((mean - transform) / one_minus_z, noise, mean))


def _by_series(patch: LocalSeries, amounts: Array) -> Iterator[Evaluation]:
    """Yield each member's weighted tail at some amounts, from its heaviest atoms and a series like the patch's."""
    model = patch.model
    all_members = members(model)
    s = contour(patch.period, patch.terms)

    def drop_of(claim: Severity) -> Array:
        return _claim_transforms(claim, patch.period, patch.terms, 1.0).drop

    def weighted_of(claim: Severity) -> Array:
        return _claim_transforms(claim, patch.period, patch.terms, 1.0).weighted

    drops = [np.zeros(patch.terms, complex) for _ in model.parts]
    weighted_claims = []
    cap_share = min(CLAIM_CAP + patch.origin / patch.period, 1.0)
    for index, share, claim, _ in all_members:
        drop, weighted = _claim_transforms(claim, patch.period, patch.terms, cap_share)
        drops[index] += share * drop
        weighted_claims.append(share * weighted + model.parts[index].weighted_correction(s, drop_of, weighted_of))
    damped_mean = _damped_mean(model, drops, s)
    derivatives = _derivatives(model, drops, s * patch.origin + model.correction(s, drop_of))

    if model.has_atoms:
        reach = min(patch.far, float(patch.frame.atoms.amounts.max(initial=patch.high)))
        lists = weighted_atoms(model, reach, _PAIRS_WITH_SERIES // len(model.parts))
    else:
        lists = [Atoms.none()] * len(all_members)
    most_atoms = worth_keeping(patch.frame.atoms.lost) // math.ceil(len(all_members) / 4)

    for member, derivative, weighted, atoms in zip(all_members, derivatives, weighted_claims, lists, strict=True):
        report_progress()
        if member.mean == math.inf:
            yield Evaluation(np.zeros(amounts.size))
            continue
        atoms = atoms.between(patch.near, patch.far).heaviest(most_atoms)
        transform = derivative * weighted
        noise = 2 * EPS * (2 * member.mean / np.abs(s) + np.abs(transform) * (damped_mean + patch.origin))
        series = Series(patch.period, (member.mean - transform - patch.drop_of(atoms)) / s, noise)
        listed = Severity((), atoms.amounts, atoms.masses).sf(amounts)
        yield series(amounts - patch.origin, model.has_atoms).plus(Evaluation(listed))


def _claim_transforms(claim: Severity, period: float, terms: int, cap_share: float) -> _ClaimTransforms:
    """Return a claim's transforms on the contour of a series. Its density is cut off at a share of the period."""
    atoms = claim.atomic
    by_size = Severity((), atoms.amounts, atoms.masses * np.minimum(atoms.amounts, period))
    drop = claim_drop(atoms, period, terms)
    weighted = by_size.masses.sum() - claim_drop(by_size, period, terms)
    if claim.pieces:
        s = contour(period, terms)
        of_tail = survival_transform(claim.continuous, period, DAMPING, terms, weighted=False, share=cap_share)
        of_x_times_tail = survival_transform(claim.continuous, period, DAMPING, terms, weighted=True, share=cap_share)
        drop = drop + s * of_tail
        weighted = weighted + of_tail - s * of_x_times_tail
    return _ClaimTransforms(drop, weighted)


def _damped_mean(model: InvertibleLoss, drops: Sequence[Array], s: Array) -> float:
    """Return the total's mean as the first point of the transform sees it. Rounding grows in proportion to it."""
    by_part = zip(model.uncorrected, drops, strict=True)
    return float(sum(part.frequency.moments.mean * abs(drop[0] / s[0]) for part, drop in by_part))


def _derivatives(model: InvertibleLoss, drops: Sequence[Array], log_factor: Array) -> Iterator[Array]:
    """Yield, for each member, P'(f) of its part, times P(f) of all the other parts, times exp(`log_factor`)."""
    logs = [part.frequency.log_pgf_of_drop(drop) for part, drop in zip(model.uncorrected, drops, strict=True)]
    logs = [np.where(log.real < -1e15, -800.0, log) for log in logs]  # the log of a zero must not swamp the others
    log_total = sum(logs) + log_factor
    for part, drop, log in zip(model.uncorrected, drops, logs, strict=True):
        derivative = np.exp(part.frequency.log_slope(drop) + (log_total - log))
        for _ in part.members:
            yield derivative
