"""What each layer of a tower pays, and what is left."""

from __future__ import annotations

import math
from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from engine.aggregate import Aggregate
from engine.errors import ModelError
from engine.figure import UNKNOWN, Figure
from engine.methods import monte_carlo
from engine.methods.tally import Tally
from engine.model import Compound
from engine.moments import Moments
from engine.numerics import TIE, Array, limits_allowed
from engine.numerics.piecewise import Ramp
from engine.progress import tell
from engine.summary import Figures, keyed, measure
from engine.terms.contract import Layer, shared
from engine.terms.joint import JointSum, sum_of
from engine.terms.mapped import Mapped

_SEED = 1
_INURING = "A stop-loss covers what is left after the per-claim layers."


@dataclass(frozen=True, eq=False)
class LayerFigures:
    """`exhausting` is the chance of using up the annual limit; with none, of a claim going through the top."""

    layer: Layer
    figures: Figures
    mean: Figure
    premium: Figure
    attaching: Figure
    exhausting: Figure

    def as_dict(self) -> dict[str, Any]:
        chances = {"attachment_probability": self.attaching, "exhaustion_probability": self.exhausting}
        return self.figures.as_dict() | keyed(mean=self.mean, premium=self.premium, **chances)


@dataclass(frozen=True, eq=False)
class Tower:
    layers: tuple[LayerFigures, ...]
    ceded: Figures
    net: Figures

    def as_dict(self) -> dict[str, Any]:
        layers = [layer.as_dict() for layer in self.layers]
        return {"layers": layers, "ceded": self.ceded.as_dict(), "net": self.net.as_dict()}


@limits_allowed
def cede(
    compound: Compound,
    layers: Sequence[Layer],
    net_method: str,
    levels: Sequence[float],
    amounts: Sequence[float],
    digits: int,
) -> Tower:
    return _Cession(compound, layers, net_method, levels, amounts, digits).tower()


