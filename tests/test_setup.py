"""Tests of `.dev/run.py`, the script that installs what the project needs and then opens the window or runs the tests.

Nothing is installed here: the script's steps are replaced by a stand-in. CI runs it for real.
"""

import importlib.util
import sys

import pytest

from gui.shell import preflight
from tests.helpers import ROOT


@pytest.fixture
def run():
    """The script, loaded as a module from its path, since its folder is no package."""
    spec = importlib.util.spec_from_file_location("run", ROOT / ".dev" / "run.py")
    module = importlib.util.module_from_spec(spec)
    spec.loader.exec_module(module)
    return module


def test_every_dependency_has_a_lowest_version(run):
    pins = run.lowest_versions()
    assert "tomli-w==1.1" in pins and all(pin.count("==") == 1 and "," not in pin for pin in pins)


def test_it_installs_every_library_that_the_window_asks_for(run):
    """The window checks for Qt's system libraries, and names the Debian package of any that it lacks."""
    asked = {debian for debian, _ in (preflight._ALWAYS | preflight._X11).values()}
    assert asked <= {name for names in run.QT_PACKAGES for name in names.split("|")}


def test_packages_are_installed_once_and_again_when_the_project_changes(run, tmp_path, monkeypatch):
    """The environment itself is made again only for another Python."""
    steps = []
    project = tmp_path / "pyproject.toml"
    folder = tmp_path / ".venv"
    python = folder / ("Scripts/python.exe" if sys.platform == "win32" else "bin/python")

    def record_step(what, *_):
        """Note the first word of the step, and leave a file where the environment's Python would be."""
        steps.append(what.split()[0])
        python.parent.mkdir(parents=True, exist_ok=True)
        python.touch()

    monkeypatch.setattr(run, "ROOT", tmp_path)
    monkeypatch.setattr(run, "run_step", record_step)
    for text in ("one", "one", "two", "one"):
        project.write_text(text, encoding="utf-8")
        assert run.environment(folder, "test") == python
    assert steps == ["Making", "Installing", "Installing", "Installing"]
    monkeypatch.setattr(run.sys, "version", "another Python")
    run.environment(folder, "test")
    assert steps[4] == "Making"
