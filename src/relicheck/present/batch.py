"""The verdicts on several scenarios, as one result."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import TYPE_CHECKING, Any

from relicheck.compare.verdict import Verdict, of_all
from relicheck.present.blocks import Block, Grid
from relicheck.present.result import Result
from relicheck.present.shown import Shown
from relicheck.result_format import FORMAT
from relicheck.scenarios.errors import InputError

if TYPE_CHECKING:
    import pandas as pd

    from relicheck.present.plots.panel import Plot
    from relicheck.present.report import Chapter


@dataclass(frozen=True, repr=False)
class BatchResult(Shown):
    """The `results` of several scenarios by name, and their joint `verdict`.

    `outcomes` also has the error of each scenario that could not be read.
    """

    outcomes: Mapping[str, Result | InputError]
    saved: Mapping[str, Any] | None = field(default=None, kw_only=True, compare=False)

    @property
    def results(self) -> dict[str, Result]:
        return {name: one for name, one in self.outcomes.items() if isinstance(one, Result)}

    @property
    def verdict(self) -> Verdict:
        """A scenario that could not be read has not been shown to agree."""
        return of_all(self._verdict_on(name) or "inconclusive" for name in self.outcomes)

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

    def _blocks(self) -> list[Block]:
        rows = [(name, self._verdict_on(name) or "bad input") for name in self.outcomes]
        blocks = [block for result in self.results.values() for block in result._blocks()]
        return [*blocks, Grid("All scenarios", ("scenario", "verdict"), rows, "ll")]

    def _plots(self) -> "dict[str, Plot]":
        from relicheck.present.plots import verdict

        return verdict.offer_for_several(self.results)

    def _chapters(self) -> "list[Chapter]":
        from relicheck.present.report import chapters

        return chapters.of_several(self)

    def _verdict_on(self, name: str) -> Verdict | None:
        outcome = self.outcomes[name]
        return outcome.verdict if isinstance(outcome, Result) else None
