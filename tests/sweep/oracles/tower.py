"""A risk's gross loss, its layers, and what is ceded and kept.

With C the year's total in a layer of limit L, and D its annual deductible, the i-th reinstatement is of
R_i = min(max(C − D − (i − 1) L, 0), L). At rates r_i the pure premium is the expected loss over 1 + Σ r_i E[R_i] / L.

Where the years can be listed, everything is read from the list. Otherwise each figure that depends on one compound sum
comes from that sum's law. The rest depend on several sums at once. For at most two continuous claims they come from
lists of lattice claims, extrapolated in the step, and as a last resort from a simulation.
"""

import math
from contextlib import suppress
from functools import cached_property, reduce
from operator import add

import numpy as np

from tests.sweep.oracles import cells, cumulants, lattice, years
from tests.sweep.oracles.atoms import ROUNDING, Atoms
from tests.sweep.oracles.exact import Exact, common_unit, typed
from tests.sweep.oracles.figures import ONE, ZERO, Oracle, Truth
from tests.sweep.oracles.inputs import Claim, Count
from tests.sweep.oracles.payoff import NOTHING, WHOLE, band, policy
from tests.sweep.oracles.years import OutOfReach

SIMULATED_YEARS, SIMULATED_CLAIMS = 200_000, 600_000  # whichever comes first
BATCHES = 8  # twice the furthest of eight batches is about ten standard errors of the whole
UNSEEN = 12  # an event expected this often in a sample is all but sure to be in it
MOST_LISTED_AMOUNTS = 6
PAIR_REFINEMENTS = (1, 2, 4)


class Layer:
    def __init__(self, table):
        self.per_claim = "attachment" in table
        self.limit, self.rates = table.get("limit"), table.get("reinstatements")
        self.share, self.deductible = typed(table.get("share", 1)), typed(table.get("annual_deductible", 0))
        self.cover = table.get("annual_limit") if self.rates is None else (len(self.rates) + 1) * typed(self.limit)
        self.of_claim = band(table.get("attachment", 0), self.limit)
        self.of_year = band(self.deductible, self.cover, self.share)
        self.linear = not self.deductible and self.cover is None


