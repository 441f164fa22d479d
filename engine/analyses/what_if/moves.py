"""Decides how far each input goes down and up in a tornado chart, which ranks the inputs by their effect on a figure.

An input moves by a percentage that the user gives. A parameter that was fitted to claims can move by its standard error
instead. Either way it stays within its allowed range, and a whole number moves by at least 1.
"""

from __future__ import annotations

import math
from collections.abc import Iterator
from dataclasses import dataclass

from engine.analyses import fitting
from engine.analyses.contents import Contents, Risk
from engine.analyses.fitting.adopting import standing
from engine.analyses.fitting.fit import Fit
from engine.analyses.what_if.input import Input
from engine.analyses.what_if.inputs import inputs_of, uncertain_note
from engine.analyses.what_if.trials import Trials
from engine.core.figure import number_text, percent_text
from engine.core.progress import quietly
from engine.errors import ModelError, Place

MOST_INPUTS = 1000  # in one tornado, where each takes two computations of the figure
_SAME_ESTIMATE = 1e-4  # a parameter within this relative distance of a fit's estimate is that estimate


@dataclass(frozen=True, eq=False)
class Move:
    """One row of a tornado: the input that is `varied`, its `name` there, and its lower and higher value as `ends`.

    `description` says in words how far it moves, and `by_standard_error` whether that is by the error of its fit.
    """

    varied: Input
    name: str
    ends: tuple[float, float]
    description: str
    by_standard_error: bool = False


def moves_of(trials: Trials, share: float, by_errors: bool) -> tuple[list[Move], list[str]]:
    """Return a move for each input that can affect the figure, and the names of those that cannot move, as at zero.

    Each moves by this share of its value or, if it was fitted and `by_errors` is set, by its standard error.
    """
    study = trials.study
    risks = range(len(study.risks)) if trials.subject.risk is None else [trials.subject.risk]
    inputs = [varied for varied in inputs_of(study, risks) if not varied.extra and trials.touched_by(varied)]
    if len(inputs) > MOST_INPUTS:
        raise ModelError(
            f"this figure depends on {len(inputs):,} inputs, but at most {MOST_INPUTS:,} can be ranked; choose a "
            "figure for a single risk"
        )
    if len(risks) > 1:
        inputs = _likeliest_first(study, inputs)
    errors: dict[Place, float] = {}
    if by_errors:
        for index in risks:
            errors |= {("risk", index, *place): error for place, error in _standard_errors(study.risks[index])}

    moves = []
    immovable = []
    for varied in inputs:
        name = varied.title if varied.risk is not None and len(risks) == 1 else varied.name
        if name.endswith("limit unchanged)"):  # that needs no saying here, where all the other inputs stay
            name = name.rpartition(" (")[0]
        move = _move(varied, name, share, errors.get(varied.key))
        low, high = move.ends
        if low == high:
            immovable.append(name)
        else:
            moves.append(move)
    if not moves:
        cause = (
            f"this figure has no input that can be moved by a percentage. {uncertain_note(study, trials.subject.risk)}"
        )
        raise ModelError(cause.rstrip(". "))
    return moves, immovable


def _likeliest_first(study: Contents, inputs: list[Input]) -> list[Input]:
    """Return a total's inputs with those of its most variable risks first, since a long tornado is read as it grows."""
    deviations = [math.hypot(*(part.moments.figures["sd"].value for part in risk.compounds)) for risk in study.risks]
    deviations = [math.inf if math.isnan(deviation) else deviation for deviation in deviations]
    return sorted(inputs, key=lambda varied: -max((deviations[risk] for risk in varied.risks), default=0.0))


def _move(varied: Input, name: str, share: float, error: float | None) -> Move:
    """Return the move of one input, by its standard error if it has one, or else by the share."""
    if error:
        low, high = varied.value - error, varied.value + error
        description = f"standard error, {number_text(error, 3)}"
    else:
        low, high = varied.moved(-share), varied.moved(share)
        description = _share_words(varied, share)
    if varied.whole:
        low, high = min(low, varied.value - 1), max(high, varied.value + 1)
    ends = (varied.tidied(varied.nearest_allowed(low)), varied.tidied(varied.nearest_allowed(high)))
    if varied.whole or ends != (varied.tidied(low), varied.tidied(high)):
        description = f"to {varied.text(ends[0])} and {varied.text(ends[1])}"
    return Move(varied, name, ends, description, by_standard_error=bool(error))


def _share_words(varied: Input, share: float) -> str:
    """Return what a move by this share means for the input."""
    if varied.parameter.moves == "points":
        return number_text(share)
    if varied.parameter.moves in ("log", "growth"):
        return f"{percent_text(share)} of each claim"
    return percent_text(share)


def _standard_errors(risk: Risk) -> Iterator[tuple[Place, float]]:
    """Yield the keys and the standard error of each of the risk's parameters that is the fit of its claims."""
    claims = fitting.ANALYSIS.input_of(risk)
    if not claims:
        return
    with quietly():
        fits = standing(risk.table, claims)
    for key, fit in (("severity", fits.severity), ("frequency", fits.count)):
        if not isinstance(fit, Fit):
            continue
        # The estimates of a spliced severity are those of its tail.
        place = (key, "tail") if "tail" in fit.parameters else (key,)
        estimates = fit.parameters.get("tail", fit.parameters)
        for name, error in fit.errors.items():
            in_study = risk.table.at((*place, name))
            if not (in_study and error > 0):
                continue
            # A Poisson mean is scaled up for claims below their own thresholds, and its error with it.
            if fit.family == "poisson" or math.isclose(in_study, estimates[name], rel_tol=_SAME_ESTIMATE):
                yield (*place, name), error * in_study / estimates[name]
