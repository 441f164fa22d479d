"""Every figure of a study that can be followed, under the name that it has on screen.

Each is computed alone and by the automatic method, which is far quicker than the whole report.
"""

from __future__ import annotations

import math
from collections.abc import Callable, Iterator, Sequence
from dataclasses import replace
from functools import partial

from engine.analyses import portfolio, reinsurance, ruin
from engine.analyses.calculator import Calculator
from engine.analyses.contents import Contents
from engine.analyses.options.comparison import option_of, per_unit
from engine.analyses.portfolio.total import Total
from engine.analyses.reinsurance.contract import Layer
from engine.analyses.reinsurance.programme import Programme, option_names, under_option
from engine.analyses.reinsurance.tower import LayerSummary
from engine.analyses.reinsurance.views import EXHAUSTING, FULL_LIMIT
from engine.analyses.what_if.input import Part, owner_names
from engine.analyses.what_if.layer_inputs import distinct_label
from engine.analyses.what_if.measure import GROSS, NET, PRICED, Kind, Measure, Subject
from engine.analyses.what_if.ruin_measures import ruin_measures
from engine.core.figure import UNKNOWN, Figure
from engine.core.levels import SOLVENCY, ReturnPeriod, level_text
from engine.distributions.loss_distribution import LossDistribution
from engine.distributions.question import Question
from engine.distributions.summary import FEWEST_DIGITS, MOMENT_NAMES
from engine.errors import ModelError
from engine.methods.auto.totals import automatic
from engine.model.occurrence import largest_quantiles
from engine.views.quiet import short_amount

NET_RUIN = "net ruin"
_PRICES: dict[str, Kind] = {
    "technical_premium": "money",
    "rate_on_line": "chance",
    "cost": "money",
    "expected_premium": "money",
    "expected_commission": "money",
}


def subjects_of(study: Contents, risks: Sequence[int]) -> list[Subject]:
    """Those of some risks, and of the total."""
    options = option_names(study.table) or ("",)
    names = owner_names(study)
    found = [each for index in risks for each in _of_risk(study, index, names[index], options)]
    whole = portfolio.ANALYSIS.input_of(study)
    found += _of_total(study, risks, options) if whole else ()
    if whole.reinsured(study) if whole else reinsurance.ANALYSIS.input_of(study.risks[0]):
        found += [
            Subject(("cost", x), x or "Reinsurance", "cost and capital", list(_of_option(study.question, x)), None, x)
            for x in options
        ]
    return found


def _levels(question: Question) -> list[float]:
    """The highest first."""
    usual = ReturnPeriod.read(SOLVENCY)
    assert usual
    return [*sorted(set(question.levels), reverse=True), *[usual] * (usual not in question.levels)]


def _of_loss(
    question: Question, loss: Callable[[Calculator], LossDistribution], parts: frozenset[Part], dear: bool
) -> list[Measure]:
    def measure(label: str, figure: Callable[[LossDistribution], Figure], kind: Kind = "money") -> Measure:
        return Measure(
            label, lambda calculator: figure(loss(calculator)), parts, kind, digits=FEWEST_DIGITS if dear else None
        )

    def at_level(level: float) -> Iterator[Measure]:
        yield replace(measure(f"VaR {level_text(level)}", lambda x: x.quantile(level)), levels=(level,))
        yield replace(measure(f"ES {level_text(level)}", lambda x: x.shortfall(level)), levels=(level,))

    def at_amount(amount: float) -> Iterator[Measure]:
        yield replace(measure(f"CDF at {short_amount(amount)}", lambda x: x.cdf(amount), "number"), amounts=(amount,))
        yield replace(
            measure(f"Stop-loss premium at {short_amount(amount)}", lambda x: x.stop_loss(amount)), amounts=(amount,)
        )

    def moment(key: str, name: str) -> Measure:
        return measure(
            name.capitalize(), lambda x: x.moments.figures[key], "money" if key in ("mean", "sd") else "number"
        )

    return [
        *(each for level in _levels(question) for each in at_level(level)),
        *(moment(key, name) for key, name in MOMENT_NAMES.items()),
        *(each for amount in dict.fromkeys(question.amounts) for each in at_amount(amount)),
    ]


