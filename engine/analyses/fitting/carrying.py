"""Carrying the choices made about a risk's claims over to newly read claims, and saying what became of each."""

from __future__ import annotations

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field
from typing import Any

import numpy as np

from engine.analyses.fitting import columns
from engine.analyses.fitting.choices import AFTER_FITTING, BY_COLUMN, CHOICE_NAMES, YEARS, choice_text, has_years
from engine.analyses.fitting.claims import Claims, MissingYears, period_of
from engine.analyses.fitting.exposures import ends_in_part_year
from engine.core.frozen import FrozenTable
from engine.core.parameters import as_array
from engine.distributions.summary import listed
from engine.errors import ModelError, cause_of, place_of, quoted
from engine.views.wording import counted

_NEED_DATES = ("first_year", "last_year", "inflation", "index", "as_at", "exposures", "forecast_exposure")
_DEPENDENT = {"exposures": "forecast_exposure", "index": "as_at"}  # the choice that rests on each
_SHARED = 0.1  # of the earlier amounts: if fewer come again, the file is likely to be of other claims
_SAMPLED = 2000  # earlier amounts that are looked for among the new


@dataclass(frozen=True)
class Note:
    """Something that the user should know. It holds until an edit changes what `basis` finds in the table of claims."""

    text: str
    basis: Callable[[Mapping[str, Any]], object]


def _note(text: str, *keys: str, needs: Sequence[str] = ()) -> Note:
    """Return a note that holds while these keys keep their values, and one of the keys that it `needs` is set."""
    return Note(text, lambda table: ([table.get(key) for key in keys], any(key in table for key in needs)))


@dataclass(eq=False)
class Carried:
    """The new `table` of claims, with the keys that were `kept`, the values that were `dropped`, and `notes`."""

    table: FrozenTable
    kept: list[str] = field(default_factory=list)
    dropped: dict[str, Any] = field(default_factory=dict)
    notes: list[Note] = field(default_factory=list)

    @property
    def summary(self) -> str:
        """A sentence that names the choices that were kept, if any were."""
        names = [f"the {CHOICE_NAMES[key]}" for key in self.kept]
        return f"Kept from before: {listed(names, len(names))}." if names else ""

    def notes_for(self, table: Mapping[str, Any]) -> list[str]:
        """Return the notes that still hold, now that the user has edited the claims into this table."""
        return [note.text for note in self.notes if note.basis(table) == note.basis(self.table)]

    def drop(self, key: str, value: Any, why: str) -> None:
        self.dropped[key] = value
        amount = f" ({choice_text(key, value)})" if isinstance(value, int | float) else ""
        self.notes.append(_note(f"Not kept: the {CHOICE_NAMES[key]}{amount}. {why[0].upper()}{why[1:]}.", key))


def lacking_years(table: Mapping[str, Any]) -> dict[str, list[int]]:
    """Return, under their keys, the years that the index and the exposures need and do not have."""
    keys = [key for key in ("index", "exposures") if has_years(table.get(key))]
    period = period_of(table) if keys else range(0)
    lacking = {}
    for key in keys:
        needed = set(period)
        if key == "index" and isinstance(as_at := table.get("as_at"), int) and as_at in YEARS:
            needed.add(as_at)
        if missing := sorted(needed - {row[0] for row in table[key]}):
            lacking[key] = missing
    return lacking


def still_needed(lacking: Mapping[str, Sequence[int]]) -> str:
    """Return a sentence that names the years that are lacking, if any are."""
    parts = [f"the {CHOICE_NAMES[key]} for {listed([str(year) for year in years])}" for key, years in lacking.items()]
    return f"Still needed: {', and '.join(parts)}." if parts else ""


