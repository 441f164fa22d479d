"""Holds the vocabulary by which the reader of claims tells what a heading says of its column, in several languages.

Each constant is a pattern for one kind of word. The other modules ask, for example, `says(words.PAID, heading)`, which
searches for the pattern in the heading as `spelled` writes it. Some patterns are also used on titles, on the names of
sheets and on cells. A heading is only evidence, which the reader weighs together with the column's cells.
"""

from __future__ import annotations

import re

from engine.files.tables.numbers import currency_of


def spelled(heading: str) -> str:
    """Return a heading as lower-case words with single spaces, so that ClaimNum and claim_num are both "claim num"."""
    parted = re.sub(r"(?<=[a-z])(?=[A-Z])|(?<=[^\W\d])(?=\d)|[_.]", " ", heading)
    return " ".join(parted.casefold().split())


# A word for a claim or a loss.
_CLAIM = r"claim(?!ant)|\bclms?\b|loss|sch[aä]d|sinist|siniestr|skad|szkod|убыт|損害|损失|事故|赔"
CLAIM = re.compile(_CLAIM)
# Whole headings that may stand over either the claims' amounts or their numbers.
A_CLAIM = ("claim", "clm", "schaden", "schade", "sinistre", "sinistro", "siniestro", "skade", "skada", "szkoda")
# A column whose numbers only name or classify the rows.
LABEL = re.compile(
    r"\b(id|no|nr|num|nbr|number|ref|reference|code|zip|plz|postcode|index|row|age|key|unnamed|obs|count)\b"
    r"|nummer|[a-z]{3}nr\b|\bdev\b|\bcause\b|n[uú]m[eé]ro|r[ée]f[ée]rence|n[°º]|#|(claim|policy)(id|no|num)|номер|番号|编号"
)
# Such a label that is the claim's own, and one that belongs to something else, such as its policy.
OWN_LABEL = re.compile(rf"{_CLAIM}|\b(file|case|dossier|incident|ref|reference|r[ée]f[ée]rence)\b|^id$")
NOT_OWN = re.compile(
    r"polic|contract|treaty|cover|client|customer|broker|code|type|cause|status|event|\bcat\b|handler|age"
)
VALUED = re.compile(r"valu|\bas (at|of)\b|stichtag|snapshot")  # the date at which a claim was valued
DEVELOPMENT = re.compile(r"\bdev\b|develop(?!ed)|maturity|abwicklung")  # the age of a claim at its valuation
# A payment or a change in a period, as opposed to the claim's value to date.
IN_PERIOD = re.compile(r"\b(in|during) (the )?(year|period|month|quarter)")
MOVEMENT = re.compile(rf"payment|movement|book|posting|transact|increment|change|{IN_PERIOD.pattern}")
TO_DATE = re.compile(r"\b[ck]um|\bto date|\bitd\b|^total payments|exchange")  # words that undo such a one
YEAR_TO_DATE = re.compile(r"\bytd\b|year.to.date|\bso far\b")  # a year that has not ended
# A number of claims.
COUNT = re.compile(
    r"^count of |^(total )?(n|no|nb|num|number|count|freq|frequency|anzahl|nombre|aantal|antal|#)( ?(of|de|der|d'))?"
    r" ?(claims|losses|sch[aä]den|sinistres|events|payments|cases)\b|^(n|count|freq|frequency|anzahl|effectif|claims)$"
    r"|(?<!prior )(?<!previous )(claims?|loss) ?(count|frequency|nb)|schaden ?an?zahl|件数"
)
# A whole heading that says how many times its row counts.
MULTIPLE = re.compile(
    r"^(qty|quantity|weights?|occurrences|times|multiplicity|repeats|st(ü|ue)ck(zahl)?|stk"
    r"|cases|f(ä|ae)lle|sch(ä|ae)den|sinistres|siniestros|sinistri)$"
)
NUMBER = re.compile(r"^(no|nr|num|nbr|number|#)$|^(no|number) of |count")  # a number of who knows what
BAND = re.compile(r"band|range|class|group|interval|bracket|size|klasse|tranche")  # a band of sizes
# In a table of bands: their ends, a lower end that may be a threshold for all the claims above it, the bands' own
# numbers, and further words for a count.
LOWER_END = re.compile(
    r"\b(from|low(er)?|min(imum)?|start|floor|over|above|exceeding|greater|xs|von|ab|unter\w+)\b|[>≥]|threshold"
)
UPPER_END = re.compile(
    r"\b(to|upto|upper|high(er)?|max(imum)?|end|top|ceiling|under|below|less|bis|ober\w+)\b(?! date)|[<≤]"
)
EXCEEDING = re.compile(r"\b(over|above|exceeding|greater|xs)\b|[>≥]|threshold")
BAND_NUMBER = re.compile(r"^(band|layer|class|group|row)( (no|nr|number|id|#))?$|polic|risks|exposure")
OF_COUNTS = re.compile(r"\b(no|nos|nr|nb|num|number|n|freq|frequency|anzahl|nombre|aantal|antal)\b|#")
# The words that leave a count that of its own band. Any other may say that it takes in the bands above or below.
_OF_ONE_BAND = re.compile(
    rf"\w*(?:{_CLAIM}|zahl|count)\w*|{OF_COUNTS.pattern}|{MULTIPLE.pattern}|{BAND.pattern}|effectif|n[uú]mero|件数|events"
    r"|of|in|the|per|each|for|de|der|d|total|all|observed|actual|reported|open|closed|settled|paid|payments|year|[afupc]w?y"
)
# The event or catastrophe that a claim belongs to, but not its date.
EVENT = re.compile(r"^(?!.*dat[eu]).*(event|\bcat\b|catastrophe|occurrence|ereignis|[ée]v[ée]nement|storm)")
# Names and descriptions, which are kept out of the study.
PERSONAL = re.compile(r"(?<!line )(?<!class )name|claimant|insured|address|handler|descri|comment|\bnom\b")
# A column of currencies.
CURRENCY = re.compile(r"\bcurrenc|\bccy\b|\bcurr?\b|w[aä]e?hrung|devise|moneda|moeda|valuta|waluta|валют|通貨|币种")
# Amounts that have been converted to one currency.
CONVERTED = re.compile(r"converted|\bbase\b|reporting|\bhome\b|group curr|umgerechnet")
# Amounts that are in thousands, millions or the like.
SCALED = re.compile(r"000|thousand|million|lakh|crore|\b(k|m|mn|mio|tsd|bn|teur|keur|meur)\b|[€$£][km]\b|\b[km][€$£]")

