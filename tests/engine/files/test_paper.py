"""Tests what a study's report says, on the data (a Paper) from which the PDF and the workbook are laid out.

A Paper has a first page, a summary and chapters, each a list of exhibits: paragraphs, tables with `rows`, and labelled
`lines`. Its figures are compared with the engine's own results or with sums worked out here, and its wording with fixed
texts. GAMMA is a plain risk, `fitted()` is a risk fitted to the 33 rows of CLAIMS, and `everything()` is a study with a
fit, reinsurance, a total and ruin.
"""

import pytest

import engine
from engine.analyses.reinsurance.contract import read_layer
from engine.analyses.reinsurance.write_up import terms
from engine.core.frozen import FrozenTable
from engine.files.exports.compact import compact_lines
from engine.files.exports.paper import paper_of
from engine.files.study_file import parse, read_table
from engine.model.severity import SEVERITIES
from engine.views.exhibits import (
    APPENDIX,
    CHANGES,
    CHAPTERS,
    DATA,
    FIT,
    MODEL,
    RESULT,
    STRESSES,
    TOTALS,
    UNCERTAINTY,
    WHAT_IF,
)
from engine.views.sheet import Sheet
from engine.views.wording import law_words
from resources import FOLDER
from tests.engine.files.studies import CLAIMS, GAMMA, everything, fitted
from tests.helpers import calculator_of, law, poisson


def paper(*risks, **others):
    """Return the report on a study of these risks, with any other keys of the study."""
    return paper_of(calculator_of({"format": 1, "risk": list(risks), **others}))


def titled(exhibits, title):
    """Return the one exhibit with this title."""
    (match,) = (exhibit for exhibit in exhibits if not isinstance(exhibit, str) and exhibit.title == title)
    return match


def summary_text(content, title):
    """Return as one text the labelled lines under this title in the actuary's summary."""
    return " ".join(text for _, text in titled(content.summary, title).lines)


def every_warning(value):
    """Yield the warnings at any depth of the engine's results, given as dictionaries and lists."""
    if isinstance(value, dict):
        yield from value.get("warnings", ())
        value = list(value.values())
    if isinstance(value, list):
        for item in value:
            yield from every_warning(item)


def test_chapters_appear_only_for_what_the_study_has():
    assert list(paper(GAMMA).chapters) == [MODEL, APPENDIX]
    assert list(paper(GAMMA | {"claims": CLAIMS}).chapters) == [DATA, MODEL, APPENDIX]
    without_premiums = [title for title in CHAPTERS if title not in (UNCERTAINTY, RESULT, STRESSES, WHAT_IF, CHANGES)]
    assert list(paper_of(calculator_of(everything())).chapters) == without_premiums


def test_the_answer_is_of_the_whole_study_and_every_warning_stands_with_it():
    study = everything()
    study["risk"] += [{"frequency": poisson(1), "severity": law("pareto", shape=0.9, scale=1)}] * 7
    content = paper_of(calculator_of(study))
    whole = content.report.as_dict()
    answer = titled(content.summary, "The total of 9 risks, under Low")
    total = whole["total"]
    (row,) = (row for row in answer.rows if row[0] == "VaR 1 in 200")
    assert [cell.figure.value for cell in row[1:]] == [
        x["levels"][0]["var"] for x in (total, total["ceded"], total["net"])
    ]
    shown = [text for _, text in titled(content.summary, "Warnings").lines]
    expected = {text for text in every_warning(whole) if not text.startswith("Every figure holds")}
    assert len(expected) > 1 and expected <= set(shown) and len(shown) == len(set(shown))


