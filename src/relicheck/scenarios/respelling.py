"""Rewrites a raw table from one form into another, so that a dotted key can use any of them.

`life.mean` may be set on a unit that gave `mttf`, and `sd` on a lognormal distribution that gave
its median. What the key does not name keeps its value: here the lognormal's mean.
"""

from collections.abc import Mapping
from contextlib import suppress
from typing import Any

from relicheck.scenarios.roles import Declaration
from relicheck.scenarios.spec import Form, Spec
from relicheck.scenarios.words import folded


def make_way(table: dict[str, Any], key: str, place: Declaration) -> None:
    """Bring the table into a form that has this key, with no other spelling of it left."""
    if (kind := _class_of(table, place)) is None:
        return
    wanted = _form_with(key, kind)
    fields = {*wanted.replaces} if wanted else {key}
    for form in kind.forms:
        if form is wanted or not fields.intersection(form.replaces):
            continue
        with suppress(ValueError):  # validation will say what is wrong, unless it is replaced
            form.resolve(table, kind.forms)
        if fields.issuperset(form.replaces):
            _remove(table, *form.model_fields)
    if wanted and len(wanted.model_fields) == 1:
        _remove(table, *fields)
    elif wanted and not wanted.given_in(table):
        with suppress(ValueError):
            table.update(wanted.of(dict(kind.model_validate(table))))
        _remove(table, *fields)


def other_spelling(table: Mapping[str, Any], key: str, place: Declaration) -> dict[str, float]:
    """What a valid table says, in the form that has this key. Empty if there is none."""
    kind = _class_of(table, place)
    form = _form_with(key, kind) if kind else None
    return form.of(table) if form else {}


def _class_of(table: Mapping[str, Any], place: Declaration) -> type[Spec] | None:
    """The class with other forms that the table will become. `dist` tells distributions apart."""
    for kind in place.tables:
        if issubclass(kind, Spec) and kind.forms:
            tag = kind.model_fields.get("dist")
            if tag is None or tag.default == folded(str(table.get("dist"))):
                return kind
    return None


def _form_with(key: str, kind: type[Spec]) -> type[Form] | None:
    return next((form for form in kind.forms if key in form.model_fields), None)


def _remove(table: dict[str, Any], *keys: str) -> None:
    for key in keys:
        table.pop(key, None)
