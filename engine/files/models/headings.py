"""Interprets the column headings of a model's table: which role a heading names, and in what units.

There are three kinds of table: "events", "profile" (bands of risks by size) and "individuals" (lives or loans). A role
is what a column can be in one of them, such as an event's rate or a band's premium. `rank` says how surely a heading
names a role. The patterns cover everyday headings and those that the catastrophe models RMS, AIR and Oasis export.
"""

from __future__ import annotations

import re
from collections.abc import Sequence
from typing import NamedTuple

from engine.files.tables.numbers import currency_of, tidy

# The ranks with which a heading can name a role. A rank of 0 means that it does not.
SURE = 3
LIKELY = 2
POSSIBLE = 1  # the user is asked before such a column is used

_LONGEST_HEADING = 200  # characters that are looked at, which bounds the work on a cell of any length


class _RolePatterns(NamedTuple):
    """The regular expressions that give a heading each rank for one role. An empty one never matches.

    They are tried on the heading's words run together in lower case, so that "Mean loss (USD)" is "meanloss". `sure`
    and `likely` must match all of that, and `possible` any part of it.
    """

    sure: str
    likely: str
    possible: str


# Pieces that several of the patterns share.
_SD = r"(sd|std|stdev|stddev|sdev|stdv|sigma|(standard|std)dev(iation)?)"
_INSURED = r"(sums?insured|insuredsums?|si|tiv|(total)?insuredvalues?|pml|mpl|eml|exposure|size|risksize|vs)"
_AVERAGE = r"(average|avg|ave|mean)"
_NUMBER = r"(number|no|num|nb|n|count)(of)?"
_PREMIUM = r"premiums?|prem|gwp|gep|g?npi|epi|pr[äa]mien?|primes?"
_LABEL = r"(id|no|nr|number|num|ref|name|code|key)"

