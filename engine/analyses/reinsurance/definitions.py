"""What the headings and the rows of the tables of layers mean. Each table gives the definitions of its own terms."""

from __future__ import annotations

from collections.abc import Iterable, Mapping

EXHAUSTING = "Chance of exhausting"
FULL_LIMIT = "Chance of a full-limit claim"
UNLOADED = "Premium before loading"

LAYER_TERMS = {
    "Expected loss": "The mean amount that the layer pays in a year, for the share placed.",
    "Burning cost": "What the layer would have paid in an average past year, at next year's prices and exposure.",
    "SD": "The standard deviation of the amount that the layer pays in a year.",
    UNLOADED: "The initial premium that, together with the reinstatement premiums, just meets the expected loss.",
    "Technical premium": (
        "The initial premium that, together with any reinstatement premiums, pays for the expected loss and the "
        "loading."
    ),
    "Required premium": "The technical premium, raised so that it also pays for the brokerage and the commission.",
    "Quoted premium": "The initial premium that you entered for the layer.",
    "Initial premium": (
        "The premium paid at the start of the year. It is the quoted premium if you entered one, and otherwise the "
        "premium that the model calls for."
    ),
    "Rate on line": (
        "The initial premium divided by the limit placed. It uses the quoted premium if you entered one, and otherwise "
        "the premium that the model calls for."
    ),
    "Rate on premium": "The initial premium for 100% of the layer, divided by the subject premium.",
    "Required rate": "The premium that the model calls for, for 100% of the layer, divided by the subject premium.",
    "Expected premium": "The initial premium plus the expected reinstatement premiums or swing premium.",
    "Expected commission": "The mean commission that the reinsurer pays back to you in a year.",
    "Cost": "The expected premium, less the expected commission and the expected loss that the layer pays.",
    "Chance of attaching": "The chance that the layer pays anything in a year.",
    EXHAUSTING: "The chance that a year's claims use up the layer's annual limit, with all its reinstatements.",
    FULL_LIMIT: "The chance that at least one claim in a year reaches the top of the layer.",
    "Plus loading": "The reinsurer's charge for risk, by the pricing principle that you chose.",
    "Plus reinsurer's margin": (
        "What the quoted premium leaves the reinsurer on average, after losses, brokerage and commission."
    ),
    "Less reinstatement premiums": "The mean of the premiums paid during the year to restore the limit after a claim.",
    "Less swing above the minimum": "The mean amount by which a swing-rated premium exceeds its minimum.",
}


def defined(labels: Iterable[str], terms: Mapping[str, str] = LAYER_TERMS) -> list[tuple[str, str]]:
    """Return the definitions of those labels that have one, in the labels' order."""
    return [(label, terms[label]) for label in labels if label in terms]
