"""Every limit on a decision diagram. They count nodes, so no result depends on the clock."""

from relicheck.scenarios.errors import InputError

MAX_NODES = 12_000_000  # held at once while one subtree is built: about 600 MB
MAX_NODES_MADE = 48_000_000  # for it in all, which bounds the time
MAX_VOTE_STEPS = 3_000_000  # nodes of atleast gates, each of which is a call from Python
MAX_BRANCHES = 30_000_000  # of a diagram with a branch for each outcome of a module
MAX_CUT_SET_STEPS = 4_000_000  # each is a call in Python, and is remembered: about 700 MB
MAX_LISTED_CUT_SETS = 50_000  # each becomes a measure
MAX_LISTED_ENTRIES = 40_000_000  # a listed cut set has an entry for every block

# Beyond these the importance measures take a cheaper method. Each is under a second's work.
MAX_BIRNBAUM_BRANCHES = 1_000_000
MAX_UNION_STEPS = 300_000
MAX_UNION_NODES = 500_000

BATCH_VALUES = 8_000_000  # instants are taken in batches whose arrays have about this many entries


class DiagramTooLarge(InputError):
    """A refusal. Its `reason` is a clause without a full stop, for a result that goes on."""

    def __init__(self, message: str, reason: str = "") -> None:
        super().__init__(message)
        self.reason = reason


def too_many(what: str, limit: int, things: str) -> DiagramTooLarge:
    reason = f"{what} takes more than the limit of {limit:,} {things}"
    return DiagramTooLarge(
        f"the system is too large for the solver: {reason}. Estimate it with `relicheck simulate`, "
        "or check a number with `relicheck verify --claim NAME=VALUE`; neither needs a diagram",
        reason,
    )
