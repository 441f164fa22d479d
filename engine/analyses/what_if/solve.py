"""The value of an input that brings a figure to a target, and what to say if there is not just one."""

from __future__ import annotations

from collections.abc import Iterator, Sequence

from engine.analyses.what_if.crossings import Crossings, Solution
from engine.analyses.what_if.finding import Finding, how, value_cell
from engine.analyses.what_if.input import Input
from engine.analyses.what_if.sweep import POINTS, check, curve, digits_within, grid, tried, warnings
from engine.analyses.what_if.trials import Trials
from engine.core.figure import Figure
from engine.core.parameters import LARGEST
from engine.core.progress import tell, watched
from engine.distributions.summary import listed
from engine.errors import ModelError
from engine.views.answer import HEADLINE_ROWS, Answer
from engine.views.sheet import Cell, Estimate, Prose, Sheet

MOST_SOLUTIONS = HEADLINE_ROWS
_DEAR_POINTS = 9  # of a scan, where each can take half a second


def solve(trials: Trials, given: Input, low: float, high: float, target: float, may_widen: bool = False) -> Finding:
    check(trials, given, low, high)
    if not abs(target) <= LARGEST:
        raise ModelError(f"the target must be at most {LARGEST:g} in size")
    trials.now()
    search = Crossings(trials, given, target, digits_within(low, high) + 1)
    values = grid(given, low, high)[: _DEAR_POINTS if trials.measure.dear else POINTS]
    for done, value in enumerate(values, 1):
        search.show(value)
        tell(
            "Scanning", done / len(values), _finding(trials, given, target, search) if watched() and done > 1 else None
        )
    tell("Solving")
    if low < given.value < high:
        search.show(given.value)
    found = search.solutions(may_widen, MOST_SOLUTIONS + 1)
    return _finding(trials, given, target, search, found[:MOST_SOLUTIONS], list(_notes(trials, given, search, found)))


def _finding(
    trials: Trials,
    given: Input,
    target: float,
    search: Crossings,
    found: Sequence[Solution] = (),
    notes: Sequence[str] = (),
) -> Finding:
    rows: list[list[Cell]] = []
    for k, each in enumerate(found, 1):
        value = each.value.value
        own = Estimate(each.value, full=True, kind="chance" if given.parameter.percent else "number")
        name = ("Solution" if each.kind in ("crossing", "stretch") else "Nearest") + f" {k}" * bool(found[1:])
        rows.append(
            [name, value_cell(given, value) if each.kind == "stretch" else own, trials.cell(trials.at(given, value))]
        )
    rows.append(["Now", value_cell(given, given.value), trials.cell(trials.now())])
    title, offers = f"{trials.name} at {_text(trials, Figure(target))}", [each.value.value for each in found]
    main = Sheet(title, ["", given.title, Prose(trials.measure.label)], rows, precise=True)
    known = tried(trials, given, [*search.shown, *offers])
    answer = Answer(
        [main], description=f"{how(trials)}{given.note}".strip(), warnings=[*notes, *warnings(trials, given, known)]
    )
    return curve(trials, given, known, answer, target, offers)


def _notes(trials: Trials, given: Input, search: Crossings, found: Sequence[Solution]) -> Iterator[str]:
    points, text = search.usable, given.text
    if not points:
        yield "No solution: the figure cannot be computed anywhere in this range."
    elif not found:
        least, *_, most = sorted((search.figure(x) for x in (*points, points[0])), key=lambda figure: figure.value)
        nearest = min(points, key=search.distance)
        yield (
            f"No solution: from {text(points[0])} to {text(points[-1])}, the figure stays between "
            f"{_text(trials, least)} and {_text(trials, most)}. It is nearest at {text(nearest)}, and "
            f"{_text(trials, Figure(float(f'{search.distance(nearest):.3g}')))} away."
        )
    elif found[1:]:
        values = listed([text(each.value.value) for each in found[:MOST_SOLUTIONS]])
        yield f"More than one value meets the target: {values}{', and there are more' * bool(found[MOST_SOLUTIONS:])}."
    if found and given.caution:
        yield given.caution
    for each in found[:MOST_SOLUTIONS]:
        if each.kind == "stretch":
            first, last = map(text, each.ends)
            yield f"Every value from {first} to {last} meets the target, to within the figure's error."
        elif each.kind == "jump":
            before, after = (_text(trials, search.figure(x)) for x in each.ends)
            yield f"No value gives the target exactly: the figure jumps past it, from {before} to {after}."
        elif each.kind == "gap":
            yield f"The figure passes the target just above {text(each.value.value)}, where it cannot be computed."


def _text(trials: Trials, figure: Figure) -> str:
    return Estimate(figure, terse=True, kind=trials.measure.kind).texts()[0]
