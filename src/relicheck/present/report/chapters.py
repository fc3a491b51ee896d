"""What a report says of each kind of result."""

import json
from collections.abc import Mapping
from dataclasses import replace
from pathlib import Path
from typing import TYPE_CHECKING, Any

from relicheck._version import __version__
from relicheck.compare.findings import Findings
from relicheck.compare.settings import Settings
from relicheck.compare.stress.uncertain import DRAWS
from relicheck.present import stress, summary
from relicheck.present.blocks import Paragraph, listed, number, plural
from relicheck.present.models import presenter_for
from relicheck.present.report import Chapter, inputs
from relicheck.present.result import Result
from relicheck.present.rounding import interval, with_error
from relicheck.present.stress.findings import ranked_findings
from relicheck.scenarios.base import Scenario

if TYPE_CHECKING:
    from relicheck.present.batch import BatchResult
    from relicheck.present.fit import Fit

_SAME_SCENARIO = (
    "A mistake in the inputs reaches the solver and the simulation alike, and so passes."
)
_NOT_YOUR_PLANT = (
    "Agreement shows that two implementations of the same assumptions match. It does not show that "
    "the assumptions are true of the real system."
)
_LIMITS = {
    "agree": (_NOT_YOUR_PLANT, "An error smaller than the tolerance passes."),
    "disagree": (
        "A disagreement does not say which side is wrong. Where the simulation departs from the "
        "assumptions, or the method is the published approximation, each may be right about "
        "something else.",
    ),
    "inconclusive": (
        "Inconclusive is not a weak pass: it guarantees nothing of the measures left open.",
        _NOT_YOUR_PLANT,
    ),
    None: (
        "The figures hold only as far as the assumptions and inputs are true of the real system.",
    ),
}
_OWN_MODEL = ("The runs are independent of each other, and their number was not chosen by eye.",)
_OF_RECORDS = (
    "The lives are independent, and those fitted together follow one law.",
    "When a unit was withdrawn or inspected has nothing to do with how soon it would fail.",
    "Each age counts from new, and no failed unit is missing from the records.",
)
_LIMITS_OF_FIT = (
    "The best of these laws need not be a good one: see whether the points follow its line.",
    "Beyond the oldest age in the records, the law is an extrapolation.",
)
_LIMITS_OF_STRESS = (
    "Assumptions are broken one at a time, and inputs of the tornado are moved one at a time. "
    "Together they may matter more.",
    "The levels tried are illustrative. They do not say how far the real system departs from the "
    "model.",
)


def of_result(result: Result) -> Chapter:
    if result.verdict:
        headline, _, sentence = summary.closing_sentence(result).partition(". ")
        lead = [sentence]
    else:
        headline, lead = _unjudged(result)
    if result.converged is False:
        lead.append("The solver did not reach its accuracy: see the notes under the results.")
    # The terminal keeps a verification to one table, but what is signed must show the policy too.
    details = list(summary.details(replace(result, optimized=True)))
    measures = [summary.measures_grid(result), *summary.shortfalls(result.measures)]
    notes = [*(Paragraph(note, "note") for note in result.notes), *summary.cautions(result)]
    limits = [*_LIMITS[result.verdict]]
    if result.verdict == "agree" and "claims" not in result.settings:
        limits.append(_SAME_SCENARIO)
    chapter = Chapter(
        _kind_of(result),
        "Your own model",
        headline,
        lead,
        result.verdict,
        [*details, *measures, *notes] if result.optimized else [*measures, *notes, *details],
        result._plots(),
        _OWN_MODEL,
        limits=tuple(limits),
        seed=result.settings.get("seed"),
        call=_call_for(result),
        version=_version(result.saved),
    )
    return _about(chapter, result.scenario) if result.scenario else chapter


def of_several(several: "BatchResult") -> list[Chapter]:
    *_, table = several._blocks()
    verdicts = [result.verdict for result in several.results.values()]
    counts = [f"{verdicts.count(verdict)} {verdict}" for verdict in _LIMITS if verdict in verdicts]
    errors = [
        Paragraph(str(one)) for one in several.outcomes.values() if isinstance(one, Exception)
    ]
    if errors:
        counts.append(f"{len(errors)} with bad input")
    overview = Chapter(
        "Verification report",
        f"{len(several.outcomes)} scenarios",
        several.verdict.capitalize(),
        [f"Verdicts: {listed(counts)}. One disagreement decides, and agreement takes them all."],
        several.verdict,
        [table, *errors],
        several._plots(),
    )
    own = [replace(of_result(one), study=name) for name, one in several.results.items()]
    return [replace(overview, version=own[0].version), *own]


