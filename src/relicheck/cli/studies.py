"""The commands that verify, solve, simulate, optimize and stress a scenario."""

from collections.abc import Callable, Mapping
from pathlib import Path
from typing import Annotated, Any, TypeVar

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
    option,
    with_options,
)
from relicheck.cli.outputs import (
    JUNIT,
    OUTPUT,
    check_files,
    check_outputs,
    write_outputs,
    write_verdicts,
)
from relicheck.cli.runtime import STATUS, print_error, working_on
from relicheck.present.spreadsheets import frame_as_csv
from relicheck.scenarios.errors import InputError, quote

ResultT = TypeVar("ResultT")
_PARTS = "Only this part: assumptions, laws, regret, inputs or uncertain. Repeatable."
SCOPE = {
    "only": option(list[str], "--only", "PART", _PARTS),
    "require": option(
        list[str], "--require", "RULE", "The chance that, say, 'mttf>=5e4' holds. Repeatable."
    ),
    "draws": option(int, "--draws", "N", "Draws of the uncertain inputs (default 128)."),
}
REPLAY = {
    "replay": option(
        bool, "--replay/--no-replay", None, "Match SimPy and the compiled engine event by event."
    )
}
ENGINE = {"engine": option(str, "--engine", "NAME", "compiled (default) or simpy.")}


@with_options(SET, METHOD, MEASURES, SAMPLING, REPLAY, OUTPUT, JUNIT)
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
    check_outputs(options)
    if options["checkpoint"] and len(scenarios) > 1:
        raise InputError("--checkpoint holds one scenario's progress: verify them one at a time")
    claims = _claims(claim or []) or None
    outcomes: dict[str, relicheck.Result | InputError] = {}
    for source in dict.fromkeys(scenarios):
        try:
            outcomes[source] = _run(relicheck.verify, source, options, claims=claims)
        except InputError as error:
            print_error(error)
            outcomes[source] = error
    batch = relicheck.BatchResult(outcomes)
    is_several = bool(batch.results) and len(outcomes) > 1
    return write_verdicts(batch if is_several else batch.results.get(scenarios[0]), batch, options)


@with_options(SET, METHOD, MEASURES, OUTPUT)
def solve(scenario: ScenarioArgument, **options: Any) -> None:
    """Work out the measures by mathematics alone."""
    check_outputs(options)
    write_outputs(_run(relicheck.solve, scenario, options), options)


@with_options(SET, MEASURES, SAMPLING, OUTPUT)
def simulate(
    scenario: ScenarioArgument,
    trace: Annotated[
        Path | None, typer.Option(metavar="FILE", help="Write one SimPy history as CSV.")
    ] = None,
    **options: Any,
) -> None:
    """Estimate the measures by simulation alone."""
    check_outputs(options)
    check_files(trace)
    with working_on(scenario):
        loaded = load(scenario, options)
        result = relicheck.estimate(loaded, **given(options, MEASURES, SAMPLING))
    seed = result.settings["seed"]
    write_outputs(
        result, options, {trace: lambda: frame_as_csv(relicheck.trace(loaded, seed=seed))}
    )


@with_options(SET, METHOD, MEASURES, SAMPLING, REPLAY, OUTPUT)
def optimize(
    scenario: ScenarioArgument,
    verify: Annotated[bool, typer.Option("--verify", help="Simulate the choice as well.")] = False,
    **options: Any,
) -> int:
    """Find the best design, period or policy."""
    check_outputs(options)
    result = _run(relicheck.optimize, scenario, options, verify=verify)
    write_outputs(result, options)
    return STATUS[result.verdict]


@with_options(SCOPE, SET, METHOD, MEASURES, SAMPLING, ENGINE, OUTPUT)
def stress(
    scenario: ScenarioArgument,
    vary: Annotated[
        list[str] | None,
        typer.Option(
            metavar="KEY=LOW:HIGH:STEPS",
            help="Sweep this key, in place of the audit. Once or twice.",
        ),
    ] = None,
    **options: Any,
) -> None:
    """Find which assumptions and inputs the answer depends on."""
    check_outputs(options)
    parts = (text.rpartition("=") for text in vary or ())
    sweeps = {key.strip(): values for key, _, values in parts}
    if "" in sweeps or len(sweeps) < len(vary or ()):
        raise InputError(f"--vary {quote(vary)} must be KEY=LOW:HIGH:STEPS, once for each key")
    write_outputs(_run(relicheck.stress, scenario, options, vary=sweeps), options)


def _run(
    study: Callable[..., ResultT], scenario: str, options: Mapping[str, Any], **more: object
) -> ResultT:
    """Call a public function on the scenario, with the options that the user gave."""
    arguments = given(options, SCOPE, METHOD, MEASURES, SAMPLING, REPLAY)
    with working_on(scenario):
        return study(load(scenario, options), **arguments, **more)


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
