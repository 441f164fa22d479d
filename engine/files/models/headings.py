"""What the headings of a model's table say. Catastrophe models' exports are among them: RMS, AIR and Oasis."""

from __future__ import annotations

import re
from collections.abc import Sequence

from engine.files.tables.numbers import currency_of, tidy

SURE, LIKELY, POSSIBLE = 3, 2, 1  # a column that is only possible is asked about

_SD = r"(sd|std|stdev|stddev|sdev|stdv|sigma|(standard|std)dev(iation)?)"
_INSURED = r"(sums?insured|insuredsums?|si|tiv|(total)?insuredvalues?|pml|mpl|eml|exposure|size|risksize|vs)"
_AVERAGE, _NUMBER = r"(average|avg|ave|mean)", r"(number|no|num|nb|n|count)(of)?"
_PREMIUM = r"premiums?|prem|gwp|gep|g?npi|epi|pr[äa]mien?|primes?"
_LABEL = r"(id|no|nr|number|num|ref|name|code|key)"

# For each kind and role of a column: its whole heading if it is sure or likely, and a part of that if it is possible.
_WORDS: dict[str, dict[str, tuple[str, str, str]]] = {
    "events": {
        "name": (rf"(event|ev|scenario){_LABEL}?", rf"{_LABEL}|description", ""),
        "rate": (
            r"(annual|event|occurrence|arrival|poisson|mean)*(rate|freq(uency)?)(ofoccurrence)?|lambda|λ",
            "",
            r"rate|freq|prob|occurrence|returnperiod|^rp$",
        ),
        "mean": (
            r"perspvalue|(event)?mean(event)?(loss)?|lossmean|(average|avg)(event)?loss",
            r"(event|gross|net|groundup|gu|insured|modell?ed|expected)*loss(amount)?|severity",
            r"loss|mean|amount|value|^aal$",
        ),
        "sd": (rf"(total|loss|event)*{_SD}(of)?(loss|total)?", "", rf"{_SD}|deviation|volatil|uncertain"),
        "independent": (rf"{_SD}(i|ind|indep(endent)?)|(i|ind|indep(endent)?|uncorrelated){_SD}", "", ""),
        "correlated": (rf"{_SD}(c|corr?(elated)?)|(c|corr?(elated)?){_SD}", "", ""),
        "cv": (r"cv|cov|coef(ficient)?(of)?var(iation)?", "", ""),
        "exposure": (
            r"expvalue|max(imum)?(possible)?loss",
            rf"(total|event)?(exposure|exposed)(value|amount)?|{_INSURED}|limit|max(imum)?",
            r"expos|insured",
        ),
    },
    "profile": {
        "name": (rf"(band|risk|policy|class|{_INSURED}band){_LABEL}?|(size)?range", rf"{_LABEL}|segment", ""),
        "size": (
            rf"{_AVERAGE}{_INSURED}|{_INSURED}({_AVERAGE}|perrisk)|size|midpoint",
            _INSURED,
            r"insured|tiv|pml|size",
        ),
        "total": (rf"(total|aggregate|sumof){_INSURED}|tsi", "", ""),
        "risks": (
            rf"{_NUMBER}(risks|policies|locations)|(risk|policy|location)count|risks|policies|locations|count|number",
            "",
            "",
        ),
        "from": (rf"(band|{_INSURED})?(from|min(imum)?|lower(bound|limit|band)?|low)", "", ""),
        "to": (rf"(band|{_INSURED})?((up)?to|max(imum)?|upper(bound|limit|band)?|high)", "", ""),
        "premium": (rf"(total|gross|net|written|earned|subject|annual|band)*({_PREMIUM})(income)?", "", r"prem"),
        "loss_ratio": (r"(expected|ultimate|plan|gross)*lossratio|[eu]?lr|schadenquote", "", r"ratio"),
        "curve": (r"(exposure|swissre|mbbefd|sr)*(curve|c)+(value|param(eter)?)?|swissre|mbbefd", "", r"curve"),
        "deductible": (
            rf"(policy|original|{_AVERAGE})*(deductible|ded|excess|attachment|sir)",
            "",
            r"deduct|retention",
        ),
        "limit": (rf"(policy|original|loss|{_AVERAGE})*limit", "", r"limit"),
    },
    "individuals": {
        "name": (
            rf"(life|member|employee|policy|loan|obligor|borrower|account|customer){_LABEL}?",
            r"id|ref|name|code|key",
            "",
        ),
        "amount": (
            r"(net)?(sum|amount|capital)atrisk|sar|nar|amount|lossondefault",
            r"sum(ass|ins)ured|s[ai]|(death|lumpsum)?benefit(amount)?|face(amount|value)|exposure(atdefault)?|ead"
            r"|(loan|outstanding)*(balance|amount)|outstanding|principal|loss|claim(amount|size)|cover",
            r"amount|sum|benefit|expos|balance|loss",
        ),
        "lgd": (r"lgd|lossgivendefault|(loss)?severity", "", r"lgd|lossgiven"),
        "recovery": (r"recovery(rate)?", "", r"recover"),
        "probability": (
            r"(annual|claim|death|default)*prob(ability)?(of)?(a?claim|death|default)?|qx?|pd|p"
            r"|(mortality|death|default|claim)(rate)?(qx?)?",
            "",
            r"prob|rate|chance|mortal|^(qx|pd)|(qx|pd)$",
        ),
        "count": (
            rf"({_NUMBER})?(lives|policies|loans|members|people|employees|obligors|borrowers|accounts)|(head)?count",
            "",
            rf"^{_NUMBER}$|^(number|no)of|(?<!ac)(?<!dis)count$|(?<!year|onth|.day|tatu|.los|clas|bonu)s$",
        ),
    },
}
_PARTS = (
    (r"%|per ?cent|\bpct\b", 100),
    (r"‰|p(?:er|ro) ?mil(?:le?)?\b|[0o]/(?:00|oo)|(per|/) ?1[, ]?000\b|\bper thousand", 1000),
    (r"\bbps?\b|basis points?", 10**4),
)
_MONEY = "(?:eur|usd|gbp|chf|sek|nok|dkk|pln|czk|huf|cad|aud|nzd|jpy|zar)"
_SCALES = (
    (rf"['’]?\b000['’]?s?\b|\bx? ?1[,. ]?000s?\b|\bk\b|thousands?|\btsd\b|\b[kt]{_MONEY}\b", 1e3),
    (r"\bla(?:kh|c)s?\b", 1e5),
    (r"\bcrores?\b|\bcr\b", 1e7),
    (rf"\bm\b|\bm[nm]\b|millions?|\bmio\b|\bmln\b|\bm{_MONEY}\b", 1e6),
    (r"\bbn\b|billions?|\bmrd\b", 1e9),
)
_CAUTIONS = (
    (r"exceed|cumul|\b[ao]?ep\b", "It must be that of the row alone, not of exceeding its loss."),
    (r"surviv", "It must be that of a claim, not of survival."),
    (r"month|quarter|week|lifetime|\d-year", "It must be that of the period that the study covers."),
)
SHARE_WORDS = "|".join(words for words, _ in _PARTS)
SCALE_WORDS = "|".join(words for words, _ in _SCALES)
_UNITS = re.compile(rf"{SHARE_WORDS}|{SCALE_WORDS}|\bin\b|per (year|annum)|\bp\.?a\b")


