"""The fuzzer's cases for studies: valid study files and dictionaries, damaged at random and then opened.

The five cases are `mutated_structure`, `mutated_dictionary`, `extreme_numbers`, `mutated_text` and `large_text`. Each
takes a seeded `random.Random`, the `size` in characters or items of anything that it makes large, and a folder to write
in. A study may be refused with a `ModelError`. One that opens must save, and open again the same.

A *slot* is a pair (holder, key): a dictionary or list inside a study, and one of its keys or indices.
"""

import copy
import datetime
import math
import re
import tomllib
from decimal import Decimal
from functools import cache

import numpy as np
import tomli_w

import engine
from engine.analyses.fitting.choices import CHOICES, DRAW_SETTINGS
from engine.files.study_file import save
from engine.methods.registry import METHODS
from engine.model.frequency import FREQUENCIES
from engine.model.severity import SEVERITIES
from engine.study import contents
from resources import FOLDER

# Ordinary numbers, and ones at or past the limits of integers and floats.
NUMBERS = [
    *(0, 1, -1, 2, 3, 12, 50, 2021, 10**5, 10**9, 2**53 + 1, 2**63, -(2**63), 10**100, 10**308, 10**400, -(10**400)),
    *(-0.0, 0.5, 0.001, 0.999, 1 - 1e-16, 1e-12, 1e-100, 1e-200, 5e-324, 1e15, 1e100, 1.7e308),
    *(math.nan, math.inf, -math.inf),
]
# Other values that a TOML file can hold.
OTHER_VALUES = [
    *(True, False, "", " ", "a\nb", "\x00\x1b[2J", "\u2028", "a." * 200, "1 in 200", "1 in 0", "1 in 1", "١ in ٢", "A"),
    *("auto", "t", "gaussian", "comonotonic", "amounts", "Low", "line 99999", '"""', "\\"),
    *(datetime.date(2020, 1, 1), datetime.time(1), datetime.datetime(1, 1, 1, tzinfo=datetime.UTC)),
    *([], {}, [[]], [{}], [[1, 0.5], [0.5, 1]], [[0.9, 1], [0.99, 2]]),
]
# Values that only a Python script could put in a study.
NOT_TOML = [
    *(None, [None], b"1", {1}, 1j, range(3), Decimal(1), 16**5000, {1: 2}, {None: 1}, {(): 1}, print),
    *(np.int64(2), np.float32(0.5), np.float64(2), np.True_, np.array([1.0, 2.0]), np.array(1.0), np.eye(2)),
]
# Pieces of TOML syntax, and characters that trouble a parser, to insert into a file.
SCRAPS = [*"[]{}=,.#'\"\\\n\r\t _-+e0\x00\x7f\xa0“é", '"""', "'''", "[[", "]]", "\\u", "\\ud800", "nan", "inf", "0x"]
SCRAPS += ["1979-05-27 07:32:00Z", "0000-01-01", "24:00:00", "1e999", '["line 99999"]\n' * 2, "\ufeff"]
# Keys that a study may have, but that no example, family or declared parameter supplies.
RARE_KEYS = ("swing", "fitted", "account", "source", "premium_rate")
# Finds the quoted strings and the numbers that are values in a study file.
VALUE_IN_FILE = re.compile(r'(?<== )"[^"]*"|(?<=[ \[])[\d.]+')


@cache
def valid_texts():
    """Return the study files to start from: the examples, and the manual's. Those with claims data are repeated."""
    manual = (FOLDER / "manual" / "study-file.md").read_text(encoding="utf-8")
    full, catastrophes, claims = re.findall(r"```toml\n(.*?)```", manual, re.DOTALL)
    examples = [path.read_text(encoding="utf-8") for path in sorted((FOLDER / "examples").glob("*.toml"))]
    return [*examples, full, "format = 2\n" + catastrophes, *[full + claims, examples[0] + claims] * 3]


@cache
def valid_studies():
    """Return the same studies as dictionaries. They are shared, so copy one before changing it."""
    return [tomllib.loads(text) for text in valid_texts()]


