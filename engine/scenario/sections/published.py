"""A published basis, in place of Longview's own forecast."""

from typing import Annotated, Any

from ..setting import Section, Setting
from .shared import YEARS, Source, reading_of


def is_published(scenario: Any) -> bool:
    """Say whether the scenario is valued on a published table."""
    return scenario.published.table is not None


def improvement_of(scenario: Any) -> str:
    """Return how the published table is improved, with the default filled in."""
    published = scenario.published
    return str(published.improvement or ("scale" if published.scale else "none"))


def _reading(what: str, name: str) -> Setting:
    return reading_of(what, lambda s: is_published(s) and getattr(s.published, name))


class Published(Section):
    """The "published" keys: the tables that take the forecast's place, and their improvement."""

    table: Annotated[
        Source | None,
        Setting("Published table", "A base table, or a whole projection.", "source", empty="None: Longview's forecast"),
    ] = None
    population: Annotated[
        str | None,
        Setting("Its population", "For a file that holds several.", "population", from_data=True, applies=is_published),
    ] = None
    base_year: Annotated[
        int | None,
        Setting(
            "Base year",
            "The year whose mortality the table shows.",
            "whole",
            YEARS,
            from_data=True,
            applies=is_published,
        ),
    ] = None
    improvement: Annotated[
        str | None,
        Setting(
            "Improvement",
            "How the table goes on after its base year, or its last.",
            "choice",
            choices={"scale": "By the scale", "forecast": "By Longview's forecast", "none": "None"},
            from_data=True,
            applies=is_published,
        ),
    ] = None
    scale: Annotated[
        Source | None,
        Setting(
            "Improvement scale",
            "Yearly rates by age, or by age and year.",
            "source",
            empty="None",
            applies=lambda s: is_published(s) and s.published.improvement in (None, "scale"),
        ),
    ] = None
    employee_table: Annotated[
        Source | None,
        Setting("Employee table", "Holds until the pension starts.", "source", empty="None", applies=is_published),
    ] = None
    survivor_table: Annotated[
        Source | None,
        Setting("Survivor table", "For a surviving spouse.", "source", empty="None", applies=is_published),
    ] = None
    survivor_rule: Annotated[
        str,
        Setting(
            "A spouse is on it",
            "At other times a spouse is on the main table.",
            "choice",
            choices={
                "retiree": "Never",
                "after-death": "From the year after the member's death",
                "throughout": "Throughout",
            },
            applies=lambda s: is_published(s) and s.published.survivor_table,
        ),
    ] = "after-death"
    reading: Annotated[str | None, _reading("the published table", "table")] = None
    scale_reading: Annotated[str | None, _reading("the scale", "scale")] = None
    employee_reading: Annotated[str | None, _reading("the employee table", "employee_table")] = None
    survivor_reading: Annotated[str | None, _reading("the survivor table", "survivor_table")] = None
