"""Decision diagrams against enumeration and closed forms."""

import math
from unittest import mock

import numpy as np
import pytest
from hypothesis import given, settings
from support.structures import systems

from relicheck.analytic.fault_tree import DecisionDiagram, FaultTree, importance_of

WEIGHTS = np.array([0.25, 0.75])
many = settings(max_examples=60)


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
    exact = importance_of(diagram_of(system), system.probabilities, WEIGHTS)
    with (
        mock.patch("relicheck.analytic.fault_tree.limits.MAX_UNION_STEPS", 0),
        mock.patch("relicheck.analytic.fault_tree.importance.MAX_BIRNBAUM_BRANCHES", -1),
        mock.patch("relicheck.analytic.fault_tree.layers.BATCH_VALUES", 1),
    ):
        diagram = diagram_of(system)
        cheap = importance_of(diagram, system.probabilities, WEIGHTS)
    assert cheap.birnbaum == pytest.approx(exact.birnbaum, abs=1e-14)
    assert cheap.rrw == close(exact.rrw)
    if top := system.fails() @ system.chances @ WEIGHTS:
        cuts = np.array(system.cut_sets())
        sums = (cuts > 0).T @ (system.downs >= cuts[:, None]).all(axis=2).astype(float)
        assert np.all(cheap.fussell_vesely >= exact.fussell_vesely * (1 - 1e-12))
        assert np.all(cheap.fussell_vesely <= sums @ system.chances @ WEIGHTS / top * (1 + 1e-12))
        assert cheap.is_upper_bound[exact.fussell_vesely > 0].all()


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

    rare_event, survival = np.zeros(2), np.zeros(2)
    for cut in cuts:
        like = math.prod(map(math.comb, system.counts, cut))
        moment = [math.prod(map(math.comb, down, cut)) for down in system.downs] @ system.chances
        rare_event += moment
        with np.errstate(divide="ignore"):
            survival += like * np.log1p(-np.minimum(moment / like, 1))
    expected = rare_event @ WEIGHTS, -np.expm1(survival) @ WEIGHTS
    assert diagram.cut_sets.approximations(system.probabilities, WEIGHTS) == close(expected, 1e-8)
