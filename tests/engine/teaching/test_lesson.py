"""Tests the loading of lesson files: those that a trainer would write, and wrong or damaged ones.

A lesson is a TOML file of steps, each of which sets up a study and may ask a question. A good one must open as it was
meant, and a bad one must be refused with the place and the cause.
"""

import shutil

import pytest

from engine import ModelError
from engine.teaching import lesson
from engine.teaching.lesson import load_lesson
from engine.teaching.quiz import Verdict
from tests.engine.teaching import mutants

# A lesson of one step, whose study has one claim a year with a mean of 2. Text that is appended joins that step.
OWN = """title = "Mine"
[[step]]
title = "One"
text = "<b>Text</b>"
set.risk = [{ frequency = { family = "fixed", n = 1 }, severity = { family = "exponential", scale = 2 } }]
"""


def loaded(folder, extra):
    """Write the lesson OWN with some `extra` lines into a folder, and load it."""
    (folder / "own.toml").write_text(OWN + extra, encoding="utf-8")
    return load_lesson(folder / "own.toml")


@pytest.mark.parametrize(
    ("extra", "cause"),
    [
        ('page = "Ruim"', 'step 1, page: .* nearest is "Ruin"'),
        ('claims = "../x.csv"', "own folder"),
        ('change."risk.x.y" = 1', "does not name any value"),
        ('choices = ["a", "b"]', "choices: can be given only in a step that asks a question"),
        ('explanation = "Because."', "explanation: can be given only in a step that asks a question"),
        ('question = "?"\nanswer = "a"\nchoices = ["a"]', "choices: must list two or more"),
        ('question = "?"\nanswer = "Up"\nchoices = ["up", "down"]', 'answer: .* nearest is "up"'),
        ('set."0" = 1', 'set: "0" does not name any value'),
        (f'set."risk.{"9" * 5000}" = 1', "does not name any value"),
        (f'set."title{".x" * 2000}" = 1', "more than 24 (parts|deep)"),
        ('set."risk.0.claims" = 1\nclaims = "x.csv"', "claims: must be a table"),
    ],
    ids=lambda text: text[:30],
)
def test_a_wrong_lesson_says_where(tmp_path, extra, cause):
    with pytest.raises(ModelError, match=cause):
        loaded(tmp_path, extra)


@pytest.mark.parametrize(
    ("named", "shown"),
    [(name, name) for name in ("Distribution", "Accuracy", "Compare", "Portfolio", "Ruin", "Data")]
    + [("Layers", "Reinsurance"), ("Sweep", "What if")],
)
def test_a_lesson_that_names_a_released_page_opens_on_it(tmp_path, named, shown):
    """Lessons may name a page as an earlier release did."""
    (tmp_path / "own.toml").write_text(f'{OWN}page = "{named}"', encoding="utf-8")
    assert load_lesson(tmp_path / "own.toml").steps[0].page == shown


def test_a_lesson_opens_even_if_its_claims_raise_a_question(tmp_path):
    """The file leaves open which column is the amount, so the likeliest answer is taken, with a warning."""
    (tmp_path / "own.toml").write_text(OWN + 'claims = "run.csv"', encoding="utf-8")
    (tmp_path / "run.csv").write_text("Year,Paid,Reserve\n2001,5.5,1\n2002,7.5,20\n", encoding="utf-8")
    claims = load_lesson(tmp_path / "own.toml").steps[0].study["risk"][0]["claims"]
    assert (
        claims["amounts"] == (6.5, 27.5) and "The lesson assumes this answer: Paid + Reserve" in claims["warnings"][0]
    )


def test_the_next_lesson_must_be_in_the_same_folder(tmp_path):
    (tmp_path / "own.toml").write_text(f'next = "../more.toml"\n{OWN}', encoding="utf-8")
    with pytest.raises(ModelError, match=r"next: .* own folder"):
        load_lesson(tmp_path / "own.toml")


def test_a_question_with_no_explanation_keeps_its_figure_until_it_is_found(tmp_path):
    """The answer is 6: three claims with a mean of 2."""
    extra = 'question = "?"\nanswer = "risks.0.mean"\nchange."risk.0.frequency.n" = 3'
    quiz = loaded(tmp_path, extra).steps[0].quiz
    assert quiz.mark_number(6.1) == Verdict(False, "That is too high. Try again.")
    assert quiz.mark_number(6.001) == Verdict(True, "Right. Tailsum computes 6.")


@pytest.mark.slow
def test_damaged_lessons_open_or_are_refused_in_words(tmp_path):
    shutil.copy(mutants.CLAIMS, tmp_path)
    assert {mutants.opens(seed, tmp_path) for seed in range(150)} == {True, False}


def test_many_changes_to_a_long_list_are_refused(tmp_path):
    changes = "".join(f'set."report.amounts.{k}" = 2\n' for k in range(300))
    with pytest.raises(ModelError, match="set: changes too many single items"):
        loaded(tmp_path, f'set."report.amounts" = {[1] * 20_000}\n{changes}')


def test_what_steps_share_is_read_and_checked_once(tmp_path, monkeypatch):
    """Of 52 steps, two name the same claims file, and only those two make a study that needs checking."""
    calls = []
    for name in ("read_claims", "Study"):
        real = getattr(lesson, name)
        monkeypatch.setattr(lesson, name, lambda *given, name=name, real=real: calls.append(name) or real(*given))
    shutil.copy(mutants.CLAIMS, tmp_path / "x.csv")
    step = '[[step]]\ntitle = "More"\ntext = ""\n'
    claims = 'claims = "x.csv"\n'
    loaded(tmp_path, claims + step + claims + step * 50)
    assert calls == ["read_claims", "Study", "Study"]


def test_a_link_may_lead_only_to_a_file_in_the_lessons_folder(tmp_path):
    folder = tmp_path / "course"
    folder.mkdir()
    for place in (folder, tmp_path):
        shutil.copy(mutants.CLAIMS, place / "x.csv")
    links = {"near": "x.csv", "far": tmp_path / "x.csv", "up": "../x.csv", "by": "far", "round": "round"}
    try:
        for name, target in links.items():
            (folder / name).symlink_to(target)
    except OSError:
        pytest.skip("this account may not make links")
    assert len(loaded(folder, 'claims = "near"').steps[0].study["risk"][0]["claims"]["amounts"]) == 382
    for name in ("far", "up", "by", "round"):
        with pytest.raises(ModelError, match=r"claims: .* own folder"):
            loaded(folder, f'claims = "{name}"')
