"""Carries the user's choices about a risk's claims over to a newly read claims file, and says what became of each.

A table of claims is the [risk.claims] part of a study. It holds the file's rows (amounts, years and other columns) and
the choices, such as the threshold, the filter, the inflation index and the exposures. When the user opens next year's
file, the window calls `carry_over`. That keeps every choice that still applies, drops the others, and writes notes on
those that were dropped or may be out of date. A note on a choice goes away once the user edits that choice. The warning
that the file may be of other business is about no one choice, so no edit removes it.
"""

from __future__ import annotations

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field
from typing import Any

import numpy as np

from engine.analyses.fitting import columns
from engine.analyses.fitting.choices import (
    AFTER_FITTING,
    BY_COLUMN,
    CHOICE_NAMES,
    COUNTING,
    DEVELOPMENT,
    INDEXING,
    PERIOD,
    REPORTED,
    STATUS_COLUMN,
    choice_text,
    has_years,
)
from engine.analyses.fitting.claims import Claims, bare_claims, period_of
from engine.analyses.fitting.completeness import end_of_part_year
from engine.analyses.fitting.exposures import ends_in_part_year
from engine.analyses.fitting.status import says_closed
from engine.analyses.fitting.yearly import MissingYears
from engine.core.frozen import FrozenTable
from engine.core.parameters import as_array
from engine.distributions.summary import listed
from engine.errors import ModelError, cause_of, place_of, quoted
from engine.numerics import Array
from engine.views.wording import counted

# The choices that mean nothing for claims with no dates.
_NEED_DATES = [choice.name for choice in (*PERIOD, DEVELOPMENT, REPORTED, *INDEXING, *COUNTING)]
# For each list of figures by year, the choice that cannot be checked without it.
_DEPENDENT_CHOICE = {"exposures": "forecast_exposure", "index": "as_at"}
# If less than this share of the earlier amounts come again, the new file is likely to be of other business.
# It is low, since a later file of the same business may have revised many of its amounts.
_LEAST_RECURRING_SHARE = 0.1
_MOST_SAMPLED = 2000  # earlier amounts that are looked for among the new, which bounds the time for a large file
_OTHER_BUSINESS = (
    "Few of the earlier file's claim amounts appear in this file. If it is for other business, press Clear kept "
    "choices, under File."
)


@dataclass(frozen=True)
class Note:
    """A message to the user about a carried choice.

    `basis` picks out of a table of claims the values that the message is about. The note is shown until an edit
    changes them.
    """

    text: str
    basis: Callable[[Mapping[str, Any]], object]


def _note(text: str, *keys: str, needs: Sequence[str] = ()) -> Note:
    """Return a note that holds while these keys keep their values. With no keys and no `needs`, it always holds.

    `needs` names keys of which at least one is set when the note is made. Their values may change, but the note goes
    once none of them is set.
    """
    return Note(text, lambda table: ([table.get(key) for key in keys], any(key in table for key in needs)))


@dataclass(eq=False)
class Carried:
    """The outcome of carrying choices over to new claims.

    `table` is the new table of claims. `kept` lists the keys of the choices that it took over, `dropped` holds the
    values of those that it did not, and `notes` are the messages for the user.
    """

    table: FrozenTable
    kept: list[str] = field(default_factory=list)
    dropped: dict[str, Any] = field(default_factory=dict)
    notes: list[Note] = field(default_factory=list)

    @property
    def summary(self) -> str:
        """A sentence that names the choices that were kept, if any were."""
        names = [f"the {CHOICE_NAMES[key]}" for key in self.kept]
        return f"Kept from the earlier file: {listed(names, len(names))}." if names else ""

    def notes_for(self, table: Mapping[str, Any]) -> list[str]:
        """Return the notes that still hold, now that the user has edited the claims into this table."""
        return [note.text for note in self.notes if note.basis(table) == note.basis(self.table)]

    def drop(self, key: str, value: Any, why: str) -> None:
        """Record that a choice is not kept, with a note that gives the reason."""
        self.dropped[key] = value
        amount = f" ({choice_text(key, value)})" if type(value) in (int, float) else ""
        reason = why[0].upper() + why[1:]
        self.notes.append(
            _note(f"Not kept for the new file: your setting of the {CHOICE_NAMES[key]}{amount}. {reason}.", key)
        )


