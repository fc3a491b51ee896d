"""The command that writes a model for other tools."""

from collections.abc import Mapping
from pathlib import Path
from typing import Annotated, Any

import typer

from relicheck.cli.options import METHOD, SET, ScenarioArgument, given, load, taking
from relicheck.cli.outputs import check_files, write_utf8
from relicheck.cli.session import about
from relicheck.scenarios.errors import InputError, quote, suggest


@taking(SET, METHOD)
def export(
    scenario: ScenarioArgument,
    format: Annotated[
        str | None,
        typer.Option(metavar="NAME", help="prism, drn, fault-tree or state-graph."),
    ] = None,
    output: Annotated[
        Path | None,
        typer.Option("--output", "-o", metavar="FILE", help="Write here, not to standard output."),
    ] = None,
    **options: Any,
) -> None:
    """Write the Markov chain or the fault tree for other tools.

    The format may be left out if the file's name ends in .prism, .sm or .drn.
    """
    from relicheck.compare.rerun import with_saved_options
    from relicheck.compare.settings import Settings
    from relicheck.compare.studies import reality_notes
    from relicheck.present.files import write_atomically
    from relicheck.present.models import presenter_for

    check_files(output)
    with about(scenario):
        source = load(scenario, options)
        loaded = source.scenario
        method = Settings.of(**with_saved_options(source, given(options, METHOD), METHOD)).method
        exports = presenter_for(loaded).exports()
        if not exports:
            raise InputError(
                f"model is {quote(loaded.model)}, which has no Markov chain or fault tree to "
                "export: `relicheck solve --json` gives its results to other tools"
            )
        text, notes = exports[_choose(exports, format, output)].write(loaded, method)
    if output:
        write_atomically(output, text)
    else:
        write_utf8(text)
    for note in (*notes, *reality_notes(loaded)):
        typer.echo(note, err=True)


def _choose(exports: Mapping[str, Any], format: str | None, output: Path | None) -> str:
    if format is not None:
        if format not in exports:
            raise InputError(f"--format is {quote(format)}: {suggest(format, exports)}")
        return format
    for name, kind in exports.items():
        if output and output.suffix.lower() in kind.suffixes:
            return name
    reason = f", and the name {quote(output.name)} does not tell it" if output else ""
    raise InputError(f"--format is missing{reason}: choose from {', '.join(exports)}")
