"""Measures as text: their table, the model's own details, and the verdict in a sentence."""

import math
from collections.abc import Iterator, Mapping, Sequence, Set

from relicheck.analytic.contract import Solution, Value
from relicheck.compare.findings import (
    Comparison,
    Findings,
    Floor,
    Remedies,
    main_estimate,
    part_measures,
)
from relicheck.compare.verdict import small_quantity
from relicheck.present.blocks import MAX_ROWS, Block, Grid, Heading, Paragraph
from relicheck.present.formatting import ends, interval, listed, number, percent, point, with_error
from relicheck.present.known_issues import known_issue
from relicheck.present.models import presenter_for
from relicheck.scenarios.errors import InputError
from relicheck.simulate.experiment import Experiment

# By scenario, its findings or the reason why it could not be read.
Outcomes = Mapping[str, Findings | InputError]
ENGINE_NAMES = {"simpy": "SimPy"}
MAX_REASONS = 5  # for undecided measures; more would bury the verdict
CLAIM_DIGITS = 12  # so that a claim near its upper bound keeps all its nines


def describe(findings: Findings) -> Iterator[Block]:
    """All that the terminal shows of a result."""
    if scenario := findings.scenario:
        yield Heading(scenario.title or f"Untitled {scenario.model} scenario")
    yield measures_grid(findings)
    yield from model_details(findings)
    yield from (Paragraph(note, "note") for note in findings.notes)
    yield from known_issues(findings)
    yield from qualifications(findings)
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


def known_issues(findings: Findings) -> Iterator[Paragraph]:
    """What a result from an earlier release may have wrong."""
    if findings.verdict:
        yield from known_issue(findings.saved, "verdict")
    if "gains" in findings.tables:
        yield from known_issue(findings.saved, "gains")


def model_details(findings: Findings) -> Iterator[Block]:
    """What the model has to add. A plain verification keeps to its one table."""
    scenario = findings.scenario
    if scenario and (findings.verdict is None or findings.optimized):
        values = {
            name: Value(measure.analytic, measure.analytic_error or 0)
            for name, measure in findings.measures.items()
            if measure.analytic is not None
        }
        if values:
            solution = Solution(
                values,
                findings.decision,
                findings.tables,
                converged=findings.converged is not False,
                minimal_cut_sets=findings.minimal_cut_sets,
            )
            yield from presenter_for(scenario).describe(scenario, solution)


def unit_of(findings: Findings, measure: str) -> str:
    scenario = findings.scenario
    return presenter_for(scenario).unit(scenario, measure) if scenario else ""


def measures_grid(findings: Findings) -> Grid:
    """A row for each measure, with the solver's value, each engine's interval and the verdict."""
    shown = top_measures(findings.measures, part_measures(findings))
    engines = list(dict.fromkeys(engine for one in shown.values() for engine in one.estimates))
    units = {name: unit_of(findings, name) for name in shown}
    columns = {"measure": [f"{name} ({unit})" if unit else name for name, unit in units.items()]}
    if any(one.analytic is not None for one in shown.values()):
        heading = "published" if findings.settings.get("method") == "published" else "analytic"
        columns[heading] = [
            "no method" if one.unsolved else with_error(one.analytic, one.analytic_error)
            for one in shown.values()
        ]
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
        columns["verdict"] = [verdict_word(one) for one in shown.values()]
    align = "l" + "r" * (len(columns) - 2) + ("l" if findings.verdict else "r")
    rows = list(zip(*columns.values(), strict=True))
    return Grid("", list(columns), rows, align, _caption(findings, len(shown)))


def top_measures(measures: Mapping[str, Comparison], parts: Set[str]) -> dict[str, Comparison]:
    """All measures, or if they are too many those of the system and the worst of the `parts`."""
    if len(measures) <= MAX_ROWS:
        return dict(measures)

    def rank(name: str) -> tuple[bool, int, float]:
        one = measures[name]
        severity = {"disagree": 0, "inconclusive": 1}.get(one.verdict or "", 2)
        if one.negligible:
            return name in parts, severity + 1, 0
        error = abs(_relative_error(one)) if one.band else abs(one.analytic or 0)
        return name in parts, severity, -error if math.isfinite(error) else 0

    return {name: measures[name] for name in sorted(measures, key=rank)[:MAX_ROWS]}


def closing_sentence(findings: Findings) -> str:
    """The verdict as a word, a full stop, and then what it means and leaves out."""
    sentence = _verdict_in_words(findings)
    if unsolved := [name for name, one in findings.measures.items() if one.unsolved]:
        sentence += f" Not judged, for want of an analytic method: {listed(unsolved)}."
    return sentence


