"""The briefing on a whole study, which is most of its report's first page. Every study has one.

It is for a director who reads nothing else. It answers the study's own question first, and then says what drives the
answer, how the reinsurance changes it, and what to beware of. Its words are plain, and its figures are rounded and have
no ±. It computes little itself, and reads the results of the other analyses.

position       the study's main figures, whatever kind of study it is
capital        the capital and what drives it
largest_claim  whether one risk's bad year comes from a single claim
reinsurance    the layers' premiums, and the options compared
ruin           the chance of running out of money
charts         the page's one chart
cautions       the cautions about the study as a whole
methods        how the figures were computed, for the appendix
"""

from __future__ import annotations

from engine.analyses.base import Analysis
from engine.analyses.briefing.capital import capital_headline, capital_paragraph, loss_section
from engine.analyses.briefing.cautions import study_cautions
from engine.analyses.briefing.methods import method_facts
from engine.analyses.briefing.position import Position, position_of
from engine.analyses.briefing.reinsurance import is_renewal, layers_section, options_section, renewal_headline
from engine.analyses.briefing.ruin import chances_section, ruin_headline, ruin_section, ruins_of
from engine.analyses.calculator import Calculator
from engine.core.frozen import FrozenTable
from engine.views.exhibits import APPENDIX, Briefing, MainAnswer, Section, WriteUp
from engine.views.ledger import Ledger


class BriefingAnalysis(Analysis[bool, None]):
    """The analysis that owns no key and has no result, and only adds to the report."""

    keys = ()
    of_study = True

    def read(self, table: FrozenTable) -> bool:
        return True

    def write_up(self, given: bool, calculator: Calculator, index: int) -> WriteUp:
        position = position_of(calculator)
        ledger = Ledger(calculator.contents.units)
        headline, sections = _answer(position, ledger)
        cautions = study_cautions(position, ledger)
        briefing = Briefing(headline, sections, ledger.figures)
        return WriteUp({APPENDIX: list(method_facts(position))}, briefing=briefing, cautions=cautions)


def _answer(position: Position, ledger: Ledger) -> tuple[MainAnswer, list[Section]]:
    """Return the answer to the study's own question, which is ruin, a treaty's premium or the capital, and the rest."""
    ruins = ruins_of(position)
    is_about_ruin = bool(ruins) and not (position.total or position.results)
    is_about_capital = not (is_about_ruin or is_renewal(position))
    sections = []
    if is_about_ruin:
        (ruin,) = ruins.values()
        headline = ruin_headline(position, ruin, ledger)
        if ruin.capitals:
            sections.append(chances_section(ruin, ledger))
    else:
        headline = (capital_headline if is_about_capital else renewal_headline)(position, ledger)
    if len(position.options) > 1:
        sections.append(options_section(position, ledger))
    elif position.layers and not position.total:
        sections.append(layers_section(position, ledger))
    if position.top is not None and is_about_ruin:
        sections.append(loss_section(position, position.top, ledger))
    elif position.top is not None and not is_about_capital:
        sections.append(Section("The capital for the losses that are kept", capital_paragraph(position, ledger)))
    if ruins and not is_about_ruin:
        sections.append(ruin_section(position, ruins, ledger))
    return headline, sections


ANALYSIS = BriefingAnalysis()
