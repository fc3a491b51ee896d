"""Small wear scenarios that the tests of the solver vary."""

import relicheck

LEAVE = {"name": "leave", "when": "working"}
RENEW = {"name": "renew", "when": "working", "cost": 30, "keeps": 0}
REPLACE = {"name": "replace", "when": "failed", "cost": 80, "keeps": 0}


def one_subsystem(period=1, top=None, **keys):
    part = {
        "name": "a",
        "wear_speed": {"dist": "gamma", "shape": 4, "scale": 0.03},
        "failure": {"rate": 0.02, "wear_exponent": 2},
        "income": [[0, 100], [1, 0]],
        "action": [LEAVE, RENEW, REPLACE],
    }
    return relicheck.load(
        {"model": "wear", "period": period, "subsystem": [part | keys], **(top or {})}
    )


def renew_from(wear):
    working = [[0, "leave"], [wear, "renew"]] if wear else [[0, "renew"]]
    return {"working": working, "failed": [[0, "replace"]]}
