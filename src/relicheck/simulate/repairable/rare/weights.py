"""What the rare-event estimators share: their tuning, and the measures of their runs."""

from collections.abc import Callable, Sequence
from dataclasses import replace
from functools import partial

import numpy as np
from numpy.random import Generator

from relicheck.arrays import Floats
from relicheck.simulate.experiment import Experiment, Runs, StreamKey, Total
from relicheck.simulate.repairable.experiments import Reading
from relicheck.simulate.steady_state import Method

# Where forced failures decide everything, all runs may be equal, and a sample without variance gets
# no interval. So each numerator is multiplied by 1, give or take this much.
JITTER = 0.1

# scores(rng, runs, max_events) gives the events, and a row of quantities for each run.
Scores = Callable[[Generator, int, int], tuple[int, Floats]]


def tuning_generator() -> Generator:
    """Tuning is the same for every seed and worker, so that all batches are of one estimator."""
    return np.random.default_rng(0)


def weighted_experiment(
    name: str,
    method: Method,
    scores: Scores,
    events_per_second: float,
    readings: Sequence[Reading],
    totals: Sequence[Total] = (),
) -> list[Experiment]:
    """One for those of a plain experiment's readings that are left to chance, if there are any."""
    readings = [one for one in readings if not one.measure.is_deterministic]
    measures = tuple(
        replace(one.measure, kind="ratio", max_event_size=0, max_event_share=0) for one in readings
    )
    names = {measure.name for measure in measures}
    experiment = Experiment(
        name,
        measures,
        partial(_runs, scores, readings),
        events_per_second,
        tuple(total for total in totals if total.parts.keys() <= names),
        estimator=method.description,
        rare=True,
        threaded=True,
        stream_key=StreamKey(name, method.key),
    )
    return [experiment] if readings else []


def _runs(
    scores: Scores, readings: Sequence[Reading], rng: Generator, runs: int, max_events: int
) -> Runs:
    events, table = scores(rng, runs, max_events)
    _, quantities, pers, scales = zip(*readings, strict=True)
    jitter = rng.uniform(1 - JITTER, 1 + JITTER, (runs, len(readings)))
    denominators = [np.ones(runs) if per is None else table[:, per] for per in pers]
    return Runs(events, table[:, quantities] * scales * jitter, np.transpose(denominators))
