"""What the report's appendix says of the methods behind the study's main figures."""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import replace

from engine.analyses.briefing.position import Position
from engine.analyses.briefing.ruin import ruins_of
from engine.analyses.ruin.account import ruin_accounts
from engine.distributions.summary import Summary
from engine.views.exhibits import Facts
from engine.views.method_account import MethodAccount, account_of_distribution, accounts_of

_MOST_DETAILED = 8  # risks and layers whose methods' settings are spelled out one by one


def method_facts(position: Position) -> Iterator[Facts]:
    """Yield the answers that the window gives to "How was this computed?"."""
    for account in _accounts(position):
        lines = [line.partition(": ") for line in account.text.splitlines()]
        yield Facts(f"{account.subject}: how the figures were computed", [(label, text) for label, _, text in lines])


def _accounts(position: Position) -> Iterator[MethodAccount]:
    """Yield how these were computed: the whole study's losses, its risks and layers, its result, any ruin."""
    losses = {"Gross loss": position.gross}
    if position.ceded:
        losses |= {"Ceded loss": position.ceded, "Net loss": position.net}
    parts = _parts(position)
    if len(parts) <= _MOST_DETAILED:
        yield from accounts_of(losses | parts)
    else:
        yield from accounts_of(losses)
        yield from (replace(account, details="") for account in accounts_of(parts))
    for name, result in position.results.sides if position.results else ():
        if result.outgo:
            yield account_of_distribution(f"{name} result", result.outgo, [row.capital for row in result.levels])
    for name, ruin in ruins_of(position).items():
        owner = f"{name}, " if position.total else ""
        yield from (replace(account, subject=owner + account.subject) for account in ruin_accounts(ruin))


def _parts(position: Position) -> dict[str, Summary]:
    """Return the losses of the single risks and of the layers, by name."""
    parts = {f"{gross.name} (gross)": gross for gross in position.calculator.every_gross() if position.total}
    for index, tower in position.towers.items():
        owner = position.study.risks[index].name if index is not None and position.total else ""
        on_owner = f" on {owner}" if owner else ""
        parts |= {f"Layer {each.layer.label}{on_owner}": each.summary for each in tower.layers}
        if owner:
            parts[f"{owner} (net)"] = tower.net
    return parts
