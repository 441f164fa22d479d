"""The lists of the inputs and of the claims that differ between two studies."""

from collections import Counter

import numpy as np
from pytest import approx

from engine.analyses.changes import views
from engine.analyses.changes.claims import MOST_LISTED
from engine.model.settlement import PATTERN
from tests.engine.analyses.test_changes import compared, pareto, risk, study
from tests.helpers import law


def lines(old, new):
    return [tuple(change[:4]) for change in compared(old, new).inputs]


def test_inputs_are_labelled_by_their_declarations():
    layer = {"name": "First", "attachment": 1e6, "limit": 2e6, "share": 1}
    old = risk(5, name="Motor", layer=[layer], claims={"amounts": [2], "years": [2024], "index": [[2024, 100]]})
    new = risk(
        6,
        pareto(2),
        name="Motor",
        premium=5e7,
        policy={"alae": 0.2},
        settlement={"pattern": [0.4, 0.6], "index": 0.04},
        layer=[{"name": "First", "attachment": 1e6, "limit": 3e6, "brokerage": 0.1, "index_clause": {"kind": "full"}}],
        claims={"amounts": [2], "years": [2024], "index": [[2024, 100], [2025, 104]], "development": [1.5, 1.1]},
    )
    found = {label: (before, after) for _, label, before, after in lines(study(old), study(new))}
    assert found.pop("Severity")[1] == "Pareto (1-parameter) (shape α 2, minimum m 1)"
    assert found.pop(next(label for label in found if label.startswith("Policy: ")))[1] == "20%"
    assert found.pop(next(label for label in found if "development" in label or "ultimate" in label))[1] == "1.5; 1.1"
    assert found == {
        "Frequency: mean count λ": ("5", "6"),
        "Premium": ("not given", "50m"),
        f"Settlement: {PATTERN.label.lower()}": ("not given", "40%; 60%"),
        "Settlement: index growth": ("not given", "4%"),
        "Claims: index, 2025": ("none", "104"),
        "Limit": ("2m", "3m"),
        "Brokerage": ("none", "10%"),
        "Index clause": ("not given", "full"),
    }


def test_a_study_does_not_differ_from_itself_in_another_format_or_order():
    first, second = risk(1, name="A"), risk(2, name="B", policy={"share": 1})
    assert lines(study(first, second) | {"format": 1}, study(risk(2, name="B"), first)) == []


def test_layers_are_matched_by_name_and_then_by_terms():
    old = [{"name": "Low", "attachment": 1, "limit": 1}, {"attachment": 5, "limit": 5}, {"annual_deductible": 50}]
    new = [
        {"name": "Top", "attachment": 5, "limit": 5},
        {"name": "low", "attachment": 2, "limit": 1},
        {"share": 0.5, "stage": 2},
    ]
    changes = compared(study(risk(layer=old)), study(risk(layer=new))).inputs
    assert [(each.owner.removeprefix("Risk 1, "), each.label) for each in changes] == [
        ("Top", "Layer renamed"),
        ("low", "Layer renamed"),
        ("low", "Attachment"),
        ("50% quota share", "Layer added"),
        ("Unlimited xs 50 stop-loss", "Layer removed"),
    ]


def test_correlations_are_compared_by_their_risks():
    def company(names, matrix):
        risks = [risk(ord(name), name=name) for name in names]
        return study(*risks, total={"dependence": {"copula": "gaussian", "correlation": matrix}})

    old = company("ABC", [[1, 0.1, 0.2], [0.1, 1, 0.3], [0.2, 0.3, 1]])
    new = company("CAB", [[1, 0.2, 0.4], [0.2, 1, 0.1], [0.4, 0.1, 1]])
    assert lines(old, new) == [("Total", "Correlation: C with B", "0.3", "0.4")]


def test_long_tables_are_summarised_and_users_words_are_kept():
    old, new = ({"events": {"rate": [0.1] * 20, "mean": [*range(1, 20), last]}} for last in (20, 40))
    summaries = "20 values from 1 to 20, mean 10.5", "20 values from 1 to 40, mean 11.5; 1 changed"
    assert lines(study(old), study(new)) == [("Risk 1", "Event loss table: mean loss", *summaries)]
    old, new = (study(risk(factors={"Oil_price": w}), factor=[{"name": "Oil_price", "cv": w}]) for w in (0.2, 0.3))
    assert [line[:2] for line in lines(old, new)] == [("Risk 1", "Factors: Oil_price"), ("Factor Oil_price", "CV")]
    uncertain = {"severity": {"scale": law("normal", mean=2, sd=0.1)}}
    ((*_, before, after),) = lines(study(risk()), study(risk(uncertain=uncertain)))
    assert (before, after) == ("not given", "Normal (mean 2, standard deviation 0.1)")


