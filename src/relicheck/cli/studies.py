"""The commands that solve, simulate, optimize and verify a scenario."""

from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

import typer

import relicheck
from relicheck.cli.options import (
    MEASURES,
    METHOD,
    SAMPLING,
    SET,
    ScenarioArgument,
    ScenarioArguments,
    given,
    load,
    taking,
)
from relicheck.cli.outputs import OUTPUT, check_files, deliver, prepare
from relicheck.cli.session import BAD_INPUT, STATUS, about, complain
from relicheck.scenarios.errors import InputError, quote

if TYPE_CHECKING:
    from relicheck.present.result import Result


@taking(SET, METHOD, MEASURES, SAMPLING, OUTPUT)
def verify(
    scenarios: ScenarioArguments,
    claim: Annotated[
        list[str] | None,
        typer.Option(metavar="NAME=VALUE", help="Judge this number, not the solver's. Repeatable."),
    ] = None,
    junit: Annotated[
        Path | None, typer.Option(metavar="FILE", help="Write the verdicts as JUnit XML.")
    ] = None,
    **options: Any,
) -> int:
    """Judge the analytic values against simulation.

    Exits with 0 for agree, 1 for disagree, 2 for bad input and 3 for inconclusive.
    """
    from relicheck.present.files import write_atomically
    from relicheck.present.junit import as_junit
    from relicheck.present.several import Several

    prepare(options)
    check_files(junit)
    if options["checkpoint"] and len(scenarios) > 1:
        raise InputError("--checkpoint holds one scenario's progress: verify them one at a time")
    arguments = given(options, METHOD, MEASURES, SAMPLING)
    arguments["claims"] = _claims(claim or [])
    outcomes: dict[str, Result | InputError] = {}
    for source in dict.fromkeys(scenarios):
        try:
            with about(source):
                outcomes[source] = relicheck.verify(load(source, options), **arguments)
        except InputError as error:
            complain(error)
            outcomes[source] = error
    several = Several(outcomes)
    if several.results:
        deliver(several if len(outcomes) > 1 else several.results[scenarios[0]], options)
    if junit:
        write_atomically(junit, as_junit(outcomes))
    return STATUS[several.verdict] if len(several.results) == len(outcomes) else BAD_INPUT


@taking(SET, METHOD, MEASURES, OUTPUT)
def solve(scenario: ScenarioArgument, **options: Any) -> None:
    """Work out the measures by mathematics alone."""
    prepare(options)
    with about(scenario):
        result = relicheck.solve(load(scenario, options), **given(options, METHOD, MEASURES))
    deliver(result, options)


@taking(SET, MEASURES, SAMPLING, OUTPUT)
def simulate(
    scenario: ScenarioArgument,
    trace: Annotated[
        Path | None, typer.Option(metavar="FILE", help="Write one SimPy history as CSV.")
    ] = None,
    **options: Any,
) -> None:
    """Estimate the measures by simulation alone."""
    from relicheck.present.files import write_atomically
    from relicheck.present.spreadsheets import frame_as_csv

    prepare(options)
    check_files(trace)
    with about(scenario):
        loaded = load(scenario, options)
        result = relicheck.estimate(loaded, **given(options, MEASURES, SAMPLING))
    deliver(result, options)
    if trace:
        history = relicheck.trace(loaded, seed=result.settings["seed"])
        write_atomically(trace, frame_as_csv(history))


@taking(SET, METHOD, MEASURES, SAMPLING, OUTPUT)
def optimize(
    scenario: ScenarioArgument,
    verify: Annotated[bool, typer.Option("--verify", help="Simulate the choice as well.")] = False,
    **options: Any,
) -> int:
    """Find the best design, period or policy."""
    prepare(options)
    arguments = given(options, METHOD, MEASURES, SAMPLING)
    with about(scenario):
        result = relicheck.optimize(load(scenario, options), verify=verify, **arguments)
    deliver(result, options)
    return STATUS[result.verdict]


def _claims(texts: list[str]) -> dict[str, float]:
    claims: dict[str, float] = {}
    for text in texts:
        name, _, value = (part.strip() for part in text.rpartition("="))
        if name in claims:
            raise InputError(f"--claim names {quote(name)} twice: judge one value at a time")
        try:
            claims[name] = float(value if name else "")
        except ValueError:
            rule = "must be NAME=NUMBER with a decimal point, as in unreliability=0.1"
            raise InputError(f"--claim {quote(text)} {rule}") from None
    return claims
