"""Joint inspection planning (indirect grouping), by branch and bound on the base period.

At a given period T the items choose for themselves, g_i(T) = min C_i(mT) over multiples and
strategies, except that one of them must be due on every visit:

    C(T) = visit cost / T + Σ g_i(T) + min_i [C_i(T) - g_i(T)]

The same sum over the items' lower bounds (see `cost_minima`) bounds C on a range of periods.
Ranges whose bound is below the best cost so far are split, until none is left that could matter.
The work for each period is linear in the number of items.
"""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from typing import NamedTuple, Self

import numpy as np

from relicheck.analytic.models.inspection.cost_minima import (
    PREEMPTION_MARGIN,
    CostMinima,
    longest_interval,
)
from relicheck.analytic.models.inspection.plans import Entry, Plan
from relicheck.analytic.models.inspection.policies import ObjectPolicy, Policy
from relicheck.analytic.scalar_optimization import RESOLUTION, minimum_indices, refine_minima
from relicheck.arrays import Floats

_TIE_TOL = 1e-12  # costs that differ by less than this share are equal
# What it may add to the total that items not worth visiting still get a finite multiple.
_FINITE_MULTIPLE_TOL = 1e-3
_MIN_PERIOD_SHARE = 1e-9  # of the shortest life, where no goal gives a range
_INITIAL_RANGES = 64  # these three trade calls to NumPy against periods evaluated in vain
_BRANCHES = 8
_MAX_SPLITS_AT_ONCE = 256
_MAX_REFINED = 4  # the minima that get a local search
_MAX_EVALUATIONS = 100_000  # the limit of work, in periods times items
_MIN_PERIODS = 3000  # allowed however many items there are


class Costs(NamedTuple):
    """An item's least cost at each period: when due on every visit, and with any multiple."""

    tied: Floats
    free: Floats


class Item:
    """An object or the line, free to take any of its policies, or to be left alone."""

    def __init__(self, options: Sequence[Policy], shortest: float) -> None:
        self.options = [CostMinima(policy, shortest) for policy in options]
        self.limit_cost = options[0].allowed_cost(options[0].limit_rates()).item()

    def costs(self, periods: Floats, multiples: bool) -> Costs:
        tied = free = np.minimum.reduce([option.policy.cost(periods) for option in self.options])
        if multiples:
            free = np.minimum(tied, self.limit_cost)
            for option in self.options:
                free, _ = option.cheapest(periods, free)
        return Costs(tied, free)

    def bound(self, edges: Floats, costs: Floats, max_multiple: float) -> Floats:
        """A lower bound between the neighbouring periods in each row of `edges`."""
        costs = costs.reshape(edges.shape)
        bounds = np.minimum(costs[:, :-1], costs[:, 1:]).ravel()
        for option in self.options:
            bounds = option.bound(edges[:, :-1].ravel(), edges[:, 1:].ravel(), bounds, max_multiple)
        return bounds

    def entries(self, period: float) -> tuple[tuple[float, Entry], tuple[float, Entry | None]]:
        """The best entry with its cost: due on every visit, and free. None leaves it alone."""
        periods = np.array([period])
        firsts = [(v.policy.cost(periods).item(), Entry(v.policy, 1)) for v in self.options]
        cost, entry = tied = min(firsts, key=lambda first: first[0])
        for option in self.options:
            costs, every = option.cheapest(periods, np.array([cost]))
            if costs.item() < cost * (1 - _TIE_TOL):
                cost, entry = costs.item(), Entry(option.policy, int(every.item()))
        is_left_alone = self.limit_cost < cost * (1 - _TIE_TOL)
        return tied, (self.limit_cost, None) if is_left_alone else (cost, entry)

    def standalone_cost(self, trip_cost: float, shortest: float) -> float:
        """The least cost at an interval of its own, if each visit takes a whole trip."""
        return min(self.limit_cost, *(o.standalone_cost(trip_cost, shortest) for o in self.options))

    def rarely_visited(self, period: float, allowance: float) -> Entry:
        """The first power of ten at which visits cost at most `allowance` more than none."""
        powers = 10.0 ** np.arange(1, 16)
        costs = np.array([option.policy.cost(powers * period) for option in self.options])
        enough = np.flatnonzero(costs.min(axis=0) <= self.limit_cost + allowance)
        power = enough[0] if enough.size else -1
        return Entry(self.options[costs[:, power].argmin()].policy, int(powers[power]))


