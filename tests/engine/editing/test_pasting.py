"""Tests the pasting of a spreadsheet's cells into the grids of a study's risks, layers and correlations.

Each test pastes text into a grid of DRAFT, a study of three risks with mean counts 1, 2 and 3, and compares the edited
study with the one that the user meant, or the refusal with the reason that it should give.
"""

import pytest

import engine
from engine.analyses.portfolio.rows import CorrelationRows
from engine.analyses.reinsurance.rows import LayerRows
from engine.core.frozen import FrozenTable
from engine.editing.clipboard import MAX_CHARACTERS
from engine.editing.pasting import PasteTarget, pasted
from engine.editing.risk_rows import RiskRows
from engine.editing.table_rows import TableRows
from tests.helpers import LOGNORMAL, law, poisson

NAMES = ["Fire", "Wind", "Flood"]
RISKS = [{"name": name, "frequency": poisson(k), "severity": LOGNORMAL} for k, name in enumerate(NAMES, 1)]
DRAFT = FrozenTable({"format": 1, "risk": RISKS, "total": {"dependence": {"copula": "gaussian", "correlation": 0.1}}})


def read(parameter, text):
    """Stand in for the window's reader of cells: return a number, or else the text, or None for an empty cell."""
    try:
        return float(text)
    except ValueError:
        return text or None


def paste(text, rows=None, line=0, column=0, chosen=(1, 1)):
    """Paste into a grid, by default of the risks, and return the edited study and the account of what changed.

    The cursor is at `line` and `column`, and `chosen` is the selection's size. "Own ES" is a column of computed
    results.
    """
    rows = RiskRows(DRAFT) if rows is None else rows
    draft, account = pasted(
        rows, text, read, PasteTarget(range(line, len(rows)), rows.columns[column:], chosen), ["Own ES"]
    )
    return draft.plain(), account


def means(study):
    """Return each risk's mean count by its name."""
    return {risk["name"]: risk["frequency"]["mean"] for risk in study["risk"]}


@pytest.mark.parametrize("mark", ["\t", ";", ","])
def test_new_risks_are_added_and_a_bare_mean_belongs_to_the_family_on_its_left(mark):
    text = "Name|Frequency|Mean|Severity|Mean|Sd|Limit\nHail|Poisson|3|Lognormal|10|20|\nTheft|poisson|1|gamma|5|2|9\n"
    study, account = paste(text.replace("|", mark))
    *old, hail, theft = study["risk"]
    assert hail == {"name": "Hail", "frequency": poisson(3), "severity": law("lognormal", mean=10, sd=20)}
    assert (old, theft["policy"], account) == (RISKS, {"limit": 9}, "Added 2 risks: Hail and Theft.")


@pytest.mark.parametrize("end", ["\n", "\r\n", "\r"])
def test_rows_go_by_name_whatever_their_order_and_results_are_passed_over(end):
    study, _ = paste(
        end.join(["\ufeffOwn ES\tname\tFrequency mean", "1\t FLOOD \t30", "\t\t", "2\tFire\t10", ""]), line=1
    )
    assert means(study) == {"Fire": 10, "Wind": 2, "Flood": 30}


def test_bare_cells_go_where_the_cursor_is_and_one_fills_the_selection():
    assert means(paste("7\n8\n", line=1, column=2)[0]) == {"Fire": 1, "Wind": 7, "Flood": 8}
    assert means(paste("7", column=2, chosen=(2, 1))[0]) == {"Fire": 7, "Wind": 7, "Flood": 3}


@pytest.mark.parametrize(
    ("text", "reason"),
    [
        ("Name\tFrequency mean\nFire\t1\nFire\t2", "row 3: the name .Fire. appears twice"),
        ("Name\tFrequency mean\nFier\t5", "row 2: no risk is named .Fier., .* but a new risk needs a severity"),
        ("Name\tMean\nFire\t5", "could mean"),
        ("Name\tFrequency mean\tSigmaa\nFire\t5\t1", "Sigmaa"),
        ("Name\tFrequency mean\nFire\tmany", "row 2: frequency mean: cannot be read"),
        ("Name\tFrequency mean\nFire\t5\t6", "more cells than the table has columns"),
        ("Name\tSeverity shape\nFire\t5", "leave shape empty"),
        (" \n", "no cells"),
        pytest.param("1" * (MAX_CHARACTERS + 1), "too much to paste", id="long"),
    ],
)
def test_what_is_unclear_is_refused(text, reason):
    with pytest.raises(engine.ModelError, match=reason):
        paste(text)