def test_the_rows_read_add_up_to_the_claims_used():
    """The table goes step by step from the 33 rows of the file to the 26 claims used, indexed at 10% to 2022."""
    content = paper(fitted())
    big = [(100 + 7 * k * k, k % 3) for k in range(1, 25)]
    used = 400 * 1.21 + 150 * 1.1 + sum(amount * 1.1 ** (2 - year) for amount, year in big)
    labels, numbers, sums = zip(*titled(content.chapters[DATA], "From the file to the claims used").rows, strict=True)
    assert labels[1:-1] == (
        "Left out: other than Line Fire",
        "Rows added up by Claim",
        "Left out: nil or negative",
        "Left out: outside 2020 to 2022",
        "Change in value, indexed at 10% to 2022",
        "Left out: below the threshold of 100",
    )
    assert numbers == (33, -1, -2, -1, -1, "", -2, 26)
    assert [sums[k] for k in (1, 2, 3, 4, 6, 7)] == pytest.approx([-999, 0, 0, -300, -80.5, used])
    assert sum(sums[:-1]) == pytest.approx(used)
    assert "Claims below 100 are left out" in titled(content.summary, "Warnings").lines[0][1]
    assert "The data have 2 smaller claims" in titled(content.summary, "Warnings").lines[0][1]


def test_the_fit_is_placed_among_its_rivals_and_its_interval_stands_by_the_answer():
    content = paper(fitted())
    candidates = titled(content.chapters[FIT], "Candidates for the severity").rows
    aics = [row[1] for row in candidates]
    (place,) = (k for k, row in enumerate(candidates) if row[0] == "Exponential (used)")
    why = titled(content.chapters[FIT], "Why this model").lines[0][1]
    assert f"{abs(aics[place or 1] - aics[0]):.2f} higher" in why and ("has the best AIC" in why) == (place == 0)
    (row,) = (row for row in titled(content.summary, "Fire").rows if row[0] == "VaR 99.9%")
    ends = [float(text.replace(",", "")) for text in row[2].split(" to ")]
    fit = content.report.as_dict()["risks"][0]["fit"]
    assert ends == [float(f"{fit['levels'][1][f'var_{end}']:.2g}") for end in ("lower", "upper")]  # as it is wide
    assert row[2] in content.summary[0] and content.summary[0].endswith("Small claims are left out.")


@pytest.mark.parametrize(
    ("layer", "words"),
    [
        (
            {"attachment": 10, "limit": 20, "reinstatements": [1] * 6},
            "20 xs 10 each and every loss, 6 reinstatements at 100%",
        ),
        ({"attachment": 1e6, "limit": 4e6, "reinstatements": []}, "4m xs 1m each and every loss, no reinstatement."),
        ({"attachment": 5, "limit": 5, "reinstatements": [0, 0.5, 0.5]}, "3 reinstatements (1 free, then 2 at 50%)"),
        ({"attachment": 5, "limit": 5, "share": 0.6}, "60% placed, unlimited free reinstatements"),
        (
            {"attachment": 5, "annual_deductible": 2, "annual_limit": 30},
            "Unlimited xs 5 each and every loss, annual aggregate deductible 2, annual aggregate limit 30",
        ),
        (
            {"share": 0.25, "commission": 0.3, "price": 2.5e6},
            "25% quota share. Quoted premium 2.5m. Ceding commission 30%.",
        ),
        (
            {"annual_deductible": 50, "annual_limit": 20, "corridor": [2, 3]},
            "Stop-loss of 20 xs 50 in the annual aggregate, loss corridor from 2 to 3",
        ),
        ({"limit": 9, "swing": {"factor": 1.25, "maximum": 7}}, "Swing-rated at 125% of recoveries, maximum 7."),
        (
            {"share": 0.5, "commission": {"loss_ratios": [0.35, 0.65], "rates": [0.4, 0.2]}},
            "40% at a loss ratio of 35% and 20% at a loss ratio of 65%",
        ),
    ],
)
def test_terms_are_in_the_words_of_the_market(layer, words):
    assert words in terms("", [read_layer(FrozenTable(layer))], None).lines[0][1]


def test_a_layer_is_net_only_of_those_that_share_an_option_with_it():
    tables = [
        {"share": 0.5, "options": ["A"]},
        {"share": 0.2, "options": ["B"]},
        {"limit": 5, "stage": 2, "options": ["B"]},
    ]
    assert "Net of 20% quota share. " in terms("", [read_layer(FrozenTable(x)) for x in tables], None).lines[2][1]


