"""The content of the printed report: everything that a reviewer needs to reproduce the figures."""

from __future__ import annotations

import datetime
import hashlib
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass
from html import escape
from typing import Any

import numpy as np
import scipy

from engine.analyses.base import Analysis
from engine.analyses.contents import Contents, Risk
from engine.analyses.registry import OF_RISKS, OF_STUDY
from engine.core.frozen import FrozenTable
from engine.files.study_file import dumps
from engine.model.catalogue import Catalogue
from engine.model.frequency import FREQUENCIES
from engine.model.severity import SEVERITIES
from engine.report import Report, parts_of, report_sheets
from engine.version import __version__
from engine.views.chart import Chart
from engine.views.distribution import body_charts, tail_chart
from engine.views.sheet import Estimate, Sheet, cell_text

_CHARTED_RISKS = 8
_ROOMY_COLUMNS = 4  # with more, a figure's error goes under it
_LONGEST_LIST = 200
_STYLE = (
    "<style>h1, h2 { color: #1f62c9 } th "
    "{ text-align: left; color: #66707f; font-weight: normal } .note { color: #66707f }</style>"
)
_DEFINITIONS = (
    "VaR is the smallest z with P(Z ≤ z) ≥ level. ES is VaR + E[(Z − VaR)+] / (1 − "
    "level). Each ± is an absolute error that "
    "includes the rounding of the printed figure; for a simulation it reaches the further end "
    "of the interval that is named. It is numerical "
    "only, and says nothing of whether the model is right. A figure marked (!) has fewer digits than were asked for."
)


@dataclass(frozen=True, eq=False)
class PrintedReport:
    """The HTML refers to the k-th chart as the picture chart-k."""

    title: str
    html: str
    charts: list[Chart]


def printed_report(study: Contents, report: Report, what_if: Sequence[Chart | Sheet] = ()) -> PrintedReport:
    risks, whole = parts_of(report)
    title, setup = study.title or "Aggregate loss study", study.setup
    versions = f"Tailsum {__version__} (NumPy {np.__version__}, SciPy {scipy.__version__})"
    parts = [
        _STYLE,
        f"<h1>{escape(title)}</h1>",
        _note(f"Computed on {datetime.date.today()} by {versions}. {study.units_note}".strip()),
        "<h2>Model</h2>",
    ]
    for risk in study.risks:
        laws = (("frequency", FREQUENCIES), ("severity", SEVERITIES)) * ("frequency" in risk.table)
        rows = [row for key, catalogue in laws for row in _family_rows(key.capitalize(), catalogue, risk.table[key])]
        rows += [("Policy", _values(policy))] if (policy := risk.table.get("policy")) else []
        rows += [("Factor weights", _values(weights))] if (weights := risk.table.get("factors")) else []
        rows += _stated(risk, OF_RISKS)
        parts += [f"<h3>{escape(risk.name)}</h3>", _pairs(rows)]
    settings = {"digits": study.question.digits} | {
        key: "automatic" if value is None else value for key, value in setup.settings.items()
    }
    rows = [("Method", escape(f"{setup.method.label}. {setup.method.summary}")), ("Settings", _values(settings))]
    rows += [("Factor", _values(factor)) for factor in study.table.get("factor", ())]
    rows += _stated(study, OF_STUDY)
    parts += [
        "<h2>Method</h2>",
        _pairs(rows),
        "<h2>Figures</h2>",
        _note(_DEFINITIONS),
        *map(_table, report_sheets(report)),
        *(_table(item) for item in what_if if isinstance(item, Sheet)),
    ]
    groups = [("Total", drawn)] if (drawn := whole.charts()) else []
    for each in risks[:_CHARTED_RISKS]:
        own = [*body_charts(each.gross), tail_chart([("", each.gross)])]
        groups.append((each.gross.name, own + each.findings.charts()))
    groups += [("What if", [item]) for item in what_if if isinstance(item, Chart)]
    charts: list[Chart] = []
    parts += ["<h2>Plots</h2>"]
    parts += [_note(f"The first {_CHARTED_RISKS} of {len(risks)} risks are plotted.")] * (len(risks) > _CHARTED_RISKS)
    for name, drawn in groups:
        images = "".join(f'<img src="chart-{len(charts) + k}" width="320" height="196"> ' for k in range(len(drawn)))
        parts += [f"<h3>{escape(name)}</h3><p>{images}</p>"]
        charts += drawn
    shortened = _shortened(study.table)
    how = "Save this text as study.toml, and open it in Tailsum or give it to tailsum-cli run."
    if shortened != study.table:
        digest = hashlib.sha256(dumps(study.table).encode("utf-8", errors="replace")).hexdigest()
        how = (
            "Long lists are left out here, so keep the study file with this report. As Tailsum "
            f"saves it, its SHA-256 is {digest}."
        )
    parts += [
        "<h2>The study file</h2>",
        _note(how),
        f'<pre style="white-space: pre-wrap">{escape(dumps(shortened))}</pre>',
    ]
    return PrintedReport(title, "\n".join(parts), charts)


