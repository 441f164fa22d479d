"""Holds an old study and a new one, and gives what differs between them and the bridge of any figure.

Everything is computed when it is first asked for, and then kept. The window leaves all of it to workers.
"""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from dataclasses import replace

from engine.analyses import fitting
from engine.analyses.changes.bridge import Bridge, BridgeBuilder, BridgeStep, SharedWork
from engine.analyses.changes.claims import ClaimChanges, claim_changes
from engine.analyses.changes.figures import ChosenFigure, as_total, headline_figures, subjects_with_all_layers
from engine.analyses.changes.hybrids import Hybrids
from engine.analyses.changes.inputs import InputChange, input_changes
from engine.analyses.changes.matching import Match, matched_risks, old_options
from engine.analyses.changes.steps import CLAIMS, Cause, RiskSteps, claims_that_count
from engine.analyses.contents import Contents, Risk
from engine.analyses.fitting.cautions import low_count_cautions
from engine.analyses.fitting.development_cautions import open_claims_caution
from engine.analyses.what_if.measure import Subject
from engine.analyses.what_if.result_measures import GROSS_RESULT, NET_RESULT
from engine.core.lazy import cached_property
from engine.distributions.summary import listed
from engine.errors import quoted
from engine.model.policy import LAWS
from engine.model.uncertain.naming import is_from_claims
from engine.numerics import limits_allowed
from engine.views.wording import lowered

_MOST_RISK_NOTES = 3  # risks whose notes a step spells out, which keeps a company's table short


