"""Which design, policy or plan each part of a stress study is about."""

from collections.abc import Mapping
from typing import Any, NamedTuple

from relicheck.analytic.contract import Table
from relicheck.compare.stress import StressFindings
from relicheck.compare.stress.decisions import choices_in_words
from relicheck.compare.stress.study import INSTALLED, RECOMMENDED, Design, table_name
from relicheck.scenarios.models import choices_in, definition_of

MAX_DECISION_LENGTH = 400  # in characters: four lines of a terminal


class StudiedDesign(NamedTuple):
    """The installed or the recommended decision, with what the study found of it.

    Its `name` is such as "the installed plan", or empty in a model that has no decision.
    """

    role: Design
    name: str
    measures: Mapping[str, Mapping[str, float]]
    tables: Mapping[str, Table]

    def table(self, name: str) -> Table:
        return self.tables.get(table_name(name, self.role), ())

    def mention(self, words: str) -> str:
        """Its name after these words, as in `mention(" of")`; nothing where it has no name."""
        return f"{words} {self.name}" if self.name else ""


def installed(study: StressFindings) -> StudiedDesign:
    noun = definition_of(study.scenario).decision_noun
    name = f"the installed {noun}" if choices_in(study.scenario) else ""
    return StudiedDesign(INSTALLED, name, study.measures, study.tables)


def studied_designs(study: StressFindings) -> list[StudiedDesign]:
    """The installed decision, and the recommended one if that is another and was studied."""
    if RECOMMENDED not in study.designs or study.installed_is_recommended:
        return [installed(study)]
    name = f"the recommended {definition_of(study.scenario).decision_noun}"
    measures = study.designs[RECOMMENDED]["measures"]
    return [installed(study), StudiedDesign(RECOMMENDED, name, measures, study.tables)]


def choices_text(study: StressFindings, decision: Mapping[str, Any]) -> str:
    return truncated(choices_in_words(study.scenario, decision))


def truncated(words: str) -> str:
    cut = " ... (--json has the rest)" if len(words) > MAX_DECISION_LENGTH else ""
    return words[:MAX_DECISION_LENGTH] + cut
