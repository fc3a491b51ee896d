"""A user's own simulator, or samples that already exist, as an experiment like any other.

The type of a value says what it is: True or False for a probability, a number for a mean, and a
pair (amount, span) for a long-run ratio.
"""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass
from typing import Any, Protocol, runtime_checkable

import numpy as np

from relicheck.arrays import Floats
from relicheck.scenarios.errors import InputError, quote, suggest
from relicheck.simulate.execution.runner import generator
from relicheck.simulate.experiment import Experiment, Measure, Runs, StreamKey
from relicheck.simulate.tally import Tally, reduce

UserSimulator = Callable[[np.random.Generator], Any]
# A call counts as one event, and this makes the default budget 2.4 million calls.
CALLS_PER_SECOND = 20_000
# Enough to show that a number is no share: at a mean of 0.9, a count is above 1 in 23% of runs.
PROBE_RUNS = 32
# The name of the measure where the formula is a plain number.
UNNAMED = "value"
_FORMS = "True or False (a probability), a number (a mean) or a pair (amount, span) (a ratio)"


@runtime_checkable
class _DataFrame(Protocol):
    columns: Any


def from_simulator(simulator: UserSimulator, names: Sequence[str], seed: int) -> Experiment:
    """The experiment that calls it once a run. One trial call shows each measure's kind."""
    if not callable(simulator):
        raise InputError(f"simulator is {quote(simulator)}, but must be a function of a generator")
    probe = _by_name(simulator(generator(seed, "probe")), names, "the simulator's result")
    measures = tuple(_column(name, [probe[name]])[0] for name in names)
    return Experiment(
        "simulator",
        measures,
        _Calls(simulator, measures),
        CALLS_PER_SECOND,
        stream_key=StreamKey("simulator"),
    )


def values_in_probe(simulator: UserSimulator, names: Sequence[str], seed: int) -> dict[str, Floats]:
    """The values of a few runs that are no part of the sample, by measure."""
    rng = generator(seed, "probe")
    results = [_by_name(simulator(rng), names, "the simulator's result") for _ in range(PROBE_RUNS)]
    return values_in({name: [result[name] for result in results] for name in names}, names)


def values_in(samples: Any, names: Sequence[str]) -> dict[str, Floats]:
    """Each run's own value, by measure. That of a pair is its amount over its span."""
    columns = _by_name(samples, names, "samples", (Mapping, _DataFrame))
    found = {name: _column(name, columns[name])[1:] for name in names}
    with np.errstate(all="ignore"):
        return {name: np.where(y == 0, 0, y / x) for name, (y, x) in found.items()}


def is_repeatable(simulator: UserSimulator, seed: int) -> bool:
    """Whether the simulator seems to take all its random numbers from its generator."""
    first, second, unused = (generator(seed, "probe") for _ in range(3))
    same = repr(simulator(first)) == repr(simulator(second))
    spawned = first.bit_generator.seed_seq.n_children_spawned  # type: ignore[attr-defined]
    return same and (spawned > 0 or first.bit_generator.state != unused.bit_generator.state)


def from_samples(samples: Any, names: Sequence[str]) -> tuple[Experiment, Tally]:
    """An experiment that describes these samples, and their tally."""
    columns = _by_name(samples, names, "samples", (Mapping, _DataFrame))
    checked = [_column(name, columns[name]) for name in names]
    measures, numerators, denominators = zip(*checked, strict=True)
    if len(sizes := {len(column) for column in numerators}) > 1:
        raise InputError(f"samples has columns of {sorted(sizes)} runs, but they must be alike")
    runs = Runs(len(numerators[0]), np.column_stack(numerators), np.column_stack(denominators))
    key = StreamKey("samples")
    experiment = Experiment("samples", measures, lambda *_: runs, CALLS_PER_SECOND, stream_key=key)
    return experiment, reduce(experiment, runs, runs.events)


@dataclass(frozen=True)
class _Calls:
    simulator: UserSimulator
    measures: tuple[Measure, ...]

    def __call__(self, rng: np.random.Generator, runs: int, max_events: int) -> Runs:
        names = [measure.name for measure in self.measures]
        columns: list[list[Any]] = [[] for _ in names]
        for _ in range(runs):
            result = _by_name(self.simulator(rng), names, "the simulator's result")
            for name, column in zip(names, columns, strict=True):
                column.append(result[name])
        found, numerators, denominators = zip(*map(_column, names, columns), strict=True)
        for first, now, column in zip(self.measures, found, numerators, strict=True):
            if first.kind == "probability" != now.kind and not np.isin(column, (0, 1)).all():
                raise InputError(f"{quote(first.name)} was True or False at first, then a number")
        return Runs(runs, np.column_stack(numerators), np.column_stack(denominators))


def _by_name(result: Any, names: Sequence[str], origin: str, named: Any = Mapping) -> Any:
    """The values by measure. Those not of a `named` type belong to the only measure."""
    if not isinstance(result, named):
        if len(names) > 1:
            raise InputError(f"{origin} must be a dict with the keys {quote(list(names))}")
        return {names[0]: result}
    for name in names:
        if name not in result:
            hint = suggest(name, map(str, result))
            if name == UNNAMED:
                raise InputError(
                    f"{origin} names its values, so the formula must be a dict too: {hint}"
                )
            raise InputError(f"{origin} has no {quote(name)}: {hint}")
    return result


def _column(name: str, values: Any) -> tuple[Measure, Floats, Floats]:
    """One measure's values, checked: the measure, its numerators and its denominators."""
    try:
        given = np.asarray(values)
        if given.dtype == object:  # as pandas holds pairs
            given = np.asarray(given.tolist())
    except ValueError:
        raise InputError(
            f"{quote(name)} mixes values of several forms: use one of {_FORMS}"
        ) from None
    if given.ndim == 0 or len(given) == 0:
        raise InputError(f"{quote(name)} has no runs: give a list with one value for each run")
    if given.dtype.kind not in "biuf" or given.shape[1:] not in ((), (2,)):
        odd = next((v for v in given.tolist() if not isinstance(v, int | float)), given.tolist()[0])
        raise InputError(f"{quote(name)} has the value {quote(odd)}, but each must be {_FORMS}")
    numbers = given.astype(float)
    numerators, denominators = numbers.T if numbers.ndim == 2 else (numbers, np.ones(len(numbers)))
    if (bad := ~np.isfinite(numerators) | ~np.isfinite(denominators) | (denominators < 0)).any():
        value = quote(numbers[bad][0].tolist())
        raise InputError(
            f"{quote(name)} has the value {value}: all must be finite, no span negative"
        )
    is_truth = given.dtype == bool and given.ndim == 1
    return Measure(name, "probability" if is_truth else "ratio"), numerators, denominators
