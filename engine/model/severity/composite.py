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
        raise ModelError(f"is made of more than {MAX_PIECES} distributions")
    return Severity.mixture(parts)


@SEVERITIES.family(
    "mixture",
    "Mixture",
    "F(x) = Σ w<sub>i</sub> F<sub>i</sub>(x)",
    Parameter("weights", "Weights w", PROBABILITY, [0.95, 0.05], "One for each component.", "numbers", most=MAX_PIECES),
    Parameter("components", "Component", example=[_BODY, _TAIL], kind="severities", most=MAX_PIECES),
)
def mixture(weights: Sequence[float], components: Sequence[Severity]) -> Severity:
    """Return the severity that is each of the components with the chance of its weight."""
    if len(weights) != len(components):
        raise ModelError(f"has {len(weights)} entries for {len(components)} components", "weights")
    return _joined(list(zip(normalised(weights, "weights"), components, strict=True)))


@SEVERITIES.family(
    "splice",
    "Splice",
    "The body given X ≤ u with probability w, else the tail given X &gt; u",
    Parameter("threshold", "Threshold u", POSITIVE, 3000),
    Parameter("weight", "Body weight w", PROBABILITY, 0.95),
    Parameter("body", "Body", example=_BODY, kind="severity"),
    Parameter("tail", "Tail", example=_TAIL, kind="severity"),
)
def splice(threshold: float, weight: float, body: Severity, tail: Severity) -> Severity:
    """Return the severity that is the body given X <= threshold with the chance `weight`, or else the tail above it."""
    lower, upper = body.given(below=threshold), tail.given(above=threshold)
    if lower is None and weight > 0:
        raise ModelError(f"the body has no probability at or below {threshold:g}", "threshold")
    if upper is None and weight < 1:
        raise ModelError(f"the tail has no probability above {threshold:g}", "threshold")
    return _joined([(share, part) for share, part in ((weight, lower), (1 - weight, upper)) if part])
