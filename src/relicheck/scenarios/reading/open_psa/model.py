"""The definitions of an Open-PSA model, and what a name refers to from each place in it.

A public name holds everywhere. A private one holds in its container, where it hides a public one,
and from outside it is reached by a dotted path. Gates, basic events and house events share one set
of names, and parameters have another.
"""

import graphlib
from collections.abc import Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass

from relicheck.scenarios.errors import InputError, quote, some_of, suggest
from relicheck.scenarios.reading.open_psa.elements import Element
from relicheck.scenarios.reading.open_psa.vocabulary import EVENTS

_KINDS = {f"define-{kind}": kind for kind in (*EVENTS, "parameter")}
MAX_NAME_LENGTH = 255
MAX_NAMES_SHOWN = 15


@dataclass(slots=True, eq=False)
class Definition:
    kind: str
    # What the scenario calls it: its own name if that is public, and otherwise its whole path.
    name: str
    # The path of its container, with a dot after each part.
    scope: str
    element: Element
    # The common-cause group that defines this basic event, if one does.
    group: "Definition | None" = None


class Names:
    """One set of names."""

    def __init__(self, noun: str) -> None:
        self.noun = noun
        self.defined: dict[str, Definition] = {}
        self._paths: dict[str, Definition] = {}

    def add(self, kind: str, element: Element, scope: str, is_private: bool) -> Definition:
        own = _name_of(element, scope)
        definition = Definition(kind, scope + own if is_private else own, scope, element)
        if first := self.defined.get(definition.name) or self._paths.get(scope + own):
            where = first.element.place.removeprefix(f"{element.origin}: ")
            raise element.error(f"has a name that is already taken ({where}): rename one of them")
        self.defined[definition.name] = self._paths[scope + own] = definition
        return definition

    def candidates(self, name: str, scope: str) -> Iterator[Definition]:
        """What the name may mean: in this container, in the model, and in the containers above."""
        for found in (self._paths.get(scope + name), self.defined.get(name), self._paths.get(name)):
            if found:
                yield found
        while scope := scope[: scope.rfind(".", 0, -1) + 1]:
            if found := self._paths.get(scope + name):
                yield found

    def find(self, reference: Element, scope: str) -> Definition:
        name, kind = reference.attribute("name"), reference.attributes.get("type", reference.tag)
        other = None
        for other in self.candidates(name, scope):
            if kind in (other.kind, "event"):
                return other
        if other:
            raise reference.error(f"refers to a {other.kind}: write <{other.kind}> here")
        hint = suggest(name, self.defined)
        raise reference.error(
            f"refers to no {self.noun} that is defined ({hint}). If another file defines it, "
            "add --set include=FILE"
        )

    def named(self, kind: str, name: object, key: str) -> Definition:
        """The one that the user means under this key of `--set`."""
        own = {one.name: one for one in self.defined.values() if one.kind == kind}
        exact = [one for one in self.candidates(str(name), "") if one.kind == kind]
        found = exact[:1] or [one for path, one in own.items() if path.endswith(f".{name}")]
        if len(found) != 1:
            hint = suggest(name, [one.name for one in found] or own)
            raise InputError(f"--set {key}: {quote(name)} names no one {kind}: {hint}")
        return found[0]


class Model:
    def __init__(self, roots: Sequence[Element]) -> None:
        self.events, self.parameters = Names("event"), Names("parameter")
        self.groups = Names("common-cause group")
        self.trees: dict[str, Element] = {}
        self._members: list[tuple[Element, Definition, bool]] = []
        self._made: set[str] = set()
        for root in roots:
            self._collect(root, "", is_private=False)
        for member in self._members:
            self._add_member(*member)

    def of_kind(self, kind: str) -> list[Definition]:
        return [one for one in self.events.defined.values() if one.kind == kind]

    def new_name(self, wish: str) -> str:
        """A name for a gate or an event that the file does not name."""
        name, number = wish, 1
        while name in self._made or name in self.events.defined:
            name = f"{wish} ({(number := number + 1)})"
        self._made.add(name)
        return name

    def _collect(self, container: Element, scope: str, is_private: bool) -> None:
        for element in container.content():
            private = _is_private(element, is_private)
            if kind := _KINDS.get(element.tag):
                names = self.parameters if kind == "parameter" else self.events
                names.add(kind, element, scope, private)
            elif element.tag in ("define-fault-tree", "define-component"):
                inner = f"{scope}{_name_of(element, scope)}."
                self.trees.setdefault(inner, element)
                self._collect(element, inner, private)
            elif element.tag == "model-data":
                self._collect(element, scope, private)
            elif element.tag == "define-CCF-group":
                group = self.groups.add("group", element, scope, private)
                members = only_child(element, "members").arguments()
                self._members += [(member, group, private) for member in members]
            else:
                raise element.error(f"cannot stand in <{container.tag}>, which holds definitions")

    def _add_member(self, member: Element, group: Definition, is_private: bool) -> None:
        """A group defines its members. Some programs also declare them, without a probability."""
        if member.tag not in ("basic-event", "event"):
            raise member.error("cannot be a member: a common-cause group holds basic events")
        own = member.attribute("name")
        event = self.events.defined.get(group.scope + own if is_private else own)
        if event is None or event.kind != "basic-event":
            event = self.events.add("basic-event", member, group.scope, is_private)
        elif event.group:
            raise member.error(f"is already in the group {quote(event.group.name)}: keep one")
        elif event.element.content():
            clash = f"has a probability of its own, and one from the group {quote(group.name)}"
            raise event.element.error(f"{clash}: remove its own")
        event.group = group


def only_child(element: Element, tag: str) -> Element:
    found = [child for child in element.children if child.tag == tag]
    if len(found) != 1:
        raise element.error(f"must hold one <{tag}>, but holds {len(found)}")
    return found[0]


def in_order(uses: Mapping[Definition, Iterable[Definition]]) -> list[Definition]:
    """The definitions, each after those that it uses."""
    try:
        return list(graphlib.TopologicalSorter(uses).static_order())
    except graphlib.CycleError as error:
        cycle: list[Definition] = error.args[1][::-1]
        path = listed([one.name for one in cycle], " -> ")
        raise cycle[0].element.error(f"depends on itself, by {path}: break the cycle") from None


def listed(names: Sequence[str], separator: str = ", ") -> str:
    return some_of([*map(quote, names)], MAX_NAMES_SHOWN, separator)


def _name_of(element: Element, scope: str) -> str:
    """Any name will do that a dotted key can hold."""
    name = element.attribute("name")
    if '"' in name or name == "*" or len(scope + name) > MAX_NAME_LENGTH:
        rule = f"at most {MAX_NAME_LENGTH:,} characters, not * and without double quotes"
        raise element.error(f"needs another name: {rule}")
    return name


def _is_private(element: Element, inherited: bool) -> bool:
    if "role" not in element.attributes:
        return inherited
    if (role := element.attribute("role")) not in ("private", "public"):
        raise element.error(f'has role={quote(role)}, but that must be "private" or "public"')
    return role == "private"
