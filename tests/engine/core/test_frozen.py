"""What a study's immutable table accepts when it is built from Python values and not read from a file.

Only what a study file could hold may get in. Anything else must be refused with a message that names its place.
"""

import math
from decimal import Decimal

import numpy as np
import pytest

import engine
from engine.study import contents
from tests.helpers import LOGNORMAL, poisson, table


def with_claims(**claims):
    """Return a study of one risk whose [risk.claims] table has these keys."""
    return table(poisson(1), LOGNORMAL, claims=claims)


@pytest.mark.parametrize(
    ("study", "message"),
    [
        (with_claims(amounts=[1.5] * 2000 + [10**400]), "risk 1, claims, amounts 2001: is a number of more than 300"),
        (with_claims(amounts=[math.nan, -(10**400)]), "amounts 2: is a number of more than 300"),
        (with_claims(amounts=[1, 2], columns={"Id": ["A", 16**5000]}), "Id 2: is a number of more than 300"),
        (with_claims(amounts={1, 2}), "amounts: must be a number, text, a list or a table, not Python's set"),
        (table(poisson(Decimal(2)), LOGNORMAL), "mean: must be .* not Python's Decimal"),
        (table({1: 2}, LOGNORMAL), "risk 1, frequency: a key must be text, not 1"),
        ([1], "must be a table of keys and values, not a list"),
    ],
)
def test_what_no_file_could_hold_is_refused_with_its_place(study, message):
    with pytest.raises(engine.ModelError, match=message):
        engine.Study(study)


def test_numpy_values_are_taken_as_plain_ones():
    study = engine.Study(with_claims(amounts=np.array([1.5, 2.0]), seed=np.int64(3)))
    assert repr(contents(study).table.plain()["risk"][0]["claims"]) == "{'amounts': [1.5, 2.0], 'seed': 3}"
