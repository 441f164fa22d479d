"""An exceedance curve, as a catastrophe model gives it: the loss at each of some return periods T.

On an aggregate curve, the year's total reaches each loss with the chance q = 1 / T. On an occurrence curve, the year's
largest event does, so Poisson events reach it at the rate q = -ln(1 - 1 / T). Between two points, ln q is linear in the
loss. There is no loss below the first point, and all that reaches the last point is exactly that loss.

So from the point (x, q) to the next, (x', q'), there is a mass of q - q'. It follows an exponential law with the decay
ln(q / q') / (x' - x), which is cut off at x'. If the two losses are equal, it is an atom.
"""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from dataclasses import dataclass

import numpy as np

from engine.core.lazy import cached_property
from engine.core.parameters import NON_NEGATIVE, Parameter, Range
from engine.errors import ModelError
from engine.model.compound import Compound
from engine.model.frequency.standard import Poisson, fixed
from engine.model.severity import Severity
from engine.model.severity.continuous import Continuous
from engine.model.severity.piece import Piece
from engine.model.tables.reach import BeyondTable
from engine.model.tables.table import Fault, ModelTable
from engine.numerics import TIE_RATIO, Array, limits_allowed

AGGREGATE = "aggregate"
OCCURRENCE = "occurrence"
# The most points. Each is a corner of the law, which the methods must follow.
MAX_POINTS = 10_000
# ES gets a warning if the last point stands for at least this share of the years that it averages.
_MOST_SHARE_AT_LAST_POINT = 0.5
# A level within this share of a point's chance is at that point. It allows for the rounding of 1 - level.
_SAME_CHANCE = 1e-9
# The end of the message that refuses a term on each claim.
NO_CLAIMS = (
    "but an aggregate exceedance curve gives only the year's total loss; use a stop-loss or a quota share, or enter "
    "the risk as an occurrence curve or a year loss table"
)

RETURN_PERIODS = Parameter(
    "return_periods",
    "Return period",
    Range(1, 1e12),
    100,
    "The return period in years. Enter 200 for a chance of 1 in 200 a year.",
)
LOSSES = Parameter(
    "losses",
    "Loss",
    NON_NEGATIVE,
    1_000_000,
    "The loss that is reached or exceeded once in that return period, on average.",
)
KIND = Parameter(
    "kind",
    "Kind",
    example=OCCURRENCE,
    help="An occurrence curve (OEP) describes the largest event of the year. An aggregate curve (AEP) describes the "
    "total loss of the year.",
    kind="choice",
    choices=(OCCURRENCE, AGGREGATE),
)


