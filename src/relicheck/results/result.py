"""The result of `solve`, `optimize`, `estimate` and `verify`."""

from collections.abc import Iterable
from dataclasses import dataclass

from relicheck.compare.findings import Findings
from relicheck.present.blocks import Block
from relicheck.present.measures import summary
from relicheck.results.base import Chapters, Plots, ResultBase


@dataclass(frozen=True, repr=False)
class Result(Findings, ResultBase):
    """The measures of a scenario, from the solver and the simulators, and the verdict on them.

    Printing a result gives what the command shows.

    Attributes
    ----------
    measures : mapping
        For each measure's name, its `analytic` value and `analytic_error`, its `estimates` by
        engine, and its `verdict`.
    verdict : {"agree", "disagree", "inconclusive"} or None
        That on all the measures together; None if nothing was judged.
    decision, tables : mapping
        The design, plan or policy that the solver chose, and its curves and rankings.
    notes : tuple of str
        What limits this answer.
    replay : named tuple or None
        The `histories` and `events` on which the two engines matched, and the first `mismatch`.
    minimal_cut_sets : int or None
        How many a `system` has, however many that is.
    scenario, settings
        What was studied, and with which options.

    Examples
    --------
    >>> result = relicheck.solve("generators", measures="unreliability")
    >>> round(result.measures["unreliability"].analytic, 2)
    0.1
    """

    def _blocks(self) -> Iterable[Block]:
        return summary.describe(self)

    def _plots(self) -> Plots:
        from relicheck.compare.plot_data import PlotData
        from relicheck.present.measures import plots

        return plots.available(self, PlotData(self))

    def _chapters(self) -> Chapters:
        from relicheck.present.measures import report

        return [report.chapter(self, self._plots())]