def carry_over(earlier: Mapping[str, Any], read: FrozenTable, replaced: Mapping[str, Any] | None = None) -> Carried:
    """Return the table of claims that was just `read`, with every choice of the `earlier` table that still applies.

    If the reader of the file has made a choice itself, that one wins. `replaced` is the table of the previous file, if
    the new one is another file. The notes then also say how the two files differ. It is `earlier` itself at the first
    reading of the new file. If that file is read again, as with another column, `earlier` comes from its last reading.
    """
    result = Carried(FrozenTable({**read, **{key: earlier.get(key) for key in AFTER_FITTING}}))
    choices = {key: earlier[key] for key in CHOICE_NAMES if key in earlier}
    if not choices:
        return result

    set_by_reader = [key for key in choices if key in read and key != "where"]  # filters are merged column by column
    for key in set_by_reader:
        value = choices.pop(key)
        if value == read[key]:
            result.kept.append(key)
        elif replaced:
            result.drop(key, value, f"reading the new file set it to {quoted(read[key])}")
    _drop_what_the_file_lacks(choices, read, result)
    _narrow_filters(choices, read, result)
    old_period = period_of(earlier)
    if replaced is earlier:
        _leave_out_new_part_year(old_period, {**read, **choices}, result)
        read = result.table  # so that what follows sees any last year that was set
    if "exposures" in choices:
        choices["exposures"] = _with_years(choices["exposures"], old_period, period_of({**read, **choices}))
    claims = _drop_what_is_refused(choices, read, result)
    if "status_column" in result.dropped and "status_column" not in read:
        for key in ("development", "open_values"):  # factors for the open claims must not pass to all the claims
            if key in choices:
                result.drop(key, choices.pop(key), "without the status column, the open claims are not known")
        claims = _drop_what_is_refused(choices, read, result)
    result.kept += choices
    result.table = FrozenTable({**result.table, **choices})

    if replaced and result.kept:
        result.notes += _other_business_notes(replaced, claims)
        result.notes += _new_value_notes(replaced, claims)
        if claims.period and "years" in replaced:
            result.notes += _first_and_last_year_notes(replaced, claims, result.kept)
            replaced_period = old_period if replaced is earlier else period_of(replaced)
            result.notes += _part_year_notes(replaced_period, claims.period, result)
            result.notes += _later_year_notes(replaced_period, claims.period, result)
            result.notes += _by_age_notes(replaced_period, claims.period, result)
    return result


def _leave_out_new_part_year(old_period: range, table: Mapping[str, Any], result: Carried) -> None:
    """End the period a year earlier, if the new claims run only some months into a year that is new.

    A few months that counted as a year would lower the count, and would move every figure by age on to another year.
    """
    claims = None if "last_year" in table or not old_period else bare_claims(table)
    if claims is None or not claims.period or claims.period[-1] <= old_period[-1]:
        return
    if month := end_of_part_year(claims):
        year = claims.period[-1]
        left_out = counted(int(np.count_nonzero(claims.years_of_all_claims == year)), "claim")
        result.table = result.table.edited(("last_year",), year - 1)
        text = (
            f"The file ends in {month} {year}, so {year} is incomplete. The fit leaves out that year ({left_out}) and "
            f"ends with {year - 1}. You can change the last year under Prepare."
        )
        result.notes.append(_note(text, "last_year"))


def _drop_what_the_file_lacks(choices: dict[str, Any], read: FrozenTable, result: Carried) -> None:
    """Take out of the choices those that need dates or columns which the new claims do not have."""
    for key in _NEED_DATES:
        if key in choices and "years" not in read:
            result.drop(key, choices.pop(key), "the new claims have no dates")
    for key in (choice.name for choice in (*BY_COLUMN, STATUS_COLUMN)):
        if key in choices and choices[key] not in read.get("columns", {}):
            name = choices.pop(key)
            result.drop(key, name, f"the new claims have no column {quoted(name)}")


