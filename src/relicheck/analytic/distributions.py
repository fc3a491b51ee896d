"""Probability distributions for the solvers, one class each. The simulators have their own.

Each function keeps its relative accuracy far into the tail that it is named for. They call
`scipy.special` directly, which is many times quicker to import and to call than `scipy.stats`.
"""

import math
from abc import ABC, abstractmethod
from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property

import numpy as np
from numpy.typing import ArrayLike
from scipy import special

from relicheck.arrays import Floats
from relicheck.scenarios import distributions as specs

SAME_INSTANT_TOL = 1e-13  # relative, so that 3 × 0.7 meets 2.1 in any unit of time
EVALUATION_ERROR = 1e-14  # relative, of a special function and the few operations around it
_NEGLIGIBLE_TAIL = 1e-18  # below the spacing of doubles near 1
_ROOT_TWO_PI = math.sqrt(2 * math.pi)
_FAR_HAZARD = 600  # a little short of where a survival probability underflows
_FRACTION_TERMS = 8  # so far out, a continued fraction gains two digits or more with each
_GAUSS_POINTS, _GAUSS_WEIGHTS = np.polynomial.legendre.leggauss(16)


class Distribution(ABC):
    """The distribution of a time T >= 0.

    A new one gives the abstract members, and overrides the others only where their defaults do not
    hold.
    """

    @property
    @abstractmethod
    def mean(self) -> float: ...

    @property
    @abstractmethod
    def scv(self) -> float:
        """The squared coefficient of variation: the variance over the squared mean."""

    @property
    def sharpness(self) -> float:
        """About how many times the finest feature of the density fits into the age where it lies.

        It sets the resolution of sums and grids, and is infinite for a density with a jump.
        """
        return math.inf

    @property
    def final_hazard(self) -> float:
        """The limit of the hazard rate at ever greater ages."""
        return math.inf

    @property
    def is_memoryless(self) -> bool:
        return False

    @cached_property
    def support(self) -> tuple[float, float]:
        """The times outside which no probability lies that a double could show."""
        low, high = (self.quantile(_NEGLIGIBLE_TAIL, upper=upper) for upper in (False, True))
        return float(low), float(high)

    def breakpoints(self) -> tuple[float, ...]:
        """The positive ages at which the CDF is not smooth."""
        return ()

    def point_mass(self) -> float | None:
        """The value of T, if it is deterministic."""
        return None

    def reflection(self) -> "Distribution | None":
        """The distribution of 1 - T, if T ends at 1 with a density that may be singular there."""
        return None

    def exact_wait(self, intervals: Floats) -> tuple[Floats, Floats] | None:
        """`renewal.mean_wait` in closed form. Only `Shifted` is infinitely sharp without it."""
        return None

    @np.errstate(divide="ignore", over="ignore")
    def cdf(self, times: ArrayLike) -> Floats:
        """P(T <= t)."""
        return np.asarray(self._tail(_times(times), upper=False), dtype=float)

    @np.errstate(divide="ignore", over="ignore")
    def survival(self, times: ArrayLike) -> Floats:
        """P(T > t)."""
        return np.asarray(self._tail(_times(times), upper=True), dtype=float)

    @np.errstate(divide="ignore", over="ignore", invalid="ignore")
    def density(self, times: ArrayLike) -> Floats:
        """The derivative of the CDF from the right. It is 0 for a deterministic time."""
        t = np.asarray(times, dtype=float)
        return np.where((t >= 0) & (t < np.inf), self._density(_times(t)), 0.0)

    @np.errstate(divide="ignore", over="ignore")
    def quantile(self, probabilities: ArrayLike, *, upper: bool = False) -> Floats:
        """The time with this probability below it, or above it if `upper`."""
        p = np.asarray(probabilities, dtype=float)
        return np.asarray(self._quantile(p, upper=upper), dtype=float)

    @np.errstate(divide="ignore", over="ignore")
    def cdf_integral(self, times: ArrayLike) -> Floats:
        """The integral of the CDF from 0 to t, which is E[max(t - T, 0)]."""
        return np.asarray(self._cdf_integral(_times(times)), dtype=float)

    @np.errstate(all="ignore")
    def cumulative_hazard(self, times: ArrayLike) -> Floats:
        """-ln P(T > t), also where that probability underflows."""
        return np.asarray(self._cumulative_hazard(_times(times)), dtype=float)

    def _cumulative_hazard(self, t: Floats) -> ArrayLike:
        survival = self.survival(t)
        hazard, early = np.array(-np.log(survival)), survival > 0.5
        hazard[early] = -np.log1p(-self.cdf(t[early]))
        return hazard

    @abstractmethod
    def _tail(self, t: Floats, *, upper: bool) -> ArrayLike: ...

    @abstractmethod
    def _density(self, t: Floats) -> ArrayLike: ...

    @abstractmethod
    def _quantile(self, p: Floats, *, upper: bool) -> ArrayLike: ...

    @abstractmethod
    def _cdf_integral(self, t: Floats) -> ArrayLike: ...

    def _by_parts(self, t: Floats, length_biased_cdf: Floats) -> ArrayLike:
        """t F(t) - E[T; T <= t]. Unlike t - E[min(T, t)], that keeps its digits for small t."""
        return np.maximum(t * self.cdf(t) - self.mean * length_biased_cdf, 0)


