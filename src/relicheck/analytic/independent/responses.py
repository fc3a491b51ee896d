"""The alternating renewal equation: what follows on a renewal, or on the start of a repair.

With densities f of the life and g of the repair time, and a share c of failures whose repair
begins at once, the failure intensity of a new unit and its probability of being in repair are

    w = f + c f * g * w,    q = c w * (1 - G).

A hidden failure ends the response, and the proof test that finds it begins another. The first terms
are taken exactly and the rest from lattices. Those are nested, each for ages eight times shorter
than the one before, so that a repair of an hour is resolved in a mission of years. Every quantity
comes in three versions, from steps of h, 2h and 4h, which give Richardson's limit and its error.
"""

import math
from dataclasses import dataclass, field
from functools import cached_property

import numpy as np

from relicheck.analytic.distributions import SAME_INSTANT_TOL, Distribution
from relicheck.analytic.independent.unit import density
from relicheck.analytic.renewal_equation import (
    coarsened,
    convolve,
    lattice,
    solve_renewal,
    survival_lattice,
)
from relicheck.analytic.safety_factors import RENEWAL_CHANGE
from relicheck.arrays import Floats, Indices
from relicheck.scenarios.errors import InputError

# The rows of a response: two frequencies, a probability, and the integrals of the first and third.
FAILING, RESTORING, IN_REPAIR, FAILURES, REPAIR_TIME = range(5)
VERSIONS = 3
MIN_CELLS, MAX_CELLS = 2**10, 2**16  # the largest lattice takes about a tenth of a second
MAX_CYCLES = 10**9  # beyond which rounding loses a cycle against a step
NESTING = 8  # from the span of one lattice to that of the next
ACCURACY_SHARE = 1 / 20  # for one unit, as a cut set multiplies several
SETTLING = 2  # on mean³ / variance of a cycle: the age at which oscillations have fallen by e^-39
_MARGIN = 16  # cells beyond a span, for interpolation in the coarsest version


def extrapolated(versions: Floats) -> tuple[Floats, Floats]:
    """Richardson's limit along the first axis, and its error."""
    if len(versions) == 1:
        return versions[0], np.zeros_like(versions[0])
    fine, middle, coarse = versions
    change = np.maximum(abs(fine - middle), abs(middle - coarse) / 4)
    return fine + (fine - middle) / 3, RENEWAL_CHANGE * change


def spread(life: Distribution, repair: Distribution | None) -> float:
    """The standard deviation of a cycle."""
    return math.hypot(*(time.mean * math.sqrt(time.scv) for time in (life, repair) if time))


def settling_time(life: Distribution, repair: Distribution | None) -> float:
    """After which the renewal density has no peaks left from the first cycle."""
    mean = life.mean + (repair.mean if repair else 0)
    return SETTLING * mean * (mean / spread(life, repair)) ** 2


