"""Types, bounds, choices and conditions that several sections use."""

from typing import Any, Literal

from ...methods.lifetable import MAX_AGE
from ...methods.models import MODELS, Model
from ..setting import Setting

Range = tuple[int, int] | None
Order = tuple[int, int, int] | Literal["auto"]
Source = str | tuple[str, ...]
AGES, YEARS = (0, MAX_AGE), (1500, 2300)

MEASURES = {
    "m": "Central death rates (m)",
    "q": "Probabilities of dying (q)",
    "survivors": "Survivors (l)",
    "deaths": "Deaths",
    "exposure": "Exposure",
    "headcount": "Headcounts",
}
SCALES = {1: "Plain fractions", 100: "Per cent", 1000: "Per 1,000", 10_000: "Per 10,000", 100_000: "Per 100,000"}
DECIMALS = {"point": "Point (1,234.5)", "comma": "Comma (1.234,5)"}
DATE_ORDERS = {"day-first": "Day first (31/12/1960)", "month-first": "Month first (12/31/1960)"}
COUNTED = {"start": "1 January", "middle": "Mid-year", "end": "31 December"}
DETECT = "As in the file"


def model_of(scenario: Any) -> Model:
    return MODELS[scenario.fit.model]


def has_trend(scenario: Any) -> bool:
    return model_of(scenario).has_trend


def has_cohort(scenario: Any) -> bool:
    return model_of(scenario).has_cohort


def file_format(label: str, help: str, choices: dict[str, str], applies: Any) -> Setting:
    return Setting(label, help, "choice", choices=choices, empty=DETECT, applies=applies)
