"""Monte Carlo simulation. Each batch of years has its own random stream, so threads do not change the result."""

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
from engine.core.progress import Progress, tell, watched, watching
from engine.distributions.tally import Tally
from engine.errors import ModelError
from engine.methods.request import Request
from engine.model.census import Census
from engine.model.factors import FactorDraws
from engine.model.frequency.mixed import MixedPoisson
from engine.model.inflated import AnyCompound, Inflated
from engine.numerics import Array, limits_allowed, one_thread

Job = TypeVar("Job")
Batch = TypeVar("Batch")

_CLAIMS_AT_ONCE = 2**16
_BATCH_CLAIMS = 2**20
_USUAL_YEARS, _USUAL_CLAIMS = 10**6, 2e8
_QUICK_SHARE, _QUICK_YEARS = 0.005, 20_000  # a first look takes tens of milliseconds
MAX_CLAIMS = 1e12


@dataclass(frozen=True)
class Running:
    """The estimates so far: (level, VaR, ES) for each level."""

    years: int
    levels: tuple[tuple[float, Figure, Figure], ...]


class _Abandoned(Exception):
    """Ends a batch whose result is no longer wanted."""


@limits_allowed
def yearly_sums(
    compound: AnyCompound,
    rng: np.random.Generator,
    years: int,
    terms: Sequence[Callable[[Array], Array]] = (),
    factors: FactorDraws | None = None,
) -> Array:
    """Row 0: each year's total. Further rows: each year's total of a function of the claims.

    Risks that are given the same `factors` share them.
    """
    factors = FactorDraws(rng, years) if factors is None else factors
    ground = compound.base if isinstance(compound, Inflated) else compound
    if isinstance(ground, Census):
        sums = np.zeros((1 + len(terms), years))
        for chosen, claims, counts in ground.draw(rng, years):
            tell()
            if isinstance(compound, Inflated):
                claims = compound.paid(claims * compound.multiplier(factors[compound.factor][chosen]))
            sums += [np.bincount(chosen, counts * x, years) for x in (claims, *(term(claims) for term in terms))]
        return sums
    count = ground.collective.frequency
    ends = np.cumsum(
        count.sample_given(rng, years, factors) if isinstance(count, MixedPoisson) else count.sample(rng, years)
    )
    active = np.flatnonzero(np.diff(ends, prepend=0))
    starts = np.append(0, ends[active][:-1])
    sums = np.zeros((1 + len(terms), years))
    for first in range(0, int(ends[-1]), _CLAIMS_AT_ONCE):
        tell()
        claims = ground.severity.sample(rng, min(_CLAIMS_AT_ONCE, int(ends[-1]) - first))
        low, high = np.searchsorted(starts, first, side="right") - 1, np.searchsorted(starts, first + claims.size)
        offsets = np.maximum(starts[low:high] - first, 0)
        if isinstance(compound, Inflated):
            scales = compound.multiplier(factors[compound.factor][active[low:high]])
            claims = compound.paid(claims * np.repeat(scales, np.diff(offsets, append=claims.size)))
        for row, values in zip(sums, [claims, *(term(claims) for term in terms)], strict=True):
            row[active[low:high]] += np.add.reduceat(values, offsets)
    return sums


def batches(
    draw: Callable[[np.random.Generator, int], Batch], years: int, cost: float, seed: int, threads: int | None = None
) -> Generator[Batch, None, None]:
    """Draw the years in batches, in a fixed order. `cost` is the number of random values behind one year."""
    size = int(min(max(_BATCH_CLAIMS / max(cost, 1), 1), 2**17))

    def work(index: int) -> Batch:
        rng = np.random.Generator(np.random.SFC64(np.random.SeedSequence(seed, spawn_key=(index,))))
        return draw(rng, min(size, years - index * size))

    return in_threads(work, range(-(-years // size)), threads)


def in_threads(
    work: Callable[[Job], Batch], jobs: Sequence[Job], threads: int | None = None
) -> Generator[Batch, None, None]:
    """The result of each job, in their order. Only a few are done ahead."""
    threads = threads or min(os.cpu_count() or 1, 8)
    abandoned = threading.Event()

    def check(_: Progress) -> None:
        if abandoned.is_set():
            raise _Abandoned

    def watched_work(job: Job) -> Batch:
        with watching(check):
            return work(job)

    pending: deque[Future[Batch]] = deque()
    with ThreadPoolExecutor(threads) as pool, one_thread():
        try:
            for index in range(len(jobs) + 2 * threads):
                if index < len(jobs):
                    pending.append(pool.submit(watched_work, jobs[index]))
                if index >= 2 * threads:
                    while not wait([pending[0]], 0.02).done:
                        tell()
                    yield pending.popleft().result()
        finally:
            abandoned.set()
            for future in pending:
                future.cancel()


def claims_drawn(compound: AnyCompound) -> float:
    """In an average year."""
    return (compound.base if isinstance(compound, Inflated) else compound).collective.frequency.moments.mean


def usual_years(cost: float, quick: bool = False) -> int:
    """How many years are simulated when nothing else is asked for."""
    share = _QUICK_SHARE if quick else 1.0
    return int(min(max(share * _USUAL_CLAIMS / max(cost, 1), 200), max(share * _USUAL_YEARS, _QUICK_YEARS)))


def compute(
    request: Request, simulations: int | None, seed: int, precision: float | None, threads: int | None = None
) -> Tally:
    compound = request.model
    cost = claims_drawn(compound)
    if simulations and simulations * cost > MAX_CLAIMS:
        raise ModelError(f"would draw {simulations * cost:.3g} claims; the limit is {MAX_CLAIMS:g}", "simulations")
    most = simulations or usual_years(cost) * (100 if precision else 20)
    goal = precision or (0.0 if simulations else 10.0**-request.question.digits)
    tally = Tally(compound.moments, request.question, seed, request.reference.bounds[1])
    source = batches(lambda rng, years: yearly_sums(compound, rng, years)[0], most, cost, seed, threads)
    with closing(source):
        for sample in source:
            tally.add(sample)
            rows = tuple((level, tally.quantile(level), tally.shortfall(level)) for level in request.question.levels)
            figures = [var for _, var, _ in rows] or [tally.cdf(amount) for amount in request.question.amounts]
            width = float(np.max([f.error / f.value if f.value else f.error for f in figures], initial=0.0))
            needed = tally.years * (width / goal) ** 2 if goal else most
            if not simulations and not precision and not needed <= most:
                needed = usual_years(cost)  # the digits are out of reach, so stop at a useful size
            if watched():
                tell(
                    f"Monte Carlo: {tally.years:,} years",
                    tally.years / max(min(most, needed), 1),
                    Running(tally.years, rows),
                )
            if tally.years >= max(needed, min(10_000, usual_years(cost))):
                break
    return tally
