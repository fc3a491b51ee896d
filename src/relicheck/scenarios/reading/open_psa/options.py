"""The keys of `--set` that say how an Open-PSA file is read, and are no keys of the scenario."""

import os
from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import Any

from relicheck.scenarios import limits
from relicheck.scenarios.errors import InputError, quote
from relicheck.scenarios.overrides import split_key

# A year. The format has no place for the mission time, and this is the one that SCRAM assumes.
DEFAULT_HORIZON = 8760.0
# The attributes of a model under which `export` keeps what the format has no place for.
HORIZON_ATTRIBUTE, TIME_UNIT_ATTRIBUTE = "relicheck-horizon", "relicheck-time-unit"


@dataclass
class Options:
    top: object = None
    include: list[str] = field(default_factory=list)
    houses: dict[str, bool] = field(default_factory=dict)
    # The changes that are left for the scenario.
    changes: dict[str, Any] = field(default_factory=dict)

    @classmethod
    def among(cls, changes: Mapping[str, Any]) -> "Options":
        options = cls()
        for key, value in changes.items():
            match _parts(key):
                case ["top"]:
                    options.top = value
                case ["include"]:
                    options.include = _paths(value)
                case ["house", *path]:
                    if not path or value not in (True, False):
                        rule = "must set one house event, as in house.bypass=true"
                        raise InputError(f"--set {key}={quote(value)} {rule}")
                    options.houses[".".join(path)] = bool(value)
                case _:
                    options.changes[key] = value
        return options

    def horizon(self, default: float) -> float:
        """A horizon that is not valid is refused later, with the rest of the scenario."""
        given = self.changes.get("horizon")
        is_valid = isinstance(given, int | float) and 0 < given <= limits.MAX_MAGNITUDE
        return float(self.changes["horizon"]) if is_valid else default

    @property
    def changes_units(self) -> bool:
        return any(_parts(key)[:1] == ["unit"] for key in self.changes)


def _parts(key: str) -> list[str]:
    try:
        return split_key(key)
    except InputError:  # the key is refused when it is applied
        return []


def _paths(value: object) -> list[str]:
    paths: list[Any] = list(value) if isinstance(value, list | tuple) else [value]
    if not all(isinstance(path, str | os.PathLike) for path in paths):
        rule = 'must be a file, or a list such as ["pumps.xml", "data.xml"]'
        raise InputError(f"--set include is {quote(value)}, but {rule}")
    return [os.fspath(path) for path in paths]
