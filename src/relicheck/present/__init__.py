"""From a study's data to text, plots, reports and files. Nothing here solves or simulates.

The modules are in four tiers, each of which uses only those before it:

- The output formats know no result. `blocks` are headings, paragraphs and tables of plain text,
  which `terminal` and `report` lay out and escape. `plots` is the Matplotlib toolkit, and `files`
  and `spreadsheets` write to disk. `formatting` turns numbers into text.
- `contract` says what a model's presenter gives, and what a plot may ask to have computed.
- `models` has the presenter of each model: a `summary` and its `plots`.
- `measures`, `stress` and `fit` each show one kind of study, by the plain functions
  `summary.describe`, `plots.available` and `report.chapter`.
  `export` writes a model for other tools.
"""