class _Cession:
    def __init__(
        self,
        compound: Compound,
        layers: Sequence[Layer],
        net_method: str,
        levels: Sequence[float],
        amounts: Sequence[float],
        digits: int,
    ) -> None:
        self.compound, self.layers, self.net_method = compound, layers, net_method
        self.levels, self.amounts, self.digits = levels, amounts, digits
        self.per_claim = [layer for layer in layers if not layer.stop_loss]
        self.stop_losses = [layer for layer in layers if layer.stop_loss]
        # Annual terms of a layer that no claim reaches change nothing.
        reached = (layer for layer in self.per_claim if compound.claims and compound.severity.sf(layer.attachment) > 0)
        self.annual = [layer for layer in reached if layer.has_annual_terms]
        self.plain = shared([layer for layer in self.per_claim if layer not in self.annual])
        self.kept, self.covered = shared(self.per_claim).rest(), shared(self.stop_losses)

    def tower(self) -> Tower:
        found = {
            id(layer): self._layer(layer, sum_of(self.compound, layer.per_claim, self.digits))
            for layer in self.per_claim
        }
        subject, ceded = self._joint(self.kept, False), None
        if self.per_claim and not self.stop_losses and len(self.layers) > 1:
            ceded = self._joint(self.plain, True)
        alone = len(self.layers) == 1 or not self.per_claim
        simulated = self._simulate(subject is None) if subject is None or not (ceded or alone) else {}
        subject = subject or simulated["subject"]
        found |= {id(layer): self._layer(layer, subject, simulated.get(id(layer))) for layer in self.stop_losses}
        layers = tuple(found[id(layer)] for layer in self.layers)
        if alone:
            ceded = layers[0].figures.distribution if len(layers) == 1 else Mapped(subject, self.covered)
        heavy = any(layer.figures.moments.variance == math.inf for layer in layers)
        ceded = ceded or _with_mean(simulated["ceded"], sum(layer.mean.value for layer in layers), heavy)
        net = Mapped(subject, self.covered.rest()) if self.stop_losses else subject
        if isinstance(subject, Tally) and self.stop_losses:
            net = _with_mean(simulated["net"], net.moments.mean, net.moments.variance == math.inf)
        return Tower(layers, self._figures("Ceded", ceded), self._figures("Net", net))

    def _joint(self, per_claim: Ramp, ceded: bool) -> Aggregate | None:
        """One side of the per-claim layers, unless it has to be simulated."""
        if not self.annual:
            return sum_of(self.compound, per_claim, self.digits)
        if len(self.annual) > 1 and self.net_method in ("fft", "panjer"):
            cause = f"{self.net_method} serves one layer with annual terms, not {len(self.annual)}"
            raise ModelError(cause, "net_method")
        if len(self.annual) > 1 or self.net_method == "monte_carlo":
            return None
        joint = JointSum(self.compound, per_claim, self.annual[0], ceded, self.digits, self.net_method == "panjer")
        figures = [figure for level in self.levels for figure in (joint.quantile(level), joint.shortfall(level))]
        usable = all(not math.isnan(figure.value) and figure.meets(2) for figure in figures)
        return joint if usable or self.net_method != "auto" else None

    def _marks(self) -> list[float]:
        """The amounts of the subject at which the stop-losses and the net will be asked about."""
        ramps = [self.covered.rest(), *(layer.annual for layer in self.stop_losses)]
        marks = [float(ramp.last_at(amount)) for ramp in ramps for amount in self.amounts]
        marks += [left for ramp in ramps for left, _, _ in ramp.stretches]
        return [mark for mark in marks if mark < math.inf]

    def _simulate(self, with_subject: bool) -> dict[Any, Tally]:
        terms = [self.kept, self.plain, *(layer.per_claim for layer in self.annual)]

        def draw(rng: np.random.Generator, years: int) -> dict[Any, Array]:
            _, subject, ceded, *totals = monte_carlo.yearly_sums(self.compound, rng, years, terms)
            for layer, total in zip(self.annual, totals, strict=True):
                subject += layer.uncovered(total)
                ceded += layer.annual(total)
            paid = {id(layer): layer.annual(subject) for layer in self.stop_losses}
            return {
                "subject": subject,
                "ceded": ceded + self.covered(subject),
                "net": self.covered.rest()(subject),
                **paid,
            }

        cost = self.compound.frequency.moments.mean * (1 + len(terms))
        years = monte_carlo.usual_years(cost)
        names = ["ceded", *(["subject", "net", *map(id, self.stop_losses)] if with_subject else [])]
        tallies = {
            name: Tally(Moments(math.nan), self.levels, [*self.amounts, *self._marks()], _SEED) for name in names
        }
        for batch in monte_carlo.batches(draw, years, cost, _SEED):
            for name, tally in tallies.items():
                tally.add(batch[name])
            tell("Simulating the tower", tallies["ceded"].years / years)
        if with_subject:
            parts = [sum_of(self.compound, self.kept, self.digits).moments]
            for layer in self.annual:
                parts.append(Mapped(sum_of(self.compound, layer.per_claim, self.digits), layer.uncovered).moments)
            heavy = any(part.variance == math.inf for part in parts)
            _with_mean(tallies["subject"], sum(part.mean for part in parts), heavy)
        return tallies

    def _layer(self, layer: Layer, total: Aggregate, simulated: Tally | None = None) -> LayerFigures:
        tell(f"Layer {layer.name}")
        paid = Mapped(total, layer.annual)
        rate, rate_error = 1.0, 0.0  # the premium received for each unit of initial premium
        for k, price in enumerate(layer.reinstatements):
            used = paid.between(
                layer.annual_deductible + k * layer.limit, layer.annual_deductible + (k + 1) * layer.limit
            )
            rate += price * used.value / (layer.share * layer.limit)
            rate_error += price * used.error / (layer.share * layer.limit)
        premium = Figure(paid.mean.value / rate, paid.mean.error / rate + paid.mean.value * rate_error / rate**2)
        heavy = paid.moments.variance == math.inf
        figures = self._figures(layer.name, _with_mean(simulated, paid.mean.value, heavy) if simulated else paid)
        if layer.stop_loss and self.per_claim:
            figures = replace(figures, warnings=(_INURING, *figures.warnings))
        return LayerFigures(layer, figures, paid.mean, premium, paid.tail(0.0), self._exhausting(layer, total))

    def _exhausting(self, layer: Layer, total: Aggregate) -> Figure:
        if layer.annual_limit < math.inf:
            end = layer.annual_deductible + layer.annual_limit
            beyond = total.tail(end)
            mass = total.mass(end)
            return Figure(beyond.value + mass, 2 * beyond.error) if not math.isnan(mass) else beyond
        if layer.limit == math.inf:
            return UNKNOWN
        through = self.compound.severity.sf((layer.attachment + layer.limit) / TIE**2)
        chance = -float(np.expm1(self.compound.frequency.log_pgf(through)))
        return Figure(chance, 1e-11 * chance)

    def _figures(self, name: str, distribution: Aggregate) -> Figures:
        base = distribution.base if isinstance(distribution, Mapped) else distribution
        joint = "panjer" if self.net_method == "panjer" else "fft"
        method = "monte_carlo" if isinstance(base, Tally) else joint if isinstance(base, JointSum) else "auto"
        return measure(name, method, distribution, self.levels, self.amounts, self.digits)


def _with_mean(tally: Tally, mean: float, heavy: bool = False) -> Tally:
    """Give a simulation its exact mean, with the sample's variance unless that is infinite."""
    tally.moments = Moments(mean, math.inf if heavy or mean == math.inf else tally.sample_moments.variance)
    return tally
