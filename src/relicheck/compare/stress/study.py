"""What the parts of a stress study share: the base case, and solving or simulating variants."""

import copy
import itertools
import json
import math
from collections.abc import Iterable, Iterator, Mapping, Sequence
from functools import cached_property
from typing import Any, Literal, TypedDict, TypeVar

from relicheck.analytic.contract import Method, Request, Value
from relicheck.analytic.models import solver_for
from relicheck.compare import judging, progress, studies
from relicheck.compare.findings import Comparison
from relicheck.compare.planning import BUDGET_SECONDS
from relicheck.compare.settings import Settings
from relicheck.compare.verdict import Band
from relicheck.scenarios.base import Scenario
from relicheck.scenarios.errors import InputError
from relicheck.scenarios.models import choices_in, definition_of, is_of_part
from relicheck.scenarios.spec import parse
from relicheck.simulate.execution.runner import Runner, generator
from relicheck.simulate.experiment import Measure

T = TypeVar("T")
Row = dict[str, Any]
# Which decision a row is about: the scenario's own, or the one that `optimize` finds.
Design = Literal["installed", "recommended"]
INSTALLED: Design = "installed"
RECOMMENDED: Design = "recommended"
# Studies solve hundreds of scenarios, each to this share of the tolerance.
ACCURACY = 0.1
COARSE_SECONDS = 0.1
UNLIMITED_RUNS = 10**15


class Outcome(TypedDict):
    problem: str | None
    # Whether the problem is a fault of relicheck, and not a point that the model does not allow.
    is_fault: bool


class Solved(Outcome):
    """One point's analytic answer, as JSON data. A point that failed has a `problem` instead."""

    measures: dict[str, list[float]]
    decision: dict[str, Any]
    converged: bool


class Study:
    """One decision under stress. `scenario` is as given, and `decided` carries the decision out."""

    def __init__(
        self, scenario: Scenario, settings: Settings, runner: Runner, also: Iterable[str]
    ) -> None:
        self.settings, self.runner = settings, runner
        self.events = 0
        self._looks = itertools.count()
        self.design = INSTALLED
        self.scenario = scenario.changed({"uncertain": {}, "fitted": []})
        asked = (*settings.measures, *also) if settings.measures else None
        solution = studies.solve_as_asked(
            self.scenario, settings.model_copy(update={"measures": asked})
        )
        self.notes = [*solution.notes, *studies.scenario_notes(scenario)]
        # Everything but a sweep asks what happens while the decision stays as it is.
        self.decided = self.scenario.with_decision(solution.decision)
        offered = [*solution.measures, *solution.unsolved]
        judging.check_names(also, offered)
        names = dict.fromkeys(asked or (*self._headline(offered), *also))
        if unsolved := {name: why for name, why in solution.unsolved.items() if name in names}:
            if asked or unsolved.keys() & {*also} or len(unsolved) == len(names):
                raise studies.no_method(unsolved)
            self.notes += [f"{name} is left out, since {why}." for name, why in unsolved.items()]
        self.set_values({name: solution.measures[name] for name in names if name not in unsolved})
        if not self.values:
            raise InputError("every measure is 0 or infinite, so there is nothing to stress")

    def of_recommended(self, decided: Scenario, values: Mapping[str, Value]) -> "Study":
        """The same study of the recommended decision, with shared notes and its own events."""
        other = copy.copy(self)
        other.design, other.decided, other.events = RECOMMENDED, decided, 0
        other.set_values(values)
        return other

    def note(self, sentence: str) -> None:
        """A note that holds for this study's decision alone."""
        subject = f"{self.design.capitalize()} {definition_of(self.scenario).decision_noun}. "
        self.notes.append(subject + sentence if choices_in(self.decided) else sentence)

    def band(self, name: str) -> Band:
        """The band that `verify` would set around the measure's value."""
        value, simulated_measure = self.values[name].value, self._simulated_measures.get(name)
        bound = judging.complement_bound(simulated_measure, value) if simulated_measure else None
        return self.settings.band(value, bound)

    def solve_all(
        self,
        activity: str,
        points: Sequence[Mapping[str, Any]],
        *,
        optimize: bool = False,
        accuracy: float | None = None,
    ) -> list[Solved]:
        """Solve scenarios that are given as raw data, and so may turn out to be invalid."""
        accuracy = accuracy or max(ACCURACY * self.settings.tolerance, Request.accuracy)
        asked = self.settings.method, accuracy, sorted(self.values), optimize
        results = self.runner.map(solve_point, [(type(self.scenario), p, *asked) for p in points])
        solved = list(counted(activity, results, len(points)))
        if rough := sum(not one["converged"] for one in solved):
            self.notes.append(
                f"{activity}: the solver fell short of its accuracy at {rough} of {len(solved)} "
                "points, whose errors are larger."
            )
        self.report_faults(activity, solved)
        return solved

    def report_faults(self, activity: str, outcomes: Sequence[Outcome]) -> None:
        if faults := [one["problem"] for one in outcomes if one.get("is_fault")]:
            self.notes.append(
                f"{activity}: {len(faults)} of {len(outcomes)} points have no answer through a "
                "fault in relicheck, not in the scenario, so this part is incomplete. Please "
                f"report it. At the first, {faults[0]}."
            )

    def simulate(
        self, world: Scenario, values: Mapping[str, Value], seconds: float, alpha: float
    ) -> dict[str, Comparison]:
        """Judge values on one fixed sample, of so many seconds' worth for each experiment."""
        subject = json.dumps([world.to_dict(), seconds])
        # Where to look next depends on what was seen, so every look has random numbers of its own.
        seed = int(generator(self.settings.seed, "stress", next(self._looks)).integers(2**62))
        settings = self.settings.model_copy(
            update={
                "seed": seed,
                "measures": tuple(values),
                "confidence": 1 - alpha,
                "runs": self.settings.runs or UNLIMITED_RUNS,
                "effort": 1 if self.settings.runs else seconds / BUDGET_SECONDS,
            }
        )
        given = {name: Comparison(*value) for name, value in values.items()}
        with progress.watching(None):
            by_engine = studies.experiments_by_engine(world, settings, values)
            measures, events = judging.compare(by_engine, given, settings, self.runner, subject)
        self.events += events
        return measures

    def set_values(self, values: Mapping[str, Value]) -> None:
        self.values = {name: one for name, one in values.items() if 0 < abs(one.value) < math.inf}
        for name in (name for name in values if name not in self.values):
            share = f"a share of {values[name].value}"
            self.note(f"{name} is left out, since no change can be told as {share}.")

    @cached_property
    def _simulated_measures(self) -> Mapping[str, Measure]:
        return judging.measures_in(studies.experiments_by_engine(self.decided, self.settings, None))

    def _headline(self, names: Sequence[str]) -> list[str]:
        """The measures of the whole system on which a verdict rests."""
        if headline := definition_of(self.scenario).headline:
            return [name for name in headline(self.scenario) if name in names]
        judged = {
            name for name, measure in self._simulated_measures.items() if measure.role == "judged"
        }
        return [name for name in names if name in judged and not is_of_part(self.scenario, name)]


