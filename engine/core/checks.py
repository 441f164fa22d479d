"""Checks of what must be true of any result, such as that VaR is no more than ES, or a probability no more than 1.

Analyses run these on their own figures. A failure is a fault of Tailsum's and not of the input, so nothing is raised.
Each check returns a list of warnings, empty if all is well, so that the user is told rather than misled.
"""

from __future__ import annotations

from engine.core.figure import Figure, number_text

Named = tuple[str, Figure]  # a figure (a value with its error), after the words by which a warning names it

# Figures may disagree by this many times their stated errors, since some errors are only 95% intervals.
_ERRORS_ALLOWED = 3.0
# The rounding error, relative to a figure's size or scale, that even an exact figure may have.
_ROUNDING = 1e-11


def at_most(smaller: Named, larger: Named) -> list[str]:
    """Return a warning if the first figure exceeds the second by more than their errors. A NaN exceeds nothing."""
    low_name, low = smaller
    high_name, high = larger
    rounding = _ROUNDING * max(abs(low.value), low.scale)
    if not low.value - high.value > _ERRORS_ALLOWED * (low.error + high.error) + rounding:
        return []
    return [breach(f"{low_name} ({number_text(low.value, 9)}) exceeds {high_name} ({number_text(high.value, 9)})")]


def equal(one: Named, other: Named) -> list[str]:
    """Return a warning if two figures differ by more than their errors."""
    return at_most(one, other) + at_most(other, one)


def is_probability(named: Named) -> list[str]:
    """Return a warning if a figure is below 0 or above 1."""
    name, figure = named
    return [breach(f"{name} is {number_text(figure.value)}")] if figure.value < 0 or figure.value > 1 else []


def breach(what: str) -> str:
    """Return the warning for a failed check, given a clause that says what is wrong."""
    return f"Inconsistent: {what}, which is impossible. This is a fault in Tailsum, so do not rely on these figures."
