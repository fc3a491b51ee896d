"""The best inspection period and policies, and what they gain over the baselines.

`precise` maximizes the best income rate over the period globally, assuming no concavity.
`published` eliminates periods by the bounds of value iteration.
"""

from dataclasses import replace
from itertools import chain
from typing import Any

from relicheck.analytic.contract import Request, Solution, Table, Value
from relicheck.analytic.models.wear import precise, published
from relicheck.analytic.models.wear.baselines import (
    baselines,
    changed_by_inspection,
    routine_maintenance,
)
from relicheck.analytic.models.wear.process import (
    NEVER_FACTOR,
    Evaluation,
    Problem,
    StallError,
    continuous,
    ideal_income,
    shortest_period,
    total_income,
)
from relicheck.analytic.models.wear.solver import solve
from relicheck.analytic.scalar_optimization import maximize
from relicheck.scenarios.errors import InputError, quote
from relicheck.scenarios.models.wear import Subsystem, Wear


def optimize(scenario: Wear, request: Request) -> Solution:
    """The best policies, whatever policy is given, at the best period of the goal's range."""
    parts = tuple(part.model_copy(update={"policy": None}) for part in scenario.subsystem)
    free = scenario.model_copy(update={"subsystem": parts})
    low, high, notes = _range(scenario)
    period, converged, outcome = scenario.period, True, "optimum"
    searched: dict[str, Table] = {}
    if scenario.goal:
        period, converged, searched = _search(free, request, low, high)
    best = solve(free.model_copy(update={"period": period}), request)
    income = best.measures["income_rate"]
    if scenario.goal:
        outcome, remarks = _outcome(free, request, period, income, low, high)
        notes += remarks
    if not converged:
        notes.append("The search over periods reached its limit of work, and may have missed one.")
    tables: dict[str, Table] = {}
    if request.tables:
        tables, remarks = _comparisons(scenario, request, income, low, high)
        tables |= searched
        notes += remarks
    return Solution(
        best.measures,
        {"period": period, "outcome": outcome, "policy": best.decision["policy"]},
        {**tables, **best.tables},
        (*notes, *best.notes),
        converged and best.converged,
    )


def _range(scenario: Wear) -> tuple[float, float, list[str]]:
    low, high = scenario.goal.period if scenario.goal else (scenario.period, scenario.period)
    shortest = shortest_period(scenario)
    if high < shortest:
        raise InputError(
            f"goal.period is [{low:g}, {high:g}], but a period must cover each action, and the "
            f"longest takes {shortest:g}: raise the upper end"
        )
    note = f"Periods below {shortest:g} were not searched: the longest action would not fit."
    return max(low, shortest), high, [note] if low < shortest else []


def _best_income(scenario: Wear, request: Request, period: float) -> Value:
    def rate(part: Subsystem) -> Evaluation:
        if request.method == "published":
            return published.rate(scenario, part, period, request.accuracy)
        return precise.best(Problem(scenario, part, period), request.accuracy)

    return total_income(scenario, period, [rate(part).income for part in continuous(scenario)])


def _search(
    scenario: Wear, request: Request, low: float, high: float
) -> tuple[float, bool, dict[str, Table]]:
    """The best period, whether the search ended by its own rule, and the tables of its work."""
    curve: dict[float, Value] = {}
    tables: dict[str, Table] = {}

    def income(period: float) -> float:
        curve[period] = _best_income(scenario, request, period)
        return curve[period].value

    if request.method == "published":
        steps, converged = published.search(scenario, low, high, request.accuracy)
        best = max((s for s in steps if s.step == steps[-1].step), key=lambda s: s.high).period
        curve |= {s.period: Value((s.low + s.high) / 2, (s.high - s.low) / 2) for s in steps}
        tables["search"] = [step._asdict() for step in steps]
    else:
        best, _, converged = maximize(income, low, high, ideal_income(scenario), request.accuracy)
    rows = [
        {"period": period, "income_rate": value, "error": error}
        for period, (value, error) in sorted(curve.items())
    ]
    return best, converged, {"income_by_period": rows, **tables}


def _outcome(
    scenario: Wear, request: Request, period: float, best: Value, low: float, high: float
) -> tuple[str, list[str]]:
    if _never_pays(scenario, request, best, high):
        return "never", [
            "Planned inspections do not pay: no period earns more than having none. "
            "The figures are for the best period in the goal's range."
        ]
    if period not in (low, high):
        return "optimum", []
    end, way = ("upper", "longer") if period == high else ("lower", "shorter")
    note = f"The best period is at the {end} end of the search, so a {way} one may earn more."
    return "at-limit", [note] if low < high and period > shortest_period(scenario) else []


def _never_pays(scenario: Wear, request: Request, best: Value, high: float) -> bool:
    """Whether an endless period is as good as the best in the range, and as any beyond it."""
    limit = _best_income(scenario, request, NEVER_FACTOR * high)
    level = limit.value + limit.error + 100 / NEVER_FACTOR * abs(ideal_income(scenario))
    beyond = (_best_income(scenario, request, high * 2.0**power) for power in range(1, 13))
    return all(income.value - income.error <= level for income in chain([best], beyond))


def _comparisons(
    scenario: Wear, request: Request, best: Value, low: float, high: float
) -> tuple[dict[str, Table], list[str]]:
    def row(name: str, period: float | None, income: Value) -> dict[str, Any]:
        return {
            "over": name,
            "period": period,
            "income_rate": income.value,
            "gain": best.value - income.value,
            "error": best.error + income.error,
        }

    gains, schedules, notes = [], [], []
    has_policy = any(part.policy is not None for part in scenario.subsystem)
    if has_policy or scenario.goal:
        name = "given policy" if has_policy else "given period"
        try:
            income_only = replace(request, measures=frozenset({"income_rate"}), tables=False)
            given = solve(scenario, income_only)
            gains.append(row(name, scenario.period, given.measures["income_rate"]))
        except StallError as error:
            notes.append(f"There is no gain over the given policy to show, since {error}.")
    for baseline in baselines(scenario, request, low, high):
        gains.append(row(baseline.name, baseline.period, baseline.income))
        lead = baseline.income.value - baseline.income.error - best.value - best.error
        if baseline.period and lead > request.accuracy * abs(best.value):
            notes.append(
                f"The search missed a peak: the {baseline.name} plan earns more than its best."
            )
        schedules += [
            {
                "rival": baseline.name,
                "subsystem": part.name,
                **baseline.schedules[part.name]._asdict(),
                "routine": routine_maintenance(part) if baseline.period else None,
            }
            for part in scenario.subsystem
        ]
    if scenario.on_failure == "wait" and (changed := changed_by_inspection(scenario)):
        notes.append(
            "There is no gain over running to failure to show: only inspections find failures, "
            f"and each also removes wear from {quote(changed[0])} or restarts its Weibull clock."
        )
    return {"gains": gains, "timetables": schedules}, notes
