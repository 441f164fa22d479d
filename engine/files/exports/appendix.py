"""Writes the appendix of a study's report: the methods, the numerical errors, and how to compute the figures again.

It is the only part of the report that names a numerical method. It ends with the text of the study file, if that is
short enough to print.
"""

from __future__ import annotations

from typing import Any

import numpy as np
import scipy

from engine.analyses.contents import Contents
from engine.core.frozen import FrozenTable
from engine.errors import quoted
from engine.files.disk import fingerprint
from engine.files.exports.compact import compact_lines
from engine.files.study_file import dumps
from engine.version import __version__
from engine.views.exhibits import Exhibit, Facts, Verbatim
from engine.views.sheet import Sheet
from engine.views.spelled import NamedNumber, SpelledList

_LONGEST_LIST = 60  # entries: more would be a wall of digits
_LONGEST_FILE = 320  # lines, which are four pages
_SEEDS = (
    "A random seed gives the same random numbers only with the same version of NumPy. With another version, sampled "
    "figures and a fit's intervals can differ, within their stated errors."
)
_DEFINITIONS = (
    (
        "VaR",
        "Value at risk: the smallest amount z with P(Z ≤ z) ≥ p, where Z is the year's loss and p the confidence "
        "level.",
    ),
    ("ES", "Expected shortfall, also called TVaR: VaR + E[(Z − VaR)+] / (1 − p)."),
    (
        "±",
        "The numerical error of a figure, including its rounding in print. It is an estimate, made wide enough to "
        "cover the model's exact value, and is not a proven bound. For a plain simulation, it reaches the further "
        "end of the 95% interval. A computed figure that has no ± is accurate to its last digit.",
    ),
)


def appendix(study: Contents, option: str, page_figures: Sheet) -> list[Exhibit]:
    """Return all of the appendix but the methods, which the analyses supply.

    `option` is the reinsurance option that was chosen, if one was. `page_figures` has the first page's figures.
    """
    return [
        *([page_figures] if page_figures.rows else []),
        Facts("Definitions", _DEFINITIONS),
        _provenance(study, option),
        _study_file(study),
    ]


def _provenance(study: Contents, option: str) -> Facts:
    """Return the labelled lines that name the program, the method's settings and the study file's checksum."""
    settings = {"digits": study.question.digits, **study.setup.settings}
    entries = [
        NamedNumber(key.replace("_", " "), "automatic" if value is None else value) for key, value in settings.items()
    ]
    digest = fingerprint(dumps(study.table).encode("utf-8", errors="replace"))
    about_option = (
        f"The figures are for the reinsurance option {quoted(option)}, except where the options are compared. To get "
        "them again, choose that option before you export. The command line always reports the study's first option."
    )
    return Facts(
        "How to reproduce the figures",
        [
            ("Program", f"Tailsum {__version__}, with NumPy {np.__version__} and SciPy {scipy.__version__}"),
            ("Method chosen", study.setup.method.label),
            ("Settings", SpelledList(", ".join(f"{name} {value}" for name, value, _ in entries), entries)),
            *([("Option", about_option)] if option else []),
            ("Seeds", _SEEDS),
            ("Study file", f"The SHA-256 checksum of the study, as Tailsum writes it to a new file, is {digest}."),
        ],
    )


def _study_file(study: Contents) -> Exhibit:
    """Return the text of the study file, or a sentence if that is too long."""
    whole = study.table.edited(("notes",), None)
    shortened = _shortened(whole)
    lines = list(compact_lines(shortened))
    if len(lines) > _LONGEST_FILE:
        return "The study file is too long to print, so keep it with this report."
    if shortened == whole:
        how = "To compute the figures again, save this text as study.toml and open that file in Tailsum."
    else:
        how = "Long lists are left out here, so keep the study file with this report."
    return Verbatim("The study file", how, lines)


def _shortened(value: Any) -> Any:
    """Return a study, or a part of one, with each long list of values replaced by a text that counts them."""
    if isinstance(value, FrozenTable):
        return FrozenTable({key: _shortened(item) for key, item in value.items()})
    if isinstance(value, tuple) and value:
        long = len(value) > _LONGEST_LIST and not isinstance(value[0], FrozenTable)
        return f"({len(value):,} values)" if long else [*map(_shortened, value)]
    return value
