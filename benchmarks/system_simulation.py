"""The compiled engine of `system` beside RePyability's, on repairable block diagrams.

Both simulate the same missions from new, and give each one's downtime and failures. RePyability
always adds a curve over time and each unit's criticality.
"""

from collections.abc import Iterator
from itertools import pairwise

import numpy as np
import surpyval
from measuring import Ratio, cpu_seconds
from repyability import RepairableRBD

import relicheck
from relicheck.simulate.models.system import experiments

HORIZON, SCALE, SHAPE, MTTR = 1e4, 1000, 1.5, 50
PEER_OPTIONS = {"engine": "numba", "control_variate": False, "conditional": False, "seed": 0}
NO_LIMIT = 10**12
# The two estimates of the mean unavailability may differ by this many standard errors.
MAX_DIFFERENCE = 5

Links = list[tuple[str, str]]
BRIDGE_PATHS = ["in A C out", "in B D out", "A E D", "B E C"]
BRIDGE = [link for path in BRIDGE_PATHS for link in pairwise(path.split())]
STAGES = [["in"], *([f"{stage}{unit}" for unit in "abc"] for stage in range(10)), ["out"]]
TRIPLES = [(a, b) for earlier, later in pairwise(STAGES) for a in earlier for b in later]


def measure() -> Iterator[Ratio]:
    yield _beside_repyability("repairable bridge", BRIDGE, runs=30_000)
    yield _beside_repyability("diagram of 30 units", TRIPLES, runs=5000)


def _beside_repyability(work: str, links: Links, runs: int) -> Ratio:
    names = sorted({name for link in links for name in link} - {"in", "out"})
    life = {"dist": "weibull", "scale": SCALE, "shape": SHAPE}
    units = [{"name": name, "life": life, "mttr": MTTR} for name in names]
    diagram = [list(link) for link in links]
    data = {"model": "system", "horizon": HORIZON, "diagram": diagram, "unit": units}
    asked = frozenset(["mean_unavailability", "failures"])
    missions = experiments(relicheck.load(data), "compiled", asked)[0]
    times = {
        "reliability": surpyval.Weibull.from_params([SCALE, SHAPE]),
        "repairability": surpyval.Exponential.from_params([1 / MTTR]),
    }
    peer = RepairableRBD(links, {name: dict(times) for name in names})

    def ours() -> np.ndarray:
        return missions.sample(np.random.default_rng(0), runs, NO_LIMIT).numerators[:, 0]

    def theirs() -> np.ndarray:
        return 1 - peer.availability(HORIZON, mc_samples=runs, **PEER_OPTIONS).uptimes / HORIZON

    differences = ours() - theirs()
    if abs(differences.mean()) > MAX_DIFFERENCE * differences.std() / np.sqrt(runs):
        raise AssertionError(f"the two programs do not simulate the same {work}")
    fast, slow = cpu_seconds(ours), cpu_seconds(theirs)
    return Ratio(
        f"{work}, compiled engine",
        "RePyability's Numba engine",
        slow / fast,
        "times as fast",
        f"{runs / fast:,.0f} against {runs / slow:,.0f} missions a second",
        at_least=4,
    )
