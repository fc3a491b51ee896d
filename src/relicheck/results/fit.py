"""The result of `fit`."""

from collections.abc import Iterable, Iterator
from dataclasses import dataclass, replace
from typing import TYPE_CHECKING, Any

from relicheck.fitting.fits import Fits
from relicheck.present.blocks import Block
from relicheck.present.fit import summary
from relicheck.results.base import Chapters, Plots, ResultBase, as_result

if TYPE_CHECKING:
    import pandas as pd


@dataclass(frozen=True, repr=False)
class Fit(Fits, ResultBase):
    """Life distributions fitted to failure records.

    Attributes
    ----------
    law : distribution or None
        The best one by AIC, ready for a scenario; None if the records support none.
    candidates : tuple
        All that were fitted, the best first, each with its `aic` and its `parameters` with their
        profile-likelihood intervals.
    bounds : mapping
        One-sided confidence bounds, where the failures are too few to choose a distribution.
    groups : mapping
        With `by`, each group's own `Fit`.
    lives
        The records as they were understood.
    """

    def to_frame(self) -> "pd.DataFrame":
        """A row for each parameter of each candidate, or one for records that support none."""
        import pandas as pd

        rows = [{"group": name} | row for name, fit in self.groups.items() for row in _rows(fit)]
        return pd.DataFrame(rows or list(_rows(self)))

    def _blocks(self) -> Iterable[Block]:
        return summary.describe(self)

    def _plots(self) -> Plots:
        from relicheck.present.fit import plots

        return plots.available(self)

    def _chapters(self) -> Chapters:
        from relicheck.present.fit import report

        return [report.chapter(self, self._plots())]


def as_fit(fits: Fits) -> Fit:
    """`as_result` for a fit, whose groups are results too."""
    groups = {name: as_fit(group) for name, group in fits.groups.items()}
    return replace(as_result(Fit, fits), groups=groups)


def _rows(fit: Fit) -> Iterator[dict[str, Any]]:
    counts = {"units": fit.lives.units, "failures": fit.lives.failures}
    for rank, candidate in enumerate(fit.candidates, start=1):
        ranking = {"rank": rank, "dist": candidate.law.dist, "aic": candidate.aic}
        for name, parameter in candidate.parameters.items():
            yield counts | ranking | {"parameter": name} | parameter._asdict()
    if not fit.candidates:
        yield counts | dict(fit.bounds) | {"note": " ".join(fit.notes)}
