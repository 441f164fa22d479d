"""How a study file names one of its own inputs, as a stress or a saved what-if question must.

An input's `key` is made of positions, which change when risks or layers are reordered. So a file uses names instead:

    risk = "Motor"            # left out for an input of the total or of the whole study
    layer = "4m xs 1m"        # only for an input of a layer
    input = "attachment"      # the keys from there to the number, joined by dots, with list entries counted from 1

A correlation in a matrix has an `other_risk`, and an input of a shared factor has its `factor`. When the user renames
something in the window, the functions at the end of this file bring such a table into step. A name that is no longer in
the study is never guessed at: `find_inputs` refuses it.
"""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from typing import Any

from engine.analyses.contents import Contents, risk_name
from engine.analyses.reinsurance.contract import OPTIONS
from engine.analyses.reinsurance.names import label_of
from engine.analyses.reinsurance.programme import option_names
from engine.analyses.what_if.input import Input
from engine.analyses.what_if.inputs import inputs_of
from engine.core.frozen import FrozenTable
from engine.core.parameters import Parameter
from engine.errors import ModelError, Place, quoted

RISK = Parameter("risk", "Risk", kind="text", absent="none")
OTHER_RISK = Parameter("other_risk", "Other risk", kind="text", absent="none")
LAYER = Parameter("layer", "Layer", kind="text", absent="none")
FACTOR = Parameter("factor", "Factor", kind="text", absent="none")
INPUT = Parameter("input", "Input", kind="text", absent="none")
# The keys by which a table names an input.
REFERENCE = (RISK, OTHER_RISK, LAYER, FACTOR, INPUT)
# The key by which a table may name a reinsurance option too. Its layer is then sought among that option's layers.
OPTION = Parameter("option", "Reinsurance option", kind="text", absent="none")

_CORRELATIONS = ("total", "dependence", "correlation")


def reference_to(study: Contents, key: Place) -> dict[str, str]:
    """Return the keys and names by which a file refers to the input that has this `Input.key`."""
    names: dict[str, str] = {}
    rest = key
    if key[:3] == _CORRELATIONS and key[3:]:
        one, other = (study.risks[int(index)].name for index in key[3:])
        return {RISK.name: one, OTHER_RISK.name: other, INPUT.name: "correlation"}
    if key[0] == "factor":
        names[FACTOR.name] = study.factors[int(key[1])].name
        rest = key[2:]
    elif key[0] == "risk":
        names[RISK.name] = study.risks[int(key[1])].name
        rest = key[2:]
    elif key[0] == "total":
        rest = key[1:]
    if rest[0] == "layer":
        holder = key[: len(key) - len(rest)]
        names[LAYER.name] = layer_names(study.table.at((*holder, "layer")))[int(rest[1])]
        rest = rest[2:]
    elif rest[0] == "factors":
        names[FACTOR.name] = str(rest[1])
        rest = ("weight",)
    return names | {INPUT.name: ".".join(str(part + 1) if isinstance(part, int) else part for part in rest)}


def find_inputs(study: Contents, reference: Mapping[str, Any]) -> list[Input]:
    """Return the inputs that a table refers to. Raise ModelError, with the key at fault, if the study has none.

    There are several only if different reinsurance options each have a layer of that name, and the table names no
    option. Listing a risk's inputs may build its model, so the window must leave this to a worker.
    """
    risks = [risk_index(study, reference, key.name) for key in (RISK, OTHER_RISK) if key.name in reference]
    wanted = named_input(reference)
    option = reference.get(OPTION.name)
    of_owner = [
        (varied, named)
        for varied in inputs_of(study, risks[:1])
        if (named := named_input(reference_to(study, varied.key)))[0] == wanted[0]
        and (option is None or varied.applies_to(option))
    ]
    found = [varied for varied, named in of_owner if named == wanted]
    if found:
        return found
    for key in (LAYER, FACTOR):
        if key.name in reference and not of_owner:
            owner = quoted(reference[RISK.name]) if RISK.name in reference else "the study"
            raise ModelError(f"{owner} has no {key.name} named {quoted(reference[key.name])}", key.name)
    owner = next((quoted(reference[key.name]) for key in (LAYER, RISK, FACTOR) if key.name in reference), "the study")
    raise ModelError(f"{owner} has no input named {quoted(reference.get(INPUT.name, ''))}", INPUT.name)


