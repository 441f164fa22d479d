"""Times a whole company's report, beside PAL (proteusllp-actuarial-library) if the `benchmark` extra is installed.

python -m tests.benchmarks.company

The company has five lines under a t copula. Each has its small claims as one annual total, and its large claims under
a tower with reinstatements. PAL simulates the same model, and its time is scaled to the years that it would need for
Tailsum's error in the net VaR. Tailsum's time is that of its whole report, and PAL's only that of the yearly totals.
"""

import math
import time
from importlib.util import find_spec
from typing import NamedTuple

import numpy as np
from scipy import special

import engine
from engine.analyses import portfolio
from engine.analyses.calculator import Calculator
from engine.study import contents
from tests.benchmarks.timing import megabytes, seconds, show
from tests.helpers import law, poisson, report

LEVEL = 0.995
DEGREES_OF_FREEDOM = 5
PAL_YEARS = 10**6
MILLION = 1e6


class Line(NamedTuple):
    """A line, with its amounts in millions. Each of its `layers` is an attachment, a limit and its reinstatements."""

    name: str
    premium: float
    small_mean: float  # of the gamma total of its small claims, whose standard deviation is a tenth of this
    count: float  # of its large claims, which are single-parameter Pareto
    shape: float
    minimum: float
    policy_limit: float
    layers: list


LINES = [
    Line("Motor", 32, 19, 2.0, 2.4, 0.25, 25, [(0.5, 0.5, 3), (1, 4, 2)]),
    Line("Property", 27, 11, 4.0, 1.8, 0.5, 30, [(1, 1, 3), (2, 3, 2), (5, 15, 1)]),
    Line("Liability", 21, 8, 2.5, 1.9, 1.0, 20, [(2, 8, 1)]),
    Line("Marine", 10, 5, 1.5, 2.0, 0.5, 15, [(1, 4, 2)]),
    Line("Catastrophe", 12, 0.5, 0.8, 1.3, 2.0, 200, [(5, 15, 1), (20, 40, 1)]),
]


def correlations(count):
    """Return a matrix that no one correlation gives, so that the total must be sampled."""
    loadings = np.resize([0.7, 0.6, 0.5, 0.45, 0.55], count)
    return (np.outer(loadings, loadings) + np.diag(1 - loadings**2)).round(6).tolist()


