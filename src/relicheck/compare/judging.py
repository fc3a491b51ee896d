"""From values and experiments to hypotheses, and from their tests to verdicts, for any model."""

import dataclasses
import itertools
import math
from collections.abc import Collection, Iterable, Mapping, Sequence

from relicheck.compare.findings import Comparison
from relicheck.compare.intervals import columns
from relicheck.compare.negligible import floors
from relicheck.compare.sampling import SampledTests, look_once, sample
from relicheck.compare.sequential import Hypothesis, SequentialTest
from relicheck.compare.settings import Settings
from relicheck.compare.undecided import Undecided, explain
from relicheck.compare.verdict import Verdict, is_near_bound, of_measure, small_quantity
from relicheck.scenarios.errors import InputError, quote, suggest
from relicheck.simulate.execution.runner import Runner
from relicheck.simulate.experiment import Experiment, Measure
from relicheck.simulate.tally import Tally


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
    is_asked = bool(asked) or all(measure.unsolved for measure in given.values())
    floor_of = floors(given, simulated, settings.tolerance, is_asked=is_asked)
    hypotheses = {}
    for name, measure in given.items():
        if name in simulated and math.isfinite(measure.value or 0):
            is_primary = is_asked or (simulated[name].role == "judged" and not measure.unsolved)
            hypothesis = _hypothesis(measure, simulated[name], settings, is_primary)
            hypotheses[name] = hypothesis._replace(floor=floor_of.get(name))
    sampled = (
        sample(by_engine, hypotheses, settings, runner, subject)
        if hypotheses
        else SampledTests({}, 0)
    )
    experiments = itertools.chain(*by_engine.values())
    return _judged(given, sampled, experiments, is_asked=is_asked), sampled.events


def compare_once(
    experiment: Experiment, tally: Tally, given: Mapping[str, Comparison], settings: Settings
) -> dict[str, Comparison]:
    """Judge claims against a sample that already exists."""
    hypotheses = {
        one.name: _hypothesis(given[one.name], one, settings, is_primary=True)
        for one in experiment.measures
    }
    sampled = look_once(experiment, tally, hypotheses, settings)
    return _judged(given, sampled, [experiment], is_asked=True)


def measures_in(by_engine: Mapping[str, Sequence[Experiment]]) -> dict[str, Measure]:
    """The measures as the plain experiments declare them, and any that only rare ones have."""
    experiments = sorted(itertools.chain(*by_engine.values()), key=lambda one: one.rare)
    found: dict[str, Measure] = {}
    for measure in (measure for one in experiments for measure in columns(one)):
        found.setdefault(measure.name, measure)
    return {name: measure for name, measure in found.items() if measure.role != "hidden"}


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


def withheld(measures: Mapping[str, Comparison], reason: str) -> dict[str, Comparison]:
    """The measures without their verdicts, where a fault of relicheck leaves none to be trusted."""
    return {
        name: dataclasses.replace(
            one,
            verdict="inconclusive",
            reason=reason,
            negligible=None,
            runs_needed=None,
            remedies=None,
        )
        if one.verdict
        else one
        for name, one in measures.items()
    }


def _judged(
    given: Mapping[str, Comparison],
    sampled: SampledTests,
    experiments: Iterable[Experiment],
    *,
    is_asked: bool,
) -> dict[str, Comparison]:
    rare = {measure.name for one in experiments if one.rare for measure in columns(one)}
    measures = {
        name: _with_outcome(measure, sampled.tests[name], has_rare=name in rare)
        if name in sampled.tests
        else _untested(measure, is_asked=is_asked)
        for name, measure in given.items()
    }
    if conflict := next((name for name, one in measures.items() if _conflicts(one)), None):
        reason = (
            f"the two engines conflict on {conflict}, where their intervals do not overlap. That "
            "is a fault in relicheck, or else a rare chance, and says nothing against the value"
        )
        measures[conflict] = dataclasses.replace(measures[conflict], reason=reason)
        return withheld(measures, reason)
    return measures


def _conflicts(measure: Comparison) -> bool:
    lows = [one.low for one in measure.estimates.values() if one.low is not None]
    highs = [one.high for one in measure.estimates.values() if one.high is not None]
    return max(lows, default=0) > min(highs, default=0)


def _untested(measure: Comparison, *, is_asked: bool) -> Comparison:
    """A measure with no test is inconclusive, but one with no finite value only if asked for."""
    is_finite = math.isfinite(measure.analytic or 0)
    reason = "it is not simulated" if is_finite else "no sample can confirm an infinite value"
    is_due = is_asked or (is_finite and not measure.unsolved)
    verdict: Verdict | None = "inconclusive" if is_due else None
    return dataclasses.replace(measure, verdict=verdict, reason=reason)


def _with_outcome(
    measure: Comparison, tests: Mapping[str, SequentialTest], *, has_rare: bool
) -> Comparison:
    *_, main = tests.values()
    hypothesis, verdict, negligible = main.hypothesis, None, None
    if hypothesis.band:
        verdict = of_measure(test.verdict for test in tests.values())
        if verdict == "inconclusive" and main.negligible_look:
            verdict, negligible = "agree", hypothesis.floor
        is_open = verdict == "inconclusive"
    else:
        is_open = hypothesis.is_primary and not main.deciding_look
        verdict = "inconclusive" if measure.unsolved and hypothesis.is_primary else None
    undecided = explain(main, has_rare=has_rare) if is_open else Undecided()
    return dataclasses.replace(
        measure,
        band=hypothesis.band,
        upper_bound=hypothesis.upper_bound,
        verdict=verdict,
        negligible=negligible,
        estimates={engine: test.estimate() for engine, test in tests.items()},
        **undecided._asdict(),
    )
