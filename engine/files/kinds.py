"""Tells from a file's content whether it is a study, a lesson or data, whatever the file is called.

The window uses this to decide how to open a file, and the loader of studies to explain why a file is not one.
"""

from __future__ import annotations

import re
from pathlib import Path
from typing import Literal

from engine.errors import ModelError
from engine.files.disk import OLE, ZIP, decode, read_start

_START = 65_536  # bytes: enough to get past a study's opening comments
# How some files begin that Tailsum cannot open, and what to call them in the message.
_SIGNATURES = {
    b"%PDF-": "a PDF",
    b"\x89PNG": "a picture",
    b"\xff\xd8\xff": "a picture",
    b"GIF8": "a picture",
    b"{\\rtf": "a word processor's document",
    b"\x1f\x8b": "a compressed file",
    b"\x7fELF": "a program",
    b"MZ\x90": "a program",
}
# Files that come in the same containers as workbooks, and so can be told from them only by their suffixes.
_NOT_WORKBOOKS = {
    **dict.fromkeys((".doc", ".docx", ".odt"), "a word processor's document"),
    **dict.fromkeys((".ppt", ".pptx", ".odp"), "a presentation"),
    ".zip": "a compressed folder",
    ".msg": "an email",
}


def kind_of(path: Path) -> Literal["study", "lesson", "claims"]:
    """Return the kind of a file, where "claims" stands for any data. Raise ModelError if it is plainly none of them."""
    start = read_start(path, _START)
    suffix = path.suffix.lower()
    is_container = start.startswith((ZIP, OLE))
    if is_container:
        foreign_kind = _NOT_WORKBOOKS.get(suffix)
    else:
        foreign_kind = next((name for signature, name in _SIGNATURES.items() if start.startswith(signature)), None)
    if foreign_kind:
        raise ModelError(
            f"is {foreign_kind}, which Tailsum cannot open. It opens studies (.toml), and data in CSV, text or "
            "workbook files"
        )
    if is_container:
        return "claims"

    text = decode(start)
    if re.search(r"^[ \t]*\[\[[ \t]*step[ \t]*\]\]", text, re.MULTILINE):  # [[step]]
        return "lesson"
    if re.search(r"^[ \t]*(format[ \t]*=|\[\[?[ \t]*risk\b)", text, re.MULTILINE):  # format = or [[risk]]
        return "study"
    looks_like_data = "=" not in text and re.search(r"^[^#\n]*\d", text, re.MULTILINE)
    return "study" if suffix == ".toml" and not looks_like_data else "claims"
