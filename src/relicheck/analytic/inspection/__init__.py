"""Hidden failures on a pipeline: the measures of a plan of visits, and the best such plan."""

from relicheck.analytic.inspection.plans import given_plan
from relicheck.analytic.inspection.routines import routines
from relicheck.analytic.solution import Request, Solution
from relicheck.scenarios.inspection import Inspection


def solve(scenario: Inspection, request: Request) -> Solution:
    plan = given_plan(scenario, routines(scenario, request.method))
    decision = {} if scenario._is_decided() else {"strategy": plan.strategies()}
    return Solution(plan.measures(), decision)
