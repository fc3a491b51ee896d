"""The scenario's unit of time, in phrases."""

from relicheck.present.blocks import number
from relicheck.scenarios.wear import Wear


def per_time(scenario: Wear) -> str:
    return f"per {scenario.time_unit}" if scenario.time_unit else ""


def span(scenario: Wear, time: float) -> str:
    return f"{number(time)} {scenario.time_unit or ''}".strip()
