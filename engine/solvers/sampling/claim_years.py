"""A result of a tower from scrambled Sobol' points, where no transform serves.

The points are fixed, so the same study gives the same figures, and a change of terms moves them smoothly. Each
coordinate is raised to a power and weighted, which crowds the years into the tail; two small trials choose the powers.
The error is the spread between independent scrambles, and the points are doubled until it is small enough.

The result is a total L of the claims, whose moments are exact, plus a bounded rest. Only the rest is sampled for the
moments. Claims are cut off far out, and what that takes from L is added back to ES, so any tail will do.
"""

from __future__ import annotations

import math
from collections.abc import Callable, Iterator, Sequence

import numpy as np
from scipy import special

from engine.core.figure import Figure
from engine.core.progress import tell
from engine.distributions.mapped import Mapped
from engine.distributions.question import Question
from engine.distributions.replicates import ReplicatedSample
from engine.distributions.summary import roughness
from engine.methods import monte_carlo
from engine.model.census import Census
from engine.model.inflated import Inflated
from engine.model.moments import Moments
from engine.numerics import Array, limits_allowed
from engine.numerics.lookup import Lookup
from engine.numerics.piecewise import Ramp
from engine.numerics.sobol import Sobol
from engine.solvers.sampling.large_claims import LARGE_ERROR
from engine.solvers.sampling.large_lives import LargeLives
from engine.solvers.sampling.outcome import Outcome, needs
from engine.solvers.sampling.strata import Strata
from engine.solvers.tower.form import ClaimTotals

_SEED = 1
_SCRAMBLES, _QUICK_SCRAMBLES = 32, 12
_BITS, _QUICK_BITS, _TRIAL_BITS = 15, 11, 13  # of the number of points in a block
_BLOCKS, _PATIENT_BLOCKS = 8, 32  # of each scramble at most: a few seconds, and some tens for digits asked for
_USUAL_COORDINATES = 64  # with more, there are so many times fewer points
_STRONGEST, _POWER_STEP = 4.0, 0.5  # the step keeps the powers from following every change of terms
_FAR = 1e-7  # of the years past the highest level: those whose largest claim is cut off
_SCORES = np.linspace(-7.9, 7.9, 2**13 + 1)  # between which a factor is read by straight lines

# Some parts of a result, and what is told each block's scramble, results, weights and rows of those parts.
Watch = tuple[Sequence[Outcome], Callable[[int, Array, Array, Array], None]]


