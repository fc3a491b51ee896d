"""Numbers of a scenario that are given by a formula in its parameters and its horizon.

The operators are those of the Open-PSA Model Exchange Format, whose files such scenarios come from.
`evaluation` works a formula out, and `derived` keeps a scenario's numbers in step with theirs.
"""
