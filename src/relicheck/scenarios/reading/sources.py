"""The options that say how a table is to be read, where the file itself leaves a doubt."""

from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from datetime import date
from typing import Any, Literal, TypedDict

from pydantic import Field

from relicheck.scenarios.errors import quote
from relicheck.scenarios.spec import Name, Problem, Spec

DateOrder = Literal["day-first", "month-first", "year-first", "serial"]
DecimalMark = Literal["point", "comma"]
TimeUnit = Literal["s", "min", "h", "d", "week", "month", "year"]
Caller = Literal["command", "python", "scenario"]


class ReadingOptions(TypedDict, total=False):
    """The keyword arguments that say how to read failure records."""

    columns: Mapping[str, str]
    time_unit: TimeUnit
    until: str | date
    decimal: DecimalMark
    dates: DateOrder
    encoding: str
    sheet: str


class Reading(Spec):
    """How to read a CSV or xlsx file."""

    decimal: DecimalMark | None = Field(
        default=None, description="the decimal mark, where 1,234 could be read both ways"
    )
    encoding: Name | None = Field(
        default=None, description='such as "cp1251", where it cannot be told from the file'
    )
    sheet: Name | None = Field(default=None, description="the sheet, where several have a table")
    columns: dict[Name, Name] = Field(
        default={}, description='your own headings for columns: { time = "Hours run" }'
    )

    @classmethod
    def _tidy(cls, data: dict[str, Any]) -> dict[str, Any]:
        if data.get("decimal") in (".", ","):
            data["decimal"] = "point" if data["decimal"] == "." else "comma"
        if type(data.get("sheet")) is int:
            data["sheet"] = quote(data["sheet"])
        return {key: value for key, value in data.items() if value is not None}

    def _problems(self) -> Iterator[Problem]:
        try:
            "a".encode(self.encoding or "utf-8")
        except (LookupError, ValueError):
            known = 'write it like "utf-8", "cp1251" or "gbk"'
            yield Problem(("encoding",), f"is {quote(self.encoding)}, which is not known: {known}")


class TableSource(Reading):
    """A list whose entries are the rows of a table."""

    table: Name = Field(description="a CSV or xlsx file, relative to the scenario")


class RecordReading(Reading):
    """How to read failure records."""

    dates: DateOrder | None = Field(
        default=None,
        description="the order in 03/04/2025, or serial for a spreadsheet's day numbers",
    )
    time_unit: TimeUnit | None = Field(
        default=None,
        description="the unit to count ages in, where dates or a heading tell their own",
    )
    until: Name | None = Field(
        default=None, description="the date up to which units with no end date have run"
    )
    by: Name | None = Field(default=None, description="the column that tells the groups apart")

    @classmethod
    def _tidy(cls, data: dict[str, Any]) -> dict[str, Any]:
        if isinstance(data.get("until"), date):
            data["until"] = data["until"].isoformat()
        if isinstance(unit := data.get("time_unit"), str):
            data["time_unit"] = time_unit(unit) or unit
        return super()._tidy(data)


_UNITS: dict[TimeUnit, str] = {
    "s": "s sec second seconds",
    "min": "min minute minutes",
    "h": "h hr hrs hour hours std stunden ч час часы",
    "d": "d day days tage дни сут",
    "week": "week weeks",
    "month": "month months",
    "year": "y yr year years",
}


def time_unit(label: str) -> TimeUnit | None:
    """The unit that a label stands for, if that is plain."""
    word = label.strip().lower()
    return next((unit for unit, words in _UNITS.items() if word in words.split()), None)


@dataclass(frozen=True)
class Origin:
    """A file's name in messages, and who is reading it, which decides how an option is spelled."""

    name: str
    caller: Caller

    def __str__(self) -> str:
        return self.name

    def option(self, key: str, *values: str) -> str:
        """The option with each of these values, as this caller would type it."""
        if self.caller == "command":
            spelled = [f"--{key.replace('_', '-')} {_shell_word(value)}" for value in values]
            return " or ".join(spelled)
        equals = "=" if self.caller == "python" else " = "
        return self._placed(" or ".join(f"{key}{equals}{quote(value)}" for value in values))

    def column_option(self, column: str) -> str:
        return {
            "command": f"--column {column}=HEADING",
            "python": f'columns={{"{column}": "HEADING"}}',
            "scenario": self._placed(f'columns = {{ {column} = "HEADING" }}'),
        }[self.caller]

    @property
    def encoding_remedy(self) -> str:
        option = self.option("encoding", "cp1250")
        return f"save it as UTF-8, or name its code page (cp1251, gbk, cp932...) as in {option}"

    def _placed(self, option: str) -> str:
        return f"{option} beside the file's name" if self.caller == "scenario" else option


def _shell_word(value: str) -> str:
    return value if value.replace("-", "").isalnum() else quote(value)
