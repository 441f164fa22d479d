"""Checks a study's table, and reads what it holds."""

from __future__ import annotations

from collections.abc import Sequence
from typing import Any

from engine.analyses.base import Analysis
from engine.analyses.contents import LABELS, Contents, Risk, model_of
from engine.analyses.registry import OF_RISKS, OF_STUDY
from engine.core.frozen import FrozenTable
from engine.core.parameters import Parameter, read, read_part
from engine.core.progress import shared
from engine.distributions.effort import DIGITS, Effort
from engine.distributions.question import AMOUNTS, LEVELS, Question
from engine.errors import ModelError, quoted, within
from engine.methods.registry import read_method
from engine.model.factors import Factor, read_factors, read_weights
from engine.model.policy import COMPOUND_KEYS, read_risk_model
from engine.model.tables import table_key

FORMAT = 1
MAX_RISKS = 2000

NAME = Parameter("name", "Name", kind="text", absent="numbered")

_RISK_KEYS = list(dict.fromkeys([*COMPOUND_KEYS, *(key for analysis in OF_RISKS for key in analysis.keys)]))
_STUDY_KEYS = ["format", "risk", "method", "report", *(key for analysis in OF_STUDY for key in analysis.keys)]


def read_contents(table: FrozenTable, previous: Contents | None = None) -> Contents:
    _check_format(table.get("format"))
    labels = read(table, LABELS, also=_STUDY_KEYS)
    with within("factor"):
        factors = read_factors(table.get("factor", ()))
    risks = _read_risks(table.get("risk", ()), factors, previous.risks if previous else ())
    setup, digits = read_part(table, "method", read_method)
    asked = read_part(table, "report", lambda part: read(part, [LEVELS, AMOUNTS]))
    question = Question(
        asked["levels"], asked["amounts"], Effort(digits, patient=DIGITS.name in table.get("method", ()))
    )
    return Contents(table, factors, risks, setup, question, _inputs(table, OF_STUDY), **labels)


def _check_format(version: Any) -> None:
    if version is None:
        raise ModelError(f"is missing; a study begins with format = {FORMAT}", "format")
    if isinstance(version, bool) or not isinstance(version, int) or version < 1:
        raise ModelError(f"must be {FORMAT}, not {quoted(version)}", "format")
    if version > FORMAT:
        raise ModelError(f"{quoted(version)} is from a newer Tailsum; this one reads format {FORMAT}", "format")


def _read_risks(tables: Any, factors: Sequence[Factor], earlier: Sequence[Risk]) -> tuple[Risk, ...]:
    """A risk that has not changed is the earlier one itself, so that its results can be kept."""
    if not isinstance(tables, tuple) or not tables:
        raise ModelError("the study needs at least one [[risk]], written with double brackets", "risk")
    if len(tables) > MAX_RISKS:
        raise ModelError(f"there are {len(tables):,} risks; the limit is {MAX_RISKS:,}", "risk")
    known, risks = {(risk.table, risk.name, risk.multipliers): risk for risk in earlier}, []
    models = {risk.model: risk.make for risk in earlier if table_key(risk.table)}  # which are slow to make
    for index, table in enumerate(tables):
        with within("risk", index):
            name = read(table, [NAME], also=_RISK_KEYS)["name"] or f"Risk {index + 1}"
            own = table, name, read_part(table, "factors", lambda weights: read_weights(weights, factors))
            if (risk := known.get(own)) is None:
                make = models.get(model_of(table, own[2])) or shared(read_risk_model(table, *own[2]))
                risk = Risk(*own, make, _inputs(table, OF_RISKS))
            risks.append(risk)
    return tuple(risks)


def _inputs(table: FrozenTable, analyses: Sequence[Analysis[Any, Any]]) -> dict[object, Any]:
    return {analysis: given for analysis in analyses if (given := analysis.read(table)) is not None}
