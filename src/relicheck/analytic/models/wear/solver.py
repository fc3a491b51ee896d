"""The rates of a whole scenario at one period. Its subsystems are independent, so they add up."""

from collections.abc import Iterator

from relicheck.analytic.contract import Request, Solution, Table, Value
from relicheck.analytic.models.wear import graded, precise, published
from relicheck.analytic.models.wear.stage import Part, Rating, common_cost, restarts_age
from relicheck.scenarios.errors import quote
from relicheck.scenarios.models.wear import GradedSubsystem, Thresholds, Wear

ALWAYS = 0.999


def solve(scenario: Wear, request: Request) -> Solution:
    """The measures at the scenario's period, under each given policy or else the best one."""
    period = scenario.period
    ratings = {part.name: _rate(scenario, part, request) for part in scenario.subsystem}
    income, error = map(sum, zip(*(rating.income for rating in ratings.values()), strict=True))
    measures = {"income_rate": Value(income - common_cost(scenario, period), error)}
    for name, rating in ratings.items():
        measures[f"income_rate[{name}]"] = rating.income
        if rating.failures:
            measures[f"failure_rate[{name}]"] = rating.failures
    bounds: Table = [
        {"subsystem": name, "low": rating.bounds[0], "high": rating.bounds[1]}
        for name, rating in ratings.items()
        if rating.bounds
    ]
    notes = tuple(
        f"The solver reached its limit of work on {quote(name)} before the accuracy asked for. "
        "The errors shown say how far it got."
        for name, rating in ratings.items()
        if not rating.converged
    )
    return Solution(
        measures,
        {"period": period, "policy": {name: rating.policy for name, rating in ratings.items()}},
        {"bounds": bounds} if bounds and request.tables else {},
        (*notes, *_ruined(scenario, ratings), *_restarted(scenario)),
        converged=not notes,
    )


def _ruined(scenario: Wear, ratings: dict[str, Rating]) -> Iterator[str]:
    for name, rating in ratings.items() if scenario.on_failure == "wait" else ():
        if rating.failures and rating.failures.value * scenario.period > ALWAYS:
            yield (
                f"In the long run {quote(name)} fails in every period, as it does when its repairs "
                "take no wear away. These rates are for that end, however far off it may be."
            )


def _restarted(scenario: Wear) -> Iterator[str]:
    if names := [part.name for part in scenario.subsystem if restarts_age(part)]:
        others = f" and {len(names) - 1} more" if len(names) > 1 else ""
        yield (
            f"Every inspection restarts the Weibull clock of {quote(names[0])}{others}, so even "
            "doing nothing renews it, apart from its wear. For ageing that only maintenance "
            "undoes, give failure = { rate, wear_exponent }."
        )


def _rate(scenario: Wear, part: Part, request: Request) -> Rating:
    period, accuracy = scenario.period, request.accuracy
    if request.method == "published":
        return published.rate(scenario, part, period, accuracy)
    if isinstance(part, GradedSubsystem):
        return graded.rate(part, period)
    failures = request.wants(f"failure_rate[{part.name}]")
    if part.policy:
        return precise.evaluate(scenario, part, period, part.policy, accuracy, failures=failures)
    # Thresholds that earn less than the search promised came from too coarse a mesh.
    for sharpness in (1, 10):
        best = precise.best(scenario, part, period, accuracy / sharpness)
        policy = Thresholds(**best.policy)
        rating = precise.evaluate(scenario, part, period, policy, accuracy, failures=failures)
        shortfall = best.income.value - rating.income.value - rating.income.error
        if is_best := shortfall <= max(accuracy * abs(best.income.value), best.income.error / 4):
            break
    return rating._replace(
        converged=is_best and rating.converged and (best.converged or sharpness > 1)
    )
