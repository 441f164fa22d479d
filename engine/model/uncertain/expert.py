"""Turns an expert's range, such as "most likely 0.5, and two times in three between 0.25 and 0.75", into a law.

The law has its mode at the most likely value, and exactly the stated chance between the two ends. Its family follows
from the values that the parameter can take:

    bounded on one side    a gamma law that starts at the bound
    bounded on both        a beta law between the bounds
    unbounded              a shifted gamma law, with the rest of the chance shared equally between its two tails;
                           or its limit, the normal law, if the most likely value is in the middle of the range

A chance of 100% makes the ends hard bounds. The law is then the PERT law, which is a beta law between them.
"""

from __future__ import annotations

import math
import re
from abc import ABC, abstractmethod
from collections.abc import Callable
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
from scipy import special

from engine.core.figure import number_text
from engine.core.parameters import Parameter, Range, read
from engine.errors import ModelError, quoted, within
from engine.numerics import Array, limits_allowed
from engine.numerics.roots import root

EXPERT = "expert"  # the name of the family in a study file
MOST_LIKELY = Parameter("most_likely", "Most likely")
LOW = Parameter("low", "Low end")
HIGH = Parameter("high", "High end")
CHANCE_INSIDE = Parameter(
    "chance",
    "Chance of being in range",
    Range(0.1, 1),  # a range that is wrong nine times in ten is surely a slip
    help="The chance that the true value lies in this range, such as 2 in 3 or 90%. Enter 100% if it cannot lie "
    "outside the range.",
    percent=True,
)

# A law's concentration is the sum of the powers in its density. These are the logarithms of the least and the greatest
# that are tried. The least is all but flat, and past the greatest the density would lose its digits.
_LOG_CONCENTRATIONS = (-14.0, 18.0)
# The concentration of the PERT law, whose mean gives the mode four times the weight of each end.
_PERT_CONCENTRATION = 4.0
# The most likely value is in the middle if its distances to the two ends differ by less than this share.
_SYMMETRY = 0.01
# How closely the law's chance of the range must match the one that was given.
_CHANCE_TOLERANCE = 1e-7
# A law may pass a limit of computation with this chance, which no figure could show.
_NEGLIGIBLE = 1e-15
# The rest of the chance is lopsided if one side has less than this share of it.
_LOPSIDED = 0.05
_ODDS = re.compile(r"\s*(\d{1,9})\s+(?:times?\s+)?(?:in|out of)\s+(\d{1,9})\s*|\s*(\d{1,3}(?:\.\d{1,12})?)\s*%\s*")


class ModalLaw(ABC):
    """A smooth law with one peak. `support` is its lowest and its highest value, and `name` says what it is."""

    @property
    @abstractmethod
    def support(self) -> tuple[float, float]: ...

    @property
    @abstractmethod
    def name(self) -> str: ...

    @abstractmethod
    def quantile_at(self, scores: Array) -> Array:
        """Return the quantiles at the same levels as some standard normal scores."""

    @abstractmethod
    def cdf(self, values: Array) -> Array: ...

    @abstractmethod
    def log_density(self, values: Array) -> Array: ...


@dataclass(frozen=True)
class ShiftedGamma(ModalLaw):
    """The law of origin + scale x G, where G is a standard gamma variable. A negative scale mirrors it."""

    shape: float
    scale: float
    origin: float

    @property
    def support(self) -> tuple[float, float]:
        return (self.origin, math.inf) if self.scale > 0 else (-math.inf, self.origin)

    @property
    def name(self) -> str:
        law = f"gamma distribution with shape {number_text(self.shape, 4)} and scale {number_text(abs(self.scale), 4)}"
        if self.scale < 0:
            return f"a mirrored {law}, which ends at {number_text(self.origin, 4)}"
        return f"a {law}, which starts at {number_text(self.origin, 4)}" if self.origin else f"a {law}"

    def quantile_at(self, scores: Array) -> Array:
        nearer_tail = special.ndtr(-np.abs(scores))  # which keeps its digits
        lower = special.gammaincinv(self.shape, nearer_tail)
        upper = special.gammainccinv(self.shape, nearer_tail)
        return self.origin + self.scale * np.where(scores * self.scale < 0, lower, upper)

    def cdf(self, values: Array) -> Array:
        standard = np.maximum((values - self.origin) / self.scale, 0.0)
        chances: Array = (special.gammainc if self.scale > 0 else special.gammaincc)(self.shape, standard)
        return chances

    @limits_allowed
    def log_density(self, values: Array) -> Array:
        standard = (values - self.origin) / self.scale
        logs = special.xlogy(self.shape - 1, standard) - standard - math.lgamma(self.shape) - math.log(abs(self.scale))
        return np.where((standard >= 0) & (standard < math.inf), logs, -math.inf)


