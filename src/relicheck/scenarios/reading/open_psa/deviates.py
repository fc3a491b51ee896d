"""From a random deviate to its mean and its distribution, as formulas in its arguments."""

from collections.abc import Sequence
from typing import NamedTuple

from relicheck.scenarios.formulas.built_ins import require
from relicheck.scenarios.formulas.evaluation import Formula


class Deviate(NamedTuple):
    mean: Formula
    # The distribution in `[uncertain]`, and its keys. None can stand for a negative deviate.
    dist: str | None
    keys: dict[str, Formula]


def deviate(tag: str, arguments: Sequence[Formula], values: Sequence[float]) -> Deviate:
    """`values` are those of the arguments."""
    first, second, *_ = arguments
    if tag == "uniform-deviate":
        require(values[1] > values[0], "upper end", values[1], f"above the lower, {values[0]:g}")
        if values[0] < 0:
            return Deviate(["mean", first, second], None, {})
        return Deviate(["mean", first, second], "uniform", {"low": first, "high": second})
    if tag == "lognormal-deviate" and len(arguments) == 3:
        return _by_error_factor(arguments, values)
    require(values[1] > 0, "second argument", values[1], "above 0")
    if tag == "lognormal-deviate":
        mean: Formula = ["exp", ["add", first, _half_square(second)]]
        return Deviate(mean, "lognormal", {"median": ["exp", first], "sigma": second})
    if tag == "normal-deviate":
        if values[0] <= 0:
            return Deviate(first, None, {})
        return Deviate(first, "normal", {"mean": first, "sd": second})
    require(values[0] > 0, "first argument", values[0], "above 0")
    if tag == "gamma-deviate":
        return Deviate(["mul", first, second], "gamma", {"shape": first, "scale": second})
    return Deviate(["div", first, ["add", first, second]], "beta", {"a": first, "b": second})


def _by_error_factor(arguments: Sequence[Formula], values: Sequence[float]) -> Deviate:
    """The error factor is the ratio of the quantile at a level to the median: it is one-sided."""
    require(values[0] > 0, "mean", values[0], "above 0")
    require(values[1] > 1, "error factor", values[1], "above 1")
    require(0.5 < values[2] < 1, "level", values[2], "between 0.5 and 1, such as 0.95")
    mean, error_factor, level = arguments
    sigma = ["div", ["log", error_factor], ["normal-quantile", level]]
    median = ["div", mean, ["exp", _half_square(sigma)]]
    return Deviate(mean, "lognormal", {"median": median, "sigma": sigma})


def _half_square(formula: Formula) -> Formula:
    return ["div", ["pow", formula, 2], 2]
