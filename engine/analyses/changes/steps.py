"""The steps of a bridge, and the step in which each input of a risk takes its new value.

A risk's way from its old table to its new one is a list of edits, each of which belongs to a step. Most edits simply
put in the new value of a key. Those of the exposure put in a value between the two: the old count, scaled by the growth
of the business. A key that is named nowhere here changes with the terms, so none can be left behind. Layers are
handled in hybrids.py, since the total has them too.
"""

from __future__ import annotations

from collections.abc import Collection
from enum import Enum
from typing import Any, NamedTuple

from engine.analyses import fitting
from engine.analyses.changes import exposure
from engine.analyses.changes.exposure import PREMIUMS, BusinessGrowth
from engine.analyses.contents import Risk
from engine.analyses.fitting.choices import AFTER_FITTING, FORECAST
from engine.analyses.reinsurance.programme import NET_METHOD
from engine.core.figure import number_text
from engine.core.frozen import FrozenTable
from engine.errors import Place
from engine.model.annual import ANNUAL, ANNUAL_KEYS, LOSS_RATIO
from engine.model.policy import LAWS
from engine.model.premium import PREMIUM, PREMIUM_KEYS
from engine.model.scaling import scaled_law, times
from engine.model.tables import TABLES, events, lives, profile
from engine.model.tables.table import NAMES, ModelTable
from engine.model.uncertain.naming import is_from_claims
from engine.model.uncertain.reading import UNCERTAIN


class Cause(Enum):
    """A kind of change, which is one step of a bridge. They are taken in this order, and each value is a label."""

    RISKS_REMOVED = "Risks removed"
    EXPOSURE = "Exposure"
    COUNT = "Frequency"
    SEVERITY = "Severity"
    COUNT_AND_SEVERITY = "Frequency and severity"  # of the risks in which the two cannot be told apart
    SMALL_CLAIMS = "Small claims"
    FIT_UNCERTAINTY = "Fit's uncertainty"
    TERMS = "Terms"
    DEPENDENCE = "Dependence"
    RISKS_ADDED = "Risks added"
    PREMIUMS = "Premiums and expenses"
    PRICING = "Pricing"
    METHOD = "Method"
    LEVEL = "Confidence level"


CLAIMS = "claims"
# The keys of a risk that no step changes: its name, its layers, and its question about ruin, which no bridge answers.
NOT_EDITED = ("name", "layer", "ruin")
# The keys of a table of claims that only tell of them.
_ABOUT_CLAIMS = ("source", "account", "warnings", *AFTER_FITTING)
# The steps of the keys that are no part of the model, and are not terms.
_CAUSE_OF_KEY = dict.fromkeys([*PREMIUMS, *PREMIUM_KEYS], Cause.PREMIUMS) | {
    "factors": Cause.DEPENDENCE,
    NET_METHOD.name: Cause.METHOD,
}
_MODEL_KEYS = (*LAWS, *TABLES, UNCERTAIN, CLAIMS)
# For each kind of table, the columns that are not about the size of a claim, with their steps.
_CAUSE_OF_COLUMN = {
    events.Events.key: {events.RATE.name: Cause.COUNT},
    profile.RiskProfile.key: {profile.PREMIUM.name: Cause.EXPOSURE, profile.LOSS_RATIO.name: Cause.COUNT},
    lives.Lives.key: {lives.COUNT.name: Cause.EXPOSURE, lives.CHANCE.name: Cause.COUNT},
}


class _Edit(NamedTuple):
    cause: Cause
    place: Place
    value: Any


def claims_that_count(risk: FrozenTable) -> FrozenTable:
    """Return a risk's table of claims without the keys on which no fit depends."""
    return FrozenTable({key: value for key, value in risk.get(CLAIMS, {}).items() if key not in _ABOUT_CLAIMS})


