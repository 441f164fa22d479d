"""Pasting tables into the grids of layers, correlations, risks and events, under headings that people really use.

The engine's `pasted` is called as a grid calls it, with the window's reader of cells, but with no window. Each test
checks the study that results, or the reason for a refusal. DRAFT is a study of three risks, whose names are NAMES.
"""

import pytest
from PySide6.QtCore import QLocale

from engine.analyses.portfolio.cover_rows import CoverRows
from engine.analyses.portfolio.rows import CorrelationRows
from engine.analyses.reinsurance.rows import LayerRows
from engine.analyses.reinsurance.views import headings_beside_terms
from engine.editing.pasting import PasteTarget, pasted
from engine.editing.risk_rows import RiskRows
from engine.editing.table_rows import TableRows
from engine.errors import ModelError
from gui.widgets.notation import value_of
from tests.engine.editing.test_pasting import DRAFT, NAMES

LAYER = {"limit": 5e6, "attachment": 2e6}
NAMED = {"name": "A", **LAYER}


@pytest.fixture(autouse=True)
def in_english():
    QLocale.setDefault(QLocale("en_GB"))


def paste(text, rows):
    """Return the study after a paste into these rows, and what the user is told. A bar in the text is a tab."""
    target = PasteTarget(range(len(rows)), rows.columns)
    draft, account = pasted(rows, text.replace("|", "\t"), value_of, target, headings_beside_terms([]))
    return draft.plain(), account


def layers(text, draft=DRAFT):
    """Return the first risk's layers after this text is pasted into their grid."""
    study, _ = paste(text, LayerRows(draft, ("risk", 0)))
    return study["risk"][0]["layer"]


@pytest.mark.parametrize(
    ("text", "layer"),
    [
        ("Layer|Limit|Retention\nA|£5,000,000|£2,000,000", NAMED),
        ("Layer, Limit, Retention\nA, £5,000,000, £2,000,000", NAMED),
        ('Layer,Limit,Retention\nA,"5,000,000",2m', NAMED),
        ("Layer;Limit;Retention\n1;5m;2m", LAYER | {"name": "1"}),
        ("Excess point|Cover (per occurrence)\n2m|5m", LAYER),
        ("Programme|Deductible|Limit (100%)\nA|2m|5m", NAMED),
        ("|Priority|Limit\nA|2m|5m", NAMED),
        ("Layer|Limit (£m)|Retention £'000|Share %\nA|5|2,000|25", NAMED | {"share": 0.25}),
        ("Limit in EUR millions|xs (€m)|Placed (%)\n5m|€2.0|25%", LAYER | {"share": 0.25}),
        ("Layer (£m)|% placed\n5 xs 2|50%", LAYER | {"share": 0.5}),
        (
            "Limit|Retention|AAD ($m)|Aggregate limit\n5m|2m|1|15m",
            LAYER | {"annual_deductible": 1e6, "annual_limit": 15e6},
        ),
        ("ROL|Limit|Retention|Order\n10%|5m|2m|50%", LAYER | {"share": 0.5, "price": 250_000}),
        ("Limit|Retention|Rate on line\n5m|2m|0.1", LAYER | {"price": 500_000}),
        ("Limit|Retention|Premium (£k)\n5m|2m|1,250.5", LAYER | {"price": 1_250_500}),
    ],
)
def test_layers_are_read_under_the_headings_of_the_market(text, layer):
    assert layers(text) == [layer]


def test_a_pasted_rate_on_line_is_of_the_pasted_limit():
    draft = DRAFT.edited(("risk", 0, "layer"), [NAMED])
    assert layers("Name|Price|Limit\nA|10%|8m", draft) == [NAMED | {"limit": 8e6, "price": 800_000}]


def test_the_total_takes_a_limit_and_a_retention_as_annual_terms():
    study, _ = paste("Limit|Retention\n5m|2m", CoverRows(DRAFT))
    assert study["total"]["layer"] == [{"annual_limit": 5e6, "annual_deductible": 2e6}]


def test_the_account_tells_of_units_and_of_results_that_went_unused():
    _, account = paste("Layer|Limit (£m)|Retention|Expected loss\nA|5|2m|300k", LayerRows(DRAFT, ("risk", 0)))
    assert 'The figures under "Limit (£m)" were read in millions.' in account
    assert '"Expected loss" went unused' in account


@pytest.mark.parametrize(
    ("text", "reason"),
    [
        ("Layer|Limit (our share)|Retention\nA|5m|2m", r"unknown heading .Limit \(our share\)"),
        ("Layer|Limit|Broker|Tax\nA|5m|10%|1%", "unknown heading .Broker"),
        ("Layer|Limit|Retention %\nA|5m|20", "in percent, but the attachment cannot be"),
        ("Layer|Limit|Share %\nA|5m|0.25", "a percentage or a fraction"),
        ("Layer|Limit||Retention\nA|5m|7|2m", "column 3 of the pasted cells has no heading"),
        ("Layer|Retention|Deductible\nA|5m|2m", "it and .Retention. are both read as .attachment"),
        ("Layer|Limit ($m)|Retention\nA|5|£2m", "different currencies"),
        ("Layer|Limit|Retention\nA|5m|2m\nTotal|5m|", "row of totals"),
        ("Layer,Limit,Retention\nA,5,000", "put it in quotes"),
        ("Layer|Limit|Retention|Premium\nA|5m|2m|3%", "must be an amount"),
        ("Layer|Limit|Retention|ROL\nA|5m|2m|12", "needs a % sign"),
        ("Layer|Limit|Retention\nA|£1,125|£0,8", "unclear"),
    ],
)
def test_what_would_be_dropped_or_guessed_is_refused(text, reason):
    with pytest.raises(ModelError, match=reason):
        layers(text)


@pytest.mark.parametrize("corner", ["Correlation|", "Line of business|", "ρ|", "|", ""])
def test_a_matrix_may_have_any_word_in_its_corner(corner):
    text = f"{corner}Flood|Fire|Wind\nFlood|1|0.3|-0.2\nFire|0.3|1|0.5\nWind|-0.2|0.5|1"
    study, _ = paste(text, CorrelationRows(DRAFT, NAMES))
    assert study["total"]["dependence"]["correlation"] == [[1, 0.5, 0.3], [0.5, 1, -0.2], [0.3, -0.2, 1]]


def test_a_corner_that_names_another_measure_is_refused():
    with pytest.raises(ModelError, match="copula's correlations"):
        paste("Kendall's tau|Fire|Wind\nFire|1|0.3\nWind|0.3|1", CorrelationRows(DRAFT, NAMES))


def test_units_apply_in_every_grid():
    study, _ = paste("Class|Policy limit (USD 000s)\nWind|250", RiskRows(DRAFT))
    assert study["risk"][1]["policy"] == {"limit": 250_000}
    draft = DRAFT.edited(("risk",), [{"events": {"rate": [0.1], "mean": [1]}}])
    study, _ = paste("Rate (%)|Mean loss (£m)\n2|1.5", TableRows(draft, 0))
    assert study["risk"][0]["events"] == {"rate": [0.02], "mean": [1.5e6]}
