"""The settings that say how files are read. They are taken as given: no default can come before the data."""

import datetime
from dataclasses import dataclass, make_dataclass

from ..declare import Settings, setting


@dataclass(frozen=True)
class DataFormat(Settings):
    """What the scenario says of the mortality files. Each field has one entry for all the files, or one for each."""

    section, taken = "data", "given"
    measure: tuple[str | None, ...] | None
    sex: tuple[str | None, ...] | None
    per: tuple[int | None, ...] | None
    year: tuple[int | None, ...] | None
    decimal: tuple[str | None, ...] | None
    years_are: tuple[str | None, ...] | None
    counted: tuple[str | None, ...] | None


@dataclass(frozen=True)
class SexesAsked(Settings):
    """The sexes that the scenario asks for, which may settle the sex of an unlabelled file."""

    section, taken = "data", "given"
    sexes: tuple[str, ...] | None


@dataclass(frozen=True)
class FundFormat(Settings):
    """What the scenario says of the file of the fund's experience."""

    section, taken = "experience", "given"
    end_date: datetime.date | None
    sex: str | None
    counted: str | None
    date_order: str | None
    decimal: str | None


@dataclass(frozen=True)
class MemberFormat(Settings):
    """What the scenario says of the member file."""

    section, taken = "annuity", "given"
    date_order: str | None
    decimal: str | None
    newer_columns: str


@dataclass(frozen=True)
class Strictness(Settings):
    """Whether a doubt about a file, and a guess at it, stop the reading ("ask") or become notices ("warn")."""

    section, taken = "data", "given"
    doubts: str
    guesses: str


def reading_under(key: str) -> type[Settings]:
    """Makes a class of settings with one field, `text`, which is the reading under that key."""
    return make_dataclass(
        "ReadingText",
        [("text", str | None, setting(key))],
        bases=(Settings,),
        namespace={"taken": "given"},
        frozen=True,
    )


def only_sex(asked: SexesAsked) -> str | None:
    """Gives the one sex that the scenario asks for, which an unlabelled file must then be."""
    return asked.sexes[0] if asked.sexes and len(asked.sexes) == 1 else None
