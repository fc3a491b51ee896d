"""The solver of systems, against closed forms, reference values and the joint chain."""

import math

import numpy as np
import pytest
from scipy import integrate, special, stats

import relicheck
from relicheck.analytic.contract import Request
from relicheck.analytic.markov.propagation import Squaring
from relicheck.analytic.models.system import solve
from relicheck.scenarios.errors import InputError


def solved(*units, measures=None, tables=False, method="precise", **keys):
    blocks = [{"name": "ABCDEFGHIJ"[n % 10] + "'" * (n // 10), **u} for n, u in enumerate(units)]
    scenario = relicheck.load({"model": "system", "unit": blocks, **keys})
    return solve(
        scenario, Request(method, measures=measures and frozenset(measures), tables=tables)
    )


def holds(solution, rel=1e-6, **truths):
    """Each within its own error, and that error within `rel`."""
    for name, truth in truths.items():
        value, error = solution.measures[name]
        assert abs(value - truth) <= error + 1e-11 * truth, name
        assert error <= rel * truth, name


def fixed(value):
    return {"dist": "fixed", "value": value}


def weibull(scale, shape):
    return {"dist": "weibull", "scale": scale, "shape": shape}


def proof_tested(interval, first=None, rate=1e-9):
    return {"mttf": 1 / rate, "test": {"interval": interval, "first": first}}


def gate(name, kind, inputs, **keys):
    return {"name": name, "type": kind, "inputs": list(inputs), **keys}


def parallel(names):
    return {"top": "top", "gate": [gate("top", "and", names)]}


PUMPS = {"count": 2, "mttf": 10, "mttr": 1}, {"mttf": 50, "mttr": 2}
TRIP = {"count": 2, "mttf": 2e7, "mttr": 8, "test": {"interval": 8760}}
TRIP |= {"diagnostic_coverage": 0.9, "beta": 0.02, "beta_detected": 0.01}


def test_two_pumps_and_a_valve_as_with_every_state_listed():
    holds(
        solved(*PUMPS, horizon=5),
        unavailability=0.0464081373172,
        failure_frequency=0.034965034965,
        unreliability=0.152682528541,
        point_unavailability=0.0435100584066,
        mean_unavailability=0.0306165888518,
        failures=0.163486843643,
        mttf=28.4482758621,
    )


def test_a_trip_function_as_with_every_state_listed():
    holds(
        solved(TRIP, horizon=8760),
        unavailability=4.40829997946e-07,
        failure_frequency=5.52161596003e-10,
        mean_unavailability=4.40428374037e-07,
        failures=4.83690099378e-06,
    )


def test_standby_pumps_behind_a_filter_share_a_crew():
    pumps = {"count": 3, "running": 2, "capacity": 50, "mttf": 1000, "mttr": 48, "beta": 0.05}
    found = solved({"mttf": 4000, "mttr": 6}, pumps, demand=100, crews=1)
    holds(found, lost_output=1.05555775959, output=100 - 1.05555775959, mttf=3260.89887443)


def test_a_bridge_that_is_never_repaired():
    paths = [["in", "A", "C", "out"], ["in", "B", "D", "out"], ["A", "E", "D"], ["B", "E", "C"]]
    found = solved(*[{"mttf": 10}] * 5, diagram=paths, horizon=5, tables=True)
    holds(found, unreliability=0.330487216296, failures=0.330487216296, mttf=49 / 6)
    assert found.minimal_cut_sets == 4


def random_system(rng):
    def chance(share):
        return rng.random() < share

    units = []
    for _ in range(3):
        unit = {"mttf": rng.uniform(5, 40), "count": int(rng.choice([1, 1, 2]))}
        unit |= {"mttr": rng.uniform(0.1, 2)} if chance(0.75) else {}
        unit |= {"probability": 0.1} if chance(0.25) else {}
        unit |= {"needed": int(rng.integers(unit["count"])) + 1} if chance(0.4) else {}
        unit |= {"crews": 1} if "mttr" in unit and chance(0.3) else {}
        unit |= {"beta": 0.2} if chance(0.2) else {}
        if chance(0.25):
            unit |= {"running": 1, "dormancy": rng.choice([0, 0.5, 1])}
        if chance(0.45):
            unit["test"] = {"interval": rng.choice([2, 3]), "first": rng.choice([0, 1, 2, 7])}
            unit["diagnostic_coverage"] = rng.choice([0, 0.5, 1])
        units.append(unit if chance(0.92) else {"probability": 0.2})
    kind = rng.choice(["and", "or", "xor"])
    keys = [
        {"demand": 10},
        {"demand": 10, "diagram": [["in", "A", "C", "out"], ["in", "B", "C"]]},
        {"top": "T", "gate": [gate("T", "or", "AG"), gate("G", kind, "BC")]},
        {
            "top": "T",
            "gate": [gate("T", "and", "GH"), gate("G", kind, "AB"), gate("H", "or", "BC")],
        },
    ][rng.integers(4)]
    if "demand" in keys:
        units = [unit | {"capacity": rng.choice([4, 6, 10])} for unit in units]
    return units, keys | {"horizon": 9} | (
        {"crews": int(rng.choice([1, 6]))} if chance(0.3) else {}
    )


@pytest.mark.parametrize("seed", range(12))
def test_the_modules_together_are_the_joint_chain(seed):
    """A load that changes nothing makes one module of the plant."""
    units, keys = random_system(np.random.default_rng(seed))
    apart = solved(*units, **keys, tables=True)
    joint = solved(*units, **keys, load=[{"down": [], "speed": {"A": 1}}])
    assert apart.converged
    assert apart.measures.keys() == joint.measures.keys()
    assert all("not coherent" in reason for reason in apart.unsolved.values())
    for name, (value, error) in apart.measures.items():
        truth = joint.measures[name]
        assert value == pytest.approx(truth.value, rel=1e-11, abs=error + truth.error), name


@pytest.mark.parametrize("unit", [1e-7, 1e9])
def test_the_unit_of_time_changes_nothing(unit):
    def in_units(k):
        ageing = {"life": weibull(900 * k, 2), "repair": fixed(7 * k), "count": 2}
        ageing |= {"test": {"interval": 73 * k}, "diagnostic_coverage": 0.5}
        names = ["unavailability", "mean_unavailability", "failures"]
        found = solved(
            ageing, proof_tested(219 * k, rate=1e-5 / k), horizon=438 * k, measures=names
        )
        return [value for value, _ in found.measures.values()]

    assert in_units(unit) == pytest.approx(in_units(1), rel=1e-8)


class TestProofTests:
    @pytest.mark.parametrize(("first", "factor"), [(None, 1 / 3), (50, 5 / 24)])
    def test_units_are_combined_before_they_are_averaged(self, first, factor):
        found = solved(proof_tested(100), proof_tested(100, first), **parallel("AB"))
        assert found.measures["unavailability"].value == pytest.approx(
            factor * 1e-14, rel=1e-6, abs=0
        )

    def test_several_intervals_are_averaged_over_their_common_period(self):
        # Sawteeth with periods as p to q have the covariance 1 / (12 p q).
        found = solved(
            proof_tested(168), proof_tested(8760), **parallel("AB"), measures=["unavailability"]
        )
        expected = 168e-9 * 8760e-9 * (1 / 4 + 1 / (12 * 7 * 365))
        assert found.measures["unavailability"].value == pytest.approx(expected, rel=1e-5, abs=0)
        assert not found.notes

    def test_without_a_common_period_phases_are_independent_only_between_clusters(self):
        intervals = 1, 1, math.pi, math.pi, math.e
        found = solved(
            *map(proof_tested, intervals), **parallel("ABCDE"), measures=["unavailability"]
        )
        expected = math.prod(intervals) * 1e-45 / (3 * 3 * 2)
        assert found.measures["unavailability"].value == pytest.approx(expected, rel=1e-7, abs=0)
        assert "no common period" in found.notes[0]

    def test_the_error_allows_for_a_common_period_that_is_out_of_reach(self):
        units = (proof_tested(interval, rate=1e-16) for interval in (4001, 3001))
        found = solved(*units, **parallel("AB"), measures=["unavailability"])
        holds(found, unavailability=4001e-16 * 3001e-16 * (1 / 4 + 1 / (12 * 4001 * 3001)))

    def test_in_a_series_the_phases_hardly_matter(self):
        intervals = 168, 720, 730, 8760, 8761
        units = (proof_tested(interval, rate=1e-7) for interval in intervals)
        found = solved(*units, measures=["unavailability"])
        lasting = math.prod(-math.expm1(-1e-7 * one) / (1e-7 * one) for one in intervals)
        assert found.measures["unavailability"].value == pytest.approx(1 - lasting, rel=1e-5)
        assert found.converged

    @pytest.mark.parametrize("rate", [0.3, 0.02, 1e-5])
    def test_the_mean_life_of_tested_pairs_in_series(self, rate):
        def reliability(time):
            return (1 - math.expm1(-rate * time) ** 2) ** 2

        lost = -math.expm1(2 * math.log1p(-(math.expm1(-rate) ** 2)))
        pair = proof_tested(1, rate=rate) | {"count": 2}
        holds(
            solved(pair, pair, measures=["mttf"]), mttf=integrate.quad(reliability, 0, 1)[0] / lost
        )

    def test_a_fixed_repair_time_after_each_test(self):
        found = solved(proof_tested(100, rate=1e-3) | {"repair": fixed(8)})
        cycle = 100 + 100 * math.exp(8e-3) / math.expm1(0.1)
        holds(found, unavailability=1 - 1000 / cycle, failure_frequency=1 / cycle, mttf=1000)

    def test_the_curve_shows_both_sides_of_each_test(self):
        rows = solved(proof_tested(100, rate=1e-3), horizon=250, tables=True).tables["curves"]
        sides = [row["point_unavailability"] for row in rows if row["time"] == 200]
        assert sides == pytest.approx([-math.expm1(-0.1), 0], abs=1e-8)
        assert rows[-1]["unreliability"] == pytest.approx(-math.expm1(-0.25))
        rows = solved(proof_tested(100, rate=1e-3), tables=True).tables["periodic_curve"]
        ends = [rows[n][key] for n in (0, -1) for key in ("time", "point_unavailability")]
        assert ends == pytest.approx([0, 0, 100, -math.expm1(-0.1)], abs=1e-8)

    def test_a_curve_of_many_tests_stays_short(self):
        found = solved(
            proof_tested(1) | {"mttr": 0.01}, horizon=999, tables=True, measures=["failures"]
        )
        assert 100 < len(found.tables["curves"]) < 600


class TestFixedTimes:
    def test_the_one_history_is_followed(self):
        units = ({"life": fixed(life), "repair": fixed(10)} for life in (100, 120))
        found = solved(*units, stop_when_down=True, horizon=300, tables=True)
        holds(found, mean_unavailability=2 / 15, failures=4, mttf=100, unreliability=1)
        rows = found.tables["curves"]
        assert [row["point_unavailability"] for row in rows if row["time"] == 230] == [1, 0]

    def test_a_fixed_cycle_beside_a_random_unit_fails_at_fixed_instants(self):
        names = ["failures", "failure_frequency", "unavailability"]
        cycle = {"life": fixed(10), "repair": fixed(2)}
        found = solved(cycle, {"mttf": 4, "mttr": 1}, horizon=22, measures=names)

        def up(time):
            return 0.8 + 0.2 * math.exp(-1.25 * time)

        between = sum(integrate.quad(up, start, start + 10)[0] for start in (0, 12)) / 4
        holds(found, failures=up(10) + up(22) + between, unavailability=1 - 0.8 * 10 / 12)
        holds(found, failure_frequency=0.8 * (1 + 10 / 4) / 12)

    def test_failures_at_tests_are_not_passed_over_in_silence(self):
        tree = {"top": "T", "gate": [gate("T", "xor", "AB")]}
        found = solved(proof_tested(1, rate=0.1), {"mttf": 4, "mttr": 1}, **tree, horizon=3)
        assert {*found.unsolved} == {"failure_frequency", "mtbf", "mean_down_time", "failures"}
        down = 1 + math.expm1(-0.1) / 0.1
        holds(found, unavailability=0.8 * down + 0.2 * (1 - down))


class TestAgeing:
    def test_two_crushers_and_a_conveyor_as_by_another_solution_of_the_renewal_equation(self):
        crusher = {"life": weibull(1200, 2.5), "count": 2}
        crusher["repair"] = {"dist": "lognormal", "median": 60, "sigma": 0.5}
        conveyor = {"life": weibull(3000, 1.5), "repair": {"dist": "gamma", "shape": 3, "scale": 4}}
        names = ["unavailability", "point_unavailability", "mean_unavailability"]
        found = solved(crusher, conveyor, horizon=1500, measures=names).measures
        expected = [0.00799830499106, 0.00767238398996, 0.00496048501634]
        assert [found[name].value for name in names] == pytest.approx(expected, rel=1e-5)

    def test_failures_with_a_singular_density(self):
        unit = {"life": {"dist": "gamma", "shape": 0.4, "scale": 50}, "repair": fixed(1)}
        n = np.arange(1, 101)
        expected = special.gammainc(0.4 * n, (101 - n) / 50).sum()
        holds(solved(unit, horizon=100), 1e-3, failures=expected, mttf=20)

    def test_a_series_that_stops_needs_only_the_means(self):
        units = {"life": weibull(100, 0.5), "repair": fixed(4)}, {"mttf": 50, "mttr": 2, "count": 3}
        found = solved(units[0], units[1] | {"needed": 3}, stop_when_down=True, crews=1)
        holds(found, unavailability=0.14 / 1.14, failure_frequency=0.065 / 1.14)
        holds(found, crew_utilization=0.14 / 1.14, **{"units_down[A]": 0.02 / 1.14})
        lasting = integrate.quad(lambda t: math.exp(-0.06 * t - math.sqrt(t / 100)), 0, np.inf)
        assert found.measures["mttf"].value == pytest.approx(lasting[0], rel=1e-6)

    def test_a_long_tail_is_integrated_to_its_end(self):
        found = solved({"life": {"dist": "lognormal", "median": 1, "sigma": 3}})
        holds(found, mttf=math.exp(4.5))


class TestCorners:
    def test_a_system_that_may_never_fail(self):
        found = solved({"mttf": 5, "mttr": 1}, {"probability": 0.1}, **parallel("AB"))
        assert found.measures["mttf"].value == math.inf
        assert any("infinite" in note for note in found.notes)
        holds(found, unavailability=0.1 / 6)

    def test_a_system_that_ends_down_has_no_mean_down_time(self):
        found = solved({"mttf": 5, "mttr": 1}, {"mttf": 20})
        assert found.measures["mtbf"].value == math.inf
        assert "mean_down_time" not in {*found.measures, *found.unsolved}
        holds(found, unavailability=1, mttf=4)

    def test_down_at_time_0_is_a_life_of_0_and_no_failure(self):
        found = solved({"mttf": 5, "probability": 0.25}, horizon=5)
        holds(found, mttf=3.75, failures=0.75 * (1 - 1 / math.e), reliability=0.75 / math.e)

    def test_a_small_availability_keeps_its_digits(self):
        found = solved(*[{"mttf": 1, "mttr": 9}] * 30, horizon=2)
        holds(found, availability=1e-30, reliability=math.exp(-60))

    def test_a_basic_event_is_down_from_time_0(self):
        found = solved({"probability": 0.2}, {"mttf": 5}, horizon=5)
        holds(found, failures=0.8 * (1 - 1 / math.e))

    def test_an_output_of_nothing_is_exact(self):
        found = solved({"mttf": 5, "mttr": 1}, {"mttf": 20}, demand=10)
        assert found.measures["output"] == (0, 0)

    def test_times_without_a_variance_are_refused_by_name(self):
        with pytest.raises(InputError, match=r'unit "A": life is .* too widely spread'):
            solved({"life": weibull(10, 0.001), "mttr": 1})

    def test_ten_thousand_like_units(self):
        names = ["unavailability", "units_down[A]"]
        found = solved({"count": 10_000, "mttf": 99, "mttr": 1}, needed=9800, measures=names)
        assert found.measures[names[0]].value == pytest.approx(
            stats.binom.sf(200, 10_000, 0.01), rel=1e-9, abs=0
        )
        assert found.measures[names[1]].value == pytest.approx(100)

    def test_crews_that_cannot_run_short_join_nothing(self):
        found = solved(*PUMPS, crews=3, tables=True)
        assert found.tables["methods"][0] == {
            "blocks": ["A", "B"],
            "scope": "long run",
            "method": "closed form",
            "modules": 2,
        }
        holds(found, crew_utilization=(2 / 11 + 1 / 26) / 3)

    def test_a_measure_out_of_reach_spares_the_others(self):
        units = [{"mttf": 100 + n, "mttr": 1} for n in range(60)]
        found = solved(*units, needed=30)
        assert list(found.unsolved) == ["mttf"]
        assert "relicheck" not in found.unsolved["mttf"]
        assert found.measures["unavailability"].value > 0

    def test_what_is_easily_overlooked_is_noted(self):
        waiting = proof_tested(10) | {"diagnostic_coverage": 0.9}
        notes = solved(waiting, {"mttf": 5, "mttr": 1}, diagram=[["in", "A", "out"]]).notes
        assert [note for note in notes if "no minimal path" in note and '"B"' in note]
        assert [note for note in notes if "waits for the next test" in note and '"A"' in note]

    def test_a_diagram_over_its_limit_is_refused(self, monkeypatch):
        monkeypatch.setattr("relicheck.analytic.fault_tree.limits.MAX_VOTE_STEPS", 10)
        with pytest.raises(InputError, match="--claim"):
            solved(*[{"probability": n / 100} for n in range(20)], needed=10)


def test_the_tables_of_a_static_tree():
    events = ({"probability": p} for p in (0.03, 0.02, 0.05))
    tree = {"top": "T", "gate": [gate("T", "and", "AG"), gate("G", "or", "BC")]}
    found = solved(*events, **tree, tables=True).tables
    mains, generator, _ = found["importance"]
    assert mains["rrw"] == math.inf
    assert generator == pytest.approx(
        {"unit": "B", "birnbaum": 0.0285, "criticality": 0.0285 * 0.02 / 0.00207}
        | {"fussell_vesely": 0.0006 / 0.00207, "raw": 0.03 / 0.00207, "rrw": 1.38}
    )
    assert [row["units"] for row in found["cut_sets"]] == [["A", "C"], ["A", "B"]]
    expected = [0.00207, 0.0021, 1 - 0.9994 * 0.9985]
    assert [row["value"] for row in found["approximations"]] == pytest.approx(expected)


def test_importance_under_tests_is_of_the_averages():
    found = solved(proof_tested(100), proof_tested(100), **parallel("AB"), tables=True)
    row = found.tables["importance"][0]
    assert (row["birnbaum"], row["raw"]) == pytest.approx((0.5e-7, 1.5e7), rel=1e-6)


def test_a_block_on_no_minimal_path_adds_no_output():
    units = [{"mttf": 3, "mttr": 1, "capacity": capacity} for capacity in (6, 10)]
    found = solved(*units, demand=10, diagram=[["in", "A", "out"], ["in", "B", "A"]])
    holds(found, lost_output=10 - 0.75 * 6)


def test_a_waiting_unit_is_needed_where_the_plant_needs_all():
    pair = {"count": 2, "running": 1, "dormancy": 0.5, "mttf": 2, "mttr": 1}
    found = solved({"mttf": 2, "mttr": 1}, pair, needed=3, horizon=1)
    holds(found, mttf=1 / 1.25, unreliability=-math.expm1(-1.25))


@pytest.mark.parametrize(("life", "mttf"), [(4, 10), (5, -10 * math.expm1(-0.5))])
def test_a_fixed_life_that_ends_at_a_test_is_no_failure_of_a_series(life, mttf):
    units = {"life": fixed(life), "test": {"interval": 2}}, {"mttf": 10, "mttr": 1}
    # At the horizon the test is skipped.
    holds(solved(*units, horizon=2 * life), mttf=mttf, unreliability=1)


def test_fixed_lives_that_end_at_the_horizon_are_left_to_simulation():
    # Phases would put the chance that all three have failed at an eighth of what it is.
    units = {"count": 3, "life": fixed(2), "mttr": 1, "crews": 1}, {"mttf": 1, "mttr": 1}
    found = solved(*units, **parallel("AB"), horizon=2)
    assert "blur that tie" in found.unsolved["unreliability"]
    assert "blur that tie" in found.unsolved["point_unavailability"]


def test_a_fixed_life_that_ends_as_a_repair_after_a_test_may_is_left_to_simulation():
    tested = {"count": 2, "mttf": 2, "repair": fixed(1), "test": {"interval": 2}}
    found = solved({"life": fixed(3), "mttr": 1}, tested, needed=2, measures=["mttf"])
    assert "blur that tie" in found.unsolved["mttf"]


def test_the_error_covers_a_cycle_that_is_only_approached():
    # The time for which a unit is down halves with every cycle.
    pair = {"count": 2, "running": 1, "dormancy": 0.5, "life": fixed(3)}
    found = solved(pair | {"test": {"interval": 2, "first": 1}})
    value, error = found.measures["units_down[A]"]
    assert value <= error < 1e-6


@pytest.mark.slow
def test_refinement_stops_before_a_level_that_would_take_long(monkeypatch):
    sizes, squaring = [], Squaring.__init__
    monkeypatch.setattr(Squaring, "__init__", lambda *a: sizes.append(len(a[1])) or squaring(*a))
    tested = {"mttf": 3, "repair": {"dist": "uniform", "low": 1, "high": 4}}
    tested |= {"test": {"interval": 3}, "diagnostic_coverage": 0.6}
    pair = {"count": 2, "running": 1, "start_failure": 0.3, "life": weibull(4, 2.5)}
    pair["repair"] = {"dist": "gamma", "shape": 0.6, "scale": 4 / 3}
    found = solved(tested, pair, crews=1, measures=["unavailability"])
    value, error = found.measures["unavailability"]
    assert error < 0.01 * value
    assert max(sizes) < 700


class TestPublished:
    @pytest.mark.parametrize("vote", ["1oo1", "2oo2", "1oo2", "2oo3", "1oo3"])
    def test_the_simplified_formulas_of_iec_61508(self, vote):
        hidden, detected = 4e-7, 6e-7
        ce, ge, g2e = (0.4 * (8760 / n + 8) + 0.6 * 8 for n in (2, 3, 4))
        own, common = 0.95 * detected + 0.9 * hidden, 0.05 * detected * 8 + 0.1 * hidden * 4388
        expected = {"1oo1": 1e-6 * ce, "2oo2": 2e-6 * ce, "1oo2": 2 * own**2 * ce * ge + common}
        expected |= {
            "2oo3": 6 * own**2 * ce * ge + common,
            "1oo3": 6 * own**3 * ce * ge * g2e + common,
        }
        group = TRIP | {"mttf": 1e6, "diagnostic_coverage": 0.6, "beta": 0.1, "beta_detected": 0.05}
        group |= {"needed": int(vote[0]), "count": int(vote[-1])}
        found = solved(group, group, method="published", measures=["unavailability"], tables=True)
        holds(found, unavailability=2 * expected[vote])
        (row,) = found.tables["shortcuts"]
        assert row["formula"] == f"IEC 61508-6, {vote}"
        assert 0 < abs(row["difference"]) < 0.11

    @pytest.mark.parametrize("structure", [{}, {"needed": 1}, parallel("A")])
    def test_a_trip_function_however_its_vote_is_written(self, structure):
        found = solved(TRIP, method="published", **structure)
        assert f"{found.measures['unavailability'].value:.1e}" == "4.4e-07"
        assert found.measures["unavailability"] != solved(TRIP).measures["unavailability"]

    def test_averages_in_parallel_are_multiplied_with_a_warning(self):
        found = solved(*[proof_tested(100)] * 2, **parallel("AB"), method="published", tables=True)
        assert found.tables["shortcuts"][0]["difference"] == pytest.approx(-1 / 4, rel=1e-6)
        assert "understates" in found.notes[0]

    def test_independent_repair_has_no_queue(self):
        found = solved(PUMPS[0], crews=1, method="published", tables=True)
        row = found.tables["shortcuts"][0]
        assert (row["published"], row["precise"]) == pytest.approx((1 / 121, 0.02 / 1.22))
        assert row["formula"] == "independent repair"
