"""Progress reports from long studies, to a watcher such as the command line's progress bar."""

from collections.abc import Callable, Iterator
from contextlib import contextmanager
from contextvars import ContextVar

# What is being done, and the share of it that is done if that is known.
Watcher = Callable[[str, float | None], None]
_watcher: ContextVar[Watcher | None] = ContextVar("watcher", default=None)


@contextmanager
def watching(watcher: Watcher | None) -> Iterator[None]:
    """Send reports to this watcher. With None, a study silences the steps that it is made of."""
    token = _watcher.set(watcher)
    try:
        yield
    finally:
        _watcher.reset(token)


def report(activity: str, done: float | None = None) -> None:
    if watcher := _watcher.get():
        watcher(activity, done)