def changes_of(old, new):
    (changes,) = compared(study(risk(claims=old)), study(risk(claims=new))).claims
    return changes


def listing(*rows, **keys):
    names, valued, years, amounts = zip(*rows, strict=True)
    columns = {"Claim": names, "Valued": valued}
    return {
        "amounts": amounts,
        "years": years,
        "columns": columns,
        "latest_by": "Claim",
        "valuation_column": "Valued",
        **keys,
    }


def test_claims_are_followed_by_name_at_their_last_valuation():
    rows = (
        ("A", 2023, 2023, 10),
        ("A", 2024, 2023, 12),
        ("B", 2024, 2024, 30),
        ("C", 2024, 2024, 7),
        ("", 2024, 2024, 5),
    )
    later = ("a", 2025, 2023, 20), ("B", 2025, 2024, 0), ("D", 2025, 2025, 9), ("", 2025, 2025, 1)
    changes = changes_of(listing(*rows), listing(*rows[:3], rows[4], *later, inflation=0.1, development=[2]))
    assert [tuple(each) for each in changes.largest] == [
        ("B", 2024, "down", 30, 0),
        ("D", 2025, "new", 0, 9),
        ("A", 2023, "up", 12, 20),
        ("C", 2024, "gone", 7, 0),
        ("", 2025, "new", 0, 1),
    ]
    assert [row[1:] for row in views.claim_total_sheet(changes).rows] == [
        [4, 54],
        [2, 10],
        [1, -7],
        [1, 8],
        [1, -30],
        [5, 35],
    ]


def test_a_claim_whose_number_loses_its_leading_zeros_is_the_same_claim():
    changes = changes_of(listing(("0101", 2024, 2024, 10)), listing(("101", 2024, 2024, 12)))
    assert [tuple(each) for each in changes.largest] == [("101", 2024, "up", 10, 12)]


def test_a_claim_outside_the_years_chosen_is_no_movement():
    old = [("A", 2024, 2024, 10)]
    changes = changes_of(listing(*old), listing(*old, ("A", 2025, 2024, 12), ("B", 2025, 2025, 9), last_year=2024))
    assert [tuple(each) for each in changes.largest] == [("A", 2024, "up", 10, 12)]


def test_claims_with_no_names_are_matched_once_each_by_year_and_amount():
    rng = np.random.default_rng(1)
    old, new = ({"amounts": rng.integers(1, 2000, n), "years": rng.integers(2020, 2023, n)} for n in (6000, 7000))
    before, after = (Counter(zip(each["years"].tolist(), each["amounts"].tolist(), strict=True)) for each in (old, new))
    changes = changes_of(old, new)
    for kind, only, sign in (("new", after - before, 1), ("gone", before - after, -1)):
        assert changes.movements[kind].count == only.total()
        assert changes.movements[kind].amount == approx(sign * sum(amount for _, amount in only.elements()))
    sizes = sorted((amount for _, amount in ((after - before) + (before - after)).elements()), reverse=True)
    assert [each.old + each.new for each in changes.largest] == sizes[:MOST_LISTED]
    assert views.claim_sheet(changes).notes == [f"These are the 1,000 largest of {len(sizes):,} movements."]


def test_claims_that_were_numbered_afresh_are_matched_by_amount():
    changes = changes_of(listing(("A", 2024, 2024, 10)), listing(("X", 2024, 2024, 10), ("Y", 2024, 2024, 3)))
    assert changes.column is None and [tuple(each) for each in changes.largest] == [("", 2024, "new", 0, 3)]


def test_bands_are_compared_as_inputs_and_their_ends_are_no_claims():
    old, new = (
        study(risk(claims={"bands": True, "amounts": [0, end], "upper_ends": [end, np.inf], "counts": [7, count]}))
        for end, count in ((10, 3), (20, 4))
    )
    assert compared(old, new).claims == []
    assert [line[2:] for line in lines(old, new)][1:] == [("10; infinite", "20; infinite"), ("7; 3", "7; 4")]
