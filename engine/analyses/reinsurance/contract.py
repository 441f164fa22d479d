"""The terms of one reinsurance layer, and how they are read from its table in the study file and checked.

A layer takes the part of each claim above its attachment, up to its limit. Those parts are added up over the year. The
annual deductible, the annual limit and any corridor apply to that total, and the reinsurer pays its share of what is
left. That payment is the recovery. A quota share and a stop-loss are layers that take the whole of each claim.

Each of these steps is given as a `Ramp`, which is a piecewise-linear function of an amount. `read_layer` gives a layer
as it is stated, and `in_force` then moves its amounts for any index clause and claim expenses.
"""

from __future__ import annotations

import math
from collections.abc import Callable
from dataclasses import dataclass, field, replace
from typing import Any

from engine.analyses.reinsurance.index_clause import INDEX_CLAUSE, IndexClause, read_index_clause
from engine.analyses.reinsurance.quote import QUOTE_KEYS, Quote, read_quote
from engine.core.figure import number_text, percent_text
from engine.core.parameters import NON_NEGATIVE, POSITIVE, Parameter, Range, read, read_part
from engine.errors import ModelError
from engine.model.policy import LIMIT, SHARE
from engine.numerics import TIE_RATIO
from engine.numerics.decimals import as_typed, difference
from engine.numerics.piecewise import Ramp
from engine.views.quiet import short_amount
from engine.views.sheet import Prose

MAX_OPTIONS = 12  # as many as a table and a chart can set side by side

OPTIONS = Parameter(
    "options",
    "Options",
    help="The reinsurance options that include this layer.",
    kind="names",
    absent="all",
    most=MAX_OPTIONS,
)
# Only a layer on the total has this key. A study can have no more risks than it may list.
RISKS = Parameter("risks", "Risks", help="The risks that this cover protects.", kind="names", absent="all", most=2000)
PRO_RATA = "pro_rata"
INCLUDED = "included"
ALAE = Parameter(
    "alae",
    "Claim expenses",
    help=(
        "Pro rata: the reinsurer pays its share of the claim expenses on top of the limit. Included: the expenses "
        "count as part of the claim."
    ),
    kind="choice",
    absent="pro rata",
    choices=(PRO_RATA, INCLUDED),
)
# The keys of a layer's table, apart from its index clause and those of its price, which are in `quote`.
LAYER = (
    Parameter("name", "Name", kind="text", absent="from its terms"),
    Parameter(
        "attachment",
        "Attachment",
        NON_NEGATIVE,
        help=(
            "The layer pays the part of each claim above this amount. For a stop-loss, leave this and the limit empty."
        ),
        absent="none",
    ),
    LIMIT,
    SHARE,
    Parameter(
        "annual_deductible",
        "Annual deductible",
        NON_NEGATIVE,
        help="You keep this much of the layer's total for the year. Enter it for 100% of the layer.",
        absent="none",
        default=0.0,
    ),
    Parameter(
        "annual_limit",
        "Annual limit",
        POSITIVE,
        help="The most that 100% of the layer pays in a year.",
        absent="unlimited",
    ),
    Parameter(
        "reinstatements",
        "Reinstatements",
        NON_NEGATIVE,
        None,
        'How many times the limit is restored in a year, and at what premium, such as "2@100%" or "1 free".',
        "rates",
        "unlimited",
        most=100,
    ),
    Parameter(
        "stage",
        "Stage",
        Range(1, 99),
        help="The order in which layers apply. A layer covers what the layers of earlier stages leave.",
        kind="integer",
        absent="1",
    ),
    Parameter(
        "corridor",
        "Corridor",
        NON_NEGATIVE,
        help="Two amounts. The layer does not pay the part of its total for the year that lies between them.",
        kind="numbers",
        absent="none",
        most=2,
    ),
    ALAE,
    OPTIONS,
)


