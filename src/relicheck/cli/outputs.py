"""Where a command's result goes: the terminal, JSON on standard output, and files."""

import io
import shlex
import sys
import tempfile
from collections.abc import Callable, Iterator, Mapping
from contextlib import contextmanager, suppress
from functools import partial
from pathlib import Path
from typing import TYPE_CHECKING, Any

from relicheck.cli.options import Group, option
from relicheck.cli.runtime import BAD_INPUT, STATUS, ReportedError, print_error, writing_stdout
from relicheck.present.files import as_json, check_writable, write_atomically
from relicheck.scenarios.command_context import command_context
from relicheck.scenarios.errors import InputError

if TYPE_CHECKING:
    from relicheck.results.base import ResultBase
    from relicheck.results.batch import BatchResult

Writer = Callable[[], str]
OUTPUT: Group = {
    "json": option(bool, "--json", None, "Print one JSON object in place of the tables."),
    "output": option(Path, "--output", "FILE", "Save it as .json, .csv or .xlsx too.", "-o"),
    "plot": option(Path, "--plot", "FILE", "Save its main plots as .png, .svg or .pdf."),
    "report": option(Path, "--report", "FILE.html", "Write a report to read, print and sign off."),
}
JUNIT: Group = {"junit": option(Path, "--junit", "FILE", "Write the verdicts as JUnit XML.")}


def check_files(*paths: Path | None) -> None:
    """Find out before the work, not after it, that a file cannot be written."""
    for path in filter(None, paths):
        check_writable(path)
        is_device = path.exists() and not path.is_file()
        if path.resolve() in map(Path.resolve, command_context().outputs) and not is_device:
            raise InputError(f"{path}: two outputs would overwrite each other: name two files")
        command_context().outputs.append(path)


def check_outputs(options: Mapping[str, Any]) -> None:
    """Check the names of all the files that a command is to write, before it does any work."""
    from relicheck.results.base import IMAGE_SUFFIXES, check_format

    if options["output"]:
        check_format(options["output"])
    if options["plot"]:
        check_format(options["plot"], IMAGE_SUFFIXES)
    if options["report"]:
        check_format(options["report"], [".html"])
    check_files(options["output"], options["plot"], options["report"], options.get("junit"))


def write_outputs(
    result: "ResultBase", options: Mapping[str, Any], others: Mapping[Path | None, Writer] = {}
) -> None:
    """Try every output, so that none that fails loses another, and then report those that failed.

    Files come first: a reader that has closed the pipe, or is slow, must not hold them up.
    """
    from relicheck.results.base import report_of

    command = shlex.join(["relicheck", *sys.argv[1:]])
    report = partial(report_of, result, command, command_context().remarks)
    files = [(options["output"], None), *others.items(), (options["plot"], None)]
    failures: list[Exception] = []
    try:
        for path, content in [*files, (options["report"], report)]:
            with _collecting(failures):
                if path and content:
                    write_atomically(path, content())
                elif path:
                    result.save(path)
    finally:
        with _collecting(failures):
            _print(result, json=options["json"])
    _raise_any(failures, result)


def write_verdicts(
    result: "ResultBase | None", batch: "BatchResult", options: Mapping[str, Any]
) -> int:
    """Write the result, if there is one, and the batch as JUnit XML. Returns the exit status."""
    from relicheck.present.measures.junit import as_junit

    if result:
        write_outputs(result, options, {options["junit"]: lambda: as_junit(batch.outcomes)})
    elif options["junit"]:
        write_atomically(options["junit"], as_junit(batch.outcomes))
    return STATUS[batch.verdict] if len(batch.results) == len(batch.outcomes) else BAD_INPUT


def write_utf8(text: str) -> None:
    """To standard output, for text that a program will read, whatever the locale's encoding."""
    if isinstance(sys.stdout, io.TextIOWrapper):
        sys.stdout.reconfigure(encoding="utf-8", errors="replace")
    with writing_stdout():
        sys.stdout.write(text)


def _print(result: "ResultBase", *, json: bool) -> None:
    from relicheck.present import terminal
    from relicheck.results.base import blocks_of

    with writing_stdout():
        if json:
            sys.stdout.write(as_json(result.to_dict()))
        else:
            terminal.show(blocks_of(result))
        sys.stdout.flush()


@contextmanager
def _collecting(failures: list[Exception]) -> Iterator[None]:
    try:
        yield
    except Exception as error:  # a fault in one plot must not lose the other files either
        failures.append(error)


def _raise_any(failures: list[Exception], result: "ResultBase") -> None:
    """A file that was not written matters more than a closed pipe, which is often meant."""
    lost = [error for error in failures if not isinstance(error, BrokenPipeError)]
    for error in lost:
        if isinstance(error, InputError):
            print_error(error)
    if lost and result.saved is None:
        _keep_copy(result)
    faults = [error for error in lost if not isinstance(error, InputError)]
    if lost and not faults:
        raise ReportedError
    if failures:
        raise (faults or failures)[0]


def _keep_copy(result: "ResultBase") -> None:
    """Save a result that could not be written where it was wanted, so its work is not lost."""
    with suppress(OSError, InputError):
        path = Path(tempfile.mkdtemp(prefix="relicheck-")) / "result.json"
        result.save(path)
        print_error(
            f"The result is kept: `relicheck show {shlex.quote(str(path))}` writes it again."
        )
