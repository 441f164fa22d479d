"""Puts the evidence on a model into words: a verdict that can stand alone, and then the grounds for it."""

from __future__ import annotations

import math
from typing import NamedTuple

from engine.analyses.fitting.evidence.back_test import SIGN_SIGNIFICANCE, BackTest
from engine.analyses.fitting.evidence.counts import CountTests
from engine.analyses.fitting.evidence.monte_carlo import SIGNIFICANCE, PValue
from engine.analyses.fitting.evidence.sizes import SizeTests
from engine.analyses.fitting.evidence.threshold import TailAbove, ThresholdEvidence
from engine.core.figure import number_text
from engine.model.frequency import FREQUENCIES
from engine.views.wording import counted

_FEW_CLAIMS = 200  # below this, the tests often pass a family whose tail is wrong
_SMALL_GAP = 0.02  # a KS statistic below this is significant only among thousands of claims
_TOO_LIGHT_PERIOD = 20  # years between losses that a model puts at 1 in 200, to show what a back-test can miss
_LIKELY_MISSED = 0.1  # the chance of missing that, from which the back-test says so
_VAGUE_INDEX = 0.25  # a band of ξ that reaches further than this each way covers light tails and heavy ones


class ModelVerdict(NamedTuple):
    """A `finding` in one sentence, its `grounds`, and whether it `is_against` the model."""

    finding: str
    grounds: str = ""
    is_against: bool = False

    @property
    def text(self) -> str:
        return _joined(self.finding, self.grounds)


def p_text(p: PValue) -> str:
    """Return a p-value with the error of its simulation, or as a bound if that error is the larger."""
    if p.error >= p.value:
        return f"below {math.ceil(1000 * (p.value + p.error)) / 10:g}%"
    places = 1 if p.value < 2 * SIGNIFICANCE or p.error < 0.01 else 0
    return f"{p.value:.{places}%} ± {p.error:.{places}%}"


def size_verdict(tests: SizeTests) -> ModelVerdict:
    """Return the verdict on a fitted severity."""
    if tests.g_p:
        return _band_verdict(tests.g_p)
    if not (tests.ks and tests.ad):
        return ModelVerdict(tests.why_untested)
    subject = "this fit's tail" if tests.fit.family == "splice" else "this fit"
    points = number_text(100 * tests.distances.ks, 2)
    gap = f"The fitted and observed distribution functions differ by at most {points} percentage points."
    close_call = _close_call(tests.ks, tests.ad)
    if not (tests.ks.rejects or tests.ad.rejects):
        weakness = ""
        if tests.compared < _FEW_CLAIMS:
            weakness = (
                f"With only {tests.compared} claims, distributions with very different tails can all pass the tests."
            )
        return ModelVerdict(f"The tests find nothing against {subject}.", _joined(gap, close_call, weakness))
    if tests.ks.rejects and tests.ad.rejects:
        finding = f"Both tests reject {subject} at the 5% level."
    else:
        test = "Kolmogorov-Smirnov" if tests.ks.rejects else "Anderson-Darling"
        finding = f"The {test} test rejects {subject} at the 5% level, though the other does not."
    advice = "Another family or a higher threshold may fit better."
    if tests.distances.ks < _SMALL_GAP:
        advice = "With so many claims, even a small difference fails a test. Judge from the tail plot if it matters."
    return ModelVerdict(finding, _joined(gap, close_call, advice), is_against=True)


def _band_verdict(p: PValue) -> ModelVerdict:
    grounds = _joined(f"Its p-value is {p_text(p)}.", _close_call(p))
    if p.rejects:
        advice = "Another family or a higher threshold may fit better."
        return ModelVerdict("The G test rejects this fit at the 5% level.", _joined(grounds, advice), is_against=True)
    weakness = "The test uses only the number of claims in each band, so it cannot judge the tail in the last band."
    return ModelVerdict("The G test finds nothing against this fit.", _joined(grounds, weakness))


def count_verdict(tests: CountTests) -> ModelVerdict:
    """Return the verdict on a fitted frequency."""
    if not (tests.fit and tests.dispersion and tests.trend):
        return ModelVerdict(tests.why_untested)
    family = tests.fit.family
    faults = []
    grounds = []
    if tests.dispersion.rejects:
        faults.append("vary more than this fit allows")
        if family == "poisson":
            grounds.append(f"The {FREQUENCIES['negative_binomial'].label.lower()} allows a wider spread.")
    elif family != "poisson":
        grounds.append("This family is fitted to the variance of the counts, so it seldom fails the variance test.")
    if tests.trend.rejects:
        faults.append(f"{'rise' if tests.growth > 0 else 'fall'} over the years")
        grounds.append("The fit assumes no trend. Check the exposures, the index, and that recent years are complete.")
    grounds.append(_close_call(tests.dispersion, tests.trend))
    if faults:
        return ModelVerdict(f"The yearly claim counts {', and '.join(faults)}.", _joined(*grounds), is_against=True)
    grounds.append(f"With only {tests.years} years, the tests can miss a modest trend or extra variance.")
    return ModelVerdict("The tests find nothing against this frequency, and no trend.", _joined(*grounds))


