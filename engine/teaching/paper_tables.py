"""Recomputes the published tables of three papers on aggregate losses, and compares each figure with ours.

The papers are Shevchenko (2010), Embrechts and Frei (2009), and Grübel and Hermesmeier (1999). Lessons show single
tables, and the window's validation and the tests run them all. Each table is a function that yields a Check for each
figure. Published figures are kept as text, so that their printed digits are known.

Every model is a compound Poisson loss, and VaR is its 99.9% quantile. Panjer's recursion and the fast Fourier transform
(FFT) put the claims on a lattice with some step, by a rule: forward, backward or rounding. Tilting damps the tail,
which the FFT would otherwise wrap round to the start.
"""

from __future__ import annotations

import math
from collections.abc import Callable, Iterator
from dataclasses import dataclass
from decimal import Decimal
from typing import Any, NamedTuple

import numpy as np

from engine.core.progress import quietly, report_progress
from engine.distributions.question import Question
from engine.distributions.tally import Z95, interval_ranks
from engine.methods import fft, monte_carlo, panjer
from engine.methods.approximations import TranslatedGamma
from engine.methods.auto import Inversion
from engine.methods.integration import Integration
from engine.methods.request import Request
from engine.model.compound import Compound
from engine.model.frequency.standard import Poisson
from engine.model.independent_sum import IndependentSum
from engine.model.severity import read_severity
from engine.model.severity.discretise import Discretised
from engine.numerics import Array, limits_allowed
from engine.views.sheet import Cell, Prose, Sheet

_LAST_DIGIT = 0.61  # the units of the last printed digit by which a figure may differ: a little more than rounding
_EXACT = 1e-9  # the tolerance of a figure that is a point of the lattice, and so must be the very same
_MOST_YEARS = 1e6  # that are simulated for one figure
_MOST_CLAIMS = 4e7  # likewise; both trade the simulation's error against its time


@dataclass(frozen=True)
class Check:
    """One published figure as it was printed, beside ours. `what` says which figure it is.

    It `holds` if they agree to the last printed digit, or within the absolute `tolerance` if one is given.
    """

    what: str
    published: str
    computed: float
    tolerance: float = 0.0

    @property
    def holds(self) -> bool:
        last_digit = 10.0 ** int(Decimal(self.published).as_tuple().exponent)
        return abs(self.computed - float(self.published)) <= (self.tolerance or _LAST_DIGIT * last_digit)


def compound_poisson_request(mean: float, levels: tuple[float, ...] = (0.999,), **severity: Any) -> Request:
    """Return a request for the quantiles of a compound Poisson loss with this mean count, ready for any method.

    The keywords give the severity as a study file does. By default it is lognormal(0, 2), as in Shevchenko's paper.
    """
    compound = Compound(Poisson(mean), read_severity(severity or {"family": "lognormal", "mu": 0, "sigma": 2}))
    return Request(compound, Inversion(IndependentSum([compound])), Question(levels))


def _embrechts_frei_table_1() -> Iterator[Check]:
    """Check the VaR by Panjer's recursion for exponential claims, with each rule and step."""
    request = compound_poisson_request(50, family="exponential", scale=1)
    printed = {"forward": "58 70.0 81.9 84.78", "rounding": "84 84.5 85.1 85.11", "backward": "124 103.0 88.4 85.43"}
    for rule, row in printed.items():
        for step, text in zip((1, 0.5, 0.1, 0.01), row.split(), strict=True):
            yield Check(f"{rule}, step {step}", text, panjer.recurse(request, step, rule).quantile(0.999).value)
    yield Check("exact", "85.11", request.reference.quantile(0.999).value)


def _shevchenko_table_2() -> Iterator[Check]:
    """Check single terms of Panjer's recursion: a claim's masses f, and the year's masses g and their sum G."""
    request = compound_poisson_request(100)
    lattice = panjer.recurse(request, 1.0)
    f = Discretised(request.compound.severity, 1.0).masses(5850)
    rows = {
        0: "0.364455845 2.50419e-28 2.50419e-28",
        1: "0.215872117 5.40586e-27 5.65628e-27",
        2: "0.096248034 6.07589e-26 6.64152e-26",
        5847: "2.81060e-9 4.44337e-7 0.998999329",
        5848: "2.80907e-9 4.44061e-7 0.998999773",
        5849: "2.80755e-9 4.43785e-7 0.999000217",
    }
    for n, row in rows.items():
        for name, values, text in zip("fgG", (f, lattice.masses, lattice.cumulative), row.split(), strict=True):
            yield Check(f"{name}({n})", text, values[n])


