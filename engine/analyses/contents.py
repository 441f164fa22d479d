"""What a study holds once it has been checked: its risks, its method, its question and each analysis's input.

`reading.read_contents` makes these objects from the study file's table. They are for the product's own code. Users see
only the `Study` that wraps them.
"""

from __future__ import annotations

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field, replace
from typing import Any

from engine.core.frozen import FrozenTable
from engine.core.parameters import Parameter
from engine.distributions.question import Question
from engine.distributions.summary import listed
from engine.errors import quoted
from engine.methods.registry import MethodSetup
from engine.model.annual import annual_model
from engine.model.compound import Compound
from engine.model.factors import Factor, Multiplier
from engine.model.inflated import AnyCompound
from engine.model.policy import COMPOUND_KEYS, has_only_annual_total, read_risk_model
from engine.model.premium import GrossPremium
from engine.model.settlement import Settlement, read_settlement
from engine.model.tables import table_of
from engine.model.tables.reach import BeyondTable
from engine.model.tables.table import ModelTable
from engine.model.uncertain.laws import NONE_UNCERTAIN, UncertainParameters
from engine.model.uncertain.reading import FROM_CLAIMS, UNCERTAIN, Uncertainty

# The keys at the top of a study that only label it.
LABELS = (
    Parameter("title", "Title", kind="text", absent="untitled", default=""),
    Parameter(
        "units", "Units", kind="text", help="A label such as EUR m. Nothing is converted.", absent="none", default=""
    ),
    Parameter("author", "Author", kind="text", help="For the report.", absent="not given", default=""),
    Parameter("notes", "Notes", kind="paragraphs", help="For the report's first page.", absent="none", default=""),
)
# The keys at the top of a study that only ask further questions about it: its stresses and saved what-if questions.
QUESTION_KEYS = ("stress", "what_if")
REASONS_PLACE = ("claims", "reasons")  # in a risk's table, of a text that only the report prints


def risk_name(risk: Mapping[str, Any], index: int) -> str:
    """Return what the risk with this table and index is called. One with no name is called by its number."""
    return str(risk.get("name") or f"Risk {index + 1}")


def without_reasons(risk: FrozenTable) -> FrozenTable:
    """Return a risk's table without the user's reasons for its fit, on which no figure depends."""
    return risk.edited(REASONS_PLACE, None) if isinstance(risk.at(REASONS_PLACE), str) else risk


def model_of(risk: FrozenTable, multipliers: tuple[Multiplier, Multiplier]) -> tuple[Any, ...]:
    """Return a hashable key of all that decides a risk's compound sum, from its table and its shared factors."""
    claims = without_reasons(risk).get("claims") if risk.at((UNCERTAIN, FROM_CLAIMS.name)) else None
    return *(risk.get(key) for key in COMPOUND_KEYS), risk.get(UNCERTAIN), claims, multipliers


