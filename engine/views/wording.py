"""A risk's model in words, for the report and the window: its laws, its policy terms and its shared factors.

The functions take parts of a study's table, as the study file has them. A law is a table such as {"family":
"lognormal", "mu": 0, "sigma": 2}, and a `Catalogue` has the declarations of all the frequency or severity families.
"""

from __future__ import annotations

from collections.abc import Iterable, Iterator, Mapping
from typing import Any

from engine.core.figure import number_text, percent_text
from engine.core.parameters import Parameter
from engine.model.annual import LOSS_RATIO, annual_key
from engine.model.catalogue import Catalogue, Family
from engine.model.policy import POLICY
from engine.model.premium import PREMIUM
from engine.model.settlement import SETTLEMENT, TIMING, Settlement
from engine.model.severity import SEVERITIES
from engine.views.quiet import short_amount

# The most entries of a list that are spelled out. A longer list is only counted, and is in the study file.
_MOST_SPELLED_OUT = 8
# Labels that start so begin with a symbol, whose capital must stay.
_SYMBOL_PREFIXES = ("P(", "F ")


def law_words(catalogue: Catalogue, table: Mapping[str, Any]) -> str:
    """Return a law with its parameters, such as "Lognormal (log mean μ = 0, log sd σ = 2)"."""
    family = catalogue[table["family"]]
    parameters = *family.entry_of(table).parameters, *catalogue.modifiers
    return f"{family.label} ({', '.join(_parameter_phrases(parameters, table, catalogue))})"


def families(catalogue: Catalogue, table: Mapping[str, Any]) -> Iterator[Family]:
    """Yield a law's family, and then those of any laws inside it, such as the components of a mixture."""
    family = catalogue[table["family"]]
    yield family
    for parameter in family.parameters:
        for inner_law in _inner_laws(parameter, table.get(parameter.name)):
            yield from families(catalogue, inner_law)


def annual_words(risk: Mapping[str, Any]) -> str:
    """Return the law of a risk's annual total, with the premium if it is a loss ratio, or nothing if it has none."""
    key = annual_key(risk)
    if key is None:
        return ""
    law = law_words(SEVERITIES, risk[key])
    return f"{law} times the premium of {short_amount(risk[PREMIUM.name])}" if key == LOSS_RATIO else law


def terms_words(risk: Mapping[str, Any]) -> dict[str, str]:
    """Return a risk's policy terms, its settlement and its weights on shared factors, each under its heading."""
    policy = _parameter_phrases(POLICY, risk.get("policy", {}))
    weights = (f"{percent_text(weight)} on {name}" for name, weight in risk.get("factors", {}).items() if weight)
    settlement = _parameter_phrases(TIMING, risk.get(SETTLEMENT, {}))
    words = {"Policy": ", ".join(policy), "Settlement": ", ".join(settlement), "Factors": ", ".join(weights)}
    return {label: text for label, text in words.items() if text}


def settlement_sentences(settlement: Settlement) -> str:
    """Return how long a payment pattern runs, when in the year it pays, and any discount factor."""
    paid = f"Claims are paid in the middle of each year, over {counted(len(settlement.pattern), 'year')}."
    factor = number_text(settlement.discount_factor, 5)
    return f"{paid} The discount factor is {factor}." if settlement.discount else paid


def lowered(text: str) -> str:
    """Return a text with its first letter in lower case."""
    return text[:1].lower() + text[1:]


def option_words(name: str) -> str:
    """Return how a sentence names a reinsurance option: "option Retain 1m", but only "Option 2"."""
    return name if name.lower().startswith("option") else f"option {name}"


def counted(count: int, noun: str) -> str:
    """Return a count with its noun, such as "1 event" or "2,000 events"."""
    return f"{count:,} {noun}" if count == 1 else f"{count:,} {noun}s"


def _inner_laws(parameter: Parameter, value: Any) -> Any:
    """Return the tables of the laws that a parameter's value holds. Most parameters hold none."""
    if parameter.kind == "severity":
        return [value]
    return value if parameter.kind == "severities" else ()


def _parameter_phrases(
    parameters: Iterable[Parameter], table: Mapping[str, Any], catalogue: Catalogue | None = None
) -> Iterator[str]:
    """Yield a phrase such as "shape 2" for each parameter in the table. Inner laws are looked up in the catalogue."""
    for parameter in parameters:
        value = table.get(parameter.name)
        if value is None:
            continue
        label = parameter.label if parameter.label.startswith(_SYMBOL_PREFIXES) else lowered(parameter.label)
        inner_laws = _inner_laws(parameter, value)
        if parameter.kind == "percentiles":
            yield " and ".join(
                f"1 in {number_text(1 / (1 - level))} above {short_amount(amount)}"
                for level, amount in parameter.check(value)
            )
        elif catalogue and inner_laws:
            if len(inner_laws) > 1:
                label += "s"
            yield f"{label} {' and '.join(law_words(catalogue, inner_law) for inner_law in inner_laws)}"
        else:
            ends_in_symbol = len(label.split()[-1]) == 1
            yield f"{label}{' =' if ends_in_symbol else ''} {_value_text(parameter, value)}"


def _value_text(parameter: Parameter, value: Any) -> str:
    if not isinstance(value, tuple):
        return percent_text(value) if parameter.percent else short_amount(value)
    if len(value) > _MOST_SPELLED_OUT:
        return f"[{len(value):,} values]"
    return f"[{'; '.join(_value_text(parameter, item) for item in value)}]"
