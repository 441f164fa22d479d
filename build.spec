"""`pyinstaller build.spec` writes both programs into dist/tailsum/."""

import re
import shutil
import subprocess
import sys
from importlib import metadata
from pathlib import Path

ROOT = Path(SPECPATH)
ICON = str(ROOT / "resources" / "icons" / ("tailsum.icns" if sys.platform == "darwin" else "tailsum.ico"))

# Pages, methods and analyses are imported by name.
LAZY = [
    f"{folder.replace('/', '.')}.{path.stem}"
    for folder in ("gui/pages", "engine/methods")
    for path in (ROOT / folder).glob("[a-z]*.py")
] + [f"engine.analyses.{path.parent.name}" for path in ROOT.glob("engine/analyses/*/__init__.py")]
UNUSED_MODULES = [
    *(
        f"scipy.{name}"
        for name in ("stats", "optimize", "integrate", "interpolate", "ndimage", "signal", "spatial", "io")
    ),
    *(
        f"PySide6.{name}"
        for name in ("QtNetwork", "QtQml", "QtQuick", "QtTest", "QtUiTools", "QtDBus", "QtPrintSupport")
    ),
    *(
        "tkinter",
        "matplotlib",
        "pandas",
        "IPython",
        "pytest",
        "mpmath",
        "openpyxl",
        "setuptools",
        "ssl",
        "_ssl",
        "_hashlib",
    ),
    *(
        "pyqtgraph.examples",
        "pyqtgraph.opengl",
        "pyqtgraph.jupyter",
        "numpy.f2py.tests",
        "mypy",
        "pygments",
        "readline",
    ),
]
# Qt parts that the product never loads. The network ones go so that it cannot.
UNUSED_FILES = re.compile(
    r"Qt6?(Network|Qml|Quick|Pdf|VirtualKeyboard|EglF)|opengl32sw|/translations/|/(tls|networkinformation|egldeviceintegrations|generic)/"
    r"|q(vnc|eglfs|linuxfb|minimal\w*|vkkhrdisplay|gtk3|tiff|webp|pdf|tvirtualkeyboardplugin)\.|lib(gtk|gdk|cairo|pango|atk|atspi)"
)


def analyse(script):
    analysis = Analysis(
        [str(ROOT / script)],
        pathex=[str(ROOT)],
        datas=[
            (str(ROOT / "resources" / name), f"resources/{name}") for name in ("examples", "icons", "lessons", "manual")
        ],
        hiddenimports=[name for name in LAZY if script.startswith("gui") or name.startswith("engine")],
        excludes=UNUSED_MODULES,
    )
    for kind in ("binaries", "datas"):
        setattr(
            analysis,
            kind,
            [item for item in getattr(analysis, kind) if not UNUSED_FILES.search(item[0].replace("\\", "/"))],
        )
    return analysis


def write_licences(folder, analyses):
    """The licence texts of Python, of every bundled package, and of the system libraries that came along."""
    shutil.copytree(ROOT / "resources" / "licences", folder)
    bundled = {item[0].replace("\\", "/").split("/")[0].split(".")[0] for a in analyses for item in a.pure + a.binaries}
    owners = metadata.packages_distributions()
    for name in {owner for module in bundled for owner in owners.get(module, [])} - {"tailsum"} | {"pyinstaller"}:
        for file in metadata.distribution(name).files or []:
            if re.search(r"licen[cs]e|copying|notice", file.name, re.IGNORECASE) and not file.suffix.startswith(".py"):
                target = folder / name / "-".join(file.parts[-2:])
                target.parent.mkdir(exist_ok=True)
                shutil.copyfile(file.locate(), target)
    base = Path(sys.base_prefix)
    for file in [*base.glob("LICENSE*"), *base.glob("lib/python3*/LICENSE.txt")][:1]:
        shutil.copyfile(file, folder / "Python.txt")
    libraries = {
        Path(item[1]).name for a in analyses for item in a.binaries if item[1].startswith(("/usr/lib", "/lib"))
    }
    for listing in Path("/var/lib/dpkg/info").glob("lib*.list"):
        notice = Path("/usr/share/doc", listing.stem.split(":")[0], "copyright")
        if notice.exists() and libraries & {
            Path(line).name for line in listing.read_text(encoding="utf-8").splitlines()
        }:
            (folder / "system").mkdir(exist_ok=True)
            shutil.copyfile(notice, folder / "system" / f"{notice.parent.name}.txt")


window, command = analyse("gui/app.py"), analyse("engine/cli.py")
programs = [
    EXE(PYZ(analysis.pure), analysis.scripts, exclude_binaries=True, name=name, console=console, icon=ICON, upx=False)
    for analysis, name, console in ((window, "tailsum", False), (command, "tailsum-cli", True))
]
COLLECT(*programs, window.binaries, window.datas, command.binaries, command.datas, name="tailsum", upx=False)
write_licences(Path(DISTPATH) / "tailsum" / "licences", [window, command])

if sys.platform == "linux" and shutil.which("strip"):
    # Some Pythons carry 25 MB of debugging symbols. The wheels' libraries are left alone: stripping can break them.
    inside = Path(DISTPATH) / "tailsum" / "_internal"
    subprocess.run(
        ["strip", "--strip-debug", *inside.glob("libpython*"), *inside.glob("python3*/**/*.so")], check=False
    )
