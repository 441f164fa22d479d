"""The figures that are reported for one distribution, be it a risk's, a layer's, a net loss or a portfolio's total.

`measure` reads VaR and ES at the levels of a `Question`, and the CDF and stop-loss premium at its amounts, into a
`Summary`. Every figure passes the same checks there: a warning names each one that has fewer digits than were asked
for, and each that breaks a rule which holds for any distribution, such as that VaR is at most ES.
"""

from __future__ import annotations

import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from itertools import pairwise
from typing import Any, Self

from engine.core.checks import Named, at_most, is_probability
from engine.core.figure import Figure, number_text
from engine.core.levels import level_text
from engine.core.progress import report_progress
from engine.distributions.effort import DECIDING_DIGITS, DIGITS, FIRST_LOOK
from engine.distributions.loss_distribution import LossDistribution
from engine.distributions.question import Question
from engine.distributions.technique import Technique
from engine.model.moments import Moments
from engine.numerics import EPS, JUST_BEFORE

# The fewest digits that deserve no warning, where digits are costly and the user has not asked for any.
FEWEST_DIGITS = 3

# The words for each moment, by its key in a report.
MOMENT_NAMES = {
    "mean": "mean",
    "sd": "standard deviation",
    "skewness": "skewness",
    "excess_kurtosis": "excess kurtosis",
}


@dataclass(frozen=True)
class LevelRow:
    """The figures at one level: value at risk and expected shortfall."""

    level: float
    var: Figure
    es: Figure
    largest: Figure | None = None  # the quantile, at this level, of the year's largest claim

    def as_dict(self) -> dict[str, Any]:
        largest = {"largest": self.largest} if self.largest else {}
        return {"level": float(self.level), **keyed(var=self.var, es=self.es, **largest)}


@dataclass(frozen=True)
class AmountRow:
    """The figures at one amount a: P(Z <= a), E[(Z - a)+] and P(Z = a)."""

    amount: float
    cdf: Figure
    stop_loss: Figure
    mass: Figure

    def as_dict(self) -> dict[str, Any]:
        return {"amount": self.amount, **keyed(cdf=self.cdf, stop_loss=self.stop_loss, mass=self.mass)}


@dataclass(frozen=True, eq=False)
class Summary:
    """The figures of one loss, and the `distribution` from which they were read."""

    name: str  # of the loss
    method: str  # the name of the method
    description: str  # what the method did, in words
    digits: int  # the significant digits to which the figures are held
    moments: Moments
    levels: tuple[LevelRow, ...]
    amounts: tuple[AmountRow, ...]
    warnings: tuple[str, ...]
    distribution: LossDistribution
    # Whether it is the rough answer that is shown at once. The digits cannot tell, as a final one may settle for two.
    is_first_look: bool = False
    holds_shape: bool = True  # whether the skewness and the kurtosis are held to the digits too
    technique: Technique | None = None  # in place of the distribution's own, if more is known of why it was used

    def warned(self, *warnings: str) -> Summary:
        """Return the summary with some more warnings."""
        return replace(self, warnings=(*self.warnings, *warnings))

    def with_largest(self, figures: Sequence[Figure]) -> Summary:
        """Return the summary with the quantile of the year's largest claim at each of its levels."""
        return replace(self, levels=tuple(replace(row, largest=x) for row, x in zip(self.levels, figures, strict=True)))

    def as_dict(self) -> dict[str, Any]:
        return {
            "name": self.name,
            "method": self.method,
            "description": self.description,
            **keyed(**self.moments.figures),
            "levels": [row.as_dict() for row in self.levels],
            "amounts": [row.as_dict() for row in self.amounts],
            "warnings": list(map(str, self.warnings)),
        }


class DigitsWarning(str):
    """A warning that only names the figures that miss their digits. Each of those is marked wherever it is shown.

    It `is_minor` if they are all too accurate for their errors to change a decision.
    """

    is_minor: bool

    def __new__(cls, short: Sequence[Named], digits: int) -> Self:
        each_held = [_digits_held([named], digits) for named in short]
        held = min(each_held)
        accuracy = f"accurate to only {held} significant digit{'' if held == 1 else 's'}"
        if not held:
            accuracy = "so rough that even the first digit may be wrong"
        names = listed([label for label, _ in short])
        subject = f"{names[:1].upper()}{names[1:]} {'are' if len(short) > 1 else 'is'}"
        if held == max(each_held):
            text = f"{subject} {accuracy} (the target is {digits} accurate digit{'' if digits == 1 else 's'})."
        else:
            roughest, _ = short[each_held.index(held)]
            text = f"{subject} accurate to fewer than {digits} significant digits. "
            text += f"{roughest[:1].upper()}{roughest[1:]} has {f'only {held}' if held else 'no accurate digit'}."
        warning = super().__new__(cls, text)
        warning.is_minor = held >= DECIDING_DIGITS
        return warning


class InfiniteMomentNote(str):
    """A warning that the mean or another moment is infinite, which a page with more to say of that may leave out."""


