"""Adaptive sample sizes: each Monte Carlo sample grows in planned steps, until it decides.

The significance level α = 1 - confidence is split evenly over the measures, the engines and each
sample's planned looks (Bonferroni). All intervals at all looks are then simultaneous, so it is
sound to stop whenever one likes.
"""

import math
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass
from functools import partial

from relicheck.compare import progress
from relicheck.compare.estimator_choice import MAX_SHARE_IF_NEGLIGIBLE, choose_estimators
from relicheck.compare.intervals import columns, intervals
from relicheck.compare.planning import (
    Pilot,
    budget,
)
from relicheck.compare.sequential import Hypothesis, SequentialTest
from relicheck.compare.settings import Settings
from relicheck.simulate.execution.runner import Runner
from relicheck.simulate.experiment import Experiment, OutOfEventsError
from relicheck.simulate.tally import Tally

# The size of the small fixed sample from an engine that only gives a second opinion.
SECOND_OPINION_SECONDS = 0.5
SECOND_OPINION_SHARE = 0.05
# Even what is out of reach gets this share of the budget, which exposes a gross error.
MIN_SHARE_OUT_OF_REACH = 0.01
# A first look can decide a verdict, but this much costs nothing and says how large an error is.
MIN_SHARE = 0.0005
# One disagreement decides the whole, so the other measures then get no more than this share.
MAX_SHARE_AFTER_DISAGREEMENT = 0.05


@dataclass(frozen=True)
class SampledTests:
    # By measure and then by engine, the main engine last.
    tests: Mapping[str, Mapping[str, SequentialTest]]
    events: int


def sample(
    by_engine: Mapping[str, Sequence[Experiment]],
    hypotheses: Mapping[str, Hypothesis],
    settings: Settings,
    runner: Runner,
    subject: str = "",
) -> SampledTests:
    """Test the hypotheses. The last engine is the main one; any other gives a second opinion."""
    alpha = (1 - settings.confidence) / (len(hypotheses) * len(by_engine))
    samples: list[_GrowingSample] = []
    tests: dict[str, dict[str, SequentialTest]] = {name: {} for name in hypotheses}
    pilot_events = 0
    for position, (engine, experiments) in enumerate(by_engine.items(), start=1):
        progress.report(f"Preparing the {engine} engine")
        is_main = position == len(by_engine)
        allowance = partial(_allowance, settings=settings, is_main=is_main)
        for pilot, names in choose_estimators(experiments, engine, hypotheses, settings, allowance):
            pilot_events += pilot.events
            if names:
                asked = {name: hypotheses[name] for name in names}
                samples.append(
                    _GrowingSample(pilot, asked, settings, alpha, is_main, runner, subject)
                )
                for name, test in samples[-1].tests.items():
                    tests[name][engine] = test
    _grow(samples)
    return SampledTests(tests, pilot_events + sum(one.events for one in samples))


def look_once(
    experiment: Experiment, tally: Tally, hypotheses: Mapping[str, Hypothesis], settings: Settings
) -> SampledTests:
    """Test the hypotheses on a sample that already exists."""
    alpha = (1 - settings.confidence) / len(hypotheses)
    tests = _tests(experiment, hypotheses, settings, alpha)
    _record(experiment, tally, tests, alpha, counts=True)
    for test in tests.values():
        test.reason, test.affordable_runs = "the samples are too few", tally.runs
    return SampledTests({name: {experiment.name: one} for name, one in tests.items()}, tally.events)


