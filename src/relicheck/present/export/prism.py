"""A repairable system with Coxian times, as a program in the PRISM language.

A variable counts the like units in one phase of their life or repair, and a row of variables is the
queue for crews. The fault tree and the speeds are formulas, so the text stays as short as the
scenario however many states it has.
"""

import json
import re
from collections import Counter
from collections.abc import Iterator, Sequence

from relicheck.analytic.fault_tree import Down
from relicheck.analytic.repairable.coxian_chain import CoxianChain

MAX_INTEGER = 2**31 - 1  # PRISM reads a number with no point or exponent as a 32-bit integer


def literal(value: float) -> str:
    """A time as PRISM reads it: whole if that fits, and otherwise in floating point."""
    return str(int(value)) if value % 1 == 0 and value <= MAX_INTEGER else repr(float(value))


def _identifier(index: int, name: str) -> str:
    """Unique by its number. In capitals, since Storm finds keywords even inside a name."""
    return f"{index + 1}_{re.sub('[^A-Za-z0-9]+', '_', name)[:20].strip('_')}".rstrip("_").upper()


class Program:
    """The text of one chain. `_phases` holds the names of the variables, by pool."""

    def __init__(self, chain: CoxianChain) -> None:
        system = self._system = chain.graph.system
        self._tree, self._cut_sets = system.tree, chain.cut_sets
        self._names = [_identifier(unit, name) for unit, name in enumerate(system.tree.names)]
        self._fits = dict(zip(system.pools, chain.phase_types, strict=True))
        self._phases: dict[tuple[str, int], list[str]] = {}
        for (kind, unit), time in system.pools.items():
            phases = range(self._fits[kind, unit].order if time else 0)
            self._phases[kind, unit] = [f"{kind}{self._names[unit]}_{k + 1}" for k in phases]
        self._repaired = [unit for unit, repair in enumerate(system.repairs) if repair]
        repairable = sum(system.tree.counts[unit] for unit in self._repaired)
        self._queue = [f"queue{k + 1}" for k in range(repairable - (system.crews or repairable))]

    def lines(self) -> Iterator[str]:
        yield from ("", "ctmc", "", *self._formulas(), "", "module plant")
        yield from (f"  {line}" for line in self._variables())
        for unit, name in enumerate(self._tree.names):
            yield from ("", f"  // {json.dumps(name)}")
            yield from (f"  {line}" for line in self._commands(unit))
        yield from ("", "  [] failed -> 1 : true;", "endmodule", "", 'label "failed" = failed;')
        for number, cut_set in enumerate(self._cut_sets, start=1):
            down = [f"down{name}>={k}" for name, k in zip(self._names, cut_set, strict=True) if k]
            yield f'label "cut_{number}" = {" & ".join(down)};'
        yield from ("", 'rewards "time"', "  !failed : 1;", "endrewards")

    def _formulas(self) -> Iterator[str]:
        system, tree = self._system, self._tree
        for unit, name in enumerate(self._names):
            working = " + ".join(self._phases["life", unit])
            yield f"formula down{name} = {tree.counts[unit]} - ({working});"
        gates = {name: f"gate{_identifier(k, name)}" for k, name in enumerate(tree.gates)}
        gates[tree.top] = "failed"
        for name, gate in tree.gates.items():
            inputs = [f"down{self._names[unit]}" for unit in gate.units]
            inputs += [f"({gates[below]} ? 1 : 0)" for below in gate.gates]
            yield f"formula {gates[name]} = {' + '.join(inputs)} >= {gate.k};"
        total, exponent = sum(tree.counts), system.sharing_exponent
        working = " - ".join([str(total), *(f"down{name}" for name in self._names)])
        shared = f"pow({total}.0 / max({working}, 1), {exponent!r})" if exponent else "1.0"
        yield f"formula shared_speed = {shared};"
        for name, given in zip(self._names, tree.names, strict=True):
            listed = {down: by[given] for down, by in system.loads.items() if given in by}
            cases = "".join(f"({self._exactly(down)} ? {listed[down]!r} : " for down in listed)
            yield f"formula speed{name} = {cases}shared_speed{')' * len(listed)};"
        if self._queue:
            repairs = [phase for unit in self._repaired for phase in self._phases["repair", unit]]
            yield f"formula crew_free = {' + '.join(repairs)} < {system.crews};"

    def _exactly(self, down: Down) -> str:
        return " & ".join(f"down{name}={k}" for name, k in zip(self._names, down, strict=True))

    def _variables(self) -> Iterator[str]:
        yield "// How many units are in each phase"
        for unit, count in enumerate(self._tree.counts):
            phases = [*self._phases["life", unit], *self._phases["repair", unit]]
            for k, phase in enumerate(phases):
                yield f"{phase} : [0..{count}] init {0 if k else count};"
        if self._queue:
            yield "// The numbers of the units that wait for a crew, or 0"
            yield from (f"{slot} : [0..{len(self._names)}] init 0;" for slot in self._queue)

    def _commands(self, unit: int) -> Iterator[str]:
        """A guarded command for each transition out of each of the unit's phases."""
        for kind in ("life", "repair"):
            endings = self._failures if kind == "life" else self._renewals
            fit, phases = self._fits[kind, unit], self._phases[kind, unit]
            for k, phase in enumerate(phases):
                factor = f"speed{self._names[unit]} * {phase}" if kind == "life" else phase
                guard = f"[] !failed & {factor} > 0"
                for later in fit.rates[k].nonzero()[0]:
                    update = _update(phase, [phases[later]], [])
                    yield f"{guard} -> {factor} * {float(fit.rates[k, later])!r} : {update};"
                for condition, started, queue in endings(unit) if fit.exits[k] else ():
                    update = _update(phase, started, queue)
                    yield f"{guard}{condition} -> {factor} * {float(fit.exits[k])!r} : {update};"

    def _failures(self, unit: int) -> Iterator[tuple[str, list[str], list[str]]]:
        """For each way that it can go: a condition, the phases entered, and the queue's updates."""
        repair = self._phases["repair", unit][:1]
        if not (repair and self._queue):
            yield "", repair, []
            return
        yield " & crew_free", repair, []
        ahead = ["", *(f"{slot}>0 & " for slot in self._queue)]
        joins = [
            f"({slot}'=({taken}{slot}=0 ? {unit + 1} : {slot}))"
            for taken, slot in zip(ahead, self._queue, strict=False)
        ]
        yield " & !crew_free", [], joins

    def _renewals(self, unit: int) -> Iterator[tuple[str, list[str], list[str]]]:
        """As `_failures`. A finished repair lets the head of the queue, if any, begin its own."""
        life = self._phases["life", unit][:1]
        yield " & queue1=0" if self._queue else "", life, []
        behind = [*self._queue[1:], "0"]
        shifts = [f"({slot}'={other})" for slot, other in zip(self._queue, behind, strict=False)]
        for first in self._repaired if self._queue else ():
            yield f" & queue1={first + 1}", [*life, self._phases["repair", first][0]], shifts


def _update(left: str, entered: Sequence[str], others: Sequence[str]) -> str:
    """The assignments by which one unit leaves a phase and others enter theirs."""
    changes = Counter({left: -1})
    changes.update(entered)
    counts = [f"({phase}'={phase}{change:+})" for phase, change in changes.items() if change]
    return " & ".join([*counts, *others])
