"""A static system as a fault tree in the Open-PSA Model Exchange Format.

It keeps to what SCRAM 0.16 accepts: plain names, no gate with a repeated or a lone argument,
`atleast` only between `or` and `and`, and `xor` of two. The top event's probability at the mission
time is the system's `point_unavailability`.
"""

import re
from collections.abc import Iterator, Sequence
from xml.etree.ElementTree import Element, SubElement, indent, tostring

from relicheck.analytic.fault_tree import FaultTree
from relicheck.analytic.fault_tree.gates import LogicGate
from relicheck.present.export import basic_events
from relicheck.scenarios.blocks import Block
from relicheck.scenarios.reading.open_psa.options import HORIZON_ATTRIBUTE, TIME_UNIT_ATTRIBUTE
from relicheck.scenarios.repairable import Repairable, structure_of

# Letters that every edition of XML takes in a name: Latin-1, Greek, Cyrillic and Chinese.
_NOT_FOR_NAMES = re.compile("(?:[^A-Za-z0-9_À-ÖØ-öø-ÿΑ-ΡΣ-Ωα-ωЁА-яё一-龥-]|--|^-|-$)[-]*")
MAX_NAME_LENGTH = 200
# The kind of an event, and its name in the file.
_Reference = tuple[str, str]


def document(plant: Repairable) -> str:
    """The file's text. An `InputError` names what the format cannot hold."""
    basic_events.check_independent(plant)
    root = Element("opsa-mef")
    # The format has no place for these. Other programs pass over attributes that they do not know.
    known = {HORIZON_ATTRIBUTE: plant.horizon, TIME_UNIT_ATTRIBUTE: _printable(plant.time_unit)}
    if given := {name: str(value) for name, value in known.items() if value}:
        attributes = SubElement(root, "attributes")
        attributes.extend(Element("attribute", name=k, value=value) for k, value in given.items())
    writer = _Writer(plant)
    root.extend([writer.gates, writer.events])
    indent(root)
    return f'<?xml version="1.0" encoding="UTF-8"?>\n{tostring(root, encoding="unicode")}\n'


def notes(plant: Repairable) -> Iterator[str]:
    """What the user should know before relying on the file."""
    if any(unit.life for unit in plant.unit):
        time = f"{plant.horizon:.15g}" if plant.horizon else "TIME"
        is_repaired = any(unit.repair or unit.test for unit in plant.unit)
        yield (
            "The top event is that the system is down at the mission time"
            f"{', not that it has failed by then' if is_repaired else ''}. Other programs must be "
            f"told that time, as in `scram --probability true --mission-time {time}`."
        )
    keys = plant.model_dump(include={"derived", "uncertain", "fitted", "demand"})
    if keys.get("derived"):
        yield "Numbers that follow parameters or the horizon are written as their present values."
    if keys["uncertain"] or keys["fitted"]:
        yield "The uncertainty of the inputs is left out."
    if keys["demand"]:
        yield "Demand and capacities are left out, since a shortfall is no failure."


class _Writer:
    def __init__(self, plant: Repairable) -> None:
        self.gates, self.events = Element("define-fault-tree", name="system"), Element("model-data")
        _label(self.gates, plant.title)
        self._taken: dict[str, int] = {}
        tree = FaultTree(structure_of(plant))
        used = sorted({unit for gate in tree.gates.values() for unit in gate.units})
        units = {index: self._units_of(plant.unit[index]) for index in used}
        labels = {gate.name: gate.label for gate in plant.gate}
        names = {name: self._name(name or "top") for name in tree.gates}
        for name, gate in reversed(tree.gates.items()):
            inputs = [("gate", names[below]) for below in gate.gates]
            inputs += [reference for index in gate.units for reference in units[index]]
            formula = self._formula(name, gate, inputs)
            self._define("gate", names[name], formula, name, labels.get(name))

    def _units_of(self, block: Block) -> list[_Reference]:
        """An event for each unit. With a common cause, that is its own failure or the shock."""
        own, common = basic_events.of_block(block)
        names = [f"{block.name} {k + 1}" for k in range(block.count)]
        if common is None:
            names = names if block.count > 1 else [block.name]
            return [self._add("basic-event", name, own, block.label) for name in names]
        shock = self._add("basic-event", f"{block.name} common cause", common)
        alone = [self._add("basic-event", f"{name} alone", own) for name in names]
        return [
            self._add("gate", name, _connective("or", [one, shock]), block.label)
            for name, one in zip(names, alone, strict=True)
        ]

    def _formula(self, name: str, gate: LogicGate, inputs: list[_Reference]) -> Element:
        if gate.rule == "not":
            return _connective("not", inputs)
        if len(inputs) == 1:
            return _reference(*inputs[0])
        if gate.rule == "xor":
            while len(inputs) > 2:
                pair = self._add("gate", f"{name} part", _connective("xor", inputs[-2:]))
                inputs[-2:] = [pair]
        if gate.kind == "atleast":
            return _connective("atleast", inputs, min=str(gate.k))
        return _connective(gate.kind, inputs)

    def _add(self, kind: str, wish: str, body: Element, label: str | None = None) -> _Reference:
        return self._define(kind, self._name(wish), body, wish, label)

    def _define(
        self, kind: str, name: str, body: Element, wish: str, label: str | None
    ) -> _Reference:
        """A name that had to be changed is kept in the label."""
        holder = self.gates if kind == "gate" else self.events
        definition = SubElement(holder, f"define-{kind}", name=name)
        _label(definition, ": ".join(filter(None, ["" if wish == name else wish, label])))
        definition.append(body)
        return kind, name

    def _name(self, wish: str) -> str:
        stem = _NOT_FOR_NAMES.sub("_", wish[:MAX_NAME_LENGTH])
        name = stem = f"_{stem}" if stem[0].isdigit() else stem
        while name in self._taken:
            self._taken[stem] += 1
            name = f"{stem}_{self._taken[stem]}"
        self._taken[name] = 1
        return name


def _reference(kind: str, name: str) -> Element:
    return Element(kind, name=name)


def _connective(tag: str, inputs: Sequence[_Reference], **attributes: str) -> Element:
    formula = Element(tag, attributes)
    formula.extend(_reference(*one) for one in inputs)
    return formula


def _label(element: Element, text: str | None) -> None:
    if text := _printable(text):
        SubElement(element, "label").text = text


def _printable(text: str | None) -> str:
    """XML cannot hold control characters, even escaped."""
    return " ".join("".join(c if c.isprintable() else " " for c in text or "").split())
