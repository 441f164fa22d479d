"""The `compare` command of `tailsum-cli`, which explains the change in the headline figures between two studies."""

from __future__ import annotations

import argparse
from dataclasses import replace

from engine.analyses.changes import views
from engine.analyses.changes.comparison import StudyComparison
from engine.cli_output import json_text, printable, sheet_texts
from engine.errors import ModelError
from engine.files.study_file import load
from engine.study import contents


def compare_command(arguments: argparse.Namespace) -> str:
    """Return the inputs and the claims that differ between two study files, and each headline figure's bridge.

    A figure that one of the studies cannot give is left out with a warning, unless that leaves none.
    """
    old, new = (contents(load(path)) for path in (arguments.old, arguments.new))
    comparison = StudyComparison(old, new, str(arguments.old), str(arguments.new))
    figures = comparison.headlines()
    found = {}
    refusals = []
    for figure in sorted(figures, key=lambda figure: figure.level is None):  # those at a level share their work
        try:
            found[figure] = comparison.bridge(figure)
        except ModelError as error:
            refusals.append(f"{figure.name} cannot be compared: {error}")
    bridges = [found[figure] for figure in figures if figure in found]
    if not bridges:
        raise ModelError(refusals[0])
    warnings = [*comparison.warnings, *(f"{refusal}." for refusal in refusals)]
    if arguments.json:
        return json_text(
            {
                "figures": list(map(views.bridge_as_dict, bridges)),
                "inputs": list(map(views.input_as_dict, comparison.inputs)),
                "claims": list(map(views.claims_as_dict, comparison.claims)),
                "notes": [views.ORDER_NOTE],
                "warnings": warnings,
            }
        )
    sheets = [views.input_sheet(comparison.inputs)]
    for changes in comparison.claims:
        sheets += [views.claim_total_sheet(changes), views.claim_sheet(changes, views.PRINTED_CLAIMS)]
    for bridge in bridges:
        sheet = views.bridge_sheet(bridge)
        notes = [note for note in sheet.notes if note != views.ORDER_NOTE]  # which is said once, at the end
        sheets.append(replace(sheet, notes=[*notes, *bridge.warnings]))
    opening = [views.introduction(comparison), new.units_note, views.bridge_sentence(bridges[0]), *warnings]
    return "\n\n".join(["\n".join(map(printable, filter(None, opening))), *sheet_texts(sheets), views.ORDER_NOTE])
