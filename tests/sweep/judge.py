"""The judge of the sweep, which runs the engine on a study and compares the report with independent reference values.

The engine states an error beside every figure, as `es_error` beside `es`. Each reference value, or *truth*, has an
error bound of its own. A figure is covered if it is within its stated error of the truth, after allowing for that
bound. It is counted as covered only if the bound is small, against the figure or against the stated error. A miss is
always counted.

A simulation's errors are confidence intervals, which are meant to miss now and then. They are judged by their rate.
"""

import math
import time
from dataclasses import dataclass
from enum import Enum

from tests.helpers import report
from tests.sweep.oracles.figures import Truth

SMALL_AGAINST_FIGURE = 1e-7  # a truth's error bound is small if it is within this share of the figure
SMALL_AGAINST_ERROR = 0.25  # or within this share of the stated error
MAX_CHANCE_MISS = 4  # half-widths of an interval; none misses by more through chance
STEPWISE = ("var", "value", "diversification")  # these can jump, and so can miss by any number of half-widths
DEFAULT_DIGITS = 6  # what the engine works for, unless the study says otherwise
HIGHEST_PROMISED_LEVEL = 0.9999  # up to this level VaR and ES should have the digits asked for, up to the default
CHOSEN_CONFIDENCE = 0.95  # of the intervals of a simulation that the study asks for
FALLBACK_CONFIDENCE = 0.999  # of the intervals where the engine itself decides to sample


class Verdict(Enum):
    """What became of one figure, or of a whole run. The verdicts in capitals are faults of the engine."""

    COVERED = "covered"
    NOT_COUNTED = "not counted"  # the truth is too rough to confirm the figure
    NOT_GIVEN = "not given"  # the engine declined to give it
    OUTSIDE = "outside its interval"  # a simulated figure missed by what could be chance
    NOT_COVERED = "NOT COVERED"
    NO_ERROR = "NO ERROR STATED"
    ABSENT = "ABSENT"  # the report has no such key
    INCONSISTENT = "INCONSISTENT"  # the engine warned that its own figures contradict each other
    FAILED = "CRASHED OR REFUSED"

    @property
    def is_miss(self):
        return self.value.isupper()


@dataclass
class Finding:
    """The verdict on the figure at a dotted `path` in the report, whose `value` and `error` are the engine's.

    `error_ratio` is the distance to the truth, less the truth's own bound, over the stated error. `confidence` is that
    of the interval, for a simulated figure only. `short_of_digits` marks a VaR or ES with fewer digits than promised.
    """

    verdict: Verdict
    path: str
    value: object = None
    error: float | None = None
    truth: Truth | None = None
    error_ratio: float = 0.0
    confidence: float | None = None
    short_of_digits: bool = False

    def __str__(self):
        if self.truth is None:
            return f"{self.verdict.value}: {self.path} {self.value}"
        stated = "no error" if self.error is None else f"{self.error:.2g}"
        truth = f"{self.truth.value!r} ± {self.truth.error_bound:.2g}"
        return f"{self.verdict.value}: {self.path} = {self.value!r} ± {stated}, truth {truth}"


def _error_ratio(value, error, truth):
    """Return the least that the true error can be, as a multiple of the stated one."""
    distance = max(abs(value - truth.value) - truth.error_bound, 0)
    if distance == 0:
        return 0.0
    return distance / error if error > 0 else math.inf