def test_correlations_go_by_name_and_a_triangle_is_mirrored():
    text = "\tFlood\tFire\tWind\nFlood\t1\nFire\t0.3\t1\nWind\t-0.2\t0.5\t1"
    study, _ = paste(text, CorrelationRows(DRAFT, NAMES))
    assert study["total"]["dependence"]["correlation"] == [[1, 0.5, 0.3], [0.5, 1, -0.2], [0.3, -0.2, 1]]
    with pytest.raises(engine.ModelError, match="with itself must be 1"):
        paste("0.5\t0.2", CorrelationRows(DRAFT, NAMES), column=1)


def test_a_layer_with_no_name_is_found_by_its_terms():
    draft = DRAFT.edited(("risk", 0, "layer"), [{"attachment": 1e6, "limit": 1e6}, {"attachment": 2e6, "limit": 3e6}])
    study, _ = paste("Name\tLimit\tShare\n3m xs 2m\t4e6\t0.5", LayerRows(draft, ("risk", 0)))
    assert study["risk"][0]["layer"] == [
        {"attachment": 1e6, "limit": 1e6},
        {"attachment": 2e6, "limit": 4e6, "share": 0.5},
    ]


def test_rows_without_headings_must_fit_the_columns():
    """A whole copied row ends in the result and its error, so one extra cell fits nothing."""
    row = "Wind\tPoisson\t9\tLognormal\t0\t2"
    assert means(paste(row + "\t123\t0.1")[0])["Wind"] == 9
    with pytest.raises(engine.ModelError, match="copy them again with their headings"):
        paste(row + "\t123")


@pytest.mark.parametrize("text", ["1\t0\t0\n0.3\t1\t0\n0.1\t0.1\t1", "1\t0.6\t0.1\n0.1\t1\t0.1\n0.1\t0.1\t1"])
def test_a_lopsided_matrix_is_refused(text):
    with pytest.raises(engine.ModelError, match=r".Fire. and .Wind. is given as both"):
        paste(text, CorrelationRows(DRAFT, NAMES), column=1)


@pytest.mark.parametrize("names", [["Risk", "Name", "C"], ["A", "A", "C"]])
def test_a_matrix_with_awkward_names_comes_back_unchanged(names):
    lines = [["Risk", *names], *([name, *("1" if i == j else "0.1" for j in range(3))] for i, name in enumerate(names))]
    assert "nothing" in paste("\n".join(map("\t".join, lines)), CorrelationRows(DRAFT, names))[1]


@pytest.mark.parametrize(
    ("kind", "key", "heading"),
    [("profile", "size", "Average sum insured"), ("profile", "size", "Size"), ("events", "sd", "Sd")],
)
def test_a_column_of_a_table_pastes_under_its_present_or_its_former_heading(kind, key, heading):
    table = {
        "profile": {"name": ["A"], "size": [50], "premium": [9], "loss_ratio": 0.6, "curve": 3},
        "events": {"name": ["A"], "rate": [0.1], "mean": [50], "sd": [5], "exposure": [900]},
    }[kind]
    rows = TableRows(FrozenTable({"format": 1, "risk": [{kind: table}]}), 0)
    study, _ = paste(f"Name\t{heading}\nA\t70", rows)
    assert list(study["risk"][0][kind][key]) == [70]


def test_a_layer_whose_name_states_other_terms_is_not_added():
    rows = LayerRows(DRAFT.edited(("risk", 0, "layer"), [{"attachment": 1, "limit": 5}]), ("risk", 0))
    with pytest.raises(engine.ModelError, match="contradicts"):
        paste("Name\tLimit\tAttachment\n4 xs 1\t5\t1", rows)
    study, _ = paste("Name\tLimit\tAttachment\n2,500 xs 6\t2500\t6\n7 xs 3000", rows)
    assert study["risk"][0]["layer"][1:] == [{"attachment": 6, "limit": 2500}, {"attachment": 3000, "limit": 7}]


def test_too_many_columns_are_refused_but_empty_ones_do_not_count():
    with pytest.raises(engine.ModelError, match="1,000 columns"):
        paste("1\t" * 1001)
    study, _ = paste("Name\tFrequency mean" + "\t" * 16_000 + "\r\r\nWind\t7" + "\t" * 16_000)
    assert means(study) == {"Fire": 1, "Wind": 7, "Flood": 3}
