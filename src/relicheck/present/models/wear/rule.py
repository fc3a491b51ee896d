"""The period and the policy, as a rule to pin on the wall."""

from collections.abc import Iterator, Mapping, Sequence
from itertools import groupby
from typing import Any

from relicheck.present.blocks import MOST_ROWS, Block, Grid, Paragraph, duration, listed, percent
from relicheck.scenarios.models.wear import STATUSES, GradedSubsystem, Subsystem, Wear


def describe(scenario: Wear, decision: Mapping[str, Any]) -> Iterator[Block]:
    also = ", and at once after a failure" if scenario.on_failure == "inspect" else ""
    yield Paragraph(f"Inspect every {duration(decision['period'], scenario.time_unit)}{also}.")
    rows: list[list[str]] = []
    shown = 0
    for part in scenario.subsystem:
        policy = decision["policy"][part.name]
        lines = list(_by_wear(policy) if isinstance(part, Subsystem) else _by_grade(part, policy))
        if rows and len(rows) + len(lines) > 2 * MOST_ROWS:
            break
        rows += [["" if index else part.name, *line] for index, line in enumerate(lines)]
        shown += 1
    sentences = [_origin(scenario, optimized="outcome" in decision)]
    if shown < len(scenario.subsystem):
        sentences.append(f"The first {shown} of {len(scenario.subsystem)}; --json has them all.")
    columns = ["subsystem", "if it is found", "do this"]
    yield Grid("Policy", columns, rows, "lll", " ".join(sentences))


def _origin(scenario: Wear, *, optimized: bool) -> str:
    given = [part.name for part in scenario.subsystem if part.policy is not None]
    if optimized or not given:
        return "The best policy for this period."
    if len(given) == len(scenario.subsystem):
        return "The scenario's own policy."
    return f"The scenario's own policy for {listed(given)}, and the best for the rest."


def _by_wear(policy: Mapping[str, Sequence[tuple[float, str]]]) -> Iterator[tuple[str, str]]:
    for status in STATUSES:
        steps = policy[status]
        for index, (wear, action) in enumerate(steps):
            if len(steps) == 1:
                yield f"{status}, at any wear", action
            elif index == 0:
                yield f"{status}, below {_wear(steps[1][0])} wear", action
            else:
                yield f"{status}, from {_wear(wear)} wear", action


def _wear(wear: float) -> str:
    return percent(wear, 4 if wear < 0.999 else 9)


def _by_grade(part: GradedSubsystem, policy: Mapping[str, str]) -> Iterator[tuple[str, str]]:
    for action, group in groupby(part.grades, policy.__getitem__):
        grades = list(group)
        yield f"{grades[0]} to {grades[-1]}" if len(grades) > 3 else ", ".join(grades), action
