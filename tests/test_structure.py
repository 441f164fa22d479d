"""The layout that the architecture page describes, and the promises made to users' scripts."""

import ast
import re
import subprocess
import sys
from pathlib import Path

import pytest

import engine

ROOT = Path(__file__).parent.parent
SOURCES = [path for folder in ("engine", "gui") for path in (ROOT / folder).rglob("*.py")]
# A module may import only from its own layer and the ones before it.
LAYERS = [
    "version errors progress table numerics parameters catalogue moments figure checks",
    "frequency severity",
    "listing model aggregate methods",
    "summary terms ruin portfolio claims study report analysis sheets charts comparison editing",
    "files teaching cli __init__",
]
RANK = {name: rank for rank, names in enumerate(LAYERS) for name in names.split()}


def imports(path):
    for node in ast.walk(ast.parse(path.read_text(encoding="utf-8"))):
        if isinstance(node, ast.Import):
            yield from (alias.name for alias in node.names)
        elif isinstance(node, ast.ImportFrom):
            yield node.module


def test_imports_run_one_way():
    wrong = []
    for path in (ROOT / "engine").rglob("*.py"):
        own = RANK[path.relative_to(ROOT / "engine").parts[0].removesuffix(".py")]
        for name in imports(path):
            top, *rest = name.split(".")
            if top in ("gui", "PySide6", "pyqtgraph") or (top == "engine" and rest and RANK[rest[0]] > own):
                wrong.append((path.name, name))
    assert not wrong


def test_nothing_imports_the_network_and_the_window_does_no_mathematics():
    banned = re.compile(r"socket|urllib|http|ssl|requests|webbrowser|PySide6\.QtNetwork|fcntl|resource$")
    assert not [(path.name, name) for path in SOURCES for name in imports(path) if banned.match(name)]
    numerical = {
        path.name
        for path in (ROOT / "gui").rglob("*.py")
        for name in imports(path)
        if name.startswith(("numpy", "scipy"))
    }
    assert numerical == {"plot.py"}  # which takes logarithms for its axes


def test_the_public_names():
    assert set(engine.__all__) == {"ModelError", "Report", "Study", "__version__", "load", "run"}
    assert [name for name in dir(engine.Report) if not name.startswith("_")] == ["as_dict"]


def test_the_command_line_never_imports_qt():
    study = ROOT / "resources" / "examples" / "08-reinsurance-tower.toml"
    script = "import sys, engine.cli; engine.cli.main(sys.argv[1:]); sys.exit('PySide6' in sys.modules)"
    done = subprocess.run([sys.executable, "-c", script, "run", str(study)], cwd=ROOT, capture_output=True)
    assert done.returncode == 0 and b"Gross, ceded and net" in done.stdout


@pytest.mark.parametrize(
    "page", [ROOT / "README.md", *(ROOT / "resources" / "manual").glob("*.md")], ids=lambda p: p.name
)
def test_links_in_the_manual_lead_somewhere(page):
    targets = re.findall(r"\]\(([^)#]+)", page.read_text(encoding="utf-8"))
    assert [target for target in targets if not (page.parent / target).exists()] == []
