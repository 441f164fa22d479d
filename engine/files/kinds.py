"""Tells what a file is from its content, whatever it is called."""

from __future__ import annotations

import re
from pathlib import Path
from typing import Literal

from engine.errors import ModelError
from engine.files.disk import OLE, ZIP, decode, read_start

_START = 65_536  # bytes: enough to get past a study's opening comments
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
_BOXED = {  # in the same containers as workbooks
    **dict.fromkeys((".doc", ".docx", ".odt"), "a word processor's document"),
    **dict.fromkeys((".ppt", ".pptx", ".odp"), "a presentation"),
    ".zip": "a compressed folder",
    ".msg": "an email",
}


def kind_of(path: Path) -> Literal["study", "lesson", "claims"]:
    """Raises ModelError for what is plainly none of these."""
    start, suffix = read_start(path, _START), path.suffix.lower()
    boxed = start.startswith((ZIP, OLE))
    named = (name for signature, name in _SIGNATURES.items() if start.startswith(signature))
    if other := _BOXED.get(suffix) if boxed else next(named, None):
        raise ModelError(f"is {other}. Tailsum opens studies (.toml), and claims as CSV, text or a workbook")
    if boxed:
        return "claims"
    text = decode(start)
    if re.search(r"^[ \t]*\[\[[ \t]*step[ \t]*\]\]", text, re.MULTILINE):
        return "lesson"
    if re.search(r"^[ \t]*(format[ \t]*=|\[\[?[ \t]*risk\b)", text, re.MULTILINE):
        return "study"
    table = "=" not in text and re.search(r"^[^#\n]*\d", text, re.MULTILINE)
    return "study" if suffix == ".toml" and not table else "claims"
