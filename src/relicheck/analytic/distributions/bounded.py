"""The distributions that have a greatest value."""

import math
from dataclasses import dataclass
from functools import cached_property

import numpy as np
from numpy.typing import ArrayLike
from scipy import special

from relicheck.analytic.distributions.base import (
    EVALUATION_ERROR,
    NEGLIGIBLE_TAIL,
    Distribution,
    phase_at,
)
from relicheck.arrays import Floats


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
        return float(np.nan_to_num(self.quantile(NEGLIGIBLE_TAIL))), 1.0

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
