"""Event traces: one history of a SimPy model, written down event by event.

A model reports each event to its `recorder`. The plain `Recorder` only counts them, at the cost
of one call. To trace a history, put a `Trace` in its place before the history runs.
"""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field
from typing import TYPE_CHECKING, Protocol

if TYPE_CHECKING:
    from simpy import Environment

Detail = float | str | None
State = Callable[[], Mapping[str, Detail]]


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
    """Where a model reports its events. This one only keeps their `count`."""

    def __init__(self) -> None:
        self.count = 0

    def record(self, subject: str, event: str, **details: Detail) -> None:
        self.count += 1


class Observed(Protocol):
    """A model's SimPy plant."""

    env: "Environment"
    recorder: Recorder


# Called with each new plant before it runs. A replay puts in its own recorder this way.
Observe = Callable[[Observed], None]


def unobserved(plant: Observed) -> None:
    """The `Observe` of a sample."""


class Trace(Recorder):
    """A recorder that keeps the `events` of an environment, each with all the `columns`.

    A column comes from the event's own details or from `state()`, and is otherwise None. So what
    only a trace needs to know about the model's state is worked out only for a trace.
    """

    def __init__(self, env: "Environment", columns: Sequence[str], state: State = dict) -> None:
        super().__init__()
        self.env, self.blank, self.state = env, dict.fromkeys(columns), state
        self.events: list[Event] = []

    def record(self, subject: str, event: str, **details: Detail) -> None:
        self.count += 1
        self.add(self.env.now, subject, event, **details)

    def add(self, time: float, subject: str, event: str, **details: Detail) -> None:
        """Append a row for any time."""
        self.events.append(Event(time, subject, event, {**self.blank, **self.state(), **details}))


def unit_names(name: str, count: int) -> list[str]:
    """What a trace calls like units: "pump 1" and "pump 2", but "pump" if there is only one."""
    return [name] if count == 1 else [f"{name} {number + 1}" for number in range(count)]
