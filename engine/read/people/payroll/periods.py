"""The period for which a column's amounts are given: stated, assumed to be a year, or asked about."""

from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from ....errors import Ambiguous, listed
from ....methods.lifetable import Array
from ...cells.vocabulary import words
from ...evidence import Point, Way, settle
from ...files.sheet import letters
from ..headings import EXTRA_MONTHS, heading
from ..records import Records
from .hints import Hint, hint_of, is_net, title_period, titles
from .words import EMPTY, chosen

PAYMENTS = {
    "yearly": 1,
    "half-yearly": 2,
    "quarterly": 4,
    "monthly": 12,
    "thirteen": 13,
    "fourteen": 14,
    "four-weekly": 13,
    "half-monthly": 24,
    "fortnightly": 26,
    "weekly": 52,
}
PERIODS = {name: name.capitalize() + (" payments a year" if name in EXTRA_MONTHS else "") for name in PAYMENTS}
TO_DATE = {"1-month": "1 month to date"} | {f"{months}-months": f"{months} months to date" for months in range(2, 13)}
A_YEAR: dict[str, float] = {**PAYMENTS, **{name: 12 / months for months, name in enumerate(TO_DATE, 1)}}
BY_ROW = "by row"  # in place of a period: the column of frequencies gives each row's
LABELS = PERIODS | TO_DATE | {BY_ROW: "As each row says"}

OF_A_MONTH = ("monthly", "yearly", *EXTRA_MONTHS)
ANY_PERIOD = (*OF_A_MONTH, "weekly", "fortnightly", "four-weekly", "quarterly", "half-yearly")
QUESTIONS = {
    Hint.TO_DATE: "{place}: the amounts in {columns} are for the year to date. How many months do they cover?",
    Hint.PERIOD: "{place} has a title that names a period, but none is given for {columns}. Which is it?",
    Hint.MONTH: "{place}: a month is named, so the amounts in {columns} may be one month's. What is their period?",
    Hint.RUN: "{place}: the amounts in {columns} may be those of one pay run. What is their period?",
    Hint.ONLY_MONEY: "{place} does not say that the amounts in {columns} are yearly pensions. What is their period?",
    Hint.OTHER_PART: "{place}: another part of the pension is not yearly. What is the period of {columns}?",
    None: "{place} gives no period for the amounts in {columns}. What is it?",
}
NET = (
    "{place}: the amounts in {columns} are net, but the fund owes the pension before tax and other deductions, so the "
    "liability would be too low. Load a file with the gross amounts if you can. To go on with these, say what period "
    "they cover."
)


@dataclass(frozen=True)
class Part:
    """One column of amounts, as they are `written`, in units of `times`.

    `every` is their period: a key of A_YEAR, or BY_ROW, or "" until it is settled. `a_year` of them make a year. If
    each is the total for a group, it is `shared_by` that many members.
    """

    column: int
    written: Array
    times: int
    every: str = ""
    a_year: Array | float = 1
    shared_by: Array | None = None

    @cached_property
    def yearly(self) -> Array:
        """The yearly amount for one member."""
        amounts = self.written * self.times * self.a_year
        return amounts if self.shared_by is None else amounts / self.shared_by


def _by_row(records: Records) -> Array:
    period = chosen(records, "frequency", records.columns["frequency"], "Those amounts are taken as yearly.")
    records.reject(period == EMPTY, "the period of the amount is missing. Fill it in.")
    return np.asarray(np.array([*PAYMENTS.values(), 1, 1])[period])


def _counts_extra_months(records: Records) -> bool:
    """Whether the column of frequencies says that some monthly amounts are paid 13 or 14 times a year."""
    counts = {words(cell) for cell in set(records.cells("frequency"))} if "frequency" in records.columns else set()
    return bool(counts & {"13", "14"}) and counts <= {"12", "13", "14", ""}


def _doubt_thousands(records: Records, role: str, column: int, every: str) -> None:
    options = {}
    for period in [every] if every else ["yearly", "monthly"]:
        options[f"{LABELS[period]}, in thousands"] = {letters(column): f"{role} {period} thousands"}
        options[f"{LABELS[period]}, as written"] = {letters(column): f"{role} {period}"}
    message = f"{records.sheet.title} has a title that speaks of thousands. Is column {records.name(column)} in them?"
    question = records.asker.question(message, records.sheet, options)
    records.asker.doubt("period-unclear", question, "Its amounts are taken as written.")


