"""Event traces: one history of a SimPy model, written down event by event.

A model reports each event to its `recorder`. The plain `Recorder` discards them, which costs one
empty call. To trace a history, put a `Trace` in its place before the history runs.
"""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field

Detail = float | str | None


@dataclass(frozen=True)
class Event:
    """One row of a trace: at `time`, `event` happened to `subject`.

    The `details` are further columns, the same in every row of a model: wear, output, cost.
    """

    time: float
    subject: str
    event: str
    details: Mapping[str, Detail] = field(default_factory=dict)


class Recorder:
    """Where a model reports its events."""

    def record(self, time: float, subject: str, event: str, **details: Detail) -> None:
        """Discard the event."""


@dataclass
class Trace(Recorder):
    """A recorder that keeps the events, each with all the `columns` in this order.

    A column comes from the event's own details or from `state()`, and is otherwise None. So what
    only a trace needs to know about the model's state is worked out only for a trace.
    """

    columns: Sequence[str]
    state: Callable[[], Mapping[str, Detail]] = dict
    events: list[Event] = field(default_factory=list)

    def record(self, time: float, subject: str, event: str, **details: Detail) -> None:
        row = {**dict.fromkeys(self.columns), **self.state(), **details}
        self.events.append(Event(time, subject, event, row))


def unit_names(name: str, count: int) -> list[str]:
    """What a trace calls like units: "pump 1" and "pump 2", but "pump" if there is only one."""
    return [name] if count == 1 else [f"{name} {number + 1}" for number in range(count)]
