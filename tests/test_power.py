"""Planted mistakes are caught, and the same studies without them pass."""

import pytest
from support.planted_mistakes import MISTAKES

ALL = {f"{model}: {one.name}": one for model, mistakes in MISTAKES.items() for one in mistakes}


@pytest.mark.slow
def test_there_are_enough_mistakes_to_catch_and_some_are_subtle():
    sizes = [mistake.shift / mistake.tolerance for mistake in ALL.values()]
    assert sum(size > 2 for size in sizes) >= 30
    assert sum(2 < size < 2.5 for size in sizes) >= 5


@pytest.mark.slow
@pytest.mark.parametrize("mistake", ALL.values(), ids=ALL)
def test_a_mistake_gets_the_verdict_that_its_size_calls_for(mistake):
    found = mistake.planted(seed=0)
    assert found.verdict in mistake.allowed
    # It was planted as intended: the simulation shows the value that was worked out for it.
    [estimate] = found.estimates.values()
    assert estimate.low <= mistake.values[1] <= estimate.high


@pytest.mark.slow
@pytest.mark.parametrize("model", MISTAKES)
def test_without_the_mistake_the_verdict_is_agree(model):
    controls = {(id(one.scenario), one.measure, one.engine): one for one in MISTAKES[model]}
    for mistake in MISTAKES[model]:
        control = controls[id(mistake.scenario), mistake.measure, mistake.engine]
        assert mistake.right() == pytest.approx(control.right(), rel=1e-4), mistake.name
    for mistake in controls.values():
        assert mistake.control(seed=0).verdict == "agree", mistake.name