@dataclass(frozen=True)
class ScaledBeta(ModalLaw):
    """A beta law with the shapes `a` and `b`, stretched to run from `start` to `end`."""

    a: float
    b: float
    start: float
    end: float

    @classmethod
    def with_mode(cls, mode: float, concentration: float, start: float, end: float) -> ScaledBeta:
        share = (mode - start) / (end - start)
        return cls(1 + concentration * share, 1 + concentration * (1 - share), start, end)

    @property
    def support(self) -> tuple[float, float]:
        return self.start, self.end

    @property
    def name(self) -> str:
        ends = f"from {number_text(self.start, 6)} to {number_text(self.end, 6)}"
        return f"a beta distribution {ends}, with shapes {number_text(self.a, 4)} and {number_text(self.b, 4)}"

    def quantile_at(self, scores: Array) -> Array:
        nearer_tail = special.ndtr(-np.abs(scores))
        width = self.end - self.start
        lower = self.start + width * special.betaincinv(self.a, self.b, nearer_tail)
        upper = self.end - width * special.betaincinv(self.b, self.a, nearer_tail)
        return np.where(scores < 0, lower, upper)

    def cdf(self, values: Array) -> Array:
        chances: Array = special.betainc(self.a, self.b, np.clip((values - self.start) / (self.end - self.start), 0, 1))
        return chances

    @limits_allowed
    def log_density(self, values: Array) -> Array:
        width = self.end - self.start
        powers = special.xlogy(self.a - 1, (values - self.start) / width)
        powers += special.xlogy(self.b - 1, (self.end - values) / width)
        logs = powers - special.betaln(self.a, self.b) - math.log(width)
        return np.where((self.start <= values) & (values <= self.end), logs, -math.inf)


@dataclass(frozen=True)
class SymmetricNormal(ModalLaw):
    """A normal law."""

    mean: float
    sd: float

    @property
    def support(self) -> tuple[float, float]:
        return -math.inf, math.inf

    @property
    def name(self) -> str:
        return (
            f"a normal distribution with mean {number_text(self.mean, 6)} and standard deviation "
            f"{number_text(self.sd, 4)}"
        )

    def quantile_at(self, scores: Array) -> Array:
        return self.mean + self.sd * scores

    def cdf(self, values: Array) -> Array:
        chances: Array = special.ndtr((values - self.mean) / self.sd)
        return chances

    @limits_allowed
    def log_density(self, values: Array) -> Array:
        return -(((values - self.mean) / self.sd) ** 2) / 2 - math.log(self.sd * math.sqrt(2 * math.pi))


@dataclass(frozen=True)
class ExpertRange:
    """An expert's range from `low` to `high`, and the `law` that meets it."""

    low: float
    high: float
    law: ModalLaw

    @property
    def outside(self) -> tuple[float, float]:
        """The law's chances below the range, and above it."""
        below, up_to_high = self.law.cdf(np.array([self.low, self.high])).tolist()
        return below, 1 - up_to_high

    @property
    def words(self) -> str:
        """Sentences that say what the law is, and how the rest of the chance falls on each side of the range."""
        if self.law.support == (self.low, self.high):
            return f"The range is modelled as {self.law.name}. No value outside the range can occur."
        below, above = self.outside
        sides = f"{below:.1%} below {number_text(self.low, 6)} and {above:.1%} above {number_text(self.high, 6)}"
        return f"The range is modelled as {self.law.name}. It puts {sides}."

    @property
    def caution(self) -> str:
        """A warning if the law hardly reaches one end of the range, and so is narrower than the expert may think."""
        below, above = self.outside
        for end, chance, bound in zip((self.low, self.high), (below, above), self.law.support, strict=True):
            if end != bound and chance < _LOPSIDED * (below + above):
                return (
                    f"Values near {number_text(end, 6)} will hardly ever occur, because the range is more skewed than "
                    "this distribution can be. If such values matter, enter the lowest and highest possible values, "
                    "with a chance of 100%."
                )
        return ""


def read_chance(value: Any) -> float:
    """Return the chance of an expert's range, given as a number, or as a text such as "2 in 3" or "90%"."""
    if isinstance(value, str):
        match = _ODDS.fullmatch(value)
        if not match or (match[2] and not int(match[2])):
            raise ModelError(f'must be a chance such as 0.9, "90%" or "2 in 3", not {quoted(value)}')
        value = float(match[3]) / 100 if match[3] else int(match[1]) / int(match[2])
    allowed = CHANCE_INSIDE.range
    # A number such as 90 gets the usual advice on writing a percentage. Any other is spoken of as one.
    if isinstance(value, int | float) and math.isfinite(value) and value not in allowed and value / 100 not in allowed:
        raise ModelError(f"must be from {allowed.low:.0%} to {allowed.high:.0%}, not {number_text(100 * value)}%")
    return float(CHANCE_INSIDE.check(value))