# The patterns for each kind of table and each role.
_ROLE_PATTERNS: dict[str, dict[str, _RolePatterns]] = {
    "events": {
        "name": _RolePatterns(rf"(event|ev|scenario){_LABEL}?", rf"{_LABEL}|description", ""),
        "rate": _RolePatterns(
            r"(annual|event|occurrence|arrival|poisson|mean)*(rate|freq(uency)?)(ofoccurrence)?|lambda|λ",
            "",
            r"rate|freq|prob|occurrence|returnperiod|^rp$",
        ),
        "mean": _RolePatterns(
            r"perspvalue|(event)?mean(event)?(loss)?|lossmean|(average|avg)(event)?loss",
            r"(event|gross|net|groundup|gu|insured|modell?ed|expected)*loss(amount)?|severity",
            r"loss|mean|amount|value|^aal$",
        ),
        "sd": _RolePatterns(rf"(total|loss|event)*{_SD}(of)?(loss|total)?", "", rf"{_SD}|deviation|volatil|uncertain"),
        "independent": _RolePatterns(rf"{_SD}(i|ind|indep(endent)?)|(i|ind|indep(endent)?|uncorrelated){_SD}", "", ""),
        "correlated": _RolePatterns(rf"{_SD}(c|corr?(elated)?)|(c|corr?(elated)?){_SD}", "", ""),
        "cv": _RolePatterns(r"cv|cov|coef(ficient)?(of)?var(iation)?", "", ""),
        "exposure": _RolePatterns(
            r"expvalue|max(imum)?(possible)?loss",
            rf"(total|event)?(exposure|exposed)(value|amount)?|{_INSURED}|limit|max(imum)?",
            r"expos|insured",
        ),
    },
    "profile": {
        "name": _RolePatterns(
            rf"(band|risk|policy|class|{_INSURED}band){_LABEL}?|(size)?range", rf"{_LABEL}|segment", ""
        ),
        "size": _RolePatterns(
            rf"{_AVERAGE}{_INSURED}|{_INSURED}({_AVERAGE}|perrisk)|size|midpoint",
            _INSURED,
            r"insured|tiv|pml|size",
        ),
        "total": _RolePatterns(rf"(total|aggregate|sumof){_INSURED}|tsi", "", ""),
        "risks": _RolePatterns(
            rf"{_NUMBER}(risks|policies|locations)|(risk|policy|location)count|risks|policies|locations|count|number",
            "",
            "",
        ),
        "from": _RolePatterns(rf"(band|{_INSURED})?(from|min(imum)?|lower(bound|limit|band)?|low)", "", ""),
        "to": _RolePatterns(rf"(band|{_INSURED})?((up)?to|max(imum)?|upper(bound|limit|band)?|high)", "", ""),
        "premium": _RolePatterns(
            rf"(total|gross|net|written|earned|subject|annual|band)*({_PREMIUM})(income)?", "", r"prem"
        ),
        "loss_ratio": _RolePatterns(r"(expected|ultimate|plan|gross)*lossratio|[eu]?lr|schadenquote", "", r"ratio"),
        "curve": _RolePatterns(
            r"(exposure|swissre|mbbefd|sr)*(curve|c)+(value|param(eter)?)?|swissre|mbbefd", "", r"curve"
        ),
        "deductible": _RolePatterns(
            rf"(policy|original|{_AVERAGE})*(deductible|ded|excess|attachment|sir)",
            "",
            r"deduct|retention",
        ),
        "limit": _RolePatterns(rf"(policy|original|loss|{_AVERAGE})*limit", "", r"limit"),
    },
    "individuals": {
        "name": _RolePatterns(
            rf"(life|member|employee|policy|loan|obligor|borrower|account|customer){_LABEL}?",
            r"id|ref|name|code|key",
            "",
        ),
        "amount": _RolePatterns(
            r"(net)?(sum|amount|capital)atrisk|sar|nar|amount|lossondefault",
            r"sum(ass|ins)ured|s[ai]|(death|lumpsum)?benefit(amount)?|face(amount|value)|exposure(atdefault)?|ead"
            r"|(loan|outstanding)*(balance|amount)|outstanding|principal|loss|claim(amount|size)|cover",
            r"amount|sum|benefit|expos|balance|loss",
        ),
        "lgd": _RolePatterns(r"lgd|lossgivendefault|(loss)?severity", "", r"lgd|lossgiven"),
        "recovery": _RolePatterns(r"recovery(rate)?", "", r"recover"),
        "probability": _RolePatterns(
            r"(annual|claim|death|default)*prob(ability)?(of)?(a?claim|death|default)?|qx?|pd|p"
            r"|(mortality|death|default|claim)(rate)?(qx?)?",
            "",
            r"prob|rate|chance|mortal|^(qx|pd)|(qx|pd)$",
        ),
        "count": _RolePatterns(
            rf"({_NUMBER})?(lives|policies|loans|members|people|employees|obligors|borrowers|accounts)|(head)?count",
            "",
            rf"^{_NUMBER}$|^(number|no)of|(?<!ac)(?<!dis)count$|(?<!year|onth|.day|tatu|.los|clas|bonu)s$",
        ),
    },
}
# The words for percent, per mille and basis points, each with the number of such parts in one.
_SHARE_UNITS = (
    (r"%|per ?cent(?!ile)|\bpct\b", 100),
    (r"‰|p(?:er|ro) ?mil(?:le?)?\b|[0o]/(?:00|oo)|(per|/) ?1[, ]?000\b|\bper thousand", 1000),
    (r"\bbps?\b|basis points?", 10**4),
)
_CURRENCY_CODE = "(?:eur|usd|gbp|chf|sek|nok|dkk|pln|czk|huf|cad|aud|nzd|jpy|zar)"
# The words that put amounts in thousands, lakhs, crores, millions or billions, each with its multiplier.
_SCALES = (
    (rf"['’]?\b000['’]?s?\b|\bx? ?1[,. ]?000s?\b|\bk\b|thousands?|\btsd\b|\b[kt]{_CURRENCY_CODE}\b", 1e3),
    (r"\bla(?:kh|c)s?\b", 1e5),
    (r"\bcrores?\b|\bcr\b", 1e7),
    (rf"\bm\b|\bm[nm]\b|millions?|\bmio\b|\bmln\b|\bm{_CURRENCY_CODE}\b", 1e6),
    (r"\bbn\b|billions?|\bmrd\b", 1e9),
)
# Words which suggest that a rate or a probability is not the one that the model needs, and what to tell the user.
_CAUTIONS = (
    (
        r"exceed|cumul|\b[ao]?ep\b",
        "Tailsum needs the figure for that row alone, not the chance of exceeding the row's loss.",
    ),
    (r"surviv", "Tailsum needs the probability of a claim, not the probability of survival."),
    (
        r"month|quarter|week|lifetime|\d-year",
        "Tailsum needs a yearly figure, unless the whole study covers some other period.",
    ),
)
SHARE_WORDS = "|".join(words for words, _ in _SHARE_UNITS)
SCALE_WORDS = "|".join(words for words, _ in _SCALES)
# Any unit in a heading, with the "in" that may lead up to it.
_UNITS = re.compile(rf"{SHARE_WORDS}|{SCALE_WORDS}|\bin\b|per (year|annum)|\bp\.?a\b")


def spaced(heading: str) -> str:
    """Return the start of a heading, a title or a note in lower case, with spaces for underscores."""
    return tidy(heading)[:_LONGEST_HEADING].replace("_", " ").casefold()


def _run_together(text: str) -> str:
    """Return the words of a text with nothing between them, and without the names of currencies."""
    words = re.findall(r"[^\W_]+", text)
    return "".join(word for word in words if not (len(word) > 2 and currency_of(word)))


def rank(kind: str, role: str, names: Sequence[str]) -> int:
    """Return how surely a column has this role: SURE, LIKELY, POSSIBLE or 0.

    A column's `names` are its whole heading, and then its lines from the lowest up. The first two are judged.
    """
    return max((_rank_of_heading(kind, role, heading) for heading in names[:2]), default=0)


