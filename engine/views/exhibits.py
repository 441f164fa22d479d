"""What a report is made of, as data for the PDF and the workbook."""

from __future__ import annotations

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field
from typing import Any

from engine.core.lazy import cached_property
from engine.distributions.summary import Summary
from engine.views.chart import Chart
from engine.views.sheet import Sheet

CHAPTERS = DATA, FIT, MODEL, REINSURANCE, OPTIONS, TOTALS, RUIN, WHAT_IF, REPRODUCTION = (
    "Data",
    "Fit",
    "Model and gross loss",
    "Reinsurance",
    "Options",
    "Totals",
    "Ruin",
    "What if",
    "Reproducing these figures",
)
Fact = tuple[str, str]  # a label, and what is said under it


class Formula(str):
    """The engine's own, in the subset of HTML that Qt draws. All other text is plain."""


class Lead(str):
    """A paragraph that is read first."""


class Subheading(str):
    """The name of the risk that the following exhibits are about."""


@dataclass(frozen=True)
class Verbatim:
    """The text of a file."""

    title: str
    note: str
    lines: Sequence[str]


@dataclass(frozen=True)
class Facts:
    """They are `alarming` if they are warnings."""

    title: str
    lines: Sequence[Fact]
    alarming: bool = False


@dataclass(frozen=True, eq=False)
class Diagram:
    """Of `layers` as the reinsurance analysis reads them."""

    title: str
    layers: Sequence[Any]


@dataclass(frozen=True, eq=False)
class Plots:
    """They are made only if they are to be drawn."""

    title: str
    make: Callable[[], Sequence[Chart | Diagram]]
    note: str = ""

    @cached_property
    def pictures(self) -> Sequence[Chart | Diagram]:
        return self.make()


Exhibit = str | Facts | Sheet | Plots | Verbatim


@dataclass(frozen=True, eq=False)
class WriteUp:
    """What one analysis, of a risk or of the study, adds to the `chapters` and to the first page.

    `sides` are the gross, ceded and net of what it is about, and `ranges` say, by a figure's label, how far a fit
    leaves the gross open. `answers` are its other main figures. Its `warnings` are those that no distribution has.
    """

    chapters: Mapping[str, Sequence[Exhibit]] = field(default_factory=dict)
    sides: Sequence[tuple[str, Summary]] = ()
    option: str = ""
    ranges: Mapping[str, str] = field(default_factory=dict)
    answers: Sequence[Sheet] = ()
    uncertainty: Sequence[Fact] = ()
    assumptions: Sequence[Fact] = ()
    warnings: Sequence[str] = ()
    proviso: str = ""  # without which the answer must not be quoted
    topic: str = ""  # of those warnings, if they could be taken for the loss's own
    labels: Sequence[tuple[Summary, str]] = ()  # for its distributions whose own names are not for reading
