"""The result of a study."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

from engine.analyses.portfolio.total import Total
from engine.analyses.reinsurance.tower import Tower
from engine.analyses.ruin.result import Ruin
from engine.methods.summary import Summary


@dataclass(frozen=True, eq=False)
class RiskReport:
    summary: Summary
    tower: Tower | None
    ruin: Ruin | None

    def as_dict(self) -> dict[str, Any]:
        ruin = {"ruin": self.ruin.as_dict()} if self.ruin else {}
        return self.summary.as_dict() | (self.tower.as_dict() if self.tower else {}) | ruin


class Report:
    """What `engine.run` returns."""

    def __init__(self, title: str, risks: Sequence[RiskReport], total: Total | None) -> None:
        self._title, self._risks, self._total = title, tuple(risks), total

    def as_dict(self) -> dict[str, Any]:
        """The report as plain values: what `tailsum-cli run --json` prints."""
        total = {"total": self._total.as_dict()} if self._total else {}
        return {"risks": [risk.as_dict() for risk in self._risks], **total}


def parts_of(report: Report) -> tuple[str, tuple[RiskReport, ...], Total | None]:
    """The title, the risks and the total, for the product's own code."""
    return report._title, report._risks, report._total
