"""The tables and notes on a replacement plan."""

import math
from collections.abc import Iterator, Sequence
from typing import Any, NamedTuple

import numpy as np

from relicheck.analytic.contract import Table
from relicheck.analytic.models.replacement.parts import SolvedPart
from relicheck.scenarios.distributions import Gamma, Weibull
from relicheck.scenarios.errors import quote, some_of
from relicheck.scenarios.models.replacement import Replacement
from relicheck.scenarios.overrides import join_key

MAX_CURVES = 4  # of the parts that weigh most: so many fit into one plot
_CURVE = np.linspace(0, 1, 241)[1:]
_CURVE_REACH = 3  # in intervals, or in median lives where no replacement is planned
# A discount rate times the median life above this looks like a rate per year, with time in hours.
_STEEP_DISCOUNT = 10


class Choice(NamedTuple):
    """A part and its interval, which `is_searched` if the solver chose it."""

    solved: SolvedPart
    interval: float
    is_searched: bool

    @property
    def name(self) -> str:
        return self.solved.part.name

    @property
    def outcome(self) -> str:
        return self.solved.optimum.outcome if self.is_searched else "given"


def finite(number: float) -> float | None:
    return number if math.isfinite(number) else None


def tables(plan: Sequence[Choice], goal: str) -> dict[str, Table]:
    """Their figures are of the goal's measure, and as that they cover `count` parts or one."""
    counts = [choice.solved.part.count if goal == "cost_rate" else 1 for choice in plan]
    rows = [_row(choice, count) for choice, count in zip(plan, counts, strict=True)]
    planned = [n for n, choice in enumerate(plan) if choice.solved.part.policy != "run-to-failure"]
    heaviest = sorted(sorted(planned, key=lambda n: -(rows[n]["value"] or 0))[:MAX_CURVES])
    curves = [row for n in heaviest for row in _curve(plan[n], counts[n])]
    return {"parts": rows} | ({"curves": curves} if curves else {})


def _row(choice: Choice, count: int) -> dict[str, Any]:
    solved, part = choice.solved, choice.solved.part
    planned, failures = (count * share.item() for share in solved.shares(choice.interval))
    low, high = (choice.is_searched and solved.near_best()) or (math.nan, math.nan)
    never = solved.limit if finite(choice.interval) else solved.objective(math.inf)
    others = {
        "never": never.value,
        "run_to_failure": solved.run_to_failure(),
        "as_given": solved.objective(part.planned_interval).value if part.interval else math.nan,
    }
    value = planned + failures
    return {
        "part": part.name,
        "policy": part.policy,
        "outcome": choice.outcome,
        "interval": finite(choice.interval),
        "near_low": finite(low),
        "near_high": finite(high),
        "value": finite(value),
        "planned": planned,
        "failures": finite(failures),
        **{key: finite(count * other) for key, other in others.items()},
        "never_error": count * never.error,
        **{f"saving_vs_{key}": _saving(value, count * other) for key, other in others.items()},
    }


def _saving(value: float, other: float) -> float | None:
    """As a share of the other, so that against an endless cost it is 1."""
    if math.isclose(value, other):
        return 0.0
    return finite(1 - value / other) if other else None


def _curve(choice: Choice, count: int) -> Iterator[dict[str, Any]]:
    solved = choice.solved
    centre = choice.interval
    if math.isinf(centre) or choice.outcome == "at-limit":
        local = solved.optimum.local if choice.is_searched else None
        centre = max(float(solved.life.quantile(0.5)), local or 0)
    given = finite(solved.part.planned_interval) or 0
    intervals = max(_CURVE_REACH * centre, 1.2 * given) * _CURVE
    columns = intervals, *(count * share for share in solved.plotted_shares(intervals))
    for interval, planned, failures in np.transpose(columns).tolist():
        shares = {"planned": planned, "failures": finite(failures)}
        yield {"part": choice.name, "interval": interval, **shares}


def notes(scenario: Replacement, plan: Sequence[Choice]) -> Iterator[str]:
    """What limits the answer, with like parts taken together."""
    names: dict[str, list[str]] = {}
    oldest = {key: fit.oldest for fit in scenario.fitted for key in fit.keys}
    for choice in plan:
        own = oldest.get(join_key(["part", choice.name, "life"]))
        for remark in (*_remarks(choice), *_doubts(choice, scenario.discount_rate, own)):
            names.setdefault(remark, []).append(quote(choice.name))
    for remark, parts in names.items():
        yield f"{some_of(parts)}: {remark}"
    dips = [
        f"{quote(one.name)} at {float(f'{local:.4g}'):g}"
        for one in plan
        if one.is_searched and (local := one.solved.optimum.local)
    ]
    if dips:
        yield f"A local optimum loses to never replacing: {some_of(dips)}."


def chosen_intervals(plan: Sequence[Choice]) -> str:
    words = [
        f"{quote(one.name)} {f'{one.interval:.6g}' if finite(one.interval) else 'never'}"
        for one in plan
        if one.is_searched
    ]
    return f"Where no interval is given the best is taken: {some_of(words)}."


def on_accuracy(measures: Sequence[str]) -> str:
    return (
        f"{some_of(measures)}: the error is larger than was asked for, since an interval holds "
        "more failures, or sharper steps in their number, than the finest lattice can tell apart."
    )


def _remarks(choice: Choice) -> Iterator[str]:
    part, life = choice.solved.part, choice.solved.life
    if choice.outcome == "at-limit":
        yield (
            "a shorter interval is always better, so none is best, and the shortest one tried is "
            "given. Check what a planned replacement costs, and how long it takes."
        )
    if choice.outcome == "optimum" and life.point_mass():
        yield "the life is fixed, so the best interval ends just before a failure. Round it down."
    if choice.outcome == "never" and (cause := _why_never(choice.solved)):
        yield f"replacing early cannot pay, since {cause}."
    if math.isinf(choice.interval) and part.ages_for_ever:
        trend = {0: "falls to 0", math.inf: "grows without end"}.get(
            life.final_hazard, "levels off"
        )
        yield (
            f"repaired but never replaced, a part ages for ever, and its failure rate {trend}. "
            "That limit rests on the far tail of the life, which records cannot show."
        )


def _why_never(solved: SolvedPart) -> str | None:
    """Where that is plain from the inputs."""
    part, life = solved.part, solved.part.life
    if part.policy == "run-to-failure" or part.ages_for_ever:
        return None
    if solved.life.is_memoryless:
        return "the failure rate is constant, so a new part is no better than an old one"
    if isinstance(life, Weibull | Gamma) and life.shape < 1 and not solved.life.quantile(0):
        return "the failure rate falls with age"
    if not part.has_times and (part.preventive_cost or 0) >= (part.failure_cost or 0):
        return "a planned replacement costs no less than a failure"
    return None


def _doubts(choice: Choice, discount_rate: float, oldest: float | None) -> Iterator[str]:
    if discount_rate and discount_rate * choice.solved.life.quantile(0.5) > _STEEP_DISCOUNT:
        yield (
            "discount_rate is per unit of time, and so high that a cost one life ahead counts for "
            "nothing. A rate per year must be divided by the units of time in a year."
        )
    if oldest and oldest < choice.interval < math.inf:
        yield (
            "the interval lies beyond the greatest age in the records, so its cost rests on the "
            "fitted distribution where no record supports it."
        )
