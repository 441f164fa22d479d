"""Takes the pictures of the manual and the README from the real window, by following each worked example.

python -m tests.benchmarks.pictures [PAGE ...]

With no page, such as example-ruin or window, it takes them all. It needs a display of at least 1366 by 768 pixels.
"""

import sys
import tempfile
from functools import reduce
from pathlib import Path

import numpy as np
from PySide6.QtCore import QLocale, QPoint, QRect, QSettings, QStandardPaths
from PySide6.QtGui import QImage
from PySide6.QtWidgets import QApplication

from gui.shell import study_files
from gui.shell.launch import share_the_interpreter
from gui.shell.manual import MANUAL
from tests.gui.manual.follower import Follower
from tests.gui.manual.jobs import JOBS, readme_study
from tests.gui.user import User, wait

COLOURS = 96  # enough for smooth letters and curves, in a third of the bytes of full colour
MARGIN = 4  # pixels, which is less than the gap between two parts of the window
SIZE = 1200, 680  # pixels: a small window, so that the manual need hardly shrink its pictures


def with_palette(image):
    """Return the image with few colours: the commonest, and then those that would otherwise be furthest out."""
    image = image.convertToFormat(QImage.Format.Format_RGB32)
    pixels = np.frombuffer(image.constBits(), np.uint32)
    colours, places, counts = np.unique(pixels, return_inverse=True, return_counts=True)
    channels = colours.view(np.uint8).reshape(-1, 4).astype(float)
    palette, nearest, misses = [], np.zeros(len(colours), np.uint8), np.full(len(colours), 1e6)
    for index in range(COLOURS):
        palette.append(np.argmax(misses * counts))
        distances = np.sum((channels - channels[palette[-1]]) ** 2, axis=1)
        nearest[distances < misses] = index
        misses = np.minimum(misses, distances)
    indices = nearest[places].tobytes()
    result = QImage(indices, image.width(), image.height(), image.width(), QImage.Format.Format_Indexed8).copy()
    result.setColorTable([int(colours[k]) for k in palette])
    return result


def take(reader, name, parts):
    """Save a picture of the part of the window that holds these widgets."""
    window = reader.window
    size = window.size()
    window.resize(*SIZE)
    wait(100)  # for the display to take the new size
    reader.wait()
    frame = reduce(QRect.united, (QRect(part.mapTo(window, QPoint()), part.size()) for part in parts))
    frame = frame.adjusted(-MARGIN, -MARGIN, MARGIN, MARGIN).intersected(window.rect())
    if focused := window.focusWidget():
        focused.clearFocus()
    path = MANUAL / f"{name}.png"
    with_palette(window.grab(frame).toImage()).save(str(path), quality=0)
    print(f"{path.name}: {frame.width()} by {frame.height()} pixels, {path.stat().st_size // 1000} kB", flush=True)
    window.resize(size)
    reader.wait()


def first_screen(reader):
    reader.look("window", reader.window)


def insurer(reader):
    reader.user.open(readme_study())
    reader.page("Result", "Who uses the capital")
    reader.look("insurer")


def main(pages):
    jobs = JOBS | {"window": first_screen, "insurer": insurer}
    QStandardPaths.setTestModeEnabled(True)
    application = QApplication([])
    application.setOrganizationName("Tailsum pictures")
    QLocale.setDefault(QLocale("en_GB"))
    share_the_interpreter(application)
    study_files.ask_to_save = lambda *_: study_files.Button.Discard
    for page in pages or jobs:
        with tempfile.TemporaryDirectory() as folder:
            QSettings.setDefaultFormat(QSettings.Format.IniFormat)
            QSettings.setPath(QSettings.Format.IniFormat, QSettings.Scope.UserScope, folder)
            user = User()
            user.window.set_look("Light", None)
            jobs[page](Follower(user, Path(folder), take))
            user.leave()


if __name__ == "__main__":
    main(sys.argv[1:])
