"""The figures of one distribution: what a risk, a layer, a net and a total all report."""

from __future__ import annotations

import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from itertools import pairwise
from typing import Any, Self

from engine.core.checks import Named, at_most, is_probability
from engine.core.figure import Figure, number_text
from engine.core.levels import level_text
from engine.core.progress import tell
from engine.distributions.effort import DIGITS, FIRST_LOOK, Effort
from engine.distributions.loss_distribution import LossDistribution
from engine.distributions.question import Question
from engine.model.moments import Moments
from engine.numerics import EPS, TIE

FEWEST_DIGITS = 3  # digits that are worth no warning

MOMENT_NAMES = {
    "mean": "mean",
    "sd": "standard deviation",
    "skewness": "skewness",
    "excess_kurtosis": "excess kurtosis",
}


@dataclass(frozen=True)
class LevelRow:
    level: float
    var: Figure
    es: Figure
    largest: Figure | None = None  # that quantile of the year's largest claim

    def as_dict(self) -> dict[str, Any]:
        largest = {"largest": self.largest} if self.largest else {}
        return {"level": float(self.level), **keyed(var=self.var, es=self.es, **largest)}


@dataclass(frozen=True)
class AmountRow:
    amount: float
    cdf: Figure
    stop_loss: Figure
    mass: Figure


@dataclass(frozen=True, eq=False)
class Summary:
    name: str
    method: str
    description: str
    digits: int
    moments: Moments
    levels: tuple[LevelRow, ...]
    amounts: tuple[AmountRow, ...]
    warnings: tuple[str, ...]
    distribution: LossDistribution

    @property
    def is_first_look(self) -> bool:
        return Effort(self.digits).is_first_look

    def warned(self, *warnings: str) -> Summary:
        return replace(self, warnings=(*self.warnings, *warnings))

    def with_largest(self, figures: Sequence[Figure]) -> Summary:
        return replace(self, levels=tuple(replace(row, largest=x) for row, x in zip(self.levels, figures, strict=True)))

    def as_dict(self) -> dict[str, Any]:
        return {
            "name": self.name,
            "method": self.method,
            "description": self.description,
            **keyed(**self.moments.figures),
            "levels": [row.as_dict() for row in self.levels],
            "amounts": [
                {"amount": row.amount, **keyed(cdf=row.cdf, stop_loss=row.stop_loss, mass=row.mass)}
                for row in self.amounts
            ],
            "warnings": list(map(str, self.warnings)),
        }


def plain(value: float) -> float | str | None:
    """A number as JSON holds it."""
    return None if math.isnan(value) else float(value) if math.isfinite(value) else "inf" if value > 0 else "-inf"


def keyed(**figures: Figure) -> dict[str, Any]:
    """Each figure under its name, and its error under name_error."""
    pairs = (((key, figure.value), (f"{key}_error", figure.error)) for key, figure in figures.items())
    return {key: plain(value) for pair in pairs for key, value in pair}


def measure(
    name: str,
    method: str,
    distribution: LossDistribution,
    question: Question,
    reference: LossDistribution | None = None,
    approximate: bool = False,
    further: Sequence[Named] = (),
    dear: bool = False,
) -> Summary:
    """Read the figures off a distribution, and pass them and any `further` ones of its own through the one gate.

    With a `reference`, each error is the distance from that. Where digits are `dear` and the user has not asked
    for any, the summary is held to as many as its figures have, if that is enough.
    """
    levels, amounts, digits = question.levels, question.amounts, question.digits

    def get(figure: Callable[[LossDistribution, float], Figure], at: float) -> Figure:
        tell()
        found = figure(distribution, at)
        return found.against(figure(reference, at)) if reference else found

    # Highest first, since what is listed or tabulated for one amount serves all below it.
    at_level = {
        level: LevelRow(level, get(lambda d, p: d.quantile(p), level), get(lambda d, p: d.shortfall(p), level))
        for level in sorted(levels, reverse=True)
    }
    at_amount = {
        z: AmountRow(
            z,
            get(lambda d, z: d.cdf(z), z),
            get(lambda d, z: d.stop_loss(z), z),
            replace(get(lambda d, z: d.mass(z), z), scale=1.0),
        )
        for z in sorted(amounts, reverse=True)
    }
    by_level, by_amount = tuple(at_level[level] for level in levels), tuple(at_amount[z] for z in amounts)
    named = [(f"{what} at {level_text(r.level)}", f) for r in by_level for what, f in (("VaR", r.var), ("ES", r.es))]
    for row in by_amount:
        named += [
            (f"the {what} at {number_text(row.amount, 12)}", f)
            for what, f in (("CDF", row.cdf), ("stop-loss premium", row.stop_loss))
        ]
    warnings = list(dict.fromkeys(distribution.notes()))
    if distribution.moments.mean == math.inf:
        warnings.append(
            "The mean is infinite, because the claims' tail is so heavy. ES and stop-loss premiums are too."
        )
    if absent := [label for label, figure in named if math.isnan(figure.value)]:
        warnings.append(f"These settings do not reach far enough to give {listed(absent)}.")
    warnings += [note for row in by_level if not reference and (note := _step_note(distribution, row))]
    named += [(f"the mass at {number_text(row.amount, 12)}", row.mass) for row in by_amount]
    moments = [(f"the {MOMENT_NAMES[key]}", figure) for key, figure in distribution.moments.figures.items()]
    gated = [*([] if approximate else named), *moments, *further]
    if dear and not question.effort.patient and not question.effort.is_first_look and (held := _held(gated)) < digits:
        digits, rough = max(held, FEWEST_DIGITS), [label for label, figure in gated if not figure.meets(FEWEST_DIGITS)]
        warnings.append(Shortfall(f"Short of {digits} digits: {listed(rough)}.") if rough else Settled(digits))
    else:
        warnings += shortfalls(gated, digits)
    warnings += _breaches(by_level, by_amount, (reference or distribution).bounds[1], distribution.moments)
    text = distribution.describe()
    return Summary(name, method, text, digits, distribution.moments, by_level, by_amount, tuple(warnings), distribution)


