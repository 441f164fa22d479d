"""Tests the warning that a net result rests on layers that have no price."""

from engine.analyses.result.overview import overview_of
from tests.engine.analyses.test_company_result import FIRE, MOTOR, company
from tests.helpers import calculator_of


def test_each_layer_with_no_price_is_named_with_its_risk():
    unpriced = [{"attachment": 3, "limit": 1}, {"attachment": 4, "limit": 2}]
    study = company(FIRE, MOTOR | {"layer": unpriced}, MOTOR | {"name": "Van", "layer": unpriced[:1]})
    (warning,) = overview_of(calculator_of(study), "").price_warnings
    assert 'because "1 xs 3" on Motor, "2 xs 4" on Motor and "1 xs 3" on Van are assumed to cost only' in warning