def solve_point(
    kind: type[Scenario],
    data: Mapping[str, Any],
    method: Method,
    accuracy: float,
    names: list[str],
    optimize: bool,
) -> Solved:
    try:
        scenario = parse(kind, data, "")
        request = Request(method, accuracy, frozenset(names), tables=False)
        work = studies.optimizer_for(scenario).optimize if optimize else solver_for(scenario).solve
        solution = work(scenario, request)
        if missing := [name for name in names if name not in solution.measures]:
            why = solution.unsolved.get(missing[0], "it has no meaning there")
            raise InputError(f"{missing[0]} has no value, since {why}")
        measures = {name: [float(part) for part in solution.measures[name]] for name in names}
        decision = json.loads(json.dumps(solution.decision))
    except Exception as error:  # the other points must not be lost; a note tells of a fault
        return Solved(measures={}, decision={}, converged=True, **failure(error))
    converged = bool(solution.converged)
    return Solved(
        measures=measures, decision=decision, converged=converged, problem=None, is_fault=False
    )


def failure(error: Exception) -> Outcome:
    return Outcome(problem=problem_of(error), is_fault=not isinstance(error, InputError))


def table_name(name: str, design: Design) -> str:
    return name if design == INSTALLED else f"{design}_{name}"


def problem_of(error: Exception) -> str:
    if isinstance(error, InputError):
        return str(error).splitlines()[0].removeprefix("set").lstrip(": ")
    return f"the solver failed with {type(error).__name__}: {error}"


def counted(activity: str, steps: Iterable[T], total: int) -> Iterator[T]:
    progress.report(activity, 0)
    for done, step in enumerate(steps, start=1):
        yield step
        progress.report(activity, done / total)


def simulated(measure: Comparison) -> Row:
    """The columns that tell how far a simulation is from the analytic value, as a share of it."""
    found = next(iter(measure.estimates.values()), None)
    numbers = (found.estimate, found.low, found.high) if found else (None, None, None)
    value = measure.analytic
    gaps = [(x - value) / abs(value) if x is not None and value else None for x in numbers]
    keys = ("estimate", "low", "high", "gap", "gap_low", "gap_high")
    return {
        "analytic": value,
        **dict(zip(keys, (*numbers, *gaps), strict=True)),
        "tolerance": measure.band.half_width / abs(value) if measure.band and value else None,
        "verdict": measure.verdict,
    }


def relative_half_width(measures: Mapping[str, Comparison]) -> float:
    """How far the widest interval reaches, in half-widths of its band."""
    widest = 0.0
    for measure in measures.values():
        row = simulated(measure)
        if row["low"] is None or not (measure.band and measure.band.half_width):
            return math.inf
        widest = max(widest, float(row["high"] - row["low"]) / 2 / measure.band.half_width)
    return widest


def seconds_for(measures: Mapping[str, Comparison], target: float, limit: float) -> float:
    """The work after which intervals as in this coarse look would reach that share of the band."""
    needed = COARSE_SECONDS * min(relative_half_width(measures) / target, 1e6) ** 2
    return min(max(needed, COARSE_SECONDS), limit)