def risk_index(study: Contents, reference: Mapping[str, Any], key: str = RISK.name) -> int:
    """Return the position of the risk that a table names under this key. Raise ModelError unless exactly one has it."""
    name = reference[key]
    indexes = [index for index, risk in enumerate(study.risks) if risk.name == name]
    if not indexes:
        raise ModelError(f"the study has no risk named {quoted(name)}", key)
    if len(indexes) > 1:
        raise ModelError(f"{len(indexes)} risks are named {quoted(name)}; give each a name of its own", key)
    return indexes[0]


def named_input(reference: Mapping[str, Any]) -> tuple[object, object]:
    """Return the owner that a table names, and the input. The two risks of a correlation may come in either order."""
    risks = frozenset(reference[key.name] for key in (RISK, OTHER_RISK) if key.name in reference)
    return (risks, reference.get(LAYER.name), reference.get(FACTOR.name)), reference.get(INPUT.name)


def layer_names(layers: Sequence[FrozenTable]) -> list[str]:
    """Return what each layer of a risk or of the total is called. A number tells apart namesakes in one option."""
    labels = [label_of(layer) for layer in layers]
    names = []
    for index, (label, layer) in enumerate(zip(labels, layers, strict=True)):
        namesakes = sum(labels[k] == label and _share_an_option(layers[k], layer) for k in range(index))
        names.append(f"{label} ({namesakes + 1})" if namesakes else label)
    return names


def _share_an_option(one: FrozenTable, other: FrozenTable) -> bool:
    first, second = one.get(OPTIONS.name), other.get(OPTIONS.name)
    return not (isinstance(first, tuple) and isinstance(second, tuple)) or any(name in second for name in first)


def with_risks_followed(reference: FrozenTable, successors: Mapping[str, Sequence[str]]) -> list[FrozenTable]:
    """Return the table once for each risk that has taken the place of the one that it names.

    `successors` is as in `Analysis.follow_risks`. The name of a removed risk stays, so that the user is told of it.
    """
    tables = [reference]
    for key in (RISK.name, OTHER_RISK.name):
        if names := successors.get(reference.get(key, "")):
            tables = [table.edited((key,), name) for table in tables for name in names]
    return tables


def with_names_followed(reference: FrozenTable, earlier: FrozenTable, study: FrozenTable) -> FrozenTable:
    """Return the table with the new names of its option, its layer and its factor, after an edit of `earlier`.

    A layer with no name of its own is called by its terms, so an edit to those renames it.
    """
    old_option = reference.get(OPTION.name)
    new_option = _successor(old_option, option_names(earlier), option_names(study))
    factor = _successor(reference.get(FACTOR.name), _factor_names(earlier), _factor_names(study))
    layer = reference.get(LAYER.name)
    if layer is not None:
        risk = reference.get(RISK.name)
        # A table that names no option follows its layer in the first option that has it.
        pairs = [(old_option, new_option)] if old_option else [(each, each) for each in option_names(earlier) or [""]]
        for before, after in pairs:
            if layer in (old_names := _layers_in_option(earlier, risk, before)):
                layer = _successor(layer, old_names, _layers_in_option(study, risk, after))
                break
    for key, name in ((OPTION, new_option), (FACTOR, factor), (LAYER, layer)):
        if name != reference.get(key.name):
            reference = reference.edited((key.name,), name)
    return reference


def _successor(name: Any, before: Sequence[str], after: Sequence[str]) -> Any:
    """Return the name that stands where this one stood. It stays if the list was reordered, lengthened or shortened."""
    if name not in before or len(before) != len(after) or sorted(before) == sorted(after):
        return name
    return after[before.index(name)]


def _factor_names(study: FrozenTable) -> list[str]:
    return [str(factor.get("name")) for factor in study.get("factor", ())]


def _layers_in_option(study: FrozenTable, risk: str | None, option: str) -> list[str]:
    """Return the names of the layers that one option has on the risk with this name, or else on the total."""
    holders = [study.get("total", {})]
    if risk is not None:
        holders = [table for index, table in enumerate(study["risk"]) if risk_name(table, index) == risk]
    layers = holders[0].get("layer", ()) if len(holders) == 1 else ()
    named = zip(layer_names(layers), layers, strict=True)
    return [name for name, layer in named if option in layer.get(OPTIONS.name, [option])]
