"""Short ways to write Open-PSA files, and SCRAM as a second opinion on them."""

import os
import shutil
import subprocess
from xml.etree import ElementTree

import pytest

import relicheck

TIME = "<system-mission-time/>"
SCRAM_DIGITS = 1e-5  # its reports have six


def tag(element, /, *content, **attributes):
    """An element. A number in it is a <float>, and a plain word refers to an event."""
    inner = "".join(map(_part, content))
    given = "".join(f' {key}="{value}"' for key, value in attributes.items())
    return f"<{element}{given}>{inner}</{element}>\n"


def _part(part):
    if not isinstance(part, str):
        return f'<float value="{part!r}"/>'
    return part if part.startswith("<") else f'<event name="{part}"/>'


def gate(name, formula, **attributes):
    return tag("define-gate", formula, name=name, **attributes)


def event(name, *expression, **attributes):
    return tag("define-basic-event", *expression, name=name, **attributes)


def house(name, state=None):
    value = [] if state is None else [tag("constant", value=str(state).lower())]
    return tag("define-house-event", *value, name=name)


def parameter(name, expression, **attributes):
    return tag("define-parameter", expression, name=name, **attributes)


def use(name, **attributes):
    return tag("parameter", name=name, **attributes)


def group(model, members, total, *factors, name="G"):
    """A factor is its value, or its level and its value."""
    listed = [
        tag("factor", one[1], level=one[0]) if isinstance(one, tuple) else tag("factor", one)
        for one in factors
    ]
    named = tag("members", *(tag("basic-event", name=member) for member in members))
    parts = named, tag("distribution", total), tag("factors", *listed)
    return tag("define-CCF-group", *parts, name=name, model=model)


def model(*definitions):
    return tag("opsa-mef", tag("define-fault-tree", *definitions, name="T"))


def one_event(expression, *definitions):
    return model(gate("top", "e"), event("e", expression), *definitions)


def saved(folder, text, name="tree.xml"):
    (path := folder / name).parent.mkdir(exist_ok=True)
    path.write_text(text, encoding="utf-8")
    return path


def probability(source, **changes):
    result = relicheck.solve(relicheck.load(source, set=changes), measures="point_unavailability")
    return result.measures["point_unavailability"].analytic


def scram(path, horizon=8760):
    """SCRAM's top event probability. Without it the test skips, or in CI fails."""
    if not shutil.which("scram"):
        give_up = pytest.fail if os.environ.get("CI") else pytest.skip
        give_up("there is no scram on the PATH: install Debian's package of that name")
    options = ["--bdd", "--probability", "true", "--ccf", "true", "--mission-time", str(horizon)]
    done = subprocess.run(["scram", *options, path], capture_output=True, text=True, check=False)
    assert done.returncode == 0, done.stderr
    [result] = ElementTree.fromstring(done.stdout).iter("sum-of-products")
    return pytest.approx(float(result.get("probability")), rel=SCRAM_DIGITS)
