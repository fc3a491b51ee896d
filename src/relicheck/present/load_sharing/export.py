"""The formats of `relicheck export`. Their writers are imported on use, as they need the solver."""

import importlib
from typing import NamedTuple

from relicheck.analytic.solution import Method
from relicheck.scenarios.load_sharing import LoadSharing


class Document(NamedTuple):
    text: str
    # What the user should know before relying on it.
    notes: tuple[str, ...] = ()


class Export(NamedTuple):
    module: str
    function: str
    # The file suffixes that stand for this format and no other.
    suffixes: tuple[str, ...] = ()

    def write(self, scenario: LoadSharing, method: Method) -> Document:
        module = importlib.import_module(f"{__package__}.{self.module}")
        document: Document = getattr(module, self.function)(scenario, method)
        return document


EXPORTS = {
    "prism": Export("chains", "as_prism", (".prism", ".sm")),
    "drn": Export("chains", "as_drn", (".drn",)),
    "fault-tree": Export("drawings", "fault_tree"),
    "state-graph": Export("drawings", "state_graph"),
}
