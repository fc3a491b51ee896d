"""What one engine did in a replay, and the first difference between two such histories.

Events are compared subject by subject, so the order of simultaneous events counts only where it
has consequences.
"""

import math
from collections import defaultdict
from collections.abc import Callable, Iterator, Mapping, Sequence
from itertools import zip_longest
from typing import NamedTuple

from relicheck.scenarios.errors import quote
from relicheck.simulate.experiment import OutOfEventsError
from relicheck.simulate.trace import Detail, Event

Outputs = Mapping[str, float]
# The number of a run, and a time in it.
Moment = tuple[float, float]
THE_END = (math.inf, math.inf)
# Numbers near underflow have lost their digits, so a difference this small never counts.
MIN_DIFFERENCE = 1e-290
ENDLESS = "the history does not end"


class History(NamedTuple):
    """The events of a few `runs`, and the `outputs` that these add to a sample.

    Without outputs the events are only a beginning: it was cut short, or there was a `fault`.
    """

    runs: Sequence[Sequence[Event]] = ()
    outputs: Outputs | None = None
    fault: str | None = None

    @property
    def size(self) -> int:
        return sum(map(len, self.runs))

    def with_events(self, runs: Sequence[Sequence[Event]], *, cut_short: bool) -> "History":
        """With the events of a kernel's log. If they are cut short, its end is not compared."""
        if cut_short and self.fault in (None, ENDLESS):
            return History(runs)
        return self._replace(runs=runs)


def outcome_of(run: Callable[[], Outputs]) -> History:
    """How an engine's call ends, still without its events."""
    try:
        return History(outputs=run())
    except OutOfEventsError:
        return History(fault=ENDLESS)
    except Exception as error:  # whatever it is, the other engine must do the same
        return History(fault=f"the history stops with {type(error).__name__}: {error}")


class Terms(NamedTuple):
    """What is compared.

    Attributes:
        phrases: For each kind of event, its words with {} for the subject. Others are left out.
        scales: For "time", each detail and each output: the size of the numbers that it is worked
            out from. Rounding is relative to this, or to the value if that is larger.
    """

    phrases: Mapping[str, str]
    scales: Mapping[str, float]


class Difference(NamedTuple):
    """What `one` history and the `other` have, and the earlier and the later of their moments."""

    earlier: Moment
    later: Moment
    one: str
    other: str


def first_difference(one: History, other: History, terms: Terms, tol: float) -> Difference | None:
    """The earliest event that differs, or else the way that they end, or else an output."""
    if found := min(_event_differences(one, other, terms, tol), default=None):
        return found[-1]
    if one.outputs is not None and other.outputs is not None:
        for name, value in one.outputs.items():
            if not _is_close(value, other.outputs[name], terms.scales.get(name, 0), tol):
                words = (f"{name} is {_shown(each[name])}" for each in (one.outputs, other.outputs))
                return Difference(THE_END, THE_END, *words)
    elif (one.fault is None) != (other.fault is None):
        words = (each.fault or "the history runs normally" for each in (one, other))
        return Difference(THE_END, THE_END, *words)
    return None


def _event_differences(
    one: History, other: History, terms: Terms, tol: float
) -> Iterator[tuple[Moment, int, Difference]]:
    """The first for each subject in each run, after its moment and its place in that run."""
    ones, others = _by_subject(one), _by_subject(other)
    for run, subject in ones | others:
        for a, b in zip_longest(ones[run, subject], others[run, subject]):
            if a and b and _is_same(a, b, terms, tol):
                continue
            lacking = one if a is None else other if b is None else None
            if lacking is None or lacking.outputs is not None:
                times = sorted(event.time for event in (a, b) if event)
                words = (_described(event, subject, terms) for event in (a, b))
                place = one.runs[run].index(a) if a else other.runs[run].index(b)
                yield (run, times[0]), place, Difference((run, times[0]), (run, times[-1]), *words)
            break


def _by_subject(history: History) -> dict[tuple[int, str], list[Event]]:
    events = defaultdict(list)
    for number, run in enumerate(history.runs):
        for event in run:
            events[number, event.subject].append(event)
    return events


def _is_same(a: Event, b: Event, terms: Terms, tol: float) -> bool:
    phrases, scales = terms
    if phrases[a.event] != phrases[b.event] or not _is_close(a.time, b.time, scales["time"], tol):
        return False
    return a.details == b.details or all(
        _is_close(value, b.details.get(name), scales[name], tol)
        for name, value in a.details.items()
    )


def _is_close(a: Detail, b: Detail, scale: float, tol: float) -> bool:
    if not (isinstance(a, float | int) and isinstance(b, float | int)):
        return a == b
    floor = max(tol * scale, MIN_DIFFERENCE)
    return math.isclose(a, b, rel_tol=tol, abs_tol=floor) or (math.isnan(a) and math.isnan(b))


def _described(event: Event | None, subject: str, terms: Terms) -> str:
    if event is None:
        return f"nothing more happens to {quote(subject)}"
    words = f"{terms.phrases[event.event].format(quote(subject))} at {_shown(event.time)}"
    details = [f"{name.replace('_', ' ')} {_shown(v)}" for name, v in sorted(event.details.items())]
    return f"{words} ({', '.join(details)})" if details else words


def _shown(value: Detail) -> str:
    return f"{value:.12g}" if isinstance(value, float | int) else quote(value)