class StudyComparison:
    """The comparison of the `old` study with the `new`. `old_name` and `new_name` say where each is from."""

    def __init__(self, old: Contents, new: Contents, old_name: str, new_name: str) -> None:
        self.old = old
        self.new = new
        self.old_name = old_name
        self.new_name = new_name
        self._shared = SharedWork()
        self._builders: dict[tuple[object, str], BridgeBuilder] = {}

    @cached_property
    def risks(self) -> list[Match]:
        """The match of each risk of the new study, and then those of the risks that have been removed."""
        return matched_risks(self.old, self.new)

    @cached_property
    def _kept_risks(self) -> dict[Match, tuple[Risk, Risk]]:
        """The old and the new version of each risk that both studies have."""
        return {
            Match(j, k): (self.old.risks[j], self.new.risks[k])
            for j, k in self.risks
            if j is not None and k is not None
        }

    @cached_property
    def _risk_steps(self) -> dict[Match, RiskSteps]:
        return {match: RiskSteps(*versions) for match, versions in self._kept_risks.items()}

    @cached_property
    def _old_options(self) -> dict[str, str]:
        return old_options(self.old, self.new)

    @cached_property
    @limits_allowed
    def inputs(self) -> list[InputChange]:
        """The inputs that differ."""
        return input_changes(self.old, self.new, self.risks)

    @cached_property
    def claims(self) -> list[ClaimChanges]:
        """The claims that differ, for each risk that has single claims in both studies, and not the same ones."""
        changes = []
        for old, new in self._kept_risks.values():
            before, after = map(fitting.ANALYSIS.input_of, (old, new))
            if not (before and after and before.has_single_amounts and after.has_single_amounts):
                continue
            if old.table[CLAIMS] != new.table[CLAIMS]:
                changes.append(claim_changes(new.name, before, after))
        return [each for each in changes if each.count]

    @cached_property
    def warnings(self) -> list[str]:
        """The warnings that hold for every figure."""
        warnings = []
        units = [" ".join(study.units.split()) for study in (self.old, self.new)]
        if all(units) and units[0].casefold() != units[1].casefold():
            warnings.append(
                f"The old study is in {quoted(units[0])} and the new one in {quoted(units[1])}. Nothing is converted, "
                "so unless those are the same unit, the changes mean nothing."
            )
        if stale := [new.name for old, new in self._kept_risks.values() if _is_not_refitted(old, new)]:
            warnings.append(
                f"The claims of {listed(stale)}, or the way they are prepared, have changed, but the model has not. "
                "Refit the model on the Data page to see the effect on the figures."
            )
        for risk in self.new.risks:
            claims = fitting.ANALYSIS.input_of(risk)
            if claims and claims.fitted is not None:
                doubts = [*low_count_cautions(claims), open_claims_caution(claims)]
                warnings += [f"{risk.name}, in the new study: {doubt}" for doubt in doubts if doubt]
        return warnings

    @cached_property
    def subjects(self) -> list[Subject]:
        """What the figures that can be bridged are of. A risk that was added counts only in the total."""
        subjects = subjects_with_all_layers(self.new, range(len(self.new.risks)))
        has_total = any(subject.key == ("gross", None) for subject in subjects)
        if not has_total and (len(self.risks) > 1 or self.old.table.at(("total", "layer"))):
            subjects = [*filter(None, map(as_total, subjects)), *subjects]
        old_risks = {match.new: old for match, (old, _) in self._kept_risks.items()}

        def is_in_old(subject: Subject) -> bool:
            is_result = subject.key[0] in (GROSS_RESULT, NET_RESULT)
            if subject.risk is None:
                return self.old.has_premium or not is_result
            return subject.risk in old_risks and (old_risks[subject.risk].premium is not None or not is_result)

        return list(filter(is_in_old, subjects))

    def headlines(self, option: str = "") -> list[ChosenFigure]:
        """Return the main figures under an option, by default the first. The study is about the first of them."""
        return headline_figures(self.new, self.subjects, option or next(iter(self._old_options)))

    def figure_like(self, chosen: ChosenFigure | None, option: str = "") -> ChosenFigure:
        """Return the figure that was chosen in an earlier version of the new study, or else the first headline."""
        if chosen is None:
            return self.headlines(option)[0]
        by_name = [subject for subject in self.subjects if subject.name == chosen.subject.name]
        by_key = [subject for subject in self.subjects if subject.key == chosen.subject.key]  # it was renamed
        for subject in [*by_name, *by_key][:1]:
            return chosen.of(subject)
        return self.headlines(option)[0]

    @limits_allowed
    def bridge(self, figure: ChosenFigure, rough: bool = False) -> Bridge:
        """Return the bridge of a figure of the new study. Raise ModelError if either study cannot give that figure."""
        subject = figure.subject
        matches = self.risks if subject.risk is None else [self.risks[subject.risk]]
        option = subject.option or next(iter(self._old_options))
        options = self._old_options[option], option
        key = subject.key, figure.measure.label
        if key not in self._builders:
            hybrids = Hybrids(self.old, self.new, matches, self._risk_steps, options, of_total=subject.risk is None)
            self._builders[key] = BridgeBuilder(self.old, self.new, figure, hybrids, self._shared)
        bridge = self._builders[key].bridge(rough)
        steps = [replace(step, note=" ".join(self._notes(step, matches, options))) for step in bridge.steps]
        return replace(bridge, steps=steps)

    def _notes(self, step: BridgeStep, matches: Sequence[Match], options: tuple[str, str]) -> Iterator[str]:
        """Yield the sentences on a step: its own, and those on what it does to the risks with these matches."""
        if step.note:
            yield step.note
        if Cause.RISKS_REMOVED in step.causes:
            removed = [self.old.risks[j].name for j, k in matches if j is not None and k is None]
            yield f"This step removes {listed(removed)}."
        if Cause.RISKS_ADDED in step.causes:
            added = [self.new.risks[k].name for j, k in matches if j is None and k is not None]
            yield f"This step adds {listed(added)}."
        if Cause.TERMS in step.causes and options[0] and options[0] != options[1]:
            yield f"The old figure is for the old study's reinsurance option {quoted(options[0])}."
        notes = [
            note if len(matches) == 1 else f"{self._kept_risks[match][1].name}: {lowered(note)}"
            for cause in step.causes
            for match in matches
            if match.is_in_both and (note := self._risk_steps[match].notes.get(cause))
        ]
        yield from notes[:_MOST_RISK_NOTES]
        if notes[_MOST_RISK_NOTES:]:
            yield f"And {len(notes) - _MOST_RISK_NOTES:,} more."


def _is_not_refitted(old: Risk, new: Risk) -> bool:
    """Return whether a risk has the same fitted model in both studies, though what it would be fitted to differs."""
    if is_from_claims(new.table) or not (old.table.at((CLAIMS, "fitted")) is not None and CLAIMS in new.table):
        return False
    has_same_model = all(key in new.table and old.table.get(key) == new.table[key] for key in LAWS)
    return has_same_model and claims_that_count(old.table) != claims_that_count(new.table)
