import os
import sys

os.environ.setdefault("QT_QPA_PLATFORM", "offscreen")
os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")
if sys.platform == "win32":  # where Qt's offscreen platform knows only the fonts of one folder
    os.environ.setdefault("QT_QPA_FONTDIR", os.environ["SYSTEMROOT"] + r"\Fonts")

import pytest

from engine.core import checks


@pytest.fixture(autouse=True)
def no_breach(monkeypatch):
    """A result that cannot be true is only a warning to the user, but it fails the test that computed it."""
    breaches, warn = [], checks.breach
    monkeypatch.setattr(checks, "breach", lambda what: breaches.append(what) or warn(what))
    yield breaches
    assert not breaches


@pytest.fixture(autouse=True)
def fewer_points(request, monkeypatch):
    """Sobol' points take seconds to reach their accuracy, and their errors must hold at any number of them."""
    if "full_effort" not in request.keywords:
        for name, value in (("_BITS", 12), ("_BLOCKS", 1), ("_PATIENT_BLOCKS", 1)):
            monkeypatch.setattr(f"engine.solvers.sampling.claim_years.{name}", value)
        monkeypatch.setattr("engine.solvers.sampling.copula_years._VALUES", 1)
