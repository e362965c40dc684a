"""What a field of the scenario says about itself: its label, help, unit, bounds and when it applies."""

import math
from collections.abc import Callable, Mapping
from dataclasses import dataclass
from functools import cache
from typing import Any, Literal

from pydantic import BaseModel, ConfigDict, ValidationInfo, field_validator

from . import countries
from .reading import Reading
from .typed_date import typed_date

Kind = Literal[
    "choice",
    "choices",
    "whole",
    "number",
    "percent",
    "switch",
    "range",
    "order",
    "weights",
    "schedule",
    "curve",
    "source",
    "population",
    "populations",
    "country",
    "date",
    "reading",
    "label",
    "keys",
]
NUMERIC = ("whole", "number", "percent")
NAMED_ORDERS = {"auto": "Automatic", "own": "The model's own"}
EXPECTED = {
    "choices": "a list of names",
    "whole": "a whole number",
    "number": "a number",
    "percent": "a number",
    "switch": "true or false",
    "range": "two whole numbers, the first and the last",
    "order": 'three whole numbers [p, d, q], "auto", or for the period trend "own"',
    "weights": "each year once with its weight, such as 2015:0.5, 2020-2022:0",
    "schedule": "each birth year once with its age in years, such as 1965:65.5, 1966:66",
    "curve": "each term once, in whole years, with its rate: term:rate, term:rate. Load any other curve as a file",
    "source": "the id of a data set, or a list of file paths",
    "populations": "a list of names",
    "country": "a country's ISO 3166 code, such as NL, or its name",
    "label": "text",
    "keys": "a list of scenario keys",
    "date": "a date such as 31 March 2026, 31/03/2026 or 2026-03-31",
    "reading": "text such as sheet=2019; A=age; B=q",
}
# Where a scenario file differs from what is typed into the panel or a link.
EXPECTED_IN_FILES = EXPECTED | {
    "range": "two whole numbers in brackets, the first and the last, such as [60, 89]",
    "weights": 'each single year with its weight, such as {"2015": 0.5, "2020": 0}',
    "schedule": 'each birth year with its age in years, such as {"1965": 65.5, "1966": 66}',
    "curve": 'each term in whole years with its rate, such as {"1": 0.02, "10": 0.03}',
}


@dataclass(frozen=True)
class MustState:
    """Marks a setting whose default must not pass for an answer, once members are loaded.

    `assumed` says what is taken meanwhile, with {} for the value; `if_nothing` stands in for it where that is zero.
    Setting any of the keys `instead` states the point too.

    A point that goes stale in a year says what is assumed `if_carried` over from last year's valuation. Without
    `assumed`, it arises only then.
    """

    question: str
    assumed: str = ""
    if_nothing: str = ""
    instead: tuple[str, ...] = ()
    if_carried: str = ""


