"""What every scenario has, whichever model it describes."""

from collections.abc import Mapping
from typing import Any, Literal, Self, TypeVar

from pydantic import Field, model_validator
from pydantic.functional_validators import ModelWrapValidatorHandler

from relicheck.scenarios.distributions import DistributionSpec
from relicheck.scenarios.dotted import flattened
from relicheck.scenarios.overrides import override
from relicheck.scenarios.roles import declared
from relicheck.scenarios.spec import Spec, parse, refuse
from relicheck.scenarios.uncertainty import Fitted, still_fitted, uncertain_problems


class Reality(Spec):
    """How the simulated world differs from the model. The solvers ignore it."""

    set: dict[str, Any] = Field(
        default={}, description="dotted keys and their values, for the simulated world alone"
    )


class Scenario(Spec):
    """The description of one system. Each model has a subclass."""

    model: str = Field(description="which of the models this is")
    format: Literal[1] = Field(default=1, description="the version of the file format")
    title: str | None = Field(default=None, description="a heading for tables and reports")
    time_unit: str | None = Field(default=None, description='a label such as "h", never converted')
    reality: Reality = Reality()
    uncertain: dict[str, DistributionSpec] = Field(
        default={}, description="dotted keys of numbers, each with the law of what it may be"
    )
    fitted: tuple[Fitted, ...] = Field(
        default=(), description="filled in for the laws that name their records"
    )

    @model_validator(mode="wrap")
    @classmethod
    def _follow_keys(cls, data: Any, handler: ModelWrapValidatorHandler[Self]) -> Self:
        """Dotted keys point into the whole scenario, so they are followed once that is valid."""
        if not isinstance(data, Mapping):
            return handler(data)
        scenario = handler(flattened(declared(cls), data))
        if scenario.uncertain or scenario.fitted:
            resolved = scenario.to_dict()
            refuse(uncertain_problems(declared(cls), scenario.uncertain, resolved), resolved)
            object.__setattr__(scenario, "fitted", still_fitted(scenario.fitted, resolved))
        return scenario

    def to_dict(self) -> dict[str, Any]:
        """Every key with its value, defaults included. Saved as JSON, it loads again."""
        return self.model_dump(mode="json", exclude_none=True)

    def changed(self, changes: Mapping[str, Any]) -> Self:
        """A copy with other values under dotted keys, as `--set` takes them."""
        return parse(type(self), override(type(self), self.to_dict(), changes, "set"), "set")

    def own_notes(self) -> tuple[str, ...]:
        """What every result must say about the scenario itself."""
        return ()

    def with_decision(self, decision: Mapping[str, Any]) -> Self:
        """A copy that carries out a result's `decision`: its design, period or policy."""
        return self


ScenarioT = TypeVar("ScenarioT", bound=Scenario)


def real_world(scenario: ScenarioT) -> ScenarioT:
    """The scenario that the simulators run: this one with `reality.set` applied."""
    if not scenario.reality.set:
        return scenario
    data = scenario.to_dict()
    del data["uncertain"]  # its keys may name parameters of distributions that are replaced here
    changes = data["reality"].pop("set")
    kind = type(scenario)
    return parse(kind, override(kind, data, changes, "reality.set"), "reality.set")
