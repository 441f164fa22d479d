"""The totals of the years in which every payment is an atom, such as a limit, when the parameters are uncertain.

An atom is an amount that has a probability of its own. These totals are the jumps of the total's distribution. Only the
few heaviest amounts are followed, which are all that policy terms and layers make. A year is then known by how many
payments it has of each. Its chance at one point of the parameters is that of so many payments of those amounts and no
others, times a multinomial chance of the split between them.
"""

from __future__ import annotations

import math
from collections.abc import Callable

import numpy as np
from scipy import fft

from engine.core.progress import report_progress
from engine.model.uncertain.mixture import Mixture
from engine.model.uncertain.rules import null_error
from engine.numerics import TIE_RATIO, Array, limits_allowed
from engine.numerics.atoms import Atoms
from engine.numerics.decimals import as_typed

# The most amounts that are followed.
_MOST_AMOUNTS = 6
# The most payments in a year that is listed.
_MOST_PAYMENTS = 512
# The most pairs of a point and a split that are kept for each number of payments.
_MOST_PAIRS = 100_000
# A chance that is too small to list, as a share of the chance of a loss.
_NEGLIGIBLE = 1e-15


@limits_allowed
def atomic_years(mixture: Mixture, beside_one_claim: bool = False) -> Atoms:
    """Return the totals with their chances. `lost` bounds what the list lacks, and the error of its average.

    With `beside_one_claim`, they are the totals of the other payments in the years that have just one continuous one.
    """
    ground = mixture.ground
    weights = ground.weights
    amounts, chances, all_atoms = _heaviest(mixture)
    continuous = np.maximum(mixture.paying - all_atoms, 0.0)

    def log_function(drops: Array) -> Array:
        """The count's generating function or, for one continuous payment, that payment's chance times its slope."""
        if not beside_one_claim:
            return ground.log_pgf_of_drop(drops)
        return (ground.log_slope(drops).T + np.log(continuous + 1e-300)).T

    no_loss = np.exp(log_function(mixture.paying))
    if not amounts.size:
        return Atoms.at(0.0, float(weights @ no_loss))
    only_atoms = np.exp(log_function(continuous))
    wanted = float(weights @ (only_atoms - no_loss))
    least = _NEGLIGIBLE * min(mixture.claims, 1.0)
    kept = chances.sum(axis=1)
    by_number = _chances_of_numbers(mixture, log_function, kept, least) if wanted > least else no_loss[:, None]
    from_number_on = np.cumsum(by_number[:, ::-1], axis=1)[:, ::-1] * weights[:, None]
    shares = chances / (kept[:, None] + 1e-300)

    # Each split of n payments comes from one of n - 1, by a payment of its last amount or of a later one.
    splits = np.zeros((1, amounts.size), dtype=int)
    split_chances = np.ones((weights.size, 1))
    last = np.zeros(1, dtype=int)
    totals = [np.zeros(1)]
    by_point = [no_loss[:, None]]
    for number in range(1, by_number.shape[1]):
        report_progress()
        earlier, added = np.nonzero(np.arange(amounts.size) >= last[:, None])
        splits = splits[earlier] + np.eye(amounts.size, dtype=int)[added]
        split_chances = split_chances[:, earlier] * shares[:, added] * (number / splits[np.arange(added.size), added])
        # What is dropped here, and all that would have come from it, counts as lost.
        importance = from_number_on[:, number] @ split_chances
        heaviest = np.argsort(-importance)[: min(np.count_nonzero(importance > least), _MOST_PAIRS // weights.size + 8)]
        if not heaviest.size:
            break
        splits, split_chances, last = splits[heaviest], split_chances[:, heaviest], added[heaviest]
        totals.append(splits @ amounts)
        by_point.append(split_chances * by_number[:, number, None])
    masses = np.concatenate([weights @ each for each in by_point])
    of_average = sum(float(null_error(ground.nulls, each).sum()) for each in by_point[1:])
    listed = float(masses[1:].sum())
    lost = max(wanted - listed, 0.0) + of_average + mixture.table_error * listed
    return Atoms.merged(as_typed(np.concatenate(totals)), masses, lost if wanted > least else 0.0)


def _heaviest(mixture: Mixture) -> tuple[Array, Array, Array]:
    """Return the heaviest amounts, their chances with a row for each point, and each point's chance of any atom."""
    weights = mixture.ground.weights
    columns = dict(mixture.flats)
    of_any = sum(columns.values(), np.zeros(weights.size))
    for atoms, shares in mixture.atom_lists:
        of_any = of_any + shares * atoms.masses.sum()
        for index in np.argsort(-atoms.masses, kind="stable")[:_MOST_AMOUNTS]:
            amount = float(atoms.amounts[index])
            amount = next((known for known in columns if math.isclose(known, amount, rel_tol=TIE_RATIO - 1)), amount)
            columns[amount] = columns.get(amount, 0.0) + shares * atoms.masses[index]
    means = {amount: float(weights @ column) for amount, column in columns.items()}
    amounts = sorted((amount for amount in means if means[amount]), key=lambda amount: -means[amount])[:_MOST_AMOUNTS]
    return np.array(amounts), np.array([columns[amount] for amount in amounts]).T, of_any


def _chances_of_numbers(mixture: Mixture, log_function: Callable[[Array], Array], kept: Array, least: float) -> Array:
    """Return the chances of 0, 1, 2, ... payments of a kind and of no other, with a row for each point.

    A claim is of that kind with the chance `kept`. The chances are the coefficients of a generating function, whose
    logarithm is given. They are found by FFT, which is made longer until its second half is below the `least` chance.
    """
    weights = mixture.ground.weights
    barred = np.maximum(mixture.paying - kept, 0.0)
    log_none = log_function(mixture.paying)[:, None]
    size = 2 ** (16 + 4 * int(weights @ (kept * mixture.ground.mean_counts))).bit_length()
    while size <= 2 * _MOST_PAYMENTS:
        logs = log_function(barred[:, None] - kept[:, None] * np.expm1(-2j * math.pi * np.arange(size // 2 + 1) / size))
        # Rare payments keep their digits only if the years without any are taken out first.
        are_rare = log_none > logs[:, :1].real - 1
        values = np.where(are_rare, np.exp(log_none) * np.expm1(logs - log_none), np.exp(logs))
        chances: Array = np.maximum(fft.irfft(values), 0.0)
        chances[:, :1] = np.exp(log_none)
        if (weights @ chances[:, size // 2 :]).max() <= least + _NEGLIGIBLE * (weights @ np.abs(values[:, 0])):
            return chances
        size *= 2
    return np.exp(log_none)
