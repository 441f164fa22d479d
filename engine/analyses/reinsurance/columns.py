"""The columns of the grid of layers: the usual ones, the rarer ones, and what brokers' spreadsheets call each."""

from __future__ import annotations

import re
from collections.abc import Sequence
from dataclasses import replace

from engine.analyses.reinsurance.clause_cells import EXPENSES_COLUMN, KIND_COLUMN, MARGIN_COLUMN
from engine.analyses.reinsurance.contract import LAYER
from engine.analyses.reinsurance.index_clause import INDEX_CLAUSE
from engine.analyses.reinsurance.quote import BROKERAGE, COMMISSION, PRICE, RATE, SWING
from engine.errors import Place
from engine.views.rows import Column

PARAMETERS = {parameter.name: parameter for parameter in (*LAYER, PRICE, RATE, BROKERAGE)}
NESTED = {"swing": SWING, "commission": COMMISSION}  # the keys that hold tables of their own, with their parameters
PER_CLAIM = ("limit", "attachment")  # the limit comes first, as in "4m xs 1m"
ANNUAL = ("annual_limit", "annual_deductible")


def columns_of(*keys: str) -> tuple[Column, ...]:
    """Return the columns for these keys of a layer. A key that holds a table has one for each of its parameters."""
    columns = []
    for key in keys:
        if key in NESTED:
            columns += [Column(parameter.label, (key, parameter.name), parameter) for parameter in NESTED[key]]
        else:
            columns.append(Column(PARAMETERS[key].label, (key,), PARAMETERS[key]))
    return tuple(columns)


RATES = "Rate on the subject premium"
INDEX_CLAUSES = "Index clause"
EXPENSES = "Claim expenses"
# The groups of columns that are hidden until they are needed, by the names under which the window offers them.
RARER_TERMS = {
    RATES: columns_of(RATE.name),
    "Brokerage": columns_of(BROKERAGE.name),
    INDEX_CLAUSES: (KIND_COLUMN, MARGIN_COLUMN),
    EXPENSES: (EXPENSES_COLUMN,),
    "Annual limit and deductible": columns_of(*ANNUAL),
    "Stage": columns_of("stage"),
    "Corridor": columns_of("corridor"),
    "Swing rate": columns_of("swing"),
    "Commission": columns_of("commission"),
}


def rarer_terms_at(place: Place, owner: Place) -> set[str]:
    """Return the name of the group of rarer terms that has this place of the study, if it is in a layer of `owner`."""
    key = place[len(owner) + 2 :][:1] if place[: len(owner) + 1] == (*owner, "layer") else ()
    return {name for name, columns in RARER_TERMS.items() if any(column.keys[:1] == key for column in columns)}


# Two more ways to give the price, which only a paste has columns for.
PREMIUM_COLUMN = Column("Premium", ("price",), PRICE)
RATE_ON_LINE_COLUMN = Column("Rate on line", ("price",), replace(PRICE, percent=True))

# What slips and brokers' spreadsheets call each term, without brackets or full stops.
_EACH_LOSS = r"(?: (?:per|each|any one) (?:and every )?(?:claim|loss|risk|event|occurrence))?(?: (?:at |for )?100 ?%)?"
_AGGREGATE = r"(?:annual aggregate|annual|aggregate|agg)"
_MARKET_HEADINGS = {
    "name": r"(?:layer|treaty|contract)(?: (?:name|no|number|#|id|ref))?|description",
    "limit": rf"(?:(?:layer|occurrence|occ|event) )?(?:limit|cover|indemnity){_EACH_LOSS}",
    "attachment": rf"(?:(?:layer|occurrence|occ|event) )?(?:retention|deductible|priority|(?:attachment|excess|xs)"
    rf"(?: point| of)?){_EACH_LOSS}",
    "annual_limit": rf"{_AGGREGATE} (?:limit|cover)|limit {_AGGREGATE}|aal",
    "annual_deductible": rf"{_AGGREGATE} (?:deductible|retention)|(?:deductible|retention) {_AGGREGATE}|aad",
    "share": r"(?:% )?(?:placed|placement|order|ceded|cession|share placed|placed share)",
    "reinstatements": r"reinstatement(?: terms)?|reinst|reinsts",
    RATE.name: r"(?:premium|adjustable|adjustment) rate|rate on (?:(?:subject )?premium|gnpi|gnepi|egnpi|epi)",
    BROKERAGE.name: r"brokerage rate|brok|bkge",
    INDEX_CLAUSE: r"indexation(?: clause)?|stability clause",
    EXPENSES_COLUMN.keys[0]: r"claims? expenses|lae",
}
# Headings that earlier versions gave a copied grid, beyond those that are a key of the study or a market's word.
_FORMER_HEADINGS = {"least premium": ("swing", "minimum"), "most premium": ("swing", "maximum")}


def column_in_market_words(heading: str, columns: Sequence[Column]) -> Column | None:
    """Return the column that a slip's heading means: one of these, or one that only a paste has."""
    words = " ".join(re.sub(r"[().]", " ", heading).split())
    if re.fullmatch(r"rol|rate on line", words):
        return RATE_ON_LINE_COLUMN
    if re.fullmatch(r"(?:(?:deposit|reinsurance|layer) )?premium|mdp", words):
        return PREMIUM_COLUMN
    if keys := _FORMER_HEADINGS.get(words):
        return next((column for column in columns if column.keys == keys), None)
    term = next((term for term, pattern in _MARKET_HEADINGS.items() if re.fullmatch(pattern, words)), None)
    return next((column for column in columns if column.keys[0] == term), None)
