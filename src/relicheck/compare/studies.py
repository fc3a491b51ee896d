"""The studies behind the commands: solve, optimize, estimate and verify."""

import dataclasses
import json
from collections.abc import Collection, Iterator, Mapping
from typing import Any

from relicheck.analytic.contract import Optimizer, Request, Solution
from relicheck.analytic.models import solver_for
from relicheck.compare import progress
from relicheck.compare.findings import Comparison, Findings
from relicheck.compare.judging import (
    check_names,
    compare,
    compare_once,
    complement_bound,
    measures_in,
    withheld,
)
from relicheck.compare.settings import Settings
from relicheck.compare.shares import with_upper_bounds
from relicheck.compare.truncation import truncation_notes
from relicheck.scenarios.base import Scenario, ScenarioT, real_world
from relicheck.scenarios.errors import InputError, quote
from relicheck.scenarios.models import definition_of, is_decided
from relicheck.simulate import custom
from relicheck.simulate.execution.runner import generator
from relicheck.simulate.experiment import Engine, Experiment, Measure
from relicheck.simulate.models import simulator_for
from relicheck.simulate.replay import Mismatch, Replay
from relicheck.simulate.trace import Event

# The solver is asked for an error this many times below the tolerance. Up to the usual tolerance,
# and for an optimum, it gets at most its own default.
TOLERANCE_TO_ACCURACY = 30
USUAL_TOLERANCE = 0.01
MIN_ACCURACY = 1e-7
MAX_ACCURACY = 1e-3
_NOT_REPEATABLE = (
    "The simulator does not take all its random numbers from the generator that it is given, so "
    "the seed does not fix this result, and a test of it may be flaky."
)


def solve(scenario: Scenario, settings: Settings, *, optimize: bool = False) -> Findings:
    solution = solve_as_asked(scenario, settings, optimize=optimize)
    if not solution.measures:
        raise no_method(solution.unsolved)
    measures = _analytic(solution)
    recorded = settings.model_dump(mode="json", include={"method", "measures"}, exclude_none=True)
    return _findings(scenario, recorded, measures, solution)


def estimate(scenario: Scenario, settings: Settings) -> Findings:
    """Simulation alone, or against claims. A solver only makes the choices that are left open."""
    if settings.claims and settings.measures:
        raise InputError("--claim and --measure are both given: claims name the measures already")
    solution = None if is_decided(scenario) else _choices(scenario, settings)
    return _simulated(scenario, settings, solution, _claimed(settings))


def verify(scenario: Scenario, settings: Settings, *, optimize: bool = False) -> Findings:
    solution = solve_as_asked(scenario, settings, optimize=optimize)
    given = _analytic(solution)
    if limit := definition_of(scenario).limit_in(solution.decision):
        reason = f"{limit} is a limit, not a plan that can be simulated"
        unjudged = {
            name: dataclasses.replace(measure, verdict="inconclusive", reason=reason)
            for name, measure in given.items()
        }
        return _findings(scenario, settings.to_dict(), unjudged, solution)
    return _simulated(scenario, settings, solution, given)


def verify_simulator(simulator: custom.UserSimulator, settings: Settings) -> Findings:
    given = _claimed(settings)
    names = list(given)
    experiment, notes = with_upper_bounds(
        custom.from_simulator(simulator, names, settings.seed),
        settings,
        lambda: custom.values_in_probe(simulator, names, settings.seed),
    )
    with settings.runner({}) as runner:
        measures, events = compare({"simulator": [experiment]}, given, settings, runner)
    recorded = settings.to_dict()
    del recorded["method"], recorded["engine"], recorded["estimator"]
    notes += () if custom.is_repeatable(simulator, settings.seed) else (_NOT_REPEATABLE,)
    return Findings(measures, recorded, notes=(*_complement_notes(measures), *notes), events=events)


def verify_samples(samples: object, settings: Settings) -> Findings:
    given = _claimed(settings)
    names = list(given)
    experiment, tally = custom.from_samples(samples, names)
    experiment, notes = with_upper_bounds(
        experiment, settings, lambda: custom.values_in(samples, names)
    )
    measures = compare_once(experiment, tally, given, settings)
    used = {"claims", "upper_bound", "tolerance", "absolute_tolerance", "confidence"}
    recorded = settings.model_dump(include=used, exclude_none=True)
    return Findings(measures, recorded, notes=(*_complement_notes(measures), *notes))


