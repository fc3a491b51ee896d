"""How often the verdict and its intervals are wrong, counted over seeds on a known truth.

One seed's sample is judged against every placement of the claims at both confidences, through the
sequential path that every verdict takes. The sample does not depend on these, so it is drawn once.
"""

import copy
import itertools
from collections import Counter
from dataclasses import dataclass, replace
from functools import cached_property
from unittest import mock

from scipy import stats

from relicheck.compare import estimator_choice, planning, sampling
from relicheck.compare.findings import Comparison
from relicheck.compare.intervals import columns, intervals
from relicheck.compare.judging import compare
from relicheck.compare.settings import Settings
from relicheck.simulate.execution.runner import Runner

# Where the truth lies, in half-widths of the band from the claim.
PLACEMENTS = (0, -0.99, 0.99, -1.01, 1.01)
CONFIDENCES = (0.99, 0.8)
PLAIN_RISKS = (0.05, 0.01)
# A full budget holds thousands of first looks. These small ones hold so many, and have ten looks.
FIRST_LOOKS = 12


@dataclass(frozen=True)
class Trial:
    """A known truth, with a budget so small that a thousand verdicts are affordable."""

    name: str
    case: object
    tolerance: float
    max_events: int
    seeds: int = 1000
    # The size of SimPy's sample where it gives a second opinion: at most 5% of `max_events`.
    second_opinion: int = 0

    @cached_property
    def offers(self):
        """The paces set the plan of looks and nothing else, so they shrink with the budget."""
        *others, main = self.case.offers
        paces = dict.fromkeys(others, self.second_opinion / sampling.SECOND_OPINION_SECONDS)
        paces[main] = self.max_events / FIRST_LOOKS / planning.FIRST_LOOK_SECONDS
        return {
            engine: [
                replace(one, events_per_second=min(one.events_per_second, paces[engine]))
                for one in offered
            ]
            for engine, offered in self.case.offers.items()
        }

    def judge(self, seed, confidence, placement, runner):
        claims = {
            name: truth / (1 + placement * self.tolerance)
            for name, truth in self.case.truths.items()
        }
        settings = Settings.of(
            claims=claims,
            seed=seed,
            confidence=confidence,
            tolerance=self.tolerance,
            max_events=self.max_events,
        )
        given = {name: Comparison(claim=claim) for name, claim in claims.items()}
        return compare(self.offers, given, settings, runner)[0]


class SharedSample(Runner):
    """Works out one seed's pilots, streams and intervals once, for all the verdicts on it."""

    def __init__(self):
        super().__init__()
        self.pilots, self.streams, self.found = {}, {}, {}

    def judge(self, trial, seed, confidence, placement):
        with (
            mock.patch.object(estimator_choice, "run_pilot", self._pilot),
            mock.patch.object(sampling, "intervals", self._intervals),
        ):
            return trial.judge(seed, confidence, placement, self)

    def tallies(self, stream):
        if stream.label not in self.streams:
            self.streams[stream.label] = stream, itertools.tee(super().tallies(stream), 1)[0]
        # Not `yield from`, which would pass the end of one verdict on to the shared stream.
        return (tally for tally in copy.copy(self.streams[stream.label][1]))

    def _pilot(self, experiment, *plan):
        if id(experiment) not in self.pilots:
            self.pilots[id(experiment)] = planning.run_pilot(experiment, *plan)
        return self.pilots[id(experiment)]

    def _intervals(self, experiment, tally, risk):
        if (key := (id(experiment), tally.runs, risk)) not in self.found:
            self.found[key] = intervals(experiment, tally, risk)
        return self.found[key]


def count(trial, seeds):
    """The seeds with each outcome. The keys are those of `_verdicts` and of `_plain_intervals`."""
    counts = Counter()
    for seed in seeds:
        shared = SharedSample()
        counts.update({*_verdicts(trial, seed, shared), *_plain_intervals(trial, shared)})
    return counts


def _verdicts(trial, seed, shared):
    """Pairs (confidence, outcome). One wrong measure at one placement makes the seed wrong."""
    for confidence, placement in itertools.product(CONFIDENCES, PLACEMENTS):
        measures = shared.judge(trial, seed, confidence, placement)
        verdicts = {measure.verdict for measure in measures.values()}
        if abs(placement) > 1 and "agree" in verdicts:
            yield confidence, "wrong pass"
        if abs(placement) < 1 and "disagree" in verdicts:
            yield confidence, "wrong failure"
        if placement == 0 and verdicts == {"agree"}:
            yield confidence, "pass"
        for name, measure in measures.items():
            *others, main = measure.estimates.values()
            truth = trial.case.truths[name]
            # A second opinion is looked at once, at its end.
            looks = [*main.looks, *(other for other in others if other.low is not None)]
            if any(truth < look.low or look.high < truth for look in looks):
                yield confidence, "miss"


def _plain_intervals(trial, shared):
    """Pairs ((engine, experiment, size, measure), outcome): "interval", or a risk for a miss at it.

    The pilot fixes the steps of a stream, so at each of them it is a sample of fixed size.
    """
    for label, (stream, _) in shared.streams.items():
        experiment, steps = stream.experiment, stream.steps
        sizes = {steps[0]: "first", steps[len(steps) // 2]: "middle", steps[-1]: "last"}
        tallies = [tally for tally in shared.tallies(stream) if tally.runs in sizes]
        for tally, risk in itertools.product(tallies, PLAIN_RISKS):
            found = intervals(experiment, tally, risk)
            for measure, low, high in zip(columns(experiment), found.low, found.high, strict=True):
                if measure.name in trial.case.truths and low <= high:
                    cell = (label.split("/")[0], experiment.name, sizes[tally.runs], measure.name)
                    yield cell, "interval"
                    if not low <= trial.case.truths[measure.name] <= high:
                        yield cell, risk


def upper_bound(wrong, seeds):
    """The exact one-sided 95% bound on the rate."""
    return stats.binomtest(wrong, seeds, alternative="less").proportion_ci(0.95).high


def exceeds(wrong, seeds, risk):
    """Whether the count refutes the risk. The level is low because there are hundreds of counts."""
    return stats.binomtest(wrong, seeds, risk, alternative="greater").pvalue < 1e-4
