"""What the sampler needs of a source of weighted years.

A source turns a block of Sobol' points into years. It may crowd them into the tail, where VaR and ES are decided, and
then gives each year a weight that makes up for that. This is importance sampling.
"""

from __future__ import annotations

import math
from abc import ABC, abstractmethod
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from engine.core.figure import Figure
from engine.distributions.replicates import TableErrors
from engine.model.loss import BasicLoss, Loss
from engine.numerics import Array
from engine.numerics.piecewise import Ramp
from engine.numerics.sobol import Sobol

Basics = dict[BasicLoss, Array]  # the value of each basic loss in each of some years


class WeightedYears(NamedTuple):
    """The `values` of a loss in some years, the years' `weights`, and the `basics` from which the values come."""

    values: Array
    weights: Array
    basics: Basics


@dataclass(frozen=True)
class Budget:
    """How many years are drawn. They come in blocks of 2^`bits` points, and each replicate has as many blocks."""

    replicates: int  # independent scrambles of the points, whose spread gives the errors
    bits: int
    trials: int  # short runs that aim the points at the tail before the sample is drawn
    trial_bits: int
    knot_blocks: int = 1  # the first blocks, whose values set the amounts at which the tail is recorded
    least_blocks: float = 1  # drawn however accurate the figures are already
    most_blocks: float = 1
    most_patient_blocks: float = 1  # drawn for digits that the user typed, if those are within reach
    enough: float = 0.0  # a relative error at which to stop unless digits were typed, though the effort asks for less


class YearSource(ABC):
    """A source of weighted years of one `loss`, each of which takes so many `coordinates` of a Sobol' point."""

    loss: Loss
    coordinates: int
    budget: Budget
    seed: int
    activity: str  # what the user is told is going on
    # The size of a usual year's loss, and the size of any amounts that cancel in it. Both are read after the trials.
    scale: float
    cancelling: float
    # How far the tables from which the years are read can be from the true model. This too is read after the trials.
    table_errors: TableErrors
    # What the ends of those tables take from the mean of the loss.
    cut_off = Figure(0.0)

    @abstractmethod
    def draw(self, points: Sobol, block: int) -> WeightedYears:
        """Return the years of one block of points. Several threads may call this at once."""

    @abstractmethod
    def aim(self, points: Sobol) -> None:
        """Draw one trial from these points, and move later years towards the levels that are asked for."""

    @property
    def tail_controls(self) -> dict[Loss, float]:
        """The basic losses whose far tails are better taken from their own distributions, with the loss's slopes."""
        return {}

    def table_error_of(self, part: Loss, contribution: float, level: float) -> float:
        """Return what the tables add to the error of a loss's contribution to ES at a level."""
        return self.table_errors.at(contribution)

    def rough_amount(self, part: Loss, chance: float) -> float:
        """Return roughly what a loss exceeds with this chance, or infinity if the source does not know."""
        return math.inf

    def stop_loss_estimates(self, part: Loss, amount: float) -> list[Figure] | None:
        """Return each replicate's estimate of a loss's stop-loss premium, if that is quicker than its distribution."""
        return None

    def weighted(self, basics: Basics, weights: Array) -> WeightedYears:
        """Return the years in which the basic losses have these values."""
        values = self.loss.evaluate(basics.__getitem__, Ramp.in_binary)
        return WeightedYears(np.clip(values, *self.loss.bounds), weights, basics)
