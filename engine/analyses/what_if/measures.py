"""Lists every figure of a study that the What if page can follow, under the name that it has on screen.

A `Subject` is what figures are of: a risk or the total (gross, net or ceded), a result, a layer, a risk's ruin, or
an option, which is one of the study's alternative reinsurance programmes. Each subject has a list of `Measure`s, such
as a VaR.

A measure holds a function that computes its figure from a `Calculator`, which gives the results of the study as it has
been edited for one trial. So that function must look everything up through the calculator, and not in the study from
which the list was made. It computes its figure alone, by the automatic method, which is far quicker than a whole
report.
"""

from __future__ import annotations

import math
from collections.abc import Callable, Iterator, Sequence
from dataclasses import replace
from functools import partial

from engine.analyses import portfolio, reinsurance, ruin
from engine.analyses.calculator import Calculator
from engine.analyses.contents import Contents
from engine.analyses.options.comparison import option_of
from engine.analyses.portfolio.total import Total
from engine.analyses.reinsurance.contract import Layer
from engine.analyses.reinsurance.programme import Programme, option_names, under_option
from engine.analyses.reinsurance.tower import LayerSummary
from engine.analyses.reinsurance.views import EXHAUSTING, FULL_LIMIT
from engine.analyses.what_if.input import Part, owner_names
from engine.analyses.what_if.layer_inputs import distinct_label
from engine.analyses.what_if.measure import GROSS, NET, PRICED, Kind, Measure, Subject
from engine.analyses.what_if.result_measures import result_subjects
from engine.analyses.what_if.ruin_measures import ruin_measures
from engine.core.figure import UNKNOWN, Figure, per_unit
from engine.core.levels import SOLVENCY, ReturnPeriod, level_text
from engine.distributions.loss_distribution import LossDistribution
from engine.distributions.question import Question
from engine.distributions.summary import FEWEST_DIGITS, MOMENT_NAMES
from engine.errors import ModelError
from engine.methods.auto.totals import automatic
from engine.model.occurrence import largest_quantiles
from engine.views.quiet import short_amount

NET_RUIN = "net ruin"  # the basis of the subjects that hold a risk's ruin after reinsurance

# The figures of a layer's price that are offered, with how each is written.
_PRICES: dict[str, Kind] = {
    "technical_premium": "money",
    "required_premium": "money",
    "rate_on_line": "chance",
    "rate_on_subject_premium": "chance",
    "required_rate_on_subject_premium": "chance",
    "cost": "money",
    "expected_premium": "money",
    "expected_commission": "money",
}


def subjects_of(study: Contents, risks: Sequence[int]) -> list[Subject]:
    """Return the subjects of the total, then the options, then those of the risks at these positions.

    The total's result comes first of all. A study with no total lists its risk before its options.
    """
    options = option_names(study.table) or ("",)  # a study that names no options has one without a name
    names = owner_names(study)
    of_risks = [subject for index in risks for subject in _risk_subjects(study, index, names[index], options)]
    total = portfolio.ANALYSIS.input_of(study)
    is_reinsured = total.reinsured(study) if total else reinsurance.ANALYSIS.input_of(study.risks[0])
    of_total: list[Subject] = []
    if total and study.has_premium:
        allocated_to = {index: names[index] for index in risks} if len(study.risks) > 1 else {}
        of_total += result_subjects(
            None, "Total", _levels(study.question), options if is_reinsured else (), allocated_to
        )
    if total:
        of_total += _total_subjects(study, risks, options)
    of_options = []
    for option in options if is_reinsured else ():
        result = whole_result([*of_total, *of_risks], option)
        measures = _option_measures(study.question, option, result.capitals if result else ())
        of_options.append(
            Subject(("cost", option), option or "Reinsurance", "cost and capital", measures, None, option)
        )
    return [*of_total, *of_options, *of_risks] if total else [*of_risks, *of_options]


def whole_result(subjects: Sequence[Subject], option: str) -> Subject | None:
    """Return the whole study's result, net of the option if it has reinsurance, or None if it has no premium."""
    results = [subject for subject in subjects if subject.capitals and subject.option in (None, option)]
    return min(results, key=lambda subject: (subject.risk is not None, subject.option is None), default=None)


