"""The study file: TOML in, TOML out."""

from __future__ import annotations

import os
import re
import tomllib
from pathlib import Path

import tomli_w

from engine.analyses.reading import FORMAT
from engine.core.frozen import FrozenTable
from engine.errors import ModelError, shortened, within
from engine.files.disk import decode, fingerprint, read_bytes, write_atomically
from engine.files.kinds import kind_of
from engine.files.toml_limits import check_limits
from engine.study import Study, contents

MAX_MEGABYTES = 256
_SEEMS = {"claims": "hold claims or other data", "lesson": "be a lesson"}
_SHORT_LIST = re.compile(r"\[\n((?: +[-+.e\d]+,\n){1,60}) *\]")


def load(path: str | os.PathLike[str]) -> Study:
    """Read and check a study file. Raises ModelError, with the place and the cause, if it is not valid."""
    with within(source=str(path)):
        try:
            return Study(read_table(Path(path)))
        except ModelError:
            if (kind := kind_of(Path(path))) == "study":
                raise
        raise ModelError(f"is not a study, which begins with format = {FORMAT}; it seems to {_SEEMS[kind]}")


def read_table(path: Path) -> FrozenTable:
    """The content of a TOML file, unchecked."""
    return parse(decode(read_bytes(path, MAX_MEGABYTES)))


def parse(text: str) -> FrozenTable:
    check_limits(text)
    try:
        table = tomllib.loads(text)
    except ValueError as error:
        raise ModelError(f"is not valid TOML: {_explained(text, str(error))}") from None
    return FrozenTable(table)


def _explained(text: str, message: str) -> str:
    """The parser's message, which may quote a key of any length, with the line and the usual cause if it shows one."""
    fault, at, place = message.rpartition(" (at ")
    number = int(found[1]) if (found := re.match(r"line (\d+)", place)) else 0
    line = text.split("\n", number)[number - 1].strip() if number else ""
    causes = (
        ("[“”„‘’]", "use straight quotes"),
        ("[\u00a0\u202f\u200b]", "it holds a non-breaking or invisible space"),
        (r"=\s*\d+,\d", "write numbers with a decimal point and no thousands separator"),
        (r"\d\s*%", "write 0.995 for 99.5%"),
    )
    cause = next((f" ({advice})" for pattern, advice in causes if re.search(pattern, line[:500])), "")
    return f"{shortened(fault, 100)}{at}{place}" + f": {shortened(line, 80)}{cause}" * bool(line)


def dumps(table: FrozenTable) -> str:
    """With short lists of numbers on one line, as a person would write them."""
    text = tomli_w.dumps(table.plain(), indent=2)
    return _SHORT_LIST.sub(lambda found: f"[{' '.join(found[1].split())[:-1]}]", text)


def save(study: Study, path: Path) -> str:
    """Gives the fingerprint of what was written."""
    text = dumps(contents(study).table)
    with within(source="the study could not be opened again"):
        check_limits(text)
    data = text.encode("utf-8", errors="replace")
    if len(data) > MAX_MEGABYTES * 2**20:
        raise ModelError(
            f"the study would exceed {MAX_MEGABYTES} MB and could not be opened again; remove some claims or rows"
        )
    write_atomically(path, data)
    return fingerprint(data)
