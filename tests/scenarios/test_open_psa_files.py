"""Open-PSA files as they come: in any form, in several parts, broken, or reaching too far."""

import contextlib
import copy
import re
from pathlib import Path
from xml.etree import ElementTree

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from support.open_psa import (
    TIME,
    event,
    gate,
    group,
    model,
    one_event,
    parameter,
    probability,
    saved,
    tag,
    use,
)

import relicheck
from relicheck import InputError
from relicheck.scenarios.reading.open_psa import vocabulary

COOLING = Path(__file__).parents[1] / "cases" / "cooling.xml"
TEXT = COOLING.read_text(encoding="utf-8")
VARIANTS = {
    "byte-order mark": TEXT.encode("utf-8-sig"),
    "UTF-16": TEXT.replace("UTF-8", "UTF-16").encode("utf-16"),
    "UTF-16, declared as UTF-8": TEXT.encode("utf-16-be"),
    "Latin-1": TEXT.replace("UTF-8", "ISO-8859-1").encode("latin-1"),
    "Windows, declared as UTF-8": TEXT.encode("cp1252"),
    "several bytes a letter": TEXT.replace("UTF-8", "GB18030").encode("gb18030"),
    "CRLF": TEXT.replace("\n", "\r\n").encode(),
    "CR": TEXT.replace("\n", "\r").encode(),
    "blank lines first": f"\n\n{TEXT}".encode(),
    "comments": TEXT.replace(">\n", "><!-- <or> --><?note x?>\n").encode(),
    "spaces in values": re.sub(r'(name|value|min)="(.*?)"', r"\1=' \2 '", TEXT).encode(),
    "character references": TEXT.replace("ü", "&#252;").encode(),
    "doctype": TEXT.replace("<opsa-mef>", '<!DOCTYPE opsa-mef SYSTEM "a.dtd"><opsa-mef>').encode(),
    "namespace": TEXT.replace(
        "<opsa-mef", '<opsa-mef xmlns="urn:a" xmlns:b="urn:b" b:c=""'
    ).encode(),
    "prefix": re.sub(r"<(/?)(?=\w)", r"<\1m:", TEXT)
    .replace("<m:opsa-mef", '<m:opsa-mef xmlns:m="urn:a"')
    .encode(),
}


@pytest.mark.parametrize("name", VARIANTS)
def test_ordinary_variants_read_the_same(tmp_path, name):
    (tmp_path / "TREE.XML").write_bytes(VARIANTS[name])
    assert relicheck.load(tmp_path / "TREE.XML") == relicheck.load(COOLING)


def including(href, **attributes):
    include = tag("xi:include", href=href, **attributes)
    return tag("opsa-mef", tag("define-fault-tree", gate("top", "e"), name="T"), include)


DATA = tag("opsa-mef", tag("model-data", event("e", 0.25)))


@pytest.mark.parametrize(
    "pointer",
    [
        None,
        "xpointer(/opsa-mef/*)",
        "xpointer(//model-data)",
        "xpointer(/opsa-mef//define-basic-event[@name='e'])",
        "element(/1/1)",
    ],
)
def test_a_file_includes_another_in_its_folder(tmp_path, pointer):
    saved(tmp_path, DATA, "parts/the data.xml")
    text = including("parts/the%20data.xml", **({"xpointer": pointer} if pointer else {}))
    assert relicheck.load(saved(tmp_path, text)).unit[0].probability == 0.25


def test_the_user_can_name_further_files(tmp_path):
    path = saved(tmp_path, model(gate("top", "e")))
    saved(tmp_path, DATA, "data.xml")
    with pytest.raises(InputError, match="--set include=FILE"):
        relicheck.load(path)
    assert relicheck.load(path, set={"include": "data.xml"}).unit[0].probability == 0.25


@pytest.mark.parametrize("href", ["../data.xml", "..\\data.xml", "link.xml", "up/data.xml", "{}"])
def test_nothing_is_included_from_outside_the_folder(tmp_path, href):
    outside = saved(tmp_path, DATA, "data.xml")
    path = saved(tmp_path, including(href.format(outside)), "model/tree.xml")
    (tmp_path / "model" / "link.xml").symlink_to(outside)
    (tmp_path / "model" / "up").symlink_to(tmp_path)
    with pytest.raises(InputError, match="outside the model's folder"):
        relicheck.load(path)


def test_includes_can_neither_loop_nor_multiply(tmp_path):
    with pytest.raises(InputError, match="includes itself"):
        relicheck.load(saved(tmp_path, including("tree.xml")))
    for level in range(30):
        saved(tmp_path, tag("opsa-mef", 2 * tag("include", file=f"{level + 1}")), f"{level}")
    saved(tmp_path, tag("opsa-mef"), "30")
    with pytest.raises(InputError, match="more than 1,000 files"):
        relicheck.load(saved(tmp_path, including("0")))


def beside_the_tree(element):
    return one_event(0.1).replace("</opsa-mef>", f"{element}</opsa-mef>")


def with_group(*arguments):
    return model(gate("top", "a"), group(*arguments))