# The published VaR for each step, as the step is halved from 16 to 1/16.
SHEVCHENKO_TABLE_3 = {
    16 / 2**k: text
    for k, text in enumerate(("5760", "5800", "5828", "5842", "5849", "5851.5", "5852.75", "5853", "5853.0625"))
}


def _shevchenko_table_3() -> Iterator[Check]:
    """Check how the VaR by Panjer's recursion converges as the step shrinks."""
    request = compound_poisson_request(100)
    for step, text in SHEVCHENKO_TABLE_3.items():
        yield Check(f"VaR, step {step:g}", text, panjer.recurse(request, step).quantile(0.999).value, _EXACT)


def _shevchenko_table_4() -> Iterator[Check]:
    """Check the CDF G under each rule, near zero and on either side of each rule's VaR."""
    columns = {
        "backward": "3.72008e-44 1.89724e-42 0.998953196 0.998953669 0.9989705 0.998970962 0.998999942 0.999000385",
        "rounding": "2.50419e-28 5.65628e-27 0.998983158 0.998983612 0.998999773 0.999000217 0.999028056 0.999028482",
        "forward": "1.92875e-22 2.80718e-21 0.998999719 0.999000163 0.999015958 0.999016392 0.999043605 0.999044022",
    }
    for rule, column in columns.items():
        lattice = panjer.recurse(compound_poisson_request(100), 1.0, rule, least=5915)
        for n, text in zip((0, 1, 5811, 5812, 5848, 5849, 5913, 5914), column.split(), strict=True):
            yield Check(f"G({n}), {rule}", text, lattice.cumulative[n])


def _shevchenko_table_5() -> Iterator[Check]:
    """Check the VaR by the FFT for 2^14 to 2^19 points, with tilting and without."""
    columns = {
        ("no tilt, tail absorbed", 0, "absorb"): "5117 5703.5 5828 5848.5 5851.5 5851.5",
        ("no tilt, tail dropped", 0, "drop"): "5665.5 5834 5850 5851.5 5851.5 5851.5",
        ("tilted", 20, "drop"): "5851.5 " * 6,
    }
    for (name, tilt, tail), column in columns.items():
        for power, text in enumerate(column.split(), 14):
            lattice = fft.transform(compound_poisson_request(100).compound, 0.5, 2**power, tilt=tilt, tail=tail)
            yield Check(f"2^{power} points, {name}", text, lattice.quantile(0.999).value, _EXACT)


def _shevchenko_table_7() -> Iterator[Check]:
    """Check the CDF at the VaR by integration of the characteristic function over K cycles."""
    columns = (
        "0.9938318 1.0093983 1.0110203 1.0080086 0.9980471 0.9990605 0.9989996 0.9990000",
        "0.9999174 0.9993260 0.9991075 0.9990135 0.9989910 0.9990002 0.9990000 0.9990000",
    )
    sums = Integration(compound_poisson_request(100), None, 1, True).by_cycles(5853.1, 80)
    for name, column, values in zip(("no tail correction", "corrected"), columns, sums, strict=True):
        for cycles, text in zip((2, 3, 4, 5, 10, 20, 40, 80), column.split(), strict=True):
            yield Check(f"K = {cycles}, {name}", text, values[cycles - 1], 1e-7)


class _PublishedVar(NamedTuple):
    """The published VaR for one mean count, and the settings with which the paper computed it."""

    mean: float
    var: str
    step: float
    log2_points: int  # of the FFT
    simulated_var: str
    standard_error: float  # of the simulated VaR


