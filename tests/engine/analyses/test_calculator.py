"""Risks have the same figures on any number of cores, and an edit keeps the work that it does not touch."""

import os

from engine.core import threads
from tests.helpers import law, poisson, report


def line(mean, attachment=2):
    """Return a risk whose net is no plain total of claims."""
    layer = {"attachment": attachment, "limit": 3, "reinstatements": [1]}
    return {"frequency": poisson(mean), "severity": law("gamma", shape=2, scale=1.5), "layer": [layer]}


def company(lines):
    return {"format": 2, "risk": lines, "report": {"levels": [0.99]}, "method": {"digits": 3}}


def test_the_figures_are_the_same_to_the_bit_on_any_number_of_cores(monkeypatch):
    """Two of the risks share their distributions, of which their premiums ask different things."""
    study = company([line(2) | {"premium": 9}, line(2) | {"premium": 12}, line(1, attachment=4)])
    monkeypatch.setattr(threads, "_SLOW_SECONDS", 0.0)
    monkeypatch.setattr(threads, "WAIT_SECONDS", 0.001)
    monkeypatch.setattr(os, "cpu_count", lambda: 1)
    on_one = report(study)
    monkeypatch.setattr(os, "cpu_count", lambda: 4)
    assert report(study) == on_one
