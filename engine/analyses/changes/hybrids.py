"""Makes the hybrid studies that lie between an old study and a new one, each with some of the steps taken.

With no step taken, the hybrid has the old study's figures, and with all of them the new study's. A hybrid holds only
what one figure can depend on: one reinsurance option, and either one risk or the whole study. Its risks have their new
names from the start, and its layers have none, since no figure depends on a name.

Risks are removed in the first step and added after the dependence. So every hybrid's correlations are a part of one of
the two studies' matrices, and none has to be made up.
"""

from __future__ import annotations

from collections.abc import Collection, Mapping, Sequence
from dataclasses import dataclass
from typing import Any

from engine.analyses.changes.matching import Match, matched_layers
from engine.analyses.changes.steps import CLAIMS, NOT_EDITED, Cause, RiskSteps, claims_that_count
from engine.analyses.contents import LABELS, QUESTION_KEYS, Contents
from engine.analyses.fitting.choices import EXPOSURES_ARE_PREMIUMS, FORECAST
from engine.analyses.funding.figures import FUNDING
from engine.analyses.portfolio.joins import JOINS
from engine.analyses.reinsurance.contract import OPTIONS, RISKS
from engine.analyses.reinsurance.in_force import SUBJECT_PREMIUM
from engine.analyses.reinsurance.programme import NET_METHOD
from engine.analyses.reinsurance.quote import BROKERAGE, OUTDATED_PRICE, QUOTE_KEYS
from engine.analyses.what_if.input import Part
from engine.core.frozen import FrozenTable
from engine.distributions.effort import DIGITS
from engine.errors import ModelError
from engine.model.annual import LOSS_RATIO
from engine.model.premium import EXPENSES, PREMIUM
from engine.model.settlement import SETTLEMENT
from engine.model.uncertain.naming import is_from_claims
from engine.model.uncertain.reading import UNCERTAIN

_MATRIX = ("dependence", "correlation")  # the place of the correlations in the total's table
# The steps of the keys at the top of a study. Any other key changes with the method.
_CAUSE_OF_KEY = {"factor": Cause.DEPENDENCE, "pricing": Cause.PRICING}
# The keys at the top of a study that are handled on their own, or that bear on no figure of a bridge.
_NOT_COPIED = (
    "risk",
    "total",
    "method",
    "report",
    FUNDING,
    OPTIONS.name,
    *QUESTION_KEYS,
    *(label.name for label in LABELS),
)
# The keys of a layer that are not about what it pays.
_NOT_COVER = ("name", OPTIONS.name, RISKS.name, *QUOTE_KEYS)
_SHARES_OF_PREMIUM = (BROKERAGE.name, "commission")
# The keys that a figure can ignore if it does not depend on this part of a study, wherever they stand.
_KEYS_OF_PART: dict[Part, tuple[str, ...]] = {
    "terms": ("layer", NET_METHOD.name, SETTLEMENT, JOINS.name),
    "quote": (*QUOTE_KEYS, SUBJECT_PREMIUM.name),
    "pricing": ("pricing",),
    "expenses": (EXPENSES.name,),
}


@dataclass(frozen=True, eq=False)
class Hybrid:
    """A study's `table`, and where the new study's layers are in it.

    `layers` is keyed by the index of a risk of the new study, or by None for the total. For each it lists the positions
    that the hybrid's layers have in the new study's file, with None for a layer that the new study lacks.
    """

    table: FrozenTable
    layers: Mapping[int | None, Sequence[int | None]]


def _without(table: Mapping[str, Any], keys: Collection[str]) -> dict[str, Any]:
    return {key: value for key, value in table.items() if key not in keys}


