"""How many ordinary scenarios get their verdict promptly.

    python benchmarks/ordinary.py    # prints each scenario's verdict and time

The scenarios in `scenarios/` are written as engineers would write them, and were not chosen for
what the solvers can do. Their data are illustrative.
"""

import time
from collections.abc import Iterator
from pathlib import Path

from measuring import Ratio

import relicheck

SCENARIOS = sorted((Path(__file__).parent / "scenarios").glob("*.toml"))
TOLERANCE = 0.03
MAX_SECONDS = 20
MIN_AGREEING = 39


def measure() -> Iterator[Ratio]:
    seconds = {name: spent for name, verdict, spent in _verdicts() if verdict == "agree"}
    prompt = sorted(spent for spent in seconds.values() if spent <= MAX_SECONDS)
    yield Ratio(
        f"ordinary scenarios that agree at {TOLERANCE:.0%} within {MAX_SECONDS} CPU seconds",
        f"all {len(SCENARIOS)}",
        len(prompt),
        "of them",
        f"the median in {prompt[len(prompt) // 2]:.1f} s, the slowest in {prompt[-1]:.0f} s",
        at_least=MIN_AGREEING,
    )


def _verdicts() -> Iterator[tuple[str, str | None, float]]:
    """Each scenario's name, verdict and CPU seconds. Compiling the kernels is not counted."""
    for example in ("generators", "ore-mill", "mill-wear", "graded-machine", "pipeline"):
        relicheck.estimate(example, runs=10, estimator="plain")
        relicheck.estimate(example, runs=10, estimator="rare")
    for path in SCENARIOS:
        start = time.process_time()
        verdict = relicheck.verify(path, tolerance=TOLERANCE).verdict
        yield path.stem, verdict, time.process_time() - start


if __name__ == "__main__":
    for name, verdict, seconds in _verdicts():
        print(f"{name:24}{verdict:14}{seconds:5.1f} s", flush=True)