@dataclass(frozen=True)
class Layer:
    """The terms of one layer of reinsurance. A limit that is not given is infinite.

    `corridor` is the part of the year's recovery, from and to, that is not paid. A `stop_loss` has only annual terms. A
    layer covers what the layers of earlier stages leave. A stop-loss with no `stage` of its own has an infinite one, so
    that it comes last. `reinstatements` has the premium for each, as a share of the initial premium. `quote` says what
    is paid for the layer. `options` names the alternative programmes that have it, and None means all of them.
    A layer on the study's total has the indexes of the `risks` that it covers, and its `position` in the file.

    The amounts are the `stated` ones times an `index_factor` and an `expense_factor`. If those differ between the risks
    of a layer on the total, its amounts stay as stated, and `on_risk` applies one pair of the `factors_by_risk`.
    `alae_is_assumed` marks a stop-loss that includes claim expenses only because they cannot be shared pro rata.
    `discount_factors` are the least and the greatest of those of the risks that it covers.

    A layer with no name is called by its terms: in full in `name`, which scripts rely on, and briefly in `label`.
    A risk's layers that pay the same in every year are equal, whatever they are called and whatever they cost.
    """

    attachment: float
    limit: float
    share: float
    annual_deductible: float
    annual_limit: float
    corridor: tuple[float, float] | None
    stop_loss: bool
    stage: float
    risks: tuple[int, ...] = ()
    position: int = 0
    factors_by_risk: tuple[tuple[float, float], ...] = ()
    name: str = field(default="", compare=False)
    label: str = field(default="", compare=False)
    reinstatements: tuple[float, ...] = field(default=(), compare=False)
    quote: Quote = field(default_factory=Quote, compare=False)
    options: tuple[str, ...] | None = field(default=None, compare=False)
    index_clause: IndexClause | None = field(default=None, compare=False)
    alae: str | None = field(default=None, compare=False)  # None where it is not stated, which means pro rata
    alae_is_assumed: bool = field(default=False, compare=False)
    index_factor: float = field(default=1.0, compare=False)
    expense_factor: float = field(default=1.0, compare=False)
    discount_factors: tuple[float, float] = field(default=(1.0, 1.0), compare=False)

    def with_factors(self, index_factor: float, expense_factor: float) -> Layer:
        """Return the layer whose amounts are the stated ones times these two factors."""
        ratio = (index_factor * expense_factor) / (self.index_factor * self.expense_factor)

        def moved(amount: float) -> float:
            return amount if ratio == 1 else float(as_typed(amount * ratio))

        return replace(
            self,
            attachment=moved(self.attachment),
            limit=moved(self.limit),
            annual_deductible=moved(self.annual_deductible),
            annual_limit=moved(self.annual_limit),
            corridor=self.corridor and (moved(self.corridor[0]), moved(self.corridor[1])),
            index_factor=index_factor,
            expense_factor=expense_factor,
        )

    @property
    def stated(self) -> Layer:
        """The layer with its amounts as the treaty states them, before any index clause and claim expenses."""
        return self.with_factors(1.0, 1.0)

    def on_risk(self, index: int) -> Layer:
        """Return a layer on the total as it acts on the claims of the risk that has this index in the study."""
        if not self.factors_by_risk:
            return self
        return self.with_factors(*self.factors_by_risk[self.risks.index(index)])

    @property
    def has_annual_terms(self) -> bool:
        return self.annual_deductible > 0 or self.annual_limit < math.inf or self.corridor is not None

    @property
    def takes_whole_claims(self) -> bool:
        """Whether it is a quota share or a stop-loss, and so needs only the year's total and not each claim."""
        return not self.attachment and self.limit == math.inf

    @property
    def quota_share(self) -> bool:
        return self.takes_whole_claims and not self.stop_loss

    @property
    def turn(self) -> tuple[float, bool]:
        """The key that sorts layers into the order in which they act: by stage, with its stop-losses last."""
        return self.stage, self.stop_loss

    @property
    def line(self) -> float:
        """The amount of cover placed, as it is stated. The rate on line is the price divided by this."""
        stated = self.stated
        return self.share * (stated.limit if stated.limit < math.inf else stated.annual_limit)

    @property
    def per_claim(self) -> Ramp:
        """The part of a claim in the layer, before the share."""
        return Ramp.layer(self.attachment, self.limit)

    @property
    def annual(self) -> Ramp:
        """The recovery, as a function of the year's total in the layer."""
        return self._covered.times(self.share)

    @property
    def uncovered(self) -> Ramp:
        """The part of the reinsurer's share of that total that the annual terms leave unpaid."""
        return self._covered.rest().times(self.share)

    @property
    def _covered(self) -> Ramp:
        """What the annual terms cover of the year's total in the layer, before the share."""
        covered = Ramp.layer(self.annual_deductible, self.annual_limit)
        if not self.corridor:
            return covered
        start, end = self.corridor
        return Ramp.layer(start, float(difference(end, start))).rest().of(covered)

    def belongs_to(self, option: str) -> bool:
        return self.options is None or option in self.options