def _narrow_filters(choices: dict[str, Any], read: FrozenTable, result: Carried) -> None:
    """Take out of the filters among the choices any value that the new claims do not have."""
    new_columns = read.get("columns", {})
    filters_of_reader = read.get("where", {})
    filters = choices.pop("where", {})
    applying = {}
    for name, wanted in filters.items():
        if name in filters_of_reader:
            continue
        values = wanted if isinstance(wanted, tuple) else (wanted,)
        column = columns.coded(new_columns.get(name, ()))
        if present := [value for value in values if column.code_of(value) is not None]:
            applying[name] = present
        if absent := [quoted(value) for value in values if value not in present]:
            result.dropped["where"] = filters
            lacking = "such rows" if name in new_columns else "such column"
            text = (
                f"Not kept for the new file: your filter for {listed(absent)} in the column {quoted(name)}. The new "
                f"claims have no {lacking}."
            )
            result.notes.append(_note(text, "where"))
    if applying:
        choices["where"] = {**applying, **filters_of_reader}


def _with_years(exposures: Any, old_period: range, new_period: range) -> Any:
    """Return a plain list of exposures as rows of a year and its exposure, if the period has changed.

    Otherwise the figures would slide onto other years. Exposures in any other form are returned as they are.
    """
    is_plain_list = isinstance(exposures, tuple) and not has_years(exposures)
    if not is_plain_list or old_period == new_period or len(exposures) != len(old_period):
        return exposures
    return [[year, exposure] for year, exposure in zip(old_period, exposures, strict=True)]


def _drop_what_is_refused(choices: dict[str, Any], read: FrozenTable, result: Carried) -> Claims:
    """Take out of the choices those that are invalid for the new claims, and return the claims under the others.

    An index or exposures that only lack some years stay among the choices, for the user to complete.
    """
    tried = dict(choices)
    while True:
        try:
            return Claims.read(FrozenTable({**read, **tried}))
        except ModelError as error:
            if not tried:
                raise
            # Blame the choice that the error names or, if it names none, the last.
            key = next((str(key) for key in place_of(error)[:1] if key in tried), list(tried)[-1])
            value = tried.pop(key)
            if not isinstance(error, MissingYears):
                result.drop(key, choices.pop(key), f"the setting does not work with the new claims ({cause_of(error)})")
            elif {row[0] for row in value}.isdisjoint(period_of({**read, **tried})):
                result.drop(key, choices.pop(key), "it covers none of the years of the new claims")
            else:
                tried.pop(_DEPENDENT_CHOICE[key], None)  # it cannot be judged until those years are given


