"""The answer to "How was this computed?", as data for the window's panel and the report's appendix."""

from __future__ import annotations

import math
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, replace

from engine.core.figure import Figure
from engine.distributions.loss_distribution import LossDistribution
from engine.distributions.summary import FEWEST_DIGITS, Summary, listed
from engine.distributions.technique import Technique
from engine.views.sheet import Cell, Prose, Sheet

# The most digits that are claimed. It is the most that a user can ask for.
_MOST_DIGITS = 9
_LABELS = "Method", "Numerical error", "Why this method", "Details"
NUMERICAL_ONLY = "Numerical error comes from the computing alone. It does not say whether the model is right."


@dataclass(frozen=True)
class MethodAccount:
    """How the figures of a `subject`, such as "Net", were computed. The other fields are whole sentences."""

    subject: str
    method: str  # its name, and what it does
    error: str  # how large the numerical error is, and of what kind
    reason: str  # why this method was used
    details: str = ""  # its settings, such as the number of years simulated

    @property
    def texts(self) -> tuple[str, ...]:
        return self.method, self.error, self.reason, self.details

    @property
    def text(self) -> str:
        """The whole account, with a labelled line for each part."""
        return "\n".join(f"{label}: {text}" for label, text in zip(_LABELS, self.texts, strict=True) if text)


def accounts_of(summaries: Mapping[str, Summary]) -> list[MethodAccount]:
    """Return the accounts of some distributions, given by name. Those that were computed alike share one account."""
    alike: dict[Technique, dict[str, Summary]] = {}
    for name, summary in summaries.items():
        alike.setdefault(summary.technique or summary.distribution.technique, {})[name] = summary
    accounts: list[MethodAccount] = []
    for technique, group in alike.items():
        figures = [figure for summary in group.values() for row in summary.levels for figure in (row.var, row.es)]
        descriptions = {name: summary.description for name, summary in group.items()}
        account = _account(technique, descriptions, _error_size("VaR and ES", figures))
        is_explained = any(earlier.method == account.method for earlier in accounts)
        accounts.append(replace(account, method=f"{technique.name}, as above.") if is_explained else account)
    return accounts


def account_of_distribution(subject: str, distribution: LossDistribution, figures: Iterable[Figure]) -> MethodAccount:
    """Return the account of a distribution that has no summary, with the size of the errors in some `figures` of it."""
    return _account(distribution.technique, {subject: distribution.describe()}, _error_size("The figures", figures))


def account_sheet(accounts: Sequence[MethodAccount], title: str = "How the figures were computed") -> Sheet:
    """Return some accounts as a table for print, with a row for each."""
    rows: list[list[Cell]] = [[account.subject, *map(Prose, account.texts)] for account in accounts]
    return Sheet(title, ["Figures", *_LABELS], rows, [NUMERICAL_ONLY])


def _account(technique: Technique, descriptions: Mapping[str, str], error_size: str) -> MethodAccount:
    """Return the account of the distributions that have these descriptions, by name."""
    details = [f"{text.rstrip('.')}." for text in descriptions.values()]
    if len(set(details)) > 1:
        details = [f"{name}: {text}" for name, text in zip(descriptions, details, strict=True)]
    return MethodAccount(
        listed(list(descriptions)),
        f"{technique.name}. {technique.does}",
        f"{error_size} {technique.error}".strip(),
        technique.reason,
        " ".join(dict.fromkeys(details)),
    )


def _error_size(names: str, figures: Iterable[Figure]) -> str:
    """Return a sentence on the largest relative error of some figures, or nothing if that cannot be said."""
    finite = [figure for figure in figures if math.isfinite(figure.value)]
    if not finite or not all(math.isfinite(figure.error) for figure in finite):
        return ""
    if not any(figure.error for figure in finite):
        return f"{names} are exact."
    for digits in range(_MOST_DIGITS, FEWEST_DIGITS - 1, -1):
        if all(figure.meets(digits) for figure in finite):
            return f"{names} are accurate to at least {digits} significant digits."
    if any(figure.error >= abs(figure.value) for figure in finite if figure.error):
        return "The error of some figures is as large as the figures themselves."
    largest = max(figure.error / abs(figure.value) for figure in finite if figure.error)
    return f"{names} are accurate to within {math.ceil(1000 * largest) / 10:g}%."
