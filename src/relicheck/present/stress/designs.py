"""Which design, policy or plan each part of a stress study is about."""

from collections.abc import Mapping
from typing import Any, NamedTuple

from relicheck.analytic.solution import Table
from relicheck.compare.stress import StressFindings
from relicheck.compare.stress.decisions import in_words
from relicheck.compare.stress.study import INSTALLED, RECOMMENDED, Design, table_name

MAX_DECISION_LENGTH = 400


class Subject(NamedTuple):
    """One decision under stress, with what was found of it."""

    design: Design
    # "the installed plan", or nothing in a model that has no decision.
    name: str
    measures: Mapping[str, Mapping[str, float]]
    tables: Mapping[str, Table]

    def table(self, name: str) -> Table:
        return self.tables.get(table_name(name, self.design), ())

    def after(self, words: str) -> str:
        """Its name after these words, as in `after(" of")`; nothing where it has no name."""
        return f"{words} {self.name}" if self.name else ""


def installed(study: StressFindings) -> Subject:
    noun = study.scenario._DECISION_NOUN
    name = f"the installed {noun}" if study.scenario._CHOICES else ""
    return Subject(INSTALLED, name, study.measures, study.tables)


def subjects(study: StressFindings) -> list[Subject]:
    """The installed decision, and the recommended one if that is another and was studied."""
    if RECOMMENDED not in study.designs or study.installed_is_recommended:
        return [installed(study)]
    name = f"the recommended {study.scenario._DECISION_NOUN}"
    measures = study.designs[RECOMMENDED]["measures"]
    return [installed(study), Subject(RECOMMENDED, name, measures, study.tables)]


def choices_in_words(study: StressFindings, decision: Mapping[str, Any]) -> str:
    return shortened(in_words({key: decision.get(key) for key in study.scenario._CHOICES}))


def shortened(words: str) -> str:
    cut = " ... (--json has the rest)" if len(words) > MAX_DECISION_LENGTH else ""
    return words[:MAX_DECISION_LENGTH] + cut
