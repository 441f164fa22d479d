"""The inputs of the ruin analysis: the [risk.ruin] table of a study file.

`RUIN` declares each key once, with its range and its help text. Both the checking of a file and the window's form read
those declarations. `RuinQuestion` is the table once it has been checked.
"""

from __future__ import annotations

import math
from dataclasses import dataclass
from typing import Any

from engine.core.figure import number_text
from engine.core.parameters import NON_NEGATIVE, Parameter, Range, read
from engine.errors import ModelError, within
from engine.model.severity import Severity, read_severity

# The most figures of ruin within a time that a study may ask for. Each takes up to a tenth of a second.
_MOST_FINITE_TIME_FIGURES = 2000

RUIN = (
    Parameter(
        "loading",
        "Loading",
        Range(-1, 1e6),
        0.2,
        "The premium is (1 + loading) times the expected gross claims.",
        absent="from the premium",
        percent=True,
    ),
    Parameter(
        "premium_rate",
        "Premium rate",
        NON_NEGATIVE,
        help="The premium for a year. Enter either this or a loading.",
        absent="from the loading",
    ),
    Parameter(
        "capitals",
        "Capitals",
        NON_NEGATIVE,
        None,
        "One or more starting capitals. Tailsum gives the probability of ruin for each.",
        "numbers",
        "none",
        (),
        most=1000,
    ),
    Parameter(
        "targets",
        "Target chances",
        Range(1e-10, 1, "[)"),
        None,
        "One or more chances of ruin, such as 0.5% or 1 in 200. Tailsum gives the capital needed for each.",
        "numbers",
        "none",
        (),
        most=100,
        percent=True,
    ),
    Parameter(
        "horizons",
        "Horizons",
        Range(1e-9, 1e9),
        None,
        "One or more numbers of years, such as 1 and 5. Tailsum gives the chance of ruin within each, and for ever.",
        "numbers",
        "for ever only",
        (),
        most=100,
    ),
    Parameter(
        "net",
        "Net of layers",
        help="Takes the risk's per-claim layers and quota shares off the claims, and their cost off the premium.",
        kind="flag",
        absent="gross",
        default=False,
    ),
    Parameter(
        "times",
        "Claims by time",
        NON_NEGATIVE,
        None,
        "One or more times, in years. Tailsum gives the expected number and total of claims up to each.",
        "numbers",
        "none",
        (),
        most=1000,
    ),
    Parameter(
        "waiting",
        "Waiting time",
        example={"family": "gamma", "shape": 2, "scale": 0.5},
        kind="severity",
        absent="Poisson arrivals",
    ),
)


def years_text(time: float) -> str:
    """Return a time in words, such as "1 year" or "2.5 years"."""
    noun = "year" if time == 1 else "years"
    return f"{number_text(time)} {noun}"


@dataclass(frozen=True, eq=False)
class RuinQuestion:
    """What a study asks about one risk's ruin. Exactly one of `loading` and `premium_rate` is given."""

    loading: float | None  # the share by which the premium exceeds the expected gross claims
    premium_rate: float | None  # the premium per unit of time
    capitals: tuple[float, ...]  # at which the probability of ruin is wanted
    targets: tuple[float, ...]  # probabilities of ruin for which the capital is wanted
    horizons: tuple[float, ...]  # times within which both are wanted, as well as for ever
    net: bool  # whether claims and premium are net of reinsurance
    times: tuple[float, ...]  # up to which the expected claims are wanted
    waiting: Severity | None  # the law of the time between claims, or None for Poisson arrivals

    @classmethod
    def read(cls, table: Any) -> RuinQuestion:
        """Check a [risk.ruin] table. Raises ModelError, naming the key that is wrong."""
        values = read(table, RUIN)
        if values["loading"] is None and values["premium_rate"] is None:
            raise ModelError("is missing; give a loading or a premium_rate", "loading")
        if values["loading"] is not None and values["premium_rate"] is not None:
            raise ModelError("cannot be combined with a loading; give one of the two", "premium_rate")
        count = len(values["horizons"]) * (len(values["capitals"]) + len(values["targets"]))
        if count > _MOST_FINITE_TIME_FIGURES:
            cause = (
                f"with these capitals and targets, the horizons make {count:,} figures, and the limit is "
                f"{_MOST_FINITE_TIME_FIGURES:,}; ask for fewer"
            )
            raise ModelError(cause, "horizons")
        if values["waiting"] is not None:
            with within("waiting"):
                values["waiting"] = read_severity(values["waiting"])
                if not 0 < values["waiting"].moments.mean < math.inf:
                    raise ModelError("must have a mean that is finite and above zero")
        return cls(**values)
