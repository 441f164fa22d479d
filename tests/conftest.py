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
