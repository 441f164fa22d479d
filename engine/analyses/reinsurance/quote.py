"""Reads and checks what the study file says is paid for a layer: a price or a swing rate, commission and brokerage.

These terms do not change what the layer pays. `premiums` works out what they are expected to come to.
"""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass
from itertools import pairwise
from typing import Any

from engine.core.figure import number_text, percent_text
from engine.core.parameters import NON_NEGATIVE, POSITIVE, PROBABILITY, Parameter, Range, read, read_part
from engine.errors import ModelError

PRICE = Parameter(
    "price",
    "Quoted premium",
    NON_NEGATIVE,
    help=(
        "The reinsurer's initial premium for the share placed, as an amount or as a rate on line such as 12%. With no "
        "quote, the layer is bought at the premium that the model calls for."
    ),
    absent="none",
)
RATE = Parameter(
    "rate",
    "Quoted rate",
    PROBABILITY,
    help="The quoted premium for 100% of the layer, as a percentage of the subject premium.",
    absent="none",
    percent=True,
)
BROKERAGE = Parameter(
    "brokerage",
    "Brokerage",
    Range(0, 1, "[)"),
    help="The share of every premium that goes to the broker, and not to the reinsurer.",
    absent="none",
    default=0.0,
    percent=True,
)
OUTDATED_PRICE = Parameter(
    "outdated_price",
    "Outdated quote",
    help="The layer's terms have changed since its premium was quoted.",
    kind="flag",
    absent="no",
    default=False,
)
SWING = (
    Parameter("factor", "Swing factor", POSITIVE, help="The year's premium is this factor times the recovery."),
    Parameter("minimum", "Minimum premium", NON_NEGATIVE, absent="none", default=0.0),
    Parameter("maximum", "Maximum premium", NON_NEGATIVE, absent="unlimited", default=float("inf")),
)
COMMISSION = (
    Parameter(
        "rates",
        "Commission",
        PROBABILITY,
        help=(
            "The share of the premium that is paid back: one rate, or for a sliding scale one rate for each loss ratio."
        ),
        kind="numbers",
        most=50,
        percent=True,
    ),
    Parameter(
        "loss_ratios",
        "At loss ratios",
        Range(0, 10),  # so that 65 is not taken for 65%
        help=(
            "The loss ratios of a sliding scale. The commission is interpolated between them, and is constant outside."
        ),
        kind="numbers",
        absent="any",
        most=50,
        percent=True,
    ),
)
QUOTE_KEYS = (PRICE.name, RATE.name, BROKERAGE.name, OUTDATED_PRICE.name, "swing", "commission")


@dataclass(frozen=True)
class Swing:
    """A swing rate: the year's premium is `factor` times the recovery, but kept between a `minimum` and a `maximum`."""

    factor: float
    minimum: float
    maximum: float


@dataclass(frozen=True)
class Commission:
    """The share of the premium that the reinsurer pays back, with one of the `rates` for each of the `loss_ratios`.

    The loss ratio is the year's recovery over its premium. The rate runs straight between those ratios and is flat
    outside them, so a single rate is a flat commission.
    """

    loss_ratios: tuple[float, ...]
    rates: tuple[float, ...]


@dataclass(frozen=True)
class Quote:
    """What is paid for a layer. With neither an initial `price` nor a `swing` rate, it costs its required premium.

    A quota share that `shares_premium` is the exception. `proportional` works out its price, with a `price_error`.
    A price that is stated as a `rate` is worked out by `in_force`, which also gives the quote its `subject_premium`.
    """

    price: float | None = None
    swing: Swing | None = None
    commission: Commission | None = None
    outdated_price: bool = False  # whether the price was quoted for other terms than the layer now has
    shares_premium: bool = False
    price_error: float = 0.0
    brokerage: float = 0.0
    rate: float | None = None
    subject_premium: float | None = None

    @property
    def has_price(self) -> bool:
        """Whether it has an initial price, as an amount or as a rate."""
        return self.price is not None or self.rate is not None

    @property
    def is_technical(self) -> bool:
        """Whether nothing sets the premium but the study's premium principle."""
        return not self.has_price and not self.swing and not self.shares_premium


def is_quoted(table: Mapping[str, Any]) -> bool:
    """Return whether a layer's table has a price, as an amount or as a rate."""
    return PRICE.name in table or RATE.name in table


def read_quote(table: Mapping[str, Any]) -> Quote:
    """Return the quote in a layer's table, and ignore the table's other keys."""
    values = read(table, [PRICE, RATE, BROKERAGE, OUTDATED_PRICE], also=table)
    quoted_as = [key for key in (PRICE.name, RATE.name) if values[key] is not None]
    swing = read_part(table, "swing", _swing) if "swing" in table else None
    if swing and quoted_as:
        raise ModelError(
            "cannot be combined with a swing rate, which sets the premium; remove one of them", quoted_as[0]
        )
    if len(quoted_as) > 1:
        raise ModelError("cannot be combined with a quoted premium; remove one of them", RATE.name)
    return Quote(
        price=values[PRICE.name],
        rate=values[RATE.name],
        swing=swing,
        commission=read_part(table, "commission", _commission) if "commission" in table else None,
        brokerage=values[BROKERAGE.name],
        outdated_price=bool(quoted_as) and values[OUTDATED_PRICE.name],
    )


def _swing(table: Any) -> Swing:
    swing = Swing(**read(table, SWING))
    if swing.maximum < swing.minimum:
        raise ModelError(f"must not be below the swing's minimum, which is {number_text(swing.minimum)}", "maximum")
    return swing


def _commission(table: Any) -> Commission:
    """Read a commission, which is either one number or a table of rates by loss ratio."""
    if isinstance(table, int | float):
        return Commission((0.0,), COMMISSION[0].check((table,)))
    values = read(table, COMMISSION)
    rates = values["rates"]
    ratios = values["loss_ratios"]
    if not rates:
        raise ModelError("needs at least one rate", "rates")
    if ratios is None and len(rates) == 1:
        return Commission((0.0,), rates)
    if len(ratios or ()) != len(rates):
        raise ModelError(
            f"needs one loss ratio for each commission rate: {len(rates)} in all, not {len(ratios or ())}",
            "loss_ratios",
        )
    for before, after in pairwise(ratios):
        if after <= before:
            raise ModelError(f"must rise, but {percent_text(after)} follows {percent_text(before)}", "loss_ratios")
    return Commission(ratios, rates)
