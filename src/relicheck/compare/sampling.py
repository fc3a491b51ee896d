"""Sequential sampling: grow each experiment's sample in planned steps until all is settled.

The risk 1 - confidence is split evenly over the measures, the engines and each sample's planned
looks. By the union bound all intervals at all looks then hold at once, so it is sound to stop
whenever one likes.
"""

import math
from collections.abc import Collection, Iterator, Mapping, Sequence
from dataclasses import dataclass

from relicheck.compare import progress
from relicheck.compare.findings import Look
from relicheck.compare.intervals import columns, intervals
from relicheck.compare.planning import Pilot, budget, fly_pilot, seconds_needed, starved
from relicheck.compare.settings import Settings
from relicheck.compare.track import Question, Track
from relicheck.simulate.execution.runner import Runner
from relicheck.simulate.experiment import Experiment, OutOfEventsError
from relicheck.simulate.tally import Tally

# The size of the small fixed sample from an engine that only gives a second opinion.
SECOND_OPINION_SECONDS = 0.5
SECOND_OPINION_SHARE = 0.05
# Even what is out of reach gets this share of the budget, which exposes a gross error.
LEAST_EFFORT = 0.01
# A first glimpse can decide a verdict, but this much costs nothing and says how large an error is.
LEAST_SAMPLE = 0.0005
# One disagreement decides the whole, so the other measures then get no more than this share.
AFTER_DISAGREEMENT = 0.05


@dataclass(frozen=True)
class Answers:
    # By measure and then by engine, the main engine last.
    tracks: Mapping[str, Mapping[str, Track]]
    events: int


def sample(
    offers: Mapping[str, Sequence[Experiment]],
    questions: Mapping[str, Question],
    settings: Settings,
    runner: Runner,
    subject: str = "",
) -> Answers:
    """Answer the questions. The last engine is the main one; any other gives a second opinion."""
    risk = (1 - settings.confidence) / (len(questions) * len(offers))
    samples: list[_Sample] = []
    tracks: dict[str, dict[str, Track]] = {name: {} for name in questions}
    pilot_events = 0
    for position, (engine, experiments) in enumerate(offers.items(), start=1):
        progress.report(f"Preparing the {engine} engine")
        is_main = position == len(offers)
        for pilot, names in _choose(experiments, engine, questions, settings, is_main):
            pilot_events += pilot.events
            if names:
                asked = {name: questions[name] for name in names}
                samples.append(_Sample(pilot, asked, settings, risk, is_main, runner, subject))
                for name, track in samples[-1].tracks.items():
                    tracks[name][engine] = track
    _grow(samples)
    return Answers(tracks, pilot_events + sum(one.events for one in samples))


def look_once(
    experiment: Experiment, tally: Tally, questions: Mapping[str, Question], settings: Settings
) -> Answers:
    """Answer the questions from a sample that already exists."""
    risk = (1 - settings.confidence) / len(questions)
    tracks = _tracks(experiment, questions, settings, risk)
    _record(experiment, tally, tracks, risk, counts=True)
    for track in tracks.values():
        track.reason = "the samples are too few"
    return Answers({name: {experiment.name: one} for name, one in tracks.items()}, tally.events)


class _Sample:
    """The growing sample of one experiment, and the tracks of the measures read from it."""

    def __init__(
        self,
        pilot: Pilot,
        questions: Mapping[str, Question],
        settings: Settings,
        risk: float,
        is_main: bool,
        runner: Runner,
        subject: str,
    ) -> None:
        self.experiment = pilot.experiment
        self.budget = budget(self.experiment, settings)
        self.share_per_run = pilot.events_per_run / self.budget
        affordable = int(_allowance(self.experiment, settings, is_main) / pilot.events_per_run)
        most_runs = min(settings.runs or affordable, affordable)
        self.is_fixed = not is_main or settings.runs is not None
        stream = pilot.stream(most_runs, settings.seed, subject) if most_runs else None
        self.steps = stream.steps if stream else ()
        self.risk = risk / (1 if self.is_fixed else max(len(self.steps), 1))
        self.tracks = _tracks(self.experiment, questions, settings, self.risk)
        self.open = [self.tracks[name] for name, asked in questions.items() if asked.drives]
        self.runs = self.events = 0
        self._runs_wanted = math.inf
        self._at_the_end = "the budget of events ran out"
        if most_runs == settings.runs:
            self._at_the_end = f"{most_runs:,} runs are too few"
        self.is_growing = stream is not None
        if stream:
            self._tallies = runner.tallies(stream)
        else:
            self._give_up(f"out of reach: one run takes more than {pilot.longest_run:,} events")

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
        _record(self.experiment, tally, self.tracks, self.risk, counts=is_last or not self.is_fixed)
        self.open = [track for track in self.open if not track.settled]
        if not self.is_fixed:
            self._drop_what_is_out_of_reach()
        if is_last or not (self.open or self.is_fixed or self.spent < LEAST_SAMPLE):
            self.stop(self._at_the_end)

    def stop(self, reason: str) -> None:
        self._tallies.close()
        self._give_up(reason)

    def _give_up(self, reason: str) -> None:
        self.is_growing = False
        for track in self.open:
            track.reason = reason

    def _drop_what_is_out_of_reach(self) -> None:
        self._runs_wanted = 0.0
        for track in self.open:
            runs = track.runs_to_agree()
            hopeless = runs > 2 * self.steps[-1] and not track.leans_to_disagree()
            if hopeless and self.spent >= LEAST_EFFORT:
                track.reason = "out of reach within the budget of events"
            else:
                self._runs_wanted = max(self._runs_wanted, runs, 1.5 * self.runs)
        self.open = [track for track in self.open if track.reason is None]


