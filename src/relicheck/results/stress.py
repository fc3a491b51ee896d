"""The result of `stress`."""

from collections.abc import Iterable
from dataclasses import dataclass
from typing import Any

from relicheck.compare.stress import StressFindings
from relicheck.present.blocks import Block
from relicheck.present.stress import summary
from relicheck.present.stress.findings import ranked_findings
from relicheck.result_format import strict_json
from relicheck.results.base import Chapters, Plots, ResultBase


@dataclass(frozen=True, repr=False)
class StressResult(StressFindings, ResultBase):
    """What a stress study found. Printing it gives the findings, the worst first.

    Attributes
    ----------
    tables : mapping
        Tidy tables by name, which `to_frame(name)` gives to pandas.
    measures : mapping
        The analytic values under study, for the scenario as it is given.
    designs : mapping
        The `choices` and `measures` of the installed decision, and of the recommended one.
    notes : tuple of str
        What limits the study.
    """

    def to_dict(self) -> dict[str, Any]:
        if self.saved:
            return dict(strict_json(self.saved))
        return super().to_dict() | {"findings": ranked_findings(self)}

    def _blocks(self) -> Iterable[Block]:
        return summary.describe(self)

    def _plots(self) -> Plots:
        from relicheck.present.stress import plots

        return plots.available(self)

    def _chapters(self) -> Chapters:
        from relicheck.present.stress import report

        return [report.chapter(self, self._plots())]
