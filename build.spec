"""PyInstaller's recipe for freezing Tailsum into programs that need no Python.

`pyinstaller build.spec` writes the window (tailsum) and the command line (tailsum-cli) into dist/tailsum/, where they
share their libraries, and on macOS also into dist/Tailsum.app. PyInstaller supplies the names that are not imported
here: SPECPATH, DISTPATH, Analysis, PYZ, EXE, COLLECT, BUNDLE and Tree.
"""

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

# Pages, methods and analyses are imported by name when first needed, so PyInstaller cannot find them itself.
HIDDEN_IMPORTS = [
    ".".join(path.relative_to(ROOT).with_suffix("").parts).removesuffix(".__init__")
    for pattern in ("gui/pages/[a-z]*.py", "engine/methods/[a-z]*.py", "engine/analyses/**/*.py")
    for path in sorted(ROOT.glob(pattern))
]
# Modules that PyInstaller might pull in, but that the product never imports.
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
# Files of Qt that the product never loads. Those for networking are left out so that it cannot load them.
UNUSED_FILES = re.compile(
    r"Qt6?(Network|Qml|Quick|Pdf|VirtualKeyboard|EglF)|opengl32sw|/translations/|/(tls|networkinformation|egldeviceintegrations|generic)/"
    r"|q(vnc|eglfs|linuxfb|minimal\w*|vkkhrdisplay|gtk3|tiff|webp|pdf|tvirtualkeyboardplugin)\."
    # The libraries that only GTK and Qt's networking need.
    r"|lib(gtk|gdk|cairo|pango|atk|atspi|gio-|epoxy|pixman|krb5|gssapi_krb5|k5crypto)"
)


def wanted_files(entries):
    """Return those of PyInstaller's entries that belong in the build. Each is a name, a source and a type."""

    def is_wanted(name):
        return not (UNUSED_FILES.search(name.replace("\\", "/")) or windows.is_foreign_icu(name))

    return [(name, source, kind) for name, source, kind in entries if is_wanted(name)]


def analyse(script):
    """Return PyInstaller's analysis of all that a script needs. The command line gets none of the window's pages."""
    analysis = Analysis(
        [str(ROOT / script)],
        pathex=[str(ROOT)],
        datas=[
            (str(ROOT / "resources" / name), f"resources/{name}") for name in ("examples", "icons", "lessons", "manual")
        ],
        hiddenimports=[name for name in HIDDEN_IMPORTS if script.startswith("gui") or name.startswith("engine")],
        excludes=UNUSED_MODULES,
    )
    analysis.binaries = wanted_files(analysis.binaries)
    analysis.datas = wanted_files(analysis.datas)
    return analysis


def program(analysis, name, description, console):
    """Return the executable for an analysis. Its libraries are left out of it, to be collected in the shared folder."""
    version = windows.version_resource(name, description, VERSION) if sys.platform == "win32" else None
    parts = PYZ(analysis.pure), analysis.scripts
    return EXE(*parts, exclude_binaries=True, name=name, console=console, icon=ICON, version=version, upx=False)


if sys.platform == "win32":
    trusted_folders = [os.environ["SYSTEMROOT"], sys.prefix, sys.base_prefix]
    os.environ["PATH"] = windows.restricted_path(os.environ["PATH"], trusted_folders)

window = analyse("gui/app.py")
command = analyse("engine/cli.py")
programs = [
    program(window, "tailsum", "Tailsum", console=False),
    program(command, "tailsum-cli", "Tailsum command line", console=True),
]
folder = COLLECT(*programs, window.binaries, window.datas, command.binaries, command.datas, name="tailsum", upx=False)

# Gather the licences of whatever went into the build.
binaries = window.binaries + command.binaries
top_level_modules = {re.split(r"[./\\]", name)[0] for name, _, _ in window.pure + command.pure + binaries}
notices = Path(DISTPATH) / "tailsum" / "licences"
licences.write(notices, top_level_modules, [source for _, source, _ in binaries])

if sys.platform == "darwin":
    BUNDLE(
        folder,
        Tree(str(notices), prefix="licences"),  # a file that was added afterwards would break the signature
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
