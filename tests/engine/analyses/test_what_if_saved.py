"""Tests the what-if questions that are saved in a study: how they name things, follow edits, and reach the report."""

import math

import pytest

import engine
from engine.analyses.calculator import Calculator
from engine.analyses.registry import main_page, with_names_followed
from engine.analyses.what_if.analysis import ANALYSIS
from engine.analyses.what_if.figure_reference import find_figure, read_figure, reference_to_figure
from engine.analyses.what_if.measures import subjects_of
from engine.analyses.what_if.question import WhatIfQuestion
from engine.analyses.what_if.saved import read_question, table_of_question
from engine.core.frozen import FrozenTable
from engine.editing.risks import with_name, with_risks
from engine.files.exports.paper import paper_of
from engine.files.study_file import dumps, parse
from engine.study import contents
from engine.views.exhibits import WHAT_IF, Plots
from engine.views.sheet import Sheet
from tests.engine.analyses.test_company_result import FIRE, MOTOR, company
from tests.engine.analyses.test_what_if import EVERYTHING, EXPONENTIAL, ONE_CLAIM
from tests.helpers import report

LAYERS = [{"attachment": 1, "limit": 3}, {"attachment": 9, "limit": 1, "options": ["Wide"]}]
SOLVE = {
    "name": "Retention",
    "kind": "solve",
    "figure": {"measure": "mean", "basis": "net", "risk": "B", "option": "Narrow"},
    "vary": {"risk": "B", "layer": "3 xs 1", "input": "attachment", "option": "Narrow"},
    "target": 1.5,
}
TORNADO = {"kind": "tornado", "figure": {"measure": "var", "level": "1 in 200", "basis": "gross", "risk": "A"}}
RISK = {"frequency": ONE_CLAIM, "severity": EXPONENTIAL}
STUDY = FrozenTable(
    {
        "format": 2,
        "options": ["Wide", "Narrow"],
        "risk": [RISK | {"name": "A"}, RISK | {"name": "B", "layer": LAYERS}],
        "total": {"dependence": "comonotonic"},
        "what_if": [SOLVE, TORNADO],
    }
)


def checked(table):
    return contents(engine.Study(table))


def found(table, index=0):
    study = checked(table)
    return ANALYSIS.input_of(study)[index].found_in(study)


def chapter(table):
    study = checked(table)
    return ANALYSIS.write_up(ANALYSIS.input_of(study), Calculator(study), 0).chapters[WHAT_IF]


@pytest.mark.parametrize("table", [EVERYTHING, company(FIRE, MOTOR), company(FIRE)])
def test_every_figure_is_found_again_from_its_text_in_a_file(table):
    study = checked(table)
    for subject in subjects_of(study, range(len(study.risks))):
        references = [reference_to_figure(study, subject, measure) for measure in subject.measures]
        assert len(set(map(FrozenTable, references))) == len(references)
        for measure, reference in list(zip(subject.measures, references, strict=True))[::3]:
            again = find_figure(study, read_figure(parse(dumps(FrozenTable(reference)))))
            assert (again[0].key, again[1].label) == (subject.key, measure.label)


@pytest.mark.parametrize("index", [0, 1])
def test_a_question_is_saved_as_it_was_read(index):
    saved = STUDY["what_if"][index]
    assert table_of_question(checked(STUDY), found(STUDY, index)) == saved.edited(("name",), None)


def test_a_question_follows_its_risk_its_layer_and_its_option():
    study = with_name(with_risks(STUDY, STUDY["risk"][::-1], [1, 0]), 0, "Motor")
    for place, value in (
        (("risk", 0, "layer"), LAYERS[::-1]),
        (("risk", 0, "layer", 1, "attachment"), 2),
        (("options", 1), "Lean"),
    ):
        study = with_names_followed(study.edited(place, value), study)
    question = found(study)
    assert question.varied.key == ("risk", 0, "layer", 1, "attachment")
    assert question.subject.name == "Motor, Lean, net"
    assert found(study, 1).subject.risk == 1


@pytest.mark.parametrize(
    ("place", "value", "cause"),
    [
        (("risk", 1), None, 'the study has no risk named "B"'),
        (("risk", 1, "layer", 0), None, '"B" has no layer named "3 xs 1"'),
        (("risk", 1, "layer"), None, '"B" has no reinsurance'),
        (("options", 1), None, 'no reinsurance option named "Narrow"'),
        (("what_if", 0, "figure"), {"measure": "es", "level": 0.7, "basis": "gross"}, "70% is not among the study's"),
    ],
)
def test_a_question_whose_subject_has_gone_says_so_and_the_others_are_answered(place, value, cause):
    name, note, other_name, *others = chapter(STUDY.edited(place, value))
    assert note.startswith('The question "Retention" cannot be answered, because') and cause in note
    assert (name, other_name) == ("Retention", "Question 2")
    assert any(isinstance(exhibit, Plots) for exhibit in others)


def test_the_report_answers_the_ticked_questions():
    """The net mean of one claim is its part below the retention and its part above 4."""
    study = checked(STUDY.edited(("what_if", 1, "in_report"), False))
    exhibits = paper_of(Calculator(study)).chapters[WHAT_IF]
    assert "Question 2" not in exhibits
    answer = next(exhibit for exhibit in exhibits if isinstance(exhibit, Sheet))
    assert answer.rows[0][1].figure.value == pytest.approx(-2 * math.log(0.25 + math.exp(-2)), abs=1e-5)


def test_the_questions_change_no_json_and_no_first_page_and_are_not_computed_for_them(monkeypatch):
    monkeypatch.delattr(WhatIfQuestion, "answer")
    without = STUDY.edited(("what_if",), None)
    assert report(STUDY.plain()) == report(without.plain())
    lone = checked({"format": 2, "risk": [RISK | {"layer": LAYERS[:1]}], "what_if": [TORNADO]})
    assert main_page(lone, lone.risks[0]) == "Reinsurance"


@pytest.mark.parametrize(
    ("change", "message"),
    [
        ({"kind": "swep"}, 'the nearest is "sweep"'),
        ({"target": None}, "target: is missing"),
        ({"move": 0.1}, 'unknown key "move"'),
        ({"vary": {"risk": "B"}}, "vary, input: is missing"),
        ({"figure": 3}, "figure: must be a table"),
        ({"figure": {"measure": "var", "basis": "net", "level": 99}}, "figure, level: must be"),
    ],
)
def test_a_malformed_question_is_refused_with_its_place(change, message):
    with pytest.raises(engine.ModelError, match=message):
        read_question(FrozenTable(SOLVE | change))
