"""Tests the report's first page: that it answers each study's own question, in plain words and right figures."""

import re

import pytest
from scipy import stats

from engine.analyses.briefing.position import position_of
from engine.analyses.briefing.tables import table_cautions
from engine.core.figure import Figure
from engine.files.exports.first_page import first_page
from engine.files.exports.paper import paper_of
from engine.files.exports.summary import Contribution
from engine.files.study_file import read_table
from engine.views.exhibits import APPENDIX, Briefing, Caution, Gravity, Opening, Retold, WriteUp
from engine.views.ledger import Ledger
from engine.views.sheet import Estimate, Sheet
from resources import FOLDER
from tests.engine.files.studies import GAMMA
from tests.helpers import calculator_of, law

# One exponential claim a year, with a mean of 1,000: its VaR at 99.5% is 1,000 ln 200 = 5,298.3.
ONE_CLAIM = {"frequency": {"family": "fixed", "n": 1}, "severity": law("exponential", scale=1000)}
JARGON = re.compile(
    r"±|\(!\)|[α-ω]|n/a|\bnan\b|\de-?\d|Panjer|FFT|nversion|Sobol|Monte|imulat|copula|Pareto|Poisson|AIC|\bES\b"
)


def paper(*risks, **others):
    return paper_of(calculator_of({"format": 2, "risk": list(risks), "report": {"levels": [0.995]}, **others}))


def example(number):
    (path,) = (FOLDER / "examples").glob(f"{number:02}-*.toml")
    return paper_of(calculator_of(read_table(path)))


def titled(exhibits, title):
    return next((each for each in exhibits if not isinstance(each, str) and each.title.startswith(title)), None)


def test_the_capital_of_one_risk_is_its_var_less_its_mean_and_the_appendix_has_the_errors():
    content = paper(ONE_CLAIM, units="EUR")
    lead = content.first_page.headline.lead
    assert lead.startswith("The capital needed is 4,300 EUR, at 99.5% confidence over one year and with no reinsurance")
    assert "(the value at risk, or VaR), which is 5,300, less the average yearly loss of 1,000." in lead
    rows = titled(content.chapters[APPENDIX], "Numerical errors").rows
    ((_, shown, computed),) = (row for row in rows if row[0] == "Capital needed")
    assert shown == "4,300"
    assert computed.figure.value == pytest.approx(stats.expon.ppf(0.995, scale=1000) - 1000, rel=1e-6)
    assert not content.first_page.pointer and not titled(content.summary, "Warnings")


def test_a_company_has_its_capital_and_its_result():
    """The result is 2,000 less the claim, so the chance of a loss is exp(-2)."""
    page = paper(ONE_CLAIM | {"premium": 2000}).first_page
    assert "a profit of 1,000, to the result in a 1-in-200 year, a loss of 3,300." in page.headline.lead
    assert [text for _, text in page.headline.figures] == ["4,300", "1,000", "14%", "23%"]


def test_a_capital_that_leaves_out_an_expected_loss_says_so():
    page = paper(ONE_CLAIM | {"premium": 900}).first_page
    assert (
        "expected result, a loss of 100," in page.headline.lead and "An average year makes a loss" in page.cautions[0]
    )


@pytest.mark.parametrize(
    ("count", "words"), [(1, "one very large claim"), (3, "several large"), (900, "many together")]
)
def test_a_bad_year_is_put_down_to_one_claim_only_if_one_is_enough(count, words):
    risk = ONE_CLAIM | {"frequency": {"family": "fixed", "n": 1} if count == 1 else law("poisson", mean=count)}
    assert words in paper(risk).first_page.headline.drivers.text


def test_options_are_compared_with_the_one_that_is_reported():
    """Half the claim has half the capital, and a premium of 600 for a recovery of 500 costs 100."""
    layers = [{"share": 0.5, "price": 600, "options": ["Half"]}, {"share": 0.2, "price": 230, "options": ["Fifth"]}]
    page = paper(ONE_CLAIM | {"layer": layers}, options=["Half", "Fifth"]).first_page
    assert "is 2,150, at 99.5% confidence" in page.headline.lead and 'under option "Half"' in page.headline.lead
    (options,) = page.sections
    assert options.text.startswith('Compared with "Half", "Fifth" costs 70 less a year and needs 1,290 more capital.')
    assert '"Fifth" has 20% quota share in place of 50% quota share.' in options.text
    assert [row[-1] for row in options.table.rows] == ["4,300", "2,150", "3,440"]


