"""`ageing` inside compiled kernels.

SciPy's special functions are linked by name and not by address, which lets Numba cache the kernels.
"""

from collections.abc import Callable

import numba
import numpy as np
from llvmlite import binding
from numba import extending
from scipy import special
from scipy.special import cython_special

from relicheck.arrays import Floats
from relicheck.simulate import ageing
from relicheck.simulate.compilation.jit import lean


def _link(name: str, arguments: int) -> Callable[..., float]:
    """SciPy's C function for doubles. Its extra last argument is Cython's, and unused."""
    signature = f'"double ({"double, " * arguments}int'
    exported = next(
        key
        for key, capsule in cython_special.__pyx_capi__.items()
        if key.endswith(name) and signature in repr(capsule)
    )
    address = extending.get_cython_function_address(cython_special.__name__, exported)
    binding.add_symbol(f"relicheck_{name}", address)
    linked: Callable[..., float] = numba.types.ExternalFunction(
        f"relicheck_{name}", numba.float64(*[numba.float64] * arguments, numba.intc)
    )
    return linked


def _teach_numba(name: str, arguments: int) -> None:
    linked = _link(name, arguments)
    extending.overload(getattr(special, name), strict=False)(
        lambda *_: lambda *values: linked(*values, 0)
    )


for _name in ("log_ndtr", "ndtri_exp"):
    _teach_numba(_name, 1)
for _name in ("gammainc", "gammaincc", "gammaincinv", "gammainccinv"):
    _teach_numba(_name, 2)
for _name in ("betainc", "betaincinv"):
    _teach_numba(_name, 3)
for _function in (
    ageing.time_to_gather,
    ageing.cumulative_hazard,
    ageing.age_at,
    ageing.beta_hazard,
    ageing.gamma_hazard,
    ageing.gamma_age,
    ageing.far_gamma_rate,
):
    extending.register_jitable(error_model="numpy")(_function)


@lean
def cumulative_hazard(laws: Floats, row: int, age: float) -> float:
    return ageing.cumulative_hazard(laws[row, 0], laws[row, 1], laws[row, 2], age)


@lean
def time_to_gather(laws: Floats, row: int, age: float, hazard: float) -> float:
    return ageing.time_to_gather(laws[row, 0], laws[row, 1], laws[row, 2], age, hazard)


@lean
def draw_remaining(rng: np.random.Generator, laws: Floats, row: int, age: float) -> float:
    """The rest of a life that has lasted `age`. At age 0, `variates.draw` is faster."""
    return time_to_gather(laws, row, age, rng.standard_exponential())
