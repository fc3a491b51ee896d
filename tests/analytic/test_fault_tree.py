"""Decision diagrams against enumeration and closed forms."""

import itertools
import math
from unittest import mock

import numpy as np
import pytest
from hypothesis import given, settings
from scipy import stats
from support.structures import basic_events, exact, flow, systems, tree

from relicheck import InputError
from relicheck.analytic.fault_tree import DecisionDiagram, FaultTree, bdd, importance_of, limits
from relicheck.analytic.modules import Bounded, Module, Profile
from relicheck.scenarios.structure import Structure

WEIGHTS = np.array([0.25, 0.75])
many = settings(max_examples=50)


def close(expected, rel=1e-11):
    return pytest.approx(expected, rel=rel, abs=0, nan_ok=True)


def diagram_of(system):
    return DecisionDiagram(FaultTree(system.structure), system.modules)


@many
@given(systems)
def test_the_top_event_matches_enumeration(system):
    diagram, fails = diagram_of(system), system.fails()
    assert diagram.tree.fails(system.every).tolist() == [d in system.fatal for d in system.every]
    down, up = diagram.probability(system.probabilities)
    assert down == close(fails @ system.chances)
    assert up == close((1 - fails) @ system.chances)
    assert diagram.frequency(system.profiles).value == close(system.frequency())


def cut_set_shares(system):
    """By block, the probability that some cut set with it is down."""
    cuts = np.array(system.cut_sets()).reshape(-1, len(system.counts))
    is_down = (system.downs[:, None] >= cuts).all(axis=2)
    return (is_down @ (cuts > 0)).T @ system.chances @ WEIGHTS


@many
@given(systems)
def test_importance_matches_enumeration(system):
    found = importance_of(diagram_of(system), system.probabilities, WEIGHTS)
    chances, fails = system.chances @ WEIGHTS, system.fails()
    sound = np.array([system.fails(block, 0) for block in range(len(system.counts))])
    failed = np.array([system.fails(*forced) for forced in enumerate(system.counts)])
    top = fails @ chances
    with np.errstate(divide="ignore", invalid="ignore"):
        assert found.raw == close(failed @ chances / top)
        assert found.rrw == close(top / (sound @ chances))
        assert found.birnbaum == close((failed - sound) @ chances, 1e-8)
        assert found.criticality == close((fails - sound) @ chances / top, 1e-8)
        assert found.fussell_vesely == close(cut_set_shares(system) / top)
    assert not found.is_upper_bound.any()


@many
@given(systems)
def test_the_cheaper_methods_for_importance_keep_their_word(system):
    full = importance_of(diagram_of(system), system.probabilities, WEIGHTS)
    with (
        mock.patch("relicheck.analytic.fault_tree.limits.MAX_UNION_STEPS", 0),
        mock.patch("relicheck.analytic.fault_tree.importance.MAX_BIRNBAUM_BRANCHES", -1),
        mock.patch("relicheck.analytic.fault_tree.layers.BATCH_VALUES", 1),
    ):
        diagram = diagram_of(system)
        cheap = importance_of(diagram, system.probabilities, WEIGHTS)
    assert cheap.birnbaum == pytest.approx(full.birnbaum, abs=1e-14)
    assert cheap.rrw == close(full.rrw)
    if top := system.fails() @ system.chances @ WEIGHTS:
        cuts = np.array(system.cut_sets())
        sums = (cuts > 0).T @ (system.downs >= cuts[:, None]).all(axis=2).astype(float)
        assert np.all(cheap.fussell_vesely >= full.fussell_vesely * (1 - 1e-12))
        assert np.all(cheap.fussell_vesely <= sums @ system.chances @ WEIGHTS / top * (1 + 1e-12))
        assert cheap.is_upper_bound[full.fussell_vesely > 0].all()


