"""Every model meets the contract of each layer, in what types alone cannot say."""

import pickle
import re
import shutil
import subprocess
import sys
import tomllib
from pathlib import Path

import numpy as np
import pytest

import relicheck
from relicheck.analytic.contract import Request
from relicheck.analytic.models import solver_for
from relicheck.compare.judging import measures_in
from relicheck.present.models import presenter_for
from relicheck.scenarios.models import MODELS, choices_in, definition_of, is_decided, is_of_part
from relicheck.scenarios.reading.files import examples
from relicheck.simulate.models import simulator_for

# A system has only the kinds of choice for which it gives ranges.
CHOICES_WITH_RANGES = {
    relicheck.load("water-injection").title: ("count", "crews"),
    relicheck.load("pressure-trip").title: ("count", "interval"),
    relicheck.load("standby-power").title: (),
}


@pytest.fixture(scope="module", params=examples())
def solved(request):
    """An example with every choice made, and its solution."""
    scenario = relicheck.load(request.param)
    solution = solver_for(scenario).solve(scenario, Request())
    return scenario.with_decision(solution.decision), solution


def test_every_model_has_an_example():
    assert {tomllib.loads(text)["model"] for text in examples().values()} == set(MODELS)


def test_the_definition_declares_the_measures_and_the_assumptions(solved):
    scenario, solution = solved
    for name in solution.measures:
        assert is_of_part(scenario, name) == bool(re.fullmatch(r"\w+\[.+\]", name)), name
    keys = {assumption.key for assumption in definition_of(scenario).assumptions}
    assert keys
    assert keys < type(scenario.reality).model_fields.keys()


def test_a_decision_that_is_carried_out_leaves_nothing_open(solved):
    scenario, _ = solved
    assert is_decided(scenario)
    keys = CHOICES_WITH_RANGES.get(scenario.title, definition_of(scenario).choice_keys)
    assert tuple(choices_in(scenario)) == keys
    assert choices_in(scenario.with_decision(choices_in(scenario))) == choices_in(scenario)


def test_a_model_has_an_optimizer_if_it_has_choices(solved):
    scenario, solution = solved
    optimizer = solver_for(scenario).optimizer
    assert (optimizer is not None) == bool(definition_of(scenario).choice_keys)
    if optimizer and choices_in(scenario):
        values = {name: value for name, (value, _) in solution.measures.items()}
        assert np.isfinite(optimizer.objective(scenario, choices_in(scenario), values).value)
        others = optimizer.alternatives(scenario).values()
        assert choices_in(scenario) not in [choices_in(scenario.with_decision(d)) for d in others]


@pytest.mark.parametrize("engine", ["simpy", "compiled"])
def test_each_engine_simulates_the_solvers_measures_from_its_generator_alone(solved, engine):
    scenario, solution = solved
    experiments = simulator_for(scenario).experiments(scenario, engine, None)
    assert measures_in({engine: experiments}).keys() == solution.measures.keys()
    assert len({one.stream_key for one in experiments}) == len(experiments)
    for experiment in (one for one in experiments if not one.rare):
        here, sent = (
            one.sample(np.random.default_rng(0), 5, 10**7)
            for one in (experiment, pickle.loads(pickle.dumps(experiment)))
        )
        np.testing.assert_equal(tuple(here), tuple(sent))


def test_a_trace_is_in_order_and_has_the_same_columns_throughout(solved):
    scenario, _ = solved
    events = simulator_for(scenario).trace(scenario, np.random.default_rng(0))
    assert [event.time for event in events] == sorted(event.time for event in events)
    assert len({tuple(event.details) for event in events}) == 1


def test_the_presenter_has_words_for_the_solution(solved):
    scenario, solution = solved
    presenter = presenter_for(scenario)
    assert presenter.assumptions
    assert all(sentence.endswith(".") for sentence in presenter.assumptions)
    assert all(isinstance(presenter.unit(scenario, name), str) for name in solution.measures)
    assert list(presenter.describe(scenario, solution))


PACKAGE = Path(relicheck.__file__).parent
# A file, a text in it, and what it becomes.
BREAKAGES = (
    ("simulate/models/wear/__init__.py", "def experiments(", "def offers("),
    ("present/models/wear/summary.py", "ASSUMPTIONS = ", "PREMISES = "),
    (
        "present/models/wear/summary.py",
        "def unit(scenario: Wear, measure: str)",
        "def unit(scenario: Wear)",
    ),
    ("present/models/inspection/plots.py", "\nPLOTS", "\nFIGURES"),
    ("compare/stress/nearby_decisions.py", ".alternatives(", ".neighbours("),
)


@pytest.mark.slow
def test_mypy_sees_a_broken_contract_between_layers(tmp_path):
    root, shadows = Path(__file__).parent.parent, {}
    for name, old, new in BREAKAGES:
        text = shadows.get(name) or (PACKAGE / name).read_text(encoding="utf-8")
        assert old in text, name
        shadows[name] = text.replace(old, new)
    command = [sys.executable, "-m", "mypy", "--cache-dir", tmp_path / "cache"]
    for number, (name, text) in enumerate(shadows.items()):
        (tmp_path / f"{number}.py").write_text(text, encoding="utf-8")
        command += ["--shadow-file", f"src/relicheck/{name}", tmp_path / f"{number}.py"]
    if (root / ".mypy_cache").is_dir():
        shutil.copytree(root / ".mypy_cache", tmp_path / "cache")
    errors = subprocess.run(command, cwd=root, capture_output=True, text=True, check=False).stdout
    for expected in (
        'Name "experiments" is not defined',
        'has no attribute "ASSUMPTIONS"',
        'to "Presenter" has incompatible type "Callable[[Wear], str]"',
        'has no attribute "PLOTS"',
        'has no attribute "neighbours"',
    ):
        assert expected in errors
