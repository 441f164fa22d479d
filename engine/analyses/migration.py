"""Brings a study of an earlier format up to today's, without changing any of its figures.

Format 2 differs from format 1 only in the default of `joins` under [total] (see `engine.analyses.portfolio.joins`). So
a format 1 study needs that key written out, and only if the choice matters in it.
"""

from __future__ import annotations

from engine.analyses.registry import OF_STUDY
from engine.core.frozen import FrozenTable

# The version of the study file's format that this program writes. It also reads the earlier ones.
FORMAT = 2


def migrated(study: FrozenTable) -> FrozenTable:
    """Return a study's table in today's format. It need not be valid. One of any other format is returned as it is."""
    version = study.get("format")
    if version != 1 or type(version) is not int:
        return study
    for analysis in OF_STUDY:
        study = analysis.from_format_1(study)
    return study.edited(("format",), FORMAT)
