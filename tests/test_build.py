"""Tests of the scripts that freeze the program with PyInstaller, gather its licences and pack it into a zip.

`build.spec` is run as Windows and macOS would run it, with stand-ins for PyInstaller. The helpers in `.dev` are run on
small made-up packages and folders. Nothing is frozen here; CI builds and packs for real.
"""

import hashlib
import importlib
import json
import os
import re
import runpy
import shutil
import subprocess
import sys
import zipfile
from importlib import metadata
from types import SimpleNamespace
from unittest.mock import MagicMock

import pytest
from PySide6.QtCore import qVersion

from engine import __version__
from engine.analyses.registry import PAGES
from tests.helpers import ROOT
from tests.test_structure import SOURCES, imports

STORED_NOTICES = ROOT / "resources" / "licences"  # those that the installed packages do not carry themselves


@pytest.fixture
def dev(monkeypatch):
    """The build's helper modules from the folder `.dev`, as attributes."""
    monkeypatch.syspath_prepend(ROOT / ".dev")
    return SimpleNamespace(**{name: importlib.import_module(name) for name in ("licences", "pack", "windows")})


def write(path, text=""):
    """Write a file, making its folders, and return its path."""
    path.parent.mkdir(parents=True, exist_ok=True)
    path.write_text(text, encoding="utf-8")
    return path


def installed_package(folder, files):
    """Return a made-up package called "some", whose metadata holds these files, given as texts by name."""
    info = folder / "some-1.dist-info"
    for name, text in (files | {"METADATA": "Name: some\nVersion: 1\n"}).items():
        write(info / name, text)
    write(info / "RECORD", "".join(f"{info.name}/{name},,\n" for name in files))
    return metadata.Distribution.at(info)


def freeze(system, dev, monkeypatch, binaries=()):
    """Run build.spec as if on this system, and return the mocks of PyInstaller's steps, which remember their calls.

    Each analysis pretends to find the named `binaries`, and notes in `paths` the value of PATH that it saw,
    in `hidden` the modules that it was told to include, and in `excluded` those that it was told to leave out.
    """
    steps = SimpleNamespace(
        **{name: MagicMock() for name in ("EXE", "PYZ", "COLLECT", "BUNDLE", "Tree")},
        paths=[],
        hidden=[],
        excluded=set(),
    )

    def analysis(*_, hiddenimports, excludes, **__):
        steps.excluded.update(excludes)
        steps.hidden.append(set(hiddenimports))
        steps.paths.append(os.environ["PATH"])
        return SimpleNamespace(pure=[], scripts=[], datas=[], binaries=[(name, name, "BINARY") for name in binaries])

    with monkeypatch.context() as patch:
        patch.setattr(dev.licences, "write", MagicMock())
        patch.setattr(dev.windows, "version_resource", lambda *parts: parts)
        patch.setattr(sys, "platform", system)
        supplied_names = vars(steps) | {"Analysis": analysis, "SPECPATH": str(ROOT), "DISTPATH": "dist"}
        runpy.run_path(str(ROOT / "build.spec"), supplied_names)
    return steps


def test_a_windows_build_takes_no_library_from_another_program(dev, monkeypatch):
    """Only the folders of Windows and Python stay on PATH. ICU's DLLs and Qt's networking are dropped."""
    trusted = r"C:\WINDOWS\system32;C:\Windows;C:\conda\Library\bin"
    monkeypatch.setenv("PATH", rf"C:\Program Files\Java\bin;C:\Windows.old;;{trusted};C:\Tools\php")
    monkeypatch.setenv("SYSTEMROOT", r"C:\Windows")
    monkeypatch.setattr(sys, "base_prefix", r"C:\conda")
    wanted = [r"PySide6\Qt6Core.dll", "libicuuc.so.73"]
    steps = freeze("win32", dev, monkeypatch, ["ICUUC.dll", "icudt73.dll", r"PySide6\Qt6Network.dll", *wanted])
    assert steps.paths == [trusted, trusted]
    _window, _command, binaries, *_ = steps.COLLECT.call_args.args
    assert [name for name, _, _ in binaries] == wanted
    details = [call.kwargs["version"] for call in steps.EXE.call_args_list]
    versions = [(name, version) for name, _description, version in details]
    assert versions == [("tailsum", __version__), ("tailsum-cli", __version__)]
    assert not steps.BUNDLE.called


def test_a_macos_build_is_an_application_that_opens_the_window(dev, monkeypatch):
    steps = freeze("darwin", dev, monkeypatch)
    bundle = steps.BUNDLE.call_args
    assert bundle.args == (steps.COLLECT(), steps.Tree())
    assert bundle.kwargs["version"] == __version__
    assert bundle.kwargs["info_plist"].items() >= {"CFBundleExecutable": "tailsum", "LSBackgroundOnly": False}.items()


