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
MINIMUM_PYTHON = (3, 11)  # as pyproject.toml requires
# What Qt needs on Debian and Ubuntu. Of names set apart by "|" the first is installed, unless one of them is there.
QT_PACKAGES = (
    *("fonts-dejavu-core", "libdbus-1-3", "libegl1", "libfontconfig1", "libgl1", "libglib2.0-0|libglib2.0-0t64"),
    *("libxcb-cursor0", "libxcb-icccm4", "libxcb-image0", "libxcb-keysyms1", "libxcb-render-util0", "libxcb-shape0"),
    *("libxkbcommon0", "libxkbcommon-x11-0"),
)
# What it takes there to freeze the program and to prove the build.
BUILD_PACKAGES = ("binutils", "git", "unzip", "xauth", "xvfb")
# The tests that the command `lowest` runs.
FILE_TESTS = ("tests/engine/files", "tests/gui/shell/test_files.py")
# For each command that uses .venv, the extra of pyproject.toml that it needs.
EXTRAS = {"window": "", "test": "test", "tools": "dev"}


def run_step(what: str, *command: object) -> None:
    """Say what one step of the set-up is, run its command, and stop if it fails."""
    print(f"{what}...", flush=True)
    if subprocess.call([str(word) for word in command], cwd=ROOT):
        sys.exit(f"{what} failed; the cause is above. Once that is mended, run the same command again.")


def install_system_packages(packages: Sequence[str]) -> None:
    """On Debian or Ubuntu, install those of the packages that are missing.

    Elsewhere this does nothing, and `tailsum` itself names any library that it lacks.
    """
    if sys.platform != "linux" or not (shutil.which("apt-get") and shutil.which("dpkg-query")):
        return
    listing = subprocess.check_output(["dpkg-query", "-W", "-f", "${db:Status-Status} ${Package}\\n"], encoding="utf-8")
    present = {line.split()[1] for line in listing.splitlines() if line.startswith("installed ")}
    missing = [names.split("|")[0] for names in packages if not present & set(names.split("|"))]
    if not importlib.util.find_spec("ensurepip"):  # Debian's own Python cannot make an environment without it
        missing.append("python{}.{}-venv".format(*sys.version_info))
    if not missing:
        return
    is_root = os.geteuid() == 0
    if not is_root and not shutil.which("sudo"):
        sys.exit(f"System packages are missing. As root, run: apt-get install {' '.join(missing)}")
    apt = ["env", "DEBIAN_FRONTEND=noninteractive", "apt-get", "-qq"]
    if not is_root:
        apt.insert(0, "sudo")
    subprocess.call([*apt, "update"])  # one source that is down need not stop the others
    run_step(f"Installing {', '.join(missing)}", *apt, "install", "-y", "--no-install-recommends", *missing)


def environment(folder: Path, extra: str = "", pins: Sequence[str] = ()) -> Path:
    """Return the Python of a virtual environment in this folder, first making it and filling it if need be.

    It holds the project with one of its extras. `pins` are further requirements for pip, such as "numpy==2.0".
    """
    python = folder / ("Scripts/python.exe" if sys.platform == "win32" else "bin/python")
    # An environment serves only the Python that made it, in the place where it was made.
    made = _marker_file(folder, "made", f"{sys.version}{sys.base_prefix}{folder}".encode())
    installed = _marker_file(folder, f"installed-{extra or 'plain'}", (ROOT / "pyproject.toml").read_bytes())
    if not (made.exists() and python.exists()):
        run_step(f"Making the environment {folder}", sys.executable, "-m", "venv", "--clear", folder)
        made.touch()
    if not installed.exists():
        project = f".[{extra}]" if extra else "."
        install = [python, "-m", "pip", "install", "-q", "-e", project, *pins]
        run_step("Installing the packages, which takes a minute", *install)
        for outdated in folder.glob(f"{installed.stem}.*"):
            outdated.unlink()
        installed.touch()
    return python


def _marker_file(folder: Path, step: str, inputs: bytes) -> Path:
    """Return the path of the empty file whose presence says that a step was finished with exactly these inputs."""
    return folder / f"{step}.{hashlib.sha256(inputs).hexdigest()[:16]}"


def lowest_versions() -> list[str]:
    """Return a requirement for each dependency that pins it to the lowest version that pyproject.toml allows."""
    import tomllib  # not at the top, so that an old Python gets as far as being told so

    project = tomllib.loads((ROOT / "pyproject.toml").read_text(encoding="utf-8"))["project"]
    return [requirement.replace(">=", "==") for requirement in project["dependencies"]]


def main(command: str = "", *arguments: str) -> int:
    """Set up for one of the commands at the top, run it, and return its exit status."""
    if sys.version_info < MINIMUM_PYTHON:
        sys.exit("Tailsum needs Python {}.{} or later, and this is {}.{}.".format(*MINIMUM_PYTHON, *sys.version_info))
    if command not in ("window", "test", "lowest", "tools"):
        print(__doc__)
        return 0 if command in ("-h", "--help") else 2
    install_system_packages(QT_PACKAGES + BUILD_PACKAGES if command == "tools" else QT_PACKAGES)
    if command == "lowest":
        with tempfile.TemporaryDirectory() as folder:
            python = environment(Path(folder), "test", lowest_versions())
            return subprocess.call([python, "-m", "pytest", "-m", "not tour", *FILE_TESTS, *arguments], cwd=ROOT)
    python = environment(ROOT / ".venv", EXTRAS[command])
    if command == "test":
        return subprocess.call([python, "-m", "pytest", *arguments], cwd=ROOT)
    if command == "window":
        # The window starts in the caller's folder, and -P keeps it from importing anything there.
        return subprocess.call([python, "-P", "-m", "gui.app", *arguments])
    return 0


if __name__ == "__main__":
    try:
        sys.exit(main(*sys.argv[1:]))
    except KeyboardInterrupt:
        sys.exit(130)  # the shell's status for a command ended by Ctrl+C
