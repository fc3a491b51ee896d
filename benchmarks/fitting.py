"""What ten times the failure records cost, from the CSV file to four laws with their intervals."""

import tempfile
import tracemalloc
from collections.abc import Iterator
from pathlib import Path

import numpy as np
import pandas as pd
from measuring import Ratio, cpu_seconds

import relicheck

SIZES = (100_000, 1_000_000)


def logs(size: int) -> dict[str, pd.DataFrame]:
    """No two rows are alike, which is the hardest case."""
    rng = np.random.default_rng(0)
    life, watched = 1000 * rng.weibull(1.7, size), rng.uniform(0, 2000, size)
    return {
        "ages": pd.DataFrame({"time": np.minimum(life, watched), "failed": life < watched}),
        "inspections": pd.DataFrame(
            {"last_ok": life * rng.uniform(0.5, 1, size), "found_failed": life + watched / 20}
        ),
    }


def measure() -> Iterator[Ratio]:
    costs: dict[str, list[tuple[float, float]]] = {}
    with tempfile.TemporaryDirectory() as folder:
        path = Path(folder) / "log.csv"
        for size in SIZES:
            for form, log in logs(size).items():
                log.to_csv(path, index=False)
                costs.setdefault(form, []).append(_cost(path))
    for form, (few, many) in costs.items():
        for index, (meaning, unit) in enumerate([("time", "s"), ("memory", "MB")]):
            yield Ratio(
                f"fitting a million records of {form}",
                "a tenth of them",
                many[index] / few[index],
                f"times the {meaning}",
                f"{many[index]:.3g} against {few[index]:.3g} {unit}",
                at_most=13,
            )


def _cost(path: Path) -> tuple[float, float]:
    """CPU seconds, and the peak of allocated megabytes from a run of its own: tracing is slow."""
    seconds = cpu_seconds(lambda: relicheck.fit(path), repeats=2)
    tracemalloc.start()
    relicheck.fit(path)
    _, peak = tracemalloc.get_traced_memory()
    tracemalloc.stop()
    return seconds, peak / 1e6
