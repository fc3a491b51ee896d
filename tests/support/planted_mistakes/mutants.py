"""Mistakes in the code of one engine, each in a scenario that uses every rule of its model."""

from functools import partial

import relicheck
from relicheck.simulate import crew_queue, distributions
from relicheck.simulate.models.inspection import kernel as inspection_kernel
from relicheck.simulate.models.inspection import processes as inspection
from relicheck.simulate.models.redundancy import kernel as redundancy_kernel
from relicheck.simulate.models.redundancy import loss_tree
from relicheck.simulate.models.redundancy import processes as redundancy
from relicheck.simulate.models.replacement import kernel as replacement_kernel
from relicheck.simulate.models.replacement import processes as replacement
from relicheck.simulate.models.wear import kernel as wear_kernel
from relicheck.simulate.models.wear import processes as wear
from relicheck.simulate.repairable import equipment, histories, rules
from relicheck.simulate.repairable import kernel as sharing_kernel
from relicheck.simulate.repairable import processes as sharing
from support.load_sharing_samples import gate, plant, unit
from support.planted_mistakes.mutation import ACCOUNTING, LOGIC, TIMING, Mutant
from support.planted_mistakes.system_mutants import SYSTEM, station
from support.shorthand import exponential, weibull
from support.wear_scenarios import LEAVE, RENEW, REPLACE

LOGNORMAL = {"dist": "lognormal", "median": 2, "sigma": 0.5}


def gamma(scale):
    return {"dist": "gamma", "shape": 2, "scale": scale}


def pumps(factor):
    return plant(
        unit("pump", weibull(20 * factor, 1.5), LOGNORMAL, count=3),
        unit("fan", gamma(15 * factor), exponential(3), count=2),
        gate=[
            gate("pumps", "atleast", "pump", count=2),
            gate("both", "and", "pumps", "fan"),
            gate("all pumps", "and", "pump"),
            gate("top", "or", "both", "all pumps"),
        ],
        top="top",
        load=[{"down": ["fan"], "speed": {"fan": 3}}],
        sharing_exponent=0.5,
        crews=1,
        horizon=100,
        reality={"common_cause": 0.01, "repair_keeps": 0.3},
    )


def mill(factor):
    timing = {"life": weibull(30 * factor, 2), "repair": LOGNORMAL}
    elements = [
        {"name": "feeder", "units": 3, "unit_capacity": 40, **timing},
        {"name": "screen", "output_when_down": 60, **timing},
        {"name": "pump", "units": 2, "output_when_down": 30, **timing, "life": gamma(9 * factor)},
    ]
    return relicheck.load(
        {
            "model": "redundancy",
            "full_output": 100,
            "combine": "product",
            "element": elements,
            "state": [{"down": ["screen"], "output": 55}],
            "reality": {"crews": 2, "common_cause": 0.05},
        }
    )


def liner(factor):
    patch = {"name": "patch", "when": "working", "cost": 5, "duration": 0.1}
    patch["keeps"] = {"dist": "beta", "a": 2, "b": 3}
    wearing = {
        "name": "liner",
        "wear_speed": gamma(0.1 / factor),
        "failure": {"rate": 0.05 / factor, "wear_exponent": 2},
        "income": [[0, 100], [0.3, 90], [1, 0]],
        "action": [LEAVE, patch, RENEW | {"duration": 0.2}, REPLACE | {"duration": 0.4}],
        "policy": {
            "working": [[0, "leave"], [0.25, "patch"], [0.4, "renew"]],
            "failed": [[0, "replace"]],
        },
    }
    worsens = 0.2 / factor
    graded = {
        "name": "motor",
        "grades": ["good", "bad"],
        "action": [
            {
                "name": "run",
                "when": "good",
                "cost": 1,
                "next": {"good": 1 - worsens, "bad": worsens},
            },
            {"name": "mend", "when": "bad", "cost": 9, "next": {"good": 0.7, "bad": 0.3}},
        ],
    }
    graded["policy"] = {"good": "run", "bad": "mend"}
    reality = {"measurement_noise": 0.03, "speed_persistence": 0.3}
    return relicheck.load(
        {"model": "wear", "period": 1, "subsystem": [wearing, graded], "reality": reality}
    )


def pipeline(factor):
    costs = {"repair_cost": 50, "loss_rate": 2}
    objects = [
        {"name": "valve", "life": weibull(4 * factor, 2), "prevention_cost": 3, **costs},
        {"name": "trap", "life": gamma(3 * factor), "inspection_cost": 1, "every": 2, **costs},
    ]
    objects[1]["detection"] = 0.8
    line = {"length": 10, "damage_rate": 0.03 / factor, "inspection_cost": 1, "detection": 0.6}
    return relicheck.load(
        {
            "model": "inspection",
            "period": 1,
            "object": objects,
            "line": line | costs,
            "reality": {"blind_share": 0.2, "repair_keeps": 0.4},
        }
    )


