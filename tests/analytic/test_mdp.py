from fractions import Fraction
from itertools import product

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from relicheck import InputError
from relicheck.analytic.mdp import DecisionProcess
from relicheck.analytic.mdp.value_iteration import sweep


@st.composite
def processes(draw):
    """Rows have one to three successors, so periodic and multichain processes are common."""
    states, actions = draw(st.integers(1, 5)), draw(st.integers(1, 3))
    transitions = np.zeros((states, actions, states))
    rewards, durations = np.zeros((2, states, actions))
    for place in product(range(states), range(actions)):
        targets = draw(st.lists(st.integers(0, states - 1), min_size=1, max_size=3))
        transitions[place] = np.bincount(targets, minlength=states) / len(targets)
        forbidden = place[1] > 0 and draw(st.integers(0, 4)) == 0
        rewards[place] = -np.inf if forbidden else draw(st.integers(-5, 5))
        durations[place] = draw(st.sampled_from([1, 1, 0.5, 3]))
    return transitions, rewards, durations


def gains_of(policy, transitions, rewards, durations):
    """By brute force: the limit of the powers of the chain, made lazy so that it has one."""
    rows = np.arange(len(policy)), list(policy)
    limit = (transitions[rows] + np.eye(len(policy))) / 2
    for _ in range(14):
        limit = limit @ limit
    return limit @ (limit @ rewards[rows] / (limit @ durations[rows]))


@settings(max_examples=200)
@given(processes())
def test_equals_the_enumeration_of_all_policies(arrays):
    policies = product(*(np.flatnonzero(np.isfinite(row)) for row in arrays[1]))
    most = np.max([gains_of(policy, *arrays) for policy in policies], axis=0)
    best = DecisionProcess(*arrays).solve(start=len(most) - 1)
    assert best.converged
    assert best.gains == pytest.approx(most, abs=1e-9)
    assert gains_of(best.policy, *arrays) == pytest.approx(most, abs=1e-9)
    assert most[-1] - 1e-9 < best.low <= best.gain <= best.high < most[-1] + 1e-9


@given(processes(), st.integers(1, 20))
def test_every_sweep_bounds_the_best_gain_and_that_of_its_policy(arrays, times):
    process = DecisionProcess(*arrays)
    _, policy, low, high = sweep(process, np.zeros(len(arrays[1])), times)
    assert low - 1e-9 <= gains_of(policy, *arrays).min()
    assert max(process.solve().gains) <= high + 1e-9


def test_sweeps_close_in_on_a_periodic_chain():
    ring = DecisionProcess(np.roll(np.eye(3), 1, axis=1)[:, None], [[6], [0], [0]])
    _, _, low, high = sweep(ring, np.zeros(3), 1000, accuracy=1e-9)
    assert (low, high) == pytest.approx((2, 2), rel=1e-8)


def test_howards_taxicab():
    """Howard, Dynamic Programming and Markov Processes (1960), chapter 5: 13.34 a trip."""
    transitions = [
        [[8, 4, 4], [1, 12, 3], [4, 2, 10]],
        [[8, 0, 8], [1, 14, 1], [0, 0, 0]],
        [[4, 4, 8], [2, 12, 2], [12, 1, 3]],
    ]
    rewards = [[8, 2.75, 4.25], [16, 15, -np.inf], [7, 4, 4.5]]
    best = DecisionProcess(np.array(transitions) / 16, rewards).solve()
    assert best.policy == (1, 1, 1)
    assert best.low <= Fraction(1588, 119) <= best.high < best.low + 1e-10


def test_a_rare_exit_loses_no_digits():
    """Two states swap for some 1e20 steps, then end in one of two traps at odds of 1 to 3."""
    moves = np.array([[0, 1, 1e-20, 0], [1, 0, 0, 3e-20], [0, 0, 1, 0], [0, 0, 0, 1]])
    best = DecisionProcess(moves[:, None], [[0], [0], [8], [0]]).solve()
    assert best.gain == pytest.approx(2, rel=1e-12)


def test_an_exit_too_rare_for_floating_point_still_decides_the_long_run():
    ladder = np.eye(30, k=1) * 1e-15
    ladder[:-1, 0] = ladder[-1, -1] = 1
    assert DecisionProcess(ladder[:, None], np.arange(30)[:, None]).solve().gain == 29


STAY = [[[1, 0]], [[0, 1]]]


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ((STAY, [1, 2]), r"rewards has shape \(2,\)"),
        (([[1, 0], [0, 1]], [[1], [2]]), r"which is \(2, 1, 2\)"),
        (([[[1, 0]], [[1]]], [[1], [2]]), "transitions must be an array of numbers"),
        (([[[0.5, 0.4]], [[0, 1]]], [[1], [2]]), r"transitions\[0, 0\] adds up to 0.9"),
        (([[[1, 0]], [[-1, 2]]], [[1], [2]]), r"transitions\[1, 0, 0\] is -1"),
        ((STAY, [[1], [np.nan]]), r"rewards\[1, 0\] is nan"),
        ((STAY, [[-np.inf], [1]]), r"rewards\[0\] is all -inf"),
        ((STAY, [[1], [2]], 0), r"durations\[0, 0\] is 0"),
        ((STAY, [[1], [2]], [1, 2]), r"durations has shape \(2,\)"),
    ],
)
def test_bad_arrays_are_explained(arguments, message):
    with pytest.raises(InputError, match=message):
        DecisionProcess(*arguments)


def test_the_start_must_be_a_state():
    with pytest.raises(InputError, match="start is 2, but must be a state from 0 to 1"):
        DecisionProcess(STAY, [[1], [2]]).solve(start=2)