class Tower:
    def __init__(self, table, rng):
        self.count, self.claim, self.rng = Count(table["frequency"]), Claim(table["severity"]), rng
        self.policy = policy(**table.get("policy", {}))
        self.layers = [Layer(layer) for layer in table.get("layer", [])]
        self.list = None
        if not self.claim.weight and (len(self.claim.atoms) <= MOST_LISTED_AMOUNTS or self.count.most <= 2):
            with suppress(OutOfReach):
                self.list = years.listed(self.count, self.claim.amounts, self.claim.probabilities)
        self.gross = self._compound(WHOLE)
        self.sums, self.ceded, self.net = self._reinsured() if self.layers else ([], None, None)
        self.paid = [total.through(layer.of_year) for total, layer in zip(self.sums, self.layers, strict=True)]

    def _compound(self, of_payment, of_year=WHOLE):
        payoff = self.policy.then(of_payment)
        if self.list:
            return Oracle(Atoms(self.list.total(payoff), self.list.probabilities))
        if self.claim.weight:
            return cells.compound(self.count, self.claim, payoff, reach=of_year.knots[-1])
        model = self.count, payoff.of(self.claim.amounts), self.claim.probabilities
        with suppress(OutOfReach):
            return Oracle(lattice.compound(*model))
        return lattice.bracketed(*model)

    def outcomes(self, table):
        """Year by year: the sum to which each layer's annual terms apply, then the ceded total and the net."""
        gross = net = table.total(self.policy)
        sums = []
        for layer in self.layers:  # a stop-loss comes last
            sums.append(table.total(self.policy.then(layer.of_claim)) if layer.per_claim else net)
            net -= layer.of_year.of(sums[-1])
        return [*sums, gross - net, net]

    def _reinsured(self):
        if self.list:
            *sums, ceded, net = (Oracle(Atoms(z, self.list.probabilities)) for z in self.outcomes(self.list))
            return sums, ceded, net
        *_, last = self.layers
        per_claim = [layer for layer in self.layers if layer.per_claim]
        linear = all(layer.linear for layer in per_claim)
        taken = reduce(add, (layer.of_claim.then(band(share=layer.share)) for layer in per_claim), NOTHING)
        sums, ceded, net = [self._compound(layer.of_claim, layer.of_year) for layer in per_claim], None, None
        with suppress(OutOfReach):
            if linear and last.per_claim:
                net, ceded = self._compound(WHOLE - taken), self._compound(taken)
            elif linear:
                sums.append(self._compound(WHOLE - taken, last.of_year))
                net = sums[-1].through(WHOLE - last.of_year)
        if len(sums) < len(self.layers):
            sums.append(self.joint(-3))
        if len(self.layers) == 1:
            ceded = sums[0].through(last.of_year)
        return sums, ceded or self.joint(-2), net or self.joint(-1)

    def joint(self, column):
        """The law of one of the `outcomes`, where no single compound sum gives it."""
        if self._pairs:
            cell, size, tables = self._pairs
            rows = [_averages_and_moments(outcomes[column], p, cell, size) for outcomes, p in tables]
            known = [cumulants.from_moments(cells.romberg([m for _, m in some]).tolist()) for some in (rows, rows[:-1])]
            oracle = cells.extrapolated(cell, [averages for averages, _ in rows], known[0])
            oracle.rivals[0].cumulants = known[1]
            return oracle
        return sampled(self._sample[column])

    @cached_property
    def _sample(self):
        size = int(min(SIMULATED_YEARS, SIMULATED_CLAIMS / self.count.mean))
        return self.outcomes(years.simulated(self.rng, self.count, self.claim, size))

    @cached_property
    def _pairs(self):
        """The cell, how many of them hold a year, and the outcomes on each lattice; None if that will not serve."""
        if not self.claim.weight or self.count.most > 2 or self.policy.slopes[-1]:
            return None
        if any(layer.share != 1 for layer in self.layers):  # a share would put corners between the cells
            return None
        corners = [self.policy(x) for x in self.claim.atoms + self.claim.corners + self.policy.knots]
        cell = common_unit(corners + [x for layer in self.layers for x in layer.of_claim.knots + layer.of_year.knots])
        size, tables = int(self.policy.values[-1] / cell), []
        with suppress(OutOfReach):
            for n in reversed(PAIR_REFINEMENTS):
                step, steps = cell / (n * cells.SUBCELLS), size * n * cells.SUBCELLS
                tail = cells.step_averages(lambda y: self.claim.tail(self.policy.inverse(y)), step, steps)
                # Claims that the policy turns into payments on the lattice.
                claims = Exact.of([self.policy.first_at(k * step) for k in range(steps + 1)])
                table = years.listed(self.count, claims, -np.diff(tail, prepend=1, append=0))
                tables.insert(0, (self.outcomes(table), table.probabilities))
            return cell, 2 * size + 1, tables
        return None

    def _layer_figures(self, layer, total, paid):
        mean, exhausted = paid.moments()["mean"], Truth(math.nan, 0.0)
        if layer.cover is not None:
            top = float(layer.deductible + typed(layer.cover))
            exhausted = total.tail(top) + total.mass(top)
        elif layer.limit:
            through = self.claim.chance_of_reaching(self.policy.first_at(layer.of_claim.knots[-1]))
            exhausted = Truth(1 - self.count.pgf(1.0 - through), ROUNDING, 1.0)
        premiums = ONE
        for i, rate in enumerate(layer.rates or []):
            start, end = (total.stop_loss(float(layer.deductible + k * typed(layer.limit))) for k in (i, i + 1))
            premiums += (start - end) * (rate / layer.limit)
        attached = total.tail(float(layer.deductible))
        return {"premium": mean / premiums, "attachment_probability": attached, "exhaustion_probability": exhausted}

    def figures(self, levels, amounts):
        gross = self.gross.figures(levels, amounts)
        if not self.layers:
            return gross
        layers = [
            paid.figures(levels, amounts) | self._layer_figures(layer, total, paid)
            for layer, total, paid in zip(self.layers, self.sums, self.paid, strict=True)
        ]
        ceded, net = self.ceded.figures(levels, amounts), self.net.figures(levels, amounts)
        mean = sum((layer["mean"] for layer in layers), ZERO)  # means add up, even where the laws are simulated
        for figures, added in ((ceded, mean), (net, gross["mean"] - mean)):
            figures["mean"] = min(figures["mean"], added, key=lambda truth: truth.doubt)
        return gross | {"layers": layers, "ceded": ceded, "net": net}


def sampled(amounts):
    """The law of a sample, with its batches as rivals."""

    def law(part):
        size = part.integers.size
        return Atoms(part, np.full(size, 1 / size), UNSEEN / size, UNSEEN / size)

    return Oracle(law(amounts), *(law(amounts[k::BATCHES]) for k in range(BATCHES)))


def _averages_and_moments(amounts, p, cell, size):
    law = Atoms(amounts, p)
    stop_losses = [law.stop_loss(float(k * cell / cells.SUBCELLS)) for k in range(size * cells.SUBCELLS + 1)]
    return -np.diff(stop_losses) * cells.SUBCELLS / float(cell), np.array(cumulants.to_moments(law.cumulants))
