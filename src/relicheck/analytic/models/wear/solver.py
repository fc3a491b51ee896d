"""The long-run rates of a scenario at one period: sums over its independent subsystems."""

from collections.abc import Iterator

import numpy as np

from relicheck.analytic.contract import Request, Solution, Table, Value
from relicheck.analytic.models.wear import precise, published
from relicheck.analytic.models.wear.process import (
    NEW,
    Evaluation,
    MaintenanceMDP,
    Part,
    Problem,
    restarts_age,
    total_income,
)
from relicheck.scenarios.errors import quote
from relicheck.scenarios.models.wear import GradedSubsystem, Thresholds, Wear

_CERTAIN_FAILURE = 0.999  # failures per period that count as one in every period


def solve(scenario: Wear, request: Request) -> Solution:
    """The measures at the scenario's period, under each given policy or else the best one."""
    period = scenario.period
    results = {part.name: _rate(scenario, part, request) for part in scenario.subsystem}
    measures = {"income_rate": total_income(scenario, period, (r.income for r in results.values()))}
    for name, result in results.items():
        measures[f"income_rate[{name}]"] = result.income
        if result.failures:
            measures[f"failure_rate[{name}]"] = result.failures
    bounds: Table = [
        {"subsystem": name, "low": result.bounds[0], "high": result.bounds[1]}
        for name, result in results.items()
        if result.bounds
    ]
    notes = tuple(
        f"The solver reached its limit of work on {quote(name)} before the accuracy asked for. "
        "The errors shown say how far it got."
        for name, result in results.items()
        if not result.converged
    )
    return Solution(
        measures,
        {"period": period, "policy": {name: result.policy for name, result in results.items()}},
        {"bounds": bounds} if bounds and request.tables else {},
        (*notes, *_warnings(scenario, results)),
        converged=not notes,
    )


def _warnings(scenario: Wear, results: dict[str, Evaluation]) -> Iterator[str]:
    for name, result in results.items() if scenario.on_failure == "wait" else ():
        if result.failures and result.failures.value * scenario.period > _CERTAIN_FAILURE:
            yield (
                f"In the long run {quote(name)} fails in every period, as it does when its repairs "
                "take no wear away. These rates are for that end, however far off it may be."
            )
    if names := [part.name for part in scenario.subsystem if restarts_age(part)]:
        others = f" and {len(names) - 1} more" if len(names) > 1 else ""
        yield (
            f"Every inspection restarts the Weibull clock of {quote(names[0])}{others}, so even "
            "doing nothing renews it, apart from its wear. For ageing that only maintenance "
            "undoes, give failure = { rate, wear_exponent }."
        )


def _rate(scenario: Wear, part: Part, request: Request) -> Evaluation:
    """The subsystem's own policy if it has one, or else the best."""
    period, accuracy = scenario.period, request.accuracy
    if request.method == "published":
        return published.rate(scenario, part, period, accuracy)
    if isinstance(part, GradedSubsystem):
        mdp = MaintenanceMDP.graded(part, period, part.policy)
        exact = mdp.process().solve(NEW)
        income = Value(exact.gain, max(exact.high - exact.gain, exact.gain - exact.low))
        return Evaluation(mdp.by_grade(part, np.array(exact.policy)), income, None, exact.converged)
    problem = Problem(scenario, part, period)
    failures = request.wants(f"failure_rate[{part.name}]")
    if part.policy:
        return precise.evaluate(problem, part.policy, accuracy, failures=failures)
    # Thresholds that earn less than the search promised came from too coarse a mesh.
    for tightening in (1, 10):
        best = precise.best(problem, accuracy / tightening)
        policy = Thresholds(**best.policy)
        result = precise.evaluate(problem, policy, accuracy, failures=failures)
        shortfall = best.income.value - result.income.value - result.income.error
        if is_best := shortfall <= max(accuracy * abs(best.income.value), best.income.error / 4):
            break
    converged = is_best and result.converged and (best.converged or tightening > 1)
    return result._replace(converged=converged)
