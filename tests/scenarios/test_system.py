"""What is refused in a `system`, and which measures it has."""

import pytest

import relicheck
from relicheck.scenarios.models.system import measures_of

A, B = ({"name": name, "mttf": 10, "mttr": 1} for name in "AB")
TEST = {"interval": 5}
WEIBULL = {"dist": "weibull", "scale": 1, "shape": 2}


def gate(kind, *inputs):
    return {"top": "T", "gate": [{"name": "T", "type": kind, "inputs": inputs}]}


@pytest.mark.parametrize(
    ("keys", "words"),
    [
        ({"diagram": [["in", "A", "F", "out"]]}, 'diagram 1 names "F", which is no unit'),
        ({"diagram": [["in", "A", "out"], ["A", "B"]]}, 'has "B", but no path leads from it'),
        ({"diagram": [["in", "A", "out"], ["B", "A"]]}, 'has "B", but no path leads to it'),
        ({"diagram": [["out", "A", "in"]]}, "runs backwards"),
        ({"diagram": [["in", "out"]]}, "nothing could fail"),
        ({"diagram": [["A"]]}, "has no link"),
        ({"diagram": [["in", "A", "out"]], "needed": 1}, "diagram and needed are both given"),
        ({"diagram": [["in", "out"]], "unit": [A | {"name": "in"}]}, "an end of the diagram"),
        ({"gate": gate("or", "A")["gate"]}, "top is missing"),
        (gate("not", "A", "B"), 'stand for 2 inputs, but type = "not" takes one'),
        (gate("or", "A") | {"demand": 5}, "output flows only through a diagram or a series"),
        ({"needed": 1, "unit": [A | {"needed": 1}]}, "beside the scenario's needed"),
        ({"unit": [{"name": "A"}]}, 'unit "A": life is missing'),
        ({"unit": [{"name": "A", "probability": 0.1, "mttr": 1}]}, "but life is not"),
        ({"unit": [A | {"capacity": 5}]}, "the scenario has no demand"),
        ({"unit": [A | {"running": 2}]}, "running is 2, but count is only 1"),
        ({"unit": [A | {"dormancy": 0.5}]}, "dormancy is given, but running is not"),
        ({"unit": [A | {"diagnostic_coverage": 0.9}]}, "but test is not"),
        ({"unit": [{"name": "A", "life": WEIBULL, "beta": 0.1}]}, "needs an exponential life"),
        ({"unit": [A | {"min_count": 3, "max_count": 2}]}, "max_count is 2, but must be from"),
        ({"unit": [A | {"test": TEST | {"min_interval": 9}}]}, "give a longer max_interval"),
        ({"reality": {"test_miss": 0.1}}, "no unit has a test"),
        ({"measures": ["failures"]}, "measures names failures, which takes a horizon"),
        ({"goal": {}}, "budget is missing"),
        ({"goal": {"budget": 1, "max_unavailability": 0.1}}, "both given"),
        ({"goal": {"budget": 1, "minimize": "cost"}}, "a target goes with the least cost"),
        ({"goal": {"max_unreliability": 0.1}}, "which takes a horizon"),
        ({"goal": {"budget": 1, "max_crews": 2}}, "but crews is not"),
        ({"goal": {"budget": 1}, "unit": [A | {"test": TEST | {"cost": 1}}]}, "service_life"),
        (gate("xor", "A", "B") | {"model": "load-sharing", "horizon": 1}, 'only model = "system"'),
    ],
)
def test_a_mistake_is_refused_with_its_place_and_cause(keys, words):
    with pytest.raises(relicheck.InputError) as error:
        relicheck.load({"model": "system", "unit": [A, B], **keys})
    assert words in str(error.value)


def test_a_measure_without_a_meaning_is_left_out():
    def names(unit, asked=None, **keys):
        return measures_of(relicheck.load({"model": "system", "unit": [unit], **keys}), asked)

    assert names({"name": "A", "mttf": 1}) == ["mttf"]
    assert not {"unreliability", "lost_output", "crew_utilization"} & {*names(A)}
    assert names(A | {"crews": 1}, crews=1)[-2:] == ["crew_utilization[A]", "units_down[A]"]
    assert names(A, measures=["mttf"]) == ["mttf"]
    assert names(A, ["mtbf"], measures=["mttf"]) == ["mtbf", "mttf"]
    event = {"name": "A", "probability": 0.1}
    assert names(event) == ["unavailability"]
    assert names(event, ["unreliability"], horizon=1) == ["point_unavailability", "unreliability"]
