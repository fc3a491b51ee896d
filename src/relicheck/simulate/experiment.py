"""What a simulator offers: experiments, whose independent runs each give some measures."""

import math
from collections.abc import Callable, Mapping
from dataclasses import dataclass, field
from typing import Literal, NamedTuple

import numpy as np
from numpy.typing import NDArray

from relicheck.arrays import Floats

Engine = Literal["simpy", "compiled"]


@dataclass(frozen=True)
class Measure:
    """One column of an experiment's runs.

    A `probability` has amounts of 0 or 1 and gets an exact interval. A `ratio` is the mean amount
    over the mean span, and so a plain mean where there are no spans.
    """

    name: str
    kind: Literal["probability", "ratio"] = "ratio"
    # `judged`: the verdict rests on it. `shown`: estimated, but judged only on request, like an
    # output of 0.999 whose small complement is judged instead. `hidden`: only a part of a total.
    role: Literal["judged", "shown", "hidden"] = "judged"
    # The values that it can take at all. Intervals are cut to them.
    bounds: tuple[float, float] = (-math.inf, math.inf)
    # What one event of a kind so rare that the sample may hold none would add to a run's amount.
    # The interval is widened for that, since no variance can reveal what has not been seen.
    max_event_size: float = 0.0
    # The same as a share of the mean amount, where only the sample can tell how large that is.
    max_event_share: float = 0.0
    # For an availability, a reliability or an output: the upper bound whose distance from the
    # value, its complement, is the small quantity that the tolerance is relative to.
    complement_of: float | None = None


@dataclass(frozen=True)
class Total:
    """A measure that is `offset` plus a weighted sum of the experiment's columns.

    The parts may be correlated and have different spans: subsystems with cycles of their own.
    """

    measure: Measure
    parts: Mapping[str, float]
    offset: float = 0.0


class Runs(NamedTuple):
    """Independent runs, one to a row, with one column for each of the experiment's measures."""

    events: int
    numerators: Floats
    # The denominators of the ratios, in any shape that broadcasts to that of the amounts.
    denominators: Floats | None = None


class Hits(NamedTuple):
    """The short form of `Runs` for probabilities alone: in how many runs each one happened."""

    events: int
    counts: NDArray[np.int64]


class OutOfEventsError(Exception):
    """A batch was still not finished at its limit of events. What it has is biased and unused."""


def check_events(events: int, max_events: float) -> None:
    if events > max_events:
        raise OutOfEventsError


class StreamKey(NamedTuple):
    """The fixed strings that, with the seed, select an experiment's random number streams.

    Changing either changes every seeded result. They are never shown to users, and never derived
    from text that is, so descriptions can be reworded freely.
    """

    # Shared by all designs of a scenario, which can so be compared on common random numbers.
    experiment: str
    # Tells apart the estimators of one experiment.
    method: str = "independent runs"


@dataclass(frozen=True)
class Experiment:
    name: str
    measures: tuple[Measure, ...]
    # sample(rng, runs, most_events) makes that many runs from `rng` alone, or raises
    # OutOfEventsError soon after `max_events` state changes. It is pickled and shared by threads.
    sample: Callable[[np.random.Generator, int, int], Runs | Hits]
    # Typical events per second, as a constant. Batch sizes and the default budget follow from it,
    # so that no result depends on the clock.
    events_per_second: float
    totals: tuple[Total, ...] = ()
    # How the runs are made, in the words of the result: "regenerative cycles".
    estimator: str = "independent runs"
    # A rare-event estimator stands beside a plain experiment with measures of the same names.
    # Pilot samples decide, measure by measure, which of the two is used.
    rare: bool = False
    # Whether `sample` releases the interpreter's lock, so that threads can run it side by side.
    threaded: bool = False
    stream_key: StreamKey = field(kw_only=True)