def spaced(heading: str) -> str:
    """Return the start of a heading or a caption in lower case, with spaces for underscores."""
    return tidy(heading)[:200].replace("_", " ").casefold()


def _bare(heading: str) -> list[str]:
    """Run together without its units, with what it has in brackets and then without."""
    text = _UNITS.sub(" ", spaced(heading))
    forms = (re.findall(r"[^\W_]+", each) for each in (text, re.sub(r"[(\[].*?[)\]]", " ", text)))
    return ["".join(word for word in words if not (len(word) > 2 and currency_of(word))) for words in forms]


def rank(kind: str, role: str, names: Sequence[str]) -> int:
    """How surely a column is of that role, or 0. Its `names` are its whole heading, and then that heading's lines."""
    return max((_rank(kind, role, heading) for heading in names[:2]), default=0)


def _rank(kind: str, role: str, heading: str) -> int:
    (sure, likely, possible), forms = _WORDS[kind][role], _bare(heading)
    if not forms[0]:
        return 0
    for form in forms:
        if found := next(
            (x for x, words in ((SURE, sure), (LIKELY, likely)) if words and re.fullmatch(words, form)), 0
        ):
            # What stands in brackets may make it another role's: SD (independent).
            return found * (form == forms[0] or not any(re.fullmatch(x[0], forms[0]) for x in _WORDS[kind].values()))
    return POSSIBLE * bool(possible and re.search(possible, forms[0]))


