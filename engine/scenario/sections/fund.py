"""Whose figures these are, and what the user has stated of them. No stage reads these keys."""

import datetime
import re
from typing import Annotated

from pydantic import ValidationInfo, field_validator

from ..setting import Section, Setting

LONGEST = {"name": 120, "currency": 12}


class Fund(Section):
    """The "fund" keys, which label the papers and change no liability."""

    name: Annotated[str | None, Setting("Fund name", "Stands on the board paper and the workbook.", "label")] = None
    currency: Annotated[
        str | None, Setting("Currency", "Such as CHF or EUR. A label only: nothing is converted.", "label")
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

    @field_validator("name", "currency")
    @classmethod
    def _one_short_line(cls, text: str | None, info: ValidationInfo) -> str | None:
        text = " ".join(re.sub(r"[\x00-\x1f\x7f\ud800-\udfff\ufffe\uffff]", " ", text or "").split())
        if len(text) > (most := LONGEST[str(info.field_name)]):
            raise ValueError(f"This has {len(text)} characters. Use at most {most}.")
        return text or None

    @field_validator("confirmed", mode="before")
    @classmethod
    def _null_is_none_confirmed(cls, keys: object) -> object:
        return () if keys is None else keys

    @field_validator("confirmed")
    @classmethod
    def _each_once_in_order(cls, keys: tuple[str, ...]) -> tuple[str, ...]:
        return tuple(sorted(set(keys)))
