"""Reading bytes and text as people save them, and writing files so that a failure loses nothing."""

from __future__ import annotations

import codecs
import hashlib
import locale
import os
import re
import shutil
import time
import uuid
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress
from io import BufferedReader
from pathlib import Path

from engine.errors import ModelError

ZIP, OLE = b"PK\x03\x04", b"\xd0\xcf\x11\xe0"  # how the containers of workbooks begin
_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
    (codecs.BOM_UTF8, "utf-8-sig"),
)
_LATIN_PAGES = ("cp1252", "cp1250", "cp1254", "cp1257")  # too alike to tell apart, so the system's own is taken
_OTHER_PAGES = ("cp1251", "cp932", "cp936", "gb18030", "cp949", "cp950", "cp1253", "cp1255", "cp1256")
_SNIFFED = 2**21  # bytes: the headings and some thousands of rows
_PAUSES = (0.01, 0.03, 0.06, 0.1, 0.2, 0.3, 0.3, 0.5)  # seconds: a scan is soon over, but Excel holds a file for good


@contextmanager
def _reading(path: Path) -> Iterator[BufferedReader]:
    try:
        if path.exists() and not path.is_file():
            raise ModelError("is a folder or a device, not a file")
        with path.open("rb") as file:
            yield file
    except (OSError, ValueError) as error:
        if isinstance(error, ModelError):
            raise
        raise ModelError(f"cannot be read ({getattr(error, 'strerror', None) or error})") from None


def read_bytes(path: Path, megabytes: int) -> bytes:
    with _reading(path) as file:
        if path.stat().st_size > megabytes * 2**20:
            raise ModelError(f"is larger than the limit of {megabytes} MB")
        return file.read()


def read_start(path: Path, size: int) -> bytes:
    with _reading(path) as file:
        return file.read(size)


def fingerprint(source: Path | bytes) -> str:
    """Of the content, since times and sizes miss changes on shared drives. Empty for a file that cannot be read."""
    if isinstance(source, bytes):
        return hashlib.sha256(source).hexdigest()
    with suppress(ModelError), _reading(source) as file:
        return hashlib.file_digest(file, "sha256").hexdigest()
    return ""


def decode(data: bytes) -> str:
    """Text in Unicode or in a Windows code page, with plain line ends.

    Digits are the same in every code page, so a wrong guess can garble a name but never a number.
    """
    encoding = next((name for mark, name in _MARKS if data.startswith(mark)), None)
    if encoding is None:
        even, odd = data[0:400:2].count(0), data[1:400:2].count(0)
        wide = max(even, odd) > min(len(data), 400) // 8
        encoding = ("utf-16-be" if even > odd else "utf-16-le") if wide else "utf-8"
    try:
        return plain_lines(data.decode(encoding))
    except UnicodeDecodeError:
        return plain_lines(data.decode(_code_page(data) if encoding == "utf-8" else encoding, errors="replace"))


def _code_page(data: bytes) -> str:
    """Of bytes that are not all UTF-8."""
    words = b"\n".join([line for line in data[:_SNIFFED].splitlines() if not line.isascii()][:2000])
    loose = words.decode("utf-8", errors="replace")
    if 5 * loose.count("\ufffd") < len(re.findall(r"[^\0-\x7f]", loose)):
        return "utf-8"  # with a damaged letter
    own = locale.getencoding().lower()
    if re.search(rb"[\x80-\xff]{4}", words):  # whole words outside ASCII are not in a Latin alphabet
        if own in _OTHER_PAGES:
            return own
        from charset_normalizer import from_bytes

        if best := from_bytes(words, cp_isolation=[*_OTHER_PAGES, "cp1252"]).best():
            return best.encoding
    if re.search(rb"[a-ln-z][\xb3\xb9]", words):  # ł and ą, where the western page has only raised digits
        return "cp1250"
    return own if own in (*_LATIN_PAGES, *_OTHER_PAGES) else "cp1252"


def plain_lines(text: str) -> str:
    return text.replace("\r\r\n", "\n").replace("\r\n", "\n").replace("\r", "\n").lstrip("\ufeff").rstrip("\x1a\x00")


def patiently(change: Callable[[], object]) -> None:
    """Windows refuses to replace or remove an open file, and a virus scanner or OneDrive opens each new one."""
    for pause in _PAUSES:
        try:
            change()
            return
        except PermissionError:
            time.sleep(pause)
    change()


def write_atomically(path: Path, data: bytes) -> None:
    """Write beside the file and swap it in, so that the old content survives any failure."""
    target = path.resolve()
    draft = target.with_name(f".{uuid.uuid4().hex[:12]}.tmp")
    try:
        if target.exists() and not (target.stat().st_mode & 0o200 and os.access(target, os.W_OK)):
            raise ModelError(f"{path} is read-only and was left as it was; choose another name")
        with draft.open("xb") as file:
            file.write(data)
            file.flush()
            os.fsync(file.fileno())
        if target.is_file():
            shutil.copymode(target, draft)
        patiently(lambda: draft.replace(target))
    except OSError as error:
        hint = " If another program has it open, close it there or choose another name." * isinstance(
            error, PermissionError
        )
        raise ModelError(f"{path} could not be written ({error.strerror}).{hint}") from None
    finally:
        with suppress(OSError):
            patiently(lambda: draft.unlink(missing_ok=True))
