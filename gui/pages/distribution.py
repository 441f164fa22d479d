"""The Distribution page: the density, distribution function and tail of the chosen risk's gross aggregate loss.

The figures come from the window's shared `Results`, so this page computes only the curves. Dragging a VaR line changes
that confidence level in the study. When the method is Panjer's recursion, the page also has controls to watch the
recursion step by step, and a table of its latest steps.
"""

from __future__ import annotations

from functools import partial
from typing import NamedTuple

from PySide6.QtWidgets import QWidget

from engine.core.levels import level_text
from engine.distributions.summary import Summary
from engine.methods.lattice import Growth
from engine.views.chart import Chart
from engine.views.distribution import body_charts, growth_chart, growth_companions, level_at, tail_chart
from engine.views.summary_sheets import recursion_sheet
from gui.pages.page import Context, Page
from gui.state.results import PACES
from gui.widgets.numbers import localised
from gui.widgets.panes import Panes
from gui.widgets.parts import STRETCH, DropDown, Text, button, column, holder, row
from gui.widgets.plot import Plot
from gui.widgets.sheet_table import SheetView

_STEPS_LISTED = 20  # the latest steps of the recursion that the table shows
_WIDER_THAN_ANY_WINDOW = 1000  # letters
Span = tuple[float, float] | None  # the range of amounts that the user has zoomed to, or None for the usual range


class _BodyCharts(NamedTuple):
    """The charts of the body of a distribution, and the range that they were computed for."""

    density: Chart
    cdf: Chart
    span: Span


def _body_charts(summary: Summary, span: Span) -> _BodyCharts:
    density, cdf = body_charts(summary, span)
    return _BodyCharts(density, cdf, span)


def _tail_chart(summary: Summary, span: Span) -> tuple[Chart, Span]:
    return tail_chart([("", summary)], span), span