@dataclass(frozen=True)
class Exponential(Distribution):
    scale: float
    scv = 1.0
    sharpness = 1.0

    @property
    def mean(self) -> float:
        return self.scale

    def exact_wait(self, intervals: Floats) -> tuple[Floats, Floats]:
        wait = self.cdf_integral(intervals) / self.cdf(intervals)
        return wait, EVALUATION_ERROR * wait

    @property
    def final_hazard(self) -> float:
        return 1 / self.scale

    @property
    def is_memoryless(self) -> bool:
        return True

    def _cumulative_hazard(self, t: Floats) -> ArrayLike:
        return t / self.scale

    def _tail(self, t: Floats, *, upper: bool) -> ArrayLike:
        return np.exp(-t / self.scale) if upper else -np.expm1(-t / self.scale)

    def _density(self, t: Floats) -> ArrayLike:
        return np.exp(-t / self.scale) / self.scale

    def _quantile(self, p: Floats, *, upper: bool) -> ArrayLike:
        return -self.scale * (np.log(p) if upper else np.log1p(-p))

    def _cdf_integral(self, t: Floats) -> ArrayLike:
        return self._by_parts(t, special.gammainc(2, t / self.scale))


@dataclass(frozen=True)
class Weibull(Distribution):
    scale: float
    shape: float

    @property
    def mean(self) -> float:
        return self.scale * float(special.gamma(1 + 1 / self.shape))

    @property
    def scv(self) -> float:
        return math.expm1(math.lgamma(1 + 2 / self.shape) - 2 * math.lgamma(1 + 1 / self.shape))

    @property
    def sharpness(self) -> float:
        return max(1.0, self.shape)

    @property
    def final_hazard(self) -> float:
        return 1 / self.scale if self.shape == 1 else 0 if self.shape < 1 else math.inf

    @property
    def is_memoryless(self) -> bool:
        return self.shape == 1

    def _cumulative_hazard(self, t: Floats) -> ArrayLike:
        return (t / self.scale) ** self.shape

    def _tail(self, t: Floats, *, upper: bool) -> ArrayLike:
        hazard = (t / self.scale) ** self.shape
        return np.exp(-hazard) if upper else -np.expm1(-hazard)

    def _density(self, t: Floats) -> ArrayLike:
        x = t / self.scale
        log = special.xlogy(self.shape - 1, x) - x**self.shape
        return np.asarray(self.shape / self.scale * np.exp(log))

    def _quantile(self, p: Floats, *, upper: bool) -> ArrayLike:
        return self.scale * (-np.log(p) if upper else -np.log1p(-p)) ** (1 / self.shape)

    def _cdf_integral(self, t: Floats) -> ArrayLike:
        hazard = (t / self.scale) ** self.shape
        return self._by_parts(t, special.gammainc(1 + 1 / self.shape, hazard))


