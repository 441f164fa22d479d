"""Gathers the licences of all the code that is handed out with the program, into a folder of the frozen build.

`build.spec` calls `write` once PyInstaller has finished. The notices come from the installed packages, from Python,
from the system, and from resources/licences, which keeps those that the packages do not carry themselves.
"""

from __future__ import annotations

import json
import re
import shutil
import sys
import sysconfig
from collections.abc import Iterable
from importlib import metadata
from pathlib import Path

STORED_NOTICES = Path(__file__).resolve().parent.parent / "resources" / "licences"
SYSTEM_ROOT = Path("/")  # under which Debian's records of its packages lie; the tests point it elsewhere
# Matches the name of a licence file. Qt's Windows wheels hold only the commercial terms, which are not those we use.
_NOTICE = re.compile(r"(?!LicenseRef-Qt-Commercial).*(licen[cs]e|copying|notice)", re.IGNORECASE)


def write(folder: Path, modules: Iterable[str], libraries: Iterable[str]) -> None:
    """Make the licence folder for a build that holds these top-level modules and the shared libraries at these paths.

    Its file this-build.txt lists the versions of everything, and says where the source of Qt is.
    """
    shutil.copytree(STORED_NOTICES, folder)
    packages_by_module = metadata.packages_distributions()
    names = {name for module in modules for name in packages_by_module.get(module, [])}
    names.discard("tailsum")
    names.add("pyinstaller")
    packages = [metadata.distribution(name) for name in sorted(names, key=str.lower)]
    for package in packages:
        copy_notices(package, folder)
    shutil.copyfile(_pythons_licence(), folder / "Python.txt")
    copy_system_notices(libraries, folder / "system")
    parts = [
        f"Python {sys.version.split()[0]}",
        *(f"{package.name} {package.version}" for package in packages),
        f"\n{qt_source()}\n",
        list_of_crates(metadata.distribution("python-calamine")),
    ]
    (folder / "this-build.txt").write_text("\n".join(parts) + "\n", encoding="utf-8")


def copy_notices(package: metadata.Distribution, folder: Path) -> None:
    """Copy an installed package's licence files into a sub-folder with its name."""
    for file in package.files or []:
        if _NOTICE.match(file.name) and not file.suffix.startswith(".py"):
            _copy(Path(str(file.locate())), folder / package.name / "-".join(file.parts[-2:]))


def copy_system_notices(libraries: Iterable[str], folder: Path) -> None:
    """Copy the notice of each Debian or Ubuntu package that supplied one of these libraries. Elsewhere, do nothing.

    Those notices only refer to the common licences, such as the LGPL, so the texts of these are copied too.
    """
    names = {Path(path).name for path in libraries if path.startswith(("/usr/lib", "/lib"))}
    for listing in SYSTEM_ROOT.glob("var/lib/dpkg/info/*.list"):
        notice = SYSTEM_ROOT / "usr/share/doc" / listing.stem.split(":")[0] / "copyright"
        files = listing.read_text(encoding="utf-8").splitlines()
        if notice.exists() and any(file.rpartition("/")[2] in names for file in files):
            _copy(notice, folder / f"{notice.parent.name}.txt")
    if folder.exists():
        shutil.copytree(SYSTEM_ROOT / "usr/share/common-licenses", folder / "common-licenses")


def qt_source() -> str:
    """Return text that says where to download the source of the installed versions of Qt and PySide6."""
    from PySide6 import __version__ as bindings
    from PySide6.QtCore import qVersion

    qt = qVersion()
    return (
        f"The source of Qt {qt}:\nhttps://download.qt.io/archive/qt/{qt.rpartition('.')[0]}/{qt}/\n"
        f"The source of PySide6 and Shiboken {bindings}:\n"
        f"https://download.qt.io/official_releases/QtForPython/pyside6/PySide6-{bindings}-src/"
    )


def list_of_crates(package: metadata.Distribution) -> str:
    """Return text that lists the Rust libraries (crates) compiled into a package, with their licences and authors.

    It is read from the wheel's own bill of materials, so that the list is of this very build.
    """
    bill = next((file for file in package.files or [] if file.name.endswith(".cyclonedx.json")), None)
    if bill is None:
        return f"This release of {package.name} does not say which Rust crates it contains."
    notices = (STORED_NOTICES / "crate-notices.txt").read_text(encoding="utf-8")
    crates_with_notices = re.findall(r"^==== (\S+)", notices, re.MULTILINE)
    lines = [f"The Rust crates of {package.name}. A star marks one whose own licence file is not in crate-notices.txt."]
    for crate in json.loads(bill.read_text(encoding="utf-8"))["components"]:
        if crate.get("scope") != "excluded":
            terms = [entry.get("expression") or entry["license"].get("id") for entry in crate.get("licenses", [])]
            repositories = [link["url"] for link in crate.get("externalReferences", []) if link["type"] == "vcs"]
            star = "" if crate["name"] in crates_with_notices else " *"
            lines.append(f"\n{crate['name']} {crate['version']}{star}")
            lines += [f"    {fact}" for fact in (*terms, crate.get("author"), *repositories) if fact]
    return "\n".join(lines)


def _pythons_licence() -> Path:
    """Return the licence file of the Python that is running, or stop the build if it has none."""
    for folder in (sys.base_prefix, sysconfig.get_path("stdlib")):
        for file in Path(folder).glob("LICENSE*"):
            return file
    sys.exit(f"The Python in {sys.base_prefix} has no licence file to hand on. Build with another.")


def _copy(source: Path, target: Path) -> None:
    target.parent.mkdir(exist_ok=True)
    shutil.copyfile(source, target)
