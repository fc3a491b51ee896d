"""Makes the functions of `hazards` callable inside compiled kernels.

SciPy's special functions are linked by name and not by address, which lets Numba cache the kernels.
"""

import inspect

import numba
from llvmlite import binding
from numba import extending
from scipy import special
from scipy.special import cython_special

from relicheck.simulate.distributions import hazards

__all__ = ["hazards"]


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
