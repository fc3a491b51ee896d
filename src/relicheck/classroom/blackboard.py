"""The lessons' shared style. All below this sentence is pasted into each copy of a lesson."""

import base64
import io

import marimo as mo
from matplotlib.figure import Figure

import relicheck

# The type grows with the window, so that the bench fills one screen of any projector.
LARGE_TYPE = """
html { font-size: clamp(14px, min(1.45vw, 2.6vh), 40px) !important; }
.output > .bench { width: min(94vw, 66rem); max-width: none; }
.output > .bench { margin: 1rem calc((100% - min(94vw, 66rem)) / 2); }
.fixed:has([data-outline-list]), [data-testid="notebook-actions-dropdown"] { display: none; }
"""
LOOKS = """
.markdown.prose { font-size: 1.2rem; }
.markdown.prose table { font-size: 1.1rem; }
.output > .markdown.prose, .exercise { display: block; max-width: 50rem; margin: 0 auto; }
.exercise details { margin: 0.3rem 0 1rem; padding: 0.3rem 1rem; border-left: 4px solid #0072b2; }
.exercise summary { font-size: 1.2rem; font-weight: bold; color: #0072b2; cursor: pointer; }
.bench { display: grid; grid-template-columns: 16rem minmax(0, 1fr); gap: 2rem; }
.knobs { display: flex; flex-direction: column; gap: 1.2rem; }
.knobs { --text-xs: 1.4rem; --text-sm: 1rem; --muted-foreground: var(--foreground); }
.scores { display: flex; justify-content: space-between; gap: 1.5rem; line-height: 1.25; }
.scores b { display: block; font-size: 2.3rem; white-space: nowrap; }
.scores > div { flex: 1; padding: 0.4rem 0; }
.scores > .verdict { padding: 0.4rem 0.9rem; border-radius: 0.4rem; color: white; flex: 1.15; }
.agree { background: #007f5f; }
.disagree { background: #b5470a; }
.inconclusive { background: #5f6b76; }
.remark { font-size: 1.15rem; margin: 0.4rem 0; }
.bench img { width: 100%; height: 26.5rem; object-fit: contain; object-position: left top; }
@media (max-width: 800px) {
  .bench { grid-template-columns: minmax(0, 1fr); }
  .bench img { height: auto; }
  .scores { flex-wrap: wrap; }
}
"""
MEANINGS = {
    "agree": "the formula is within {}",
    "disagree": "the formula is over {} off",
    "inconclusive": "too few runs to tell at {}",
}


def styles() -> mo.Html:
    """In the editor, large type would enlarge the menus and the code too."""
    return mo.Html(f"<style>{LARGE_TYPE * (mo.app_meta().mode == 'run')}{LOOKS}</style>")


def slider(label: str, low: float, high: float, step: float, value: float) -> mo.ui.slider:
    """It computes only when it is let go, not all along the way."""
    return mo.ui.slider(
        low, high, step, value, label=label, show_value=True, debounce=True, full_width=True
    )


def bench(
    knobs: list[mo.Html], view: mo.ui.radio, scores: str, remark: str, figure: Figure
) -> mo.Html:
    """The controls beside all that they move.

    Give each control a variable of its own. A `mo.ui.dictionary` loses one of two changes that are
    made while the simulation is running.
    """
    image = io.BytesIO()
    figure.savefig(image, format="png", dpi=1600 / figure.get_figwidth())
    address = f"data:image/png;base64,{base64.b64encode(image.getvalue()).decode()}"
    controls = "".join(f"<div>{knob}</div>" for knob in (*knobs, view))
    return mo.Html(
        f'<div class="bench"><div class="knobs">{controls}</div><div>{scores}'
        f'<p class="remark">{remark}</p><img src="{address}" alt="{view.value}"></div></div>'
    )


def scoreboard(result: relicheck.Result, what: str, form: str) -> str:
    """The formula, the simulation and the verdict on one measure, with numbers in this format."""
    (measure,) = result.measures.values()
    (found,) = measure.estimates.values()
    formula = measure.analytic if measure.claim is None else measure.claim
    spread = "too few events for an interval"
    if found.low is not None:
        spread = f"{found.low:{form}} to {found.high:{form}}"
    meaning = MEANINGS[str(result.verdict)].format(f"{100 * result.settings['tolerance']:g}%")
    return (
        f'<div class="scores"><div class="formula">Formula<b>{formula:{form}}</b>{what}</div>'
        f'<div class="simulation">Simulation<b>{found.estimate:{form}}</b>{spread}</div>'
        f'<div class="verdict {result.verdict}">Verdict<b>{result.verdict}</b>{meaning}</div></div>'
    )


def exercise(question: str, answer: str) -> mo.Html:
    """Both are Markdown, and the answer unfolds."""
    folded = f"<details><summary>Answer</summary>{mo.md(answer).text}</details>"
    return mo.Html(f'<div class="exercise">{mo.md(question).text}{folded}</div>')


def calculated(result: relicheck.Result) -> float:
    """The solver's value of a result's one measure."""
    (measure,) = result.measures.values()
    assert measure.analytic is not None
    return measure.analytic


def simulated(result: relicheck.Result) -> float:
    """The simulation's estimate of a result's one measure."""
    (measure,) = result.measures.values()
    (found,) = measure.estimates.values()
    assert found.estimate is not None
    return found.estimate
