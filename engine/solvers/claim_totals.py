"""The distributions of the year's totals of functions of one risk's claims, each of which is found only once."""

from __future__ import annotations

from collections.abc import Callable
from typing import Any, TypeVar

from engine.distributions.effort import Effort
from engine.distributions.equally_likely import EquallyLikely
from engine.methods.auto import Inversion
from engine.methods.auto.totals import InflatedTotal, InvertedTotal, automatic
from engine.model.compound import ClaimSum, Compound
from engine.model.inflated import AnyCompound, without_factor
from engine.model.invertible import InvertibleLoss
from engine.numerics.piecewise import WHOLE, Ramp

Result = TypeVar("Result")


class ClaimTotals:
    """A store of what has been computed from some `claims` at one `effort`.

    A layer's recovery, the net and the ceded total need many of the same totals, and so they share one of these.
    """

    def __init__(self, claims: AnyCompound, effort: Effort) -> None:
        self.claims = claims
        self.effort = effort
        self._after: dict[Ramp, ClaimTotals] = {}
        self._results: dict[object, Any] = {}

    @property
    def compound(self) -> ClaimSum:
        """The claims, for a solver that has checked that they are independent and have one law."""
        return without_factor(self.claims, "this method")

    def after(self, ramp: Ramp) -> ClaimTotals:
        """Return the store for what a function leaves of each claim."""
        if ramp == WHOLE:
            return self
        if ramp not in self._after:
            self._after[ramp] = ClaimTotals(self.claims.mapped(ramp), self.effort)
        return self._after[ramp]

    def part(self, ramp: Ramp) -> AnyCompound:
        """Return the total of a function of each claim, as a sum of claims in its own right."""
        return self.after(ramp).claims

    def of(self, ramp: Ramp) -> Inversion | InflatedTotal | EquallyLikely:
        """Return the distribution of that total, by the automatic method."""

        def compute() -> Inversion | InflatedTotal | EquallyLikely:
            part = self.part(ramp)
            if isinstance(part, Compound) and not ramp.final_slope:  # as for a layer with a limit
                return InvertedTotal([part], self.effort, by_polynomials=True)
            return automatic([part], self.effort)

        return self.once(ramp, compute)

    def model(self, ramp: Ramp) -> InvertibleLoss:
        """Return that total as the automatic method sees it. No factor may act on the amounts."""
        total = self.of(ramp)
        assert isinstance(total, InvertedTotal)
        return total.model

    def once(self, key: object, compute: Callable[[], Result]) -> Result:
        """Return a result that depends only on these claims and the key, and keep it."""
        if key not in self._results:
            self._results[key] = compute()
        result: Result = self._results[key]
        return result
