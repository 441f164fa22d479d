"""The total of a study's risks under their dependence, gross and net, and each one's share of it."""

from __future__ import annotations

from dataclasses import dataclass, replace
from typing import Any

from engine.analyses import reinsurance
from engine.analyses.base import Analysis
from engine.analyses.calculator import Calculator
from engine.analyses.contents import Contents
from engine.analyses.portfolio.dependence import read_dependence
from engine.analyses.portfolio.implied import Implied, implied_correlations
from engine.analyses.portfolio.net import NetTotal, ReinsuredPortfolio
from engine.analyses.portfolio.risk_losses import RiskLoss, gross_loss, joined, planner_for
from engine.analyses.portfolio.total import Total, allocate
from engine.analyses.portfolio.views import contribution_chart, contribution_sheet, implied_sheet, total_sheet
from engine.analyses.portfolio.write_up import dependence_exhibits, dependence_words, largest_shares, total_exhibits
from engine.analyses.reinsurance.contract import Layer
from engine.analyses.reinsurance.programme import reported_option
from engine.analyses.reinsurance.structure import read_stop_losses
from engine.analyses.reinsurance.views import sides, tower_sheets
from engine.analyses.reinsurance.write_up import terms, tower_exhibits, tower_write_up
from engine.core.frozen import FrozenTable
from engine.core.parameters import read_part
from engine.core.progress import tell
from engine.distributions.loss_distribution import LossDistribution
from engine.distributions.summary import Summary
from engine.errors import ModelError, within
from engine.model.dependence import INDEPENDENT as INDEPENDENT
from engine.model.dependence import Dependence
from engine.solvers.solver import SolvedLoss
from engine.views.distribution import tail_chart
from engine.views.exhibits import TOTALS, Exhibit, Plots, WriteUp
from engine.views.sheet import Sheet

_EXPORTED = 8  # risks whose implied correlations fit across a page


@dataclass(frozen=True, eq=False)
class Portfolio:
    """`layers` are the stop-losses on the total, of every option."""

    dependence: Dependence
    layers: tuple[Layer, ...]

    def gross(self, calculator: Calculator) -> Total:
        """It is kept while only the reinsurance changes."""
        study = calculator.contents

        def compute() -> Total:
            shown = calculator.every_gross()
            tell("Total")
            risks, total = self._gross_total(calculator)
            with within("total"):
                return allocate("Total", total, risks, shown, study.question)

        risks = tuple((risk.name, risk.model) for risk in study.risks)
        key = risks, study.table.at(("total", "dependence")), study.table.get("method"), study.question
        return calculator.once("gross total", None, lambda: calculator.recalled(key, compute))

    def net(self, calculator: Calculator, option: str) -> NetTotal:
        def compute() -> NetTotal:
            gross = self.gross(calculator).summary
            return self.under(calculator, option).net_total(gross)

        return calculator.once(("net total", option), None, compute)

    def gross_loss(self, calculator: Calculator) -> LossDistribution:
        """The distribution alone, which is quicker. So is that of `net_loss`."""
        return self._gross_total(calculator)[1].distribution

    def net_loss(self, calculator: Calculator, option: str) -> LossDistribution:
        return self.under(calculator, option).net_loss()

    def under(self, calculator: Calculator, option: str) -> ReinsuredPortfolio:
        """Return the study's risks with the reinsurance of one option."""
        layers = [layer for layer in self.layers if layer.belongs_to(option)]
        return ReinsuredPortfolio(calculator, self.dependence, layers, option)

    def _gross_total(self, calculator: Calculator) -> tuple[list[RiskLoss], SolvedLoss]:
        """Return each risk's gross loss, and the solution of their total."""
        risks = [gross_loss(calculator, index) for index in range(len(calculator.contents.risks))]
        with within("total"):
            return risks, planner_for(risks, calculator.contents.question).solve(joined(risks, self.dependence))

    def implied(self, calculator: Calculator) -> Implied | None:
        risks = calculator.contents.risks
        if not self.dependence.is_by_factors or len(risks) < 2:
            return None
        return calculator.once("implied correlations", None, lambda: implied_correlations(risks))

    def reinsured(self, study: Contents) -> bool:
        return bool(self.layers) or any(map(reinsurance.ANALYSIS.input_of, study.risks))


