"""Checks that a Linux system has the libraries and the display that Qt needs, before Qt is imported.

Qt itself would abort with a message that helps nobody. This names the packages to install.
"""

from __future__ import annotations

import ctypes
import os
import sys

# The libraries that Qt always needs, each with its package on Debian or Ubuntu and its package on Fedora.
_ALWAYS = {
    "libEGL.so.1": ("libegl1", "mesa-libEGL"),
    "libGL.so.1": ("libgl1", "mesa-libGL"),
    "libglib-2.0.so.0": ("libglib2.0-0", "glib2"),
    "libfontconfig.so.1": ("libfontconfig1", "fontconfig"),
    "libdbus-1.so.3": ("libdbus-1-3", "dbus-libs"),
    "libxkbcommon.so.0": ("libxkbcommon0", "libxkbcommon"),
}
# Those that it needs besides on an X11 display.
_X11 = {
    "libxcb-cursor.so.0": ("libxcb-cursor0", "xcb-util-cursor"),
    "libxkbcommon-x11.so.0": ("libxkbcommon-x11-0", "libxkbcommon-x11"),
    "libxcb-icccm.so.4": ("libxcb-icccm4", "xcb-util-wm"),
    "libxcb-keysyms.so.1": ("libxcb-keysyms1", "xcb-util-keysyms"),
    "libxcb-shape.so.0": ("libxcb-shape0", "libxcb"),
}


def _loads(library: str) -> bool:
    try:
        ctypes.CDLL(library)
    except OSError:
        return False
    return True


def reason_qt_cannot_start() -> str | None:
    """Return why the window cannot open on this system, or None if it can or the system is not Linux."""
    if not sys.platform.startswith("linux"):
        return None
    platform = os.environ.get("QT_QPA_PLATFORM") or ("wayland" if os.environ.get("WAYLAND_DISPLAY") else "xcb")
    needed = _ALWAYS | (_X11 if platform == "xcb" else {})
    if missing := {library: packages for library, packages in needed.items() if not _loads(library)}:
        debian, fedora = (" ".join(names) for names in zip(*missing.values(), strict=True))
        return (
            f"the window needs system libraries that are missing: {', '.join(missing)}. "
            f"Run: sudo apt install {debian} (on Fedora: sudo dnf install {fedora})"
        )
    if platform == "xcb" and not os.environ.get("DISPLAY"):
        return "the window cannot open because there is no display. Use tailsum-cli instead, or run under xvfb-run"
    return None
