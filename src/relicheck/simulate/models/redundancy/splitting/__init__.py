"""Multilevel splitting with forced failures, for rare losses under crews or common causes.

`stages` is the method. `targets` defines its levels, `particles` moves the plant, `scores` reads
its loss, `pools` resamples it by its `importance`, and `validity` says where the method is offered.
"""
