"""The work on one request: the measures that are asked for, then the cut sets and the tables."""

from collections.abc import Callable, Iterator
from contextlib import contextmanager
from functools import cached_property

import numpy as np

from relicheck.analytic.accuracy import shortfall
from relicheck.analytic.contract import Request, Solution, Table, Value
from relicheck.analytic.fault_tree import DecisionDiagram, DiagramTooLarge, FaultTree, importance_of
from relicheck.analytic.independent import counting_module
from relicheck.analytic.models.system import notes, tables
from relicheck.analytic.models.system.by_history import ByHistory
from relicheck.analytic.models.system.by_modules import ByModules
from relicheck.analytic.models.system.evaluation import Complements, Evaluation, Snapshot
from relicheck.analytic.models.system.measures import Measures, reason_of
from relicheck.analytic.models.system.parts import check_ranges
from relicheck.scenarios.errors import InputError
from relicheck.scenarios.models.system import LONG_RUN, System, measures_of
from relicheck.scenarios.repairable import Repairable, structure_of


class Analysis:
    """Of a scenario. A shortcut gives a `plant` to solve instead, and may give a formula."""

    def __init__(
        self,
        scenario: System,
        request: Request,
        plant: Repairable | None = None,
        unavailability: Callable[[], Complements] | None = None,
    ) -> None:
        check_ranges(scenario)
        self._scenario, self._request, self._plant = scenario, request, plant or scenario
        self._tree = FaultTree(structure_of(self._plant))
        self._modules = ByModules(self._plant, self._tree, request.accuracy)
        history = ByHistory.of(self._plant, self._tree)
        self._evaluations: list[Evaluation] = [*filter(None, [history]), self._modules]
        self._measures = Measures(scenario, self._evaluations, unavailability)
        self._notes: list[str] = []
        self._oversize: DiagramTooLarge | None = None

    def solution(self) -> Solution:
        request = self._request
        found, refusals = self._found()
        measures = {name: value for name, value in found.items() if value}
        too_large = [error for error in refusals.values() if isinstance(error, DiagramTooLarge)]
        if too_large and not found:
            raise too_large[0]
        self._oversize = next(iter(too_large), None)
        shown, count = self._tables() if request.tables and found else ({}, None)
        converged, inaccurate = shortfall(measures, request.accuracy)
        own = [note for evaluation in self._evaluations for note in evaluation.notes]
        said = [*notes.on_plant(self._plant, self._tree), *own, *self._notes, *inaccurate]
        said += notes.on_values(found, own)
        return Solution(
            measures,
            tables=shown,
            notes=tuple(dict.fromkeys(said)),
            converged=converged,
            unsolved={name: reason_of(error) for name, error in refusals.items()},
            minimal_cut_sets=count,
        )

    def _found(self) -> tuple[dict[str, Value | None], dict[str, InputError]]:
        found, refusals = {}, {}
        for name in filter(
            self._request.wants, measures_of(self._scenario, self._request.measures)
        ):
            try:
                found[name] = self._measures.get(name)
            except InputError as error:
                refusals[name] = error
            except MemoryError:
                refusals[name] = InputError("it needs more memory than this process may have")
        return found, refusals

    def _tables(self) -> tuple[dict[str, Table], int | None]:
        """And the number of minimal cut sets."""
        found = {"methods": tables.methods(one.methods for one in self._evaluations)}
        count = None
        with self._if_possible("The minimal cut sets are"):
            count = self._diagram.cut_sets.count
            self._notes += [] if self._tree.is_coherent else [notes.NOT_COHERENT]
        if self._scenario.horizon or "unavailability" in measures_of(self._scenario, LONG_RUN):
            with self._if_possible("The importance measures are"):
                found |= self._rankings(
                    self._evaluations[0].snapshot(), has_cut_sets=count is not None
                )
            with self._if_possible("The curves are"):
                found |= self._curves()
        return found, count

    def _rankings(self, snapshot: Snapshot, *, has_cut_sets: bool) -> dict[str, Table]:
        diagram, probabilities, weights = snapshot
        importance = importance_of(diagram, probabilities, weights)
        if bounded := [self._tree.names[n] for n in np.flatnonzero(importance.is_upper_bound)]:
            self._notes.append(notes.on_bounds(bounded))
        found = {"importance": tables.importance(self._tree.names, importance)}
        if has_cut_sets:
            exact = float(diagram.probability(probabilities)[0] @ weights)
            with self._if_possible("The likeliest cut sets are"):
                found["cut_sets"] = tables.cut_sets(snapshot, exact)
                found["approximations"] = tables.approximations(snapshot, exact)
        return found

    def _curves(self) -> dict[str, Table]:
        if self._scenario.holds_at_horizon_only:
            return {}
        times, columns = self._evaluations[0].curves()
        name = "curves" if self._scenario.horizon else "periodic_curve"
        return {name: tables.curves(times, columns)} if columns else {}

    @cached_property
    def _diagram(self) -> DecisionDiagram:
        """The cut sets need no solved module, so any diagram of the structure will do."""
        if diagram := self._modules.diagram:
            return diagram
        if self._oversize:
            raise self._oversize
        counts = enumerate(self._tree.counts)
        modules = [counting_module(count)._replace(blocks=(number,)) for number, count in counts]
        return DecisionDiagram(self._tree, modules)

    @contextmanager
    def _if_possible(self, what: str) -> Iterator[None]:
        try:
            yield
        except InputError as error:
            self._notes.append(notes.left_out(what, reason_of(error)))
