"""How measures and the verdict on them are shown.

They are text in `summary`, `plots`, an HTML `report`, and `junit` XML for CI servers.
"""
