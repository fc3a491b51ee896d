"""Model selection by Akaike's information criterion: which distribution do the lives support?

Each family that the failures suffice for is fitted by maximum likelihood, and the fits are ranked
by AIC = 2k - 2 ln L, for k parameters. With too few failures, confidence bounds stand in for a fit.
"""

from collections.abc import Iterator, Mapping
from dataclasses import dataclass

from relicheck.fitting import bounds
from relicheck.fitting.likelihood import Sample
from relicheck.fitting.maximum_likelihood import Candidate, estimate
from relicheck.scenarios.distributions import PARAMETERS, Family
from relicheck.scenarios.reading.records import Lives
from relicheck.scenarios.reading.sources import Origin

CONFIDENCE = 0.95  # of each interval, as is usual in life-data analysis
MIN_FAILURES_FOR_SHAPE = 2  # one for the scale and one for the shape
MIN_FAILURES_FOR_SELECTION = 3  # and one more to choose among families
FEW_FAILURES = 10  # with fewer, profile-likelihood intervals cover less than they claim
CLOSE_AIC = 2  # fits that differ by less are about equally supported (Burnham and Anderson)

# The candidates with the best first, the one-sided bounds by name, and the notes on both.
Selection = tuple[tuple[Candidate, ...], dict[str, float], tuple[str, ...]]


@dataclass(frozen=True)
class ModelSelection:
    """Fits every family, or only `dist`, and ranks the fits.

    `held` has the parameters that are taken as known. `origin` words the advice for its caller.
    """

    dist: Family | None
    held: Mapping[str, float]
    confidence: float
    origin: Origin

    def fit(self, lives: Lives) -> Selection:
        lives = lives[lives.count > 0]
        families, notes = self._families(lives)
        candidates = []
        sample = Sample.of(lives) if families else None
        for family in families:
            if sample and (found := estimate(family, sample, self.confidence, self.held)):
                candidates.append(found)
            else:
                notes.append(f"No {family} law fits best: the likelihood has no peak.")
        candidates.sort(key=lambda found: found.aic)
        is_sparse = lives.failures < MIN_FAILURES_FOR_SELECTION or not candidates
        limits = self._bounds(lives) if is_sparse else {}
        notes += [*self._bound_notes(limits), *_cautions(candidates, lives)]
        return tuple(candidates), limits, tuple(notes)

    def _families(self, lives: Lives) -> tuple[list[Family], list[str]]:
        """The families that the lives can identify, and why any others are left out."""
        if not lives.failures:
            return [], ["Nothing has failed, so the records set no upper bound on the life."]
        if not lives.low.any():
            note = "No unit was ever seen working, so the records set no lower bound on the life."
            return [], [note]
        if self.dist != "exponential" and not self.held and (why := self._why_no_shape(lives)):
            return [] if self.dist else ["exponential"], [why]
        return [self.dist] if self.dist else [*PARAMETERS], []

    def _why_no_shape(self, lives: Lives) -> str | None:
        """Why the records say nothing about a shape, if so."""
        if lives.failures < (MIN_FAILURES_FOR_SHAPE if self.dist else MIN_FAILURES_FOR_SELECTION):
            cause = f"With {only_n_failures(lives.failures)}"
        elif lives.low.max() <= lives.high.min():
            cause = "Every unit may have the very same life, so"
        else:
            return None
        known = self.origin.option("shape", "2").replace('"', "")
        return (
            f"{cause} the records cannot show whether the failure rate changes with age. If like "
            f"equipment has told you the shape of a Weibull law, give it as in {known}."
        )

    def _bounds(self, lives: Lives) -> dict[str, float]:
        shape = self.held.get("shape") if self.dist == "weibull" else None
        scale = bounds.scale_lower_bound(lives, self.confidence, shape or 1)
        found = {"scale_at_least" if shape else "mean_at_least": scale} if scale else {}
        if survival := bounds.reliability_lower_bound(lives, self.confidence):
            found["age"], found["survival_at_least"] = survival
        return found

    def _bound_notes(self, found: Mapping[str, float]) -> Iterator[str]:
        sure = f"with {100 * self.confidence:g}% confidence"
        if mean := found.get("mean_at_least"):
            yield f"If the failure rate is constant, the mean life is at least {mean:.6g}, {sure}."
        if scale := found.get("scale_at_least"):
            yield f"With that shape, the scale is at least {scale:.6g}, {sure}."
        if age := found.get("age"):
            yield (
                f"Whatever the law, at least {100 * found['survival_at_least']:.6g}% of units "
                f"reach the age {age:.6g}, {sure}. Nothing can be said of ages not yet seen."
            )


def _cautions(candidates: list[Candidate], lives: Lives) -> Iterator[str]:
    if not candidates:
        return
    best, *others = candidates
    if close := [found.law.dist for found in others if found.aic - best.aic < CLOSE_AIC]:
        yield (
            f"The records cannot tell {best.law.dist} from {' or '.join(close)} (AIC within "
            f"{CLOSE_AIC}), and these differ most in their tails."
        )
    if lives.failures < FEW_FAILURES:
        yield f"With {only_n_failures(lives.failures)}, the intervals may be somewhat too narrow."
    if lives.failures < lives.units / 10:
        yield "Fewer than a tenth of the units have failed, so the mean life is an extrapolation."


def only_n_failures(count: int) -> str:
    return "only one failure" if count == 1 else f"only {count} failures"