MANY = ["a", *(f"m{k}" for k in range(60))]
REFUSALS = {
    "line 4: <define-event-tree": beside_the_tree(tag("define-event-tree", name="x")),
    "substitutions are not": beside_the_tree(tag("define-substitution", name="x")),
    "alignments are not": beside_the_tree(tag("define-alignment", name="x")),
    "no code is ever loaded": beside_the_tree(tag("define-extern-library", name="x", path="x")),
    "move it out": one_event(0.1, event("unused", gate("g", "e"))),
    "never expanded": '<!DOCTYPE opsa-mef [<!ENTITY p "0.1">]>' + one_event(0.1),
    "brings in entities": '<!DOCTYPE a SYSTEM "a.dtd">' + one_event('<float value="0.&p;1"/>'),
    "undefined entity": one_event('<float value="&p;"/>'),
    'did you mean "exponential"': one_event(tag("exponental", 1, TIME)),
    "unknown attribute, rol": model(gate("top", "e", rol="private"), event("e", 0.1)),
    'holds the text "0.1"': one_event("<float>0.1</float>"),
    'value="0,1"': one_event('<float value="0,1"/>'),
    'value="nan"': one_event('<float value="nan"/>'),
    "the probability 1.5": one_event(1.5),
    "the rate is -1": one_event(tag("exponential", -1, TIME)),
    "div of [1.0, 0.0]": one_event(tag("div", 1, 0)),
    "4 or 5 or 11": one_event(tag("periodic-test", 1, 2, TIME)),
    "error factor is 0.5": one_event(tag("lognormal-deviate", 1e-3, 0.5, 0.95)),
    "has no probability": model(gate("top", "e"), event("e")),
    "already taken (line 2)": one_event(0.1, gate("e", "top")),
    "refers to a basic-event": model(gate("top", tag("gate", name="e")), event("e", 0.1)),
    "only 1 arguments": model(gate("top", tag("atleast", "e", min=2)), event("e", 0.1)),
    '"g" -> "h" -> "g"': one_event(0.1, gate("g", "h"), gate("h", "g")),
    '"p" -> "p"': one_event(use("p"), parameter("p", tag("neg", use("p")))),
    "limit of 100 levels": model(gate("top", "<not>" * 5000 + "</not>" * 5000)),
    "limit of 20 levels": one_event("<neg>" * 50 + TIME + "</neg>" * 50),
    "no <factor> for level 2": with_group("MGL", "abc", 0.1, (3, 0.1)),
    "has level 4": with_group("alpha-factor", "abc", 0.1, 0.7, 0.1, 0.1, 0.1),
    "add up to 0.9": with_group("phi-factor", "ab", 0.1, 0.7, 0.2),
    "limit of 10,000 events": with_group("MGL", MANY, 0.1, *[0.1] * 60),
    "<svg> is the root": "<svg/>",
    "line 1 cannot be read as XML": "",
}


@pytest.mark.parametrize("words", REFUSALS)
def test_what_cannot_be_read_is_refused_by_name(tmp_path, words):
    with pytest.raises(
        InputError, match=rf"tree\.xml: .*{re.escape(words)}|xml: {re.escape(words)}"
    ):
        relicheck.load(saved(tmp_path, REFUSALS[words]))


def test_long_chains_of_gates_and_parameters_need_no_deep_stack(tmp_path):
    links = range(1100)
    gates = [gate(f"g{k}", f"g{k + 1}") for k in links]
    parameters = [parameter(f"p{k}", use(f"p{k + 1}")) for k in links]
    text = model(*gates, event("g1100", use("p0")), *parameters, parameter("p1100", 0.1))
    assert probability(saved(tmp_path, text), **{"parameters.p1100": 0.2}) == pytest.approx(0.2)


TAGS = st.sampled_from(sorted([*vocabulary._ATTRIBUTES, "include"]))
KEYS = st.sampled_from(["name", "value", "min", "max", "level", "role", "model", "unit", "type"])
NUMBERS = ["0", "1", "2", "-1", "0.5", "1e-300", "1e99", "1e999", "9" * 5000, "true", ""]
WORDS = [
    "top",
    "pumps",
    "P1",
    "valve",
    "lambda",
    "supply.lost",
    "private",
    "alpha-factor",
    "*",
    ".",
]


@st.composite
def mutants(draw):
    root = ElementTree.fromstring(TEXT)
    for _ in range(draw(st.integers(1, 2))):
        places = [(parent, child) for parent in root.iter() for child in parent]
        (parent, child), (_, other) = (
            places[draw(st.integers(0, 999)) % len(places)] for _ in "12"
        )
        match draw(st.sampled_from(["remove", "rename", "copy", "add", "wrap", *["set"] * 4])):
            case "remove":
                parent.remove(child)
            case "rename":
                child.tag = draw(TAGS)
            case "copy":
                parent[list(parent).index(child)] = copy.deepcopy(other)
            case "add":
                parent.append(copy.deepcopy(child))
            case "wrap":
                parent[list(parent).index(child)] = wrapper = ElementTree.Element(draw(TAGS))
                wrapper.append(child)
            case _:
                key = draw(st.sampled_from([*child.attrib]) if child.attrib else KEYS)
                child.set(
                    key, draw(st.sampled_from(NUMBERS if key == "value" else WORDS + NUMBERS))
                )
    return ElementTree.tostring(root)


@st.composite
def corrupted(draw):
    content = draw(st.sampled_from([*VARIANTS.values()]))
    at = draw(st.integers(0, len(content)))
    return content[:at] + draw(st.binary(max_size=3)) + content[at + draw(st.integers(0, 9)) :]


@settings(max_examples=150)
@given(mutants() | corrupted())
def test_a_mutated_file_gives_a_result_or_an_input_error(tmp_path_factory, content):
    (path := tmp_path_factory.getbasetemp() / "mutant.xml").write_bytes(content)
    with contextlib.suppress(InputError):
        assert 0 <= probability(path) <= 1
