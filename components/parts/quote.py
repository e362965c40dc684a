"""The form for one member's quote, and the reading of what is typed in it. quote_answer.py words the answer."""

import datetime
import re
from collections.abc import Callable, Iterator, Mapping
from dataclasses import dataclass
from typing import Any

from engine.errors import LongviewError
from engine.factors.quote import Member
from engine.scenario.amounts import LARGEST, typed_amount
from engine.scenario.sections.shared import YEARS
from engine.scenario.typed_date import typed_date

from ..draw.blocks import Block, FormField, Heading, PrivateForm
from ..view import View

ROUTE = "/api/quote"
LONGEST = 40
EARLIEST_YEAR = 1600
SEXES = {"male": "Man", "female": "Woman"}
FIELDS = (
    FormField("sex", "Member's sex", options={"": "Choose…", **SEXES}),
    FormField("born", "Birth date", "Such as 17 March 1962, or 1962-03-17."),
    FormField("date", "Date of the quote", "The day on which the pension is to start."),
    FormField("pension", "Yearly pension", "As due at the normal age, with its increases up to the quote's date."),
    FormField("unisex", "Factors to use", options={"": "The member's own sex", "yes": "Both sexes together"}),
    FormField("part", "Part given up, in %", "Optional. The share of the pension that is taken as a lump sum."),
    FormField("spouse_sex", "Spouse's sex", "Optional. For the couple's chances.", {"": "No spouse", **SEXES}),
    FormField("spouse_born", "Spouse's birth date", "Optional. It changes no amount."),
)


def blocks(view: View) -> Iterator[Block]:
    """The quote's part of the page. It is the same for every member and scenario, so it is seldom drawn anew."""
    if view.printing:
        return
    yield Heading("One member's quote", "What you type here stays out of the link and the logs, and is not stored.")
    yield PrivateForm(ROUTE, "Work out the quote", FIELDS)


@dataclass(frozen=True)
class Entries:
    """What the form asks for: a `member`, and any `part` of the pension given up. With `faults` there is no member."""

    member: Member | None
    part: float | None
    faults: list[LongviewError]


def _sex(text: str, field: str) -> str:
    if text not in SEXES:
        raise LongviewError("Choose the sex.", field)
    return text


def _date(text: str, field: str) -> datetime.date:
    if not text:
        raise LongviewError("Type this date, such as 17 March 1962.", field)
    try:
        date = typed_date(text, field)
    except LongviewError:
        raise
    except ValueError as error:
        raise LongviewError(str(error), field) from None
    if date is None:
        raise LongviewError(
            f"“{text[:LONGEST]}” is not a whole date. Give the day, the month and a year of four figures, such as "
            "17 March 1962.",
            field,
        )
    if not EARLIEST_YEAR <= date.year <= YEARS[1]:
        raise LongviewError(f"The year {date.year} is out of range. Check it.", field)
    return date


def _pension(text: str, field: str) -> float:
    if not text:
        raise LongviewError("Type the yearly pension, such as 12,000.", field)
    try:
        amount = typed_amount(text)
    except ValueError:
        amount = 0
    if not 0 < amount <= LARGEST:
        raise LongviewError(
            f"“{text[:LONGEST]}” is not an amount above zero. Write the yearly pension as 12,000 or 12000.50.", field
        )
    return amount


def _part(text: str, field: str) -> float | None:
    if not text:
        return None
    found = re.fullmatch(r"([0-9]{1,3}(?:[.,][0-9]{1,2})?)\s*%?", text)
    if not found or not 0 < (percent := float(found[1].replace(",", "."))) <= 100:
        raise LongviewError(f"“{text[:LONGEST]}” is not a share above 0% and up to 100%. Write it as 25.", field)
    return percent / 100


def read_entries(typed: Mapping[str, str]) -> Entries:
    """Reads every box, so that all the faults are shown at once. Each fault's key is its field."""
    texts = {field.name: typed.get(field.name, "").strip() for field in FIELDS}
    readers: dict[str, Callable[[str, str], Any]] = {
        "sex": _sex,
        "born": _date,
        "date": _date,
        "pension": _pension,
        "part": _part,
    }
    if texts["spouse_sex"] or texts["spouse_born"]:
        readers |= {"spouse_sex": _sex, "spouse_born": _date}
    values, faults = {}, []
    for field, read in readers.items():
        try:
            values[field] = read(texts[field], field)
        except LongviewError as fault:
            faults.append(fault)
    part = values.pop("part", None)
    return Entries(None if faults else Member(unisex=bool(texts["unisex"]), **values), part, faults)
