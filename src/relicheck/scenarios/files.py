"""From a file or a bundled example's name to a validated scenario."""

import json
import os
import tomllib
from collections.abc import Mapping
from importlib import resources
from pathlib import Path
from typing import Any

from relicheck.scenarios.base import Scenario
from relicheck.scenarios.errors import InputError, quote, suggest
from relicheck.scenarios.models import MODULES, module_for
from relicheck.scenarios.overrides import override


def examples() -> dict[str, str]:
    """The text of each bundled scenario, by name."""
    files = (resources.files(__package__) / "examples").iterdir()
    return {
        file.name.removesuffix(".toml"): file.read_text(encoding="utf-8")
        for file in sorted(files, key=lambda file: file.name)
        if file.name.endswith(".toml")
    }


def load(
    source: str | os.PathLike[str] | Mapping[str, Any], changes: Mapping[str, Any]
) -> Scenario:
    origin = "scenario" if isinstance(source, Mapping) else os.fspath(source)
    data = source if isinstance(source, Mapping) else _read(origin)
    return build(override(data, changes, f"{origin}: --set"), origin)


def build(data: Mapping[str, Any], origin: str) -> Scenario:
    model = data.get("model")
    if not isinstance(model, str) or model not in MODULES:
        state = "is missing" if model is None else f"is {quote(model)}, which is not known"
        raise InputError(f"{origin}: model {state}: {suggest(model, MODULES)}")
    scenario: Scenario = module_for(model, "scenarios").SCENARIO._parse(data, origin)
    try:
        scenario._real_world()
    except InputError as error:
        raise InputError(f"{origin}: {error}") from None
    return scenario


def _read(origin: str) -> dict[str, Any]:
    path = Path(origin)
    if not path.is_file() and origin in examples():
        return tomllib.loads(examples()[origin])
    try:
        text = path.read_text(encoding="utf-8-sig")
        data = json.loads(text) if text.lstrip().startswith("{") else tomllib.loads(text)
    except FileNotFoundError:
        hint = suggest(path.stem, examples())
        raise InputError(f"{origin}: no such file, and no such bundled example: {hint}") from None
    except OSError as error:
        raise InputError(f"{origin}: cannot be read: {error.strerror}") from None
    except ValueError as error:
        raise InputError(f"{origin}: {error}") from None
    # A saved result holds its own scenario, so that it can be run again from itself.
    saved = data.get("scenario")
    return saved if isinstance(saved, dict) and "settings" in data else dict(data)
