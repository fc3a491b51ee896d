"""The examples in the public docstrings run, and give what they show."""

import doctest

import pytest

import relicheck
from relicheck import api, testing
from relicheck.results import result

EXAMPLES = [
    example
    for module in (api, testing, result)
    for example in doctest.DocTestFinder().find(module, extraglobs={"relicheck": relicheck})
    if example.examples
]


@pytest.mark.parametrize("example", EXAMPLES, ids=lambda example: example.name)
def test_an_example_gives_what_it_shows(example, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    assert doctest.DocTestRunner().run(example).failed == 0


def test_every_public_function_has_an_example():
    functions = {f"relicheck.api.{name}" for name in relicheck.__all__ if name[0].islower()}
    assert functions <= {example.name for example in EXAMPLES}
