"""Recognises what catastrophe models put out: year loss tables, period loss tables and exceedance curves.

Their rows look like claims, and like the rows of an event table, but they are neither. The years of a loss table are
simulated, and those without a loss are not listed. The points of a curve are quantiles of one distribution. Both the
reader of claims and the reader of a model's table therefore ask here first. The one refuses such output, and
the other reads it as what it is (files/models/catastrophe).

A heading alone is never enough. The years must be numbered as no calendar numbers them, and a curve's losses must
rise with its return periods.
"""

from __future__ import annotations

from collections.abc import Collection

from engine.errors import ModelError, quoted
from engine.files.tables.body import Body
from engine.files.tables.catastrophe.curves import curve_across_the_columns, curve_down_the_rows
from engine.files.tables.catastrophe.loss_tables import event_rates, loss_table
from engine.files.tables.catastrophe.output import EXCEEDANCE_CURVE, CatastropheOutput
from engine.files.tables.grid import Ambiguity

# The values of --accept that answer the question, where a file could be either.
CATASTROPHE = "catastrophe"
NOT_CATASTROPHE = "not-catastrophe"


def recognise(body: Body) -> CatastropheOutput | None:
    """Return the catastrophe model's output that these rows are or may be, or None. Only a sample of them is read."""
    table = loss_table(body)
    if table and {"event", "weight"} <= table.columns.keys():  # whose losses may rise with a column of quantiles
        return table
    return curve_down_the_rows(body) or curve_across_the_columns(body) or table


def refuse_as_claims(body: Body, accepted: Collection[str]) -> None:
    """Raise ModelError if the rows are a catastrophe model's output, or Ambiguity, a question, if they may be.

    NOT_CATASTROPHE among the answers that the user has `accepted` settles that question.
    """
    output = recognise(body)
    real_claims = {"They are real claims: read them": ("accept", NOT_CATASTROPHE)}
    if output is None and NOT_CATASTROPHE not in accepted and (rate := event_rates(body)) is not None:
        raise Ambiguity(
            f"This file looks like an event loss table, since {quoted(body.headings[rate])} gives each event's yearly "
            "rate. A catastrophe model's events are not a history of claims, so they cannot be fitted. To use the "
            "table as a risk's model, open the file on the Tables page (on the command line: tailsum-cli table).",
            real_claims,
        )
    if output is None or (not output.certain and NOT_CATASTROPHE in accepted):
        return
    rows = "The points of a curve" if output.layout == EXCEEDANCE_CURVE else "Simulated years"
    message = (
        f"{output.description()} {rows} are not a history of claims, so they cannot be fitted. To use the table as "
        "a risk's model, open the file on the Tables page (on the command line: tailsum-cli table)."
    )
    if output.certain:
        raise ModelError(message)
    raise Ambiguity(message, real_claims)
