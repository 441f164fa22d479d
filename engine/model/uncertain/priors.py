"""The law that a user gives one parameter: an expert's range, bounds, alternatives, or a family of laws.

It is called a prior, whether or not claims then update it. It is conditioned on the values that the parameter can take,
and is refused if that would remove more than 1% of it, since it would then no longer be the law that the user meant.
"""

from __future__ import annotations

import math
from abc import abstractmethod
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
from scipy import special

from engine.core.parameters import ANY, POSITIVE, PROBABILITY, Parameter, Range, as_table, normalised, read
from engine.errors import ModelError, Place, quoted, unknown
from engine.model.severity import SEVERITIES, Severity, light, read_law
from engine.model.uncertain.expert import EXPERT, HIGH, LOW, ExpertRange, ShiftedGamma, read_expert_range
from engine.model.uncertain.laws import GammaParameters, ParameterLaw, WeightedValues
from engine.numerics import Array, limits_allowed

# The most of a law that may lie outside the values that its parameter can take.
MOST_IMPOSSIBLE = 0.01
# The most alternatives for one parameter. Each is a whole model to compute.
MAX_ALTERNATIVES = 100
# The least of a law that its hard bounds must leave. With less, a bound is surely a slip.
_LEAST_KEPT = 0.01

BOUNDS = "bounds"  # the name, in a study file, of the law that has no view within its bounds
# The optional hard bounds of an expert's range and of a normal law. They have the keys of a claim-size family's.
ABOVE = Parameter(
    "above",
    "Never below",
    help="The parameter never falls below this value: its distribution is truncated here.",
    absent="no bound",
)
BELOW = Parameter(
    "below",
    "Never above",
    help="The parameter never rises above this value: its distribution is truncated here.",
    absent="no bound",
)
HARD_BOUNDS = (ABOVE, BELOW)
NORMAL = (Parameter("mean", "Mean"), Parameter("sd", "Standard deviation", POSITIVE))
ALTERNATIVES = (
    Parameter("amounts", "Values", kind="numbers", most=MAX_ALTERNATIVES),
    Parameter("probabilities", "Weights", PROBABILITY, kind="numbers", absent="equal", most=MAX_ALTERNATIVES),
)


class Prior(ParameterLaw):
    """The law of the one parameter at a `place`. `support` is its lowest and its highest value."""

    place: Place
    support: tuple[float, float]

    @property
    def places(self) -> tuple[Place, ...]:  # type: ignore[override]
        return (self.place,)

    @property
    def supports(self) -> tuple[tuple[float, float], ...]:  # type: ignore[override]
        return (self.support,)

    @abstractmethod
    def quantile_at(self, scores: Array) -> Array:
        """Return the quantiles at the same levels as some standard normal scores."""

    @abstractmethod
    def cdf(self, values: Array) -> Array:
        """Return the chance that the parameter is at most each value."""

    def at(self, scores: Array) -> WeightedValues:
        return WeightedValues(self.quantile_at(scores), np.ones(scores.shape[1]))


def _scores_in_whole_law(scores: Array, below: float, above: float) -> Array:
    """Return the scores that a law has where its part has these. The part lacks the chances `below` and `above`."""
    nearer_tail = (1 - below - above) * special.ndtr(-np.abs(scores))  # which keeps its digits
    lower, upper = below + nearer_tail, above + nearer_tail
    return np.where(scores < 0, special.ndtri(lower), -special.ndtri(upper))


