"""The pension's terms, and the members to value."""

import datetime
from itertools import pairwise
from typing import Annotated, Any

from pydantic import field_validator

from ...methods.lifetable import MAX_AGE
from ..choices import DATE_ORDERS, DECIMALS
from ..setting import MustState, Section, Setting
from .shared import AGES, YEARS, Source, file_format, reading_of

BIRTH_YEARS = (1800, 2200)


def _has_members(scenario: Any) -> bool:
    return scenario.annuity.members is not None


def _has_spouse(scenario: Any) -> bool:
    return scenario.annuity.lives != "single" or scenario.annuity.spouse_share > 0 or _has_members(scenario)


def moves_start(scenario: Any) -> bool:
    """Whether the pension age is phased or linked."""
    return bool(scenario.annuity.start_ages or scenario.annuity.start_age_link)


class Annuity(Section):
    interest: Annotated[
        float,
        Setting(
            "Interest rate",
            "The yearly return that discounts future payments.",
            "percent",
            (-0.1, 0.3),
            applies=lambda s: not s.annuity.yield_curve,
            must_state=MustState(
                "What interest are the payments discounted at?",
                "An interest rate of {} is assumed.",
                instead=("annuity.yield_curve", "annuity.curve_file"),
                if_carried="Last year's interest is carried over: {}.",
            ),
        ),
    ] = 0.03
    yield_curve: Annotated[
        dict[int, float] | None,
        Setting(
            "Yield curve",
            "Spot rates by term in years, such as 1:2.5%, 30:3.4%.",
            "curve",
            (-0.1, 0.3),
            empty="Flat rate",
            from_data=True,
        ),
    ] = None
    curve_file: Annotated[
        Source | None,
        Setting("Yield curve file", "Gives the yield curve, unless one is typed.", "source", empty="None"),
    ] = None
    curve_reading: Annotated[str | None, reading_of("the yield curve file", lambda s: s.annuity.curve_file)] = None
    curve_between: Annotated[
        str | None,
        Setting(
            "Between the curve's terms",
            "Segment rates are steps: each holds from its term to the next.",
            "choice",
            choices={"linear": "A straight line", "steps": "Steps"},
            from_data=True,
            applies=lambda s: s.annuity.yield_curve or s.annuity.curve_file,
        ),
    ] = None
    indexation: Annotated[
        float,
        Setting(
            "Pension increases",
            "Yearly growth of the pension.",
            "percent",
            (-0.1, 0.3),
            must_state=MustState(
                "Do pensions rise?",
                "They are assumed to rise by {} a year.",
                "They are assumed never to rise.",
                if_carried="Last year's are carried over: {} a year. Check any before retirement, and of parts, too.",
            ),
        ),
    ] = 0.0
    deferred_indexation: Annotated[
        float | None,
        Setting(
            "Increases before retirement",
            "Yearly growth of a pension that has not started.",
            "percent",
            (-0.1, 0.3),
            empty="As afterwards",
            applies=lambda s: s.annuity.start_age or s.annuity.start_ages or _has_members(s),
        ),
    ] = None
    active_indexation: Annotated[
        float | None,
        Setting(
            "Active members' pay rises",
            "Yearly growth of an active member's accrued pension, until it starts.",
            "percent",
            (-0.1, 0.3),
            empty="As for deferred members",
            applies=_has_members,
        ),
    ] = None
    increases: Annotated[
        str,
        Setting(
            "Increases are made",
            "This matters when payments are not yearly in advance.",
            "choice",
            choices={"continuous": "With every payment", "yearly": "Yearly, on the anniversary"},
        ),
    ] = "continuous"
    valuation_year: Annotated[
        int | None,
        Setting(
            "Valuation year",
            "Values are at 1 January, unless you give a date.",
            "whole",
            YEARS,
            from_data=True,
            rival="annuity.valuation_date",
        ),
    ] = None
    valuation_date: Annotated[
        datetime.date | None,
        Setting(
            "Valuation date",
            "Any day, written as 2026-12-31.",
            "date",
            empty="1 January",
            rival="annuity.valuation_year",
            must_state=MustState(
                "At what date are the pensions valued?",
                "The date is assumed to be {}.",
                instead=("annuity.valuation_year",),
            ),
        ),
    ] = None
    basis: Annotated[
        str,
        Setting(
            "Table used",
            "A static table ignores future improvement.",
            "choice",
            choices={"cohort": "Generational (cohort)", "period": "Static (period)"},
        ),
    ] = "cohort"
    timing: Annotated[
        str,
        Setting(
            "Payment timing",
            "At the start or the end of each period.",
            "choice",
            choices={"advance": "In advance", "arrears": "In arrears"},
            must_state=MustState(
                "Are pensions paid at the start or the end of each period?", "They are assumed to be paid {}."
            ),
        ),
    ] = "advance"
    frequency: Annotated[
        int | None,
        Setting(
            "Payments",
            "How often the pension is paid.",
            "choice",
            choices={1: "Yearly", 2: "Half-yearly", 4: "Quarterly", 12: "Monthly"},
            from_data=True,
            must_state=MustState("How often are pensions paid?", "They are assumed to be paid {}."),
        ),
    ] = 1
    instalments: Annotated[
        str,
        Setting(
            "Instalments are summed",
            "Published values often take 11/24 off the yearly one.",
            "choice",
            choices={"exact": "One by one", "woolhouse": "By Woolhouse's two terms"},
            applies=lambda s: s.annuity.frequency != 1,
        ),
    ] = "exact"
    start_age: Annotated[
        int | None, Setting("Starts at age", "For a deferred pension.", "whole", AGES, empty="At once")
    ] = None
    start_ages: Annotated[
        dict[int, float] | None,
        Setting(
            "Pension age by birth year",
            "Each age holds from its birth year on, such as 1965:65.5, 1966:66. Earlier years keep the age above.",
            "schedule",
            AGES,
            empty="The same for all",
        ),
    ] = None
    start_age_link: Annotated[
        float,
        Setting(
            "Pension age linked to life expectancy",
            "The share of each year gained that is added to the age. The Netherlands adds two thirds.",
            "percent",
            (0, 1),
        ),
    ] = 0.0
    later_start_keeps: Annotated[
        str,
        Setting(
            "A pension that starts later keeps",
            "To keep its value it is raised, on this scenario's terms.",
            "choice",
            choices={"amount": "Its yearly amount", "value": "Its value"},
            applies=moves_start,
        ),
    ] = "amount"
    deaths_before_start: Annotated[
        bool,
        Setting(
            "Deaths before the start",
            "Turn this off where the rules value a deferred pension as if the member will live to draw it.",
            "switch",
        ),
    ] = True
    end_age: Annotated[
        int | None, Setting("Ends at age", "For a temporary pension.", "whole", (1, MAX_AGE + 1), empty="For life")
    ] = None
    lives: Annotated[
        str,
        Setting(
            "Paid while",
            "Whose survival the pension depends on.",
            "choice",
            choices={
                "single": "The member lives",
                "joint": "Both live (joint life)",
                "last-survivor": "Either lives (last survivor)",
            },
        ),
    ] = "single"
    spouse_share: Annotated[
        float,
        Setting(
            "Spouse's share",
            "The part that goes on to a surviving spouse.",
            "percent",
            (0, 1),
            applies=lambda s: s.annuity.lives == "single",
            must_state=MustState(
                "Does a spouse get a pension?",
                "A spouse is assumed to get {} of it.",
                "It is assumed that no spouse does.",
            ),
        ),
    ] = 0.0
    spouse_age_gap: Annotated[
        int,
        Setting(
            "Husband older by", "The age gap within a couple.", "whole", (-20, 20), unit="years", applies=_has_spouse
        ),
    ] = 3
    married: Annotated[
        float,
        Setting(
            "Proportion married",
            "Members with a spouse on the valuation date.",
            "percent",
            (0, 1),
            applies=lambda s: s.annuity.lives == "single" and _has_spouse(s),
        ),
    ] = 1.0
    unisex_male_share: Annotated[
        float | None,
        Setting(
            "Unisex factor: share of men",
            "Adds one factor for both sexes.",
            "percent",
            (0, 1),
            empty="No unisex factor",
        ),
    ] = None
    members: Annotated[
        Source | None,
        Setting(
            "Member file",
            "The pensions to be valued.",
            "source",
            empty="None",
            must_state=MustState("Who are this year's members?", if_carried="Last year's member file is still in use."),
        ),
    ] = None
    ages_are: Annotated[
        str | None,
        Setting(
            "Members' ages are",
            "Someone who is 70 last birthday is on average 70½.",
            "choice",
            choices={"exact": "Exact", "last-birthday": "Last birthday", "nearest-birthday": "Nearest birthday"},
            empty="Last birthday, if whole and without a count",
            applies=_has_members,
        ),
    ] = "exact"
    later_deaths: Annotated[
        str,
        Setting(
            "A member who died after the valuation date",
            "On that date the pension was still owed.",
            "choice",
            choices={"alive": "Is valued", "dead": "Is left out"},
            applies=_has_members,
        ),
    ] = "dead"
    child_end_age: Annotated[
        int,
        Setting(
            "A child's pension ends at",
            "Unless the child's row says otherwise.",
            "whole",
            (1, MAX_AGE + 1),
            applies=_has_members,
        ),
    ] = 21
    newer_columns: Annotated[
        str,
        Setting(
            "Columns that the first release passed over",
            "Such as increases or a status. They are valued either way.",
            "choice",
            choices={"warn": "Use them, and warn", "use": "Use them"},
            about_warnings=True,
            applies=_has_members,
        ),
    ] = "warn"
    reading: Annotated[str | None, reading_of("the member file", _has_members)] = None
    date_order: Annotated[
        str | None,
        file_format("Dates in the member file", "Settles dates such as 01/02/1960.", DATE_ORDERS, _has_members),
    ] = None
    decimal: Annotated[
        str | None,
        file_format("Decimal mark in the member file", "Settles numbers such as 1,234.", DECIMALS, _has_members),
    ] = None

    @field_validator("start_ages", mode="before")
    @classmethod
    def _birth_years_in_order(cls, given: object) -> object:
        """Years out of order are more likely a slip than a choice, so they are not sorted."""
        if not isinstance(given, dict) or not all(str(year).isdecimal() for year in given):
            return given
        years = [int(year) for year in given]
        if outside := [year for year in years if not BIRTH_YEARS[0] <= year <= BIRTH_YEARS[1]]:
            raise ValueError(f"{outside[0]} is not a birth year. Write each year first, then its age, as in 1965:66.")
        for earlier, later in pairwise(years):
            if later <= earlier:
                raise ValueError(f"The birth year {later} comes after {earlier}. Give the birth years in rising order.")
        return given or None
