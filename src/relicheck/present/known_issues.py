"""What a reopened result may have wrong, by the release that saved it."""

from collections.abc import Iterator, Mapping
from typing import Any, Literal

from relicheck.present.blocks import Paragraph

Topic = Literal["verdict", "stress", "gains"]
_FAULTS_BY_RELEASE: dict[str, dict[Topic, str]] = {
    "0.1.0": {
        "verdict": "passed values near their upper bound too easily, and left out the solver's "
        "own error",
        "stress": "could understate regret and the effect of speeds that add up to 1",
        "gains": "could overrate running to failure under a Weibull failure time",
    }
}


def known_issue(saved: Mapping[str, Any] | None, topic: Topic) -> Iterator[Paragraph]:
    """A note on the topic, if the result was `saved` by a release with a fault since fixed."""
    if saved and (faults := _FAULTS_BY_RELEASE.get(saved["version"])):
        yield Paragraph(
            f"This is shown as relicheck {saved['version']} saved it. That release "
            f"{faults[topic]}. Give the file to the command that wrote it, to run it again.",
            "note",
        )
