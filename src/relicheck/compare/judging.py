"""From given values and experiments to a comparison of each measure, whatever the model."""

import dataclasses
import math
from collections.abc import Collection, Iterable, Mapping, Sequence

from relicheck.compare.findings import Comparison
from relicheck.compare.intervals import columns
from relicheck.compare.sampling import Answers, look_once, sample
from relicheck.compare.settings import Settings
from relicheck.compare.track import Question, Track
from relicheck.compare.verdict import MAX_ERROR_SHARE, is_near_bound, of_measure, small_quantity
from relicheck.scenarios.errors import InputError, quote, suggest
from relicheck.simulate.execution.runner import Runner
from relicheck.simulate.experiment import Experiment, Measure
from relicheck.simulate.tally import Tally

# Weights are called degenerate when less than this share of the runs carries their variance.
DEGENERATE = 0.01


def compare(
    offers: Mapping[str, Sequence[Experiment]],
    given: Mapping[str, Comparison],
    settings: Settings,
    runner: Runner,
    subject: str = "",
) -> tuple[dict[str, Comparison], int]:
    """Judge given values against experiments, or estimate their measures if none are given.

    Built-in models and users' own models all come through here. Also returns the events spent.
    """
    offered = measures_in(offers)
    asked = [*(settings.measures or settings.claims or ())]
    check_names(asked, offered)
    given = given or dict.fromkeys(asked or offered, Comparison())
    questions = {}
    for name, measure in given.items():
        if name in offered and math.isfinite(measure.value or 0):
            drives = bool(asked) or offered[name].role == "judged"
            questions[name] = _question(measure, offered[name], settings, drives)
    answers = sample(offers, questions, settings, runner, subject) if questions else Answers({}, 0)
    return _judged(given, questions, answers), answers.events


def compare_once(
    experiment: Experiment, tally: Tally, given: Mapping[str, Comparison], settings: Settings
) -> dict[str, Comparison]:
    """Judge claims against a sample that already exists."""
    questions = {
        one.name: _question(given[one.name], one, settings, drives=True)
        for one in experiment.measures
    }
    return _judged(given, questions, look_once(experiment, tally, questions, settings))


def measures_in(offers: Mapping[str, Sequence[Experiment]]) -> dict[str, Measure]:
    experiments = (experiment for by_engine in offers.values() for experiment in by_engine)
    return {m.name: m for one in experiments for m in columns(one) if m.role != "hidden"}


def check_names(names: Iterable[str], known: Collection[str]) -> None:
    for name in names:
        if name not in known:
            raise InputError(f"{quote(name)} is not a measure here: {suggest(name, known)}")


def complement_bound(measure: Measure, value: float, *, is_claim: bool = False) -> float | None:
    """The upper bound, if the value is to be judged on its distance from that.

    An output always is, once its loss is the smaller. So is a claim of any share near its bound.
    """
    if (bound := measure.complement_of) is not None:
        return bound if small_quantity(value, bound) < abs(value) else None
    low, high = measure.bounds
    return high if is_claim and low == 0 < high and is_near_bound(value, high) else None


def _question(given: Comparison, measure: Measure, settings: Settings, drives: bool) -> Question:
    if not drives or given.value is None:
        return Question(None, drives)
    bound = complement_bound(measure, given.value, is_claim=given.claim is not None)
    return Question(settings.band(given.value, bound), drives, given.analytic_error or 0, bound)


def _judged(
    given: Mapping[str, Comparison], questions: Mapping[str, Question], answers: Answers
) -> dict[str, Comparison]:
    return {
        name: _answered(measure, questions[name], answers.tracks[name])
        if name in questions
        else _unasked(measure)
        for name, measure in given.items()
    }


def _unasked(measure: Comparison) -> Comparison:
    is_infinite = not math.isfinite(measure.analytic or 0)
    reason = "no sample can confirm an infinite value" if is_infinite else "it is not simulated"
    return dataclasses.replace(measure, verdict="inconclusive", reason=reason)


def _answered(measure: Comparison, question: Question, tracks: Mapping[str, Track]) -> Comparison:
    *_, main = tracks.values()
    verdict = None
    if question.band:
        verdict = of_measure(track.verdict for track in tracks.values())
        is_open = verdict == "inconclusive"
    else:
        is_open = question.drives and not main.settled
    reason, runs_needed = _shortfall(main) if is_open else (None, None)
    return dataclasses.replace(
        measure,
        band=question.band,
        upper_bound=question.upper_bound,
        verdict=verdict,
        reason=reason,
        runs_needed=runs_needed,
        estimates={engine: track.estimate() for engine, track in tracks.items()},
    )


def _shortfall(track: Track) -> tuple[str | None, int | None]:
    """Why a track is not settled, and about how many runs would settle it."""
    if not track.looks:
        return track.reason, None
    if track.band and track.band.half_width == 0:
        return "the band has no width: give an absolute tolerance", None
    if track.band and not track.band.admits(track.question.solver_error):
        return (
            f"the solver's own error is over {MAX_ERROR_SHARE:.0%} of the tolerance, so no sample "
            "can confirm its value: widen the tolerance, or judge a better value with --claim"
        ), None
    runs = track.runs_to_decide()
    rounded = int(float(f"{runs:.2g}")) if math.isfinite(runs) else None
    if not math.isnan(track.looks[-1].low):
        return track.reason, rounded
    if track.evidence == 0:
        return f"all {track.looks[-1].runs:,} runs gave the same value, so no interval", None
    if track.experiment.rare and track.evidence < DEGENERATE * track.looks[-1].runs:
        return "the weights are degenerate: a few runs carry the whole estimate", None
    return f"too few events for an interval, and {track.reason}", rounded
