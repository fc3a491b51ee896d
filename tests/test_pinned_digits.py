"""Seeded results and traces of every example, so that a refactoring is seen to change no digit.

They are snapshots, and no evidence that a value is right. A change that is meant to move them
rewrites the file with `python tests/test_pinned_digits.py`.
"""

import json
from pathlib import Path

import pytest

import relicheck

PINNED = Path(__file__).parent / "saved" / "digits.json"
EXAMPLES = ("generators", "pump-station", "ore-mill", "mill-wear", "graded-machine", "pipeline")
RUNS = {"simpy": 40, "compiled": 2000}
TRACED_ROWS = 25


def digits_of(example):
    scenario = relicheck.load(example)
    solved = relicheck.solve(scenario)
    decided = scenario.with_decision(solved.decision)
    found = {"analytic": {name: one.analytic for name, one in solved.measures.items()}}
    for engine, runs in RUNS.items():
        result = relicheck.estimate(decided, engine=engine, runs=runs)
        estimates = {name: one.estimates[engine].estimate for name, one in result.measures.items()}
        found[engine] = estimates | {"events": result.events}
    rows = relicheck.trace(decided).head(TRACED_ROWS).itertuples()
    found["trace"] = {f"{row.Index}: {row.subject}: {row.event}": row.time for row in rows}
    return found


@pytest.mark.parametrize("example", EXAMPLES)
def test_no_digit_has_moved(example):
    found = digits_of(example)
    for part, pinned in json.loads(PINNED.read_text(encoding="utf-8"))[example].items():
        # Another SciPy finds another phase-type fit, and another processor rounds differently.
        tolerance = 1e-4 if part == "analytic" else 1e-7
        assert found[part] == pytest.approx(pinned, rel=tolerance), part


if __name__ == "__main__":
    digits = {example: digits_of(example) for example in EXAMPLES}
    PINNED.write_text(json.dumps(digits, indent=1) + "\n", encoding="utf-8")