def trace(scenario: Scenario, settings: Settings) -> list[Event]:
    """One history from the SimPy simulator."""
    if not is_decided(scenario):
        scenario = scenario.with_decision(_choices(scenario, settings).decision)
    simulator = simulator_for(scenario)
    return list(simulator.trace(real_world(scenario), generator(settings.seed, "trace")))


def experiments_by_engine(
    scenario: Scenario, settings: Settings, names: Collection[str] | None
) -> dict[str, list[Experiment]]:
    """Each chosen engine's experiments on the real world of a scenario that is fully decided."""
    _check_meaning(scenario, names or ())
    simulator = simulator_for(scenario)
    world = real_world(scenario)
    wanted = frozenset(names) if names else None
    engines: tuple[Engine, ...] = (
        ("simpy", "compiled") if settings.engine == "both" else (settings.engine,)
    )
    return {engine: simulator.experiments(world, engine, wanted) for engine in engines}


def solve_as_asked(scenario: Scenario, settings: Settings, *, optimize: bool = False) -> Solution:
    _check_meaning(scenario, settings.measures or ())
    solver = solver_for(scenario)
    work = optimizer_for(scenario).optimize if optimize else solver.solve
    progress.report("Optimizing" if optimize else "Solving")
    accuracy = max(min(settings.tolerance / TOLERANCE_TO_ACCURACY, MAX_ACCURACY), MIN_ACCURACY)
    if optimize or settings.tolerance <= USUAL_TOLERANCE:
        accuracy = min(accuracy, Request.accuracy)
    wanted = frozenset(settings.measures) if settings.measures else None
    solution = work(scenario, Request(settings.method, accuracy, wanted))
    solution = dataclasses.replace(solution, notes=(*solution.notes, *reality_notes(scenario)))
    if not settings.measures:
        return solution
    if unknown := [
        n for n in settings.measures if n not in {*solution.measures, *solution.unsolved}
    ]:
        everything = solver.solve(scenario, Request(settings.method, 0.01, tables=False))
        check_names(unknown, [*everything.measures, *everything.unsolved])
    chosen = {n: solution.measures[n] for n in settings.measures if n in solution.measures}
    unsolved = {n: reason for n, reason in solution.unsolved.items() if n in settings.measures}
    return dataclasses.replace(solution, measures=chosen, unsolved=unsolved)


def _check_meaning(scenario: Scenario, names: Collection[str]) -> None:
    for name in names:
        if lack := definition_of(scenario).lack(scenario, name):
            raise InputError(f"{quote(name)} is not a measure here, since it takes {lack}")


def no_method(unsolved: Mapping[str, str]) -> InputError:
    """The refusal of a study that cannot do without the solver's value of these measures."""
    name, reason = next(iter(unsolved.items()))
    return InputError(
        f"no analytic method reaches {name}: {reason}. Estimate it with `relicheck simulate`, or "
        f"check a number with `relicheck verify --claim {name}=VALUE`"
    )


def optimizer_for(scenario: ScenarioT) -> Optimizer[ScenarioT]:
    if optimizer := solver_for(scenario).optimizer:
        return optimizer
    raise InputError(f"a {scenario.model} scenario has nothing to optimize: use solve or verify")


def _choices(scenario: Scenario, settings: Settings) -> Solution:
    solver = solver_for(scenario)
    solution: Solution = solver.solve(scenario, Request(settings.method, tables=False))
    note = "The scenario leaves a choice open, so the solver's best one was simulated."
    if reality_notes(scenario):
        note += " The solver chose it without regard to [reality]."
    return Solution({}, solution.decision, notes=(note,), converged=solution.converged)


