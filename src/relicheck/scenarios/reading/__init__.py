"""Reading users' files: scenarios, lists of equipment and failure records.

`files.load` gives a scenario and `records` gives lives. The other modules are their steps, from
bytes (`text`, `workbooks`) through cells (`tables`) to values (`numerals`, `dates`).
"""
