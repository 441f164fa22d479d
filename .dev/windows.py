"""What a frozen build needs on Windows: no libraries from other programs, and a version that Explorer can show."""

from __future__ import annotations

import re
from collections.abc import Iterable
from pathlib import PureWindowsPath
from typing import Any

_LANGUAGE, _CODE_PAGE = 0x0809, 1200  # British English, in Unicode


def own_path(path: str, homes: Iterable[str]) -> str:
    """PATH with only the folders under these homes, since PyInstaller bundles the first library that it finds there."""
    homes = list(homes)
    return ";".join(each for each in path.split(";") if any(map(PureWindowsPath(each).is_relative_to, homes)))


def is_foreign_icu(name: str) -> bool:
    """Qt uses the ICU in Windows itself. A bundled one, such as conda's, would hide it and lacks its functions."""
    return bool(re.fullmatch(r"icu\w*\.dll", name, re.IGNORECASE))


def version_resource(program: str, description: str, version: str) -> Any:
    from PyInstaller.utils.win32 import versioninfo as info  # which loads only on Windows

    numbers = (*map(int, re.findall(r"\d+", version)[:3]), 0)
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