def _every_method(severity: dict[str, Any], *rows: _PublishedVar) -> Iterator[Check]:
    """Check each VaR by integration, Panjer's recursion, the FFT and simulation."""
    for row in rows:
        request = compound_poisson_request(row.mean, **severity)
        label = f"mean {row.mean:g}"
        # The papers' lattices are up to a step from the five digits that they print for every method.
        tolerance = 6e-5 * float(row.var)
        integrated = Integration(request, None, 1, True).quantile(0.999)
        yield Check(f"{label}, integration", row.var, integrated.value, tolerance + row.step)
        recursed = panjer.recurse(request, row.step).quantile(0.999)
        yield Check(f"{label}, Panjer", row.var, recursed.value, tolerance)
        transformed = fft.transform(request.compound, row.step, 2**row.log2_points).quantile(0.999)
        yield Check(f"{label}, FFT", row.var, transformed.value, tolerance)

        tally = monte_carlo.compute(request, int(min(_MOST_YEARS, _MOST_CLAIMS / row.mean)), seed=1, precision=None)
        simulated = tally.quantile(0.999)
        error_of_difference = math.hypot(row.standard_error, simulated.error / Z95)
        yield Check(
            f"{label}, {tally.years:,} simulated years", row.simulated_var, simulated.value, 3 * error_of_difference
        )


def _shevchenko_table_8() -> Iterator[Check]:
    """Check the VaR by every method for lognormal(0, 2) claims."""
    return _every_method(
        {},
        _PublishedVar(0.1, "105.36", 2**-7, 14, "105.45", 0.26),
        _PublishedVar(10, "1779.1", 2**-3, 14, "1777", 9),
        _PublishedVar(1000, "21149", 2**-4, 19, "21094", 185),
    )


def _shevchenko_table_9() -> Iterator[Check]:
    """Check the VaR by every method for generalised Pareto claims with an infinite mean."""
    rows = (
        _PublishedVar(0.1, "99.352", 2**-7, 14, "99.9", 0.3),
        _PublishedVar(10, "10081", 1.0, 14, "10167", 89),
        _PublishedVar(1000, "1.0128e6", 1.0, 21, "1.0089e6", 26000),
    )
    return _every_method({"family": "gpd", "xi": 1, "beta": 1}, *rows)


def _shevchenko_examples() -> Iterator[Check]:
    """Check two worked examples: the ranks that bound a simulated VaR, and the translated gamma approximation."""
    lower, upper = interval_ranks(50_000, 0.999)
    yield Check("4.3, lower rank", "49936", lower)
    yield Check("4.3, upper rank", "49964", upper)
    gamma = TranslatedGamma(compound_poisson_request(100))
    for name, text, value in (
        ("mean", "738.9056", gamma.moments.mean),
        ("variance", "298095.7987", gamma.moments.variance),
        ("skewness", "40.3428", gamma.moments.skewness),
        ("gamma shape", "0.002457", gamma.shape),
        ("gamma scale", "11013.2329", gamma.scale),
        ("gamma shift", "711.8385", gamma.shift),
    ):
        decimals = len(text.partition(".")[2])
        yield Check(f"9.4, {name}", text, value, 1.01 * 10.0**-decimals)  # a whole unit of the last digit


# The amounts at which Grübel and Hermesmeier give the masses.
_LEVY_AMOUNTS = [1, 10, 100, 1000]


def _levy() -> tuple[Request, Array, dict[int, Array]]:
    """Return Grübel and Hermesmeier's model with Lévy claims, its masses by Panjer, and those by FFT for each tilt."""
    request = compound_poisson_request(20, (), family="levy", scale=1)
    transforms = {tilt: fft.transform(request.compound, 1.0, 1024, tilt=tilt).masses for tilt in (0, 1, 5, 25)}
    return request, panjer.recurse(request, 1.0, least=1024).masses[:1024], transforms


def _gruebel_hermesmeier_table_1() -> Iterator[Check]:
    """Check the true masses, and those by Panjer's recursion and by the FFT with each tilt."""
    request, exact, transforms = _levy()
    tail = request.reference.tail
    columns: dict[str, tuple[str, Any]] = {  # the published masses, and ours by amount
        "true": (
            "1.078e-7 3.075e-5 1.156e-3 2.013e-4",
            {x: tail(x - 0.5).value - tail(x + 0.5).value for x in _LEVY_AMOUNTS},
        ),
        "Panjer": ("2.462e-7 3.432e-5 1.156e-3 2.012e-4", exact),
        "FFT, no tilt": ("2.064e-4 2.380e-4 1.321e-3 2.134e-4", transforms[0]),
        "FFT, tilt 1": ("7.346e-5 1.067e-4 1.215e-3 2.056e-4", transforms[1]),
        "FFT, tilt 5": ("1.560e-6 3.562e-5 1.157e-3 2.013e-4", transforms[5]),
        "FFT, tilt 25": ("2.462e-7 3.432e-5 1.156e-3 2.012e-4", transforms[25]),
    }
    for name, (column, values) in columns.items():
        yield from (
            Check(f"{name}, at {x}", text, values[x]) for x, text in zip(_LEVY_AMOUNTS, column.split(), strict=True)
        )