@dataclass(frozen=True, eq=False)
class BoundsPrior(Prior):
    """No view within the `support`: the law is flat there, or flat in the logarithm if it `is_logarithmic`.

    That is the prior which a posterior takes for a parameter that has none, so this one only cuts a posterior off.
    """

    place: Place
    support: tuple[float, float]
    is_logarithmic: bool

    def _flat(self, values: Array) -> Array:
        """Return some values on the scale on which the law is flat, after moving them into the support."""
        inside = np.clip(values, *self.support)
        return np.log(inside) if self.is_logarithmic else inside

    def quantile_at(self, scores: Array) -> Array:
        low, high = self._flat(np.array(self.support))
        gap = (high - low) * special.ndtr(-np.abs(scores))  # from the nearer end, which keeps its digits
        flat = np.where(scores < 0, low + gap, high - gap)
        return np.clip(np.exp(flat) if self.is_logarithmic else flat, *self.support)

    def cdf(self, values: Array) -> Array:
        low, high = self._flat(np.array(self.support))
        chances: Array = (self._flat(values) - low) / (high - low)
        return chances

    def log_density(self, values: Array) -> Array:
        (value,) = values
        low, high = self.support
        log_width = math.log(np.ptp(self._flat(np.array(self.support))))
        logs = -log_width - (self._flat(value) if self.is_logarithmic else 0.0)
        return np.where((low <= value) & (value <= high), logs, -math.inf)


@dataclass(frozen=True, eq=False)
class NormalPrior(Prior):
    """A normal law with this `mean` and `sd`, conditioned on its `support`."""

    place: Place
    support: tuple[float, float]
    mean: float
    sd: float

    @property
    def outside(self) -> tuple[float, float]:
        """The chances that the whole normal law has below the support, and above it."""
        low, high = self.support
        return float(special.ndtr((low - self.mean) / self.sd)), float(special.ndtr((self.mean - high) / self.sd))

    def quantile_at(self, scores: Array) -> Array:
        return np.clip(self.mean + self.sd * _scores_in_whole_law(scores, *self.outside), *self.support)

    def cdf(self, values: Array) -> Array:
        below, above = self.outside
        return np.clip((special.ndtr((values - self.mean) / self.sd) - below) / (1 - below - above), 0.0, 1.0)

    @limits_allowed
    def log_density(self, values: Array) -> Array:
        (value,) = values
        low, high = self.support
        logs = -(((value - self.mean) / self.sd) ** 2) / 2 - math.log(self.sd * math.sqrt(2 * math.pi))
        return np.where((low <= value) & (value <= high), logs, -math.inf)


@dataclass(frozen=True, eq=False)
class FamilyPrior(Prior):
    """A `law` from a family of claim sizes, or a discrete one. Unlike a claim's, its values may be negative."""

    place: Place
    law: Severity
    whole: Severity  # the same before it was conditioned

    @property
    def support(self) -> tuple[float, float]:  # type: ignore[override]
        return self.law.bottom, self.law.top if self.law.pieces else float(self.law.amounts[-1])

    @property
    def alternatives(self) -> WeightedValues | None:
        return None if self.law.pieces else WeightedValues(self.law.amounts[None], self.law.masses)

    @property
    def cases(self) -> list[tuple[float, tuple[ParameterLaw, ...]]]:
        if not self.law.pieces or (
            len(self.law.pieces) == 1 and not (self.law.amounts.size or self.law.pieces[0].base.kinks.size)
        ):
            return [(1.0, (self,))]
        return [(weight, (FamilyPrior(self.place, part, part),)) for weight, part in self.law.smooth_parts]

    @property
    def gamma(self) -> GammaParameters | None:
        if len(self.whole.pieces) != 1 or self.whole.amounts.size:
            return None
        (piece,) = self.whole.pieces
        if not (piece.whole and piece.start == 0):
            return None
        if isinstance(piece.base, light.Weibull) and piece.base.shape == 1:
            return GammaParameters(1.0, piece.base.scale)
        return GammaParameters(piece.base.shape, piece.base.scale) if isinstance(piece.base, light.Gamma) else None

    @limits_allowed
    def quantile_at(self, scores: Array) -> Array:
        # The search for a mixture's quantile is among positive numbers.
        bottom = min(self.law.bottom, 0.0)
        return bottom + (self.law.shifted(-bottom) if bottom else self.law).isf(special.ndtr(-scores))

    def cdf(self, values: Array) -> Array:
        return self.law.cdf(values)

    @limits_allowed
    def log_density(self, values: Array) -> Array:
        (value,) = values
        logs = np.full(value.shape, -math.inf)
        for piece in self.law.pieces:
            logs = np.logaddexp(logs, piece.log_pdf(value))
        return logs


