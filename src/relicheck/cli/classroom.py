"""The command that serves the lessons, or copies them out."""

import contextlib
import importlib.util
import os
import signal
import threading
import webbrowser
from pathlib import Path
from typing import Annotated

import typer

import relicheck
from relicheck.cli.runtime import INTERRUPTED
from relicheck.scenarios.errors import InputError

PORT = 8718  # clear of Jupyter's 8888 and marimo's 2718
# Between them, these use every compiled kernel that the lessons do.
EXAMPLES = ("generators", "ore-mill", "mill-wear", "pipeline")


def classroom(
    port: Annotated[
        int | None,
        typer.Option(metavar="N", min=0, max=65535, help=f"Default {PORT}; 0 takes any free one."),
    ] = None,
    no_browser: Annotated[
        bool, typer.Option("--no-browser", help="Only print the address.")
    ] = False,
    copy: Annotated[
        Path | None,
        typer.Option(metavar="FOLDER", help="Write the lessons here to edit, and serve nothing."),
    ] = None,
) -> None:
    """Open five interactive lessons in the browser.

    They are served to this computer alone, and need no network. Ctrl-C stops them.
    """
    if copy is None:
        _serve(PORT if port is None else port, browse=not no_browser)
    elif port is None:
        _copy(copy)
    else:
        raise InputError("--copy serves nothing, so it takes no --port")


def _copy(folder: Path) -> None:
    from relicheck import classroom

    for path, is_new in classroom.copy(folder).items():
        typer.echo(f"Wrote {path}" if is_new else f"Kept {path}, which was already there")
    typer.echo("To change a lesson: marimo edit FILE. To show it: marimo run FILE.")


def _serve(port: int, *, browse: bool) -> None:
    if not importlib.util.find_spec("marimo"):
        raise InputError(
            "the classroom needs marimo: install relicheck with its extra, as in "
            'pip install ".[classroom]"'
        )
    from relicheck.classroom import server

    def announce(address: str) -> None:
        typer.echo(f"The lessons are at {address} (Ctrl-C stops them)")
        if browse:  # on a thread, since opening some browsers returns only when they close
            threading.Thread(target=webbrowser.open, args=[address], daemon=True).start()

    with server.listen(port) as listener:
        # SIGTERM is taken as Ctrl-C, so that the served copies are cleared away.
        signal.signal(signal.SIGTERM, signal.default_int_handler)
        _warm_up()
        with contextlib.suppress(KeyboardInterrupt):
            server.serve(listener, announce)
    try:
        typer.echo("Stopped.", err=True)
    finally:
        # Each lesson that was opened has left a thread waiting for its sliders, and an ordinary
        # exit would wait for those for ever. They have nothing to save.
        os._exit(INTERRUPTED)


def _warm_up() -> None:
    """Compile now what would otherwise be compiled in front of the class."""
    typer.echo("Warming up the simulators. The first time, this can take a minute.", err=True)
    for example in EXAMPLES:
        relicheck.verify(example, engine="compiled", estimator="plain", runs=100)