def read_part(records: Records, role: str, column: int, decimal: str | None) -> Part:
    """Reads a column of amounts, with the period that the reading, its header or a column of frequencies states."""
    own = records.region.columns[column]
    header, (every, _, scale) = heading(own.header), own.unit.partition(" ")
    in_thousands = bool(scale) if own.unit else "thousands" in header.notions
    part = Part(column, records.numbers(role, decimal, large=True, column=column), 1000 if in_thousands else 1)
    if not every and "to_date" in header.notions:
        return part
    if not own.unit and not in_thousands and any("thousands" in heading(title).notions for title in titles(records)):
        _doubt_thousands(records, role, column, header.every)
    if role == "pension" and not every and header.every == "monthly" and _counts_extra_months(records):
        return replace(part, every=BY_ROW, a_year=_by_row(records))
    if every := every or header.every:
        return replace(part, every=every, a_year=A_YEAR[every])
    if role == "pension" and "frequency" in records.columns:
        return replace(part, every=BY_ROW, a_year=_by_row(records))
    return part


def _paid(part: Part, every: str) -> Part:
    return part if every == part.every else replace(part, every=every, a_year=A_YEAR[every])


@dataclass(frozen=True)
class _Payroll:
    """Works out the yearly payroll that an answer would give. `members` is how many each row stands for."""

    parts: list[Part]
    members: Array

    def __call__(self, group: list[Part], every: str) -> float:
        changed = {part.column for part in group}
        parts = [_paid(part, every) if part.column in changed else part for part in self.parts]
        return float(sum(np.nansum(part.yearly * self.members) for part in parts))


def _named(records: Records, parts: list[Part]) -> str:
    names = [records.name(part.column) for part in parts]
    return f"column {names[0]}" if len(names) == 1 else f"columns {listed(names, 10)}"


def _entry(role: str, part: Part, every: str) -> str:
    if every == BY_ROW:
        return role
    return f"{role} {every} thousands" if part.times > 1 else f"{role} {every}"


def _offered(records: Records, part: Part, hint: Hint | None, net: bool) -> list[str]:
    """The periods that a column could have, with the likeliest first."""
    if part.every:
        return [part.every]
    if hint is Hint.TO_DATE:
        return [*TO_DATE, "yearly"]
    if hint is Hint.PERIOD:
        named = title_period(records)
        return list(OF_A_MONTH) if named == "monthly" else [named, "yearly"]
    if hint is Hint.MONTH:
        return list(OF_A_MONTH)
    return list(ANY_PERIOD) if hint or net else ["yearly"]


def _earlier(records: Records, part: Part) -> str | None:
    """The period that earlier releases took for a column, if they valued it."""
    own = records.region.columns[part.column]
    said = heading(own.header)
    found = said.notions & {"pension", "part"} and "date" not in words(own.header).split()
    if not (own.chosen or found):
        return None
    return said.every or (BY_ROW if "frequency" in records.columns else "yearly")


def _period(records: Records, role: str, group: list[Part], hint: Hint | None, net: bool, payroll: _Payroll) -> str:
    """Settles the period of columns that are in doubt for one reason. Amounts that are `net` are always asked about."""
    asker, place, columns = records.asker, records.sheet.title, _named(records, group)
    ways = {
        every: Way(
            LABELS[every],
            {letters(part.column): _entry(role, part, every) for part in group},
            f"a payroll of {payroll(group, every):,.0f} a year" if hint or net else "",
            plausible=not net,
            taken=f"{place}: the amounts in {columns} are taken as yearly, though the file does not say so.",
        )
        for every in _offered(records, group[0], hint, net)
    }
    earlier = None if hint is Hint.PERIOD else _earlier(records, group[0])
    question = (NET if net else QUESTIONS[hint]).format(place=place, columns=columns)
    try:
        return settle(asker, Point(records.sheet, question, ways, earlier=earlier))
    except Ambiguous as asked:
        if hint is not Hint.PERIOD or net:
            raise
        asker.doubt("period-unclear", asked, "It is taken as yearly.")
        return "yearly"


def with_periods(records: Records, role: str, parts: list[Part], count: Array) -> list[Part]:
    """Gives every part its period. Parts that are in doubt for the same reason are asked about together."""
    shorter = any(part.every not in ("", "yearly") for part in parts)
    groups: dict[tuple[Hint | None, bool, str], list[Part]] = {}
    for part in parts:
        own = records.region.columns[part.column]
        net = "net" in heading(own.header).notions and not own.chosen
        if net or not part.every:
            hint = hint_of(records, part.column) or (Hint.OTHER_PART if shorter else None)
            groups.setdefault((hint, net, part.every), []).append(part)
    payroll, settled = _Payroll(parts, records.good * count), dict[int, Part]()
    for (hint, net, _), group in groups.items():
        every = _period(records, role, group, hint, net, payroll)
        settled |= {part.column: _paid(part, every) for part in group}
    return [settled.get(part.column, part) for part in parts]


def note_net(records: Records, parts: list[Part]) -> None:
    """Gives a serious notice if net amounts are valued."""
    if net := [part for part in parts if is_net(records, part.column)]:
        text = (
            f"{records.sheet.title}: the amounts in {_named(records, net)} are net. The fund owes the pension before "
            "tax and other deductions, so the liability is too low. Load a file with the gross amounts."
        )
        records.asker.note("amount-net", text, True)
