"""The note on normal distributions whose truncation at 0 is large enough to show in a result."""

import math

from relicheck.scenarios.base import Scenario
from relicheck.scenarios.dotted import is_distribution
from relicheck.scenarios.overrides import join_key, tables_in
from relicheck.scenarios.roles import declared

# A tenth of the usual tolerance. Over a mission it is a share of the failures within the horizon.
NOTABLE_SHARE = 1e-3


def truncation_notes(scenario: Scenario) -> tuple[str, ...]:
    """One note, which gives the figures of the distribution that loses most."""
    data, found = scenario.to_dict(), []
    for place, table in tables_in(data):
        if table.get("dist") == "normal" and is_distribution(
            declared(type(scenario)), place, table, "dist"
        ):
            mean, sd = table["mean"], table["sd"]
            cut, in_mission = (
                _phi((age - mean) / sd) for age in (0, data.get("horizon", math.inf))
            )
            if cut > NOTABLE_SHARE * in_mission:
                found.append((cut, join_key(place), mean, sd))
    if not found:
        return ()
    cut, key, mean, sd = max(found, key=lambda one: one[0])
    if cut > NOTABLE_SHARE:
        raised = mean + sd * math.exp(-((mean / sd) ** 2) / 2) / (
            math.sqrt(2 * math.pi) * (1 - cut)
        )
        effect = (
            f"removes {100 * cut:.2g}% of it and raises its mean from {mean:.4g} to {raised:.4g}"
        )
    else:
        effect = f"removes a probability of {cut:.2g}: not small beside that of a time so short "
        effect += "that it ends within the horizon"
    others = f" The same holds, less so, for {len(found) - 1} more." if len(found) > 1 else ""
    return (f"The normal distribution of {key} is truncated at 0, which {effect}.{others}",)


def _phi(score: float) -> float:
    return math.erfc(-score / math.sqrt(2)) / 2
