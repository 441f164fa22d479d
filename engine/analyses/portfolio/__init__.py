"""The portfolio analysis: the total of a study's risks under their dependence, and each risk's share of it.

This module plugs the analysis into the engine (see `engine.analyses.base`). It reads the study's [total] table into a
`Portfolio`, which gives the total gross of reinsurance, or net of one option (one alternative set of layers). The
results are cached by the `Calculator` that is passed in.
"""

from __future__ import annotations

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, replace
from functools import partial
from itertools import chain
from typing import Any

from engine.analyses import reinsurance
from engine.analyses.base import Analysis
from engine.analyses.calculator import Calculator
from engine.analyses.contents import Contents
from engine.analyses.portfolio.cover_editing import with_covers_following
from engine.analyses.portfolio.covers import read_covers
from engine.analyses.portfolio.dependence import read_dependence
from engine.analyses.portfolio.implied import ImpliedCorrelations, implied_correlations
from engine.analyses.portfolio.joins import check_joins, joins_each, with_joins_of_format_1
from engine.analyses.portfolio.net import NetTotal, ReinsuredPortfolio
from engine.analyses.portfolio.risk_losses import RiskLoss, gross_loss, joined, planner_for, total_if_joined
from engine.analyses.portfolio.total import GROSS_TOTAL, Total, allocate
from engine.analyses.portfolio.views import contribution_chart, contribution_sheet, implied_sheet, total_sheet
from engine.analyses.portfolio.write_up import dependence_exhibits, dependence_words, largest_shares, total_exhibits
from engine.analyses.reinsurance.contract import Layer
from engine.analyses.reinsurance.programme import reported_option
from engine.analyses.reinsurance.views import sides as sides
from engine.analyses.reinsurance.views import tower_sheets
from engine.analyses.reinsurance.write_up import terms, tower_exhibits, tower_write_up
from engine.core.frozen import FrozenTable
from engine.core.parameters import read_part
from engine.core.progress import report_progress
from engine.distributions.effort import SAME_YEARS_ERROR
from engine.distributions.loss_distribution import LossDistribution
from engine.distributions.question import Question
from engine.distributions.summary import Summary
from engine.errors import ModelError, within
from engine.model.dependence import INDEPENDENT as INDEPENDENT
from engine.model.dependence import Dependence
from engine.model.tables.sets import refuse_sets, shared_sets
from engine.solvers.solver import SolvedLoss
from engine.views.distribution import tail_chart
from engine.views.exhibits import TOTALS, Exhibit, Plots, WriteUp
from engine.views.sheet import Sheet

_MAX_PRINTED_RISKS = 8  # as many columns of implied correlations as fit across a page


@dataclass(frozen=True, eq=False)
class Portfolio:
    """How a study's risks are totalled: their `dependence`, and the `layers` on the total in every option."""

    dependence: Dependence
    layers: tuple[Layer, ...]

    def gross(self, calculator: Calculator) -> Total:
        """Return the figures of the total before reinsurance. They are kept while only the reinsurance changes."""
        study = calculator.contents

        def compute() -> Total:
            shown = calculator.every_gross()
            report_progress("Total")
            risks, total = self._gross_total(calculator)
            if_joined = partial(total_if_joined, risks, study.question)
            with within("total"):
                figures = allocate(GROSS_TOTAL, total, risks, shown, study.question, if_joined)
            return replace(figures, summary=figures.summary.warned(*study.warnings_of_total))

        risks = tuple((risk.name, risk.model) for risk in study.risks)
        key = risks, study.table.at(("total", "dependence")), study.table.get("method"), self._gross_question(study)
        return calculator.once("gross total", None, lambda: calculator.recalled(key, compute))

    def net(self, calculator: Calculator, option: str) -> NetTotal:
        """Return the figures of the total after the reinsurance of one option."""

        def compute() -> NetTotal:
            gross = self.gross(calculator).summary
            return self.under(calculator, option).net_total(gross)

        return calculator.once(("net total", option), None, compute)

    def gross_loss(self, calculator: Calculator) -> LossDistribution:
        """Return only the distribution of the gross total, which is quicker than all its figures."""
        return self._gross_total(calculator)[1].distribution

    def net_loss(self, calculator: Calculator, option: str) -> LossDistribution:
        """Return only the distribution of the net total, which is quicker than all its figures."""
        return self.under(calculator, option).net_loss()

    def under(self, calculator: Calculator, option: str) -> ReinsuredPortfolio:
        """Return the study's risks with the reinsurance of one option."""
        layers = [layer for layer in self.layers if layer.belongs_to(option)]
        return calculator.once(
            ("reinsured portfolio", option),
            None,
            lambda: ReinsuredPortfolio(calculator, self.dependence, layers, option),
        )

    def _gross_total(self, calculator: Calculator) -> tuple[list[RiskLoss], SolvedLoss]:
        """Return each risk's gross loss, and the solution of their total."""
        risks = [gross_loss(calculator, index) for index in range(len(calculator.contents.risks))]
        with within("total"):
            return risks, planner_for(risks, self._gross_question(calculator.contents)).solve(
                joined(risks, self.dependence)
            )

    def _gross_question(self, study: Contents) -> Question:
        """Return what is asked of the gross total. It need be no sharper than a net that is sampled year by year."""
        own_layers = (programme.layers for programme in map(reinsurance.ANALYSIS.input_of, study.risks) if programme)
        takes_claims = any(not layer.takes_whole_claims for layer in chain(self.layers, *own_layers))
        question = study.question
        if not (takes_claims and self.dependence.is_copula) or joins_each(study.table) or question.effort.patient:
            return question
        return replace(question, effort=replace(question.effort, enough=max(question.effort.enough, SAME_YEARS_ERROR)))

    def implied(self, calculator: Calculator) -> ImpliedCorrelations | None:
        """Return the correlations that shared factors and sets give the risks, or None if neither joins them."""
        risks = calculator.contents.risks
        if not (self.dependence.is_by_factors or self.dependence.is_by_sets) or len(risks) < 2:
            return None
        return calculator.once("implied correlations", None, lambda: implied_correlations(risks))

    def reinsured(self, study: Contents) -> bool:
        """Return whether there is any layer, on the total or on a risk."""
        return bool(self.layers) or any(map(reinsurance.ANALYSIS.input_of, study.risks))


