"""What every scenario has, whichever model it describes."""

from collections.abc import Iterator, Mapping
from typing import Any, ClassVar, Literal, NamedTuple, Self

from pydantic import Field, model_validator
from pydantic.functional_validators import ModelWrapValidatorHandler

from relicheck.scenarios.dotted import flattened
from relicheck.scenarios.laws import Law
from relicheck.scenarios.overrides import override
from relicheck.scenarios.roles import declared
from relicheck.scenarios.spec import Spec, refuse
from relicheck.scenarios.uncertainty import Fitted, still_fitted, uncertain_problems


class Assumption(NamedTuple):
    """A key of `reality` as `stress` explores it."""

    key: str
    # The assumption in a few words, and its breach with {} for the level.
    name: str
    breach: str
    # An illustrative level of breach, at which assumptions are ranked, and the worst one tried.
    typical: float
    worst: float
    # For a number of things, such as crews, of which fewer is worse. Other levels are shares.
    is_count: bool = False


COMMON_CAUSE = Assumption(
    "common_cause", "independent failures", "{} of failures have a common cause", 0.05, 1
)
REPAIR_KEEPS = Assumption(
    "repair_keeps", "repairs as good as new", "a repair leaves {} of the age", 0.25, 0.9
)


class Reality(Spec):
    """How the simulated world differs from the model. The solvers ignore it."""

    _ASSUMPTIONS: ClassVar[tuple[Assumption, ...]] = ()

    set: dict[str, Any] = Field(
        default={}, description="dotted keys and their values, for the simulated world alone"
    )

    def _breaks_assumptions(self) -> bool:
        return any(getattr(self, assumption.key) for assumption in self._ASSUMPTIONS)


class Scenario(Spec):
    """The description of one system. Each model has a subclass."""

    # The keys of a decision that are choices, not facts about them such as what they cost.
    _CHOICES: ClassVar[tuple[str, ...]] = ()
    # What the field calls such a decision.
    _DECISION_NOUN: ClassVar[str] = "design"
    # The lists that may be given as a CSV or xlsx table, and what their entries are.
    _TABLES: ClassVar[Mapping[str, type[Spec]]] = {}

    model: str = Field(description="which of the models this is")
    format: Literal[1] = Field(default=1, description="the version of the file format")
    title: str | None = Field(default=None, description="a heading for tables and reports")
    time_unit: str | None = Field(default=None, description='a label such as "h", never converted')
    reality: Reality = Reality()
    uncertain: dict[str, Law] = Field(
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
            refuse(uncertain_problems(scenario.uncertain, resolved), resolved)
            vars(scenario)["fitted"] = still_fitted(scenario.fitted, resolved)
        return scenario

    def to_dict(self) -> dict[str, Any]:
        """Every key with its value, defaults included. Saved as JSON, it loads again."""
        return self.model_dump(mode="json", exclude_none=True)

    def changed(self, changes: Mapping[str, Any]) -> Self:
        """A copy with other values under dotted keys, as `--set` takes them."""
        return self._parse(override(self.to_dict(), changes, "set"), "set")

    def with_decision(self, decision: Mapping[str, Any]) -> Self:
        """A copy that carries out a result's `decision`: its design, period or policy."""
        return self

    def _choices(self) -> dict[str, Any]:
        """The `_CHOICES` that a decided scenario carries out, as `with_decision` takes them."""
        return {}

    def _is_decided(self) -> bool:
        """Whether a simulator can run it as it stands, with no choice left to the solver."""
        return True

    def _limit_in(self, decision: Mapping[str, Any]) -> str | None:
        """A few words for a decision that is a limit, which leaves no plan to simulate."""
        return None

    @classmethod
    def _spellings(cls, keys: Mapping[str, Any]) -> Iterator[tuple[type[Spec], str, Any]]:
        """What a file may hold beyond the fields: a table, a key and the JSON Schema of its value.

        `keys` has the schemas of the scenario's own fields.
        """
        return iter(())

    def _real_world(self) -> Self:
        """The scenario that the simulators run: this one with `reality.set` applied."""
        if not self.reality.set:
            return self
        data = self.to_dict()
        del data["uncertain"]  # its keys may name parameters of laws that are replaced here
        changes = data["reality"].pop("set")
        return self._parse(override(data, changes, "reality.set"), "reality.set")
