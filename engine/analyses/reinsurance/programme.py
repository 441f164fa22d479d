"""A risk's reinsurance layers, and the cached results of each option on that risk.

An option is one of the alternative sets of layers that a study compares. Each layer names the options that have it.
`Programme` is how other analyses get a risk's reinsurance results, through the `Calculator` that caches them. The
functions after it find the options' names in the study's table.
"""

from __future__ import annotations

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, replace
from typing import Any

from engine.analyses import fitting
from engine.analyses.calculator import Calculator
from engine.analyses.contents import Risk
from engine.analyses.fitting.review import review
from engine.analyses.reinsurance.burning import against_claims
from engine.analyses.reinsurance.cession import Cession, LayerRecovery, cession_of, per_claim_recovery
from engine.analyses.reinsurance.contract import MAX_OPTIONS, OPTIONS, Layer
from engine.analyses.reinsurance.fit_intervals import as_fitted, tower_intervals
from engine.analyses.reinsurance.losses import TowerLosses
from engine.analyses.reinsurance.premiums import Price
from engine.analyses.reinsurance.principles import read_pricing
from engine.analyses.reinsurance.proportional import with_shares_priced
from engine.analyses.reinsurance.structure import Structure
from engine.analyses.reinsurance.tower import Tower, price_of, tower_of
from engine.core.figure import Figure
from engine.core.frozen import FrozenTable
from engine.core.parameters import Parameter, read
from engine.core.progress import quietly
from engine.errors import ModelError, Place, unknown, within
from engine.solvers.plan import NET_METHODS, Planner
from engine.solvers.solver import SolvedLoss

NET_METHOD = Parameter(
    "net_method",
    "Method for the net",
    help=(
        "How the net loss is computed when a per-claim layer has an annual limit or deductible. Auto suits most "
        "studies."
    ),
    kind="choice",
    absent="auto",
    default="auto",
    choices=("auto", *NET_METHODS),
)


@dataclass(frozen=True)
class Programme:
    """One risk's `layers` in every option, and the `net_method` that the user chose for finding its net.

    The methods take the risk's `index` in the study, and the name of an `option`.
    """

    layers: tuple[Layer, ...] = ()
    net_method: str = NET_METHOD.default

    def structure(self, option: str) -> Structure:
        """Return how the layers of one option work together."""
        return Structure([layer for layer in self.layers if layer.belongs_to(option)])

    def cession(self, calculator: Calculator, index: int, option: str) -> Cession:
        """Return what one option's layers pay and leave on one risk.

        The work is shared between identical risks, and kept while only names and prices change.
        """
        risk = calculator.contents.risks[index]
        structure = self.structure(option)
        key = risk.model, calculator.contents.question, structure.layers, self.net_method
        return calculator.once(key, risk, lambda: self._cession_of(risk, calculator, index, structure))

    def _cession_of(self, risk: Risk, calculator: Calculator, index: int, structure: Structure) -> Cession:
        question = calculator.contents.question

        def compute() -> Cession:
            with within("risk", index):
                return cession_of(TowerLosses.of(risk, index, structure), question, self.net_method)

        return calculator.recalled((risk.model, question, structure.layers, self.net_method), compute)

    def paid(self, calculator: Calculator, index: int, option: str, layer: Layer) -> SolvedLoss:
        """Return the solution of one layer's recovery."""
        return self._recovery(calculator, index, option, layer).solution

    def price(self, calculator: Calculator, index: int, option: str, layer: Layer) -> Price:
        """Return one layer's price, without the rest of its tower."""
        study = calculator.contents
        if layer.quote.shares_premium and layer.quote.price is None:
            layers = self._priced_layers(calculator, index, option)
            layer = next(new for old, new in zip(self.structure(option).layers, layers, strict=True) if old is layer)
        recovery = self._recovery(calculator, index, option, layer)
        return price_of(layer, recovery, read_pricing(study.table), study.question)

    def tower(self, calculator: Calculator, index: int, option: str) -> Tower:
        """Return all the figures of one option on one risk, with burning costs if the risk has claims data."""
        study = calculator.contents
        risk = study.risks[index]
        pricing = read_pricing(study.table)

        def compute() -> Tower:
            structure = Structure(self._priced_layers(calculator, index, option))
            cession = self.cession(calculator, index, option)
            gross = calculator.gross(index)
            with within("risk", index):
                tower = replace(tower_of(cession, structure, gross, pricing, study.question, risk.rows), option=option)
            claims = fitting.ANALYSIS.input_of(risk)
            return against_claims(tower, claims, risk) if claims else tower

        return calculator.once(("tower", option, pricing), risk, compute)

    def tower_with_intervals(self, calculator: Calculator, index: int, option: str) -> Tower:
        """Return `tower`, with the intervals of the risk's fit if its model is the fit of its claims."""
        tower = self.tower(calculator, index, option)
        risk = calculator.contents.risks[index]
        claims = fitting.ANALYSIS.input_of(risk)
        if not (claims and tower.layers):
            return tower

        def compute() -> Tower:
            with within("risk", index, "claims"), quietly():
                reviewed = review(risk.table, claims, calculator.contents.question.levels)
            if not reviewed.gross:
                return tower
            fitted = self._cession_of(as_fitted(risk), calculator, index, self.structure(option))
            return replace(tower, intervals=tower_intervals(reviewed, fitted))

        return calculator.once(("tower with intervals", option, tower.pricing), risk, compute)

    def _priced_layers(self, calculator: Calculator, index: int, option: str) -> Sequence[Layer]:
        """Return one option's layers, with a price on each quota share that takes its share of the risk's premium."""
        layers = self.structure(option).layers
        premium = calculator.contents.risks[index].premium

        def initial(layer: Layer) -> Figure:
            return self.price(calculator, index, option, layer).initial_premium

        return with_shares_priced(layers, {index: premium.amount}, initial) if premium else layers

    def _recovery(self, calculator: Calculator, index: int, option: str, layer: Layer) -> LayerRecovery:
        """Return one layer's recovery. That of a per-claim layer needs no net, which is the slow part."""
        risk = calculator.contents.risks[index]
        structure = self.structure(option)
        if layer not in structure.reaching:
            return self.cession(calculator, index, option).paid[layer]

        def compute() -> LayerRecovery:
            losses = TowerLosses.of(risk, index, structure)
            return per_claim_recovery(losses, layer, Planner(calculator.contents.question))

        return calculator.once(
            ("paid", structure.reaching[layer], structure.annual_total_reaching.get(layer), layer), risk, compute
        )


