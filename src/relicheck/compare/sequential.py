"""The group-sequential equivalence test of one measure on one engine.

The sample is looked at after planned numbers of runs. Each look has its own share of the
significance level, so the test may stop at the first one that decides.
"""

import math
from dataclasses import dataclass, field
from typing import NamedTuple

from scipy import special

from relicheck.compare.findings import Estimate, Look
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


@dataclass
class SequentialTest:
    """The looks so far, and forecasts of the runs that a decision would take."""

    measure: Measure
    experiment: Experiment
    settings: Settings
    hypothesis: Hypothesis
    # The significance level of each look.
    alpha: float
    looks: list[Look] = field(default_factory=list)
    effective_n: float = 0.0
    standard_error: float = 0.0
    # The latest look that decided it. α is split over all looks, so any of them may stand.
    deciding_look: Look | None = None
    # Why sampling ended without a decision.
    reason: str | None = None

    def record(
        self, look: Look, effective_n: float, standard_error: float, *, counts: bool
    ) -> None:
        """Take in a look. One that does not count is kept for plots and decides nothing."""
        self.looks.append(look)
        self.effective_n, self.standard_error = effective_n, standard_error
        if counts and self._decides(look):
            self.deciding_look = look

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
        look = self.deciding_look or (self.looks[-1] if self.looks else Look(0, *[math.nan] * 3))
        value, low, high = (number if math.isfinite(number) else None for number in look[1:])
        exact = self.measure.kind == "probability"
        return Estimate(
            value,
            low,
            high,
            look.runs,
            "exact" if exact else "asymptotic",
            self.experiment.estimator,
            tuple(earlier for earlier in self.looks if earlier.runs <= look.runs),
        )

    def runs_to_agree(self) -> float:
        """About how many runs would decide it if the value being judged is right."""
        if self.band and not self.band.admits(self.hypothesis.solver_error):
            return math.inf
        look = self.looks[-1]
        z = -special.ndtri(self.alpha / 2)
        if self.measure.kind == "probability":
            value = self.band.centre if self.band else look.estimate or look.high
            half_width = z * math.sqrt(max(value * (1 - value), 0) / look.runs)
            half_width = max(half_width, z / look.runs)
        elif math.isnan(look.low):
            # With nothing to go by, take the value to rest on one event that is yet to come.
            value = self.band.centre if self.band else look.estimate
            small = small_quantity(value, self.hypothesis.upper_bound)
            half_width = z * (
                self.standard_error if self.effective_n and self.standard_error > 0 else small
            )
        else:
            value, half_width = look.estimate, (look.high - look.low) / 2
        return self._runs_for(look, half_width, self._allowed(value) - self.hypothesis.solver_error)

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
        return reach <= self._allowed(look.estimate)

    def _allowed(self, value: float) -> float:
        return (self.band or self.settings.band(value, self.measure.complement_of)).half_width

    def _runs_for(self, look: Look, half_width: float, room: float) -> float:
        """The runs at which an interval that has `half_width` at this look would fit in `room`."""
        if not (room > 0 and half_width / room < 1e100):
            return math.inf
        # An interval as wide as the band almost never fits inside it, so leave room for chance.
        headroom = 1 + Z_90 / -float(special.ndtri(self.alpha / 2)) if self.band else 1
        return look.runs * max(headroom * half_width / room, 1.1) ** 2
