"""What every result can do: be printed, be displayed in a notebook, and be saved."""

import json
import os
from abc import ABC, abstractmethod
from pathlib import Path
from typing import TYPE_CHECKING, Any

from relicheck.present import terminal
from relicheck.present.blocks import Block
from relicheck.present.files import write_atomically
from relicheck.scenarios.errors import InputError

if TYPE_CHECKING:
    import pandas as pd


def as_json(data: dict[str, Any]) -> str:
    return json.dumps(data, indent=2, allow_nan=False) + "\n"


class Shown(ABC):
    @abstractmethod
    def to_dict(self) -> dict[str, Any]: ...

    @abstractmethod
    def to_frame(self) -> "pd.DataFrame": ...

    @abstractmethod
    def _blocks(self) -> list[Block]: ...

    def save(self, path: str | os.PathLike[str]) -> None:
        """Write the result to a file, in the format that the name ends in."""
        path = Path(path)
        if path.suffix.lower() != ".json":
            raise InputError(f"{path}: the name must end in .json")
        write_atomically(path, as_json(self.to_dict()))

    def __repr__(self) -> str:
        return terminal.as_text(self._blocks())
