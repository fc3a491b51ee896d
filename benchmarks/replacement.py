"""The replacement optimizer on a long list of parts, beside a tenth of the list and SciPy."""

import tempfile
from collections.abc import Iterator
from pathlib import Path

import numpy as np
from measuring import Ratio, cpu_seconds
from scipy import integrate, optimize, stats

import relicheck
from relicheck.scenarios.replacement import Part, Replacement

PARTS, BY_HAND = 1000, 10
# With their restoration factors. The list takes them in turn.
POLICIES = [*[("age", 1)] * 4, ("block", 1), ("block", 0), ("block", 0.6), ("run-to-failure", 1)]


def measure() -> Iterator[Ratio]:
    relicheck.optimize("conveyor-parts")  # for its imports
    with tempfile.TemporaryDirectory() as folder:
        few, many = (write_list(Path(folder), count) for count in (PARTS // 10, PARTS))
        short, long = (cpu_seconds(lambda p=path: relicheck.optimize(p), 1) for path in (few, many))
        by_age = [part for part in relicheck.load(many).part if part.policy == "age"]
    yield Ratio(
        f"optimizing {PARTS:,} parts of mixed policies from a CSV file",
        "a tenth of them",
        long / short,
        "times the time",
        f"{long:.2g} against {short:.2g} s",
        at_most=13,
    )
    ours = cpu_seconds(lambda: relicheck.optimize(Replacement(part=by_age)), 1) / len(by_age)
    theirs = cpu_seconds(lambda: [_by_hand(part) for part in by_age[:BY_HAND]], 1) / BY_HAND
    yield Ratio(
        "the best replacement age of one part",
        "a local search with SciPy's `minimize_scalar` and `quad`",
        theirs / ours,
        "times as fast",
        f"{1e3 * ours:.2g} against {1e3 * theirs:.0f} ms",
        at_least=5,
    )


def write_list(folder: Path, count: int) -> Path:
    """Weibull lives from early failures to sharp wear-out, and failures up to 50 times as dear."""
    rng = np.random.default_rng(count)
    rows = [
        "name,policy,restoration_factor,life.dist,life.scale,life.shape,preventive_cost,failure_cost"
    ]
    for number in range(count):
        policy, restoration = POLICIES[number % len(POLICIES)]
        scale, shape, cost = 10 ** rng.uniform(3, 5), rng.uniform(0.7, 4), 10 ** rng.uniform(1, 4)
        failure = cost * 10 ** rng.uniform(-1 if restoration < 1 else 0, 1.7)
        rows.append(
            f"part {number},{policy},{restoration},weibull,{scale},{shape},{cost},{failure}"
        )
    (folder / f"{count}.csv").write_text("\n".join(rows), encoding="utf-8")
    path = folder / f"{count}.toml"
    path.write_text(f'model = "replacement"\npart = "{count}.csv"\n', encoding="utf-8")
    return path


def _by_hand(part: Part) -> float:
    life = stats.weibull_min(part.life.shape, scale=part.life.scale)

    def cost(age: float) -> float:
        spent = part.preventive_cost * life.sf(age) + part.failure_cost * life.cdf(age)
        return spent / integrate.quad(life.sf, 0, age)[0]

    return optimize.minimize_scalar(cost, bounds=(0, life.isf(1e-6)), method="bounded").x