class ExceedanceCurve(ModelTable):
    """A table in which each row is a point of the curve. The rows may be in any order.

    A row's claims are those from its own loss up to that of the next point.
    """

    key = "curve"
    label = "Exceedance curve"
    noun = "point"
    columns = RETURN_PERIODS, LOSSES
    has_last_loss = True
    settings = (KIND,)

    def __init__(self, table: object) -> None:
        super().__init__(table)
        self.is_aggregate = self.setting(KIND) == AGGREGATE
        self.has_claims = not self.is_aggregate
        if self.is_aggregate:
            self.why_no_factor_on_counts = (
                "but an aggregate exceedance curve gives only the year's total loss, and has no claim count; remove "
                "the risk's weight on this factor"
            )

    @cached_property
    def order(self) -> Array:
        """The indices of the rows, from the shortest return period to the longest."""
        return np.lexsort((self[LOSSES.name], self[RETURN_PERIODS.name]))

    @property
    def counts(self) -> Array:
        return self._by_row(self._stretches.masses)

    def beyond(self, amount: float) -> tuple[Array, Array]:
        chances, excesses = self._stretches.beyond(amount)
        return self._by_row(chances), self._by_row(excesses)

    def check(self) -> None:
        if self.size > MAX_POINTS:
            raise ModelError(
                f"has {self.size:,} points, but a curve can have at most {MAX_POINTS:,}", RETURN_PERIODS.name
            )
        super().check()

    def point(self, row: int) -> str:
        """Return a row in words, such as "48 at 1 in 100"."""
        return f"{self.text(LOSSES, row)} at 1 in {self.text(RETURN_PERIODS, row)}"

    @property
    def reach(self) -> str:
        first, last = (self.text(RETURN_PERIODS, row) for row in self.order[[0, -1]].tolist())
        return (
            f"The exceedance curve covers return periods above 1 in {first} and up to 1 in {last}. The marked figures "
            "lie outside that range, so the curve does not support them."
        )

    def warnings_at(self, levels: Sequence[float]) -> list[BeyondTable]:
        first, last = self.order[[0, -1]].tolist()
        periods = self[RETURN_PERIODS.name]
        # The share of the years past each level in which the loss reaches the last point.
        at_last = {level: 1 / (periods[last] * (1 - level)) for level in levels}
        past = [level for level in levels if at_last[level] > 1 + _SAME_CHANCE]
        near = [x for x in levels if x not in past and at_last[x] > _MOST_SHARE_AT_LAST_POINT - _SAME_CHANCE]
        before = [level for level in levels if periods[first] * (1 - level) > 1 - _SAME_CHANCE]
        no_loss = "The model has no annual loss" if self.is_aggregate else "The model has no event"
        warnings = []
        if before and self[LOSSES.name][first]:
            cause = (
                f"the return period lies at or below the exceedance curve's first point, {self.point(first)}. "
                f"{no_loss} below that point, so the figures are probably too low. Add points at shorter return "
                "periods."
            )
            warnings.append(BeyondTable(before, cause))
        if near:
            cause = (
                "at least half of the years that ES averages lie beyond the exceedance curve's last point, "
                f"{self.point(last)}. {no_loss} above that point, so ES is probably too low."
            )
            warnings.append(BeyondTable(near, cause, var_levels=()))
        if past:
            cause = (
                f"the return period lies beyond the exceedance curve's last point, {self.point(last)}. {no_loss} "
                "above that point, so the figures are probably too low. Add points at longer return periods."
            )
            warnings.append(BeyondTable(past, cause))
        return warnings

    def _by_row(self, values: Array) -> Array:
        """Return values that are in the order of the points, in the order of the rows."""
        by_row: Array = values[np.argsort(self.order)]
        return by_row

    @cached_property
    @limits_allowed
    def _stretches(self) -> _Stretches:
        chances = 1 / self[RETURN_PERIODS.name][self.order]
        q = chances if self.is_aggregate else -np.log1p(-chances)
        losses = self[LOSSES.name][self.order]
        return _Stretches(losses, np.append(losses[1:], losses[-1]), q, np.append(q[1:], 0.0))

    def _rules(self) -> Iterator[Fault]:
        """Yield the rules that a return period has one loss, that the curve never falls, and that rates are finite."""
        periods = self[RETURN_PERIODS.name]
        losses = self[LOSSES.name]
        valid = self.order[self.valid_cells[self.order]]
        before = np.arange(self.size)  # for each row, that of the point before it, or itself if there is none
        before[valid[1:]] = valid[:-1]

        def falls(row: int) -> str:
            fall = f"{self.point(row)} is less than {self.point(before[row])}"
            return f"must not fall as the return period rises, but {fall}"

        def repeated(row: int) -> str:
            return (
                f"the same return period has two different losses: {self.point(before[row])} and {self.point(row)}; "
                "keep only one of the two rows"
            )

        def every_year(row: int) -> str:
            return "must be above 1 year on an occurrence curve, since a year with no event is always possible"

        yield Fault(LOSSES.name, losses * TIE_RATIO < losses[before], falls)
        yield Fault(RETURN_PERIODS.name, (periods == periods[before]) & (losses != losses[before]), repeated)
        if self.setting(KIND) == OCCURRENCE:
            yield Fault(RETURN_PERIODS.name, periods == 1, every_year)

    def _compound(self) -> Compound:
        stretches = self._stretches
        smooth = stretches.only(stretches.is_smooth)
        atoms = stretches.only(~stretches.is_smooth & (stretches.lows > 0))
        reaching = float(stretches.q_lows[stretches.is_smooth | (stretches.lows > 0)].max(initial=0.0))
        if not reaching:
            return Compound(Poisson(0.0), Severity((), [0.0], [1.0]))
        whole = 1.0 if self.is_aggregate else reaching  # the q of all the claims, of which a total may be zero
        pieces = []
        if smooth.lows.size:
            law = _CutExponentials(smooth)
            pieces.append(Piece(law, 0.0, law.top, law.origin, weight=float(smooth.masses.sum()) / whole))
        severity = Severity(pieces, np.append(0.0, atoms.lows), np.append(whole - reaching, atoms.masses) / whole)
        return Compound(fixed(1) if self.is_aggregate else Poisson(reaching), severity)


