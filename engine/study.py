"""A study: the checked, immutable form of a study file."""

from __future__ import annotations

from collections.abc import Callable, Mapping
from dataclasses import dataclass
from typing import Any, TypeVar

from engine.analyses.fitting.sample import Claims
from engine.analyses.portfolio.dependence import Dependence
from engine.analyses.reinsurance.contract import NET_METHOD, Layer, apply_policy, read_layers
from engine.analyses.ruin.question import RuinQuestion
from engine.core.frozen import FrozenTable
from engine.core.parameters import Parameter, as_table, read
from engine.errors import ModelError, quoted, within
from engine.methods.question import AMOUNTS, LEVELS, Question
from engine.methods.registry import MethodSetup, read_method
from engine.model.compound import Compound
from engine.model.frequency import read_frequency
from engine.model.severity import read_severity

FORMAT = 1
MAX_RISKS = 2000

TITLE = Parameter("title", "Title", kind="text", absent="untitled", default="")
NAME = Parameter("name", "Name", kind="text", absent="numbered")

Part = TypeVar("Part")


@dataclass(frozen=True, eq=False)
class Risk:
    """`compound` is of the payments after the policy terms."""

    table: FrozenTable
    name: str
    compound: Compound
    layers: tuple[Layer, ...]
    net_method: str
    ruin: RuinQuestion | None
    claims: Claims | None


class Study:
    """A checked study. Get one from `engine.load` and give it to `engine.run`."""

    def __init__(self, table: Mapping[str, Any], _previous: Study | None = None) -> None:
        self._table = table = table if isinstance(table, FrozenTable) else FrozenTable(table)
        _check_format(table.get("format"))
        self._title: str = read(table, [TITLE], also=["format", "risk", "method", "report", "total"])["title"]
        tables = table.get("risk", ())
        if not isinstance(tables, tuple) or not tables:
            raise ModelError("the study needs at least one [[risk]], written with double brackets", "risk")
        if len(tables) > MAX_RISKS:
            raise ModelError(f"there are {len(tables):,} risks; the limit is {MAX_RISKS:,}", "risk")
        known = {(risk.table, risk.name): risk for risk in _previous._risks} if _previous else {}
        risks = []
        for index, item in enumerate(tables):
            with within("risk", index):
                name = read(item, [NAME], also=_RISK_KEYS)["name"] or f"Risk {index + 1}"
                risks.append(known.get((item, name)) or _read_risk(item, name))
        self._risks: tuple[Risk, ...] = tuple(risks)
        self._setup, digits = _part(table, "method", read_method)
        report = _part(table, "report", lambda part: read(part, [LEVELS, AMOUNTS]))
        self._question = Question(report["levels"], report["amounts"], digits)
        self._dependence = _part(table, "total", lambda part: Dependence.read(part, len(risks)))


@dataclass(frozen=True, eq=False)
class Contents:
    """What a study holds, for the product's own code."""

    table: FrozenTable
    title: str
    risks: tuple[Risk, ...]
    setup: MethodSetup
    question: Question
    dependence: Dependence


def contents(study: Study) -> Contents:
    return Contents(study._table, study._title, study._risks, study._setup, study._question, study._dependence)


_RISK_KEYS = ("frequency", "severity", "policy", "layer", NET_METHOD.name, "ruin", "claims")


def _part(table: FrozenTable, key: str, reader: Callable[[Any], Part]) -> Part:
    with within(key):
        return reader(table.get(key, FrozenTable()))


def _check_format(version: Any) -> None:
    if version is None:
        raise ModelError(f"is missing; a study begins with format = {FORMAT}", "format")
    if isinstance(version, bool) or not isinstance(version, int) or version < 1:
        raise ModelError(f"must be {FORMAT}, not {quoted(version)}", "format")
    if version > FORMAT:
        raise ModelError(f"{quoted(version)} is from a newer Tailsum; this one reads format {FORMAT}", "format")


def _read_risk(table: FrozenTable, name: str) -> Risk:
    for key in ("frequency", "severity"):
        if key not in as_table(table):
            raise ModelError("is missing", key)
    frequency, severity = _part(table, "frequency", read_frequency), _part(table, "severity", read_severity)
    if "policy" in table:
        severity = _part(table, "policy", lambda policy: apply_policy(policy, severity))
    with within("layer"):
        layers = read_layers(table.get("layer", ()))
    net_method = read(table, [NET_METHOD], also=["name", *_RISK_KEYS])[NET_METHOD.name]
    ruin = _part(table, "ruin", RuinQuestion.read) if "ruin" in table else None
    claims = _part(table, "claims", Claims.read) if "claims" in table else None
    return Risk(table, name, Compound(frequency, severity), layers, net_method, ruin, claims)
