"""The studies behind the commands: solve, optimize, estimate and verify."""

import dataclasses
import json
from collections.abc import Collection, Mapping
from typing import Any

from relicheck.analytic.solution import Request, Solution, Value
from relicheck.compare import progress
from relicheck.compare.findings import Comparison, Findings
from relicheck.compare.judging import check_names, compare, compare_once, measures_in
from relicheck.compare.settings import Settings
from relicheck.scenarios.base import Scenario
from relicheck.scenarios.errors import InputError
from relicheck.scenarios.models import module_for
from relicheck.simulate import custom
from relicheck.simulate.experiment import Event, Experiment, Measure
from relicheck.simulate.runner import generator

# The solver is asked for an error this many times below the tolerance, and at most its default.
FAR_BELOW = 20
FINEST_ACCURACY = 1e-7
_NOT_REPEATABLE = (
    "The simulator does not take all its random numbers from the generator that it is given, so "
    "the seed does not fix this result, and a test of it may be flaky."
)


def solve(scenario: Scenario, settings: Settings, *, optimize: bool = False) -> Findings:
    solution = solve_as_asked(scenario, settings, optimize=optimize)
    measures = {name: _analytic(value) for name, value in solution.measures.items()}
    return _findings(scenario, {"method": settings.method}, measures, solution)


def estimate(scenario: Scenario, settings: Settings) -> Findings:
    """Simulation alone, or against claims. A solver only makes the choices that are left open."""
    if settings.claims and settings.measures:
        raise InputError("--claim and --measure are both given: claims name the measures already")
    solution = None if scenario._is_decided() else _choices(scenario, settings)
    return _simulated(scenario, settings, solution, _claimed(settings))


def verify(scenario: Scenario, settings: Settings, *, optimize: bool = False) -> Findings:
    solution = solve_as_asked(scenario, settings, optimize=optimize)
    given = {name: _analytic(value) for name, value in solution.measures.items()}
    if limit := scenario._limit_in(solution.decision):
        reason = f"{limit} is a limit, not a plan that can be simulated"
        unjudged = {
            name: dataclasses.replace(measure, verdict="inconclusive", reason=reason)
            for name, measure in given.items()
        }
        return _findings(scenario, settings.to_dict(), unjudged, solution)
    return _simulated(scenario, settings, solution, given)


def verify_simulator(simulator: custom.Simulator, settings: Settings) -> Findings:
    given = _claimed(settings)
    offers = {"simulator": [custom.from_simulator(simulator, list(given), settings.seed)]}
    with settings.runner({"simulator": getattr(simulator, "__qualname__", "")}) as runner:
        measures, events = compare(offers, given, settings, runner)
    recorded = settings.to_dict()
    del recorded["method"], recorded["engine"], recorded["estimator"]
    notes = () if custom.is_repeatable(simulator, settings.seed) else (_NOT_REPEATABLE,)
    return Findings(measures, recorded, notes=notes, events=events)


def verify_samples(samples: object, settings: Settings) -> Findings:
    given = _claimed(settings)
    measures = compare_once(*custom.from_samples(samples, list(given)), given, settings)
    used = {"claims", "tolerance", "absolute_tolerance", "confidence"}
    return Findings(measures, settings.model_dump(include=used))


def trace(scenario: Scenario, settings: Settings) -> list[Event]:
    """One history from the SimPy simulator."""
    if not scenario._is_decided():
        scenario = scenario.with_decision(_choices(scenario, settings).decision)
    simulator = module_for(scenario.model, "simulate")
    return list(simulator.trace(scenario._real_world(), generator(settings.seed, "trace")))


def offers_for(
    scenario: Scenario, settings: Settings, names: Collection[str] | None
) -> dict[str, list[Experiment]]:
    """Each chosen engine's experiments on the real world of a scenario that is fully decided."""
    simulator = module_for(scenario.model, "simulate")
    world = scenario._real_world()
    wanted = frozenset(names) if names else None
    engines = ("simpy", "compiled") if settings.engine == "both" else (settings.engine,)
    return {engine: simulator.experiments(world, engine, wanted) for engine in engines}


def solve_as_asked(scenario: Scenario, settings: Settings, *, optimize: bool = False) -> Solution:
    solver = module_for(scenario.model, "analytic")
    if optimize and not hasattr(solver, "optimize"):
        raise InputError(
            f"a {scenario.model} scenario has nothing to optimize: use solve or verify"
        )
    progress.report("Optimizing" if optimize else "Solving")
    accuracy = max(min(Request.accuracy, settings.tolerance / FAR_BELOW), FINEST_ACCURACY)
    wanted = frozenset(settings.measures) if settings.measures else None
    work = solver.optimize if optimize else solver.solve
    solution: Solution = work(scenario, Request(settings.method, accuracy, wanted))
    if not settings.measures:
        return solution
    if not solution.measures.keys() >= set(settings.measures):
        everything = solver.solve(scenario, Request(settings.method, 0.01, tables=False))
        check_names(settings.measures, everything.measures)
    chosen = {name: solution.measures[name] for name in settings.measures}
    return dataclasses.replace(solution, measures=chosen)


def _choices(scenario: Scenario, settings: Settings) -> Solution:
    solver = module_for(scenario.model, "analytic")
    solution: Solution = solver.solve(scenario, Request(settings.method, tables=False))
    note = "The scenario leaves a choice open, so the solver's best one was simulated."
    return Solution({}, solution.decision, notes=(note,), converged=solution.converged)


def _simulated(
    scenario: Scenario,
    settings: Settings,
    solution: Solution | None,
    given: Mapping[str, Comparison],
) -> Findings:
    decided = scenario.with_decision(solution.decision) if solution else scenario
    offers = offers_for(decided, settings, settings.measures or settings.claims)
    _check_probabilities(settings.claims or {}, measures_in(offers))
    with settings.runner({"scenario": scenario.to_dict()}) as runner:
        measures, events = compare(offers, given, settings, runner, json.dumps(decided.to_dict()))
    findings = _findings(scenario, settings.to_dict(), measures, solution)
    return dataclasses.replace(findings, events=events, notes=findings.notes + _cautions(measures))


def _check_probabilities(claims: Mapping[str, float], offered: Mapping[str, Measure]) -> None:
    for name, value in claims.items():
        if name in offered and offered[name].bounds == (0, 1) and not 0 <= value <= 1:
            raise InputError(f"the claim {name} is {value:g}, but must be from 0 to 1 (0.1 is 10%)")


def _findings(
    scenario: Scenario,
    settings: Mapping[str, Any],
    measures: Mapping[str, Comparison],
    solution: Solution | None,
) -> Findings:
    if solution is None:
        return Findings(measures, settings, scenario)
    notes, converged = tuple(solution.notes), bool(solution.converged)
    return Findings(
        measures, settings, scenario, solution.decision, solution.tables, notes, converged
    )


def _cautions(measures: Mapping[str, Comparison]) -> tuple[str, ...]:
    rough = [
        name
        for name, measure in measures.items()
        if measure.band and 0 < measure.band.half_width < 4 * (measure.analytic_error or 0)
    ]
    if not rough:
        return ()
    which = rough[0] if len(rough) == 1 else f"{rough[0]} and {len(rough) - 1} more"
    return (
        f"The solver's own error on {which} is not far below the tolerance, so a disagreement "
        "there may be numerical and not a fault of the model.",
    )


def _analytic(value: Value) -> Comparison:
    return Comparison(analytic=float(value.value), analytic_error=float(value.error))


def _claimed(settings: Settings) -> dict[str, Comparison]:
    return {name: Comparison(claim=value) for name, value in (settings.claims or {}).items()}
