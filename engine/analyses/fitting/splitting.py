"""Splits one risk's claims by a column, such as the line of business, into a fitted risk for each of its values.

This is how a single claims file becomes a portfolio. The Split button and the --split-by flag both call `split`. A risk
is a table of the study file, and its claims data are under its key "claims".
"""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from engine.analyses.fitting import columns
from engine.analyses.fitting.adopting import with_fit
from engine.analyses.fitting.bands import BAND_KEYS
from engine.analyses.fitting.claims import Claims
from engine.analyses.fitting.fitting import Fitting, fit
from engine.core.frozen import FrozenTable
from engine.core.progress import quietly, report_progress
from engine.distributions.summary import listed
from engine.errors import ModelError, quoted, within
from engine.model.annual import ANNUAL_LABELS
from engine.model.policy import COMPOUND_KEYS
from engine.model.premium import PREMIUM
from engine.model.settlement import SETTLEMENT
from engine.model.uncertain.naming import is_from_claims, typed_laws
from engine.model.uncertain.reading import FROM_CLAIMS, UNCERTAIN
from engine.numerics import Array
from engine.views.wording import counted

# The keys of a risk that cannot be divided among its parts, with what a message calls each.
_INDIVISIBLE = {
    PREMIUM.name: "premium",
    **{key: label.lower() for key, label in ANNUAL_LABELS.items()},
    "layer": "layers",
    "ruin": "ruin settings",
}
_FEW_CLAIMS = 10  # with fewer claims than this, a choice of family means little


@dataclass(frozen=True, eq=False)
class Split:
    """The new `risks`, each with its own rows and its best fit as its model.

    `fittings` holds all the fits for each of them, and `notes` tell the user what needs a look.
    """

    risks: list[FrozenTable]
    fittings: list[Fitting]
    notes: list[str]


def split(risk: FrozenTable, claims: Claims, name: str, wanted_count: str = "") -> Split:
    """Return a fitted risk for each value in the column with this name. `wanted_count` may name a frequency family.

    The new risks keep the policy, the settlement, the choices about the claims, and the period, so that their years
    with no claims count. Each includes its own fit's uncertainty if the whole did. They get no layers, premium or
    annual total, which are of the whole and would be multiplied by copying, and no priors, which were given for it.
    """
    with within("split_by"):
        column = columns.coded(columns.named(claims.columns, name))
        codes = np.unique(column.codes[claims.chosen_rows]).tolist()
        if not claims.period:
            raise ModelError("splitting needs claims with dates, so that a frequency can be fitted for each new risk")
        if len(codes) > columns.MOST_CATEGORIES:
            raise ModelError(f"{quoted(name)} has {len(codes):,} values; the limit is {columns.MOST_CATEGORIES}")
    uncertain = {FROM_CLAIMS.name: True} if is_from_claims(risk) else None
    risks = []
    fittings = []
    without_claims = []
    with_few_claims = []
    for done, code in enumerate(sorted(codes, key=lambda code: column.labels[code].casefold())):
        label = column.labels[code] or columns.BLANK
        report_progress(f"Fitting {label}", done / len(codes))
        table = _with_only_rows(risk["claims"], claims, _with_history(claims, column.codes == code))
        table = table.edited(("where",), _filter_of(table, {**claims.where, name: [column.labels[code]]}))
        try:
            part = Claims.read(table)
        except ModelError:
            without_claims.append(label)
            continue
        with quietly(), within(label):
            fitting = fit(part, wanted_count)
        kept = {key: risk.get(key) for key in (*COMPOUND_KEYS, SETTLEMENT)}
        unfitted = FrozenTable({"name": label, **kept, "claims": table})
        risks.append(with_fit(unfitted, part, fitting.best, fitting.count).edited((UNCERTAIN,), uncertain))
        fittings.append(fitting)
        if part.count < _FEW_CLAIMS:
            with_few_claims.append(f"{label} ({counted(part.count, 'claim')})")
    if not risks:
        raise ModelError(f"no value of {quoted(name)} has claims to fit", "split_by")

    notes = []
    lost = [what for key, what in _INDIVISIBLE.items() if risk.get(key)]
    if typed_laws(risk):
        lost.append("uncertain parameters")
    if lost:
        notes.append(
            f"The original risk's {listed(lost)} could not be divided among the new risks. Enter what you need for "
            "each new risk."
        )
    if claims.exposures_are_premiums:
        notes.append("The yearly premiums belong to the whole risk, so the new risks use them only as exposures.")
    if claims.development or claims.reported:
        notes.append("Every new risk has the whole risk's development pattern. Check that this suits each one.")
    if without_claims:
        notes.append(f"No risk was made for {listed(without_claims)}, since there are no claims to fit.")
    if with_few_claims:
        notes.append(f"These risks have too few claims for a reliable fit: {listed(with_few_claims)}.")
    return Split(risks, fittings, notes)


def _filter_of(table: FrozenTable, where: Mapping[str, Sequence[Any]]) -> dict[str, list[Any]]:
    """Return the filter with only the values that these rows hold. It picks the same rows from a newer file."""
    return {
        name: [value for value in wanted if columns.coded(table["columns"][name]).code_of(value) is not None]
        for name, wanted in where.items()
    }


def _with_history(claims: Claims, among: Array) -> Array:
    """Return a mask of the chosen rows `among` these, and of the earlier valuations of the same claims."""
    kept: Array = claims.chosen_rows & among
    if claims.valuations is None:
        return kept
    claim = claims.valuations.claim
    return kept | (np.isin(claim, claim[kept]) & ~claims.current_rows)


def _with_only_rows(table: FrozenTable, claims: Claims, kept: Array) -> FrozenTable:
    """Return the table of claims with only the rows that the mask keeps, and with the period of the whole."""
    rows = np.flatnonzero(kept).tolist()
    assert claims.years is not None
    return FrozenTable(
        {
            **table,
            "amounts": claims.amounts[kept].tolist(),
            "years": claims.claim_years[kept].tolist(),
            "columns": {name: [cells[i] for i in rows] for name, cells in claims.columns.items()},
            "exposures_are_premiums": None,
            **{key: [table[key][i] for i in rows] for key in BAND_KEYS if key in table},
            "first_year": claims.period[0],
            "last_year": claims.period[-1],
            "last_month": claims.last_month if claims.years[kept].max() == claims.years.max() else None,
        }
    )