def _stated(owner: Risk | Contents, analyses: Sequence[Analysis[Any, Any]]) -> list[tuple[str, str]]:
    asked = ((analysis, given) for analysis in analyses if (given := analysis.input_of(owner)) is not None)
    lines = (line for analysis, given in asked for line in analysis.stated(given, owner.table))
    return [(label, escape(what) if isinstance(what, str) else _values(what)) for label, what in lines]


def _note(text: str) -> str:
    return f'<p class="note">{escape(text)}</p>'


def _pairs(rows: list[tuple[str, str]]) -> str:
    return (
        '<table cellpadding="2">'
        + "".join(f'<tr><th width="110">{name}</th><td>{text}</td></tr>' for name, text in rows)
        + "</table>"
    )


def _values(table: Mapping[str, Any]) -> str:
    def text(value: Any) -> str:
        if isinstance(value, Mapping):
            return "(" + ", ".join(f"{key} = {text(item)}" for key, item in value.items()) + ")"
        if isinstance(value, tuple):
            return f"[{', '.join(map(text, value))}]" if len(value) <= 20 else f"{len(value):,} values"
        return f"{value:.15g}" if isinstance(value, float) else str(value)

    return escape(text(table)[1:-1])


def _family_rows(role: str, catalogue: Catalogue, table: FrozenTable) -> Iterator[tuple[str, str]]:
    family = catalogue[table["family"]]
    nested = [p for p in family.parameters if p.kind in ("severity", "severities")]
    labels = {p.name: f"{p.label} ({p.name})" for p in family.entry_of(table).parameters}
    own = {
        labels.get(key, key): value for key, value in table.items() if key not in ("family", *(p.name for p in nested))
    }
    yield role, f"<b>{family.label}</b>: {family.formula}<br>{_values(own)}"
    for parameter in nested:
        for part in table[parameter.name] if parameter.kind == "severities" else [table[parameter.name]]:
            yield from _family_rows(f"– {parameter.label}", catalogue, part)


def _table(sheet: Sheet) -> str:
    def cell(value: Any) -> str:
        text = escape(cell_text(value))
        if not isinstance(value, Estimate):
            return f"<td>{text}</td>"
        parts = text.split(" ", 1) if len(sheet.headings) > _ROOMY_COLUMNS else [text]
        return f'<td style="white-space: nowrap">{"<br>".join(parts)}</td>'

    head = "".join(f'<th style="border-bottom: 1px solid #d5dae2">{escape(name)}</th>' for name in sheet.headings)
    body = "".join(f"<tr>{''.join(map(cell, row))}</tr>" for row in sheet.rows)
    # The title is a heading row, so that it stays with its table and repeats on a new page.
    title = f'<tr><td colspan="{len(sheet.headings)}"><h3>{escape(sheet.title)}</h3></td></tr>'
    rows = f"<thead>{title}<tr>{head}</tr></thead>{body}" if sheet.rows else title
    style = "border-collapse: collapse; margin-top: 10px"
    return f'<table width="100%" cellpadding="3" style="{style}">{rows}</table>' + "".join(map(_note, sheet.notes))


def _shortened(value: Any) -> Any:
    if isinstance(value, FrozenTable):
        return FrozenTable({key: _shortened(item) for key, item in value.items()})
    if isinstance(value, tuple) and value:
        return (
            f"({len(value):,} values)"
            if len(value) > _LONGEST_LIST and not isinstance(value[0], FrozenTable)
            else [*map(_shortened, value)]
        )
    return value
