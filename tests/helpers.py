"""Short ways to build and run studies."""

from pathlib import Path

import engine
from engine.analyses.calculator import Calculator
from engine.study import contents

ROOT = Path(__file__).parent.parent
LOGNORMAL = {"family": "lognormal", "mu": 0, "sigma": 2}


def law(family, **parameters):
    return {"family": family, **parameters}


def poisson(mean):
    return law("poisson", mean=mean)


def table(frequency, severity, levels=(0.999,), amounts=(), method=None, **risk):
    return {
        "format": 1,
        "risk": [{"frequency": frequency, "severity": severity, **risk}],
        "method": method or {},
        "report": {"levels": list(levels), "amounts": list(amounts)},
    }


def report(study):
    return engine.run(engine.Study(study)).as_dict()


def risk(*arguments, **keywords):
    return report(table(*arguments, **keywords))["risks"][0]


def covers(row, key, truth, slack=0.0):
    """Whether the stated error of a figure reaches the truth."""
    return abs(row[key] - truth) <= row[f"{key}_error"] + slack


def calculator_of(study):
    return Calculator(contents(engine.Study(study)))


def refuse(monkeypatch, name, times):
    """Make a method of Path fail at first, as it does on Windows while another program has the file open."""
    method, refusals = getattr(Path, name), iter(range(times))

    def held(*arguments, **options):
        if next(refusals, None) is not None:
            raise PermissionError(13, "Access is denied")
        return method(*arguments, **options)

    monkeypatch.setattr(Path, name, held)
