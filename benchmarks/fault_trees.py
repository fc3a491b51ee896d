"""The fault-tree solver beside SCRAM, on a folder of Open-PSA files such as the Aralia trees.

    python benchmarks/fault_trees.py FOLDER [PATTERN]

Both sides read each file. Neither's start-up counts: SCRAM's is its time for a tree of one gate.

- Top event: both give the exact probability. SCRAM cannot skip its cut sets, but stops at order 1.
- Counted: the same for SCRAM, while our `solve` also counts the cut sets of every order. SCRAM
  counts by visiting each, and so cannot be asked to on the largest trees.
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
from collections.abc import Iterator
from pathlib import Path

import numpy as np
from measuring import Ratio, cpu_seconds
from run import print_table

import relicheck
from relicheck.analytic.fault_tree import DecisionDiagram, FaultTree
from relicheck.analytic.modules import Module
from relicheck.scenarios.repairable import structure_of

TOP = "point_unavailability"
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
    top, counted, full, their_top, their_full = np.nansum(times, axis=0)
    every, listable = len(trees), np.isfinite(times[:, 2]).sum()
    yield _ratio(f"{every} trees, top event", "SCRAM", top, their_top, 2)
    yield _ratio(f"{every} trees, cut sets counted too", "SCRAM's top event", counted, their_top, 2)
    yield _ratio(f"{listable} trees, in full", "SCRAM", full, their_full, None)


def _times(tree: Path, scratch: Path) -> list[float]:
    """Ours for the top event, counted and in full, and SCRAM's for the top event and in full."""
    report, found = scratch / "report.xml", {}
    top = cpu_seconds(lambda: found.update(top=_top_event(tree)), 1)
    counted = cpu_seconds(lambda: found.update(relicheck.solve(tree, measures=TOP).to_dict()), 1)
    their_top = _scram(tree, TOP_ONLY, report)
    theirs = float(re.findall(r'<sum-of-products[^>]* probability="(.*?)"', report.read_text())[0])
    if not math.isclose(found["top"], theirs, rel_tol=AGREEMENT):
        sys.exit(f"{tree.name}: the top event is {found['top']}, but SCRAM has {theirs}")
    full = their_full = math.nan
    if (found.get("minimal_cut_sets") or math.inf) <= MAX_VISITED_CUT_SETS:
        full = cpu_seconds(lambda: relicheck.solve(tree), 1)
        their_full = _scram(tree, IN_FULL, None)
    times = [top, counted, full, their_top, their_full]
    print(tree.name, *(f"{time:.2f}" for time in times), file=sys.stderr)
    return times


def _top_event(tree: Path) -> float:
    """As `solve` finds it, for a tree whose events have plain probabilities."""
    scenario = relicheck.load(tree)
    outcomes, no_moves = np.array([[0], [1]]), np.zeros((0, 2), dtype=int)
    modules = [Module((block,), outcomes, no_moves) for block in range(len(scenario.unit))]
    chances = [np.array([[1 - unit.probability], [unit.probability]]) for unit in scenario.unit]
    return DecisionDiagram(FaultTree(structure_of(scenario)), modules).probability(chances)[0][0]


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
