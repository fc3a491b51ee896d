"""Just-in-time compilation of the kernels with Numba.

`jit` has the decorators, `kernel_cache` keeps the machine code on disk, and `sources` has the
digests of the source that tell when it is stale.
"""