def test_a_law_is_given_in_words_with_its_parts():
    expert = law("lognormal", percentiles=[["1 in 10", 2e6], [0.99, 2e7]])
    mixture = FrozenTable(law("mixture", weights=[0.9, 0.1], components=[law("exponential", scale=5, shift=1), expert]))
    assert law_words(SEVERITIES, mixture) == (
        "Mixture (weights w = [0.9; 0.1], components Exponential (scale θ = 5, shift 1) and "
        "Lognormal (1 in 10 above 2m and 1 in 100 above 20m))"
    )


def test_a_matrix_is_in_the_totals_and_among_the_assumptions():
    matrix = [[1, 0.2, 0.4], [0.2, 1, -0.1], [0.4, -0.1, 1]]
    dependence = {"copula": "gaussian", "correlation": matrix, "simulations": 2000}
    content = paper(*(GAMMA | {"name": name} for name in "ABC"), total={"dependence": dependence})
    assert [row[1:] for row in titled(content.chapters[TOTALS], "The copula's correlations").rows] == matrix
    assert (
        "0.2 for A and B; 0.4 for A and C; -0.1 for B and C"
        in dict(titled(content.summary, "Main assumptions").lines)["Dependence"]
    )


def test_the_printed_study_file_is_the_study():
    awkward = FrozenTable(
        {"a.b": {"c d": [[0.1] * 40] * 2, "e": 'x"\n' * 9, "f": {}}, "g": [{"h": [{"i": True}]}], "j": []}
    )
    for table in [awkward, *map(read_table, (FOLDER / "examples").glob("*.toml"))]:
        assert parse("\n".join(compact_lines(table))) == table
    content = paper(GAMMA, title="Short")
    printed = engine.Study(parse("\n".join(titled(content.chapters[APPENDIX], "The study file").lines)))
    assert engine.run(printed).as_dict() == content.report.as_dict()


@pytest.mark.slow
def test_claims_with_terms_of_their_own_are_described_as_they_are():
    own = {"Excess": [500] * 31 + [100, 500], "Cap": [3000] * 33}
    claims = CLAIMS | {"columns": CLAIMS["columns"] | own, "threshold_column": "Excess", "limit_column": "Cap"}
    content = paper(fitted(claims=claims))
    assert "The data have 2 smaller claims" in summary_text(
        content, "Warnings"
    ) and "the model has none" in summary_text(content, "Warnings")
    assert "Only rows with Line Fire" in summary_text(content, "Main assumptions")
    assert "the model has none" not in summary_text(paper(fitted(claims=claims, policy={"limit": 3000})), "Warnings")


def test_an_interval_without_the_factors_does_not_stand_beside_a_figure_with_them():
    content = paper(fitted(factors={"Cycle": 1}), factor=[{"name": "Cycle", "cv": 1}])
    assert titled(content.summary, "Fire").headings == ["Figure", "Gross"] and "interval" not in content.summary[0]
    assert "without the shared factors is" in summary_text(content, "Uncertainty")


def test_ruin_is_in_the_summary_for_every_risk_or_for_none():
    def titles(count):
        content = paper(*[GAMMA | {"ruin": {"loading": 0.2, "capitals": [100]}}] * count)
        return [each.title for each in content.summary if isinstance(each, Sheet) and "ruin" in each.title]

    assert titles(2) == [f"Risk {k}: Probability of ruin, gross, for ever" for k in (1, 2)] and titles(3) == []


def test_a_gross_by_another_method_is_not_set_against_the_net():
    """The chosen method gives only the gross, so its difference from the net would not be the reinsurance's."""
    risk = GAMMA | {"layer": [{"share": 0.3, "commission": 0.25, "price": 90}]}
    content = paper(risk, method={"name": "normal"}, report={"levels": [0.9, 0.995, "1 in 200"]})
    answer = titled(content.summary, "Risk 1")
    assert "Gross" not in content.summary[0] and "Do not compare" in answer.notes[-1] and len(answer.rows) == 6
    assert '"30% quota share" is negative' in summary_text(content, "Warnings")
    assert "It costs -22.5" in summary_text(content, "Main assumptions")
