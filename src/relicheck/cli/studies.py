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
from relicheck.cli.outputs import JUNIT, OUTPUT, check_files, deliver, prepare
from relicheck.cli.session import BAD_INPUT, STATUS, about, complain
from relicheck.scenarios.errors import InputError, quote

if TYPE_CHECKING:
    from relicheck.results.batch import BatchResult
    from relicheck.results.result import Result


@taking(SET, METHOD, MEASURES, SAMPLING, OUTPUT, JUNIT)
def verify(
    scenarios: ScenarioArguments,
    claim: Annotated[
        list[str] | None,
        typer.Option(metavar="NAME=VALUE", help="Judge this number, not the solver's. Repeatable."),
    ] = None,
    **options: Any,
) -> int:
    """Judge the analytic values against simulation.

    Exits with 0 for agree, 1 for disagree, 2 for bad input and 3 for inconclusive.
    """
    from relicheck.present.files import write_atomically
    from relicheck.present.measures.junit import as_junit
    from relicheck.results.batch import BatchResult

    prepare(options)
    if options["checkpoint"] and len(scenarios) > 1:
        raise InputError("--checkpoint holds one scenario's progress: verify them one at a time")
    arguments = given(options, METHOD, MEASURES, SAMPLING)
    arguments["claims"] = _claims(claim or []) or None
    outcomes: dict[str, Result | InputError] = {}
    for source in dict.fromkeys(scenarios):
        try:
            with about(source):
                outcomes[source] = relicheck.verify(load(source, options), **arguments)
        except InputError as error:
            complain(error)
            outcomes[source] = error
    batch, junit = BatchResult(outcomes), options["junit"]
    if batch.results:
        result = batch if len(outcomes) > 1 else batch.results[scenarios[0]]
        deliver(result, options, {junit: lambda: as_junit(outcomes)})
    elif junit:
        write_atomically(junit, as_junit(outcomes))
    return status_of(batch)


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
    from relicheck.present.spreadsheets import frame_as_csv

    prepare(options)
    check_files(trace)
    with about(scenario):
        loaded = load(scenario, options)
        result = relicheck.estimate(loaded, **given(options, MEASURES, SAMPLING))
    seed = result.settings["seed"]
    deliver(result, options, {trace: lambda: frame_as_csv(relicheck.trace(loaded, seed=seed))})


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


def status_of(batch: "BatchResult") -> int:
    return STATUS[batch.verdict] if len(batch.results) == len(batch.outcomes) else BAD_INPUT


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
