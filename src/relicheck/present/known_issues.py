"""What a reopened result may have wrong, by the release that saved it."""

from collections.abc import Iterator, Mapping
from typing import Any, Literal

from relicheck.present.blocks import Paragraph

Subject = Literal["verdict", "stress", "gains"]
_MENDED_SINCE: dict[str, dict[Subject, str]] = {
    "0.1.0": {
        "verdict": "passed values near their upper bound too easily, and left out the solver's "
        "own error",
        "stress": "could understate regret and the effect of speeds that add up to 1",
        "gains": "could overrate running to failure under a Weibull failure time",
    }
}


def since_mended(saved: Mapping[str, Any] | None, subject: Subject) -> Iterator[Paragraph]:
    if saved and (faults := _MENDED_SINCE.get(saved["version"])):
        yield Paragraph(
            f"This is shown as relicheck {saved['version']} saved it. That release "
            f"{faults[subject]}. Give the file to the command that wrote it, to run it again.",
            "note",
        )
