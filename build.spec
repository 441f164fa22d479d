"""`pyinstaller build.spec` writes both programs into dist/tailsum/, and on macOS also into dist/Tailsum.app."""

import os
import re
import runpy
import shutil
import subprocess
import sys
from pathlib import Path

sys.path.append(str(Path(SPECPATH, ".dev")))
import licences
import windows

ROOT = Path(SPECPATH)
VERSION = runpy.run_path(str(ROOT / "engine" / "version.py"))["__version__"]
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


def is_wanted(name):
    return not (UNUSED_FILES.search(name.replace("\\", "/")) or windows.is_foreign_icu(name))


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
        setattr(analysis, kind, [item for item in getattr(analysis, kind) if is_wanted(item[0])])
    return analysis


def program(analysis, name, description, console):
    version = windows.version_resource(name, description, VERSION) if sys.platform == "win32" else None
    parts = PYZ(analysis.pure), analysis.scripts
    return EXE(*parts, exclude_binaries=True, name=name, console=console, icon=ICON, version=version, upx=False)


if sys.platform == "win32":
    os.environ["PATH"] = windows.own_path(os.environ["PATH"], [os.environ["SYSTEMROOT"], sys.prefix, sys.base_prefix])

window, command = analyse("gui/app.py"), analyse("engine/cli.py")
programs = program(window, "tailsum", "Tailsum", False), program(command, "tailsum-cli", "Tailsum command line", True)
folder = COLLECT(*programs, window.binaries, window.datas, command.binaries, command.datas, name="tailsum", upx=False)

binaries, notices = window.binaries + command.binaries, Path(DISTPATH) / "tailsum" / "licences"
modules = {re.split(r"[./\\]", item[0])[0] for item in window.pure + command.pure + binaries}
licences.write(notices, modules, [item[1] for item in binaries])

if sys.platform == "darwin":
    BUNDLE(
        folder,
        Tree(str(notices), prefix="licences"),  # now, since a file that is added later breaks the signature
        name="Tailsum.app",
        icon=ICON,
        version=VERSION,
        # PyInstaller would go by the last program, the command line, and give the window no Dock icon or menu bar.
        info_plist={"CFBundleExecutable": "tailsum", "LSBackgroundOnly": False, "NSHighResolutionCapable": True},
    )

if sys.platform == "linux" and shutil.which("strip"):
    # Some Pythons carry 25 MB of debugging symbols. The wheels' libraries are left alone: stripping can break them.
    inside = Path(DISTPATH) / "tailsum" / "_internal"
    subprocess.run(
        ["strip", "--strip-debug", *inside.glob("libpython*"), *inside.glob("python3*/**/*.so")], check=False
    )
