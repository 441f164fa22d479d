"""Declares the choices that a user can make about claims data, such as the threshold, the period and the inflation.

Each is a key of the [risk.claims] table in a study file, and is declared once as a `Parameter`, with its label, range
and help. The checks of the study file, the forms of the window and the flags of the command line are all made from
these declarations. A parameter's `absent` text says what it means to leave the choice out.
"""

from __future__ import annotations

from dataclasses import replace
from typing import Any

from engine.analyses.contents import REASONS_PLACE
from engine.analyses.fitting.columns import MOST_CATEGORIES
from engine.core.figure import number_text, percent_text
from engine.core.parameters import NON_NEGATIVE, POSITIVE, Parameter, Range, as_table
from engine.methods.registry import SEED

YEARS = Range(1000, 3000)  # the numbers that are accepted as calendar years
_MOST_YEARS = 2001  # entries in a list by year: one for each of the YEARS
MOST_AGES = 200  # entries in a list by age, which is longer than any claim stays open
_LARGEST_FACTOR = 1000  # to ultimate: anything more is an amount that was typed in the wrong place


def _year(name: str, label: str, about: str, absent: str) -> Parameter:
    """Declare an optional choice whose value is a year."""
    return Parameter(name, label, YEARS, help=about, kind="integer", absent=absent)


def _column(name: str, label: str, about: str) -> Parameter:
    """Declare an optional choice whose value is the name of a column."""
    return Parameter(name, label, help=about, kind="text", absent="none")


