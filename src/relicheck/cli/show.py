"""The command that reopens a saved result."""

from typing import Annotated, Any

import typer

import relicheck
from relicheck.cli.options import with_options
from relicheck.cli.outputs import JUNIT, OUTPUT, check_outputs, write_outputs, write_verdicts
from relicheck.scenarios.errors import InputError


@with_options(OUTPUT, JUNIT)
def show(
    file: Annotated[str, typer.Argument(metavar="RESULT.json", help="Saved with --output.")],
    **options: Any,
) -> int:
    """Reopen a saved result, without simulating again.

    It gives the table, plots and report of any command's result, and exits with its verdict.
    """
    check_outputs(options)
    result = relicheck.show(file)
    if isinstance(result, relicheck.BatchResult):
        return write_verdicts(result, result, options)
    if isinstance(result, relicheck.Result) and result.verdict:
        return write_verdicts(result, relicheck.BatchResult({file: result}), options)
    if options["junit"]:
        raise InputError(f"--junit writes verdicts, and {file} has none")
    write_outputs(result, options)
    return 0
