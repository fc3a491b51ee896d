"""Verdicts as JUnit XML, for the test pages of CI servers: a suite for each scenario."""

import re
from xml.etree import ElementTree

from relicheck.compare.findings import Comparison
from relicheck.present.formatting import interval, number
from relicheck.present.measures.summary import CLAIM_DIGITS, Outcomes, describe
from relicheck.present.terminal import as_text, printable
from relicheck.scenarios.errors import InputError


def as_junit(outcomes: Outcomes) -> str:
    """Inconclusive counts as a failure, not as skipped: a gate must not open for lack of proof."""
    root = ElementTree.Element("testsuites", name="relicheck")
    for source, outcome in outcomes.items():
        suite = ElementTree.SubElement(root, "testsuite", name=source)
        if isinstance(outcome, InputError):
            case = ElementTree.SubElement(suite, "testcase", classname=source, name="input")
            _add_problem(case, "error", "input", str(outcome))
            continue
        for name, measure in outcome.measures.items():
            if measure.verdict:
                case = ElementTree.SubElement(suite, "testcase", classname=source, name=name)
                if measure.verdict != "agree":
                    _add_problem(case, "failure", measure.verdict, _failure_message(measure))
            elif measure.unsolved:
                case = ElementTree.SubElement(suite, "testcase", classname=source, name=name)
                _add_problem(case, "skipped", "not judged", f"not judged: {measure.unsolved}")
        ElementTree.SubElement(suite, "system-out").text = as_text(describe(outcome))
    for element in (root, *root):
        if skipped := element.findall(".//skipped"):
            element.set("skipped", str(len(skipped)))
        for key, tag in (("tests", "testcase"), ("failures", "failure"), ("errors", "error")):
            element.set(key, str(len(element.findall(f".//{tag}"))))
    ElementTree.indent(root)
    text = re.sub("[\ufffe\uffff]", "\ufffd", printable(ElementTree.tostring(root, "unicode")))
    return f'<?xml version="1.0" encoding="utf-8"?>\n{text}\n'


def _add_problem(case: ElementTree.Element, tag: str, kind: str, message: str) -> None:
    """Some servers show the attribute, and others, such as GitLab, only the element's text."""
    ElementTree.SubElement(case, tag, type=kind, message=message).text = message


def _failure_message(measure: Comparison) -> str:
    parts = [f"{engine} {interval(found)}" for engine, found in measure.estimates.items()]
    if measure.band:
        digits = CLAIM_DIGITS if measure.upper_bound else 6
        low, high = number(measure.band.low, digits), number(measure.band.high, digits)
        parts.insert(0, f"band {low} to {high}")
    return f"{measure.verdict}: " + "; ".join(
        [*parts, *filter(None, [measure.unsolved, measure.reason])]
    )
