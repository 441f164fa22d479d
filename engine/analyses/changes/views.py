"""Presents the comparison of two studies: as tables, a waterfall chart, a chapter of the report, and JSON."""

from __future__ import annotations

import math
from collections.abc import Sequence
from typing import Any

import numpy as np

from engine.analyses.changes.bridge import Bridge, BridgeStep
from engine.analyses.changes.claims import DOWN, GONE, NEW, UP, ClaimChanges, ClaimTally
from engine.analyses.changes.comparison import StudyComparison
from engine.analyses.changes.inputs import InputChange
from engine.analyses.changes.write_up import plain_change
from engine.core.figure import Figure, number_text
from engine.distributions.summary import keyed, listed
from engine.errors import quoted
from engine.views.chart import Chart, Line, Money, Style
from engine.views.exhibits import Exhibit, Facts, Plots, Retold
from engine.views.quiet import quiet_text, scale_of
from engine.views.sheet import Cell, Estimate, Prose, Ratio, Sheet
from engine.views.wording import counted, lowered

ORDER_NOTE = (
    "The changes are applied one after another, in the order shown. In another order the steps would have different "
    "sizes, but the same total."
)
SAME_INPUTS = "No input differs between the two studies."
_OLD = "Old study"
_NEW = "New study"
_MOVEMENTS = {NEW: "New", GONE: "Gone", UP: "Moved up", DOWN: "Moved down"}
PRINTED_CLAIMS = 25  # movements of each risk that the PDF and the command line list
_PRINTED_INPUTS = 150  # inputs that the PDF lists, which is about four pages
_TABLE_DIGITS = 5  # significant digits of a figure in a table
_SENTENCE_DIGITS = 4  # and in a sentence or beside a bar
_LEAST_DIGITS = 2  # that even the smallest change is shown to

# The colours of the waterfall, as indexes into the theme's palette.
_END_COLOUR = 0
_RISE_COLOUR = 1
_FALL_COLOUR = 2
_GREY = -1
# If the figures span less than this share of their size, steps would be too small to see on an axis from zero.
_LEAST_SPAN_FROM_ZERO = 0.2
_MARGIN = 0.08  # of that span, which is left at each end of the axis


def _cell(bridge: Bridge, figure: Figure, is_change: bool = False, digits: int = _TABLE_DIGITS) -> Estimate:
    """Return a figure as a cell, to be shown to the decimal place at which the bridge's ends have so many digits.

    A change is not held to the digits that were asked for, since a small one cannot have them.
    """
    size = max(abs(bridge.old.value), abs(bridge.new.value))
    if is_change and 0 < abs(figure.value) < size < math.inf:
        places_lower = math.floor(math.log10(size)) - math.floor(math.log10(abs(figure.value)))
        digits = max(digits - places_lower, _LEAST_DIGITS)
    return Estimate(figure, 0 if is_change else bridge.digits, kind=bridge.figure.measure.kind, useful_digits=digits)


def _brief(bridge: Bridge, figure: Figure, is_change: bool = False) -> str:
    """Return a figure in a few digits, in the scale of the bridge's two ends. A rise has a plus sign."""
    scale = scale_of(_cell(bridge, each) for each in (bridge.old, bridge.new))
    text = quiet_text(_cell(bridge, figure, is_change, _SENTENCE_DIGITS), scale)
    return f"+{text}" if is_change and 0 < figure.value < math.inf else text


def _share_of_old(bridge: Bridge, change: Figure) -> float | None:
    """Return a change as a share of the old figure, or None if that is not an amount that is surely above zero."""
    is_meaningful = bridge.figure.measure.kind == "money" and bridge.old.error < bridge.old.value < math.inf
    return change.value / bridge.old.value if is_meaningful and math.isfinite(change.value) else None


def bridge_sentence(bridge: Bridge) -> str:
    """Return the change in the figure, and the step that accounts for the most of it."""
    name = bridge.figure.name
    new = _brief(bridge, bridge.new)
    if not bridge.steps:
        return f"{name} is {new} in both studies: nothing that it depends on has changed."
    change = bridge.change
    text = f"{name} went from {_brief(bridge, bridge.old)} to {new}"
    if not math.isfinite(change.value):
        return f"{text}."
    if abs(change.value) <= change.error:
        text += ", which is no change within the numerical error."
    else:
        share = _share_of_old(bridge, change)
        percent = "" if share is None else f" ({'+' if share > 0 else ''}{number_text(100 * share, 3)}%)"
        text += f", a change of {_brief(bridge, change, is_change=True)}{percent}."
    sure = [step for step in bridge.steps if not step.is_within_error]
    if len(bridge.steps) > 1 and sure:
        largest = max(sure, key=lambda step: abs(step.change.value))
        text += f" The largest step is {lowered(largest.label)}, at {_brief(bridge, largest.change, is_change=True)}."
    return text


