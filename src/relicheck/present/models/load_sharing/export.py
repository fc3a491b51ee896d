"""The formats of `relicheck export`."""

from relicheck.present.contract import Export
from relicheck.present.models.load_sharing import chains, drawings

EXPORTS = {
    "prism": Export(chains.as_prism, (".prism", ".sm")),
    "drn": Export(chains.as_drn, (".drn",)),
    "fault-tree": Export(drawings.fault_tree),
    "state-graph": Export(drawings.state_graph),
}