@dataclass
class Responses:
    """By version, row and age, up to the age `reach`.

    Where `upper` ages are given, they choose the lattices, so that a difference of two ages can be
    taken on one lattice.
    """

    life: Distribution
    repair: Distribution | None
    coverage: float
    reach: float
    accuracy: float
    _levels: dict[tuple[int, bool], "_Level"] = field(default_factory=dict)

    def after_renewal(self, ages: Floats, upper: Floats | None = None) -> Floats:
        if (life := self.life.point_mass()) is not None:
            begins = self.coverage * self.after_failure(np.maximum(ages - life, 0))
            begins[:, FAILURES] += 1
            return np.where(ages * (1 + SAME_INSTANT_TOL) >= life, begins, 0)
        found = self._rest(ages, upper, after_failure=False) if self.coverage else _zeros(ages)
        found[:, FAILING] += density(self.life, ages)
        found[:, FAILURES] += self.life.cdf(ages)
        return found

    def after_failure(self, ages: Floats, upper: Floats | None = None) -> Floats:
        if (repair := self.repair) is None:
            return self.after_renewal(ages, upper)
        if (time := repair.point_mass()) is not None:
            later = None if upper is None else upper - time
            found = np.where(ages > time, self.after_renewal((ages - time).clip(0), later), 0)
        else:
            found = self._rest(ages, upper, after_failure=True)
        if (life := self.life.point_mass()) is not None:
            found[:, FAILING] += density(repair, ages - life)
            found[:, FAILURES] += repair.cdf(ages - life)
        found[:, RESTORING] += density(repair, ages)
        found[:, IN_REPAIR] += repair.survival(ages * (1 + SAME_INSTANT_TOL))
        found[:, REPAIR_TIME] += ages - repair.cdf_integral(ages)
        return found

    @cached_property
    def _depth(self) -> int:
        """The last level, whose span is shorter than a usual life and a usual repair."""
        medians = [float(time.quantile(0.5)) for time in (self.life, self.repair) if time]
        if self.reach > MAX_CYCLES * max(medians):
            raise InputError(f"a unit goes through more than {MAX_CYCLES:,} cycles")
        shortest = max(min(medians), self.reach / MAX_CYCLES**2)
        return max(math.ceil(math.log(self.reach / shortest, NESTING)), 0)

    def _rest(self, ages: Floats, upper: Floats | None, *, after_failure: bool) -> Floats:
        shares = np.maximum((ages if upper is None else upper) / self.reach, NESTING**-self._depth)
        levels = np.floor(-np.log(shares) / math.log(NESTING) + SAME_INSTANT_TOL).clip(0)
        found = np.empty((VERSIONS, 5, *ages.shape))
        for level in np.unique(levels):
            chosen = levels == level
            found[:, :, chosen] = self._level(int(level), after_failure).at(ages[chosen])
        return found

    def _level(self, level: int, after_failure: bool) -> "_Level":
        if (level, after_failure) not in self._levels:
            span = self.reach / NESTING**level
            found = self._solve(span, self._least_cells(span), after_failure)
            sizes = self._level(0, after_failure).sizes if level else found.sizes
            excess = (found.changes / np.maximum(sizes, 1e-300)).max()
            excess /= ACCURACY_SHARE * self.accuracy
            if excess > 1 and found.cells < MAX_CELLS:
                cells = min(found.cells * 2 ** math.ceil(math.log(excess, 4)), MAX_CELLS)
                found = self._solve(span, cells, after_failure)
            self._levels[level, after_failure] = found
        return self._levels[level, after_failure]

    def _least_cells(self, span: float) -> int:
        """Lattices that all smooth away the same peaks would agree, and be wrong."""
        if span / NESTING > settling_time(self.life, self.repair):
            return MIN_CELLS
        cells = 2**VERSIONS * span / spread(self.life, self.repair)
        if cells > MAX_CELLS:
            raise InputError(
                "a unit's cycles are too many and too regular for the renewal equation"
            )
        return max(2 ** math.ceil(math.log2(max(cells, 1))), MIN_CELLS)

    def _solve(self, span: float, cells: int, after_failure: bool) -> "_Level":
        assert self.repair
        step, size = span / cells, cells + _MARGIN
        masses = [lattice(self.life, step, size), lattice(self.repair, step, size)]
        masses.append(survival_lattice(self.repair, step, size))
        tables = []
        for version in range(VERSIONS):
            tables.append(self._table(masses, step * 2**version, after_failure))
            masses = [coarsened(one) for one in masses]
        return _Level(tables, step, cells)

    def _table(self, masses: list[Floats], step: float, after_failure: bool) -> Floats:
        life, repair, in_repair = masses
        cycle = convolve(life, repair)
        first = cycle if after_failure else life
        later = solve_renewal(self.coverage * convolve(first, cycle), self.coverage * cycle)
        is_exact = not after_failure or self.life.point_mass() is not None
        repairs = convolve(self.coverage * (first + later), np.array([repair, in_repair]))
        table = np.array([later if is_exact else first + later, *repairs])
        integrals = (np.cumsum(table, axis=1) - table / 2)[[FAILING, IN_REPAIR]]
        table[:, 0] *= 2  # the first point stands for half a step
        table[IN_REPAIR, 0] = integrals[:, 0] = 0
        return np.vstack([table / step, integrals])


@dataclass
class _Level:
    """The versions of a response on one span."""

    tables: list[Floats]
    step: float
    cells: int

    def at(self, ages: Floats) -> Floats:
        steps = ages / self.step
        return np.array([_cubic(table, steps / 2**n) for n, table in enumerate(self.tables)])

    @cached_property
    def sizes(self) -> Floats:
        """The expected failures and time in repair, as far as they come from the lattice."""
        return np.asarray(self.tables[0][[FAILURES, REPAIR_TIME], self.cells])

    @property
    def changes(self) -> Floats:
        """The same integrals, of the change from the second version to the first."""
        fine, middle = (table[[FAILING, IN_REPAIR]] for table in self.tables[:2])
        used = slice(self.cells // 2 // NESTING, self.cells // 2)
        return np.asarray(2 * self.step * abs(fine[:, ::2] - middle)[:, used].sum(axis=1))


def _zeros(ages: Floats) -> Floats:
    return np.zeros((1, 5, *ages.shape))


def _cubic(table: Floats, places: Floats) -> Floats:
    """Lagrange interpolation on four points. Unlike a spline's, its error at a kink stays there."""
    start: Indices = (places.astype(np.intp) - 1).clip(0, table.shape[1] - 4)
    a, b, c, d = (places - start - n for n in range(4))
    weights = -b * c * d / 6, a * c * d / 2, -a * b * d / 2, a * b * c / 6
    return np.asarray(sum(weight * table[:, start + n] for n, weight in enumerate(weights)))