def _every_distribution(catalogue):
    """Return an example of each family in the catalogue, and then of each other way to give a family's parameters."""
    examples = [family.example() for family in catalogue]
    for family in catalogue:
        for entry in family.entries[1:]:
            examples.append({"family": family.name} | {p.name: p.example or 2 for p in entry.parameters})
    return examples


@cache
def valid_parts():
    """Return lists of valid parts that the examples lack, by the key under which they stand in a study."""
    return {
        "frequency": _every_distribution(FREQUENCIES),
        "severity": _every_distribution(SEVERITIES),
        "method": [{"name": name} for name in METHODS],
        "dependence": [
            {"copula": "gaussian", "correlation": 0.3},
            {"copula": "t", "correlation": 0.3, "dof": 4, "simulations": 1000, "seed": 1},
        ],
    }


@cache
def known_keys():
    """Return every key that means something somewhere in a study."""
    used = {key for _, key in slots([valid_studies(), valid_parts()]) if isinstance(key, str)}
    declared = (*CHOICES, *DRAW_SETTINGS, *SEVERITIES.modifiers, *FREQUENCIES.modifiers)
    return sorted({*used, *(parameter.name for parameter in declared), *RARE_KEYS})


def slots(holder):
    """Yield the slots in a dictionary or a list, at every depth."""
    for key in _keys_to_visit(holder):
        yield holder, key
        if isinstance(holder[key], dict | list):
            yield from slots(holder[key])


def _keys_to_visit(holder):
    """Return all the keys of a dictionary or of a short list of them, but only the first three of any other list."""
    if isinstance(holder, dict):
        return list(holder)
    if 0 < len(holder) <= 40 and isinstance(holder[0], dict):
        return range(len(holder))
    return range(min(len(holder), 3))


def _numeric_slots(table):
    return [(holder, key) for holder, key in slots(table) if isinstance(holder[key], int | float)]


