"""Settings and fixtures for all the tests."""

import os
import sys
from dataclasses import replace

os.environ.setdefault("QT_QPA_PLATFORM", "offscreen")
os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")
if sys.platform == "win32":  # where Qt's offscreen platform knows only the fonts of one folder
    os.environ.setdefault("QT_QPA_FONTDIR", os.environ["SYSTEMROOT"] + r"\Fonts")

import pytest

from engine.core import checks
from engine.solvers.sampling import claim_years, copula_years


@pytest.fixture(autouse=True)
def no_breach(monkeypatch):
    """A result that cannot be true is only a warning to the user, but it fails the test that computed it."""
    breaches = []
    warn = checks.breach
    monkeypatch.setattr(checks, "breach", lambda what: breaches.append(what) or warn(what))
    yield breaches
    assert not breaches


@pytest.fixture
def fewer_years(monkeypatch):
    """Make the sampler stop at about 130,000 years, where the product would go on for seconds.

    Tests sample at the product's own effort unless they ask for this. It is for those that are about something else,
    and for those that check on many studies that the errors cover the truth, which they must at any number of years.
    """
    budget = replace(claim_years._USUAL_BUDGET, bits=12, most_blocks=1, most_patient_blocks=1)
    monkeypatch.setattr(claim_years, "_USUAL_BUDGET", budget)
    monkeypatch.setattr(copula_years, "_MOST_VALUES", 1)
    budget = replace(copula_years._RANKED_YEARS_BUDGET, bits=12, most_blocks=2, most_patient_blocks=2)
    monkeypatch.setattr(copula_years, "_RANKED_YEARS_BUDGET", budget)