def _grow(samples: list[_Sample]) -> None:
    """Always advance the sample that has had the least, so that none starves the others."""
    while growing := [one for one in samples if one.is_growing]:
        one = min(growing, key=lambda one: (not one.is_fixed, one.spent))
        spent = sum(other.spent for other in samples)
        after = spent + (one.next_step() - one.runs) * one.share_per_run
        tracks = (track for other in samples for track in other.tracks.values())
        if not one.is_fixed and one.runs:
            if after > 1:
                one.stop("the budget of events ran out")
            elif after > AFTER_DISAGREEMENT and any(t.verdict == "disagree" for t in tracks):
                one.stop("sampling stopped because another measure disagrees")
        for _ in one.advance() if one.is_growing else ():
            spent = sum(other.spent for other in samples)
            whole = min(spent + sum(other.still_to_spend() for other in growing), 1)
            progress.report("Simulating", min(spent / whole, 1) if whole else None)


def _choose(
    experiments: Sequence[Experiment],
    engine: str,
    wanted: Collection[str],
    settings: Settings,
    is_main: bool,
) -> list[tuple[Pilot, list[str]]]:
    """Each pilot that was flown, with the measures that are to be read from its experiment."""
    pilots: list[Pilot] = []
    chosen: dict[str, tuple[Pilot, float]] = {}
    needy: set[str] = set(wanted)
    rare_first = settings.estimator == "rare"
    for experiment in sorted(experiments, key=lambda one: one.rare != rare_first):
        names = [measure.name for measure in columns(experiment) if measure.name in needy]
        if not names or (experiment.rare and settings.estimator == "plain"):
            continue
        pilot = fly_pilot(experiment, engine, settings, _allowance(experiment, settings, is_main))
        pilots.append(pilot)
        seconds = seconds_needed(pilot, settings)
        for name in names:
            # Where neither pilot gives an interval, the rare-event estimator has the better chance.
            if seconds[name] <= chosen.get(name, (pilot, math.inf))[1]:
                chosen[name] = pilot, seconds[name]
        needy -= set(names) - (set() if rare_first else starved(pilot, seconds, settings))
    return [(one, [name for name in chosen if chosen[name][0] is one]) for one in pilots]


def _allowance(experiment: Experiment, settings: Settings, is_main: bool) -> float:
    events = budget(experiment, settings)
    if is_main:
        return events * settings.effort
    return min(SECOND_OPINION_SECONDS * experiment.events_per_second, SECOND_OPINION_SHARE * events)


def _tracks(
    experiment: Experiment, questions: Mapping[str, Question], settings: Settings, risk: float
) -> dict[str, Track]:
    return {
        measure.name: Track(measure, experiment, settings, questions[measure.name], risk)
        for measure in columns(experiment)
        if measure.name in questions
    }


def _record(
    experiment: Experiment, tally: Tally, tracks: Mapping[str, Track], risk: float, *, counts: bool
) -> None:
    runs, *arrays = intervals(experiment, tally, risk)
    rows = zip(columns(experiment), *(array.tolist() for array in arrays), strict=True)
    for measure, estimate, low, high, evidence, error in rows:
        if track := tracks.get(measure.name):
            track.record(Look(runs, estimate, low, high), evidence, error, counts=counts)
