"""A report set against the truths of its study.

A figure is covered if it is within its stated error of the truth, after allowing for the oracle's doubt. It is counted
as covered only if that doubt is small, against the figure or against the stated error. A miss is always counted.

A simulation's errors are confidence intervals, which are meant to miss now and then. They are judged by their rate.
"""

import math
import time
from dataclasses import dataclass
from enum import Enum

from tests.helpers import report
from tests.sweep.oracles.figures import Truth

SMALL_DOUBT = 1e-7  # of the figure
SMALL_AGAINST_ERROR = 0.25
WILD = 4  # half-widths that no interval misses by through chance
STEPWISE = ("var", "diversification")  # unless the figure moves in steps, and a step can be any number of them
DEFAULT_DIGITS = 6
HIGHEST_PROMISED_LEVEL = 0.9999  # for the digits asked for, up to the default
CHOSEN_CONFIDENCE, FALLBACK_CONFIDENCE = 0.95, 0.999


class Verdict(Enum):
    COVERED = "covered"
    NOT_COUNTED = "not counted"
    NOT_GIVEN = "not given"
    OUTSIDE = "outside its interval"
    NOT_COVERED = "NOT COVERED"
    NO_ERROR = "NO ERROR STATED"
    ABSENT = "ABSENT"
    INCONSISTENT = "INCONSISTENT"
    FAILED = "CRASHED OR REFUSED"

    @property
    def is_miss(self):
        return self.value.isupper()


@dataclass
class Finding:
    """`share` is the true error beyond the doubt, over the stated error. Only a simulation has a `confidence`."""

    verdict: Verdict
    path: str
    value: object = None
    error: float | None = None
    truth: Truth | None = None
    share: float = 0.0
    confidence: float | None = None
    short: bool = False

    def __str__(self):
        if self.truth is None:
            return f"{self.verdict.value}: {self.path} {self.value}"
        stated = "no error" if self.error is None else f"{self.error:.2g}"
        truth = f"{self.truth.value!r} ± {self.truth.doubt:.2g}"
        return f"{self.verdict.value}: {self.path} = {self.value!r} ± {stated}, truth {truth}"


def judge_figure(row, key, truth, path, digits, confidence):
    value, error = row[key], row.get(f"{key}_error")
    error = math.inf if error == "inf" else error
    finding = Finding(Verdict.NOT_COUNTED, path, value, error, truth)
    if value is None:
        finding.verdict = Verdict.NOT_GIVEN
    elif value != "inf" and error is None:
        finding.verdict = Verdict.NO_ERROR
    elif math.isnan(truth.value + truth.doubt):
        pass
    elif value == "inf" or truth.value == math.inf:
        finding.verdict = Verdict.COVERED if float(value) == truth.value else Verdict.NOT_COVERED
    else:
        small = SMALL_DOUBT * max(abs(truth.value), truth.size)
        beyond = max(abs(value - truth.value) - truth.doubt, 0)
        finding.share = beyond and (beyond / error if error > 0 else math.inf)
        finding.confidence = None if key == "mean" and error <= small else confidence  # such a mean is not simulated
        promised = key in ("var", "es") and digits <= DEFAULT_DIGITS and row.get("level", 1) <= HIGHEST_PROMISED_LEVEL
        finding.short = promised and not confidence and error > 10.0**-digits * abs(value)
        by_chance = finding.confidence and (finding.share <= WILD or key in STEPWISE)
        if not finding.share <= 1:
            finding.verdict = Verdict.OUTSIDE if by_chance else Verdict.NOT_COVERED
        elif truth.doubt <= max(small, SMALL_AGAINST_ERROR * error):
            finding.verdict = Verdict.COVERED
    return finding


def compare(study, result, truths):
    digits = study.get("method", {}).get("digits", DEFAULT_DIGITS)
    dependence = study.get("total", {}).get("dependence")
    chosen = (isinstance(dependence, dict) and "simulations" in dependence) or any(
        risk.get("net_method") == "monte_carlo" for risk in study["risk"]
    )

    def walk(part, truths, path, confidence):
        if isinstance(part, dict) and "method" in part:
            simulated, sampled = part["method"] == "monte_carlo", "Sobol'" in part.get("description", "")
            confidence = (
                CHOSEN_CONFIDENCE if chosen and simulated else FALLBACK_CONFIDENCE if simulated or sampled else None
            )
        for key, truth in truths.items() if isinstance(truths, dict) else enumerate(truths):
            here = f"{path}.{key}".lstrip(".")
            if key not in (part if isinstance(part, dict) else range(len(part))):
                yield Finding(Verdict.ABSENT, here, "is not in the report")
            elif isinstance(truth, Truth):
                yield judge_figure(part, key, truth, here, digits, confidence)
            elif part[key] is None:
                yield Finding(Verdict.NOT_GIVEN, here)
            else:
                yield from walk(part[key], truth, here, confidence)

    return [*walk(result, truths, "", None), *inconsistencies(result, "")]


def inconsistencies(part, path):
    if isinstance(part, str) and ".warnings." in path and part.startswith("Inconsistent:"):
        yield Finding(Verdict.INCONSISTENT, path.lstrip("."), part)
    elif isinstance(part, dict | list):
        for key, child in part.items() if isinstance(part, dict) else enumerate(part):
            yield from inconsistencies(child, f"{path}.{key}")


def run(case):
    """The findings on a case, and the seconds that the engine took."""
    start = time.perf_counter()
    try:
        result = report(case.study)
    except Exception as error:  # every study drawn is valid, so any failure is the engine's
        return [Finding(Verdict.FAILED, "run", repr(error))], time.perf_counter() - start
    seconds = time.perf_counter() - start
    return compare(case.study, result, case.truths(result) if callable(case.truths) else case.truths), seconds
