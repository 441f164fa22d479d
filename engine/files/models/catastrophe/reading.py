"""Reads the rows of a catastrophe model's output as the tables of one or more risks, and says what was read."""

from __future__ import annotations

from collections.abc import Mapping

from engine.core.frozen import FrozenTable
from engine.core.parameters import MAX_TEXT
from engine.distributions.summary import listed
from engine.files.models.catastrophe.curve import read_curves
from engine.files.models.catastrophe.table import CURVE, OutputTable
from engine.files.models.catastrophe.years import read_years
from engine.files.models.choices import OUTPUT_KEYS
from engine.files.models.sources import Answers, columns_used
from engine.model.tables import TABLES
from engine.model.tables.curve import KIND
from engine.model.tables.table import SOURCE
from engine.model.tables.years import YEAR_COUNT

_LINES_NAMED = 6  # in the account, which counts the rest


def read_output(table: OutputTable, file_name: str, other_answers: Answers) -> dict[str, FrozenTable]:
    """Return each line's table by the line's name, or raise the first question or fault."""
    lines = (read_curves if table.kind == CURVE else read_years)(table, other_answers)
    return {name[:MAX_TEXT]: FrozenTable({SOURCE.name: file_name[:MAX_TEXT], **keys}) for name, keys in lines.items()}


def what_was_read(table: OutputTable, lines: Mapping[str, FrozenTable]) -> str:
    """Return the sentences that give the kind of table, its size, the source of each column, and the lines."""
    first = next(iter(lines.values()))
    rows = f"{table.kept.size:,} {'rows' if table.kept.size > 1 else 'row'}"
    size = (
        f"({first[KIND.name]}) with {rows}"
        if table.kind == CURVE
        else f"with {rows} in {first[YEAR_COUNT.name]:,} years"
    )
    labels = OUTPUT_KEYS[table.kind]
    sources = {label: table.sources[key] for key, label in labels.items() if table.column(key) is not None}
    text = f"{TABLES[table.kind].label} {size}. {columns_used(sources, table.body)}"
    if len(lines) > 1:
        sharing = "" if table.kind == CURVE else " that share the same simulated years"
        text += f" The table gives {len(lines)} risks{sharing}: {listed(list(lines), _LINES_NAMED)}."
    return text
