"""Lists the figures of a risk's ruin analysis that the What if page can follow, each as a `Measure`.

They are the chance of ruin from each starting capital, the capital that holds that chance to each target, and the
adjustment coefficient. The first two are given for each time horizon, and for ever. A measure computes its figure from
a `Calculator` of the study as edited, and asks the ruin analysis for that one figure alone.
"""

from __future__ import annotations

from collections.abc import Iterable
from dataclasses import replace
from functools import partial

from engine.analyses import reinsurance, ruin
from engine.analyses.calculator import Calculator
from engine.analyses.ruin.finite_time import HORIZON_DIGITS
from engine.analyses.ruin.question import RuinQuestion, years_text
from engine.analyses.ruin.result import Ruin
from engine.analyses.what_if.input import Part
from engine.analyses.what_if.measure import GROSS, PRICED, Measure
from engine.core.figure import Figure, percent_text
from engine.distributions.summary import FEWEST_DIGITS
from engine.views.quiet import short_amount

_MOST_OFFERED = 12  # capitals, targets and horizons that are offered, out of what may be hundreds of each
_NO_PRICING_WARNING = (
    "The study has no pricing principle, so extra reinsurance costs only its expected loss and the lowest retention "
    "always looks safest. Choose a pricing principle on the Reinsurance page."
)
_ANNUAL_TERMS_WARNING = (
    "The ruin figures ignore annual limits and deductibles, which matter more as a retention falls. Check the net VaR "
    "at the same retention too."
)


def ruin_measures(question: RuinQuestion, index: int, option: str | None) -> list[Measure]:
    """Return the ruin figures of the risk at this position, net of this reinsurance option, or gross if it is None."""
    parts: frozenset[Part] = (GROSS if option is None else PRICED) | {"ruin"}

    def ruin_for(
        calculator: Calculator,
        horizon: float | None = None,
        capitals: tuple[float, ...] = (),
        targets: tuple[float, ...] = (),
    ) -> Ruin:
        """Return the risk's ruin analysis, for only these capitals and targets."""
        asked = ruin.ANALYSIS.input_of(calculator.contents.risks[index])
        assert asked
        narrowed = replace(asked, capitals=capitals, targets=targets, times=(), net=option is not None)
        if horizon:
            narrowed = replace(narrowed, horizons=(horizon,))
        return ruin.ruin_of(narrowed, calculator, index, option or "")

    def chance_of_ruin(capital: float, horizon: float | None, calculator: Calculator) -> Figure:
        if horizon:
            return ruin_for(calculator, horizon, capitals=(capital,)).finite_time.chances[0][0]
        return ruin_for(calculator).probability(capital)

    def capital_needed(target: float, horizon: float | None, calculator: Calculator) -> Figure:
        if horizon:
            return ruin_for(calculator, horizon, targets=(target,)).finite_time.capitals[0][0]
        return ruin_for(calculator).capital(target)

    def adjustment_coefficient(calculator: Calculator) -> Figure:
        return ruin_for(calculator).facts["adjustment_coefficient"]

    def cautions(calculator: Calculator) -> list[str]:
        study = calculator.contents
        programme = reinsurance.ANALYSIS.input_of(study.risks[index])
        layers = programme.structure(option).layers if programme and option is not None else ()
        warnings = [_NO_PRICING_WARNING] if layers and "pricing" not in study.table else []
        warnings += ruin_for(calculator).surplus.notes
        if any(layer.has_annual_terms and not layer.stop_loss for layer in layers):
            warnings.append(_ANNUAL_TERMS_WARNING)
        return warnings

    capitals = sorted(_offered(question.capitals), key=lambda capital: capital == 0)  # so that zero is not the default
    measures = []
    for horizon in (*_offered(question.horizons), None):
        when = f"within {years_text(horizon)}" if horizon else "at any time"
        digits = HORIZON_DIGITS if horizon else None
        if question.waiting:  # waiting times of their own between the claims make every figure slow
            digits = FEWEST_DIGITS
        within = (("horizon", horizon),) if horizon else ()
        for capital in capitals:
            label = f"Chance of ruin {when}, with capital {short_amount(capital)}"
            chance = Measure(label, partial(chance_of_ruin, capital, horizon), parts, "chance", digits=digits)
            measures.append(replace(chance, code="ruin_probability", given=(("capital", capital), *within)))
        for target in _offered(question.targets):
            label = f"Capital for a {percent_text(target)} chance of ruin {when}"
            needed = Measure(label, partial(capital_needed, target, horizon), parts, digits=digits)
            measures.append(replace(needed, code="ruin_capital", given=(("chance", target), *within)))
    code = "adjustment_coefficient"
    measures.append(Measure("Adjustment coefficient", adjustment_coefficient, parts, "number", code=code))
    return [replace(measure, cautions=cautions) for measure in measures]


def _offered(values: Iterable[float]) -> list[float]:
    """Return the first few different values, in their order."""
    return list(dict.fromkeys(values))[:_MOST_OFFERED]
