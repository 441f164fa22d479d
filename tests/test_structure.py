"""The layout that the architecture page describes, and the promises made to users' scripts."""

import ast
import re
import subprocess
import sys
from collections import Counter
from graphlib import TopologicalSorter

import engine
from tests.helpers import ROOT

SOURCES = [path for folder in ("engine", "gui") for path in (ROOT / folder).rglob("*.py")]
# Lowest first. A module may import only from its own floor and those below.
FLOORS = [
    *(
        f"engine/{name}"
        for name in ("core", "numerics", "model", "distributions", "methods", "solvers", "views", "analyses", "")
    ),
    *(f"engine/{name}" for name in ("editing", "files", "teaching")),
    *(f"gui/{name}" for name in ("state", "widgets", "forms", "output", "pages", "shell", "")),
]


def imports(path):
    for node in ast.walk(ast.parse(path.read_text(encoding="utf-8"))):
        if isinstance(node, ast.Import):
            yield from (alias.name for alias in node.names)
        elif isinstance(node, ast.ImportFrom):
            yield from (f"{node.module}.{alias.name}" for alias in node.names)


def module_of(name):
    """The source file that holds a dotted name, if it is ours."""
    path = ROOT.joinpath(*name.split("."))
    files = (file for place in (path, path.parent) for file in (place.with_suffix(".py"), place / "__init__.py"))
    return next((file for file in files if file in SOURCES), None)


USES = {path: set(map(module_of, imports(path))) - {None, path} for path in SOURCES}


def floor(path):
    package, folder = path.relative_to(ROOT).parts[:2]
    return FLOORS.index(f"{package}/{'' if folder.endswith('.py') else folder}")


def test_imports_run_down_the_floors():
    """Of a package's loose modules, its entry points may use anything, and anything may use those that use nothing."""
    loose = [path for path in SOURCES if path.parent.parent == ROOT]
    used = {other for path, others in USES.items() if path not in loose for other in others}
    upward = [(path, other) for path, others in USES.items() for other in others if floor(other) > floor(path)]
    free = [path for path in loose if not USES[path]]
    assert [pair for pair in upward if pair[1] not in free and (pair[0] in used or pair[0] not in loose)] == []
    assert not [
        path
        for path in (ROOT / "engine").rglob("*.py")
        if re.search(r"PySide6|pyqtgraph|\bgui\.", " ".join(imports(path)))
    ]


def test_nothing_imports_the_network_and_the_window_does_no_mathematics():
    banned = re.compile(r"socket|urllib|http|ssl|requests|webbrowser|PySide6\.QtNetwork|fcntl|resource\b")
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


def test_opening_a_page_loads_no_library():
    """It would stall the window."""
    pages = ", ".join(f"gui.pages.{path.stem}" for path in (ROOT / "gui" / "pages").glob("[a-z]*.py"))
    script = "import sys, gui.shell.window, gui.pages.page; old = set(sys.modules); "
    script += f"import {pages}; print(*set(sys.modules) - old)"
    done = subprocess.run([sys.executable, "-c", script], cwd=ROOT, capture_output=True, text=True, check=True)
    assert {name.partition(".")[0] for name in done.stdout.split()} - sys.stdlib_module_names == {"engine", "gui"}


def test_the_command_line_never_imports_qt():
    study = ROOT / "resources" / "examples" / "08-reinsurance-tower.toml"
    script = "import sys, engine.cli; engine.cli.main(sys.argv[1:]); sys.exit('PySide6' in sys.modules)"
    done = subprocess.run([sys.executable, "-c", script, "run", str(study)], cwd=ROOT, capture_output=True)
    assert done.returncode == 0 and b"Gross, ceded and net" in done.stdout


def test_no_imports_run_in_a_circle():
    """Even those inside a function or only for types. A package may gather its own modules."""
    graph = {
        path: {other for other in others if not path.is_relative_to(other.parent) or other.stem != "__init__"}
        for path, others in USES.items()
    }
    assert len(list(TopologicalSorter(graph).static_order())) == len(SOURCES)


def test_the_engine_knows_an_analysis_only_through_its_entry():
    """Claims are the exception, since the files and the command line read them before there is any study.

    So is the comparison of two studies, which belongs to neither and so has no entry.
    """
    analyses = ROOT / "engine" / "analyses"
    private = [folder for folder in analyses.iterdir() if folder.is_dir() and folder.name not in ("fitting", "changes")]
    outside = [path for path in (ROOT / "engine").rglob("*.py") if analyses not in path.parents[1:]]
    assert [(path, other) for path in outside for other in USES[path] if set(other.parents) & set(private)] == []


def test_no_two_classes_share_a_name():
    trees = (ast.parse(path.read_text(encoding="utf-8")) for path in SOURCES)
    names = Counter(node.name for tree in trees for node in tree.body if isinstance(node, ast.ClassDef))
    assert [name for name, count in names.items() if count > 1] == []


def test_the_architecture_page_names_only_what_exists():
    page = (ROOT / "resources" / "manual" / "architecture.md").read_text(encoding="utf-8")
    source = "\n".join(path.read_text(encoding="utf-8") for path in SOURCES)
    defined = set(re.findall(r"^ *(?:def |class )?(\w+)(?=\(|:| =)", source, re.MULTILINE))
    quoted = re.findall(r"`([\w./-]+)`", page)
    assert [name for name in quoted if "/" in name and not (ROOT / name).exists()] == []
    names = [name for name in quoted if "/" not in name and not name.endswith(".py")]
    assert len(names) > 50 and [name for name in names if not set(name.split(".")) <= defined] == []
