"""What must be true of any result. A breach is a fault of Tailsum's, and the user is told rather than misled."""

from __future__ import annotations

from engine.core.figure import Figure, number_text

Named = tuple[str, Figure]

_LEEWAY = 3.0  # times the stated errors, some of which are only 95% intervals
_ROUNDING = 1e-11  # of a figure's size or scale, which even an exact one may have


def at_most(smaller: Named, larger: Named) -> list[str]:
    """A warning if the first figure passes the second by more than their errors. Unknown figures pass nothing."""
    (one, low), (other, high) = smaller, larger
    rounding = _ROUNDING * max(abs(low.value), low.scale)
    if not low.value - high.value > _LEEWAY * (low.error + high.error) + rounding:
        return []
    return [breach(f"{one} ({number_text(low.value, 9)}) exceeds {other} ({number_text(high.value, 9)})")]


def equal(one: Named, other: Named) -> list[str]:
    return at_most(one, other) + at_most(other, one)


def is_probability(named: Named) -> list[str]:
    name, figure = named
    return [breach(f"{name} is {number_text(figure.value)}")] if figure.value < 0 or figure.value > 1 else []


def breach(what: str) -> str:
    return f"Inconsistent: {what}, which cannot be. This is a fault in Tailsum, so do not rely on these figures."