def read_layer(table: Any) -> Layer:
    """Return the layer that a table describes, without its `risks`. Raises ModelError if its terms are wrong."""
    values = read(table, LAYER, also=[*QUOTE_KEYS, INDEX_CLAUSE, RISKS.name])
    quote = read_quote(table)
    annual_limit = _annual_limit(values)
    rates = values["reinstatements"] or ()
    if quote.swing and any(rates):
        raise ModelError("must be free when the layer has a swing rate, which sets the whole premium", "reinstatements")
    if values["options"] == ():
        raise ModelError("needs at least one name; leave it out for a layer that is in every option", "options")
    has_per_claim_terms = values["attachment"] is not None or values["limit"] < math.inf
    stop_loss = not has_per_claim_terms and (values["annual_deductible"] > 0 or annual_limit < math.inf)
    layer = Layer(
        attachment=values["attachment"] or 0.0,
        limit=values["limit"],
        share=values["share"],
        annual_deductible=values["annual_deductible"],
        annual_limit=annual_limit,
        corridor=_corridor(values["corridor"], annual_limit),
        stop_loss=stop_loss,
        stage=values["stage"] or (math.inf if stop_loss else 1),
        reinstatements=rates,
        quote=quote,
        options=values["options"],
        index_clause=read_part(table, INDEX_CLAUSE, read_index_clause) if INDEX_CLAUSE in table else None,
        alae=values[ALAE.name],
    )
    name = values["name"] or _terms_text(layer, number_text)
    return replace(layer, name=str(name), label=values["name"] or _brief_terms(layer))


def _brief_terms(layer: Layer) -> Prose:
    """Return the label of a layer with no name. One that takes whole claims is known by its share and annual terms."""
    if not layer.quota_share:
        return _terms_text(layer, short_amount)
    limit = short_amount(layer.annual_limit) if layer.annual_limit < math.inf else ""
    share = percent_text(layer.share)
    if layer.annual_deductible:
        terms = f"{limit or 'Unlimited'} xs {short_amount(layer.annual_deductible)} annual aggregate"
        return Prose(terms if layer.share == 1 else f"{share} of {terms}")
    return Prose(f"{share} quota share, annual limit {limit}" if limit else f"{share} quota share")


def _terms_text(layer: Layer, amount_text: Callable[[float], str]) -> Prose:
    """Return a name made from the terms, such as "4m xs 1m"."""
    cover, start = (layer.annual_limit, layer.annual_deductible) if layer.stop_loss else (layer.limit, layer.attachment)
    text = f"{amount_text(cover) if cover < math.inf else 'Unlimited'} xs {amount_text(start)}"
    return Prose(f"{text} stop-loss" if layer.stop_loss else text)


def _annual_limit(values: dict[str, Any]) -> float:
    """Return the annual limit that is stated, or that the reinstatements imply. If both are there, they must agree."""
    limit = values["limit"]
    rates = values["reinstatements"]
    stated = values["annual_limit"]
    if rates is None:
        return float(stated or math.inf)
    if limit == math.inf:
        raise ModelError(
            "need a limit to reinstate; enter the layer's limit, or clear the reinstatements", "reinstatements"
        )
    implied = float(as_typed(limit * (1 + len(rates))))
    if stated is not None and not implied / TIE_RATIO <= stated <= implied * TIE_RATIO:
        raise ModelError(
            f"is {number_text(stated, 12)}, but the reinstatements make it {number_text(implied, 12)}; "
            "remove the annual limit, or change the number of reinstatements to match it",
            "annual_limit",
        )
    return implied


def _corridor(ends: tuple[float, ...] | None, annual_limit: float) -> tuple[float, float] | None:
    """Return a corridor's two ends, after checking that it takes some of the cover but not all."""
    if ends is None:
        return None
    if len(ends) != 2 or ends[0] * TIE_RATIO >= ends[1]:
        raise ModelError("must be two amounts, from and to, with the smaller first", "corridor")
    if ends[0] * TIE_RATIO >= annual_limit:
        raise ModelError(
            f"starts at {number_text(ends[0], 12)}, but recoveries stop at the annual limit of "
            f"{number_text(annual_limit, 12)}, so the corridor would never apply; start it lower",
            "corridor",
        )
    if not ends[0] and ends[1] * TIE_RATIO >= annual_limit:
        raise ModelError(f"takes all of the annual limit of {number_text(annual_limit, 12)}", "corridor")
    return ends[0], ends[1]
