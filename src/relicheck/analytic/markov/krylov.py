"""GMRES with a Gauss-Seidel preconditioner, for x (D - R) = b with outflows D and sparse rates R.

Split R into the transitions to later states, U, and to earlier ones, L. A sweep x = y (D - U)⁻¹
follows the flow y exactly until its first backward transition, however stiff the rates. GMRES then
only has to solve y - y (D - U)⁻¹ L = b, a chain that takes one step for each backward transition.

Every unknown is scaled by its own rough size, so that tiny probabilities keep their digits.
"""

from collections.abc import Callable, Iterator

import numpy as np
from numpy.typing import DTypeLike
from scipy import linalg, sparse
from scipy.sparse.linalg import spilu

from relicheck.arrays import Numbers

Operator = Callable[[Numbers], Numbers]

EPSILON = float(np.finfo(float).eps)
MIN_SCALE = 1e-200  # keeps the reciprocal of a state's scale from overflowing
RESIDUAL_TOL = 1e-11  # relative, and well above what rounding lets GMRES reach
MAX_DIMENSION = 300  # of a Krylov space, since orthogonalisation costs its square
MAX_BASIS_ENTRIES = 4e7  # 640 MB, if complex
MAX_RESTARTS = 4  # of GMRES, after which what is left is reported as error
MIN_PROGRESS = 1e-3  # the share of its residual that a stalled restart is taken to have removed
# A safety factor. With it the stated error covers the truth in test_mean_time_survives_stiffness.
CANCELLATION_ROUNDING = 100 * EPSILON


def arnoldi(operator: Operator, first: Numbers) -> Iterator[tuple[Numbers, Numbers]]:
    """Arnoldi's iteration: ever larger orthonormal bases, as rows, with their Hessenberg matrices.

    Gram-Schmidt is applied twice. A matrix is (k + 1) × k, and ends in 0 if the space is invariant.
    """
    limit = min(MAX_DIMENSION, int(MAX_BASIS_ENTRIES / len(first)), len(first))
    basis = np.empty((limit + 1, len(first)), dtype=first.dtype)
    hessenberg: Numbers = np.zeros((limit + 1, limit), dtype=first.dtype)
    basis[0] = first / np.linalg.norm(first)
    for k in range(1, limit + 1):
        vector = operator(basis[k - 1])
        before = np.linalg.norm(vector)
        for _ in range(2):
            overlaps: Numbers = (basis[:k] @ vector.conj()).conj()
            vector = vector - overlaps @ basis[:k]
            hessenberg[:k, k - 1] = hessenberg[:k, k - 1] + overlaps
        after = np.linalg.norm(vector)
        is_invariant = after <= 10 * EPSILON * before or k == len(first)
        hessenberg[k, k - 1] = 0 if is_invariant else after
        yield basis[:k], hessenberg[: k + 1, :k]
        if is_invariant:
            return
        basis[k] = vector / after


def gmres(operator: Operator, right: Numbers, residual: float) -> tuple[Numbers, float]:
    """The solution of operator(x) = right, and the relative residual that it leaves.

    SciPy's own orthogonalises in a Python loop, which takes most of the time at these sizes.
    """
    if not right.any():
        return right, 0.0
    # The least residual is 1 / |v| for the v with v H = 0 and v[0] = 1.
    null = np.ones(1, dtype=right.dtype)
    for space in arnoldi(operator, right):
        column = space[1][:, -1]
        if column[-1] == 0:
            break
        null = np.append(null, -(null @ column[:-1]) / column[-1])
        if np.linalg.norm(null) * residual > 1:
            break
    basis, hessenberg = space
    rotation, triangle = np.linalg.qr(hessenberg, mode="complete")
    weights = linalg.solve_triangular(triangle[:-1], rotation[0, :-1].conj(), check_finite=False)
    return np.linalg.norm(right) * weights @ basis, float(abs(rotation[0, -1]))


def forward_sweep(rates: sparse.csr_array, outflow: Numbers, kind: DTypeLike) -> Operator:
    """The map from y to y (D - U)⁻¹."""
    forward = sparse.diags(outflow, format="csr") - sparse.triu(rates, format="csr")
    # A triangular matrix has no fill-in, so this factorization drops nothing and is exact.
    # `splu` gives the same, but first reserves room for 30 times the entries.
    solve: Operator = spilu(
        forward.T.astype(kind),
        drop_tol=0,
        drop_rule="basic",
        fill_factor=1,
        permc_spec="NATURAL",
        diag_pivot_thresh=0,
        relax=1,
        panel_size=1,
        options={"Equil": False, "SymmetricMode": True, "RowPerm": "NOROWPERM"},
    ).solve
    return solve


class GaussSeidelSolver:
    """Preconditioned GMRES, in units of `scales` that a few sweeps find from a typical `inflow`.

    The columns of `exits` are the rates of leaving whose totals must keep their digits.
    """

    def __init__(
        self, rates: sparse.csr_array, outflow: Numbers, inflow: Numbers, exits: sparse.csr_array
    ) -> None:
        self._forward = forward_sweep(rates, outflow, inflow.dtype)
        self._backward = sparse.tril(rates, format="csr").T
        self._inflow = inflow
        flow, scales = inflow, np.zeros(len(inflow))
        for _ in range(4):
            times = self._forward(flow)
            scales += np.abs(times)
            flow = self._backward @ times
        # A state with less flow than the rarest exit need not be known to its own last digit.
        leaving = scales @ abs(exits)
        floor = max(leaving[leaving > 0].min(initial=1), MIN_SCALE)
        self.scales = np.maximum(scales, floor / np.abs(outflow))
        self._flow_scales = self.scales * np.abs(outflow)
        self.residual, self.sweeps = 0.0, 0

    def solve(self, inflow: Numbers) -> Numbers:
        """The x for this b. `residual` keeps the worst that any call has left."""
        flow, residual = gmres(self._preconditioned, inflow / self._flow_scales, RESIDUAL_TOL)
        self.residual = max(self.residual, residual)
        return self._sweep(flow)

    def sojourn_times(self, exit_rates: Numbers, accuracy: float) -> tuple[Numbers, float]:
        """The x for the typical b and its relative error, given each state's rate of leaving.

        A rare exit makes the system nearly singular. Adding (y · 1) b to its left side removes
        that and changes only the length of x, which follows from x · exit_rates = b · 1 = 1.
        """
        right = self._inflow / self._flow_scales

        def deflated(flow: Numbers) -> Numbers:
            return np.asarray(self._preconditioned(flow) + (flow @ self._flow_scales) * right)

        flow, total = np.zeros_like(right), 0.0
        for restart in range(MAX_RESTARTS):
            # A restart only has to estimate the remaining error.
            tol = 0.01 if restart else max(accuracy / 100, RESIDUAL_TOL)
            correction, residual = gmres(deflated, right - deflated(flow), tol)
            flow = flow + correction
            times = self._sweep(flow)
            times = times / (times @ exit_rates)
            change, total = abs(1 - total / times.sum()), times.sum()
            if change < accuracy and residual <= tol:
                break
        rounding = CANCELLATION_ROUNDING * (np.abs(times) @ np.abs(exit_rates))
        return times, float(change / max(1 - residual, MIN_PROGRESS) + rounding)

    def _sweep(self, flow: Numbers) -> Numbers:
        self.sweeps += 1
        return np.asarray(self._forward(flow * self._flow_scales))

    def _preconditioned(self, flow: Numbers) -> Numbers:
        return np.asarray(flow - self._backward @ self._sweep(flow) / self._flow_scales)
