"""Times the engine's analyses: simulation, ruin, what-if questions, fitting, reinsurance and portfolios.

python -m tests.benchmarks.analyses [A CLAIMS FILE, such as the Danish fire losses]

Each `time_` function prints a few figures beside their targets. With no file, the fits are of the lessons' claims.
"""

import sys
import tempfile
from functools import partial
from itertools import pairwise
from pathlib import Path

import numpy as np

import engine
from engine.analyses.calculator import Calculator
from engine.analyses.fitting.adopting import with_fit
from engine.analyses.fitting.claims import Claims
from engine.analyses.fitting.fitting import fit, implied_vars
from engine.analyses.fitting.review import review
from engine.analyses.ruin import ANALYSIS
from engine.analyses.what_if.choice import Choice
from engine.analyses.what_if.solve import solve
from engine.analyses.what_if.sweep import sweep
from engine.analysis import report_of
from engine.core.frozen import FrozenTable
from engine.core.progress import watching
from engine.files.claims.attempt import attempt
from engine.files.claims.keeping import claims_table
from engine.files.claims.options import Options
from engine.files.claims.reading import read_claims
from engine.files.study_file import read_table
from engine.study import contents
from resources import FOLDER
from tests.benchmarks.timing import megabytes, seconds, show
from tests.helpers import LOGNORMAL, calculator_of, law, poisson, risk, table

# A bank's operational risk as 56 risks, or cells: one for each line of business and type of event.
CELLS_EXAMPLE = FOLDER / "examples" / "12-operational-risk-56-cells.toml"
BATCH_YEARS = 10_000  # the plain simulation draws this many years at once, which bounds its memory
TAIL_CLAIMS = 109  # the largest claims of the file, to which the tail is fitted for its intervals


