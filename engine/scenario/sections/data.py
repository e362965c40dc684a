"""Which data is used, and how it is read."""

from typing import Annotated, Any

from ...methods.lifetable import SEXES
from ..choices import COUNTED, DECIMALS, MEASURES, SCALES, YEAR_KINDS
from ..setting import MustState, Section, Setting
from .shared import DETECT, YEARS, Source, model_of, reading_of


def _per_file(label: str, help: str, choices: Any = None, bounds: tuple[int, int] | None = None) -> Setting:
    return Setting(label, help, "choice" if choices else "whole", bounds, choices, empty=DETECT, per_file=True)


class Data(Section):
    """The "data" keys: the population's mortality files, how they are read, and which series are used."""

    source: Annotated[
        Source | None,
        Setting(
            "Data set",
            "The population's mortality history.",
            "source",
            must_state=MustState(
                "Whose death rates do the members have?", "Those of {} are assumed.", instead=("published.table",)
            ),
        ),
    ] = "usa"
    population: Annotated[
        str | None,
        Setting(
            "Population",
            "The country or group to use from this data set.",
            "population",
            from_data=True,
            must_state=MustState(
                "Which of the populations are the members of?",
                "This one is assumed: {}.",
                instead=("published.table", "fund.country"),
            ),
        ),
    ] = None
    group: Annotated[
        tuple[str, ...],
        Setting(
            "Forecast together with",
            "Other populations that share this one's trend.",
            "populations",
            applies=lambda s: model_of(s).group,
        ),
    ] = ()
    sexes: Annotated[
        tuple[str, ...] | None, Setting("Sexes", "Each gets its own table.", "choices", choices=SEXES, from_data=True)
    ] = None
    ungroup: Annotated[
        str,
        Setting(
            "Splitting age groups",
            "How age groups become single ages.",
            "choice",
            choices={
                "smooth": "Smooth curve",
                "karup-king": "Karup-King",
                "lagrange-karup-king": "Lagrange and Karup-King",
                "quadratic": "Quadratic in ln m",
            },
        ),
    ] = "smooth"
    doubts: Annotated[
        str,
        Setting(
            "When a file is in doubt",
            "Such as when its columns disagree, or a part that may matter is left out.",
            "choice",
            choices={"ask": "Stop and ask", "warn": "Go on, with a warning"},
            about_warnings=True,
        ),
    ] = "warn"
    guesses: Annotated[
        str,
        Setting(
            "When a file does not say",
            "Such as the period of a payroll's amounts, or the unit of a curve, where it could be either.",
            "choice",
            choices={"ask": "Stop and ask", "warn": "Take the usual, with a warning"},
            applies=lambda s: s.data.doubts == "ask",
            about_warnings=True,
        ),
    ] = "warn"
    reading: Annotated[str | None, reading_of("the mortality files")] = None
    measure: Annotated[tuple[str | None, ...] | None, _per_file("Measure", "What the numbers are.", MEASURES)] = None
    sex: Annotated[tuple[str | None, ...] | None, _per_file("Sex", "For a file that holds one sex.", SEXES)] = None
    per: Annotated[tuple[int | None, ...] | None, _per_file("Unit", "The unit of the rates.", SCALES)] = None
    year: Annotated[tuple[int | None, ...] | None, _per_file("Year", "For a table of a single year.", bounds=YEARS)] = (
        None
    )
    decimal: Annotated[
        tuple[str | None, ...] | None, _per_file("Decimal mark", "Settles numbers such as 1,234.", DECIMALS)
    ] = None
    years_are: Annotated[
        tuple[str | None, ...] | None,
        _per_file("Years are", "Cohort files list years of birth.", YEAR_KINDS),
    ] = None
    counted: Annotated[
        tuple[str | None, ...] | None, _per_file("Headcounts taken at", "Turns headcounts into exposure.", COUNTED)
    ] = None
