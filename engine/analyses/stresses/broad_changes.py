"""The changes that a stress can make to many inputs at once, such as claims inflation or a stronger dependence.

Each is a `BroadChange`, whose function edits the study's table as a user could by hand, and says in words what it did.
A change that cannot be made to some risk is refused. The risk is never left out in silence, which would understate the
stress.
"""

from __future__ import annotations

import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np

from engine.analyses import portfolio
from engine.analyses.changes.exposure import with_count_times
from engine.analyses.contents import Contents, Risk
from engine.analyses.portfolio.dependence import CORRELATION, TAU, THETA
from engine.analyses.reinsurance.in_force import SUBJECT_PREMIUM
from engine.analyses.reinsurance.programme import layer_tables
from engine.analyses.reinsurance.quote import PRICE, RATE
from engine.core.figure import number_text, percent_text
from engine.core.frozen import FrozenTable
from engine.core.parameters import Parameter, Range
from engine.errors import ModelError, Place, cause_of, quoted
from engine.model.annual import LOSS_RATIO, annual_key
from engine.model.premium import PREMIUM
from engine.model.scaling import scaled_frequency, scaled_law, times
from engine.model.tables.curve import OCCURRENCE, RETURN_PERIODS
from engine.model.tables.events import Events
from engine.model.tables.lives import Lives
from engine.model.tables.profile import SIZE, RiskProfile
from engine.model.uncertain.naming import estimated_places
from engine.model.uncertain.reading import UNCERTAIN
from engine.numerics.decimals import as_typed

# The size of a change, as a share. The upper bound stops 20 from being taken for 20%.
BY = Parameter("by", "Change by", Range(-1, 10, "(]"), 0.1, "Enter a minus sign for a fall.", percent=True)
_TOWARDS_ONE = replace(
    BY,
    range=Range(0, 1),
    example=0.25,
    help="Every correlation moves this share of the way to 1. At 25%, a correlation of 0.2 becomes 0.4.",
)
# The column that is in proportion to the expected number of claims, in each kind of table that has one.
_COUNT_COLUMNS = {Events.key: "rate", Lives.key: "probability", RiskProfile.key: "loss_ratio"}
_DEPENDENCE = ("total", "dependence")
_FOR_OTHER_RISKS = "In the stress, replace this change with one for each of the other risks"


class Changed(NamedTuple):
    """A study's `table` after a change, with a sentence that is the `summary` of what was done, and any `details`."""

    table: FrozenTable
    summary: str
    details: str = ""


@dataclass(frozen=True)
class BroadChange:
    """One kind of change. `key` is its name in a study file, and `by` declares its size.

    `make` takes the study, the position of the one risk that the change is for (or None for all), and the size. If the
    change is not `by_risk`, it is always for the whole study.
    """

    key: str
    label: str
    by: Parameter
    make: Callable[[Contents, int | None, float], Changed]
    by_risk: bool = True

    def title(self, size: float) -> str:
        """Return a short name for the change, such as "Claims inflation up 10%"."""
        return f"{self.label} {movement(size)}" if self.by_risk else self.label


def movement(share: float) -> str:
    """Return "up 10%" or "down 10%"."""
    return f"{'down' if share < 0 else 'up'} {percent_text(abs(share))}"


def _ratio(share: float) -> float:
    return float(as_typed(1 + share))


def _chosen(study: Contents, index: int | None) -> Sequence[int]:
    return range(len(study.risks)) if index is None else [index]


def _of_whom(study: Contents, index: int | None) -> str:
    """Return the words that limit a sentence to one risk, if the change is for one of several."""
    return f" of {quoted(study.risks[index].name)}" if index is not None and len(study.risks) > 1 else ""


def _with_each(study: Contents, index: int | None, edit: Callable[[Risk], FrozenTable]) -> FrozenTable:
    """Return the study with the table of one risk, or of each, replaced by what `edit` makes of that risk."""
    chosen = _chosen(study, index)
    risks = [edit(risk) if position in chosen else risk.table for position, risk in enumerate(study.risks)]
    return study.table.edited(("risk",), risks)


def _with_small_claims_times(risk: Risk, table: FrozenTable, ratio: float) -> FrozenTable:
    """Return a risk's table with any annual total or loss ratio multiplied by the ratio."""
    key = annual_key(table)
    if key is None:
        return table
    scaled = scaled_law(table[key], ratio)
    if scaled is None:
        raise ModelError(
            f"the small claims of {quoted(risk.name)} follow a loggamma distribution, which cannot be scaled. Choose "
            "another family for them"
        )
    return table.edited((key,), scaled)


def _small_claims_sentence(study: Contents, index: int | None) -> str:
    has_any = any(annual_key(study.risks[position].table) for position in _chosen(study, index))
    return "So does the annual total of small claims. " if has_any else ""


