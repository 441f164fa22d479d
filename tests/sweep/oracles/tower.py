"""The sweep's oracle for one risk and its tower of reinsurance: the gross loss, each layer, and what is ceded and kept.

Each claim passes through the policy's terms, and each per-claim layer takes a band of that payment. A layer's annual
terms apply to its total for the year. A stop-loss comes last, and applies to what the others have left.

Where the years can be listed, everything is read from the list. Otherwise each figure that depends on one compound sum
comes from that sum's distribution. The rest depend on several sums at once. For at most two continuous claims they come
from lists of lattice claims, extrapolated in the step, and as a last resort from a simulation.

With C the year's total in a layer of limit L, and D its annual deductible, the i-th reinstatement is of
R_i = min(max(C − D − (i − 1) L, 0), L). At rates r_i the pure premium is the expected loss over 1 + Σ r_i E[R_i] / L.
"""

import math
from contextlib import suppress
from fractions import Fraction
from functools import cached_property, reduce
from operator import add
from typing import NamedTuple

import numpy as np

from tests.sweep.oracles import cells, cumulants, lattice, years
from tests.sweep.oracles.atoms import ROUNDING, Atoms
from tests.sweep.oracles.exact import Exact, common_unit, typed
from tests.sweep.oracles.figures import ONE, ZERO, Oracle, Truth
from tests.sweep.oracles.inputs import Claim, Count
from tests.sweep.oracles.payoff import NOTHING, WHOLE, band, policy
from tests.sweep.oracles.years import OutOfReach

SIMULATED_YEARS = 200_000  # more would tighten a simulation's error bounds, and take longer
SIMULATED_CLAIMS = 600_000  # fewer years are simulated if they would have more claims than this
BATCHES = 8  # twice the furthest of eight batches is about ten standard errors of the whole
UNSEEN = 12  # an event expected this often in a sample is all but sure to be in it
MAX_LISTED_AMOUNTS = 6  # with more claim amounts, the years are listed only if they have two claims at most
PAIR_REFINEMENTS = (1, 2, 4)  # lattice steps to a sub-cell for pairs of claims, doubling as Romberg's rule needs

# Positions in the list that `Tower.outcomes` returns.
LAST_LAYER = -3
CEDED = -2
NET = -1


class Layer:
    """The terms of one layer, read from its dictionary in the study. One with no attachment is a stop-loss.

    `of_claim` is the function that gives the part of a payment in the layer, and `of_year` gives what the layer pays on
    the year's total of those. `deductible` and `cover` are the annual deductible and limit, and `rates` are the prices
    of the reinstatements. The layer is `linear` if it has no annual terms but its share.
    """

    def __init__(self, table):
        self.per_claim = "attachment" in table
        self.limit = table.get("limit")
        self.rates = table.get("reinstatements")
        self.share = typed(table.get("share", 1))
        self.deductible = typed(table.get("annual_deductible", 0))
        self.cover = table.get("annual_limit") if self.rates is None else (len(self.rates) + 1) * typed(self.limit)
        self.of_claim = band(table.get("attachment", 0), self.limit)
        self.of_year = band(self.deductible, self.cover, self.share)
        self.linear = not self.deductible and self.cover is None


class _PairLattices(NamedTuple):
    """Every year of at most two claims, on each of several lattices whose steps halve.

    All corners are multiples of `cell`, and `cell_count` cells hold any year. `tables` has an entry for each lattice,
    coarsest first: the years' outcomes and their probabilities.
    """

    cell: Fraction
    cell_count: int
    tables: list


