"""How the risks are joined and what they come to, for the report."""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from engine.analyses.contents import Contents
from engine.analyses.portfolio.dependence import KINDS, Dependence
from engine.analyses.portfolio.total import Total
from engine.analyses.portfolio.views import contribution_sheet, matrix_sheet, total_sheet
from engine.core.figure import number_text
from engine.distributions.summary import listed
from engine.views.exhibits import Exhibit, Facts
from engine.views.sheet import Cell, Percent, Sheet
from engine.views.summary_sheets import amount_sheet
from engine.views.wording import counted, lowered

_SPELLED = 3  # risks whose pairs a sentence can list
_PRINTED = 24  # risks whose matrix takes three blocks of columns. A larger one is in the workbook and the study file.


def dependence_words(dependence: Dependence, study: Contents) -> str:
    if dependence.is_by_factors:
        factors = [f"{x.name} (cv {number_text(x.cv, 12)}, on {x.acts_on})" for x in study.factors]
        return f"The risks are independent but for {counted(len(factors), 'shared factor')}: {listed(factors)}."
    if dependence.correlation is None:
        together = "The risks are comonotonic: all have their bad years together."
        return "The risks are independent." if dependence.is_independent else together
    freedom = f" with {number_text(dependence.dof, 12)} degrees of freedom" if dependence.dof else ""
    plain = f" It is simulated for {dependence.simulations:,} years." if dependence.simulations else ""
    return f"{KINDS[dependence.kind]}{freedom} on the risks' annual losses. {_correlations(dependence, study)}.{plain}"


def _correlations(dependence: Dependence, study: Contents) -> str:
    if (common := dependence.common_correlation) is not None:
        return f"Every pair has a correlation of {number_text(common, 12)}"
    matrix, names = np.asarray(dependence.correlation), [risk.name for risk in study.risks]
    rows, columns = np.triu_indices(len(names), 1)
    if len(names) <= _SPELLED:
        pairs = (
            f"{number_text(matrix[i, j], 12)} for {names[i]} and {names[j]}" for i, j in zip(rows, columns, strict=True)
        )
        return f"The correlations are {'; '.join(pairs)}"
    low, high, mean = (number_text(float(each(matrix[rows, columns])), 3) for each in (np.min, np.max, np.mean))
    return f"The correlations run from {low} to {high}, with a mean of {mean}"


def dependence_exhibits(dependence: Dependence, study: Contents) -> Iterator[Exhibit]:
    names, lines = [risk.name for risk in study.risks], [("Kind", dependence_words(dependence, study))]
    matrix = dependence.correlation if dependence.common_correlation is None else None
    if dependence.correlation is not None:
        joined = "The gross total joins the risks' gross losses, and any net total joins their nets."
        lines += [("What is joined", joined), ("Seed", f"{dependence.seed}, wherever the total is sampled.")]
    if matrix is not None and len(names) > _PRINTED:
        lines += [("Matrix", f"It has {len(names):,} rows, and is in the workbook and the study file.")]
    yield Facts("Dependence", lines)
    if matrix is not None and len(names) <= _PRINTED:
        yield matrix_sheet("The copula's correlations", names, np.asarray(matrix).tolist())
    if dependence.is_by_factors:
        rows = [[x.name, x.cv, x.acts_on, *_reach(study, x.name)] for x in study.factors]
        note = "Each is gamma with mean 1, drawn once a year. Each risk's weights are given with its model."
        yield Sheet("Shared factors", ["Factor", "cv", "Acts on", "Risks", "Largest weight"], rows, [note])


def _reach(study: Contents, factor: str) -> list[Cell]:
    weights = [risk.table.get("factors", {}).get(factor, 0) for risk in study.risks]
    return [sum(map(bool, weights)), Percent(max(weights))]


def total_exhibits(total: Total, title: str, several: bool) -> list[Exhibit]:
    """The total of one risk has no parts, and its figures stand beside its stop-losses."""
    if not several:
        return []
    shares = (contribution_sheet(total, k) for k in range(len(total.allocations)))
    amounts = [amount_sheet(replace(total.summary, name=title))] * bool(total.summary.amounts)
    return [
        replace(total_sheet(total), title=title),
        *(replace(x, title=f"{title}: {lowered(x.title)}") for x in shares),
        *amounts,
    ]


def largest_shares(total: Total, index: int, basis: str) -> Sheet:
    """The largest first."""
    sheet, shares = contribution_sheet(total, index), total.allocations[index].contributions
    order = sorted(range(len(shares)), key=lambda k: -np.nan_to_num(shares[k].value))
    return replace(sheet, title=f"{sheet.title}, {basis}, largest first", rows=[sheet.rows[k] for k in order])
