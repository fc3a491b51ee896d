"""Values and intervals as text, with no more digits than their errors allow."""

import math

from relicheck.compare.findings import Estimate
from relicheck.present.blocks import number

MOST_DIGITS = 7


def with_error(value: float | None, error: float | None) -> str:
    """A value down to the digit that its error touches, or seven digits that are all right."""
    if error and not value:
        return f"{number(value)} ± {number(error, 1)}"
    if not value or not error or not math.isfinite(value):
        return number(value, MOST_DIGITS)
    if not math.isfinite(error):
        return f"{number(value, 3)} ± unknown"
    if error < _step(abs(value)) * 10.0 ** (2 - MOST_DIGITS) / 2:
        return number(value, MOST_DIGITS)
    step = max(10 * _step(error), _step(abs(value)) * 10.0 ** (2 - MOST_DIGITS))
    rounded = round(value / step) * step
    shown = _to_step(rounded, step) if rounded else number(value, 1)
    return f"{shown} ± {number(math.ceil(error / step - 1e-9) * step, 1)}"


def interval(found: Estimate | None) -> str:
    if found is None or not found.runs:
        return "-"
    if found.low is None or found.high is None:
        return "too few events"
    return " to ".join(ends(found.low, found.high))


def ends(low: float, high: float) -> tuple[str, str]:
    """The ends of an interval, rounded outwards to two digits of its width."""
    step = _step(high - low)
    low, high = math.floor(low / step) * step, math.ceil(high / step) * step
    return _to_step(low, step), _to_step(high, step)


def point(found: Estimate | None) -> str:
    if found is None or found.estimate is None or found.low is None or found.high is None:
        return number(found.estimate, 3) if found else "-"
    return _to_step(found.estimate, _step(found.high - found.low))


def _step(width: float) -> float:
    return 10.0 ** (math.floor(math.log10(max(width, 1e-300))) - 1)


def _to_step(value: float, step: float) -> str:
    if value and 1e-4 <= abs(value) < 1e9:
        return f"{value:.{max(-round(math.log10(step)), 0)}f}"
    digits = math.floor(math.log10(abs(value) / step) + 1e-9) + 1 if value else 1
    return number(value, max(digits, 1))
