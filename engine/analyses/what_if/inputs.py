"""Lists every number of a study that the What if page can vary, each as an `Input` with its name on screen.

A study is an immutable nested table, and a `Place` is the path of keys to one value in it. Each kind of table declares
its `Parameter`s, and this file walks those declarations: a risk's frequency, severity, policy and ruin settings, the
shared factors, the dependence between risks and the pricing principle. layer_inputs.py does the same for layers.
"""

from __future__ import annotations

import math
from collections.abc import Iterable, Iterator, Mapping, Sequence
from dataclasses import replace
from functools import partial
from itertools import combinations
from typing import Any

from engine.analyses.contents import Contents
from engine.analyses.portfolio.dependence import CORRELATION, DOF, TAU, THETAS
from engine.analyses.reinsurance.in_force import SUBJECT_PREMIUM
from engine.analyses.reinsurance.index_clause import INDEX_CLAUSE
from engine.analyses.reinsurance.principles import LEVEL, PARAMETERS
from engine.analyses.reinsurance.programme import layer_tables
from engine.analyses.ruin.question import RUIN
from engine.analyses.what_if.input import Input, Part, lowered, owner_names, setting
from engine.analyses.what_if.layer_inputs import layer_inputs
from engine.core.frozen import FrozenTable
from engine.core.levels import level_text
from engine.core.parameters import POSITIVE, Parameter, Range, as_array
from engine.errors import Place
from engine.model.annual import ANNUAL_LABELS, LOSS_RATIO, annual_key, as_ratio
from engine.model.archimedean import FAMILIES
from engine.model.catalogue import Catalogue
from engine.model.factors import CV, WEIGHT
from engine.model.frequency import FREQUENCIES
from engine.model.policy import POLICY
from engine.model.premium import EXPENSES, PREMIUM
from engine.model.settlement import INDEX, SETTLEMENT
from engine.model.severity import SEVERITIES
from engine.model.tables import table_of
from engine.model.tables.profile import RiskProfile
from engine.model.uncertain.naming import estimated_places, unused_places
from engine.numerics.decimals import as_typed, rounded

_MOST_SINGLE_ENTRIES = 8  # the entries of a list up to this length are inputs, and a longer one is only scaled whole
_MOST_MATRIX_ENTRIES = 16  # the same for a square matrix, which is left out if it is larger
_PROBABILITY_LISTS = ("probabilities", "weights")  # the lists that must add up to 1
_MULTIPLE = Parameter("", "", POSITIVE, percent=True)  # the factor by which a whole list is scaled
_SCALED_NOTE = "Every entry of the list is multiplied by this percentage, so 100% is the study as it stands."
_PROBABILITY_NOTE = "The other probabilities change in proportion, so that all still add up to 1."
_LOSS_RATIO_NOTE = "The loss ratio stays as it is, so the small claims move with the premium."
_PROFILE_NOTE = (
    "A risk profile's expected loss is its premium times its loss ratio. That stays the same, so the number of claims "
    "changes to match."
)
_UNCERTAIN_NOTE = (
    "Uncertain parameters cannot be varied here, because each has a distribution in place of one value. The "
    "Uncertainty page shows the effect of each."
)
_HIGH_CORRELATION = 0.9  # the top of the usual range for a correlation that all the risks share
_HIGH_TAU = 0.7  # the same for Kendall's tau, which is about this at that correlation


def inputs_of(study: Contents, risks: Sequence[int]) -> list[Input]:
    """Return the inputs of the risks at these positions, followed by those that belong to no one risk."""
    names = owner_names(study)
    inputs: list[Input] = []
    for index in risks:
        inputs += _risk_inputs(study, index, names[index])
    for index, factor in enumerate(study.factors):
        inputs += _InputMaker(study.table, f"Factor {factor.name}", "model").declared(("factor", index), [CV])
    inputs += _dependence_inputs(study, risks, names)
    inputs += layer_inputs(study.table, ("total",), "Total")
    if pricing := study.table.get("pricing"):
        parameters = [PARAMETERS[pricing["principle"]]]
        if pricing["principle"] == "cost_of_capital":
            parameters.append(LEVEL)
        inputs += _InputMaker(study.table, "Pricing", "pricing").declared(("pricing",), parameters)
    return inputs


def uncertain_note(study: Contents, risk: int | None) -> str:
    """Return a sentence on the typed values that are no inputs, of the risk at a position or else of all, if any."""
    risks = study.risks if risk is None else [study.risks[risk]]
    return _UNCERTAIN_NOTE if any(each.uncertainty for each in risks) else ""


