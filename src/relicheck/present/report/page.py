"""The HTML report: a chapter for each result, on one page to read, print and sign off.

The page is one file with no scripts, and its security policy lets it load nothing. It has no
timestamp, so the same run gives the same bytes.
"""

import json
import re
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from typing import Any, NamedTuple

from markupsafe import Markup

from relicheck._version import __version__
from relicheck.compare.settings import Settings
from relicheck.compare.verdict import Verdict
from relicheck.present.blocks import Block, Grid
from relicheck.present.models import presenter_for
from relicheck.present.plots.figure import compose, with_fallback
from relicheck.present.plots.panel import Plots
from relicheck.present.report import inputs, render
from relicheck.scenarios.base import Scenario

# The limit of every result that has no verdict.
DEPENDS_ON_INPUTS = (
    "The figures hold only as far as the assumptions and inputs are true of the real system."
)


@dataclass(frozen=True)
class Chapter:
    """All that a report says of one result. It holds plain text, never markup.

    Attributes
    ----------
    study, title
        What kind of study this is, and of what.
    headline, lead
        The outcome in a word or two, and then in sentences.
    reality
        How the simulated system was made to depart from the `assumptions`.
    limits
        What the outcome does not show.
    scenario, seed, call, version
        What it takes to get the result again: `call` is in Python, and `version` is the release.
    """

    study: str
    title: str
    headline: str
    lead: Sequence[str]
    results: Sequence[Block]
    plots: Plots
    verdict: Verdict | None = None
    assumptions: Sequence[str] = ()
    reality: Grid | None = None
    limits: Sequence[str] = ()
    inputs: Sequence[Block] = ()
    scenario: Mapping[str, Any] | None = None
    seed: int | None = None
    call: str = ""
    version: str = __version__

    def with_scenario(self, scenario: Scenario) -> "Chapter":
        """The chapter with the scenario's title, assumptions and inputs."""
        return replace(
            self,
            title=scenario.title or f"An untitled {scenario.model} scenario",
            assumptions=presenter_for(scenario).assumptions,
            reality=inputs.reality(scenario),
            inputs=list(inputs.grids(scenario)),
            scenario=scenario.to_dict(),
        )


class Picture(NamedTuple):
    svg: Markup
    description: str


def as_html(
    chapters: Sequence[Chapter], command: str | None, remarks: Sequence[str], reopened: bool
) -> str:
    """The page. `command` is the command line, if any, and `remarks` say how files were read."""
    pictures = [_pictures(chapter, place) for place, chapter in enumerate(chapters)]
    provenance = {"command": command, "remarks": remarks, "reopened": reopened}
    return render("page", chapters=chapters, pictures=pictures, **provenance)


def _pictures(chapter: Chapter, place: int) -> list[Picture]:
    pictures = []
    for kind, plot in chapter.plots.items():
        figure = compose([with_fallback(kind, plot)])
        figure.salt = f"{place} {kind}"
        svg = figure.render("svg").decode()
        # Matplotlib has escaped every text, so these patterns can match only its own markup.
        svg = re.sub(r"<metadata>.*?</metadata>", "", svg[svg.index("<svg") :], flags=re.DOTALL)
        pictures.append(Picture(Markup(re.sub('<g id="[^"]*"', "<g", svg)), figure.description))
    return pictures


def version_of(saved: Mapping[str, Any] | None) -> str:
    """The release that made a result: this one, unless the result was reopened."""
    return str(saved["version"]) if saved else __version__


def python_call(function: str, first: str, options: Mapping[str, Any], **defaults: object) -> str:
    """The call that gives a result again, without the options that have their default."""
    default = Settings().to_dict() | defaults
    given = (f", {key}={literal(v)}" for key, v in options.items() if v != default.get(key))
    return f"relicheck.{function}({first}{''.join(given)})"


def literal(value: object) -> str:
    """Python's own spelling, but in the double quotes that the docs use."""
    if isinstance(value, Mapping):
        return "{" + ", ".join(f"{literal(k)}: {literal(v)}" for k, v in value.items()) + "}"
    if isinstance(value, list | tuple):
        return f"[{', '.join(map(literal, value))}]"
    return json.dumps(value, ensure_ascii=False) if isinstance(value, str) else repr(value)
