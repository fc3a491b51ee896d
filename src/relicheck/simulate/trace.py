"""Event traces of the SimPy models."""

from collections.abc import Mapping
from dataclasses import dataclass, field


@dataclass(frozen=True)
class Event:
    """One row of a trace: at `time`, `event` happened to `subject`."""

    time: float
    subject: str
    event: str
    # Further columns, the same for every row of a model: the wear, the plant's output, the cost.
    details: Mapping[str, float | str | None] = field(default_factory=dict)