@dataclass(frozen=True, eq=False)
class Risk:
    """One risk of a study. It serves as the key under which its results are cached.

    It is equal only to itself, and to the copies that `reworded` makes.
    """

    table: FrozenTable  # as the study file has it
    name: str
    multipliers: tuple[Multiplier, Multiplier]  # how random factors shared between risks scale its count and amounts
    make: Callable[[], AnyCompound]  # builds its compound sum, only once
    inputs: Mapping[object, Any]  # by analysis: what it read from the table, if the risk asks for it
    premium: GrossPremium | None = None  # for the year, before reinsurance, with the expenses
    annual: Compound | None = None  # its annual total in money, as a sum of one claim
    uncertainty: Uncertainty | None = None  # what it says of its uncertain parameters, if it has any
    find_parameters: Callable[[], UncertainParameters] = lambda: NONE_UNCERTAIN  # which does its work only once
    _identity: object = field(default_factory=object, init=False)

    def __eq__(self, other: object) -> bool:
        return isinstance(other, Risk) and self._identity is other._identity

    def __hash__(self) -> int:
        return id(self._identity)

    def reworded(self, table: FrozenTable) -> Risk:
        """Return this risk, with its results, for a table that differs at most in the user's reasons."""
        if table.at(REASONS_PLACE) == self.table.at(REASONS_PLACE):
            return self
        reworded = replace(self, table=table)
        object.__setattr__(reworded, "_identity", self._identity)
        return reworded

    @property
    def parameters(self) -> UncertainParameters:
        """The laws of its uncertain parameters. A posterior takes a while, so the window must leave it to a worker."""
        return self.find_parameters()

    def compound_under(self, parameters: UncertainParameters) -> AnyCompound:
        """Return what `compound` would be if only these parameters were uncertain, and the rest were as typed."""
        return read_risk_model(self.table, *self.multipliers)(parameters)

    @property
    def compound(self) -> AnyCompound:
        """The year's total of the payments on its claims, after the policy terms. It leaves out the `annual` total.

        The first use can take seconds, so the window must leave it to a worker thread.
        """
        return self.make()

    @property
    def has_claims(self) -> bool:
        """Whether it has a model of claims. If not, it has only an annual total, and its `compound` is always zero."""
        return not has_only_annual_total(self.table)

    @property
    def compounds(self) -> tuple[AnyCompound, ...]:
        """The independent sums that add up to its gross loss: its claims, its annual total, or both."""
        claims = (self.compound,) if self.has_claims else ()
        return (*claims, self.annual) if self.annual else claims

    @property
    def model(self) -> tuple[Any, ...]:
        """A key that is equal for risks with the same gross loss."""
        return model_of(self.table, self.multipliers), annual_model(self.table)

    @property
    def rows(self) -> ModelTable | None:
        """The table that stands in place of its frequency and severity, if it has one."""
        return table_of(self.table)

    @property
    def settlement(self) -> Settlement | None:
        """When its claims are paid and how they are discounted, if it says."""
        return read_settlement(self.table)

    @property
    def has_largest_claim(self) -> bool:
        """Whether its model knows the year's single claims. An annual total or an aggregate curve does not."""
        return self.has_claims and (self.rows is None or self.rows.has_claims)

    def warnings_at(self, levels: Sequence[float]) -> list[BeyondTable]:
        """Return the warnings, if any are due, that some of these levels lie beyond what its table can support."""
        return self.rows.warnings_at(levels) if self.rows else []

    @property
    def shares_factors(self) -> bool:
        """Whether any of the study's shared random factors acts on this risk."""
        return any(multiplier.weights for multiplier in self.multipliers)


@dataclass(frozen=True, eq=False)
class Contents:
    """A whole checked study. Its last four fields are the `LABELS`."""

    table: FrozenTable  # as the study file has it
    factors: tuple[Factor, ...]  # random factors that risks may share, which make them dependent
    risks: tuple[Risk, ...]
    setup: MethodSetup  # the method that computes the gross losses, with its settings
    question: Question  # the levels, amounts and digits that are wanted of every distribution
    inputs: Mapping[object, Any]  # by analysis of the whole study: what it read, if the study asks for it
    reader: Callable[[FrozenTable, Contents], Contents]  # `read_contents`, which no analysis can import
    title: str
    units: str
    author: str
    notes: str

    def revised(self, table: FrozenTable) -> Contents:
        """Return the contents of an edited version of this study, with the same objects for its unchanged risks."""
        return self.reader(table, self)

    @property
    def unlabelled_table(self) -> FrozenTable:
        """The study's table without its labels, its reasons for fits and its `QUESTION_KEYS`, which move no figure."""
        table = self.table
        if any(risk.table.at(REASONS_PLACE) is not None for risk in self.risks):
            table = table.edited(("risk",), [without_reasons(risk.table) for risk in self.risks])
        for key in (*(label.name for label in LABELS), *QUESTION_KEYS):
            table = table.edited((key,), None)
        return table

    @property
    def has_premium(self) -> bool:
        """Whether any risk has a premium, so that the study has a result."""
        return any(risk.premium for risk in self.risks)

    @property
    def warnings_of_total(self) -> list[BeyondTable]:
        """The warning, if one is due, that a level of the risks' total lies beyond what their tables can support."""
        by_risk = [(risk, risk.warnings_at(self.question.levels)) for risk in self.risks]
        warnings = [warning for _, of_risk in by_risk for warning in of_risk]
        if not warnings or len(self.risks) == 1:
            return warnings
        names = listed([quoted(risk.name) for risk, of_risk in by_risk if of_risk])
        cause = (
            f"the total's figures may be badly wrong, because the exceedance curve or year loss table of {names} has "
            "too little data at such a return period. The warnings of each risk named here give the details."
        )
        var_levels = (level for warning in warnings for level in warning.var_levels)
        return [BeyondTable([level for warning in warnings for level in warning.levels], cause, var_levels)]

    @property
    def units_note(self) -> str:
        """A sentence that names the units, or nothing if the study names none."""
        return f"Amounts are in {self.units}." if self.units else ""
