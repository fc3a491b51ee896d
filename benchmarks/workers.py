"""Two workers beside one, by the clock on the wall, and the memory of ten times the runs."""

import subprocess
import sys
import time
from collections.abc import Iterator

from measuring import Ratio

# Wall time varies by this much between two runs of the same command.
NOISE = 0.05
# On Linux a process inherits its parent's peak, so the work is done in a child of a small one.
PEAK = """
import resource, subprocess, sys
work = "import relicheck; relicheck.estimate({!r}, engine='compiled', runs={})"
subprocess.run([sys.executable, "-c", work.format(*sys.argv[1:])], check=True)
print(resource.getrusage(resource.RUSAGE_CHILDREN).ru_maxrss)
"""


def measure() -> Iterator[Ratio]:
    for work, command, repeats, target in (
        ("a long run", "simulate generators --measure unreliability --runs 9e7", 1, 1.7),
        ("a long run of SimPy", "simulate generators --engine simpy --runs 20000", 1, 1.7),
        ("a short run", "verify ore-mill", 5, 1 - NOISE),
    ):
        pairs = [[_wall_seconds(command, workers) for workers in (1, 2)] for _ in range(repeats)]
        one, two = map(min, zip(*pairs, strict=True))
        detail = f"{two:.1f} s against {one:.1f} s for `{command}`"
        yield Ratio(f"two workers, {work}", "one", one / two, "times as fast", detail, target)
    for name, runs in (("generators", 300_000), ("pipeline", 300_000)):
        _peak_megabytes(name, 100)  # the compiler's memory is not the run's
        usual, more = _peak_megabytes(name, runs), _peak_megabytes(name, 10 * runs)
        yield Ratio(
            f"{name}, ten times the runs",
            f"{runs:,} runs",
            more / usual,
            "times the peak memory",
            f"{more:.0f} against {usual:.0f} MB",
            at_most=1.05,
        )


def _wall_seconds(command: str, workers: int) -> float:
    start = time.perf_counter()
    arguments = [sys.executable, "-m", "relicheck", *command.split(), "--workers", str(workers)]
    subprocess.run(arguments, check=True, capture_output=True)
    return time.perf_counter() - start


def _peak_megabytes(name: str, runs: int) -> float:
    peak = int(subprocess.check_output([sys.executable, "-c", PEAK, name, str(runs)]))
    return peak / (2**20 if sys.platform == "darwin" else 2**10)
