"""From Boolean formulas to a scenario's gates: and, or, atleast, not and xor.

House events and other constants are propagated, so that no gate has one as an input. A formula
that is nested in another becomes a gate of its own.
"""

from collections import Counter
from collections.abc import Mapping, Sequence
from typing import Any, NamedTuple

from relicheck.scenarios.errors import InputError, suggest
from relicheck.scenarios.reading.open_psa.elements import Element
from relicheck.scenarios.reading.open_psa.model import Definition, Model, in_order, listed
from relicheck.scenarios.reading.open_psa.vocabulary import CONNECTIVES, REFERENCES

_ARGUMENTS = {"not": (1,), "iff": (2,), "imply": (2,)}


class _Gate(NamedTuple):
    """A gate that has no name yet."""

    type: str
    inputs: list[str]
    threshold: int | None = None


# A constant, the name of a gate or a basic event, or a new gate.
_Term = bool | str | _Gate


class Tree:
    """All gates of a model, with its house events set."""

    def __init__(self, model: Model, houses: Mapping[Definition, bool]) -> None:
        self.model = model
        self.gates: dict[str, dict[str, Any]] = {}
        self.constants = {one: _state_of(one) for one in model.of_kind("house-event")} | {**houses}
        # The gates in which an argument counts more than once.
        self.repeating: list[str] = []
        self._targets: dict[Element, Definition] = {}
        self._negations: dict[str, str] = {}
        self._owner, self._parts = "", 0
        self._uses = {gate: self._gates_in(gate) for gate in model.of_kind("gate")}
        for gate in in_order(self._uses):
            self._define(gate)

    def only_top(self, origin: str) -> Definition:
        """Nothing marks the top event: it is the gate that no other uses."""
        used = {gate for gates in self._uses.values() for gate in gates}
        tops = [gate for gate in self._uses if gate not in used]
        if not tops:
            raise InputError(
                f"{origin}: there is no <define-gate>, and so no top event. If this file holds "
                "only data, read the fault tree's file with --set include=THIS_FILE"
            )
        if len(tops) > 1:
            raise InputError(
                f"{origin}: there are {len(tops)} top events, {listed([top.name for top in tops])}"
                f": choose one, as in --set top={tops[0].name}"
            )
        return tops[0]

    def under(self, top: str) -> list[str]:
        """The names of the top and of all gates and basic events below it, depth first."""
        reached: dict[str, None] = {}
        pending = [top]
        while pending:
            if (name := pending.pop()) not in reached:
                reached[name] = None
                pending += self.gates[name]["inputs"][::-1] if name in self.gates else ()
        return list(reached)

    def _gates_in(self, gate: Definition) -> list[Definition]:
        used = []
        for element in gate.element.walk():
            if element.tag in REFERENCES:
                target = self._targets[element] = self.model.events.find(element, gate.scope)
                if target.kind == "gate":
                    used.append(target)
        return used

    def _define(self, gate: Definition) -> None:
        self._owner, self._parts = gate.name, 0
        term = self._term(gate.element.arguments(1)[0])
        if isinstance(term, bool):
            self.constants[gate] = term
            return
        self._add(gate.name, _Gate("or", [term]) if isinstance(term, str) else term)
        if label := gate.element.label():
            self.gates[gate.name]["label"] = label

    def _term(self, formula: Element) -> _Term:
        if target := self._targets.get(formula):
            return self.constants.get(target, target.name)
        if formula.tag == "constant":
            return formula.truth()
        if formula.tag not in CONNECTIVES:
            raise formula.error(f"is no Boolean formula: {suggest(formula.tag, CONNECTIVES)}")
        terms = [self._term(one) for one in formula.arguments(*_ARGUMENTS.get(formula.tag, ()))]
        return self._connected(formula, terms)

    def _connected(self, formula: Element, terms: list[_Term]) -> _Term:
        match formula.tag:
            case "and":
                return self._all(terms)
            case "or":
                return self._any(terms)
            case "not" | "nor":
                return self._not(terms[0] if len(terms) == 1 else self._any(terms))
            case "nand":
                return self._not(self._all(terms))
            case "xor":
                return self._odd(terms)
            case "iff":
                return self._not(self._odd(terms))
            case "imply":
                return self._any([self._not(terms[0]), terms[1]])
        if (least := formula.whole_number("min")) > len(terms):
            raise formula.error(f"has min={least}, but only {len(terms)} arguments")
        if formula.tag == "atleast":
            return self._at_least(least, terms)
        if (most := formula.whole_number("max")) < least:
            raise formula.error(f"has max={most}, which must not be below min={least}")
        terms = [term if isinstance(term, bool) else self._named(term) for term in terms]
        return self._all([self._at_least(least, terms), self._not(self._at_least(most + 1, terms))])

    def _all(self, terms: list[_Term]) -> _Term:
        if False in terms:
            return False
        return _Gate("and", [*dict.fromkeys(names)]) if (names := self._inputs(terms)) else True

    def _any(self, terms: list[_Term]) -> _Term:
        if True in terms:
            return True
        return _Gate("or", [*dict.fromkeys(names)]) if (names := self._inputs(terms)) else False

    def _not(self, term: _Term) -> _Term:
        return not term if isinstance(term, bool) else _Gate("not", [self._named(term)])

    def _odd(self, terms: list[_Term]) -> _Term:
        names = self._distinct(self._inputs(terms))
        term: _Term = _Gate("xor", names) if len(names) > 1 else self._any([*names])
        return self._not(term) if terms.count(True) % 2 else term

    def _at_least(self, count: int, terms: list[_Term]) -> _Term:
        count -= terms.count(True)
        names = self._inputs(terms)
        if not 0 < count <= len(names):
            return count <= 0
        return _Gate("atleast", self._distinct(names), count)

    def _inputs(self, terms: Sequence[_Term]) -> list[str]:
        return [self._named(term) for term in terms if not isinstance(term, bool)]

    def _distinct(self, names: list[str]) -> list[str]:
        """Where inputs are counted, one that is repeated goes through a gate of its own."""
        repeats = [name for name, times in Counter(names).items() for _ in range(times - 1)]
        if repeats:
            self.repeating.append(self._owner)
        return [*dict.fromkeys(names), *(self._named(_Gate("or", [name])) for name in repeats)]

    def _named(self, term: str | _Gate) -> str:
        if isinstance(term, str):
            return term
        if term.type != "not":
            self._parts += 1
            return self._add(self.model.new_name(f"{self._owner} part {self._parts}"), term)
        if (negated := term.inputs[0]) not in self._negations:
            self._negations[negated] = self._add(self.model.new_name(f"not {negated}"), term)
        return self._negations[negated]

    def _add(self, name: str, gate: _Gate) -> str:
        count = {"count": gate.threshold} if gate.threshold else {}
        self.gates[name] = {"name": name, "type": gate.type, "inputs": gate.inputs, **count}
        return name


def _state_of(house: Definition) -> bool:
    """A house event without a value is false."""
    for constant in house.element.arguments(0, 1):
        if constant.tag not in ("constant", "bool"):
            raise constant.error('cannot set a house event: write <constant value="true"/>')
        return constant.truth()
    return False
