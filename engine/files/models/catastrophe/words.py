"""Says what the headings and labels of a catastrophe model's output mean.

The lists are of words whose meaning is known. A word that is in none of them is left over, and brings a question.
"""

from __future__ import annotations

import re
from dataclasses import dataclass
from functools import lru_cache

from engine.files.models.headings import SCALE_WORDS
from engine.files.models.qualifiers import source_names
from engine.files.tables.numbers import currency_of, tidy
from engine.model.tables.curve import AGGREGATE, OCCURRENCE

CURVE_NAMES = {OCCURRENCE: "The year's largest event (OEP)", AGGREGATE: "The year's total (AEP)"}

_LONGEST_TEXT = 200  # characters that are looked at, which bounds the work on a cell of any length

# These search the words of a heading or a label, in lower case.
_OF_A_CURVE = {
    OCCURRENCE: r"oep|occ|(per )?occurrence|largest( event)?",
    AGGREGATE: r"aep|agg|aggregate",
}
_ANNUAL_EXCEEDANCE = r"annual exceed[ae]nce probability aep|aep annual exceed[ae]nce probability"  # of either kind
_TAIL_MEAN = r"[tc]var|xtvar|tce|cte|es|tail (value at risk|var|mean|conditional expectation)|expected shortfall"
_VIEW = (
    r"(net|gross) of \w+( cat)?|(pre|post) cat|ground ?up|gross|net|gul?|gr|il|rl|ri|ceded|retained|insured|economic"
    r"|recover(y|ies)|reinsurance|brutto|netto"
)
_TOTAL = r"(grand |sub ?)?total|all( (perils|lines|regions|classes|lobs))?|combined|overall|sum|gesamt"
_LOSS = r"loss(es)?|pml|var|amount|claims?|damage|persp ?value|values?|schaden|pertes?"
_NEUTRAL = (
    r"mean|event|modell?ed|estimated?|simulated|annual|year(ly)?|in|of|the|at|per|curve|ep|us|100|cat|catastrophe"
)
# The lines of business, perils and regions after which a column of losses may be named.
_LINE = re.compile(
    r"((property|motor|auto|marine|cargo|hull|energy|aviation|casualty|liability|engineering|agri\w*|crop|cyber|credit"
    r"|specialty|commercial|residential|industrial|personal|household|home\w*|fire|life|health|accident|treaty|direct"
    r"|wind\w*|storm|surge|winter\w*|hurricane|typhoon|cyclone|tropical|tornado|hail|convective|severe|flood|(earth)?quake"
    r"|wildfire|bushfire|freeze|terror\w*|ws|eq|fl|hu|tc|scs|wf|europe\w*|eu|uk|usa|japan|asia|australia|germany|france"
    r"|florida|california|north|south|east|west|(lines?|lob|class|region|zone|peril|portfolio|segment)( ?\d+| [a-z])?"
    r"|and|\d\d?)( |$))+"
)

# These match a whole heading, without its brackets, whose words are run together in lower case.
_CODE = r"(id|code|name|no|number|type)?"
LINE_COLUMN = re.compile(rf"(summary|line|lob|lineofbusiness|class(ofbusiness)?|segment|businessunit|portfolio){_CODE}")
# The rows with each value of such a column give the same losses in another way, and so are never put together.
VIEW_COLUMN = re.compile(
    rf"(sample|loss|ep|curve|catalog(ue)?)?type(code)?|ep(calc|method)|(loss|group)method|quantile|basis|view|metric"
    rf"|measure|statistic|curve|(financial)?persp(ective)?{_CODE}|ensemble{_CODE}|currency|ccy"
    rf"|sample{_CODE}|sidx"
)
# Such a column says where or what an event is. Its rows are different events, or different parts of one.
PLACE_COLUMN = re.compile(
    rf"(sub)?(peril(set)?|region|country|state|territory|zone|area|county|cresta|basin|source|category){_CODE}"
    r"|(event)?(name|desc|description)|eventtype|comments?|notes?"
)
TIME_COLUMN = re.compile(
    r"(event|loss|occ|occurrence|start|end)?(date(time)?|time(stamp)?|year|month|day(ofyear)?|hour|minute)(id)?"
    r"|(event)?seq(uence)?(id|no|number)?"
)
RATE_COLUMN = re.compile(r"^(event |annual )?(rate|frequency)$")
# This searches the words of the heading of a column of numbers that is no loss, and changes none.
OTHER_MEASURE = re.compile(
    r"\b(sd|std\w*|stdev|deviation|cv|\w*exposure|exp ?value|tiv|sum insured|chance ?of loss|rank|row|unnamed"
    r"|magnitude|intensity|lat|latitude|lon|longitude|(wind )?speed|pressure|aal|loss ratio)\b"
    r"|^(max|min)(imum)? loss$|" + RATE_COLUMN.pattern
)
SPREAD = re.compile(r"\b(sd|std\w*|stdev|deviation|cv)\b")
ROW_NUMBER = re.compile(r"\w (id|no|nr|number|key|ref)$|^(id|no|nr|key|ref)$")
CODE_COLUMN = re.compile(r"\b(id|code|type|no|nr|number|flag|key|ref|version|model)$")


