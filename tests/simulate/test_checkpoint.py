"""A checkpoint gives back the work that is asked for, or is refused and left as it is."""

import html
import json
import random
import re
import sqlite3
from contextlib import closing
from dataclasses import dataclass
from functools import partial

import numpy as np
import pytest
from support.builds import copy_package, edit, python

import relicheck
from relicheck import InputError
from relicheck.simulate.execution.checkpoint import Checkpoint
from relicheck.simulate.execution.runner import Runner, Stream
from relicheck.simulate.experiment import Experiment, Hits, Measure, StreamKey

ANOTHER = "from another simulator"


def fails(rng, probability):
    return bool(rng.random() < probability)


@dataclass
class Unit:
    probability: float
    calls: int = 0

    def __call__(self, rng):
        self.calls += 1
        return fails(rng, self.probability)


def closure(probability):
    return lambda rng: fails(rng, probability)


def edited(probability):
    names = {}
    exec(f"def simulator(rng): return bool(rng.random() < {probability})", names)
    return names["simulator"]


def verify(simulator, file, runs=2000):
    return relicheck.verify_model(0.5, simulator, runs=runs, checkpoint=file).to_dict()


def assert_refused(file, message, action):
    before = file.read_bytes()
    with pytest.raises(InputError, match=message):
        action()
    assert file.read_bytes() == before


@pytest.mark.parametrize("make", [lambda p: partial(fails, probability=p), Unit, closure, edited])
def test_another_simulator_of_the_same_name_is_refused(make, tmp_path):
    file = tmp_path / "saved"
    first = verify(make(0.5), file)
    assert_refused(file, ANOTHER, lambda: verify(make(0.1), file))
    assert verify(make(0.5), file) == first


@pytest.mark.parametrize(("saved", "now"), [(0.001, 0.002), (0.002, 0.001), (0, 0.0005)])
def test_simulators_that_differ_only_in_rare_runs_are_told_apart(saved, now, tmp_path):
    file = tmp_path / "saved"
    verify(Unit(saved), file, runs=20_000)
    assert_refused(file, ANOTHER, lambda: verify(Unit(now), file, runs=20_000))


def test_a_simulator_that_ignores_its_generator_cannot_resume(tmp_path):
    file, own = tmp_path / "saved", random.Random(0)
    action = partial(verify, lambda rng: own.random(), file)
    action()
    assert_refused(file, "does not take all its random numbers from the generator", action)


def test_resuming_repeats_a_small_part_of_the_saved_runs(tmp_path):
    first, second = Unit(0.5), Unit(0.5)
    assert verify(first, tmp_path / "saved", 20_000) == verify(second, tmp_path / "saved", 20_000)
    assert 2000 < second.calls < first.calls / 4


def test_jobs_that_print_alike_are_told_apart(tmp_path):
    zeros = np.zeros(2000)
    spike = np.where(np.arange(2000) == 1000, 1.0, 0.0)
    assert repr(zeros) == repr(spike)
    with Runner(checkpoint=Checkpoint(tmp_path / "saved", {})) as runner:
        assert list(runner.map(np.sum, [(zeros,)])) == [0]
        assert list(runner.map(np.sum, [(spike,)])) == [1]
        assert list(runner.map(re.escape, [("<",)])) == ["<"]
        assert list(runner.map(html.escape, [("<",)])) == ["&lt;"]


@pytest.mark.parametrize(
    ("version", "writer"),
    [("0.0.9", "relicheck 0.0.9, but this is"), (relicheck.__version__, "another build")],
)
def test_a_file_in_the_first_format_is_refused_with_its_version(version, writer, tmp_path):
    file = tmp_path / "saved"
    with closing(sqlite3.connect(file)) as database, database:
        database.execute(f"PRAGMA application_id = {int.from_bytes(b'RELI')}")
        database.execute("CREATE TABLE study (description)")
        database.execute("INSERT INTO study VALUES (?)", (json.dumps({"version": version}),))
    assert_refused(file, f"written by {writer}.*left as it is", lambda: verify(Unit(0.5), file))


def test_another_build_of_the_same_version_is_refused(tmp_path):
    package = copy_package(tmp_path)
    program = """
import pathlib, sys, relicheck
from relicheck.simulate.execution.checkpoint import Checkpoint
try:
    Checkpoint(pathlib.Path(sys.argv[1]), {"version": relicheck.__version__})
except relicheck.InputError as error:
    print(error)
"""
    opened = partial(python, tmp_path, "-c", program, tmp_path / "saved")
    assert opened() == opened() == ""
    edit(
        package / "simulate/distributions/variates.py", "rng.standard_exponential()", "rng.random()"
    )
    assert "another build of relicheck" in opened()


def hits(rng, runs, max_events):
    return Hits(runs, np.array([rng.binomial(runs, 0.3)]))


def contents(file):
    """All that a small study gets from a checkpoint, or works out where that has nothing."""
    experiment = Experiment(
        "coin", (Measure("heads", "probability"),), hits, 1, stream_key=StreamKey("coin")
    )
    stream = Stream(experiment, 0, "", tuple(range(100, 900, 100)), 100, 1000, "a coin")
    with Runner(checkpoint=Checkpoint(file, {"seed": 0})) as runner:
        tallies = list(runner.tallies(stream))
        found = [(t.runs, t.events, *t.numerator, *t.denominator, *t.moments.flat) for t in tallies]
        return found, list(runner.map(abs, [(-123456,), (-654321,)]))


@pytest.mark.slow
def test_a_checkpoint_cut_anywhere_is_refused(tmp_path):
    file = tmp_path / "saved"
    contents(file)
    whole = file.read_bytes()
    for size in {*range(len(whole) - 1, 0, -97), *range(512, len(whole), 512), 1}:
        file.write_bytes(whole[:size])
        assert_refused(file, "[Nn]ame a new file", lambda: contents(file))


@pytest.mark.slow
def test_no_changed_byte_gives_a_wrong_answer_or_a_traceback(tmp_path):
    file = tmp_path / "saved"
    right = contents(file)
    whole = file.read_bytes()
    used = [place for place, byte in enumerate(whole) if byte]
    rng, refused = random.Random(0), 0
    for place in [*range(120), *rng.sample(used, 800), *rng.sample(range(len(whole)), 100)]:
        damaged = bytearray(whole)
        damaged[place] ^= 1 << rng.randrange(8)
        file.write_bytes(damaged)
        try:
            assert contents(file) == right  # some bytes are spare
        except InputError:
            refused += 1
            assert file.read_bytes() == damaged
    assert refused > 600
