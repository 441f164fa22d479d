"""Checks whether one life or borrower has several rows in a file of lives or loans.

The model lets every row claim independently. If several rows would in truth claim together, it understates the chance
of a large loss, so the reader of the file calls `check_shared_lives`, which asks the user.
"""

from __future__ import annotations

import re
from collections import Counter
from collections.abc import Sequence

from engine.distributions.summary import listed
from engine.errors import quoted
from engine.files.models.describing import main_words
from engine.files.models.rows import cell_text
from engine.files.tables.body import Body
from engine.files.tables.grid import Ambiguity
from engine.files.tables.numbers import is_void
from engine.numerics import Array

# The heading of a column that says whose a row is. Headings are matched with their words run together.
_PERSON = re.compile(
    r"(nameof)?(life|member|employee|person|obligor|borrower|debtor|counterparty|issuer|customer|client|policyholder"
    r"|(life)?(assured|insured))(id|no|nr|num|number|ref|code|key|name)?|(full)?name"
)
# Cells which show that a column headed Member or Life holds flags, and not names.
_NOT_A_NAME = re.compile(r"[yn]|yes|no|true|false|single|joint", re.IGNORECASE)
_SURNAME = re.compile(r"(sur|last|family)name")
# Headings of the columns that tell apart people of one surname.
_WITH_A_SURNAME = re.compile(r"(first|given|fore)names?|initials?|dateofbirth|birthdate|dob")
_LEGAL_FORM = re.compile(r" (ltd|limited|plc|inc|llc|llp|corp|corporation|co|company|sa|ag|gmbh|bv|nv|spa)$")
_PUNCTUATION = str.maketrans({".": "", ",": "", "&": "and"})


def check_shared_lives(body: Body, columns: Sequence[int], rows: Array) -> None:
    """Raise Ambiguity, a question for the user, if one life or borrower is named in several rows.

    `body` holds the table's cells. `columns` and `rows` are the indexes of those to search.
    """
    for naming in _naming_columns(body, columns):
        labels = [body.labels(column) for column in naming]
        names = [" ".join(cell_text(cells[row]) for cells in labels).strip() for row in rows.tolist()]
        plain_names = list(map(_plain_name, names))
        counts = Counter(plain_names)
        repeated = [
            name for name, count in counts.items() if count > 1 and not (is_void(name) or _NOT_A_NAME.fullmatch(name))
        ]
        if repeated:
            commonest = max(repeated, key=counts.__getitem__)
            headings = listed([quoted(body.headings[column]) for column in naming])
            raise Ambiguity(
                f"{quoted(names[plain_names.index(commonest)])} appears in {counts[commonest]:,} rows under "
                f"{headings}. Do those rows claim independently? If they would claim together, as one borrower's "
                "loans do, add them up into one row in the file. Otherwise the chance of a large loss will be "
                "understated.",
                {"Yes, each row claims independently": ("accept", "repeats")},
            )


def _naming_columns(body: Body, columns: Sequence[int]) -> list[list[int]]:
    """Return each column, or group of columns, that says whose a row is.

    Two people can have one name, so names are judged only where nothing else identifies them.
    """
    headings = {column: main_words(body.headings[column]).replace(" ", "") for column in columns}
    persons = [column for column in columns if _PERSON.fullmatch(headings[column])]
    if identifiers := [[column] for column in persons if "name" not in headings[column]]:
        return identifiers
    surnames = [column for column in columns if _SURNAME.fullmatch(headings[column])]
    other_details = [column for column in columns if _WITH_A_SURNAME.fullmatch(headings[column])]
    if surnames and other_details:
        return [sorted([*surnames, *other_details])]
    return [[column] for column in persons]


def _plain_name(name: str) -> str:
    """Return a name without what may differ between two spellings of it, as between Acme Ltd. and ACME LIMITED."""
    if " " not in name:
        return name.casefold()
    return _LEGAL_FORM.sub("", name.casefold().translate(_PUNCTUATION))
