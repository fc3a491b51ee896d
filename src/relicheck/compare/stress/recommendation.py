"""The decision that `optimize` recommends, as a second subject of the study."""

from collections.abc import Mapping
from typing import Any, NamedTuple

from relicheck.analytic.contract import Request, Value
from relicheck.compare.stress.decisions import alike
from relicheck.compare.stress.study import Study, problem_of
from relicheck.scenarios.errors import InputError
from relicheck.scenarios.models import choices_in, definition_of


class Recommendation(NamedTuple):
    decision: Mapping[str, Any]
    # The study of that decision. It is the installed one's own where the two are the same.
    study: Study
    is_proven: bool


def recommend(study: Study, *, for_regret: bool) -> Recommendation | None:
    """None where nothing is recommended, or nothing that can be simulated. A note says why."""
    if not choices_in(study.decided):
        return None
    noun = definition_of(study.scenario).decision_noun
    opening = "No regret was studied" if for_regret else f"Only the installed {noun} was studied"
    data = study.scenario.to_dict()
    [best] = study.solve_all("Optimizing", [data], optimize=True, accuracy=Request.accuracy)
    if best["problem"]:
        study.notes.append(f"{opening}, as nothing is recommended: {best['problem']}.")
        return None
    if limit := definition_of(study.scenario).limit_in(best["decision"]):
        study.notes.append(f"{opening}: the recommendation, {limit}, cannot be simulated.")
        return None
    try:
        chosen = study.scenario.with_decision(best["decision"])
    except InputError as error:  # a search that ran to its limit can pass a scenario's own limits
        study.notes.append(f"{opening}, as the recommendation is an extreme {problem_of(error)}.")
        return None
    if not alike(choices_in(chosen), choices_in(study.decided)):
        values = {name: Value(*best["measures"][name]) for name in study.values}
        study = study.of_recommended(chosen, values)
    return Recommendation(best["decision"], study, best["converged"])
