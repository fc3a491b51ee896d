"""The solvers of a CTMC, against 60-digit arithmetic and closed forms."""

import mpmath
import numpy as np
import pytest
from scipy import sparse
from support.shorthand import within

from relicheck.analytic.markov.ctmc import MarkovChain
from relicheck.analytic.markov.timetable import Timetable

near = within(1e-12)


@pytest.fixture(params=["dense", "sparse"])
def either_method(request, monkeypatch):
    if request.param == "sparse":
        monkeypatch.setattr("relicheck.analytic.markov.ctmc.ALWAYS_DENSE", 0)
        monkeypatch.setattr("relicheck.analytic.markov.ctmc.MAX_DENSE", 0)
        monkeypatch.setattr("relicheck.analytic.markov.stationary.MAX_GTH_STATES", 0)


@pytest.mark.usefixtures("either_method")
@pytest.mark.parametrize("is_absorbing", [False, True])
def test_every_probability_of_a_stiff_chain_keeps_its_digits(is_absorbing):
    rng, times = np.random.default_rng(1), np.array([1e-5, 3, 1e4, 1e11])
    rates = np.diag(10 ** rng.uniform(-7, -3, 5), 1) + np.diag(rng.uniform(0.1, 10, 5), -1)
    rates[1, 5], rates[5, 4] = 1e-8, 0 if is_absorbing else 1
    values, error = MarkovChain(np.eye(6)[0], sparse.csr_array(rates)).transient(times, np.eye(6))
    with mpmath.workdps(60):
        generator = mpmath.matrix(rates.tolist())
        generator -= mpmath.diag(generator * mpmath.ones(6, 1))
        truth = [[float(p) for p in mpmath.expm(generator * t)[0, :]] for t in times]
    assert values == near(np.array(truth), error)
    assert error < 1e-7


@pytest.mark.usefixtures("either_method")
def test_the_limit_weighs_each_closed_class_by_its_probability():
    rates = np.zeros((6, 6))
    rates[0, 1], rates[1, 0], rates[1, 2], rates[1, 4] = 1, 1e6, 1, 1e-14
    rates[2, 3], rates[3, 2] = 1, 3
    limit, _ = MarkovChain(np.array([0.5, 0, 0, 0, 0, 0.5]), sparse.csr_array(rates)).limit
    assert limit == near(np.array([0, 0, 0.375, 0.125, 0.5e-14, 0.5]), 1e-8)


def test_a_chain_that_alternates_at_its_jumps_is_averaged():
    swap, table = sparse.csr_array(np.eye(2)[::-1]), Timetable({0: (1, 1)})
    chain = MarkovChain(np.eye(2)[0], sparse.csr_array((2, 2)), [swap], table)
    assert chain.steady(np.array([0.5]), np.eye(2)).values.tolist() == [[0.5, 0.5]]
    assert chain.transient(np.array([1, 1.5, 1001.5]), np.eye(2)).values[:, 0].tolist() == [1, 0, 0]


@pytest.mark.parametrize("unit", [1, 1 / 8760, 0.1])
def test_a_timetable_merges_its_events_in_any_unit_of_time(unit):
    table = Timetable({0: (2 * unit, 2 * unit), 1: (7 * unit, 3 * unit)})
    assert (table.start, table.period) == (7 * unit, near(6 * unit, 1e-14))
    assert [table.groups[stage.group] for stage in table.cycle] == [(0,), (0, 1), (0,), (1,)]
    cycles, stages, offsets = table.locate(np.array([2, 7, 13, 610, 610.5]) * unit)
    assert (cycles.tolist(), stages.tolist()) == ([0, 0, 0, 100, 100], [0, 3, 7, 5, 6])
    assert offsets == near(np.array([2, 1, 1, 2, 0.5]) * unit, 1e-11)