# Amounts. INCURRED and WHOLE are all of a claim, though a total may be of anything. PLAIN is a plain word for an
# amount. PAID and RESERVED are parts of a claim. OTHER is money or numbers that are something else, unless the word
# follows one such as "of" or "after", as in "Loss net of deductible".
INCURRED = re.compile(r"incurred|\binc\b|ultimate|aufwand")
WHOLE = re.compile(r"incurred|\binc\b|total|ultimate|aufwand|gesamt|\bcharge\b|totaal")
PLAIN = re.compile(
    rf"{_CLAIM}|amount|\bamt\b|cost|size|severity|^value$|betrag|höhe|montant|co[uû]t|importe|monto|importo|valor|bedrag"
    r"|payout|settlement|benefit|damages|^charges$|bel[oøö]p|beløb|kwota|сумма|金額|金额|gross|\bnet\b|brutto|netto"
)
PAID = re.compile(r"(?<!un)paid|payment|\bpd\b|zahlung|[bg]ezahlt|r[eéè]gl[eé]|pay[ée]\b|pagad|betaald|indemnit")
RESERVED = re.compile(
    r"outstanding|unpaid|rbns|estimate|\bo/?s\b|oslr|reserv|réserv|r[üu]ckstellung|provision|\bsap\b|\bpsap\b"
)
_ASSET_VALUE = r"(?:agreed|declared|market|vehicle|car|hull|property|building|asset|item) value"
OTHER = re.compile(
    r"(?<!of )(?<!after )(?<!before )(?<!incl )(?<!excl )(?<!and )(?<!& )(?<!\+ )\b(?:"
    r"premi|pr[aä]e?mi|prime\b|prima\b|beitrag|deduct|retention|excess|franchise|selbstbehalt|limit|attach|threshold"
    r"|cover(?!ed (?:loss|claim))|face\b|loan|vat\b|tax|sales|assets|billed|replace|garanti|capital"
    rf"|{_ASSET_VALUE}|sir\b|(?<!loss )(?<!losses )insured(?! (?:loss|claim|damage))"
    r"|tiv\b|si\b|versicherungssumme|exposure|payroll|turnover|revenue|income|recover|salvage|subrog|regress"
    r"|u?a?lae\b|expense|fees?\b|ratio|rate\b|share|percent|factor|average|mean\b|cumul|running|days|delay|lag\b|lat\b|lon\b)|%"
)

