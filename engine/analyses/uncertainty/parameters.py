"""A risk's uncertain parameters one by one: what is known of each, as JSON, as a table and as a plot."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
from scipy import special

from engine.analyses import fitting
from engine.analyses.calculator import Calculator
from engine.analyses.contents import Risk
from engine.analyses.fitting.adopting import standing
from engine.analyses.fitting.fit import Fit
from engine.analyses.fitting.posterior import Densities, Marginal, posterior_of
from engine.analyses.fitting.posterior.single import running_area
from engine.core.figure import number_text
from engine.core.lazy import cached_property
from engine.core.progress import quietly
from engine.distributions.summary import json_number
from engine.errors import Place, within
from engine.model.uncertain.laws import ParameterLaw
from engine.model.uncertain.naming import drawable, name_of, typed_laws, typed_value
from engine.model.uncertain.priors import ExpertPrior, Prior
from engine.model.uncertain.reading import key_of
from engine.numerics import Array, limits_allowed
from engine.views.chart import Chart, Line, Style
from engine.views.sheet import Cell, Prose, Ratio, Sheet
from engine.views.spelled import SpelledInterval, SpelledNumber

_ENDS_AT = special.ndtri([0.025, 0.975])  # the normal scores of the ends of a 95% range
_PLOTTED_SCORES = np.linspace(-3.2, 3.2, 161)  # at whose quantiles a prior is plotted, which leaves out 0.1% of it
_TABLE_SCORES = np.linspace(-6.5, 6.5, 2601)  # at which a law is tabulated. Its tail chances then have two digits.
_UNPLOTTED_TAIL = 0.001  # the share of each curve's area, on each side, that a posterior's plot need not show
_PRIOR_REACH = 0.5  # the share of the width of the data and the posterior by which a plot widens to show the prior
_LOG_AXIS_RATIO = 200  # values that span a greater ratio are plotted on a logarithmic axis
_SHOWN_DIGITS = 4
_NEARLY_ALL = 0.995  # a greater weight would be printed as 100%
# The style and the colour of each curve, which it keeps whichever others a plot has.
_LOOKS: dict[str, tuple[Style, int]] = {
    "Prior": ("dash", 1),
    "Data": ("line", 2),
    "Posterior": ("area", 0),
    "Distribution": ("area", 0),
}
_CREDIBILITY = "Credibility of the claims"
_CREDIBILITY_MEANING = (
    "The weight of the claims in the parameter's posterior estimate. The rest of the weight is on the prior."
)


def symbol_in(name: str) -> str:
    """Return the symbol that ends a parameter's name on screen, such as "α", or else its words, such as "the mean"."""
    label = name.partition(": ")[2]
    last = label.split()[-1]
    return last if len(last) == 1 else f"the {label}"


