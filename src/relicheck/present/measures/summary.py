"""Findings in words: the table of measures, the model's own details and the closing sentence."""

import math
from collections.abc import Iterator, Mapping, Set

from relicheck.analytic.contract import Solution, Value
from relicheck.compare.findings import Comparison, Findings
from relicheck.compare.verdict import small_quantity
from relicheck.present.blocks import (
    MOST_ROWS,
    Block,
    Grid,
    Heading,
    Paragraph,
    listed,
    number,
    percent,
)
from relicheck.present.known_issues import since_mended
from relicheck.present.models import presenter_for
from relicheck.present.rounding import ends, interval, point, with_error
from relicheck.scenarios.errors import InputError
from relicheck.scenarios.models import is_of_part
from relicheck.simulate.experiment import Experiment

# By scenario, its findings or the reason why it could not be read.
Outcomes = Mapping[str, Findings | InputError]
ENGINE_NAMES = {"simpy": "SimPy"}
MOST_REASONS = 5
# A claim near its upper bound keeps all its nines.
CLAIM_DIGITS = 12


def describe(findings: Findings) -> Iterator[Block]:
    scenario = findings.scenario
    if scenario:
        yield Heading(scenario.title or f"Untitled {scenario.model} scenario")
    yield measures_grid(findings)
    yield from details(findings)
    yield from (Paragraph(note, "note") for note in findings.notes)
    yield from cautions(findings)
    yield from shortfalls(findings.measures)
    if findings.verdict:
        yield Paragraph(closing_sentence(findings), findings.verdict)


def describe_batch(outcomes: Outcomes) -> Iterator[Block]:
    """Each scenario in turn, and then the verdicts on all."""
    for outcome in outcomes.values():
        if isinstance(outcome, Findings):
            yield from describe(outcome)
    yield verdicts_grid(outcomes)


def verdicts_grid(outcomes: Outcomes) -> Grid:
    verdicts = {name: one.verdict for name, one in outcomes.items() if isinstance(one, Findings)}
    rows = [(name, verdicts.get(name) or "bad input") for name in outcomes]
    return Grid("All scenarios", ("scenario", "verdict"), rows, "ll")


def cautions(findings: Findings) -> Iterator[Paragraph]:
    """What a result from an earlier release may have wrong."""
    if findings.verdict:
        yield from since_mended(findings.saved, "verdict")
    if "gains" in findings.tables:
        yield from since_mended(findings.saved, "gains")


def details(findings: Findings) -> Iterator[Block]:
    """What the model has to add. A plain verification keeps to its one table."""
    scenario = findings.scenario
    if scenario and (findings.verdict is None or findings.optimized):
        values = {
            name: Value(measure.analytic, measure.analytic_error or 0)
            for name, measure in findings.measures.items()
            if measure.analytic is not None
        }
        if values:
            solution = Solution(values, findings.decision, findings.tables)
            yield from presenter_for(scenario).describe(scenario, solution)


def unit_of(findings: Findings, measure: str) -> str:
    scenario = findings.scenario
    return presenter_for(scenario).unit(scenario, measure) if scenario else ""


def measures_grid(findings: Findings) -> Grid:
    shown = top_measures(findings.measures, part_measures(findings))
    engines = list(dict.fromkeys(engine for one in shown.values() for engine in one.estimates))
    columns = {"measure": [_label(findings, name) for name in shown]}
    if any(one.analytic is not None for one in shown.values()):
        heading = "published" if findings.settings.get("method") == "published" else "analytic"
        columns[heading] = [with_error(one.analytic, one.analytic_error) for one in shown.values()]
    if any(one.claim is not None for one in shown.values()):
        columns["claim"] = [
            number(one.claim, CLAIM_DIGITS if one.upper_bound else 6) for one in shown.values()
        ]
    for engine in engines:
        found = [one.estimates.get(engine) for one in shown.values()]
        if findings.verdict is None and engine == engines[-1]:
            columns["estimate"] = [point(estimate) for estimate in found]
        columns[ENGINE_NAMES.get(engine, engine)] = [interval(estimate) for estimate in found]
    if findings.verdict:
        columns["verdict"] = [one.verdict or "not judged" for one in shown.values()]
    align = "l" + "r" * (len(columns) - 2) + ("l" if findings.verdict else "r")
    rows = list(zip(*columns.values(), strict=True))
    return Grid("", list(columns), rows, align, _caption(findings, len(shown)))


def part_measures(findings: Findings) -> set[str]:
    """The names of the measures that are of one part or cut set, not of the whole system.

    A user's own model has no definition, and declares them by the spelling `measure[part]`.
    """
    if findings.scenario is None:
        return {name for name in findings.measures if "[" in name}
    return {name for name in findings.measures if is_of_part(findings.scenario, name)}


def top_measures(measures: Mapping[str, Comparison], parts: Set[str]) -> dict[str, Comparison]:
    """All measures, or if they are too many those of the system and the worst of the `parts`."""
    if len(measures) <= MOST_ROWS:
        return dict(measures)

    def rank(name: str) -> tuple[bool, int, float]:
        one = measures[name]
        severity = {"disagree": 0, "inconclusive": 1}.get(one.verdict or "", 2)
        gap = abs(_gap(one)) if one.band else abs(one.analytic or 0)
        return name in parts, severity, -gap if math.isfinite(gap) else 0

    return {name: measures[name] for name in sorted(measures, key=rank)[:MOST_ROWS]}


