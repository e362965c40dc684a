"""Each row's yearly pension: from its parts and their periods, checked against the file's totals."""

from dataclasses import dataclass

import numpy as np

from ....errors import listed
from ....methods.lifetable import Array
from ....notices import Remedy
from ...cells.labels import filled
from ...files.sheet import letters
from ...layout import SKIP
from ..headings import EXTRA_MONTHS, heading
from ..records import Records, in_rows
from .totals import check_totals
from .words import EMPTY, chosen

A_YEAR = {
    "yearly": 1,
    "half-yearly": 2,
    "quarterly": 4,
    "monthly": 12,
    "thirteen": 13,
    "fourteen": 14,
    "four-weekly": 13,
    "fortnightly": 26,
    "weekly": 52,
}
PERIODS = {name: name.capitalize() + (" payments a year" if name in EXTRA_MONTHS else "") for name in A_YEAR}
UNITS = PERIODS | {"yearly thousands": "Yearly, in thousands", "monthly thousands": "Monthly, in thousands"}


@dataclass(frozen=True)
class Part:
    """One column of amounts. `every` is "" where neither its header nor the reading gives a period."""

    column: int
    written: Array
    every: str
    times: int
    yearly: Array


def _title_period(records: Records) -> str:
    titles = records.sheet.cells[: min(records.region.header, default=0)]
    periods = [heading(cell).every for cell in [records.sheet.name, *filled(titles.ravel())]]
    return next((period for period in periods if period not in ("", "yearly")), "")


def _a_year(records: Records, column: int) -> Array | int:
    """How many of a column's amounts make a year, when its header does not say."""
    asker, sheet = records.asker, records.sheet
    if "frequency" in records.columns:
        period = chosen(records, "frequency", records.columns["frequency"], "Those amounts are taken as yearly.")
        records.reject(period == EMPTY, "the period of the amount is missing. Fill it in.")
        return np.array([*A_YEAR.values(), 1, 1])[period]
    if every := _title_period(records):
        options = {PERIODS[period]: {letters(column): f"pension {period}"} for period in (every, "yearly")}
        message = (
            f"{sheet.title} has a {every} title, but column {records.name(column)} does not say its period. Which is "
            "it?"
        )
        asker.doubt("period-unclear", asker.question(message, sheet, options), "It is taken as yearly.")
    return 1


def _part(records: Records, role: str, column: int, decimal: str | None, like: Part | None = None) -> Part:
    own, header = records.region.columns[column], heading(records.region.columns[column].header)
    every, _, scale = own.unit.partition(" ")
    in_thousands = bool(scale) if own.unit else "thousands" in header.notions
    times = 1000 if in_thousands else 1
    every = every or header.every or (like.every if like else "")
    written = records.numbers(role, decimal, large=True, column=column)
    return Part(column, written, every, times, written * times * (A_YEAR[every] if every else _a_year(records, column)))


def _agree(one: Array, other: Array) -> bool:
    """To the rounding of a weekly amount."""
    return bool(np.allclose(np.nan_to_num(one), np.nan_to_num(other), rtol=0.005, atol=0.5))


def _parts_to_add(records: Records, parts: list[Part]) -> list[Part]:
    """A column that repeats or sums the others stands for them. Otherwise, adding them up is asked about."""
    asker, sheet, columns = records.asker, records.sheet, records.region.columns
    parts = [part for part in parts if not np.isnan(part.written).all()] or parts[:1]
    if len(parts) == 1 or all(columns[part.column].chosen for part in parts):
        return parts
    for whole in sorted(parts, key=lambda part: A_YEAR.get(part.every, 0)):
        others = [part for part in parts if part is not whole]
        sums = len(others) > 1 and _agree(whole.yearly, np.nansum([part.yearly for part in others], axis=0))
        if sums or all(part.every != whole.every and _agree(whole.yearly, part.yearly) for part in others):
            names = listed([letters(part.column) for part in others], 10)
            asker.note(
                "reading-checked",
                f"{sheet.title}: column {records.name(whole.column)} agrees with {names}, and is used alone.",
            )
            return [whole]
    roles = {letters(part.column): f"pension {columns[part.column].unit}".strip() for part in parts}
    options = {"Add them up": roles} | {
        f"Column {name} alone": dict.fromkeys(roles, SKIP) | {name: role} for name, role in roles.items()
    }
    message = (
        f"{sheet.title}: columns {listed([records.name(part.column) for part in parts], 10)} each hold a pension. "
        "Should they be added up?"
    )
    question, plain = asker.question(message, sheet, options), [part for part in parts if columns[part.column].plain]
    plain = [part for part in plain if part.every in ("", "yearly")] or plain
    if len(plain) != 1:
        raise question
    asker.doubt("pension-parts", question, f"Column {letters(plain[0].column)} alone is used.")
    return plain