def of_stress(study: stress.StressResult) -> Chapter:
    _, opening, *results = study._blocks()
    assert isinstance(opening, Paragraph)
    findings, tables = ranked_findings(study), study.tables
    if findings:
        headline = f"{plural(len(findings), 'weak point')} in the model"
    elif "assumptions" in tables or "laws" in tables:
        headline = "The model holds under all that was tried"
    else:
        headline = "How the answer depends on its inputs"
    limits = _LIMITS_OF_STRESS if tables.keys() & {"assumptions", "inputs"} else ()
    options = {key: value for key, value in study.settings.items() if value not in ([], {})}
    chapter = Chapter(
        "Stress report",
        "",
        headline,
        [opening.text, *(f"The worst is {one[0].lower()}{one[1:]}" for one in findings[:1])],
        results=results,
        plots=study._plots(),
        limits=(*limits, *_LIMITS[None]),
        seed=study.settings["seed"],
        call=_call("stress", '"scenario.json"', options, engine="compiled", draws=DRAWS),
        version=_version(study.saved),
    )
    return _about(chapter, study.scenario)


def of_fit(fit: "Fit") -> Chapter:
    blocks, lives = fit._blocks(), fit.lives
    if fit.groups:
        lead = [f"In all, {lives.failures:,} of {lives.units:,} units failed."]
        fitted = sum(group.law is not None for group in fit.groups.values())
        headline = f"A law for {fitted} of {len(fit.groups)} groups"
    else:
        headline = (
            inputs.words(_rounded(fit.law.model_dump(exclude_none=True)))
            if fit.law
            else "No law can be fitted"
        )
        _, count, *rest = blocks
        told = [count, *map(Paragraph, fit.notes)]
        lead = [block.text for block in told if isinstance(block, Paragraph)]
        blocks = [block for block in rest if block not in told]
    return Chapter(
        "Fit report",
        Path(fit.records).name,
        headline.capitalize(),
        lead,
        results=blocks,
        plots=fit._plots(),
        assumptions=_OF_RECORDS,
        limits=_LIMITS_OF_FIT,
        inputs=[inputs.records(fit)] if fit._plots() else [],
        call=_call(
            "fit",
            "records" if fit.records == "records" else _literal(fit.records),
            fit.settings,
            confidence=0.95,
        ),
        version=_version(fit.saved),
    )


def _version(saved: Mapping[str, Any] | None) -> str:
    return str(saved["version"]) if saved else __version__


def _kind_of(result: Result) -> str:
    if result.optimized:
        return "Optimization report"
    return "Verification report" if result.verdict else "Results"


def _rounded(law: Mapping[str, Any]) -> dict[str, Any]:
    return {key: number(v, 4) if isinstance(v, float) else v for key, v in law.items()}


def _about(chapter: Chapter, scenario: Scenario) -> Chapter:
    return replace(
        chapter,
        title=scenario.title or f"An untitled {scenario.model} scenario",
        assumptions=presenter_for(scenario).assumptions,
        reality=inputs.reality(scenario),
        inputs=list(inputs.grids(scenario)),
        scenario=scenario.to_dict(),
    )


def _unjudged(result: Findings) -> tuple[str, list[str]]:
    name, first = next(iter(result.measures.items()))
    unit = summary.unit_of(result, name)
    if first.analytic is None:
        found = interval([*first.estimates.values()][-1] if first.estimates else None)
        sentence = f"By simulation alone, {name} is: {found} {unit}".strip()
        return "Simulated, not verified", [f"{sentence}. No formula has been compared with it."]
    value = f"{with_error(first.analytic, first.analytic_error)} {unit}".strip()
    how = "With the best decision found" if result.optimized else "By mathematics alone"
    return f"{'Optimized' if result.optimized else 'Solved'}, not verified", [
        f"{how}, {name} is {value}. No simulation has checked it."
    ]


def _call_for(result: Findings) -> str:
    options = dict(result.settings)
    if result.scenario is None:
        claims = _literal(options.pop("claims"))
        if result.events is None:
            return _call("verify_samples", f"{claims}, samples", options)
        return _call("verify_model", f"{claims}, simulator", options)
    if result.optimized:
        function = "optimize"
        if result.verdict:
            options["verify"] = True
    elif result.verdict:
        function = "verify"
    else:
        function = "solve" if result.events is None else "estimate"
    return _call(function, '"scenario.json"', options)


def _call(function: str, first: str, options: Mapping[str, Any], **defaults: object) -> str:
    usual = Settings().to_dict() | defaults
    given = (f", {key}={_literal(v)}" for key, v in options.items() if v != usual.get(key))
    return f"relicheck.{function}({first}{''.join(given)})"


def _literal(value: object) -> str:
    """Python's own spelling, but in the double quotes that the docs use."""
    if isinstance(value, Mapping):
        return "{" + ", ".join(f"{_literal(k)}: {_literal(v)}" for k, v in value.items()) + "}"
    if isinstance(value, list | tuple):
        return f"[{', '.join(map(_literal, value))}]"
    return json.dumps(value, ensure_ascii=False) if isinstance(value, str) else repr(value)
