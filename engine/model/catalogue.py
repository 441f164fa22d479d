"""The registry of named families of distributions, with the ways in which each one's parameters can be typed.

There are two catalogues, `FREQUENCIES` and `SEVERITIES`. A family joins one through the decorator `Catalogue.family`.
The reading of study files, the forms and the conformance tests all work from what is registered here.
"""

from __future__ import annotations

from collections.abc import Callable, Iterator, Mapping
from dataclasses import dataclass, replace
from typing import Any, TypeVar

from engine.core.lazy import cached_property
from engine.core.parameters import POSITIVE, Parameter, as_table, read
from engine.errors import ModelError, cause_of, place_of, quoted, unknown

Builder = TypeVar("Builder", bound=Callable[..., Any])

MEAN = Parameter("mean", "Mean", POSITIVE)
SD = Parameter("sd", "Standard deviation", POSITIVE)
# The advice that is given when no distribution of a family has the values that were entered.
CHANGE_THE_VALUES = "; change these values, or choose another family"


@dataclass(frozen=True)
class Entry:
    """One way of typing a family, such as by its mean and sd, with the `parameters` that the user then types.

    `convert` takes the typed values to the family's own parameters. `recover` goes back, from the distribution and its
    own parameters. The entry that holds the family's own parameters has neither.
    """

    label: str
    parameters: tuple[Parameter, ...]
    convert: Callable[..., Mapping[str, float]] | None = None
    recover: Callable[[Any, Mapping[str, float]], Mapping[str, Any]] | None = None

    @cached_property
    def as_drawn(self) -> tuple[Parameter, ...]:
        """The parameters with their natural ranges."""
        return tuple(replace(parameter, range=parameter.range.natural) for parameter in self.parameters)


def by_moments(convert: Callable[[float, float], Mapping[str, float]]) -> Entry:
    """Return the entry by mean and standard deviation, given the function that converts those two."""
    return Entry("Mean and SD", (MEAN, SD), convert, lambda law, _: {"mean": law.moments.mean, "sd": law.moments.sd})


@dataclass(frozen=True)
class Family:
    """A family of distributions, with its `name` in study files and its `label` and `formula` in forms.

    The first of its `entries` holds its own parameters, from which `build` makes a distribution.
    """

    name: str
    label: str
    formula: str  # the subset of HTML that Qt draws
    entries: tuple[Entry, ...]
    build: Callable[..., Any]

    @property
    def parameters(self) -> tuple[Parameter, ...]:
        return self.entries[0].parameters

    def entry_of(self, table: Mapping[str, Any]) -> Entry:
        """Return the entry that has the most of its parameters among the keys of a table."""
        return max(self.entries, key=lambda entry: sum(p.name in table for p in entry.parameters))

    def example(self) -> dict[str, Any]:
        """Return a study's table for an example of the family, typed in the first entry that has enough examples."""
        entry = next(x for x in self.entries if all(p.example is not None or p.absent for p in x.parameters))
        return {"family": self.name} | {p.name: p.example for p in entry.parameters if p.example is not None}


class Catalogue:
    """All the families of frequencies, or all those of severities, by name.

    `modifiers` are further parameters that any of them takes, such as a shift or a truncation.
    """

    def __init__(self, *modifiers: Parameter) -> None:
        self.modifiers = modifiers
        self._families: dict[str, Family] = {}

    def __iter__(self) -> Iterator[Family]:
        return iter(sorted(self._families.values(), key=lambda family: family.label.lower()))

    def __getitem__(self, name: str) -> Family:
        return self._families[name]

    def family(self, name: str, label: str, formula: str, *inputs: Parameter | Entry) -> Callable[[Builder], Builder]:
        """Return a decorator that registers a class or function as the builder of a family.

        The `inputs` are the family's own parameters, and any other entries by which it can be typed.
        """

        def register(build: Builder) -> Builder:
            parameters = tuple(item for item in inputs if isinstance(item, Parameter))
            other_entries = tuple(item for item in inputs if isinstance(item, Entry))
            entries = (Entry("Parameters", parameters), *other_entries)
            self._families[name] = Family(name, label, formula, entries, build)
            return build

        return register

    def add_entry(self, name: str, entry: Entry) -> None:
        """Give a family that is already registered one more way of being typed."""
        self._families[name] = replace(self[name], entries=(*self[name].entries, entry))

    def read(self, table: Any, drawn: bool = False) -> tuple[Family, dict[str, Any], dict[str, Any]]:
        """Check a study's table, and return its family, the family's own parameters, and the modifiers.

        Values that were `drawn` from a law, and not typed, may pass the bounds that are only limits of computation.
        """
        name = as_table(table).get("family")
        if not isinstance(name, str):
            raise ModelError("is missing" if name is None else f"must be a name, not {quoted(name)}", "family")
        if name not in self._families:
            raise ModelError(unknown("family", name, self._families), "family")
        family = self._families[name]
        entry = family.entry_of(table)
        values = read(table, (entry.as_drawn if drawn else entry.parameters) + self.modifiers, also=["family"])
        modifiers = {modifier.name: values.pop(modifier.name) for modifier in self.modifiers}
        if entry.convert:
            try:
                values = read(entry.convert(**values), family.entries[0].as_drawn if drawn else family.parameters)
            except (ModelError, ArithmeticError) as error:
                typed = " and ".join(
                    f"these {key}" if isinstance(value, tuple) else f"{key} {quoted(value)}"
                    for key, value in values.items()
                )
                reason = str(error)
                if isinstance(error, ModelError) and (place := place_of(error)):
                    reason = f"its parameter {quoted(place[0])} {cause_of(error)}"
                cause = f"no {family.label} distribution has {typed} ({reason}){CHANGE_THE_VALUES}"
                raise ModelError(cause, entry.parameters[-1].name) from None
        return family, values, modifiers