def _levels(question: Question) -> list[float]:
    """Return the study's levels, highest first, and then the solvency level of 1 in 200 if that is not among them."""
    levels = sorted(set(question.levels), reverse=True)
    solvency = ReturnPeriod.read(SOLVENCY)
    assert solvency
    if solvency not in levels:
        levels.append(solvency)
    return levels


def _loss_measures(
    question: Question, loss: Callable[[Calculator], LossDistribution], parts: frozenset[Part], is_slow: bool
) -> list[Measure]:
    """Return the figures of any loss: VaR and ES at each level, the moments, and the CDF and stop-loss at each amount.

    `loss` finds its distribution, and `parts` are the parts of the study that it depends on.
    """
    digits = FEWEST_DIGITS if is_slow else None

    def measure(code: str, label: str, figure: Callable[[LossDistribution], Figure], kind: Kind = "money") -> Measure:
        return Measure(label, lambda calculator: figure(loss(calculator)), parts, kind, digits=digits, code=code)

    def at_level(level: float) -> list[Measure]:
        var = measure("var", f"VaR {level_text(level)}", lambda distribution: distribution.quantile(level))
        es = measure("es", f"ES {level_text(level)}", lambda distribution: distribution.shortfall(level))
        return [replace(var, levels=(level,)), replace(es, levels=(level,))]

    def moment(key: str, name: str) -> Measure:
        kind: Kind = "money" if key in ("mean", "sd") else "number"
        return measure(key, name.capitalize(), lambda distribution: distribution.moments.figures[key], kind)

    def at_amount(amount: float) -> list[Measure]:
        text = short_amount(amount)
        cdf = measure("cdf", f"CDF at {text}", lambda distribution: distribution.cdf(amount), "number")
        premium = measure(
            "stop_loss", f"Stop-loss premium at {text}", lambda distribution: distribution.stop_loss(amount)
        )
        return [replace(cdf, amounts=(amount,)), replace(premium, amounts=(amount,))]

    measures = []
    for level in _levels(question):
        measures += at_level(level)
    measures += [moment(key, name) for key, name in MOMENT_NAMES.items()]
    for amount in dict.fromkeys(question.amounts):
        measures += at_amount(amount)
    return measures


def _at_each_level(
    question: Question,
    code: str,
    label: str,
    figure: Callable[[Calculator], Figure],
    parts: frozenset[Part],
    kind: Kind = "money",
) -> list[Measure]:
    """Return a measure of the figure at each level.

    One function serves them all, since a measure's calculator is asked for only that measure's level.
    """
    return [
        Measure(f"{label} {level_text(level)}", figure, parts, kind, (level,), digits=FEWEST_DIGITS, code=code)
        for level in _levels(question)
    ]


def _programme(calculator: Calculator, index: int) -> Programme:
    """Return the layers of the risk at this position, which may be none."""
    return reinsurance.ANALYSIS.input_of(calculator.contents.risks[index]) or Programme()


def _portfolio(calculator: Calculator) -> portfolio.Portfolio:
    """Return the dependence and the layers of the study's total, which it must have."""
    total = portfolio.ANALYSIS.input_of(calculator.contents)
    assert total
    return total