def _risk_inputs(study: Contents, index: int, owner: str) -> Iterator[Input]:
    """Yield the inputs of one risk: those of its annual total, its claims, its premium, its layers and its ruin."""
    risk = study.risks[index]
    place = ("risk", index)
    model = _InputMaker(study.table, owner, "model", index)
    if key := annual_key(risk.table):
        yield from model.of_distribution((*place, key), SEVERITIES, lowered(ANNUAL_LABELS[key]))
    if risk.has_claims:
        yield from _claim_inputs(study, index, model)
    yield from _premium_inputs(study, index, owner)
    yield from layer_inputs(study.table, place, owner)
    yield from _InputMaker(study.table, owner, "quote", index).declared(place, [SUBJECT_PREMIUM])
    if any(INDEX_CLAUSE in table for _, table in layer_tables(study.table)):
        yield from _InputMaker(study.table, owner, "terms", index).declared((*place, SETTLEMENT), [INDEX])

    ruin = _InputMaker(study.table, owner, "ruin", index)
    yield from ruin.declared((*place, "ruin"), [parameter for parameter in RUIN if parameter.kind == "number"], "ruin")
    if risk.table.at(("ruin", "waiting")):
        yield from ruin.of_distribution((*place, "ruin", "waiting"), SEVERITIES, "waiting time")


def _premium_inputs(study: Contents, index: int, owner: str) -> Iterator[Input]:
    """Yield a risk's premium and its expenses, if it has a premium. Expenses can be swept up from none."""
    risk = study.risks[index]
    if risk.premium is None:
        return

    def single(part: Part, parameter: Parameter, value: float) -> Input:
        maker = _InputMaker(study.table, owner, part, index)
        return maker.single(("risk", index, parameter.name), parameter.name, parameter, value)

    if LOSS_RATIO in risk.table:
        yield replace(single("model", PREMIUM, risk.premium.amount), note=_LOSS_RATIO_NOTE)
    else:
        yield single("premium", PREMIUM, risk.premium.amount)
    yield replace(single("expenses", EXPENSES, risk.premium.expenses), extra=EXPENSES.name not in risk.table)


def _claim_inputs(study: Contents, index: int, model: _InputMaker) -> Iterator[Input]:
    """Yield the inputs of one risk's claims: those of their model, its policy and its weights on shared factors."""
    risk = study.risks[index]
    place = ("risk", index)
    model_table = table_of(risk.table)  # a table of events, say, which stands in for a frequency and a severity
    if model_table is None:
        # Under a posterior even a threshold cannot move, since it must stay that of the claims.
        unused = unused_places(risk.table) | {place[:1] for place in estimated_places(risk.table)}
        for key, catalogue in (("frequency", FREQUENCIES), ("severity", SEVERITIES)):
            for varied in model.of_distribution((*place, key), catalogue, key):
                if not any(varied.key[2 : 2 + len(each)] == each for each in unused):
                    yield varied
    else:
        for column in model_table.columns:
            for varied in model.of_column((*place, model_table.key, column.name), column):
                keeps_loss = isinstance(model_table, RiskProfile) and column.name not in ("premium", "loss_ratio")
                yield replace(varied, note=f"{varied.note} {_PROFILE_NOTE}".strip()) if keeps_loss else varied

    yield from model.declared((*place, "policy"), POLICY, "policy")
    # These terms can be swept up from zero before the policy has them.
    addable = ("inflation",) if model_table else ("inflation", "deductible")
    for parameter in POLICY:
        term_place = (*place, "policy", parameter.name)
        if parameter.name in addable and study.table.at(term_place) is None:
            span = None if parameter.percent else (0.0, rounded(risk.compound.usual.median_claim))
            yield replace(model.single(term_place, f"policy {parameter.name}", parameter, 0.0), extra=True, span=span)

    for name, weight in risk.table.get("factors", {}).items():
        yield replace(model.single((*place, "factors", name), f"weight on {name}", WEIGHT, weight), span=(0.0, 1.0))


def _dependence_inputs(study: Contents, risks: Sequence[int], names: Sequence[str]) -> Iterator[Input]:
    """Yield the inputs of any copula: its theta or tau, or else these risks' correlations and any dof."""
    place = ("total", "dependence")
    copula = study.table.at(place)
    if not isinstance(copula, Mapping) or len(study.risks) < 2:
        return
    maker = _InputMaker(study.table, "Dependence", "dependence")
    if family := FAMILIES.get(copula["copula"]):
        if TAU.name in copula:
            strength, label, high = TAU, TAU.label, _HIGH_TAU
        else:
            strength, label, high = THETAS[copula["copula"]], "theta", rounded(family.theta_for(_HIGH_TAU))
        value = copula[strength.name]
        entry = maker.single((*place, strength.name), label, strength, value)
        yield replace(entry, span=(strength.range.low, max(value, high)))
        return
    correlation = copula[CORRELATION.name]
    correlation_place = (*place, CORRELATION.name)
    if isinstance(correlation, tuple):  # a matrix, which must stay symmetric
        pair_maker = _InputMaker(study.table, "Correlation", "dependence")
        for i, j in combinations(range(len(correlation)), 2):
            if i in risks or j in risks:
                label = f"{names[i]} with {names[j]}"
                entry = pair_maker.single((*correlation_place, i, j), label, CORRELATION, correlation[i][j])
                yield replace(entry, apply=setting((*correlation_place, i, j), (*correlation_place, j, i)))
    else:
        allowed = Range(-1 / (len(study.risks) - 1), 1)
        common = maker.single(correlation_place, "correlation", replace(CORRELATION, range=allowed), correlation)
        yield replace(common, span=(min(correlation, 0.0), max(correlation, _HIGH_CORRELATION)))
    yield from maker.declared(place, [DOF])