@dataclass(frozen=True, eq=False)
class ExpertPrior(Prior):
    """The law that meets the range that an expert has `given`, conditioned on its `support`.

    `outside` holds the chances that any hard bounds cut off, below and above. Next to none is cut off otherwise.
    """

    place: Place
    support: tuple[float, float]
    given: ExpertRange
    outside: tuple[float, float] = (0.0, 0.0)

    @property
    def words(self) -> str:
        """Sentences that say what the law is, and how much of it any hard bounds cut off, if that shows."""
        cut_off = sum(self.outside)
        return (
            f"{self.given.words} The bounds then cut off {cut_off:.1%} of that distribution."
            if round(cut_off, 3)
            else self.given.words
        )

    @property
    def gamma(self) -> GammaParameters | None:
        law = self.given.law
        return (
            GammaParameters(law.shape, law.scale)
            if isinstance(law, ShiftedGamma) and law.support == self.support == (0, math.inf)
            else None
        )

    def quantile_at(self, scores: Array) -> Array:
        low, high = self.support  # which the parameter itself may be unable to take
        if any(self.outside):
            scores = _scores_in_whole_law(scores, *self.outside)
        return np.clip(self.given.law.quantile_at(scores), math.nextafter(low, high), math.nextafter(high, low))

    def cdf(self, values: Array) -> Array:
        below, above = self.outside
        return np.clip((self.given.law.cdf(values) - below) / (1 - below - above), 0.0, 1.0)

    def log_density(self, values: Array) -> Array:
        (value,) = values
        low, high = self.support
        return np.where((low <= value) & (value <= high), self.given.law.log_density(value), -math.inf)


def read_prior(table: Any, place: Place, parameter: Parameter) -> Prior:
    """Return the law that a table gives the `parameter` at a place, or raise a ModelError that says what is wrong."""
    family = as_table(table).get("family")
    if family == "discrete" and not table.keys() & {modifier.name for modifier in SEVERITIES.modifiers}:
        return _alternatives(table, place, parameter)
    if parameter.kind == "integer":
        raise ModelError(
            "must be a whole number, so it cannot have a continuous distribution. List its possible values as "
            'weighted alternatives instead (the family "discrete")'
        )
    if family == EXPERT:
        return _expert(table, place, parameter)
    if family == BOUNDS:
        return _bounds(table, place, parameter)
    if family == "normal":
        return _normal(table, place, parameter)
    known = [EXPERT, BOUNDS, "normal", *(each.name for each in SEVERITIES)]
    if isinstance(family, str) and family not in known:
        raise ModelError(unknown("family", family, known), "family")
    has_ends = family in ("uniform", "pert") and table.keys() <= {"family", "low", "mode", "high"}
    whole = _on_any_range(table) if has_ends else read_law(table)
    return _conditioned(place, parameter, whole)


def _expert(table: Any, place: Place, parameter: Parameter) -> Prior:
    """Return the law of an expert's range, cut off at any hard bounds."""
    given = read_expert_range(_without_hard_bounds(table), parameter.range)
    allowed = parameter.range.natural
    low, high = given.law.support
    whole = ExpertPrior(place, (max(low, allowed.low), min(high, allowed.high)), given)
    support = _within_hard_bounds(table, whole)
    if support == whole.support:
        return whole
    below, up_to_high = whole.cdf(np.array(support)).tolist()
    return ExpertPrior(place, support, given, (below, 1 - up_to_high))


def _normal(table: Any, place: Place, parameter: Parameter) -> Prior:
    """Return a normal law, cut off at any hard bounds."""
    whole = NormalPrior(place, (ANY.low, ANY.high), **read(_without_hard_bounds(table), NORMAL, also=["family"]))
    low, high = _within_hard_bounds(table, whole)
    ends = np.array([parameter.range.low, parameter.range.high])
    _check_possible(1 - float(np.ptp(replace(whole, support=(low, high)).cdf(ends))), parameter)
    allowed = parameter.range.natural
    return replace(whole, support=(max(low, allowed.low), min(high, allowed.high)))


def _without_hard_bounds(table: Any) -> dict[str, Any]:
    return {key: value for key, value in table.items() if key not in (ABOVE.name, BELOW.name)}


