"""What every scenario has, whichever model it describes."""

from collections.abc import Mapping
from typing import Any, Literal, Self

from pydantic import Field

from relicheck.scenarios.overrides import flatten, override
from relicheck.scenarios.spec import Spec


class Reality(Spec):
    """How the simulated world differs from the model. The solvers ignore it."""

    set: dict[str, Any] = Field(
        default={}, description="dotted keys and their values, for the simulated world alone"
    )

    @classmethod
    def _tidy(cls, data: dict[str, Any]) -> dict[str, Any]:
        changes = data.get("set")
        return {**data, "set": flatten(changes)} if isinstance(changes, Mapping) else data


class Scenario(Spec):
    """The description of one system. Each model has a subclass."""

    model: str = Field(description="which of the models this is")
    format: Literal[1] = Field(default=1, description="the version of the file format")
    title: str | None = Field(default=None, description="a heading for tables and reports")
    time_unit: str | None = Field(default=None, description='a label such as "h", never converted')
    reality: Reality = Reality()

    def to_dict(self) -> dict[str, Any]:
        """Every key with its value, defaults included. Saved as JSON, it loads again."""
        return self.model_dump(mode="json", exclude_none=True)

    def changed(self, changes: Mapping[str, Any]) -> Self:
        """A copy with other values under dotted keys, as `--set` takes them."""
        return self._parse(override(self.to_dict(), changes, "set"), "set")

    def with_decision(self, decision: Mapping[str, Any]) -> Self:
        """A copy that carries out a result's `decision`: its design, period or policy."""
        return self

    def _is_decided(self) -> bool:
        """Whether a simulator can run it as it stands, with no choice left to the solver."""
        return True

    def _real_world(self) -> Self:
        """The scenario that the simulators run: this one with `reality.set` applied."""
        if not self.reality.set:
            return self
        data = self.to_dict()
        changes = data["reality"].pop("set")
        return self._parse(override(data, changes, "reality.set"), "reality.set")
