"""How the table is closed at the oldest ages."""

from typing import Annotated, Any

from ...methods.laws import LAWS, Law
from ...methods.lifetable import MAX_AGE
from ..setting import Section, Setting
from .shared import Range


def _law(scenario: Any) -> Law | None:
    return LAWS.get(scenario.closure.law)


class Closure(Section):
    """The "closure" keys: the old-age law, the ages that it learns from and replaces, and the age limit."""

    law: Annotated[
        str | None,
        Setting(
            "Curve for the oldest ages (law)",
            "The curve that carries the table past the last reliable age.",
            "choice",
            choices={**{key: law.label for key, law in LAWS.items()}, "none": "None"},
            from_data=True,
        ),
    ] = None
    age_limit: Annotated[
        int | None,
        Setting("Age limit", "Nobody lives past this year of age.", "whole", (40, MAX_AGE), from_data=True),
    ] = None
    ends_with_table: Annotated[
        bool,
        Setting("End where the table ends", "A table with q = 1 at its last age sets the age limit.", "switch"),
    ] = False
    ages: Annotated[
        Range,
        Setting(
            "Ages the law learns from",
            "They must lie within the calibration ages.",
            "range",
            (1, MAX_AGE),
            from_data=True,
            applies=lambda s: (law := _law(s)) and not law.usual_start,
        ),
    ] = None
    from_age: Annotated[
        int | None,
        Setting(
            "First replaced age",
            "The law takes over from this age.",
            "whole",
            (2, MAX_AGE),
            from_data=True,
            applies=_law,
        ),
    ] = None
    constrained: Annotated[
        bool,
        Setting(
            "Aim the curve at the limit",
            "Bends it to reach certain death at the age limit.",
            "switch",
            applies=lambda s: (law := _law(s)) and law.constraints,
        ),
    ] = True
    fade: Annotated[
        bool,
        Setting(
            "Join without a step",
            "A gap between the last kept rate and the law fades over ten ages.",
            "switch",
            applies=_law,
        ),
    ] = True
    coherent: Annotated[
        bool,
        Setting(
            "Keep the sexes in order",
            "In the closed ages, women's rates stay at or below men's.",
            "switch",
            applies=_law,
        ),
    ] = True