@dataclass(frozen=True)
class Setting:
    """The declaration of one scenario key, from which its control, its checks and its reference entry are made.

    `empty` names what null means. With `from_data`, null is a default that is worked out from the data. A `per_file`
    value is one entry for all the source's files, or a list with an entry for each. A `rival` is a key that says the
    same thing in another way, so that changing one empties the other. One that is `about_warnings` only chooses what
    the user is asked or told, and is no assumption of a valuation.
    """

    label: str
    help: str
    kind: Kind
    bounds: tuple[float, float] | None = None
    choices: Mapping[Any, str] | None = None
    unit: str = ""
    empty: str = ""
    from_data: bool = False
    per_file: bool = False
    applies: Callable[[Any], object] | None = None
    rival: str = ""
    about_warnings: bool = False
    must_state: MustState | None = None
    in_panel: bool = True

    @property
    def describes_files(self) -> bool:
        """Whether it says how files are read. Such a setting is edited beside the cells, not in the panel."""
        return self.per_file or self.kind == "reading"

    @property
    def limits(self) -> tuple[float, float]:
        return self.bounds or (-math.inf, math.inf)

    def show(self, value: Any) -> str:
        """Return a value in the words that the user reads.

        >>> Setting("Interest", "The yearly rate.", "percent").show(0.025)
        '2.5%'
        """
        if value is None or value in ((), {}):
            return self.empty or ("From the data" if self.from_data and value is None else "None")
        if self.kind == "reading":
            return Reading.parse(value).described()
        if self.kind == "country":
            return countries.name(value)
        if self.kind == "range":
            return f"{value[0]}–{value[1]}"
        if self.kind == "order":
            return NAMED_ORDERS.get(value) or "ARIMA({},{},{})".format(*value)
        if isinstance(value, dict):
            return ", ".join(f"{key}: {self.show(entry)}" for key, entry in value.items())
        if isinstance(value, tuple):
            return ", ".join(self.show(entry) for entry in value)
        if self.kind == "switch":
            return "Yes" if value else "No"
        if self.kind in ("percent", "curve"):
            return f"{round(value * 100, 8):g}%"
        if self.choices:
            return self.choices[value]
        return f"{value:g} {self.unit}".strip() if isinstance(value, int | float) else str(value)

    def check(self, value: Any) -> None:
        """Raise a ValueError, with a message for the user, if a value is outside the choices or the bounds."""
        if isinstance(value, dict):
            entries = tuple(value.values())
        elif isinstance(value, tuple):
            entries = value
        else:
            entries = (value,)
        for entry in entries:
            if entry is None or (self.kind == "order" and entry in NAMED_ORDERS):
                continue
            if self.choices and entry not in self.choices:
                options = ", ".join(map(str, self.choices))
                raise ValueError(f"{str(entry)[:40]!r} is not a choice here. Use one of: {options}.")
            if self.bounds and not self.bounds[0] <= entry <= self.bounds[1]:
                raise ValueError(self._outside(entry, *self.bounds))
        if isinstance(value, tuple | dict) and len(value) > (12 if self.kind == "populations" else 200):
            raise ValueError(f"{len(value)} entries are too many. Give fewer.")
        if self.kind == "range" and value and value[0] > value[1]:
            raise ValueError(f"The first value, {value[0]}, is after the last, {value[1]}. Swap them.")
        if self.kind == "order" and value not in NAMED_ORDERS and value[1] > 2:
            raise ValueError(f"The series can be differenced twice at most, not {value[1]} times. Lower d.")
        if self.kind == "curve" and value and not all(0 <= term <= 150 for term in value):
            raise ValueError("A term must be between 0 and 150 years.")

    def _outside(self, value: float, low: float, high: float) -> str:
        if self.kind in ("percent", "curve"):
            return (
                f"{self.show(value)} is out of range. Use {self.show(low)} to {self.show(high)} "
                f"(in a file or link, the fractions {low:g} to {high:g})."
            )
        return f"{value} is out of range. Use {low:g} to {high:g}."


class Section(BaseModel):
    """One stage's assumptions."""

    model_config = ConfigDict(frozen=True, extra="forbid")

    @classmethod
    @cache
    def setting(cls, name: str) -> Setting:
        return next(item for item in cls.model_fields[name].metadata if isinstance(item, Setting))

    @field_validator("*", mode="before")
    @classmethod
    def _shape(cls, value: Any, info: ValidationInfo) -> Any:
        setting = cls.setting(str(info.field_name))
        if isinstance(value, bool) and setting.kind != "switch":
            raise ValueError(f"It must be {EXPECTED.get(setting.kind, 'one of the choices')}, not true or false.")
        if setting.kind == "date" and isinstance(value, str):
            # Only a date that has a year for its rival can be given as a year.
            return typed_date(value, str(info.field_name), year_alone=bool(setting.rival)) or value
        listed = setting.per_file or setting.kind in ("choices", "populations", "keys")
        return (value,) if listed and isinstance(value, str | int | float) else value

    @field_validator("*")
    @classmethod
    def _within_bounds(cls, value: Any, info: ValidationInfo) -> Any:
        cls.setting(str(info.field_name)).check(value)
        if cls.setting(str(info.field_name)).kind == "reading":
            return str(Reading.parse(value)) or None
        return dict(sorted(value.items())) if isinstance(value, dict) else value
