"""A truncated chain is within its stated error of the whole one."""

import numpy as np
import pytest
from support.system_samples import system

import relicheck
from relicheck.analytic.models.system import parts
from relicheck.analytic.repairable import state_graph

PUMPS = {"count": 2, "running": 1, "start_failure": 0.02, "mttf": 900, "mttr": 8}
FANS = {"count": 3, "needed": 2, "mttf": 2000, "mttr": 5}
PLANTS = {
    "ordinary": system(PUMPS, FANS, {"mttf": 5000, "mttr": 30}, crews=1, horizon=300),
    "a slow repair holds the crew": system(PUMPS, FANS, {"mttf": 1e5, "mttr": 250}, crews=1),
    "shocks": system(PUMPS, FANS | {"beta": 0.01}, {"count": 2, "mttf": 3000, "mttr": 9}, crews=2),
    "tests": system(PUMPS, FANS | {"test": {"interval": 40}}, {"mttf": 5e3, "mttr": 9}, crews=1),
}


@pytest.fixture
def truncated(monkeypatch):
    """Solves as if only the chain of up to four failed units had room."""

    def solve(scenario):
        explore = state_graph.explore

        def within_room(system, *, past_failure=False):
            if system.max_down > 4:
                raise relicheck.InputError("no room")
            return explore(system, past_failure=past_failure)

        monkeypatch.setattr("relicheck.analytic.repairable.module_chain.explore", within_room)
        monkeypatch.setattr("relicheck.analytic.repairable.module_chain._SOLUTIONS", {})
        return relicheck.solve(scenario)

    return solve


@pytest.mark.parametrize("name", PLANTS)
def test_the_stated_error_covers_the_whole_chain(name, truncated):
    whole, found = relicheck.solve(PLANTS[name]).measures, truncated(PLANTS[name])
    assert "truncated at 4 failed units" in found.tables["methods"][0]["method"]
    for measure in found.measures.keys() - {"mtbf", "mean_down_time"}:
        value, error = found.measures[measure].analytic, found.measures[measure].analytic_error
        assert abs(value - whole[measure].analytic) <= error, measure
    own = found.measures["unavailability"]
    assert own.analytic_error < own.analytic / 10


def test_a_failure_beyond_the_last_level_is_left_to_simulation(truncated):
    units = {"count": 3, "mttf": 900, "mttr": 8}, {"count": 3, "mttf": 2000, "mttr": 5}
    found = truncated(system(*units, crews=1, needed=1))
    for name in ("unavailability", "failure_frequency", "mtbf", "mean_down_time"):
        assert "more units down" in found.measures[name].unsolved
    assert "importance" not in found.tables
    assert found.measures["units_down[A]"].analytic > 0


def test_a_crew_that_falls_behind_is_left_to_simulation(truncated):
    busy = system(PUMPS | {"mttr": 500}, FANS | {"mttr": 400}, {"mttf": 900, "mttr": 300}, crews=1)
    assert "too often waiting" in truncated(busy).measures["unavailability"].unsolved


@pytest.mark.slow
def test_a_plant_of_twenty_unlike_units_with_two_crews_is_verified():
    rng = np.random.default_rng(0)
    times = zip(10 ** rng.uniform(3.5, 5, 10), 10 ** rng.uniform(0.7, 1.9, 10), strict=True)
    units = [
        {"name": str(n), "count": 2, "needed": 1 + n % 2, "mttf": life, "mttr": repair}
        for n, (life, repair) in enumerate(times)
    ]
    plant = relicheck.load({"model": "system", "crews": 2, "unit": units})
    assert parts.split(plant) == [tuple(range(10))]
    assert relicheck.verify(plant, measures="unavailability", engine="compiled").verdict == "agree"
