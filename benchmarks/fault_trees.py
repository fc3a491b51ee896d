"""The fault-tree solver beside SCRAM, on a folder of Open-PSA files such as the Aralia trees.

    python benchmarks/fault_trees.py FOLDER [PATTERN]

Both sides read each file. Neither's start-up counts: SCRAM's is its time for a tree of one gate.

- Top event: both give the exact probability. SCRAM cannot skip its cut sets, but stops at order 1.
- Counted: the same for SCRAM, while we also count the cut sets of every order. SCRAM
  counts by visiting each, and so cannot be asked to on the largest trees.
- Whole solve: the same for SCRAM, while our `solve` gives all its tables too.
- In full: on the trees with few enough cut sets, both find them all and the importance measures.
  SCRAM's report, which lists every cut set, is left out by giving it nowhere to write. Our
  Fussell-Vesely importance and min-cut upper bound are extra work that SCRAM does not do.
"""

import math
import os
import re
import resource
import shutil
import subprocess
import sys
import tempfile
import time
from collections.abc import Iterator
from pathlib import Path

import numpy as np
from measuring import Ratio, cpu_seconds
from run import print_table

import relicheck
from relicheck.analytic.fault_tree import DecisionDiagram, FaultTree
from relicheck.analytic.modules import Module
from relicheck.scenarios.repairable import structure_of

AGREEMENT = 1e-5  # SCRAM prints six digits
MAX_VISITED_CUT_SETS = 10**7
TOP_ONLY = ("--limit-order", "1")
IN_FULL = ("--limit-order", "1000", "--importance", "true")
ONE_GATE = """<opsa-mef><define-fault-tree name="T">
<define-gate name="top"><basic-event name="e"/></define-gate>
<define-basic-event name="e"><float value="0.5"/></define-basic-event>
</define-fault-tree></opsa-mef>"""


def measure(trees: list[Path], scratch: Path) -> Iterator[Ratio]:
    (smallest := scratch / "one-gate.xml").write_text(ONE_GATE)
    start_up = min(_scram(smallest, TOP_ONLY, scratch / "report.xml") for _ in range(5))
    relicheck.solve(smallest)
    times = np.array([_times(tree, scratch) for tree in trees]) - [0, 0, 0, start_up, start_up]
    top, counted, whole, their_top, their_full = np.nansum(times, axis=0)
    full = times[np.isfinite(times[:, -1]), 2]
    every = f"{len(trees)} trees"
    yield _ratio(f"{every}, top event", "SCRAM", top, their_top, 2)
    yield _ratio(f"{every}, cut sets counted too", "SCRAM's top event", counted, their_top, 2)
    yield _ratio(f"{every}, whole solve", "SCRAM's top event", whole, their_top, None)
    if len(full):
        yield _ratio(f"{len(full)} trees, in full", "SCRAM", full.sum(), their_full, None)


def _times(tree: Path, scratch: Path) -> list[float]:
    """Ours for the top event, counted and whole, and SCRAM's for the top event and in full."""
    start = time.process_time()
    diagram, ours = _top_event(tree)
    top = time.process_time() - start
    count = diagram.cut_sets.count
    counted = time.process_time() - start
    whole = cpu_seconds(lambda: relicheck.solve(tree), 1)
    their_top = _scram(tree, TOP_ONLY, report := scratch / "report.xml")
    theirs = float(re.findall(r'<sum-of-products[^>]* probability="(.*?)"', report.read_text())[0])
    if not math.isclose(ours, theirs, rel_tol=AGREEMENT):
        sys.exit(f"{tree.name}: the top event is {ours}, but SCRAM has {theirs}")
    their_full = _scram(tree, IN_FULL, None) if count <= MAX_VISITED_CUT_SETS else math.nan
    times = [top, counted, whole, their_top, their_full]
    print(tree.name, *(f"{seconds:.2f}" for seconds in times), file=sys.stderr)
    return times


def _top_event(tree: Path) -> tuple[DecisionDiagram, float]:
    """As `solve` finds it, for a tree whose events have plain probabilities."""
    scenario = relicheck.load(tree)
    outcomes, no_moves = np.array([[0], [1]]), np.zeros((0, 2), dtype=int)
    modules = [Module((block,), outcomes, no_moves) for block in range(len(scenario.unit))]
    chances = [np.array([[1 - unit.probability], [unit.probability]]) for unit in scenario.unit]
    diagram = DecisionDiagram(FaultTree(structure_of(scenario)), modules)
    return diagram, diagram.probability(chances)[0][0]


def _scram(tree: Path, options: tuple[str, ...], report: Path | None) -> float:
    """Its CPU time. Without a report it stops after the analysis, on failing to open the file."""
    output = report or Path(os.devnull, "report.xml")
    command = ["scram", tree, "--bdd", "--probability", "true", *options, "-o", output]
    before = resource.getrusage(resource.RUSAGE_CHILDREN)
    done = subprocess.run(command, capture_output=True, text=True, check=False)
    after = resource.getrusage(resource.RUSAGE_CHILDREN)
    if done.returncode and (report or "IOError" not in done.stderr):
        sys.exit(f"SCRAM failed on {tree.name}: {done.stderr}")
    return after.ru_utime + after.ru_stime - before.ru_utime - before.ru_stime


def _ratio(work: str, beside: str, ours: float, theirs: float, at_most: float | None) -> Ratio:
    detail = f"{ours:.2f} s against {theirs:.2f} s"
    return Ratio(work, beside, ours / theirs, "times the cost", detail, at_most=at_most)


def main(folder: str, pattern: str = "aralia-*.xml") -> int:
    if not shutil.which("scram"):
        sys.exit("SCRAM is not installed: on Debian, apt-get install scram")
    if not (trees := sorted(Path(folder).glob(pattern))):
        sys.exit(f"{folder} has no files {pattern}: give a pattern after the folder")
    with tempfile.TemporaryDirectory() as scratch:
        return print_table(list(measure(trees, Path(scratch))))


if __name__ == "__main__":
    sys.exit(main(*sys.argv[1:]) if 2 <= len(sys.argv) <= 3 else __doc__)
