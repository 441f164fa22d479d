"""A reading goes ahead unasked only if it accounts for the numbers, words and columns that could change the answer."""

import random

import pytest

from engine import ModelError
from tests.engine.files.listings import AMOUNTS, YEARS, fitted, listing, reading_of


def simulated(head, line):
    rng = random.Random(1)
    rows = (line.format(year=3 * k + 1, event=rng.randrange(10**6), x=rng.randrange(10**7)) for k in range(90))
    return "\n".join([head, *rows])


@pytest.mark.parametrize(
    "text",
    [
        simulated("Year,EventID,Loss", "{year},{event},{x}"),
        simulated("Period,PeriodWeight,EventId,Loss", "{year},0.001,{event},{x}"),
        "ReturnPeriod,Loss\n1000,26326200\n500,12164000\n250,10101000\n200,9340000\n100,6109000\n50,5808000\n",
    ],
    ids=["years", "periods", "curve"],
)
def test_the_output_of_a_catastrophe_model_is_not_taken_for_claims(text):
    with pytest.raises(ModelError, match=r"not a history of claims.*tailsum-cli table"):
        reading_of(text)


def test_claims_with_a_year_and_an_event_are_still_claims():
    assert fitted(listing("Year,EventID,Loss", "{day.year},9140{k},{x}")) == (AMOUNTS, YEARS)
