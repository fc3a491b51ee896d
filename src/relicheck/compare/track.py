"""One measure on one engine, followed from look to look until it is settled."""

import math
from dataclasses import dataclass, field
from typing import NamedTuple

from scipy import special

from relicheck.compare.findings import Estimate, Look
from relicheck.compare.settings import Settings
from relicheck.compare.verdict import Band, Verdict, small_quantity
from relicheck.simulate.experiment import Experiment, Measure

# Nine estimates in ten lie within this many standard errors of the truth.
CHANCE = 1.645


class Question(NamedTuple):
    """What is asked about one measure."""

    # None where the measure is only estimated: it is then settled by a narrow enough interval.
    band: Band | None
    # False for a measure that is estimated on the side, and keeps no sample growing.
    drives: bool = True
    # The numerical error of the value at the band's centre.
    solver_error: float = 0.0
    # Given where the band is relative to the value's complement.
    upper_bound: float | None = None


@dataclass
class Track:
    measure: Measure
    experiment: Experiment
    settings: Settings
    question: Question
    # The risk of each look.
    risk: float
    looks: list[Look] = field(default_factory=list)
    evidence: float = 0.0
    error: float = 0.0
    # The latest look that settled it. The risk is split over all looks, so any of them may stand.
    settled: Look | None = None
    # Why sampling ended without settling it.
    reason: str | None = None

    def record(self, look: Look, evidence: float, error: float, *, counts: bool) -> None:
        """Take in a look. One that does not count is kept for plots and decides nothing."""
        self.looks.append(look)
        self.evidence, self.error = evidence, error
        if counts and self._settles(look):
            self.settled = look

    @property
    def band(self) -> Band | None:
        return self.question.band

    @property
    def verdict(self) -> Verdict:
        if self.band is None or self.settled is None:
            return "inconclusive"
        return self.band.judge(self.settled.low, self.settled.high, self.question.solver_error)

    def estimate(self) -> Estimate:
        look = self.settled or (self.looks[-1] if self.looks else Look(0, *[math.nan] * 3))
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
        """About how many runs would settle it if the value being judged is right."""
        if self.band and not self.band.admits(self.question.solver_error):
            return math.inf
        look = self.looks[-1]
        z = -special.ndtri(self.risk / 2)
        if self.measure.kind == "probability":
            value = self.band.centre if self.band else look.estimate or look.high
            spread = z * math.sqrt(max(value * (1 - value), 0) / look.runs)
            spread = max(spread, z / look.runs)
        elif math.isnan(look.low):
            # With nothing to go by, take the value to rest on one event that is yet to come.
            value = self.band.centre if self.band else look.estimate
            small = small_quantity(value, self.question.upper_bound)
            spread = z * (self.error if self.evidence and self.error > 0 else small)
        else:
            value, spread = look.estimate, (look.high - look.low) / 2
        return self._runs_for(look, spread, self._allowed(value) - self.question.solver_error)

    def runs_to_decide(self) -> float:
        """The same, but heeding the sample where it has already moved away from the value."""
        look = self.looks[-1]
        if self.band is None or not (self.band.centre < look.low or look.high < self.band.centre):
            return self.runs_to_agree()
        room = abs(abs(look.estimate - self.band.centre) - self.band.half_width)
        return self._runs_for(look, (look.high - look.low) / 2, room - self.question.solver_error)

    def leans_to_disagree(self) -> bool:
        look = self.looks[-1]
        if self.band is None:
            return False
        reach = look.high if look.estimate < self.band.centre else look.low
        beyond = self.band.half_width + self.question.solver_error
        return abs(look.estimate - self.band.centre) - beyond > abs(reach - look.estimate) / 2

    def _settles(self, look: Look) -> bool:
        if self.band:
            return (
                self.band.judge(look.low, look.high, self.question.solver_error) != "inconclusive"
            )
        reach = max(look.high - look.estimate, look.estimate - look.low)
        return reach <= self._allowed(look.estimate)

    def _allowed(self, value: float) -> float:
        return (self.band or self.settings.band(value, self.measure.complement_of)).half_width

    def _runs_for(self, look: Look, spread: float, room: float) -> float:
        """The runs at which an interval that reaches `spread` at this look would fit in `room`."""
        if not (room > 0 and spread / room < 1e100):
            return math.inf
        # An interval as wide as the band almost never fits inside it, so leave room for chance.
        headroom = 1 + CHANCE / -float(special.ndtri(self.risk / 2)) if self.band else 1
        return look.runs * max(headroom * spread / room, 1.1) ** 2