@limits_allowed
def sample(outcome: Outcome, question: Question, views: Sequence[Ramp], watch: Watch | None = None) -> ReplicatedSample:
    """It works until the `views`, which are functions of the result, have their digits."""
    quick, far = question.effort.is_first_look, _FAR * min(1 - question.level, 0.01)
    years = _Weighted(outcome, far, watch[0] if watch else ())
    for trial in range(1 if quick else 2):
        years.aim(question, trial, _TRIAL_BITS - 2 * quick)
    bits = max((_QUICK_BITS if quick else _BITS) - (years.coordinates // _USUAL_COORDINATES).bit_length(), 6)
    count = _QUICK_SCRAMBLES if quick else _SCRAMBLES
    points = [Sobol(np.random.default_rng([_SEED, k]), years.coordinates, bits) for k in range(count)]
    values, weights, rest, *_ = years.draw(points[0], 0)
    found = ReplicatedSample(
        values, weights, count, outcome.bounds, years.scale, years.scale, years.doubt, years.beyond
    )
    centre, sums = float(weights @ rest / weights.sum()), np.zeros((count, 3))

    @limits_allowed
    def block(job: tuple[int, int]) -> tuple[Array, Array, tuple[Array, Array, Array]]:
        values, weights, rest, straight, rows = years.draw(points[job[0]], job[1])
        rest -= centre
        spread = rest * (2 * (straight - outcome.heavy.mean) + rest)
        moments = np.array([weights.sum(), weights @ rest, weights @ spread])
        return found.binned(values, weights), moments, (values, weights, rows)

    done, mapped = 0, list[Mapped]()
    while not done or (not quick and _worth_more(roughness(mapped, question), done, question)):
        jobs = [(k, number) for number in range(done, max(2 * done, 1)) for k in range(count)]
        for step, (binned, moments, drawn) in enumerate(monte_carlo.in_threads(block, jobs)):
            found.add(jobs[step][0], binned, 2**bits)
            sums[jobs[step][0]] += moments
            if watch:
                watch[1](jobs[step][0], *drawn)
            tell("Sampling the tower", (done * count + step + 1) / (done * count + len(jobs)))
        done, mapped = max(2 * done, 1), [Mapped(found, view) for view in views]
        found.moments = _moments(outcome, found, centre, sums[:, 1:] / sums[:, :1])
    return found


def _worth_more(roughness: float, blocks: int, question: Question) -> bool:
    """Digits that were asked for are pursued for longer, if they are within reach."""
    goal = 10.0**-question.digits if question.effort.patient else question.effort.enough
    within_reach = question.effort.patient and roughness * math.sqrt(blocks / _PATIENT_BLOCKS) < goal
    return roughness > goal and (within_reach or (roughness > question.effort.enough and blocks < _BLOCKS))


def _moments(outcome: Outcome, found: ReplicatedSample, centre: float, each: Array) -> Moments:
    """Var = Var L + E[2 (L - EL) b + b^2] - (E b)^2, for the rest b less its centre."""
    heavy, (rest, spread) = outcome.heavy, map(found.average, each.T)
    blur = found.blur(heavy.mean if heavy.mean < math.inf else 0.0)
    mean = outcome.mean or Figure(max(heavy.mean + centre + rest.value, 0.0), heavy.errors[0] + rest.error + blur)
    if heavy.variance == math.inf:
        return Moments.of(mean.value, math.inf, errors=[mean.error])
    variance = heavy.variance + spread.value - rest.value**2
    unseen = outcome.gap * (4 * found.beyond.value + outcome.gap * found.unseen)
    error = heavy.errors[1] + spread.error + (2 * abs(rest.value) + rest.error) * rest.error + unseen
    return Moments.of(mean.value, variance, errors=[mean.error, error + 2 * blur * math.sqrt(max(variance, 0.0))])


class _Weighted:
    """Weighted years of one result."""

    def __init__(self, outcome: Outcome, far: float, parts: Sequence[Outcome]) -> None:
        self._outcome, self._parts, asked = outcome, parts, needs([outcome])
        self._risks = {
            sums: LargeLives(sums.claims, ramps) if isinstance(sums.claims, Census) else Strata(sums.claims, ramps, far)
            for sums, ramps in asked.items()
        }
        factors = dict.fromkeys(factor for risk in self._risks.values() for factor in risk.factors)
        self._factors = {x: Lookup(_SCORES, np.log(x.at(_SCORES)), _SCORES.size - 1, math.inf) for x in factors}
        least = [np.ones(len(factors)), *(risk.least_powers for risk in self._risks.values())]
        self._powers = self._least = np.concatenate(least)
        self.coordinates = self._least.size
        self.scale = sum(x.median_claim * (1 + x.claims) for x in (sums.claims.usual for sums in asked) if x.claims)
        smooth = any(isinstance(sums.claims, Inflated) or sums.claims.severity.pieces for sums in asked)
        cut_off = smooth or any(risk.cuts_claims for risk in self._risks.values())
        self.doubt = (
            sum(risk.blur for risk in self._risks.values()),
            LARGE_ERROR if smooth else 0.0,
            outcome.untabled_chance + (far * len(asked) if cut_off else 0.0),
        )
        cut = (self._risks[sums].cut_off(ramp) for sums, ramp in outcome.linear.items())
        self.beyond = Figure(sum(cut), 2 * outcome.gap * self.doubt[2])

    @limits_allowed
    def draw(self, points: Sobol, block: int, logs: list[Array] | None = None) -> tuple[Array, ...]:
        """The result, the weight, the rest, L and the parts. `logs` is given the logarithm of each coordinate."""
        weights = np.ones(points.size)

        def uniforms() -> Iterator[Array]:
            for index, power in enumerate(self._powers):
                even = raised = points.coordinate(index, block)
                if power > 1:
                    raised = even**power
                    weights[:] *= power * raised / even
                if logs is not None:
                    logs.append(np.log(raised))
                yield raised

        coordinates, rng, outcome = uniforms(), points.generator(block), self._outcome
        factors = {x: np.exp(table(-special.ndtri(next(coordinates)))) for x, table in self._factors.items()}
        totals = {sums: risk.draw(coordinates, rng, factors) for sums, risk in self._risks.items()}

        def total(sums: ClaimTotals, ramp: Ramp) -> Array:
            return totals[sums][ramp]

        values, straight = np.clip(outcome.value(total, Ramp.in_binary), *outcome.bounds), outcome.straight(total)
        rows = np.array([part.value(total, Ramp.in_binary) for part in self._parts])
        return values, weights, np.clip(values - straight, -outcome.gap, outcome.gap), straight, rows

    def aim(self, question: Question, trial: int, bits: int) -> None:
        """A coordinate's power is the mean of minus its logarithm in the years that matter, by cross-entropy."""
        logs: list[Array] = []
        points = Sobol(np.random.default_rng([_SEED, _SCRAMBLES + trial]), self.coordinates, bits)
        values, weights, *_ = self.draw(points, 0, logs)
        order = np.argsort(-values, kind="stable")
        levels, passed = question.some_levels, np.cumsum(weights[order]) / weights.sum()
        wanted = np.zeros(values.size)
        for level in levels:
            count = max(int(np.searchsorted(passed, 1 - level)), values.size // 50)  # enough to average over
            worst = weights * (values >= values[order[min(count, values.size - 1)]])
            wanted += worst / worst.sum() / len(levels)
        powers = np.array([-(log @ wanted) for log in logs])
        self._powers = np.clip(
            _POWER_STEP * np.floor(powers / _POWER_STEP + 0.25), self._least, np.maximum(self._least, _STRONGEST)
        )
