"""A row's ages and optional terms, each within its bounds."""

import numpy as np

from ....methods.lifetable import MAX_AGE, Array
from ....scenario.reading import INCREASES
from ...cells.numbers import distinct, is_missing
from ..records import Records
from .groups import band_middles, holds_bands

LONGEST_GUARANTEE = 50


def _bounded(records: Records, role: str, most: int) -> Array:
    values, label = records.numbers(role), records.asker.kind.roles[role].lower()
    records.reject((values < 0) | (values > most), f"the {label} is not from 0 to {most}. Give it in years.")
    return values


def _fractions(records: Records, role: str, low: float, high: float, surely_per_cent: float) -> Array:
    """A column may be in fractions or in per cent, but not in both."""
    values, label = records.numbers(role), records.asker.kind.roles[role].lower()
    small = (values > 0) & (values <= high)
    if (values > surely_per_cent).sum() > small.sum():
        records.reject(
            small & (values <= min(high, surely_per_cent / 3 if high < 1 else 1)),
            f"the {label} is a fraction, while others are in per cent. Write them all alike.",
        )
        values = values / 100
    records.reject(
        (values < low) | (values > high),
        f"the {label} is not from {low:.0%} to {high:.0%}. Write it with a per cent sign.",
    )
    return values


def counts(records: Records, decimal: str | None) -> Array:
    """Reads how many members each row stands for, which is 1 if the file does not say."""
    if "count" not in records.columns:
        return np.broadcast_to(1.0, len(records.rows))
    count = records.numbers("count", decimal, large=True)
    if records.region.tags.sex:  # a band in which only the other sex has members
        no_pension = np.all(
            [distinct(records.cells("pension", j), is_missing, bool) for j in records.region.all("pension")], axis=0
        )
        count = np.where(np.isnan(count) & no_pension, 0.0, count)
    records.reject(~((count >= 0) & (count < 1e10)), "the count is missing or negative. Give the number of members.")
    return count


def ages(records: Records, birth: Array) -> dict[str, Array]:
    """Reads the column of ages, for the rows that have no birth date."""
    if "age" not in records.columns:
        records.reject(np.isnan(birth), "there is no age or birth date. Fill one in.")
        return {}
    age = np.where(np.isnan(birth), band_middles(records) if holds_bands(records) else records.numbers("age"), np.nan)
    records.reject(np.isnan(age) & np.isnan(birth), "there is no age or birth date. Fill one in.")
    records.reject((age < 0) | (age > MAX_AGE), f"the age is not from 0 to {MAX_AGE}. Give it in years.")
    if np.isnan(age).all():
        records.idle.add(records.columns["age"])
    return {"age": age}


def optional_terms(records: Records, known: dict[str, Array]) -> dict[str, Array]:
    """Reads the optional terms that the file has, and rejects rows where they cannot hold.

    `known` has its dates and amounts.
    """
    bounds = {"start_age": MAX_AGE, "end_age": MAX_AGE + 1, "spouse_age": MAX_AGE, "guarantee": LONGEST_GUARANTEE}
    terms = {role: _bounded(records, role, most) for role, most in bounds.items() if role in records.columns}
    if "spouse_share" in records.columns:
        terms["spouse_share"] = _fractions(records, "spouse_share", 0, 1, 1.5)
    if "increase" in records.columns:
        terms["increase"] = _fractions(records, "increase", *INCREASES, INCREASES[1])
    if "spouse_pension" in known:
        share = known["spouse_pension"] / np.where(known["pension"] > 0, known["pension"], np.nan)
        records.reject(
            (share < 0) | (share > 2), "the spouse's pension is negative, or over twice the member's. Correct the cell."
        )
        terms["spouse_share"] = np.where(np.isnan(share), terms.get("spouse_share", np.nan), share)
    both = known | terms
    for first, last, what in (
        ("start_age", "end_age", "the end age is not after the start age"),
        ("start_date", "end_date", "the end date is not after the start date"),
        ("birth", "start_date", "the start date is not after the birth"),
    ):
        if first in both and last in both:
            records.reject((both[last] <= both[first]) & (both[last] != 0), f"{what}. Correct the cells.")
    if "end_age" in terms:  # payroll systems write 0 for none
        terms["end_age"] = np.where(terms["end_age"] == 0, np.nan, terms["end_age"])
    if "spouse_age" in terms:
        terms["spouse_age"] = np.where(terms["spouse_age"] == 0, np.nan, terms["spouse_age"])
    return terms
