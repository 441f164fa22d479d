"""Writes the last chapter of a study's report, which gives what is needed to compute its figures again.

That is the versions and the settings, the definitions of the figures, and the text of the study file if it is short
enough to print. The chapter is a list of exhibits, which the PDF lays out.
"""

from __future__ import annotations

from typing import Any

import numpy as np
import scipy

from engine.analyses.contents import Contents
from engine.core.frozen import FrozenTable
from engine.files.disk import fingerprint
from engine.files.exports.compact import compact_lines
from engine.files.study_file import dumps
from engine.version import __version__
from engine.views.exhibits import Exhibit, Facts, Verbatim

_LONGEST_LIST = 60  # entries: more would be a wall of digits
_LONGEST_FILE = 320  # lines, which are four pages
_SEEDS = (
    "A seed gives the same draws only with the same version of NumPy. With another, sampled figures and the fit's "
    "intervals can differ within their uncertainty."
)
_DEFINITIONS = (
    ("VaR", "The smallest z with P(Z ≤ z) ≥ level, where Z is the year's loss."),
    ("ES", "VaR + E[(Z − VaR)+] / (1 − level). It is also called TVaR."),
    (
        "±",
        "An absolute error, which includes the rounding of the printed figure. It is an estimate that is set to cover "
        "the truth, not a proof. For a plain simulation it reaches the further end of the 95% interval. A computed "
        "figure with no ± holds to its last digit.",
    ),
)


def _provenance(study: Contents, option: str) -> Facts:
    """Return the labelled lines that name the program, the method, its settings and the study file's hash."""
    setup = study.setup
    settings = {"digits": study.question.digits, **setup.settings}
    words = (f"{key.replace('_', ' ')} {'automatic' if value is None else value}" for key, value in settings.items())
    digest = fingerprint(dumps(study.table).encode("utf-8", errors="replace"))
    about_option = (
        f"{option}, except where the options are compared. To get these figures again, choose it before you export. "
        "The command line reports the study's first option."
    )
    return Facts(
        "How they were computed",
        [
            ("Program", f"Tailsum {__version__}, with NumPy {np.__version__} and SciPy {scipy.__version__}"),
            ("Method", f"{setup.method.label}. {setup.method.summary}"),
            ("Settings", ", ".join(words)),
            *([("Option", about_option)] if option else []),
            ("Seeds", _SEEDS),
            ("Study file", f"As Tailsum saves it, its SHA-256 is {digest}."),
        ],
    )


def reproduction(study: Contents, option: str) -> list[Exhibit]:
    """Return the report's last chapter, whose first exhibit says how the figures were computed.

    `option` is the reinsurance option that was chosen for the report, if one was.
    """
    whole = study.table.edited(("notes",), None)
    shortened = _shortened(whole)
    lines = list(compact_lines(shortened))
    exhibits: list[Exhibit] = [_provenance(study, option), Facts("Definitions", _DEFINITIONS)]
    if len(lines) > _LONGEST_FILE:
        return [*exhibits, "The study file is too long to print, so keep it with this report."]
    if shortened == whole:
        how = "Save this text as study.toml, and open it in Tailsum or give it to tailsum-cli run."
    else:
        how = "Long lists are left out here, so keep the study file with this report."
    return [*exhibits, Verbatim("The study file", how, lines)]


def _shortened(value: Any) -> Any:
    """Return a study, or a part of one, with each long list of values replaced by a text that counts them."""
    if isinstance(value, FrozenTable):
        return FrozenTable({key: _shortened(item) for key, item in value.items()})
    if isinstance(value, tuple) and value:
        long = len(value) > _LONGEST_LIST and not isinstance(value[0], FrozenTable)
        return f"({len(value):,} values)" if long else [*map(_shortened, value)]
    return value
