"""A total under any correlation matrix, from scrambled Sobol' points that are steered into its tail.

A bad year comes from one risk that is far out, or from all of them together. Each of those is a direction among the
normal or t scores, and gets a share of the points: their first coordinate runs along it, moved out to where
VaR is, and the others lie across it. A year is weighted by all the directions that could have drawn it (Veach and
Guibas, 1995), and one share is not shifted at all, so that no weight is large. Short trials place them.

Each risk's part beyond VaR is taken from its own distribution, so ES holds with any tail.
"""

from __future__ import annotations

import math
from dataclasses import replace
from typing import NamedTuple

import numpy as np
from scipy import special

from engine.core.figure import Figure
from engine.core.progress import tell
from engine.distributions.quantile_table import EXTREME
from engine.distributions.question import Question
from engine.distributions.replicates import ReplicatedSample
from engine.distributions.summary import roughness
from engine.methods.monte_carlo import in_threads
from engine.model.dependence import Dependence
from engine.numerics import Array, limits_allowed
from engine.numerics.lookup import Lookup
from engine.numerics.sobol import Sobol
from engine.solvers.one_correlation.states import chi, t_scores
from engine.solvers.sampling.ranked import Ranked, Sum
from engine.solvers.sampling.tail_years import TailYears

_SCRAMBLES, _QUICK_SCRAMBLES = 24, 12
_BITS, _QUICK_BITS, _TRIAL_BITS, _TRIALS = 14, 10, 13, 3  # of the number of points in a block; and trials
_BLOCK_VALUES, _FEWEST_BITS = 2**18, 8  # risks times points in a block at most, which keeps it in the processor's cache
_VALUES, _PATIENCE = 2**25, 8  # risks times years at most, a second or two; and times that for digits that are typed
_CHEAP = 3  # so small a part of those is spent anyway, for the contributions and the plots
_HURRIED = 1e-4  # of the chance past VaR: as far as tables go if less than the usual accuracy is enough
_MOST_DIRECTIONS, _LEAST_SHARE = 64, 0.004  # and what each gets at least
_UNSOUGHT = 1e-6  # of the years past VaR: a risk that makes fewer alone gets no direction, and they count as error
_UNSHIFTED = 0.1  # of the points
_ROUND = 1.5  # times the chance past VaR, and over it: the years in a trial to which the points are moved
_EAGER = 1.5  # the power of their weights there: between following the tail, and following its variance
# Along a direction the points are logistic: a little further out than those years, with their sd, and never so narrow
# that the weights grow towards ES.
_OUT, _WIDTH, _NARROWEST = 0.15, 0.55, 0.25
_SCORE_ERROR = 1e-6  # of a score that a weight rests on, far below what the points can tell
_SCORES = np.linspace(-9, 9, 2**13 + 1)  # between which a t or chi-square score is read by straight lines


class _Block(NamedTuple):
    """Weighted years: their totals, each row's amount, their uncorrelated scores, and each direction's part in them."""

    values: Array
    weights: Array
    rows: Array
    scores: Array
    reached: Array
    densities: Array


