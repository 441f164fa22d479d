"""Studies with something done to them. One that opens must save, and open again the same."""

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
from engine.analyses.fitting.choices import CHOICES, RESAMPLING
from engine.files.study_file import save
from engine.methods.registry import METHODS
from engine.model.frequency import FREQUENCIES
from engine.model.severity import SEVERITIES
from engine.study import contents
from resources import FOLDER

NUMBERS = [
    *(0, 1, -1, 2, 3, 12, 50, 2021, 10**5, 10**9, 2**53 + 1, 2**63, -(2**63), 10**100, 10**308, 10**400, -(10**400)),
    *(-0.0, 0.5, 0.001, 0.999, 1 - 1e-16, 1e-12, 1e-100, 1e-200, 5e-324, 1e15, 1e100, 1.7e308),
    *(math.nan, math.inf, -math.inf),
]
OTHERS = [
    *(True, False, "", " ", "a\nb", "\x00\x1b[2J", "\u2028", "a." * 200, "1 in 200", "1 in 0", "1 in 1", "١ in ٢", "A"),
    *("auto", "t", "gaussian", "comonotonic", "amounts", "Low", "line 99999", '"""', "\\"),
    *(datetime.date(2020, 1, 1), datetime.time(1), datetime.datetime(1, 1, 1, tzinfo=datetime.UTC)),
    *([], {}, [[]], [{}], [[1, 0.5], [0.5, 1]], [[0.9, 1], [0.99, 2]]),
]
NOT_TOML = [
    *(None, [None], b"1", {1}, 1j, range(3), Decimal(1), 16**5000, {1: 2}, {None: 1}, {(): 1}, print),
    *(np.int64(2), np.float32(0.5), np.float64(2), np.True_, np.array([1.0, 2.0]), np.array(1.0), np.eye(2)),
]
SCRAPS = [*"[]{}=,.#'\"\\\n\r\t _-+e0\x00\x7f\xa0“é", '"""', "'''", "[[", "]]", "\\u", "\\ud800", "nan", "inf", "0x"]
SCRAPS += ["1979-05-27 07:32:00Z", "0000-01-01", "24:00:00", "1e999", '["line 99999"]\n' * 2, "\ufeff"]


@cache
def texts():
    manual = (FOLDER / "manual" / "study-file.md").read_text(encoding="utf-8")
    full, claims = re.findall(r"```toml\n(.*?)```", manual, re.DOTALL)
    examples = [path.read_text(encoding="utf-8") for path in sorted((FOLDER / "examples").glob("*.toml"))]
    return [*examples, full, *[full + claims, examples[0] + claims] * 3]


@cache
def tables():
    return [tomllib.loads(text) for text in texts()]


@cache
def parts():
    """Valid parts that no example has, by the key under which they stand."""
    laws = {
        key: [family.example() for family in catalogue]
        + [
            {"family": family.name} | {p.name: p.example or 2 for p in entry.parameters}
            for family in catalogue
            for entry in family.entries[1:]
        ]
        for key, catalogue in (("frequency", FREQUENCIES), ("severity", SEVERITIES))
    }
    copulas = [{"copula": name, "correlation": 0.3} for name in ("gaussian", "t")]
    copulas[1] |= {"dof": 4, "simulations": 1000, "seed": 1}
    return laws | {"method": [{"name": name} for name in METHODS], "dependence": copulas}


@cache
def keys():
    """All that any study has, and those that only the manual gives."""
    used = {key for holder, key in places([tables(), parts()]) if isinstance(key, str)}
    declared = (*CHOICES, *RESAMPLING, *SEVERITIES.modifiers, *FREQUENCIES.modifiers)
    return sorted({*used, *(p.name for p in declared), "swing", "fitted", "account", "source", "premium_rate"})


def places(holder):
    """Of a long list, only the first items."""
    for key in list(holder) if isinstance(holder, dict) else range(min(len(holder), 3 if _flat(holder) else 60)):
        yield holder, key
        if isinstance(holder[key], dict | list):
            yield from places(holder[key])


def _flat(items):
    return not items or not isinstance(items[0], dict) or len(items) > 40