def _by_level(
    question: Question, label: str, figure: Callable[[Calculator], Figure], parts: frozenset[Part], kind: Kind = "money"
) -> list[Measure]:
    """For a figure at whichever one level the calculator has."""
    return [
        Measure(f"{label} {level_text(level)}", figure, parts, kind, (level,), digits=FEWEST_DIGITS)
        for level in _levels(question)
    ]


def _programme(calculator: Calculator, index: int) -> Programme:
    return reinsurance.ANALYSIS.input_of(calculator.contents.risks[index]) or Programme()


def _of_risk(study: Contents, index: int, called: str, options: Sequence[str]) -> Iterator[Subject]:
    risk, question = study.risks[index], study.question

    def gross(calculator: Calculator) -> LossDistribution:
        return automatic([calculator.contents.risks[index].compound], calculator.contents.question.effort)

    def largest(option: str | None, calculator: Calculator) -> Figure:
        own = calculator.contents
        layers = Programme() if option is None else _programme(calculator, index)
        return largest_quantiles(
            own.risks[index].compound, own.question.levels, layers.structure(option or "").of_claim
        )[0]

    def side(name: str, option: str, calculator: Calculator) -> LossDistribution:
        cession = _programme(calculator, index).cession(calculator, index, option)
        return (cession.net if name == "net" else cession.ceded).best

    own = [
        *_of_loss(question, gross, GROSS, False),
        *_by_level(question, "Largest claim", partial(largest, None), GROSS),
    ]
    yield Subject(("gross", index), called, "gross", own, index)
    programme, asked = reinsurance.ANALYSIS.input_of(risk), ruin.ANALYSIS.input_of(risk)
    for option in options if programme else ():
        assert programme
        dear, owner = any(x.has_annual_terms for x in programme.structure(option).layers), under_option(called, option)
        for name in ("net", "ceded"):
            own = _of_loss(question, partial(side, name, option), NET, dear)
            own += _by_level(question, "Largest claim", partial(largest, option), NET) * (name == "net")
            yield Subject((name, index, option), owner, name, own, index, option)
        for k in (k for k, layer in enumerate(programme.layers) if layer.belongs_to(option)):
            label = distinct_label(list(programme.layers), k)
            own = _of_layer(question, index, option, k, programme.layers[k])
            yield Subject(("layer", index, option, k), owner, label, own, index, option)
    if asked:
        yield Subject(("ruin", index), called, "gross ruin", ruin_measures(asked, index, None), index)
        for option in options if programme else ():
            own = ruin_measures(asked, index, option)
            yield Subject(("ruin", index, option), under_option(called, option), NET_RUIN, own, index, option)


def _of_layer(question: Question, index: int | None, option: str, place: int, layer: Layer) -> list[Measure]:
    """Return the figures of the layer at a place among a risk's layers, or among the total's if `index` is None."""

    def described(calculator: Calculator) -> LayerSummary:
        whole = portfolio.ANALYSIS.input_of(calculator.contents)
        if index is None:
            assert whole
            layers, tower = whole.layers, whole.net(calculator, option).tower
        else:
            layers, tower = (
                _programme(calculator, index).layers,
                _programme(calculator, index).tower(calculator, index, option),
            )
        return tower.layers[sum(layer.belongs_to(option) for layer in layers[:place])]

    def paid(calculator: Calculator) -> LossDistribution:
        if index is None:
            return described(calculator).summary.distribution
        programme = _programme(calculator, index)
        return programme.paid(calculator, index, option, programme.layers[place]).best

    def price(key: str, calculator: Calculator) -> Figure:
        if index is None:
            return described(calculator).price.figures[key]
        programme = _programme(calculator, index)
        return programme.price(calculator, index, option, programme.layers[place]).figures[key]

    limit_chances: dict[str, Callable[[Calculator], Figure]] = {}
    if layer.annual_limit < math.inf:
        limit_chances[EXHAUSTING] = lambda calculator: described(calculator).exhausting or UNKNOWN
    if layer.limit < math.inf:
        limit_chances[FULL_LIMIT] = lambda calculator: described(calculator).full_limit or UNKNOWN
    losses = [
        replace(x, label="Expected loss") if x.label == "Mean" else x for x in _of_loss(question, paid, NET, True)
    ]
    return [
        *(
            Measure(key.replace("_", " ").capitalize(), partial(price, key), PRICED, kind, digits=FEWEST_DIGITS)
            for key, kind in _PRICES.items()
        ),
        *sorted(losses, key=lambda each: each.label != "Expected loss"),
        Measure("Chance of attaching", lambda x: paid(x).tail(0.0), NET, "chance", digits=FEWEST_DIGITS),
        *(Measure(label, figure, NET, "chance", digits=FEWEST_DIGITS) for label, figure in limit_chances.items()),
    ]