def read_expert_range(table: Any, allowed: Range) -> ExpertRange:
    """Return the range in a study's table, for a parameter with these allowed values, or raise a ModelError."""
    closed = replace(allowed, ends="[]")
    declared = [replace(MOST_LIKELY, range=allowed), replace(LOW, range=closed), replace(HIGH, range=closed)]
    mode, low, high = read(table, declared, also=["family", CHANCE_INSIDE.name]).values()
    with within(CHANCE_INSIDE.name):
        if CHANCE_INSIDE.name not in table:
            raise ModelError("is missing")
        chance = read_chance(table[CHANCE_INSIDE.name])
    if high <= low:
        raise ModelError(f"must be above the low end of the range, {quoted(low)}, not {quoted(high)}", HIGH.name)
    if not (low <= mode <= high if chance == 1 else low < mode < high):
        cause = f"must lie inside the range from {quoted(low)} to {quoted(high)}, but is {quoted(mode)}"
        raise ModelError(cause, MOST_LIKELY.name)
    if chance == 1:
        return ExpertRange(low, high, ScaledBeta.with_mode(mode, _PERT_CONCENTRATION, low, high))
    with within(CHANCE_INSIDE.name):
        law = _law_within(allowed.natural, mode, low, high, chance)
        if 1 - _inside(law, allowed.low, allowed.high) > _NEGLIGIBLE:
            law = _law_within(allowed, mode, low, high, chance)
    return ExpertRange(low, high, law)


def _law_within(allowed: Range, mode: float, low: float, high: float, chance: float) -> ModalLaw:
    """Return the law, on the allowed values, that has this mode and this chance between `low` and `high`."""
    bounds = [bound for bound in (allowed.low, allowed.high) if math.isfinite(bound)]
    if len(bounds) == 2:
        return _with_chance(lambda power: ScaledBeta.with_mode(mode, power, *bounds), low, high, chance)
    if bounds:
        (bound,) = bounds
        return _with_chance(lambda power: ShiftedGamma(1 + power, (mode - bound) / power, bound), low, high, chance)
    shorter, longer = sorted((mode - low, high - mode))
    if longer < (1 + _SYMMETRY) * shorter:
        return _with_chance(lambda power: SymmetricNormal(mode, longer / math.sqrt(power)), low, high, chance)

    ends_at = special.ndtri([(1 - chance) / 2, (1 + chance) / 2])

    def with_equal_tails(power: float) -> tuple[ShiftedGamma, float]:
        """Return a law that has the range's width between equal tails, and the way from its short end to its mode."""
        lower, upper = ShiftedGamma(1 + power, 1.0, 0.0).quantile_at(ends_at).tolist()
        scale = (high - low) / (upper - lower)
        signed_scale = math.copysign(scale, (high - mode) - (mode - low))
        return ShiftedGamma(1 + power, signed_scale, mode - power * signed_scale), (power - lower) * scale

    found = root(lambda log_power: with_equal_tails(math.exp(log_power))[1] - shorter, *_LOG_CONCENTRATIONS)
    return _checked(with_equal_tails(math.exp(found))[0], low, high, chance)


def _with_chance(law_of: Callable[[float], ModalLaw], low: float, high: float, chance: float) -> ModalLaw:
    """Return the law that has this chance of a range, among those that `law_of` gives for each concentration."""
    found = root(lambda log_power: _inside(law_of(math.exp(log_power)), low, high) - chance, *_LOG_CONCENTRATIONS)
    return _checked(law_of(math.exp(found)), low, high, chance)


def _inside(law: ModalLaw, low: float, high: float) -> float:
    return float(np.diff(law.cdf(np.array([low, high])))[0])


def _checked(law: ModalLaw, low: float, high: float, chance: float) -> ModalLaw:
    """Return the law that a search ended on, or raise a ModelError if even that misses the chance."""
    inside = _inside(law, low, high)
    if inside > chance + _CHANCE_TOLERANCE:
        raise ModelError(
            f"is too small: every available distribution has a chance of at least {inside:.1%} of falling inside so "
            "wide a range. Raise the chance, or narrow the range"
        )
    if not inside >= chance - _CHANCE_TOLERANCE:
        raise ModelError(
            "no distribution has this chance of falling inside the range, because one end of the range is too near the "
            "most likely value. Widen the range, or enter the lowest and highest possible values with a chance of 100%"
        )
    return law