@dataclass(frozen=True)
class Wording:
    """What a heading or a label says of some losses."""

    curves: frozenset[str]  # the kinds of curve that it names
    is_tail_mean: bool  # whether they are the means beyond a level (TVaR), and so no points of a curve
    view: str  # such as "gross" or "net"
    is_total: bool
    says_loss: bool
    rest: str  # the words that say none of this, as they are written

    @property
    def curve(self) -> str:
        """The one kind of curve that it names, or an empty string."""
        return next(iter(self.curves)) if len(self.curves) == 1 else ""

    @property
    def names_a_line(self) -> bool:
        """Whether its other words are the name of a line of business, a peril or a region."""
        return bool(_LINE.fullmatch(self.rest.casefold()))


def parted(text: str) -> str:
    """Return the words of a text with single spaces, so that GrossLoss and GROSSLOSS are both two words."""
    text = re.sub(
        r"(?i)(x?t|c|(?<![a-z]))var(?![a-z])", lambda word: f" {word[0].upper()} ", tidy(text)[:_LONGEST_TEXT]
    )
    text = re.sub(r"(?<=[a-z])(?=[A-Z])|(?<=[A-Z]{2})(?=[A-Z][a-z]{2})|(?<=[^\W\d_]{2})(?=(?i:loss))", " ", text)
    return " ".join(re.findall(r"[^\W_]+|[%‰]", text))


def bare_words(heading: str) -> str:
    """Return in lower case the words of a heading that stand outside brackets."""
    return parted(re.sub(r"\(.*?\)", "", heading[:_LONGEST_TEXT])).casefold()


@lru_cache(maxsize=1000)
def wording_of(text: str) -> Wording:
    """Return what a heading or a label says. Its currency, its scale and the name of its source are passed over."""
    for name in source_names(text):
        if not re.search(rf"(?i)\b({_VIEW}|{_TAIL_MEAN})\b", name):
            text = text.replace(name, " ")
    text = re.sub(rf"(?i)\b100 ?%|{SCALE_WORDS}", " ", tidy(text)[:_LONGEST_TEXT].replace("_", " "))
    rest = parted(text)

    def taken(pattern: str) -> list[str]:
        """Take the words that match out of the rest, and return them."""
        nonlocal rest
        words = re.compile(rf"\b(?:{pattern})\b", re.IGNORECASE)
        found = [match[0].casefold() for match in words.finditer(rest)]
        rest = " ".join(words.sub(" ", rest).split())
        return found

    taken(_ANNUAL_EXCEEDANCE)
    is_tail_mean = bool(taken(_TAIL_MEAN))
    curves = frozenset(kind for kind, pattern in _OF_A_CURVE.items() if taken(pattern))
    view = " ".join(taken(_VIEW))
    is_total = bool(taken(_TOTAL))
    says_loss = bool(taken(_LOSS))
    taken(_NEUTRAL)
    other_words = [word for word in rest.split() if len(word) < 3 or not (word.isupper() and currency_of(word))]
    return Wording(curves, is_tail_mean, view, is_total, says_loss, " ".join(other_words))
