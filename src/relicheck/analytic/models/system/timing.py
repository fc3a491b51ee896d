"""Where in time a system's state jumps or changes fast, and with what period it repeats itself."""

import math
from collections import defaultdict
from collections.abc import Iterable, Iterator, Sequence
from fractions import Fraction

import numpy as np

from relicheck.analytic.distributions import Distribution, Exponential, distribution
from relicheck.analytic.independent.closed_forms import Periodic
from relicheck.analytic.independent.responses import settling_time, spread
from relicheck.analytic.independent.unit import Schedule, schedule_of, unit_of
from relicheck.analytic.models.system.parts import Part
from relicheck.arrays import Flags, Floats
from relicheck.scenarios.blocks import Block
from relicheck.scenarios.errors import InputError

GRADING = 4  # from one panel to the next after a jump; the first is so many mean times long
TRANSIENT = 64  # mean repair times, after which a test's repairs are over
NARROW = 0.1  # a standard deviation over the mean, below which peaks could fall between points
PANEL_SPREADS = 8  # standard deviations in a panel, so that its points are less than one apart
SAME_EDGE_TOL = 1e-10  # relative; modules take times a hundred times closer for the same instant
MAX_EDGES = 500_000
MAX_DENOMINATOR = 10**5  # of a ratio of periods; with more digits any ratio would seem a fraction
_NARROW_TAILS = (1e-12, 1e-4, 0.5, 1 - 1e-4, 1 - 1e-12)


def periods_of(parts: Iterable[Part]) -> set[float]:
    periods = set()
    for part in parts:
        if isinstance(part.unit, Periodic):
            periods.add(part.unit.period)
        else:
            periods |= {schedule.interval for schedule in _schedules(part)}
    return periods


def ratio(first: float, second: float) -> Fraction | None:
    """Taken for a fraction, so that the unit of time does not matter."""
    if first < second:
        return 1 / inverse if (inverse := ratio(second, first)) else None
    fraction = Fraction(first / second).limit_denominator(MAX_DENOMINATOR)
    return fraction if math.isclose(fraction, first / second, rel_tol=1e-14) else None


def common_period(periods: set[float], max_events: int) -> float | None:
    """The least common multiple, if it holds no more than so many of all the periods."""
    shortest = min(periods)
    ratios = [ratio(period, shortest) for period in periods]
    multiple = math.lcm(*(fraction.numerator for fraction in ratios if fraction))
    if not all(ratios) or multiple > max_events:
        return None
    events = sum(multiple * shortest / period for period in periods)
    return multiple * shortest if events <= max_events else None


def tests_in(parts: Iterable[Part], *, long_run: bool) -> set[Schedule]:
    found = {schedule for part in parts for schedule in _schedules(part)}
    return {one._replace(first=one.offset) for one in found} if long_run else found


def edges_of(parts: Sequence[Part], start: float, end: float, *, long_run: bool) -> Floats:
    """The first panels of a quadrature: they end at each jump, and are graded after it."""
    parts = distinct(parts)
    inner = [*_after_tests(parts, end, long_run), *_fixed_instants(parts, end, long_run)]
    inner += (peaks for part in parts for peaks in _peaks(part, start, end, long_run))
    if not long_run:
        times = [time for part in parts for time in _time_scales(part.blocks)]
        inner.append(_graded(min(times, default=end), end))
        inner += (_corners(block) for part in parts for block in part.blocks)
    return merged(inner, start, end)


def merged(instants: Iterable[Floats], start: float, end: float) -> Floats:
    """The start, those of the instants that lie between and are distinct, and the end."""
    edges = np.unique(np.concatenate([[start], *instants]))
    edges = edges[(edges >= start) & (edges < end * (1 - SAME_EDGE_TOL))]
    return np.append(edges[np.diff(edges, prepend=-end) > SAME_EDGE_TOL * edges], end)


def failure_instants(parts: Sequence[Part], end: float, *, long_run: bool) -> Floats:
    """Up to the end, those at which an independent unit with a fixed life may fail."""
    found = [np.empty(0)]
    for part in distinct(parts):
        if isinstance(part.unit, Periodic):
            found.append(part.unit.failures(end, long_run=long_run))
        elif part.unit and not long_run and (life := unit_of(part.blocks[0]).life):
            found.append(np.array([life.point_mass() or math.inf]))
    instants = np.unique(np.concatenate(found))
    instants = np.minimum(instants[instants <= end * (1 + SAME_EDGE_TOL / 100)], end)
    return instants[np.diff(instants, prepend=0) > SAME_EDGE_TOL * instants]


