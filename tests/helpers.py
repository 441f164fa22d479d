"""Short ways for the tests to build a study, run the engine on it and check the report.

A study is the engine's input, written here as the nested dictionary that a study file holds. Each of its risks has a
frequency, which is the distribution of the number of claims in a year, and a severity, which is that of a claim's size.
"""

from pathlib import Path

import engine
from engine.analyses.calculator import Calculator
from engine.study import contents

ROOT = Path(__file__).parent.parent  # the project's folder
LOGNORMAL = {"family": "lognormal", "mu": 0, "sigma": 2}  # the heavy-tailed severity that many tests share


def law(family, **parameters):
    """Return the dictionary for a frequency or a severity, such as law("gamma", shape=2, scale=1)."""
    return {"family": family, **parameters}


def poisson(mean):
    return law("poisson", mean=mean)


def table(frequency, severity, levels=(0.999,), amounts=(), method=None, **risk):
    """Return the dictionary for a study of one risk. Further keywords, such as `layer`, become keys of that risk.

    The report will give VaR and ES at the `levels`, and probabilities and stop-loss premiums at the `amounts`.
    """
    return {
        "format": 1,
        "risk": [{"frequency": frequency, "severity": severity, **risk}],
        "method": method or {},
        "report": {"levels": list(levels), "amounts": list(amounts)},
    }


def report(study):
    """Run the engine on a study's dictionary, and return its report as a dictionary."""
    return engine.run(engine.Study(study)).as_dict()


def risk(*arguments, **keywords):
    """Run the study that `table` makes from these arguments, and return the part of the report about its one risk."""
    return report(table(*arguments, **keywords))["risks"][0]


def covers(row, key, truth, slack=0.0):
    """Return whether the figure `row[key]` is within its stated error of the truth, or at most `slack` further off."""
    return abs(row[key] - truth) <= row[f"{key}_error"] + slack


def calculator_of(study):
    """Return the engine's calculator for a study's dictionary, which computes each part of the results on demand."""
    return Calculator(contents(engine.Study(study)))


def refuse(monkeypatch, name, times):
    """Make the named method of Path fail so many times, as it does on Windows while another program has the file."""
    method = getattr(Path, name)
    refusals = iter(range(times))

    def refuse_at_first(*arguments, **options):
        if next(refusals, None) is not None:
            raise PermissionError(13, "Access is denied")
        return method(*arguments, **options)

    monkeypatch.setattr(Path, name, refuse_at_first)
