"""Residual lives of aged units inside compiled kernels: the functions of `hazards`, compiled.

SciPy's special functions are linked by name and not by address, which lets Numba cache the kernels.
"""

import inspect

import numba
from llvmlite import binding
from numba import extending
from numpy.random import Generator
from scipy import special
from scipy.special import cython_special

from relicheck.arrays import Floats
from relicheck.simulate.compilation.jit import inline_jit
from relicheck.simulate.distributions import hazards
from relicheck.simulate.distributions.variates import draw


def _link(name: str, arguments: int) -> None:
    """Let Numba call SciPy's C function for doubles, whose last argument is Cython's and unused."""
    signature = f'"double ({"double, " * arguments}int'
    exported = next(
        key
        for key, capsule in cython_special.__pyx_capi__.items()
        if key.endswith(name) and signature in repr(capsule)
    )
    address = extending.get_cython_function_address(cython_special.__name__, exported)
    binding.add_symbol(f"relicheck_{name}", address)
    linked = numba.types.ExternalFunction(
        f"relicheck_{name}", numba.float64(*[numba.float64] * arguments, numba.intc)
    )
    extending.overload(getattr(special, name), strict=False)(
        lambda *_: lambda *values: linked(*values, 0)
    )


for _name in ("log_ndtr", "ndtri_exp"):
    _link(_name, 1)
for _name in ("gammainc", "gammaincc", "gammaincinv", "gammainccinv"):
    _link(_name, 2)
for _name in ("betainc", "betaincinv"):
    _link(_name, 3)
for _, _function in inspect.getmembers(hazards, inspect.isfunction):
    extending.register_jitable(error_model="numpy")(_function)


@inline_jit
def cumulative_hazard(packed: Floats, row: int, age: float) -> float:
    return hazards.cumulative_hazard(packed[row, 0], packed[row, 1], packed[row, 2], age)


@inline_jit
def residual_life(packed: Floats, row: int, age: float, hazard: float) -> float:
    return hazards.residual_life(packed[row, 0], packed[row, 1], packed[row, 2], age, hazard)


@inline_jit
def draw_residual_life(rng: Generator, packed: Floats, row: int, age: float) -> float:
    """A variate of T - age given T > age, always by inversion."""
    return residual_life(packed, row, age, rng.standard_exponential())


@inline_jit
def draw_life(rng: Generator, packed: Floats, row: int, age: float) -> float:
    """The same, but a new unit gets the plain variate, which is cheaper."""
    return draw_residual_life(rng, packed, row, age) if age else draw(rng, packed, row)