def overhauls(factor):
    costs = {"preventive_cost": 1, "failure_cost": 5, "interval": 2}
    parts = [
        {"name": "seal", "life": weibull(4 * factor, 2), "failure_time": LOGNORMAL, **costs},
        {
            "name": "gear",
            "life": gamma(factor),
            "policy": "block",
            "restoration_factor": 0.6,
            **costs,
        },
    ]
    reality = {"preventive_delay": 0.2, "preventive_miss": 0.01, "induced_failure": 0.01}
    return relicheck.load(
        {"model": "replacement", "discount_rate": 0.05, "part": parts, "reality": reality}
    )


SCENARIOS = {
    "load-sharing": (pumps, sharing_kernel),
    "system": (station, sharing_kernel),
    "redundancy": (mill, redundancy_kernel),
    "wear": (liner, wear_kernel),
    "inspection": (pipeline, inspection_kernel),
    "replacement": (overhauls, replacement_kernel),
}


def _engines(model):
    scenario, kernel = SCENARIOS[model]
    return partial(Mutant, scenario, None), partial(Mutant, scenario, kernel)


def _longer(owner, name, delay):
    return owner, name, delay, f"1.0001 * ({delay})"


# fmt: off
simpy, compiled = _engines("load-sharing")
LOAD_SHARING = (
    simpy(TIMING, "repairs 0.01% too long",
          _longer(sharing.Plant, "get_repaired", "repair.draw(self.rng)"), "repair of .* ends at"),
    simpy(TIMING, "a Weibull shape 0.01% too high",
          _longer(distributions.Weibull, "draw", "self.shape"), '"pump ." fails at'),
    simpy(LOGIC, "a change of load forgets the age gained",
          (equipment.Clock, "set_speed", "self.age_at(now)", "self.age"), "fails at"),
    simpy(LOGIC, "a crew too many",
          (sharing.Plant, "__init__", "pool.crews", "pool.crews + 1"), "repair of .* starts"),
    simpy(LOGIC, "a common cause spares the working units",
          (sharing.Plant, "take_all_down", "if unit.is_sound", "if False"), " at |missions"),
    simpy(ACCOUNTING, "a cut set counted if any block of it is down",
          (histories, "observe", ".all(axis=1)", ".any(axis=1)"), "failed missions with"),
    compiled(TIMING, "repairs 0.01% too long",
             _longer(rules, "call_crew", "draw(rng, model.repairs, unit)"),
             "repair of .* ends at"),
    compiled(LOGIC, "the last in the queue is served first",
             (crew_queue, "release_crew", "first = _move_on(queue.pools, pool, HEAD)",
              "first = queue.pools[pool, TAIL] = (queue.pools[pool, TAIL] - 1) % len(queue.units)"),
             "repair of .* starts"),
    compiled(ACCOUNTING, "the time to failure 0.01% too long",
             (sharing_kernel, "_pass_time", "LENGTH] += span", "LENGTH] += 1.0001 * span"),
             "the time to failure in run"),
)

simpy, compiled = _engines("redundancy")
REDUNDANCY = (
    simpy(TIMING, "repairs 0.01% too long",
          (redundancy.Plant, "run_unit", "timeout(repair)", "timeout(1.0001 * repair)"),
          "repair of .* ends at"),
    simpy(LOGIC, "a crew too many",
          (redundancy.Plant, "__init__", "system.crews or", "system.crews + 1 or"), "repair of"),
    simpy(LOGIC, "common causes have no effect",
          (redundancy.Plant, "run_unit", "if common:", "if False:"), "fails at"),
    simpy(ACCOUNTING, "losses added where they multiply",
          (redundancy.Plant, "plant_loss", '== "additive"', '== "product"'), "the lost output"),
    simpy(ACCOUNTING, "measured outputs ignored",
          (redundancy.Plant, "plant_loss", "measured is not None", "False"), "the lost output"),
    compiled(TIMING, "every duration 0.01% too long",
             _longer(redundancy_kernel, "_advance", "abs(duration)"), " at "),
    compiled(LOGIC, "a queued repair takes no time",
             (crew_queue, "release_crew", "now + queue.repairs[first]",
              "now"), "repair of .* ends at"),
    compiled(ACCOUNTING, "losses added where they multiply",
             (loss_tree, "_combined", "other * (1 - one)", "other"), "the lost output"),
)

