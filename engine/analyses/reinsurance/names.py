"""What a reinsurance layer is called while it is being edited, and whether its name agrees with its terms.

Users often name a layer by its terms, as in "4m xs 1m", and such a name misleads once the terms change. Each function
takes a layer's table from the study, which need not be valid.
"""

from __future__ import annotations

import re

from engine.analyses.reinsurance.contract import Layer, read_layer
from engine.core.frozen import FrozenTable
from engine.errors import ModelError, quoted

EXCESS_OF = r"(?:xs|x/s|x|excess of)"  # the ways of writing the word between a limit and an attachment
# Finds terms anywhere in a name. Its two groups are the numbers, without any currency or suffix.
_TERMS_IN_NAME = re.compile(
    rf"(\d[\d.,]{{0,20}}) ?[a-z]{{0,7}} ?{EXCESS_OF} ?\D{{0,4}}(\d[\d.,]{{0,20}})", re.IGNORECASE
)
_LABEL_KEYS = ("name", "limit", "attachment", "annual_limit", "annual_deductible", "share")  # all that a label needs


def layer_if_valid(table: FrozenTable) -> Layer | None:
    try:
        return read_layer(table)
    except ModelError:
        return None


def label_of(table: FrozenTable) -> str:
    """Return what a layer is called, even while its other terms are wrong, or nothing if that cannot be said."""
    main_terms = FrozenTable({key: table[key] for key in _LABEL_KEYS if key in table})
    layer = layer_if_valid(table) or layer_if_valid(main_terms)
    return layer.label if layer else str(table.get("name", ""))


def misnamed(table: FrozenTable) -> str:
    """Return a warning if a layer's name states other terms than it has, or else nothing.

    Only the significant digits are compared, since the study's amounts may be in millions.
    """
    name = table.get("name") if table else None
    if not isinstance(name, str):
        return ""
    stated = _TERMS_IN_NAME.search(name)
    if stated and (layer := _without_name(table)):
        amounts = (layer.annual_limit, layer.annual_deductible) if layer.stop_loss else (layer.limit, layer.attachment)
        if list(map(_significant_digits, stated.groups())) != [_significant_digits(f"{x:.6f}") for x in amounts]:
            return (
                f"{quoted(name)} is only a name, and does not match the layer's terms. Check the limit and the "
                "attachment."
            )
    return ""


def named_by_terms(table: FrozenTable) -> bool:
    """Return whether a layer's name is just what it would be called if it had none."""
    layer = _without_name(table)
    return layer is not None and table.get("name") in (layer.name, layer.label)


def _without_name(table: FrozenTable) -> Layer | None:
    return layer_if_valid(table.edited(("name",), None))


def _significant_digits(amount: str) -> str:
    return re.sub(r"\D", "", amount).strip("0")