def judge_figure(row, key, truth, path, digits, confidence):
    """Return the finding on `row[key]`. `confidence` is None unless this part of the report was simulated."""
    value = row[key]
    error = row.get(f"{key}_error")
    if error == "inf":
        error = math.inf
    finding = Finding(Verdict.NOT_COUNTED, path, value, error, truth)
    if value is None:
        finding.verdict = Verdict.NOT_GIVEN
    elif value != "inf" and error is None:
        finding.verdict = Verdict.NO_ERROR
    elif math.isnan(truth.value + truth.error_bound):
        pass  # the oracle has no answer
    elif value == "inf" or truth.value == math.inf:
        finding.verdict = Verdict.COVERED if float(value) == truth.value else Verdict.NOT_COVERED
    else:
        small = SMALL_AGAINST_FIGURE * max(abs(truth.value), truth.scale)
        finding.error_ratio = _error_ratio(value, error, truth)
        is_exact_mean = key == "mean" and error <= small  # such a mean is not simulated, even if the rest is
        finding.confidence = None if is_exact_mean else confidence
        promised = key in ("var", "es") and digits <= DEFAULT_DIGITS and row.get("level", 1) <= HIGHEST_PROMISED_LEVEL
        finding.short_of_digits = promised and not confidence and error > 10.0**-digits * abs(value)
        if not finding.error_ratio <= 1:  # written so that NaN is a miss
            by_chance = finding.confidence and (finding.error_ratio <= MAX_CHANCE_MISS or key in STEPWISE)
            finding.verdict = Verdict.OUTSIDE if by_chance else Verdict.NOT_COVERED
        elif truth.error_bound <= max(small, SMALL_AGAINST_ERROR * error):
            finding.verdict = Verdict.COVERED
    return finding


def _asks_for_simulation(study):
    dependence = study.get("total", {}).get("dependence")
    if isinstance(dependence, dict) and "simulations" in dependence:
        return True
    return any(risk.get("net_method") == "monte_carlo" for risk in study["risk"])


def _confidence_of(distribution, simulation_asked_for):
    """Return the confidence of the errors of a distribution in the report, or None if they are not intervals."""
    if distribution.get("method") == "monte_carlo" or "95%" in distribution.get("description", ""):
        return CHOSEN_CONFIDENCE if simulation_asked_for else FALLBACK_CONFIDENCE
    return FALLBACK_CONFIDENCE if "Sobol'" in distribution.get("description", "") else None


def compare(study, result, truths):
    """Return a finding for each of the truths, which are nested like the report `result`, and for any inconsistency."""
    digits = study.get("method", {}).get("digits", DEFAULT_DIGITS)
    simulation_asked_for = _asks_for_simulation(study)

    def walk(part, truths, path, confidence):
        if isinstance(part, dict) and ("method" in part or "description" in part):
            confidence = _confidence_of(part, simulation_asked_for)
        keys_present = part if isinstance(part, dict) else range(len(part))
        for key, truth in _items(truths):
            here = f"{path}.{key}".lstrip(".")
            if key not in keys_present:
                yield Finding(Verdict.ABSENT, here, "is not in the report")
            elif isinstance(truth, Truth):
                yield judge_figure(part, key, truth, here, digits, confidence)
            elif part[key] is None:
                yield Finding(Verdict.NOT_GIVEN, here)
            else:
                yield from walk(part[key], truth, here, confidence)

    return [*walk(result, truths, "", None), *inconsistencies(result, "")]


def _items(container):
    """Return the keys and values of a dictionary, or the indices and items of a list."""
    return container.items() if isinstance(container, dict) else enumerate(container)


def inconsistencies(part, path):
    """Yield a finding for each warning, anywhere in this part of a report, that its figures are inconsistent."""
    if isinstance(part, str) and ".warnings." in path and part.startswith("Inconsistent:"):
        yield Finding(Verdict.INCONSISTENT, path.lstrip("."), part)
    elif isinstance(part, dict | list):
        for key, child in _items(part):
            yield from inconsistencies(child, f"{path}.{key}")


def run(case):
    """Run the engine on a case's study. Return the findings, and the seconds that the engine took."""
    start = time.perf_counter()
    try:
        result = report(case.study)
    except Exception as error:  # every study drawn is valid, so any failure is the engine's
        return [Finding(Verdict.FAILED, "run", repr(error))], time.perf_counter() - start
    seconds = time.perf_counter() - start
    truths = case.truths(result) if callable(case.truths) else case.truths
    return compare(case.study, result, truths), seconds