@dataclass(frozen=True, eq=False)
class DrawnParameter:
    """One uncertain parameter, with its `place` in the risk, its `name` on screen and its `typed` value.

    It has a `prior`, or a `marginal` posterior from the claims, or both.
    """

    place: Place
    name: str
    typed: float | None
    prior: Prior | None
    marginal: Marginal | None

    @property
    def key(self) -> str:
        """Its keys in the study file, such as "severity.xi"."""
        return ".".join(map(str, key_of(self.place)[1:]))

    @property
    def phrase(self) -> str:
        """Its name within a sentence, such as "the severity's shape ξ"."""
        owner, _, label = self.name.partition(": ")
        return f"the {owner.lower()}'s {label}"

    @property
    def symbol(self) -> str:
        return symbol_in(self.name)

    @property
    def law(self) -> ParameterLaw:
        """The law of this parameter alone, as the year draws it."""
        law = self.marginal.law if self.marginal else self.prior
        assert law
        return law

    @cached_property
    @limits_allowed
    def _table(self) -> tuple[Array, Array]:
        """Rising values of the parameter, and the probability for which each stands."""
        parts = []
        for probability, (law,) in self.law.cases:
            (values,), weights = law.alternatives or law.at(_TABLE_SCORES[None])
            masses = weights if law.alternatives else weights * np.exp(-(_TABLE_SCORES**2) / 2)
            parts.append((values, masses * (probability / masses.sum())))
        values, masses = map(np.concatenate, zip(*parts, strict=True))
        order = np.argsort(values)
        return values[order], masses[order]

    def quantile(self, level: float) -> float:
        """Return roughly the value that it does not exceed with this chance."""
        values, masses = self._table
        return float(np.interp(level, np.cumsum(masses) - masses / 2, values))

    def chance_beyond(self, value: float, way: int) -> float:
        """Return roughly its chance of being at least this value if `way` is 1, or at most that if it is -1."""
        values, masses = self._table
        return float(masses[way * values >= way * value].sum())

    @property
    def centre(self) -> float:
        """The median of its law, or the mean of its alternatives."""
        values, masses = self._table
        return float(values @ masses) if self.law.alternatives else self.quantile(0.5)

    @property
    def ends(self) -> tuple[float, float]:
        """The ends of the range in which it lies with a chance of 95%."""
        if self.marginal:
            return self.marginal.lower, self.marginal.upper
        assert self.prior
        low, high = self.prior.quantile_at(_ENDS_AT).tolist()
        return low, high

    @property
    def warnings(self) -> list[str]:
        """Any warnings that its prior conflicts with the claims, or is not what the expert may think."""
        conflict = self.marginal.conflict if self.marginal else ""
        caution = self.prior.given.caution if isinstance(self.prior, ExpertPrior) else ""
        return [text for text in (conflict, caution and f"{self.name}. {caution}") if text]

    @property
    def account(self) -> str:
        """Sentences on where its true value may lie, and on the weight that the data got."""
        drawn = f"There is a 95% chance that the true value lies between {_range_text(self.ends, 'and')}."
        if self.marginal is None:
            return f"{drawn} This comes from the distribution that you entered, and not from any claims."
        if self.prior is None:
            return f"{drawn} This comes from the claims alone, since the parameter has no prior."
        weight = self.marginal.data_weight
        if weight > _NEARLY_ALL:
            return f"{drawn} The claims have nearly full credibility, so your prior hardly matters."
        return (
            f"{drawn} The posterior combines the claims, with a credibility of {weight:.0%}, and your prior, with the "
            f"other {1 - weight:.0%}."
        )


def drawn_parameters(calculator: Calculator, index: int) -> tuple[DrawnParameter, ...]:
    """Return a risk's uncertain parameters, in the order of its model. Raises ModelError if it has no posterior."""
    risk = calculator.contents.risks[index]
    uncertainty = risk.uncertainty
    assert uncertainty

    def compute() -> tuple[DrawnParameter, ...]:
        priors = {prior.place: prior for prior in uncertainty.priors}
        with within("risk", index):
            marginals = posterior_of(risk.table, uncertainty).marginals if uncertainty.from_claims else {}
        return tuple(
            DrawnParameter(
                place, name_of(place, each), typed_value(risk.table, place), priors.get(place), marginals.get(place)
            )
            for place, each in drawable(risk.table).items()
            if place in priors or place in marginals
        )

    return calculator.once("drawn parameters", risk, compute)


def source_of_total(calculator: Calculator) -> str:
    """Return "fitted" if the values of every uncertain risk are fitted, and otherwise "entered"."""
    sources = {source_of_values(risk) for risk in calculator.contents.risks if risk.uncertainty}
    return "fitted" if sources == {"fitted"} else "entered"


def source_of_values(risk: Risk) -> str:
    """Return what to call the values in a risk's model: "fitted" if they fit its claims, or else "entered"."""
    claims = fitting.ANALYSIS.input_of(risk)
    if not claims:
        return "entered"
    with quietly():
        model = standing(risk.table, claims)
    has_count_law = any(place[0] == "frequency" for place in typed_laws(risk.table))
    is_count_typed = not isinstance(model.count, Fit) and (has_count_law or bool(claims.period))
    return "fitted" if model.severity and not is_count_typed else "entered"


def posterior_notes(calculator: Calculator, index: int) -> tuple[str, ...]:
    """Return any sentences on what a risk's claims say nothing of, such as the count if they have no dates."""
    risk = calculator.contents.risks[index]

    def compute() -> tuple[str, ...]:
        with within("risk", index):
            return (
                posterior_of(risk.table, risk.uncertainty).notes
                if risk.uncertainty and risk.uncertainty.from_claims
                else ()
            )

    return calculator.once("posterior notes", risk, compute)


