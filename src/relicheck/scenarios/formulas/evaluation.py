"""Formulas in prefix notation, as data: `["mul", 2, "lambda"]`. They are never executed.

A formula is a number, a parameter's name, or a list of an operator and its arguments. True is 1
and false is 0.
"""

import math
import operator
from collections.abc import Callable, Container, Iterator, Mapping
from functools import reduce
from statistics import NormalDist, fmean
from typing import Any, NamedTuple

from relicheck.scenarios import limits
from relicheck.scenarios.errors import InputError, quote, suggest
from relicheck.scenarios.formulas import built_ins

Formula = float | str | list[Any]
HORIZON: Formula = ["system-mission-time"]
_ANY_NUMBER = range(1, limits.MAX_COUNT)


class Operator(NamedTuple):
    apply: Callable[..., float]
    # The numbers of arguments that it may have.
    takes: Container[int]


def _chained(function: Callable[[float, float], float]) -> Operator:
    return Operator(lambda *numbers: reduce(function, numbers), _ANY_NUMBER)


_FROM_MATH = "acos asin atan cos cosh exp log log10 sin sinh tan tanh sqrt ceil floor"
_COMPARISONS = {"eq": "eq", "df": "ne", "lt": "lt", "gt": "gt", "leq": "le", "geq": "ge"}
OPERATORS = {
    **{name: Operator(getattr(math, name), [1]) for name in _FROM_MATH.split()},
    **{name: Operator(getattr(operator, own), [2]) for name, own in _COMPARISONS.items()},
    "pi": Operator(lambda: math.pi, [0]),
    "neg": Operator(operator.neg, [1]),
    "abs": Operator(abs, [1]),
    "add": _chained(operator.add),
    "sub": _chained(operator.sub),
    "mul": _chained(operator.mul),
    "div": _chained(operator.truediv),
    "min": _chained(min),
    "max": _chained(max),
    "mean": Operator(lambda *numbers: fmean(numbers), _ANY_NUMBER),
    "mod": Operator(lambda a, b: math.fmod(int(a), int(b)), [2]),
    "pow": Operator(math.pow, [2]),
    "not": Operator(operator.not_, [1]),
    "and": Operator(lambda *numbers: all(numbers), _ANY_NUMBER),
    "or": Operator(lambda *numbers: any(numbers), _ANY_NUMBER),
    "exponential": Operator(built_ins.exponential, [2]),
    "GLM": Operator(built_ins.glm, [4]),
    "Weibull": Operator(built_ins.weibull, [4]),
    "periodic-test": Operator(built_ins.periodic_test, [4, 5, 11]),
    "histogram": Operator(built_ins.histogram, range(4, limits.MAX_COUNT, 2)),
    "normal-quantile": Operator(NormalDist().inv_cdf, [1]),
}


def evaluate(formula: object, parameters: Mapping[str, float], horizon: float | None) -> float:
    """The value of a formula. An `InputError` says why it has none."""

    def value_of(part: object) -> float:
        match part:
            case int() | float():
                return _applied("number", float, [part])
            case str() if part in parameters:
                return parameters[part]
            case str():
                raise InputError(f"{quote(part)} is no parameter: {suggest(part, parameters)}")
            case ["system-mission-time"]:
                if horizon is None:
                    raise InputError("the mission time is needed: give a horizon")
                return horizon
            case ["switch", *cases, default] if len(cases) % 2 == 0:
                pairs = zip(cases[::2], cases[1::2], strict=True)
                return value_of(next((then for test, then in pairs if value_of(test)), default))
            case [str(name), *rest] if name in OPERATORS and len(rest) in OPERATORS[name].takes:
                return _applied(name, OPERATORS[name].apply, [value_of(one) for one in rest])
        raise InputError(f'{quote(part)} is no formula, such as ["mul", 2, "lambda"]')

    return value_of(formula)


def _applied(name: str, function: Callable[..., float], numbers: list[float]) -> float:
    try:
        value = float(function(*numbers))
    except InputError as error:
        raise InputError(f"in {name}, {error}") from None
    except (ArithmeticError, ValueError):
        value = math.nan
    if not abs(value) <= limits.MAX_MAGNITUDE:
        size = f"±{limits.MAX_MAGNITUDE:g}"
        raise InputError(f"{name} of {quote(numbers)} has no value within {size}: check them")
    return value


def parameters_in(formula: object) -> Iterator[str]:
    return (part for part in _parts(formula) if isinstance(part, str))


def has_horizon(formula: object) -> bool:
    return HORIZON in _parts(formula)


def _parts(formula: object) -> Iterator[object]:
    pending = [formula]
    while pending:
        yield (part := pending.pop())
        if isinstance(part, list):
            pending += part[1:]