class _LayerSteps:
    """The layers of one risk or of the total, in one option of each study."""

    def __init__(self, holders: Sequence[Mapping[str, Any]], options: tuple[str, str]) -> None:
        before, after = (
            {k: layer for k, layer in enumerate(holder.get("layer", ())) if option in layer.get(OPTIONS.name, [option])}
            for holder, option in zip(holders, options, strict=True)
        )
        old, new, positions = list(before.values()), list(after.values()), list(after)
        # Each layer's position in the new study's file, its old table and its new one, any of which may be None.
        self.layers = [
            (None if k is None else positions[k], None if j is None else old[j], None if k is None else new[k])
            for j, k in matched_layers(old, new)
        ]

    @staticmethod
    def table_after(
        old: FrozenTable | None, new: FrozenTable | None, causes: Collection[Cause]
    ) -> dict[str, Any] | None:
        """Return a layer once these steps are taken, or None if it is not there.

        A quote is for one cover. So it changes with the terms if the cover does, and otherwise with the pricing.
        Brokerage and commission are shares of any premium, and always change with the pricing.
        """
        cover = new if Cause.TERMS in causes else old
        if cover is None:
            return None
        quoted = priced = cover
        if old is not None and new is not None:
            priced = new if Cause.PRICING in causes else old
            quoted = priced if _without(old, _NOT_COVER) == _without(new, _NOT_COVER) else cover
        quote = {key: quoted.get(key) for key in QUOTE_KEYS if key != OUTDATED_PRICE.name}
        return _without(cover, _NOT_COVER) | quote | {key: priced.get(key) for key in _SHARES_OF_PREMIUM}


class Hybrids:
    """The studies between two, for the risks with these `matches` and an old and a new reinsurance option.

    `risk_steps` has the steps of each risk that is in both. The total's table is kept only if the figure is `of_total`.
    """

    def __init__(
        self,
        old: Contents,
        new: Contents,
        matches: Sequence[Match],
        risk_steps: Mapping[Match, RiskSteps],
        options: tuple[str, str],
        of_total: bool,
    ) -> None:
        self._old = old
        self._new = new
        self._matches = matches
        self._risk_steps = risk_steps
        self._totals = [study.table.get("total", FrozenTable()) if of_total else FrozenTable() for study in (old, new)]
        self._covers = _LayerSteps(self._totals, options)
        self._layers = {match: _LayerSteps(self._tables_of(match), options) for match in matches}
        new_names = {risk.name for risk in new.risks}
        self.names = {match: new.risks[match.new].name for match in matches if match.new is not None}
        for match in matches:
            if match.old is not None and match.new is None:
                name = old.risks[match.old].name
                self.names[match] = f"Risk {match.old + 1} of the old study" if name in new_names else name

    def _tables_of(self, match: Match) -> list[FrozenTable]:
        """Return a risk's old table and its new one. That of a study that lacks it is empty."""
        sides = zip((self._old, self._new), match, strict=True)
        return [FrozenTable() if index is None else study.risks[index].table for study, index in sides]

    def after(self, causes: Collection[Cause]) -> Hybrid:
        """Return the hybrid in which these steps are taken. It need not be valid, and may raise ModelError if not."""
        present = [
            match
            for match in self._matches
            if (match.old is not None or Cause.RISKS_ADDED in causes)
            and (match.new is not None or Cause.RISKS_REMOVED not in causes)
        ]
        if not present:
            raise ModelError("no risk would be left")
        table: dict[str, Any] = {
            key: (self._new if _CAUSE_OF_KEY.get(key, Cause.METHOD) in causes else self._old).table.get(key)
            for key in (*self._old.table, *self._new.table)
            if key not in _NOT_COPIED
        }
        table["method"] = {DIGITS.name: self._new.table.at(("method", DIGITS.name))}
        table["risk"] = []
        positions: dict[int | None, Sequence[int | None]] = {}
        for match in present:
            risk, layers = self._risk(match, causes)
            table["risk"].append(risk)
            if match.new is not None:
                positions[match.new] = layers
        table["total"], positions[None] = self._total(present, causes)
        return Hybrid(FrozenTable(table), positions)

    def _risk(self, match: Match, causes: Collection[Cause]) -> tuple[dict[str, Any], list[int | None]]:
        """Return a risk's table, and the positions of its layers in the new study."""
        old, new = self._tables_of(match)
        if match.is_in_both:
            table = self._risk_steps[match].table_after(causes)
        else:  # it comes or goes whole
            table = old or new
            causes = () if old else tuple(Cause)
        layers = [
            (k, _LayerSteps.table_after(before, after, causes)) for k, before, after in self._layers[match].layers
        ]
        own = {"name": self.names[match], "layer": [layer for _, layer in layers if layer is not None] or None}
        return _without(table, NOT_EDITED) | own, [k for k, layer in layers if layer is not None]

    def _total(self, present: Sequence[Match], causes: Collection[Cause]) -> tuple[FrozenTable, list[int | None]]:
        """Return the total's table for the risks that are present, and the positions of its covers in the new study."""
        side = int(Cause.DEPENDENCE in causes)
        total = self._totals[side]
        if isinstance(matrix := total.at(_MATRIX), tuple):
            rows = [index for match in present if (index := match[side]) is not None]
            if len(rows) < len(present):
                raise ModelError("some of the risks are missing from the correlation matrix", "total", *_MATRIX)
            if rows != list(range(len(matrix))):
                total = total.edited(_MATRIX, [[matrix[i][j] for j in rows] for i in rows])
        covers = []
        positions = []
        for position, old, new in self._covers.layers:
            cover = _LayerSteps.table_after(old, new, causes)
            covered = [match for match in present if self._is_covered(match, old, new, causes)]
            if cover is not None and covered:
                names = None if len(covered) == len(present) else [self.names[match] for match in covered]
                covers.append(cover | {RISKS.name: names})
                positions.append(position)
        return total.edited(("layer",), covers or None), positions

    def _is_covered(
        self, match: Match, old: FrozenTable | None, new: FrozenTable | None, causes: Collection[Cause]
    ) -> bool:
        """Return whether a cover takes a risk. One that is added or removed is covered as in the study that has it."""
        is_as_new = Cause.TERMS in causes if match.is_in_both else match.old is None
        cover, study, index = (new, self._new, match.new) if is_as_new else (old, self._old, match.old)
        if cover is None or index is None:
            return False
        return RISKS.name not in cover or study.risks[index].name in cover[RISKS.name]


