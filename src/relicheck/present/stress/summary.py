"""A stress study as text: the ranked findings first, then the tables behind them."""

from collections.abc import Iterator

from relicheck.compare.stress import StressFindings
from relicheck.compare.stress.study import INSTALLED, RECOMMENDED
from relicheck.present.blocks import Block, Heading, Paragraph
from relicheck.present.formatting import listed, percent, with_error
from relicheck.present.known_issues import known_issue
from relicheck.present.stress.designs import (
    StudiedDesign,
    choices_text,
    installed,
    studied_designs,
)
from relicheck.present.stress.findings import findings_on, insensitive_to
from relicheck.present.stress.regret import regret_blocks
from relicheck.present.stress.tables import inputs_grids, sweep_blocks, uncertain_blocks
from relicheck.present.stress.uncertain_decision import uncertain_decision_blocks
from relicheck.scenarios.models import definition_of, is_decided

MAX_FINDINGS = 10  # for each decision; the JSON has the smaller ones


def describe(study: StressFindings) -> Iterator[Block]:
    tables, own = study.tables, installed(study)
    yield Heading(study.scenario.title or f"Untitled {study.scenario.model} scenario")
    values = "; ".join(_values(design) for design in studied_designs(study) if design.measures)
    tolerance = percent(study.settings["tolerance"], 6)
    yield Paragraph(f"As modelled, {values}. The tolerance is {tolerance}.")
    yield from map(Paragraph, _decisions(study))
    for design in studied_designs(study):
        yield from _findings_section(study, design)
    yield from regret_blocks(study)
    if "inputs" in tables:
        yield from inputs_grids(own)
    if "sweep" in tables:
        yield from sweep_blocks(list(study.settings["vary"]), own)
    yield from uncertain_blocks(own, study.settings["confidence"])
    yield from uncertain_decision_blocks(study)
    yield from (Paragraph(note, "note") for note in study.notes)
    yield from known_issue(study.saved, "stress")


def _values(design: StudiedDesign) -> str:
    values = [
        f"{name} is {with_error(one['analytic'], one['analytic_error'])}"
        for name, one in design.measures.items()
    ]
    return listed(values) + design.mention(" for")


def _decisions(study: StressFindings) -> Iterator[str]:
    """The two decisions that the findings are about, where there is a recommendation."""
    if RECOMMENDED not in study.designs:
        return
    noun = definition_of(study.scenario).decision_noun
    own, best = (
        choices_text(study, study.designs[design]["choices"]) for design in (INSTALLED, RECOMMENDED)
    )
    if study.installed_is_recommended:
        yield f"The installed {noun} is also the recommended one: {own}."
        return
    chosen = "" if is_decided(study.scenario) else ", with the solver's choice where it is open"
    yield f"Installed {noun}{chosen}: {own}."
    yield f"Recommended {noun}: {best}."


def _findings_section(study: StressFindings, design: StudiedDesign) -> Iterator[Block]:
    if findings := findings_on(study, design):
        yield Heading(f"Where the model{design.mention(' of')} stops being right, the worst first")
        for rank, sentence in enumerate(findings[:MAX_FINDINGS], start=1):
            yield Paragraph(f"{rank}. {sentence}")
        if rest := findings[MAX_FINDINGS:]:
            yield Paragraph(f"And {len(rest)} smaller findings, which --json has.", "note")
    if sentences := list(insensitive_to(study, design)):
        yield Heading(f"What turns out not to matter{design.mention(' for')}")
        yield from map(Paragraph, sentences)
