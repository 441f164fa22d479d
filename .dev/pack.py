"""Packs the program that PyInstaller built into the zip that is handed out, with its SHA-256. It needs only Python.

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
_SYSTEMS = {"win32": "windows", "darwin": "macos"}  # what the zip's name says for these values of sys.platform
_UNIX = 3  # the zip format's code for an entry whose attributes are a POSIX mode


def pack(build: Path, archive: Path) -> None:
    """Zip the build's folder into `archive`, and write the checksum to a .sha256 file beside it."""
    with zipfile.ZipFile(archive, "w", zipfile.ZIP_DEFLATED, strict_timestamps=False) as packed:
        _add(packed, build, build.parent)
    with archive.open("rb") as file:
        digest = hashlib.file_digest(file, "sha256").hexdigest()
    # As bytes, because `sha256sum -c` may take a Windows line end for part of the name.
    archive.with_name(f"{archive.name}.sha256").write_bytes(f"{digest}  {archive.name}\n".encode())


def _add(packed: zipfile.ZipFile, path: Path, base: Path) -> None:
    """Add a file, a link or a whole folder to the zip, under its path from `base`.

    Links stay links. Followed, they would double the libraries and break the signature of a macOS application.
    """
    name = path.relative_to(base).as_posix()
    if path.is_symlink():
        entry = zipfile.ZipInfo(name)
        entry.create_system = _UNIX
        entry.external_attr = (stat.S_IFLNK | 0o755) << 16
        packed.writestr(entry, path.readlink().as_posix())
        return
    packed.write(path, name)  # this keeps the file's mode
    if path.is_dir():
        for child in sorted(path.iterdir()):
            _add(packed, child, base)


def main(folder: Path) -> None:
    """Pack the build in this folder into a zip there, named for the version and the system, and print its path."""
    build = folder / ("Tailsum.app" if sys.platform == "darwin" else "tailsum")
    if not build.is_dir():
        sys.exit(f"There is no {build} to pack. Run pyinstaller build.spec first.")
    version = runpy.run_path(str(ROOT / "engine" / "version.py"))["__version__"]
    system = _SYSTEMS.get(sys.platform, sys.platform)
    archive = folder / f"tailsum-{version}-{system}-{platform.machine().lower()}.zip"
    pack(build, archive)
    print(archive)


if __name__ == "__main__":
    main(Path(sys.argv[1]) if sys.argv[1:] else ROOT / "dist")