class _GrowingSample:
    """The growing sample of one experiment, and the tests of the measures read from it."""

    def __init__(
        self,
        pilot: Pilot,
        hypotheses: Mapping[str, Hypothesis],
        settings: Settings,
        alpha: float,
        is_main: bool,
        runner: Runner,
        subject: str,
    ) -> None:
        self.experiment = pilot.experiment
        self.budget = budget(self.experiment, settings)
        self.share_per_run = pilot.events_per_run / self.budget
        affordable = int(_allowance(self.experiment, settings, is_main) / pilot.events_per_run)
        max_runs = min(settings.runs or affordable, affordable)
        self.is_fixed = not is_main or settings.runs is not None
        stream = pilot.stream(max_runs, settings.seed, subject) if max_runs else None
        self.steps = stream.steps if stream else ()
        self.alpha = alpha / (1 if self.is_fixed else max(len(self.steps), 1))
        self.tests = _tests(self.experiment, hypotheses, settings, self.alpha)
        for test in self.tests.values():
            test.events_per_run, test.affordable_runs = pilot.events_per_run, affordable
        self.open = [self.tests[name] for name, asked in hypotheses.items() if asked.is_primary]
        self.runs = self.events = 0
        self._runs_wanted = math.inf
        self._at_the_end = "the budget of events ran out"
        if max_runs == settings.runs:
            self._at_the_end = f"{max_runs:,} runs are too few"
        self.is_growing = stream is not None
        if stream:
            self._tallies = runner.tallies(stream)
        else:
            self._give_up(f"out of reach: one run takes more than {pilot.max_run_events:,} events")

    @property
    def spent(self) -> float:
        return max(self.events, self.runs) / self.budget

    def next_step(self) -> int:
        return next(step for step in self.steps if step > self.runs)

    def still_to_spend(self) -> float:
        """A forecast, for the progress bar alone."""
        return max(min(self.steps[-1], self._runs_wanted) - self.runs, 0) * self.share_per_run

    def advance(self) -> Iterator[None]:
        """Go on to the next look, pausing after each batch."""
        step = self.next_step()
        try:
            while self.runs < step:
                tally = next(self._tallies)
                self.runs, self.events = tally.runs, tally.events
                yield
        except OutOfEventsError:
            self.stop("out of reach: some runs take far more events than the budget allows for")
            return
        is_last = step == self.steps[-1]
        _record(self.experiment, tally, self.tests, self.alpha, counts=is_last or not self.is_fixed)
        self.open = [test for test in self.open if not test.deciding_look]
        if not self.is_fixed:
            self._drop_what_is_too_costly()
        if is_last or not (self.open or self.is_fixed or self.spent < MIN_SHARE):
            self.stop(self._at_the_end)

    def stop(self, reason: str) -> None:
        self._tallies.close()
        self._give_up(reason)

    def _give_up(self, reason: str) -> None:
        self.is_growing = False
        for test in self.open:
            test.reason = reason

    def _drop_what_is_too_costly(self) -> None:
        """That is what is out of reach, and what is negligible and not cheap to verify."""
        self._runs_wanted, still_open = 0.0, []
        for test in self.open:
            runs, is_doubtful = test.runs_to_settle(), test.leans_to_disagree()
            is_costly = test.runs_to_agree() * self.share_per_run > MAX_SHARE_IF_NEGLIGIBLE
            if test.negligible_look and is_costly and not is_doubtful:
                continue
            is_out_of_reach = runs > 2 * self.steps[-1] and not is_doubtful
            if is_out_of_reach and self.spent >= MIN_SHARE_OUT_OF_REACH:
                test.reason = "out of reach within the budget of events"
            else:
                self._runs_wanted = max(self._runs_wanted, runs, 1.5 * self.runs)
                still_open.append(test)
        self.open = still_open


def _grow(samples: list[_GrowingSample]) -> None:
    """Always advance the sample that has had the least, so that none starves the others."""
    while growing := [one for one in samples if one.is_growing]:
        one = min(growing, key=lambda one: (not one.is_fixed, one.spent))
        spent = sum(other.spent for other in samples)
        after = spent + (one.next_step() - one.runs) * one.share_per_run
        tests = (test for other in samples for test in other.tests.values())
        if not one.is_fixed and one.runs:
            if after > 1:
                one.stop("the budget of events ran out")
            elif after > MAX_SHARE_AFTER_DISAGREEMENT and any(
                t.verdict == "disagree" for t in tests
            ):
                one.stop("sampling stopped because another measure disagrees")
        for _ in one.advance() if one.is_growing else ():
            spent = sum(other.spent for other in samples)
            whole = min(spent + sum(other.still_to_spend() for other in growing), 1)
            progress.report("Simulating", min(spent / whole, 1) if whole else None)


def _allowance(experiment: Experiment, settings: Settings, is_main: bool) -> float:
    events = budget(experiment, settings)
    if is_main:
        return events * settings.effort
    return min(SECOND_OPINION_SECONDS * experiment.events_per_second, SECOND_OPINION_SHARE * events)


def _tests(
    experiment: Experiment, hypotheses: Mapping[str, Hypothesis], settings: Settings, alpha: float
) -> dict[str, SequentialTest]:
    return {
        measure.name: SequentialTest(measure, experiment, settings, hypotheses[measure.name], alpha)
        for measure in columns(experiment)
        if measure.name in hypotheses
    }


def _record(
    experiment: Experiment,
    tally: Tally,
    tests: Mapping[str, SequentialTest],
    alpha: float,
    *,
    counts: bool,
) -> None:
    found = intervals(experiment, tally, alpha)
    for column, measure in enumerate(columns(experiment)):
        if test := tests.get(measure.name):
            test.record(found, column, counts=counts)
