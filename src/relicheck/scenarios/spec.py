"""The base class of validated tables, which turns pydantic's errors into helpful messages.

Each table explains its own problems, because only there are its keys and their meaning known. The
table above it then adds its own part of the place, so that a message ends up like

    unit "G2": life.shape is -1, but must be above 0 (1 is a constant failure rate, ...)
"""

import re
from collections import Counter
from collections.abc import Iterable, Iterator, Mapping, Sequence
from functools import cache
from itertools import islice
from types import UnionType
from typing import (
    TYPE_CHECKING,
    Annotated,
    Any,
    ClassVar,
    Literal,
    NamedTuple,
    Self,
    TypeVar,
    Union,
    get_args,
    get_origin,
)

from annotated_types import Ge, Gt, Le, MinLen
from pydantic import (
    BaseModel,
    ConfigDict,
    Discriminator,
    ValidationError,
    ValidatorFunctionWrapHandler,
    WrapValidator,
    model_validator,
)
from pydantic.fields import FieldInfo
from pydantic.functional_validators import ModelWrapValidatorHandler
from pydantic_core import ErrorDetails, PydanticCustomError, PydanticKnownError

from relicheck.scenarios import limits
from relicheck.scenarios.errors import InputError, quote, suggest
from relicheck.scenarios.roles import Role, declared
from relicheck.scenarios.words import folded

MAX_PROBLEMS_SHOWN = 10
_UNKNOWN_KEY = " is not a known key: "


def _check_number(value: object, handler: ValidatorFunctionWrapHandler) -> object:
    if isinstance(value, bool):
        raise PydanticKnownError("float_type")
    if isinstance(value, str) and (per_cent := re.fullmatch(r"\s*(\d+\.?\d*) ?%\s*", value)):
        value = f"{per_cent[1]}e-2"
    if abs(number := handler(value)) > limits.MAX_MAGNITUDE:
        raise PydanticCustomError("magnitude", "too large")
    return number


_NUMERIC = WrapValidator(_check_number)
Number = Annotated[float, _NUMERIC]
Positive = Annotated[float, Gt(0), _NUMERIC]
NonNegative = Annotated[float, Ge(0), _NUMERIC]
Share = Annotated[float, Ge(0), Le(1), _NUMERIC, Role.FRACTION]
Whole = Annotated[int, Ge(0), _NUMERIC, Role.COUNT]
Count = Annotated[int, Ge(1), _NUMERIC, Role.COUNT]
# A number of things in a system: units, crews or visits.
Quantity = Annotated[int, Ge(1), Le(limits.MAX_COUNT), _NUMERIC, Role.COUNT]
Name = Annotated[str, MinLen(1)]

_RULES = {
    "greater_than": "must be above {gt:g}",
    "greater_than_equal": "must be at least {ge:g}",
    "less_than": "must be below {lt:g}",
    "less_than_equal": "must be at most {le:g}",
    "magnitude": f"must be within ±{limits.MAX_MAGNITUDE:g}: choose a larger unit",
    "finite_number": "must be a finite number",
    "float_type": "must be a number",
    "float_parsing": "must be a number",
    "int_type": "must be a whole number",
    "int_parsing": "must be a whole number",
    "int_from_float": "must be a whole number",
    "bool_type": "must be true or false",
    "bool_parsing": "must be true or false",
    "string_type": "must be text, in quotes",
    "string_too_short": "must not be empty",
    "tuple_type": "must be a list",
    "dict_type": "must be a table",
    "model_type": "must be a table",
    "model_attributes_type": "must be a table",
    "too_short": "must have at least {min_length} in the list",
    "too_long": "must have at most {max_length} in the list",
    "literal_error": "must be {expected}",
}


class Problem(NamedTuple):
    """One thing wrong: the keys and list positions that lead to it, and the rest of a sentence."""

    place: tuple[str | int, ...]
    text: str


class _ProblemsError(ValueError):
    """Carries finished sentences from a table up through pydantic to the table that holds it."""

    def __init__(self, sentences: list[str]) -> None:
        self.sentences = list(dict.fromkeys(sentences))


