"""Any repairable system: its availability, with standby, crews, proof tests and common cause."""

from collections.abc import Collection
from typing import Literal

from relicheck.scenarios.blocks import Block
from relicheck.scenarios.contract import COMMON_CAUSE, REPAIR_KEEPS, Assumption, Definition
from relicheck.scenarios.repairable import Repairable

LONG_RUN = (
    "unavailability",
    "availability",
    "annual_downtime",
    "failure_frequency",
    "mtbf",
    "mean_down_time",
)
OUTPUT = ("lost_output", "output")
AT_HORIZON = (
    "unreliability",
    "reliability",
    "point_unavailability",
    "mean_unavailability",
    "failures",
)
# These restate other measures, and so are judged only on request.
SHOWN = ("availability", "annual_downtime", "mtbf", "reliability", "output")
HOURS_PER_YEAR = 8760  # `annual_downtime` is in hours, whatever the scenario's unit of time


class System(Repairable):
    """A plant that goes on past its failures."""

    model: Literal["system"] = "system"


def measures_of(scenario: System, asked: Collection[str] | None = None) -> list[str]:
    """The names of the measures that have a meaning here, in the order in which they are shown.

    In a system of basic events nothing ever changes, and its one probability goes by several
    names. It is given under one, and under the others if they are `asked` for.
    """
    blocks, output = scenario.unit, OUTPUT if scenario.demand else ()
    at_horizon = AT_HORIZON if scenario.horizon else ()
    if not any(block.life for block in blocks):
        usual = "point_unavailability" if at_horizon else "unavailability"
        others = [name for name in (*LONG_RUN[:3], *at_horizon) if name in (asked or ())]
        return [*dict.fromkeys([usual, *others, *output])]
    if not any(block.repair or block.test for block in blocks):
        return [*at_horizon, "mttf"]
    is_shared = scenario.crews and any(block.repair and not block.crews for block in blocks)
    return [
        *LONG_RUN,
        *output,
        "mttf",
        *at_horizon,
        *(["crew_utilization"] if is_shared else []),
        *(f"crew_utilization[{block.name}]" for block in blocks if block.crews),
        *(f"units_down[{block.name}]" for block in blocks if block.life),
    ]


DEFINITION = Definition(
    System,
    system_measures=(*LONG_RUN, *OUTPUT, "mttf", *AT_HORIZON, "crew_utilization"),
    assumptions=(
        COMMON_CAUSE,
        REPAIR_KEEPS,
        Assumption(
            "test_miss", "perfect proof tests", "a test misses {} of hidden failures", 0.1, 0.9
        ),
        Assumption(
            "test_delay", "proof tests on time", "tests are up to {} of an interval late", 0.25, 1
        ),
        Assumption("switch_failure", "perfect switching", "{} of switch-overs fail", 0.02, 1),
    ),
    tables={"unit": Block},
)