class RiskSteps:
    """The edits that turn one risk of the old study into the same risk of the new.

    `notes` has a sentence for each step about which a reader must know something, such as why it could not be split.
    """

    def __init__(self, old: Risk, new: Risk) -> None:
        self._old = old
        self._new = new
        self._edits: list[_Edit] = []
        self.notes: dict[Cause, str] = {}
        if growth := exposure.growth_of(old, new):
            self._add_exposure(growth)
        self._note_other_units()
        self._add_model()
        # An annual total that takes the place of claims changes with them, and a loss ratio brings its premium along.
        with_annual_total = Cause.SMALL_CLAIMS if old.has_claims == new.has_claims else Cause.COUNT_AND_SEVERITY
        annual_keys = (*ANNUAL_KEYS, *(PREMIUM_KEYS if (LOSS_RATIO in old.table) != (LOSS_RATIO in new.table) else ()))
        for key in dict.fromkeys([*old.table, *new.table]):
            if key in annual_keys:
                self._take(with_annual_total, key)
            elif key not in (*NOT_EDITED, *_MODEL_KEYS):
                self._take(_CAUSE_OF_KEY.get(key, Cause.TERMS), key)

    def table_after(self, causes: Collection[Cause]) -> FrozenTable:
        """Return the risk's table once these steps have been taken. Its name and its layers are still the old ones."""
        table = self._old.table
        for edit in self._edits:
            if edit.cause in causes and table.at(edit.place) is not edit.value:
                table = table.edited(edit.place, edit.value)
        return table

    def _set(self, cause: Cause, place: Place, value: Any) -> None:
        self._edits.append(_Edit(cause, place, value))

    def _take(self, cause: Cause, *place: str) -> None:
        """Have a step put in the new study's value at a place."""
        self._set(cause, place, self._new.table.at(place))

    def _differs(self, *place: str) -> bool:
        return bool(self._old.table.at(place) != self._new.table.at(place))

    def _add_exposure(self, growth: BusinessGrowth) -> None:
        """Scale by the growth whatever has changed and is in proportion to the size of the business.

        What has not changed is left alone. So a premium that rises while the model stays is a change of rates.
        """
        old, new = self._old.table, self._new.table
        is_scaled = self._scale_count(growth) | self._scale_annual_total(growth)
        if not (is_scaled or (LOSS_RATIO in old and LOSS_RATIO in new and self._differs(PREMIUM.name))):
            return
        self.notes[Cause.EXPOSURE] = f"{str(growth).capitalize()}."
        for key, name in PREMIUMS.items():
            if key in old and key in new and self._differs(key):
                self._set(Cause.EXPOSURE, (key,), new[key] if name == growth.name else old[key] * growth.ratio)
        if growth.name not in PREMIUMS.values():
            self._set(Cause.EXPOSURE, (CLAIMS, FORECAST.name), growth.new)

    def _scale_count(self, growth: BusinessGrowth) -> bool:
        """Add the edits that scale a count that has changed, and return whether it is scaled."""
        old, new = self._old.table, self._new.table
        if is_from_claims(old):  # the count then follows the forecast exposure by itself
            return growth.name not in PREMIUMS.values()
        if "frequency" not in old or not (self._differs("frequency") or self._differs(UNCERTAIN, "frequency")):
            return False
        frequency = old["frequency"]
        laws = old.at((UNCERTAIN, "frequency"))
        place: Place = ("frequency",)
        if not laws:
            scaled = exposure.scaled_count(frequency, growth.ratio, new.get("frequency"))
        elif laws.keys() == {"mean"} and "variance" not in frequency:
            place = (UNCERTAIN, "frequency", "mean")
            scaled = scaled_law(laws["mean"], growth.ratio)
            if typed := scaled and exposure.scaled_count(frequency, growth.ratio, new.get("frequency")):
                self._set(Cause.EXPOSURE, ("frequency",), typed if "mean" in typed else frequency)
        else:
            scaled = None
        if scaled is None:
            self.notes[Cause.COUNT] = (
                f"This frequency cannot be scaled to a new exposure, so the step includes the growth: {growth}."
            )
        else:
            self._set(Cause.EXPOSURE, place, scaled)
        return scaled is not None

    def _scale_annual_total(self, growth: BusinessGrowth) -> bool:
        """Add the edit that scales an annual total in money that has changed, and return whether it is scaled."""
        if ANNUAL not in self._old.table or not self._differs(ANNUAL):
            return False
        scaled = scaled_law(self._old.table[ANNUAL], growth.ratio)
        if scaled is None:
            self.notes[Cause.SMALL_CLAIMS] = (
                f"This distribution cannot be scaled to a new exposure, so the step includes the growth: {growth}."
            )
        else:
            self._set(Cause.EXPOSURE, (ANNUAL,), scaled)
        return scaled is not None

    def _note_other_units(self) -> None:
        before, after = map(fitting.ANALYSIS.input_of, (self._old, self._new))
        if not (before and after) or Cause.EXPOSURE in self.notes:
            return
        if exposure.are_in_other_units(before, after):
            self.notes[Cause.COUNT] = (
                "The two studies' exposures are in different units, so this step includes any growth of the business."
            )
        elif (before.fitted_exposure is None) != (after.fitted_exposure is None):
            self.notes[Cause.COUNT] = (
                "Only one of the studies has exposures, so this step includes any growth of the business."
            )

    def _add_model(self) -> None:
        """Add the edits of the count and the severity, or of the table that stands for them, and of the claims."""
        old, new = self._old, self._new
        if why_together := self._why_together():
            self.notes[Cause.COUNT_AND_SEVERITY] = why_together
            for key in _MODEL_KEYS:
                self._take(Cause.COUNT_AND_SEVERITY, key)
            return
        if old.rows and new.rows:
            self._add_table(old.rows, new.rows)
        claims_cause = Cause.PREMIUMS  # which is all that claims can change, through a forecast that is a premium
        if is_from_claims(new.table):
            claims_cause = Cause.SEVERITY if is_from_claims(old.table) else Cause.FIT_UNCERTAINTY
        if is_from_claims(old.table):
            self._add_count_of_claims()
        for key, cause in zip(LAWS, (Cause.COUNT, Cause.SEVERITY), strict=True):
            self._take(cause, key)
            if claims_cause is not Cause.FIT_UNCERTAINTY or self._differs(key, "family"):
                self._set(cause, (UNCERTAIN, key), new.table.at((UNCERTAIN, key)) if self._keeps_kind_of_laws else None)
        self._take(claims_cause, UNCERTAIN)
        self._take(claims_cause, CLAIMS)

    @property
    def _keeps_kind_of_laws(self) -> bool:
        """Whether the laws of the parameters are priors in both studies, or in neither."""
        return is_from_claims(self._old.table) == is_from_claims(self._new.table)

    def _why_together(self) -> str:
        """Return why no valid study has the new count with the old severity, or nothing if one has."""
        old, new = self._old, self._new
        if (type(old.rows), old.has_claims) != (type(new.rows), new.has_claims):
            return "The two studies use different kinds of model, so frequency and severity cannot be separated."
        if old.rows and new.rows:
            can_split = old.rows.key in _CAUSE_OF_COLUMN and (
                _have_same_rows(old.rows, new.rows) or old.rows.key != lives.Lives.key
            )
            is_same = not self._differs(old.rows.key)
            return "" if can_split or is_same else f"The {old.rows.label.lower()} is replaced as a whole."
        before, after = map(fitting.ANALYSIS.input_of, (old, new))
        if is_from_claims(old.table) and not is_from_claims(new.table):
            return "The fit's uncertainty is no longer included, so the parameters are now taken as known."
        if not (before and after):
            return ""
        is_refitted = is_from_claims(old.table) or all(map(self._differs, LAWS))
        if is_refitted and before.threshold != after.threshold:
            old_threshold, new_threshold = (number_text(each.threshold, 12) for each in (before, after))
            return (
                f"The threshold went from {old_threshold} to {new_threshold}, so the two frequencies count different "
                "claims."
            )
        if is_from_claims(old.table) and self._claims_differ and not self._count_follows_claims:
            return "Frequency and severity are estimated together from the claims, so they cannot be separated."
        return ""

    @property
    def _claims_differ(self) -> bool:
        """Whether the claims differ in more than the exposure step has changed."""
        return claims_that_count(self.table_after([Cause.EXPOSURE])) != claims_that_count(self._new.table)

    @property
    def _count_follows_claims(self) -> bool:
        """Whether each posterior's count is in proportion to its claims a year, with no prior and no unseen claims."""
        return all(
            (claims := fitting.ANALYSIS.input_of(risk))
            and claims.period
            and not (claims.threshold_column or risk.table.at((UNCERTAIN, "frequency")))
            for risk in (self._old, self._new)
        )

    def _add_count_of_claims(self) -> None:
        """Give the old claims the new ones' number a year, so that their posterior has the new count and old sizes."""
        if not self._claims_differ:
            return
        table = self.table_after([Cause.EXPOSURE])
        before, after = fitting.ANALYSIS.read(table), fitting.ANALYSIS.input_of(self._new)
        assert before and after
        ratio = exposure.claims_a_year(after) / exposure.claims_a_year(before)
        if ratio != 1:
            self._set(Cause.COUNT, (CLAIMS,), exposure.with_count_times(table[CLAIMS], ratio))
            self.notes[Cause.SEVERITY] = "This step includes any change in the uncertainty of the frequency."

    def _add_table(self, old: ModelTable, new: ModelTable) -> None:
        """Add the edits of a table. If its rows are not the same, its first such column is scaled to the new total."""
        columns = _CAUSE_OF_COLUMN.get(old.key, {})
        if _have_same_rows(old, new):
            for name, cause in columns.items():
                self._take(cause, old.key, name)
        elif columns:
            name, cause = next(iter(columns.items()))
            before, after = float(old[name].sum()), float(new[name].sum())
            if before and before != after:
                self._set(cause, (old.key, name), times(old.table[name], after / before))
            label = next(column.label.lower() for column in old.columns if column.name == name)
            self.notes[cause] = f"Every {old.noun}'s {label} is scaled to the new table's total."
            self.notes[Cause.SEVERITY] = (
                f"The {old.noun}s are not the same, so this step includes every other change in the table."
            )
        self._take(Cause.SEVERITY, old.key)


def _have_same_rows(old: ModelTable, new: ModelTable) -> bool:
    """Return whether each row of one table stands for the same thing as that row of the other, as far as names tell."""
    return old.size == new.size and old.table.get(NAMES.name) == new.table.get(NAMES.name)