def _simulated(
    scenario: Scenario,
    settings: Settings,
    solution: Solution | None,
    given: Mapping[str, Comparison],
) -> Findings:
    decided = scenario.with_decision(solution.decision) if solution else scenario
    by_engine = experiments_by_engine(decided, settings, settings.measures or settings.claims)
    simulated = measures_in(by_engine)
    left_out = definition_of(decided).left_out(decided)
    if left_out and not simulated and not given:
        raise InputError(f"there is nothing to simulate: {left_out}")
    _check_probabilities(settings.claims or {}, simulated)
    with settings.runner({"scenario": scenario.to_dict()}) as runner:
        measures, events = compare(
            by_engine, given, settings, runner, json.dumps(decided.to_dict())
        )
    replay = _replay(decided, settings) if given else None
    if replay and replay.mismatch:
        measures = withheld(measures, _conflict_in(replay.mismatch))
    findings = _findings(scenario, settings.to_dict(), measures, solution)
    notes = (*findings.notes, *_complement_notes(measures), *_near_bound_notes(measures, simulated))
    notes += (left_out,) if left_out else ()
    return dataclasses.replace(findings, events=events, notes=notes, replay=replay)


def _replay(decided: Scenario, settings: Settings) -> Replay | None:
    """A verdict from SimPy alone needs none."""
    if settings.replay is False or settings.engine == "simpy":
        return None
    progress.report("Replaying")
    return simulator_for(decided).replay(real_world(decided), generator(settings.seed, "replay"))


def _conflict_in(mismatch: Mismatch) -> str:
    return (
        f"the two engines conflict in history {mismatch.history} of the replay. "
        f"In SimPy: {mismatch.simpy}. In the compiled engine: {mismatch.compiled}. That is a fault "
        "in relicheck, and says nothing against the value. Please report it"
    )


def _check_probabilities(claims: Mapping[str, float], simulated: Mapping[str, Measure]) -> None:
    for name, value in claims.items():
        if name in simulated and simulated[name].bounds == (0, 1) and not 0 <= value <= 1:
            raise InputError(f"the claim {name} is {value:g}, but must be from 0 to 1 (0.1 is 10%)")


def _findings(
    scenario: Scenario,
    settings: Mapping[str, Any],
    measures: Mapping[str, Comparison],
    solution: Solution | None,
) -> Findings:
    if solution is None:
        return Findings(measures, settings, scenario, notes=scenario_notes(scenario))
    notes = (*solution.notes, *scenario_notes(scenario))
    solved = solution.decision, solution.tables, notes, bool(solution.converged)
    return Findings(
        measures, settings, scenario, *solved, minimal_cut_sets=solution.minimal_cut_sets
    )


def _complement_notes(measures: Mapping[str, Comparison]) -> Iterator[str]:
    for name, one in measures.items():
        if one.upper_bound is not None and one.value is not None:
            complement = (
                f"{one.upper_bound:g} - {one.value:.15g} = {one.upper_bound - one.value:.4g}"
            )
            yield f"The tolerance for {name} is relative to its complement, {complement}."


def _near_bound_notes(
    measures: Mapping[str, Comparison], simulated: Mapping[str, Measure]
) -> Iterator[str]:
    """The solver's value of a failure that is nearly certain is judged as it stands."""
    if near := [
        name
        for name, one in measures.items()
        if one.band
        and one.upper_bound is None
        and complement_bound(simulated[name], one.band.centre, is_claim=True)
    ]:
        which = near[0] if len(near) == 1 else f"{near[0]} and {len(near) - 1} more"
        yield (
            f"The verdict on {which}, near its upper bound, says little of the small complement. "
            "Give the value with --claim to judge that."
        )


def scenario_notes(scenario: Scenario) -> tuple[str, ...]:
    """How the scenario itself was understood, whichever study is made of it."""
    return (*scenario.own_notes(), *truncation_notes(scenario))


def reality_notes(scenario: Scenario) -> tuple[str, ...]:
    """That the solver and the exports leave out `[reality]`, if the scenario has one."""
    changes = scenario.reality.model_dump(mode="json", exclude_defaults=True)
    keys = [*changes.pop("set", {}), *changes]
    if not keys:
        return ()
    return (
        f"The analytic model leaves out [reality] ({', '.join(keys)}). Only the simulators obey "
        "that table, so `simulate` gives the values under it, and `verify` the difference.",
    )


def _analytic(solution: Solution) -> dict[str, Comparison]:
    solved = {
        name: Comparison(float(value), float(error))
        for name, (value, error) in solution.measures.items()
    }
    return solved | {name: Comparison(unsolved=why) for name, why in solution.unsolved.items()}


def _claimed(settings: Settings) -> dict[str, Comparison]:
    return {name: Comparison(claim=value) for name, value in (settings.claims or {}).items()}
