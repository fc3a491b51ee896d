"""Independent units with any distributions: alternating renewal, and Markov renewal under tests.

Under proof tests, let a_k be the probability that test k finds a failure. It solves a discrete
renewal equation, and the unit's state is the sum of the responses to those finds. In the long run
a_k is constant. The sum over all earlier tests is then finished by the Euler-Maclaurin formula, as
a life may last millions of intervals.
"""

import math
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from relicheck.analytic.adaptive_quadrature import integrate
from relicheck.analytic.distributions import EVALUATION_ERROR, Distribution
from relicheck.analytic.independent.responses import (
    FAILING,
    FAILURES,
    IN_REPAIR,
    REPAIR_TIME,
    Responses,
    extrapolated,
    spread,
)
from relicheck.analytic.independent.unit import Schedule, States, rows, stationary
from relicheck.analytic.renewal_equation import convolve, solve_renewal
from relicheck.arrays import Floats, Indices
from relicheck.scenarios.errors import InputError

LAGS_PER_SHARPNESS = 48  # summed one by one; the formula for the rest is then good to 1e-8
MAX_LAGS = 4096
MAX_RESPONSES = 3_000_000  # phases times lags in one call, which take a few seconds
SUMMATION_ERROR = 1e-8  # relative: what that formula and rounding in the transforms leave
_BATCH_SIZE = 50_000  # responses at a time, which bounds the memory
_SAME_PHASE = 1e-10  # of an interval: beyond the rounding of a time 10,000 intervals on
_HIDDEN = FAILURES  # where the functions below put the probability of a hidden failure


@dataclass(frozen=True)
class Alternating:
    """Every failure is revealed."""

    life: Distribution
    repair: Distribution
    probability: float
    horizon: float
    accuracy: float

    def method(self, *, long_run: bool) -> str:
        return "mean life and mean repair time" if long_run else "alternating renewal equation"

    def from_new(self, times: Floats) -> States:
        found = (1 - self.probability) * self._responses.after_renewal(times)
        if self.probability:
            found += self.probability * self._responses.after_failure(times)
        found[:, _HIDDEN] = 0
        return _states(found)

    def long_run(self, times: Floats) -> States:
        return stationary(self.life, self.repair, times)

    @cached_property
    def _responses(self) -> Responses:
        return Responses(self.life, self.repair, 1, self.horizon, self.accuracy)


