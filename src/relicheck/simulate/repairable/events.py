"""The events of a history: their codes in the kernel's log, and their words in SimPy's trace."""

# These happen to a unit, the next two to a block, and the rest to the system.
FAILS, HIDES, IS_FOUND, REPAIR_STARTS, REPAIR_ENDS, IS_RESTORED, TAKES_OVER = range(7)
SHOCK, PROOF_TEST, SYSTEM_FAILS, SYSTEM_RECOVERS, RUN_BEGINS = range(7, 12)
WORDS = {
    FAILS: "fails",
    HIDES: "fails undetected",
    IS_FOUND: "is found failed",
    REPAIR_STARTS: "repair starts",
    REPAIR_ENDS: "repair ends",
    IS_RESTORED: "is restored",
    TAKES_OVER: "takes over",
    SHOCK: "takes a shock",
    PROOF_TEST: "is tested",
    SYSTEM_FAILS: "fails",
    SYSTEM_RECOVERS: "recovers",
}
# A row of the log: the time, the event, and its unit or block.
LOG_COLUMNS = 3
