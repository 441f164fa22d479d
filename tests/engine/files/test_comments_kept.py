"""Tests that saving keeps the comments, the order and the spelling of a study file that was written by hand."""

import codecs
import random
import re
import subprocess
import sys
import tomllib

import pytest

import engine
from engine.core.frozen import FrozenTable
from engine.editing.risks import NEW_RISK, unused_name, with_name, with_risks
from engine.files import rewriting
from engine.files.rewriting import rewritten
from engine.files.study_file import load_with_source, parse, save
from engine.files.toml_statements import comments_in
from engine.study import contents
from tests.helpers import ROOT

TEXT = """# Capital model, 2027
format = 2
title = "No. #1 'model'"  # not a [table]
notes = \"\"\"
# not a comment
[[risk]] \\\"\"\" ""\"\"\"
report.levels = ["1 in 200"]  # Solvency II

# about Motor
[[risk]]  # beside Motor
name = "Motor"
premium = 120e6
frequency.family = "poisson"
frequency.mean = 3  # from the last five years
severity = { family = "lognormal", mean = 1_000_000, sd = 2e6 }
# policy = { limit = 1e9 }

  # about the low layer
  [[risk.layer]]
  attachment = 1e6
  limit = 2e6

  # about the high layer
  [[risk.layer]]
  attachment = 3e6
  limit = 7e6  # as in the slip

# about pricing
[pricing]
principle = 'expected_value'
"parameter" = 0.20

# about Fire
[[risk]]
name = "Fire"
premium = 5_000_000
frequency = {family="poisson",mean=1}
layer = [
    # about the inline layer
    { attachment = 5e6, limit = 5e6 },
]

# about dependence
[total.dependence]
copula = "gaussian"
correlation = [  # agreed in May
    [1, 0.250],  # row of Motor
    [0.250, 1],  # row of Fire
]

[risk.severity]  # of Fire, out of order
family = "gamma"
shape = 2
scale = 1e6

# The end
"""
TABLE = parse(TEXT)
FILES = [*sorted((ROOT / "resources" / "examples").glob("*.toml")), *(ROOT / "tests" / "data").glob("format-*.toml")]


def written(*edits, text=TEXT):
    """Return the text after these drafts, which must say exactly what the last of them does."""
    result = rewritten(text, [parse(text), *edits])
    assert parse(result) == edits[-1]
    return result


def reordered(table, order):
    return with_risks(table, [NEW_RISK if k is None else table["risk"][k] for k in order], order)


def test_an_unchanged_file_is_written_as_it_was():
    for text in (TEXT, *(path.read_text(encoding="utf-8") for path in FILES)):
        assert rewritten(text, [parse(text), parse(text)]) == text


@pytest.mark.parametrize(
    ("place", "value", "old", "new"),
    [
        (("risk", 0, "severity", "sd"), 5, "sd = 2e6", "sd = 5"),
        (("risk", 0, "frequency", "mean"), 4.5, "mean = 3 ", "mean = 4.5 "),
        (("risk", 0, "frequency", "p0"), 0.5, "years\n", "years\nfrequency.p0 = 0.5\n"),
        (("risk", 0, "layer", 1, "limit"), 8, "limit = 7e6", "limit = 8"),
        (("risk", 1, "layer", 0, "limit"), 8, "limit = 5e6", "limit = 8"),
        (("risk", 1, "severity", "shape"), 3, "shape = 2", "shape = 3"),
        (("total", "dependence", "correlation", 0, 1), 0.5, "[1, 0.250]", "[1, 0.5]"),
        (("total", "joins"), "each", "\n# about dep", '\n[total]\njoins = "each"\n\n# about dep'),
        (("method",), {"digits": 4}, "\n# The end", "\n[method]\ndigits = 4\n\n# The end"),
    ],
)
def test_one_edit_changes_only_its_own_text(place, value, old, new):
    assert written(TABLE.edited(place, value)) == TEXT.replace(old, new)


def test_comments_follow_a_risk_that_is_moved_and_renamed_and_given_another_model():
    moved = reordered(TABLE, [1, None, 0])
    renamed = with_name(moved, 2, "Cars")
    text = written(moved, renamed, renamed.edited(("risk", 2), {**NEW_RISK, "name": "Cars"}))
    assert '# about Fire\n[[risk]]\nname = "Fire"' in text
    assert '# about Motor\n[[risk]]  # beside Motor\nname = "Cars"' in text
    assert "# about pricing\n[pricing]" in text
    assert "[1, 0.0, 0.250],  # row of Fire\n    [0.0, 1.0, 0.0],\n    [0.250, 0.0, 1],  # row of Motor" in text


def test_a_removed_layer_takes_only_its_own_comments():
    text = written(TABLE.edited(("risk", 0, "layer", 0), None))
    assert set(comments_in(TEXT)) - set(comments_in(text)) == {"# about the low layer"}
    assert "# about the high layer\n  [[risk.layer]]\n  attachment = 3e6" in text


def test_the_comment_of_a_removed_key_stays_and_says_so():
    text = written(TABLE.edited(("risk", 0, "layer", 1, "limit"), None))
    assert "# as in the slip\n# (The comment above was about risk.layer.limit, which has been removed.)" in text


def test_comments_inside_a_value_too_long_to_take_apart_go_above_it(monkeypatch):
    monkeypatch.setattr(rewriting, "LONGEST_RESPELLED", 20)
    text = written(TABLE.edited(("total", "dependence", "correlation", 0, 1), 0.5))
    assert "earlier value of correlation:\n# agreed in May\n# row of Motor\n# row of Fire\ncorrelation = [[1" in text


