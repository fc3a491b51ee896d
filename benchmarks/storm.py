"""The load-sharing solver beside the Storm model checker, on systems with Erlang lives.

Storm gets the PRISM model that its own user would write, with one variable for each unit. It runs
without the guaranteed bounds that stormpy asks for by default, which would slow it. Both sides
start from a description and end with unreliability and mttf.
"""

import importlib.util
import math
import tempfile
from collections.abc import Iterator
from pathlib import Path

from measuring import Ratio, cpu_seconds

import relicheck

HORIZON = 10_000
REPAIR_RATE = 0.025
MEASURES = ("unreliability", "mttf")
# Storm iterates until its values change by less than 1e-6, which leaves a larger error than that.
AGREEMENT = 1e-3


def measure() -> Iterator[Ratio]:
    if importlib.util.find_spec("stormpy") is None:  # it has no wheel for Windows
        return
    yield _compare("9 like units, Erlang-3 lives", {10_000: 9}, phases=3, fatal=3, at_least=10)
    unlike = dict.fromkeys(range(9000, 11_400, 400), 1)
    yield _compare("6 unlike units, Erlang-6 lives", unlike, phases=6, fatal=2, at_least=1)


def _compare(
    work: str, counts_by_mean: dict[int, int], *, phases: int, fatal: int, at_least: float
) -> Ratio:
    means = [mean for mean, count in counts_by_mean.items() for _ in range(count)]
    scenario = _scenario(counts_by_mean, phases, needed=len(means) - fatal + 1)
    ours, theirs = {}, {}
    with tempfile.TemporaryDirectory() as folder:
        path = Path(folder, "plant.prism")
        path.write_text(_program(means, phases, fatal))
        their_time = cpu_seconds(lambda: theirs.update(_storm(path)), repeats=2)
    our_time = cpu_seconds(lambda: ours.update(_solve(scenario)))
    for name in MEASURES:
        if not math.isclose(ours[name], theirs[name], rel_tol=AGREEMENT):
            raise AssertionError(f"{work}: {name} is {ours[name]}, but Storm has {theirs[name]}")
    return Ratio(
        work=f"{work}, down at {fatal} failures: unreliability and mttf",
        beside=f"Storm, building and checking {theirs['states']:,} states",
        value=their_time / our_time,
        meaning="times as fast",
        detail=f"{our_time:.2g} against {their_time:.2g} CPU seconds",
        at_least=at_least,
    )


def _scenario(counts_by_mean: dict[int, int], phases: int, needed: int) -> dict[str, object]:
    units = [
        {
            "name": f"U{mean}",
            "count": count,
            "life": {"dist": "gamma", "shape": phases, "scale": mean / phases},
            "repair": {"dist": "exponential", "rate": REPAIR_RATE},
        }
        for mean, count in counts_by_mean.items()
    ]
    keys = {"horizon": HORIZON, "needed": needed, "sharing_exponent": 1}
    return {"model": "load-sharing", **keys, "unit": units}


def _solve(scenario: dict[str, object]) -> dict[str, float]:
    measures = relicheck.solve(scenario, measures=MEASURES).to_dict()["measures"]
    return {name: measures[name]["analytic"] for name in MEASURES}


def _program(means: list[int], phases: int, fatal: int) -> str:
    down = " + ".join(f"(u{i}={phases} ? 1 : 0)" for i in range(len(means)))
    modules = "".join(
        f"""
        module unit{i}
          u{i} : [0..{phases}] init 0;
          <> !failed & u{i}<{phases} -> speed * {phases / mean!r} : (u{i}'=u{i}+1);
          <> !failed & u{i}={phases} -> {REPAIR_RATE} : (u{i}'=0);
        endmodule"""
        for i, mean in enumerate(means)
    )
    return f"""ctmc
        formula down = {down};
        formula failed = down >= {fatal};
        formula speed = {len(means)}.0 / ({len(means)} - down);
        {modules}
        label "failed" = failed;
        rewards "time" true : 1; endrewards
        """


def _storm(path: Path) -> dict[str, float]:
    import stormpy

    program = stormpy.parse_prism_program(str(path))
    queries = f'P=? [F<={HORIZON} "failed"]; R=? [F "failed"]'
    properties = stormpy.parse_properties(queries, program)
    model = stormpy.build_model(program, properties)
    [start] = model.initial_states
    quick = stormpy.Environment()
    results = (stormpy.model_checking(model, one, environment=quick) for one in properties)
    values = [float(result.get_value(start)) for result in results]
    return {**dict(zip(MEASURES, values, strict=True)), "states": model.nr_states}