def posterior_dict(parameters: Sequence[DrawnParameter]) -> dict[str, Any]:
    """Return the posterior for JSON, in the shape of the risk's own frequency and severity."""
    whole: dict[str, Any] = {}
    for parameter in parameters:
        if marginal := parameter.marginal:
            table = whole
            for key in key_of(parameter.place)[1:]:
                table = table.setdefault(str(key), {})
            for name in ("mean", "sd", "lower", "upper", "data_weight"):
                table[name] = json_number(getattr(marginal, name))
            table["conflict"] = marginal.conflict or None
    return whole


def parameter_sheet(parameters: Sequence[DrawnParameter], laws: Mapping[Place, str], source: str) -> Sheet:
    """Return a row for each parameter. `laws` has the words for each typed law, and `source` names the known values."""
    has_posterior = any(each.marginal for each in parameters)
    rows: list[list[Cell]] = []
    for each in parameters:
        typed = "" if each.typed is None else float(f"{each.typed:.{_SHOWN_DIGITS}g}")
        row: list[Cell] = [each.name, typed, SpelledInterval(_range_text(each.ends), *each.ends)]
        if has_posterior:
            weight = each.marginal.data_weight if each.marginal else 0.0
            row.append(SpelledNumber(f"{weight:.0%}", Ratio(weight)))
        rows.append([*row, Prose(laws.get(each.place, "None"))])
    last_headings = [_CREDIBILITY, "Prior"] if has_posterior else ["Distribution"]
    definitions = [(_CREDIBILITY, _CREDIBILITY_MEANING)] if has_posterior else []
    headings = ["Parameter", source.capitalize(), "95% range", *last_headings]
    return Sheet("The uncertain parameters", headings, rows, definitions=definitions)


@limits_allowed
def parameter_chart(parameter: DrawnParameter, source: str) -> Chart:
    """Return the densities of a parameter's prior, of what the data alone say, and of its posterior, as it has them."""
    marks = [] if parameter.typed is None else [(source.capitalize(), parameter.typed)]
    if parameter.marginal:
        x, prior, data, posterior, is_discrete = _near_the_data(parameter.marginal.curves())
        curves = {"Posterior": posterior} if prior is None else {"Prior": prior, "Data": data, "Posterior": posterior}
    else:
        assert parameter.prior
        x, heights, is_discrete = _prior_curve(parameter.prior)
        curves = {"Distribution": heights}
    is_logarithmic = not is_discrete and bool(0 < _LOG_AXIS_RATIO * x[0] < x[-1])
    lines = []
    for name, heights in curves.items():
        style, colour = _LOOKS[name]
        shown = heights * x if is_logarithmic else heights  # so that an area is still a chance
        lines.append(Line(name, x, shown, "points" if is_discrete else style, colour))
    if is_discrete:
        return Chart(
            parameter.name, "Value of the parameter", "Probability", lines, marks, y_range=(0, 1), percent=True
        )
    y_label = "Density of the logarithm" if is_logarithmic else "Density"
    return Chart(parameter.name, "Value of the parameter", y_label, lines, marks, log_x=is_logarithmic)


def _near_the_data(curves: Densities) -> Densities:
    """Return the curves over the values that the data and the posterior reach, with only a nearby part of the prior."""
    x, prior, data, posterior, is_discrete = curves
    if is_discrete or prior is None:
        return curves

    def span(heights: Array) -> Array:
        areas = running_area(heights, x)
        return np.interp(np.array([_UNPLOTTED_TAIL, 1 - _UNPLOTTED_TAIL]) * areas[-1], areas, x)

    ends = np.append(span(data), span(posterior))
    reach = _PRIOR_REACH * np.ptp(ends)
    ends = np.append(ends, np.clip(span(prior), ends.min() - reach, ends.max() + reach))
    shown = np.unique(np.clip(x, ends.min(), ends.max()))
    return Densities(shown, np.interp(shown, x, prior), np.interp(shown, x, data), np.interp(shown, x, posterior))


def _prior_curve(prior: Prior) -> tuple[Array, Array, bool]:
    """Return some values with a prior's density at each, or else its alternatives, and whether it is the latter."""
    if prior.alternatives:
        return prior.alternatives.values[0], prior.alternatives.weights, True
    x = prior.quantile_at(_PLOTTED_SCORES)
    return x, np.exp(prior.log_density(x[None])), False


def _range_text(ends: tuple[float, float], word: str = "to") -> str:
    return f" {word} ".join(number_text(end, _SHOWN_DIGITS) for end in ends)
