"""The elements and attributes that are read. Anything else is refused by name, never skipped."""

from relicheck.scenarios.errors import quote, suggest
from relicheck.scenarios.formulas.evaluation import OPERATORS
from relicheck.scenarios.reading.open_psa.elements import Element

EVENTS = ("gate", "basic-event", "house-event")
REFERENCES = frozenset(("event", *EVENTS))
CONNECTIVES = ("and", "or", "not", "xor", "nand", "nor", "iff", "imply", "atleast", "cardinality")
DEVIATES = {
    "uniform-deviate": (2,),
    "normal-deviate": (2,),
    "lognormal-deviate": (2, 3),
    "gamma-deviate": (2,),
    "beta-deviate": (2,),
}
_CONTAINERS = ("define-fault-tree", "define-component")
_HOLDERS = ("opsa-mef", "model-data", *_CONTAINERS)
_WITHOUT_ATTRIBUTES = "attributes members distribution factors ite switch case bin"
# The elements that hold no others, with their attributes.
_LEAVES = {
    **dict.fromkeys(REFERENCES, frozenset({"name", "type"})),
    **dict.fromkeys(("constant", "bool", "int", "float"), frozenset({"value"})),
    "label": frozenset(),
    "parameter": frozenset({"name", "unit"}),
    "system-mission-time": frozenset({"unit"}),
    "attribute": frozenset({"name", "value", "type"}),
}
_ATTRIBUTES = {
    **dict.fromkeys(
        (*CONNECTIVES, *DEVIATES, *OPERATORS, *_WITHOUT_ATTRIBUTES.split()), frozenset()
    ),
    **dict.fromkeys((*_CONTAINERS, *(f"define-{e}" for e in EVENTS)), frozenset({"name", "role"})),
    **_LEAVES,
    "opsa-mef": frozenset({"name", "version"}),
    "model-data": frozenset({"name"}),
    "define-parameter": frozenset({"name", "role", "unit"}),
    "define-CCF-group": frozenset({"name", "role", "model"}),
    "factor": frozenset({"level"}),
    "atleast": frozenset({"min"}),
    "cardinality": frozenset({"min", "max"}),
}
_EVENT_TREES = "event trees are not supported. Keep the fault trees in a file of their own"
_NATIVE_CODE = "no code is ever loaded. Write the function as an expression, or give its value"
_UNSUPPORTED = {
    "define-event-tree": _EVENT_TREES,
    "define-initiating-event": _EVENT_TREES,
    "define-initiating-event-group": _EVENT_TREES,
    "define-consequence": _EVENT_TREES,
    "define-consequence-group": _EVENT_TREES,
    "define-rule": _EVENT_TREES,
    "test-initiating-event": _EVENT_TREES,
    "test-functional-event": _EVENT_TREES,
    "define-substitution": "substitutions are not supported. Write their logic into the gates",
    "define-alignment": (
        "alignments are not supported. Remove it, and solve each phase with its own "
        "--set horizon=HOURS and --set house.NAME=true"
    ),
    "define-extern-library": _NATIVE_CODE,
    "define-extern-function": _NATIVE_CODE,
    "extern-function": _NATIVE_CODE,
}


def check(root: Element) -> None:
    for element in root.walk():
        tag = element.tag
        if (known := _ATTRIBUTES.get(tag)) is None:
            if tag in _UNSUPPORTED:
                raise element.error(f"cannot be read: {_refusal(root, tag)}")
            raise element.error(f"is not a known element: {suggest(tag, _ATTRIBUTES)}")
        for key in element.attributes:
            # Those with a prefix belong to XML itself, or to another program.
            if key not in known and ":" not in key and key != "xmlns":
                raise element.error(
                    f"has an unknown attribute, {key}: {suggest(key, sorted(known))}"
                )
        if element.children:
            _check_children(element)
        if element.text and tag != "label":
            raise element.error(
                f"holds the text {quote(element.text.strip())}: move it to a <label>"
            )


def _check_children(element: Element) -> None:
    """Where no later step looks, as in an event that is not under the top, nothing may hide."""
    for child in element.children:
        if (
            element.tag in _LEAVES
            or (element.tag == "attributes") != (child.tag == "attribute")
            or (child.tag.startswith("define-") and element.tag not in _HOLDERS)
        ):
            raise child.error(f"cannot stand inside <{element.tag}>: move it out")


def _refusal(root: Element, first: str) -> str:
    """The reason, and the other things that would be refused next."""
    lines: dict[str, int] = {}
    for element in root.walk():
        if element.tag in _UNSUPPORTED and element.tag != first:
            lines.setdefault(element.tag, element.line)
    others = ", ".join(f"<{tag}> (line {line})" for tag, line in lines.items())
    return _UNSUPPORTED[first] + (f". Nor can {others} be read" if others else "")