@dataclass(frozen=True, eq=False)
class _Stretches:
    """Stretches of a curve in rising order. Each runs from a loss in `lows` to one in `highs`, with q at both ends."""

    lows: Array
    highs: Array
    q_lows: Array
    q_highs: Array

    @property
    def masses(self) -> Array:
        return self.q_lows - self.q_highs

    @property
    def is_smooth(self) -> Array:
        """A mask of the stretches whose mass is spread out, and is not an atom."""
        return (self.highs > self.lows * TIE_RATIO) & (self.masses > 0)

    @cached_property
    def decays(self) -> Array:
        """How fast ln q falls with the loss, on the smooth stretches."""
        return np.log1p(self.masses / self.q_highs) / (self.highs - self.lows)

    def only(self, mask: Array) -> _Stretches:
        return _Stretches(self.lows[mask], self.highs[mask], self.q_lows[mask], self.q_highs[mask])

    @limits_allowed
    def beyond(self, amount: float) -> tuple[Array, Array]:
        """Return P(X > amount) and E[(X - amount)+] for one claim X of each stretch."""
        rest = self.highs - np.clip(amount, self.lows, self.highs)
        mass_above = self.q_highs * np.expm1(self.decays * rest)
        inside = (mass_above / self.decays - self.q_highs * rest) / self.masses
        chances = np.where(self.is_smooth, mass_above / self.masses, self.lows > amount * TIE_RATIO)
        return chances, np.maximum(self.lows - amount, 0) + np.where(self.is_smooth, inside, 0.0)


class _CutExponentials(Continuous):
    """The law of the claims on some smooth stretches, each of which starts where the one before it ends."""

    def __init__(self, stretches: _Stretches) -> None:
        masses = stretches.masses
        total = masses.sum()
        self._origin = float(stretches.lows[0])
        self._knots = np.append(stretches.lows, stretches.highs[-1]) - self._origin
        self._decays = stretches.decays
        self._q_lows = stretches.q_lows / total
        self._q_highs = stretches.q_highs / total
        self._mass_before = np.append(0.0, np.cumsum(masses[:-1])) / total
        self._mass_after = np.append(np.cumsum(masses[:0:-1])[::-1], 0.0) / total

    @property
    def origin(self) -> float:
        return self._origin

    @property
    def top(self) -> float:
        return float(self._knots[-1])

    @property
    def kinks(self) -> Array:
        return self._knots

    def sf(self, y: Array) -> Array:
        y, k = self._located(y)
        return self._mass_after[k] + self._q_highs[k] * np.expm1(self._decays[k] * (self._knots[k + 1] - y))

    def cdf(self, y: Array) -> Array:
        y, k = self._located(y)
        return self._mass_before[k] - self._q_lows[k] * np.expm1(-self._decays[k] * (y - self._knots[k]))

    def log_pdf(self, y: Array) -> Array:
        y, k = self._located(y)
        return np.log(self._q_lows[k] * self._decays[k]) - self._decays[k] * (y - self._knots[k])

    def isf(self, q: Array) -> Array:
        k = np.minimum(np.searchsorted(-self._mass_after, -q), self._decays.size - 1)
        from_high = np.log1p(np.maximum(q - self._mass_after[k], 0) / self._q_highs[k]) / self._decays[k]
        return np.maximum(self._knots[k + 1] - from_high, self._knots[k])

    def _located(self, y: Array) -> tuple[Array, Array]:
        """Return y within the law's range, and the index of its stretch."""
        y = np.clip(y, 0.0, self.top)
        return y, np.minimum(np.searchsorted(self._knots, y, side="right") - 1, self._decays.size - 1)