class DigitsNote(str):
    """A note, which is not a warning, of how many digits every figure has."""

    digits: int

    def __new__(cls, digits: int, has_rougher_shape: bool = False) -> Self:
        but = " except the skewness and the kurtosis" if has_rougher_shape else ""
        note = super().__new__(cls, f"Every figure{but} is accurate to at least {digits} significant digits.")
        note.digits = digits
        return note


def measure(
    name: str,
    method: str,
    distribution: LossDistribution,
    question: Question,
    reference: LossDistribution | None = None,
    approximate: bool = False,
    further: Sequence[Named] = (),
    digits_are_costly: bool = False,
    technique: Technique | None = None,
) -> Summary:
    """Read the figures off a distribution, and check them and any `further` figures of the caller's.

    With a `reference`, each error is the distance from that distribution's figure. An `approximate` method is not held
    to the digits. If `digits_are_costly` and the user has asked for none, the summary settles for
    as many as its figures have, within the limit that `settled_digits` sets.
    """
    levels, amounts = _rows(distribution, question, reference)
    figures = _named_figures(levels, amounts)

    warnings = list(dict.fromkeys(distribution.notes()))
    if infinite := (reference or distribution).infinite_moment_note():
        warnings.append(InfiniteMomentNote(infinite))
    unknown = [label for label, figure in figures if math.isnan(figure.value)]
    if unknown:
        warnings.append(
            f"With these settings, the method's grid does not reach far enough to give {listed(unknown)}. "
            "Enter a larger step, or choose the automatic method."
        )
    if not reference:
        warnings += filter(None, (_step_note(distribution, row) for row in levels))

    figures += [(f"the mass at {number_text(row.amount, 12)}", row.mass) for row in amounts]
    moments = [(f"the {MOMENT_NAMES[key]}", figure) for key, figure in distribution.moments.figures.items()]
    shape = moments[2:]
    holds_shape = question.effort.patient or not (distribution.stops_at_two_digits or distribution.digits_are_costly)
    if not holds_shape:
        moments = moments[:2]  # such a method says little of the skewness and the kurtosis, as their errors show
    held_to_digits = [*([] if approximate else figures), *moments, *further]
    digits = question.digits
    digits_are_costly = digits_are_costly or distribution.digits_are_costly
    may_settle = digits_are_costly and not question.effort.patient and not question.effort.is_first_look
    if may_settle and _digits_held(held_to_digits) < digits:
        digits = settled_digits(held_to_digits, distribution)
        rough = [(label, figure) for label, figure in held_to_digits if not figure.meets(digits)]
        note = DigitsNote(digits, has_rougher_shape=not all(figure.meets(digits) for _, figure in shape))
        warnings.append(DigitsWarning(rough, digits) if rough else note)
    else:
        warnings += digit_warnings(held_to_digits, digits)

    warnings += _inconsistencies(levels, amounts, (reference or distribution).bounds[1], distribution.moments)
    description = distribution.describe()
    return Summary(
        name,
        method,
        description,
        digits,
        distribution.moments,
        levels,
        amounts,
        tuple(warnings),
        distribution,
        question.effort.is_first_look,
        holds_shape,
        technique,
    )


def settled_digits(named: Sequence[Named], distribution: LossDistribution) -> int:
    """Return the digits to which some figures of a distribution are held, if they are costly and none were typed.

    That is as many as they all have, but at least `FEWEST_DIGITS`. A method that stops at two digits is held only to
    those, so that one rough figure does not put a mark on all the others.
    """
    return max(_digits_held(named), 2 if distribution.stops_at_two_digits else FEWEST_DIGITS)


def digit_warnings(named: Sequence[Named], digits: int) -> list[str]:
    """Return the warning, if one is due, that some figures miss the digits asked for. A first look never gets one."""
    short = [(label, figure) for label, figure in named if digits > FIRST_LOOK.digits and not figure.meets(digits)]
    return [DigitsWarning(short, digits)] if short else []


def roughness(distributions: Sequence[LossDistribution], question: Question) -> float:
    """Return the largest relative error of any VaR or ES that is asked of them, or absolute error of any chance."""
    errors = [0.0]
    for loss in distributions:
        for level in sorted(question.levels, reverse=True):
            figures = loss.quantile(level), loss.shortfall(level)
            errors += [figure.error / (figure.value + 1e-300) for figure in figures if figure.value != math.inf]
        errors += [loss.tail(amount).error for amount in sorted(question.amounts, reverse=True)]
    return max(math.inf if math.isnan(error) else error for error in errors)


def json_number(value: float) -> float | str | None:
    """Return a number as JSON can hold it: NaN becomes None, and infinity becomes text."""
    if math.isnan(value):
        return None
    if math.isinf(value):
        return "inf" if value > 0 else "-inf"
    return float(value)


def keyed(**figures: Figure) -> dict[str, Any]:
    """Return some figures for JSON, with each value under its name and each error under name_error."""
    table = {}
    for name, figure in figures.items():
        table[name] = json_number(figure.value)
        table[f"{name}_error"] = json_number(figure.error)
    return table


