"""How far each input of a figure goes down and up in a tornado."""

from __future__ import annotations

import math
from collections.abc import Iterator
from dataclasses import dataclass

from engine.analyses import fitting
from engine.analyses.contents import Risk
from engine.analyses.fitting.adopting import standing
from engine.analyses.fitting.fit import Fit
from engine.analyses.what_if.input import Input
from engine.analyses.what_if.inputs import inputs_of
from engine.analyses.what_if.trials import Trials
from engine.core.figure import number_text, percent_text
from engine.core.progress import quietly
from engine.errors import ModelError, Place

MOST_INPUTS = 1000  # each of which takes two computations of the figure
_SAME = 1e-4  # relative: a typed parameter this close to an estimate is that estimate


@dataclass(frozen=True, eq=False)
class Move:
    given: Input
    name: str
    ends: tuple[float, float]
    by: str
    fitted: bool = False


def moves_of(trials: Trials, share: float, by_errors: bool) -> tuple[list[Move], list[str]]:
    """With the names of the inputs that a share cannot move."""
    study, own = trials.study, trials.subject.risk
    risks = range(len(study.risks)) if own is None else [own]
    inputs = [x for x in inputs_of(study, risks) if not x.spare and trials.touched_by(x)]
    if len(inputs) > MOST_INPUTS:
        raise ModelError(f"this figure has {len(inputs):,} inputs, and the limit is {MOST_INPUTS:,}; choose one risk's")
    errors = {("risk", k, *place): error for k in risks if by_errors for place, error in _errors(study.risks[k])}
    moves, still = [], []
    for given in inputs:
        name = given.title if given.risk is not None and not risks[1:] else given.name
        name = name.rpartition(" (")[0] if name.endswith("limit stays)") else name  # as all else does
        if error := errors.get(given.key):
            ends, by = (given.value - error, given.value + error), f"standard error, {number_text(error, 3)}"
        else:
            ends, by = (given.moved(-share), given.moved(share)), _worded(given, share)
        if given.whole:
            ends = min(ends[0], given.value - 1), max(ends[1], given.value + 1)
        low, high = (given.tidied(given.within(end)) for end in ends)
        if (low, high) != tuple(map(given.tidied, ends)) or given.whole:
            by = f"to {given.text(low)} and {given.text(high)}"
        if low == high:
            still.append(name)
        else:
            moves.append(Move(given, name, (low, high), by, bool(error)))
    if not moves:
        raise ModelError(f"{trials.name} has no input that a percentage can move")
    return moves, still


def _worded(given: Input, share: float) -> str:
    words = {"log": " of each claim", "growth": " of each claim"}
    return (
        number_text(share)
        if given.parameter.moves == "points"
        else percent_text(share) + words.get(given.parameter.moves, "")
    )


def _errors(risk: Risk) -> Iterator[tuple[Place, float]]:
    """The standard errors of those of a risk's parameters that are the fit of its claims."""
    if not (claims := fitting.ANALYSIS.input_of(risk)):
        return
    with quietly():
        found = standing(risk.table, claims)
    for key, fit in (("severity", found.severity), ("frequency", found.count)):
        if not isinstance(fit, Fit):
            continue
        place = (key, "tail") if "tail" in fit.parameters else (key,)
        for name, error in fit.errors.items():
            estimate, typed = fit.parameters.get("tail", fit.parameters)[name], risk.table.at((*place, name))
            # A Poisson mean is scaled up for claims below their own thresholds, and its error with it.
            if typed and error > 0 and (fit.family == "poisson" or math.isclose(typed, estimate, rel_tol=_SAME)):
                yield (*place, name), error * typed / estimate
