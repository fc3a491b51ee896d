"""Breaking points: for each assumption, the level of breach at which the answer leaves the band.

This is stochastic root finding by bracketing. Short simulations, the coarse probes, locate the
level. Longer ones on both sides of it then give a bracket: the greatest level shown to agree, and
the least shown to disagree. The bracket holds at the study's confidence, provided that the gap
grows with the breach. The point inside it is interpolated.
"""

import math
from collections.abc import Mapping
from dataclasses import dataclass

import numpy as np

from relicheck.analytic.contract import Table
from relicheck.compare.findings import Comparison
from relicheck.compare.stress.study import (
    COARSE_SECONDS,
    Row,
    Study,
    counted,
    problem_of,
    relative_half_width,
    seconds_for,
    simulated,
)
from relicheck.compare.verdict import Verdict, of_all
from relicheck.scenarios.contract import Assumption
from relicheck.scenarios.errors import InputError
from relicheck.scenarios.models import definition_of

MAX_FINE_SECONDS = 1.6
# A fine probe aims at intervals that reach this share of the band.
TARGET_HALF_WIDTH = 0.12
COARSE_PROBES = 6
TRIES_ON_EACH_SIDE = 2
MAX_PROBES = 5 + COARSE_PROBES + 2 * TRIES_ON_EACH_SIDE
# Coarse probes aim this far outside the band, where a small sample still shows the gap well.
COARSE_TARGET = 3


@dataclass(frozen=True)
class _Probe:
    level: float
    measures: Mapping[str, Comparison]

    @property
    def verdict(self) -> Verdict:
        return of_all(measure.verdict or "inconclusive" for measure in self.measures.values())

    @property
    def worst(self) -> str:
        """The measure that is furthest out, among those that disagree if any do."""
        return max(
            self.measures,
            key=lambda n: (self.measures[n].verdict == "disagree", self._gap_in_bands(n)),
        )

    @property
    def excess(self) -> float:
        """The worst gap, in units of the band's half-width."""
        return self._gap_in_bands(self.worst)

    @property
    def half_width(self) -> float:
        return relative_half_width(self.measures)

    def _gap_in_bands(self, name: str) -> float:
        band, estimate = self.measures[name].band, simulated(self.measures[name])["estimate"]
        if not (band and band.half_width) or estimate is None:
            return 0.0
        return float(abs(estimate - band.centre) / band.half_width)