def _within_hard_bounds(table: Any, whole: Prior) -> tuple[float, float]:
    """Return the part of a law's support that lies within the hard bounds of its table, if that has any."""
    above, below = read(table, HARD_BOUNDS, also=table).values()
    low, high = whole.support
    low = low if above is None else max(low, above)
    high = high if below is None else min(high, below)
    up_to_low, up_to_high = whole.cdf(np.array([low, high])).tolist()
    if up_to_high - up_to_low < _LEAST_KEPT:
        at_fault = ABOVE if up_to_low > 1 - up_to_high else BELOW
        raise ModelError(
            f"cuts off almost all of the parameter's distribution, leaving less than {_LEAST_KEPT:.0%}. Move this "
            "bound further out",
            at_fault.name,
        )
    return low, high


def _bounds(table: Any, place: Place, parameter: Parameter) -> Prior:
    """Return the law that has no view between two bounds."""
    natural = parameter.range.natural
    is_logarithmic = natural.low == 0 and natural.high == math.inf
    allowed = replace(parameter.range, ends="(]" if is_logarithmic and not parameter.range.low else "[]")
    low, high = read(table, [replace(end, range=allowed) for end in (LOW, HIGH)], also=["family"]).values()
    if high <= low:
        raise ModelError(f"must be above the lower bound, {quoted(low)}, not {quoted(high)}", HIGH.name)
    return BoundsPrior(place, (low, high), is_logarithmic)


def _on_any_range(table: Any) -> Severity:
    """Return a uniform or a PERT law, whose ends may be negative, as those of a claim may not."""
    family = SEVERITIES[table["family"]]
    return Severity.of(
        family.build(**read(table, [replace(each, range=ANY) for each in family.parameters], also=["family"]))
    )


def _alternatives(table: Any, place: Place, parameter: Parameter) -> Prior:
    """Return the law of some weighted alternatives."""
    values, weights = read(table, ALTERNATIVES, also=["family"]).values()
    if not values:
        raise ModelError("needs at least one value", "amounts")
    if weights is not None and len(weights) != len(values):
        raise ModelError(
            f"has {len(weights)} entries for {len(values)} values; give one weight for each value", "probabilities"
        )
    chances = np.array(normalised(weights, "probabilities") if weights else [1 / len(values)] * len(values))
    for value in values:
        if parameter.kind == "integer" and value != int(value):
            raise ModelError(f"must all be whole numbers, but one is {quoted(value)}", "amounts")
    impossible = [value not in parameter.range for value in values]
    if chances[impossible].sum() > MOST_IMPOSSIBLE * (1 + 1e-9):
        raise ModelError(f"must be {parameter.range}, not {quoted(values[impossible.index(True)])}", "amounts")
    return _conditioned(place, parameter, Severity((), values, chances))


def _conditioned(place: Place, parameter: Parameter, whole: Severity) -> Prior:
    """Return a `whole` law given that the parameter can take its value."""
    possible = [amount in parameter.range for amount in whole.amounts.tolist()]

    def part_within(allowed: Range) -> tuple[float, Severity]:
        pieces = filter(None, (piece.cut(allowed.low, allowed.high) for piece in whole.pieces))
        part = Severity(pieces, whole.amounts[possible], whole.masses[possible])
        return part.continuous_mass + float(part.masses.sum()), part

    _check_possible(1 - part_within(parameter.range)[0], parameter)
    # Values past a limit of computation stay in the law, though they count towards the 1%.
    chance, part = part_within(parameter.range.natural)
    return FamilyPrior(place, Severity.mixture([(1 / chance, part)]), whole)


def _check_possible(impossible: float, parameter: Parameter) -> None:
    """Raise a ModelError if a law gives too much of a chance to values that a parameter cannot take."""
    if impossible > MOST_IMPOSSIBLE * (1 + 1e-9):
        raise ModelError(
            f"must be {parameter.range}, but the distribution given for it puts {impossible:.1%} of its probability "
            f"outside that range, and at most {MOST_IMPOSSIBLE:.0%} is allowed. Narrow the distribution, or choose "
            "one that stays within the range"
        )
