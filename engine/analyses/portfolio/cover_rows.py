"""The covers on a study's total, as the rows of the grid in which the window edits them.

They are layers (see `LayerRows`) with one more column, which names the risks that each one takes. A draft is the whole
study's table as it is being edited, and a `Place` is a path of keys in it.
"""

from __future__ import annotations

import re
from collections.abc import Collection, Sequence
from dataclasses import replace
from itertools import chain
from typing import Any

from engine.analyses.contents import risk_name
from engine.analyses.portfolio.cover_stages import account_of_earlier_layers, with_covers_staged
from engine.analyses.reinsurance.columns import ANNUAL, PER_CLAIM, columns_of
from engine.analyses.reinsurance.contract import RISKS
from engine.analyses.reinsurance.rows import LayerRows
from engine.analyses.reinsurance.suggestions import next_layer
from engine.core.frozen import FrozenTable
from engine.errors import ModelError, Place, quoted, unknown
from engine.model.compound import ClaimSum
from engine.model.event_years import EventYears
from engine.model.policy import has_only_annual_total
from engine.model.premium import PREMIUM
from engine.model.tables import table_of
from engine.views.rows import Column, Read

_RISKS = Column("Risks", (RISKS.name,), RISKS)
_RISKS_HEADING = r"(?:risks|lines?|class|classes)(?: of business)?(?: covered)?|lobs?"
_SEPARATOR = re.compile(r"\s*(?:,? and |[,;+&/]|$)\s*")  # what may follow a name in a list of them
# A cover may be on each claim or on the year, so these headings say which.
_PER_CLAIM_COLUMNS = tuple(replace(column, heading=f"{column.heading}\nper claim") for column in columns_of(*PER_CLAIM))
_SAYS_PER_CLAIM = re.compile("per|each|any|occ|event")


class CoverRows(LayerRows):
    """The covers that the total has in one `option`. Per-claim terms have columns only if some cover has them."""

    noun = "cover"

    def __init__(self, draft: FrozenTable, option: str = "", wanted: Collection[str] = ()) -> None:
        self.risk_names = [risk_name(risk, index) for index, risk in enumerate(draft["risk"])]
        super().__init__(draft, ("total",), option, wanted)

    def usual_columns(self) -> tuple[Column, ...]:
        name, share, reinstatements, price = columns_of("name", "share", "reinstatements", "price")
        if self._has_per_claim_terms:
            return name, _RISKS, *_PER_CLAIM_COLUMNS, share, reinstatements, price
        return name, _RISKS, *columns_of(*ANNUAL), share, price

    @property
    def _has_per_claim_terms(self) -> bool:
        keys = (*PER_CLAIM, "reinstatements")
        return any(key in self.value(row, ()) for row in range(len(self)) for key in keys)

    def risks_of(self, row: int) -> Sequence[str]:
        """Return the names of the risks that one cover takes."""
        names = self.value(row, _RISKS.keys)
        return self.risk_names if names is None else names

    def covers_premium(self, row: int) -> bool:
        covered = set(self.risks_of(row))
        risks = zip(self.risk_names, self.draft["risk"], strict=True)
        return any(name in covered and PREMIUM.name in risk for name, risk in risks)

    def with_risk(self, row: int, name: str, covered: bool) -> FrozenTable:
        """Return the draft with one risk put under a cover or taken out of it. Raise ModelError if none is left."""
        present = self.risks_of(row)
        names = [each for each in self.risk_names if (covered if each == name else each in present)]
        if not names:
            raise ModelError("a cover needs at least one risk")
        return self.changed({row: {_RISKS.keys: None if names == self.risk_names else names}})

    def completed(self, draft: FrozenTable) -> tuple[FrozenTable, str]:
        """Have a cover that gains a risk follow that risk's inuring quota share, unless its stage was typed too."""
        after = CoverRows(draft, self._option)
        for row in range(len(after)):
            gained = set(after.risks_of(row)) - set(self.risks_of(row) if row < len(self) else ())
            if gained and after.value(row, ("stage",)) == self.value(row, ("stage",)):
                staged, account = with_covers_staged(draft, self._option)
                if account := account or account_of_earlier_layers(draft, self._option, row, gained):
                    return staged, account
        return draft, ""

    def next_per_claim_cover(self, compound: ClaimSum | EventYears | None) -> dict[str, Any]:
        """Return the terms of a new per-claim cover, above its risks' own layers or else sized for this model.

        It joins the stage of the last such cover, or else the first. It starts on the risks that have claims, and whose
        layers are all per-claim ones of that stage or earlier quota shares, as it fits beside those.
        """
        stage = max((cover.stage for cover in self.layers if not cover.takes_whole_claims), default=1)
        own_layers = {}
        for index, risk in enumerate(self.draft["risk"]):
            layers = LayerRows(self.draft, ("risk", index), self._option).layers
            layers = [layer for layer in layers if not (layer.quota_share and layer.stage < stage)]
            table = table_of(risk)
            has_claims = table.has_claims if table else not has_only_annual_total(risk)
            if has_claims and all(layer.stage == stage and not layer.takes_whole_claims for layer in layers):
                own_layers[self.risk_names[index]] = layers
        terms: dict[str, Any] = next_layer(compound, [*chain(*own_layers.values()), *self.layers])
        return terms | {RISKS.name: list(own_layers)} if 0 < len(own_layers) < len(self.risk_names) else terms

    def column_headed(self, heading: str, before: Column | None) -> Column | None:
        """Return the column that a pasted heading means.

        A bare "Limit" or "Retention" is a stop-loss's. Beside per-claim covers it is unclear, and raises ModelError.
        """
        if re.fullmatch(_RISKS_HEADING, heading):
            return _RISKS
        column = super().column_headed(heading, before)
        if column is None or column.keys[0] not in PER_CLAIM or _SAYS_PER_CLAIM.search(heading):
            return column
        (annual,) = columns_of(ANNUAL[PER_CLAIM.index(str(column.keys[0]))])
        if self._has_per_claim_terms:
            raise ModelError(
                f'the heading {quoted(heading)} could be "{column.keys[0]} per claim" or "{annual.heading.lower()}"; '
                "change it to the one that you mean"
            )
        return annual

    def values_from_text(self, row: int, column: Column, text: str, read: Read) -> dict[Place, Any]:
        if column.keys == _RISKS.keys:
            return {column.keys: _names_in(text, self.risk_names)}
        return super().values_from_text(row, column, text, read)


def _names_in(text: str, names: Sequence[str]) -> list[str] | None:
    """Return the names that a text lists, or None for all. Raise ModelError if it has anything else.

    A name may itself hold a comma or an "and", so the longest that fits is taken first.
    """
    rest = " ".join(text.split())
    if not rest or (rest.casefold() == RISKS.absent and rest not in names):
        return None
    spellings = sorted(((" ".join(name.split()), name) for name in names), key=lambda pair: -len(pair[0]))
    found = []
    while rest:
        fitting = [
            (name, end, rest.startswith(spelling))
            for spelling, name in spellings
            if rest[: len(spelling)].casefold() == spelling.casefold()
            and (end := _SEPARATOR.match(rest, len(spelling)))
        ]
        if not fitting:
            raise ModelError(unknown("risk", _SEPARATOR.split(rest)[0], names))
        name, end, _ = max(fitting, key=lambda fit: (fit[1].start(), fit[2]))  # capitals settle a tie
        found.append(name)
        rest = rest[end.end() :]
    return list(dict.fromkeys(found))
