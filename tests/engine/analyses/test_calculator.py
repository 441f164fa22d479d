"""Risks have the same figures on any number of cores, and an edit keeps the work that it does not touch."""

import os

import pytest

import engine
from engine.analyses import calculator, portfolio, reinsurance
from engine.analyses.calculator import Calculator
from engine.core import threads
from engine.solvers.tower.banded import BandedTower
from engine.study import contents
from tests.helpers import law, poisson, report


def line(mean, attachment=2):
    """Return a risk whose net is no plain total of claims."""
    layer = {"attachment": attachment, "limit": 3, "reinstatements": [1]}
    return {"frequency": poisson(mean), "severity": law("gamma", shape=2, scale=1.5), "layer": [layer]}


def company(lines):
    return {"format": 2, "risk": lines, "report": {"levels": [0.99]}, "method": {"digits": 3}}


@pytest.mark.slow
def test_the_figures_are_the_same_to_the_bit_on_any_number_of_cores(monkeypatch):
    """Two of the risks share their distributions, of which their premiums ask different things."""
    study = company([line(2) | {"premium": 9}, line(2) | {"premium": 12}, line(1, attachment=4)])
    monkeypatch.setattr(threads, "_SLOW_SECONDS", 0.0)
    monkeypatch.setattr(threads, "WAIT_SECONDS", 0.001)
    monkeypatch.setattr(os, "cpu_count", lambda: 1)
    on_one = report(study)
    monkeypatch.setattr(os, "cpu_count", lambda: 4)
    assert report(study) == on_one


def edited(study, before, place, value):
    """Return a study after an edit, and its calculator, which follows the one from `before` the edit."""
    study = engine.Study(contents(study).table.edited(place, value), study)
    return study, Calculator(contents(study), before)


def cessions(results):
    return [reinsurance.ANALYSIS.result(results, index).cession for index in range(len(results.contents.risks))]


@pytest.mark.parametrize(("key", "value"), [("name", "Motor"), ("premium", 20)])
def test_a_new_name_or_premium_keeps_a_tower_however_many_risks_there_are(monkeypatch, key, value):
    monkeypatch.setattr(calculator, "_MOST_RECALLED", 1)
    study = engine.Study(company([line(1), line(2), line(3)]))
    before = Calculator(contents(study))
    old = cessions(before.rough)
    _, after = edited(study, before, ("risk", 0, key), value)
    assert cessions(after.rough) == old


def test_towers_that_edits_have_replaced_are_forgotten_but_for_the_latest(monkeypatch):
    monkeypatch.setattr(calculator, "_MOST_RECALLED", 1)
    place = "risk", 0, "layer", 0, "attachment"
    study = engine.Study(company([line(1)]))
    results = Calculator(contents(study))
    seen = []
    for attachment in (2, 3, 4, 2, 4):
        study, results = edited(study, results, place, attachment)
        seen += cessions(results.rough)
    assert seen[3] is not seen[0]
    assert seen[4] is seen[2]


def test_a_new_retention_inverts_nothing_of_the_other_risks_for_their_total(monkeypatch):
    def net_total(results):
        return portfolio.ANALYSIS.input_of(results.contents).net(results.rough, "")

    inverted = []
    log_transforms = BandedTower.log_transforms
    monkeypatch.setattr(
        BandedTower, "log_transforms", lambda self, *series: inverted.append(self) or log_transforms(self, *series)
    )
    study = engine.Study(company([line(1), line(2)]))
    before = Calculator(contents(study))
    net_total(before)
    earlier_towers = set(inverted)
    inverted.clear()
    net_total(edited(study, before, ("risk", 0, "layer", 0, "attachment"), 3)[1])
    assert inverted
    assert earlier_towers.isdisjoint(inverted)