def _of_total(study: Contents, risks: Sequence[int], options: Sequence[str]) -> Iterator[Subject]:
    question, given, names = study.question, portfolio.ANALYSIS.input_of(study), owner_names(study)
    assert given

    def whole(calculator: Calculator) -> portfolio.Portfolio:
        found = portfolio.ANALYSIS.input_of(calculator.contents)
        assert found
        return found

    def shared(total: Callable[[Calculator], Total], parts: frozenset[Part]) -> Iterator[Measure]:
        def share(index: int, calculator: Calculator) -> Figure:
            return total(calculator).allocations[0].contributions[index]

        yield from _by_level(question, "Diversification", lambda x: total(x).allocations[0].benefit, parts)
        for index in risks:
            yield from _by_level(question, f"{names[index]} in ES", partial(share, index), parts)

    def reinsured(option: str) -> Iterator[Subject]:
        owner = under_option("Total", option)
        net = _of_loss(question, lambda x: whole(x).net_loss(x, option), NET, True)
        yield Subject(
            ("net", None, option),
            owner,
            "net",
            [*net, *shared(lambda x: whole(x).net(x, option).total, NET)],
            None,
            option,
        )
        ceded = _of_loss(question, lambda x: whole(x).net(x, option).tower.ceded.distribution, NET, True)
        yield Subject(("ceded", None, option), owner, "ceded", ceded, None, option)
        for k in (k for k, layer in enumerate(given.layers) if layer.belongs_to(option)):
            label = distinct_label(list(given.layers), k)
            own = _of_layer(question, None, option, k, given.layers[k])
            yield Subject(("layer", None, option, k), owner, label, own, None, option)

    gross = _of_loss(question, lambda x: whole(x).gross_loss(x), GROSS, given.dependence.correlation is not None)
    yield Subject(("gross", None), "Total", "gross", [*gross, *shared(lambda x: whole(x).gross(x), GROSS)])
    for option in options if given.reinsured(study) else ():
        yield from reinsured(option)


def _of_option(question: Question, name: str) -> Iterator[Measure]:
    def cost(calculator: Calculator) -> Figure:
        return option_of(calculator, name, after_premiums=False).cost

    def freed_before_premiums(calculator: Calculator) -> Figure:
        return option_of(calculator, name, after_premiums=False).freed[0]

    def freed(calculator: Calculator) -> Figure:
        if (found := option_of(calculator, name).freed_after_premiums) is None:
            raise ModelError("the premiums of a bad year cannot be counted here; choose Capital freed before premiums")
        return found[0]

    yield Measure("Cost", cost, PRICED, digits=FEWEST_DIGITS)
    yield from _by_level(question, "Capital freed at", freed, PRICED)
    yield from _by_level(question, "Capital freed before premiums at", freed_before_premiums, NET)
    yield from _by_level(question, "Cost per unit freed at", lambda x: per_unit(cost(x), freed(x)), PRICED, "chance")
