"""Types, bounds, choices and conditions that several sections use."""

from typing import Any, Literal

from ...methods.lifetable import MAX_AGE
from ...methods.models import MODELS, Model
from ..setting import Setting

Range = tuple[int, int] | None
Order = tuple[int, int, int] | Literal["auto"]
Source = str | tuple[str, ...]
AGES, YEARS = (0, MAX_AGE), (1500, 2300)

DETECT = "As in the file"


def model_of(scenario: Any) -> Model:
    return MODELS[scenario.fit.model]


def has_trend(scenario: Any) -> bool:
    return model_of(scenario).has_trend


def is_solved(scenario: Any) -> bool:
    """Whether the model is one of those with a trend that the one solver fits."""
    return has_trend(scenario) and not model_of(scenario).anchored


def has_cohort(scenario: Any) -> bool:
    return model_of(scenario).has_cohort


def file_format(label: str, help: str, choices: dict[str, str], applies: Any) -> Setting:
    return Setting(label, help, "choice", choices=choices, empty=DETECT, applies=applies)


def reading_of(what: str, applies: Any = None) -> Setting:
    return Setting(
        f"Reading of {what}", "Changes to how the files are understood.", "reading", empty=DETECT, applies=applies
    )
