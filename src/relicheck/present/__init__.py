"""From results to the terminal, JSON, plots and HTML.

A model's module here has `ASSUMPTIONS`, `unit(scenario, measure)` and `describe(scenario,
solution)`. It writes blocks of plain text, which each medium lays out and escapes in its own way.
"""