def _gruebel_hermesmeier_table_2() -> Iterator[Check]:
    """Check the logarithm of the FFT's masses over Panjer's, which falls to nothing as the tilt grows."""
    _, exact, transforms = _levy()
    columns = {
        0: "6.732 1.936 0.134 0.059",
        1: "5.698 1.134 0.050 0.022",
        5: "1.84659 0.03715 0.00092 0.00040",
        25: "1.10e-8 1e-10 0e-10 2.47729e-5",
    }
    for tilt, column in columns.items():
        for x, text in zip(_LEVY_AMOUNTS, column.split(), strict=True):
            what = f"log ratio, tilt {tilt}, at {x}"
            tolerance = 3e-10 if tilt == 25 else 0.0
            if tilt == 25 and x == 1000:  # magnified rounding, of which only the size can be reproduced
                what += " (rounding noise)"
                tolerance = 1e-2
            yield Check(what, text, float(np.log(transforms[tilt][x] / exact[x])), tolerance)


# Each table's title and function, by the name that lesson files use.
TABLES: dict[str, tuple[str, Callable[[], Iterator[Check]]]] = {
    "embrechts-frei-table-1": ("Embrechts and Frei (2009), table 1", _embrechts_frei_table_1),
    "shevchenko-table-2": ("Shevchenko (2010), table 2", _shevchenko_table_2),
    "shevchenko-table-3": ("Shevchenko (2010), table 3", _shevchenko_table_3),
    "shevchenko-table-4": ("Shevchenko (2010), table 4", _shevchenko_table_4),
    "shevchenko-table-5": ("Shevchenko (2010), table 5", _shevchenko_table_5),
    "shevchenko-table-7": ("Shevchenko (2010), table 7", _shevchenko_table_7),
    "shevchenko-table-8": ("Shevchenko (2010), table 8", _shevchenko_table_8),
    "shevchenko-table-9": ("Shevchenko (2010), table 9", _shevchenko_table_9),
    "shevchenko-examples": ("Shevchenko (2010), examples", _shevchenko_examples),
    "gruebel-hermesmeier-table-1": ("Grübel and Hermesmeier (1999), table 1", _gruebel_hermesmeier_table_1),
    "gruebel-hermesmeier-table-2": ("Grübel and Hermesmeier (1999), table 2", _gruebel_hermesmeier_table_2),
}


@limits_allowed
def recompute(name: str) -> list[Check]:
    """Return the checks of the named table, computed without reports of progress."""
    _, checks = TABLES[name]
    with quietly():
        return list(checks())


def _cells(check: Check) -> list[Cell]:
    """Return a check as a row: what it is, the published figure, ours, and the verdict."""
    return [
        Prose(check.what),
        float(check.published),
        float(f"{check.computed:.10g}"),
        "agrees" if check.holds else "DIFFERS",
    ]


def table_sheet(name: str) -> Sheet:
    """Return the named table with our figures beside the published ones."""
    title, _ = TABLES[name]
    return Sheet(title, ["Figure", "Published", "Computed now", "Verdict"], list(map(_cells, recompute(name))))


def validate() -> Sheet:
    """Return all the tables as one, with a count of the figures that agree. The rows so far are sent as progress."""
    rows: list[list[Cell]] = []
    headings = ["Source", "Figure", "Published", "Computed now", "Verdict"]
    for index, (name, (source, _)) in enumerate(TABLES.items()):
        report_progress(source, index / len(TABLES), Sheet("Validation", headings, list(rows)))
        rows += [[source, *_cells(check)] for check in recompute(name)]
    agreed = sum(row[-1] == "agrees" for row in rows)
    note = (
        f"{agreed} of {len(rows)} figures agree to the printed digits, allowing for the spacing of the papers' "
        "grids, for the computer's rounding, and for three standard errors in a simulation."
    )
    return Sheet("Validation", headings, rows, [note])
