"""How each result of a tower is found.

A per-claim layer's own figures need only its total. The net and the ceded total need several totals at once if there
are annual terms, and take the first route that serves:

    listed     every year, where the amounts are few
    joint      an exact lattice in two dimensions, where the amounts share a unit and there is one annual term
    chain      the transform, band by band
    joint      an extrapolated lattice, for one annual term that is no band of its own, such as a stop-loss
    simulated  anything else
"""

from __future__ import annotations

import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace

import numpy as np

from engine.analyses.reinsurance.chain import Kept, chained
from engine.analyses.reinsurance.contract import Layer, shared
from engine.analyses.reinsurance.joint import JointSum
from engine.analyses.reinsurance.listed import Listed, Years, list_years
from engine.analyses.reinsurance.mapped import Mapped
from engine.analyses.reinsurance.side import Annual, Side, Sums
from engine.analyses.reinsurance.simulated import Outcome, simulate
from engine.core.figure import Figure
from engine.core.lazy import cached_property
from engine.errors import ModelError
from engine.methods.aggregate import Aggregate
from engine.methods.auto import Inversion
from engine.methods.question import QUICK, Question
from engine.methods.tally import Z95, Z999
from engine.numerics import Array
from engine.numerics.piecewise import Ramp

_YEARS, _QUICK_YEARS = 400_000, 20_000  # that are listed, in about 0.2 s and 10 ms
_QUICK_CLAIMS = 1000  # a year, past which a simulation of use to a first look takes longer than the other routes
_JOINT_DIGITS = 4  # the automatic method refines a joint lattice no further: each digit costs it 10 times the time
_USABLE_DIGITS = 2  # a lattice that gives fewer does no better than simulation


@dataclass(frozen=True, eq=False)
class Found:
    """A distribution, the name of its method, and for a method that the user chose, the automatic answer."""

    distribution: Aggregate
    method: str = "auto"
    reference: Aggregate | None = None

    def mapped(self, ramp: Ramp) -> Found:
        reference = self.reference and Mapped(self.reference, ramp)
        return replace(self, distribution=Mapped(self.distribution, ramp), reference=reference)


