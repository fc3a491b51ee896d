"""From a file or a bundled example's name to a validated scenario."""

import os
import tomllib
from collections.abc import Mapping
from importlib import resources
from pathlib import Path
from typing import Any, NamedTuple

from relicheck.scenarios import limits
from relicheck.scenarios.base import Scenario, real_world
from relicheck.scenarios.command_context import remark
from relicheck.scenarios.contract import Definition
from relicheck.scenarios.errors import InputError, quote, suggest
from relicheck.scenarios.models import MODELS, definition_named
from relicheck.scenarios.reading import documents, references
from relicheck.scenarios.spec import parse
from relicheck.scenarios.words import folded

OPEN_PSA_SUFFIXES = (".xml", ".opsa")


class Loaded(NamedTuple):
    scenario: Scenario
    origin: str = "scenario"
    # Those of the study, if the source was a saved result.
    settings: Mapping[str, Any] = {}


def examples() -> dict[str, str]:
    """The text of each bundled scenario, by name."""
    files = (resources.files("relicheck.scenarios") / "examples").iterdir()
    return {
        file.name.removesuffix(".toml"): file.read_text(encoding="utf-8")
        for file in sorted(files, key=lambda file: file.name)
        if file.name.endswith(".toml")
    }


def load(
    source: str | os.PathLike[str] | Mapping[str, Any],
    changes: Mapping[str, Any],
    fit: references.Fitter,
) -> Loaded:
    if isinstance(source, Mapping):
        origin, folder, data = "scenario", Path(), source
    else:
        origin = os.fspath(source)
        folder = Path(origin).parent
        data, changes = _read(origin, changes)
    settings = {}
    if documents.is_result(data):
        data, settings = _scenario_in(data, origin), data["settings"]
    limits.check_shape(data, origin)
    limits.check_shape(changes, f"{origin}: --set")
    model = _definition(changes.get("model", data.get("model")), origin)
    data = references.with_tables(_copied(data), changes, model, folder, origin)
    limits.check_shape(data, origin)
    scenario = build(references.with_fits(_copied(data), folder, origin, fit), origin)
    return Loaded(scenario, origin, settings)


def build(data: Mapping[str, Any], origin: str) -> Scenario:
    scenario = parse(_definition(data.get("model"), origin).scenario, data, origin)
    try:
        real_world(scenario)
    except InputError as error:
        raise InputError(f"{origin}: {error}") from None
    return scenario


def _definition(model: object, origin: str) -> Definition[Scenario]:
    if not isinstance(model, str) or folded(model) not in MODELS:
        state = "is missing" if model is None else f"is {quote(model)}, which is not known"
        raise InputError(f"{origin}: model {state}: {suggest(model, MODELS)}")
    return definition_named(folded(model))


def _read(origin: str, changes: Mapping[str, Any]) -> tuple[dict[str, Any], Mapping[str, Any]]:
    """The raw data, and the changes that are still to be made to it."""
    if not os.path.isfile(origin) and origin in examples():  # noqa: PTH113 (it never raises)
        return tomllib.loads(examples()[origin]), changes
    if not os.path.exists(origin):  # noqa: PTH110
        beside = [origin + suffix for suffix in (".toml", ".json", ".xml")]
        hint = suggest(Path(origin).stem, [*filter(os.path.isfile, beside)] or examples())
        raise InputError(f"{origin}: no such file, and no such bundled example: {hint}")
    if Path(origin).suffix.lower() in OPEN_PSA_SUFFIXES:
        from relicheck.scenarios.reading import open_psa

        return open_psa.read(Path(origin), origin, changes)
    return documents.read(Path(origin), origin), changes


def _scenario_in(result: Mapping[str, Any], origin: str) -> dict[str, Any]:
    """A saved result holds its own scenario. That of an optimization gets the decision found."""
    data = result.get("scenario")
    if not isinstance(data, dict) or not isinstance(result.get("settings"), dict):
        holds = "several scenarios" if "results" in result else "no scenario"
        raise InputError(
            f"{origin}: this result has {holds} in it, so it cannot be run again: "
            "`relicheck show` reopens it"
        )
    if not result.get("optimized"):
        return data
    limits.check_shape(data, origin)
    try:
        decided = build(data, origin).with_decision(result["decision"])
    except (LookupError, TypeError, AttributeError):
        raise InputError(f"{origin}: decision does not fit the scenario: optimize again") from None
    remark(f"{origin}: took its scenario with the decision that it found.")
    return decided.to_dict()


def _copied(data: Any) -> Any:
    """Tables and lists that are safe to change, even where the caller used one object twice."""
    if isinstance(data, str | float):  # most parts are, and that is quick to tell
        return data
    if isinstance(data, Mapping):
        return {key: _copied(value) for key, value in data.items()}
    return [_copied(entry) for entry in data] if isinstance(data, list | tuple) else data