def test_a_study_with_no_confidence_level_says_why_it_has_no_capital():
    page = paper(ONE_CLAIM | {"layer": [{"share": 0.5}]}, report={"levels": []}).first_page
    assert "loss is 500, after reinsurance" in page.headline.lead and "no confidence level" in page.headline.lead
    assert page.headline.chart.pictures


@pytest.mark.parametrize(
    ("number", "start", "words"),
    [
        (3, "The capital needed is roughly 5,000", "computed only roughly"),
        (
            5,
            "It takes 10,100 to cover a year's loss with 99.9% confidence",
            "average loss before reinsurance is infinite",
        ),
        (12, "The capital needed is 130m", "Among the 56 risks"),
        (9, "A starting capital of 4.92 holds the chance of ever running out of money (ruin) to 0.5%", "0.46%"),
        *(
            pytest.param(*case, marks=pytest.mark.slow)
            for case in [
                (8, "The capital needed is 61.1m", "Chance that it pays"),
                (19, "The capital needed is", "Claims below 1 are left out"),
                (20, "The model asks a premium of 3.68m EUR for the 3 layers", "Quoted premium"),
            ]
        ),
    ],
)
def test_each_kind_of_study_answers_its_own_question_first_in_plain_words(number, start, words):
    page = example(number).first_page
    assert page.headline.lead.startswith(start) and words in page.text
    assert not JARGON.findall(page.text)
    assert ("xs" in page.glossary) == (number in (8, 19, 20))
    assert len(page.headline.chart.pictures) == 1


def test_the_appendix_names_the_methods_of_the_loss_and_of_ruin():
    chapter = example(10).chapters[APPENDIX]
    assert "inversion" in dict(titled(chapter, "Gross loss: how").lines)["Method"]
    assert "Why this method" in dict(titled(chapter, "Ruin for ever: how").lines)


def test_an_uncertain_parameter_is_not_given_its_unused_value_among_the_assumptions():
    risk = ONE_CLAIM | {"uncertain": {"severity": {"scale": law("discrete", amounts=[500, 700])}}}
    lines = dict(titled(paper(risk).summary, "Main assumptions").lines)
    assert lines["Severity"] == "Exponential, with scale θ uncertain"


def composed(write_up, warnings=(), changes=()):
    """Return the first page of a plain study, to which one more analysis adds this write-up."""
    calculator = calculator_of({"format": 2, "risk": [GAMMA]})
    briefing = Briefing(paper_of(calculator).first_page.headline, [], [])
    parts = [Contribution(None, each, True) for each in (WriteUp(briefing=briefing), write_up)]
    return first_page(calculator.contents, parts, {text: ["Fire"] for text in warnings}, changes)[0]


def test_cautions_are_ranked_and_a_warning_that_none_retells_is_pointed_out():
    cautions = [Caution(f"Mild {k}.", Gravity.ASSUMED) for k in range(4)] + [Caution("Grave.", Gravity.UNSOUND, ["a"])]
    page = composed(WriteUp(cautions=cautions), warnings=["a", "b"])
    assert page.cautions[0] == "Grave." and page.cautions[1].startswith('There is a technical warning about "Fire"')
    assert [*page.cautions[2:], *page.further_cautions] == [f"Mild {k}." for k in range(4)]
    assert "2 further cautions and the study's 2 warnings" in page.pointer


def test_stresses_are_rounded_and_cut_to_five_and_a_change_is_retold():
    rows = [[f"Stress {k}", Estimate(Figure(1_234_567.0, 900))] for k in range(9)]
    stresses = Opening("They hurt.", Sheet("", ["Case", "VaR"], rows))
    page = composed(WriteUp(stresses=stresses), changes=[Retold("± 1", "It rose.")])
    stressed, changed = page.sections
    assert [row[1] for row in stressed.table.rows] == ["1.23m"] * 6 and '"Stresses"' in stressed.table.notes[0]
    assert changed.text.startswith("It rose.") and "value at risk" in page.glossary


@pytest.mark.parametrize(("worst_year", "is_small"), [(30, True), (3000, False)])
def test_the_caution_about_a_short_table_names_its_risk_and_is_as_grave_as_that_is_large(worst_year, is_small):
    storm = {"name": "Storm", "years": {"count": 100, "year": [2, 9], "loss": [10, worst_year]}}
    calculator = calculator_of({"format": 2, "risk": [ONE_CLAIM, storm], "report": {"levels": [0.995]}})
    (caution,) = table_cautions(position_of(calculator), Ledger(""))
    assert caution.gravity == (Gravity.BIASED if is_small else Gravity.UNSOUND)
    assert '"Storm"' in caution.text and ("average only 30" in caution.text) == is_small
    assert [text for text in paper_of(calculator).first_page.cautions if "catastrophe" in text] == [caution.text]