@dataclass(frozen=True, eq=False)
class GrossAndNet:
    """The analysis's result: the `gross` total, the `net` one, and the correlations `implied` by any shared factors.

    The net is under the option that is reported, and is None if the study has no reinsurance.
    """

    gross: Total
    net: NetTotal | None
    implied: ImpliedCorrelations | None


class PortfolioAnalysis(Analysis[Portfolio, GrossAndNet]):
    """The analysis that owns the study's `total` and `factor` keys. It runs for several risks, or for a cover."""

    keys = ("total", "factor")
    of_study = True

    def read(self, table: FrozenTable) -> Portfolio | None:
        count = len(table["risk"])
        dependence = read_part(table, "total", lambda part: read_dependence(part, count))
        check_joins(table)
        if dependence.kind != "independent":
            refuse_sets(table["risk"], "comonotonicity" if dependence.kind == "comonotonic" else "a copula")
        if table.get("factor"):
            if dependence.kind != "independent":
                cause = (
                    "cannot be combined with shared factors; set the dependence to independent, or remove the factors"
                )
                chosen = "comonotonicity" if dependence.kind == "comonotonic" else "a copula"
                raise ModelError(f"{chosen} {cause}", "total", "dependence")
            dependence = Dependence("factors")
        elif shared_sets(table["risk"]):
            dependence = Dependence("sets")
        layers = read_covers(table)
        return Portfolio(dependence, layers) if count > 1 or layers else None

    def from_format_1(self, table: FrozenTable) -> FrozenTable:
        return with_joins_of_format_1(table)

    def follow_risks(self, draft: FrozenTable, successors: Mapping[str, Sequence[str]]) -> FrozenTable:
        return with_covers_following(draft, successors)

    def compute(self, given: Portfolio, calculator: Calculator, index: int) -> GrossAndNet:
        net = given.net(calculator, reported_option(calculator)) if given.reinsured(calculator.contents) else None
        return GrossAndNet(given.gross(calculator), net, given.implied(calculator))

    def as_dict(self, result: GrossAndNet) -> dict[str, Any]:
        return {"total": result.gross.as_dict() | (result.net.as_dict() if result.net else {})}

    def summaries(self, result: GrossAndNet) -> list[Summary]:
        of_tower = reinsurance.ANALYSIS.summaries(result.net.tower) if result.net else []
        return [result.gross.summary, *(replace(summary, name=f"Total: {summary.name}") for summary in of_tower)]

    def sheets(self, result: GrossAndNet) -> list[Sheet]:
        levels = range(len(result.gross.allocations))
        sheets = [total_sheet(result.gross), *(contribution_sheet(result.gross, k) for k in levels)]
        if result.implied:
            sheets.append(implied_sheet(result.implied, _MAX_PRINTED_RISKS))
        if net := result.net:
            net_sheets = [*tower_sheets(net.tower), *(contribution_sheet(net.total, k) for k in levels)]
            sheets += [replace(sheet, title=net.tower.titled(f"Net total: {sheet.title}")) for sheet in net_sheets]
        return sheets

    def write_up(self, given: Portfolio, calculator: Calculator, index: int) -> WriteUp:
        study = calculator.contents
        result = self.result(calculator)
        assert result
        net = result.net
        if net:
            names = [risk.name for risk in study.risks]
            first_page = tower_write_up(net.tower, study.table.at(("total", "layer"), ()), "On the total", names)
        else:
            first_page = WriteUp(sides=[("Gross", result.gross.summary)])
        several = len(study.risks) > 1
        assumptions = [("Dependence", dependence_words(given.dependence, study))] if several else []
        # The risks' shares are picked out at the highest level only, if there is one.
        share_levels = [study.question.top] if several and study.question.top is not None else []
        total = net.total if net else result.gross
        plots = Plots("", lambda: [tail_chart(first_page.sides), *(contribution_chart(total, k) for k in share_levels)])
        return replace(
            first_page,
            chapters={TOTALS: [*_chapter_tables(given, result, study), plots]},
            answers=[
                largest_shares(total, k, "net" if net else "gross") for k in share_levels if not study.has_premium
            ],
            assumptions=[*assumptions, *first_page.assumptions],
        )


def _chapter_tables(portfolio: Portfolio, result: GrossAndNet, study: Contents) -> Iterator[Exhibit]:
    """Yield all of the report's chapter on totals but its plots."""
    several = len(study.risks) > 1
    if several:
        yield from dependence_exhibits(portfolio.dependence, study)
    if result.implied:
        yield implied_sheet(result.implied, _MAX_PRINTED_RISKS)
    if several:
        yield from total_exhibits(result.gross, "Gross total")
    if net := result.net:
        if portfolio.layers:
            yield terms("Covers on the total", portfolio.layers, net.tower.pricing, [risk.name for risk in study.risks])
        yield from tower_exhibits(net.tower)
        if several:
            yield from total_exhibits(net.total, net.tower.titled("Net total"))


ANALYSIS = PortfolioAnalysis()
