"""What one command has to remember about its files: how they were read, and which it will write."""

import logging
from collections.abc import Iterator
from contextlib import contextmanager
from contextvars import ContextVar
from dataclasses import dataclass, field
from pathlib import Path

from relicheck.scenarios.errors import InputError


@dataclass
class CommandContext:
    remarks: list[str] = field(default_factory=list)
    outputs: list[Path] = field(default_factory=list)


_current: ContextVar[CommandContext | None] = ContextVar("command", default=None)


@contextmanager
def in_command() -> Iterator[None]:
    token = _current.set(CommandContext())
    try:
        yield
    finally:
        _current.reset(token)


def command_context() -> CommandContext:
    """That of the running command. Outside a command nothing is remembered."""
    return _current.get() or CommandContext()


def remark(text: str) -> None:
    """Say how a file was read, where that took a choice. By default it goes to standard error."""
    if text not in command_context().remarks:
        command_context().remarks.append(text)
        logging.getLogger("relicheck").warning("%s", text)


def protect_input(path: Path, origin: str) -> None:
    """Refuse to go on if the command would write its result over this file."""
    for output in command_context().outputs:
        if output.is_file() and output.samefile(path):
            raise InputError(f"{origin}: the result would overwrite this input: save it elsewhere")