@dataclass(frozen=True)
class Tested:
    """Some failures or all stay hidden until a test. The life is not fixed."""

    life: Distribution
    repair: Distribution | None
    tests: Schedule
    coverage: float
    probability: float
    horizon: float
    accuracy: float

    def method(self, *, long_run: bool) -> str:
        return "renewal equation over the test intervals"

    def from_new(self, times: Floats) -> States:
        number, since = self.tests.latest(times)
        found = self._initial(times, times - since)
        found[:, _HIDDEN] += (1 - self.coverage) * self.probability * (number < 0)
        if (tested := number >= 0).any():
            found = found + self._since_finds(number, since) * tested
        return _states(found)

    def long_run(self, times: Floats) -> States:
        phases, which = self._distinct(self.tests.phase(times))
        rate, rate_error = self._rate
        value, error = _states(rate[:, None, None] * self._wrapped(phases), self._summation_error)
        error += rate_error * np.vstack([value[1:2], value[1:]])
        return States(value[:, which], error[:, which])

    @cached_property
    def _mission(self) -> Responses:
        return Responses(self.life, self.repair, self.coverage, self.horizon, self.accuracy)

    def _initial(self, times: Floats, earlier: Floats) -> Floats:
        """The response to the start, with the failures hidden since the `earlier` times."""

        def response(ages: Floats) -> Floats:
            found = (1 - self.probability) * self._mission.after_renewal(ages, times)
            if revealed := self.coverage * self.probability:
                found += revealed * self._mission.after_failure(ages, times)
            return found

        found = response(times)
        found[:, _HIDDEN] = (1 - self.coverage) * (found - response(earlier))[:, FAILURES]
        return found

    @cached_property
    def _finds(self) -> Floats:
        """a_k, by version."""
        if (self.horizon - self.tests.first) / self.tests.interval > MAX_LAGS:
            raise InputError(f"a unit that ages has more than {MAX_LAGS:,} tests in the mission")
        times = self.tests.until(self.horizon)
        first = self._initial(times, np.append(0, times[:-1]))[:, _HIDDEN]
        first[:, 0] += (1 - self.coverage) * self.probability
        whole = self._by_lag(self._mission, np.array([self.tests.interval]), len(times))
        cycle = np.pad(whole[:, _HIDDEN, 0, :-1], ((0, 0), (1, 0)))
        return np.asarray(first + solve_renewal(convolve(first, cycle), cycle))

    def _since_finds(self, number: Indices, since: Floats) -> Floats:
        phases, which = self._distinct(np.where(number < 0, self.tests.interval, since))
        finds = self._finds[:, None, None, : number.max() + 1]
        found = np.empty((len(finds), 5, len(number)))
        for batch in _batches(len(phases), finds.shape[-1]):
            sums = convolve(finds, self._by_lag(self._mission, phases[batch], finds.shape[-1]))
            chosen = (which >= batch.start) & (which < batch.stop)
            found[:, :, chosen] = sums[:, :, which[chosen] - batch.start, number[chosen]]
        return found

    def _by_lag(self, responses: Responses, phases: Floats, lags: int) -> Floats:
        """The response to a find 0, 1, ... tests before the last one, by version, row and phase."""
        ages = np.minimum(phases[:, None] + self.tests.interval * np.arange(lags), responses.reach)
        starts = np.broadcast_to(self.tests.interval * np.arange(lags), ages.shape)
        found = responses.after_failure(ages)
        earlier = responses.after_failure(starts[:, 1:], ages[:, 1:])
        found[:, _HIDDEN, :, 1:] -= earlier[:, FAILURES]
        found[:, _HIDDEN] *= 1 - self.coverage
        return found

    def _distinct(self, phases: Floats) -> tuple[Floats, Indices]:
        keys = phases / (_SAME_PHASE * self.tests.interval)
        keys = np.where(keys < _SAME_PHASE**-0.5, keys, np.rint(keys))  # a density may be singular
        _, first, which = np.unique(keys, return_index=True, return_inverse=True)
        return phases[first], which

    @cached_property
    def _lags(self) -> int:
        """How many tests back the response is still rough on the scale of an interval."""
        repair, interval = self.repair, self.tests.interval
        ends = (self.life.support[1] + (repair.support[1] if repair else 0)) / interval
        smooth = LAGS_PER_SHARPNESS * self.life.sharpness
        if self.coverage:  # cycles go on, and are smoother each time
            ends = max(LAGS_PER_SHARPNESS, 4 * ends)
        repairs = 4 * repair.mean / interval if repair else 0
        return math.ceil(min(max(min(ends, smooth), repairs) + 2, MAX_LAGS))

    @property
    def _summation_error(self) -> float:
        is_cut_short = self._lags == MAX_LAGS
        rough = self.tests.interval / spread(self.life, self.repair) if is_cut_short else 0
        return SUMMATION_ERROR + min(rough, 1)

    @cached_property
    def _steady(self) -> Responses:
        reach = (self._lags + 1) * self.tests.interval
        return Responses(self.life, self.repair, self.coverage, reach, self.accuracy)

    def _wrapped(self, phases: Floats) -> Floats:
        """The sum of the responses to a find at every earlier test."""
        sums = []
        for batch in _batches(len(phases), self._lags):
            terms = self._by_lag(self._steady, phases[batch], self._lags + 1)
            correction = (terms[..., -1] - terms[..., -2]) / 24
            sums.append(terms[..., :-1].sum(axis=-1) + correction + self._beyond(phases[batch]))
        return np.concatenate(sums, axis=-1)

    def _beyond(self, phases: Floats) -> Floats:
        """The integral that stands for the later lags: what a response has still to bring."""
        interval, hidden = self.tests.interval, 1 - self.coverage
        ages = (self._lags - 0.5) * interval + np.outer([0, 0.5, 1], phases)
        found = self._steady.after_failure(ages)
        failures, last = 1 / hidden - found[:, FAILURES], found[:, :, -1]
        repair = self.repair.mean if self.repair else 0
        left = np.zeros_like(last)
        left[:, FAILING] = failures[:, -1]
        left[:, FAILING + 1] = (self.coverage * failures[:, -1] + last[:, IN_REPAIR]) * (repair > 0)
        left[:, IN_REPAIR] = repair / hidden - last[:, REPAIR_TIME]
        left[:, _HIDDEN] = hidden * phases * (np.array([1, 4, 1]) / 6 @ failures)  # Simpson's rule
        return left / interval

    @cached_property
    def _rate(self) -> tuple[Floats, float]:
        """The limit of a_k by version, and its relative error: an interval over the mean cycle."""

        def hidden(phases: Floats) -> tuple[Floats, Floats]:
            found = self._wrapped(phases)[:, _HIDDEN]
            return found, np.broadcast_to(extrapolated(found)[1], found.shape)

        interval, repair = self.tests.interval, self.repair.mean if self.repair else 0
        edges = np.unique([0, repair % interval, interval])
        wait = integrate(hidden, edges, SUMMATION_ERROR, MAX_RESPONSES / self._lags / 4)
        cycle = (self.life.mean + repair) / (1 - self.coverage) + wait.value
        return interval / cycle, float(wait.error[0] / cycle[0])


def _batches(phases: int, lags: int) -> list[slice]:
    if phases * lags > MAX_RESPONSES:
        raise InputError("a unit that ages would have to be followed over too many test intervals")
    size = max(_BATCH_SIZE // lags, 1)
    return [slice(start, start + size) for start in range(0, phases, size)]


def _states(found: Floats, relative_error: float = SUMMATION_ERROR) -> States:
    failing, restoring, in_repair, hidden, _ = found.swapaxes(0, 1)
    down = in_repair + hidden
    value, error = extrapolated(rows(1 - down, down, failing, restoring, in_repair).swapaxes(0, 1))
    value = np.maximum(value, 0)
    error[1:] += relative_error * value[1:]
    error[0] = error[1] + EVALUATION_ERROR
    return States(value, error)