# Policy terms. The cells must show that a column acts as one, so these words only spare the user a question.
LIMIT = re.compile(r"limit|límite|\bcap\b|plafond|deckungssumme|massimale")
SUM_INSURED = re.compile(
    rf"{_ASSET_VALUE}|insured|assur[eé]|asegurad|assicurat|verzekerd|versicherungs|\b(tiv|si|cover)\b"
)
THRESHOLD = re.compile(r"deduct|\b(ded|sir)\b|threshold|truncat|retention|attach|^excess$|franchise|selbstbe")
# A flag on the claims that are capped at their limit.
CENSORED = re.compile(
    r"censor|\bcens\b|censur|zensiert|capped|\b(at|hit|reached) limit|limit (flag|hit|reached)|exhaust"
)
# A status that says whether a claim is settled.
OPEN_OR_CLOSED = re.compile(r"\b(re)?open|clos|pending|settled|reserv|estimat|offen|erledigt|ouvert|abiert|apert")
# Amounts from which a deductible has been taken off. With a bare NET it may have been, and with GROSS not.
NET_OF_DEDUCTIBLE = re.compile(
    r"\b(net of|after|less|minus|excluding|excl|nach|abzüglich|nette? de|après)\b( \S+){0,3}? "
    r"(deduct[ia]ble|ded\b|excess\b|retention|sir\b|selbstbe|franchise)"
)
NET = re.compile(r"\bnet(to)?\b(?! of)")
GROSS = re.compile(r"gross|brutto|ground.up|\bfgu\b")
# A measure of the size of the risk, and not of a claim.
EXPOSURE = re.compile(
    rf"{_ASSET_VALUE}|premi|pr[aä]e?mi|sum [ai][ns]sured|insured value|\btiv\b|exposure|payroll|turnover"
)
# Bands of something other than the size of a claim.
OTHER_BANDS = re.compile(
    rf"{EXPOSURE.pattern}|\b(si|pml|eml|mpl|ages?|days|weeks|months|delay|duration|policy limits?|limit band)\b"
)
# A remark which says that a claim has reached its limit.
AT_LIMIT = re.compile(
    r"^(?!.*\b(speed|time|within|below|under|not?)\b).*(\blimits?\b|capped|exhausted|censor|plafond|deckungssumme)"
)
EXCHANGE_RATE = re.compile(r"\b(fx|roe)\b|exch|wechselkurs|taux de change")
MULTIPLIER = re.compile(r"share|signed line|factor|\bldf\b|anteil|quote.part")  # a share or a factor
# A status that says that its row is no claim, and the headings under which it may stand amid other words.
VOID = re.compile(
    r"(?<!not )(?<!non-)\b(void(ed)?|excluded?|duplicated?|cancell?ed|rejected|withdrawn|declined|denied|repudiated"
    r"|deleted|invalid|(entered|opened|created|raised) in error|storniert|abgelehnt|annul[ée]e?|anulad[oa])\b"
)
# The heading of a flag whose "no" says that its row is no claim.
COUNTED = re.compile(r"(valid|incl(\.|uded?)?|used?|covered|accepted|admitted)( claim)?( (in|for) .+)?")
STATUS = re.compile(r"stat(us|e|ut)|outcome|decision|disposition|remark|comment|\bnotes?\b|estado")
NO = re.compile(r"0|n|no|false|f|nein|non", re.IGNORECASE)
YES = re.compile(r"1|y|yes|true|t|x|j|ja|oui|s[ií]|censored|capped", re.IGNORECASE)

