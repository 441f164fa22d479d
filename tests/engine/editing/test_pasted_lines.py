"""A company's lines are pasted under the headings that an actuary would type, and mean just what was typed."""

import pytest

import engine
from engine.core.frozen import FrozenTable
from engine.editing.pasting import PasteTarget, pasted
from engine.editing.risk_columns import EXAMPLE
from engine.editing.risk_rows import RiskRows
from engine.editing.risks import NEW_STUDY
from tests.helpers import law, poisson

MOTOR = {
    "name": "Motor",
    "premium": 120e6,
    "expenses": 0.25,
    "loss_ratio": law("lognormal", mean=0.62, sd=0.031),
    "frequency": poisson(3),
    "severity": law("single_pareto", shape=2.2, minimum=1e6),
}
COMPANY = FrozenTable({"format": 2, "risk": [MOTOR]})


def read(parameter, text):
    """Stand in for the window's reader of cells, with its suffixes."""
    try:
        return float(text.replace("%", "e-2").replace("m", "e6"))
    except ValueError:
        return text or None


def paste(text, draft=NEW_STUDY, is_example=False):
    """Return the risks after a paste of cells that are set apart by bars, and the account of it."""
    rows = RiskRows(draft, is_example=is_example)
    new, account = pasted(rows, text.replace("|", "\t"), read, PasteTarget(range(len(rows)), rows.columns))
    return new.plain()["risk"], account


@pytest.mark.parametrize(
    "text",
    [
        "Name|Premium|Expenses|Loss ratio|Sd|Frequency|Severity|Shape|Minimum\nMotor|120m|25%|62%|3.1%|3|Pareto|2.2|1m",
        "LOB|GWP (£m)|Expense ratio %|Attritional LR (%)|Attritional CV|Large claims per year|Pareto alpha|Threshold"
        "\nMotor|120|25|62|5%|3|2.2|1m",
        "Class of business|Gross earned premium|Expenses|Mean loss ratio|Std. dev. of loss ratio|No. of large losses|"
        "Large loss severity|Alpha|Min\nMotor|120m|0.25|0.62|0.031|3|single pareto|2.2|1m",
        "Line|Premium|Expenses|Loss ratio|Sd|Large claims per year|Large claim distribution|Large claim shape|Min\n"
        "Motor|120m|25%|62%|3.1%|3|single pareto|2.2|1m",
        "Line|Premium|Expenses|Loss ratio|Mean|Sd|Frequency|Mean|Severity|Shape|Minimum\n"
        "Motor|120m|25%|Log-normal|62%|3.1%|Poisson|3|Pareto (1-parameter)|2.2|1m",
    ],
)
def test_a_line_is_read_under_many_headings(text):
    assert paste(text)[0][1:] == [MOTOR]


def test_the_example_makes_a_study_in_place_of_an_untouched_one_and_says_what_was_assumed():
    risks, account = paste("\n".join(map("|".join, EXAMPLE)), is_example=True)
    engine.Study({"format": 2, "risk": risks})
    assert [risk["name"] for risk in risks] == ["Motor", "Property", "Travel"]
    assert risks[1]["severity"] == law("lognormal", mean=1.5e6, sd=2e6)
    assert set(risks[2]) == {"name", "premium", "expenses", "loss_ratio"}
    for words in ("replace the example", "so Lognormal is used", "so Poisson is used", "are added to it"):
        assert words in account


def test_an_example_stays_if_the_paste_has_it_too():
    risks, _ = paste("Name|Annual total|Sd\nRisk 1||\nA|5|1\nB|6|1", is_example=True)
    assert [risk.get("annual", {}).get("mean") for risk in risks] == [None, 5, 6]


def test_empty_cells_remove_the_small_claims_or_the_large_ones():
    (motor,), _ = paste("Name|Loss ratio mean|Loss ratio sd\nMotor||", COMPANY)
    assert set(MOTOR) - set(motor) == {"loss_ratio"}
    (motor,), _ = paste("Name|Frequency mean|Severity shape|Minimum\nMotor|||", COMPANY)
    assert set(MOTOR) - set(motor) == {"frequency", "severity"}


@pytest.mark.parametrize(
    ("text", "reason"),
    [
        ("Name|Net premium|Expenses\nMotor|5|0.1", "unknown heading .Net premium."),
        ("Name|Small claims mean\nMotor|0.5", "could mean .annual total mean. or .loss ratio mean."),
        ("Name|Annual total|Sd\nCargo|60%|5%", "row 2: .*an annual total must be an amount of money"),
        ("Name|Loss ratio|Sd|Frequency\nCargo|60%|5%|2", "row 2: .*large claims needs a severity too"),
        ("Name|Frequency|Severity mean|Sd\nCargo|2|5|1", "the severity needs a family"),
        ("Name|Frequency|Severity|Mean|Sd|Threshold\nCargo|2|Lognormal|5|1|3", "leave threshold empty"),
        ("Name|Severity|Pareto alpha\nMotor|Gamma|3", "contradicts"),
        ("Name|LR|LR sd|LR cv\nMotor|50%|5%|20%", "give its mean too, and leave its standard deviation empty"),
        ("Name|Expenses (£m)\nMotor|30", "is in millions"),
    ],
)
def test_what_is_unclear_is_refused(text, reason):
    with pytest.raises(engine.ModelError, match=reason):
        paste(text, COMPANY)


def test_a_loss_ratio_without_its_sign_is_warned_of():
    assert not RiskRows(COMPANY).warning()
    assert "If you meant 62%" in RiskRows(COMPANY.edited(("risk", 0, "loss_ratio", "mean"), 62)).warning()
