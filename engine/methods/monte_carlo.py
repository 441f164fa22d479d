"""Monte Carlo simulation of a risk's yearly total loss.

`compute` is the method: it draws years until VaR is precise enough, and keeps them in a `Tally`. The years are drawn in
batches on several threads. Each batch has its own random stream and the batches are taken in order, so the number of
threads does not change the result. The solvers that simulate reinsurance and portfolios use the same functions.
"""

from __future__ import annotations

import os
import threading
from collections import deque
from collections.abc import Callable, Generator, Sequence
from concurrent.futures import Future, ThreadPoolExecutor, wait
from contextlib import closing
from dataclasses import dataclass
from typing import TypeVar

import numpy as np

from engine.core.figure import Figure
from engine.core.progress import WAIT_SECONDS, report_progress, stopped_by, watched
from engine.distributions.tally import Tally
from engine.errors import ModelError
from engine.methods.request import Request
from engine.model.census import Census
from engine.model.compound import ClaimSum, Compound
from engine.model.factors import FactorDraws
from engine.model.frequency.mixed import MixedPoisson
from engine.model.inflated import DrawnClaims, Inflated
from engine.model.uncertain.models import Fineness
from engine.model.uncertain.total import UncertainSum
from engine.numerics import Array, limits_allowed, one_thread

Job = TypeVar("Job")
Batch = TypeVar("Batch")

# The claims that are held in memory at a time.
_CLAIMS_AT_ONCE = 2**16
# A batch has about this many claims,
_BATCH_CLAIMS = 2**20
# but no more than this many years.
_BATCH_YEARS = 2**17
# When nothing else is asked for, a simulation has this many years,
_USUAL_YEARS = 10**6
# or as many as have this many claims, if those are fewer.
_USUAL_CLAIMS = 2e8
# The share of that work that goes into a first look, which should take tens of milliseconds.
_FIRST_LOOK_SHARE = 0.005
# The years that a first look may have, though they are more than that share, if they have few claims.
_FIRST_LOOK_YEARS = 20_000
# The most claims that the user may ask for.
_MAX_CLAIMS = 1e12


@dataclass(frozen=True)
class Running:
    """A simulation under way, for the window to show: the years so far, and (level, VaR, ES) for each level."""

    years: int
    levels: tuple[tuple[float, Figure, Figure], ...]


@limits_allowed
def yearly_sums(
    compound: DrawnClaims,
    rng: np.random.Generator,
    years: int,
    terms: Sequence[Callable[[Array], Array]] = (),
    factors: FactorDraws | None = None,
) -> Array:
    """Draw some years, and return a column for each. Row 0 has the total of the year's claims.

    Each of the `terms` is a function of a claim, such as a layer's share of it, and a further row has its total.
    `factors` holds each year's values of the random factors, so risks that are given the same one share them.
    """
    factors = FactorDraws(rng, years) if factors is None else factors
    if isinstance(compound, UncertainSum):
        return _uncertain_sums(compound, rng, years, terms, factors)
    uninflated = compound.base if isinstance(compound, Inflated) else compound
    sums = np.zeros((1 + len(terms), years))
    if isinstance(uninflated, Census):
        for claim_years, claims, counts in uninflated.draw(rng, years):
            report_progress()
            if isinstance(compound, Inflated):
                claims = compound.paid(claims * compound.multiplier(factors[compound.factor][claim_years]))
            rows = [claims, *(term(claims) for term in terms)]
            sums += [np.bincount(claim_years, counts * values, years) for values in rows]
        return sums

    # The claims of all the years form one sequence, which is drawn a chunk at a time.
    frequency = uninflated.collective.frequency
    if isinstance(frequency, MixedPoisson):
        ends = np.cumsum(frequency.sample_given(rng, years, factors))
    else:
        ends = np.cumsum(frequency.sample(rng, years))
    with_claims = np.flatnonzero(np.diff(ends, prepend=0))
    starts = np.append(0, ends[with_claims][:-1])
    for first in range(0, int(ends[-1]), _CLAIMS_AT_ONCE):
        report_progress()
        claims = uninflated.severity.sample(rng, min(_CLAIMS_AT_ONCE, int(ends[-1]) - first))
        low, high = np.searchsorted(starts, first, side="right") - 1, np.searchsorted(starts, first + claims.size)
        chunk_years = with_claims[low:high]
        offsets = np.maximum(starts[low:high] - first, 0)
        if isinstance(compound, Inflated):
            scales = compound.multiplier(factors[compound.factor][chunk_years])
            claims = compound.paid(claims * np.repeat(scales, np.diff(offsets, append=claims.size)))
        for row, values in zip(sums, [claims, *(term(claims) for term in terms)], strict=True):
            row[chunk_years] += np.add.reduceat(values, offsets)
    return sums


