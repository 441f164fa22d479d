"""The frequency and the severity that a risk has at each point at which its uncertain parameters are tried.

The steps between the points must be short enough to follow how quickly a year's loss changes with the parameters. No
figure of a year changes more quickly than the Fisher information I of the year's claims allows, where I is taken per
squared unit of a parameter's score. A figure times the score's density is then no narrower than a normal density with
the width 1 / sqrt(1 + I), and the step is a share of that width.
"""

from __future__ import annotations

import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from enum import Enum
from functools import lru_cache
from typing import Any, NamedTuple

import numpy as np

from engine.core.frozen import FrozenTable
from engine.core.progress import report_progress
from engine.errors import ModelError, Place, cause_of, place_of, quoted
from engine.model.factors import Factor, Multiplier
from engine.model.frequency import Frequency, read_frequency
from engine.model.frequency.mixed import MixedPoisson
from engine.model.severity import Severity, light, read_severity
from engine.model.uncertain.laws import ParameterLaw, UncertainParameters
from engine.model.uncertain.priors import MOST_IMPOSSIBLE, FamilyPrior
from engine.model.uncertain.reading import UNCERTAIN
from engine.model.uncertain.rules import Rule, continuous_laws, rule_for, values_at
from engine.numerics import Array, limits_allowed

_FACTOR = ("factors",)  # the place at which the year's factor on amounts is held, as if it were a parameter
# The scores, along each axis, at which the information is measured.
_MEASURED_SCORES = (-2.0, 0.0, 2.0)
# The distance between the two scores whose models are compared there.
_SCORE_GAP = 0.02
# The chances of exceeding the amounts that cut claims into the cells in which the two are compared.
_CELL_CHANCES = np.array([0.999, 0.99, 0.9, 0.75, 0.5, 0.25, 0.1, 0.03, 0.01, 0.001])
# The leading bits of those amounts that are found.
_CELL_BITS = 30
# The information is that of at least so many claims, since the years that matter have some.
_FEWEST_CLAIMS = 2.0
# One score alone gets this share of the step, since its points are few in any case.
_LONE_STEP_SHARE = 0.45
# The points between two reports of progress.
_POINTS_PER_REPORT = 64


class Fineness(Enum):
    """How finely the parameters are tried.

    Each has the step between scores as a share of a figure's narrowest width, the most points, and how much further
    than usual the scores reach.
    """

    FIRST_LOOK = 1.05, 512, 0.0
    USUAL = 0.68, 4096, 0.0
    PATIENT = 0.45, 16384, 1.3


class YearModel(NamedTuple):
    """A year's `frequency` and `severity`, the latter from the ground up."""

    frequency: Frequency
    severity: Severity


@dataclass(frozen=True, eq=False)
class Models:
    """The points of a `rule`, with the model at each. Points that have the same frequency share one object."""

    rule: Rule
    frequencies: tuple[Frequency, ...]
    severities: tuple[Severity, ...]


@dataclass(frozen=True, eq=False)
class ModelMaker:
    """Makes a year's model from a risk's `table` and values of its uncertain `parameters`.

    If there is a `frequency`, it stands in place of the table's. `counts` is the multiplier that shared factors give
    the count. A `factor` on amounts, with its weight, is averaged over as one more parameter.
    """

    table: FrozenTable
    parameters: UncertainParameters
    frequency: Frequency | None = None
    counts: Multiplier = Multiplier()  # noqa: RUF009  (it is immutable)
    factor: tuple[Factor, float] | None = None

    @classmethod
    def of(
        cls,
        table: FrozenTable,
        parameters: UncertainParameters,
        frequency: Frequency | None,
        counts: Multiplier,
        amounts: Multiplier,
    ) -> ModelMaker:
        """Return the maker for a risk with these multipliers. A `frequency` has its own uncertainty in it already."""
        left = replace(parameters, laws=parameters.of("severity")) if frequency else parameters
        return cls(table, left, frequency, counts, amounts.weights[0] if amounts.weights else None)

    @property
    def laws(self) -> tuple[ParameterLaw, ...]:
        if not self.factor:
            return self.parameters.laws
        shape = self.factor[0].shape
        law = Severity.of(light.Gamma(shape, 1 / shape))
        return *self.parameters.laws, FamilyPrior(_FACTOR, law, law)

    @limits_allowed
    def models(self, fineness: Fineness) -> Models:
        """Return the models at the points of a rule. Values that together make no model are left out, up to 1%."""
        share, most_points, further = fineness.value
        widths = self._widths()
        steps = widths * share * (_LONE_STEP_SHARE if widths.size == 1 else 1)
        rule = rule_for(self.laws, steps, most_points, further)
        models: list[YearModel] = []
        faults: dict[int, ModelError] = {}
        for index, values in enumerate(rule.values.T.tolist()):
            if not index % _POINTS_PER_REPORT:
                report_progress("Trying the uncertain parameters")
            try:
                models.append(self.at(dict(zip(rule.places, values, strict=True))))
            except ModelError as fault:
                faults[index] = fault
        if faults:
            _check_possible(rule, faults)
            rule = rule.where(np.isin(np.arange(rule.weights.size), list(faults), invert=True))
        frequencies, severities = zip(*models, strict=True)
        return Models(rule, frequencies, severities)

    def at(self, values: Mapping[Place, float]) -> YearModel:
        """Return the model in a year with these values. Raises ModelError if they make none."""
        severity = _severity(self.table["severity"], _under("severity", values))
        frequency = self.frequency or _frequency(self.table["frequency"], _under("frequency", values))
        if self.parameters.unseen_factor:
            frequency = frequency.scaled(self.parameters.unseen_factor(severity))
        if self.counts.weights:
            frequency = MixedPoisson(frequency.moments.mean, self.counts)
        if self.factor:
            _, weight = self.factor
            severity = _scaled(severity, 1 - weight + weight * max(values[_FACTOR], 1e-30))
        return YearModel(frequency, severity)

    def _widths(self) -> Array:
        """Return, for each score, the narrowest width that a figure times the score's density can have."""
        smooth = continuous_laws(self.laws)
        ordered = [*smooth, *(law for law in self.laws if law not in smooth)]
        places = [place for law in ordered for place in law.places]
        count = sum(len(law.places) for law in smooth)
        pairs = np.add.outer(_MEASURED_SCORES, [0.0, _SCORE_GAP]).ravel()
        scores = np.kron(np.eye(len(places), count), pairs)
        points = values_at(ordered, scores).values.T.tolist() if count else []

        def information(one: Sequence[float], other: Sequence[float]) -> float:
            try:
                return _information(*(self.at(dict(zip(places, values, strict=True))) for values in (one, other)))
            except ModelError:
                return 0.0

        by_pair = np.array([information(*pair) for pair in zip(points[::2], points[1::2], strict=True)])
        widths: Array = 1 / np.sqrt(1 + np.nan_to_num(by_pair).reshape(count, len(_MEASURED_SCORES)).max(axis=1))
        return widths