class Spec(BaseModel):
    """A frozen table whose fields are named like the keys in a file."""

    model_config = ConfigDict(frozen=True, extra="forbid", allow_inf_nan=False, defer_build=True)
    # The other ways in which a file may give some of the fields.
    forms: ClassVar[tuple[type["Form"], ...]] = ()
    # The keys beside which none of those is needed.
    in_place_of_forms: ClassVar[tuple[str, ...]] = ()
    # What people also call some dotted keys. A heading may, and a file is told the key.
    synonyms: ClassVar[Mapping[str, str]] = {}

    if not TYPE_CHECKING:

        def __init__(self, /, **keys):
            try:
                super().__init__(**keys)
            except ValidationError as error:
                raise _input_error(error, type(self).__name__) from None

        # Keeps pydantic from calling this wrapper for nested tables, as its own RootModel does.
        __init__.__pydantic_base_init__ = True

    @classmethod
    def known_keys(cls) -> list[str]:
        return [*cls.model_fields, *(key for form in cls.forms for key in form.model_fields)]

    @classmethod
    def _tidy(cls, data: dict[str, Any]) -> dict[str, Any]:
        """Bring other accepted spellings of the raw keys into the one that the fields have."""
        return data

    @classmethod
    def _keyword(cls, key: str, value: Any) -> Any:
        """Keywords may come in any letter case. That of `dist` is needed to choose the class."""
        if isinstance(value, str):
            words = _keywords_by_key(cls).get(key)
            return folded(value) if words and folded(value) in words else value
        if isinstance(value, Mapping) and isinstance(value.get("dist"), str):
            field = cls.model_fields.get(key)
            if field and not takes(field, dict):
                return {**value, "dist": folded(value["dist"])}
        return value

    def _problems(self) -> Iterator[Problem]:
        """What is wrong between keys that are each valid alone."""
        return iter(())

    @model_validator(mode="wrap")
    @classmethod
    def _validate(cls, data: Any, handler: ModelWrapValidatorHandler[Self]) -> Self:
        if not isinstance(data, Mapping):
            return handler(data)
        data = cls._tidy({key: cls._keyword(key, value) for key, value in data.items()})
        for form in cls.forms:
            form.resolve(data, cls.forms)
        try:
            spec = handler(data)
        except ValidationError as error:
            found = [text for item in error.errors() for text in cls._explain(item, data)]
            raise _ProblemsError(found or [error.errors()[0]["msg"]]) from None
        refuse(cls._problems(spec), data)
        return spec

    @classmethod
    def _explain(cls, error: ErrorDetails, data: dict[str, Any]) -> Iterator[str]:
        kind, context, value = error["type"], error.get("ctx", {}), error["input"]
        key = error["loc"][0]
        path = _present_part(error["loc"], data) or (key,)
        place = _locate(path, data)
        field = cls.model_fields.get(str(key))
        hint = f" ({field.description})" if field and field.description else ""
        if isinstance(inner := context.get("error"), _ProblemsError):
            in_list = isinstance(error["loc"][-1], int) or place.endswith('"')
            for text in map(cls._if_misplaced, inner.sentences):
                yield f"{place}{': ' if in_list else '.'}{text}"
        elif kind in ("extra_forbidden", "invalid_key"):
            keys, meant = cls.known_keys(), cls.synonyms.get(str(key))
            remedy = suggest(meant, [meant]) if meant else suggest(key, keys, len(keys))
            yield f"{place}{_UNKNOWN_KEY}{remedy}"
        elif kind == "missing":
            yield f"{place} is {'incomplete' if key in data else 'missing'}{hint}"
        elif kind == "union_tag_invalid":
            tags = context["expected_tags"].replace("'", "").split(", ")
            tag = context["discriminator"].strip("'")
            yield f"{place}.{tag} is {quote(context['tag'])}: {suggest(context['tag'], tags)}"
        elif kind in ("union_tag_not_found", "model_attributes_type") and (
            Role.DISTRIBUTION in declared(cls).at(*map(str, path))
        ):
            example = '{ dist = "exponential", mean = 1000 }'
            yield f"{place} is {quote(value)}, but must be a law such as {example}"
        elif kind == "too_short" and value:
            return  # pydantic does not count the entries that it has already found fault with
        else:
            rule = _RULES[kind].format(**context) if kind in _RULES else f"fails: {error['msg']}"
            yield f"{place} is {quote(value)}, but {rule.replace(chr(39), chr(34))}{hint}"

    @classmethod
    def _if_misplaced(cls, sentence: str) -> str:
        """In TOML, a scenario's own key that stands below a table's heading is in that table."""
        key, is_unknown, _ = sentence.partition(_UNKNOWN_KEY)
        if is_unknown and "model" in cls.model_fields and key in cls.model_fields:
            return f"{key}{_UNKNOWN_KEY}it is the scenario's, so move it above the first [table]"
        return sentence


class Form(Spec):
    """Other keys for some of a table's fields, such as `mttf` for `life`.

    Its own keys are validated as they were written, and the table then holds only its fields.
    """

    replaces: ClassVar[tuple[str, ...]]

    def as_fields(self) -> dict[str, Any]:
        """The values of the fields that it replaces."""
        raise NotImplementedError

    @classmethod
    def of(cls, fields: Mapping[str, Any]) -> dict[str, float]:
        """The reverse, from a valid table. It is empty where this form cannot say the same."""
        raise NotImplementedError

    @classmethod
    def given_in(cls, table: Mapping[str, Any]) -> dict[str, Any]:
        return {key: table[key] for key in cls.model_fields if key in table}

    @classmethod
    def rivals(cls, forms: Iterable[type["Form"]]) -> list[type["Form"]]:
        """The other forms that stand for one of the same fields."""
        return [one for one in forms if one is not cls and {*one.replaces} & {*cls.replaces}]

    @classmethod
    def resolve(cls, table: dict[str, Any], forms: Iterable[type["Form"]]) -> None:
        """Put the fields in place of its keys, or fail and leave the raw table as it is."""
        if not (own := cls.given_in(table)):
            return
        others = [*(key for one in cls.rivals(forms) for key in one.model_fields), *cls.replaces]
        if twice := [key for key in others if table.get(key) is not None]:
            either, other = (" and ".join(keys) for keys in (cls.model_fields, cls.replaces))
            text = f"are both given: keep one, since {either} can only stand in place of {other}"
            raise _ProblemsError([f"{next(iter(own))} and {twice[0]} {text}"])
        try:
            table.update(cls.model_validate(own).as_fields())
        except ValidationError as error:
            raise _ProblemsError(_sentences(error)) from None
        for key in own:
            del table[key]


