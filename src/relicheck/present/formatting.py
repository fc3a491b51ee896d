"""Numbers, intervals and lists as text, with no more digits than their errors allow."""

import math
from collections import Counter
from collections.abc import Iterable, Sequence
from decimal import ROUND_FLOOR, Context

from relicheck.compare.findings import Estimate

MAX_DIGITS = 7  # of a solver's value, however small its error
MAX_NAME_LENGTH = 28  # in a table, where it leaves room for five other columns


def number(value: float | None, digits: int = 6) -> str:
    """A number to so many significant digits, without an exponent where that reads better."""
    if value is None or math.isnan(value):
        return "-"
    if math.isinf(value):
        return "infinite"
    if 1 <= abs(value) < 1e9:
        return f"{float(f'{value:.{digits}g}'):.12g}"
    mantissa, _, exponent = f"{value + 0:.{digits}g}".partition("e")
    return f"{mantissa}e{int(exponent)}" if exponent else mantissa


def percent(share: float, digits: int = 3) -> str:
    return f"{number(100 * share, digits)}%"


def listed(words: Sequence[str], limit: int = 4) -> str:
    """`a, b and c`, or the first few and how many more."""
    if len(words) > limit:
        words = [*words[: limit - 1], f"{len(words) - limit + 1} more"]
    return " and ".join([", ".join(words[:-1]), words[-1]]) if len(words) > 1 else "".join(words)


def multiset(names: Iterable[str]) -> str:
    """`A, 3 × U` for a set of units in which like ones repeat their name."""
    return ", ".join(name if k == 1 else f"{k} × {name}" for name, k in Counter(names).items())


def plural(count: int, noun: str) -> str:
    return f"{count} {noun}" if count == 1 else f"{count} {noun}s"


def duration(time: float | None, unit: str | None, digits: int = 6) -> str:
    """A time, with the scenario's unit if it names one."""
    return f"{number(time, digits)} {unit}" if unit and time is not None else number(time, digits)


def per_time(unit: str | None) -> str:
    return f"per {unit}" if unit else ""


def sentences(*texts: str) -> str:
    """The texts that are not empty, as one paragraph."""
    return " ".join(filter(None, texts))


def with_error(value: float | None, error: float | None) -> str:
    """A value down to the digit that its error touches, or seven digits that are all right."""
    if error and not value:
        return f"{number(value)} ± {number(error, 1)}"
    if not value or not error or not math.isfinite(value):
        return number(value, MAX_DIGITS)
    if not math.isfinite(error):
        return f"{number(value, 3)} ± unknown"
    if error < _second_digit(abs(value)) * 10.0 ** (2 - MAX_DIGITS) / 2:
        return number(value, MAX_DIGITS)
    step = max(10 * _second_digit(error), _second_digit(abs(value)) * 10.0 ** (2 - MAX_DIGITS))
    rounded = round(value / step) * step
    shown = _round_to(rounded, step) if rounded else number(value, 1)
    return f"{shown} ± {number(math.ceil(error / step - 1e-9) * step, 1)}"


def interval(found: Estimate | None) -> str:
    """An estimate's confidence interval, or why it has none."""
    if found is None or not found.runs:
        return "-"
    if found.low is None or found.high is None:
        return "too few events"
    if _is_point(found):
        return number(found.estimate, MAX_DIGITS)
    return " to ".join(ends(found.low, found.high))


def ends(low: float, high: float) -> tuple[str, str]:
    """The ends of an interval, rounded outwards to two digits of its width."""
    step = _second_digit(high - low)
    low, high = math.floor(low / step) * step, math.ceil(high / step) * step
    return _round_to(low, step), _round_to(high, step)


def point(found: Estimate | None) -> str:
    """A point estimate, rounded as its interval is."""
    if found is None or found.estimate is None or found.low is None or found.high is None:
        return number(found.estimate, 3) if found else "-"
    if _is_point(found):
        return number(found.estimate, MAX_DIGITS)
    return _round_to(found.estimate, _second_digit(found.high - found.low))


def shortened(name: str) -> str:
    return name if len(name) <= MAX_NAME_LENGTH else name[: MAX_NAME_LENGTH - 3] + "..."


def round_down(value: float, digits: int) -> float:
    return float(Context(digits, ROUND_FLOOR).create_decimal(f"{value:.15g}"))


def round_up(value: float, digits: int) -> float:
    return -round_down(-value, digits)


def _is_point(found: Estimate) -> bool:
    """Whether the interval is only rounding, as that of a system with no chance in it."""
    return math.isclose(found.low or 0, found.high or 0, rel_tol=1e-10)


def _second_digit(width: float) -> float:
    """The place value of a number's second significant digit."""
    return 10.0 ** (math.floor(math.log10(max(width, 1e-300))) - 1)


def _round_to(value: float, step: float) -> str:
    if value and 1e-4 <= abs(value) < 1e9:
        return f"{value:.{max(-round(math.log10(step)), 0)}f}"
    digits = math.floor(math.log10(abs(value) / step) + 1e-9) + 1 if value else 1
    return number(value, max(digits, 1))
