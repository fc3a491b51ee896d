"""A sentence on each assumption and distribution: where it breaks the model, if it does."""

from collections.abc import Iterator, Mapping
from typing import Any

from relicheck.compare.stress import StressFindings
from relicheck.present.formatting import listed, number, percent
from relicheck.present.stress.designs import StudiedDesign, studied_designs
from relicheck.present.stress.tables import change_text, interval_text
from relicheck.scenarios.contract import Assumption
from relicheck.scenarios.models import definition_of


def ranked_findings(study: StressFindings) -> list[str]:
    """The findings on the installed decision, and then those on the recommended one."""
    return [text for design in studied_designs(study) for text in findings_on(study, design)]


def findings_on(study: StressFindings, design: StudiedDesign) -> list[str]:
    """A sentence on each assumption and distribution that matters, the greatest effect first."""
    found = [
        (row["gap"], _on_assumption(assumption_of(study, row["assumption"]), design, row))
        for row in design.table("assumptions")
        if row["finding"] in ("breaks", "unclear")
    ]
    substitutes = [row for row in _worst_substitutes(design) if row["verdict"] != "agree"]
    found += [(row["gap"], _on_distribution(design, row)) for row in substitutes]
    return [sentence for _, sentence in sorted(found, key=lambda one: -abs(one[0] or 0))]


def assumption_of(study: StressFindings, key: str) -> Assumption:
    return next(one for one in definition_of(study.scenario).assumptions if one.key == key)


def level_of(assumption: Assumption, level: float) -> str:
    return number(level) if assumption.is_count else percent(level, 2)


def _on_assumption(assumption: Assumption, design: StudiedDesign, row: Mapping[str, Any]) -> str:
    def at(key: str) -> str:
        return level_of(assumption, row[key])

    def breach(key: str, about: str = "") -> str:
        return assumption.breach.format(about + at(key))

    if row["finding"] == "unclear":
        verdict = "the model is shown neither to hold throughout nor to fail."
    elif row["breaks_at"] is None or (assumption.is_count and not row["holds_at"]):
        verdict = f"the model fails when {breach('fails_at')}."
    elif assumption.is_count:
        gap = " The numbers between are undecided." if row["holds_at"] > row["fails_at"] + 1 else ""
        holds = f"holds when {breach('holds_at')} or more"
        verdict = f"the model {holds}, and fails at {at('fails_at')}.{gap}"
    else:
        holds = f"holds at {at('holds_at')} and " if row["holds_at"] else ""
        bracket = f"it {holds}fails at {at('fails_at')}"
        verdict = f"the model holds until {breach('breaks_at', 'about ')} ({bracket})."
    effect = ""
    if row["gap_low"] is not None:
        gaps = interval_text(100 * row["gap_low"], 100 * row["gap_high"], "%", signed=True)
        effect = f" At {at('level')}, {row['measure']} moves by {gaps}."
    return f"{assumption.name.capitalize()}{design.mention(', for')}: {verdict}{effect}"


def _worst_substitutes(design: StudiedDesign) -> list[Mapping[str, Any]]:
    """For each distribution, the substitute with the worst verdict."""
    rank = {"disagree": 0, "inconclusive": 1, None: 2, "agree": 3}
    worst: dict[str, Mapping[str, Any]] = {}
    for row in sorted(design.table("laws"), key=lambda row: rank[row["verdict"]]):
        worst.setdefault(row["law"], row)
    return list(worst.values())


def _on_distribution(design: StudiedDesign, row: Mapping[str, Any]) -> str:
    about = f"The distribution of {row['law']}{design.mention(', for')}"
    start = f"{about}: if it is {row['swapped_for']}, of the same mean,"
    if row["problem"]:
        return f"{start} there is no answer: {row['problem']}."
    return f"{start} {row['measure']} moves by {change_text(row['gap'], row['gap_error'])}."


def insensitive_to(study: StressFindings, design: StudiedDesign) -> Iterator[str]:
    """Sentences on the assumptions and distributions that the answer does not depend on."""
    for row in design.table("assumptions"):
        assumption = assumption_of(study, row["assumption"])
        if row["finding"] == "does not matter":
            breach = assumption.breach.format(level_of(assumption, row["holds_at"]))
            yield f"{assumption.name.capitalize()}: the model holds even when {breach}."
        elif row["finding"] == "does not apply":
            yield f"{assumption.name.capitalize()}: this plays no part here."
    if names := [row["law"] for row in _worst_substitutes(design) if row["verdict"] == "agree"]:
        yield f"Of these distributions the mean is all that counts: {listed(names, 12)}."
