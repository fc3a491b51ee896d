"""A given design: exactly, and to first order."""

import math
from fractions import Fraction

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy import stats
from support.redundancy_designs import (
    RULES,
    as_decision,
    close,
    designs,
    distribution,
    element,
    large_plant,
    lost,
    plant_of,
    plants,
)

import relicheck
from relicheck.analytic.contract import Request
from relicheck.analytic.models.redundancy import solve


def solved(plant, method="precise", **request):
    return solve(relicheck.load(plant), Request(method, **request))


def test_the_ore_mill():
    measures = solved("ore-mill").measures
    assert measures["output"].value == close(479.546960956, 1e-11)
    assert measures["lost_output"].value == close(20.4530390435, 1e-11)
    assert measures["degraded"].value == close(0.100512037753, 1e-11)
    first_order = solved("ore-mill", "published").measures["lost_output"]
    assert first_order.value == close(20.6991262731, 1e-11)


@pytest.mark.parametrize("rare", [1, 1e-7])
@pytest.mark.parametrize("rule", RULES)
@given(data=st.data())
def test_measures_and_tables_equal_the_list_of_all_states(rule, rare, data):
    plant = data.draw(plants(rule, rare=rare))
    design = data.draw(st.sampled_from(designs(plant)[::-1]))
    solution = solve(relicheck.load(plant).with_decision(as_decision(plant, design)), Request())
    levels = distribution(plant, design)
    assert solution.measures["lost_output"].value == close(lost(plant, design))
    degraded = sum(chance for output, chance in levels.items() if output < 100)
    assert solution.measures["degraded"].value == close(degraded)

    rows = solution.tables["distribution"]
    assert [row["output"] for row in rows] == pytest.approx(sorted(levels, reverse=True))
    for row, output in zip(rows, sorted(levels, reverse=True), strict=True):
        assert row["probability"] == close(levels[output])
        assert row["at_most"] == close(sum(p for level, p in levels.items() if level <= output))

    caused = {row["element"]: row["lost_output"] for row in solution.tables["ranking"]}
    assert list(caused.values()) == sorted(caused.values(), reverse=True)
    for index, name in enumerate(entry["name"] for entry in plant["element"]):
        elements, units = list(plant["element"]), list(design)
        elements[index], units[index] = element(name, 0), (1,)
        without = lost({**plant, "element": elements}, units)
        total = lost(plant, design)
        assert caused[name] == pytest.approx(total - without, abs=1e-12 * max(total, without))


def test_a_loss_left_only_by_pairs_keeps_its_digits():
    alone = [{"down": [name], "output": 100} for name in "ab"]
    measures = solved(plant_of(element("a", 1e-9), element("b", 1e-9), state=alone)).measures
    assert measures["lost_output"].value == close(1e-16)
    assert measures["degraded"].value == close(1e-18)


def test_hundreds_of_units_follow_the_binomial_distribution():
    measures = solved(plant_of(element("fans", 0.02, units=1000, needed=930))).measures
    assert measures["degraded"].value == close(stats.binom.sf(70, 1000, 0.02), 1e-11)


def test_capacities_that_reach_the_full_output_but_for_rounding_do_reach_it():
    plant = plant_of(element("pumps", 0.1, units=3, unit_capacity=0.7), full_output=2.1)
    assert solved(plant).measures["degraded"].value == close(1 - 0.9**3)


def test_the_error_covers_the_rounding():
    plant = plant_of(*(element(f"e{i}", 0.3, units=7) for i in range(50)))
    value, error = solved(plant).measures["lost_output"]
    assert abs(Fraction(value) - 100 * (1 - (1 - Fraction(0.3) ** 7) ** 50)) < error < 1e-11


@pytest.mark.parametrize("rule", RULES)
def test_two_hundred_levels(rule):
    """Whole-number losses, so that a plain convolution gives the additive answer."""
    plant = large_plant(rule, units=2)
    full = plant["full_output"]
    drops = np.array([full - entry["output_when_down"] for entry in plant["element"]])
    down = np.array([entry["unavailability"] ** 2 for entry in plant["element"]])
    if rule == "product":
        expected = full * (1 - np.prod(1 - down * drops / full))
    elif rule == "bottleneck":
        order = np.argsort(-drops)
        expected = drops[order] @ (down[order] * np.cumprod([1, *(1 - down[order])])[:-1])
    else:
        below = np.eye(1, full)[0]
        for drop, chance in zip(drops, down, strict=True):
            below = (1 - chance) * below + chance * np.pad(below, (drop, 0))[:full]
        expected = full - below @ (full - np.arange(full))

    solution = solved(plant)
    value, error = solution.measures["lost_output"]
    assert abs(value - expected) <= error < 1e-7 * expected
    assert solution.measures["degraded"].value == close(1 - np.prod(1 - down))
    rows = solution.tables["distribution"]
    assert len(rows) <= 201
    assert sum(row["probability"] * row["output"] for row in rows) == close(full - expected, 1e-7)
    assert rows[0]["probability"] == close(np.prod(1 - down))


def test_an_accuracy_out_of_reach_is_reported(monkeypatch):
    monkeypatch.setattr("relicheck.analytic.models.redundancy.ugf._MAX_LEVELS", 1)
    solution = solved(large_plant("additive", units=2), accuracy=1e-13, tables=False)
    assert not solution.converged
    assert "too many levels" in solution.notes[0]


def test_the_first_order_formula_with_elements_that_cannot_be_backed_up():
    plant = plant_of(
        element("a", 0.1, units=2, output_when_down=40),
        element("j", 0.05, max_units=1, output_when_down=60),
        element("k", 0.02, max_units=1, output_when_down=10),
    )
    both_up = 0.95 * 0.98
    best = 100 * both_up + 60 * 0.05 * 0.98 + 10 * 0.02 * 0.95
    measures = solved(plant, "published").measures
    assert measures["output"].value == close(best - 0.1**2 * (best - both_up * 40))
    assert measures["degraded"].value == close(1 - both_up * (1 - 0.1**2))


@pytest.mark.parametrize("rule", RULES)
def test_the_first_order_formula_becomes_exact_as_failures_grow_rare(rule):
    plant = plant_of(
        element("a", 1e-8, units=2, needed=2, output_when_down=20),
        element("b", 2e-8, units=2, unit_capacity=70),
        element("c", 3e-8, max_units=1),
        combine=rule,
        state=[{"down": ["c"], "output": 50}],
    )
    exact, paper = solved(plant), solved(plant, "published")
    for name in ("lost_output", "degraded"):
        assert paper.measures[name].value == close(exact.measures[name].value, 1e-6)
    assert not paper.notes


def test_notes_name_the_broken_condition_and_an_assumed_option(cases):
    assert '"hydrocyclone"' in solved("ore-mill", "published").notes[0]
    assert not solved("ore-mill").notes
    assert "the first is taken" in solved(cases / "fourteen-stages.toml").notes[0]


def test_too_many_units_are_refused_but_not_many_spares():
    with pytest.raises(relicheck.InputError, match="larger groups"):
        solved(plant_of(element("a", 0.1, units=10**6, needed=10**5)))
    degraded = solved(plant_of(element("a", 1 - 2**-29, units=2**29))).measures["degraded"]
    assert degraded.value == close(1 / math.e, 1e-6)