@dataclass(frozen=True)
class Gamma(Distribution):
    shape: float
    scale: float

    @property
    def mean(self) -> float:
        return self.shape * self.scale

    @property
    def scv(self) -> float:
        return 1 / self.shape

    @property
    def sharpness(self) -> float:
        return max(1.0, math.sqrt(self.shape))

    @property
    def final_hazard(self) -> float:
        return 1 / self.scale

    @property
    def is_memoryless(self) -> bool:
        return self.shape == 1

    def _cumulative_hazard(self, t: Floats) -> ArrayLike:
        hazard = np.array(super()._cumulative_hazard(t))
        if (far := hazard > _FAR_HAZARD).any():
            # Legendre's continued fraction for the incomplete gamma function, from its far end.
            a, x, rest = self.shape, t[far] / self.scale, np.zeros(())
            for k in range(_FRACTION_TERMS, 0, -1):
                rest = k * (k - a) / (x + 2 * k + 1 - a - rest)
            hazard[far] = x - a * np.log(x) + math.lgamma(a) + np.log(x + 1 - a - rest)
        return hazard

    def _tail(self, t: Floats, *, upper: bool) -> ArrayLike:
        tail = special.gammaincc if upper else special.gammainc
        return np.asarray(tail(self.shape, t / self.scale))

    def _density(self, t: Floats) -> ArrayLike:
        x = t / self.scale
        log = special.xlogy(self.shape - 1, x) - x - math.lgamma(self.shape)
        return np.asarray(np.exp(log) / self.scale)

    def _quantile(self, p: Floats, *, upper: bool) -> ArrayLike:
        inverse = special.gammainccinv if upper else special.gammaincinv
        return np.asarray(self.scale * inverse(self.shape, p))

    def _cdf_integral(self, t: Floats) -> ArrayLike:
        return self._by_parts(t, special.gammainc(self.shape + 1, t / self.scale))


@dataclass(frozen=True)
class Lognormal(Distribution):
    median: float
    sigma: float

    @property
    def mean(self) -> float:
        return self.median * math.exp(self.sigma**2 / 2)

    @property
    def scv(self) -> float:
        return math.expm1(self.sigma**2)

    @property
    def sharpness(self) -> float:
        return max(1.0, 1 / self.sigma)

    @property
    def final_hazard(self) -> float:
        return 0

    def _cumulative_hazard(self, t: Floats) -> ArrayLike:
        return np.asarray(-special.log_ndtr(-np.log(t / self.median) / self.sigma))

    def _tail(self, t: Floats, *, upper: bool) -> ArrayLike:
        sigma = -self.sigma if upper else self.sigma
        return np.asarray(special.ndtr(np.log(t / self.median) / sigma))

    def _density(self, t: Floats) -> ArrayLike:
        score = np.log(t / self.median) / self.sigma
        return np.where(t > 0, np.exp(-(score**2) / 2) / (_ROOT_TWO_PI * self.sigma * t), 0)

    def _quantile(self, p: Floats, *, upper: bool) -> ArrayLike:
        sigma = -self.sigma if upper else self.sigma
        return np.asarray(self.median * np.exp(sigma * special.ndtri(p)))

    def _cdf_integral(self, t: Floats) -> ArrayLike:
        return self._by_parts(t, special.ndtr(np.log(t / self.median) / self.sigma - self.sigma))


