"""A stress study in words: ranked findings first, then the tables behind them."""

from collections.abc import Iterator
from dataclasses import dataclass
from typing import TYPE_CHECKING, Any

from relicheck.compare.stress import StressFindings
from relicheck.present.blocks import Block, Heading, Paragraph, listed, percent
from relicheck.present.rounding import with_error
from relicheck.present.shown import Shown
from relicheck.present.stress.findings import harmless, ranked_findings
from relicheck.present.stress.regret import regret_blocks
from relicheck.present.stress.tables import inputs_grids, sweep_blocks, uncertain_blocks

if TYPE_CHECKING:
    from relicheck.present.plots.panel import Plot
    from relicheck.present.report import Chapter

MOST_FINDINGS = 10


@dataclass(frozen=True, repr=False)
class StressResult(StressFindings, Shown):
    """What a stress study found: tidy `tables`, which `to_frame(name)` gives to pandas."""

    def to_dict(self) -> dict[str, Any]:
        return super().to_dict() | {"findings": ranked_findings(self)}

    def _blocks(self) -> list[Block]:
        return list(_tell(self))

    def _plots(self) -> "dict[str, Plot]":
        from relicheck.present.plots import stress

        return stress.offer(self)

    def _chapters(self) -> "list[Chapter]":
        from relicheck.present.report import chapters

        return [chapters.of_stress(self)]


def _tell(study: StressFindings) -> Iterator[Block]:
    scenario, tables = study.scenario, study.tables
    yield Heading(scenario.title or f"Untitled {scenario.model} scenario")
    values = [f"{name} is {with_error(*one.values())}" for name, one in study.measures.items()]
    tolerance = percent(study.settings["tolerance"], 6)
    yield Paragraph(f"As modelled, {listed(values)}. The tolerance is {tolerance}.")
    if findings := ranked_findings(study):
        yield Heading("Where the model stops being right, the worst first")
        for rank, sentence in enumerate(findings[:MOST_FINDINGS], start=1):
            yield Paragraph(f"{rank}. {sentence}")
        if rest := findings[MOST_FINDINGS:]:
            yield Paragraph(f"And {len(rest)} smaller findings, which --json has.", "note")
    if sentences := list(harmless(study)):
        yield Heading("What turns out not to matter")
        yield from map(Paragraph, sentences)
    if "regret" in tables:
        yield from regret_blocks(study, tables["regret"])
    if "inputs" in tables:
        yield from inputs_grids(tables["inputs"])
    if "sweep" in tables:
        yield from sweep_blocks(list(study.settings["vary"]), tables["sweep"])
    yield from uncertain_blocks(tables, study.settings["confidence"])
    yield from (Paragraph(note, "note") for note in study.notes)