def var_by_plain_numpy(mean, years):
    """Return the 99.9% VaR of Poisson lognormal claims by a plain simulation, which the engine's is compared with."""
    rng = np.random.default_rng(1)
    totals = []
    for _ in range(years // BATCH_YEARS):
        counts = rng.poisson(mean, BATCH_YEARS)
        totals.append(np.add.reduceat(rng.lognormal(0, 2, counts.sum()), np.cumsum(counts) - counts))
    return np.quantile(np.concatenate(totals), 0.999)


def time_simulation():
    """Time the Monte Carlo method against plain NumPy, and measure its memory with very many years or claims."""

    def simulation(mean, years):
        return lambda: risk(poisson(mean), LOGNORMAL, method={"name": "monte_carlo", "simulations": years})

    ours = seconds(simulation(100, 10**6), 3)
    show("Monte Carlo, 1e6 years of 100 claims", ours, "s")
    show("Times as fast as one-thread NumPy", seconds(lambda: var_by_plain_numpy(100, 10**6), 3) / ours, at_least=1.5)
    show("1e8 years: memory", megabytes(simulation(1, 10**8)), "MB", at_most=300)
    show("A mean count of 1e6: memory", megabytes(simulation(1e6, 200)), "MB", at_most=300)


def ruin_result(study):
    return ANALYSIS.result(calculator_of(study))


def time_ruin_curves():
    """Time the probability of ever being ruined, drawn against capital, for Poisson and for renewal arrivals."""
    for name, severity in (("gamma", law("gamma", shape=2, scale=4)), ("Pareto", law("pareto", shape=2.5, scale=4))):
        for kind, arrivals, target in (
            ("Classical", {}, 100),
            ("Renewal", {"waiting": law("gamma", shape=2, scale=0.25)}, 1000),
        ):
            study = table(poisson(2), severity, method={"digits": 5}, ruin={"loading": 0.2, **arrivals})
            time = seconds(lambda study=study: ruin_result(study).curve())
            show(f"{kind} ruin curve, {name} claims", 1e3 * time, "ms", at_most=target)


def time_ruin_horizons():
    """Time the probability of ruin within given times, and its curve against time."""
    ruin = {"loading": 0.2, "capitals": [50], "horizons": list(range(1, 51))}
    for name, severity, policy in (
        ("gamma", law("gamma", shape=2, scale=4), {}),
        ("Pareto", law("pareto", shape=1.5, scale=4), {}),
        ("limited Pareto", law("pareto", shape=1.5, scale=4), {"limit": 20}),
        ("discrete", law("discrete", amounts=[2, 5, 17]), {}),
    ):
        study = table(poisson(2), severity, policy=policy, ruin=ruin)
        show(f"Ruin within 50 horizons, {name} claims", seconds(partial(ruin_result, study)), "s", at_most=1)
        study = table(poisson(2), severity, policy=policy, ruin=ruin | {"horizons": [1, 5]})
        time = seconds(lambda study=study: ruin_result(study).time_curves())
        show("Two horizons, and the 50 points drawn against time", time, "s", at_most=1)


def time_what_if():
    """Time a sweep of one input over its usual range, and the search for the retention that gives a target VaR."""

    def ask(study, view, question):
        """Put a question about the figure and the input that the What if page would first offer in this view."""
        choice = Choice()
        choice.follow(contents(engine.Study(study)), (0, 0), "", view)
        with watching(lambda _: None):  # as the window does, so that the first rough answer is timed too
            return question(choice.trials, choice.input, *choice.input.usual_range)

    gross = table(poisson(100), LOGNORMAL)
    show("A 21-point sweep of a gross VaR", seconds(lambda: ask(gross, "Sweep", sweep)), "s", at_most=0.3)
    layers = [
        {"attachment": 1e6, "limit": 1e6, "reinstatements": [1, 1, 1]},
        {"attachment": 2e6, "limit": 3e6, "reinstatements": [1, 1]},
        {"attachment": 5e6, "limit": 15e6, "reinstatements": [1]},
    ]
    tower = table(poisson(25), law("single_pareto", shape=1.6, minimum=250e3), [0.995], layer=layers)
    for target in (43e6, 46e6):
        time = seconds(partial(ask, tower, "Solve", partial(solve, target=target)), 1)
        show(f"Solving for a tower's retention, to a net VaR of {target / 1e6:g}m", time, "s", at_most=8)


def write_million_rows(path):
    """Write a CSV file of a million lognormal claims, with dates spread over about 19 years."""
    rng = np.random.default_rng(1)
    days = (np.datetime64("2005-01-01") + rng.integers(7000, size=10**6)).astype(str)
    rows = (f"{day},{amount:.2f}\n" for day, amount in zip(days, rng.lognormal(8, 1.5, 10**6), strict=True))
    path.write_text("Date,Loss\n" + "".join(rows), encoding="utf-8")


def write_valuations(long_path, wide_path):
    """Write about 500,000 yearly valuations of 91,000 claims twice: with a row for each, and with a column for each."""
    rng = np.random.default_rng(1)
    years = range(2015, 2025)
    long_lines = ["Claim,Date of loss,Valuation date,Status,Incurred"]
    wide_lines = ["Claim,Date of loss," + ",".join(f"Incurred 31/12/{year},Status 31/12/{year}" for year in years)]
    for number, day in enumerate((np.datetime64("2015-01-01") + rng.integers(3652, size=91_000)).tolist()):
        claim = f"C{number:06},{day:%d/%m/%Y}"
        amounts = rng.lognormal(8, 1.5) * np.cumprod(rng.lognormal(0.05, 0.1, years.stop - day.year))
        values = [(f"{amount:.2f}", "Open" if age < 4 else "Closed") for age, amount in enumerate(amounts)]
        long_lines += [f"{claim},31/12/{day.year + age},{status},{x}" for age, (x, status) in enumerate(values)]
        wide_lines.append(",".join([claim, *[","] * (day.year - years.start), *map(",".join, values)]))
    long_path.write_text("\n".join(long_lines), encoding="utf-8")
    wide_path.write_text("\n".join(wide_lines), encoding="utf-8")


def time_valuations():
    """Time reading a long listing and a wide one as the window does, from the file to the checked claims."""

    def read(path):
        assert attempt(path.name, path, Options(latest_by="Claim"), None).table

    with tempfile.TemporaryDirectory() as folder:
        paths = {layout: Path(folder, f"{layout}.csv") for layout in ("long", "wide")}
        write_valuations(*paths.values())
        for layout, path in paths.items():
            show(f"Reading 500,000 valuations, {layout}", seconds(partial(read, path), 3), "s", at_most=10)


def fit_with_vars(claims):
    """Fit every family to the claims, and compute the VaR that each fit implies."""
    fitting = fit(claims)
    implied_vars(fitting, fitting.frequencies[0], {}, 0.999)


def time_claims(path):
    """Time reading a million claims, fitting those in the given file and 100,000 others, and an interval."""
    with tempfile.TemporaryDirectory() as folder:
        large_file = Path(folder, "claims.csv")
        write_million_rows(large_file)
        time = seconds(lambda: claims_table(read_claims(large_file, Options()), ""), 3)
        show("Reading a million rows", time, "s", at_most=3)
        million = read_claims(large_file, Options())
    reading = read_claims(path, Options())

    whole_file = Claims(reading.amounts, reading.years, threshold=reading.amounts.min())
    show(f"All fits of {path.name}, with their VaRs", seconds(lambda: fit_with_vars(whole_file), 3), "s", at_most=1)
    sample = Claims(million.amounts[:100_000], million.years[:100_000], threshold=50)
    show("All fits of 100,000 claims, with their VaRs", seconds(lambda: fit_with_vars(sample), 1), "s", at_most=10)

    tail = Claims(reading.amounts, reading.years, threshold=np.sort(reading.amounts)[-TAIL_CLAIMS])
    fitting = fit(tail)
    (gpd,) = (severity for severity in fitting.severities if severity.family == "gpd")
    risk = with_fit(FrozenTable({"claims": {"amounts": reading.amounts}}), tail, gpd, fitting.frequencies[0])
    time = seconds(lambda: review(risk, tail, [0.99, 0.999]), 1)
    show(f"The intervals of a GPD on its largest {TAIL_CLAIMS} claims", time, "s", at_most=0.3)


def time_programmes():
    """Time towers of reinsurance layers, and the example that compares two priced programmes."""
    severity = law("single_pareto", shape=1.6, minimum=25e4)

    def tower(count, *further_layers):
        """Return a function that runs a study with so many layers between 1m and 20m."""
        edges = np.geomspace(1e6, 2e7, count + 1).round(-3).tolist()
        layers = [{"attachment": low, "limit": high - low, "reinstatements": [1, 1]} for low, high in pairwise(edges)]
        return lambda: risk(poisson(25), severity, [0.99, 0.995], layer=[*layers, *further_layers])

    five_layers = seconds(tower(5), 3)
    show("5 layers with reinstatements", five_layers, "s")
    show("50 layers: times the cost", seconds(tower(50), 1) / five_layers, at_most=12)
    show("3 layers and a stop-loss", seconds(tower(3, {"annual_deductible": 2e7, "annual_limit": 1e7}), 3), "s")
    options = engine.load(FOLDER / "examples" / "13-two-options.toml")
    show("Two priced options", seconds(lambda: engine.run(options), 3), "s")


def seconds_to_run(study, repeats):
    return seconds(lambda: engine.run(engine.Study(study)), repeats)


def tenfold(study):
    """Return the study with ten copies of each risk, which differ in inflation so that no two are the same."""
    copies = [cell.edited(("policy", "inflation"), 0.01 * k or None) for k in range(10) for cell in study["risk"]]
    return study.edited(("risk",), copies)


def time_portfolio():
    """Time the total of 56 independent risks, an edit that can reuse all but one of them, and ten times as many."""
    cells = read_table(CELLS_EXAMPLE)
    time = seconds_to_run(cells, 3)
    show("56 cells, their total and the contributions", time, "s", at_most=3)

    study = engine.Study(cells)
    before = Calculator(contents(study))
    report_of(before)
    edited = cells.edited(("risk", 7, "frequency", "mean"), 2.5)
    edit_time = seconds(lambda: report_of(Calculator(contents(engine.Study(edited, study)), before)), 3)
    show("An edit to one cell", edit_time, "s", at_most=1)
    show("560 cells: times the cost", seconds_to_run(tenfold(cells), 1) / time, at_most=12)


def time_dependence():
    """Time totals under copulas, and under a random factor that all the risks share."""
    cells = read_table(CELLS_EXAMPLE)
    for name, copula, target in (("Gaussian", {"copula": "gaussian"}, 1), ("t", {"copula": "t", "dof": 4}, 3)):
        study = cells.edited(("total", "dependence"), copula | {"correlation": 0.3})
        time = seconds_to_run(study, 3)
        show(f"56 cells under a {name} copula", time, "s", at_most=target)
        show("560 cells: times the cost", seconds_to_run(tenfold(study), 1) / time, at_most=12)
    three_lines = read_table(FOLDER / "examples" / "11-three-lines-copula.toml")
    show("Three lines under a matrix", seconds_to_run(three_lines, 3), "s")
    for acts_on in ("counts", "amounts"):
        poisson_cells = (cell.edited(("frequency",), poisson(cell["frequency"]["mean"])) for cell in cells["risk"])
        study = cells.edited(("risk",), [cell.edited(("factors",), {"All": 1}) for cell in poisson_cells])
        study = study.edited(("factor",), [{"name": "All", "cv": 0.2, "acts_on": acts_on}])
        show(f"56 cells with a factor on {acts_on}", seconds_to_run(study, 1), "s")


if __name__ == "__main__":
    time_simulation()
    time_ruin_curves()
    time_ruin_horizons()
    time_what_if()
    time_claims(Path(sys.argv[1]) if sys.argv[1:] else FOLDER / "lessons" / "synthetic-claims.csv")
    time_valuations()
    time_programmes()
    time_portfolio()
    time_dependence()