def _uncertain_sums(
    compound: UncertainSum,
    rng: np.random.Generator,
    years: int,
    terms: Sequence[Callable[[Array], Array]],
    factors: FactorDraws,
) -> Array:
    """Do as `yearly_sums` does, for claims whose parameters each year takes from one of the points that are tried."""
    models = compound.source.given_factors.ground(Fineness.USUAL).models
    by_point = np.split(rng.permutation(years), np.cumsum(rng.multinomial(years, models.rule.weights))[:-1])
    sums = np.zeros((1 + len(terms), years))
    for chosen, frequency, severity in zip(by_point, models.frequencies, models.severities, strict=True):
        if not chosen.size:
            continue
        claims: ClaimSum | Inflated = Compound(frequency, severity)
        of_years = FactorDraws(rng, chosen.size)
        of_years.update({factor: factors[factor][chosen] for factor in compound.factors})
        if compound.factor:
            claims = Inflated(Compound(frequency, severity), *compound.factor)
        paid = [compound.paid, *(lambda drawn, term=term: term(compound.paid(drawn)) for term in terms)]
        sums[:, chosen] = yearly_sums(claims, rng, chosen.size, paid, of_years)[1:]
    return sums


def batches(
    draw: Callable[[np.random.Generator, int], Batch], years: int, cost: float, seed: int, threads: int | None = None
) -> Generator[Batch, None, None]:
    """Yield `draw(rng, years)` for each batch of years, in order. `cost` is the number of random values in a year."""
    size = int(min(max(_BATCH_CLAIMS / max(cost, 1), 1), _BATCH_YEARS))

    def draw_batch(index: int) -> Batch:
        rng = np.random.Generator(np.random.SFC64(np.random.SeedSequence(seed, spawn_key=(index,))))
        return draw(rng, min(size, years - index * size))

    return in_threads(draw_batch, range(-(-years // size)), threads)


def in_threads(
    work: Callable[[Job], Batch], jobs: Sequence[Job], threads: int | None = None
) -> Generator[Batch, None, None]:
    """Yield the result of each job, in their order. Only a few are done ahead, and closing the generator stops them."""
    threads = threads or min(os.cpu_count() or 1, 8)
    ahead = 2 * threads
    abandoned = threading.Event()

    def stoppable_work(job: Job) -> Batch:
        with stopped_by(abandoned):
            return work(job)

    pending: deque[Future[Batch]] = deque()
    with ThreadPoolExecutor(threads) as pool, one_thread():
        try:
            for index in range(len(jobs) + ahead):
                if index < len(jobs):
                    pending.append(pool.submit(stoppable_work, jobs[index]))
                if index >= ahead:
                    while not wait([pending[0]], WAIT_SECONDS).done:
                        report_progress()  # which raises if the user has cancelled
                    yield pending.popleft().result()
        finally:
            abandoned.set()
            for future in pending:
                future.cancel()


def claims_drawn(compound: DrawnClaims) -> float:
    """Return the number of claims that are drawn in an average year."""
    if isinstance(compound, UncertainSum):
        ground = compound.source.ground(Fineness.OUTLINE)
        return float(ground.weights @ ground.mean_counts)
    return (compound.base if isinstance(compound, Inflated) else compound).collective.frequency.moments.mean


def usual_years(cost: float, is_first_look: bool = False) -> int:
    """Return how many years are simulated when nothing else is asked for, if each takes `cost` random values."""
    share = _FIRST_LOOK_SHARE if is_first_look else 1.0
    affordable = max(share * _USUAL_CLAIMS / max(cost, 1), 200)
    return int(min(affordable, max(share * _USUAL_YEARS, _FIRST_LOOK_YEARS)))


def compute(
    request: Request, simulations: int | None, seed: int, precision: float | None, threads: int | None = None
) -> Tally:
    """Simulate so many years, or until VaR's relative error is down to `precision`, whichever comes first.

    With neither, it goes on to the digits asked for if they are within reach, and otherwise stops at the usual size.
    """
    question = request.question
    parts = [request.model, request.annual] if request.annual else [request.model]
    cost = sum(map(claims_drawn, parts))
    if simulations and simulations * cost > _MAX_CLAIMS:
        raise ModelError(f"would draw {simulations * cost:.3g} claims; the limit is {_MAX_CLAIMS:g}", "simulations")
    max_years = simulations or usual_years(cost) * (100 if precision else 20)
    min_years = min(10_000, usual_years(cost))
    goal = precision or (0.0 if simulations else 10.0**-question.digits)
    tally = Tally(request.moments, question, seed, request.reference.bounds[1])

    def draw(rng: np.random.Generator, years: int) -> Array:
        return sum((yearly_sums(part, rng, years)[0] for part in parts), np.zeros(years))

    samples = batches(draw, max_years, cost, seed, threads)
    with closing(samples):
        for sample in samples:
            tally.add(sample)
            rows = tuple((level, tally.quantile(level), tally.shortfall(level)) for level in question.levels)
            figures = [var for _, var, _ in rows] or [tally.cdf(amount) for amount in question.amounts]
            error = float(np.max([x.error / x.value if x.value else x.error for x in figures], initial=0.0))
            years_needed = tally.years * (error / goal) ** 2 if goal else max_years
            if not simulations and not precision and not years_needed <= max_years:
                years_needed = usual_years(cost)
            if watched():
                share_done = tally.years / max(min(max_years, years_needed), 1)
                report_progress(f"Monte Carlo: {tally.years:,} years", share_done, Running(tally.years, rows))
            if tally.years >= max(years_needed, min_years):
                break
    return tally
