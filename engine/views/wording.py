"""A risk's model in words."""

from __future__ import annotations

from collections.abc import Iterable, Iterator, Mapping
from typing import Any

from engine.core.figure import number_text, percent_text
from engine.core.parameters import Parameter
from engine.model.catalogue import Catalogue, Family
from engine.model.policy import POLICY
from engine.views.quiet import short_amount

_SPELLED = 8  # entries of a list; a longer one is in the study file


def law_words(catalogue: Catalogue, table: Mapping[str, Any]) -> str:
    """Such as: Lognormal (log mean μ 0, log sd σ 2)."""
    family = catalogue[table["family"]]
    parameters = *family.entry_of(table).parameters, *catalogue.modifiers
    return f"{family.label} ({', '.join(_given(parameters, table, catalogue))})"


def families(catalogue: Catalogue, table: Mapping[str, Any]) -> Iterator[Family]:
    """Its own, and those of its parts."""
    yield (family := catalogue[table["family"]])
    for parameter in family.parameters:
        for part in _parts(parameter, table.get(parameter.name)):
            yield from families(catalogue, part)


def terms_words(risk: Mapping[str, Any]) -> dict[str, str]:
    """Its policy terms and its weights on shared factors, if it has them."""
    weights = (f"{percent_text(weight)} on {name}" for name, weight in risk.get("factors", {}).items() if weight)
    words = {"Policy": ", ".join(_given(POLICY, risk.get("policy", {}))), "Factors": ", ".join(weights)}
    return {label: text for label, text in words.items() if text}


def _parts(parameter: Parameter, value: Any) -> Any:
    return {"severity": [value], "severities": value}.get(parameter.kind, ())


def _given(parameters: Iterable[Parameter], table: Mapping[str, Any], of: Catalogue | None = None) -> Iterator[str]:
    for parameter in parameters:
        if (value := table.get(parameter.name)) is None:
            continue
        label = parameter.label if parameter.label.startswith(("P(", "F ")) else lowered(parameter.label)
        if parameter.kind == "percentiles":
            pairs = parameter.check(value)
            yield " and ".join(f"1 in {number_text(1 / (1 - level))} above {short_amount(x)}" for level, x in pairs)
        elif of and (parts := _parts(parameter, value)):
            yield f"{label}{'s' * (len(parts) > 1)} {' and '.join(law_words(of, part) for part in parts)}"
        else:
            yield f"{label} {_value(parameter, value)}"


def _value(parameter: Parameter, value: Any) -> str:
    if isinstance(value, tuple):
        own = "; ".join(_value(parameter, item) for item in value[:_SPELLED])
        return f"[{own}]" if len(value) <= _SPELLED else f"[{len(value):,} values]"
    return percent_text(value) if parameter.percent else short_amount(value)


def lowered(text: str) -> str:
    return text[:1].lower() + text[1:]


def counted(count: int, noun: str) -> str:
    return f"{count:,} {noun}{'s' * (count != 1)}"
