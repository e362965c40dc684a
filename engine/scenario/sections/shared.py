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
    """Return the declaration of the scenario's model."""
    return MODELS[scenario.fit.model]


def has_trend(scenario: Any) -> bool:
    """Say whether the scenario's model forecasts a trend."""
    return model_of(scenario).has_trend


def is_solved(scenario: Any) -> bool:
    """Say whether the model is one of those with a trend that the one solver fits."""
    return has_trend(scenario) and not model_of(scenario).anchored


def has_cohort(scenario: Any) -> bool:
    """Say whether the scenario's model has a cohort effect that the user can correct and forecast."""
    return model_of(scenario).has_cohort


def file_format(label: str, help: str, choices: dict[str, str], applies: Any) -> Setting:
    """Declare a choice about a file's format, which is detected where it is left empty."""
    return Setting(label, help, "choice", choices=choices, empty=DETECT, applies=applies)


def reading_of(what: str, applies: Any = None) -> Setting:
    """Declare the key that holds the user's changes to how a source is read."""
    return Setting(
        f"Reading of {what}", "Changes to how the files are understood.", "reading", empty=DETECT, applies=applies
    )
