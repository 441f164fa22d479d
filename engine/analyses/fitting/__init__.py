"""Claims data and the fitting of models to it. The claims are kept in the study, and add nothing to its report."""

from __future__ import annotations

from engine.analyses.base import Analysis
from engine.analyses.fitting.claims import Claims
from engine.core.frozen import FrozenTable
from engine.core.parameters import read_part


class FittingAnalysis(Analysis[Claims, None]):
    keys = ("claims",)

    def read(self, table: FrozenTable) -> Claims | None:
        return read_part(table, "claims", Claims.read) if "claims" in table else None


ANALYSIS = FittingAnalysis()
