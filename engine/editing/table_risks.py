"""Puts a table into a study as a risk's model, or takes it out.

A file may hold several lines of business. `lines` then has each one's table under its name, and each becomes a risk.
Those of a year loss table share one `set`, so that they have the same year. The study being edited, the draft, is
immutable and may be invalid, so each function makes a new one.
"""

from __future__ import annotations

import re
from collections.abc import Collection, Mapping, Sequence
from dataclasses import dataclass, field, replace
from itertools import count
from pathlib import PurePath
from typing import Any

from engine.core.frozen import FrozenTable
from engine.editing.risks import NEW_RISK, NEW_STUDY, risk_names, unused_name, with_name, with_risks
from engine.errors import ModelError
from engine.model.policy import LAWS
from engine.model.tables import TABLES, table_key
from engine.model.tables.curve import KIND, LOSSES, OCCURRENCE, RETURN_PERIODS, ExceedanceCurve
from engine.model.tables.events import Events
from engine.model.tables.table import SOURCE
from engine.model.tables.years import SET, YEAR_COUNT, YearLossTable

Lines = Mapping[str, FrozenTable]

_EXAMPLE_CURVE = {
    KIND.name: OCCURRENCE,
    RETURN_PERIODS.name: [10, 50, 100, 250, 1000],
    LOSSES.name: [2_000_000, 8_000_000, 12_000_000, 20_000_000, 35_000_000],
}
_LONGEST_SET = 60  # characters of a file's name that name a set or a risk
_CATASTROPHES = (YearLossTable.key, ExceedanceCurve.key, Events.key)
# Words in a file's name that tell its format, and nothing about the risk.
_FORMAT_WORDS = re.compile(
    r"(?:year|period|event|loss|losse|table|curve|exceedance|sampled|both|data|output|export|result|book|sheet|copy"
    r"|ylt|yelt|plt|splt|elt|ept|ep|oep|aep|v)s?",
    re.IGNORECASE,
)


def _default_name(kind: str, risk: FrozenTable) -> str:
    """Return a name for a risk with this kind of table: its catastrophe file's if that says something, or the kind."""
    file = re.match(r"(.+)\.[a-z]{3,4}\b", str(risk.at((kind, SOURCE.name), "")), re.IGNORECASE)
    name = " ".join(re.sub(r"[-_]", " ", file[1]).split())[:_LONGEST_SET].strip() if file else ""
    if kind in _CATASTROPHES and not all(map(_FORMAT_WORDS.fullmatch, re.findall(r"[^\W\d]+", name))):
        return name[0].upper() + name[1:]
    return TABLES[kind].label


def example_table(kind: str) -> FrozenTable:
    """Return a small table of this kind, for the user to type over."""
    if kind == ExceedanceCurve.key:
        return FrozenTable(_EXAMPLE_CURVE)
    settings = {p.name: p.example for p in TABLES[kind].settings if p.absent is None}
    return FrozenTable(settings | {p.name: [p.example] for p in TABLES[kind].columns if p.absent is None})


def risks_of_lines(kind: str, lines: Lines, taken_sets: Collection[object] = ()) -> list[FrozenTable]:
    """Return a risk for each line. If there are several, they have names, and any set of theirs is a new one."""
    if len(lines) == 1:
        return [FrozenTable({kind: table}) for table in lines.values()]
    shared = {}
    if kind == YearLossTable.key:
        stem = PurePath(next(iter(lines.values())).get(SOURCE.name, "")).stem[:_LONGEST_SET].strip() or "Years"
        names = (f"{stem} {number}" if number > 1 else stem for number in count(1))
        shared = {SET.name: next(name for name in names if name not in taken_sets)}
    return [FrozenTable({"name": name, kind: {**table, **shared}}) for name, table in lines.items()]


@dataclass(frozen=True)
class Placement:
    """Where the lines of one file stand in a study, and the `draft` that has them.

    `risks` has the index of each line's risk, by the line's name. `replaced` has by index those of them that were there
    before, as they then were. The others were added, unless the lines `are_the_study`.
    """

    draft: FrozenTable
    risks: Mapping[str, int]
    replaced: Mapping[int, FrozenTable] = field(default_factory=dict)
    are_the_study: bool = False


def as_study(kind: str, lines: Lines) -> Placement:
    """Make a new study whose only risks are these lines."""
    risks = [{"name": _default_name(kind, risk), **risk} for risk in risks_of_lines(kind, lines)]
    indices = {name: index for index, name in enumerate(lines)}
    return Placement(NEW_STUDY.edited(("risk",), risks), indices, are_the_study=True)


def as_new_risks(draft: FrozenTable, kind: str, lines: Lines) -> Placement:
    """Add a risk for each line, after the draft's own."""
    indices = {name: index for index, name in enumerate(lines, len(draft["risk"]))}
    for risk in risks_of_lines(kind, lines, _sets_in(draft["risk"])):
        name = unused_name(risk.get("name") or _default_name(kind, risk), draft)
        risks = draft["risk"]
        draft = with_risks(draft, [*risks, {**risk, "name": name}], [*range(len(risks)), None])
    return Placement(draft, indices)


