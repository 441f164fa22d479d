"""The frequency and the severity that a risk has at each point at which its uncertain parameters are tried.

The points are those of a `Rule`, and `steps_for` says how close together they must be.
"""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from enum import Enum
from functools import lru_cache
from typing import Any

import numpy as np

from engine.core.frozen import FrozenTable
from engine.core.progress import report_progress
from engine.errors import ModelError, Place, cause_of, place_of
from engine.model.catalogue import CHANGE_THE_VALUES, Catalogue
from engine.model.factors import Factor, Multiplier
from engine.model.frequency import FREQUENCIES, Frequency, read_frequency
from engine.model.frequency.mixed import MixedPoisson
from engine.model.severity import SEVERITIES, Severity, light, read_severity
from engine.model.uncertain.laws import ParameterLaw, UncertainParameters, cases_of
from engine.model.uncertain.priors import MOST_IMPOSSIBLE, FamilyPrior
from engine.model.uncertain.reading import UNCERTAIN
from engine.model.uncertain.rules import Rule, ScoreStep, continuous_laws, mixed_rule, rule_for
from engine.model.uncertain.steps import YearModel, steps_for
from engine.numerics import limits_allowed

_FACTOR = ("factors",)  # the place at which the year's factor on amounts is held, as if it were a parameter
# The points that each case of a mixed law may have, however many cases there are.
_FEWEST_POINTS = 64
# The points between two reports of progress.
_POINTS_PER_REPORT = 64


class Fineness(Enum):
    """How finely the parameters are tried.

    Each has the step between scores as a share of a figure's narrowest width, the most points, and how much further
    than usual the scores reach.
    """

    OUTLINE = 1.25, 256, 0.0  # for facts that need no digits, such as a typical claim; its steps are not adapted
    FIRST_LOOK = 1.05, 512, 0.0
    USUAL = 0.68, 4096, 0.0
    PATIENT = 0.45, 16384, 1.3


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
    def models(self, fineness: Fineness, shortening: float = 1.0) -> Models:
        """Return the models at the points of a rule. Values that together make no model are left out, up to 1%.

        The steps are so many times shorter than the fineness asks for as the `shortening` says.
        """
        share, most_points, further = fineness.value
        cases = cases_of(self.laws)
        points_each = max(most_points // len(cases), _FEWEST_POINTS)

        def steps(laws: Sequence[ParameterLaw]) -> list[ScoreStep]:
            if fineness is Fineness.OUTLINE:
                return [ScoreStep(share) for law in continuous_laws(laws) for _ in law.places]
            return steps_for(laws, self.at, share / shortening)

        rules = [rule_for(laws, steps(laws), points_each, further) for _, laws in cases]
        rule = mixed_rule(rules, [probability for probability, _ in cases])
        models: list[YearModel] = []
        faults: dict[int, ModelError] = {}
        for index, values in enumerate(rule.values.T.tolist()):
            if not index % _POINTS_PER_REPORT:
                report_progress("Computing with different values of the uncertain parameters")
            try:
                models.append(self.at(dict(zip(rule.places, values, strict=True))))
            except ModelError as fault:
                faults[index] = fault
        if faults:
            if fineness is not Fineness.OUTLINE or not models:  # whose few points cannot tell 1%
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


def with_values(table: Any, values: Sequence[tuple[Place, float]], catalogue: Catalogue = SEVERITIES) -> dict[str, Any]:
    """Return a distribution's table with some values in it. Their places start below the table.

    A posterior is of a family's own parameters, so a table that is typed in another way is first put in those.
    """
    if any(place[0] not in table for place, _ in values):
        family, own, modifiers = catalogue.read(table)
        table = FrozenTable({"family": family.name, **own, **{key: table.get(key) for key in modifiers}})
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
    return read_severity(with_values(table, values), drawn=True)


@lru_cache(maxsize=4096)
def _frequency(table: FrozenTable, values: tuple[tuple[Place, float], ...]) -> Frequency:
    return read_frequency(with_values(table, values, FREQUENCIES), drawn=True)


def _scaled(severity: Severity, scale: float) -> Severity:
    """Return the law of a claim times a scale."""
    pieces = (replace(piece, start=scale * piece.start, scale=scale * piece.scale) for piece in severity.pieces)
    return Severity(pieces, scale * severity.amounts, severity.masses)


def _check_possible(rule: Rule, faults: Mapping[int, ModelError]) -> None:
    """Raise a ModelError if the points that make no model, each with its fault, have more than 1% of the weight."""
    impossible = float(rule.weights[list(faults)].sum())
    if impossible > MOST_IMPOSSIBLE:
        likeliest = max(faults, key=lambda index: rule.weights[index])
        values = zip(rule.places, rule.values[:, likeliest].tolist(), strict=True)
        example = " and ".join(f"{place[-1]} = {value:.4g}" for place, value in values if place != _FACTOR)
        fault = faults[likeliest]
        subject = "".join(f"{key}: " for key in place_of(fault)[-1:])
        raise ModelError(
            f"the uncertain parameters take impossible values in about {impossible:.0%} of years, but at most "
            f"{MOST_IMPOSSIBLE:.0%} is allowed. Narrow the distributions that you gave the parameters. One impossible "
            f"case is {example} ({subject}{cause_of(fault).removesuffix(CHANGE_THE_VALUES)})",
            UNCERTAIN,
        )