def random_length(rng, size):
    """Return a length for something large: moderate, a tenth of the size, or all of it."""
    return rng.choice([30, 1001, size // 10, size])


def _mutate(rng, table, size, odd_values):
    """Make one random change to a study. Return whether it made something large, which is too slow to walk again."""
    all_slots = list(slots(table)) or [(table, "format")]
    holder, key = rng.choice(all_slots)
    old = holder[key] if table else 1
    match rng.randrange(12):
        case 0 if table:
            del holder[key]
        case 1:  # copy an entry from another study, into a dictionary that shares a key with the one that it came from
            source, source_key = rng.choice(list(slots(rng.choice(valid_studies()))))
            similar = (candidate for candidate, name in all_slots if isinstance(candidate, dict) and name in source)
            next(similar, table)[str(source_key)] = copy.deepcopy(source[source_key])
        case 2 if isinstance(holder, dict):  # add a key that belongs elsewhere
            holder[rng.choice(known_keys())] = copy.deepcopy(rng.choice([old, *NUMBERS, *odd_values]))
        case 3:  # nest the value one level deeper
            holder[key] = rng.choice([[old], {rng.choice(known_keys()): old}])
        case 4 | 5:
            holder[key] = copy.deepcopy(rng.choice(odd_values))
        case 6:
            _enlarge(rng, holder, key, old, random_length(rng, size))
            return True
        case _:
            holder, key = rng.choice(_numeric_slots(table) or all_slots)
            holder[key] = rng.choice(NUMBERS)
    return False


def _enlarge(rng, holder, key, old, length):
    """Grow the value `old` in a slot to about `length` characters: a longer list, more keys, or else a long string."""
    if isinstance(old, list) and old:
        _lengthen_list(rng, holder, key, count=max(1, length // len(repr(old[0])[:length]) // 3))
    elif isinstance(old, dict):
        first = next(iter(old.values()), 1)
        many_keys = {f"k{k}": first for k in range(length // (len(repr(first)) + 9))}
        one_long_key = {rng.choice("k\n.") * length: rng.choice([first, 1])}
        old.update(rng.choice([many_keys, one_long_key]))
    else:
        holder[key] = rng.choice(["a.", " ", "\n", "1 in 1", "\\", "é"]) * (length // 2)


def _lengthen_list(rng, holder, key, count):
    """Fill a list with `count` items like its first, and perhaps the lists beside it too, which may have to match."""
    siblings = [key]
    if isinstance(holder, dict):
        siblings = [name for name, value in holder.items() if isinstance(value, list) and value]
    all_different = rng.random() < 0.5
    odd_last_item = rng.choice([None, rng.choice(NUMBERS)])
    for name in rng.choice([siblings, [key]]):
        first = holder[name][0]
        if all_different and isinstance(first, str | float):
            holder[name] = [first + (str(k) if isinstance(first, str) else k * 1e-9) for k in range(count)]
        elif len(repr(first)) < 30 or name == key:
            holder[name] = [first] * count
        else:
            holder[name] = [first]
    if odd_last_item is not None:
        holder[key][-1] = odd_last_item


def _mutated_study(rng, size, odd_values):
    """Return a valid study, perhaps with one part swapped for another valid one, after one to three mutations."""
    table = copy.deepcopy(rng.choice(valid_studies()))
    if rng.random() < 0.5:
        key = rng.choice(["severity", *valid_parts()])
        holder = {"method": table, "dependence": table.get("total", {})}.get(key, table["risk"][0])
        holder[key] = copy.deepcopy(rng.choice(valid_parts()[key]))
    for _ in range(rng.choice([1, 1, 2, 3])):
        if _mutate(rng, table, size, odd_values):
            break
    return table


def _comparable(value):
    """Return a value in a form in which NaN is equal to itself, and true is not equal to 1."""
    if isinstance(value, dict):
        return {key: _comparable(item) for key, item in value.items()}
    if isinstance(value, list):
        return [_comparable(item) for item in value]
    return isinstance(value, str), str(value)


def _assert_survives_saving(study, folder):
    """Assert that an open study can be saved, and then opens as the same study."""
    path = folder / "saved.toml"
    try:
        save(study, path)
        reopened = engine.load(path)
    except engine.ModelError as error:
        raise AssertionError(f"it opened only once: {error}") from None
    assert _comparable(contents(reopened).table.plain()) == _comparable(contents(study).table.plain()), "it changed"


def _open_as_file(data, folder):
    """Open some bytes as a study file. If they are accepted, the study must survive saving."""
    path = folder / "study.toml"
    path.write_bytes(data)
    _assert_survives_saving(engine.load(path), folder)


def mutated_structure(rng, size, folder):
    """Open a file that is valid TOML, but whose keys and values are damaged."""
    _open_as_file(tomli_w.dumps(_mutated_study(rng, size, OTHER_VALUES)).encode(), folder)


def mutated_dictionary(rng, size, folder):
    """Open a damaged dictionary as a script would. It may hold any object, hold itself, or be no dictionary at all."""
    table = _mutated_study(rng, size, OTHER_VALUES + NOT_TOML * 2)
    if rng.random() < 0.03:
        table["total"] = table
    if rng.random() >= 0.97:
        table = rng.choice(NUMBERS + OTHER_VALUES + NOT_TOML)
    _assert_survives_saving(engine.Study(table), folder)


def extreme_numbers(rng, size, folder):
    """Open a study with up to three extreme numbers in one part. Most are positive, so as to pass the first checks."""
    table = copy.deepcopy(rng.choice(valid_studies()))
    key = rng.choice(["frequency", "severity", "severity", None])
    if key:  # use any distribution, in a study of one plain risk
        risk = copy.deepcopy(valid_studies()[0]["risk"][0])
        table = {"format": 1, "risk": [risk]}
        part = risk[key] = copy.deepcopy(rng.choice(valid_parts()[key]))
        catalogue = FREQUENCIES if key == "frequency" else SEVERITIES
        part.update({modifier.name: 1 for modifier in catalogue.modifiers if rng.random() < 0.15})
    else:
        part = rng.choice([holder[name] for holder, name in slots(table) if isinstance(holder[name], dict)])
    numeric = _numeric_slots(part)
    for holder, name in rng.sample(numeric, min(len(numeric), rng.randint(1, 3))):
        magnitudes = [10 ** rng.uniform(-decades, decades) for decades in (1, 3, 12, 100) * 8]
        holder[name] = rng.choice(NUMBERS + magnitudes)
    _assert_survives_saving(engine.Study(table), folder)


def mutated_text(rng, size, folder):
    """Open a file in which a few stretches of text are cut or replaced, in any encoding and perhaps with a bad byte."""
    text = rng.choice(valid_texts())
    for _ in range(rng.choice([1, 1, 2, 5])):
        start = rng.randrange(len(text) + 1)
        other_lines = rng.choice(valid_texts()).splitlines(keepends=True)
        inserted = rng.choice(["", rng.choice(SCRAPS), rng.choice(SCRAPS), rng.choice(other_lines)])
        end = start + rng.choice([0, 0, 1, 5, 50])
        text = text[:start] + inserted + text[end:]
    encoding = rng.choice(["utf-8"] * 5 + ["utf-16", "utf-32", "cp1252"])
    data = bytearray(text.encode(encoding, errors="replace"))
    if data and rng.random() < 0.2:
        data[rng.randrange(len(data))] = rng.randrange(256)
    _open_as_file(data, folder)


def long_key(rng, count):
    """Return a dotted TOML key of about `count` characters and at least 30 parts, which are bare or quoted."""
    part = rng.choice(
        ["a", "1", "a" * 50, '"a"', "'a'", '""', '"\\""', '"\\\\"', '"\\u0041"', '"#=]"', "'\\'", '"é.é"']
    )
    dot = rng.choice([".", "\t.", " . ", ".\t"])
    return dot.join([part] * max(30, count // len(part + dot)))


def _large_value(rng, length):
    """Return the text of a long number, a deep or wide array, a long string, or just 1."""
    number = rng.choice(["", "-", "0x", "0o", "0b", "1.", "1e", "07:32:00."]) + rng.choice(["1", "1_1"]) * length
    never_closed = rng.choice(["[", "{a=", "[{a=", "[[],"]) * length
    deep_array = "[" * length + "]" * length
    wide_array = "[" + rng.choice(["[],", "{},", "1,", '"",', "#\n", " ", "{a.b.c=1},", "nan,"]) * (length // 4) + "]"
    quote = rng.choice(['"', "'", '"""', "'''"])
    string = quote + rng.choice([*SCRAPS, "a."]) * length + quote
    return rng.choice([number, never_closed, deep_array, wide_array, string, "1"])


def _large_lines(rng, length, key, value):
    """Return lines of TOML that use a long key or a large value, or that are very many, or one scrap many times."""
    numbered_line = rng.choice(["k{} = 1\n", "[k{}]\n", "[[k]]\nk = {}\n", "k{}" + ".a" * 20 + " = []\n", "# {}\n"])
    return rng.choice(
        [
            rng.choice(["KEY = 1\n", "[KEY]\n", "[[ KEY ]]\n", "[KEY]\n[KEY]\n", "KEY\n"]).replace("KEY", key),
            rng.choice(["x = { KEY = 1 }\n", "x = [\n1, {a = 'b', KEY = 1}]\n"]).replace("KEY", key),
            f"{key} = {value}\n",
            "".join(map(numbered_line.format, range(length // len(numbered_line)))),
            rng.choice(SCRAPS) * length,
        ]
    )


def large_text(rng, size, folder):
    """Open a file with something outsize in it, either in place of one value or as extra lines."""
    length = random_length(rng, size)
    key = rng.choice([long_key(rng, length), "k" * length, "a"])
    value = _large_value(rng, length)
    extra_lines = _large_lines(rng, length, key, value)
    text = rng.choice(valid_texts())
    if rng.random() < 0.4:
        old = rng.choice(list(VALUE_IN_FILE.finditer(text)))
        text = text[: old.start()] + value + text[old.end() :]
    else:
        lines = text.splitlines(keepends=True)
        lines.insert(rng.randrange(len(lines) + 1), extra_lines)
        text = "".join(lines)
    _open_as_file(text.encode(), folder)
