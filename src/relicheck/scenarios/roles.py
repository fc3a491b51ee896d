"""What a scenario's fields mean, as their annotations declare it.

A value cannot tell: 0.5 and 0.5 may be two speeds or a probability distribution, and a table with
a key `dist` may be a distribution or a list of resources. A number with no role is a plain amount,
such as a time, a rate or a cost.
"""

from collections.abc import Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass
from enum import Enum, auto
from functools import cache
from types import UnionType
from typing import Annotated, Union, get_args, get_origin

from pydantic import BaseModel


class Role(Enum):
    """A marker for `Annotated`. Validation and the JSON Schema pass over it."""

    # A whole number.
    COUNT = auto()
    # A probability or a share, from 0 to 1. On a distribution it describes the values drawn.
    FRACTION = auto()
    # A table of probabilities that sum to 1.
    PROBABILITIES = auto()
    # A probability distribution, such as that of a life or a repair time.
    DISTRIBUTION = auto()


@dataclass(frozen=True)
class Declaration:
    """The roles of one place in a scenario's data, and the declarations of the places in it."""

    roles: frozenset[Role]
    # By a field's name, or by the number from 1 of a place in a list of fixed length.
    fields: Mapping[str, "Declaration"]
    # For all entries of a list, or of a table whose keys are the user's own names.
    entries: "Declaration | None"
    # The classes of the tables that may stand here.
    tables: tuple[type[BaseModel], ...] = ()

    def __contains__(self, role: Role) -> bool:
        return role in self.roles

    def at(self, *key: str) -> "Declaration":
        """Follow the parts of a dotted key. A place that does not exist has no roles."""
        found = self
        for part in key:
            found = found.fields.get(part) or found.entries or _UNDECLARED
        return found

    def is_distribution(self, value: object) -> bool:
        """Some fields take either a distribution, whose tag is `dist`, or something else."""
        return Role.DISTRIBUTION in self and isinstance(value, Mapping) and "dist" in value


_UNDECLARED = Declaration(frozenset(), {}, None)


@cache
def declared(table: type[BaseModel]) -> Declaration:
    """What a class declares, as in `Role.COUNT in declared(Redundancy).at("element", "*", ...)`."""
    return _merged([table])


def _merged(annotations: Sequence[object]) -> Declaration:
    """The members of a union are taken together, since raw data may be any of them."""
    roles: set[Role] = set()
    fields: dict[str, list[object]] = {}
    entries: list[object] = []
    tables: list[type[BaseModel]] = []
    for one in _unwrapped(annotations):
        origin, arguments = get_origin(one), get_args(one)
        if isinstance(one, Role):
            roles.add(one)
        elif origin is dict:
            entries.append(arguments[1])
        elif origin is tuple and arguments[-1] is Ellipsis:
            entries.append(arguments[0])
        elif origin is tuple:
            for number, argument in enumerate(arguments, start=1):
                fields.setdefault(str(number), []).append(argument)
        elif isinstance(one, type) and issubclass(one, BaseModel):
            tables.append(one)
            for name, field in one.model_fields.items():
                fields.setdefault(name, []).extend([field.annotation, *field.metadata])
    inside = {name: _merged(own) for name, own in fields.items()}
    each = _merged(entries) if entries else None
    return Declaration(frozenset(roles), inside, each, tuple(dict.fromkeys(tables)))


def _unwrapped(annotations: Iterable[object]) -> Iterator[object]:
    """Each type and each marker, out of all unions and `Annotated`."""
    for one in annotations:
        if get_origin(one) in (Annotated, Union, UnionType):
            yield from _unwrapped(get_args(one))
        else:
            yield one
