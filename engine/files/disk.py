"""Reads bytes and text as people save them, and writes files so that a failure loses nothing.

Every reader and writer of files in the engine goes through here. A failure is raised as ModelError, whose message is
fit to show to the user.
"""

from __future__ import annotations

import codecs
import hashlib
import locale
import os
import re
import shutil
import time
import uuid
from collections.abc import Callable, Iterable, Iterator
from contextlib import contextmanager, suppress
from io import BufferedReader
from pathlib import Path

from engine.errors import ModelError

ZIP = b"PK\x03\x04"  # how a zip file begins, and so an .xlsx or .ods workbook
OLE = b"\xd0\xcf\x11\xe0"  # how an older Office file begins, such as an .xls workbook
# Byte order marks and their encodings. UTF-32 comes first, since its little-endian mark begins with that of UTF-16.
_BYTE_ORDER_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
    (codecs.BOM_UTF8, "utf-8-sig"),
)
_LATIN_PAGES = ("cp1252", "cp1250", "cp1254", "cp1257")  # too alike to tell apart, so the system's own is taken
# The Windows code pages of other scripts: Cyrillic, Japanese, Chinese, Korean, Greek, Hebrew and Arabic.
_OTHER_PAGES = ("cp1251", "cp932", "cp936", "gb18030", "cp949", "cp950", "cp1253", "cp1255", "cp1256")
_SNIFFED_BYTES = 2**21  # from which a code page is guessed: the headings and some thousands of rows
_SNIFFED_LINES = 2000  # the most lines of those that are looked at, which bounds the time that the guess takes
_UTF16_SAMPLE = 400  # bytes in which zeros are counted, to recognise UTF-16 with no byte order mark
# Seconds between tries at a file that is held open, 1.5 in all: a scan is soon over, but Excel holds a file for good.
_PAUSES = (0.01, 0.03, 0.06, 0.1, 0.2, 0.3, 0.3, 0.5)


@contextmanager
def _reading(path: Path) -> Iterator[BufferedReader]:
    """Open a file to read its bytes, and turn any failure into a ModelError."""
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
    """Return a file's content. Raise ModelError if it is larger than so many `megabytes`."""
    with _reading(path) as file:
        if path.stat().st_size > megabytes * 2**20:
            raise ModelError(f"is larger than the limit of {megabytes} MB")
        return file.read()


def read_start(path: Path, size: int) -> bytes:
    """Return the first `size` bytes of a file."""
    with _reading(path) as file:
        return file.read(size)


def fingerprint(source: Path | bytes) -> str:
    """Return the SHA-256 of some bytes or of a file's content, or an empty string if the file cannot be read.

    It shows whether a file has changed, which times and sizes can miss on shared drives.
    """
    if isinstance(source, bytes):
        return hashlib.sha256(source).hexdigest()
    with suppress(ModelError), _reading(source) as file:
        return hashlib.file_digest(file, "sha256").hexdigest()
    return ""


def decode(data: bytes) -> str:
    """Return the text of bytes in Unicode or in a Windows code page, with plain line ends.

    Digits are the same in every code page, so a wrong guess can garble a name but never a number.
    """
    encoding = _unicode_encoding(data)
    try:
        return plain_lines(data.decode(encoding))
    except UnicodeDecodeError:
        return plain_lines(data.decode(_code_page(data) if encoding == "utf-8" else encoding, errors="replace"))


def _unicode_encoding(data: bytes) -> str:
    """Return the encoding that the bytes have if they are Unicode at all."""
    for mark, encoding in _BYTE_ORDER_MARKS:
        if data.startswith(mark):
            return encoding
    # In UTF-16, every other byte of digits and Latin letters is zero.
    start = data[:_UTF16_SAMPLE]
    even_zeros = start[0::2].count(0)
    odd_zeros = start[1::2].count(0)
    if max(even_zeros, odd_zeros) <= len(start) // 8:
        return "utf-8"
    return "utf-16-be" if even_zeros > odd_zeros else "utf-16-le"


def _code_page(data: bytes) -> str:
    """Return the likeliest encoding of bytes that are not valid UTF-8."""
    lines = [line for line in data[:_SNIFFED_BYTES].splitlines() if not line.isascii()]
    words = b"\n".join(lines[:_SNIFFED_LINES])
    as_utf8 = words.decode("utf-8", errors="replace")
    if 5 * as_utf8.count("\ufffd") < len(re.findall(r"[^\0-\x7f]", as_utf8)):
        return "utf-8"  # with some damage, since over four fifths of the letters outside ASCII could be read
    system_page = locale.getencoding().lower()
    if re.search(rb"[\x80-\xff]{4}", words):  # whole words outside ASCII are not in a Latin alphabet
        if system_page in _OTHER_PAGES:
            return system_page
        from charset_normalizer import from_bytes

        if best := from_bytes(words, cp_isolation=[*_OTHER_PAGES, "cp1252"]).best():
            return best.encoding
    if re.search(rb"[a-ln-z][\xb3\xb9]", words):  # ł and ą, where the western page has only raised digits
        return "cp1250"
    return system_page if system_page in (*_LATIN_PAGES, *_OTHER_PAGES) else "cp1252"


def plain_lines(text: str) -> str:
    """Return the text with every line end as a line feed, and without a byte order mark or end-of-file padding."""
    return text.replace("\r\r\n", "\n").replace("\r\n", "\n").replace("\r", "\n").lstrip("\ufeff").rstrip("\x1a\x00")


def retry_while_locked(change: Callable[[], object]) -> None:
    """Call `change`, and try again for a short while if it raises PermissionError.

    Windows refuses to replace or remove an open file, and a virus scanner or OneDrive opens each new one.
    """
    for pause in _PAUSES:
        try:
            change()
            return
        except PermissionError:
            time.sleep(pause)
    change()


def write_atomically(path: Path, data: bytes | Iterable[bytes]) -> None:
    """Write a temporary file beside `path` and swap it in, so that the old content survives any failure."""
    target = path.resolve()
    temporary = target.with_name(f".{uuid.uuid4().hex[:12]}.tmp")
    try:
        if target.exists() and not (target.stat().st_mode & 0o200 and os.access(target, os.W_OK)):
            raise ModelError(f"{path} is read-only, so it was not overwritten; save under another name")
        with temporary.open("xb") as file:
            file.writelines([data] if isinstance(data, bytes) else data)
            file.flush()
            os.fsync(file.fileno())
        if target.is_file():
            shutil.copymode(target, temporary)
        retry_while_locked(lambda: temporary.replace(target))
    except OSError as error:
        hint = ""
        if isinstance(error, PermissionError):
            hint = " If another program has it open, close it there or choose another name."
        raise ModelError(f"{path} could not be written ({error.strerror}).{hint}") from None
    finally:
        with suppress(OSError):
            retry_while_locked(lambda: temporary.unlink(missing_ok=True))
