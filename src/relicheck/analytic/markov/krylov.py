"""Linear systems x (D - R) = b of a large sparse chain, with outflows D and rates R.

Split R into the transitions to later states, U, and to earlier ones, L. A sweep x = y (D - U)⁻¹
follows the flow y exactly until it turns back, however stiff the rates. GMRES then only has to
solve y - y (D - U)⁻¹ L = b, a chain that takes one step for each turn back.

Every state is measured against its own rough size, so that tiny probabilities keep their digits.
"""

from collections.abc import Callable, Iterator

import numpy as np
from scipy import linalg, sparse
from scipy.sparse.linalg import spilu

from relicheck.arrays import Numbers

Operator = Callable[[Numbers], Numbers]

ROUNDING = float(np.finfo(float).eps)
TINY = 1e-200
RESIDUAL = 1e-11
MOST_VECTORS = 300
# The numbers that one Krylov basis may hold.
MOST_NUMBERS = 4e7
MOST_RESTARTS = 4


def arnoldi(operator: Operator, first: Numbers) -> Iterator[tuple[Numbers, Numbers]]:
    """Ever larger orthonormal bases, as rows, each with its (k + 1) × k Hessenberg matrix."""
    most = min(MOST_VECTORS, int(MOST_NUMBERS / len(first)), len(first))
    basis = np.empty((most + 1, len(first)), dtype=first.dtype)
    hessenberg: Numbers = np.zeros((most + 1, most), dtype=first.dtype)
    basis[0] = first / np.linalg.norm(first)
    for k in range(1, most + 1):
        vector = operator(basis[k - 1])
        before = np.linalg.norm(vector)
        for _ in range(2):
            overlaps: Numbers = (basis[:k] @ vector.conj()).conj()
            vector = vector - overlaps @ basis[:k]
            hessenberg[:k, k - 1] = hessenberg[:k, k - 1] + overlaps
        after = np.linalg.norm(vector)
        exhausted = after <= 10 * ROUNDING * before or k == len(first)
        hessenberg[k, k - 1] = 0 if exhausted else after
        yield basis[:k], hessenberg[: k + 1, :k]
        if exhausted:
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


class Sweep:
    """Solves for flows in units of `sizes`, which are found from a typical right-hand side.

    The columns of `exits` are the rates of leaving whose totals must keep their digits.
    """

    def __init__(
        self, rates: sparse.csr_array, outflow: Numbers, inflow: Numbers, exits: sparse.csr_array
    ) -> None:
        forward = sparse.diags(outflow, format="csr") - sparse.triu(rates, format="csr")
        self._back = sparse.tril(rates, format="csr").T
        # A triangular matrix has no fill-in, so this factorization drops nothing and is exact.
        # `splu` gives the same, but first reserves room for 30 times the entries.
        self._forward = spilu(
            forward.T.astype(inflow.dtype),
            drop_tol=0,
            drop_rule="basic",
            fill_factor=1,
            permc_spec="NATURAL",
            diag_pivot_thresh=0,
            relax=1,
            panel_size=1,
            options={"Equil": False, "SymmetricMode": True, "RowPerm": "NOROWPERM"},
        )
        self._inflow = inflow
        flow, sizes = inflow, np.zeros(len(inflow))
        for _ in range(4):
            times = self._forward.solve(flow)
            sizes += np.abs(times)
            flow = self._back @ times
        # A state with less flow than the rarest exit need not be known to its own last digit.
        leaving = sizes @ abs(exits)
        least = max(leaving[leaving > 0].min(initial=1), TINY)
        self.sizes = np.maximum(sizes, least / np.abs(outflow))
        self._flows = self.sizes * np.abs(outflow)
        self.residual, self.sweeps = 0.0, 0

    def solve(self, inflow: Numbers) -> Numbers:
        """The x for this b. `residual` keeps the worst that any call has left."""
        flow, residual = gmres(self._unreturned, inflow / self._flows, RESIDUAL)
        self.residual = max(self.residual, residual)
        return self._times(flow)

    def occupancy(self, leak: Numbers, accuracy: float) -> tuple[Numbers, float]:
        """The x for the typical b and its relative error, where `leak` is the rate of leaving.

        A rare leak makes the system nearly singular. Adding (y · 1) b to its left side removes
        that and changes only the length of x, which follows from x · leak = b · 1 = 1.
        """
        right = self._inflow / self._flows

        def deflated(flow: Numbers) -> Numbers:
            return np.asarray(self._unreturned(flow) + (flow @ self._flows) * right)

        flow, total = np.zeros_like(right), 0.0
        for restart in range(MOST_RESTARTS):
            # A restart only has to show how much is still missing.
            aim = 0.01 if restart else max(accuracy / 100, RESIDUAL)
            correction, residual = gmres(deflated, right - deflated(flow), aim)
            flow = flow + correction
            times = self._times(flow)
            times = times / (times @ leak)
            change, total = abs(1 - total / times.sum()), times.sum()
            if change < accuracy and residual <= aim:
                break
        cancellation = np.abs(times) @ np.abs(leak)
        return times, float(change / max(1 - residual, 1e-3) + 100 * ROUNDING * cancellation)

    def _times(self, flow: Numbers) -> Numbers:
        self.sweeps += 1
        return np.asarray(self._forward.solve(flow * self._flows))

    def _unreturned(self, flow: Numbers) -> Numbers:
        return np.asarray(flow - self._back @ self._times(flow) / self._flows)