# The choices whose value is the name of a column of the claims file.
BY_COLUMN = (
    _column(
        "latest_by",
        "Claim number",
        "If a claim has a row for each valuation, the column that identifies the claim. Its last valuation is used.",
    ),
    _column(
        "valuation_column",
        "Valuation date",
        "The column with the date of each valuation. Without it, each claim's last row in the file is used.",
    ),
    _column(
        "sum_by",
        "Add up by",
        "Rows with the same value in this column, such as a claim or event number, are added up into one claim.",
    ),
    _column(
        "threshold_column",
        "Deductible column",
        "The column with each claim's deductible or reporting threshold. The fit allows for unrecorded smaller claims.",
    ),
    _column(
        "limit_column",
        "Limit column",
        "The column with each claim's policy limit. A claim at its limit is treated as at least that large (censored).",
    ),
)
PART_COLUMN = _column(
    "part_column",
    "Part",
    "The column that names the parts of a claim, such as its coverages. The last valuation of each part is used.",
)
_EMPTY_YEARS = "A year of the period that has no claims in the file is counted as claim-free."
PERIOD = (
    _year("first_year", "First year", f"Claims from earlier years are left out. {_EMPTY_YEARS}", "from the file"),
    _year("last_year", "Last year", f"Claims from later years are left out. {_EMPTY_YEARS}", "from the file"),
)
DEVELOPMENT = Parameter(
    "development",
    "Factors to ultimate",
    Range(0, _LARGEST_FACTOR, "(]"),
    help="One factor for each age, starting with age 0 (the last year). Older claims are not developed.",
    kind="numbers",
    absent="not developed",
    most=MOST_AGES,
)
STATUS_COLUMN = _column(
    "status_column", "Status", "The column that says which claims are open. Closed claims are not developed."
)
OPEN_VALUES = Parameter(
    "open_values",
    "Open values",
    help="The values in the status column that mean a claim is open. Every other value then means closed.",
    kind="names",
    absent="as the words say",
    most=MOST_CATEGORIES,
)
REPORTED = Parameter(
    "reported",
    "Shares reported",
    Range(0, 1, "(]"),
    help="For each age from 0, the share of a year's claims that is reported by then. It allows for late claims.",
    kind="numbers",
    absent="all",
    most=MOST_AGES,
)
DEVELOPING = (DEVELOPMENT, STATUS_COLUMN, OPEN_VALUES, REPORTED)  # the choices that allow for immature years
INFLATION = Parameter(
    "inflation",
    "Inflation",
    Range(-0.5, 1),
    help="The yearly rate of claims inflation, such as 3%. Past claims are indexed at this rate to the as-at year.",
    absent="no indexing",
    percent=True,
)
INDEX = Parameter(
    "index",
    "Index",
    POSITIVE,
    help="An inflation index, with a year and its index level in each row, such as 2020 100; 2021 104.",
    kind="matrix",
    absent="year index; …",
    most=_MOST_YEARS,
)
AS_AT = _year("as_at", "As-at year", "Past claims are indexed to the price level of this year.", "the last year")
INDEXING = (INFLATION, INDEX, AS_AT)  # the choices that bring past claims to the money of one year
THRESHOLD = Parameter(
    "threshold",
    "Threshold",
    NON_NEGATIVE,
    help="Only claims of at least this amount, after any development and indexing, are fitted and modelled.",
    absent="none",
    default=0.0,
)
SPLICE = Parameter(
    "tail_threshold",
    "Splice at",
    POSITIVE,
    help="Adds a severity that follows the observed claims up to this amount, and a generalised Pareto above it.",
    absent="no splice",
)
# The amounts at which the claims are truncated, censored and spliced.
CUTS = (
    THRESHOLD,
    Parameter(
        "limit",
        "Policy limit",
        POSITIVE,
        help="The limit that capped past claims, before indexing. A claim at the limit counts as at least that large.",
        absent="none",
    ),
    SPLICE,
)
EXPOSURES = Parameter(
    "exposures",
    "Exposures",
    POSITIVE,
    help="The size of the business in each year, such as its premium. Each figure may be given with its year.",
    kind="numbers",
    absent="equal",
    most=_MOST_YEARS,
)
EXPOSURES_BY_YEAR = replace(EXPOSURES, kind="matrix")  # the same key, as rows of a year and its exposure
FORECAST = Parameter(
    "forecast_exposure",
    "Forecast exposure",
    POSITIVE,
    help="The exposure of the year that you are modelling, usually next year. The claim count is scaled to it.",
    absent="the last year's",
)
EXPOSURES_ARE_PREMIUMS = Parameter(
    "exposures_are_premiums",
    "Exposures are premiums",
    help="The exposures are premiums in the claims' currency unit. The forecast is then the layers' subject premium.",
    kind="flag",
    absent="no",
    default=False,
)
INDEX_EXPOSURES = Parameter(
    "index_exposures",
    "Index the exposures",
    help="Indexes past exposures to the as-at year, like the claims. The forecast exposure is not indexed.",
    kind="flag",
    absent="no",
    default=False,
)
COUNTING = (EXPOSURES, FORECAST, EXPOSURES_ARE_PREMIUMS, INDEX_EXPOSURES)  # the choices about exposure
# The settings of the draws from which a fit's intervals are found.
DRAW_SETTINGS = (
    Parameter(
        "resamples",
        "Draws",
        Range(0, 100_000),
        help="How many sets of parameters are drawn to find the fit's 95% intervals. Enter 0 to skip the intervals.",
        kind="integer",
        absent="256",
        default=256,
    ),
    replace(SEED, help="Starts the random numbers. The same seed always gives the same intervals and p-values."),
)
REASONS = Parameter(
    REASONS_PLACE[-1],
    "Your reasons",
    help="Why you chose this threshold and these families. The report prints it under Why this model.",
    kind="paragraphs",
    absent="Why you chose this threshold and this model, for the report",
)
BANDS = Parameter(
    "bands",
    "Bands",
    help="Each row is a band of claim sizes with its number of claims, and not a single claim.",
    kind="flag",
    absent="single claims",
    default=False,
)
# The choices on which the fits depend. So does the filter, "where", which is a table and has no Parameter.
CHOICES = (BANDS, *BY_COLUMN, PART_COLUMN, *PERIOD, *DEVELOPING, *INDEXING, *CUTS, *COUNTING)
# The keys on which the fits do not depend. "fitted" records the choices as they were at the last fit.
AFTER_FITTING = ("fitted", REASONS.name, *(choice.name for choice in DRAW_SETTINGS))
# What a sentence calls each key on which the fits depend. Two belong to the file, so no other file inherits them.
CHOICE_NAMES = (
    {"where": "filter"}
    | {choice.name: choice.label.lower() for choice in CHOICES if choice not in (BANDS, PART_COLUMN)}
    | {
        "latest_by": "claim number column",
        "valuation_column": "valuation column",
        "sum_by": "column to add up by",
        "status_column": "status column",
        "open_values": "values that mean open",
        "exposures_are_premiums": "use of the exposures as premiums",
        "index_exposures": "indexing of the exposures",
        "index": "index",
        "as_at": "as-at year",
        "tail_threshold": "splice point",
    }
)


def choice_text(key: str, value: float | str | None) -> str:
    """Return the value of a choice that is one number, as a sentence gives it."""
    if value is None:
        return "not set"
    if isinstance(value, str):  # text that the user typed, and has not yet corrected
        return value
    if isinstance(value, bool):
        return "on" if value else "off"
    if key == "inflation":
        return percent_text(value)
    if key in ("first_year", "last_year", "as_at"):
        return f"{value:.0f}"
    return number_text(value, 12)


def has_years(exposures: Any) -> bool:
    """Return whether exposures are rows of a year and its exposure, and not a plain list for the period."""
    return isinstance(exposures, tuple | list) and bool(exposures) and isinstance(exposures[0], tuple | list)


def choices_for(table: Any) -> tuple[Parameter, ...]:
    """Return the CHOICES, with the exposures declared in the form that this table gives them."""
    if not has_years(as_table(table).get(EXPOSURES.name)):
        return CHOICES
    return tuple(EXPOSURES_BY_YEAR if choice is EXPOSURES else choice for choice in CHOICES)
