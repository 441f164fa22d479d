"""Checking a study's table, as it comes from a study file or from the window, and turning it into `Contents`.

The keys of the model, the method and the report are read here. Each analysis in the registry reads its own. Anything
wrong raises a `ModelError` that names the key. Nothing slow is computed, since this runs after every edit.
"""

from __future__ import annotations

from collections.abc import Callable, Sequence
from typing import Any, NamedTuple

from engine.analyses.base import Analysis
from engine.analyses.contents import LABELS, Contents, Risk, model_of, risk_name, without_reasons
from engine.analyses.fitting.posterior import posterior_of
from engine.analyses.migration import FORMAT, migrated
from engine.analyses.registry import OF_RISKS, OF_STUDY
from engine.core.frozen import FrozenTable
from engine.core.parameters import Parameter, read, read_part
from engine.core.progress import computed_once
from engine.distributions.effort import DIGITS, Effort
from engine.distributions.question import AMOUNTS, LEVELS, Question
from engine.errors import ModelError, quoted, within
from engine.methods.registry import read_method
from engine.model.annual import ANNUAL_KEYS, read_annual
from engine.model.factors import Factor, Multiplier, read_factors, read_weights
from engine.model.inflated import AnyCompound
from engine.model.policy import COMPOUND_KEYS, read_risk_model
from engine.model.premium import PREMIUM_KEYS, read_premium
from engine.model.settlement import SETTLEMENT
from engine.model.tables import table_key
from engine.model.tables.sets import check_counts
from engine.model.uncertain.laws import NONE_UNCERTAIN, UncertainParameters
from engine.model.uncertain.reading import UNCERTAIN, Uncertainty, read_uncertainty

# The most risks in one study.
MAX_RISKS = 2000

NAME = Parameter("name", "Name", kind="text", absent="numbered")

# The keys that a risk may have besides its name, and that a study may have besides its labels.
_RISK_KEYS = list(
    dict.fromkeys(
        [
            *COMPOUND_KEYS,
            UNCERTAIN,
            *ANNUAL_KEYS,
            *PREMIUM_KEYS,
            SETTLEMENT,
            *(key for analysis in OF_RISKS for key in analysis.keys),
        ]
    )
)
_STUDY_KEYS = ["format", "risk", "method", "report", *(key for analysis in OF_STUDY for key in analysis.keys)]


def read_contents(table: FrozenTable, previous: Contents | None = None) -> Contents:
    """Check a study's table, and bring it to today's format. Risks unchanged since a `previous` version are reused."""
    _check_format(table.get("format"))
    table = migrated(table)
    labels = read(table, LABELS, also=_STUDY_KEYS)
    with within("factor"):
        factors = read_factors(table.get("factor", ()))
    risks = _read_risks(table.get("risk", ()), factors, previous.risks if previous else ())
    setup, digits = read_part(table, "method", read_method)
    report = read_part(table, "report", lambda part: read(part, [LEVELS, AMOUNTS]))
    effort = Effort(digits, patient=DIGITS.name in table.get("method", ()))  # a user who types the digits will wait
    question = Question(report["levels"], report["amounts"], effort)
    return Contents(table, factors, risks, setup, question, _inputs(table, OF_STUDY), read_contents, **labels)


def _check_format(version: Any) -> None:
    if version is None:
        raise ModelError(f"is missing; a study begins with format = {FORMAT}", "format")
    if isinstance(version, bool) or not isinstance(version, int) or version < 1:
        raise ModelError(f"must be a whole number from 1 to {FORMAT}, not {quoted(version)}", "format")
    if version > FORMAT:
        raise ModelError(
            f"is {quoted(version)}, so the file is from a newer Tailsum. This version reads only formats up to "
            f"{FORMAT}; update Tailsum to open the file",
            "format",
        )


def _read_risks(tables: Any, factors: Sequence[Factor], earlier: Sequence[Risk]) -> tuple[Risk, ...]:
    """Check the risks' tables. One that has not changed gives the `earlier` object itself, which keeps its results."""
    if not isinstance(tables, tuple) or not tables:
        raise ModelError("the study needs at least one [[risk]], written with double brackets", "risk")
    if len(tables) > MAX_RISKS:
        raise ModelError(f"there are {len(tables):,} risks; the limit is {MAX_RISKS:,}", "risk")
    earlier_risks = {(without_reasons(risk.table), risk.name, risk.multipliers): risk for risk in earlier}
    # A model with a table of rows or with uncertain parameters is slow to build, so it outlives edits to the rest.
    earlier_models = {
        model_of(risk.table, risk.multipliers): _Model(risk.make, risk.uncertainty, risk.find_parameters)
        for risk in earlier
        if table_key(risk.table) or risk.uncertainty
    }
    risks = []
    for index, table in enumerate(tables):
        with within("risk", index):
            name = risk_name(read(table, [NAME], also=_RISK_KEYS), index)
            multipliers = read_part(table, "factors", lambda weights: read_weights(weights, factors))
            risk = earlier_risks.get((without_reasons(table), name, multipliers))
            if risk is None:
                model = earlier_models.get(model_of(table, multipliers)) or _read_model(table, multipliers)
                inputs = _inputs(table, OF_RISKS)
                premium, annual = read_premium(table), read_annual(table)
                risk = Risk(
                    table,
                    name,
                    multipliers,
                    model.make,
                    inputs,
                    premium,
                    annual,
                    model.uncertainty,
                    model.find_parameters,
                )
            risks.append(risk.reworded(table))
    check_counts(tables)
    return tuple(risks)


class _Model(NamedTuple):
    """The fields of a `Risk` that say what its claims are."""

    make: Callable[[], AnyCompound]
    uncertainty: Uncertainty | None
    find_parameters: Callable[[], UncertainParameters]


def _read_model(table: FrozenTable, multipliers: tuple[Multiplier, Multiplier]) -> _Model:
    """Check a risk's model. What is slow to make of it is put off, and is then made only once."""
    make = read_risk_model(table, *multipliers)
    uncertainty = read_uncertainty(table)

    def parameters() -> UncertainParameters:
        if uncertainty is None:
            return NONE_UNCERTAIN
        if uncertainty.from_claims:
            return posterior_of(table, uncertainty).parameters
        return UncertainParameters(uncertainty.priors)

    find_parameters = computed_once(parameters)
    return _Model(computed_once(lambda: make(find_parameters())), uncertainty, find_parameters)


def _inputs(table: FrozenTable, analyses: Sequence[Analysis[Any, Any]]) -> dict[object, Any]:
    """Return what each analysis reads from a table, for those that the table asks for."""
    inputs = {analysis: analysis.read(table) for analysis in analyses}
    return {analysis: value for analysis, value in inputs.items() if value is not None}
