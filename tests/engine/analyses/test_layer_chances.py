"""Tests the chances that a reinsurance layer attaches, is exhausted, and has a claim that reaches its top.

Each has its own column in the table of layers, with one meaning. The expected values are Poisson probabilities.
"""

import math

import pytest

from engine.analyses.reinsurance import ANALYSIS
from engine.analyses.reinsurance.views import layer_sheet
from tests.helpers import calculator_of, law, poisson, table


def test_a_layer_with_no_annual_limit_is_never_exhausted():
    """A claim of 30 fills both layers. The lower one pays from the second such claim, and the upper one pays once."""
    layers = [
        {"attachment": 10, "limit": 10, "annual_deductible": 10},
        {"attachment": 20, "limit": 10, "reinstatements": []},
    ]
    tower = ANALYSIS.result(calculator_of(table(poisson(0.5), law("discrete", amounts=[30]), layer=layers)))
    sheet = layer_sheet(tower)
    lower, upper = (dict(zip(sheet.headings, row, strict=True)) for row in sheet.rows)
    one_claim = -math.expm1(-0.5)
    assert lower["Chance of attaching"].figure.value == pytest.approx(one_claim - 0.5 * math.exp(-0.5))
    assert lower["Chance of exhausting"] == "no annual limit"
    assert lower["Chance of a full-limit claim"].figure.value == pytest.approx(one_claim)
    assert upper["Chance of exhausting"].figure.value == pytest.approx(one_claim)
    keys = tower.layers[0].as_dict()
    assert keys["exhaustion_probability"] == keys["full_limit_probability"] == pytest.approx(one_claim)