@limits_allowed
def sample(whole: Sum, dependence: Dependence, question: Question) -> tuple[ReplicatedSample, list[list[Figure]]]:
    """The total; and unless it is a ceded one, each risk's contribution to its ES at each level."""
    quick, risks, levels = question.effort.is_first_look, len(whole.losses), question.some_levels
    extreme = max(EXTREME, _HURRIED * (1 - question.level) * question.effort.is_hurried)
    ranked = Ranked(whole, dependence.dof, question, extreme)
    years = _Steered(whole, ranked, dependence, _with_losses(levels, ranked.tails(0.0)))
    tail = TailYears(levels, whole.slopes)
    for trial in range(1 if quick else _TRIALS):
        years.aim(trial, _QUICK_BITS + 1 if quick else _TRIAL_BITS)
    bits = max(min(_QUICK_BITS if quick else _BITS, (_BLOCK_VALUES // risks).bit_length() - 1), _FEWEST_BITS)
    count = _QUICK_SCRAMBLES if quick else _SCRAMBLES
    points = [Sobol(np.random.default_rng([dependence.seed, k]), years.coordinates, bits) for k in range(count)]
    first = [years.draw(points[0], block)[:2] for block in range(1 if quick else 2 ** (_BITS - bits))]
    usual, far = (float(ranked.blurs[level].sum()) for level in (min(levels), max(levels)))
    doubt = usual, max(far - usual, 0.0) / (years.highest or 1.0), extreme * risks * bool(far) + years.unsought
    values, weights = np.concatenate(first, axis=1)
    # Amounts cancel only where a stop-loss takes its deductible off. Any other total keeps even its smallest parts.
    cancelling = max(whole.covered.corners)
    found = ReplicatedSample(
        values, weights, count, (0.0, whole.top), years.highest / 10, cancelling, doubt, Figure(0.0)
    )
    sums = np.zeros((count, 2 + risks * (not whole.nets)))

    @limits_allowed
    def block(job: tuple[int, int]) -> tuple[Array, Array, _Block]:
        drawn = years.draw(points[job[0]], job[1])
        squares = np.append(whole.squares(drawn.rows) @ drawn.weights, drawn.weights.sum())
        return found.binned(drawn.values, drawn.weights), squares, drawn

    most, done = _VALUES * (_PATIENCE if question.effort.patient else 1) // (len(whole.rows) * count << bits), 0
    goal = min(question.effort.enough, 10.0**-question.digits if question.effort.patient else 1)

    def worth_more() -> bool:
        cheap = not question.effort.is_hurried and 2 * done * (len(whole.rows) * count << bits) <= _VALUES / _CHEAP
        return not quick and 2 * done <= most and (cheap or roughness([found], replace(question, amounts=())) > goal)

    while not done or worth_more():
        jobs = [(k, number) for number in range(done, max(2 * done, 1)) for k in range(count)]
        for step, (binned, squares, drawn) in enumerate(in_threads(block, jobs)):
            found.add(jobs[step][0], binned, 2**bits)
            tail.add(jobs[step][0], *drawn[:3])
            sums[jobs[step][0]] += squares
            tell("Sampling the copula", (done * count + step + 1) / (done * count + len(jobs)))
        means = sums[:, :-1] / sums[:, -1:]
        found.moments = whole.moments(means[:, :-1].mean(axis=0), found.average(means[:, -1]))
        if not done:
            premiums = [
                row.stop_loss(tail.cap).times(slope) for row, slope in zip(whole.rows, whole.slopes, strict=True)
            ]
        if found.moments.mean < math.inf:
            found.beyond, found.controls = sum(premiums, Figure(0.0)), -tail.excess
        done = max(2 * done, 1)
    return found, [
        [
            x + Figure(0.0, blur)
            for x, blur in zip(tail.shares(found, p, premiums, ranked.amounts), ranked.blurs[p], strict=True)
        ]
        for p in question.levels * (not whole.nets)
    ]


def _with_losses(levels: tuple[float, ...], chances_of_loss: Array) -> tuple[float, ...]:
    """Return the levels to steer towards. One at which VaR must be zero is raised into the years with a loss."""
    among_losses = 1 - max(float(chances_of_loss.max()) / 2, EXTREME)
    return tuple(max(level, among_losses) if 1 - level >= chances_of_loss.sum() else level for level in levels)


class _Steered:
    """Weighted years. `highest` is roughly VaR at the highest level, once there has been a trial.

    `unsought` is the chance of years past a VaR that no direction leads to.
    """

    def __init__(self, whole: Sum, ranked: Ranked, dependence: Dependence, levels: tuple[float, ...]) -> None:
        self._whole, self._ranked, self._levels, self._seed = whole, ranked, levels, dependence.seed
        risks, self._dof, self.highest = len(whole.losses), dependence.dof, 0.0
        sizes = ranked.sizes.reshape(-1, risks).sum(axis=0)
        sizes, order = sizes / (sizes.max() or 1.0) + 1e-9, np.argsort(-sizes, kind="stable")
        self._root = dependence.factor(risks)[:, order]  # the largest risks get the best coordinates
        self.unsought, scores = 0.0, special.ndtri(levels)
        places = np.tile([[scores.mean()], [scores.std() + 1]], risks + 1)
        self._steer(sizes @ self._root, np.append(sizes.sum(), sizes), places, np.ones(risks, dtype=bool))
        self.coordinates = risks + (self._dof is not None)
        if self._dof is not None:
            t = np.arcsinh(t_scores(self._dof, _SCORES))
            self._to_t = Lookup(_SCORES, t, t.size - 1, math.inf)
            self._to_normal = Lookup(t, _SCORES, 8 * t.size, _SCORE_ERROR)
            self._log_chi = Lookup(_SCORES, np.log(chi(self._dof + 1, _SCORES)), t.size - 1, math.inf)

    def draw(self, points: Sobol, block: int) -> _Block:
        first, ends = points.coordinate(0, block), np.cumsum(self._shares)
        chosen = np.minimum(np.searchsorted(ends, first), ends.size - 1)
        even = np.clip((ends[chosen] - first) / self._shares[chosen], 1e-16, 1 - 1e-16)
        centres, scales = self._centres[chosen - 1], self._scales[chosen - 1]
        along = np.where(chosen, centres - scales * special.logit(even), special.ndtri(even))
        free = np.empty((self.coordinates, points.size))
        for k in range(1, self.coordinates):
            special.ndtri(points.coordinate(k, block), out=free[k])
        if self._dof is not None:  # given one t score, the others are t with a degree more and a wider scale
            along, roots, free = np.sinh(self._to_t(along)), np.exp(self._log_chi(free[1])), free[1:]
            free[1:] *= np.sqrt((self._dof + along * along) / (self._dof + 1)) / roots
        free[0], mirrors = along, self._mirrors[:, chosen]
        free -= mirrors * (2 * np.einsum("ij,ij->j", mirrors, free))
        reached = self._directions @ free
        reached = reached if self._dof is None else self._to_normal(np.arcsinh(reached.ravel())).reshape(reached.shape)
        # Each direction's density over the true one: a logistic over a normal.
        logistic = np.cosh((reached - self._centres[:, None]) / (2 * self._scales[:, None])) ** -2
        densities = logistic * np.exp(np.minimum(reached * reached / 2, 100))
        densities *= (self._shares[1:] * math.sqrt(2 * math.pi) / (4 * self._scales))[:, None]
        weights, rows = 1 / (_UNSHIFTED + densities.sum(axis=0)), self._ranked.rows(self._root @ free)
        return _Block(self._whole.value(rows), weights, rows, free, reached, densities)

    def aim(self, trial: int, bits: int) -> None:
        """Move the points to the years round each VaR."""
        points = Sobol(np.random.default_rng([self._seed, _SCRAMBLES + trial]), self.coordinates, bits)
        values, weights, _, scores, reached, densities = self.draw(points, 0)
        order = np.argsort(-values, kind="stable")
        passed, wanted = np.cumsum(weights[order]) / weights.sum(), np.zeros(values.size)

        def amount(chance: float) -> float:
            return float(values[order[min(int(np.searchsorted(passed, chance)), values.size - 1)]])

        # For all together and then for each risk: the weight of its years, and their sums of its score and the square.
        sums, risks = np.zeros((3, len(self._root) + 1)), len(self._root)
        for chance in 1 - np.array(self._levels):
            near = (weights * ((values >= amount(chance * _ROUND)) & (values <= amount(chance / _ROUND)))) ** _EAGER
            wanted += near / near.sum()
            # A trial can miss the years that a small risk with a heavy tail makes alone, but its own table has them.
            alone = self._ranked.tails(amount(chance)).reshape(-1, risks).max(axis=0)
            sums[:, 1:] += (
                np.minimum(alone / chance, 1) * (-special.ndtri(alone.clip(1e-16, 0.5))) ** np.arange(3)[:, None]
            )
        sought, blame = sums[0, 1:] > _UNSOUGHT, densities * weights * wanted + 1e-300
        self.unsought = float(sums[0, 1:] @ ~sought) * (1 - max(self._levels))
        sums[:, self._steered] += (blame * reached ** np.arange(3)[:, None, None]).sum(axis=2)
        shares, centres = sums[0], sums[1] / (sums[0] + 1e-300)
        spreads = np.sqrt(np.maximum(sums[2] / (shares + 1e-300) - centres**2, 0))
        together = (scores / np.linalg.norm(scores, axis=0)) @ (blame[0] / blame[0].sum())
        self._steer(together, shares, np.array([centres, spreads]), sought | (shares[1:] > _LEAST_SHARE * shares.sum()))
        self.highest = amount(1 - max(self._levels))

    def _steer(self, together: Array, shares: Array, places: Array, sought: Array) -> None:
        """The plain share goes along the direction of all the risks `together` too. For that and then for each risk,
        `places` has the mean and the sd of the years that are wanted."""
        largest = np.argsort(-shares[1:] * sought, kind="stable")[: min(int(sought.sum()), _MOST_DIRECTIONS)]
        self._steered = kept = np.append(0, 1 + largest)
        shares, directions = shares[kept] + _LEAST_SHARE * shares.sum(), np.vstack([together, self._root[largest]])
        self._directions = directions / np.linalg.norm(directions, axis=1, keepdims=True)
        self._shares = np.append(_UNSHIFTED, (1 - _UNSHIFTED) * shares / shares.sum())
        self._centres, self._scales = places[0, kept] + _OUT, np.maximum(_WIDTH * places[1, kept], _NARROWEST)
        # The reflection in each of these takes the first coordinate onto a direction.
        mirrors = np.eye(1, directions.shape[1]) - self._directions[[0, *range(len(directions))]]
        self._mirrors = (mirrors / (np.linalg.norm(mirrors, axis=1, keepdims=True) + 1e-300)).T
