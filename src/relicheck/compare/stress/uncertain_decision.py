"""What uncertain inputs do to the best decision: its spread, and the regret of keeping to one.

Each draw of the inputs is optimized anew, which only a quick optimizer allows. The regret of a draw
is what the recommended decision loses there, as a share of the best objective.
"""

import math
from collections.abc import Iterator, Mapping, Sequence
from typing import Any

import numpy as np

from relicheck.analytic.contract import Request, Table
from relicheck.analytic.models import solver_for
from relicheck.compare import studies
from relicheck.compare.stress.inputs import with_keys
from relicheck.compare.stress.quantiles import quantile_rows
from relicheck.compare.stress.study import Outcome, Study, counted, failure
from relicheck.scenarios.base import Scenario
from relicheck.scenarios.contract import Decision
from relicheck.scenarios.models import choices_in
from relicheck.scenarios.overrides import join_key
from relicheck.scenarios.spec import parse

ACTIVITY = "Optimizing each draw"


class _Redecided(Outcome):
    # The best decision's numbers by dotted key. What is best never done has an infinite one.
    choices: dict[str, float]
    objective: str
    regret: float


def explore(study: Study, draws: Sequence[Mapping[str, float]], alpha: float) -> dict[str, Table]:
    optimizer = solver_for(study.scenario).optimizer
    if not (optimizer and optimizer.is_quick):
        return {}
    kind, data = type(study.scenario), study.scenario.to_dict()
    decision = optimizer.optimize(study.scenario, Request(tables=False)).decision
    jobs = [(kind, with_keys(kind, data, changes, "uncertain"), decision) for changes in draws]
    outcomes = list(counted(ACTIVITY, study.runner.map(redecide, jobs), len(jobs)))
    study.report_faults(ACTIVITY, outcomes)
    if not (found := [one for one in outcomes if not one["problem"]]):
        return {}
    spreads = []
    for key, recommended in _numbers(choices_in(study.scenario.with_decision(decision))):
        sample = np.array([one["choices"][key] for one in found])
        if (sample != recommended).any():
            head = {
                "choice": key,
                "recommended": recommended,
                "never": np.isinf(sample).mean().item(),
            }
            spreads += [head | row for row in quantile_rows(sample, alpha)]
    regrets = quantile_rows(np.array([one["regret"] for one in found]), alpha)
    return {
        "uncertain_choices": spreads,
        "uncertain_regret": [{"objective": found[0]["objective"]} | row for row in regrets],
    }


def redecide(kind: type[Scenario], data: Mapping[str, Any], recommended: Decision) -> _Redecided:
    try:
        world, request = parse(kind, data, ""), Request(tables=False)
        optimizer = studies.optimizer_for(world)
        best = optimizer.optimize(world, request)
        own = solver_for(world).solve(world.with_decision(recommended), request)
        theirs, ours = (
            optimizer.objective(world, decision, {k: v.value for k, v in one.measures.items()})
            for decision, one in ((best.decision, best), (recommended, own))
        )
        choices = dict(_numbers(choices_in(world.with_decision(best.decision))))
    except Exception as error:  # the other draws must not be lost; a note tells of a fault
        return _Redecided(choices={}, objective="", regret=0, **failure(error))
    loss = max((theirs.value - ours.value) * (1 if ours.larger_is_better else -1), 0.0)
    regret = loss and (loss / abs(theirs.value) if theirs.value else math.inf)
    return _Redecided(
        choices=choices, objective=ours.name, regret=regret, problem=None, is_fault=False
    )


def _numbers(choice: object, key: tuple[str, ...] = ()) -> Iterator[tuple[str, float]]:
    if isinstance(choice, Mapping):
        for name, inner in choice.items():
            yield from _numbers(inner, (*key, name))
    else:
        yield join_key(key), choice if isinstance(choice, int | float) else math.inf
