"""A system as a program in the PRISM language.

A variable counts the like units in one phase of their life or repair, and a row of variables is the
queue for crews. The fault tree and the speeds are formulas, so the text stays as short as the
scenario however many states it has.
"""

import json
import re
from collections import Counter
from collections.abc import Iterator, Sequence

from relicheck.analytic.models.load_sharing.chain import Clocks
from relicheck.analytic.models.load_sharing.system import Down, System

# PRISM reads a number with no point or exponent as a 32-bit integer.
MAX_INTEGER = 2**31 - 1


def literal(value: float) -> str:
    """A time as PRISM reads it: whole if that fits, and otherwise in floating point."""
    return str(int(value)) if value % 1 == 0 and value <= MAX_INTEGER else repr(float(value))


def program(system: System, clocks: Clocks) -> Iterator[str]:
    return _Program(system, clocks).lines()


def _identifier(place: int, name: str) -> str:
    """Unique by its number. In capitals, since Storm finds keywords even inside a name."""
    return f"{place + 1}_{re.sub('[^A-Za-z0-9]+', '_', name)[:20].strip('_')}".rstrip("_").upper()


class _Program:
    def __init__(self, system: System, clocks: Clocks) -> None:
        self._system = system
        self._names = [_identifier(place, unit.name) for place, unit in enumerate(system.units)]
        self._laws = {"life": clocks[: len(self._names)], "repair": clocks[len(self._names) :]}
        self._repaired = [place for place, unit in enumerate(system.units) if unit.repair]
        repairable = sum(system.counts[place] for place in self._repaired)
        waiting = repairable - (system.scenario.crews or repairable)
        self._queue = [f"queue{k + 1}" for k in range(waiting)]

    def lines(self) -> Iterator[str]:
        yield from ("", "ctmc", "", *self._formulas(), "", "module plant")
        yield from (f"  {line}" for line in self._variables())
        for place, unit in enumerate(self._system.units):
            yield from ("", f"  // {json.dumps(unit.name)}")
            yield from (f"  {line}" for line in self._commands(place))
        yield from ("", "  [] failed -> 1 : true;", "endmodule", "", 'label "failed" = failed;')
        for number, cut_set in enumerate(self._system.cut_sets, start=1):
            down = [f"down{name}>={k}" for name, k in zip(self._names, cut_set, strict=True) if k]
            yield f'label "cut_{number}" = {" & ".join(down)};'
        yield from ("", 'rewards "time"', "  !failed : 1;", "endrewards")

    def _phases(self, kind: str, place: int) -> list[str]:
        if kind == "repair" and place not in self._repaired:
            return []
        return [
            f"{kind}{self._names[place]}_{k + 1}" for k in range(self._laws[kind][place].phases)
        ]

    def _formulas(self) -> Iterator[str]:
        system = self._system
        for place, name in enumerate(self._names):
            working = " + ".join(self._phases("life", place))
            yield f"formula down{name} = {system.counts[place]} - ({working});"
        gates = {name: f"gate{_identifier(k, name)}" for k, name in enumerate(system.gates)}
        gates[system.top] = "failed"
        for name, gate in system.gates.items():
            inputs = [f"down{self._names[place]}" for place in gate.units]
            inputs += [f"({gates[below]} ? 1 : 0)" for below in gate.gates]
            yield f"formula {gates[name]} = {' + '.join(inputs)} >= {gate.least};"
        total, exponent = sum(system.counts), system.scenario.sharing_exponent
        working = " - ".join([str(total), *(f"down{name}" for name in self._names)])
        shared = f"pow({total}.0 / max({working}, 1), {exponent!r})" if exponent else "1.0"
        yield f"formula shared_speed = {shared};"
        for name, unit in zip(self._names, system.units, strict=True):
            listed = {down: by[unit.name] for down, by in system.loads.items() if unit.name in by}
            cases = "".join(f"({self._exactly(down)} ? {listed[down]!r} : " for down in listed)
            yield f"formula speed{name} = {cases}shared_speed{')' * len(listed)};"
        if self._queue:
            repairs = [phase for place in self._repaired for phase in self._phases("repair", place)]
            yield f"formula crew_free = {' + '.join(repairs)} < {system.scenario.crews};"

    def _exactly(self, down: Down) -> str:
        return " & ".join(f"down{name}={k}" for name, k in zip(self._names, down, strict=True))

    def _variables(self) -> Iterator[str]:
        yield "// How many units are in each phase"
        for place, count in enumerate(self._system.counts):
            phases = [*self._phases("life", place), *self._phases("repair", place)]
            for k, phase in enumerate(phases):
                yield f"{phase} : [0..{count}] init {0 if k else count};"
        if self._queue:
            yield "// The numbers of the units that wait for a crew, or 0"
            yield from (f"{slot} : [0..{len(self._names)}] init 0;" for slot in self._queue)

    def _commands(self, place: int) -> Iterator[str]:
        for kind, endings in (("life", self._failures), ("repair", self._renewals)):
            law, phases = self._laws[kind][place], self._phases(kind, place)
            for k, phase in enumerate(phases):
                pace = f"speed{self._names[place]} * {phase}" if kind == "life" else phase
                guard = f"[] !failed & {pace} > 0"
                for later in law.moves[k].nonzero()[0]:
                    update = _update(phase, [phases[later]], [])
                    yield f"{guard} -> {pace} * {float(law.moves[k, later])!r} : {update};"
                for condition, started, queue in endings(place) if law.exits[k] else ():
                    update = _update(phase, started, queue)
                    yield f"{guard}{condition} -> {pace} * {float(law.exits[k])!r} : {update};"

    def _failures(self, place: int) -> Iterator[tuple[str, list[str], list[str]]]:
        """For each way that it can go: a condition, the phases entered, and the queue's updates."""
        repair = self._phases("repair", place)[:1]
        if not (repair and self._queue):
            yield "", repair, []
            return
        yield " & crew_free", repair, []
        ahead = ["", *(f"{slot}>0 & " for slot in self._queue)]
        joins = [
            f"({slot}'=({taken}{slot}=0 ? {place + 1} : {slot}))"
            for taken, slot in zip(ahead, self._queue, strict=False)
        ]
        yield " & !crew_free", [], joins

    def _renewals(self, place: int) -> Iterator[tuple[str, list[str], list[str]]]:
        life = self._phases("life", place)[:1]
        yield " & queue1=0" if self._queue else "", life, []
        behind = [*self._queue[1:], "0"]
        shifts = [f"({slot}'={other})" for slot, other in zip(self._queue, behind, strict=False)]
        for first in self._repaired if self._queue else ():
            yield f" & queue1={first + 1}", [*life, self._phases("repair", first)[0]], shifts


def _update(left: str, entered: Sequence[str], others: Sequence[str]) -> str:
    changes = Counter({left: -1})
    changes.update(entered)
    counts = [f"({phase}'={phase}{change:+})" for phase, change in changes.items() if change]
    return " & ".join([*counts, *others])
