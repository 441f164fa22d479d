"""Sets a study's net and ceded totals under `joins = "each"` beside those under `joins = "gross"`.

The window shows this to the user of a format 1 study, who can then see what the change does before taking it.
"""

from __future__ import annotations

from engine.analyses.calculator import Calculator
from engine.analyses.portfolio import ANALYSIS
from engine.analyses.portfolio.joins import GROSS, JOINS_PLACE
from engine.analyses.reading import read_contents
from engine.analyses.reinsurance.tower import Tower
from engine.core.levels import level_text
from engine.views.sheet import Cell, Estimate, Prose, Sheet

_HEADINGS = ("Figure", "As now", "In the same years", "Change")


def both_ways(option: str, calculator: Calculator) -> Sheet:
    """Return the VaR and ES of the net and the ceded total under one option, as they are and in the same years."""
    study = calculator.contents
    changed = Calculator(read_contents(study.table.edited(JOINS_PLACE, GROSS), study), calculator)
    now = _tower(calculator, option)
    same_years = _tower(changed, option)
    rows: list[list[Cell]] = []
    for side, before, after in (("Net", now.net, same_years.net), ("Ceded", now.ceded, same_years.ceded)):
        pairs = []
        for old, new in zip(before.levels, after.levels, strict=True):
            level = level_text(old.level)
            pairs += [(f"VaR {level}", old.var, new.var), (f"ES {level}", old.es, new.es)]
        rows += [
            [Prose(f"{side} {name}"), Estimate(old), Estimate(new), Estimate(new - old)] for name, old, new in pairs
        ]
    return Sheet(
        now.titled("What using the same years would change"),
        _HEADINGS,
        rows,
        [
            '"In the same years" takes each risk\'s gross loss, recoveries and net loss from the same simulated year. '
            "That does not change the gross total, or any mean."
        ],
    )


def _tower(calculator: Calculator, option: str) -> Tower:
    portfolio = ANALYSIS.input_of(calculator.contents)
    assert portfolio is not None
    return portfolio.net(calculator, option).tower