class Tower:
    """The oracles for a risk, made from its dictionary in the study. `rng` serves if a simulation is needed.

    `gross`, `ceded` and `net` are oracles for the year's loss, and the last two are None if there are no layers. For
    each layer, `sums` has the oracle for the total to which its annual terms apply, and `paid` for what it then pays.
    `listed_years` is the table of every possible year, or None if there are too many.
    """

    def __init__(self, table, rng):
        self.count = Count(table["frequency"])
        self.claim = Claim(table["severity"])
        self.rng = rng
        self.policy = policy(**table.get("policy", {}))
        self.layers = [Layer(layer) for layer in table.get("layer", [])]
        self.listed_years = None
        has_few_years = len(self.claim.atoms) <= MAX_LISTED_AMOUNTS or self.count.largest <= 2
        if has_few_years and not self.claim.density_weight:
            with suppress(OutOfReach):
                self.listed_years = years.listed(self.count, self.claim.amounts, self.claim.probabilities)
        self.gross = self._compound(WHOLE)
        self.sums, self.ceded, self.net = self._reinsured() if self.layers else ([], None, None)
        self.paid = [total.through(layer.of_year) for total, layer in zip(self.sums, self.layers, strict=True)]

    def _compound(self, of_payment, of_year=WHOLE):
        """Return the oracle for the year's sum of a function of each payment. It reaches every knot of `of_year`."""
        payoff = self.policy.then(of_payment)
        if self.listed_years:
            return Oracle(Atoms(self.listed_years.total(payoff), self.listed_years.probabilities))
        if self.claim.density_weight:
            return cells.compound(self.count, self.claim, payoff, reach=of_year.knots[-1])
        payments = payoff.of(self.claim.amounts)
        with suppress(OutOfReach):
            return Oracle(lattice.compound(self.count, payments, self.claim.probabilities))
        return lattice.bracketed(self.count, payments, self.claim.probabilities)

    def outcomes(self, table):
        """Return vectors over a table's years: each layer's total before annual terms, then the ceded and the net."""
        gross = net = table.total(self.policy)
        sums = []
        for layer in self.layers:  # a stop-loss comes last
            sums.append(table.total(self.policy.then(layer.of_claim)) if layer.per_claim else net)
            net -= layer.of_year.of(sums[-1])
        return [*sums, gross - net, net]

    def _reinsured(self):
        """Return the oracles `sums`, `ceded` and `net`, each by the most precise method that serves."""
        if self.listed_years:
            probabilities = self.listed_years.probabilities
            *sums, ceded, net = (Oracle(Atoms(z, probabilities)) for z in self.outcomes(self.listed_years))
            return sums, ceded, net
        last = self.layers[-1]
        per_claim = [layer for layer in self.layers if layer.per_claim]
        sums = [self._compound(layer.of_claim, layer.of_year) for layer in per_claim]
        ceded = net = None
        if all(layer.linear for layer in per_claim):  # then what these layers leave is one compound sum
            taken = reduce(add, (layer.of_claim.then(band(share=layer.share)) for layer in per_claim), NOTHING)
            with suppress(OutOfReach):
                if last.per_claim:  # both are used, or neither
                    net, ceded = map(self._compound, (WHOLE - taken, taken))
                else:
                    sums.append(self._compound(WHOLE - taken, last.of_year))
                    net = sums[-1].through(WHOLE - last.of_year)
        if len(sums) < len(self.layers):
            sums.append(self.joint(LAST_LAYER))
        if len(self.layers) == 1:
            ceded = sums[0].through(last.of_year)
        return sums, ceded or self.joint(CEDED), net or self.joint(NET)

    def joint(self, position):
        """Return the oracle for one of the `outcomes`, where no single compound sum gives it."""
        if not self._pair_lattices:
            return _sample_oracle(self._simulated_outcomes[position])
        cell, cell_count, tables = self._pair_lattices
        laws = [Atoms(outcomes[position], probabilities) for outcomes, probabilities in tables]
        averages = [_tail_averages(law, cell, cell_count) for law in laws]
        moments = [np.array(cumulants.to_moments(law.cumulants)) for law in laws]
        oracle = cells.extrapolated(cell, averages, cumulants.from_moments(cells.romberg(moments).tolist()))
        # The first rival does without the finest lattice, so its cumulants do too.
        oracle.rivals[0].cumulants = cumulants.from_moments(cells.romberg(moments[:-1]).tolist())
        return oracle

    @cached_property
    def _simulated_outcomes(self):
        size = int(min(SIMULATED_YEARS, SIMULATED_CLAIMS / self.count.mean))
        return self.outcomes(years.simulated(self.rng, self.count, self.claim, size))

    @cached_property
    def _pair_lattices(self):
        """The `_PairLattices` of the risk, or None unless it has at most two claims, continuous and limited."""
        if not self.claim.density_weight or self.count.largest > 2 or self.policy.slopes[-1]:
            return None
        if any(layer.share != 1 for layer in self.layers):  # a share would put corners between the cells
            return None
        corners = [self.policy(x) for x in self.claim.atoms + self.claim.corners + self.policy.knots]
        cell = common_unit(corners + [x for layer in self.layers for x in layer.of_claim.knots + layer.of_year.knots])
        cells_per_claim = int(self.policy.values[-1] / cell)
        tables = []
        with suppress(OutOfReach):
            for refinement in reversed(PAIR_REFINEMENTS):  # the finest is the likeliest to be out of reach
                step = cell / (refinement * cells.SUBCELLS)
                steps = cells_per_claim * refinement * cells.SUBCELLS
                tail = cells.step_averages(lambda y: self.claim.tail(self.policy.inverse(y)), step, steps)
                # These are the claims that the policy turns into payments on the lattice.
                claims = Exact.of([self.policy.first_at(k * step) for k in range(steps + 1)])
                table = years.listed(self.count, claims, -np.diff(tail, prepend=1, append=0))
                tables.insert(0, (self.outcomes(table), table.probabilities))
            return _PairLattices(cell, 2 * cells_per_claim + 1, tables)
        return None

    def _exhaustion_probability(self, layer, total):
        """Return the chance that the year uses up the annual limit or, with none, that a claim fills the layer."""
        if layer.cover is not None:
            top = float(layer.deductible + typed(layer.cover))
            return total.tail(top) + total.mass(top)
        if layer.limit:
            fills_layer = self.claim.chance_of_reaching(self.policy.first_at(layer.of_claim.knots[-1]))
            return Truth(1 - self.count.pgf(1.0 - fills_layer), ROUNDING, 1.0)
        return Truth(math.nan, 0.0)

    def _layer_figures(self, layer, total, paid):
        """Return the truths that only a layer has, from its oracles before and after the annual terms."""
        expected_premiums = ONE  # as a multiple of the first premium
        for i, rate in enumerate(layer.rates or []):
            start, end = (total.stop_loss(float(layer.deductible + k * typed(layer.limit))) for k in (i, i + 1))
            expected_premiums += (start - end) * (rate / layer.limit)
        return {
            "premium": paid.moments()["mean"] / expected_premiums,
            "attachment_probability": total.tail(float(layer.deductible)),
            "exhaustion_probability": self._exhaustion_probability(layer, total),
        }

    def figures(self, levels, amounts):
        """Return all the truths, shaped like a risk in the engine's report."""
        gross = self.gross.figures(levels, amounts)
        if not self.layers:
            return gross
        layers = [
            paid.figures(levels, amounts) | self._layer_figures(layer, total, paid)
            for layer, total, paid in zip(self.layers, self.sums, self.paid, strict=True)
        ]
        ceded = self.ceded.figures(levels, amounts)
        net = self.net.figures(levels, amounts)
        # Means add up, which gives a more precise answer where the ceded and the net loss are simulated.
        ceded_mean = sum((layer["mean"] for layer in layers), ZERO)
        for figures, by_addition in ((ceded, ceded_mean), (net, gross["mean"] - ceded_mean)):
            figures["mean"] = min(figures["mean"], by_addition, key=lambda truth: truth.error_bound)
        return gross | {"layers": layers, "ceded": ceded, "net": net}


def _sample_oracle(amounts):
    """Return the oracle of a sample's own distribution, whose error bounds come from the scatter of its batches."""

    def law(sample):
        size = sample.integers.size
        return Atoms(sample, np.full(size, 1 / size), noise=UNSEEN / size, moment_noise=UNSEEN / size)

    return Oracle(law(amounts), *(law(amounts[k::BATCHES]) for k in range(BATCHES)))


def _tail_averages(law, cell, cell_count):
    """Return the average of a distribution's tail over each sub-cell, as differences of its stop-loss premiums."""
    stop_losses = [law.stop_loss(float(k * cell / cells.SUBCELLS)) for k in range(cell_count * cells.SUBCELLS + 1)]
    return -np.diff(stop_losses) * cells.SUBCELLS / float(cell)