def _verdict(step: BridgeStep) -> str:
    """Return the words that stand for a step's change if it cannot be told from none, or else nothing."""
    if step.has_no_effect:
        return "no effect"
    return "too small to measure" if step.is_within_error else ""


def bridge_sheet(bridge: Bridge) -> Sheet:
    """Return the table of a bridge: the old figure, each step's change with the figure after it, and the new figure.

    Longer remarks on the steps are its notes.
    """
    has_shares = _share_of_old(bridge, Figure(0.0)) is not None

    def row(label: str, change: Figure | None, figure: Figure) -> list[Cell]:
        share = None if change is None or abs(change.value) <= change.error else _share_of_old(bridge, change)
        shares: list[Cell] = ["" if share is None else Ratio(share)] if has_shares else []
        return [label, "" if change is None else _cell(bridge, change, is_change=True), *shares, _cell(bridge, figure)]

    def step_row(step: BridgeStep) -> list[Cell]:
        cells = row(step.label, step.change, step.after)
        return [step.label, _verdict(step), *cells[2:]] if step.has_no_effect else cells

    rows = [
        row(_OLD, None, bridge.old),
        *map(step_row, bridge.steps),
        row(_NEW, bridge.change if bridge.steps else None, bridge.new),
    ]
    notes = [f"{step.label}. {step.note}" for step in bridge.steps if step.note]
    if unsure := [lowered(step.label) for step in bridge.steps if step.is_within_error and not step.has_no_effect]:
        notes.append(
            f"The change due to {listed(unsure, len(unsure))} is smaller than the numerical error, so it may be zero."
        )
    headings = ["Step", "Change", *(["% of old figure"] if has_shares else []), "Figure after"]
    return Sheet(bridge.figure.name, headings, rows, [*notes, *([ORDER_NOTE] if bridge.steps[1:] else [])])


def waterfall(bridge: Bridge) -> Chart:
    """Return a bar for each step, from the figure before it to the figure after, between the old figure and the new.

    If the steps are small beside the figure, the axis leaves out zero. The two ends are then points, since bars that
    are cut short would mislead.
    """
    steps = bridge.steps
    ends = np.array([bridge.old.value, bridge.new.value])
    afters = np.array([step.after.value for step in steps])
    befores = np.array([step.before.value for step in steps])
    heights = -np.arange(1.0, len(steps) + 1)
    end_heights = np.array([0.0, -len(steps) - 1])

    values = np.concatenate([ends, afters])
    values = values[np.isfinite(values)] if np.isfinite(values).any() else np.zeros(1)
    is_from_zero = not 0 < np.ptp(values) < _LEAST_SPAN_FROM_ZERO * np.abs(values).max()
    low, high = (min(values.min(), 0.0), max(values.max(), 0.0)) if is_from_zero else (values.min(), values.max())
    margin = _MARGIN * (high - low) or 1.0

    # A thin line carries each figure down to the next row.
    carried = np.concatenate([ends[:1], afters])
    from_rows = -np.arange(float(carried.size))
    gaps = np.full(carried.size, np.nan)
    links = (np.column_stack(each).ravel() for each in ((carried, carried, gaps), (from_rows, from_rows - 1, gaps)))
    lines = [Line("", next(links), next(links), "dash", _GREY)]
    style: Style = "bars" if is_from_zero else "points"
    lines += [Line("", ends[k : k + 1], end_heights[k : k + 1], style, _END_COLOUR) for k in range(2)]
    is_unsure = np.array([step.is_within_error for step in steps], dtype=bool)
    for colour, shown in (
        (_RISE_COLOUR, ~is_unsure & (afters > befores)),
        (_FALL_COLOUR, ~is_unsure & (afters < befores)),
        (_GREY, is_unsure),
    ):
        drawn = shown & np.isfinite(befores)
        lines.append(Line("", np.where(drawn, afters, np.nan), heights, "bars", colour, starts=befores))

    def step_name(step: BridgeStep) -> str:
        return f"{step.label}: {_verdict(step) or _brief(bridge, step.change, is_change=True)}"

    measure = bridge.figure.measure
    return Chart(
        title=bridge.figure.name,
        x_label=Money(measure.label) if measure.kind == "money" else measure.label,
        y_label="",
        lines=lines,
        x_range=(float(low - margin if low else low), float(high + margin)),
        categories=[f"Old: {_brief(bridge, bridge.old)}", *map(step_name, steps), f"New: {_brief(bridge, bridge.new)}"],
        percent_x=measure.kind == "chance",
    )


def input_sheet(inputs: Sequence[InputChange], most: int | None = None) -> Sheet:
    """Return the table of the inputs that differ, or of the `most` first of them."""
    rows = [[each.owner, each.label, each.old, each.new] for each in inputs[:most]]
    notes = [] if inputs else [SAME_INPUTS]
    if len(rows) < len(inputs):
        notes.append(f"These are the first {len(rows):,} of {len(inputs):,}. The workbook lists them all.")
    return Sheet("Inputs that differ", ["Part of the study", "Input", "Old", "New"], rows, notes)