@many
@given(systems)
def test_cut_sets_match_enumeration(system):
    diagram, cuts = diagram_of(system), system.cut_sets()
    in_order = sorted(cuts, key=lambda down: (sum(down), [-k for k in down]))
    assert diagram.tree.minimal_cut_sets() == in_order
    assert diagram.cut_sets.count == len(cuts)

    chances = {cut: (system.downs >= cut).all(axis=1) @ system.chances[:, 0] for cut in cuts}
    first_instant = [probabilities[:, :1] for probabilities in system.probabilities]
    likeliest = diagram.cut_sets.likeliest(first_instant, number=3)
    assert [p for _, p in likeliest] == close(sorted(chances.values(), reverse=True)[:3])
    assert dict(likeliest) == close({cut: chances[cut] for cut, _ in likeliest})
    assert len(dict(likeliest)) == len(likeliest)

    each = np.array([(system.downs >= cut).all(axis=1) @ system.chances for cut in cuts])
    each = np.minimum(each.reshape(-1, len(WEIGHTS)), 1)
    with np.errstate(divide="ignore"):
        upper_bound = -np.expm1(np.log1p(-each).sum(axis=0))
    expected = each.sum(axis=0) @ WEIGHTS, upper_bound @ WEIGHTS
    assert diagram.cut_sets.approximations(system.probabilities, WEIGHTS) == close(expected, 1e-8)


@settings(max_examples=20)
@given(systems)
def test_the_stated_errors_cover_wrong_inputs(system):
    rng, wrong = np.random.default_rng(0), []
    for value, _ in system.profiles:
        shifts = [1e-3 * part * rng.choice([-1, 1], part.shape) for part in value[:2]]
        shifted = Profile(value[0] + shifts[0], value[1] + shifts[1], None)
        wrong.append(Bounded(shifted, Profile(*map(abs, shifts), None)))
    diagram, fails = diagram_of(system), system.fails()
    found = *diagram.bounded_probability(wrong), diagram.frequency(wrong)
    truth = fails @ system.chances, (1 - fails) @ system.chances, system.frequency()
    for (value, error), true in zip(found, truth, strict=True):
        assert np.all(abs(value - true) <= error)
        assert np.all(error <= 0.01 * true)


def solved(structure, chances):
    modules, probabilities = basic_events(chances)
    return DecisionDiagram(FaultTree(structure), modules), probabilities


def names(count):
    return [f"u{k}" for k in range(count)]


@pytest.mark.parametrize("q", [1e-15, 0.3])
def test_a_bridge_has_its_closed_form(q):
    paths = [("in", *path, "out") for path in ("ab", "cd", "aed", "ceb")]
    diagram, probabilities = solved(flow("abcde", paths), [q] * 5)
    assert diagram.probability(probabilities)[0] == close(2 * q**2 + 2 * q**3 - 5 * q**4 + 2 * q**5)
    assert importance_of(diagram, probabilities).birnbaum[4] == close(2 * q**2 * (1 - q) ** 2)


def test_a_tiny_effect_beside_a_likely_cause_keeps_its_digits():
    gates = ("ab", "and", "ab"), ("bc", "and", "bc"), ("cd", "and", "cd")
    structure = tree(dict.fromkeys("abcd", 1), *gates, ("top", "or", ["ab", "bc", "cd"]))
    diagram, probabilities = solved(structure, [0.5, 1e-30, 0.5, 0.5])
    assert importance_of(diagram, probabilities).birnbaum[0] == close(0.5e-30)
    flows = [np.array([[float(block == 0)], [0.0]]) for block in range(4)]
    assert diagram.frequency(list(map(exact, probabilities, flows))).value == close(0.5e-30)


def test_a_system_that_is_almost_never_up_keeps_its_digits():
    diagram, probabilities = solved(flow(names(100)), [0.5] * 100)
    assert diagram.probability(probabilities)[1] == close(0.5**100)


def test_risk_reduction_is_infinite_for_a_block_in_every_cut_set():
    structure = tree(dict.fromkeys("abc", 1), ("bc", "or", "bc"), ("top", "and", ["a", "bc"]))
    found = importance_of(*solved(structure, [0.1, 0.3, 1e-30]))
    assert found.rrw.tolist() == close([math.inf, 0.3e30, 1])


@pytest.mark.parametrize("q", [0.5, 0.99, 1 - 1e-6])
def test_the_min_cut_upper_bound_is_exact_for_a_series_of_likely_events(q):
    diagram, probabilities = solved(flow("ab"), [q, 0.2])
    rare_event, upper_bound = diagram.cut_sets.approximations(probabilities)
    assert rare_event == close(q + 0.2)
    assert 1 - upper_bound == close(0.8 * (1 - q), 1e-7)


