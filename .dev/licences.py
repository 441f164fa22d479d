"""Gathers a frozen build's licence folder, from resources/licences and from what is installed."""

from __future__ import annotations

import json
import re
import shutil
import sys
import sysconfig
from collections.abc import Iterable
from importlib import metadata
from pathlib import Path

KEPT = Path(__file__).resolve().parent.parent / "resources" / "licences"
DEBIAN = Path("/")
# Qt's Windows wheels hold only the commercial terms, which are not the ones that we use.
_NOTICE = re.compile(r"(?!LicenseRef-Qt-Commercial).*(licen[cs]e|copying|notice)", re.IGNORECASE)


def write(folder: Path, modules: Iterable[str], libraries: Iterable[str]) -> None:
    """For these top-level modules, and the shared libraries at these paths."""
    shutil.copytree(KEPT, folder)
    owners = metadata.packages_distributions()
    names = {owner for module in modules for owner in owners.get(module, [])} - {"tailsum"} | {"pyinstaller"}
    packages = [metadata.distribution(name) for name in sorted(names, key=str.lower)]
    for package in packages:
        copy_notices(package, folder)
    shutil.copyfile(_pythons_licence(), folder / "Python.txt")
    copy_system_notices(libraries, folder / "system")
    parts = [
        f"Python {sys.version.split()[0]}",
        *(f"{package.name} {package.version}" for package in packages),
        f"\n{qt_source()}\n",
        crates(metadata.distribution("python-calamine")),
    ]
    (folder / "this-build.txt").write_text("\n".join(parts) + "\n", encoding="utf-8")


def copy_notices(package: metadata.Distribution, folder: Path) -> None:
    for file in package.files or []:
        if _NOTICE.match(file.name) and not file.suffix.startswith(".py"):
            _copy(Path(str(file.locate())), folder / package.name / "-".join(file.parts[-2:]))


def copy_system_notices(libraries: Iterable[str], folder: Path) -> None:
    """On Debian or Ubuntu, whose notices leave the common licences to files of their own."""
    names = {Path(path).name for path in libraries if path.startswith(("/usr/lib", "/lib"))}
    for listing in DEBIAN.glob("var/lib/dpkg/info/*.list"):
        notice = DEBIAN / "usr/share/doc" / listing.stem.split(":")[0] / "copyright"
        files = listing.read_text(encoding="utf-8").splitlines()
        if notice.exists() and any(file.rpartition("/")[2] in names for file in files):
            _copy(notice, folder / f"{notice.parent.name}.txt")
    if folder.exists():
        shutil.copytree(DEBIAN / "usr/share/common-licenses", folder / "common-licenses")


def qt_source() -> str:
    from PySide6 import __version__ as bindings
    from PySide6.QtCore import qVersion

    qt = qVersion()
    return (
        f"The source of Qt {qt}:\nhttps://download.qt.io/archive/qt/{qt.rpartition('.')[0]}/{qt}/\n"
        f"The source of PySide6 and Shiboken {bindings}:\n"
        f"https://download.qt.io/official_releases/QtForPython/pyside6/PySide6-{bindings}-src/"
    )


def crates(package: metadata.Distribution) -> str:
    """From the wheel's own bill of materials, so that the list is of this very build."""
    bill = next((file for file in package.files or [] if file.name.endswith(".cyclonedx.json")), None)
    if bill is None:
        return f"This release of {package.name} does not say which Rust crates it contains."
    kept = re.findall(r"^==== (\S+)", (KEPT / "crate-notices.txt").read_text(encoding="utf-8"), re.MULTILINE)
    lines = [f"The Rust crates of {package.name}. A star marks one whose own licence file is not in crate-notices.txt."]
    for crate in json.loads(bill.read_text(encoding="utf-8"))["components"]:
        if crate.get("scope") != "excluded":
            terms = [each.get("expression") or each["license"].get("id") for each in crate.get("licenses", [])]
            homes = [each["url"] for each in crate.get("externalReferences", []) if each["type"] == "vcs"]
            lines.append(f"\n{crate['name']} {crate['version']}" + " *" * (crate["name"] not in kept))
            lines += [f"    {fact}" for fact in (*terms, crate.get("author"), *homes) if fact]
    return "\n".join(lines)


def _pythons_licence() -> Path:
    for folder in (sys.base_prefix, sysconfig.get_path("stdlib")):
        for file in Path(folder).glob("LICENSE*"):
            return file
    sys.exit(f"The Python in {sys.base_prefix} has no licence file to hand on. Build with another.")


def _copy(source: Path, target: Path) -> None:
    target.parent.mkdir(exist_ok=True)
    shutil.copyfile(source, target)
