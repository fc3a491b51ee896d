"""Running batches of Monte Carlo runs reproducibly: in parallel, and across interruptions.

`runner` seeds the batches and adds them up. `pools` and `jobs` send them to threads, processes or
a cluster. `checkpoint` saves the totals, and `identity` decides whether saved work can be reused.
"""
