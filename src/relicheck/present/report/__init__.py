"""Results as HTML, from Jinja templates: the report in `page`, and the tables of a notebook."""

import base64
import json
from collections.abc import Mapping
from typing import Any

import jinja2

from relicheck.present.blocks import Grid, Heading
from relicheck.present.terminal import printable


def _as_link(data: Mapping[str, Any]) -> str:
    encoded = base64.b64encode(json.dumps(data, indent=1).encode()).decode()
    return f"data:application/json;base64,{encoded}"


_TEMPLATES = jinja2.Environment(
    loader=jinja2.PackageLoader(__name__, "."),
    autoescape=True,
    undefined=jinja2.StrictUndefined,
    trim_blocks=True,
    lstrip_blocks=True,
    keep_trailing_newline=True,
    finalize=lambda value: printable(value) if type(value) is str else value,
)
_TEMPLATES.tests["heading"] = lambda block: isinstance(block, Heading)
_TEMPLATES.tests["grid"] = lambda block: isinstance(block, Grid)
_TEMPLATES.filters["as_link"] = _as_link


def render(template: str, **values: object) -> str:
    """Fill in the template "page" or "notebook". Every text is escaped."""
    return _TEMPLATES.get_template(f"{template}.html.jinja").render(values)