def test_cut_sets_are_counted_beyond_the_precision_of_floats():
    trains = [(f"g{k}", "or", names(150)[3 * k : 3 * k + 3]) for k in range(50)]
    structure = tree(dict.fromkeys(names(150), 1), *trains, ("top", "and", [g[0] for g in trains]))
    diagram, probabilities = solved(structure, [0.1, 0.2, 0.3] * 50)
    assert diagram.cut_sets.count == 3**50
    assert diagram.cut_sets.approximations(probabilities)[0] == close(0.6**50)
    first, second = diagram.cut_sets.likeliest(probabilities, number=2)
    assert first.down == (0, 0, 1) * 50
    assert second.probability == close(0.2 * 0.3**49)
    with pytest.raises(InputError, match="more than 50,000 cut sets"):
        diagram.tree.minimal_cut_sets()


def test_a_vote_over_thousands_of_like_units_is_binomial():
    counts = {"a": 2000, "b": 3000}
    outcomes = [np.arange(count + 1)[:, None] for count in counts.values()]
    modules = [Module((k,), failed, np.zeros((0, 2), int)) for k, failed in enumerate(outcomes)]
    diagram = DecisionDiagram(FaultTree(Structure(counts, 4850, None, ())), modules)
    probabilities = [stats.binom.pmf(failed, len(failed) - 1, 0.01) for failed in outcomes]
    assert diagram.probability(probabilities)[0] == close(stats.binom.sf(150, 5000, 0.01), 1e-9)
    assert diagram.cut_sets.count == 152


def test_a_diagram_may_be_deeper_than_pythons_stack():
    structure = Structure(dict.fromkeys(names(1200), 1), 1199, None, ())
    diagram, probabilities = solved(structure, [1e-4] * 1200)
    assert diagram.probability(probabilities)[0] == close(stats.binom.sf(1, 1200, 1e-4), 1e-9)
    assert diagram.cut_sets.count == math.comb(1200, 2)


def test_a_two_way_mesh_is_the_dual_of_a_mesh_with_diagonals():
    """Either sound blocks join left to right, or failed ones top to bottom, also by corners."""

    def mesh(rows, columns, reach):
        cells = {cell: str(cell) for cell in itertools.product(range(rows), range(columns))}
        links = [(cells[a], cells[b]) for a in cells for b in cells if 0 < math.dist(a, b) <= reach]
        links += [("in", cells[row, 0]) for row in range(rows)]
        return flow(
            cells.values(), links + [(cells[row, columns - 1], "out") for row in range(rows)]
        )

    diagram, probabilities = solved(mesh(5, 6, 1), [0.1] * 30)
    dual, complements = solved(mesh(6, 5, 1.5), [0.9] * 30)
    assert diagram.probability(probabilities)[0] == close(dual.probability(complements)[1])


def tangle():
    """Random triples, for which no order is good."""
    rng = np.random.default_rng(1)
    gates = [(f"g{k}", "and", rng.choice(names(24), 3, replace=False).tolist()) for k in range(60)]
    structure = tree(dict.fromkeys(names(24), 1), *gates, ("top", "or", [g[0] for g in gates]))
    return solved(structure, [0.1] * 24)


def limit_nodes(monkeypatch, nodes):
    monkeypatch.setattr(limits, "MAX_NODES", nodes)
    monkeypatch.setattr(bdd, "_ROUNDS", ((nodes // 4, 6), (nodes, 1)))


def test_a_diagram_over_the_limit_is_refused(monkeypatch):
    limit_nodes(monkeypatch, 1000)
    with pytest.raises(InputError, match=r"limit of 1,000 nodes.*relicheck simulate.*--claim"):
        tangle()


def test_collecting_garbage_makes_room_but_not_without_end(monkeypatch):
    diagram, probabilities = tangle()
    limit_nodes(monkeypatch, 11 * diagram.nodes // 5)  # fewer than are made on the way
    assert tangle()[0].probability(probabilities)[0] == close(diagram.probability(probabilities)[0])
    monkeypatch.setattr(limits, "MAX_NODES_MADE", limits.MAX_NODES)
    with pytest.raises(InputError, match="nodes in all"):
        tangle()


def test_importance_survives_cut_sets_that_are_out_of_reach(monkeypatch):
    expected = importance_of(*tangle())
    monkeypatch.setattr(limits, "MAX_CUT_SET_STEPS", 100)
    diagram, probabilities = tangle()
    with pytest.raises(InputError, match="minimal cut sets takes more than the limit of 100 steps"):
        _ = diagram.cut_sets
    found = importance_of(diagram, probabilities)
    assert found.birnbaum == close(expected.birnbaum)
    assert np.isnan(found.fussell_vesely).all()
