"""Density, distribution function and tail; and for Panjer's recursion, the controls to watch it."""

from __future__ import annotations

from functools import partial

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

_ROWS = 20
Span = tuple[float, float] | None


def _body(summary: Summary, span: Span) -> tuple[Chart, Chart, Span]:
    return *body_charts(summary, span), span


def _tail(summary: Summary, span: Span) -> tuple[Chart, Span]:
    return tail_chart([("", summary)], span), span


class DistributionPage(Page):
    def __init__(self, context: Context) -> None:
        super().__init__(context)
        self.density, self.cdf, self.tail = (Plot(draggable=("VaR",)) for _ in range(3))
        self.pace = DropDown("Pace", map(localised, PACES), 17)
        self.pause = button("Pause", self._pause)
        self.step = button("One step", self._step)
        self._steps_view = SheetView("Steps of the recursion")
        self.steps = self._steps_view.table
        bar = self.steps.verticalScrollBar()
        bar.rangeChanged.connect(lambda _, end: bar.setValue(end))  # the newest step stays in view as the room changes
        self._controls = holder(
            row(
                Text("Pace", wrap=False),
                self.pace,
                self.pause,
                self.step,
                button("Replay", self.results.restart),
                STRETCH,
            )
        )
        upper, self._lower = Panes(("Density", self.density), ("Distribution function", self.cdf)), Panes()
        self.setLayout(column(self._controls, self.status, (upper, 1), (self._lower, 1), spacing=6))
        self._body, self._far = self.task("Drawing", self._show_body), self.task("Drawing", self._show_tail)
        self._level = self.task("", self._set_level)
        self.pace.activated.connect(lambda index: self.results.set_pace(list(PACES.values())[index]))
        self.results.grew.connect(self._grow)
        for plot in (self.density, self.cdf, self.tail):
            plot.zoomed.connect(partial(self._zoom, plot))
            plot.dragged.connect(self._drag)

    def subject(self) -> object:
        return self.results.best

    def sync(self) -> None:
        recursion = self.document.draft.at(("method", "name")) == "panjer"
        self._controls.setVisible(recursion)
        self._lower.offer([*[("Steps", self._steps_view)] * recursion, ("Tail", self.tail)])
        self.pace.setCurrentIndex(list(PACES.values()).index(self.results.pace))
        self._show_pause()
        if not self.results.fresh:
            self._grow()
        if self.results.halted and self.results.growth:
            self._show_steps(self.results.growth)

    def follow(self) -> None:
        super().follow()
        if self._delay.isActive():  # the figures have already waited for the typing to pause
            self._start()

    def grey(self) -> None:
        for plot in (self.density, self.cdf, self.tail):
            growing = plot is self.cdf or self.results.pace or self.results.paused
            if not growing or self.results.growth is None:
                plot.grey()
        if self.results.growth is None:
            self.steps.grey()

    def mark_rough(self) -> None:
        """No eye can tell a rough curve from the sharp one."""

    def refresh(self) -> None:
        self._zoom(self.density, None)
        self._zoom(self.tail, None)
        if self.results.growth:
            self._show_steps(self.results.growth)

    def _show_steps(self, growth: Growth) -> None:
        self.steps.show_sheet(recursion_sheet(growth, self.results.count, _ROWS))
        self.steps.scrollToBottom()

    def _zoom(self, plot: Plot, span: Span) -> None:
        """Curves are recomputed for the range in view, so they stay right however far one zooms."""
        if summary := self.results.best:
            task, draw = (self._far, _tail) if plot is self.tail else (self._body, _body)
            earlier = [self.results.rough] if self.results.fresh and self.results.rough and not span else []
            task.start(*(partial(draw, each, span) for each in [summary, *earlier]))

    def _show_body(self, found: tuple[Chart, Chart, Span]) -> None:
        self.density.show_chart(found[0], keep_view=bool(found[2]))
        self.cdf.show_chart(found[1], keep_view=bool(found[2]))

    def _show_tail(self, found: tuple[Chart, Span]) -> None:
        self.tail.show_chart(found[0], keep_view=bool(found[1]))

    def _grow(self) -> None:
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
        held = (self.results.paused or self.results.halted) and not self.results.fresh
        self.pause.setText("Resume" if held else "Pause")
        self.pause.setEnabled(held or self.results.pending)

    def _pause(self) -> None:
        self.results.set_paused(not (self.results.paused or self.results.halted))
        self._show_pause()

    def _step(self) -> None:
        self.results.step()
        self._show_pause()

    def _drag(self, label: str, amount: float) -> None:
        if (summary := self.results.summary) and self.results.fresh:
            self._level.start(lambda: (label, level_at(summary.distribution, amount)))

    def _set_level(self, found: tuple[str, float | None]) -> None:
        label, new = found
        old = self.document.question.levels
        typed = self.document.contents.table.at(("report", "levels"), old)
        levels = [new if new and label == f"VaR {level_text(x)}" else own for x, own in zip(old, typed, strict=True)]
        self.document.edit(("report", "levels"), levels)
        self.again()
