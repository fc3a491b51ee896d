"""The order of simultaneous events in SimPy.

SimPy takes them as they were scheduled, and rounding may part them. So a process that has something
to do waits for its turn, which comes by phase and then in file order.
"""

import heapq
import itertools

import simpy
from simpy.events import ProcessGenerator

from relicheck.simulate.repairable.system import TIE_TOL

Turn = tuple[int, int, int, simpy.Event]


class Turns:
    """The `agenda` of the present instant, and the turns that are `due` at the next."""

    def __init__(self, env: simpy.Environment) -> None:
        self.env, self.tickets = env, itertools.count()
        self.agenda: list[Turn] = []
        self.due: list[Turn] = []

    def at_once(self, phase: int, number: int) -> simpy.Event:
        """A turn within the present instant."""
        heapq.heappush(self.agenda, (phase, number, next(self.tickets), turn := self.env.event()))
        return turn

    def after(self, delay: float, phase: int, number: int) -> ProcessGenerator:
        """Wait for a turn at a later instant."""
        yield self.env.timeout(delay)
        self.due.append((phase, number, next(self.tickets), turn := self.env.event()))
        yield turn

    def next_instant(self) -> float:
        return self.env.now if self.due else self.env.peek()

    def begin(self, instant: float) -> None:
        self._step_to(instant * (1 + TIE_TOL))
        self.agenda, self.due = sorted(self.due), []

    def take(self, last_phase: int) -> None:
        """Give out the turns up to this phase, each once all that the last one set off is done."""
        self._step_to(self.env.now)
        while self.agenda and self.agenda[0][0] <= last_phase:
            heapq.heappop(self.agenda)[-1].succeed()
            self._step_to(self.env.now)

    def _step_to(self, time: float) -> None:
        env = self.env
        while env.peek() <= time:
            env.step()