def study_of(lines):
    """Return Tailsum's study of some lines. Their counts differ a little, so that no two lines share any work."""
    risks = [
        {
            "name": f"{line.name} {index}",
            "premium": line.premium * MILLION,
            "expenses": 0.25,
            "annual": law("gamma", shape=100, scale=line.small_mean * MILLION / 100),
            "frequency": poisson(line.count * (1 + index // len(LINES) / 100)),
            "severity": law("single_pareto", shape=line.shape, minimum=line.minimum * MILLION),
            "policy": {"limit": line.policy_limit * MILLION},
            "layer": [
                {"attachment": attachment * MILLION, "limit": limit * MILLION, "reinstatements": [1] * reinstatements}
                for attachment, limit, reinstatements in line.layers
            ],
        }
        for index, line in enumerate(lines)
    ]
    dependence = {"copula": "t", "dof": DEGREES_OF_FREEDOM, "correlation": correlations(len(lines))}
    return {"format": 2, "risk": risks, "total": {"dependence": dependence}, "report": {"levels": [LEVEL]}}


def net_years_by_pal():
    """Return the company's net loss in each of PAL's years. Its copula reorders all that is coupled to a gross loss."""
    from pal import config, contracts, copulas, distributions, frequency_severity

    config.n_sims = PAL_YEARS
    gross, ceded = [], []
    for line in LINES:
        count = distributions.Poisson(line.count)
        claims = frequency_severity.FrequencySeverityModel(count, distributions.Pareto(line.shape, line.minimum))
        large = np.minimum(claims.generate(), line.policy_limit)
        attachments, limits, reinstatements = map(list, zip(*line.layers, strict=True))
        tower = contracts.XoLTower(
            limit=limits,
            excess=attachments,
            premium=[1.0] * len(limits),
            reinstatement_cost=[[1.0] * number for number in reinstatements],
            aggregate_limit=[limit * (1 + number) for limit, number in zip(limits, reinstatements, strict=True)],
        )
        ceded.append(tower.apply(large).recoveries.aggregate())
        gross.append(large.aggregate() + distributions.Gamma(100, line.small_mean / 100).generate())
    copulas.StudentsTCopula(correlations(len(LINES)), DEGREES_OF_FREEDOM).apply(gross)
    return MILLION * sum(each.values for each in gross) - MILLION * sum(each.values for each in ceded)


def compare_with_pal(runs):
    """Print PAL's figures beside those of Tailsum's `runs`. Each has its seconds and its net total's figures."""
    start = time.perf_counter()
    years = net_years_by_pal()
    pal_seconds = time.perf_counter() - start
    # The slope of VaR in its level is taken across a range that is wide enough to steady it.
    reach = 0.4 * (1 - LEVEL)
    low, var, high = np.quantile(years, [LEVEL - reach, LEVEL, LEVEL + reach])
    slope = (high - low) / math.log((1 - LEVEL + reach) / (1 - LEVEL - reach)) / (1 - LEVEL)
    pal_error = slope * special.ndtri(0.9995) * math.sqrt(LEVEL * (1 - LEVEL) / PAL_YEARS)
    show(f"PAL, {PAL_YEARS:,} years", pal_seconds, "s")
    show("    its net VaR, in millions", var / MILLION)
    show("    its 99.9% interval", 100 * pal_error / var, "%")
    for name, (own_seconds, net) in runs.items():
        show(f"Tailsum {name}", own_seconds, "s")
        show("    its 99.9% interval", 100 * net["var_error"] / net["var"], "%")
        distance = abs(var - net["var"]) / (pal_error + net["var_error"])
        show("    the two VaRs differ by this share of their errors", distance, at_most=1)
        at_equal_error = pal_seconds * (pal_error / net["var_error"]) ** 2
        show("    PAL's time at equal error, over Tailsum's", at_equal_error / own_seconds, "x", at_least=200)


def raise_a_retention(table):
    table["risk"][2]["layer"][0]["attachment"] += 1e4


def raise_a_correlation(table):
    matrix = table["total"]["dependence"]["correlation"]
    matrix[0][1] = matrix[1][0] = matrix[0][1] + 0.01


def time_first_looks():
    """Print the time from an edit to the first look at the totals, which the window shows meanwhile."""
    table = study_of(LINES)
    study = engine.Study(table)
    calculator = Calculator(contents(study))

    def look():
        nonlocal study, calculator
        study = engine.Study(table, study)
        calculator = Calculator(contents(study), calculator)
        return portfolio.ANALYSIS.input_of(calculator.contents).net(calculator.rough, "").tower

    for what, edit in (("retention", raise_a_retention), ("correlation", raise_a_correlation)):
        show(
            f"First look after an edit to a {what}", seconds(lambda edit=edit: edit(table) or look()), "s", at_most=0.5
        )
    tower = look()
    errors = [side.levels[0].var.error / side.levels[0].var.value for side in (tower.gross, tower.ceded, tower.net)]
    show("    the largest error of its VaRs", 100 * max(errors), "%", at_most=2)


def main():
    five = study_of(LINES)
    own_seconds = seconds(lambda: report(five), repeats=3)
    total = report(five)["total"]
    net = total["net"]["levels"][0]
    capital = total["result"]["levels"][0]
    show("Five lines, the whole report", own_seconds, "s")
    show("    the net VaR, in millions", net["var"] / MILLION)
    show("    its 99.9% interval", 100 * net["var_error"] / net["var"], "%", at_most=0.3)
    show("    that of the net capital", 100 * capital["capital_error"] / capital["capital"], "%")
    gross = total["levels"][0]
    show("    that of the gross VaR", 100 * gross["var_error"] / gross["var"], "%", at_most=0.3)
    time_first_looks()
    fifty = study_of(10 * LINES)
    show("Fifty lines, over five", seconds(lambda: report(fifty), repeats=1) / own_seconds, "x", at_most=12)
    show("    the memory that they allocate", megabytes(lambda: report(fifty)), "MB", at_most=1000)
    if find_spec("pal"):
        sharper = five | {"method": {"digits": 3}}
        runs = {
            "as it comes": (own_seconds, net),
            "with 3 digits typed": (seconds(lambda: report(sharper), 1), report(sharper)["total"]["net"]["levels"][0]),
        }
        compare_with_pal(runs)


if __name__ == "__main__":
    main()