def in_place(draft: FrozenTable, index: int, kind: str, lines: Lines) -> Placement:
    """Make one line the model of the risk at an index.

    Several lines are a newer run of a model, if each has the name of a risk that is a year loss table or a curve. They
    then replace those tables. Otherwise they are added, so that a line's catastrophes never replace its other claims.
    """
    tables = {
        name: k
        for k, name in enumerate(risk_names(draft))
        if table_key(draft["risk"][k]) in (YearLossTable.key, ExceedanceCurve.key)
    }
    if len(lines) > 1 and not lines.keys() <= tables.keys():
        return as_new_risks(draft, kind, lines)
    indices = {name: tables[name] if len(lines) > 1 else index for name in lines}
    replaced = {k: draft["risk"][k] for k in indices.values()}
    return Placement(_with_tables(draft, indices, kind, lines), indices, replaced)


def read_again(draft: FrozenTable, earlier: Placement, kind: str, lines: Lines) -> Placement:
    """Put another reading of a file where the `earlier` one stands. Edits to the rest of the draft are kept."""
    if len(lines) == len(earlier.risks) == 1 or lines.keys() == earlier.risks.keys():
        indices = earlier.risks if len(lines) > 1 else dict(zip(lines, earlier.risks.values(), strict=True))
        return replace(earlier, draft=_with_tables(draft, indices, kind, lines), risks=indices)
    if earlier.are_the_study:
        return as_study(kind, lines)
    if len(earlier.replaced) == 1:
        return in_place(_undone(draft, earlier), next(iter(earlier.replaced)), kind, lines)
    return as_new_risks(_undone(draft, earlier), kind, lines)


def beside_the_replaced(draft: FrozenTable, earlier: Placement) -> Placement:
    """Bring back the risks that the lines replaced, and add the lines' tables, as they now are, as new risks."""
    risks = {name: draft["risk"][index] for name, index in earlier.risks.items()}
    kind = table_key(next(iter(risks.values())))
    assert kind
    return as_new_risks(_undone(draft, earlier), kind, {name: risk[kind] for name, risk in risks.items()})


def _undone(draft: FrozenTable, earlier: Placement) -> FrozenTable:
    """Return the draft with the replaced risks back, and without the added ones. A name that was typed since stays."""
    for index, old in earlier.replaced.items():
        name = risk_names(draft)[index]
        old_kind = table_key(old)
        was_named_after_its_kind = old_kind and old.get("name") == TABLES[old_kind].label
        draft = draft.edited(("risk", index), {**old, "name": draft["risk"][index].get("name")})
        if was_named_after_its_kind and name == risk_names(earlier.draft)[index]:
            draft = with_name(draft, index, old["name"])
    added = set(earlier.risks.values()) - earlier.replaced.keys()
    kept = [index for index in range(len(draft["risk"])) if index not in added]
    return with_risks(draft, [draft["risk"][index] for index in kept], kept) if added else draft


def _with_tables(draft: FrozenTable, indices: Mapping[str, int], kind: str, lines: Lines) -> FrozenTable:
    """Return the draft with each line's table in the risk at the line's index."""
    others = [risk for index, risk in enumerate(draft["risk"]) if index not in indices.values()]
    for name, risk in zip(lines, risks_of_lines(kind, lines, _sets_in(others)), strict=True):
        draft = _with_table(draft, indices[name], kind, risk[kind])
    return draft


def _with_table(draft: FrozenTable, index: int, kind: str, table: FrozenTable) -> FrozenTable:
    """Return the draft with a table in place of one risk's model. Its name, premium, terms and layers stay.

    Any fit to its claims is marked as no longer in use. A risk that was named after its kind of table is renamed,
    in its covers too.
    """
    old = draft["risk"][index]
    risk = FrozenTable({**old, **dict.fromkeys((*LAWS, *TABLES)), kind: table})  # None removes a key
    if "claims" in risk:
        risk = risk.edited(("claims", "fitted"), None)
    draft = draft.edited(("risk", index), risk)
    old_kind = table_key(old)
    name = _default_name(kind, risk)
    if old_kind and old.get("name") == TABLES[old_kind].label != name:
        return with_name(draft, index, unused_name(name, draft))
    return draft


def without_table(risk: FrozenTable) -> FrozenTable:
    """Return a risk with the frequency and the severity of a new risk in place of its table."""
    return FrozenTable({**risk, **dict.fromkeys(TABLES), **NEW_RISK})


def _sets_in(risks: Sequence[FrozenTable]) -> set[object]:
    return {risk.at((YearLossTable.key, SET.name)) for risk in risks}


def with_year_count(study: FrozenTable, index: int, years: Any) -> FrozenTable:
    """Return the study with a new count of years in one risk's year loss table, and in all the others of its set.

    A count that is not valid goes into that one table only, so that the error is shown where it was typed.
    """
    risks = list(study["risk"])
    sets = [str(risk.at((YearLossTable.key, SET.name), "")).strip() for risk in risks]
    try:
        YEAR_COUNT.check(years)
        members = [k for k, name in enumerate(sets) if k == index or (name and name == sets[index])]
    except ModelError:
        members = [index]
    for k in members:
        risks[k] = risks[k].edited((YearLossTable.key, YEAR_COUNT.name), years)
    return study.edited(("risk",), risks)