def length(rng, size):
    return rng.choice([30, 1001, size // 10, size])


def _mutate(rng, table, size, strange):
    """Gives whether it made something large, after which the table is not walked again."""
    spots = list(places(table)) or [(table, "format")]
    holder, key = rng.choice(spots)
    old = holder[key] if table else 1
    match rng.randrange(12):
        case 0 if table:
            del holder[key]
        case 1:
            other, its = rng.choice(list(places(rng.choice(tables()))))
            own = next((each for each, name in spots if isinstance(each, dict) and name in other), table)
            own[str(its)] = copy.deepcopy(other[its])
        case 2 if isinstance(holder, dict):
            holder[rng.choice(keys())] = copy.deepcopy(rng.choice([old, *NUMBERS, *strange]))
        case 3:
            holder[key] = rng.choice([[old], {rng.choice(keys()): old}])
        case 4 | 5:
            holder[key] = copy.deepcopy(rng.choice(strange))
        case 6:
            _enlarge(rng, holder, key, old, length(rng, size))
            return True
        case _:
            numeric = [(each, name) for each, name in spots if table and isinstance(each[name], int | float)]
            holder, key = rng.choice(numeric or spots)
            holder[key] = rng.choice(NUMBERS)
    return False


def _enlarge(rng, holder, key, old, count):
    if isinstance(old, list) and old:
        count = max(1, count // len(repr(old[0])[:count]) // 3)
        alike = [name for name, x in holder.items() if isinstance(x, list) and x] if isinstance(holder, dict) else [key]
        varied, odd = rng.random() < 0.5, rng.choice([None, rng.choice(NUMBERS)])
        for name in rng.choice([alike, [key]]):
            first = holder[name][0]
            if varied and isinstance(first, str | float):
                holder[name] = [first + (str(k) if isinstance(first, str) else k * 1e-9) for k in range(count)]
            else:
                holder[name] = [first] * (count if len(repr(first)) < 30 or name == key else 1)
        if odd is not None:
            holder[key][-1] = odd
    elif isinstance(old, dict):
        first = next(iter(old.values()), 1)
        many = {f"k{k}": first for k in range(count // (len(repr(first)) + 9))}
        old.update(rng.choice([many, {rng.choice("k\n.") * count: rng.choice([first, 1])}]))
    else:
        holder[key] = rng.choice(["a.", " ", "\n", "1 in 1", "\\", "é"]) * (count // 2)


def _mutated(rng, size, strange):
    table = copy.deepcopy(rng.choice(tables()))
    if rng.random() < 0.5:
        key = rng.choice(["severity", *parts()])
        holder = {"method": table, "dependence": table.get("total", {})}.get(key, table["risk"][0])
        holder[key] = copy.deepcopy(rng.choice(parts()[key]))
    for _ in range(rng.choice([1, 1, 2, 3])):
        if _mutate(rng, table, size, strange):
            break
    return table


def _written(value):
    """In a form by which NaN is equal to itself, and true is not 1."""
    if isinstance(value, dict):
        return {key: _written(item) for key, item in value.items()}
    return [_written(item) for item in value] if isinstance(value, list) else (isinstance(value, str), str(value))


def _survives(study, folder):
    try:
        save(study, path := folder / "saved.toml")
        again = engine.load(path)
    except engine.ModelError as error:
        raise AssertionError(f"it opened only once: {error}") from None
    assert _written(contents(again).table.plain()) == _written(contents(study).table.plain()), "it changed"


def _open(data, folder):
    (path := folder / "study.toml").write_bytes(data)
    _survives(engine.load(path), folder)


def mutated_structure(rng, size, folder):
    _open(tomli_w.dumps(_mutated(rng, size, OTHERS)).encode(), folder)


def mutated_dictionary(rng, size, folder):
    table = _mutated(rng, size, OTHERS + NOT_TOML * 2)
    if rng.random() < 0.03:
        table["total"] = table
    _survives(engine.Study(table if rng.random() < 0.97 else rng.choice(NUMBERS + OTHERS + NOT_TOML)), folder)


def extreme_numbers(rng, size, folder):
    """Several at once in one part, and mostly in range, so that they get as far as the making of the model."""
    table = copy.deepcopy(rng.choice(tables()))
    risk, key = table["risk"][0], rng.choice(["frequency", "severity", "severity", None])
    if key:
        table = {"format": 1, "risk": [risk := copy.deepcopy(tables()[0]["risk"][0])]}
        risk[key] = copy.deepcopy(rng.choice(parts()[key]))
        catalogue = FREQUENCIES if key == "frequency" else SEVERITIES
        risk[key] |= {p.name: 1 for p in catalogue.modifiers if rng.random() < 0.15}
    part = risk[key] if key else rng.choice([x[name] for x, name in places(table) if isinstance(x[name], dict)])
    numeric = [(holder, name) for holder, name in places(part) if isinstance(holder[name], int | float)]
    for holder, name in rng.sample(numeric, min(len(numeric), rng.randint(1, 3))):
        holder[name] = rng.choice([*NUMBERS, *(10 ** rng.uniform(-most, most) for most in (1, 3, 12, 100) * 8)])
    _survives(engine.Study(table), folder)


def mutated_text(rng, size, folder):
    text = rng.choice(texts())
    for _ in range(rng.choice([1, 1, 2, 5])):
        start, other = rng.randrange(len(text) + 1), rng.choice(texts())
        new = rng.choice(["", rng.choice(SCRAPS), rng.choice(SCRAPS), rng.choice(other.splitlines(True))])
        text = text[:start] + new + text[start + rng.choice([0, 0, 1, 5, 50]) :]
    data = bytearray(text.encode(rng.choice(["utf-8"] * 5 + ["utf-16", "utf-32", "cp1252"]), errors="replace"))
    if data and rng.random() < 0.2:
        data[rng.randrange(len(data))] = rng.randrange(256)
    _open(data, folder)


def long_key(rng, count):
    part = rng.choice(
        ["a", "1", "a" * 50, '"a"', "'a'", '""', '"\\""', '"\\\\"', '"\\u0041"', '"#=]"', "'\\'", '"é.é"']
    )
    dot = rng.choice([".", "\t.", " . ", ".\t"])
    return dot.join([part] * max(30, count // len(part + dot)))


def large_text(rng, size, folder):
    count = length(rng, size)
    key = rng.choice([long_key(rng, count), "k" * count, "a"])
    value = rng.choice(
        [
            rng.choice(["", "-", "0x", "0o", "0b", "1.", "1e", "07:32:00."]) + rng.choice(["1", "1_1"]) * count,
            rng.choice(["[", "{a=", "[{a=", "[[],"]) * count,
            "[" * count + "]" * count,
            "[" + rng.choice(["[],", "{},", "1,", '"",', "#\n", " ", "{a.b.c=1},", "nan,"]) * (count // 4) + "]",
            (quote := rng.choice(['"', "'", '"""', "'''"])) + rng.choice([*SCRAPS, "a."]) * count + quote,
            "1",
        ]
    )
    many = rng.choice(["k{} = 1\n", "[k{}]\n", "[[k]]\nk = {}\n", "k{}" + ".a" * 20 + " = []\n", "# {}\n"])
    piece = rng.choice(
        [
            rng.choice(["KEY = 1\n", "[KEY]\n", "[[ KEY ]]\n", "[KEY]\n[KEY]\n", "KEY\n"]).replace("KEY", key),
            rng.choice(["x = { KEY = 1 }\n", "x = [\n1, {a = 'b', KEY = 1}]\n"]).replace("KEY", key),
            f"{key} = {value}\n",
            "".join(map(many.format, range(count // len(many)))),
            rng.choice(SCRAPS) * count,
        ]
    )
    text = rng.choice(texts())
    if rng.random() < 0.4:
        old = rng.choice(list(re.finditer(r'(?<== )"[^"]*"|(?<=[ \[])[\d.]+', text)))
        text = text[: old.start()] + value + text[old.end() :]
    else:
        lines = text.splitlines(True)
        lines.insert(rng.randrange(len(lines) + 1), piece)
        text = "".join(lines)
    _open(text.encode(), folder)
