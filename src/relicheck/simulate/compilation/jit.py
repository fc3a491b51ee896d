"""How the kernels are compiled. Importing this module imports Numba, so only kernels do."""

from collections.abc import Callable
from typing import Any, TypeVar, cast

import numba
import numpy as np
from numba import extending

from relicheck.simulate.compilation.kernel_cache import enable_cache

Function = TypeVar("Function", bound=Callable[..., Any])
# An unsigned index spares a kernel the check for a negative one.
unsigned = cast(Callable[[Any], int], np.uint32)


def kernel(function: Function) -> Function:
    """Compile on first call, keep the machine code on disk, and let threads run it side by side.

    The code is kept beside the source, or in the user's cache folder if that is read-only, until
    the kernel's module or one that it imports changes. A closure is compiled in each process.
    """
    compiled = numba.njit(function, nogil=True, error_model="numpy")
    enable_cache(compiled, function)
    return cast(Function, compiled)


def inline_jit(function: Function) -> Function:
    """A step of a kernel that makes and returns no arrays, and so needs no reference counts.

    It is compiled only once, however many places use it, and inlined into each.
    """
    steps = extending.register_jitable(_nrt=False, forceinline=True, error_model="numpy")
    return cast(Function, steps(function))


def called_jit(function: Function) -> Function:
    """The same for a large step, which is called and not inlined.

    That keeps a kernel's code small and quick to compile. Pass it tuples `by_reference`.
    """
    steps = extending.register_jitable(_nrt=False, forceinline=False, error_model="numpy")
    return cast(Function, steps(function))
