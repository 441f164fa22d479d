"""The two families of severities that are made of other severities: the mixture and the splice.

Each is registered in the catalogue `SEVERITIES` with the parameters that a study gives it. The component severities
have already been read by the time that a builder below is called.
"""

from __future__ import annotations

from collections.abc import Sequence

from engine.core.parameters import POSITIVE, PROBABILITY, Parameter, normalised
from engine.errors import ModelError
from engine.model.severity.continuous import SEVERITIES
from engine.model.severity.law import Severity

# The most continuous distributions that one severity may be made of, counting those nested in its components.
MAX_PIECES = 100

# The components with which a new form is filled.
_BODY = {"family": "lognormal", "mu": 6, "sigma": 1}
_TAIL = {"family": "pareto", "shape": 2.5, "scale": 10000}


def _joined(parts: Sequence[tuple[float, Severity]]) -> Severity:
    """Return the mixture of some weighted severities, unless it would have too many pieces."""
    if sum(len(part.pieces) for _, part in parts) > MAX_PIECES:
        raise ModelError(f"combines more than {MAX_PIECES} distributions, which is the most allowed")
    return Severity.mixture(parts)


@SEVERITIES.family(
    "mixture",
    "Mixture",
    "F(x) = Σ w<sub>i</sub> F<sub>i</sub>(x)",
    Parameter(
        "weights",
        "Weights w",
        PROBABILITY,
        [0.95, 0.05],
        "The probability that a claim comes from each component of the mixture. The weights must add up to 1.",
        "numbers",
        most=MAX_PIECES,
    ),
    Parameter("components", "Component", example=[_BODY, _TAIL], kind="severities", most=MAX_PIECES),
)
def mixture(weights: Sequence[float], components: Sequence[Severity]) -> Severity:
    """Return the severity that is each of the components with the chance of its weight."""
    if len(weights) != len(components):
        raise ModelError(
            f"there are {len(weights)} weights for {len(components)} components; give one weight for each component",
            "weights",
        )
    return _joined(list(zip(normalised(weights, "weights"), components, strict=True)))


@SEVERITIES.family(
    "splice",
    "Splice",
    "With probability w, a claim up to u from the body; otherwise a claim above u from the tail",
    Parameter("threshold", "Threshold u", POSITIVE, 3000),
    Parameter("weight", "Body weight w", PROBABILITY, 0.95),
    Parameter("body", "Body", example=_BODY, kind="severity"),
    Parameter("tail", "Tail", example=_TAIL, kind="severity"),
)
def splice(threshold: float, weight: float, body: Severity, tail: Severity) -> Severity:
    """Return the severity that is the body given X <= threshold with the chance `weight`, or else the tail above it."""
    lower, upper = body.given(below=threshold), tail.given(above=threshold)
    if lower is None and weight > 0:
        raise ModelError(
            f"the body distribution gives no claims at or below the threshold of {threshold:g}; raise the threshold, "
            "or change the body",
            "threshold",
        )
    if upper is None and weight < 1:
        raise ModelError(
            f"the tail distribution gives no claims above the threshold of {threshold:g}; lower the threshold, or "
            "change the tail",
            "threshold",
        )
    return _joined([(share, part) for share, part in ((weight, lower), (1 - weight, upper)) if part])