@dataclass(frozen=True)
class Shifted(Distribution):
    """`location` + T for the `base` T, such as the three-parameter Weibull distribution."""

    base: Distribution
    location: float

    @property
    def mean(self) -> float:
        return self.location + self.base.mean

    @property
    def scv(self) -> float:
        return self.base.scv * (self.base.mean / self.mean) ** 2

    def breakpoints(self) -> tuple[float, ...]:
        return tuple(self.location + age for age in (0, *self.base.breakpoints()))

    @property
    def final_hazard(self) -> float:
        return self.base.final_hazard

    def _cumulative_hazard(self, t: Floats) -> ArrayLike:
        return self.base.cumulative_hazard(t - self.location)

    def _tail(self, t: Floats, *, upper: bool) -> ArrayLike:
        return (self.base.survival if upper else self.base.cdf)(t - self.location)

    def _density(self, t: Floats) -> ArrayLike:
        return self.base.density(t - self.location)

    def _quantile(self, p: Floats, *, upper: bool) -> ArrayLike:
        return self.location + self.base.quantile(p, upper=upper)

    def _cdf_integral(self, t: Floats) -> ArrayLike:
        return self.base.cdf_integral(t - self.location)


class _Integrated(Distribution):
    """One whose CDF is integrated by Gauss's rule, since the closed form loses its digits."""

    @property
    @abstractmethod
    def _edges(self) -> Floats:
        """Times from 0 to the end of all survival, between which the CDF is nearly a polynomial."""

    @cached_property
    def _areas(self) -> Floats:
        return np.append(0, np.cumsum(_gauss(self.cdf, self._edges[:-1], self._edges[1:])))

    def _cdf_integral(self, t: Floats) -> ArrayLike:
        panel = np.searchsorted(self._edges, t, side="right") - 1
        return self._areas[panel] + _gauss(self.cdf, self._edges[panel], t)


@dataclass(frozen=True)
class Normal(_Integrated):
    """The normal distribution of mean `centre` > 0 and deviation `sd`, given that T >= 0."""

    centre: float
    sd: float

    @property
    def mean(self) -> float:
        return self.centre + self.sd * self._height

    @property
    def scv(self) -> float:
        return (self.sd / self.mean) ** 2 * (1 - self._height * self.mean / self.sd)

    @property
    def sharpness(self) -> float:
        return 1 + self.centre / self.sd

    @cached_property
    def _kept(self) -> float:
        return float(special.ndtr(self.centre / self.sd))

    @cached_property
    def _height(self) -> float:
        """The density of T / sd at 0."""
        return self.sd * float(self._density(np.zeros(())))

    @cached_property
    def _edges(self) -> Floats:
        # 39 deviations below the centre the CDF underflows, and 9 above it rounds to 1.
        return np.union1d(0, np.maximum(self.centre + self.sd * np.arange(-39, 9.1, 0.25), 0))

    def _density(self, t: Floats) -> Floats:
        score = np.minimum(np.abs(t - self.centre) / self.sd, 1e3)  # its square must not overflow
        return np.asarray(np.exp(-(score**2) / 2) / (_ROOT_TWO_PI * self.sd * self._kept))

    def _cumulative_hazard(self, t: Floats) -> ArrayLike:
        late = math.log(self._kept) - special.log_ndtr((self.centre - t) / self.sd)
        return np.where(t > self.centre + self.sd, late, super()._cumulative_hazard(t))

    def _tail(self, t: Floats, *, upper: bool) -> ArrayLike:
        score = (t - self.centre) / self.sd
        if upper:
            return np.asarray(special.ndtr(-score) / self._kept)
        cdf = np.array((special.ndtr(score) - special.ndtr(-self.centre / self.sd)) / self._kept)
        early = t < self.sd / (8 * self.sharpness)  # where that difference cancels
        cdf[early] = _gauss(self._density, np.zeros(()), t[early])
        return np.where(score > 1, 1 - special.ndtr(-score) / self._kept, cdf)

    def _quantile(self, p: Floats, *, upper: bool) -> ArrayLike:
        below, above = (1 - p, p) if upper else (p, 1 - p)
        from_below = special.ndtri(special.ndtr(-self.centre / self.sd) + below * self._kept)
        score = np.where(below < above, from_below, -special.ndtri(above * self._kept))
        t = np.array(np.maximum(self.centre + self.sd * score, 0))
        early = t < self.sd / (8 * self.sharpness)
        if self._height and early.any():
            wanted = np.asarray(below)[early]
            found = wanted * self.sd / self._height
            for _ in range(4):  # Newton's method, from within 7% on a nearly straight line
                found += (wanted - self.cdf(found)) / self._density(found)
            t[early] = found
        return t


