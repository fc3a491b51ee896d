"""Count how often the verdict is wrong, and print the tables for docs/calibration.md.

    python benchmarks/calibration.py [--share 0.1] [calibration | power]

The exit status is 1 if a count refutes a stated risk, or a mistake or its control is misjudged.
"""

import argparse
import multiprocessing
import os
import sys
from collections import Counter
from collections.abc import Iterable, Iterator, Sequence
from concurrent.futures import Executor, ProcessPoolExecutor
from functools import partial
from pathlib import Path
from typing import Any

# The cases live with the tests, which run a slice of them.
sys.path.insert(0, str(Path(__file__).parents[1] / "tests"))

from support.error_rates import CONFIDENCES, PLAIN_RISKS, Trial, count, exceeds, upper_bound
from support.known_truths import BEYOND_THE_METHOD, HARD_SCENARIOS, MODELS, OWN_MODELS, RARE_EVENTS
from support.planted_mistakes import MISTAKES, MUTANTS
from support.planted_mistakes.mutation import FACTORS

GROUPS = {
    "The models": MODELS,
    "Hard scenarios": HARD_SCENARIOS,
    "Rare-event estimators": RARE_EVENTS,
    "Users' own simulators": OWN_MODELS,
    "Beyond the method": BEYOND_THE_METHOD,
}
TRIALS = {trial.name: trial for group in GROUPS.values() for trial in group}
ERRORS = ("wrong pass", "wrong failure", "miss")
PROCESSES = 2
POWER_SEEDS = 4
# Marks a figure that is not as it should be.
FAULT = "**"

Counts = Counter[tuple[Any, Any]]
Row = Sequence[object]


def main() -> int:
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("part", nargs="?", choices=("calibration", "power"), help="default: both")
    parser.add_argument("--share", type=float, default=1, help="of the usual seeds (default 1)")
    asked = parser.parse_args()
    os.environ |= {"OMP_NUM_THREADS": "1", "OPENBLAS_NUM_THREADS": "1"}
    faults = 0
    with ProcessPoolExecutor(PROCESSES, multiprocessing.get_context("spawn")) as pool:
        if asked.part != "power":
            faults += _calibration(pool, asked.share)
        if asked.part != "calibration":
            seeds = max(round(asked.share * POWER_SEEDS), 1)
            faults += _power(pool, seeds) + _replay_power(pool, seeds)
    return 1 if faults else 0


def _calibration(pool: Executor, share: float) -> int:
    seeds = {name: max(round(share * trial.seeds), 1) for name, trial in TRIALS.items()}
    counts: dict[str, Counts] = {}
    for name, size in seeds.items():
        print(f"{name}: {size:,} seeds", file=sys.stderr)
        parts = [range(first, size, PROCESSES) for first in range(PROCESSES)]
        counts[name] = sum(pool.map(_count, [name] * PROCESSES, parts), Counter())
    wrong = [f"{error}, {confidence:.0%}" for confidence in CONFIDENCES for error in ERRORS]
    plain = [f"misses at {1 - risk:.0%}" for risk in PLAIN_RISKS]
    tables = (
        (["case", "seeds", "passes", *wrong], _verdict_rows),
        (["case", "engine", "has an interval", *plain], _interval_rows),
    )
    faults = 0
    for heading, rows_of in tables:
        rows: list[Row] = []
        for title, group in GROUPS.items():
            own = [row for one in group for row in rows_of(one, counts[one.name], seeds[one.name])]
            faults += 0 if group is BEYOND_THE_METHOD else _faults(own)
            rows += [[f"*{title}*"] + [""] * (len(heading) - 1), *own]
        _print(heading, rows)
    return faults


def _count(name: str, seeds: range) -> Counts:
    counts: Counts = count(TRIALS[name], seeds)
    return counts


def _verdict_rows(trial: Trial, counts: Counts, seeds: int) -> Iterator[Row]:
    rates = [
        _rate(counts[confidence, error], seeds, 1 - confidence)
        for confidence in CONFIDENCES
        for error in ERRORS
    ]
    yield [trial.name, f"{seeds:,}", f"{counts[CONFIDENCES[0], 'pass'] / seeds:.0%}", *rates]


def _interval_rows(trial: Trial, counts: Counts, seeds: int) -> Iterator[Row]:
    """For each engine, the worst of its measures and of three sizes of sample."""
    for engine in trial.offers:
        cells = {cell for cell, _ in counts if isinstance(cell, tuple) and cell[0] == engine}
        found = min((counts[cell, "interval"] for cell in cells if cell[2] == "last"), default=0)
        rates = [
            _rate(max((counts[cell, risk] for cell in cells), default=0), seeds, risk)
            for risk in PLAIN_RISKS
        ]
        yield [trial.name, engine, f"{found / seeds:.0%}", *rates]


def _rate(wrong: int, seeds: int, risk: float) -> str:
    return _marked(f"{wrong} ({upper_bound(wrong, seeds):.1%})", exceeds(wrong, seeds, risk))


def _power(pool: Executor, seeds: int) -> int:
    rows: list[Row] = []
    heading = ["mistake", "side", "measure", "tolerance", "moved by", "verdicts", "controls"]
    for model, mistakes in MISTAKES.items():
        rows.append([f"*{model}*"] + [""] * (len(heading) - 1))
        rows += pool.map(partial(_power_row, model, seeds), range(len(mistakes)))
    _print(heading, rows)
    return _faults(rows)


def _power_row(model: str, seeds: int, number: int) -> Row:
    mistake = MISTAKES[model][number]
    planted = Counter(mistake.planted(seed).verdict for seed in range(seeds))
    controls = Counter(mistake.control(seed).verdict for seed in range(seeds))
    sizes = f"{mistake.tolerance:.0%}", f"{mistake.shift:.2%}"
    verdicts = _verdicts(planted, mistake.allowed), _verdicts(controls, {"agree"})
    return [mistake.name, mistake.side, f"`{mistake.measure}`", *sizes, *verdicts]


def _replay_power(pool: Executor, seeds: int) -> int:
    rows: list[Row] = []
    heading = ["mistake", "engine", "kind", *(f"caught, {name}" for name in FACTORS)]
    for model, mutants in MUTANTS.items():
        rows.append([f"*{model}*"] + [""] * (len(heading) - 1))
        rows += pool.map(partial(_replay_row, model, seeds), range(len(mutants)))
    _print(heading, rows)
    return _faults(rows)


def _replay_row(model: str, seeds: int, number: int) -> Row:
    mutant = MUTANTS[model][number]
    caught = [
        sum(mutant.replayed(factor, seed).mismatch is not None for seed in range(seeds))
        for factor in FACTORS.values()
    ]
    cells = [_marked(f"{times} of {seeds}", times < seeds) for times in caught]
    return [mutant.name, mutant.engine, mutant.kind, *cells]


def _verdicts(found: Counter[str], allowed: set[str]) -> str:
    text = ", ".join(f"{times} {verdict}" for verdict, times in found.most_common())
    return _marked(text, not allowed.issuperset(found))


def _marked(text: str, is_fault: bool) -> str:
    return f"{FAULT}{text}{FAULT}" if is_fault else text


def _faults(rows: Iterable[Row]) -> int:
    return sum(FAULT in str(cell) for row in rows for cell in row)


def _print(heading: Row, rows: Iterable[Row]) -> None:
    for row in (heading, ["---"] * len(heading), *rows):
        print("|", " | ".join(map(str, row)), "|")
    print(flush=True)


if __name__ == "__main__":
    sys.exit(main())