# Words that leave the meaning of a word for an amount as it is.
_NEUTRAL = re.compile(
    r"of|the|in|per|to|at|and|incl?|excl?|from|ground|up|fgu|date|value|final|current|case|de[ls]?|du|da|do|la|der|des"
    r"|x|[km]|mn|mio|bn|s|thousands?|millions?|teur|keur|meur|euros?|individual|original|figures"
)
# Words that say how a claim was measured, and leave each amount one claim.
_HARMLESS = re.compile(
    r"a|an|as|on|by|for|with|without|less|plus|after|before|including|excluding|inclusive|exclusive|inkl|exkl|ex|ttc|ht"
    r"|vat|tax(es)?|u?a?lae|expenses?|fees?|legal|interest|deductibles?|ded|excess|recover\w*|salvage|subrog\w*"
    r"|reinsurance|ri|ibner|indexed|unindexed|inflated|inflation|adjusted|trended|revalued|developed|nominal|real|if"
    r"|prices|money|values|terms|latest|actual|estimated|est|reported|local|orig|ccy|units?|whole|share|our|each|all"
    r"|valued|valuation|end|dollars?|pounds?|sterling|francs?|kroner|kronor|yen|us|cents|pence|en|mit|ohne|nach|vor|hors"
    r"|[km](eur|usd|gbp|chf|dkk|sek|nok)|event|occurrence|year|o|q|es|insured|covered|sir"
)
# Words that make an amount something other than a claim, wherever they stand in its heading.
DERIVED = re.compile(
    r"\b(log|ln|sqrt|xs|layer|capped|annual|yearly|quarterly|monthly|aggregated?|simulated|expected)\b"
    r"|\bper (?!claim|loss|event|occurrence|accident|case|\d)\w+|\bin excess\b"
)
# What a title may say of amounts that do not look like claims: that they are running totals, logarithms or ratios,
# yearly figures, or the excess over some amount.
RUNNING = re.compile(r"cumul|kumul|running|year.to.date|\bytd\b")
RELATIVE = re.compile(r"\b(log\w*|ln|ratios?|rates?|percent\w*|per ?cent)\b|%")
YEARLY = re.compile(r"annual|yearly|aggregate|total|average|\b(per|by|each) year")
IN_EXCESS = re.compile(r"\bxs\b|excess")

