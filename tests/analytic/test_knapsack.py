import numpy as np
import pytest
from scipy import optimize
from scipy.linalg import block_diag

from relicheck.analytic.knapsack import Hulls, common_step, undominated


@pytest.mark.parametrize("seed", range(5))
def test_the_curve_is_the_linear_programme(seed):
    rng = np.random.default_rng(seed)
    weights = [rng.integers(0, 9, size).astype(float) for size in (1, 4, 7, 12, 3)]
    costs = [rng.random(len(items)) for items in weights]
    curve = Hulls(weights, costs).curve(np.arange(5) != 2)
    del weights[2], costs[2]
    one_of_each = block_diag(*(np.ones(len(items)) for items in weights))
    for budget in np.arange(0.5, 30, 2):
        found = optimize.linprog(
            np.concatenate(costs), [np.concatenate(weights)], [budget], one_of_each, np.ones(4)
        )
        assert curve.least_cost(budget) == pytest.approx(found.fun if found.success else np.inf)


def test_the_curve_keeps_tiny_costs():
    curve = Hulls([np.arange(4.0)], [10.0 ** (-10 * np.arange(4))]).curve(np.array([True]))
    assert curve.least_cost(2) == pytest.approx(1e-20, rel=1e-9, abs=0)
    assert curve.least_weight(1e-31) == np.inf


@pytest.mark.parametrize(("kinds", "columns"), [(1, 1), (2, 1), (1, 3), (3, 2)])
def test_every_dropped_row_is_beaten_by_one_that_stays(kinds, columns):
    rows = np.random.default_rng(0).integers(0, 6, (400, kinds + columns)).astype(float)
    rows[:, -1] += 10 - 2 * rows[:, 0]
    kept = rows[undominated(rows[:, :kinds], rows[:, kinds:])]
    assert len(kept) < len(rows)
    assert (kept[:, None] <= rows).all(axis=2).any(axis=0).all()
    if kinds == columns == 1:
        assert (kept[:, None] <= kept).all(axis=2).sum() == len(kept)


@pytest.mark.parametrize(
    ("amounts", "step"),
    [([0.2, 0.3, 0], 0.1), ([60, 4, 14], 2), ([1e-9 / 3, 1e-9], 1e-9 / 3)],
)
def test_common_step(amounts, step):
    assert common_step(amounts) == pytest.approx(step, rel=1e-14, abs=0)
    assert common_step([*amounts, np.pi * step]) is None