class Optimum(NamedTuple):
    period: float
    # Infinite if no period keeps within the caps.
    cost: float
    # No period in the range costs less than this.
    bound: float
    evaluations: int

    @property
    def gap(self) -> float:
        """The greatest share of the cost that another plan could save."""
        return 1 - self.bound / self.cost if self.cost else 0.0


@dataclass(frozen=True)
class Search:
    items: Sequence[Item]
    visit_cost: float
    low: float
    high: float
    # False holds every item to the base period.
    multiples: bool = True

    @classmethod
    def over(
        cls,
        choices: Sequence[Sequence[Policy]],
        visit_cost: float,
        periods: tuple[float, float] | None,
    ) -> Self:
        """A search of these periods, or from far below the shortest life to the longest of use."""
        if periods is None:
            longest = [longest_interval(options[0], visit_cost) for options in choices]
            times = [*(options[0].mean_life for options in choices), *longest]
            # Only a line that is never damaged has no time of its own, and then no period pays.
            low = _MIN_PERIOD_SHARE * min((t for t in times if 0 < t < math.inf), default=1)
            periods = low, max(*longest, low / _MIN_PERIOD_SHARE)
        low, high = periods
        return cls([Item(options, low) for options in choices], visit_cost, low, high)

    @property
    def limit_cost(self) -> float:
        """The cost with no inspections; infinite if a cap or the line rules that out."""
        return math.fsum(item.limit_cost for item in self.items)

    def pays(self, optimum: Optimum) -> bool:
        return optimum.cost < self.limit_cost * (1 - _TIE_TOL)

    def optimum(self, tolerance: float) -> Optimum:
        """The best period, to within this share of the cost if the limit on work allows."""
        periods, costs, bounds, tried = self._branch(tolerance)
        # Bounds close in on a minimum slowly, so its last digits come from a local search.
        starts = minimum_indices(costs)
        nearby = np.minimum(np.append(np.inf, bounds), np.append(bounds, np.inf))[starts]
        starts = starts[nearby < costs.min()]
        starts = starts[costs[starts].argsort()[:_MAX_REFINED]]
        found, lowest = refine_minima(self.costs, periods, starts)
        period, cost = self._choose(np.append(periods, found), np.append(costs, lowest))
        period, cost = self._snap_to_jump(period, cost)
        return Optimum(period, cost, min(cost, float(bounds.min())), tried)

    def costs(self, periods: Floats) -> Floats:
        """The cost of the best plan at each period."""
        flat = periods.ravel()
        costs = [item.costs(flat, self.multiples) for item in self.items]
        return (self.visit_cost / flat + _total(costs)).reshape(periods.shape)

    def plan(self, optimum: Optimum) -> tuple[Plan, list[str]]:
        """The plan at that period, and the names of the items that are best left alone."""
        tied, free = zip(*(item.entries(optimum.period) for item in self.items), strict=True)
        chosen = [entry for _, entry in free]
        if not any(entry and entry.every == 1 for entry in chosen):
            anchor = min(range(len(chosen)), key=lambda i: tied[i][0] - free[i][0])
            chosen[anchor] = tied[anchor][1]
        allowance = _FINITE_MULTIPLE_TOL * optimum.cost / max(chosen.count(None), 1)
        entries = [
            entry or item.rarely_visited(optimum.period, allowance)
            for item, entry in zip(self.items, chosen, strict=True)
        ]
        left = [e.policy.name for e, choice in zip(entries, chosen, strict=True) if not choice]
        return Plan(optimum.period, self.visit_cost, entries), left

    def _branch(self, tolerance: float) -> tuple[Floats, Floats, Floats, int]:
        """Rising periods, their costs, the bounds between them, and how many were worked out."""
        max_periods = max(_MIN_PERIODS, _MAX_EVALUATIONS // len(self.items))
        periods = np.geomspace(self.low, self.high, _INITIAL_RANGES + 1).clip(self.low, self.high)
        costs, bounds = (row[0] for row in self._scan(periods[None, :]))
        tried = len(periods)
        while True:
            wide = periods[1:] > periods[:-1] * (1 + RESOLUTION)
            bounds = np.where(wide, bounds, np.minimum(costs[:-1], costs[1:]))
            active = np.flatnonzero(bounds < costs.min() * (1 - tolerance))
            if not active.size or tried >= max_periods:
                return periods, costs, bounds, tried
            split = active[bounds[active].argsort(kind="stable")[:_MAX_SPLITS_AT_ONCE]]
            edges = np.geomspace(periods[split], periods[split + 1], _BRANCHES + 1, axis=1)
            new_costs, new_bounds = self._scan(edges)
            tried += edges.size
            # Each range gives way to its branches, whose inner edges are new periods.
            places = np.repeat(split + 1, _BRANCHES - 1)
            bounds[split] = new_bounds[:, 0]
            bounds = np.insert(bounds, places, new_bounds[:, 1:].ravel())
            periods = np.insert(periods, places, edges[:, 1:-1].ravel())
            costs = np.insert(costs, places, new_costs[:, 1:-1].ravel())

    def _scan(self, edges: Floats) -> tuple[Floats, Floats]:
        """The costs at rows of rising periods, and the lower bounds between neighbours."""
        costs = [item.costs(edges.ravel(), self.multiples) for item in self.items]
        bounds = []
        for item, (tied, free) in zip(self.items, costs, strict=True):
            first = item.bound(edges, tied, 1)
            any_multiple = item.bound(edges, free, math.inf) if self.multiples else first
            bounds.append(Costs(first, any_multiple))
        visits = self.visit_cost / edges
        return (
            visits + _total(costs).reshape(edges.shape),
            visits[:, 1:] + _total(bounds).reshape(len(edges), -1),
        )

    def _choose(self, periods: Floats, costs: Floats) -> tuple[float, float]:
        """The cheapest period. Of equals the longest, unless they all crowd at the lower end."""
        equals = periods[costs <= costs.min() * (1 + _TIE_TOL)]
        at_low = equals.min() == self.low and equals.max() < min(2 * self.low, self.high)
        period = self.low if at_low else float(equals.max())
        return period, float(costs[periods == period][0])

    def _snap_to_jump(self, period: float, cost: float) -> tuple[float, float]:
        """Move a period that has crept up to the jump at a fixed life to a definite side of it."""
        jumps = []
        for policy in (option.policy for item in self.items for option in item.options):
            if isinstance(policy, ObjectPolicy) and (life := policy.life.point_mass()):
                jump = life / max(round(life / period), 1)
                if math.isclose(jump, period, rel_tol=PREEMPTION_MARGIN):
                    jumps += [jump, jump * (1 - PREEMPTION_MARGIN)]
        periods = np.unique([jump for jump in jumps if self.low <= jump <= self.high])
        allowed = cost * (1 + 10 * PREEMPTION_MARGIN)  # the margin itself costs a little
        if periods.size and (costs := self.costs(periods)).min() <= allowed:
            return float(periods[costs.argmin()]), float(costs.min())
        return period, cost


def _total(costs: Sequence[Costs]) -> Floats:
    """The sum over the items, with the one for which it costs least due on every visit."""
    tied, free = (np.array(rows) for rows in zip(*costs, strict=True))
    extra = np.subtract(tied, free, out=np.zeros_like(free), where=free < np.inf)
    return np.asarray(free.sum(axis=0) + extra.min(axis=0))
