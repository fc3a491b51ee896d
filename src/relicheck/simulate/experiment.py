"""Monte Carlo experiments: what a simulator offers, and what its independent runs give.

A run is one replication. It gives each measure a numerator and a denominator, and the estimate is
the ratio of their sums over the runs.
"""

import math
from collections.abc import Callable, Mapping
from dataclasses import dataclass, field
from typing import Literal, NamedTuple

import numpy as np

from relicheck.arrays import Floats, Indices

Engine = Literal["simpy", "compiled"]
# The floor of a probability or a share of time: one in a million, or half a minute in a year.
SHARE_FLOOR = 1e-6


@dataclass(frozen=True)
class Measure:
    """One column of an experiment's runs.

    Attributes:
        kind: A `probability` has values of 0 or 1, and gets an exact interval. A `ratio` is the
            mean numerator over the mean denominator, or without denominators a plain mean.
        role: `judged`: the verdict rests on it. `shown`: estimated, but judged only on request,
            like an output of 0.999 whose complement is judged. `hidden`: only a part of a total.
        bounds: The values that it can take at all. Intervals are cut to them.
        max_event_size: What one event so rare that the sample may hold none would add to a run's
            numerator. The interval is widened for it, as in the rule of three.
        max_event_share: The same as a share of the mean numerator, where only the sample can tell
            how large that is.
        complement_of: For an availability, a reliability or an output: the upper bound whose
            distance from the value is the small quantity that the tolerance is relative to.
        is_deterministic: Whether nothing in it is left to chance, so that one run gives its value.
        part_of: For a measure of one part, the measure of the whole system that it is a part of.
            If there is none, any name that it shares with those of the other parts.
        floor: A value too small for an engineer to tell from 0, and which a sample can bound.
    """

    name: str
    kind: Literal["probability", "ratio"] = "ratio"
    role: Literal["judged", "shown", "hidden"] = "judged"
    bounds: tuple[float, float] = (-math.inf, math.inf)
    max_event_size: float = 0.0
    max_event_share: float = 0.0
    complement_of: float | None = None
    is_deterministic: bool = False
    part_of: str | None = None
    floor: float = 0.0


@dataclass(frozen=True)
class Total:
    """A measure that is `offset` plus a weighted sum of the experiment's columns.

    The parts may be correlated, and have different denominators if they have cycles of their own.
    """

    measure: Measure
    parts: Mapping[str, float]
    offset: float = 0.0


class Runs(NamedTuple):
    """Independent runs, one to a row, with one column for each of the experiment's measures.

    The `denominators` may have any shape that broadcasts to that of the `numerators`.
    """

    events: int
    numerators: Floats
    denominators: Floats | None = None


class Hits(NamedTuple):
    """The short form of `Runs` for probabilities alone: in how many runs each one happened."""

    events: int
    counts: Indices


class OutOfEventsError(Exception):
    """A batch was still not finished at its limit of events. What it has is biased and unused."""


def check_events(events: float, max_events: float) -> None:
    if events > max_events:
        raise OutOfEventsError


class StreamKey(NamedTuple):
    """The fixed strings that, with the seed, select an experiment's random number streams.

    Changing either changes every seeded result. They are never shown to users, and never derived
    from text that is, so descriptions can be reworded freely. All designs of a scenario share
    `experiment`, which gives them common random numbers, and `method` tells apart its estimators.
    """

    experiment: str
    method: str = "independent runs"


@dataclass(frozen=True)
class Experiment:
    """A way to make independent runs, and what they measure.

    Attributes:
        sample: sample(rng, runs, max_events) makes that many runs from `rng` alone, or raises
            OutOfEventsError soon after `max_events` events. It is pickled and shared by threads.
        events_per_second: A typical figure, as a constant. Batch sizes and the default budget
            follow from it, so that no result depends on the clock.
        estimator: How the runs are made, in the words of the result: "regenerative cycles".
        rare: A rare-event estimator stands beside a plain experiment with measures of the same
            names. Pilot runs decide, measure by measure, which of the two is used.
        threaded: Whether `sample` releases the interpreter's lock, so that threads can share it.
    """

    name: str
    measures: tuple[Measure, ...]
    sample: Callable[[np.random.Generator, int, int], Runs | Hits]
    events_per_second: float
    totals: tuple[Total, ...] = ()
    estimator: str = "independent runs"
    rare: bool = False
    threaded: bool = False
    stream_key: StreamKey = field(kw_only=True)
