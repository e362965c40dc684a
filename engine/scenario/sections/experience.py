"""How the fund's own deaths adjust the table."""

import datetime
from typing import Annotated, Any

from ...methods.lifetable import SEXES
from ..choices import COUNTED, DATE_ORDERS, DECIMALS
from ..setting import MustState, Section, Setting
from .shared import AGES, YEARS, Range, Source, file_format, reading_of


def _has_fund(scenario: Any) -> bool:
    return scenario.experience.source is not None


def _adjusts(scenario: Any) -> bool:
    return _has_fund(scenario) and scenario.experience.method != "none"


class Experience(Section):
    """The "experience" keys: the file of the fund's own deaths, and how they adjust the table."""

    source: Annotated[
        Source | None, Setting("Fund experience", "Your own members' deaths.", "source", empty="None")
    ] = None
    method: Annotated[
        str | None,
        Setting(
            "Adjustment",
            "How the population's table is moved to match the fund.",
            "choice",
            choices={
                "auto": "The simplest that the data supports",
                "none": "No adjustment",
                "ratio": "One ratio for all ages",
                "logit-linear": "Logit-linear",
                "logit-quadratic": "Logit-quadratic",
            },
            from_data=True,
            applies=_has_fund,
        ),
    ] = None
    weight: Annotated[
        str | None,
        Setting(
            "Count deaths by",
            "By amounts, each life counts as much as its pension.",
            "choice",
            choices={"lives": "Lives", "amounts": "Amounts"},
            from_data=True,
            applies=_has_fund,
        ),
    ] = "lives"
    by_pension: Annotated[
        bool | None,
        Setting(
            "Mortality varies with the pension",
            "Each member is valued on the mortality of his or her own pension.",
            "switch",
            from_data=True,
            applies=_adjusts,
        ),
    ] = False
    pension_growth: Annotated[
        float | None,
        Setting(
            "Past growth of pensions",
            "Puts pensions of different years on one footing. It is no assumption about the future.",
            "percent",
            (-0.1, 0.5),
            from_data=True,
            applies=_has_fund,
            must_state=MustState(
                "How fast did pensions grow in the years of the study?",
                "They are assumed to have grown by {} a year.",
                "They are assumed not to have grown, though the file shows that they did.",
            ),
        ),
    ] = None
    growth_follows_increases: Annotated[
        bool,
        Setting(
            "Past growth follows the increases",
            "Where no past growth is given, the future pension increases stand in for it. Otherwise it is none.",
            "switch",
            applies=_has_fund,
        ),
    ] = True
    ages: Annotated[
        Range,
        Setting(
            "Ages compared", "Where fund and population are compared.", "range", AGES, from_data=True, applies=_has_fund
        ),
    ] = None
    years: Annotated[
        Range,
        Setting(
            "Years compared",
            "Keep to years in which every death was recorded.",
            "range",
            YEARS,
            empty="All",
            applies=_has_fund,
        ),
    ] = None
    loss: Annotated[
        str,
        Setting(
            "Adjustment criterion",
            "Least squares cannot use cells without deaths.",
            "choice",
            choices={"poisson": "Poisson likelihood", "least-squares": "Least squares"},
            applies=lambda s: _has_fund(s) and s.experience.method not in ("auto", "none", "ratio"),
        ),
    ] = "poisson"
    credibility: Annotated[
        bool,
        Setting(
            "Allow for a small fund",
            "With few deaths, only part of the difference is believed.",
            "switch",
            applies=_adjusts,
        ),
    ] = True
    end_date: Annotated[
        datetime.date | None,
        Setting(
            "Members observed until",
            "For member records without an exit.",
            "date",
            empty="Last date in the file",
            applies=_has_fund,
        ),
    ] = None
    reading: Annotated[str | None, reading_of("the fund file", _has_fund)] = None
    sex: Annotated[
        str | None, file_format("Sex in the fund file", "For a file that holds one sex.", SEXES, _has_fund)
    ] = None
    counted: Annotated[
        str | None, file_format("Fund headcounts taken at", "Turns headcounts into exposure.", COUNTED, _has_fund)
    ] = None
    date_order: Annotated[
        str | None, file_format("Dates in the fund file", "Settles dates such as 01/02/1960.", DATE_ORDERS, _has_fund)
    ] = None
    decimal: Annotated[
        str | None, file_format("Decimal mark in the fund file", "Settles numbers such as 1,234.", DECIMALS, _has_fund)
    ] = None
