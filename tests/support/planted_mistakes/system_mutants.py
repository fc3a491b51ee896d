"""Mistakes in the code of one engine, for each key of `system` that load sharing lacks."""

from functools import partial

from relicheck.simulate.repairable import equipment, kernel, meters, output, rules, shortcut
from relicheck.simulate.repairable.processes import Plant
from support.planted_mistakes.mutation import ACCOUNTING, LOGIC, TIMING, Mutant
from support.shorthand import weibull
from support.system_samples import system


def station(factor):
    pumps = {"count": 3, "running": 1, "dormancy": 0.3, "start_failure": 0.01, "crews": 1}
    pumps |= {"life": weibull(40 * factor, 2), "mttr": 2, "test": {"interval": 9}, "capacity": 70}
    valves = {"count": 2, "mttf": 60 * factor, "beta": 0.1, "beta_detected": 0.05, "capacity": 40}
    valves |= {"test": {"interval": 18, "first": 4}, "diagnostic_coverage": 0.4}
    return system(
        pumps,
        valves,
        {"mttf": 90 * factor, "mttr": 3, "probability": 0.01},
        diagram=[["in", "A", "C", "out"], ["in", "B", "C"]],
        demand=100,
        stop_when_down=True,
        horizon=100,
        reality={"test_miss": 0.01, "test_delay": 0.2, "switch_failure": 0.01},
    )


def pair(factor):
    """Simple units, for the kernel's shortcut, and tests that are on time."""
    simple = {"count": 2, "life": weibull(20 * factor, 2), "mttr": 2}
    return system(simple, {"mttf": 30 * factor, "test": {"interval": 7}}, horizon=70)


simpy, compiled = partial(Mutant, station, None), partial(Mutant, station, kernel)
# fmt: off
SYSTEM = (
    simpy(TIMING, "a waiting unit ages 0.01% too fast",
          (equipment.Group, "speed_of", "self.block.dormancy", "self.block.dormancy * 1.0001"),
          '"A ." fails'),
    simpy(LOGIC, "the last spare in the line is started first",
          (Plant, "assign", "line.append(", "line.appendleft("), '"A ."'),
    simpy(LOGIC, "a spare always starts",
          (Plant, "start_spares", "start_fails)", "start_fails) and False"), '"A ." takes over'),
    simpy(LOGIC, "a test misses nothing",
          (Plant, "make_test", "not self.occurs(", "2 > self.occurs("), "is found|is tested"),
    simpy(LOGIC, "a shock is always revealed",
          (Plant, "run_shocks", "is_hidden and unit.can_hide", "False"), "fails undetected"),
    simpy(LOGIC, "shocks go on in an outage",
          (Plant, "share_load", "clock.speed != pace", "False"), "takes a shock|fails"),
    simpy(LOGIC, "nothing is failed from the start",
          (Plant, "install", "failed_at_start)", "failed_at_start) and False"), "fails at 0"),
    simpy(ACCOUNTING, "an outage from the start counted as a failure",
          (meters.Meters, "judge", "and self.is_judged", ""), "number of system failures"),
    Mutant(pair, None, LOGIC, "a test is made at the horizon",
           (Plant, "run_tests", "(1 - TIE_TOL)", "2"), "is tested|is found|is restored"),
    compiled(TIMING, "tests 0.01% too late",
             (rules, "_next_test", "(number + delay)", "(number + 1.0001 * delay)"), '"[AB]'),
    compiled(LOGIC, "a running unit's failure may hide",
             (rules, "can_hide", "== at.WAITING", "<= at.WAITING"), '"A ."'),
    compiled(ACCOUNTING, "lost output 0.01% too high",
             (output, "loss", "return flows", "return 1.0001 * flows"), "lost output"),
    compiled(ACCOUNTING, "a crew is counted while it is idle",
             (rules, "_integrate_crews", "pool, busy,", "pool, 1,"), "work of the crews"),
    Mutant(pair, kernel, TIMING, "simple units live 0.01% too long",
           (shortcut, "_time_for", "return life if", "return 1.0001 * life if"), '"A ."'),
)
# fmt: on
