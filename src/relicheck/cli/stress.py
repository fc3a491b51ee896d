"""The command that stress-tests a model's assumptions and inputs."""

from typing import Annotated, Any

import typer

import relicheck
from relicheck.cli.options import (
    MEASURES,
    METHOD,
    SAMPLING,
    SET,
    ScenarioArgument,
    given,
    load,
    option,
    taking,
)
from relicheck.cli.outputs import OUTPUT, deliver, prepare
from relicheck.cli.session import about
from relicheck.scenarios.errors import InputError, quote

_PARTS = "Only this part: assumptions, laws, regret, inputs or uncertain. Repeatable."
SCOPE = {
    "only": option(list[str], "--only", "PART", _PARTS),
    "require": option(
        list[str], "--require", "RULE", "The chance that, say, 'mttf>=5e4' holds. Repeatable."
    ),
    "draws": option(int, "--draws", "N", "Draws of the uncertain inputs (default 128)."),
}
ENGINE = {"engine": option(str, "--engine", "NAME", "compiled (default) or simpy.")}


@taking(SCOPE, SET, METHOD, MEASURES, SAMPLING, ENGINE, OUTPUT)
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
    prepare(options)
    sweeps = {
        key.strip(): values for key, _, values in (text.rpartition("=") for text in vary or ())
    }
    if "" in sweeps or len(sweeps) < len(vary or ()):
        raise InputError(f"--vary {quote(vary)} must be KEY=LOW:HIGH:STEPS, once for each key")
    arguments = given(options, SCOPE, METHOD, MEASURES, SAMPLING)
    with about(scenario):
        result = relicheck.stress(load(scenario, options), vary=sweeps, **arguments)
    deliver(result, options)
