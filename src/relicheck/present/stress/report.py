"""The report's chapter on a stress study."""

from relicheck.compare.stress import StressFindings
from relicheck.compare.stress.uncertain import DRAWS
from relicheck.present.blocks import Paragraph
from relicheck.present.formatting import plural
from relicheck.present.plots.panel import Plots
from relicheck.present.report.page import DEPENDS_ON_INPUTS, Chapter, python_call, version_of
from relicheck.present.stress import summary
from relicheck.present.stress.designs import studied_designs
from relicheck.present.stress.findings import findings_on, ranked_findings

_LIMITS = (
    "Assumptions are broken one at a time, and inputs of the tornado are moved one at a time. "
    "Together they may matter more.",
    "The levels tried are illustrative. They do not say how far the real system departs from the "
    "model.",
)


def chapter(study: StressFindings, plots: Plots) -> Chapter:
    _, opening, *results = summary.describe(study)
    assert isinstance(opening, Paragraph)
    findings, tables = ranked_findings(study), study.tables
    if findings:
        headline = f"{plural(len(findings), 'weak point')} in the model"
    elif "assumptions" in tables or "laws" in tables:
        headline = "The model holds under all that was tried"
    else:
        headline = "How the answer depends on its inputs"
    worst = [text for design in studied_designs(study) for text in findings_on(study, design)[:1]]
    limits = _LIMITS if tables.keys() & {"assumptions", "inputs"} else ()
    options = {key: value for key, value in study.settings.items() if value not in ([], {})}
    return Chapter(
        "Stress report",
        "",
        headline,
        [opening.text, *(f"The worst is {one[0].lower()}{one[1:]}" for one in worst)],
        results,
        plots,
        limits=(*limits, DEPENDS_ON_INPUTS),
        seed=study.settings["seed"],
        call=python_call("stress", '"scenario.json"', options, engine="compiled", draws=DRAWS),
        version=version_of(study.saved),
    ).with_scenario(study.scenario)