@dataclass(frozen=True)
class Gompertz(_Integrated):
    """The cumulative hazard is rate (exp(growth t) - 1) / growth."""

    rate: float
    growth: float

    @cached_property
    def mean(self) -> float:
        return float(_gauss(self.survival, self._edges[:-1], self._edges[1:]).sum())

    @cached_property
    def scv(self) -> float:
        mean, starts, ends = self.mean, self._edges[:-1], self._edges[1:]
        return float(
            2 * _gauss(lambda t: t / mean * self.survival(t), starts, ends).sum() / mean - 1
        )

    @property
    def sharpness(self) -> float:
        return 1 + math.log1p(self.growth / self.rate)

    @cached_property
    def _edges(self) -> Floats:
        # Within a panel the hazard rate grows by a factor of e at most, and its integral by 1.
        by_hazard = self._age_at(np.arange(1 - math.log(_NEGLIGIBLE_TAIL)))
        return np.union1d(by_hazard, np.arange(self.growth * by_hazard[-1]) / self.growth)

    def _age_at(self, hazard: Floats) -> Floats:
        return np.log1p(hazard * (self.growth / self.rate)) / self.growth

    def _cumulative_hazard(self, t: Floats) -> ArrayLike:
        return self.rate / self.growth * np.expm1(self.growth * t)

    def _tail(self, t: Floats, *, upper: bool) -> ArrayLike:
        hazard = self.cumulative_hazard(t)
        return np.exp(-hazard) if upper else -np.expm1(-hazard)

    def _density(self, t: Floats) -> ArrayLike:
        exponent = self.growth * t
        return self.rate * np.exp(exponent - self.rate / self.growth * np.expm1(exponent))

    def _quantile(self, p: Floats, *, upper: bool) -> ArrayLike:
        return self._age_at(-np.log(p) if upper else -np.log1p(-p))


@dataclass(frozen=True)
class Uniform(Distribution):
    low: float
    high: float

    @property
    def mean(self) -> float:
        return (self.low + self.high) / 2

    @property
    def scv(self) -> float:
        return ((self.high - self.low) / (self.high + self.low)) ** 2 / 3

    def breakpoints(self) -> tuple[float, ...]:
        return (self.low, self.high) if self.low else (self.high,)

    def exact_wait(self, intervals: Floats) -> tuple[Floats, Floats]:
        first, last = self.low / intervals % 1, self.high / intervals % 1
        weight = intervals / (self.high - self.low)
        wait = intervals / 2 * (1 + weight * (last - first) * (1 - first - last))
        return wait, EVALUATION_ERROR * weight * self.high

    def _tail(self, t: Floats, *, upper: bool) -> ArrayLike:
        return np.clip((self.high - t if upper else t - self.low) / (self.high - self.low), 0, 1)

    def _density(self, t: Floats) -> ArrayLike:
        return ((t >= self.low) & (t < self.high)) / (self.high - self.low)

    def _quantile(self, p: Floats, *, upper: bool) -> ArrayLike:
        width = self.high - self.low
        return self.high - p * width if upper else self.low + p * width

    def _cdf_integral(self, t: Floats) -> ArrayLike:
        inside = (np.clip(t, self.low, self.high) - self.low) * self.cdf(t) / 2
        return inside + np.maximum(t - self.high, 0)