def _inflate(study: Contents, index: int | None, share: float) -> Changed:
    """Multiply every claim from the ground up, through the policy's own inflation, and every annual total."""
    ratio = _ratio(share)

    def inflated(risk: Risk) -> FrozenTable:
        table = risk.table
        if isinstance(risk.rows, RiskProfile):
            table = _with_profile_inflated(table, risk.rows, ratio)
        elif risk.has_claims:
            growth = (1 + table.at(("policy", "inflation"), 0.0)) * ratio
            table = table.edited(("policy", "inflation"), float(as_typed(growth - 1, 1.0)))
        return _with_small_claims_times(risk, table, ratio)

    details = f"{_small_claims_sentence(study, index)}Premiums, deductibles, limits and attachments stay as they are."
    if any(study.risks[position].rows for position in _chosen(study, index)):
        details += " The amounts in a table of events, policies or lives, such as sums insured, move with the claims."
    summary = f"Every claim{_of_whom(study, index)} goes {movement(share)}."
    return Changed(_with_each(study, index, inflated), summary, details)


def _with_profile_inflated(table: FrozenTable, profile: RiskProfile, ratio: float) -> FrozenTable:
    """Return a risk's table with the sums insured of its profile multiplied, under the same deductibles and limits.

    A band's number of claims follows from its premium and its mean payment. So that the number stays the same, the
    premium is multiplied by as much as that payment grows.
    """
    sizes = profile.key, SIZE.name
    table = table.edited(sizes, times(table.at(sizes), ratio))
    larger = RiskProfile(table[profile.key])
    try:
        larger.check()
    except ModelError as error:
        raise ModelError(f"it would make a risk profile invalid (a deductible {cause_of(error)})") from None
    growth = np.divide(profile.counts, larger.counts, out=np.ones(profile.size), where=larger.counts > 0)
    return table.edited((profile.key, PREMIUM.name), (profile[PREMIUM.name] * growth).tolist())


def _with_more_claims(study: Contents, index: int | None, share: float) -> Changed:
    """Multiply the expected number of claims, and every annual total."""
    ratio = _ratio(share)

    def with_more(risk: Risk) -> FrozenTable:
        table = risk.table
        if risk.rows:
            table = _with_rows_more_frequent(risk, ratio)
        elif risk.has_claims:
            table = _with_frequency_times(risk, ratio)
        return _with_small_claims_times(risk, table, ratio)

    summary = f"The expected number of claims{_of_whom(study, index)} goes {movement(share)}."
    details = f"{_small_claims_sentence(study, index)}Claim sizes and premiums stay as they are."
    return Changed(_with_each(study, index, with_more), summary, details)


def _with_rows_more_frequent(risk: Risk, ratio: float) -> FrozenTable:
    """Return the table of a risk whose model is a table of rows, with its claims this many times as frequent."""
    assert risk.rows
    key = risk.rows.key
    if column := _COUNT_COLUMNS.get(key):
        return risk.table.edited((key, column), times(risk.table.at((key, column)), ratio))
    if risk.table.at((key, "kind")) != OCCURRENCE:
        raise ModelError(
            f"the model of {quoted(risk.name)} gives only annual totals or whole simulated years, so it has no claim "
            "frequency to change. " + _FOR_OTHER_RISKS
        )
    # Events reach a loss of return period T at the rate -ln(1 - 1/T), and that rate is what is multiplied.
    place = key, RETURN_PERIODS.name
    return risk.table.edited(place, [-1 / math.expm1(ratio * math.log1p(-1 / years)) for years in risk.table.at(place)])


def _with_frequency_times(risk: Risk, ratio: float) -> FrozenTable:
    """Return a risk's table with the mean of its frequency multiplied, in every year's draw if it is uncertain."""
    table = risk.table
    frequency = scaled_frequency(table["frequency"], ratio)
    edits: dict[Place, FrozenTable | None] = {("frequency",): frequency}
    if priors := table.at((UNCERTAIN, "frequency")):
        can_follow = priors.keys() == {"mean"} and frequency is not None and "mean" in frequency
        edits[UNCERTAIN, "frequency", "mean"] = scaled_law(priors["mean"], ratio) if can_follow else None
    if any(place[0] == "frequency" for place in estimated_places(table)):
        # Only a Poisson mean has a posterior that scales with the exposure. The others' depend on their priors.
        is_poisson = table.at(("frequency", "family")) == "poisson"
        edits["claims",] = with_count_times(table["claims"], ratio) if is_poisson else None
    for place, value in edits.items():
        if value is None:
            raise ModelError(
                f"the frequency of {quoted(risk.name)} is entered in a form that cannot be scaled. "
                f"{_FOR_OTHER_RISKS}, and add a change to a parameter of this risk's frequency"
            )
        table = table.edited(place, value)
    return table


