"""A stress study in words: ranked findings first, then the tables behind them."""

from collections.abc import Iterator, Mapping
from dataclasses import dataclass, field
from typing import TYPE_CHECKING, Any

from relicheck.compare.stress import StressFindings
from relicheck.compare.stress.study import INSTALLED, RECOMMENDED
from relicheck.present.blocks import Block, Heading, Paragraph, listed, percent
from relicheck.present.releases import since_mended
from relicheck.present.rounding import with_error
from relicheck.present.shown import Shown
from relicheck.present.stress.designs import Subject, choices_in_words, installed, subjects
from relicheck.present.stress.findings import findings_on, harmless, ranked_findings
from relicheck.present.stress.regret import regret_blocks
from relicheck.present.stress.tables import inputs_grids, sweep_blocks, uncertain_blocks
from relicheck.result_format import strict_json
from relicheck.scenarios.models import definition_of, is_decided

if TYPE_CHECKING:
    from relicheck.present.plots.panel import Plot
    from relicheck.present.report import Chapter

MOST_FINDINGS = 10


@dataclass(frozen=True, repr=False)
class StressResult(StressFindings, Shown):
    """What a stress study found: tidy `tables`, which `to_frame(name)` gives to pandas."""

    saved: Mapping[str, Any] | None = field(default=None, kw_only=True, compare=False)

    def to_dict(self) -> dict[str, Any]:
        if self.saved:
            return dict(strict_json(self.saved))
        data = {key: value for key, value in super().to_dict().items() if key != "saved"}
        return data | {"findings": ranked_findings(self)}

    def _blocks(self) -> list[Block]:
        return [*_tell(self), *since_mended(self.saved, "stress")]

    def _plots(self) -> "dict[str, Plot]":
        from relicheck.present.plots import stress

        return stress.offer(self)

    def _chapters(self) -> "list[Chapter]":
        from relicheck.present.report import chapters

        return [chapters.of_stress(self)]


def _tell(study: StressFindings) -> Iterator[Block]:
    scenario, tables, own = study.scenario, study.tables, installed(study)
    yield Heading(scenario.title or f"Untitled {scenario.model} scenario")
    values = "; ".join(_values(subject) for subject in subjects(study) if subject.measures)
    tolerance = percent(study.settings["tolerance"], 6)
    yield Paragraph(f"As modelled, {values}. The tolerance is {tolerance}.")
    yield from map(Paragraph, _decisions(study))
    for subject in subjects(study):
        yield from _audit(study, subject)
    yield from regret_blocks(study)
    if "inputs" in tables:
        yield from inputs_grids(own)
    if "sweep" in tables:
        yield from sweep_blocks(list(study.settings["vary"]), own)
    yield from uncertain_blocks(own, study.settings["confidence"])
    yield from (Paragraph(note, "note") for note in study.notes)


def _values(subject: Subject) -> str:
    values = [
        f"{name} is {with_error(one['analytic'], one['analytic_error'])}"
        for name, one in subject.measures.items()
    ]
    return listed(values) + subject.after(" for")


def _decisions(study: StressFindings) -> Iterator[str]:
    """The two decisions that the findings are about, where there is a recommendation."""
    if RECOMMENDED not in study.designs:
        return
    noun = definition_of(study.scenario).decision_noun
    own, best = (
        choices_in_words(study, study.designs[design]["choices"])
        for design in (INSTALLED, RECOMMENDED)
    )
    if study.installed_is_recommended:
        yield f"The installed {noun} is also the recommended one: {own}."
        return
    chosen = "" if is_decided(study.scenario) else ", with the solver's choice where it is open"
    yield f"Installed {noun}{chosen}: {own}."
    yield f"Recommended {noun}: {best}."


def _audit(study: StressFindings, subject: Subject) -> Iterator[Block]:
    if findings := findings_on(study, subject):
        yield Heading(f"Where the model{subject.after(' of')} stops being right, the worst first")
        for rank, sentence in enumerate(findings[:MOST_FINDINGS], start=1):
            yield Paragraph(f"{rank}. {sentence}")
        if rest := findings[MOST_FINDINGS:]:
            yield Paragraph(f"And {len(rest)} smaller findings, which --json has.", "note")
    if sentences := list(harmless(study, subject)):
        yield Heading(f"What turns out not to matter{subject.after(' for')}")
        yield from map(Paragraph, sentences)
