"""The command that reopens a saved result."""

from typing import Annotated, Any

import typer

import relicheck
from relicheck.cli.options import taking
from relicheck.cli.outputs import JUNIT, OUTPUT, deliver, prepare
from relicheck.cli.session import STATUS
from relicheck.cli.studies import status_of
from relicheck.scenarios.errors import InputError


@taking(OUTPUT, JUNIT)
def show(
    file: Annotated[str, typer.Argument(metavar="RESULT.json", help="Saved with --output.")],
    **options: Any,
) -> int:
    """Reopen a saved result, without simulating again.

    It gives the table, plots and report of any command's result, and exits with its verdict.
    """
    from relicheck.present.measures.junit import as_junit
    from relicheck.results.batch import BatchResult
    from relicheck.results.result import Result

    prepare(options)
    result = relicheck.show(file)
    verdicts = result if isinstance(result, BatchResult) else None
    if isinstance(result, Result) and result.verdict:
        verdicts = BatchResult({file: result})
    if verdicts:
        deliver(result, options, {options["junit"]: lambda: as_junit(verdicts.outcomes)})
        return status_of(verdicts)
    if options["junit"]:
        raise InputError(f"--junit writes verdicts, and {file} has none")
    deliver(result, options)
    return STATUS[None]