def _other_business_notes(replaced: Mapping[str, Any], claims: Claims) -> list[Note]:
    """Return a warning if hardly any of the earlier amounts come again."""
    amounts = as_array(replaced["amounts"])
    sampled = amounts[:: amounts.size // _MOST_SAMPLED + 1]
    if np.isin(sampled, claims.amounts).mean() >= _LEAST_RECURRING_SHARE:
        return []
    return [_note(_OTHER_BUSINESS)]


def _new_value_notes(replaced: Mapping[str, Any], claims: Claims) -> list[Note]:
    """Return a note for each kept list of values that passes over values which the earlier file did not have.

    A filter leaves such rows out, and the list of the statuses that mean open takes them as closed.
    """
    notes = []
    for name, wanted in claims.where.items():
        if name in replaced.get("where", {}) and (new := _new_values(replaced, claims, name, wanted)):
            text = f"The filter on {name} leaves out values that are new in this file: {listed(new)}."
            notes.append(_note(text, "where"))
    if (status := claims.status_column) and claims.open_values:
        new = [value for value in _new_values(replaced, claims, status, claims.open_values) if not says_closed(value)]
        if new:
            text = f"These values of {status} are new in this file, and count as closed: {listed(new)}."
            notes.append(_note(text, "open_values", "status_column"))
    return notes


def _new_values(replaced: Mapping[str, Any], claims: Claims, name: str, chosen: Sequence[Any]) -> list[str]:
    """Return the values in the column of this name that are neither in the earlier file nor among those `chosen`."""
    known = columns.coded([*columns.coded(replaced.get("columns", {}).get(name, ())).labels, *chosen])
    labels = columns.coded(claims.columns[name]).labels
    return [label or columns.BLANK for label in labels if known.code_of(label) is None]


def _by_age_notes(old_period: range, period: range, result: Carried) -> list[Note]:
    """Return notes on the kept lists by age, since the claims of another file are at another stage."""
    keys = [key for key in (DEVELOPMENT.name, REPORTED.name) if key in result.kept]
    if not keys:
        return []
    names = " and the ".join(CHOICE_NAMES[key] for key in keys)
    text = f"The {names} were set for the earlier file. Check them under Development, or update them there."
    notes = [_note(text, *keys)]
    if old_period and period[-1] != old_period[-1]:
        text = f"Development age 0 now means {period[-1]}, and no longer {old_period[-1]}."
        notes.append(_note(text, *keys, "last_year"))
    return notes


def _first_and_last_year_notes(replaced: Mapping[str, Any], claims: Claims, kept: Sequence[str]) -> list[Note]:
    """Return notes on a kept first or last year that leaves out new years, or takes in years that the file lacks."""
    assert claims.years is not None
    years = claims.years
    period = claims.period
    old_years = as_array(replaced["years"]).astype(int)

    def notes_on(key: str, year: int, left_out: Array, vanished: Array) -> list[Note]:
        """`left_out` has the year of each new row beyond this end, and `vanished` of each old row that is gone."""
        notes = []
        opening = f"The {CHOICE_NAMES[key]} is still {year}"
        if left_out.size:
            names = listed([str(new_year) for new_year in np.unique(left_out)])
            notes.append(_note(f"{opening}, which leaves out {counted(left_out.size, 'row')} of {names}.", key))
        if empty := [str(old_year) for old_year in np.unique(vanished).tolist() if old_year in period]:
            text = f"{opening}, so {listed(empty)} would count as free of claims. The earlier file had claims then."
            notes.append(_note(text, key))
        return notes

    notes = []
    if "first_year" in kept:
        left_out = years[years < min(period[0], old_years.min())]
        notes += notes_on("first_year", period[0], left_out, vanished=old_years[old_years < years.min()])
    if "last_year" in kept:
        left_out = years[years > period[-1]]
        if left_out.size <= np.count_nonzero(old_years > period[-1]):  # the user has left those out already
            left_out = left_out[:0]
        notes += notes_on("last_year", period[-1], left_out, vanished=old_years[old_years > years.max()])
    return notes


def _part_year_notes(old_period: range, period: range, result: Carried) -> list[Note]:
    """Return a warning if the earlier claims ended in a part year, whose exposure the new claims may have outgrown."""
    if "exposures" not in result.kept or not old_period or old_period[-1] not in period:
        return []
    exposures = result.table["exposures"]
    if has_years(exposures):
        exposures = [exposure for year, exposure in sorted(exposures) if year in old_period]
    if not ends_in_part_year(exposures):
        return []
    amount = choice_text("exposures", exposures[-1])
    year = old_period[-1]

    def exposure_of_the_year(table: Mapping[str, Any]) -> object:
        rows = table.get("exposures", ())
        if not has_years(rows):
            rows = zip(period_of(table), rows, strict=False) if isinstance(rows, tuple) else ()
        return dict(rows).get(year)

    text = f"The exposure of {year} is still {amount}, which seems to cover only part of the year. Update it."
    return [Note(text, exposure_of_the_year)]


def _later_year_notes(old_period: range, period: range, result: Carried) -> list[Note]:
    """Return notes on the kept indexing and exposures, if the period now ends in another year."""
    if not old_period or period[-1] == old_period[-1]:
        return []
    table = result.table
    notes = []
    if "as_at" in result.kept:
        text = f"The claims are still indexed to {table['as_at']}. Check that this is the year you are modelling."
        notes.append(_note(text, "as_at", "last_year"))
    elif "inflation" in result.kept or "index" in result.kept:
        text = f"The claims are now indexed to {period[-1]}, instead of {old_period[-1]}."
        notes.append(_note(text, "as_at", "last_year", needs=("inflation", "index")))
    if "forecast_exposure" in result.kept:
        forecast = choice_text("forecast_exposure", table["forecast_exposure"])
        text = f"The forecast exposure is still {forecast}. Check that it is right for the year you are modelling."
        notes.append(_note(text, "forecast_exposure"))
    elif "exposures" in result.kept:
        text = f"The claim count is now fitted for the exposure of {period[-1]}, instead of {old_period[-1]}."
        notes.append(_note(text, "forecast_exposure", "last_year", needs=("exposures",)))
    return notes
