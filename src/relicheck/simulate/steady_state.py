"""Steady-state simulation: long-run rates as ratios of independent runs (renewal-reward).

A long-run rate is E[reward] / E[length] over runs that are free of initialisation bias. There are
three ways to make such runs, and a model chooses one for each of its independent components.

- The regenerative method: a run is whole cycles between visits to a regeneration state.
- Replication and deletion: each run starts afresh, and discards a warm-up.
- A stationary start: each run starts from a state drawn from the stationary distribution.
"""

import math
from collections.abc import Callable, Generator, Iterable, Mapping, Sequence
from dataclasses import dataclass, field
from typing import Any, Generic, NamedTuple, TypeVar, cast

import numpy as np
import simpy

from relicheck.arrays import Floats
from relicheck.simulate.distributions import Distribution
from relicheck.simulate.experiment import Engine, Experiment, Measure, Runs, StreamKey, Total

T = TypeVar("T")
Process = Generator[simpy.Event, Any, T]
# More cycles than any budget holds. Counting further would only overflow.
MAX_RELAXATION = 1e12


class Method(NamedTuple):
    """A way to make runs: the words that users see, and the fixed `key` of its random numbers."""

    description: str
    key: str


REGENERATIVE = Method("regenerative cycles", key="regenerative cycles")
WARM_UP = Method("runs after a warm-up", key="runs after a warm-up")
STATIONARY_START = Method("runs from the stationary state", key="runs from the stationary state")


@dataclass(frozen=True)
class Component(Generic[T]):
    """A part of a system whose long run can be simulated by itself.

    Attributes:
        model: What the engines simulate.
        stream: The number of its child generator, whichever other components are left out. That
            keeps common random numbers between designs, and between choices of measures.
        method: How its runs avoid initialisation bias.
        rewards: For each of its measures, the weight of each quantity that a run adds up.
        lengths: For a measure that is not per unit of the run's length, such as a discounted one,
            the number of the quantity that takes its place.
    """

    model: T
    stream: int
    method: Method
    rewards: Mapping[Measure, Sequence[float]]
    lengths: Mapping[Measure, int] = field(default_factory=dict)


# simulate(models, their generators, a shared generator, runs, max_events) gives the number of
# events, and the sums by model, quantity and run. The last quantity is the run's length.
Simulate = Callable[
    [Sequence[T], Sequence[np.random.Generator], np.random.Generator, int, int], tuple[int, Floats]
]


@dataclass(frozen=True)
class Sampler(Generic[T]):
    """The `sample` of a steady-state experiment: each measure's reward and length, run by run."""

    simulate: Simulate[T]
    components: Sequence[Component[T]]

    def __call__(self, rng: np.random.Generator, runs: int, max_events: int) -> Runs:
        children = rng.spawn(max(each.stream for each in self.components) + 1)
        models, rngs = zip(*((c.model, children[c.stream]) for c in self.components), strict=True)
        events, sums = self.simulate(models, rngs, rng, runs, max_events)
        columns = [
            (sums[number], weights, each.lengths.get(measure, -1))
            for number, each in enumerate(self.components)
            for measure, weights in each.rewards.items()
        ]
        with np.errstate(all="ignore"):  # an overflow passes on, to give no interval
            rewards = np.array([weights @ own[:-1] for own, weights, _ in columns])
        return Runs(events, rewards.T, np.array([own[length] for own, _, length in columns]).T)

    def experiment(self, engine: Engine, throughput: float, totals: Iterable[Total]) -> Experiment:
        """The experiment of all the components' measures, with this many events per second."""
        descriptions, keys = zip(*{each.method for each in self.components}, strict=True)
        return Experiment(
            "long run",
            tuple(measure for each in self.components for measure in each.rewards),
            self,
            throughput,
            tuple(totals),
            estimator=" and ".join(sorted(descriptions)),
            threaded=engine == "compiled",
            stream_key=StreamKey("long run", " and ".join(sorted(keys))),
        )


def components_needed(offered: Sequence[Iterable[str]], asked: frozenset[str] | None) -> list[int]:
    """Which components to simulate, given each one's measures: all for a total or unknown name."""
    owners = {name: number for number, names in enumerate(offered) for name in names}
    if asked and asked <= owners.keys():
        return sorted({owners[name] for name in asked})
    return list(range(len(offered)))


def run_together(env: simpy.Environment, generators: Iterable[Process[T]]) -> list[T]:
    """Run the components' SimPy processes until all have ended. Gives what they return."""
    processes = [env.process(generator) for generator in generators]
    env.run(env.all_of(processes))
    return [cast(T, process.value) for process in processes]


def draw_stationary_cycles(
    rng: np.random.Generator, life: Distribution, repair: Distribution, size: int
) -> tuple[Floats, Floats]:
    """A stationary start for alternating renewal processes: the cycles under way at time 0.

    Time 0 falls in a repair with probability E[R] / (E[L] + E[R]). The interval that it falls in is
    length-biased, and is cut at a uniform point. Gives the times of failure and the durations of
    repair. A time of failure below 0 means that the repair is in progress.
    """
    cuts = rng.random(size)
    failures, repairs = cuts * life.draw_length_biased(rng, size), repair.draw_many(rng, size)
    down = np.flatnonzero(rng.random(size) * (life.mean() + repair.mean()) < repair.mean())
    repairs[down] = repair.draw_length_biased(rng, down.size)
    failures[down] = -cuts[down] * repairs[down]
    return failures, repairs


def relaxation_cycles(life: Distribution, repair: Distribution, resets: float) -> float:
    """The number of cycles in which a unit's initialisation bias falls by a factor of e.

    With the cycle's scv c, an erratic unit takes its mean residual cycle, (1 + c) / 2. A
    regular one loses its phase at the rate 2π²c, and by `resets` per cycle from outside.
    """
    cycle = life.mean() + repair.mean()
    c = sum(time.scv() * (time.mean() / cycle) ** 2 for time in (life, repair))
    return min(max((1 + c) / 2, 1 / (2 * math.pi**2 * c + resets)), MAX_RELAXATION)