class _InputMaker:
    """A maker of inputs that share an owner's name, a part of the study and a risk.

    In its methods, `prefix` is the start of each input's label.
    """

    def __init__(self, study: FrozenTable, owner: str, part: Part, risk: int | None = None) -> None:
        self._study = study
        self._owner = owner
        self._part = part
        self._risk = risk

    def single(self, place: Place, label: str, parameter: Parameter, value: float) -> Input:
        """Return the input for the one number at this place."""
        return Input(place, self._owner, label, parameter, value, setting(place), self._part, self._risk)

    def of_distribution(self, place: Place, catalogue: Catalogue, prefix: str) -> Iterator[Input]:
        """Yield the inputs of the frequency or severity at this place, whose family is in the catalogue."""
        table = self._study.at(place)
        parameters = catalogue[table["family"]].entry_of(table).parameters
        if place[-1] == LOSS_RATIO:
            parameters = tuple(map(as_ratio, parameters))
        return self.declared(place, (*parameters, *catalogue.modifiers), prefix)

    def declared(self, place: Place, parameters: Iterable[Parameter], prefix: str = "") -> Iterator[Input]:
        """Yield the inputs for those of these parameters that the table at this place gives a value."""
        for parameter in parameters:
            here = (*place, parameter.name)
            value = self._study.at(here)
            if value is None:
                continue
            label = f"{prefix} {lowered(parameter.label)}".strip()
            match parameter.kind:
                case "number" | "integer":
                    yield self.single(here, label, parameter, value)
                case "numbers":
                    yield from self._of_list(here, label, parameter, value)
                case "matrix" if len(value) ** 2 <= _MOST_MATRIX_ENTRIES:
                    for k, row in enumerate(value):
                        yield from self._of_list((*here, k), f"{label}, row {k + 1},", parameter, row)
                case "percentiles":  # rows of a level and its amount, of which only the amount is varied
                    for k, (level, _) in enumerate(parameter.check(value)):
                        name = f"{prefix} amount at {level_text(level)}"
                        yield self.single((*here, k, 1), name, replace(parameter, range=POSITIVE), value[k][1])
                case "severity":
                    yield from self.of_distribution(here, SEVERITIES, label)
                case "severities":
                    for k in range(len(value)):
                        yield from self.of_distribution((*here, k), SEVERITIES, f"{label} {k + 1}")

    def of_column(self, place: Place, parameter: Parameter) -> Iterator[Input]:
        """Yield the input for a column of a model's table: a factor on all its rows, or the one value that they share.

        A column of whole numbers cannot be scaled, and has no input.
        """
        value = self._study.at(place)
        label = f"{lowered(parameter.label)} of every row"
        if isinstance(value, tuple) and parameter.kind != "integer":
            yield self._scaling(place, label)
        elif isinstance(value, int | float):
            yield self.single(place, label, parameter, value)

    def _scaling(self, place: Place, label: str) -> Input:
        """Return the input that multiplies every entry of the list at this place."""

        def apply(study: FrozenTable, factor: float) -> FrozenTable:
            return study.edited(place, as_typed(factor * as_array(study.at(place))).tolist())

        return replace(self.single(place, f"{label}, scaled", _MULTIPLE, 1.0), apply=apply, note=_SCALED_NOTE)

    def _of_list(self, place: Place, label: str, parameter: Parameter, values: Sequence[Any]) -> Iterator[Input]:
        """Yield an input that scales a list of amounts, and one for each entry of any short list."""
        is_short = len(values) <= _MOST_SINGLE_ENTRIES
        if parameter.name == "amounts" and len(values) > 1:
            yield replace(self._scaling(place, label), extra=is_short)
        if not is_short:
            return
        for k, value in enumerate(values):
            entry = self.single((*place, k), f"{label} {k + 1}", parameter, value)
            if parameter.name not in _PROBABILITY_LISTS:
                yield entry
            elif value < 1:
                yield replace(
                    entry,
                    parameter=replace(parameter, range=Range(0, 1)),
                    apply=partial(_with_probability, place, k),
                    note=_PROBABILITY_NOTE,
                )


def _with_probability(place: Place, index: int, study: FrozenTable, probability: float) -> FrozenTable:
    """Return the study with one probability of a list changed, and the others scaled so that all add up to 1."""
    before = study.at(place)
    factor = (1 - probability) / math.fsum(other for k, other in enumerate(before) if k != index)
    after = [float(f"{factor * other:.12g}") for other in before]
    after[index] = probability
    return study.edited(place, after)