class DistributionPage(Page):
    """Three plots of the chosen risk's gross loss, with the playback controls of Panjer's recursion.

    `results.growth` holds the recursion's steps, and `results.count` is how many of them have been revealed.
    """

    def __init__(self, context: Context) -> None:
        super().__init__(context)
        self.density, self.cdf, self.tail = (Plot(draggable=("VaR",)) for _ in range(3))
        self.pace = DropDown("Pace", map(localised, PACES), 17)
        self.pause = button("Pause", self._toggle_pause)
        self.step = button("One step", self._step, tip="Pauses the recursion and shows its next step.")
        self._steps_view = SheetView("Steps of the recursion", linked=False)  # a projector has no room for the link
        self.steps = self._steps_view.table
        bar = self.steps.verticalScrollBar()
        bar.rangeChanged.connect(lambda _, end: bar.setValue(end))  # the newest step stays in view as the room changes
        self._controls = holder(
            row(
                Text("Pace", wrap=False),
                self.pace,
                self.pause,
                self.step,
                button("Replay", self.results.restart, tip="Runs the recursion again from its first step."),
                STRETCH,
            )
        )
        self._upper = Panes()
        self._lower = Panes()
        self.setLayout(column(self._controls, self.status, (self._upper, 1), (self._lower, 1), spacing=6))
        self._body_task = self.task("Drawing", self._show_body)
        self._tail_task = self.task("Drawing", self._show_tail)
        self._level_task = self.task("", self._set_level)
        self.pace.activated.connect(lambda index: self.results.set_pace(list(PACES.values())[index]))
        self.results.grew.connect(self._show_growth)
        for plot in (self.density, self.cdf, self.tail):
            plot.zoomed.connect(partial(self._zoom, plot))
            plot.dragged.connect(self._drag)

    def subject(self) -> object:
        return self.results.best

    def sync(self) -> None:
        recursion = self.document.draft.at(("method", "name")) == "panjer"
        self._controls.setVisible(recursion)
        # The table of steps would make a fourth panel, so the upper plots then share one, under tabs.
        plots: list[tuple[str, QWidget]] = [("Density", self.density), ("Distribution function", self.cdf)]
        self._upper.plot_width = _WIDER_THAN_ANY_WINDOW if recursion else 0
        self._upper.offer(plots[::-1] if recursion else plots)
        steps: list[tuple[str, QWidget]] = [("Steps", self._steps_view)] if recursion else []
        self._lower.offer([*steps, ("Tail", self.tail)])
        self.pace.setCurrentIndex(list(PACES.values()).index(self.results.pace))
        self._show_pause()
        if not self.results.fresh:
            self._show_growth()
        if self.results.halted and self.results.growth:
            self._show_steps(self.results.growth)

    def follow(self) -> None:
        super().follow()
        if self._delay.isActive():  # the figures have already waited for the typing to pause
            self._start()

    def grey(self) -> None:
        """Grey the old content, except what a running recursion is redrawing as it grows."""
        for plot in (self.density, self.cdf, self.tail):
            growing = plot is self.cdf or self.results.pace or self.results.paused
            if not growing or self.results.growth is None:
                plot.grey()
        if self.results.growth is None:
            self.steps.grey()

    def mark_rough(self) -> None:
        """Do nothing, since no eye can tell a rough curve from the final one."""

    def refresh(self) -> None:
        self._zoom(self.density, None)
        self._zoom(self.tail, None)
        if self.results.growth:
            self._show_steps(self.results.growth)

    def _show_steps(self, growth: Growth) -> None:
        self.steps.show_sheet(recursion_sheet(growth, self.results.count, _STEPS_LISTED))
        self.steps.scrollToBottom()

    def _zoom(self, plot: Plot, span: Span) -> None:
        """Compute a plot's curves for the range in view, so that they stay right however far the user zooms."""
        summary = self.results.best
        if not summary:
            return
        summaries = [summary]
        if self.results.fresh and self.results.rough and not span:
            summaries.append(self.results.rough)  # whose curves are shown meanwhile, if the final ones are slow
        if plot is self.tail:
            self._tail_task.start(*(partial(_tail_chart, version, span) for version in summaries))
        else:
            self._body_task.start(*(partial(_body_charts, version, span) for version in summaries))

    def _show_body(self, charts: _BodyCharts) -> None:
        self.density.show_chart(charts.density, keep_view=bool(charts.span))
        self.cdf.show_chart(charts.cdf, keep_view=bool(charts.span))

    def _show_tail(self, result: tuple[Chart, Span]) -> None:
        chart, span = result
        self.tail.show_chart(chart, keep_view=bool(span))

    def _show_growth(self) -> None:
        """Draw the revealed steps of the recursion. At full speed only the distribution function grows."""
        if self.isVisible() and (growth := self.results.growth):
            self.cdf.extend(growth_chart(growth, self.results.count, self.document.question.levels))
            if self.results.pace or self.results.paused:
                for plot, chart in zip(
                    (self.density, self.tail), growth_companions(growth, self.results.count), strict=True
                ):
                    plot.extend(chart)
                self._show_steps(growth)
            else:  # at full speed nobody could read it
                self.steps.grey()

    def _show_pause(self) -> None:
        """Make the Pause button say Pause or Resume, whichever it would do."""
        held = (self.results.paused or self.results.halted) and not self.results.fresh
        self.pause.setText("Resume" if held else "Pause")
        self.pause.setEnabled(held or self.results.pending)

    def _toggle_pause(self) -> None:
        self.results.set_paused(not (self.results.paused or self.results.halted))
        self._show_pause()

    def _step(self) -> None:
        self.results.step()
        self._show_pause()

    def _drag(self, label: str, amount: float) -> None:
        """Have a worker find the confidence level at the amount where the user dropped a VaR line."""
        if (summary := self.results.summary) and self.results.fresh:
            self._level_task.start(lambda: (label, level_at(summary.distribution, amount)))

    def _set_level(self, result: tuple[str, float | None]) -> None:
        """Put a dragged line's new level into the study. The other levels keep the wording that they were typed in."""
        label, new_level = result
        old_levels = self.document.question.levels
        typed_levels = self.document.contents.table.at(("report", "levels"), old_levels)
        levels = [
            new_level if new_level and label == f"VaR {level_text(level)}" else typed
            for level, typed in zip(old_levels, typed_levels, strict=True)
        ]
        self.document.edit(("report", "levels"), levels)
        self.again()
