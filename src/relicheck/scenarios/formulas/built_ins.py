"""The expressions of the Open-PSA format that are more than arithmetic.

The four that give a probability at a time are evaluated here only where a file uses them in a way
that no unit can stand for. Otherwise they become a unit's life, repair and test, which the solvers
and the simulators each work out for themselves.
"""

import math

from relicheck.scenarios.errors import InputError

# Rounding grows with the number of test intervals, and up to here stays below 1e-7.
MAX_TESTS = 10**9

# The states of a tested unit are up, failed unnoticed and under repair. A row is the state before.
_Transitions = list[list[float]]


def exponential(rate: float, time: float) -> float:
    _at_least_0(rate=rate, time=time)
    return -math.expm1(-rate * time)


def glm(on_demand: float, rate: float, repair_rate: float, time: float) -> float:
    _probabilities(failure_on_demand=on_demand)
    _at_least_0(rate=rate, repair_rate=repair_rate, time=time)
    if not (total := rate + repair_rate):
        return on_demand
    return min(on_demand * math.exp(-total * time) + rate / total * exponential(total, time), 1)


def weibull(scale: float, shape: float, shift: float, time: float) -> float:
    _above_0(scale=scale, shape=shape)
    _at_least_0(time_shift=shift, time=time)
    try:
        return exponential(1, math.pow(max(time - shift, 0) / scale, shape))
    except OverflowError:
        return 1


def periodic_test(*arguments: float) -> float:
    if len(arguments) == 4:
        return _restored_by_test(*arguments)
    if len(arguments) == 5:
        rate, repair_rate, interval, first, time = arguments
        arguments = (rate, rate, repair_rate, interval, first, 0, 0, 1, 1, 0, time)
    return _imperfectly_tested(*arguments)


def histogram(level: float, low: float, *bins: float) -> float:
    """The quantile at this level, or for level 0 the mean. A bin is an upper end and a weight."""
    _probabilities(level=level)
    ends, weights = (low, *bins[::2]), bins[1::2]
    pieces = list(zip(ends[:-1], ends[1:], weights, strict=True))
    for start, end, weight in pieces:
        _above_0(width_of_a_bin=end - start)
        _at_least_0(weight=weight)
    _above_0(total_weight=(total := sum(weights)))
    if not level:
        return sum((start + end) / 2 * weight for start, end, weight in pieces) / total
    left = level * total
    for start, end, weight in pieces:
        if left <= weight:
            return start + (end - start) * left / weight
        left -= weight
    return ends[-1]


def _restored_by_test(rate: float, interval: float, first: float, time: float) -> float:
    """At the instant of a test the unit is seen as it was just before."""
    _above_0(test_interval=interval)
    _at_least_0(first_test=first)
    return exponential(rate, time if time <= first else (time - first) % interval or interval)


def _imperfectly_tested(
    rate: float,
    rate_in_test: float,
    repair_rate: float,
    interval: float,
    first: float,
    caused: float,
    length: float,
    is_available: float,
    detected: float,
    bad_restart: float,
    time: float,
) -> float:
    """A Markov chain with two phases in each interval. Repair begins when the test has ended."""
    import numpy as np

    _above_0(test_interval=interval)
    _at_least_0(rate_in_test=rate_in_test, repair_rate=repair_rate, first_test=first)
    _at_least_0(test_length=length, time_between_tests=interval - length)
    _probabilities(failure_by_test=caused, detection=detected, bad_restart=bad_restart)
    if time <= first:
        return exponential(rate, time)

    def in_service(span: float) -> _Transitions:
        up = [math.exp(-rate * span), exponential(rate, span), 0]
        return [up, [0, 1, 0], _after_repair(rate, repair_rate, bad_restart, span)]

    def in_test(span: float) -> _Transitions:
        fails = caused + (1 - caused) * exponential(rate_in_test, span)
        up = [1 - fails, fails * (1 - detected), fails * detected]
        return [up, [0, 1 - detected, detected], in_service(span)[2]]

    tests, since = divmod(time - first, interval)
    if tests > MAX_TESTS:
        raise InputError(f"there are more than {MAX_TESTS:,} tests: lengthen their interval")
    period = np.array(in_test(length)) @ in_service(interval - length)
    before = in_service(first)[0] @ np.linalg.matrix_power(period, int(tests))
    test = np.array(in_test(min(since, length)))
    down = (before @ test @ in_service(max(since - length, 0)))[1:].sum()
    if since <= length and not is_available:
        down += before[0] * test[0, 0]
    return min(float(down), 1)


def _after_repair(rate: float, repair_rate: float, bad_restart: float, span: float) -> list[float]:
    """The state, so much later, of a unit that is under repair."""
    gap = abs(repair_rate - rate)
    window = exponential(gap, span) / gap if gap else span
    up = (1 - bad_restart) * repair_rate * math.exp(-min(rate, repair_rate) * span) * window
    return [up, max(exponential(repair_rate, span) - up, 0), math.exp(-repair_rate * span)]


def _at_least_0(**numbers: float) -> None:
    for name, number in numbers.items():
        require(number >= 0, name, number, "at least 0")


def _above_0(**numbers: float) -> None:
    for name, number in numbers.items():
        require(number > 0, name, number, "above 0")


def _probabilities(**numbers: float) -> None:
    for name, number in numbers.items():
        require(0 <= number <= 1, name, number, "from 0 to 1")


def require(holds: bool, name: str, number: float, rule: str) -> None:
    if not holds:
        raise InputError(f"the {name.replace('_', ' ')} is {number:g}, but must be {rule}")