def closing_sentence(findings: Findings) -> str:
    settings, measures = findings.settings, findings.measures
    judged = [name for name, one in measures.items() if one.verdict]
    names = [name for name in judged if measures[name].verdict == findings.verdict]
    value = "claim" if "claims" in settings else "analytic value"
    tolerance = percent(settings["tolerance"], 6)
    if settings["absolute_tolerance"]:
        tolerance += f" or {number(settings['absolute_tolerance'])}"
    sure = f"With {percent(settings['confidence'], 9)} confidence"
    if findings.verdict == "agree":
        which = f"the {value}" if len(judged) == 1 else f"every {value} judged"
        complements = [name for name in judged if measures[name].upper_bound is not None]
        how = f", taking the complement for {listed(complements)}" if complements else ""
        return f"Agree. {sure}, the simulated system is within {tolerance} of {which}{how}."
    subjects = listed([_subject(name, measures[name]) for name in names])
    if findings.verdict == "inconclusive":
        rest = " The other measures agree." if len(names) < len(judged) else ""
        return (
            f"Inconclusive. The simulation can neither confirm nor refute {subjects} "
            f"to within {tolerance}.{rest}"
        )
    worst = max(names, key=lambda name: abs(_gap(measures[name])))
    which = f"{_subject(worst, measures[worst])}, the worst," if len(names) > 1 else "it"
    return (
        f"Disagree. {sure}, the {value} is off by more than {tolerance} for {subjects}. "
        f"In the simulation {which} is {_how_far(measures[worst])}."
    )


def shortfalls(measures: Mapping[str, Comparison]) -> Iterator[Block]:
    """Why measures were left undecided, with those that share a reason taken together."""
    groups: dict[str, list[str]] = {}
    for name, one in measures.items():
        if one.reason:
            groups.setdefault(one.reason, []).append(name)
    for reason, names in list(groups.items())[:MOST_REASONS]:
        runs = max(measures[name].runs_needed or 0 for name in names)
        advice = f" It would take about {_count(runs)} runs." if runs else ""
        yield Paragraph(f"{listed(names)}: {reason}.{advice}", "note")


def _gaps(measure: Comparison) -> list[float]:
    """The most telling interval's low end, estimate and high end, relative to the value judged.

    Where the complement is judged, they are those of the complement.
    """
    band = measure.band
    found = [
        (one.low, one.estimate, one.high)
        for one in measure.estimates.values()
        if one.low is not None and one.estimate is not None and one.high is not None
    ]
    if not found or not band:
        return [0.0] * 3
    error = measure.analytic_error or 0
    against = [one for one in found if band.judge(one[0], one[2], error) == "disagree"]
    sign = 1 if measure.upper_bound is None else -1
    differences = [sign * (value - band.centre) for value in (against or found)[-1]]
    scale = small_quantity(band.centre, measure.upper_bound)
    return [d / scale if scale else math.copysign(math.inf, d) for d in differences]


def _gap(measure: Comparison) -> float:
    return _gaps(measure)[1]


def _how_far(measure: Comparison) -> str:
    side = "higher" if _gap(measure) > 0 else "lower"
    least, _, most = sorted(map(abs, _gaps(measure)))
    if not math.isfinite(most):
        return side
    if (
        measure.upper_bound
        and side == "higher"
        and least > 1
        and (measure.value or 0) < measure.upper_bound
    ):
        return "{} to {} times as large".format(*ends(1 + least, 1 + most))
    return "{}% to {}% {}".format(*ends(100 * least, 100 * most), side)


def _subject(name: str, measure: Comparison) -> str:
    return name if measure.upper_bound is None else f"the complement of {name}"


def _label(findings: Findings, name: str) -> str:
    unit = unit_of(findings, name)
    return f"{name} ({unit})" if unit else name


def _caption(findings: Findings, shown: int) -> str:
    sentences = []
    if shown < len(findings.measures):
        kind = "worst" if findings.verdict else "largest"
        total = len(findings.measures)
        sentences.append(f"The totals and the {kind} rows of {total:,}; --json has them all.")
    by_method: dict[str, list[str]] = {}
    for name, one in findings.measures.items():
        for found in list(one.estimates.values())[-1:]:
            how = "" if found.estimator == Experiment.estimator else f" ({found.estimator})"
            by_method.setdefault(found.interval + how, []).append(name)
    if by_method:
        kinds = "; ".join(
            method + (f" for {listed(names, 2)}" if len(by_method) > 1 else "")
            for method, names in by_method.items()
        )
        confidence = percent(findings.settings["confidence"], 9)
        sentences.append(f"The intervals hold together at {confidence} confidence, {kinds}.")
    if findings.events:
        sentences.append(f"{_count(findings.events)} events, seed {findings.settings['seed']}.")
    return " ".join(sentences)


def _count(count: int) -> str:
    for size, word in ((1e15, ""), (1e12, "trillion"), (1e9, "billion"), (1e6, "million")):
        if count >= size:
            return f"{number(count / size, 2)} {word}" if word else number(float(count), 2)
    return f"{count:,}"
