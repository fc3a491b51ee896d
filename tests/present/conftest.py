"""Storm, as a second opinion on the exported chains."""

import json
import re

import pytest

from relicheck.cli.export import document


@pytest.fixture(scope="module")
def storm(tmp_path_factory):
    """Asks Storm every question that an export lists in its heading."""
    stormpy = pytest.importorskip("stormpy", reason="it has wheels only for Linux and macOS")
    path = tmp_path_factory.mktemp("storm") / "chain"
    direct = stormpy.Environment()
    direct.solver().set_linear_equation_solver_type(stormpy.environments.EquationSolverType.EIGEN)

    def check(scenario, format, method="precise"):
        text = document(scenario, method, format)[0]
        path.write_text(text)
        listed = re.findall(
            r"^// (.=\? \[.*?\]) is (unavailability|unreliability|mttf|.*)", text, re.MULTILINE
        )
        queries = ";".join(query for query, _ in listed)
        if format == "drn":
            model = stormpy.build_model_from_drn(str(path))
            properties = stormpy.parse_properties(queries)
        else:
            program = stormpy.parse_prism_program(str(path), prism_compatibility=True)
            properties = stormpy.parse_properties(queries, program)
            model = stormpy.build_model(program, properties)
        [start] = model.initial_states
        results = (stormpy.model_checking(model, p, environment=direct) for p in properties)
        values = (float(result.get_value(start)) for result in results)
        names = (json.loads(f'"{name}"') for _, name in listed)
        return dict(zip(names, values, strict=True))

    return check
