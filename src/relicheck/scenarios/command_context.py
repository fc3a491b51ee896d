"""What one command has to remember about its files: how they were read, and which it will write."""

import logging
from collections.abc import Iterator
from contextlib import contextmanager
from contextvars import ContextVar
from dataclasses import dataclass, field
from pathlib import Path

from relicheck.scenarios.errors import InputError


@dataclass
class Journal:
    remarks: list[str] = field(default_factory=list)
    outputs: list[Path] = field(default_factory=list)


_open: ContextVar[Journal | None] = ContextVar("journal", default=None)


@contextmanager
def keeping_journal() -> Iterator[None]:
    token = _open.set(Journal())
    try:
        yield
    finally:
        _open.reset(token)


def journal() -> Journal:
    """The command's journal. Outside a command nothing is remembered."""
    return _open.get() or Journal()


def remark(text: str) -> None:
    """Say how a file was read, where that took a choice. By default it goes to standard error."""
    if text not in journal().remarks:
        journal().remarks.append(text)
        logging.getLogger("relicheck").warning("%s", text)


def protect_input(path: Path, origin: str) -> None:
    """Refuse to go on if the command would write its result over this file."""
    for output in journal().outputs:
        if output.is_file() and output.samefile(path):
            raise InputError(f"{origin}: the result would overwrite this input: save it elsewhere")