@dataclass(frozen=True)
class Triangular(Distribution):
    low: float
    mode: float
    high: float

    @property
    def mean(self) -> float:
        return (self.low + self.mode + self.high) / 3

    @property
    def scv(self) -> float:
        rise, fall = (self.mode - self.low) / self.mean, (self.high - self.mode) / self.mean
        return (rise**2 + rise * fall + fall**2) / 18

    def breakpoints(self) -> tuple[float, ...]:
        return tuple(sorted({self.low, self.mode, self.high} - {0}))

    def exact_wait(self, intervals: Floats) -> tuple[Floats, Floats]:
        """Each side is cut at its first and last inspection, and the wait is linear in between."""
        wait, width = np.zeros_like(intervals), self.high - self.low
        for foot in {self.low, self.high} - {self.mode}:
            start, end = sorted((foot, self.mode))
            due = np.ceil(start / intervals) * intervals
            first = np.clip(due, start, end)
            last = np.clip(np.floor(end / intervals) * intervals, first, end)
            for left, right, span, at_middle in (
                (start, first, first - start, due - (start + first) / 2),
                (first, last, intervals, intervals / 2),
                (last, end, end - last, intervals - (end - last) / 2),
            ):
                weighted = at_middle * ((left + right) / 2 - foot) - span**2 / 12
                wait += 2 * (right - left) / width * weighted / (self.mode - foot)
        return wait, EVALUATION_ERROR * (intervals / width * self.high)

    def _tail(self, t: Floats, *, upper: bool) -> ArrayLike:
        rise, fall = self.mode - self.low, self.high - self.mode
        if upper:
            near, far, gone, past = fall, rise, self.high - t, self.mode - t
        else:
            near, far, gone, past = rise, fall, t - self.low, t - self.mode
        gone, past = np.clip(gone, 0, near), np.clip(past, 0, far)
        return (gone * (gone / (near or 1)) + past * (2 - past / (far or 1))) / (near + far)

    def _density(self, t: Floats) -> ArrayLike:
        foot = np.where(t < self.mode, self.low, self.high)
        height = np.where((t >= self.low) & (t < self.high), (t - foot) / (self.mode - foot), 0)
        return np.asarray(2 * height / (self.high - self.low))

    def _quantile(self, p: Floats, *, upper: bool) -> ArrayLike:
        start, end = (self.high, self.low) if upper else (self.low, self.high)
        near, far = ((b - a) / (end - start) for a, b in ((start, self.mode), (self.mode, end)))
        # 1 - sqrt(far (1 - p)), in a form that does not cancel where the mode is at the start.
        beyond = (near + far * p) / (1 + np.sqrt(far * (1 - p)))
        share = np.where(p < near, np.sqrt(near * p), beyond)
        return np.where(p < 1, start + (end - start) * share, end)

    def _cdf_integral(self, t: Floats) -> ArrayLike:
        rise, fall = self.mode - self.low, self.high - self.mode
        gone, past = np.clip(t - self.low, 0, rise), np.clip(t - self.mode, 0, fall)
        rising = gone * (gone / (rise or 1)) * (gone / (rise + fall)) / 3
        falling = past * ((rise + past * (1 - past / (3 * fall or 1))) / (rise + fall))
        return np.asarray(rising + falling + np.maximum(t - self.high, 0))