# Dates. DATE is any date or period, and YEAR a year in particular.
DATE = re.compile(
    r"(?<!to )(?<!up)dat[aeou]|year|\b(yr|[afu]w?y|yoa|dol|dt|day|month|quarter|period|time|timestamp|when)\b|jahr"
    r"|tag\b|ann[ée]e|exercice|\ba[nñ]n?o\b|fecha|jaar|\bår\b|\brok\b|дата|год|[年日]"
)
YEAR = re.compile(r"year|\b(yr|[afu]w?y|yoa)\b|jahr|ann[ée]e|exercice|\ba[nñ]n?o\b|jaar|\bår\b|\brok\b|год|年")
PERIOD = re.compile(r"period|month|quarter|\bend(ing|ed)\b")
KIND_OF_YEAR = re.compile(r"calendar|fiscal|financial|origin|treaty|polic\w*|underwrit\w*|\buw\b|account\w*|report\w*")
# A heading that is nothing but one year, such as FY2018/19 or "Policy year 2018".
NAMED_YEAR = re.compile(
    rf"^(({KIND_OF_YEAR.pattern}|accident|loss) )?({YEAR.pattern}) ?\d\d(\d\d)?(\W{{1,3}}\d{{2,4}})?$"
)
# The date on which the loss occurred.
OCCURRED = re.compile(
    r"loss|accident|occur|event|incident|injury|\b(dol|ay|acc)\b"
    r"|surven|ocurr|ocorr|accadim|ereignis|unfall|anfall|eintritt|schad|sinist|siniestr|事故"
)
# Some other date of the claim or its policy, such as that of reporting or of inception.
NOT_OCCURRED = re.compile(
    r"polic|incept|start|effective|expir|\bend\b|renew|report|notif|advis|open|clos|settl|paid|payment|transact|book"
    r"|entry|enter|creat|modif|valu|\bas (at|of)\b|underwrit|\b(uw?y|uw|yoa)\b|melde|zahl|beginn|zeichn|d[ée]clar"
    r"|avis|denunc"
    r"|effet|souscri|r[eè]gle|cl[oô]t"
)
# Further words for a step in the handling of a claim or of its file.
HANDLED = re.compile(
    r"receiv|regist|lodg|submi|\bfil(ed|ing)\b|\brpt|process|approv|final|resol|review|updat|extract|export|print"
    r"|\b(run|load|pay|due|post\w*|last|status)\b|issue|invoice|cheque|check|recover|reserv|hire|purchas|eingang|stichtag"
)
# A date that cannot stand in for the date of loss, such as a date of birth.
NEVER_A_DATE = re.compile(
    r"birth|\bdob\b|geburt|naiss|nacim|built|\b(model|auto|veh\w*)\b"
    r"|manufact|baujahr|constru|develop|\bdev\b|licen"
)
# The name of a sheet that holds something other than claims.
NOT_CLAIMS = re.compile(
    r"premi|pr[aä]mi|income|exposure|summary|pivot|triangle|notes?\b"
    r"|read ?me|^cover$|lookup|index|\brates?\b|policies|param"
)


def says(pattern: re.Pattern[str], heading: str) -> bool:
    """Return whether the heading has a word of the kind that the pattern stands for."""
    return bool(pattern.search(spelled(heading)))


def is_qualified(heading: str) -> bool:
    """Return whether an unknown word could make it an amount of something else, or a part, as in "Building loss"."""
    known = (WHOLE, PLAIN, PAID, RESERVED)
    others = (
        word for word in re.findall(r"[^\W\d]+", spelled(heading)) if not any(kind.search(word) for kind in known)
    )
    return any(not _NEUTRAL.fullmatch(word) and not currency_of(word) for word in others)


def is_harmless(word: str) -> bool:
    """Return whether amounts are still claims when this word qualifies their heading."""
    return bool(_NEUTRAL.fullmatch(word) or _HARMLESS.fullmatch(word))


def may_be_cumulative(heading: str) -> bool:
    """Return whether the heading of some counts has a word or a sign that could make them cumulative."""
    return not all(map(_OF_ONE_BAND.fullmatch, re.findall(r"[^\W\d]+|[<>≤≥]", spelled(heading).replace("°", ""))))


def heads_starts(heading: str) -> bool:
    """Return whether the sizes under this heading only start their bands, as "From" says and "Excess of" does not."""
    is_plain = says(LOWER_END, heading) or says(BAND, heading) or not is_qualified(heading)
    return is_plain and not says(EXCEEDING, heading)


def is_known(heading: str) -> bool:
    """Return whether a table of claims, or one beside it, might have this heading."""
    patterns = (LABEL, COUNT, CURRENCY, WHOLE, PLAIN, PAID, RESERVED, OTHER, DATE)
    return len(heading) < 60 and any(says(pattern, heading) for pattern in patterns)


def speaks_of_money(heading: str) -> bool:
    """Return whether the heading has a word for an amount, or a currency. A total may be of anything."""
    return any(says(kind, heading) for kind in (PLAIN, INCURRED, PAID, RESERVED)) or names_a_currency(heading)


def names_a_currency(heading: str) -> bool:
    """Return whether the heading names a currency, or says that the amounts have been converted to one."""
    words = re.findall(r"[A-Z]{3}|[$€£¥]|(?i:\beuros?\b|\b(?:eur|usd|gbp|chf)\b)", heading.replace("_", " "))
    return any(map(currency_of, words)) or says(CONVERTED, heading)
