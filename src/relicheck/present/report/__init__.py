"""Results as HTML: a page to sign off, and the tables that a notebook shows.

The page is one file with no scripts, and its security policy lets it load nothing. It has no
timestamp, so the same run gives the same bytes.
"""

import base64
import functools
import json
import re
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, field
from typing import TYPE_CHECKING, Any, NamedTuple

import jinja2
from markupsafe import Markup

from relicheck._version import __version__
from relicheck.compare.verdict import Verdict
from relicheck.present.blocks import Block, Grid, Heading
from relicheck.present.terminal import printable

if TYPE_CHECKING:
    from relicheck.present.plots.panel import Plot


@dataclass(frozen=True)
class Chapter:
    """All that a report says of one result. It holds plain text, never markup."""

    # What kind of study this is, and of what.
    study: str
    title: str
    # The outcome in a word or two, and then in sentences.
    headline: str
    lead: Sequence[str]
    verdict: Verdict | None = None
    results: Sequence[Block] = ()
    plots: "Mapping[str, Plot]" = field(default_factory=dict)
    assumptions: Sequence[str] = ()
    # How the simulated world was made to differ from the model.
    reality: Grid | None = None
    # What the outcome does not show.
    limits: Sequence[str] = ()
    inputs: Sequence[Block] = ()
    scenario: Mapping[str, Any] | None = None
    seed: int | None = None
    call: str = ""
    # The release that made the result.
    version: str = __version__


class Picture(NamedTuple):
    svg: Markup
    description: str


def page(
    chapters: Sequence[Chapter], command: str | None, remarks: Sequence[str], is_reopened: bool
) -> str:
    """`command` is the command line that gave the result, if one did.

    `remarks` say how its files were read.
    """
    pictures = [_pictures(chapter, place) for place, chapter in enumerate(chapters)]
    template = _templates().get_template("page.html.jinja")
    return template.render(
        chapters=chapters, pictures=pictures, command=command, remarks=remarks, reopened=is_reopened
    )


def fragment(blocks: Iterable[Block]) -> str:
    return _templates().get_template("notebook.html.jinja").render(blocks=blocks)


def _pictures(chapter: Chapter, place: int) -> list[Picture]:
    from relicheck.present.plots import excusing
    from relicheck.present.plots.sheet import compose

    pictures = []
    for kind, plot in chapter.plots.items():
        sheet = compose([excusing(kind, plot)])
        sheet.salt = f"{place} {kind}"
        svg = sheet.render("svg").decode()
        # Matplotlib has escaped every text, so these patterns can match only its own markup.
        svg = re.sub(r"<metadata>.*?</metadata>", "", svg[svg.index("<svg") :], flags=re.DOTALL)
        pictures.append(Picture(Markup(re.sub('<g id="[^"]*"', "<g", svg)), sheet.description))
    return pictures


@functools.cache
def _templates() -> jinja2.Environment:
    environment = jinja2.Environment(
        loader=jinja2.PackageLoader(__name__, "."),
        autoescape=True,
        undefined=jinja2.StrictUndefined,
        trim_blocks=True,
        lstrip_blocks=True,
        keep_trailing_newline=True,
        finalize=lambda value: printable(value) if type(value) is str else value,
    )
    environment.tests["heading"] = lambda block: isinstance(block, Heading)
    environment.tests["grid"] = lambda block: isinstance(block, Grid)
    environment.filters["as_link"] = _as_link
    return environment


def _as_link(data: Mapping[str, Any]) -> str:
    encoded = base64.b64encode(json.dumps(data, indent=1).encode()).decode()
    return f"data:application/json;base64,{encoded}"
