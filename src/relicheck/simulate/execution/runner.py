"""The one runner: seeded batches, here, on threads, in processes or on a cluster.

A batch's generator follows from the seed, the stream's label and the batch's number alone, and
batches are added up in that order. So the digits never depend on where or when a batch was run.
"""

import hashlib
import itertools
import time
from collections import deque
from collections.abc import Callable, Generator, Iterable, Iterator, Sequence
from concurrent.futures import Future
from contextlib import closing
from dataclasses import dataclass, replace
from types import TracebackType
from typing import Any, Self, TypeVar

import numpy as np

from relicheck.scenarios.errors import InputError
from relicheck.simulate.execution import identity
from relicheck.simulate.execution.checkpoint import Checkpoint
from relicheck.simulate.execution.pools import Cluster, Pool, Processes, Threads
from relicheck.simulate.experiment import Experiment
from relicheck.simulate.tally import Tally, reduce

T = TypeVar("T")
# Worker processes take about a second to start, so shorter work is finished without them.
SECONDS_BEFORE_PROCESSES = 1.0
BATCHES_BETWEEN_SAVES = 40  # about a second of work


@dataclass(frozen=True)
class Stream:
    """A planned sequence of batches of one experiment.

    Attributes:
        label: Streams with one seed and one label have common random numbers. All others are
            independent.
        steps: The numbers of runs so far at which a batch must end, rising.
        batch_runs, batch_events: The most runs in a batch, and its limit of events.
        subject: What is being simulated, as text. It tells apart the streams in a checkpoint. A
            user's simulator has none, and must repeat some of a saved sample before adding to it.
    """

    experiment: Experiment
    seed: int
    label: str
    steps: tuple[int, ...]
    batch_runs: int
    batch_events: int
    subject: str = ""

    def batches(self) -> Iterator[int]:
        """The runs in each batch. Each step is split evenly, so that no batch is a tiny rest."""
        for done, step in itertools.pairwise((0, *self.steps)):
            parts = -((done - step) // self.batch_runs)
            yield from ((step - done + part) // parts for part in range(parts))

    def key(self) -> str:
        plan = (self.subject, self.seed, self.label, self.steps, self.batch_runs)
        return identity.key((plan, self.experiment.measures))


def generator(seed: int, label: str, number: int = 0) -> np.random.Generator:
    """The independent random number stream with this label and number, spawned from the seed."""
    branch = int.from_bytes(hashlib.sha256(label.encode()).digest()[:8])
    return np.random.default_rng(np.random.SeedSequence(seed, spawn_key=(branch, number)))


def run_batch(
    experiment: Experiment, rng: np.random.Generator, runs: int, max_events: int
) -> Tally:
    return reduce(experiment, experiment.sample(rng, runs, max_events), runs)


def _run_numbered(stream: Stream, number: int, runs: int) -> Tally:
    """The generator is made where it is used: before NumPy 2, a pickled one lost its seed."""
    rng = generator(stream.seed, stream.label, number)
    return run_batch(stream.experiment, rng, runs, stream.batch_events)


class Runner:
    """Runs streams. Use it in a `with` block, which stops its workers and closes its checkpoint."""

    def __init__(
        self, workers: int = 1, scheduler: str | None = None, checkpoint: Checkpoint | None = None
    ) -> None:
        self._workers = workers
        self._checkpoint = checkpoint
        self._pools: dict[bool, Pool] = {}
        self._seconds_here = 0.0
        try:
            self._cluster = Cluster(scheduler) if scheduler else None
        except InputError:
            if checkpoint:
                checkpoint.close()
            raise

    def __enter__(self) -> Self:
        return self

    def __exit__(self, kind: object, error: object, traceback: TracebackType | None) -> None:
        for resource in (self._cluster, *self._pools.values(), self._checkpoint):
            if resource:
                resource.close()

    def tallies(self, stream: Stream) -> Generator[Tally, None, None]:
        """The running total as it grows. Every step of the stream is among them."""
        if not (checkpoint := self._checkpoint):
            yield from self._totals(stream)
            return
        key, steps = stream.key(), set(stream.steps)
        saved = dict(checkpoint.saved(key))
        if saved and not stream.subject:
            self._check_simulator(stream, list(saved.values()), checkpoint.place)
        yield from saved.values()
        start = max(saved, default=0)
        for done, total in enumerate(self._totals(stream, start, saved.get(start)), start + 1):
            if total.runs in steps or done % BATCHES_BETWEEN_SAVES == 0:
                checkpoint.save(key, done, total, keep=total.runs in steps)
            yield total

    def map(self, function: Callable[..., T], jobs: Sequence[tuple[object, ...]]) -> Iterator[T]:
        """The results of the points of a study, in order.

        For a checkpoint's sake, the function must be one of relicheck's, whose source the
        checkpoint knows, and its result must be JSON data.
        """
        if not (checkpoint := self._checkpoint):
            yield from self._in_order(function, jobs, threaded=False)
            return
        keys = [identity.key((function, job)) for job in jobs]
        known = [checkpoint.recall(key) for key in keys]
        missing = (job for job, result in zip(jobs, known, strict=True) if result is None)
        fresh = self._in_order(function, missing, threaded=False)
        for key, result in zip(keys, known, strict=True):
            if result is None:
                checkpoint.remember(key, result := next(fresh))
            yield result

    def _totals(
        self, stream: Stream, done: int = 0, total: Tally | None = None
    ) -> Generator[Tally, None, None]:
        """The running total after each further batch, given that of the first `done`."""
        numbered = itertools.islice(enumerate(stream.batches()), done, None)
        sent = replace(stream, subject="")  # a worker has no use for that long text
        jobs = ((sent, number, runs) for number, runs in numbered)
        for batch in self._in_order(_run_numbered, jobs, threaded=stream.experiment.threaded):
            total = total + batch if total else batch
            yield total

    def _check_simulator(self, stream: Stream, saved: Sequence[Tally], place: str) -> None:
        with closing(self._totals(stream)) as fresh:
            if not identity.reproduces(saved, fresh):
                raise InputError(
                    f"{place} holds runs that this simulator does not repeat from the same seed. "
                    "Either they are from another simulator, or this one does not take all its "
                    "random numbers from the generator that it is given: name a new file"
                )

    def _in_order(
        self, function: Callable[..., T], jobs: Iterable[tuple[object, ...]], *, threaded: bool
    ) -> Iterator[T]:
        """Each job's result. Workers keep a few jobs ahead of the reader."""
        ahead: deque[Future[Any]] = deque()
        try:
            for job in jobs:
                if pool := self._pool(threaded):
                    ahead.append(pool.submit(function, *job))
                    if len(ahead) >= 2 * pool.width:
                        yield pool.result(ahead.popleft())
                else:
                    start = time.perf_counter()
                    result = function(*job)
                    self._seconds_here += time.perf_counter() - start
                    yield result
            while ahead and pool:
                yield pool.result(ahead.popleft())
        finally:
            for future in ahead:
                future.cancel()

    def _pool(self, threaded: bool) -> Pool | None:
        if self._cluster or self._workers == 1:
            return self._cluster
        worth_starting = threaded or self._seconds_here > SECONDS_BEFORE_PROCESSES
        if worth_starting and threaded not in self._pools:
            self._pools[threaded] = (Threads if threaded else Processes)(self._workers)
        return self._pools.get(threaded)
