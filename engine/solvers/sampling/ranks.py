"""What the samplers need of a copula: each risk's rank in some years, drawn so that many of the years are bad ones.

A rank is given as its normal score, which is the standard normal quantile at that rank. A copula knows nothing of the
risks' losses. It learns which years are bad from trials: it draws some ranks, and the sampler tells it which of those
years came out near VaR.
"""

from __future__ import annotations

from abc import ABC, abstractmethod
from collections.abc import Callable, Sequence
from typing import NamedTuple

import numpy as np

from engine.numerics import Array
from engine.numerics.sobol import Sobol

# A risk that alone makes less than this share of the years past VaR need not be steered to. Those years count as error.
NEGLIGIBLE_SHARE = 1e-6


class DrawnRanks(NamedTuple):
    """The normal `scores`, with a row for each risk and a column for each year, and the years' `weights`."""

    scores: Array
    weights: Array


class BadYears(NamedTuple):
    """What a trial shows of the VaR that is passed with one `chance`."""

    chance: float
    is_near_var: Array  # for each year of the trial
    # For each risk, the chance that it passes VaR alone. This comes from its own table, since a trial can miss the
    # years that a small risk with a heavy tail makes.
    alone: Array


# From the ranks of a trial, what they show at each level.
Trial = Callable[[DrawnRanks], Sequence[BadYears]]


class CopulaRanks(ABC):
    """A source of ranks under one copula, each year of which takes so many `coordinates` of a Sobol' point."""

    coordinates: int

    @abstractmethod
    def start(self, sizes: Array, levels: Sequence[float]) -> None:
        """Make a first guess at where the years past these levels lie, from a measure of each risk's size."""

    @abstractmethod
    def aim(self, points: Sobol, trial: Trial) -> None:
        """Draw a trial from these points, and move later years towards those that it shows to be bad.

        Every risk that alone makes more than `NEGLIGIBLE_SHARE` of the bad years must get some of the points.
        """

    @abstractmethod
    def draw(self, points: Sobol, block: int) -> DrawnRanks:
        """Return the years of one block of points. Several threads may call this at once."""

    @abstractmethod
    def plain(self, rng: np.random.Generator, years: int) -> Array:
        """Return the scores of so many independent and equally likely years, with a row for each risk."""
