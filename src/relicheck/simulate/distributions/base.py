"""What every distribution gives the simulators."""

import math
from abc import ABC, abstractmethod

from numpy.random import Generator

from relicheck.arrays import Floats
from relicheck.simulate.distributions import hazards

Row = tuple[int, float, float, float]


class Distribution(ABC):
    """The distribution of a non-negative random variable T, such as a life or a repair time."""

    @abstractmethod
    def row(self) -> Row:
        """The code of its family and three parameters, as the compiled functions take them."""

    @abstractmethod
    def mean(self) -> float:
        """E[T]."""

    @abstractmethod
    def scv(self) -> float:
        """The squared coefficient of variation, Var[T] / E[T]²."""

    @abstractmethod
    def draw(self, rng: Generator) -> float:
        """One variate."""

    @abstractmethod
    def draw_many(self, rng: Generator, size: int) -> Floats:
        """What so many calls of `draw` give, to rounding, as a replay requires.

        Whole-array powers halve the cost of NumPy's Weibull and lognormal.
        """

    @abstractmethod
    def draw_length_biased(self, rng: Generator, size: int) -> Floats:
        """Variates of density t f(t) / E[T]: the interval that covers an arbitrary instant.

        A uniform share of one is the stationary excess, or equilibrium residual life.
        """

    def length_biased_mean(self) -> float:
        """E[T²] / E[T]."""
        return self.mean() * (1 + self.scv())

    def residual_life(self, age: float, hazard: float) -> float:
        """The time from `age` until the cumulative hazard has grown by `hazard`."""
        return float(hazards.residual_life(*self.row(), age, hazard))

    def draw_residual_life(self, rng: Generator, age: float) -> float:
        """A variate of T - age given T > age. At age 0 it is `draw`, digit for digit."""
        try:
            return self.residual_life(age, rng.standard_exponential()) if age else self.draw(rng)
        except OverflowError:  # where NumPy and the kernels give infinity
            return math.inf

    def cumulative_hazard(self, age: float) -> float:
        """H(age) = -ln P(T > age)."""
        return hazards.cumulative_hazard(*self.row(), age)

    def hazard_over(self, age: float, time: float) -> float:
        """H(age + time) - H(age), and infinity if survival to either age is impossible."""
        try:
            before, after = self.cumulative_hazard(age), self.cumulative_hazard(age + time)
        except OverflowError:
            return math.inf
        return after - before if before < math.inf else math.inf

    def quantile(self, probability: float) -> float:
        """The inverse of the CDF, kept above 0 so that it can be divided by."""
        try:
            return max(hazards.inverse_hazard(*self.row(), -math.log1p(-probability)), 1e-300)
        except OverflowError:
            return math.inf
