"""Whose figures these are, and what the user has stated of them. Of these keys, the stages read only the country."""

import datetime
import re
from typing import Annotated

from pydantic import ValidationInfo, field_validator

from .. import countries
from ..amounts import checked_amount
from ..setting import MustState, Section, Setting
from .shared import AGES

LONGEST = {"name": 120, "currency": 12, "author": 120, "remarks": 600, "recommendation": 600}
MOST_LINES = 6  # of the remarks or the recommendation, which share a paper's first page


def _printable(line: str) -> str:
    return " ".join(re.sub(r"[\x00-\x1f\x7f\ud800-\udfff\ufffe\uffff]", " ", line).split())


def _short(text: str, field: str | None) -> str | None:
    if len(text) > (most := LONGEST[str(field)]):
        raise ValueError(f"This has {len(text)} characters. Use at most {most}.")
    return text or None


class Fund(Section):
    """The "fund" keys, which label the papers. The country also picks the population from data that has several."""

    name: Annotated[str | None, Setting("Fund name", "Stands on the board paper and the workbook.", "label")] = None
    country: Annotated[
        str | None,
        Setting("Country", "Where the members live. Type its name.", "country", empty="Not given", in_panel=False),
    ] = None
    currency: Annotated[
        str | None, Setting("Currency", "Such as GBP, CHF or €. A label only: nothing is converted.", "label")
    ] = None
    # Its box takes text, so that "45,000" arrives as it was typed, and is not taken for a decimal comma on the way.
    assets: Annotated[
        float | None,
        Setting(
            "Assets",
            "Their value on the valuation date, such as 45,000,000. They are held fixed.",
            "label",
            applies=lambda s: s.annuity.members is not None,
            must_state=MustState(
                "What are the assets now?", if_carried="None are given, and last year's do not serve."
            ),
        ),
    ] = None
    pension_age: Annotated[
        int | None,
        Setting(
            "Age for the headline figures",
            "Life expectancy and the price of a pension are given at this age.",
            "whole",
            AGES,
            empty="The fund's pension age",
        ),
    ] = 65
    pays_as_it_goes: Annotated[
        bool,
        Setting(
            "The fund pays as it goes",
            "The paper then leads with the spending, in place of the liability.",
            "switch",
            applies=lambda s: s.annuity.members is not None,
        ),
    ] = False
    author: Annotated[str | None, Setting("Author", "Who prepared the board paper.", "label")] = None
    remarks: Annotated[str | None, Setting("Remarks", "A few lines for the paper's first page.", "label")] = None
    recommendation: Annotated[
        str | None,
        Setting("Recommendation", "The author's own words, for the paper on the mortality assumption.", "label"),
    ] = None
    open_points: Annotated[
        bool,
        Setting(
            "Look for open points",
            "The liability is a draft until its terms are stated. Only then can it be signed.",
            "switch",
            applies=lambda s: s.annuity.members is not None,
            about_warnings=True,
        ),
    ] = False
    confirmed: Annotated[
        tuple[str, ...],
        Setting("Defaults that were accepted", "They count as stated.", "keys", about_warnings=True, in_panel=False),
    ] = ()
    carried: Annotated[
        tuple[str, ...],
        Setting(
            "What was carried over from last year",
            "Each key, with a digest of its value then. It is open until it is changed or confirmed.",
            "keys",
            about_warnings=True,
            in_panel=False,
        ),
    ] = ()
    suggested_date: Annotated[
        datetime.date | None,
        Setting(
            "The date that Longview filled in",
            "A valuation date that equals it does not count as stated.",
            "date",
            about_warnings=True,
            in_panel=False,
        ),
    ] = None

    @field_validator("name", "currency", "author")
    @classmethod
    def _one_short_line(cls, text: str | None, info: ValidationInfo) -> str | None:
        return _short(_printable(text or ""), info.field_name)

    @field_validator("country")
    @classmethod
    def _its_code(cls, text: str | None) -> str | None:
        return countries.find(text) if text and text.strip() else None

    @field_validator("remarks", "recommendation")
    @classmethod
    def _a_few_lines(cls, text: str | None, info: ValidationInfo) -> str | None:
        lines = list(filter(None, map(_printable, (text or "").splitlines())))
        if len(lines) > MOST_LINES:
            raise ValueError(f"This has {len(lines)} lines. Use at most {MOST_LINES}.")
        return _short("\n".join(lines), info.field_name)

    @field_validator("assets", mode="before")
    @classmethod
    def _an_amount(cls, given: object) -> float | None:
        return checked_amount(given)

    @field_validator("confirmed", "carried", mode="before")
    @classmethod
    def _null_is_no_keys(cls, keys: object) -> object:
        return () if keys is None else keys

    @field_validator("confirmed")
    @classmethod
    def _each_once_in_order(cls, keys: tuple[str, ...]) -> tuple[str, ...]:
        return tuple(sorted(set(keys)))
