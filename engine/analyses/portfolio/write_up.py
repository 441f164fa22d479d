"""What a portfolio adds to the printed report: how its risks are joined, in words and tables, and their total.

The portfolio analysis puts these exhibits together as its chapter and its part of the summary.
"""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from engine.analyses.contents import Contents
from engine.analyses.portfolio.dependence import KINDS, Dependence
from engine.analyses.portfolio.joins import joins_each
from engine.analyses.portfolio.pairs import pair_exhibits
from engine.analyses.portfolio.total import Total
from engine.analyses.portfolio.views import contribution_sheet, matrix_sheet, total_sheet
from engine.core.figure import number_text
from engine.distributions.summary import listed
from engine.errors import quoted
from engine.model.archimedean import Archimedean
from engine.model.tables.sets import shared_sets
from engine.views.exhibits import Exhibit, Facts, without_method
from engine.views.sheet import Cell, Percent, Sheet
from engine.views.summary_sheets import amount_sheet
from engine.views.wording import counted, lowered

_MAX_RISKS_IN_WORDS = 3  # up to so many risks, one sentence can list the correlation of every pair
# A matrix of so many risks takes three blocks of columns. A larger one is left to the workbook and the study file.
_MAX_RISKS_IN_MATRIX = 24
_GROSS_IS_JOINED = (
    "The copula joins the risks' gross losses. Each risk's recoveries, premiums and net loss then come from the same "
    "year as its gross loss."
)
_EACH_IS_JOINED = (
    "For the gross total, the copula joins the risks' gross losses. For the net total, it joins their net losses."
)


def dependence_words(dependence: Dependence, study: Contents) -> str:
    """Return a few sentences that say how the study's risks depend on each other."""
    if dependence.is_by_factors:
        factors = [f"{factor.name} (CV {number_text(factor.cv, 12)}, on {factor.acts_on})" for factor in study.factors]
        shared = f"{counted(len(factors), 'shared factor')}: {listed(factors)}"
        return " ".join([f"The risks are independent, except for {shared}.", *set_words(study)])
    if dependence.is_by_sets:
        return " ".join([*set_words(study), "Otherwise the risks are independent."])
    if not dependence.is_copula:
        together = "The risks are comonotonic: all have their bad years together."
        return "The risks are independent." if dependence.is_independent else together
    freedom = f" with {number_text(dependence.dof, 12)} degrees of freedom" if dependence.dof else ""
    simulated = f" The total is simulated for {dependence.simulations:,} years." if dependence.simulations else ""
    if copula := dependence.archimedean:
        name = f"Flipped {KINDS[dependence.kind]}" if copula.flipped else KINDS[dependence.kind]
        return f"{name} on the risks' annual losses. {_strength_words(copula)}{simulated}"
    correlations = _correlation_words(dependence, study)
    return f"{KINDS[dependence.kind]}{freedom} on the risks' annual losses. {correlations}.{simulated}"


def set_words(study: Contents) -> list[str]:
    """Return a sentence for each set of year loss tables that several risks share."""
    return [
        f"{listed([study.risks[index].name for index in indexes])} share their years: their year loss tables have the "
        f"same simulated years, which form the set {quoted(name)}."
        for name, indexes in shared_sets([risk.table for risk in study.risks]).items()
    ]


def _strength_words(copula: Archimedean) -> str:
    """Return two sentences on how closely an Archimedean copula joins the risks, and in which years."""
    if copula.is_comonotonic:
        return "Kendall's tau is 1, so the risks are comonotonic."
    strength = f"Theta is {number_text(copula.theta, 6)}, and Kendall's tau is {number_text(copula.tau, 6)}"
    if copula.is_independent:
        return f"{strength}, so the risks are independent."
    if not copula.closest_tail:
        return f"{strength}. The copula joins the risks only loosely in extreme years."
    return (
        f"{strength}. The copula joins the risks most closely in {'bad' if copula.closest_tail > 0 else 'good'} years."
    )


