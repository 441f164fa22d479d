"""The figures of a risk's ruin that can be followed."""

from __future__ import annotations

from dataclasses import replace
from functools import partial

from engine.analyses import reinsurance, ruin
from engine.analyses.calculator import Calculator
from engine.analyses.ruin.question import RuinQuestion, years_text
from engine.analyses.ruin.result import Ruin
from engine.analyses.ruin.within import HORIZON_DIGITS
from engine.analyses.what_if.input import Part
from engine.analyses.what_if.measure import GROSS, PRICED, Measure
from engine.core.figure import Figure, percent_text
from engine.distributions.summary import FEWEST_DIGITS
from engine.views.quiet import short_amount

_MOST = 12  # capitals, targets and horizons that are offered, of what may be hundreds
_FREE = (
    "With no pricing principle, more cover costs only its expected loss, so the lowest retention always looks safest. "
    "Choose a principle on the Reinsurance page."
)
_BITES = "Annual terms bite more often as a retention falls, which ruin does not show: check the net VaR there too."


def ruin_measures(asked: RuinQuestion, index: int, option: str | None) -> list[Measure]:
    """Net, if there is an option."""
    parts: frozenset[Part] = (GROSS if option is None else PRICED) | {"ruin"}
    capitals, targets, horizons = (
        list(dict.fromkeys(x))[:_MOST] for x in (asked.capitals, asked.targets, asked.horizons)
    )

    def found(
        calculator: Calculator,
        time: float | None = None,
        capitals: tuple[float, ...] = (),
        targets: tuple[float, ...] = (),
    ) -> Ruin:
        given = ruin.ANALYSIS.input_of(calculator.contents.risks[index])
        assert given
        narrowed = replace(given, capitals=capitals, targets=targets, times=(), net=option is not None)
        return ruin.ruin_of(replace(narrowed, horizons=(time,)) if time else narrowed, calculator, index, option or "")

    def chance(capital: float, time: float | None, calculator: Calculator) -> Figure:
        return (
            found(calculator, time, (capital,)).within.chances[0][0] if time else found(calculator).probability(capital)
        )

    def needed(target: float, time: float | None, calculator: Calculator) -> Figure:
        return (
            found(calculator, time, (), (target,)).within.capitals[0][0] if time else found(calculator).capital(target)
        )

    def cautions(calculator: Calculator) -> list[str]:
        study = calculator.contents
        programme = reinsurance.ANALYSIS.input_of(study.risks[index])
        layers = programme.structure(option).layers if programme and option is not None else ()
        annual = any(layer.has_annual_terms and not layer.stop_loss for layer in layers)
        return [
            *[_FREE] * (bool(layers) and "pricing" not in study.table),
            *found(calculator).surplus.notes,
            *[_BITES] * annual,
        ]

    measures = []
    for time in (*horizons, None):
        when = f"within {years_text(time)}" if time else "for ever"
        digits = FEWEST_DIGITS if asked.waiting else HORIZON_DIGITS if time else None
        for u in sorted(capitals, key=lambda capital: not capital):
            label = f"Ruin {when} (capital {short_amount(u)})"
            measures.append(Measure(label, partial(chance, u, time), parts, "chance", digits=digits))
        for p in targets:
            measures.append(
                Measure(f"Capital for {percent_text(p)} {when}", partial(needed, p, time), parts, digits=digits)
            )
    measures.append(
        Measure("Adjustment coefficient", lambda x: found(x).facts["adjustment_coefficient"], parts, "number")
    )
    return [replace(each, cautions=cautions) for each in measures]