def with_values(table: Any, values: Sequence[tuple[Place, float]]) -> dict[str, Any]:
    """Return a distribution's table with some values in it. Their places start below the table."""
    inner: dict[str | int, list[tuple[Place, float]]] = {}
    edited = dict(table)
    for (key, *rest), value in values:
        if rest:
            inner.setdefault(key, []).append((tuple(rest), value))
        else:
            edited[key] = value
    for key, below in inner.items():
        if isinstance(table[key], Mapping):
            edited[key] = with_values(table[key], below)
        else:
            edited[key] = [
                with_values(item, [(place[1:], value) for place, value in below if place[0] == index])
                for index, item in enumerate(table[key])
            ]
    return edited


def _under(key: str, values: Mapping[Place, float]) -> tuple[tuple[Place, float], ...]:
    """Return the values whose places start with a key, with that key taken off."""
    return tuple((place[1:], value) for place, value in values.items() if place[0] == key)


# Both of these are cached, since a grid has the same values of one of them at many points.
@lru_cache(maxsize=256)
def _severity(table: FrozenTable, values: tuple[tuple[Place, float], ...]) -> Severity:
    return read_severity(with_values(table, values))


@lru_cache(maxsize=4096)
def _frequency(table: FrozenTable, values: tuple[tuple[Place, float], ...]) -> Frequency:
    return read_frequency(with_values(table, values))


def _scaled(severity: Severity, scale: float) -> Severity:
    """Return the law of a claim times a scale."""
    pieces = (replace(piece, start=scale * piece.start, scale=scale * piece.scale) for piece in severity.pieces)
    return Severity(pieces, scale * severity.amounts, severity.masses)


def _information(one: YearModel, other: YearModel) -> float:
    """Return the Fisher information of a year's claims, from the models at two scores that are `_SCORE_GAP` apart."""
    count, other_count = one.frequency.moments, other.frequency.moments
    of_count = (count.mean - other_count.mean) ** 2 / (max(count.variance, other_count.variance) + 1e-300)
    of_count += 2 * (count.sd - other_count.sd) ** 2 / (max(count.variance, other_count.variance) + 1e-300)
    of_claim = 0.0
    if one.severity is not other.severity:
        cuts = one.severity.isf(_CELL_CHANCES, _CELL_BITS)
        cells = (np.sqrt(np.abs(np.diff(each.severity.sf(cuts), prepend=1.0, append=0.0))) for each in (one, other))
        of_claim = 4 * float((np.subtract(*cells) ** 2).sum())  # which is from Hellinger's distance
    information = (of_count + max(count.mean, _FEWEST_CLAIMS) * of_claim) / _SCORE_GAP**2
    return information if math.isfinite(information) else 0.0


def _check_possible(rule: Rule, faults: Mapping[int, ModelError]) -> None:
    """Raise a ModelError if the points that make no model, each with its fault, have more than 1% of the weight."""
    impossible = float(rule.weights[list(faults)].sum())
    if impossible > MOST_IMPOSSIBLE:
        likeliest = max(faults, key=lambda index: rule.weights[index])
        values = zip(rule.places, rule.values[:, likeliest].tolist(), strict=True)
        example = " and ".join(f"{place[-1]} = {value:.4g}" for place, value in values if place != _FACTOR)
        fault = faults[likeliest]
        subject = " ".join(quoted(key) for key in place_of(fault)[-1:]) or "the distribution"
        raise ModelError(
            f"in about {impossible:.0%} of the years these laws give values that make no model, and at most "
            f"{MOST_IMPOSSIBLE:.0%} may. For example, with {example}, {subject} is refused: {cause_of(fault)}",
            UNCERTAIN,
        )
