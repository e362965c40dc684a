"""The year's lines in the order of IAS 19 and of ASC 715. Every table adds up exactly as it is shown."""

import math
from collections.abc import Mapping, Sequence

import pandas as pd

from engine.methods.calendar import in_words
from engine.year_end.accounts import Accounts

from ..draw.blocks import cell_text
from ..draw.statement import Statement
from .year_end_money import whole_lines
from .year_end_words import words_of

EXPERIENCE = ("deaths", "corrections", "retirements", "pension_changes", "other")
# Each item of a standard, with the lines that are in it.
IAS_19 = {
    "Current service cost: pension earned": ("earned",),
    "New members: service cost or transfers in": ("entrants",),
    "Interest expense": ("interest",),
    "Remeasurement: demographic assumptions": ("demographic",),
    "Remeasurement: financial assumptions": ("financial",),
    "Remeasurement: experience": EXPERIENCE,
    "Past service cost: changed terms": ("terms",),
    "Benefits paid": ("benefits",),
    "Transfers and settlements: liability released": ("exits",),
}
ASC_715 = {
    "Service cost: pension earned": ("earned",),
    "New members: service cost or transfers in": ("entrants",),
    "Interest cost": ("interest",),
    "Actuarial loss or gain": ("demographic", "financial", *EXPERIENCE),
    "Benefits paid": ("benefits",),
    "Plan amendments: changed terms": ("terms",),
    "Transfers and settlements: liability released": ("exits",),
}
FORMATS = {"Amount": ",.0f"}
SIGNS = "A positive amount raises the obligation, and is a cost or a loss."


def _more_interest(found: Accounts) -> float:
    return 0.0 if found.interest is None else round(found.interest) - whole_lines(found.year)["interest"]


def _amounts(found: Accounts) -> dict[str, float]:
    """Gives the page's own whole amounts, but with the interest of the accounts."""
    lines, more = whole_lines(found.year), _more_interest(found)
    return lines | {"interest": lines["interest"] + more, "financial": lines["financial"] - more}


def _note(found: Accounts) -> str:
    sentences = [SIGNS]
    if found.interest is not None:
        sentences.append(
            f"Interest is at the opening valuation's single equivalent rate of {cell_text(found.rate, '.2%')}. Against "
            f"interest along its curve that is {cell_text(_more_interest(found), '+,.0f')}, which the financial "
            "assumptions offset."
        )
    if "benefits" not in found.year.of_no_member:
        sentences.append("The benefits paid are those that were expected, since the amount paid is not given.")
    if found.year.matched_by == "totals":
        sentences.append("The members are not matched, so an item with a dash is not known, and is within experience.")
    return " ".join(sentences)


def _reconciliation(found: Accounts, title: str, items: Mapping[str, Sequence[str]]) -> Statement:
    words, amounts, year = words_of(found.year), _amounts(found), found.year
    with_ends = {
        f"Obligation at {in_words(year.opening_date)}, opening": ("opening",),
        **items,
        f"Obligation at {in_words(year.closing_date)}, closing": ("closing",),
    }
    rows = []
    for item, lines in with_ends.items():
        known = [line for line in lines if line in words]
        ours = "; ".join(words[line].label for line in known)
        rows.append((item, sum(amounts[line] for line in known) if known else math.nan, ours or "Not known apart"))
    frame = pd.DataFrame(rows, columns=["Item", "Amount", "Longview's lines in it"])
    return Statement(title, frame, FORMATS, _note(found), totals=(0, len(rows) - 1))


def ias_19(found: Accounts) -> Statement:
    return _reconciliation(found, "IAS 19: the defined benefit obligation", IAS_19)


def asc_715(found: Accounts) -> Statement:
    return _reconciliation(found, "ASC 715: the benefit obligation", ASC_715)


def own_lines(found: Accounts) -> Statement:
    """Longview's own lines as the accounts take them, from which each item of a standard can be added up."""
    amounts = _amounts(found)
    rows = [(label, amounts[line], text) for line, (label, text) in words_of(found.year).items()]
    note = "A line may be rounded the other way, by less than 1, so that the lines add up."
    if found.interest is not None:
        interest, financial = (cell_text(whole_lines(found.year)[line], ",.0f") for line in ("interest", "financial"))
        note += (
            f" The Year end page takes interest along the curve, and so has {interest} for interest and {financial} "
            "for the financial assumptions."
        )
    frame = pd.DataFrame(rows, columns=["Line", "Amount", "What it is"])
    return Statement("Longview's lines", frame, FORMATS, note, totals=(0, len(rows) - 1))
