"""Defect correction of phase-type fits, against closed forms, quadrature and finer chains."""

import math
from unittest import mock

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from support.load_sharing_systems import erlang
from support.shorthand import exponential, fixed, weibull

from relicheck.analytic.contract import Request
from relicheck.analytic.markov.transient import STEPS
from relicheck.analytic.models.load_sharing import solve, system_of
from relicheck.analytic.phase_type import erlang as erlang_phases
from relicheck.analytic.repairable.kinetic_tree import KineticTree
from relicheck.analytic.repairable.state_graph import explore
from relicheck.scenarios.models.load_sharing import LoadSharing

CORRECTED = "phase-type expansion with defect correction"


def lognormal(median, sigma):
    return {"dist": "lognormal", "median": median, "sigma": sigma}


def within_room(scenario, transitions, measures=None):
    """The solution where no larger chain has room."""
    room = "relicheck.analytic.phase_type.approximations.MAX_REFINED_TRANSITIONS"
    with mock.patch(room, transitions):
        return solve(scenario, Request(accuracy=1e-3, measures=measures))


def methods(solution):
    return {row["measure"]: row["method"] for row in solution.tables["methods"]}


def pumps(repair, unit=1.0, **keys):
    lives = [weibull(0.9 * unit, 1.6), weibull(1.1 * unit, 2.4), weibull(0.8 * unit, 1.3)]
    units = [{"name": f"P{n}", "life": life, "repair": repair} for n, life in enumerate(lives)]
    return LoadSharing(horizon=unit, unit=units, sharing_exponent=1, **keys)


@pytest.mark.parametrize("horizon", [0.3, 4, math.inf])
def test_veselys_approximation_turns_exponential_lives_into_erlang_ones(horizon):
    def pair(life):
        unit = {"name": "U", "count": 2, "life": life, "repair": exponential(1e-4)}
        return LoadSharing(horizon=min(horizon, 4), needed=1, unit=[unit], sharing_exponent=1)

    name = "mttf" if math.isinf(horizon) else "unreliability"
    lives = exponential(1.2), erlang(3, 1)
    old, new = (solve(pair(life), Request()).measures[name].value for life in lives)
    tree = KineticTree(explore(system_of(pair(erlang(3, 1)))), horizon, [], 8192)
    values = np.full((1 if math.isinf(horizon) else STEPS, 1), old)
    found = tree.corrected([erlang_phases(1, 1.2)], values)[-1, 0]
    assert abs(found - new) < 0.01 * abs(old - new)


@pytest.mark.parametrize(
    ("repair", "keys", "room"),
    [
        (lognormal(0.002, 0.5), {"needed": 2}, 2000),
        (lognormal(0.002, 0.5), {"needed": 2}, 400),  # room for one level only
        pytest.param(
            lognormal(0.01, 0.8), {"needed": 1, "crews": 1}, 10_000, marks=pytest.mark.slow
        ),
        (exponential(0.04), {"needed": 2}, 500),
    ],
)
def test_the_error_of_a_small_corrected_chain_covers_a_large_chain(repair, keys, room):
    scenario = pumps(repair, **keys)
    fine, coarse = solve(scenario, Request()), within_room(scenario, room)
    assert CORRECTED not in methods(fine).values()
    assert methods(coarse)["unreliability"] == CORRECTED
    with mock.patch("relicheck.analytic.repairable.first_failure.can_control", return_value=False):
        plain = within_room(scenario, room)
    assert coarse.measures["unreliability"].error < plain.measures["unreliability"].error
    for name, (value, error) in coarse.measures.items():
        assert abs(value - fine.measures[name].value) <= error


@pytest.mark.slow
@pytest.mark.parametrize("horizon", [160, 290])
def test_uniform_lives_with_a_fixed_repair(horizon):
    # No second life ends by then. The system fails with the second of two lives within 2 of each
    # other: a square of side `reach`, less the two triangles in which they are further apart.
    life = {"dist": "uniform", "low": 150, "high": 260}
    unit = {"name": "U", "count": 2, "life": life, "repair": fixed(2)}
    reach = min(horizon, 260) - 150
    scenario = LoadSharing(horizon=horizon, needed=1, unit=[unit])
    solution = within_room(scenario, 3e4, frozenset({"unreliability"}))
    value, error = solution.measures["unreliability"]
    assert abs(value - (reach**2 - (reach - 2) ** 2) / 110**2) <= error < 0.05 * value
    assert methods(solution) == {"unreliability": CORRECTED}
    assert solution.converged == (error <= 1e-3 * value)


@pytest.mark.slow
@settings(max_examples=2)
@given(st.floats(1e-6, 1e9))
def test_the_unit_of_time_changes_no_correction(unit):
    one, other = (
        within_room(pumps(lognormal(0.004 * u, 0.5), u, needed=2), 2000).measures for u in (1, unit)
    )
    assert other["unreliability"].value == pytest.approx(one["unreliability"].value, rel=1e-6)
    assert other["mttf"].value == pytest.approx(unit * one["mttf"].value, rel=1e-6)


def test_a_cold_spare_is_not_corrected():
    standby = [{"down": [], "speed": {"P2": 0}}]
    solution = within_room(pumps(exponential(0.01), needed=1, load=standby), 500)
    assert CORRECTED not in methods(solution).values()
    assert not solution.converged
