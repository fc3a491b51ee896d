"""Where a command's result goes: the terminal, JSON on standard output, and files."""

import shlex
import sys
from collections.abc import Mapping
from pathlib import Path
from typing import TYPE_CHECKING, Any

from relicheck.cli.options import Group, option
from relicheck.scenarios.journal import journal

if TYPE_CHECKING:
    from relicheck.present.shown import Shown

OUTPUT: Group = {
    "json": option(bool, "--json", None, "Print one JSON object in place of the tables."),
    "output": option(Path, "--output", "FILE", "Save it as .json, .csv or .xlsx too.", "-o"),
    "plot": option(Path, "--plot", "FILE", "Save its main plots as .png, .svg or .pdf."),
    "report": option(Path, "--report", "FILE.html", "Write a report to read, print and sign off."),
}


def check_files(*paths: Path | None) -> None:
    """Find out before the work, not after it, that a file cannot be written."""
    from relicheck.present.files import check_writable

    for path in filter(None, paths):
        check_writable(path)
        journal().outputs.append(path)


def prepare(options: Mapping[str, Any]) -> None:
    from relicheck.present.shown import PICTURES, check_format

    if options["output"]:
        check_format(options["output"])
    if options["plot"]:
        check_format(options["plot"], PICTURES)
    if options["report"]:
        check_format(options["report"], [".html"])
    check_files(options["output"], options["plot"], options["report"])


def deliver(result: "Shown", options: Mapping[str, Any]) -> None:
    """Print first, so that the result is not lost if a file then cannot be written."""
    from relicheck.present import terminal
    from relicheck.present.files import write_atomically
    from relicheck.present.shown import as_json

    if options["json"]:
        sys.stdout.write(as_json(result.to_dict()))
    else:
        terminal.show(result._blocks())
    for path in filter(None, (options["output"], options["plot"])):
        result.save(path)
    if options["report"]:
        command = shlex.join(["relicheck", *sys.argv[1:]])
        write_atomically(options["report"], result._report(command, journal().remarks))