def relevant_inputs(study: FrozenTable, parts: Collection[Part]) -> FrozenTable:
    """Return a hybrid's table without what cannot affect a figure that depends on these parts. It is not a study.

    Two hybrids that agree in this have the same figure. A key that is not known here is kept, since it might matter.
    """
    ignored = [key for part, keys in _KEYS_OF_PART.items() if part not in parts for key in keys]

    def of_holder(holder: FrozenTable) -> dict[str, Any]:
        layers = [_without(layer, ignored) for layer in holder.get("layer", ())]
        return _without({**holder, "layer": layers or None}, ignored)

    def of_risk(risk: FrozenTable) -> dict[str, Any]:
        kept = of_holder(risk) | {UNCERTAIN: risk.get(UNCERTAIN) or None, CLAIMS: _relevant_claims(risk, parts)}
        return kept if "premium" in parts or LOSS_RATIO in risk else _without(kept, [PREMIUM.name])

    risks = study["risk"]
    total = of_holder(study["total"])
    used = {name for risk in risks for name in risk.get("factors", ())}
    return FrozenTable(
        _without(study, ignored)
        | {
            "risk": list(map(of_risk, risks)),
            "total": total if len(risks) > 1 else _without(total, ["dependence", JOINS.name]),
            "factor": [factor for factor in study.get("factor", ()) if factor["name"] in used],
        }
    )


def _relevant_claims(risk: FrozenTable, parts: Collection[Part]) -> object:
    """Return what a figure can depend on in a risk's claims: all of a posterior's, or a forecast that is a premium."""
    if is_from_claims(risk):
        return claims_that_count(risk)
    claims = risk.get(CLAIMS, {})
    if "quote" in parts and claims.get(EXPOSURES_ARE_PREMIUMS.name):
        return claims.get(FORECAST.name) or claims_that_count(risk)
    return None
