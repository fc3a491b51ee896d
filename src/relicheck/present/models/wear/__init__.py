"""Wearing subsystems in words: the rule for the wall, what it gains, and the paper's bounds."""

from collections.abc import Iterator, Mapping
from typing import TYPE_CHECKING

from relicheck.analytic.contract import Solution
from relicheck.compare.findings import Findings
from relicheck.present.blocks import Block, per_time
from relicheck.present.contract import Presenter
from relicheck.present.models.wear import gains, rule, search
from relicheck.scenarios.models.wear import Wear

if TYPE_CHECKING:
    from relicheck.present.plots.panel import Plot

ASSUMPTIONS = (
    "The subsystems wear and fail independently, and one earns its income while another is down.",
    "An inspection reads the wear or the grade exactly.",
    "The speed of wear is drawn afresh at each inspection, whatever it was before.",
    "Every action leaves the subsystem working, and restarts a Weibull law of failure.",
    "A failed subsystem earns nothing and wears no further until the next inspection.",
    "Rates are long-run averages from new, with no discounting.",
)


def unit(scenario: Wear, measure: str) -> str:
    return per_time(scenario.time_unit)


def describe(scenario: Wear, solution: Solution) -> Iterator[Block]:
    yield from rule.describe(scenario, solution.decision)
    yield from gains.describe(scenario, solution.tables)
    yield from search.describe(scenario, solution.tables)


def _plots(findings: Findings) -> "Mapping[str, Plot]":
    from relicheck.present.models.wear import plots

    return plots.offer(findings)


PRESENTER: Presenter[Wear] = Presenter(ASSUMPTIONS, unit, describe, _plots)
