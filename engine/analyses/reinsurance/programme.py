"""A study's layers by option, and the results of each option on each risk."""

from __future__ import annotations

from collections.abc import Iterator, Mapping
from dataclasses import dataclass, replace
from typing import Any

from engine.analyses import fitting
from engine.analyses.calculator import Calculator
from engine.analyses.reinsurance.burning import against_claims
from engine.analyses.reinsurance.cession import Cession, LayerRecovery, cession_of, per_claim_recovery
from engine.analyses.reinsurance.contract import MAX_OPTIONS, OPTIONS, Layer
from engine.analyses.reinsurance.losses import TowerLosses
from engine.analyses.reinsurance.premiums import Price
from engine.analyses.reinsurance.principles import read_pricing
from engine.analyses.reinsurance.structure import Structure
from engine.analyses.reinsurance.tower import Tower, cede, price_of
from engine.core.frozen import FrozenTable
from engine.core.parameters import Parameter, read
from engine.errors import ModelError, Place, unknown, within
from engine.model.loss import RiskClaims
from engine.solvers.plan import NET_METHODS, Planner
from engine.solvers.solver import SolvedLoss

NET_METHOD = Parameter(
    "net_method",
    "Net by",
    help="How the net is found when a per-claim layer has annual terms.",
    kind="choice",
    absent="auto",
    default="auto",
    choices=("auto", *NET_METHODS),
)


@dataclass(frozen=True)
class Programme:
    """One risk's layers, of every option."""

    layers: tuple[Layer, ...] = ()
    net_method: str = NET_METHOD.default

    def structure(self, option: str) -> Structure:
        return Structure([layer for layer in self.layers if layer.belongs_to(option)])

    def cession(self, calculator: Calculator, index: int, option: str) -> Cession:
        """Return what one option's layers pay and leave on one risk.

        The work is shared between identical risks, and kept while only names and prices change.
        """
        risk, question, structure = (
            calculator.contents.risks[index],
            calculator.contents.question,
            self.structure(option),
        )

        def compute() -> Cession:
            with within("risk", index):
                return cession_of(TowerLosses(RiskClaims(index, risk.compound), structure), question, self.net_method)

        key = risk.model, question, structure.layers, self.net_method
        return calculator.once(key, risk, lambda: calculator.recalled(key, compute))

    def paid(self, calculator: Calculator, index: int, option: str, layer: Layer) -> SolvedLoss:
        """Return the solution of one layer's recovery."""
        return self._recovery(calculator, index, option, layer).solution

    def price(self, calculator: Calculator, index: int, option: str, layer: Layer) -> Price:
        study = calculator.contents
        return price_of(
            layer, self._recovery(calculator, index, option, layer), read_pricing(study.table), study.question
        )

    def tower(self, calculator: Calculator, index: int, option: str) -> Tower:
        study = calculator.contents
        risk, pricing, structure = study.risks[index], read_pricing(study.table), self.structure(option)

        def compute() -> Tower:
            cession, gross = self.cession(calculator, index, option), calculator.gross(index)
            with within("risk", index):
                tower = replace(cede(cession, structure, gross, pricing, study.question), option=option)
            claims = fitting.ANALYSIS.input_of(risk)
            return against_claims(tower, claims, risk.compound.usual, risk.table.get("policy", {})) if claims else tower

        return calculator.once(("tower", option, pricing), risk, compute)

    def _recovery(self, calculator: Calculator, index: int, option: str, layer: Layer) -> LayerRecovery:
        """Return one layer's recovery. That of a per-claim layer needs no net, which is the slow part."""
        risk = calculator.contents.risks[index]
        structure = self.structure(option)
        if layer not in structure.reaching:
            return self.cession(calculator, index, option).paid[layer]

        def compute() -> LayerRecovery:
            losses = TowerLosses(RiskClaims(index, risk.compound), structure)
            return per_claim_recovery(losses, layer, Planner(calculator.contents.question))

        return calculator.once(("paid", structure.reaching[layer], layer), risk, compute)


def layer_tables(study: FrozenTable) -> Iterator[tuple[Place, Mapping[str, Any]]]:
    """Every layer with its place, the total's last. The study need not be valid."""
    risks = study.get("risk")
    for owner in [*(("risk", k) for k in range(len(risks) if isinstance(risks, tuple) else 0)), ("total",)]:
        tables = study.at((*owner, "layer"))
        for k, table in enumerate(tables if isinstance(tables, tuple) else ()):
            if isinstance(table, Mapping):
                yield (*owner, "layer", k), table


def option_names(study: FrozenTable) -> tuple[str, ...]:
    """Those that the study lists, and then the layers', in order of first mention. The study need not be valid."""
    lists = study.get(OPTIONS.name), *(table.get(OPTIONS.name) for _, table in layer_tables(study))
    return tuple(dict.fromkeys(x for each in lists if isinstance(each, tuple) for x in each if isinstance(x, str)))


def under_option(name: str, option: str) -> str:
    return f"{name}, {option}" if option else name


def read_options(study: FrozenTable) -> tuple[str, ...]:
    listed, names = read(study, [OPTIONS], also=study)[OPTIONS.name], option_names(study)
    for place, table in layer_tables(study):
        for name in table.get(OPTIONS.name, ()) if isinstance(table.get(OPTIONS.name), tuple) else ():
            if listed and isinstance(name, str) and name not in listed:
                raise ModelError(unknown("option", name, listed), *place, OPTIONS.name)
            if name in names[MAX_OPTIONS:]:
                raise ModelError(f"makes {len(names)} options; the limit is {MAX_OPTIONS}", *place, OPTIONS.name)
    return names


def options_of(calculator: Calculator) -> tuple[str, ...]:
    """A study that names none has one, whose name is empty."""
    return calculator.once("option names", None, lambda: option_names(calculator.contents.table) or ("",))


def reported_option(calculator: Calculator) -> str:
    """Return the option that a report gives in full. The others appear only in the comparison of options."""
    return calculator.option or options_of(calculator)[0]