def _with_other_rates(study: Contents, index: int | None, share: float) -> Changed:
    """Multiply the premiums. A loss ratio is divided by as much, so that the claims stay the same in money."""
    ratio = _ratio(share)
    if not any(study.risks[position].premium for position in _chosen(study, index)):
        raise ModelError(f"there is no premium{_of_whom(study, index)} to change. Enter one in the model")

    def repriced(risk: Risk) -> FrozenTable:
        table = risk.table
        for key in (PREMIUM.name, SUBJECT_PREMIUM.name) if risk.premium else ():
            if key in table:
                table = table.edited((key,), times(table[key], ratio))
        return _with_small_claims_times(risk, table, 1 / ratio) if LOSS_RATIO in table else table

    summary = f"The premium{_of_whom(study, index)} goes {movement(share)}, and the claims stay the same in money."
    details = "Expenses, and reinsurance that is priced as a share of the premium, move with the premium."
    return Changed(_with_each(study, index, repriced), summary, details)


def _with_dearer_reinsurance(study: Contents, index: int | None, share: float) -> Changed:
    """Multiply each quoted premium and each quoted rate."""
    layers = [place for place, _ in layer_tables(study.table) if index is None or place[:2] == ("risk", index)]
    places = [(*layer, key.name) for layer in layers for key in (PRICE, RATE)]
    quotes = [place for place in places if study.table.at(place) is not None]
    whose = _of_whom(study, index)
    if not quotes:
        raise ModelError(f"no layer{whose} has a quoted premium to change. Enter the quotes on the Reinsurance page")
    table = study.table
    for place in quotes:
        table = table.edited(place, times(table.at(place), _ratio(share)))
    summary = f"Every quoted reinsurance premium{whose} goes {movement(share)}, and reinstatement premiums with it."
    details = "Layers with no quoted premium, such as quota shares and swing-rated layers, do not change."
    return Changed(table, summary, details if len(quotes) < len(layers) else "")


def _with_stronger_dependence(study: Contents, index: int | None, share: float) -> Changed:
    """Move every correlation, or Kendall's tau, a share of the way to 1. A valid matrix then stays valid."""
    of_study = portfolio.ANALYSIS.input_of(study)
    if of_study is None or len(study.risks) < 2:
        raise ModelError("a study of one risk has no dependence between risks to strengthen")
    dependence = of_study.dependence

    def stronger(value: float) -> float:
        return float(as_typed(value + share * (1 - value), 1.0))

    def moves(value: float) -> str:
        return f"{number_text(value, 3)} becomes {number_text(stronger(value), 3)}"

    way = f"{percent_text(share)} of the way to 1"
    if dependence.kind == "independent":
        copula = {"copula": "gaussian", CORRELATION.name: share}
        sentence = f"The risks, which were independent, get a correlation of {share:g} under a Gaussian copula."
        return Changed(study.table.edited(_DEPENDENCE, copula), sentence)
    if dependence.archimedean:
        tau = dependence.archimedean.tau
        table = study.table.edited((*_DEPENDENCE, THETA), None).edited((*_DEPENDENCE, TAU.name), stronger(tau))
        return Changed(table, f"Kendall's tau of the copula moves {way}, so {moves(tau)}.")
    if dependence.correlation is None:
        raise ModelError(_WHY_NOT_STRONGER[dependence.kind])
    correlations = np.asarray(dependence.correlation)
    pairs = correlations[~np.eye(len(correlations), dtype=bool)] if correlations.ndim else correlations
    examples = " and ".join(dict.fromkeys(map(moves, (pairs.min(), pairs.max()))))
    table = study.table.edited((*_DEPENDENCE, CORRELATION.name), np.vectorize(stronger)(correlations).tolist())
    return Changed(table, f"Every correlation between risks moves {way}, so {examples}.")


# Why each kind of dependence that has no correlation cannot be made stronger.
_WHY_NOT_STRONGER = {
    "comonotonic": "the risks are comonotonic, which is already the strongest dependence",
    "factors": "shared factors join these risks, so there is no correlation to raise. In place of this change, choose "
    "One input and raise a factor's coefficient of variation",
    "sets": "these risks share the years of their year loss tables, so there is no correlation to raise",
}

BROAD_CHANGES = {
    change.key: change
    for change in (
        BroadChange("inflation", "Claims inflation", BY, _inflate),
        BroadChange("frequency", "Claim frequency", BY, _with_more_claims),
        BroadChange("dependence", "Stronger dependence", _TOWARDS_ONE, _with_stronger_dependence, by_risk=False),
        BroadChange("premium", "Premium rates", replace(BY, example=-0.05), _with_other_rates),
        BroadChange("reinsurance_premium", "Reinsurance premiums", replace(BY, example=0.2), _with_dearer_reinsurance),
    )
}