def layer_tables(study: FrozenTable) -> Iterator[tuple[Place, Mapping[str, Any]]]:
    """Yield each layer's place (its path of keys) and its table, the total's last. The study need not be valid."""
    owners: list[Place] = [("risk", index) for index in range(len(_as_list(study.get("risk"))))]
    for owner in [*owners, ("total",)]:
        for index, table in enumerate(_as_list(study.at((*owner, "layer")))):
            if isinstance(table, Mapping):
                yield (*owner, "layer", index), table


def _as_list(value: Any) -> tuple[Any, ...]:
    """Return a value of the study that should be a list, or an empty one if it is anything else."""
    return value if isinstance(value, tuple) else ()


def option_names(study: FrozenTable) -> tuple[str, ...]:
    """Return the options that the study lists, and then any others that its layers name. It need not be valid."""
    tables = [study, *(table for _, table in layer_tables(study))]
    names = (name for table in tables for name in _as_list(table.get(OPTIONS.name)))
    return tuple(dict.fromkeys(name for name in names if isinstance(name, str)))


def under_option(name: str, option: str) -> str:
    """Return a name with that of its option after it, if the study has options."""
    return f"{name}, {option}" if option else name


def read_options(study: FrozenTable) -> tuple[str, ...]:
    """Return the options' names. Raises ModelError if there are too many, or a layer's is not in the study's list."""
    listed = read(study, [OPTIONS], also=study)[OPTIONS.name]
    names = option_names(study)
    for place, table in layer_tables(study):
        for name in _as_list(table.get(OPTIONS.name)):
            if listed and isinstance(name, str) and name not in listed:
                raise ModelError(unknown("option", name, listed), *place, OPTIONS.name)
            if name in names[MAX_OPTIONS:]:
                raise ModelError(f"makes {len(names)} options; the limit is {MAX_OPTIONS}", *place, OPTIONS.name)
    return names


def options_of(calculator: Calculator) -> tuple[str, ...]:
    """Return the names of the study's options. A study that names none has one, whose name is empty."""
    return calculator.once("option names", None, lambda: option_names(calculator.contents.table) or ("",))


def reported_option(calculator: Calculator) -> str:
    """Return the option that a report gives in full. The others appear only in the comparison of options."""
    return calculator.option or options_of(calculator)[0]