@dataclass(frozen=True)
class Beta(Distribution):
    a: float
    b: float

    @property
    def mean(self) -> float:
        return self.a / (self.a + self.b)

    @property
    def scv(self) -> float:
        return self.b / (self.a * (self.a + self.b + 1))

    @property
    def sharpness(self) -> float:
        return math.sqrt(1 + self.a + self.b)

    @cached_property
    def support(self) -> tuple[float, float]:
        # SciPy's inverse can give up this far out.
        return float(np.nan_to_num(self.quantile(_NEGLIGIBLE_TAIL))), 1.0

    def breakpoints(self) -> tuple[float, ...]:
        return (1.0,)

    def reflection(self) -> Distribution:
        return Beta(self.b, self.a)

    def _tail(self, t: Floats, *, upper: bool) -> ArrayLike:
        a, b, x = self.a, self.b, np.minimum(t, 1)
        return np.asarray(special.betainc(b, a, 1 - x) if upper else special.betainc(a, b, x))

    def _density(self, t: Floats) -> ArrayLike:
        log = special.xlogy(self.a - 1, t) + special.xlog1py(self.b - 1, -t)
        return np.where(t < 1, np.exp(log - special.betaln(self.a, self.b)), 0)

    def _quantile(self, p: Floats, *, upper: bool) -> ArrayLike:
        a, b = self.a, self.b
        return np.asarray(1 - special.betaincinv(b, a, p) if upper else special.betaincinv(a, b, p))

    def _cdf_integral(self, t: Floats) -> ArrayLike:
        return self._by_parts(t, special.betainc(self.a + 1, self.b, np.minimum(t, 1)))


@dataclass(frozen=True)
class Fixed(Distribution):
    value: float
    scv = 0.0

    @property
    def mean(self) -> float:
        return self.value

    def breakpoints(self) -> tuple[float, ...]:
        return (self.value,)

    def point_mass(self) -> float:
        return self.value

    def exact_wait(self, intervals: Floats) -> tuple[Floats, Floats]:
        wait = intervals * (-phase_at(self.value, intervals) % 1)
        error = EVALUATION_ERROR * (wait + self.value)
        return np.where(intervals > self.value, intervals - self.value, wait), error

    def _tail(self, t: Floats, *, upper: bool) -> ArrayLike:
        return t < self.value if upper else t >= self.value

    def _density(self, t: Floats) -> ArrayLike:
        return np.zeros_like(t)

    def _quantile(self, p: Floats, *, upper: bool) -> ArrayLike:
        return np.full_like(p, self.value)

    def _cdf_integral(self, t: Floats) -> ArrayLike:
        return np.maximum(t - self.value, 0)


def distribution(spec: specs.DistributionSpec) -> Distribution:
    """The mathematics of a scenario's distribution."""
    match spec:
        case specs.Exponential(rate=rate, mean=mean):
            return Exponential(1 / rate if rate else float(mean or 0))
        case specs.Weibull():
            weibull = Weibull(spec.scale, spec.shape)
            return Shifted(weibull, spec.location) if spec.location else weibull
        case specs.Gamma():
            return Gamma(spec.shape, spec.scale)
        case specs.Lognormal():
            return Lognormal(spec.median, spec.sigma)
        case specs.Normal():
            return Normal(spec.mean, spec.sd)
        case specs.Gompertz():
            return Gompertz(spec.rate, spec.growth) if spec.growth else Exponential(1 / spec.rate)
        case specs.Uniform():
            return Uniform(spec.low, spec.high)
        case specs.Triangular():
            return Triangular(spec.low, spec.mode, spec.high)
        case specs.Beta():
            return Beta(spec.a, spec.b)
        case specs.Fixed():
            return Fixed(spec.value)


def phase_at(time: float, intervals: Floats) -> Floats:
    """The fractional part of time / interval, which is 0 if only rounding says otherwise."""
    count = time / intervals
    return np.where(abs(count - np.rint(count)) <= SAME_INSTANT_TOL * count, 0, count % 1)


def _gauss(function: Callable[[Floats], Floats], starts: Floats, ends: Floats) -> Floats:
    """The integral over each range, by one Gauss-Legendre rule."""
    half = (ends - starts) / 2
    points = starts[..., None] + half[..., None] * (1 + _GAUSS_POINTS)
    return np.asarray(half * (function(points) @ _GAUSS_WEIGHTS))


def _times(times: ArrayLike) -> Floats:
    t: Floats = np.maximum(np.asarray(times, dtype=float), 0)
    return t