def listed(items: Sequence[str], most: int = 4) -> str:
    """Return "a, b and c". A long list is cut after `most` items, and ends "and 5 more"."""
    items = [*items[:most], f"{len(items) - most} more"] if len(items) > most + 1 else items
    return " and ".join(filter(None, [", ".join(items[:-1]), *items[-1:]]))


def _rows(
    distribution: LossDistribution, question: Question, reference: LossDistribution | None
) -> tuple[tuple[LevelRow, ...], tuple[AmountRow, ...]]:
    """Return the figures at the question's levels and at its amounts, in the order in which they were asked for."""

    def read(figure_of: Callable[[LossDistribution, float], Figure], at: float) -> Figure:
        report_progress()
        figure = figure_of(distribution, at)
        return figure.against(figure_of(reference, at)) if reference else figure

    # The highest are computed first, since what is listed or tabulated for one amount serves all below it.
    at_level = {}
    for level in sorted(question.levels, reverse=True):
        var = read(lambda loss, p: loss.quantile(p), level)
        es = read(lambda loss, p: loss.shortfall(p), level)
        at_level[level] = LevelRow(level, var, es)
    at_amount = {}
    for amount in sorted(question.amounts, reverse=True):
        cdf = read(lambda loss, z: loss.cdf(z), amount)
        premium = read(lambda loss, z: loss.stop_loss(z), amount)
        mass = replace(read(lambda loss, z: loss.mass(z), amount), scale=0.0)
        # A mass's digits count against 1, unless a grid has given a small one that is plainly not the true one.
        is_of_grid = reference is not None and mass.value > 0 and not mass.meets(DECIDING_DIGITS)
        at_amount[amount] = AmountRow(amount, cdf, premium, mass if is_of_grid else replace(mass, scale=1.0))
    return tuple(at_level[level] for level in question.levels), tuple(at_amount[z] for z in question.amounts)


def _var_and_es(row: LevelRow) -> tuple[Named, Named]:
    at = level_text(row.level)
    return (f"VaR at {at}", row.var), (f"ES at {at}", row.es)


def _cdf_and_premium(row: AmountRow) -> tuple[Named, Named]:
    at = number_text(row.amount, 12)
    return (f"the CDF at {at}", row.cdf), (f"the stop-loss premium at {at}", row.stop_loss)


def _named_figures(levels: Sequence[LevelRow], amounts: Sequence[AmountRow]) -> list[Named]:
    """Return every figure but the masses, each after the words by which a warning names it."""
    pairs = [*map(_var_and_es, levels), *map(_cdf_and_premium, amounts)]
    return [named for pair in pairs for named in pair]


def _digits_held(named: Sequence[Named], most: int = DIGITS.default) -> int:
    """Return how many digits, up to the `most`, all these figures have."""
    for digits in range(most, 0, -1):
        if all(figure.meets(digits) for _, figure in named):
            return digits
    return 0


def _step_note(distribution: LossDistribution, row: LevelRow) -> str | None:
    """Return a note if VaR's error is large only because the level is on a flat step of the distribution function."""
    var = row.var
    if not 1e-9 * var.value < var.error < math.inf:
        return None
    at_var = distribution.tail_so_far(var.value)
    if not at_var.error < 1e-9:
        return None
    further_on = distribution.tail_so_far(var.value + 0.99 * var.error)
    error = at_var.error + further_on.error + 2 * EPS
    jump = distribution.tail_so_far(var.value / JUST_BEFORE).value - at_var.value
    is_flat_after_jump = at_var.value - further_on.value <= error < jump / 1000
    if not (is_flat_after_jump and abs(at_var.value - (1 - row.level)) <= error):
        return None
    return (
        f"The {level_text(row.level)} level falls on a step of the distribution function. VaR is "
        f"{number_text(var.value, 10)}, but at a very slightly higher confidence level it jumps to "
        f"{number_text(var.value + var.error, 10)}."
    )


def _inconsistencies(
    levels: Sequence[LevelRow], amounts: Sequence[AmountRow], top: float, moments: Moments
) -> list[str]:
    """Return a warning for each breach of what must be true of any distribution whose largest loss is `top`."""
    largest = "the largest possible loss", Figure(top)
    mean = "the mean", moments.figures["mean"]
    warnings = []
    by_level = [_var_and_es(row) for row in sorted(levels, key=lambda row: row.level)]
    for var, es in by_level:
        warnings += at_most(var, es) + at_most(es, largest) + at_most(mean, es)
    for (var, es), (next_var, next_es) in pairwise(by_level):
        warnings += at_most(var, next_var) + at_most(es, next_es)
    previous_cdf = "0", Figure(0.0)
    previous_premium = mean
    for row in sorted(amounts, key=lambda row: row.amount):
        cdf, premium = _cdf_and_premium(row)
        mass = f"the mass at {number_text(row.amount, 12)}", row.mass
        warnings += at_most(previous_cdf, cdf) + at_most(premium, previous_premium) + at_most(mass, cdf)
        warnings += is_probability(cdf) + is_probability(mass)
        previous_cdf = cdf
        previous_premium = premium
    return warnings