def carried(earlier: Mapping[str, Any], read: FrozenTable, replaced: Mapping[str, Any] | None = None) -> Carried:
    """Return the claims just `read`, with every choice of the `earlier` table that still applies.

    A choice made in reading the file comes first. `replaced` is the table of another file, if this one replaces it.
    """
    found = Carried(FrozenTable({**read, **{key: earlier.get(key) for key in AFTER_FITTING}}))
    choices = {key: earlier[key] for key in CHOICE_NAMES if key in earlier}
    if not choices:
        return found
    for key in [key for key in choices if key in read and key != "where"]:
        if (value := choices.pop(key)) == read[key]:
            found.kept.append(key)
        elif replaced:
            found.drop(key, value, f"in reading the file, it was set to {quoted(read[key])}")
    _drop_what_the_file_lacks(choices, read, found)
    old_period = period_of(earlier)
    if "exposures" in choices:
        choices["exposures"] = _with_years(choices["exposures"], old_period, period_of({**read, **choices}))
    claims = _drop_what_is_refused(choices, read, found)
    found.kept += choices
    found.table = FrozenTable({**found.table, **choices})
    if replaced and found.kept:
        found.notes += _other_claims(replaced, claims)
        found.notes += _new_values(replaced, claims)
        if claims.period and "years" in replaced:
            found.notes += _years_at_the_ends(replaced, claims, found.kept)
            replaced_period = old_period if replaced is earlier else period_of(replaced)
            found.notes += _part_year(replaced_period, claims.period, found)
            found.notes += _later_year(replaced_period, claims.period, found)
    return found


def _drop_what_the_file_lacks(choices: dict[str, Any], read: FrozenTable, found: Carried) -> None:
    """Take out of the choices those that need dates, columns or values that are not in the new claims."""
    kept_columns = read.get("columns", {})
    for key in _NEED_DATES:
        if key in choices and "years" not in read:
            found.drop(key, choices.pop(key), "the new claims have no dates")
    for key in (choice.name for choice in BY_COLUMN):
        if key in choices and choices[key] not in kept_columns:
            name = choices.pop(key)
            found.drop(key, name, f"the new claims have no column {quoted(name)}")
    filters = choices.pop("where", {})
    applying = {}
    for name, wanted in filters.items():
        if name in read.get("where", {}):
            continue
        values = wanted if isinstance(wanted, tuple) else (wanted,)
        column = columns.coded(kept_columns.get(name, ()))
        if present := [value for value in values if column.code_of(value) is not None]:
            applying[name] = present
        if absent := [quoted(value) for value in values if value not in present]:
            found.dropped["where"] = filters
            lacking = "such rows" if name in kept_columns else "such column"
            text = f"Not kept: the filter for {name} {listed(absent)}. The new claims have no {lacking}."
            found.notes.append(_note(text, "where"))
    if applying:
        choices["where"] = {**applying, **read.get("where", {})}


def _with_years(exposures: Any, old_period: range, new_period: range) -> Any:
    """Return the exposures tied to the years for which they were given, if those are no longer the period."""
    is_plain_list = isinstance(exposures, tuple) and not has_years(exposures)
    if not is_plain_list or old_period == new_period or len(exposures) != len(old_period):
        return exposures
    return [[year, exposure] for year, exposure in zip(old_period, exposures, strict=True)]


def _drop_what_is_refused(choices: dict[str, Any], read: FrozenTable, found: Carried) -> Claims:
    """Take out of the choices those that the new claims refuse, and return the claims under the others.

    An index or exposures that only lack some years stay, for the user to complete.
    """
    tried = dict(choices)
    while True:
        try:
            return Claims.read(FrozenTable({**read, **tried}))
        except ModelError as error:
            if not tried:
                raise
            key = next((str(key) for key in place_of(error)[:1] if key in tried), list(tried)[-1])
            value = tried.pop(key)
            if not isinstance(error, MissingYears):
                found.drop(key, choices.pop(key), f"with the new claims it is refused: {cause_of(error)}")
            elif {row[0] for row in value}.isdisjoint(period_of({**read, **tried})):
                found.drop(key, choices.pop(key), "none of its years is among those of the new claims")
            else:
                tried.pop(_DEPENDENT[key], None)  # which cannot be judged until those years are given