def roughness(distributions: Sequence[LossDistribution], question: Question) -> float:
    """The largest relative error of any VaR or ES that is asked of them, or absolute one of a chance."""
    errors = [0.0]
    for each in distributions:
        figures = (f(level) for level in sorted(question.levels, reverse=True) for f in (each.quantile, each.shortfall))
        errors += [figure.error / (figure.value + 1e-300) for figure in figures if figure.value != math.inf]
        errors += [each.tail(amount).error for amount in sorted(question.amounts, reverse=True)]
    return max(math.inf if math.isnan(error) else error for error in errors)


def _step_note(distribution: LossDistribution, row: LevelRow) -> str | None:
    """If VaR's error is the width of a step of the distribution function, the note that says so."""
    var = row.var
    if not 1e-9 * var.value < var.error < math.inf or not (here := distribution.tail_so_far(var.value)).error < 1e-9:
        return None
    later = distribution.tail_so_far(var.value + 0.99 * var.error)
    doubt = here.error + later.error + 2 * EPS
    jump = distribution.tail_so_far(var.value / TIE**4).value - here.value
    if not (here.value - later.value <= doubt < jump / 1000 and abs(here.value - (1 - row.level)) <= doubt):
        return None
    return (
        f"The {level_text(row.level)} level falls on a step of the distribution function, to within rounding. VaR is "
        f"{number_text(var.value, 10)}, and at a level a hair higher it is {number_text(var.value + var.error, 10)}."
    )


def _breaches(levels: Sequence[LevelRow], amounts: Sequence[AmountRow], top: float, moments: Moments) -> list[str]:
    """What must be true of any one distribution."""
    largest, mean, found = ("the largest possible loss", Figure(top)), ("the mean", moments.figures["mean"]), []
    by_level = [
        ((f"VaR at {level_text(row.level)}", row.var), (f"ES at {level_text(row.level)}", row.es))
        for row in sorted(levels, key=lambda row: row.level)
    ]
    for var, es in by_level:
        found += at_most(var, es) + at_most(es, largest) + at_most(mean, es)
    for before, after in pairwise(by_level):
        found += at_most(before[0], after[0]) + at_most(before[1], after[1])
    lower, dearer = ("0", Figure(0.0)), mean
    for row in sorted(amounts, key=lambda row: row.amount):
        at = number_text(row.amount, 12)
        cdf, premium = (f"the CDF at {at}", row.cdf), (f"the stop-loss premium at {at}", row.stop_loss)
        found += at_most(lower, cdf) + at_most(premium, dearer) + at_most((f"the mass at {at}", row.mass), cdf)
        found += is_probability(cdf) + is_probability((f"the mass at {at}", row.mass))
        lower, dearer = cdf, premium
    return found


class Shortfall(str):
    """A warning that only names figures, each of which is marked wherever it is shown."""


class Settled(str):
    """A note, and no warning, of how many digits hold."""

    digits: int

    def __new__(cls, digits: int) -> Self:
        note = super().__new__(cls, f"Every figure holds {digits} digits or more.")
        note.digits = digits
        return note


def _held(named: Sequence[Named]) -> int:
    return next((digits for digits in range(DIGITS.default, 0, -1) if all(f.meets(digits) for _, f in named)), 0)


def shortfalls(named: Sequence[Named], digits: int) -> list[str]:
    """The gate that every figure passes: the warning, if one is due, that some miss the digits asked for.

    Nobody asked for those of a first look.
    """
    short = [label for label, figure in named if digits > FIRST_LOOK.digits and not figure.meets(digits)]
    return [Shortfall(f"Short of the {digits} digits asked for: {listed(short)}.")] if short else []


def listed(items: Sequence[str], most: int = 4) -> str:
    items = [*items[:most], f"{len(items) - most} more"] if len(items) > most + 1 else items
    return " and ".join(filter(None, [", ".join(items[:-1]), *items[-1:]]))
