"""Pilot runs, and the plan of looks that follows from them.

A pilot has its own random numbers and is then thrown away. The plan is therefore fixed before the
sample that is judged begins, which is what lets the significance level be split over the looks.

Work is counted in shares of the budget. By default the budget is `BUDGET_SECONDS` at each
experiment's stated `events_per_second`: a number of events, whatever the clock says.
"""

import math
from dataclasses import dataclass

from relicheck.compare.safety_factors import MIN_UNGUARDED_RUNS
from relicheck.compare.settings import Settings
from relicheck.simulate.execution.runner import Stream, generator, run_batch
from relicheck.simulate.experiment import Experiment, OutOfEventsError
from relicheck.simulate.tally import Tally

BUDGET_SECONDS = 120
PILOT_SECONDS = 0.02
# A rare-event pilot is this many times as long, since its intervals need more runs.
RARE_PILOT_FACTOR = 5
# A pilot takes at most one part in so many of the events that its sample may have.
PILOT_PARTS = 20
# One run may be this many times as long as the mean, and one batch this many times its plan.
RUN_LEEWAY = 4
BATCH_LEEWAY = 50
FIRST_LOOK_SECONDS = 0.002
BATCH_SECONDS = 0.025
# Each look has this many times the runs of the one before.
LOOK_GROWTH = 1.25
MIN_BATCH_RUNS = 32
MAX_BATCH_VALUES = 1_000_000
# Runs so long that the budget holds fewer than this many are out of reach.
MIN_RUNS = 200


def budget(experiment: Experiment, settings: Settings) -> float:
    """The events that this experiment could have if it had the whole budget."""
    return settings.max_events or BUDGET_SECONDS * experiment.events_per_second


def work(tally: Tally) -> int:
    """What a sample takes from the budget. A run in which nothing happens still costs one event."""
    return max(tally.events, tally.runs)


@dataclass(frozen=True)
class Pilot:
    experiment: Experiment
    label: str
    # None if a run did not end within `max_run_events` events.
    tally: Tally | None
    max_run_events: int

    @property
    def events_per_run(self) -> float:
        return work(self.tally) / self.tally.runs if self.tally else math.inf

    @property
    def events(self) -> int:
        return self.tally.events if self.tally else self.max_run_events

    def runs_in(self, seconds: float) -> int:
        return int(seconds * self.experiment.events_per_second / self.events_per_run)

    def stream(self, max_runs: int, seed: int, subject: str) -> Stream:
        """Batches up to `max_runs`, in steps that grow by `LOOK_GROWTH`."""
        least = MIN_UNGUARDED_RUNS if _is_unguarded(self.experiment) else MIN_BATCH_RUNS
        first = max(self.runs_in(FIRST_LOOK_SECONDS), least)
        steps = [first]
        while steps[-1] + first <= max_runs:
            steps.append(steps[-1] + max(first, int(steps[-1] * (LOOK_GROWTH - 1))))
        steps[-1] = max_runs
        fits = MAX_BATCH_VALUES // len(self.experiment.measures)
        runs = max(min(self.runs_in(BATCH_SECONDS), fits), MIN_BATCH_RUNS)
        events = int(BATCH_LEEWAY * runs * self.events_per_run) + self.max_run_events
        return Stream(self.experiment, seed, self.label, tuple(steps), runs, events, subject)


def _is_unguarded(experiment: Experiment) -> bool:
    """A rare-event estimator is guarded by the effective sample size that it needs."""
    ratios = [one for one in experiment.measures if (one.kind, one.role) == ("ratio", "judged")]
    return not (experiment.rare or all(one.max_event_size or one.max_event_share for one in ratios))


def run_pilot(experiment: Experiment, engine: str, settings: Settings, events: float) -> Pilot:
    """Find what a run costs, for a sample that may have this many events in all."""
    label = f"{engine}/{experiment.stream_key.experiment}/{experiment.stream_key.method}"
    max_run_events = RUN_LEEWAY * max(int(events / min(settings.runs or MIN_RUNS, MIN_RUNS)), 1)
    factor = RARE_PILOT_FACTOR if experiment.rare else 1
    wanted = min(PILOT_SECONDS * experiment.events_per_second * factor, events / PILOT_PARTS)
    max_runs = min(settings.runs or math.inf, MAX_BATCH_VALUES / len(experiment.measures))
    rng = generator(settings.seed, f"{label}/pilot")
    try:
        tally = run_batch(experiment, rng, 1, max_run_events)
        while work(tally) < wanted and tally.runs < max_runs:
            missing = (wanted / work(tally) - 1) * tally.runs
            runs = math.ceil(min(max(missing, tally.runs / 4), 15 * tally.runs, max_runs))
            tally += run_batch(experiment, rng, runs, int(PILOT_PARTS * wanted) + max_run_events)
    except OutOfEventsError:
        return Pilot(experiment, label, None, max_run_events)
    return Pilot(experiment, label, tally, max_run_events)