def names_role(kind: str, role: str, form: str) -> bool:
    """Return whether words that are run together in lower case are wholly a sure or likely name of the role."""
    return any(words and re.fullmatch(words, form) for words in _WORDS[kind][role][:2])


def mentions(kind: str, role: str, text: str) -> bool:
    """Return whether a heading or a caption has any of the words of a role. A role of another kind has none."""
    if role not in _WORDS[kind]:
        return False
    singular = (word.removesuffix("s") for word in re.findall(r"[^\W\d_]{2,}", spaced(text)))
    return bool(_rank(kind, role, text)) or any(names_role(kind, role, word) for word in singular)


def roles_of(kind: str) -> list[str]:
    return list(_WORDS[kind])


def is_known(heading: str) -> bool:
    return any(_rank(kind, role, heading) for kind, roles in _WORDS.items() for role in roles)


def parts_of_one(heading: str) -> int:
    """Return 100 if a heading says that its column is in percent, and so on. "At 100%" says no such thing."""
    text = re.sub(r"\b100 ?%", "", spaced(heading))
    return next((parts for words, parts in _PARTS if re.search(words, text)), 1)


def power_of_ten(heading: str) -> int:
    """That a heading has in it, as do 1000 qx and Rate (x10^-6). Otherwise 1."""
    text = re.sub(r"(?<=\d)[,' ](?=000)", "", spaced(heading))
    found = re.search(r"(?:10\^|\de)-?(\d)\b|(?<![\d.])(?:1(0{1,9})|(000))(?!\d)", text)
    return int(10 ** (int(found[1]) if found[1] else len(found[2] or found[3]))) if found else 1


def is_period(text: str, in_heading: bool = True) -> bool:
    """Return whether a heading or a caption says that a column may be of the years between claims."""
    said = r"return ?period|\brp\b|\b(1|one)[ -]in\b|\b1 ?[:/] ?([nxt]\b|\))|recurrence|years between|once every"
    if in_heading:
        said += r"|\bevery\b|(?<!\d )(?<!\d)\b(years|yrs)\b"
    return bool(re.search(said, spaced(text)))


def caution(heading: str) -> str:
    """Why a column so headed may not be the rate or probability that is meant, if there is a reason."""
    return next((f" {text}" for words, text in _CAUTIONS if re.search(words, spaced(heading))), "")


def scales_in(headings: Sequence[str]) -> list[float]:
    """1,000 for a heading that says its amounts are in thousands, and so on. 0 if it does not say."""
    texts = [spaced(heading) for heading in headings]
    if any(re.search(r"\bmm\b", text) for text in texts):  # then M may be the Roman thousand
        texts = [re.sub(r"\bm\b", "", text) for text in texts]
    return [next((size for words, size in _SCALES if re.search(words, text)), 0.0) for text in texts]


def may_be_a_sum(heading: str) -> bool:
    """Whether an amount so headed may be that of all the lives or loans in its row together."""
    text = spaced(heading)
    return bool(re.search(r"total|expos|\bead\b|balance|outstanding", text)) and not re.search(
        rf"{_AVERAGE}|each|per ", text
    )