SpecT = TypeVar("SpecT", bound=Spec)


def parse(kind: type[SpecT], data: Mapping[str, Any], origin: str) -> SpecT:
    """Validate raw data, or raise an `InputError` whose lines begin with `origin`."""
    try:
        return kind.model_validate(data)
    except ValidationError as error:
        raise _input_error(error, origin) from None


def has_key(key: str) -> Discriminator:
    """Tells the two members of a union apart by whether the value has this key."""

    def pick(value: Any) -> str:
        keys = type(value).model_fields if isinstance(value, Spec) else value
        return "<with>" if isinstance(keys, Mapping) and key in keys else "<without>"

    return Discriminator(pick)


def takes(field: FieldInfo, kind: type) -> bool:
    """Whether a key's value may be of this type, such as `str` or `dict`."""
    return any(kind in (one, get_origin(one)) for one in _types_in(field.annotation))


def keywords_of(field: FieldInfo) -> list[object]:
    literals = (one for one in _types_in(field.annotation) if get_origin(one) is Literal)
    return [word for literal in literals for word in get_args(literal)]


@cache
def _keywords_by_key(table: type[Spec]) -> dict[str, list[object]]:
    return {key: keywords_of(field) for key, field in table.model_fields.items()}


def _types_in(annotation: object) -> list[object]:
    """The members of a union, or the one type, without their constraints."""
    if get_origin(annotation) is Annotated:
        return _types_in(get_args(annotation)[0])
    if get_origin(annotation) in (Union, UnionType):
        return [one for member in get_args(annotation) for one in _types_in(member)]
    return [annotation]


def refuse(problems: Iterable[Problem], data: Mapping[str, Any]) -> None:
    """Inside a validator: fail if there are any problems."""
    first = islice(problems, MAX_PROBLEMS_SHOWN + 1)  # a suggestion among many names is slow
    if found := [f"{_locate(place, data)} {text}" for place, text in first]:
        raise _ProblemsError(found)


def repeated_names(key: str, names: Iterable[str]) -> Iterator[Problem]:
    for name, times in Counter(names).items():
        if times > 1:
            yield Problem((key,), f"has the name {quote(name)} {times} times: names must differ")


def unknown_names(
    place: tuple[str | int, ...], names: Iterable[str], known: Iterable[str], noun: str
) -> Iterator[Problem]:
    choices = known if isinstance(known, Mapping) else dict.fromkeys(known)
    for name in names:
        if name not in choices:
            yield Problem(
                place, f"names {quote(name)}, which is no {noun}: {suggest(name, choices)}"
            )


def _sentences(error: ValidationError) -> list[str]:
    sentences: list[str] = []
    for item in error.errors():
        inner = item.get("ctx", {}).get("error")
        sentences += inner.sentences if isinstance(inner, _ProblemsError) else [item["msg"]]
    return sentences


def _input_error(error: ValidationError, origin: str) -> InputError:
    sentences = _sentences(error)
    lines = [f"{origin}: {sentence}" for sentence in sentences[:MAX_PROBLEMS_SHOWN]]
    if len(sentences) > len(lines):
        lines.append(f"{origin}: and there are more problems")
    return InputError("\n".join(lines))


def _child(data: Any, part: str | int) -> Any:
    """One step down into raw data or a finished table; None where there is nothing."""
    if isinstance(data, Mapping):
        return data.get(part)
    if isinstance(data, list | tuple):
        return data[part] if isinstance(part, int) and part < len(data) else None
    return getattr(data, part, None) if isinstance(data, Spec) and isinstance(part, str) else None


def _present_part(place: Sequence[str | int], data: Any) -> tuple[str | int, ...]:
    """The place without the labels that pydantic adds for the members of a union."""
    for depth, part in enumerate(place):
        if (data := _child(data, part)) is None:
            return tuple(place[:depth])
    return tuple(place)


def _locate(place: Sequence[str | int], data: Any) -> str:
    """A place in words, with list entries by name where they have one: `unit "G2": life`."""
    text, separator = "", ""
    for part in place:
        data = _child(data, part)
        if isinstance(part, int):
            name = _child(data, "name")
            text += f" {quote(name)}" if isinstance(name, str) else f" {part + 1}"
            separator = ": "
        else:
            text += separator + part
            separator = "."
    return text