def _correlation_words(dependence: Dependence, study: Contents) -> str:
    """Return a sentence on a copula's correlations, without its full stop."""
    if (common := dependence.common_correlation) is not None:
        return f"Every pair has a correlation of {number_text(common, 12)}"
    matrix = np.asarray(dependence.correlation)
    names = [risk.name for risk in study.risks]
    rows, columns = np.triu_indices(len(names), 1)
    if len(names) <= _MAX_RISKS_IN_WORDS:
        pairs = (
            f"{number_text(matrix[i, j], 12)} for {names[i]} and {names[j]}" for i, j in zip(rows, columns, strict=True)
        )
        return f"The correlations are {'; '.join(pairs)}"
    values = matrix[rows, columns]
    low, high, mean = (number_text(float(value), 3) for value in (values.min(), values.max(), values.mean()))
    return f"The correlations run from {low} to {high}, with a mean of {mean}"


def dependence_exhibits(dependence: Dependence, study: Contents) -> Iterator[Exhibit]:
    """Yield a list of facts about the dependence, and then what a copula means, or a table of the factors."""
    names = [risk.name for risk in study.risks]
    lines = [("Kind", dependence_words(dependence, study))]
    matrix = dependence.correlation if dependence.common_correlation is None else None
    if dependence.is_copula:
        joined = _EACH_IS_JOINED if joins_each(study.table) else _GROSS_IS_JOINED
        lines += [
            ("What is joined", joined),
            ("Seed", f"The random seed is {dependence.seed}, for any figure of the total that is sampled."),
        ]
    if matrix is not None and len(names) > _MAX_RISKS_IN_MATRIX:
        lines += [
            (
                "Matrix",
                f"The correlation matrix has {len(names):,} rows, too many to print. It is in the workbook and the "
                "study file.",
            )
        ]
    yield Facts("Dependence", lines)
    if matrix is not None and len(names) <= _MAX_RISKS_IN_MATRIX:
        yield matrix_sheet("The copula's correlations", names, np.asarray(matrix).tolist())
    if dependence.is_copula:
        yield from pair_exhibits(dependence, names)
    if dependence.is_by_factors:
        rows = [[factor.name, factor.cv, factor.acts_on, *_reach(study, factor.name)] for factor in study.factors]
        note = (
            "Each factor has a gamma distribution with mean 1, and is drawn once a year. Each risk's weights are "
            "given with its model."
        )
        yield Sheet("Shared factors", ["Factor", "CV", "Acts on", "Risks", "Largest weight"], rows, [note])


def _reach(study: Contents, factor: str) -> list[Cell]:
    """Return how many risks have a weight on the named factor, and the largest of those weights."""
    weights = [risk.table.get("factors", {}).get(factor, 0) for risk in study.risks]
    return [sum(map(bool, weights)), Percent(max(weights))]


def total_exhibits(total: Total, title: str) -> Iterator[Exhibit]:
    """Yield the sheets of a total of several risks: its levels, the contributions at each, and any amounts."""
    yield replace(without_method(total_sheet(total), total.summary), title=title)
    for index in range(len(total.allocations)):
        sheet = contribution_sheet(total, index)
        yield replace(sheet, title=f"{title}: {lowered(sheet.title)}")
    if total.summary.amounts:
        yield amount_sheet(replace(total.summary, name=title))


def largest_shares(total: Total, index: int, basis: str) -> Sheet:
    """Return the contributions at the level with this index, largest first. `basis` is "gross" or "net"."""
    sheet = contribution_sheet(total, index)
    shares = total.allocations[index].shares
    order = sorted(range(len(shares)), key=lambda k: -np.nan_to_num(shares[k].value))
    return replace(sheet, title=f"{sheet.title}, {basis}, largest first", rows=[sheet.rows[k] for k in order])