def _verdict_in_words(findings: Findings) -> str:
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
        small = [name for name in judged if measures[name].negligible]
        if len(small) == len(judged):
            return f"Agree. {sure}, the simulated system is below the floor for {listed(small)}."
        how += f", apart from the negligible {listed(small, 2)}" if small else ""
        return f"Agree. {sure}, the simulated system is within {tolerance} of {which}{how}."
    quantities = listed([_quantity(name, measures[name]) for name in names])
    if findings.replay and findings.replay.mismatch:
        return "Inconclusive. The two engines conflict, so neither can judge any value."
    if findings.verdict == "inconclusive":
        rest = " The other measures agree." if len(names) < len(judged) else ""
        return (
            f"Inconclusive. The simulation can neither confirm nor refute {quantities} "
            f"to within {tolerance}.{rest}"
        )
    worst = max(names, key=lambda name: abs(_relative_error(measures[name])))
    which = f"{_quantity(worst, measures[worst])}, the worst," if len(names) > 1 else "it"
    return (
        f"Disagree. {sure}, the {value} is off by more than {tolerance} for {quantities}. "
        f"In the simulation {which} is {_error_in_words(measures[worst])}."
    )


def verdict_word(measure: Comparison) -> str:
    return "negligible" if measure.negligible else measure.verdict or "not judged"


def qualifications(findings: Findings) -> Iterator[Block]:
    """What was treated as negligible or left undecided, with like measures taken together."""
    measures = findings.measures
    by_floor: dict[Floor, list[str]] = {}
    by_reason: dict[str, list[str]] = {}
    by_obstacle: dict[str, list[str]] = {}
    for name, one in measures.items():
        if one.negligible:
            by_floor.setdefault(one.negligible, []).append(name)
        if one.reason:
            by_reason.setdefault(one.reason, []).append(name)
        if one.unsolved:
            by_obstacle.setdefault(one.unsolved, []).append(name)
    for obstacle, names in list(by_obstacle.items())[:MAX_REASONS]:
        remedy = "`simulate` gives an estimate, and `verify --claim` judges a number of yours."
        yield Paragraph(f"{listed(names)}: not solved, since {obstacle}. {remedy}", "note")
    for floor, names in list(by_floor.items())[:MAX_REASONS]:
        found = [main_estimate(measures[name]) for name in names]
        most = max(abs(end or 0) for one in found for end in (one.low, one.high))
        yield Paragraph(
            f"{listed(names)}: negligible, being below {number(floor.value, 2)}, {floor.basis}. "
            f"The simulation gives at most {ends(0, most)[1]}, and does not confirm the digits.",
            "note",
        )
    for reason, names in list(by_reason.items())[:MAX_REASONS]:
        runs = max(measures[name].runs_needed or 0 for name in names)
        advice = f" It would take about {_large_count(runs)} runs." if runs else ""
        advice += _remedies_in_words(findings, [measures[name].remedies or {} for name in names])
        yield Paragraph(f"{listed(names)}: {reason}.{advice}", "note")


def _remedies_in_words(findings: Findings, remedies: Sequence[Remedies]) -> str:
    """The options that would help them all. A user's own model is verified from Python."""
    options = []
    for key in (key for key in remedies[0] if all(key in one for one in remedies)):
        value = max(one[key] for one in remedies)
        text = (
            value if isinstance(value, str) else f"{value:g}".replace("e+0", "e").replace("+", "")
        )
        options.append(
            f"--{key.replace('_', '-')} {text}" if findings.scenario else f"{key}={text}"
        )
    return f" Try {', or '.join(options)}." if options else ""


def _relative_errors(measure: Comparison) -> list[float]:
    """The deciding interval's low end, estimate and high end, relative to the value judged.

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


def _relative_error(measure: Comparison) -> float:
    return _relative_errors(measure)[1]


def _error_in_words(measure: Comparison) -> str:
    side = "higher" if _relative_error(measure) > 0 else "lower"
    low, _, high = sorted(map(abs, _relative_errors(measure)))
    if not math.isfinite(high):
        return side
    if (
        measure.upper_bound
        and side == "higher"
        and low > 1
        and (measure.value or 0) < measure.upper_bound
    ):
        return "{} to {} times as large".format(*ends(1 + low, 1 + high))
    return "{}% to {}% {}".format(*ends(100 * low, 100 * high), side)


def _quantity(name: str, measure: Comparison) -> str:
    return name if measure.upper_bound is None else f"the complement of {name}"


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
        sentences.append(
            f"{_large_count(findings.events)} events, seed {findings.settings['seed']}."
        )
    if replay := findings.replay:
        histories = f"{replay.histories:,} {'history' if replay.histories == 1 else 'histories'}"
        ending = ", and then differed" if replay.mismatch else ""
        sentences.append(
            f"Replay: SimPy and the compiled engine matched on {replay.events:,} events in "
            f"{histories}{ending}."
        )
    return " ".join(sentences)


def _large_count(count: int) -> str:
    for size, word in ((1e15, ""), (1e12, "trillion"), (1e9, "billion"), (1e6, "million")):
        if count >= size:
            return f"{number(count / size, 2)} {word}" if word else number(float(count), 2)
    return f"{count:,}"