def _other_claims(replaced: Mapping[str, Any], claims: Claims) -> list[Note]:
    """Return a warning if hardly any of the earlier amounts come again."""
    amounts = as_array(replaced["amounts"])
    if np.isin(amounts[:: amounts.size // _SAMPLED + 1], claims.amounts).mean() >= _SHARED:
        return []
    return [_note("Few of the earlier amounts are in this file. If it is of other business, clear the kept choices.")]


def _new_values(replaced: Mapping[str, Any], claims: Claims) -> list[Note]:
    """Return a note for each filter that leaves out values which the earlier file did not have."""
    notes = []
    for name, wanted in claims.where.items():
        if name not in replaced.get("where", {}):
            continue
        seen = columns.coded([*columns.coded(replaced["columns"].get(name, ())).labels, *wanted])
        labels = columns.coded(claims.columns[name]).labels
        if new := [label or columns.BLANK for label in labels if seen.code_of(label) is None]:
            text = f"The filter on {name} leaves out values that are new in this file: {listed(new)}."
            notes.append(_note(text, "where"))
    return notes


def _years_at_the_ends(replaced: Mapping[str, Any], claims: Claims, kept: Sequence[str]) -> list[Note]:
    """Return notes on a kept first or last year that leaves out new years, or takes in years that the file lacks."""
    assert claims.years is not None
    years, period = claims.years, claims.period
    old_years = as_array(replaced["years"]).astype(int)
    notes = []
    for key, year, left_out, lacking in (
        ("first_year", period[0], years[years < min(period[0], old_years.min())], old_years[old_years < years.min()]),
        ("last_year", period[-1], years[years > max(period[-1], old_years.max())], old_years[old_years > years.max()]),
    ):
        if key not in kept:
            continue
        still = f"The {CHOICE_NAMES[key]} is still {year}"
        if left_out.size:
            names = listed([str(each) for each in np.unique(left_out)])
            notes.append(_note(f"{still}, which leaves out {counted(left_out.size, 'row')} of {names}.", key))
        if empty := [str(each) for each in np.unique(lacking).tolist() if each in period]:
            text = f"{still}, so {listed(empty)} would count as free of claims. The earlier file had claims then."
            notes.append(_note(text, key))
    return notes


def _part_year(old_period: range, period: range, found: Carried) -> list[Note]:
    """Return a warning if the earlier claims ended in a part year, whose exposure the new claims may have outgrown."""
    if "exposures" not in found.kept or not old_period or old_period[-1] not in period:
        return []
    exposures = found.table["exposures"]
    if has_years(exposures):
        exposures = [exposure for year, exposure in sorted(exposures) if year in old_period]
    if not ends_in_part_year(exposures):
        return []
    amount = choice_text("exposures", exposures[-1])
    year = old_period[-1]

    def exposure_of_the_year(table: Mapping[str, Any]) -> object:
        given = table.get("exposures", ())
        if not has_years(given):
            given = zip(period_of(table), given, strict=False) if isinstance(given, tuple) else ()
        return dict(given).get(year)

    text = f"The exposure of {year} is still {amount}, which looks like a part year's. Bring it up to date."
    return [Note(text, exposure_of_the_year)]


def _later_year(old_period: range, period: range, found: Carried) -> list[Note]:
    """Return what the kept index and exposures do, if the period now ends in another year."""
    if not old_period or period[-1] == old_period[-1]:
        return []
    table = found.table
    notes = []
    if "as_at" in found.kept:
        text = f"The as-at year is still {table['as_at']}, though the claims now run to {period[-1]}."
        notes.append(_note(text, "as_at", "last_year"))
    elif "inflation" in found.kept or "index" in found.kept:
        text = f"The claims are now indexed to {period[-1]}, where they were indexed to {old_period[-1]}."
        notes.append(_note(text, "as_at", "last_year", needs=("inflation", "index")))
    if "forecast_exposure" in found.kept:
        forecast = choice_text("forecast_exposure", table["forecast_exposure"])
        text = f"The forecast exposure is still {forecast}. Check that it is that of the year to come."
        notes.append(_note(text, "forecast_exposure"))
    elif "exposures" in found.kept:
        text = f"The count is now fitted for the exposure of {period[-1]}, and not that of {old_period[-1]}."
        notes.append(_note(text, "forecast_exposure", "last_year", needs=("exposures",)))
    return notes
