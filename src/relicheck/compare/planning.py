"""Pilot samples, and the plan of looks that follows from them.

A pilot has its own random numbers and is then thrown away. The plan is therefore fixed before the
sample that is judged begins, which is what lets the risk be split over the looks.

Work is counted in shares of the budget. By default the budget is `BUDGET_SECONDS` at each
experiment's stated pace: a number of events, whatever the clock says.
"""

import math
from collections.abc import Mapping
from dataclasses import dataclass

import numpy as np

from relicheck.compare.intervals import columns, intervals
from relicheck.compare.settings import Settings
from relicheck.simulate.execution.runner import Stream, generator, run_batch
from relicheck.simulate.experiment import Experiment, OutOfEventsError
from relicheck.simulate.tally import Tally

BUDGET_SECONDS = 120
PILOT_SECONDS = 0.02
FIRST_LOOK_SECONDS = 0.002
BATCH_SECONDS = 0.025
# Each look has this many times the runs of the one before.
GROWTH = 1.25
LEAST_BATCH_RUNS = 32
# Without an allowance for unseen events, a short sample that has missed a rare and large outcome
# looks precise. This many runs hardly ever miss one that comes once in a hundred.
LEAST_UNGUARDED_RUNS = 1000
MOST_BATCH_VALUES = 1_000_000
# Runs so long that the budget holds fewer than this many are out of reach.
LEAST_RUNS = 200
# Plain sampling is kept where it takes little of the budget. If its pilot sees many events, it is
# kept unless it would take much of it.
PLAIN_IS_CHEAP = 0.03
PLAIN_SEES_ENOUGH = 1000
PLAIN_IS_DEAR = 0.5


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
    # None if a run did not end within `longest_run` events.
    tally: Tally | None
    longest_run: int

    @property
    def events_per_run(self) -> float:
        return work(self.tally) / self.tally.runs if self.tally else math.inf

    @property
    def events(self) -> int:
        return self.tally.events if self.tally else self.longest_run

    def runs_in(self, seconds: float) -> int:
        return int(seconds * self.experiment.events_per_second / self.events_per_run)

    def stream(self, most_runs: int, seed: int, subject: str) -> Stream:
        """Batches up to `most_runs`, in steps that grow by `GROWTH`."""
        least = LEAST_UNGUARDED_RUNS if _is_unguarded(self.experiment) else LEAST_BATCH_RUNS
        first = max(self.runs_in(FIRST_LOOK_SECONDS), least)
        steps = [first]
        while steps[-1] + first <= most_runs:
            steps.append(steps[-1] + max(first, int(steps[-1] * (GROWTH - 1))))
        steps[-1] = most_runs
        fits = MOST_BATCH_VALUES // len(self.experiment.measures)
        runs = max(min(self.runs_in(BATCH_SECONDS), fits), LEAST_BATCH_RUNS)
        events = int(50 * runs * self.events_per_run) + self.longest_run
        return Stream(self.experiment, seed, self.label, tuple(steps), runs, events, subject)


def _is_unguarded(experiment: Experiment) -> bool:
    """A rare-event estimator is guarded by the evidence that it needs."""
    ratios = [one for one in experiment.measures if (one.kind, one.role) == ("ratio", "judged")]
    return not (experiment.rare or all(one.max_event_size or one.max_event_share for one in ratios))


def fly_pilot(experiment: Experiment, engine: str, settings: Settings, events: float) -> Pilot:
    """Find what a run costs, for a sample that may have this many events in all."""
    label = f"{engine}/{experiment.stream_key.experiment}/{experiment.stream_key.method}"
    longest_run = max(int(events / min(settings.runs or LEAST_RUNS, LEAST_RUNS)), 1)
    wanted = min(
        PILOT_SECONDS * experiment.events_per_second * (5 if experiment.rare else 1), events / 20
    )
    most_runs = min(settings.runs or math.inf, MOST_BATCH_VALUES / len(experiment.measures))
    rng = generator(settings.seed, f"{label}/pilot")
    try:
        # One run may be several times as long as the mean, so the first gets some leeway.
        tally = run_batch(experiment, rng, 1, 4 * longest_run)
        while work(tally) < wanted and tally.runs < most_runs:
            missing = (wanted / work(tally) - 1) * tally.runs
            runs = math.ceil(min(max(missing, tally.runs / 4), 15 * tally.runs, most_runs))
            tally += run_batch(experiment, rng, runs, int(20 * wanted) + 4 * longest_run)
    except OutOfEventsError:
        return Pilot(experiment, label, None, 4 * longest_run)
    return Pilot(experiment, label, tally, 4 * longest_run)


def seconds_needed(pilot: Pilot, settings: Settings) -> Mapping[str, float]:
    """For each measure, the work that would bring its interval within the tolerance."""
    names = [measure.name for measure in columns(pilot.experiment)]
    if pilot.tally is None:
        return dict.fromkeys(names, math.inf)
    look = intervals(pilot.experiment, pilot.tally, risk=1e-4)
    allowed = [
        settings.band(estimate, measure.complement_of).half_width
        for measure, estimate in zip(columns(pilot.experiment), look.estimate, strict=True)
    ]
    with np.errstate(all="ignore"):
        times = np.nan_to_num(((look.high - look.low) / 2 / allowed) ** 2, nan=math.inf)
    seconds = times.clip(max=1e100) * work(pilot.tally) / pilot.experiment.events_per_second
    return dict(zip(names, np.where(times < 1e100, seconds, math.inf).tolist(), strict=True))


def starved(pilot: Pilot, needs: Mapping[str, float], settings: Settings) -> set[str]:
    """The measures that plain sampling cannot settle cheaply, given their `seconds_needed`."""
    if pilot.tally is None:
        return set(needs)
    evidence = intervals(pilot.experiment, pilot.tally, risk=1e-4).evidence
    whole = budget(pilot.experiment, settings) / pilot.experiment.events_per_second
    return {
        name
        for (name, seconds), seen in zip(needs.items(), evidence, strict=True)
        if seconds > whole * (PLAIN_IS_CHEAP if seen < PLAIN_SEES_ENOUGH else PLAIN_IS_DEAR)
    }
