"""From a fault tree in the Open-PSA Model Exchange Format to the raw data of a `system` scenario.

`includes` and `elements` read the XML, `vocabulary` refuses what is not supported, and `model`
resolves names. Then `gates` turns the formulas into gates, and `events` the basic events under the
top into units. Where the format leaves a choice, it is read as SCRAM reads it.
"""

import os
from collections.abc import Mapping
from pathlib import Path
from typing import Any

from relicheck.scenarios.command_context import remark
from relicheck.scenarios.errors import InputError, quote
from relicheck.scenarios.formulas.evaluation import has_horizon
from relicheck.scenarios.reading.open_psa import includes, notes, vocabulary
from relicheck.scenarios.reading.open_psa.elements import Element
from relicheck.scenarios.reading.open_psa.events import Units
from relicheck.scenarios.reading.open_psa.expressions import Expressions
from relicheck.scenarios.reading.open_psa.gates import Tree
from relicheck.scenarios.reading.open_psa.model import Definition, Model, listed
from relicheck.scenarios.reading.open_psa.options import (
    DEFAULT_HORIZON,
    HORIZON_ATTRIBUTE,
    TIME_UNIT_ATTRIBUTE,
    Options,
)


def read(
    path: Path, origin: str, changes: Mapping[str, Any]
) -> tuple[dict[str, Any], dict[str, Any]]:
    """The scenario's data, and those of the changes that are still to be made to it."""
    options = Options.among(changes)
    roots = [includes.read(path, origin), *(_further(path, name) for name in options.include)]
    for root in roots:
        vocabulary.check(root)
    model = Model(roots)
    houses = {
        model.events.named("house-event", name, f"house.{name}"): state
        for name, state in options.houses.items()
    }
    tree = Tree(model, houses)
    is_chosen = options.top is not None
    top = model.events.named("gate", options.top, "top") if is_chosen else tree.only_top(origin)
    saved_horizon, time_unit = _clock(roots[0])
    numbers = Expressions(model, options.horizon(saved_horizon or DEFAULT_HORIZON))
    if top in tree.constants:
        data = _constant(model, top.name, tree.constants[top])
    else:
        data = _under(top, model, tree, numbers, options)
    if not (saved_horizon or "horizon" in options.changes) and _depends_on_time(data):
        remark(
            f"{origin}: the mission time is taken as {DEFAULT_HORIZON:,g}. "
            "--set horizon=TIME changes it."
        )
    head = {"model": "system", "title": _title(model, top), "top": top.name}
    asked = {"measures": ["point_unavailability"]}
    clock = {"horizon": numbers.horizon, "time_unit": None if numbers.odd_units else time_unit}
    return head | asked | clock | data, options.changes


def _clock(root: Element) -> tuple[float | None, str]:
    """The horizon, if `export` wrote this file, and the unit of time."""
    lists = (child for child in root.children if child.tag == "attributes")
    given = {one.attributes.get("name"): one for child in lists for one in child.children}
    horizon, unit = given.get(HORIZON_ATTRIBUTE), given.get(TIME_UNIT_ATTRIBUTE)
    return horizon.number() if horizon else None, unit.attribute("value") if unit else "h"


def _further(first: Path, name: str) -> Element:
    """A file that the user names may be anywhere. It is first looked for beside the tree."""
    beside = first.parent / name
    path = beside if os.path.isfile(beside) else Path(name)  # noqa: PTH113 (it never raises)
    return includes.read(path, str(path))


def _under(
    top: Definition, model: Model, tree: Tree, numbers: Expressions, options: Options
) -> dict[str, Any]:
    kept = dict.fromkeys(tree.under(top.name))
    units = Units(model, [one for one in model.of_kind("basic-event") if one.name in kept], numbers)
    if units.without_data and not options.changes_units:
        raise _without_data(units.without_data)
    tables = numbers.tables()
    said = [
        *notes.on_tree(model, tree, kept),
        *notes.on_units(units),
        *notes.on_numbers(numbers, tables.get("parameters", ())),
    ]
    gates = [tree.gates[name] for name in kept if name in tree.gates]
    return {"unit": units.units, "gate": [*gates, *units.gates], **tables, "notes": said or None}


def _without_data(events: list[Definition]) -> InputError:
    first, *others = events
    also = f", nor have {listed([one.name for one in others])}" if others else ""
    return first.element.error(
        f'has no probability{also}: give one, as in <float value="0.01"/>, or for a trial '
        "--set 'unit.NAME.probability=0.01'"
    )


def _constant(model: Model, top: str, is_true: bool) -> dict[str, Any]:
    """A scenario needs a unit. A top that is false must have no cut set, so it contradicts that."""
    true, false = model.new_name("true"), model.new_name("false")
    gates = [
        {"name": top, "type": "and", "inputs": [true] if is_true else [true, false]},
        *([] if is_true else [{"name": false, "type": "not", "inputs": [true]}]),
    ]
    note = (
        f"House events and constants make {quote(top)} {'certain' if is_true else 'impossible'}, "
        f"whatever the basic events do. The unit {quote(true)} stands for them."
    )
    return {"unit": [{"name": true, "probability": 1.0}], "gate": gates, "notes": [note]}


def _depends_on_time(data: Mapping[str, Any]) -> bool:
    formulas = (entry["formula"] for entry in data.get("derived", ()))
    return any("life" in unit for unit in data["unit"]) or any(map(has_horizon, formulas))


def _title(model: Model, top: Definition) -> str:
    tree = model.trees.get(top.scope.partition(".")[0] + ".")
    return (tree.label() or tree.attribute("name")) if tree else top.name
