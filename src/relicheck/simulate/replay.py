"""Replay: both engines take the same random numbers, and must give the same events and outputs.

A sample from SimPy is too small to expose a subtle mistake. A replay exposes it in one history, and
so carries the compiled engine's verdict over to the SimPy model. A model offers `Variant`s of its
scenario: as it is, and accelerated so that failures, queues and outages are common. For each
history the kernel runs first and keeps a log, and SimPy follows with the same random numbers.

Rounding can decide a tie, or grow along a history. So before a difference is reported, SimPy runs
again with its delays perturbed in their last digits (stochastic arithmetic). If it then differs
from itself as early, the history is ill-conditioned, and is compared only up to there.
"""

import math
from collections.abc import Callable, Sequence
from functools import partial
from typing import NamedTuple

import numpy as np
import simpy
from simpy.events import NORMAL, EventPriority

from relicheck.simulate.experiment import OutOfEventsError
from relicheck.simulate.histories import (
    THE_END,
    Difference,
    History,
    Outputs,
    Terms,
    first_difference,
    outcome_of,
)
from relicheck.simulate.trace import Detail, Event, Observe, Observed, Recorder

# The relative difference that is put down to rounding. That of a long history is about 1e-14.
REPLAY_TOL = 1e-9
# The work of a whole replay, in events of a small SimPy model. Setting up a history takes some.
MAX_EVENTS = 4000
EVENTS_PER_SETUP = 20
# The work of one history. Many short ones reach more rules, and more ends of runs, than a long one.
MAX_HISTORY_EVENTS = 400
# The limit of a kernel that keeps a log, as a multiple of the events that the log holds.
KERNEL_MARGIN = 20
# SimPy's limit of events. It is stopped from outside, by its events and its steps.
NO_LIMIT = 2**62
# The share of the clock by which delays are perturbed: some 50 roundings, and still within a tie.
PERTURBATION = 1e-14
# The response to it that makes a history ill-conditioned.
CONDITION_TOL = REPLAY_TOL / 100
# Each perturbation reverses a tie with probability 1/2, so all of them miss one in 4e9.
PERTURBED_RUNS = 32


class Mismatch(NamedTuple):
    """The first thing that differs: in which `history`, from 1, and what each engine has there."""

    history: int
    simpy: str
    compiled: str


class Replay(NamedTuple):
    """How many `histories` were replayed, and how many `events` matched before any `mismatch`."""

    histories: int
    events: int
    mismatch: Mismatch | None


class Pairing(NamedTuple):
    """A history of the compiled engine, and the way to repeat it in SimPy.

    Attributes:
        run_simpy: Makes the same runs from the same random numbers, each time that it is called.
        max_steps: More steps of SimPy's environments than these events can take.
        work: What the history takes from `MAX_EVENTS`.
    """

    compiled: History
    run_simpy: Callable[[Observe], Outputs]
    terms: Terms
    max_steps: int
    work: int


# Makes a history from a seed.
Variant = Callable[[int], Pairing]


def replay_variants(variants: Sequence[Variant], rng: np.random.Generator) -> Replay:
    """Replay histories of each variant, for an equal share of the work, up to any mismatch."""
    histories = events = 0
    for variant in variants:
        work = 0
        while work < MAX_EVENTS / len(variants):
            pairing = variant(int(rng.integers(2**63)))
            histories, work = histories + 1, work + EVENTS_PER_SETUP + pairing.work
            followed = _follow(pairing)
            found = first_difference(followed, pairing.compiled, pairing.terms, REPLAY_TOL)
            events += _matched(followed, pairing.compiled, found)
            if found and not _is_ill_conditioned(pairing, followed, found):
                return Replay(histories, events, Mismatch(histories, found.one, found.other))
    return Replay(histories, events, None)


def _matched(one: History, other: History, found: Difference | None) -> int:
    end = found.earlier if found else THE_END
    return min(
        sum((number, event.time) < end for number, run in enumerate(each.runs) for event in run)
        for each in (one, other)
    )


def _is_ill_conditioned(pairing: Pairing, followed: History, found: Difference) -> bool:
    noise = np.random.default_rng(0)
    for _ in range(PERTURBED_RUNS):
        moved = first_difference(followed, _follow(pairing, noise), pairing.terms, CONDITION_TOL)
        if moved and moved.earlier <= found.later:
            return True
    return False


def _follow(pairing: Pairing, noise: np.random.Generator | None = None) -> History:
    """SimPy's history, as far as it can be compared."""
    observer = _Observer(pairing, noise)
    outcome = outcome_of(partial(pairing.run_simpy, observer.attach))
    return History(observer.runs) if observer.stopped else outcome._replace(runs=observer.runs)


class _Observer(Recorder):
    """Records the SimPy plants of one history, and stops them once they have gone far enough."""

    def __init__(self, pairing: Pairing, noise: np.random.Generator | None) -> None:
        super().__init__()
        compiled, self.terms, self.noise = pairing.compiled, pairing.terms, noise
        self.steps_left = pairing.max_steps
        # One event more than a whole history has is enough to show that they differ.
        self.events_left = compiled.size + (compiled.outputs is not None or bool(compiled.fault))
        self.runs: list[list[Event]] = []
        self.stopped = False

    def attach(self, plant: Observed) -> None:
        self.env, plant.recorder = plant.env, self
        self.runs.append([])
        methods = vars(plant.env)
        methods["step"] = partial(self.step, plant.env.step)
        if self.noise:
            methods["schedule"] = partial(self.schedule_perturbed, self.noise)

    def record(self, subject: str, event: str, **details: Detail) -> None:
        if event in self.terms.phrases:
            kept = {name: value for name, value in details.items() if name in self.terms.scales}
            self.runs[-1].append(Event(self.env.now, subject, event, kept))
            self.events_left -= 1
            self.stop_if_done()

    def step(self, step: Callable[[], None]) -> None:
        self.stop_if_done()
        self.steps_left -= 1
        if self.steps_left < 0:
            raise OutOfEventsError
        step()

    def stop_if_done(self) -> None:
        if self.events_left <= 0:
            self.stopped = True
            raise OutOfEventsError

    def schedule_perturbed(
        self,
        noise: np.random.Generator,
        event: simpy.Event,
        priority: EventPriority = NORMAL,
        delay: float = 0,
    ) -> None:
        if 0 < delay < math.inf:
            size = max(abs(self.env.now) + delay, self.terms.scales["time"])
            delay = abs(delay + PERTURBATION * size * noise.uniform(-1, 1))
        simpy.Environment.schedule(self.env, event, priority, delay)
