"""Residual lives of aged units inside compiled kernels: the functions of `hazards`, compiled."""

from numpy.random import Generator

from relicheck.arrays import Floats
from relicheck.simulate.compilation.jit import inline_jit
from relicheck.simulate.distributions.linking import hazards
from relicheck.simulate.distributions.variates import draw


@inline_jit
def cumulative_hazard(packed: Floats, row: int, age: float) -> float:
    return hazards.cumulative_hazard(
        packed[row, 0], packed[row, 1], packed[row, 2], packed[row, 3], age
    )


@inline_jit
def residual_life(packed: Floats, row: int, age: float, hazard: float) -> float:
    return hazards.residual_life(
        packed[row, 0], packed[row, 1], packed[row, 2], packed[row, 3], age, hazard
    )


@inline_jit
def draw_residual_life(rng: Generator, packed: Floats, row: int, age: float) -> float:
    """A variate of T - age given T > age, always by inversion."""
    return residual_life(packed, row, age, rng.standard_exponential())


@inline_jit
def draw_life(rng: Generator, packed: Floats, row: int, age: float) -> float:
    """The same, but a new unit gets the plain variate, which is cheaper."""
    return draw_residual_life(rng, packed, row, age) if age else draw(rng, packed, row)
