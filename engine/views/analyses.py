"""Charts for ruin, layers, portfolios and fits."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from engine.analyses.fitting.fit import Fit
from engine.analyses.fitting.fitting import comparison, mean_excess
from engine.analyses.fitting.sample import Claims
from engine.analyses.portfolio.total import Total
from engine.analyses.reinsurance.tower import Tower
from engine.analyses.ruin.result import Ruin
from engine.core.figure import percent_text
from engine.methods.summary import Summary
from engine.views import Chart, Line
from engine.views.distribution import body_charts, tail_chart

_BARS = 10


def ruin_charts(ruin: Ruin) -> list[Chart]:
    x, probabilities, guide = ruin.curve()
    lines = [Line("Probability", x, probabilities)]
    if guide is not None:
        lines.append(
            Line(
                "Subexponential asymptote" if ruin.heavy else "Lundberg's bound",
                x,
                np.where(guide <= 1, guide, np.nan),
                "dash",
            )
        )
    paths = [Line("", times, surplus) for times, surplus in ruin.paths()]
    ground = Line("", np.array([0, max(path.x[-1] for path in paths)]), np.zeros(2), "dash", -1)
    return [
        Chart("Probability of ruin", "Capital", "", lines, log_y=True),
        Chart("Expected claims so far", "Time", "", [Line("", *ruin.mean_curve())]),
        Chart("Five surplus paths (seed 1)", "Time", "", [*paths, ground]),
    ]


def layer_charts(gross: Summary, tower: Tower, chosen: int) -> tuple[Chart, Chart]:
    """The recoveries of one layer, with their atoms, and the tails of gross, ceded and net."""
    layer = tower.layers[chosen]
    density = replace(body_charts(layer.summary)[0], title=f"Recoveries: {layer.layer.name}")
    return density, tail_chart([("Gross", gross), ("Ceded", tower.ceded), ("Net", tower.net)])


def contribution_chart(total: Total, risks: Sequence[Summary], index: int) -> Chart:
    """The largest contributions, each beside the risk's own ES."""
    shares = np.array([figure.value for figure in total.allocations[index].contributions])
    order = np.argsort(-shares, kind="stable")[:_BARS]
    own, x = np.array([risks[k].levels[index].es.value for k in order]), np.arange(order.size)
    lines = [Line("Own ES", own, 0.2 - x, "bars", -1), Line("Contribution", shares[order], -0.2 - x, "bars", 0)]
    title = f"ES at {percent_text(total.allocations[index].level)}" + f": the largest {_BARS}" * (shares.size > _BARS)
    return Chart(title, "", "", lines, categories=[risks[k].name for k in order])


def fit_charts(claims: Claims, fit: Fit) -> list[Chart]:
    excess = Chart(
        "Mean excess",
        "Threshold",
        "",
        [Line("", *mean_excess(claims), "points")],
        [("Splice", claims.tail_threshold)] if claims.tail_threshold else [],
    )
    if not fit.parameters:
        return [Chart("Q-Q", "Fitted quantile", "Observed"), Chart("Tail: claims and fit", "Claim", ""), excess]
    amounts, tails, quantiles, fitted = comparison(claims, fit)
    ends = amounts[[0, -1]]
    return [
        Chart(
            "Q-Q",
            "Fitted quantile",
            "Observed",
            [Line("", quantiles, amounts, "points"), Line("", ends, ends, "dash")],
            log_x=True,
            log_y=True,
        ),
        Chart(
            "Tail: claims and fit",
            "Claim",
            "",
            [Line("", amounts, tails, "points"), Line("", amounts, fitted)],
            y_range=(tails[-1] / 10, 1.2),
            log_x=True,
            log_y=True,
        ),
        excess,
    ]