def _rank_of_heading(kind: str, role: str, heading: str) -> int:
    """Return how surely one heading names a role, judged without its units, and then without its brackets too."""
    patterns = _ROLE_PATTERNS[kind][role]
    text = _UNITS.sub(" ", spaced(heading))
    whole = _run_together(text)
    if not whole:
        return 0
    if whole_rank := _rank_of_full_match(patterns, whole):
        return whole_rank
    outside_brackets = _run_together(re.sub(r"[(\[].*?[)\]]", " ", text))
    if outside_rank := _rank_of_full_match(patterns, outside_brackets):
        # What stands in brackets may make it another role's, as in "SD (independent)".
        names_another_role = any(re.fullmatch(other.sure, whole) for other in _ROLE_PATTERNS[kind].values())
        return 0 if names_another_role else outside_rank
    return POSSIBLE if patterns.possible and re.search(patterns.possible, whole) else 0


def _rank_of_full_match(patterns: _RolePatterns, words: str) -> int:
    """Return SURE or LIKELY if the words, which are run together, wholly match that pattern, or else 0."""
    if patterns.sure and re.fullmatch(patterns.sure, words):
        return SURE
    if patterns.likely and re.fullmatch(patterns.likely, words):
        return LIKELY
    return 0


def names_role(kind: str, role: str, words: str) -> bool:
    """Return whether words that are run together in lower case are wholly a sure or likely name of the role."""
    return bool(_rank_of_full_match(_ROLE_PATTERNS[kind][role], words))


def mentions(kind: str, role: str, text: str) -> bool:
    """Return whether a heading or a note has any of the words of a role. A role of another kind of table has none."""
    if role not in _ROLE_PATTERNS[kind]:
        return False
    singular = (word.removesuffix("s") for word in re.findall(r"[^\W\d_]{2,}", spaced(text)))
    return bool(_rank_of_heading(kind, role, text)) or any(names_role(kind, role, word) for word in singular)


def roles_of(kind: str) -> list[str]:
    """Return the roles that a column can have in this kind of table."""
    return list(_ROLE_PATTERNS[kind])


def is_known(heading: str) -> bool:
    """Return whether a heading could name any role in any kind of table."""
    return any(_rank_of_heading(kind, role, heading) for kind, roles in _ROLE_PATTERNS.items() for role in roles)


def parts_of_one(heading: str) -> int:
    """Return 100 if a heading says that its column is in percent, and so on. "At 100%" says no such thing."""
    text = re.sub(r"\b100 ?%", "", spaced(heading))
    return next((parts for words, parts in _SHARE_UNITS if re.search(words, text)), 1)


def power_of_ten(heading: str) -> int:
    """Return the power of ten in a heading: 1,000 for "1000 qx", a million for "Rate (x10^-6)", and 1 for none."""
    text = re.sub(r"(?<=\d)[,' ](?=000)", "", spaced(heading))
    match = re.search(r"(?:10\^|\de)-?(\d)\b|(?<![\d.])(?:1(0{1,9})|(000))(?!\d)", text)
    if not match:
        return 1
    exponent, zeros_after_one, bare_zeros = match.groups()
    digits = int(exponent) if exponent else len(zeros_after_one or bare_zeros)
    return int(10**digits)


def is_period(text: str, in_heading: bool = True) -> bool:
    """Return whether a text says that a column may hold return periods, which are the years between claims.

    A bare "years" or "every" says so in a heading, but not in a title or a note.
    """
    pattern = r"return ?period|\brp\b|\b(1|one)[ -]in\b|\b1 ?[:/] ?([nxt]\b|\))|recurrence|years between|once every"
    if in_heading:
        pattern += r"|\bevery\b|(?<!\d )(?<!\d)\b(years|yrs)\b"
    return bool(re.search(pattern, spaced(text)))


def caution(heading: str) -> str:
    """Return a space and a sentence that warns why this may be the wrong rate or probability, or an empty string."""
    return next((f" {text}" for words, text in _CAUTIONS if re.search(words, spaced(heading))), "")


def scales_in(headings: Sequence[str]) -> list[float]:
    """Return for each heading 1,000 if it says that its amounts are in thousands, and so on, or else 0."""
    texts = [spaced(heading) for heading in headings]
    if any(re.search(r"\bmm\b", text) for text in texts):  # then M may be the Roman thousand
        texts = [re.sub(r"\bm\b", "", text) for text in texts]
    return [next((size for words, size in _SCALES if re.search(words, text)), 0.0) for text in texts]


def may_be_a_sum(heading: str) -> bool:
    """Return whether an amount so headed may be that of all the lives or loans in its row together."""
    text = spaced(heading)
    suggests_a_total = re.search(r"total|expos|\bead\b|balance|outstanding", text)
    suggests_one_life = re.search(rf"{_AVERAGE}|each|per ", text)
    return bool(suggests_a_total and not suggests_one_life)
