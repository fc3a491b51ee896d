"""The solver's own error counts against both `agree` and `disagree`."""

import math

import pytest

from relicheck.compare import judging
from relicheck.compare.findings import Comparison
from relicheck.compare.settings import Settings
from relicheck.compare.verdict import Band
from relicheck.simulate import custom
from relicheck.simulate.execution.runner import Runner


@pytest.mark.parametrize(
    ("low", "high", "error", "verdict"),
    [
        (99.5, 100.5, 0.2, "agree"),
        (99.1, 100.5, 0.2, "inconclusive"),
        (99.99, 100.01, 0.3, "inconclusive"),
        (101.1, 102, 0.2, "inconclusive"),
        (101.3, 102, 0.2, "disagree"),
        (200, 201, math.inf, "inconclusive"),
        (100, 100, math.nan, "inconclusive"),
        (100.5, 99.5, 0, "inconclusive"),
        (103, 102, 0, "inconclusive"),
    ],
)
def test_an_interval_is_lengthened_by_the_error(low, high, error, verdict):
    assert Band(100, 1).judge(low, high, error) == verdict


@pytest.mark.parametrize(
    ("value", "error", "verdict"),
    [
        (0.59, 0.1, "inconclusive"),
        (0.625, 0.1, "inconclusive"),
        (0.625, 0.001, "agree"),
        (0.4, 0.1, "disagree"),
    ],
)
def test_a_rough_value_is_neither_confirmed_nor_refuted_within_its_error(value, error, verdict):
    experiment = custom.from_simulator(lambda rng: rng.random() < 0.625, ["p"], 0)
    given = {"p": Comparison(value, error)}
    with Runner() as runner:
        measures, events = judging.compare({"own": [experiment]}, given, Settings(), runner)
    assert measures["p"].verdict == verdict
    if verdict == "inconclusive":
        assert "the solver's own error" in measures["p"].reason
        assert events < 100_000
