"""Edits to a study that need to know what its parts mean."""

from __future__ import annotations

import csv
import io
import math
from collections.abc import Callable, Mapping, Sequence
from typing import Any

from engine.core.frozen import FrozenTable
from engine.core.parameters import read
from engine.errors import ModelError, quoted, unknown
from engine.model.catalogue import Catalogue, Entry
from engine.model.frequency import FREQUENCIES, read_frequency
from engine.model.severity import SEVERITIES, Severity, read_severity
from engine.numerics import limits_allowed
from engine.study import FORMAT, MAX_RISKS, Risk, Study

NEW_RISK = FrozenTable({"frequency": FREQUENCIES["poisson"].example(), "severity": SEVERITIES["lognormal"].example()})
NEW_STUDY = FrozenTable({"format": FORMAT, "risk": [NEW_RISK]})


def law_of(catalogue: Catalogue, table: Any) -> Any:
    return read_frequency(table) if catalogue is FREQUENCIES else read_severity(table)


@limits_allowed
def retyped(catalogue: Catalogue, table: Mapping[str, Any], entry: Entry) -> dict[str, Any]:
    """The same distribution typed another way. Values that do not exist, such as an infinite mean, are left empty."""
    kept = {key: table[key] for key in ("family", *(modifier.name for modifier in catalogue.modifiers)) if key in table}
    try:
        family, values, _ = catalogue.read(table)
        if entry.recover:
            built = family.build(**values)
            values = dict(entry.recover(built if hasattr(built, "moments") else Severity.of(built)))
        values = {name: float(f"{value:.12g}") for name, value in values.items() if math.isfinite(value)}
    except ModelError:
        values = {}
    return kept | {
        p.name: values.get(p.name, "" if p.example is None or entry.recover else p.example) for p in entry.parameters
    }


def with_family(catalogue: Catalogue, table: Mapping[str, Any], name: str) -> dict[str, Any]:
    """Another family, with the same mean and standard deviation where it can have them."""
    family = catalogue[name]
    try:
        moments = law_of(catalogue, table).moments
        known = {"mean": moments.mean, "sd": moments.sd, "variance": max(moments.variance, 2 * moments.mean), "cv": 0.3}
        entry = next(entry for entry in family.entries if all(p.name in known for p in entry.parameters))
        values = read({p.name: known[p.name] for p in entry.parameters}, entry.parameters)
        found = {"family": name} | {
            k: float(f"{v:.4g}") for k, v in (entry.convert(**values) if entry.convert else values).items()
        }
        law_of(catalogue, found)
    except (ModelError, StopIteration, ArithmeticError):
        return family.example()
    return found


def with_component(mixture: FrozenTable, add: bool) -> FrozenTable:
    """A mixture with one component more or fewer, and weights that still add up to 1."""
    components = [*mixture["components"], mixture["components"][-1]] if add else list(mixture["components"][:-1])
    old = mixture.get("weights")
    if not isinstance(old, tuple) or len(old) != len(mixture["components"]):
        weights = [1 / len(components)] * len(components)
    else:
        weights = [*old[:-1], old[-1] / 2, old[-1] / 2] if add else [*old[:-2], round(old[-2] + old[-1], 15)]
    return mixture.edited(("components",), components).edited(("weights",), weights)


def _round(value: float) -> float:
    return float(f"{value:.2g}") if 1e-90 < value < 1e90 else 1.0


@limits_allowed
def next_layer(risk: Risk, stop_loss: bool) -> dict[str, float]:
    """A layer that sits on top of the existing ones, at a size that suits the risk."""
    compound, same = risk.compound, [layer for layer in risk.layers if layer.stop_loss == stop_loss]
    if stop_loss:
        tops = [layer.annual_deductible + layer.annual_limit for layer in same]
        start = max((top for top in tops if top < math.inf), default=_round(1.5 * compound.moments.mean))
        return {"annual_deductible": start, "annual_limit": _round(start)}
    usual = _round(float(compound.severity.isf(compound.severity.positive_mass / (2 + compound.claims))))
    start = max((layer.attachment + layer.limit for layer in same if layer.limit < math.inf), default=usual)
    return {"attachment": start, "limit": _round(2 * start)}


