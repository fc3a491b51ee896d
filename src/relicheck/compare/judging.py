"""From values and experiments to hypotheses, and from their tests to verdicts, for any model."""

import dataclasses
import itertools
import math
from collections.abc import Collection, Iterable, Mapping, Sequence

from relicheck.compare.findings import Comparison
from relicheck.compare.intervals import columns
from relicheck.compare.safety_factors import MAX_ERROR_SHARE
from relicheck.compare.sampling import SampledTests, look_once, sample
from relicheck.compare.sequential import Hypothesis, SequentialTest
from relicheck.compare.settings import Settings
from relicheck.compare.verdict import is_near_bound, of_measure, small_quantity
from relicheck.scenarios.errors import InputError, quote, suggest
from relicheck.simulate.execution.runner import Runner
from relicheck.simulate.experiment import Experiment, Measure
from relicheck.simulate.tally import Tally

# Weights are called degenerate when less than this share of the runs carries their variance.
MIN_EFFECTIVE_SHARE = 0.01


def compare(
    by_engine: Mapping[str, Sequence[Experiment]],
    given: Mapping[str, Comparison],
    settings: Settings,
    runner: Runner,
    subject: str = "",
) -> tuple[dict[str, Comparison], int]:
    """Judge given values against experiments, or estimate their measures if none are given.

    Built-in models and users' own models all come through here. Also returns the events spent.
    """
    simulated = measures_in(by_engine)
    asked = [*(settings.measures or settings.claims or ())]
    check_names(asked, simulated)
    given = given or dict.fromkeys(asked or simulated, Comparison())
    hypotheses = {}
    for name, measure in given.items():
        if name in simulated and math.isfinite(measure.value or 0):
            is_primary = bool(asked) or simulated[name].role == "judged"
            hypotheses[name] = _hypothesis(measure, simulated[name], settings, is_primary)
    sampled = (
        sample(by_engine, hypotheses, settings, runner, subject)
        if hypotheses
        else SampledTests({}, 0)
    )
    return _judged(given, hypotheses, sampled), sampled.events


def compare_once(
    experiment: Experiment, tally: Tally, given: Mapping[str, Comparison], settings: Settings
) -> dict[str, Comparison]:
    """Judge claims against a sample that already exists."""
    hypotheses = {
        one.name: _hypothesis(given[one.name], one, settings, is_primary=True)
        for one in experiment.measures
    }
    return _judged(given, hypotheses, look_once(experiment, tally, hypotheses, settings))


def measures_in(by_engine: Mapping[str, Sequence[Experiment]]) -> dict[str, Measure]:
    experiments = itertools.chain(*by_engine.values())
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


def _hypothesis(
    given: Comparison, measure: Measure, settings: Settings, is_primary: bool
) -> Hypothesis:
    if not is_primary or given.value is None:
        return Hypothesis(None, is_primary)
    bound = complement_bound(measure, given.value, is_claim=given.claim is not None)
    return Hypothesis(
        settings.band(given.value, bound), is_primary, given.analytic_error or 0, bound
    )


def _judged(
    given: Mapping[str, Comparison], hypotheses: Mapping[str, Hypothesis], sampled: SampledTests
) -> dict[str, Comparison]:
    return {
        name: _with_outcome(measure, hypotheses[name], sampled.tests[name])
        if name in hypotheses
        else _untested(measure)
        for name, measure in given.items()
    }


def _untested(measure: Comparison) -> Comparison:
    is_infinite = not math.isfinite(measure.analytic or 0)
    reason = "no sample can confirm an infinite value" if is_infinite else "it is not simulated"
    return dataclasses.replace(measure, verdict="inconclusive", reason=reason)


def _with_outcome(
    measure: Comparison, hypothesis: Hypothesis, tests: Mapping[str, SequentialTest]
) -> Comparison:
    *_, main = tests.values()
    verdict = None
    if hypothesis.band:
        verdict = of_measure(test.verdict for test in tests.values())
        is_open = verdict == "inconclusive"
    else:
        is_open = hypothesis.is_primary and not main.deciding_look
    reason, runs_needed = _why_undecided(main) if is_open else (None, None)
    return dataclasses.replace(
        measure,
        band=hypothesis.band,
        upper_bound=hypothesis.upper_bound,
        verdict=verdict,
        reason=reason,
        runs_needed=runs_needed,
        estimates={engine: test.estimate() for engine, test in tests.items()},
    )


def _why_undecided(test: SequentialTest) -> tuple[str | None, int | None]:
    """Why a test is not decided, and about how many runs would decide it."""
    if not test.looks:
        return test.reason, None
    if test.band and test.band.half_width == 0:
        return "the band has no width: give an absolute tolerance", None
    if test.band and not test.band.admits(test.hypothesis.solver_error):
        return (
            f"the solver's own error is over {MAX_ERROR_SHARE:.0%} of the tolerance, so no sample "
            "can confirm its value: widen the tolerance, or judge a better value with --claim"
        ), None
    runs = test.runs_to_decide()
    rounded = int(float(f"{runs:.2g}")) if math.isfinite(runs) else None
    if not math.isnan(test.looks[-1].low):
        return test.reason, rounded
    if test.effective_n == 0:
        return f"all {test.looks[-1].runs:,} runs gave the same value, so no interval", None
    if test.experiment.rare and test.effective_n < MIN_EFFECTIVE_SHARE * test.looks[-1].runs:
        return "the weights are degenerate: a few runs carry the whole estimate", None
    return f"too few events for an interval, and {test.reason}", rounded
