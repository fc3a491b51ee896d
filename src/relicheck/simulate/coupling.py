"""Coupling: handing SimPy the random numbers that a kernel took, where it takes them otherwise.

A kernel's log tells what it drew, and in which order. A twin of its generator goes through the same
draws, and each is put in the script of the SimPy process that will need it. A script holds the
random numbers and not the variates. So SimPy still applies its own distribution and parameters.
"""

import math
from collections.abc import Callable, Iterable, Iterator, Mapping
from typing import Any, NamedTuple, cast

import numpy as np
from numpy.random import Generator
from scipy import special

from relicheck.simulate.distributions import Distribution, Fixed


class Inversion(NamedTuple):
    """Answers for a generator with the quantile at which the cumulative hazard is `hazard`."""

    hazard: float

    def random(self) -> float:
        return -math.expm1(-self.hazard)

    def standard_exponential(self) -> float:
        return self.hazard

    def exponential(self, scale: float) -> float:
        return scale * self.hazard

    def weibull(self, shape: float) -> float:
        with np.errstate(over="ignore"):
            return float(np.power(self.hazard, 1 / shape))

    def gamma(self, shape: float, scale: float) -> float:
        return scale * float(special.gammaincinv(shape, self.random()))

    def lognormal(self, mean: float, sigma: float) -> float:
        return math.exp(mean - sigma * special.ndtri_exp(-self.hazard))

    def uniform(self, low: float, high: float) -> float:
        return low + (high - low) * self.random()

    def beta(self, a: float, b: float) -> float:
        return float(special.betaincinv(a, b, self.random()))


# One draw: a generator's state before it, a quantile, or the very number for a standard variate.
Draw = Mapping[str, Any] | Inversion | float


def take(twin: Generator, distribution: Distribution, *, aged: bool = False) -> list[Draw]:
    """The draws of one variate, or of one residual life. The twin moves past them."""
    if aged:
        return [twin.standard_exponential()]
    if isinstance(distribution, Fixed):
        return []
    state = twin.bit_generator.state
    distribution.draw(twin)
    return [state]


def scripted(script: Callable[[], Iterator[Draw]], spare: Generator) -> Generator:
    """A stand-in for a generator, which takes each draw from whatever `script()` then gives.

    `spare` is set to the scripted states, and also answers once a script has run out.
    """
    return cast(Generator, _Scripted(script, spare))


def following(script: Iterable[Draw], spare: Generator) -> Generator:
    """The same for a single script."""
    draws = iter(script)
    return scripted(lambda: draws, spare)


class _Scripted:
    def __init__(self, script: Callable[[], Iterator[Draw]], spare: Generator) -> None:
        self.script, self.spare = script, spare

    def __getattr__(self, method: str) -> Callable[..., Any]:
        draw = next(self.script(), None)
        if isinstance(draw, float):
            return lambda *_: draw
        if isinstance(draw, dict):
            self.spare.bit_generator.state = draw
        source = draw if isinstance(draw, Inversion) else self.spare
        return cast(Callable[..., Any], getattr(source, method))
