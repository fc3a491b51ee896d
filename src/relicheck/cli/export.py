"""The command that writes a model for other tools."""

from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

import typer

from relicheck.cli.options import METHOD, SET, ScenarioArgument, given, load, with_options
from relicheck.cli.outputs import check_files, write_utf8
from relicheck.cli.runtime import working_on
from relicheck.scenarios.errors import InputError, quote, suggest

if TYPE_CHECKING:
    from relicheck.analytic.contract import Method
    from relicheck.scenarios.base import Scenario

FORMATS = ("prism", "drn", "fault-tree", "state-graph", "block-diagram", "open-psa")
SUFFIXES = {".prism": "prism", ".sm": "prism", ".drn": "drn", ".xml": "open-psa"}


@with_options(SET, METHOD)
def export(
    scenario: ScenarioArgument,
    format: Annotated[
        str | None,
        typer.Option(
            metavar="NAME", help="prism, drn, fault-tree, state-graph, block-diagram or open-psa."
        ),
    ] = None,
    output: Annotated[
        Path | None,
        typer.Option("--output", "-o", metavar="FILE", help="Write here, not to standard output."),
    ] = None,
    **options: Any,
) -> None:
    """Write the Markov chain or the fault tree for other tools.

    The format may be left out if the file's name ends in .prism, .sm, .drn or .xml.
    """
    from relicheck.compare.rerun import with_saved_options
    from relicheck.compare.settings import Settings
    from relicheck.compare.studies import reality_notes
    from relicheck.present.files import write_atomically

    check_files(output)
    with working_on(scenario):
        source = load(scenario, options)
        loaded = source.scenario
        method = Settings.of(**with_saved_options(source, given(options, METHOD), METHOD)).method
        text, notes = document(loaded, method, format, output)
    if output:
        write_atomically(output, text)
    else:
        write_utf8(text)
    for note in (*notes, *reality_notes(loaded)):
        typer.echo(note, err=True)


def document(
    scenario: "Scenario", method: "Method", format: str | None, output: Path | None = None
) -> tuple[str, list[str]]:
    """The text in the format that is named, or that suits `output`, and the notes on it."""
    from relicheck.compare.exports import exporter_for, plant_of
    from relicheck.present.export import graphviz, model_checkers, open_psa

    if (format := _choose(format, output)) == "open-psa":
        plant = plant_of(scenario)
        return open_psa.document(plant), list(open_psa.notes(plant))
    exporter = exporter_for(scenario)
    if format in ("prism", "drn"):
        chain = exporter.chain(scenario, method)
        body = (
            model_checkers.drn(chain.explicit()) if format == "drn" else model_checkers.prism(chain)
        )
        lines = [*model_checkers.heading(scenario, method, chain), *body, ""]
        return "\n".join(lines), list(model_checkers.notes(chain))
    if format == "fault-tree":
        statements = graphviz.fault_tree(exporter.fault_tree(scenario))
    elif format == "block-diagram":
        statements = graphviz.block_diagram(exporter.fault_tree(scenario).structure)
    else:
        statements = graphviz.state_graph(exporter.state_graph(scenario))
    return "\n".join([*graphviz.digraph(scenario.title, statements), ""]), []


def _choose(format: str | None, output: Path | None) -> str:
    if format is None and output:
        format = SUFFIXES.get(output.suffix.lower())
    if format is None:
        reason = f", and the name {quote(output.name)} does not tell it" if output else ""
        raise InputError(f"--format is missing{reason}: choose from {', '.join(FORMATS)}")
    if format not in FORMATS:
        raise InputError(f"--format is {quote(format)}: {suggest(format, FORMATS)}")
    return format
