"""The result of `solve`, `optimize`, `estimate` and `verify`."""

from dataclasses import dataclass
from typing import TYPE_CHECKING

from relicheck.compare.findings import Findings
from relicheck.present import summary
from relicheck.present.blocks import Block
from relicheck.present.shown import Shown

if TYPE_CHECKING:
    from relicheck.present.plots.panel import Plot
    from relicheck.present.report import Chapter


@dataclass(frozen=True, repr=False)
class Result(Findings, Shown):
    """The measures with every opinion of them, the verdict and the decision.

    `measures` maps a name to its `analytic` value and `analytic_error`, its `estimates` by engine
    and its `verdict`. Printing a result gives what the command shows.
    """

    @classmethod
    def _of(cls, findings: Findings) -> "Result":
        return cls(**vars(findings))

    def _blocks(self) -> list[Block]:
        return list(summary.tell(self))

    def _plots(self) -> "dict[str, Plot]":
        from relicheck.present import plots

        return plots.offer(self)

    def _chapters(self) -> "list[Chapter]":
        from relicheck.present.report import chapters

        return [chapters.of_result(self)]
