"""The command line: each command reads its arguments, makes one library call and writes the result.

The modules here import the library inside their commands, so that `--help` answers at once. A
command's docstring is its help text.
"""

import os
from collections.abc import Callable
from typing import Annotated

import typer

from relicheck._version import __version__
from relicheck.cli import classroom, export, fit, scenario_files, show, studies
from relicheck.cli.runtime import with_exit_status

app = typer.Typer(
    help="Tells whether a reliability or maintenance model can be trusted.",
    epilog="Start with: relicheck verify generators",
    no_args_is_help=True,
    add_completion=False,
    pretty_exceptions_enable=False,
    rich_markup_mode=None,
    context_settings={"help_option_names": ["-h", "--help"], "max_content_width": 100},
)

COMMANDS: tuple[Callable[..., int | None], ...] = (
    studies.verify,
    studies.solve,
    studies.simulate,
    studies.optimize,
    studies.stress,
    fit.fit,
    show.show,
    scenario_files.examples,
    export.export,
    scenario_files.schema,
    classroom.classroom,
)
for command in COMMANDS:
    app.command()(with_exit_status(command))


def _print_version(asked: bool) -> None:
    if asked:
        typer.echo(f"relicheck {__version__}")
        raise typer.Exit


@app.callback()
def _global_options(
    version: Annotated[
        bool,
        typer.Option("--version", help="Show the version.", callback=_print_version, is_eager=True),
    ] = False,
) -> None:
    pass


def main() -> None:
    # The solvers' matrices are too small for BLAS threads, which would only fight with `--workers`.
    for variable in ("OPENBLAS_NUM_THREADS", "OMP_NUM_THREADS"):
        os.environ.setdefault(variable, "1")
    app(prog_name="relicheck")
