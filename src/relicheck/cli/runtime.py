"""What surrounds every command: exit statuses, errors without tracebacks, Ctrl-C and progress."""

import _thread
import functools
import io
import os
import sys
import threading
import traceback
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress
from typing import ParamSpec

import typer

from relicheck.scenarios.command_context import in_command
from relicheck.scenarios.errors import InputError

P = ParamSpec("P")
STATUS = {None: 0, "agree": 0, "disagree": 1, "inconclusive": 3}
BAD_INPUT = 2  # as for a usage error
CRASHED = 70  # EX_SOFTWARE, since Python's usual 1 would say that the model disagrees
INTERRUPTED = 130  # 128 + SIGINT, as shells report it
BROKEN_PIPE = 141  # 128 + SIGPIPE
SECONDS_BEFORE_PROGRESS = 0.5  # so that a quick command shows no bar


class ReportedError(Exception):
    """Ends a command whose errors have been printed already."""


def with_exit_status(command: Callable[P, int | None]) -> Callable[P, None]:
    """Turn what a command returns or raises into its exit status."""

    @functools.wraps(command)
    def run(*arguments: P.args, **options: P.kwargs) -> None:
        if isinstance(sys.stdout, io.TextIOWrapper):
            sys.stdout.reconfigure(errors="backslashreplace")
        usual_hook, sys.unraisablehook = sys.unraisablehook, _keep_interrupts
        try:
            with in_command():
                status = command(*arguments, **options) or 0
            with writing_stdout():
                sys.stdout.flush()
        except (Exception, KeyboardInterrupt) as error:
            status = _report_error(error)
        finally:
            sys.unraisablehook = usual_hook
        raise typer.Exit(status)

    return run


def print_error(error: InputError | str) -> None:
    from relicheck.present.terminal import printable

    with suppress(OSError):  # nobody reads standard error any more, but files are still wanted
        typer.echo(printable(str(error)), err=True)


@contextmanager
def writing_stdout() -> Iterator[None]:
    """Turn a failure to write into an error, and drop the buffer, which Python would retry."""
    try:
        yield
    except OSError as error:
        os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())
        if isinstance(error, BrokenPipeError):
            raise
        raise InputError(f"standard output cannot be written: {error.strerror}") from None


@contextmanager
def working_on(source: str) -> Iterator[None]:
    """Show the progress of work on a file, and name that file in any input error."""
    try:
        with _progress_bar():
            yield
    except InputError as error:
        if str(error).startswith((source, "options:", "--")):
            raise
        raise InputError(f"{source}: {error}") from None


@contextmanager
def _progress_bar() -> Iterator[None]:
    if not sys.stderr.isatty():
        yield
        return
    from rich.console import Console
    from rich.progress import BarColumn, Progress, TaskProgressColumn, TextColumn, TimeElapsedColumn

    from relicheck.compare.progress import watching

    bar = Progress(
        TextColumn("{task.description}", markup=False),
        BarColumn(),
        TaskProgressColumn(),
        TimeElapsedColumn(),
        console=Console(stderr=True),
        transient=True,
        redirect_stdout=False,
    )
    task = bar.add_task("Reading", total=None, visible=False)
    reveal = threading.Timer(SECONDS_BEFORE_PROGRESS, lambda: bar.update(task, visible=True))

    def watch(activity: str, done: float | None) -> None:
        bar.update(task, description=activity, completed=0.999 * (done or 0))
        bar.tasks[0].total = None if done is None else 1

    with bar, watching(watch):
        reveal.start()
        try:
            yield
        finally:
            reveal.cancel()


def _report_error(error: BaseException) -> int:
    if _was_interrupted(error):
        typer.echo("Interrupted.", err=True)
        return INTERRUPTED
    if isinstance(error, InputError):
        print_error(error)
        return BAD_INPUT
    if isinstance(error, ReportedError):
        return BAD_INPUT
    if isinstance(error, BrokenPipeError):
        return BROKEN_PIPE
    traceback.print_exception(error)
    typer.echo("This is a fault in relicheck, not a verdict on the model.", err=True)
    return CRASHED


def _was_interrupted(error: BaseException | None) -> bool:
    """Numba reports a Ctrl-C inside a kernel as the cause of a SystemError."""
    while error and not isinstance(error, KeyboardInterrupt):
        error = error.__cause__ or error.__context__
    return error is not None


def _keep_interrupts(unraisable: "sys.UnraisableHookArgs") -> None:
    """A Ctrl-C that lands in one of the compiler's callbacks would be lost, so send it again."""
    if isinstance(unraisable.exc_value, KeyboardInterrupt):
        threading.Timer(0.05, _thread.interrupt_main).start()
    else:
        sys.__unraisablehook__(unraisable)