simpy, compiled = _engines("wear")
WEAR = (
    simpy(TIMING, "stops 0.01% too long",
          (wear.WearingSubsystem, "pass_period", "timeout(stop)", "timeout(1.0001 * stop)"),
          '"liner" starts work at'),
    simpy(TIMING, "lives 0.01% too long",
          _longer(wear.WearingSubsystem, "pass_period", "self.draw_life()"), '"liner" fails at'),
    simpy(LOGIC, "a failed subsystem is maintained as a working one",
          (wear.WearingSubsystem, "maintain", "model.failed if failed else ", ""),
          'action "replace"'),
    simpy(ACCOUNTING, "a failed subsystem goes on earning",
          (wear.WearingSubsystem, "pass_period", "self.earn(worked)", "self.earn(room)"),
          'the income of "liner"'),
    simpy(ACCOUNTING, "the costs of grades 0.01% too high",
          (wear.GradedSubsystem, "pass_period", "Period(-action.cost",
           "Period(-1.0001 * action.cost"), 'the income of "motor"'),
    compiled(TIMING, "lives 0.01% too long",
             _longer(wear_kernel, "_life", "hazard * math.pow(1 - wear, packed.power)"),
             '"liner" fails at'),
    compiled(LOGIC, "a speed never lasts",
             (wear_kernel, "_pass_period", "speed if speed_lasts else fresh", "fresh"),
             '"liner" (starts work|is inspected) at'),
    compiled(ACCOUNTING, "earnings 0.01% too high",
             _longer(wear_kernel, "_earn", "(end - start) * rate"), 'the income of "liner"'),
)

simpy, compiled = _engines("inspection")
INSPECTION = (
    simpy(TIMING, "visits 0.01% too far apart",
          (inspection.Plant, "run_crew", "timeout(period", "timeout(1.0001 * period"),
          "is (repaired|renewed) at|the length of the run"),
    simpy(TIMING, "lives 0.01% too long",
          _longer(inspection.ObjectProcess, "serve", "life * item.tie_break"), "fails at"),
    simpy(LOGIC, "no failure is hard to find",
          (inspection.Plant, "find", "if is_blind", "if False"), "is repaired at"),
    simpy(LOGIC, "a repair forgets the earlier age",
          (inspection.ObjectProcess, "serve", "keeps * (self.age + life)", "keeps * life"),
          "is repaired at .*age"),
    simpy(ACCOUNTING, "every visit counted as an inspection",
          (inspection.ObjectProcess, "serve", " // item.schedule.every", ""),
          'the number of inspections of "trap"'),
    compiled(TIMING, "damages 0.01% too far apart",
             (inspection_kernel, "_run_line", "arrival += gap", "arrival += 1.0001 * gap"),
             '"line" fails at'),
    compiled(TIMING, "the hazard of skipped intervals 0.01% too high",
             _longer(inspection_kernel, "_pack_object", "item.max_hazard"), '"valve" fails at'),
    compiled(LOGIC, "misses rounded up",
             (inspection_kernel, "_misses", "np.floor", "np.ceil"), "is repaired at"),
    compiled(ACCOUNTING, "downtime 0.01% too long",
             (inspection_kernel, "_add", "+= downtime", "+= 1.0001 * downtime"), "the downtime of"),
)

simpy, compiled = _engines("replacement")
REPLACEMENT = (
    simpy(TIMING, "a standstill 0.01% too long",
          _longer(replacement.PartProcess, "stand_still", "duration.draw(self.rng)"), '"seal"'),
    simpy(LOGIC, "a repair removes a share of the whole age (Kijima's type II)",
          (replacement.PartProcess, "run_cycle", "age * self.worked", "age * self.age"), '"gear"'),
    simpy(LOGIC, "no replacement induces a failure",
          (replacement.PartProcess, "run_cycle", "happens(part.induced)", "happens(0)"), " at "),
    simpy(ACCOUNTING, "a planned replacement is not discounted",
          (replacement.PartProcess, "replace", "self.discount_factor()", "1"),
          "the present replacements of"),
    compiled(TIMING, "replacements 0.01% later than late",
             _longer(replacement_kernel, "_next_interval", "part.delay * rng.random()"), " at "),
    compiled(LOGIC, "a repair starts the interval again",
             (replacement_kernel, "_cycle", "max(left - life, 0.0)", "left"), '"gear"'),
    compiled(ACCOUNTING, "survival keeps its weight under failure biasing",
             (replacement_kernel, "_decide", "(1 - probability) / (1 - sampled)", "1.0"), "the "),
)
# fmt: on

MUTANTS = {
    "load-sharing": LOAD_SHARING,
    "system": SYSTEM,
    "redundancy": REDUNDANCY,
    "wear": WEAR,
    "inspection": INSPECTION,
    "replacement": REPLACEMENT,
}
