"""Each row's yearly pension: from its parts and their periods, checked against the file's totals."""

from dataclasses import dataclass, replace

import numpy as np

from ....errors import listed
from ....methods.lifetable import Array
from ....notices import Remedy
from ...files.sheet import letters
from ...layout import SKIP
from ..headings import heading
from ..records import Records
from .groups import are_totals, holds_bands
from .increases import RisingPart, rising_parts
from .periods import A_YEAR, BY_ROW, PERIODS, TO_DATE, Part, note_net, read_part, with_periods
from .totals import check_totals

__all__ = ["A_YEAR", "UNITS", "Amounts", "parts_of", "pensions"]

_SPANS = PERIODS | TO_DATE
UNITS = _SPANS | {f"{name} thousands": f"{label}, in thousands" for name, label in _SPANS.items()}


@dataclass(frozen=True)
class Amounts:
    """A table's `yearly` amounts by role: the "pension", and the "spouse_pension" if it has one.

    `rising` are the parts with increases of their own. It is `monthly` if it gives every pension by the month.
    """

    yearly: dict[str, Array]
    rising: list[RisingPart]
    monthly: bool


def _agree(one: Array, other: Array) -> bool:
    """To the rounding of a weekly amount."""
    return bool(np.allclose(np.nan_to_num(one), np.nan_to_num(other), rtol=0.005, atol=0.5))


def _summed_by(whole: Part, others: list[Part]) -> list[Part]:
    """Gives the other parts if they add up to the whole. Those with no period of their own may have the whole's."""
    alike = [part if part.every else replace(part, every=whole.every, a_year=whole.a_year) for part in others]
    for some in (alike, others) if len(others) > 1 else ():
        if _agree(whole.yearly, np.nansum([part.yearly for part in some], axis=0)):
            return some
    return []


def _parts_to_add(records: Records, parts: list[Part]) -> list[Part]:
    """A column that repeats or sums the others stands for them, unless they rise at rates of their own. Otherwise,
    adding them up is asked about."""
    asker, sheet, columns, rates = records.asker, records.sheet, records.region.columns, records.rule.increases
    parts = [part for part in parts if not np.isnan(part.written).all()] or parts[:1]
    if len(parts) == 1 or all(columns[part.column].chosen for part in parts):
        return parts
    for whole in sorted(parts, key=lambda part: A_YEAR.get(part.every, 0)):
        others = [part for part in parts if part is not whole]
        said = heading(columns[whole.column].header)
        is_a_part = "part" in said.notions and "total" not in said.amount  # it can equal the others only by chance
        summed = [] if is_a_part else _summed_by(whole, others)
        names = listed([letters(part.column) for part in others], 10)
        if any(part.column in rates for part in summed):
            asker.note(
                "reading-checked",
                f"{sheet.title}: column {records.name(whole.column)} agrees with {names}, which are used in its place.",
            )
            return summed
        if summed or all(part.every != whole.every and _agree(whole.yearly, part.yearly) for part in others):
            asker.note(
                "reading-checked",
                f"{sheet.title}: column {records.name(whole.column)} agrees with {names}, and is used alone.",
            )
            return [whole]
    if all(part.column in rates for part in parts):
        return parts
    roles = {letters(part.column): f"pension {columns[part.column].unit}".strip() for part in parts}
    options = {"Add them up": roles} | {
        f"Column {name} alone": dict.fromkeys(roles, SKIP) | {name: role} for name, role in roles.items()
    }
    message = (
        f"{sheet.title}: columns {listed([records.name(part.column) for part in parts], 10)} each hold a pension. "
        "Should they be added up?"
    )
    question, plain = asker.question(message, sheet, options), [part for part in parts if columns[part.column].plain]
    plain = [part for part in plain if not columns[part.column].chosen] or plain
    plain = [part for part in plain if part.every in ("", "yearly")] or plain
    if len(plain) != 1:
        raise question
    asker.doubt("pension-parts", question, f"Column {letters(plain[0].column)} alone is used.")
    return plain


def _note_units(records: Records, parts: list[Part]) -> None:
    for part in parts:
        name = f"{records.sheet.title}: the amounts in column {records.name(part.column)}"
        if part.every == BY_ROW:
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
        elif (factor := A_YEAR[part.every] * part.times) > 1:
            records.asker.note("amounts-converted", f"{name} were multiplied by {factor:,g} to make them yearly.")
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


def parts_of(records: Records, decimal: str | None, count: Array) -> list[Part]:
    """Reads the columns that add up to the pension, each with its period settled and as the amount for one member."""
    found = [read_part(records, "pension", column, decimal) for column in records.region.all("pension")]
    parts = _parts_to_add(records, found)
    records.idle |= {part.column for part in found} - {part.column for part in parts}
    if are_totals(records, parts, count):
        parts = [replace(part, shared_by=np.where(count > 0, count, 1)) for part in parts]
    parts = with_periods(records, "pension", parts, count)
    if all(part.every != BY_ROW for part in parts):
        records.idle.update(records.region.all("frequency"))
    note_net(records, parts)
    return parts


def _check_totals(records: Records, parts: list[Part], decimal: str | None, owed: Array, count: Array) -> None:
    """Under bands of age, averages do not add up to the total row's figure, but the counts do."""
    if records.region.tags.sex or holds_bands(records):
        check_totals(records, records.columns["count"], count, decimal, owed, np.ones(1))
        parts, count = [part for part in parts if part.shared_by is not None], np.ones(1)
    for part in parts:
        check_totals(records, part.column, part.written, decimal, owed, count)


def _spouse_pension(records: Records, decimal: str | None, like: Part, count: Array) -> Array:
    """Unless it says otherwise, it is given as the member's is. It cannot be a year to date, since none is paid yet."""
    part = read_part(records, "spouse_pension", records.columns["spouse_pension"], decimal)
    part = replace(part, shared_by=like.shared_by)
    if part.every:
        return part.yearly
    if like.every in TO_DATE:
        return with_periods(records, "spouse_pension", [part], count)[0].yearly
    return replace(part, every=like.every, a_year=like.a_year).yearly


def _is_monthly(part: Part, counted: Array) -> bool:
    if part.every == BY_ROW:
        return bool((np.asarray(part.a_year)[counted] == A_YEAR["monthly"]).all())
    return part.every == "monthly"


def pensions(records: Records, decimal: str | None, owed: Array, count: Array) -> Amounts:
    """Reads each row's pension, and the spouse's if the file has one."""
    parts = parts_of(records, decimal, count)
    missing = np.all([np.isnan(part.yearly) for part in parts], axis=0)
    pension = (
        parts[0].yearly
        if len(parts) == 1
        else np.where(missing, np.nan, np.nansum([part.yearly for part in parts], axis=0))
    )
    if records.region.tags.sex:
        pension, missing = np.where(count == 0, 0.0, pension), missing & (count != 0)
    records.reject(missing, "the pension is missing. Give the yearly amount.")
    records.reject(pension < 0, "the pension is negative. Correct the cell.")
    records.reject(pension > 1e13, "the pension is too large to be real. Correct the cell.")
    _note_units(records, parts)
    if len(records.region.totals):
        _check_totals(records, parts, decimal, owed, count)
    yearly = {"pension": pension}
    if "spouse_pension" in records.columns:
        yearly["spouse_pension"] = _spouse_pension(records, decimal, parts[0], count)
    monthly = all(_is_monthly(part, records.good) for part in parts)
    return Amounts(yearly, rising_parts(records, parts, pension), monthly)