def _amount(value: float) -> float:
    """Return a sum of claims without the noise that adding them leaves."""
    return float(f"{value:.12g}")


def claim_total_sheet(changes: ClaimChanges) -> Sheet:
    """Return the table that leads from a risk's old claims to its new ones, by each kind of movement."""
    tallies = {_OLD: changes.old, **{_MOVEMENTS[kind]: each for kind, each in changes.movements.items() if each.count}}
    rows: list[list[Cell]] = [
        [label, tally.count, _amount(tally.amount)] for label, tally in (tallies | {_NEW: changes.new}).items()
    ]
    if changes.column:
        matching = f"Claims are matched by the column {quoted(changes.column)}."
    else:
        matching = (
            "The two studies share no column of claim numbers, so claims are matched by year and amount. A revised "
            "claim therefore shows twice: once as gone, and once as new."
        )
    basis = (
        "Only the claims in the chosen years that pass any filter are counted. Amounts are at the last valuation, "
        "before any development, indexing or threshold."
    )
    return Sheet(f"Claims of {changes.risk}", ["Claims", "Number", "Amount"], rows, [matching, basis])


def claim_sheet(changes: ClaimChanges, most: int | None = None) -> Sheet:
    """Return the table of a risk's claims that differ, the largest movement first, or of the `most` largest."""
    shown = changes.largest[:most]
    columns: dict[str, list[Cell]] = {
        "Claim": [each.name for each in shown],
        "Year": [str(each.year or "") for each in shown],
        "Change": [Prose(_MOVEMENTS[each.kind]) for each in shown],
        "Old": ["" if each.kind == NEW else _amount(each.old) for each in shown],
        "New": ["" if each.kind == GONE else _amount(each.new) for each in shown],
        "Movement": [_amount(each.new - each.old) for each in shown],
    }
    columns = {heading: cells for heading, cells in columns.items() if any(cell != "" for cell in cells)}
    notes = []
    if len(shown) < changes.count:
        notes.append(f"These are the {len(shown):,} largest of {counted(changes.count, 'movement')}.")
    rows = [list(row) for row in zip(*columns.values(), strict=True)]
    return Sheet(f"Claims of {changes.risk} that differ, largest first", list(columns), rows, notes)


def introduction(comparison: StudyComparison) -> str:
    return f"Old study: {comparison.old_name}. New study: {comparison.new_name}."


def chapter(comparison: StudyComparison, bridge: Bridge, in_full: bool) -> list[Exhibit]:
    """Return the report's chapter on a comparison. Unless it is `in_full`, long lists are cut to what a page needs."""
    exhibits: list[Exhibit] = [Retold(f"{introduction(comparison)} {bridge_sentence(bridge)}", plain_change(bridge))]
    if warnings := [*comparison.warnings, *bridge.warnings]:
        exhibits.append(Facts("Warnings", [("Comparison", warning) for warning in warnings], alarming=True))
    if bridge.steps:
        exhibits += [bridge_sheet(bridge), Plots("", lambda: [waterfall(bridge)], wide=True)]
    inputs = comparison.inputs
    exhibits.append(input_sheet(inputs, None if in_full else _PRINTED_INPUTS) if inputs else SAME_INPUTS)
    for changes in comparison.claims:
        exhibits += [claim_total_sheet(changes), claim_sheet(changes, None if in_full else PRINTED_CLAIMS)]
    return exhibits


def bridge_as_dict(bridge: Bridge) -> dict[str, Any]:
    """Return a bridge as JSON."""
    steps = [
        {
            "name": step.label,
            "causes": [cause.name.lower() for cause in step.causes],
            **keyed(change=step.change, after=step.after),
            "within_error": bool(step.is_within_error),
            "note": step.note,
        }
        for step in bridge.steps
    ]
    figure = bridge.figure
    return {
        "name": figure.name,
        "figure": figure.measure.label,
        "of": figure.subject.name,
        "level": figure.level,
        **keyed(old=bridge.old, new=bridge.new, change=bridge.change),
        "steps": steps,
        "warnings": list(bridge.warnings),
    }


def input_as_dict(change: InputChange) -> dict[str, str]:
    return {"of": change.owner, "input": change.label, "change": change.change, "old": change.old, "new": change.new}


def claims_as_dict(changes: ClaimChanges) -> dict[str, Any]:
    """Return one risk's claims that differ as JSON. They are data, and so have no errors."""

    def tally(each: ClaimTally) -> dict[str, float]:
        return {"count": each.count, "amount": each.amount}

    largest = [
        {"claim": each.name or None, "year": each.year, "change": each.kind, "before": each.old, "after": each.new}
        for each in changes.largest
    ]
    return {
        "risk": changes.risk,
        "matched_by": changes.column,
        "before": tally(changes.old),
        "after": tally(changes.new),
        "movements": {kind: tally(each) for kind, each in changes.movements.items()},
        "largest": largest,
    }