def _risk_subjects(study: Contents, index: int, name: str, options: Sequence[str]) -> Iterator[Subject]:
    """Yield one risk's gross loss, then its net, ceded and layers under each option, its result and its ruin."""
    risk = study.risks[index]
    question = study.question
    programme = reinsurance.ANALYSIS.input_of(risk)

    def gross(calculator: Calculator) -> LossDistribution:
        return automatic(calculator.contents.risks[index].compounds, calculator.contents.question.effort)

    def net(option: str, calculator: Calculator) -> LossDistribution:
        return _programme(calculator, index).cession(calculator, index, option).net.best

    def ceded(option: str, calculator: Calculator) -> LossDistribution:
        return _programme(calculator, index).cession(calculator, index, option).ceded.best

    def largest_claim(option: str | None, calculator: Calculator) -> Figure:
        """Return the quantile of the year's largest claim, net of this option, or gross if that is None."""
        edited = calculator.contents
        layers = Programme() if option is None else _programme(calculator, index)
        net_of_claim = layers.structure(option or "").net_of_claim
        return largest_quantiles(edited.risks[index].compound, edited.question.levels, net_of_claim)[0]

    measures = _loss_measures(question, gross, GROSS, is_slow=False)
    if risk.has_largest_claim:
        measures += _at_each_level(question, "largest_claim", "Largest claim", partial(largest_claim, None), GROSS)
    yield Subject(("gross", index), name, "gross", measures, index)

    if programme:
        for option in options:
            owner = under_option(name, option)
            is_slow = any(layer.has_annual_terms for layer in programme.structure(option).layers)
            measures = _loss_measures(question, partial(net, option), NET, is_slow)
            if risk.has_largest_claim:
                measures += _at_each_level(
                    question, "largest_claim", "Largest claim", partial(largest_claim, option), NET
                )
            yield Subject(("net", index, option), owner, "net", measures, index, option)
            measures = _loss_measures(question, partial(ceded, option), NET, is_slow)
            yield Subject(("ceded", index, option), owner, "ceded", measures, index, option)
            yield from _layer_subjects(question, index, owner, option, list(programme.layers))

    if risk.premium:
        yield from result_subjects(index, name, _levels(question), options if programme else (), {})

    if ruin_question := ruin.ANALYSIS.input_of(risk):
        yield Subject(("ruin", index), name, "gross ruin", ruin_measures(ruin_question, index, None), index)
        if programme:
            for option in options:
                measures = ruin_measures(ruin_question, index, option)
                yield Subject(("ruin", index, option), under_option(name, option), NET_RUIN, measures, index, option)


def _layer_subjects(
    question: Question, index: int | None, owner: str, option: str, layers: list[Layer]
) -> Iterator[Subject]:
    """Yield a subject for each of the layers that is in the option. With no risk's `index`, they are the total's."""
    for position, layer in enumerate(layers):
        if layer.belongs_to(option):
            label = distinct_label(layers, position)
            measures = _layer_measures(question, index, option, position, layer)
            yield Subject(("layer", index, option, position), owner, label, measures, index, option)


def _layer_measures(question: Question, index: int | None, option: str, position: int, layer: Layer) -> list[Measure]:
    """Return the figures of the layer at a position among a risk's layers, or among the total's if `index` is None."""

    def summary(calculator: Calculator) -> LayerSummary:
        """Return the layer's results from those of its whole tower, which has only the layers of this option."""
        if index is None:
            layers = _portfolio(calculator).layers
            tower = _portfolio(calculator).net(calculator, option).tower
        else:
            layers = _programme(calculator, index).layers
            tower = _programme(calculator, index).tower(calculator, index, option)
        return tower.layers[sum(earlier.belongs_to(option) for earlier in layers[:position])]

    def payments(calculator: Calculator) -> LossDistribution:
        if index is None:
            return summary(calculator).summary.distribution
        programme = _programme(calculator, index)
        return programme.paid(calculator, index, option, programme.layers[position]).best

    def price(key: str, calculator: Calculator) -> Figure:
        if index is None:
            return summary(calculator).price.figures[key]
        programme = _programme(calculator, index)
        return programme.price(calculator, index, option, programme.layers[position]).figures[key]

    def chance(code: str, label: str, figure: Callable[[Calculator], Figure]) -> Measure:
        return Measure(label, figure, NET, "chance", digits=FEWEST_DIGITS, code=code)

    measures = [
        Measure(key.replace("_", " ").capitalize(), partial(price, key), PRICED, kind, digits=FEWEST_DIGITS, code=key)
        for key, kind in _PRICES.items()
        if layer.quote.subject_premium or not key.endswith("subject_premium")
    ]
    # A layer's mean is called its expected loss, and comes before the other figures of its payments.
    of_payments = _loss_measures(question, payments, NET, is_slow=True)
    measures += [replace(measure, label="Expected loss") for measure in of_payments if measure.label == "Mean"]
    measures += [measure for measure in of_payments if measure.label != "Mean"]
    measures.append(
        chance("attachment_probability", "Chance of attaching", lambda calculator: payments(calculator).tail(0.0))
    )
    if layer.annual_limit < math.inf:
        measures.append(
            chance("exhaustion_probability", EXHAUSTING, lambda calculator: summary(calculator).exhausting or UNKNOWN)
        )
    if layer.limit < math.inf:
        measures.append(
            chance("full_limit_probability", FULL_LIMIT, lambda calculator: summary(calculator).full_limit or UNKNOWN)
        )
    return measures


