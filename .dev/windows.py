"""Helps `build.spec` to freeze the program with PyInstaller on Windows.

It keeps the libraries of other installed programs out of the build, and makes the version details that Explorer shows.
"""

from __future__ import annotations

import re
from collections.abc import Iterable
from pathlib import PureWindowsPath
from typing import Any

_LANGUAGE = 0x0809  # Windows's code for British English
_CODE_PAGE = 1200  # Windows's code for Unicode


def restricted_path(path: str, roots: Iterable[str]) -> str:
    """Return a value of PATH with only those of its folders that lie under one of the roots.

    PyInstaller bundles the first library of the right name that it finds on PATH, whichever program it belongs to.
    """
    roots = list(roots)
    kept = [folder for folder in path.split(";") if any(PureWindowsPath(folder).is_relative_to(root) for root in roots)]
    return ";".join(kept)


def is_foreign_icu(name: str) -> bool:
    """Return whether a file is a DLL of ICU, the Unicode library, which must stay out of the build.

    Qt uses the ICU in Windows itself. A bundled one, such as conda's, would hide it and lacks its functions.
    """
    return bool(re.fullmatch(r"icu\w*\.dll", name, re.IGNORECASE))


def version_resource(program: str, description: str, version: str) -> Any:
    """Return the details that Explorer shows for `program`.exe, in the form that PyInstaller embeds."""
    from PyInstaller.utils.win32 import versioninfo as info  # which loads only on Windows

    numbers = (*map(int, re.findall(r"\d+", version)[:3]), 0)  # Windows wants four
    texts = {
        "FileDescription": description,
        "FileVersion": version,
        "InternalName": program,
        "OriginalFilename": f"{program}.exe",
        "ProductName": "Tailsum",
        "ProductVersion": version,
    }
    table = info.StringTable(f"{_LANGUAGE:04X}{_CODE_PAGE:04X}", [info.StringStruct(*pair) for pair in texts.items()])
    return info.VSVersionInfo(
        info.FixedFileInfo(filevers=numbers, prodvers=numbers),
        [info.StringFileInfo([table]), info.VarFileInfo([info.VarStruct("Translation", [_LANGUAGE, _CODE_PAGE])])],
    )
