"""The first page's caution that one of several risks rests on too short a curve or year loss table.

Nothing can bound the losses that such a table lacks, so the caution is never dropped. It is less grave if the risk's
worst years are small beside the capital. They are taken gross, since the missing losses may exhaust the reinsurance.
"""

from __future__ import annotations

import math
from collections.abc import Iterator

from engine.analyses.briefing.position import Position
from engine.views.exhibits import Caution, Gravity
from engine.views.first_page import named, paragraph
from engine.views.ledger import Ledger

_SMALL = 0.1  # of the capital: such losses would have to be ten times as large to rival it


def table_cautions(position: Position, ledger: Ledger) -> Iterator[Caution]:
    """Yield a caution that names any such risks, with their size for the reader to set beside the capital."""
    study, top = position.study, position.top
    by_index = {k: found for k, risk in enumerate(study.risks) if (found := risk.warnings_at(study.question.levels))}
    if not by_index or top is None or len(study.risks) == 1:
        return
    first, *others = (position.calculator.gross(k).levels[top].es for k in by_index)
    size = sum(others, first)
    # A table with no loss in those years tells nothing of the risk's size.
    is_small = 0 < size.value < _SMALL * position.capital(top).value < math.inf
    names = named(study.risks[k].name for k in by_index)
    text = f"The catastrophe figures for {names} do not cover all the bad years, whose losses could be much higher."
    if is_small:
        amount = ledger.amount("ES of the catastrophe risks that lack data, gross and added up", size)
        text = paragraph(
            text, f"As modelled, those losses average only {amount} in the worst years, before reinsurance."
        )
    warnings = [*study.warnings_of_total, *(warning for found in by_index.values() for warning in found)]
    yield Caution(text, Gravity.BIASED if is_small else Gravity.UNSOUND, warnings)
