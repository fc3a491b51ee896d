"""The report's chapter on measures and their verdict, and its overview of several scenarios."""

from collections.abc import Mapping
from dataclasses import replace

from relicheck.compare.findings import Findings, main_estimate
from relicheck.compare.verdict import Verdict
from relicheck.present.blocks import Paragraph
from relicheck.present.formatting import interval, listed, with_error
from relicheck.present.measures import summary
from relicheck.present.plots.panel import Plots
from relicheck.present.report import page
from relicheck.present.report.page import DEPENDS_ON_INPUTS, Chapter, python_call

_SHARED_INPUTS = (
    "A mistake in the inputs reaches the solver and the simulation alike, and so passes."
)
_NOT_VALIDATION = (
    "Agreement shows that two implementations of the same assumptions match. It does not show that "
    "the assumptions are true of the real system."
)
_LIMITS = {
    "agree": (_NOT_VALIDATION, "An error smaller than the tolerance passes."),
    "disagree": (
        "A disagreement does not say which side is wrong. Where the simulation departs from the "
        "assumptions, or the method is the published approximation, each may be right about "
        "something else.",
    ),
    "inconclusive": (
        "Inconclusive is not a weak pass: it guarantees nothing of the measures left open.",
        _NOT_VALIDATION,
    ),
    None: (DEPENDS_ON_INPUTS,),
}
_NO_REPLAY = (
    "The replay was left out, so the SimPy model, which defines the system, was checked no more "
    "closely than its own intervals show."
)
_IID_RUNS = ("The runs are independent of each other, and their number was not chosen by eye.",)


def chapter(findings: Findings, plots: Plots) -> Chapter:
    """The outcome, the results, the model's assumptions, and what the outcome does not show."""
    if findings.verdict:
        headline, _, sentence = summary.closing_sentence(findings).partition(". ")
        lead = [sentence]
    else:
        headline, lead = _outcome_without_verdict(findings)
    if findings.converged is False:
        lead.append("The solver did not reach its accuracy: see the notes under the results.")
    # The terminal keeps a verification to one table, but what is signed must show the policy too.
    model_details = list(summary.model_details(replace(findings, optimized=True)))
    results = [summary.measures_grid(findings), *summary.qualifications(findings)]
    results += [
        *(Paragraph(note, "note") for note in findings.notes),
        *summary.known_issues(findings),
    ]
    limits = [*_LIMITS[findings.verdict]]
    if findings.verdict == "agree" and "claims" not in findings.settings:
        limits.append(_SHARED_INPUTS)
    if findings.verdict and findings.settings.get("replay") is False:
        limits.append(_NO_REPLAY)
    kind = "Verification report" if findings.verdict else "Results"
    general = Chapter(
        "Optimization report" if findings.optimized else kind,
        "Your own model",
        headline,
        lead,
        model_details + results if findings.optimized else results + model_details,
        plots,
        findings.verdict,
        _IID_RUNS,
        limits=tuple(limits),
        seed=findings.settings.get("seed"),
        call=_call_for(findings),
        version=page.version_of(findings.saved),
    )
    return general.with_scenario(findings.scenario) if findings.scenario else general


def batch_chapters(
    outcomes: summary.Outcomes, verdict: Verdict, plots: Plots, chapters: Mapping[str, Chapter]
) -> list[Chapter]:
    """An overview, and then the given chapter of each scenario that could be read."""
    own = [replace(one, study=name) for name, one in chapters.items()]
    verdicts = [one.verdict for one in own]
    counts = [f"{verdicts.count(kind)} {kind}" for kind in _LIMITS if kind in verdicts]
    if errors := [Paragraph(str(one)) for one in outcomes.values() if isinstance(one, Exception)]:
        counts.append(f"{len(errors)} with bad input")
    overview = Chapter(
        "Verification report",
        f"{len(outcomes)} scenarios",
        verdict.capitalize(),
        [f"Verdicts: {listed(counts)}. One disagreement decides, and agreement takes them all."],
        [summary.verdicts_grid(outcomes), *errors],
        plots,
        verdict,
        version=own[0].version,
    )
    return [overview, *own]


def _outcome_without_verdict(findings: Findings) -> tuple[str, list[str]]:
    name, first = next(iter(findings.measures.items()))
    unit = summary.unit_of(findings, name)
    if first.analytic is None:
        found = interval(main_estimate(first) if first.estimates else None)
        sentence = f"By simulation alone, {name} is: {found} {unit}".strip()
        return "Simulated, not verified", [f"{sentence}. No formula has been compared with it."]
    value = f"{with_error(first.analytic, first.analytic_error)} {unit}".strip()
    done = "Optimized" if findings.optimized else "Solved"
    how = "With the best decision found" if findings.optimized else "By mathematics alone"
    return f"{done}, not verified", [f"{how}, {name} is {value}. No simulation has checked it."]


def _call_for(findings: Findings) -> str:
    options = dict(findings.settings)
    if findings.scenario is None:
        claims = page.literal(options.pop("claims"))
        if findings.events is None:
            return python_call("verify_samples", f"{claims}, samples", options)
        return python_call("verify_model", f"{claims}, simulator", options)
    if findings.optimized:
        function = "optimize"
        if findings.verdict:
            options["verify"] = True
    elif findings.verdict:
        function = "verify"
    else:
        function = "solve" if findings.events is None else "estimate"
    return python_call(function, '"scenario.json"', options)
