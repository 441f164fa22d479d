"""Tests the limits that refuse a TOML text before it is parsed, if parsing it would take too much time or memory.

The check walks the text with a scanner of its own. It must pass whatever valid and modest text Python's tomllib reads,
however its strings and comments look, and must refuse keys that are too deep, long or many wherever they stand.
"""

import random
import tomllib

import pytest

import engine
from engine.files import toml_limits
from engine.files.study_file import parse, save
from tests.fuzz.studies import long_key
from tests.helpers import LOGNORMAL, poisson, table

DOTS = "a." * 30 + "a"  # as a key, this would be nested too deep
# Valid lines, each with something that could put a walk through the text out of step.
LINES = [
    f'KEY = "{DOTS}"',
    f"KEY = '{DOTS}\\'",
    f'KEY = """\n{DOTS} = 1\n[{DOTS}]\\\n "" \\""" """""',
    f"KEY = '''\n{DOTS} = \"\"\" '' \\''''",
    f'"KEY.{DOTS}\\"" = "\\\\"',
    f"# it's \"{DOTS} = {'[' * 30}",
    f'KEY = [ # ]"\n 1.5, "", """{DOTS}\n""", "]", \'"\', "a"\n, [{{ a . b = "}}", c = [] }}, {{}}], # {DOTS},\n]',
    f'KEY = "{"[{" * 30}{"1" * 5000}"',
    f"KEY = [{'1.5, ' * 1000}{' ' * 5000}2{' ' * 5000}]",
    "KEY\t.\t'' . \"\" = 1979-05-27 07:32:00.5+01:00 # '",
    "KEY = { a = 1979-05-27 07:32:00, b = -inf, c = { d = true } }\r",
    "[ KEY . 'x]' ]",
    '[[KEY."]]"]]',
]


@pytest.fixture
def unparsed(monkeypatch):
    """Fail the test if any text reaches the parser, as one that exceeds a limit must not."""
    monkeypatch.setattr(tomllib, "loads", lambda text: pytest.fail("it was parsed"))


def valid_text(rng):
    """Return valid TOML made of six random LINES, each under a key of its own."""
    return "".join(line.replace("KEY", f"k{k}") + "\n" for k, line in enumerate(rng.sample(LINES, 6)))


def test_nothing_in_a_text_or_a_comment_is_taken_for_a_key():
    for seed in range(30):
        text = valid_text(random.Random(seed))
        assert parse(text).plain() == tomllib.loads(text)


@pytest.mark.parametrize("form", ["KEY = 1", "KEY", "[KEY]", "[[ KEY ]]", "x = {KEY = 1}", "x = [1, {a = 1, KEY = 1}]"])
def test_a_long_dotted_key_is_refused_wherever_it_stands(unparsed, form):
    for rng in map(random.Random, range(30)):
        before = valid_text(rng)
        with pytest.raises(engine.ModelError, match=f"^line {len(before.splitlines()) + 1}: .* more than 24 deep$"):
            parse(before + form.replace("KEY", long_key(rng, 200)))


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("a\t." * 30_000 + "b = 1", "nested more than 24 deep"),
        ("a = " + "{a=" * 25, "nested more than 24 deep"),
        ("a = " + "9" * 4001, "longer than 4,000 characters"),
        ("a = [1, 0x" + "f" * 4000 + ", 2]", "longer than 4,000 characters"),
        ("a = {b = 1." + "1" * 4000 + "}", "longer than 4,000 characters"),
        ("a" * 100_001 + " = 1", "key is longer than 100,000"),
        ("".join(f"[k{k}{'.a' * 19}]\n" for k in range(5001)), "line 5001: the file has more than 100,000 different"),
    ],
    ids=range(7),
)
def test_what_would_be_slow_to_parse_is_refused_first(unparsed, text, message):
    with pytest.raises(engine.ModelError, match=message):
        parse(text)


def test_tables_and_lists_are_counted_and_a_study_with_too_many_is_not_saved(monkeypatch, tmp_path):
    monkeypatch.setattr(toml_limits, "MAX_TABLES", 6)
    text = "[[a.b]]\nc.d = [{}, []]\n"
    assert parse(text)
    with pytest.raises(engine.ModelError, match="line 3: the file has more than 6 tables"):
        parse(text + "e = []")
    with pytest.raises(engine.ModelError, match="could not be opened again"):
        save(engine.Study(table(poisson(1), LOGNORMAL)), tmp_path / "study.toml")
    assert not list(tmp_path.iterdir())


def test_a_key_that_every_risk_has_counts_once(monkeypatch):
    monkeypatch.setattr(toml_limits, "MAX_KEYS", 2)
    assert len(parse("[[risk]]\nname = 'A'\n" * 5)["risk"]) == 5


@pytest.mark.parametrize("key", ['"line 99999"', '"(at line 99999"', "k" * 5000], ids=range(3))
def test_a_key_in_the_parsers_message_does_not_disturb_it(key):
    with pytest.raises(engine.ModelError, match=r"^has a typing mistake in line 2, .*: the same heading .{,170}$"):
        parse(f"[{key}]\n" * 2)
