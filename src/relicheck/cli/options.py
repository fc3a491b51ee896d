"""The options that several commands share, declared once.

None stands for an option that was not given, so that the library's defaults are the only ones.
"""

import inspect
from collections.abc import Callable, Mapping
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any, TypeVar

import typer

if TYPE_CHECKING:
    from relicheck.scenarios.reading.files import Loaded

Command = TypeVar("Command", bound=Callable[..., Any])
Group = Mapping[str, object]


def option(kind: Any, flag: str, metavar: str | None, text: str, *more_flags: str) -> object:
    return Annotated[kind | None, typer.Option(flag, *more_flags, metavar=metavar, help=text)]


_SCENARIO = "A TOML, JSON or Open-PSA (.xml) file, or a bundled example's name."
ScenarioArgument = Annotated[str, typer.Argument(metavar="SCENARIO", help=_SCENARIO)]
ScenarioArguments = Annotated[list[str], typer.Argument(metavar="SCENARIO", help=_SCENARIO)]

SET: Group = {
    "set": option(
        list[str], "--set", "KEY=VALUE", "Change a value, as in 'unit.*.life.shape=2'. Repeatable."
    )
}
METHOD: Group = {
    "method": option(str, "--method", "NAME", "precise (default), or published: the paper's own.")
}
MEASURES: Group = {
    "measures": option(list[str], "--measure", "NAME", "Only this measure. Repeatable.")
}
SAMPLING: Group = {
    "tolerance": option(str, "--tolerance", "SHARE", "Relative tolerance (default 0.01)."),
    "absolute_tolerance": option(
        float, "--absolute-tolerance", "NUMBER", "The least tolerance, for values near 0."
    ),
    "confidence": option(str, "--confidence", "SHARE", "Of the whole report (default 0.99)."),
    "seed": option(int, "--seed", "N", "Where all random numbers come from (default 0)."),
    "runs": option(float, "--runs", "N", "A fixed number of runs, not as many as it takes."),
    "max_events": option(
        float, "--max-events", "N", "The budget of work (default: about two minutes' worth)."
    ),
    "engine": option(str, "--engine", "NAME", "simpy, compiled or both (default)."),
    "estimator": option(
        str, "--estimator", "NAME", "plain, rare (for rare events) or auto (default)."
    ),
    "workers": option(int, "--workers", "N", "Cores to use (default 1). The digits stay the same."),
    "scheduler": option(str, "--scheduler", "ADDRESS", "Run on this Dask scheduler's workers."),
    "checkpoint": option(Path, "--checkpoint", "FILE", "Save progress here, and resume from it."),
}


def with_options(*groups: Group) -> Callable[[Command], Command]:
    """Give a command these groups of options, which it receives in its `**options`."""

    def extend(command: Command) -> Command:
        own = [*inspect.signature(command).parameters.values()][:-1]
        shared = {name: kind for group in groups for name, kind in group.items()}
        added = [
            inspect.Parameter(name, inspect.Parameter.KEYWORD_ONLY, default=None, annotation=kind)
            for name, kind in shared.items()
        ]
        command.__signature__ = inspect.Signature(own + added)  # type: ignore[attr-defined]
        command.__annotations__ |= shared
        return command

    return extend


def given(options: Mapping[str, Any], *groups: Group) -> dict[str, Any]:
    """The options of these groups that the user gave, as keyword arguments for the library."""
    names = (name for group in groups for name in group)
    return {name: options[name] for name in names if options.get(name) not in (None, [])}


def load(source: str, options: Mapping[str, Any]) -> "Loaded":
    """The scenario that the argument names, with `--set` applied, and any saved settings."""
    from relicheck import api
    from relicheck.scenarios.overrides import parse_assignments

    return api.read(source, parse_assignments(options["set"] or ()))
