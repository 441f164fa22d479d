"""The figures of one distribution: what a risk, a layer, a net and a total all report."""

from __future__ import annotations

import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import Any

from engine.aggregate import Aggregate
from engine.figure import Figure, number_text, percent_text
from engine.moments import Moments
from engine.progress import tell


@dataclass(frozen=True)
class LevelRow:
    level: float
    var: Figure
    es: Figure


@dataclass(frozen=True)
class AmountRow:
    amount: float
    cdf: Figure
    stop_loss: Figure
    mass: float


@dataclass(frozen=True, eq=False)
class Figures:
    name: str
    method: str
    description: str
    digits: int
    moments: Moments
    levels: tuple[LevelRow, ...]
    amounts: tuple[AmountRow, ...]
    warnings: tuple[str, ...]
    distribution: Aggregate

    def as_dict(self) -> dict[str, Any]:
        moments = self.moments
        return {
            "name": self.name,
            "method": self.method,
            "description": self.description,
            **{key: plain(getattr(moments, key)) for key in ("mean", "sd", "skewness", "excess_kurtosis")},
            "levels": [{"level": row.level, **keyed(var=row.var, es=row.es)} for row in self.levels],
            "amounts": [
                {"amount": row.amount, **keyed(cdf=row.cdf, stop_loss=row.stop_loss), "mass": plain(row.mass)}
                for row in self.amounts
            ],
            "warnings": list(self.warnings),
        }


def plain(value: float) -> float | str | None:
    """A number as JSON holds it."""
    return None if math.isnan(value) else float(value) if math.isfinite(value) else "inf" if value > 0 else "-inf"


def keyed(**figures: Figure) -> dict[str, Any]:
    """Each figure under its name, and its error under name_error."""
    pairs = (((key, figure.value), (f"{key}_error", figure.error)) for key, figure in figures.items())
    return {key: plain(value) for pair in pairs for key, value in pair}


def measure(
    name: str,
    method: str,
    distribution: Aggregate,
    levels: Sequence[float],
    amounts: Sequence[float],
    digits: int,
    reference: Aggregate | None = None,
    approximate: bool = False,
) -> Figures:
    """Read the figures off a distribution. With a `reference`, each error is the distance from that."""

    def get(figure: Callable[[Aggregate, float], Figure], at: float) -> Figure:
        tell()
        found = figure(distribution, at)
        return found.against(figure(reference, at)) if reference else found

    by_level = tuple(
        LevelRow(level, get(lambda d, p: d.quantile(p), level), get(lambda d, p: d.shortfall(p), level))
        for level in levels
    )
    by_amount = tuple(
        AmountRow(z, get(lambda d, z: d.cdf(z), z), get(lambda d, z: d.stop_loss(z), z), distribution.mass(z))
        for z in amounts
    )
    named = [(f"{what} at {percent_text(r.level)}", f) for r in by_level for what, f in (("VaR", r.var), ("ES", r.es))]
    for row in by_amount:
        named += [
            (f"the {what} at {number_text(row.amount, 12)}", f)
            for what, f in (("CDF", row.cdf), ("stop-loss premium", row.stop_loss))
        ]
    warnings = list(dict.fromkeys(distribution.notes()))
    if distribution.moments.mean == math.inf:
        warnings.append(
            "The mean is infinite, because the claims' tail is so heavy. ES and stop-loss premiums are too."
        )
    if absent := [label for label, figure in named if math.isnan(figure.value)]:
        warnings.append(f"These settings do not reach far enough to give {listed(absent)}.")
    if not approximate:
        warnings += shortfalls(named, digits)
    text = distribution.describe()
    return Figures(name, method, text, digits, distribution.moments, by_level, by_amount, tuple(warnings), distribution)


def shortfalls(named: Sequence[tuple[str, Figure]], digits: int) -> list[str]:
    """The warning, if one is due, that some figures miss the digits asked for."""
    short = [label for label, figure in named if not figure.meets(digits)]
    return [f"Fewer than the {digits} digits asked for hold in {listed(short)}; see the errors."] if short else []


def listed(items: Sequence[str], most: int = 4) -> str:
    items = [*items[:most], f"{len(items) - most} more"] if len(items) > most + 1 else items
    return " and ".join(filter(None, [", ".join(items[:-1]), items[-1]]))