def test_a_format_1_file_from_windows_keeps_its_mark_and_its_line_ends(tmp_path):
    path = tmp_path / "study.toml"
    text = TEXT.replace("format = 2", "format = 1").replace("premium =", "policy.limit =")
    path.write_bytes(codecs.BOM_UTF8 + text.replace("\n", "\r\n").encode())
    study, source = load_with_source(path)
    assert not save(study, path, source).warning
    data = path.read_bytes()
    assert data.startswith(codecs.BOM_UTF8 + b"# Capital model, 2027\r\nformat = 2\r\n")
    assert data.count(b"\n") == data.count(b"\r\n")
    assert list(comments_in(load_with_source(path)[1].text)) == list(comments_in(TEXT))
    assert contents(engine.load(path)).table == contents(study).table


@pytest.mark.parametrize("wrong", [TEXT.replace("120e6", "121e6"), "not TOML"], ids=["another value", "no value"])
def test_a_text_that_is_not_the_study_is_never_written_and_the_comments_are_not_lost(tmp_path, monkeypatch, wrong):
    path = tmp_path / "study.toml"
    path.write_text(TEXT, encoding="utf-8")
    study, source = load_with_source(path)
    monkeypatch.setattr(rewriting, "rewritten", lambda *_: wrong)
    assert "at the top of the saved file" in save(study, path, source).warning
    text = path.read_text(encoding="utf-8")
    assert FrozenTable(tomllib.loads(text)) == TABLE
    assert list(comments_in(text)) == list(comments_in(TEXT))


def test_a_file_that_the_program_wrote_stays_as_it_would_write_a_new_one(tmp_path):
    save(engine.Study(TABLE), tmp_path / "old.toml")
    edited = engine.Study(TABLE.edited(("risk", 0, "policy"), {"limit": 1e9}))
    source = load_with_source(tmp_path / "old.toml")[1]
    assert save(edited, tmp_path / "old.toml", source) == save(edited, tmp_path / "new.toml")


def test_tomlkit_is_not_loaded_until_a_file_is_saved():
    script = "import sys, engine; sys.exit('tomlkit' in sys.modules)"
    assert subprocess.run([sys.executable, "-c", script], cwd=ROOT).returncode == 0


def places(value, place=()):
    """Yield the place of everything inside a value, but only of the first few entries of a list."""
    keys = value if isinstance(value, FrozenTable) else range(len(value))[:3] if isinstance(value, tuple) else ()
    for key in keys:
        yield (*place, key)
        yield from places(value[key], (*place, key))


def random_edit(rng, table, owners):
    """Return a draft after one edit, and for each of its risks the number that it had in the file, if it had one."""
    count = len(owners)
    kind = rng.choice(["order", "add", "remove", "rename", "value", "value", "delete", "key"])
    if kind in ("order", "add", "remove"):
        order = rng.sample(range(count), count) if kind == "order" else list(range(count))
        if kind == "add":
            order.insert(rng.randint(0, count), None)
        elif kind == "remove" and count > 1:
            order.pop(rng.randrange(count))
        new = {**NEW_RISK, "name": unused_name("New", table)}
        risks = [new if k is None else table["risk"][k] for k in order]
        return with_risks(table, risks, order), [None if k is None else owners[k] for k in order]
    if kind == "rename":
        return with_name(table, rng.randrange(count), f'# "{rng.random()}"'), owners
    # The risks themselves, their names and their correlations are edited only as above.
    free = [
        place
        for place in places(table)
        if place[2:] or place[0] not in ("risk", "format", "total")
        if not {"name", "correlation", "risks"} & set(place)
    ]
    place = rng.choice(free or [("title",)])
    value = table.at(place)
    if kind == "delete" and place[:2] != ("total", "layer"):
        return table.edited(place, None), owners
    if isinstance(value, FrozenTable):
        added = rng.choice([True, "a\nb", [], {}, [1, 2.5], {"a b": {"c": 1}}, [{"d": 1}], {"e": list(range(99))}])
        return table.edited((*place, rng.choice(["x", "y.z"])), added), owners
    return (table if isinstance(value, tuple) else table.edited(place, rng.random())), owners


@pytest.mark.parametrize("seed", range(3))
def test_random_edits_are_written_exactly_and_each_risk_keeps_its_comment(seed):
    rng = random.Random(seed)
    for text in [TEXT] * 8 + [path.read_text(encoding="utf-8") for path in FILES if path.stat().st_size < 6000]:
        numbers = iter(range(99))
        text = re.sub(r"^\[\[risk\]\](?! \\)", lambda _, n=numbers: f"# risk {next(n)}\n[[risk]]", text, flags=re.M)
        drafts = [parse(text)]
        owners = list(range(len(drafts[0]["risk"])))
        for _ in range(rng.randint(1, 12)):
            draft, owners = random_edit(rng, drafts[-1], owners)
            drafts.append(draft)
        result = written(*drafts, text=text)
        found = re.findall(r"(?:# risk (\d+)\n)?^\[\[risk\]\](?! \\)", result, flags=re.M)
        assert [int(number) if number else None for number in found] == owners
        assert set(comments_in(text.partition("# risk 0")[0].partition("\n\n")[0])) <= set(comments_in(result))