def back_test_verdict(test: BackTest) -> ModelVerdict:
    """Return the verdict on the past years as a whole, and what so many years cannot show."""
    if not test.years:
        return ModelVerdict(test.why_untested)
    years = counted(len(test.years), "year")
    highest = test.highest
    lowest = test.lowest
    chance_so_high = test.chance_in_any_year(highest.as_high)
    chance_so_low = test.chance_in_any_year(lowest.as_low)
    so_high = f"The model gives {_chance(chance_so_high)} that any of {years} is as bad as {highest.year}."
    if chance_so_high <= SIGN_SIGNIFICANCE:
        return ModelVerdict(f"{highest.year} was worse than the model can readily explain.", so_high, is_against=True)
    if chance_so_low <= SIGN_SIGNIFICANCE:
        grounds = (
            f"The model gives {_chance(chance_so_low)} that any of {years} has losses as low as those of "
            f"{lowest.year}. Check that the claims of {lowest.year} are complete."
        )
        verdict = f"The losses of {lowest.year} were lower than the model can readily explain."
        return ModelVerdict(verdict, grounds, is_against=True)
    if test.chance_so_high_together <= SIGN_SIGNIFICANCE:
        chance = _chance(test.chance_so_high_together)
        grounds = f"The model gives {chance} that {years} are as bad as these were. {so_high}"
        return ModelVerdict(
            "Taken together, the past years were worse than the model can readily explain.", grounds, is_against=True
        )
    if test.evenness_p <= SIGN_SIGNIFICANCE:
        above_median = sum(year.percentile.value > 0.5 for year in test.years)
        grounds = (
            f"Of {years}, {above_median} lay above the model's median. "
            f"The model gives {_chance(test.evenness_p)} of so uneven a spread."
        )
        return ModelVerdict(
            "The past years do not spread over the model's range as they should.", grounds, is_against=True
        )
    chance_of_missing = (1 - 1 / _TOO_LIGHT_PERIOD) ** len(test.years)
    weakness = "A back-test says little about the far tail."
    if chance_of_missing >= _LIKELY_MISSED:
        weakness = (
            f"A history of {years} says little about the tail. Even a loss that comes once in {_TOO_LIGHT_PERIOD} "
            f"years has {_chance(chance_of_missing)} of not appearing in it."
        )
    return ModelVerdict("The back-test finds nothing against the model.", _joined(so_high, weakness))


def threshold_verdict(evidence: ThresholdEvidence, is_pareto: bool) -> ModelVerdict:
    """Return the verdict on the threshold. `is_pareto` says whether the model's own tail is a generalised Pareto."""
    in_use = evidence.in_use
    where = f"above {number_text(in_use.threshold)}" if in_use.threshold else "with no threshold"
    if math.isnan(in_use.index):
        return ModelVerdict(f"No generalised Pareto can be fitted {where}, so the tail's stability cannot be judged.")
    index = f"A generalised Pareto fitted {where} has the tail index ξ = {_with_band(in_use)}."
    higher = [tail for tail in evidence.higher if not math.isnan(tail.index)]
    if not higher:
        return ModelVerdict("No higher threshold has a clear fit, so the tail's stability cannot be judged.", index)
    if differing := next((tail for tail in higher if tail.differs_from(in_use)), None):
        moved = (
            f"Above {number_text(differing.threshold, 3)} it is {_with_band(differing)}, "
            f"so the largest claims have a {'heavier' if differing.index > in_use.index else 'lighter'} tail."
        )
        meaning = "A higher threshold may suit better."
        if not is_pareto:
            meaning = "The model is not a Pareto, so its tail index need not stay the same."
        return ModelVerdict(
            "The tail changes at higher thresholds.", _joined(index, moved, meaning), is_against=is_pareto
        )
    indices = sorted({f"{tail.index:.2f}" for tail in higher}, key=float)
    span = indices[0] if len(indices) == 1 else f"from {indices[0]} to {indices[-1]}"
    agreement = (
        f"At {counted(len(higher), 'higher threshold')} it is {span}, "
        f"and each of their 95% bands includes {in_use.index:.2f}."
    )
    weakness = "The bands are wide, so this is weak evidence." if higher[0].margin > _VAGUE_INDEX else ""
    return ModelVerdict(
        "Any change in the tail at higher thresholds could be due to chance.", _joined(index, agreement, weakness)
    )


def _with_band(tail: TailAbove) -> str:
    return f"{tail.index:.2f} (95% band {tail.index - tail.margin:.2f} to {tail.index + tail.margin:.2f})"


def _close_call(*p_values: PValue) -> str:
    """Return a sentence if the error of the simulation leaves a p-value on either side of 5%, or else nothing."""
    if any(abs(p.value - SIGNIFICANCE) < p.error for p in p_values):
        return "One p-value is so near 5% that the simulation cannot tell whether the test is passed."
    return ""


def _chance(chance: float) -> str:
    """Return a chance in words that can follow "gives"."""
    if chance < 0.001:
        return "a chance below 0.1%"
    return "a chance above 99%" if chance > 0.99 else f"a chance of {number_text(100 * chance, 2)}%"


def _joined(*sentences: str) -> str:
    return " ".join(filter(None, sentences))