def restoration_instants(parts: Sequence[Part], end: float, *, long_run: bool) -> Floats:
    """Those at which units may be restored, and that the flows of the parts leave out."""
    found = [np.empty(0)]
    for part in distinct(parts):
        if isinstance(part.unit, Periodic):
            found.append(part.unit.restorations(end, long_run=long_run))
        else:
            own = (block for block in part.blocks if part.unit or not block.repair)
            found += (instants for block in own for instants in _restorations(block, end, long_run))
    instants = np.concatenate(found)
    return np.sort(instants[(instants > 0) & (instants <= end)])


def is_near(times: Floats, instants: Floats, tol: float = SAME_EDGE_TOL) -> Flags:
    """Whether each time is one of these rising instants."""
    low, high = (np.searchsorted(instants, times * (1 + sign * tol)) for sign in (-1, 1))
    return np.asarray(high > low)


def distinct(parts: Iterable[Part]) -> list[Part]:
    """One of each set that shares its solution."""
    return list({id(part.solved): part for part in parts}.values())


def _restorations(block: Block, end: float, long_run: bool) -> Iterator[Floats]:
    """A fixed repair time, or none, after each test and after a failure from the start."""
    delay = distribution(block.repair).point_mass() if block.repair else 0
    if delay is not None and (tests := schedule_of(block)):
        shifted = tests._replace(first=tests.first + delay)
        yield (shifted._replace(first=shifted.offset) if long_run else shifted).until(end)
    if delay and block.probability and not long_run:
        yield np.array([delay])


def _schedules(part: Part) -> list[Schedule]:
    if not any(block.test for block in part.blocks):
        return []
    found = [unit_of(part.blocks[0]).tests] if part.unit else map(schedule_of, part.blocks)
    return [schedule for schedule in found if schedule]


def _after_tests(parts: Sequence[Part], end: float, long_run: bool) -> Iterator[Floats]:
    tested = defaultdict[Schedule, list[Block]](list)
    for part in parts:
        for schedule in tests_in([part], long_run=long_run):
            tested[schedule] += part.blocks
    for schedule, blocks in tested.items():
        repairs = [distribution(block.repair) for block in blocks if block.repair]
        longest = max((repair.mean for repair in repairs), default=0)
        shortest = min(_time_scales(blocks))
        graded = _graded(shortest, min(TRANSIENT * max(shortest, longest), schedule.interval))
        if all(repair.point_mass() for repair in repairs):  # there is no tail to follow
            graded = graded[graded > TRANSIENT * longest]
        corners = np.concatenate([_corners(block) for block in blocks]) % schedule.interval
        if not all(isinstance(repair, Exponential) or repair.point_mass() for repair in repairs):
            graded = np.append(
                graded, np.array([1 / 4, 1, 2]) * min(shortest, schedule.interval / 4)
            )
        delays, tests = np.unique([0, *graded, *corners]), schedule.until(end)
        _check_count(len(delays) * len(tests))
        yield np.add.outer(tests, delays).ravel()


def _fixed_instants(parts: Sequence[Part], end: float, long_run: bool) -> Iterator[Floats]:
    yield failure_instants(parts, end, long_run=long_run)
    for part in parts:
        if isinstance(part.unit, Periodic):
            yield part.unit.restorations(end, long_run=long_run)


def _time_scales(blocks: Iterable[Block]) -> Iterator[float]:
    for block in blocks:
        if block.life:
            yield distribution(block.life).mean / block.count
        if block.repair:
            yield distribution(block.repair).mean


def _graded(scale: float, end: float) -> Floats:
    steps = math.ceil(math.log(end / scale, GRADING))
    return scale * float(GRADING) ** np.arange(1, steps)


def _corners(block: Block) -> Floats:
    """The ages at which a life, a repair, or a repair and then a life make the state bend."""
    lives, repairs = (_bends(distribution(t)) if t else [] for t in (block.life, block.repair))
    return np.array([*lives, *repairs, *(life + repair for life in lives for repair in repairs)])


def _bends(time: Distribution) -> list[float]:
    if value := time.point_mass():
        return [value]
    is_narrow = time.scv < NARROW**2 and not time.breakpoints()
    return [*(time.quantile(_NARROW_TAILS) if is_narrow else time.breakpoints())]


def _peaks(part: Part, start: float, end: float, long_run: bool) -> Iterator[Floats]:
    """Equal panels for as long as a regular cycle makes failures come in waves."""
    life, repair, tests, *_ = unit_of(part.blocks[0]) if part.unit else (None,) * 3
    if life and (repair or tests) and life.scv < NARROW**2 and (width := spread(life, repair)):
        last = end if tests else 0 if long_run else min(end, settling_time(life, repair))
        _check_count((last - start) / (PANEL_SPREADS * width))
        yield np.arange(start, last, PANEL_SPREADS * width)


def _check_count(edges: float) -> None:
    if edges > MAX_EDGES:
        raise InputError(f"the time average would take more than {MAX_EDGES:,} panels")
