"""Packs a frozen build into the zip that is handed out, with its SHA-256 beside it. It needs only Python.

python .dev/pack.py [FOLDER]   FOLDER is where PyInstaller wrote, by default dist in the project's folder
"""

from __future__ import annotations

import hashlib
import platform
import runpy
import stat
import sys
import zipfile
from pathlib import Path

ROOT = Path(__file__).resolve().parent.parent
_SYSTEMS = {"win32": "windows", "darwin": "macos"}
_UNIX = 3  # in a zip: the entry's attributes are a POSIX mode


def pack(build: Path, archive: Path) -> None:
    with zipfile.ZipFile(archive, "w", zipfile.ZIP_DEFLATED, strict_timestamps=False) as packed:
        _add(packed, build, build.parent)
    with archive.open("rb") as file:
        digest = hashlib.file_digest(file, "sha256").hexdigest()
    # As bytes, because `sha256sum -c` may take a Windows line end for part of the name.
    archive.with_name(f"{archive.name}.sha256").write_bytes(f"{digest}  {archive.name}\n".encode())


def _add(packed: zipfile.ZipFile, path: Path, base: Path) -> None:
    """Links stay links. Followed, they would double the libraries and break the signature of a macOS application."""
    name = path.relative_to(base).as_posix()
    if path.is_symlink():
        entry = zipfile.ZipInfo(name)
        entry.create_system, entry.external_attr = _UNIX, (stat.S_IFLNK | 0o755) << 16
        packed.writestr(entry, path.readlink().as_posix())
        return
    packed.write(path, name)  # with its mode
    if path.is_dir():
        for child in sorted(path.iterdir()):
            _add(packed, child, base)


def main(folder: Path) -> None:
    build = folder / ("Tailsum.app" if sys.platform == "darwin" else "tailsum")
    if not build.is_dir():
        sys.exit(f"There is no {build} to pack. Run pyinstaller build.spec first.")
    version = runpy.run_path(str(ROOT / "engine" / "version.py"))["__version__"]
    archive = folder / f"tailsum-{version}-{_SYSTEMS.get(sys.platform, sys.platform)}-{platform.machine().lower()}.zip"
    pack(build, archive)
    print(archive)


if __name__ == "__main__":
    main(Path(sys.argv[1]) if sys.argv[1:] else ROOT / "dist")