def test_every_analysis_that_is_imported_by_name_is_frozen(dev, monkeypatch):
    wanted = {f"engine.analyses.{module}" for modules in PAGES.values() for module in modules}
    of_window, of_command = freeze("darwin", dev, monkeypatch).hidden
    assert wanted <= of_window & of_command


def test_the_product_imports_nothing_that_the_build_leaves_out(dev, monkeypatch):
    excluded = tuple(f"{module}." for module in freeze("darwin", dev, monkeypatch).excluded)
    assert not [(path.name, name) for path in SOURCES for name in imports(path) if f"{name}.".startswith(excluded)]


def test_qts_commercial_terms_are_not_handed_on(dev, tmp_path):
    package = installed_package(tmp_path, {"licenses/LicenseRef-Qt-Commercial.txt": "", "licenses/LICENSE": ""})
    dev.licences.copy_notices(package, tmp_path)
    assert [file.name for file in (tmp_path / "some").iterdir()] == ["licenses-LICENSE"]


def test_a_system_library_brings_its_notice_whatever_its_package_is_called(dev, tmp_path, monkeypatch):
    for package, library in (("zlib1g", "libz.so.1"), ("libother", "libother.so.1")):
        write(tmp_path / f"var/lib/dpkg/info/{package}.list", f"/usr/lib/{library}\n")
        write(tmp_path / f"usr/share/doc/{package}/copyright")
    write(tmp_path / "usr/share/common-licenses/LGPL-2.1")
    monkeypatch.setattr(dev.licences, "SYSTEM_ROOT", tmp_path)
    dev.licences.copy_system_notices(["/lib/libz.so.1"], tmp_path / "system")
    assert {file.name for file in (tmp_path / "system").rglob("*")} == {"zlib1g.txt", "common-licenses", "LGPL-2.1"}


def test_the_crates_are_listed_and_one_without_its_notice_is_marked(dev, tmp_path):
    """Crates are the Rust libraries inside a package. We store a notice for "zip", and none for "new"."""
    crates = [
        {"name": "zip", "version": "9", "licenses": [{"expression": "MIT"}]},
        {"name": "new", "version": "1", "licenses": [{"license": {"id": "ISC"}}]},
        {"name": "tool", "version": "2", "scope": "excluded"},
    ]
    package = installed_package(tmp_path / "new", {"sboms/some.cyclonedx.json": json.dumps({"components": crates})})
    assert dev.licences.list_of_crates(package).split("\n\n")[1:] == ["zip 9\n    MIT", "new 1 *\n    ISC"]
    assert "does not say" in dev.licences.list_of_crates(installed_package(tmp_path / "old", {}))


def test_the_build_says_where_the_source_of_its_qt_is(dev):
    assert re.search(rf"https://download\.qt\.io/archive/qt/6\.\d+/{qVersion()}/", dev.licences.qt_source())


def test_every_licence_in_qts_notices_has_its_text():
    notices = (STORED_NOTICES / "qt" / "notices.txt").read_text(encoding="utf-8")
    expressions = re.findall(r"^Licence: (.*)", notices, re.MULTILINE)
    named = {name for expression in expressions for name in re.split(" AND | OR ", expression)}
    assert named and named <= {file.stem for file in (STORED_NOTICES / "texts").iterdir()}


@pytest.fixture
def dist(tmp_path):
    """A folder like the one that PyInstaller writes, with a tiny build in both the plain and the macOS form."""
    for name in ("tailsum", "Tailsum.app"):
        write(tmp_path / name / "tailsum", "program").chmod(0o755)
        write(tmp_path / name / "_internal" / "Qt" / "core", "library")
    return tmp_path


def test_the_zip_comes_with_its_checksum(dev, dist):
    dev.pack.main(dist)
    (archive,) = dist.glob(f"tailsum-{__version__}-*.zip")
    line = f"{hashlib.sha256(archive.read_bytes()).hexdigest()}  {archive.name}\n"
    assert (dist / f"{archive.name}.sha256").read_bytes() == line.encode()
    top = "Tailsum.app" if sys.platform == "darwin" else "tailsum"
    with zipfile.ZipFile(archive) as packed:
        assert packed.read(f"{top}/_internal/Qt/core") == b"library"
    with pytest.raises(SystemExit, match="Run pyinstaller"):
        dev.pack.main(dist / "nothing")


@pytest.mark.skipif(sys.platform == "win32" or not shutil.which("unzip"), reason="needs modes, links and unzip")
def test_programs_and_links_survive_the_zip(dev, dist):
    links = {"core": "Qt/core", "Current": "Qt"}
    for name, target in links.items():
        (dist / "tailsum" / "_internal" / name).symlink_to(target)
    dev.pack.pack(dist / "tailsum", dist / "packed.zip")
    subprocess.run(["unzip", "-q", "packed.zip", "-d", "out"], cwd=dist, check=True)
    out = dist / "out" / "tailsum"
    assert {name: str((out / "_internal" / name).readlink()) for name in links} == links
    assert os.access(out / "tailsum", os.X_OK) and not os.access(out / "_internal" / "core", os.X_OK)
