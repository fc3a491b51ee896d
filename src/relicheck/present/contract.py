"""The contract of a model's presenter."""

from collections.abc import Callable, Iterable, Mapping, Sequence
from dataclasses import dataclass, field
from typing import TYPE_CHECKING, Generic, NamedTuple

from relicheck.analytic.contract import Method, Solution
from relicheck.compare.findings import Findings
from relicheck.present.blocks import Block
from relicheck.scenarios.base import ScenarioT

if TYPE_CHECKING:
    from relicheck.present.plots.panel import Plot


class Document(NamedTuple):
    text: str
    # What the user should know before relying on it.
    notes: tuple[str, ...] = ()


@dataclass(frozen=True)
class Export(Generic[ScenarioT]):
    write: Callable[[ScenarioT, Method], Document]
    # The file suffixes that stand for this format and no other.
    suffixes: tuple[str, ...] = ()


@dataclass(frozen=True)
class Presenter(Generic[ScenarioT]):
    """How a model's results are told."""

    # The model's assumptions, as sentences for the report.
    assumptions: Sequence[str]
    # The unit of a measure, or "".
    unit: Callable[[ScenarioT, str], str]
    # The model's own tables and sentences.
    describe: Callable[[ScenarioT, Solution], Iterable[Block]]
    # Its own plots by kind, the most telling first. Matplotlib is imported only by this call.
    plots: "Callable[[Findings], Mapping[str, Plot]]" = lambda findings: {}
    # The formats of `relicheck export`, by name.
    exports: Callable[[], Mapping[str, Export[ScenarioT]]] = field(default=dict)