@dataclass(frozen=True, eq=False)
class GrossAndNet:
    """`net` is of the option that is reported, if the study has any reinsurance."""

    gross: Total
    net: NetTotal | None
    implied: Implied | None


class PortfolioAnalysis(Analysis[Portfolio, GrossAndNet]):
    keys, of_study = ("total", "factor"), True

    def read(self, table: FrozenTable) -> Portfolio | None:
        count = len(table["risk"])
        dependence = read_part(table, "total", lambda part: read_dependence(part, count))
        if table.get("factor"):
            if dependence.kind != "independent":
                cause = "cannot be combined with shared factors; choose independent, or remove the factors"
                raise ModelError(
                    f"{'comonotonicity' if dependence.kind == 'comonotonic' else 'a copula'} {cause}",
                    "total",
                    "dependence",
                )
            dependence = Dependence("factors")
        with within("total", "layer"):
            layers = read_stop_losses(table.at(("total", "layer"), ()))
        return Portfolio(dependence, layers) if count > 1 or layers else None

    def compute(self, given: Portfolio, calculator: Calculator, index: int) -> GrossAndNet:
        net = given.net(calculator, reported_option(calculator)) if given.reinsured(calculator.contents) else None
        return GrossAndNet(given.gross(calculator), net, given.implied(calculator))

    def as_dict(self, result: GrossAndNet) -> dict[str, Any]:
        return {"total": result.gross.as_dict() | (result.net.as_dict() if result.net else {})}

    def summaries(self, result: GrossAndNet) -> list[Summary]:
        after = reinsurance.ANALYSIS.summaries(result.net.tower) if result.net else []
        return [result.gross.summary, *(replace(each, name=f"Total: {each.name}") for each in after)]

    def sheets(self, result: GrossAndNet) -> list[Sheet]:
        levels, net = range(len(result.gross.allocations)), result.net
        after = [*tower_sheets(net.tower), *(contribution_sheet(net.total, k) for k in levels)] if net else []
        return [
            total_sheet(result.gross),
            *(contribution_sheet(result.gross, k) for k in levels),
            *([implied_sheet(result.implied, _EXPORTED)] if result.implied else []),
            *(replace(sheet, title=net.tower.titled(f"Net total: {sheet.title}")) for sheet in after if net),
        ]

    def write_up(self, given: Portfolio, calculator: Calculator, index: int) -> WriteUp:
        study, result = calculator.contents, self.result(calculator)
        assert result
        gross, net, several = result.gross, result.net, len(study.risks) > 1
        whole = sides(net.tower) if net else [("Gross", gross.summary)]
        chapter: list[Exhibit] = [*dependence_exhibits(given.dependence, study)] * several
        chapter += [implied_sheet(result.implied, _EXPORTED)] if result.implied else []
        chapter += total_exhibits(gross, "Gross total", several)
        if net:
            chapter += [terms("Stop-losses on the total", given.layers, net.tower.pricing)] * bool(given.layers)
            chapter += [*tower_exhibits(net.tower), *total_exhibits(net.total, net.tower.titled("Net total"), several)]
        shown = net.total if net else gross
        top = [study.question.top] if several and study.question.top is not None else []
        chapter.append(Plots("", lambda: [tail_chart(whole), *(contribution_chart(shown, k) for k in top)]))
        assumed = [("Dependence", dependence_words(given.dependence, study))] * several
        tables = study.table.at(("total", "layer"), ())
        own = tower_write_up(net.tower, tables, "On the total") if net else WriteUp(sides=whole)
        shares = [largest_shares(shown, k, "net" if net else "gross") for k in top]
        return replace(own, chapters={TOTALS: chapter}, answers=shares, assumptions=[*assumed, *own.assumptions])


ANALYSIS = PortfolioAnalysis()
