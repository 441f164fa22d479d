"""The study file: TOML in, TOML out."""

from __future__ import annotations

import os
import re
import tomllib
from itertools import pairwise
from pathlib import Path

import tomli_w

from engine.analyses.reading import FORMAT
from engine.core.frozen import MAX_DEPTH, FrozenTable
from engine.errors import ModelError, within
from engine.files.disk import decode, fingerprint, read_bytes, write_atomically
from engine.files.kinds import kind_of
from engine.study import Study, contents

MAX_MEGABYTES = 256
_SEEMS = {"claims": "hold claims or other data", "lesson": "be a lesson"}
_SHORT_LIST = re.compile(r"\[\n((?: +[-+.e\d]+,\n){1,60}) *\]")
_PIECE = 2**18  # characters that are searched in one call, so that none holds up other threads
_LONG_KEY = re.compile(rf"^[ \t\[]*(?:[\w\"' -]{{1,40}}\.){{{MAX_DEPTH}}}", re.MULTILINE)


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
    too_deep = ModelError(f"tables and lists are nested more than {MAX_DEPTH} deep")
    ends = [0, *(text.find("\n", start) + 1 or len(text) for start in range(_PIECE, len(text), _PIECE)), len(text)]
    if any(_LONG_KEY.search(text, *piece) for piece in pairwise(ends)):
        raise too_deep
    try:
        return FrozenTable(tomllib.loads(text))
    except RecursionError:
        raise too_deep from None
    except ModelError:
        raise
    except ValueError as error:
        raise ModelError(f"is not valid TOML: {error}{_hint(text, str(error))}") from None


def _hint(text: str, message: str) -> str:
    """The offending line, and the usual cause if it shows one."""
    place = re.search(r"line (\d+)", message)
    line = text.split("\n")[int(place[1]) - 1].strip() if place else ""
    causes = (
        ("[“”„‘’]", "use straight quotes"),
        ("[\u00a0\u202f\u200b]", "it holds a non-breaking or invisible space"),
        (r"=\s*\d+,\d", "write numbers with a decimal point and no thousands separator"),
        (r"\d\s*%", "write 0.995 for 99.5%"),
    )
    cause = next((f" ({advice})" for pattern, advice in causes if re.search(pattern, line[:500])), "")
    return f": {line[:80]}{cause}" if line else ""


def dumps(table: FrozenTable) -> str:
    """With short lists of numbers on one line, as a person would write them."""
    text = tomli_w.dumps(table.plain(), indent=2)
    return _SHORT_LIST.sub(lambda found: f"[{' '.join(found[1].split())[:-1]}]", text)


def save(study: Study, path: Path) -> str:
    """Gives the fingerprint of what was written."""
    data = dumps(contents(study).table).encode("utf-8", errors="replace")
    if len(data) > MAX_MEGABYTES * 2**20:
        raise ModelError(
            f"the study would exceed {MAX_MEGABYTES} MB and could not be opened again; remove some claims or rows"
        )
    write_atomically(path, data)
    return fingerprint(data)
