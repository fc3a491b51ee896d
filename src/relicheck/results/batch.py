"""The verdicts on several scenarios, as one result."""

from collections.abc import Iterable, Mapping
from dataclasses import dataclass, field
from typing import TYPE_CHECKING, Any

from relicheck.compare.verdict import Verdict, of_all
from relicheck.present.blocks import Block
from relicheck.present.measures import summary
from relicheck.result_format import FORMAT
from relicheck.results.base import Chapters, Plots, ResultBase, chapters_of
from relicheck.results.result import Result
from relicheck.scenarios.errors import InputError

if TYPE_CHECKING:
    import pandas as pd


@dataclass(frozen=True, repr=False)
class BatchResult(ResultBase):
    """The results of verifying several scenarios in one command.

    Attributes
    ----------
    results : dict
        The `Result` of each scenario that could be read, by name.
    outcomes : mapping
        The same, with the `InputError` of each scenario that could not.
    verdict : {"agree", "disagree", "inconclusive"}
        That on all the scenarios together.
    """

    outcomes: Mapping[str, Result | InputError]
    saved: Mapping[str, Any] | None = field(default=None, kw_only=True, compare=False)

    @property
    def results(self) -> dict[str, Result]:
        return {name: one for name, one in self.outcomes.items() if isinstance(one, Result)}

    @property
    def verdict(self) -> Verdict:
        """A scenario that could not be read has not been shown to agree."""
        verdicts = {name: result.verdict for name, result in self.results.items()}
        return of_all(verdicts.get(name) or "inconclusive" for name in self.outcomes)

    def to_dict(self) -> dict[str, Any]:
        results = {
            name: one.to_dict() if isinstance(one, Result) else {"error": str(one)}
            for name, one in self.outcomes.items()
        }
        return {"format": FORMAT, "verdict": self.verdict, "results": results}

    def to_frame(self) -> "pd.DataFrame":
        import pandas as pd

        frames = {name: result.to_frame() for name, result in self.results.items()}
        return pd.concat(frames, names=["scenario"])

    def _blocks(self) -> Iterable[Block]:
        return summary.describe_batch(self.outcomes)

    def _plots(self) -> Plots:
        from relicheck.present.measures import plots

        return plots.available_for_batch(self.results)

    def _chapters(self) -> Chapters:
        from relicheck.present.measures import report

        own = {name: chapters_of(result)[0] for name, result in self.results.items()}
        return report.batch_chapters(self.outcomes, self.verdict, self._plots(), own)
