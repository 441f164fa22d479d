"""Simulation, ruin, claims, programmes and portfolios.

python -m tests.benchmarks.analyses [A CLAIMS FILE, such as the Danish fire losses]
"""

import sys
import tempfile
from functools import partial
from itertools import pairwise
from pathlib import Path

import numpy as np

import engine
from engine.analyses.calculator import Calculator
from engine.analyses.fitting.bootstrap import bootstrap
from engine.analyses.fitting.claims import Claims
from engine.analyses.fitting.fitting import fit, implied_vars
from engine.analyses.ruin import ANALYSIS
from engine.analyses.what_if.choice import Choice
from engine.analyses.what_if.solve import solve
from engine.analyses.what_if.sweep import sweep
from engine.analysis import report_of
from engine.core.progress import watching
from engine.files.claims.keeping import claims_table
from engine.files.claims.options import Options
from engine.files.claims.reading import read_claims
from engine.files.study_file import read_table
from engine.study import contents
from resources import FOLDER
from tests.benchmarks.timing import megabytes, seconds, show
from tests.helpers import LOGNORMAL, calculator_of, law, poisson, risk, table


def plain_numpy(mean, years):
    rng, totals = np.random.default_rng(1), []
    for _ in range(years // 10_000):
        counts = rng.poisson(mean, 10_000)
        totals.append(np.add.reduceat(rng.lognormal(0, 2, counts.sum()), np.cumsum(counts) - counts))
    return np.quantile(np.concatenate(totals), 0.999)


def simulation():
    def run(mean, years):
        return lambda: risk(poisson(mean), LOGNORMAL, method={"name": "monte_carlo", "simulations": years})

    ours = seconds(run(100, 10**6), 3)
    show("Monte Carlo, 1e6 years of 100 claims", ours, "s")
    show("Times as fast as one-thread NumPy", seconds(lambda: plain_numpy(100, 10**6), 3) / ours, at_least=1.5)
    show("1e8 years: memory", megabytes(run(1, 10**8)), "MB", at_most=300)
    show("A mean count of 1e6: memory", megabytes(run(1e6, 200)), "MB", at_most=300)


def ruin():
    for name, severity in (("gamma", law("gamma", shape=2, scale=4)), ("Pareto", law("pareto", shape=2.5, scale=4))):
        for kind, extra, target in (
            ("Classical", {}, 100),
            ("Renewal", {"waiting": law("gamma", shape=2, scale=0.25)}, 1000),
        ):
            study = table(poisson(2), severity, method={"digits": 5}, ruin={"loading": 0.2, **extra})
            time = seconds(lambda study=study: ANALYSIS.result(calculator_of(study)).curve())
            show(f"{kind} ruin curve, {name} claims", 1e3 * time, "ms", at_most=target)
    horizons = {"loading": 0.2, "capitals": [50], "horizons": list(range(1, 51))}
    for name, severity, policy in (
        ("gamma", law("gamma", shape=2, scale=4), {}),
        ("Pareto", law("pareto", shape=1.5, scale=4), {}),
        ("limited Pareto", law("pareto", shape=1.5, scale=4), {"limit": 20}),
        ("discrete", law("discrete", amounts=[2, 5, 17]), {}),
    ):
        study = table(poisson(2), severity, policy=policy, ruin=horizons)
        time = seconds(lambda study=study: ANALYSIS.result(calculator_of(study)))
        show(f"Ruin within 50 horizons, {name} claims", time, "s", at_most=1)
        study = table(poisson(2), severity, policy=policy, ruin=horizons | {"horizons": [1, 5]})
        time = seconds(lambda study=study: ANALYSIS.result(calculator_of(study)).time_curves())
        show("Two horizons, and the 50 points drawn against time", time, "s", at_most=1)


def what_if():
    def ask(study, view, question):
        choice = Choice()
        choice.follow(contents(engine.Study(study)), (0, 0), "", view)
        with watching(lambda _: None):  # as the window does, so that the first look is timed too
            return question(choice.trials, choice.input, *choice.input.usual)

    gross = table(poisson(100), LOGNORMAL)
    show("A 21-point sweep of a gross VaR", seconds(lambda: ask(gross, "Sweep", sweep)), "s", at_most=0.3)
    covers = (1e6, 1e6, 3), (2e6, 3e6, 2), (5e6, 15e6, 1)
    layers = [{"attachment": start, "limit": limit, "reinstatements": [1] * count} for start, limit, count in covers]
    tower = table(poisson(25), law("single_pareto", shape=1.6, minimum=250e3), [0.995], layer=layers)
    for target in (43e6, 46e6):
        time = seconds(lambda target=target: ask(tower, "Solve", partial(solve, target=target)), 1)
        show(f"Solving for a tower's retention, to a net VaR of {target / 1e6:g}m", time, "s", at_most=8)


def write_million_rows(path):
    rng = np.random.default_rng(1)
    days = (np.datetime64("2005-01-01") + rng.integers(7000, size=10**6)).astype(str)
    rows = (f"{day},{amount:.2f}\n" for day, amount in zip(days, rng.lognormal(8, 1.5, 10**6), strict=True))
    path.write_text("Date,Loss\n" + "".join(rows), encoding="utf-8")


def claims(path):
    with tempfile.TemporaryDirectory() as folder:
        write_million_rows(large := Path(folder, "claims.csv"))
        show(
            "Reading a million rows",
            seconds(lambda: claims_table(read_claims(large, Options()), ""), 3),
            "s",
            at_most=3,
        )
        many = read_claims(large, Options())
    reading = read_claims(path, Options())

    def everything(data):
        fitting = fit(data)
        implied_vars(fitting, fitting.frequencies[0], {}, 0.999)

    whole = Claims(reading.amounts, reading.years, threshold=reading.amounts.min())
    show(f"All fits of {path.name}, with their VaRs", seconds(lambda: everything(whole), 3), "s", at_most=1)
    sample = Claims(many.amounts[:100_000], many.years[:100_000], threshold=50)
    show("All fits of 100,000 claims, with their VaRs", seconds(lambda: everything(sample), 1), "s", at_most=10)
    tail = Claims(reading.amounts, reading.years, threshold=np.sort(reading.amounts)[-109])
    fitting = fit(tail)
    (gpd,) = (found for found in fitting.severities if found.family == "gpd")
    time = seconds(lambda: list(bootstrap(tail, gpd, fitting.frequencies[0], {}, [0.99, 0.999])), 1)
    show("1,000 bootstrap resamples of a GPD on its largest 109 claims", time, "s", at_most=5)


def programmes():
    claims, levels = law("single_pareto", shape=1.6, minimum=25e4), [0.99, 0.995]

    def tower(count, *more):
        edges = np.geomspace(1e6, 2e7, count + 1).round(-3).tolist()
        layers = [{"attachment": a, "limit": b - a, "reinstatements": [1, 1]} for a, b in pairwise(edges)]
        return lambda: risk(poisson(25), claims, levels, layer=[*layers, *more])

    five = seconds(tower(5), 3)
    show("5 layers with reinstatements", five, "s")
    show("50 layers: times the cost", seconds(tower(50), 1) / five, at_most=12)
    show("3 layers and a stop-loss", seconds(tower(3, {"annual_deductible": 2e7, "annual_limit": 1e7}), 3), "s")
    options = engine.load(FOLDER / "examples" / "13-two-options.toml")
    show("Two priced options", seconds(lambda: engine.run(options), 3), "s")


def portfolio():
    cells = read_table(FOLDER / "examples" / "12-operational-risk-56-cells.toml")
    whole = seconds(lambda: engine.run(engine.Study(cells)), 3)
    show("56 cells, their total and the contributions", whole, "s", at_most=3)
    before = Calculator(contents(study := engine.Study(cells)))
    report_of(before)
    edited = cells.edited(("risk", 7, "frequency", "mean"), 2.5)
    show(
        "An edit to one cell",
        seconds(lambda: report_of(Calculator(contents(engine.Study(edited, study)), before)), 3),
        "s",
        at_most=1,
    )
    tenfold = [cell.edited(("policy", "inflation"), 0.01 * k or None) for k in range(10) for cell in cells["risk"]]
    large = cells.edited(("risk",), tenfold)
    show("560 cells: times the cost", seconds(lambda: engine.run(engine.Study(large)), 1) / whole, at_most=12)


def dependence():
    cells = read_table(FOLDER / "examples" / "12-operational-risk-56-cells.toml")
    tenfold = [cell.edited(("policy", "inflation"), 0.01 * k or None) for k in range(10) for cell in cells["risk"]]

    def run(study, repeats):
        return seconds(lambda: engine.run(engine.Study(study)), repeats)

    for name, copula, target in (("Gaussian", {"copula": "gaussian"}, 1), ("t", {"copula": "t", "dof": 4}, 3)):
        study = cells.edited(("total", "dependence"), copula | {"correlation": 0.3})
        show(f"56 cells under a {name} copula", time := run(study, 3), "s", at_most=target)
        show("560 cells: times the cost", run(study.edited(("risk",), tenfold), 1) / time, at_most=12)
    show("Three lines under a matrix", run(read_table(FOLDER / "examples" / "11-three-lines-copula.toml"), 3), "s")
    for kind in ("counts", "amounts"):
        counts = (cell.edited(("frequency",), poisson(cell["frequency"]["mean"])) for cell in cells["risk"])
        study = cells.edited(("risk",), [cell.edited(("factors",), {"All": 1}) for cell in counts])
        show(
            f"56 cells with a factor on {kind}",
            run(study.edited(("factor",), [{"name": "All", "cv": 0.2, "acts_on": kind}]), 1),
            "s",
        )


if __name__ == "__main__":
    simulation()
    ruin()
    what_if()
    claims(Path(sys.argv[1]) if sys.argv[1:] else FOLDER / "lessons" / "synthetic-claims.csv")
    programmes()
    portfolio()
    dependence()