def _note_units(records: Records, parts: list[Part]) -> None:
    for part in parts:
        name = f"{records.sheet.title}: the amounts in column {records.name(part.column)}"
        if not part.every and "frequency" in records.columns:
            changes = {
                records.asker.kind.reading_key: records.asker.answer(
                    records.sheet, {letters(part.column): "pension yearly"}
                )
            }
            text = (
                f"{name} are for the period in column {records.name(records.columns['frequency'])}, and were made "
                "yearly."
            )
            records.asker.note("amounts-converted", text, remedy=Remedy("They are yearly already", changes))
        elif (factor := A_YEAR.get(part.every, 1) * part.times) > 1:
            records.asker.note("amounts-converted", f"{name} were multiplied by {factor:,} to make them yearly.")
        elif "frequency" in records.columns:
            records.asker.note(
                "amounts-converted",
                f"{name} are yearly, whatever column {records.name(records.columns['frequency'])} says.",
            )
    if len(parts) > 1:
        records.asker.note(
            "amounts-converted",
            f"{records.sheet.title}: columns {listed([letters(part.column) for part in parts], 10)} were added up.",
        )


def _note_outliers(records: Records, pension: Array) -> None:
    """Beyond five robust standard deviations of the logarithm, or set apart at the top by a wide gap."""
    some = pension[records.good & (pension > 0)]
    if len(some) < 4:
        return
    logs = np.log(some[:: len(some) // 20_000 + 1])
    middle = np.median(logs)
    reach = max(5.5 * 1.4826 * np.median(np.abs(logs - middle)), np.log(20))
    few = len(some) // 100 + 1
    top = np.sort(np.partition(some, -few - 1)[-few - 1 :])
    high = min(np.exp(middle + reach), top[1:][top[1:] > 8 * top[:-1]].min(initial=np.inf))
    for far, which in ((pension >= high, "above"), ((pension > 0) & (pension < np.exp(middle - 2 * reach)), "below")):
        if (far & records.good).any():
            text = (
                f"{in_rows(records.sheet.title, records.rows[far & records.good].tolist())}: the pension is far "
                f"{which} the rest. Check its amount and unit."
            )
            records.asker.note("amount-unusual", text, which == "above")


def pensions(records: Records, decimal: str | None, owed: Array, count: Array) -> dict[str, Array]:
    """Reads each row's yearly "pension", and its "spouse_pension" if the file has one."""
    found = [_part(records, "pension", column, decimal) for column in records.region.all("pension")]
    parts = _parts_to_add(records, found)
    records.idle |= {part.column for part in found} - {part.column for part in parts}
    if all(part.every for part in parts):
        records.idle.update(records.region.all("frequency"))
    missing = np.all([np.isnan(part.yearly) for part in parts], axis=0)
    pension = (
        parts[0].yearly
        if len(parts) == 1
        else np.where(missing, np.nan, np.nansum([part.yearly for part in parts], axis=0))
    )
    records.reject(missing, "the pension is missing. Give the yearly amount.")
    records.reject(pension < 0, "the pension is negative. Correct the cell.")
    records.reject(pension > 1e13, "the pension is too large to be real. Correct the cell.")
    _note_units(records, parts)
    _note_outliers(records, pension)
    for part in parts if len(records.region.totals) else ():
        check_totals(records, part.column, part.written, decimal, owed, count)
    if "spouse_pension" not in records.columns:
        return {"pension": pension}
    return {
        "pension": pension,
        "spouse_pension": _part(records, "spouse_pension", records.columns["spouse_pension"], decimal, parts[0]).yearly,
    }