class Routes:
    def __init__(self, sums: Sums, layers: Sequence[Layer], method: str, question: Question) -> None:
        self._sums, self._layers, self._method, self._question = sums, layers, method, question
        self._kept: Kept = {}
        per_claim = [layer for layer in layers if not layer.stop_loss]
        # Annual terms of a layer that no claim reaches change nothing.
        reached = (layer for layer in per_claim if sums.model(layer.per_claim).parts)
        annual = [layer for layer in reached if layer.has_annual_terms]
        plain = shared([layer for layer in per_claim if layer not in annual])
        self._covered = shared([layer for layer in layers if layer.stop_loss])
        self._subject = Side(shared(per_claim).rest(), tuple(Annual(x.per_claim, x.uncovered) for x in annual))
        self._recovered = Side(plain, tuple(Annual(x.per_claim, x.annual) for x in annual))
        if len(annual) > 1 and method in ("fft", "panjer"):
            raise ModelError(
                f"{method} serves one layer with annual terms, not {len(annual)}; choose auto", "net_method"
            )

    def results(self) -> tuple[list[Found], Found, Found]:
        """What each layer pays, the ceded total and the net."""
        stop_losses = [layer.annual for layer in self._layers if layer.stop_loss]
        ramps = [*stop_losses, self._covered.rest()]
        subject = self._side(self._subject, [corner for ramp in ramps for corner in ramp.corners])
        after = [subject.mapped(ramp) if stop_losses else subject for ramp in ramps] if subject else []
        paid = {x: Found(Mapped(self._sums.of(x.per_claim), x.annual)) for x in self._layers if not x.stop_loss}
        ceded = next(iter(paid.values())) if paid and len(self._layers) == 1 else self._ceded(subject, bool(paid))
        if not (after and ceded):
            wanted = [self._outcome(ramp) for ramp in ramps if not after]
            wanted += [self._outcome(self._covered, with_recovered=True)] * (not ceded)
            if after or not stop_losses:  # then every layer's mean is known
                recovered = sum((each.distribution.mean for each in [*paid.values(), *after[:-1]]), Figure(0.0))
                means = [self._subject.mean(self._sums)] * (not after) + [recovered]
                wanted = [replace(outcome, mean=mean) for outcome, mean in zip(wanted, means, strict=False)]
            drawn = self._simulated(wanted)
            after, ceded = after or drawn[: len(ramps)], ceded or drawn[-1]
        by_stop_loss = iter(after)
        return [next(by_stop_loss) if x.stop_loss else paid[x] for x in self._layers], ceded, after[-1]

    def _ceded(self, subject: Found | None, per_claim: bool) -> Found | None:
        if not self._covered.terms:
            return self._side(self._recovered)
        if not per_claim:
            return subject and subject.mapped(self._covered)
        if not self._simulating and self._years:
            outcome = self._outcome(self._covered, with_recovered=True)
            return self._listed(outcome.value, outcome.bounds)
        if self._subject.annual or self._simulating:
            return None
        return self._automatic(Side(self._recovered.per_claim, (Annual(self._subject.per_claim, self._covered),)), [])

    def _side(self, side: Side, corners: Sequence[float] = ()) -> Found | None:
        """None if it has to be simulated. It will be asked about the `corners` as well as the amounts."""
        if not side.annual:
            return Found(self._sums.of(side.per_claim))
        if self._simulating:
            return None
        if self._method == "auto":
            return self._automatic(side, corners)
        joint, automatic = JointSum(self._sums, side, self._sums.digits, self._method == "panjer"), self._exact(side)
        return Found(joint, self._method, automatic.distribution if automatic else None)

    def _automatic(self, side: Side, corners: Sequence[float]) -> Found | None:
        joint = JointSum(self._sums, side, min(self._sums.digits, _JOINT_DIGITS)) if len(side.annual) == 1 else None
        furthest = max([0.0, *corners]) + max([0.0, *self._question.amounts])
        if joint and not self._years and joint.exact_up_to(max([0.0, *self._question.levels]), furthest):
            return Found(joint, "fft")
        if (found := self._exact(side)) or not joint:
            return found
        figures = [
            figure
            for level in sorted(self._question.levels)[::-1]
            for figure in (joint.quantile(level), joint.shortfall(level))
        ]
        figures += [replace(joint.cdf(amount), scale=0.5) for amount in self._question.amounts]
        digits = min(_USABLE_DIGITS, self._sums.digits - 1)
        return Found(joint, "fft") if all(not math.isnan(f.value) and f.meets(digits) for f in figures) else None

    def _exact(self, side: Side) -> Found | None:
        """By the routes that need no extrapolation."""
        if self._years:
            return self._listed(side.value, side.bounds(self._sums))
        chain = chained(self._sums, side, self._kept)
        return Found(Inversion(chain, self._sums.digits)) if chain else None

    @property
    def _simulating(self) -> bool:
        """By the user's choice, or because a few thousand years are the quickest first look."""
        first_look = self._sums.digits <= QUICK and self._sums.compound.claims < _QUICK_CLAIMS and not self._years
        return first_look or self._method == "monte_carlo"

    @cached_property
    def _years(self) -> Years | None:
        return list_years(self._sums.compound, _QUICK_YEARS if self._sums.digits <= QUICK else _YEARS)

    def _listed(self, value: Callable[[Callable[[Ramp], Array]], Array], bounds: tuple[float, float]) -> Found:
        assert self._years
        return Found(Inversion(Listed(self._years, value(self._years.total), bounds), self._sums.digits))

    def _outcome(self, ramp: Ramp, with_recovered: bool = False) -> Outcome:
        """A function of what the per-claim layers leave, and perhaps what they pay on top."""
        subject, recovered = self._subject, self._recovered if with_recovered else Side(Ramp())
        final = ramp.stretches[-1][2]
        low, high = ramp(np.array(subject.bounds(self._sums))) + recovered.bounds(self._sums)
        return Outcome(
            lambda total: ramp(subject.value(total)) + (recovered.value(total) if with_recovered else 0.0),
            subject.linear.times(final) + recovered.linear,
            ramp.gap + final * subject.gap + recovered.gap,
            (float(low), float(high)),
            () if final else (float(ramp(math.inf)),),
        )

    def _simulated(self, results: Sequence[Outcome]) -> list[Found]:
        ramps = [self._subject.per_claim, self._recovered.per_claim, *(term.inner for term in self._subject.annual)]
        z = Z95 if self._simulating else Z999
        tallies = simulate(self._sums, ramps, results, self._question, z)
        return [Found(tally, "monte_carlo") for tally in tallies]
