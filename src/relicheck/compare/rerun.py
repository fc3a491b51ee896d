"""The options of a study that is run again from its saved result.

A saved result is also a scenario file. Its claims, seed and other settings are part of what was
asked, so they hold again unless the caller gives others.
"""

from collections.abc import Collection, Mapping
from typing import Any

from relicheck.compare.settings import Settings
from relicheck.scenarios.command_context import remark
from relicheck.scenarios.errors import InputError, quote
from relicheck.scenarios.reading.files import Loaded

# What only a stress study asks. Its parts are chosen together, so any of them replaces all.
STRESS_SCOPE = ("only", "vary", "require", "draws")


def with_saved_options(
    source: Loaded, given: Mapping[str, Any], accepted: Collection[str]
) -> dict[str, Any]:
    """The options that were given, and of the `accepted` ones those that were saved."""
    given = {key: value for key, value in given.items() if value is not None}
    saved = _chosen(source.settings)
    if "only" in saved and "only" not in accepted:
        saved.pop("engine", None)  # a stress study has only one, and a verdict wants both
    if given.keys() & STRESS_SCOPE:
        saved = {key: value for key, value in saved.items() if key not in STRESS_SCOPE}
    if given.get("claims"):
        saved.pop("measures", None)
    if "claims" in saved.keys() & accepted and "claims" not in given and given.get("measures"):
        saved["claims"] = _claims_on(given.pop("measures"), saved["claims"], source.origin)
    left = {key: value for key, value in saved.items() if key not in given and value != []}
    taken = {key: value for key, value in left.items() if key in accepted}
    if taken:
        remark(f"{source.origin}: took its saved {_listed(taken)}. Options override them.")
    if unused := {key: value for key, value in left.items() if key not in taken}:
        remark(f"{source.origin}: this study has no use for its saved {_listed(unused)}.")
    return taken | given


def _chosen(settings: Mapping[str, Any]) -> dict[str, Any]:
    """The saved settings that are not the defaults."""
    usual = Settings().to_dict()
    chosen = {key: one for key, one in settings.items() if one not in (usual.get(key), [], {})}
    if "only" in settings:
        chosen["only"] = settings["only"]
        if "uncertain" not in settings["only"]:
            chosen.pop("draws", None)
    return chosen


def _claims_on(measures: object, saved: object, origin: str) -> dict[str, float]:
    """Naming measures picks among the saved claims, so none gives way to the solver's value."""
    claims = Settings.of(claims=saved).claims or {}
    names = Settings.of(measures=measures).measures or ()
    if missing := [name for name in names if name not in claims]:
        raise InputError(
            f"{origin}: it judged claims, and has none on {quote(missing[0])}: give one with "
            "--claim, or verify the scenario's own file to judge the solver's value"
        )
    return {name: claims[name] for name in names}


def _listed(options: Mapping[str, Any]) -> str:
    return ", ".join(f"{key} = {quote(value)}" for key, value in options.items())
