"""Sets up whatever is missing, and then opens the window or runs the tests. It needs only Python.

python .dev/run.py window [ARGUMENTS]   as for tailsum
python .dev/run.py test [ARGUMENTS]     as for pytest, with paths from the project's folder
python .dev/run.py lowest               the tests of files and exports, on the lowest versions that are declared
python .dev/run.py tools                adds what linting, type checking and freezing need

The packages go into .venv in the project's folder, and are installed again when pyproject.toml changes.
"""

from __future__ import annotations

import hashlib
import importlib.util
import os
import shutil
import subprocess
import sys
import tempfile
from collections.abc import Sequence
from pathlib import Path

ROOT = Path(__file__).resolve().parent.parent
LEAST_PYTHON = (3, 11)
# On Debian and Ubuntu. Of names set apart by "|" the first is installed, unless one of them is there.
FOR_QT = (
    *("fonts-dejavu-core", "libdbus-1-3", "libegl1", "libfontconfig1", "libgl1", "libglib2.0-0|libglib2.0-0t64"),
    *("libxcb-cursor0", "libxcb-icccm4", "libxcb-image0", "libxcb-keysyms1", "libxcb-render-util0", "libxcb-shape0"),
    *("libxkbcommon0", "libxkbcommon-x11-0"),
)
FOR_BUILDS = ("binutils", "git", "unzip", "xauth", "xvfb")
FILE_TESTS = ("tests/engine/files", "tests/gui/shell/test_files.py")


def must(what: str, *command: object) -> None:
    """Run one step of the set-up, and stop if it fails."""
    print(f"{what}...", flush=True)
    if subprocess.call([str(word) for word in command], cwd=ROOT):
        sys.exit(f"{what} failed; the cause is above. Once that is mended, run the same command again.")


def install_system_packages(packages: Sequence[str]) -> None:
    """Elsewhere than on Debian or Ubuntu, `tailsum` itself names any library that is missing."""
    if sys.platform != "linux" or not (shutil.which("apt-get") and shutil.which("dpkg-query")):
        return
    listing = subprocess.check_output(["dpkg-query", "-W", "-f", "${db:Status-Status} ${Package}\\n"], encoding="utf-8")
    present = {line.split()[1] for line in listing.splitlines() if line.startswith("installed ")}
    missing = [names.split("|")[0] for names in packages if not present & set(names.split("|"))]
    if not importlib.util.find_spec("ensurepip"):  # Debian's own Python cannot make an environment without it
        missing.append("python{}.{}-venv".format(*sys.version_info))
    if not missing:
        return
    if os.geteuid() and not shutil.which("sudo"):
        sys.exit(f"System packages are missing. As root, run: apt-get install {' '.join(missing)}")
    apt = [*["sudo"] * bool(os.geteuid()), "env", "DEBIAN_FRONTEND=noninteractive", "apt-get", "-qq"]
    subprocess.call([*apt, "update"])  # one source that is down need not stop the others
    must(f"Installing {', '.join(missing)}", *apt, "install", "-y", "--no-install-recommends", *missing)


def environment(folder: Path, extra: str = "", pins: Sequence[str] = ()) -> Path:
    """The Python of a virtual environment that holds the project, with one of its extras."""
    python = folder / ("Scripts/python.exe" if sys.platform == "win32" else "bin/python")
    # An environment serves only the Python that made it, in the place where it was made.
    made = _mark(folder, "made", f"{sys.version}{sys.base_prefix}{folder}".encode())
    installed = _mark(folder, f"installed-{extra or 'plain'}", (ROOT / "pyproject.toml").read_bytes())
    if not (made.exists() and python.exists()):
        must(f"Making the environment {folder}", sys.executable, "-m", "venv", "--clear", folder)
        made.touch()
    if not installed.exists():
        project = f".[{extra}]" if extra else "."
        must(
            "Installing the packages, which takes a minute", python, "-m", "pip", "install", "-q", "-e", project, *pins
        )
        for outdated in folder.glob(f"{installed.stem}.*"):
            outdated.unlink()
        installed.touch()
    return python


def _mark(folder: Path, step: str, cause: bytes) -> Path:
    """The file that says that a step was finished, and for what."""
    return folder / f"{step}.{hashlib.sha256(cause).hexdigest()[:16]}"


def lowest_versions() -> list[str]:
    import tomllib  # not at the top, so that an old Python gets as far as being told so

    project = tomllib.loads((ROOT / "pyproject.toml").read_text(encoding="utf-8"))["project"]
    return [requirement.replace(">=", "==") for requirement in project["dependencies"]]


def main(command: str = "", *arguments: str) -> int:
    if sys.version_info < LEAST_PYTHON:
        sys.exit("Tailsum needs Python {}.{} or later, and this is {}.{}.".format(*LEAST_PYTHON, *sys.version_info))
    if command not in ("window", "test", "lowest", "tools"):
        print(__doc__)
        return 0 if command in ("-h", "--help") else 2
    install_system_packages(FOR_QT + FOR_BUILDS * (command == "tools"))
    if command == "lowest":
        with tempfile.TemporaryDirectory() as folder:
            python = environment(Path(folder), "test", lowest_versions())
            return subprocess.call([python, "-m", "pytest", *FILE_TESTS, *arguments], cwd=ROOT)
    python = environment(ROOT / ".venv", {"window": "", "test": "test", "tools": "dev"}[command])
    if command == "test":
        return subprocess.call([python, "-m", "pytest", *arguments], cwd=ROOT)
    # The window starts in the caller's folder, and -P keeps it from importing anything there.
    return subprocess.call([python, "-P", "-m", "gui.app", *arguments]) if command == "window" else 0


if __name__ == "__main__":
    try:
        sys.exit(main(*sys.argv[1:]))
    except KeyboardInterrupt:
        sys.exit(130)
