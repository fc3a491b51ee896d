"""Every method for absorbing chains, held against high-precision linear algebra."""

import subprocess
import sys

import mpmath
import numpy as np
import pytest
from scipy import sparse

from relicheck.analytic.markov import absorbing, transient
from relicheck.analytic.markov.absorbing import AbsorbingChain, mean_time_to_absorption


def ladder(seed, repair, levels=4, width=3):
    """Levels of states with slow steps up and fast ones down. The top has two kinds of exit."""
    rng, size = np.random.default_rng(seed), levels * width
    level = np.arange(size) // width
    rise = level[None, :] - level[:, None]
    rates = rng.random((size, size)) * ((rise == 1) + (rise == 0) + repair * (rise == -1))
    np.fill_diagonal(rates, 0)
    kinds = rng.random((size, 2)) * (level == levels - 1)[:, None]
    exits = np.column_stack([kinds.sum(axis=1), kinds])
    return AbsorbingChain(np.eye(1, size)[0], sparse.csr_array(rates), sparse.csr_array(exits))


def exactly(chain, horizon):
    """The mean time, and the probability of each exit by the horizon."""
    with mpmath.workdps(90):
        size = chain.size
        rows = np.hstack([chain.rates.toarray(), chain.exits.toarray()[:, 1:]])
        generator = mpmath.matrix(np.pad(rows, ((0, 2), (0, 0))).tolist())
        for state in range(size):
            generator[state, state] = -sum(generator[state, :])
        mean = mpmath.lu_solve(-generator[:size, :size], mpmath.ones(size, 1))[0]
        kinds = [float(p) for p in mpmath.expm(generator * horizon)[0, size:]]
    return float(mean), np.array([sum(kinds), *kinds])


METHODS = {
    "uniformisation": transient.by_uniformisation,
    "squaring": transient.by_squaring,
    "taylor": transient.by_taylor_series,
    "krylov": lambda chain, horizon: transient.by_krylov(chain, horizon, 1e-7),
}


@pytest.mark.parametrize(
    ("method", "repair", "horizon"),
    [
        *((method, 30, horizon) for method in METHODS for horizon in (1e-6, 3)),
        ("squaring", 1e6, 1e9),
        ("krylov", 1e6, 1e3),
    ],
)
def test_absorption_keeps_its_relative_accuracy(method, repair, horizon):
    chain = ladder(1, repair)
    curves, errors = METHODS[method](chain, horizon)
    truth = exactly(chain, horizon)[1]
    assert (np.abs(curves[-1] - truth) <= errors).all()
    assert (errors <= 1e-6 * truth).all()
    assert curves[len(curves) // 2 - 1] == pytest.approx(
        exactly(chain, horizon / 2)[1], rel=1e-5, abs=0
    )


def test_a_lasting_oscillation_is_followed_to_the_horizon():
    # The survival function is exp(-t) (1 + cos(ωt) / 1000) / 1.001.
    rates = np.array([1, 1 + 300j, 1 - 300j])
    initial = np.array([1, 5e-4, 5e-4], dtype=complex) / 1.001
    chain = AbsorbingChain(initial, sparse.csr_array((3, 3)), sparse.csr_array(rates[:, None]))
    curves, errors = transient.absorption_by(chain, 1, 1e-6)
    times = np.arange(1, transient.STEPS + 1) / transient.STEPS
    truth = 1 - np.exp(-times) * (1 + np.cos(300 * times) / 1000) / 1.001
    assert np.abs(curves[:, 0] - truth).max() <= errors[0] < 1e-7


@pytest.mark.parametrize("repair", [0, 1, 1e8])
@pytest.mark.parametrize("max_states", [0, 100], ids=["iteration", "elimination"])
def test_mean_time_survives_stiffness(monkeypatch, max_states, repair):
    monkeypatch.setattr(absorbing, "MAX_GTH_STATES", max_states)
    chain = ladder(2, repair)
    value, error = mean_time_to_absorption(chain, 1e-9)
    assert abs(value - exactly(chain, 0)[0]) <= error <= 1e-7 * value


def test_iteration_survives_one_stiff_block_after_another(monkeypatch):
    monkeypatch.setattr(absorbing, "MAX_GTH_STATES", 0)
    first, second = ladder(3, 1e6), ladder(4, 2e6)
    onward = sparse.csr_array(np.outer(first.absorption, second.initial))
    chain = AbsorbingChain(
        np.pad(first.initial, (0, second.size)),
        sparse.csr_array(sparse.bmat([[first.rates, onward], [None, second.rates]])),
        sparse.csr_array(sparse.vstack([first.exits * 0, second.exits])),
    )
    truth = exactly(first, 0)[0] + exactly(second, 0)[0]
    assert mean_time_to_absorption(chain, 1e-9).value == pytest.approx(truth, rel=1e-9)


def test_zero_never_passes_for_a_tiny_expected_value():
    """The whole suite relies on this, which tests/conftest.py sets up."""
    assert pytest.approx(1e-27, rel=1e-5) != 0
    assert np.zeros(2) != pytest.approx(np.full(2, 1e-13))
    assert pytest.approx({"unreliability": 1e-13}) != {"unreliability": 0}
    assert pytest.approx(0) == 1e-13


RESERVED_BY_A_SWEEP = """
import re
from pathlib import Path
import numpy as np
from scipy import sparse
from relicheck.analytic.markov.krylov import GaussSeidelSolver

def peak():
    return 1024 * int(re.search(r"VmPeak:\\s*(\\d+)", Path("/proc/self/status").read_text())[1])

def sweep(size):
    rates = sparse.csr_array(np.triu(np.full((size, size), 1 + 0j), 1))
    start, exits = np.eye(1, size, dtype=complex)[0], sparse.csr_array(np.ones((size, 1)))
    before = peak()
    GaussSeidelSolver(rates, rates.sum(axis=1) + 1, start, exits)
    return (peak() - before) / rates.nnz

sweep(50)
print(sweep(1500))
"""


@pytest.mark.skipif(sys.platform != "linux", reason="it reads the address space from /proc")
def test_a_sweep_reserves_memory_in_proportion_to_the_chain():
    """In bytes for each transition, of which the rates themselves take 20."""
    command = [sys.executable, "-c", RESERVED_BY_A_SWEEP]
    assert float(subprocess.run(command, capture_output=True, check=True).stdout) < 250
