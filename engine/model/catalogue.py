"""Named families of distributions, each with the ways in which its parameters can be typed."""

from __future__ import annotations

from collections.abc import Callable, Iterator, Mapping
from dataclasses import dataclass, replace
from typing import Any, TypeVar

from engine.core.parameters import POSITIVE, Parameter, as_table, read
from engine.errors import ModelError, quoted, unknown

Builder = TypeVar("Builder", bound=Callable[..., Any])

MEAN = Parameter("mean", "Mean", POSITIVE)
SD = Parameter("sd", "Standard deviation", POSITIVE)


@dataclass(frozen=True)
class Entry:
    """One way of typing a family.

    `convert` turns these values into the family's own parameters; `recover` finds them from the distribution and
    its own parameters.
    """

    label: str
    parameters: tuple[Parameter, ...]
    convert: Callable[..., Mapping[str, float]] | None = None
    recover: Callable[[Any, Mapping[str, float]], Mapping[str, Any]] | None = None


def by_moments(convert: Callable[[float, float], Mapping[str, float]]) -> Entry:
    """The entry by mean and standard deviation."""
    return Entry("Mean and sd", (MEAN, SD), convert, lambda law, _: {"mean": law.moments.mean, "sd": law.moments.sd})


@dataclass(frozen=True)
class Family:
    """A family as files and forms know it. The first entry holds its own parameters."""

    name: str
    label: str
    formula: str  # the subset of HTML that Qt draws
    entries: tuple[Entry, ...]
    build: Callable[..., Any]

    @property
    def parameters(self) -> tuple[Parameter, ...]:
        return self.entries[0].parameters

    def entry_of(self, table: Mapping[str, Any]) -> Entry:
        """The entry that the keys of a table fit best."""
        return max(self.entries, key=lambda entry: sum(p.name in table for p in entry.parameters))

    def example(self) -> dict[str, Any]:
        """Typed in the first way that has a value for all that it needs."""
        entry = next(x for x in self.entries if all(p.example is not None or p.absent for p in x.parameters))
        return {"family": self.name} | {p.name: p.example for p in entry.parameters if p.example is not None}


class Catalogue:
    """All frequencies, or all severities, with the modifiers that any of them takes."""

    def __init__(self, *modifiers: Parameter) -> None:
        self.modifiers = modifiers
        self._families: dict[str, Family] = {}

    def __iter__(self) -> Iterator[Family]:
        return iter(sorted(self._families.values(), key=lambda family: family.label.lower()))

    def __getitem__(self, name: str) -> Family:
        return self._families[name]

    def family(self, name: str, label: str, formula: str, *inputs: Parameter | Entry) -> Callable[[Builder], Builder]:
        """Register the class or function below as a family."""

        def register(build: Builder) -> Builder:
            own = tuple(item for item in inputs if isinstance(item, Parameter))
            others = tuple(item for item in inputs if isinstance(item, Entry))
            self._families[name] = Family(name, label, formula, (Entry("Parameters", own), *others), build)
            return build

        return register

    def add_entry(self, name: str, entry: Entry) -> None:
        self._families[name] = replace(self[name], entries=(*self[name].entries, entry))

    def read(self, table: Any) -> tuple[Family, dict[str, Any], dict[str, Any]]:
        """The family that a table names, its own parameters and the modifiers, all checked."""
        name = as_table(table).get("family")
        if not isinstance(name, str):
            raise ModelError("is missing" if name is None else f"must be a name, not {quoted(name)}", "family")
        if name not in self._families:
            raise ModelError(unknown("family", name, self._families), "family")
        family = self._families[name]
        entry = family.entry_of(table)
        values = read(table, entry.parameters + self.modifiers, also=["family"])
        modifiers = {modifier.name: values.pop(modifier.name) for modifier in self.modifiers}
        if entry.convert:
            try:
                values = read(entry.convert(**values), family.parameters)
            except (ModelError, ArithmeticError) as error:
                typed = " and ".join(
                    f"these {key}" if isinstance(value, tuple) else f"{key} {quoted(value)}"
                    for key, value in values.items()
                )
                cause = f"no {family.label} distribution has {typed} ({error})"
                raise ModelError(cause, entry.parameters[-1].name) from None
        return family, values, modifiers