def first_ruin_question(risk: Risk) -> dict[str, Any]:
    claim = _round(risk.compound.severity.moments.mean)
    return {"loading": 0.2, "capitals": [0, _round(10 * claim), _round(100 * claim)], "targets": [0.005]}


def first_waiting_time(risk: Risk) -> dict[str, Any]:
    """More regular than Poisson arrivals, at about the same rate."""
    return {"family": "gamma", "shape": 2, "scale": _round(0.5 / (risk.compound.frequency.moments.mean or 1))}


def unused_name(wanted: str, risks: Sequence[Mapping[str, Any]]) -> str:
    taken = {risk.get("name") for risk in risks}
    return next(name for k in range(1, len(risks) + 2) if (name := wanted[:480] + f" {k}" * (k > 1)) not in taken)


def with_risks(study: FrozenTable, risks: Sequence[Any], origins: Sequence[int | None]) -> FrozenTable:
    """Replace the risks. `origins` gives each one's old place, so that a correlation matrix follows them."""
    place = ("total", "dependence", "correlation")
    old = study.at(place)
    if isinstance(old, tuple):
        matrix = [[0.0 if i is None or j is None else study.at((*place, i, j), 0.0) for j in origins] for i in origins]
        for k, row in enumerate(matrix):
            row[k] = 1.0
        study = study.edited(place, matrix)
    return study.edited(("risk",), list(risks))


def pasted_risks(text: str, number: Callable[[str], float]) -> list[FrozenTable]:
    """Risks from spreadsheet cells. The headings are name, frequency, severity and the parameters' names.

    A parameter belongs to the family column on its left. `number` reads one cell in the user's locale.
    """
    separator = next((mark for mark in "\t;" if mark in text), ",")
    try:
        rows = [
            [cell.strip() for cell in row] for row in csv.reader(io.StringIO(text[:5_000_000]), delimiter=separator)
        ]
    except csv.Error as error:
        raise ModelError(f"the pasted text is not a table ({error})") from None
    rows = [row for row in rows if any(row)]
    headings = [_key(cell) for cell in rows[0]] if rows else []
    if len(rows) < 2 or not {"frequency", "severity"} <= set(headings):
        raise ModelError(
            "paste a heading row and then one row for each risk, such as: name, frequency, mean, severity, mu, sigma"
        )
    if len(rows) > MAX_RISKS + 1:
        raise ModelError(f"there are {len(rows) - 1:,} rows; the limit is {MAX_RISKS:,} risks")
    risks = []
    for line, row in enumerate(rows[1:], 2):
        try:
            risk = _risk(headings, row, number)
            Study({"format": FORMAT, "risk": [risk]})
        except ModelError as error:
            raise ModelError(f"row {line}: {str(error).removeprefix('risk 1, ')}") from None
        risks.append(FrozenTable(risk))
    return risks


def _key(text: str) -> str:
    return text.lower().replace(" ", "_").replace("-", "_")


def _risk(headings: Sequence[str], row: Sequence[str], number: Callable[[str], float]) -> dict[str, Any]:
    risk: dict[str, Any] = {}
    part = None
    if any(row[len(headings) :]):
        raise ModelError("has more cells than there are headings")
    for heading, cell in zip(headings, row, strict=False):
        if heading in ("name", "risk"):
            risk["name"] = cell
        elif heading in ("frequency", "severity"):
            labels = {
                _key(family.label): family.name for family in (FREQUENCIES if heading == "frequency" else SEVERITIES)
            }
            part = risk[heading] = {"family": labels.get(_key(cell), _key(cell))}
        elif cell:
            target = risk.setdefault("policy", {}) if heading in ("deductible", "limit", "share", "inflation") else part
            if target is None:
                raise ModelError(unknown("heading", heading, ["name", "frequency", "severity"]))
            try:
                target[heading] = number(cell)
            except ValueError:
                raise ModelError(f"{heading} must be a number, not {quoted(cell)}") from None
    return risk