class _Search:
    def __init__(self, study: Study, assumption: Assumption, alpha: float, fine: float) -> None:
        self.study, self.assumption, self.alpha, self.fine = study, assumption, alpha, fine
        self.probes: list[_Probe] = []

    def probe(self, level: float, seconds: float) -> _Probe:
        level = level if self.assumption.is_count else float(f"{level:.2g}")
        world = self.study.decided.changed({f"reality.{self.assumption.key}": level})
        measures = self.study.simulate(world, self.study.values, seconds, self.alpha)
        self.probes.append(_Probe(level, measures))
        return self.probes[-1]

    def probe_until_clear(self, level: float) -> _Probe:
        """A coarse probe, and a fine one if the gap is too small for that to show it well."""
        coarse = self.probe(level, COARSE_SECONDS)
        is_clear = coarse.excess > 8 * coarse.half_width and coarse.verdict == "disagree"
        return coarse if is_clear or self.fine <= COARSE_SECONDS else self.probe(level, self.fine)

    def bracket(self) -> tuple[_Probe | None, _Probe | None]:
        """The mildest probe that disagrees, after the harshest before it that agrees."""
        holds = None
        by_severity = sorted(self.probes, key=lambda p: p.level, reverse=self.assumption.is_count)
        for probe in by_severity:
            if probe.verdict == "disagree":
                return holds, probe
            if probe.verdict == "agree":
                holds = probe
        return holds, None

    def level_at(self, excess: float) -> float:
        """Interpolated on logarithmic scales, and in proportion to the level below all probes."""
        by_level = {
            p.level: p
            for p in self.probes
            if p.excess > p.half_width or p.verdict != "inconclusive"
        }
        levels = np.log(sorted(by_level))
        gaps = np.log([max(by_level[level].excess, 0.05) for level in sorted(by_level)])
        gaps = np.maximum.accumulate(gaps)
        target = math.log(excess)
        return math.exp(np.interp(target, gaps, levels) + min(target - gaps[0], 0))

    def breaking_point(self, holds: _Probe | None, fails: _Probe) -> float:
        if self.assumption.is_count:
            return fails.level
        guess = float(f"{self.level_at(1):.2g}")
        return min(max(guess, holds.level if holds else 0), fails.level)

    def refine_bracket(self) -> None:
        for _ in range(COARSE_PROBES):
            if any(1.2 < one.excess < 2 * COARSE_TARGET for one in self.probes):
                break
            self.probe(self.level_at(COARSE_TARGET), COARSE_SECONDS)
        last = min(self.probes, key=lambda one: abs(one.excess - 1))
        fine_half_width = min(one.half_width for one in self.probes)
        if len({one.level for one in self.probes}) == len(self.probes):  # none was fine so far
            fine_half_width = last.half_width * math.sqrt(COARSE_SECONDS / self.fine)
        for side, wanted in ((+1, "disagree"), (-1, "agree")):
            margin = max(1.5 * min(fine_half_width, 1), 0.15)
            for _ in range(TRIES_ON_EACH_SIDE):
                level = self.level_at(max(1 + side * margin, 0.15))
                if self.probe(level, self.fine).verdict == wanted:
                    break
                margin *= 2

    def bisect_count(self) -> None:
        """Double the count until the model holds, then halve the gap.

        An undecided count hides no failure below it: that gap is halved first.
        """
        for _ in range((MAX_PROBES - len(self.probes)) // 2):
            holds, _ = self.bracket()
            failed = max(p.level for p in self.probes if p.verdict == "disagree")
            above = min((p.level for p in self.probes if p.level > failed), default=0)
            if above > failed + 1:
                self.probe_until_clear((failed + above) // 2)
                continue
            short = max(p.level for p in self.probes if not holds or p.level < holds.level)
            if holds and holds.level == short + 1:
                return
            self.probe_until_clear((short + holds.level) // 2 if holds else 2 * short)


def explore(study: Study, designs: int) -> dict[str, Table]:
    """The significance level is shared between so many designs that are studied."""
    assumptions = definition_of(study.scenario).assumptions
    if not assumptions:
        return {}
    alpha = (1 - study.settings.confidence) / designs / (2 + MAX_PROBES * len(assumptions))
    coarse = study.simulate(study.decided, study.values, COARSE_SECONDS, alpha)
    fine = seconds_for(coarse, TARGET_HALF_WIDTH, MAX_FINE_SECONDS)
    baseline = _Probe(0, study.simulate(study.decided, study.values, fine, alpha))
    _note_baseline(baseline, study)
    findings, probes = [], _probe_rows(None, [baseline])
    for assumption in counted("Breaking assumptions", assumptions, len(assumptions)):
        search = _Search(study, assumption, alpha, fine)
        try:
            findings.append(_finding(search, is_sound=baseline.verdict != "disagree"))
        except InputError as error:
            findings.append(_row(assumption, "does not apply") | {"problem": problem_of(error)})
        probes += _probe_rows(assumption.key, search.probes)
    findings.sort(key=lambda row: -abs(row["gap"] or 0))
    return {"assumptions": findings, "probes": probes}


def _finding(search: _Search, *, is_sound: bool) -> Row:
    assumption = search.assumption
    typical = search.probe_until_clear(assumption.typical)
    if typical.verdict != "disagree" and assumption.worst != assumption.typical:
        search.probe_until_clear(assumption.worst)
    if is_sound and search.bracket()[1]:
        if assumption.is_count:
            search.bisect_count()
        else:
            search.refine_bracket()
    holds, fails = search.bracket()
    if fails:
        row = _row(assumption, "breaks")
        row["breaks_at"] = search.breaking_point(holds, fails) if is_sound else None
    elif holds and holds.level == assumption.worst:
        row = _row(assumption, "does not matter")
    else:
        row = _row(assumption, "unclear")
    at_typical = simulated(typical.measures[typical.worst])
    return row | {
        "holds_at": holds and holds.level,
        "fails_at": fails and fails.level,
        "first_to_fail": fails and fails.worst,
        "measure": typical.worst,
        **{key: at_typical[key] for key in ("gap", "gap_low", "gap_high")},
    }


def _row(assumption: Assumption, finding: str) -> Row:
    bracket = dict.fromkeys(("breaks_at", "holds_at", "fails_at", "first_to_fail"))
    at_typical = dict.fromkeys(("measure", "gap", "gap_low", "gap_high", "problem"))
    return {
        "assumption": assumption.key,
        "finding": finding,
        **bracket,
        "level": assumption.typical,
        **at_typical,
    }


def _probe_rows(key: str | None, probes: list[_Probe]) -> list[Row]:
    """The last and so the finest probe at each level. The baseline has no assumption."""
    by_level = {probe.level: probe for probe in probes}
    return [
        {"assumption": key, "level": level, "measure": name, **simulated(measure)}
        for level in sorted(by_level)
        for name, measure in by_level[level].measures.items()
    ]


def _note_baseline(baseline: _Probe, study: Study) -> None:
    if baseline.verdict == "disagree":
        study.note(
            f"The simulation disagrees on {baseline.worst} before any assumption is broken, so "
            "there are no breaking points to find. Run verify first."
        )
    elif baseline.verdict == "inconclusive":
        study.note(
            "This much simulation cannot confirm the model even with its assumptions intact, so "
            "the breaking points are rough. Raise --max-events or --tolerance."
        )
