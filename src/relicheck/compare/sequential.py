"""The group-sequential equivalence test of one measure on one engine.

The sample is looked at after planned numbers of runs. Each look has its own share of the
significance level, so the test may stop at the first one that decides.
"""

import math
from dataclasses import dataclass, field
from typing import NamedTuple

from scipy import special

from relicheck.compare.findings import Estimate, Floor, IntervalKind, Look
from relicheck.compare.intervals import Intervals
from relicheck.compare.settings import Settings
from relicheck.compare.verdict import Band, Verdict, small_quantity
from relicheck.simulate.experiment import Experiment, Measure

# The normal quantile within which nine estimates in ten lie.
Z_90 = 1.645


class Hypothesis(NamedTuple):
    """That one measure's true value lies in the band."""

    # None where the measure is only estimated: it is then decided by a narrow enough interval.
    band: Band | None
    # False for a measure that is estimated on the side, and keeps no sample growing.
    is_primary: bool = True
    # The numerical error of the value at the band's centre.
    solver_error: float = 0.0
    # Given where the band is relative to the value's complement.
    upper_bound: float | None = None
    # Given where it would do to show that the measure is negligible.
    floor: Floor | None = None


@dataclass
class SequentialTest:
    """The looks so far, and forecasts of the runs that a decision would take."""

    measure: Measure
    experiment: Experiment
    settings: Settings
    hypothesis: Hypothesis
    # The significance level of each look.
    alpha: float
    # What one run costs, and how many the whole budget would buy.
    events_per_run: float = math.inf
    affordable_runs: float = math.inf
    looks: list[Look] = field(default_factory=list)
    kinds: list[IntervalKind] = field(default_factory=list)
    effective_n: float = 0.0
    standard_error: float = 0.0
    # The latest look that decided it. α is split over all looks, so any of them may stand.
    deciding_look: Look | None = None
    # The latest look that showed it to be below the floor.
    negligible_look: Look | None = None
    # Why sampling ended without a decision.
    reason: str | None = None

    def record(self, found: Intervals, column: int, *, counts: bool) -> None:
        """Take in a look. One that does not count is kept for plots and decides nothing."""
        look = Look(
            found.runs, *(float(a[column]) for a in (found.estimate, found.low, found.high))
        )
        self.looks.append(look)
        self.kinds.append(found.kind[column])
        self.effective_n = float(found.effective_n[column])
        self.standard_error = float(found.standard_error[column])
        if counts and self._decides(look):
            self.deciding_look = look
        floor = self.hypothesis.floor
        if counts and floor and -floor.value < look.low <= look.high < floor.value:
            self.negligible_look = look

    @property
    def band(self) -> Band | None:
        return self.hypothesis.band

    @property
    def verdict(self) -> Verdict:
        if self.band is None or self.deciding_look is None:
            return "inconclusive"
        return self.band.judge(
            self.deciding_look.low, self.deciding_look.high, self.hypothesis.solver_error
        )

    def estimate(self) -> Estimate:
        if not self.looks:
            kind: IntervalKind = "exact" if self.measure.kind == "probability" else "asymptotic"
            return Estimate(None, None, None, 0, kind, self.experiment.estimator)
        look = self.deciding_look or self.negligible_look or self.looks[-1]
        value, low, high = (number if math.isfinite(number) else None for number in look[1:])
        path = tuple(earlier for earlier in self.looks if earlier.runs <= look.runs)
        kind = self.kinds[len(path) - 1]
        return Estimate(value, low, high, look.runs, kind, self.experiment.estimator, path)

    def allowed(self) -> float:
        """The half-width that an interval must fit in."""
        estimated = self.settings.band(self.looks[-1].estimate, self.measure.complement_of)
        return (self.band or estimated).half_width

    def runs_to_agree(self) -> float:
        """About how many runs would decide it if the value being judged is right."""
        if self.band and not self.band.admits(self.hypothesis.solver_error):
            return math.inf
        look, room = self.looks[-1], self.allowed() - self.hypothesis.solver_error
        value = self.band.centre if self.band else look.estimate
        z = -special.ndtri(self.alpha / 2)
        if self.measure.kind == "probability":
            if not (self.band or value):
                value, room = look.high, self.settings.band(look.high).half_width
            half_width = max(z * math.sqrt(max(value * (1 - value), 0) / look.runs), z / look.runs)
        elif self.kinds[-1] == "bound" and not self.effective_n and look.estimate:
            return self._runs_for_bound(room)
        elif math.isnan(look.low) or self.kinds[-1] == "bound":
            # With nothing to go by, take the value to rest on one event that is yet to come.
            small = small_quantity(value, self.hypothesis.upper_bound)
            half_width = z * (self.standard_error if self.effective_n else small)
        else:
            half_width = (look.high - look.low) / 2
        return self._runs_for(look, half_width, room)

    def runs_to_settle(self) -> float:
        """The same, or fewer if they would show it to be negligible."""
        floor, runs = self.hypothesis.floor, self.runs_to_agree()
        if floor is None or self.band is None:
            return runs
        look, room = self.looks[-1], floor.value - abs(self.band.centre)
        if not self.effective_n:
            return min(runs, self._runs_for_bound(room))
        half_width = -float(special.ndtri(self.alpha / 2)) * self.standard_error
        return min(runs, self._runs_for(look, half_width, room))

    def runs_to_decide(self) -> float:
        """The same, but heeding the sample where it has already moved away from the value."""
        look = self.looks[-1]
        if self.band is None or not (self.band.centre < look.low or look.high < self.band.centre):
            return self.runs_to_agree()
        room = abs(abs(look.estimate - self.band.centre) - self.band.half_width)
        return self._runs_for(look, (look.high - look.low) / 2, room - self.hypothesis.solver_error)

    def leans_to_disagree(self) -> bool:
        look = self.looks[-1]
        if self.band is None:
            return False
        reach = look.high if look.estimate < self.band.centre else look.low
        beyond = self.band.half_width + self.hypothesis.solver_error
        return abs(look.estimate - self.band.centre) - beyond > abs(reach - look.estimate) / 2

    def _decides(self, look: Look) -> bool:
        if self.band:
            return (
                self.band.judge(look.low, look.high, self.hypothesis.solver_error) != "inconclusive"
            )
        reach = max(look.high - look.estimate, look.estimate - look.low)
        return reach <= self.allowed()

    def _runs_for_bound(self, room: float) -> float:
        """While no event is seen, an interval shrinks in proportion to the runs."""
        look = self.looks[-1]
        reach = max(look.high - look.estimate, look.estimate - look.low)
        return look.runs * max(reach / room, 1.1) if room > 0 and reach >= 0 else math.inf

    def _runs_for(self, look: Look, half_width: float, room: float) -> float:
        """The runs at which an interval that has `half_width` at this look would fit in `room`."""
        if not (room > 0 and half_width / room < 1e100):
            return math.inf
        # An interval as wide as the band almost never fits inside it, so leave room for chance.
        headroom = 1 + Z_90 / -float(special.ndtri(self.alpha / 2)) if self.band else 1
        return look.runs * max(headroom * half_width / room, 1.1) ** 2