def _total_subjects(study: Contents, risks: Sequence[int], options: Sequence[str]) -> Iterator[Subject]:
    """Yield the gross total and then, if there is any reinsurance, its net, ceded and layers under each option."""
    question = study.question
    names = owner_names(study)
    settings = portfolio.ANALYSIS.input_of(study)
    assert settings

    def allocation_measures(total: Callable[[Calculator], Total], parts: frozenset[Part]) -> list[Measure]:
        """Return a total's benefit of diversification, and the contribution of each listed risk to its ES."""

        def benefit(calculator: Calculator) -> Figure:
            return total(calculator).allocations[0].benefit

        def contribution(index: int, calculator: Calculator) -> Figure:
            return total(calculator).allocations[0].shares[index]

        measures = _at_each_level(question, "diversification", "Diversification", benefit, parts)
        for index in risks:
            label = f"{names[index]} in ES"
            shares = _at_each_level(question, "contribution", label, partial(contribution, index), parts)
            measures += [replace(share, share_of=index) for share in shares]
        return measures

    def gross_loss(calculator: Calculator) -> LossDistribution:
        return _portfolio(calculator).gross_loss(calculator)

    def gross_total(calculator: Calculator) -> Total:
        return _portfolio(calculator).gross(calculator)

    def net_loss(option: str, calculator: Calculator) -> LossDistribution:
        return _portfolio(calculator).net_loss(calculator, option)

    def net_total(option: str, calculator: Calculator) -> Total:
        return _portfolio(calculator).net(calculator, option).total

    def ceded_loss(option: str, calculator: Calculator) -> LossDistribution:
        return _portfolio(calculator).net(calculator, option).tower.ceded.distribution

    measures = _loss_measures(question, gross_loss, GROSS, is_slow=settings.dependence.is_copula)
    measures += allocation_measures(gross_total, GROSS)
    yield Subject(("gross", None), "Total", "gross", measures)
    if not settings.reinsured(study):
        return
    for option in options:
        owner = under_option("Total", option)
        measures = _loss_measures(question, partial(net_loss, option), NET, is_slow=True)
        measures += allocation_measures(partial(net_total, option), NET)
        yield Subject(("net", None, option), owner, "net", measures, None, option)
        measures = _loss_measures(question, partial(ceded_loss, option), NET, is_slow=True)
        yield Subject(("ceded", None, option), owner, "ceded", measures, None, option)
        yield from _layer_subjects(question, None, owner, option, list(settings.layers))


def _option_measures(question: Question, name: str, capitals: Sequence[Measure]) -> list[Measure]:
    """Return the cost of a reinsurance option, the `capitals` left under it, the capital freed, and its price."""

    def cost(calculator: Calculator) -> Figure:
        return option_of(calculator, name, after_premiums=False).cost

    def freed_before_premiums(calculator: Calculator) -> Figure:
        return option_of(calculator, name, after_premiums=False).freed[0]

    def freed(calculator: Calculator) -> Figure:
        by_level = option_of(calculator, name).freed_after_premiums
        if by_level is None:
            raise ModelError(
                "the capital freed after reinstatement and other adjustable premiums cannot be computed for this "
                'study; choose the figure "Capital freed before premiums" instead'
            )
        return by_level[0]

    def cost_per_unit_freed(calculator: Calculator) -> Figure:
        return per_unit(cost(calculator), freed(calculator))

    return [
        Measure("Cost", cost, PRICED, digits=FEWEST_DIGITS, code="cost"),
        *capitals,
        *_at_each_level(question, "capital_freed", "Capital freed at", freed, PRICED),
        *_at_each_level(
            question, "capital_freed_before_premiums", "Capital freed before premiums at", freed_before_premiums, NET
        ),
        *_at_each_level(
            question, "cost_per_unit_freed", "Cost per unit freed at", cost_per_unit_freed, PRICED, "chance"
        ),
    ]
