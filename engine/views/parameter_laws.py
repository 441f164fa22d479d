"""The laws of a risk's uncertain parameters in words, as they were typed."""

from __future__ import annotations

from collections.abc import Mapping
from typing import Any

from engine.core.figure import number_text, percent_text
from engine.core.frozen import FrozenTable
from engine.errors import Place
from engine.model.severity import SEVERITIES
from engine.model.uncertain.expert import CHANCE_INSIDE, EXPERT, HIGH, LOW, MOST_LIKELY
from engine.model.uncertain.naming import drawable, name_of, typed_laws
from engine.model.uncertain.priors import ABOVE, BELOW, BOUNDS
from engine.views.wording import law_words

_ALL_DIGITS = 12  # of a number that was typed


def laws_in_words(risk: FrozenTable) -> dict[Place, str]:
    """Return each law that a checked risk gives a parameter, by the parameter's place."""
    return {place: law_in_words(law) for place, law in typed_laws(risk).items()}


def law_lines(risk: FrozenTable) -> list[str]:
    """Return a line for each of those laws, which starts with its parameter's name."""
    parameters = drawable(risk)
    return [f"{name_of(place, parameters[place])}. {words}." for place, words in laws_in_words(risk).items()]


def law_in_words(law: Mapping[str, Any]) -> str:
    """Return one checked law in words, with any hard bounds after it."""
    bounds = {bound.name: bound.label.lower() for bound in (ABOVE, BELOW) if bound.name in law}
    whole = _whole_law_in_words({key: value for key, value in law.items() if key not in bounds})
    never = " and ".join(f"{label} {number_text(law[key], _ALL_DIGITS)}" for key, label in bounds.items())
    return f"{whole}, but {never}" if never else whole


def _whole_law_in_words(law: Mapping[str, Any]) -> str:
    def typed(key: str) -> str:
        return number_text(law[key], _ALL_DIGITS)

    if law["family"] == EXPERT:
        chance = law[CHANCE_INSIDE.name]
        return (
            f"Most likely {typed(MOST_LIKELY.name)}, and between {typed(LOW.name)} and {typed(HIGH.name)} "
            f"with chance {chance.strip() if isinstance(chance, str) else percent_text(chance)}"
        )
    if law["family"] == BOUNDS:
        return f"Between {typed(LOW.name)} and {typed(HIGH.name)}, with no most likely value"
    if law["family"] == "normal":
        return f"Normal (mean {typed('mean')}, standard deviation {typed('sd')})"
    if law.keys() == {"family", "low", "high"}:
        return f"Uniform from {typed('low')} to {typed('high')}"
    return law_words(SEVERITIES, law)
