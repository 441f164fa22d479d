"""Format 1 studies and lessons open as format 2, and keep `joins = "each"` only where it changes a figure."""

import pytest

import engine
from engine.analyses.portfolio.joins import joins_each
from engine.errors import ModelError, place_of
from engine.study import contents
from engine.teaching.lesson import load_lesson
from tests.helpers import law, poisson

RISK = {"frequency": poisson(2), "severity": law("exponential", scale=1)}
REINSURED = RISK | {"layer": [{"attachment": 1, "limit": 2}]}
COPULA = {"copula": "gaussian", "correlation": 0.5}
STOP_LOSS = {"annual_deductible": 5}


def opened(version, risks, **total):
    study = {"format": version, "risk": risks} | ({"total": total} if total else {})
    return contents(engine.Study(study)).table


@pytest.mark.parametrize(
    ("risks", "total", "joins"),
    [
        ([REINSURED, RISK], {}, None),
        ([REINSURED], {"dependence": COPULA}, None),
        ([RISK, RISK], {"dependence": COPULA}, None),
        ([REINSURED, RISK], {"dependence": COPULA}, "each"),
        ([REINSURED, RISK], {"dependence": "comonotonic"}, "each"),
        ([RISK, RISK], {"dependence": COPULA, "layer": [STOP_LOSS]}, "each"),
        ([REINSURED, RISK], {"dependence": COPULA, "joins": "gross"}, "gross"),
    ],
)
def test_format_1_gains_the_key_only_where_it_matters(risks, total, joins):
    table = opened(1, risks, **total)
    assert table == opened(2, risks, **total | ({"joins": joins} if joins else {}))
    assert joins_each(table) == (joins == "each")
    assert not joins_each(opened(2, risks, **total))


@pytest.mark.parametrize(
    ("risk", "layer", "place"),
    [
        (RISK | {"premium": 5}, STOP_LOSS, ("risk", 1, "premium")),
        (RISK, STOP_LOSS | {"risks": ["Risk 1"]}, ("total", "layer", 0, "risks")),
        (RISK, {"attachment": 1, "limit": 1}, ("total", "layer", 0, "attachment")),
    ],
)
def test_what_needs_the_same_years_is_refused_without_them(risk, layer, place):
    with pytest.raises(ModelError, match=r'changing joins = "each" to "gross"') as caught:
        opened(1, [REINSURED, risk], dependence=COPULA, layer=[layer])
    assert place_of(caught.value) == place


def test_a_premium_is_accepted_where_the_choice_does_not_matter():
    assert opened(1, [REINSURED, RISK | {"premium": 5}], joins="each")


def test_an_unknown_way_of_joining_is_named():
    with pytest.raises(ModelError, match="joins"):
        opened(2, [RISK], joins="net")


@pytest.mark.parametrize(("first_line", "joins"), [("", [None, "each", "each"]), ("format = 2", [None] * 3)])
def test_a_lesson_that_states_no_format_is_of_format_1(tmp_path, first_line, joins):
    risk = '{ frequency = { family = "poisson", mean = 2 }, severity = { family = "exponential", scale = 1 } }'
    layer = '{ "risk.0.layer" = [{ attachment = 1 }] }'
    quiz = f'question = "How much?"\nanswer = "total.net.mean"\nchange = {layer}'
    steps = [f'set = {{ risk = [{risk}, {risk}], "total.dependence" = "comonotonic" }}', quiz, f"set = {layer}"]
    text = "".join(f'[[step]]\ntitle = "Step"\ntext = ""\n{step}\n' for step in steps)
    (tmp_path / "lesson.toml").write_text(f'{first_line}\ntitle = "Old"\n{text}', encoding="utf-8")
    studies = [step.study for step in load_lesson(tmp_path / "lesson.toml").steps]
    assert [study["format"] for study in studies] == [2] * 3
    assert [study.at(("total", "joins")) for study in studies] == joins
