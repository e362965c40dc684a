"""The year end as plain sums over members and their payments. Only death rates come from the engine."""

import calendar
import datetime
import math
from collections import defaultdict, namedtuple
from dataclasses import dataclass, field, replace

import numpy as np

from .by_hand import shared_out

WAITING, DEPENDANTS, OWED_NOTHING = ("deferred", "active"), ("widow", "child"), ("dead", "transferred", "commuted")
OTHER_SEX = {"male": "female", "female": "male"}
FAMILY = ("basis", "married", "spouse_age_gap")
FINANCIAL = ("interest", "yield_curve", "curve_between", "indexation", "deferred_indexation", "active_indexation")
USUAL_TERMS = {
    "basis": "cohort",
    "married": 1.0,
    "spouse_age_gap": 3,
    "spouse_share": 0.0,
    "lives": "single",
    "start_age": 65,
    "child_end_age": 21,
    "frequency": 1,
    "timing": "advance",
    "instalments": "exact",
    "increases": "yearly",
    "interest": 0.04,
    "yield_curve": None,
    "curve_between": "linear",
    "indexation": 0.02,
    "deferred_indexation": None,
    "active_indexation": None,
}
# What is expected of a row: its value now, the payments of the period, and E and S at the period's end.
Expected = namedtuple("Expected", "value benefits later later_if_alive")


@dataclass(frozen=True)
class Row:
    """A row of a payroll. `parts` are its yearly amounts, and `start` and `end` are ages."""

    id: str
    sex: str
    birth: datetime.date
    status: str
    parts: tuple
    start: float | None = None
    end: float | None = None
    guarantee: float | None = None
    increase: float | None = None
    share: float | None = None
    spouse_birth: datetime.date | None = None

    def but(self, **changes):
        return replace(self, **changes)


def age_on(birth, date):
    years = date.year - birth.year - ((date.month, date.day) < (birth.month, birth.day))
    last, following = (birth.replace(year=birth.year + years + k) for k in (0, 1))
    return years + (date - last) / (following - last)


def years_from(first, last):
    """Counts whole months, and then the fraction of a month."""

    def months_on(count):
        year, month = first.year + (first.month - 1 + count) // 12, (first.month - 1 + count) % 12 + 1
        days = calendar.monthrange(year, month)[1]
        both_ends = all((date + datetime.timedelta(1)).day == 1 for date in (first, last))
        return datetime.date(year, month, days if both_ends else min(first.day, days))

    months = 0
    while months_on(months + 1) <= last:
        months += 1
    return (months + (last - months_on(months)) / (months_on(months + 1) - months_on(months))) / 12


def survivors(rates):
    """Gives the chance of being alive after any time, with deaths spread evenly within each year."""
    alive = np.concatenate([[1], np.cumprod(1 - np.asarray(rates))])
    return lambda time: np.interp(time, np.arange(len(alive)), alive)


@dataclass(frozen=True)
class Basis:
    """A table and terms on a date. The curve was set `curve_age` years ago, and a static table on `static_date`."""

    table: object
    date: datetime.date
    terms: dict
    part_rates: tuple = (None,)
    curve_age: float = 0.0
    static_date: datetime.date | None = None
    known_rates: dict = field(default_factory=dict, init=False)

    def q(self, sex, age, role=None, node=None):
        """Gives the death rate in each year from now, for a whole age."""
        key = sex, age, role, node
        if key not in self.known_rates:
            self.known_rates[key] = [self._q(sex, age, role, node, t) for t in range(self.table.limit + 2)]
        return self.known_rates[key]

    def _q(self, sex, age, role, node, t):
        table, static = self.table, self.terms["basis"] == "period"
        date = (self.static_date or self.date) if static else self.date
        passed = (date.timetuple().tm_yday - 1) / (365 + calendar.isleap(date.year))
        rates, age = table.others.get(role, table.whole)[sex], min(age + t, table.limit)
        year = date.year - table.years[0] + (0 if static else t)
        this, following = (rates[min(year + k, len(rates) - 1), age] for k in (0, 1))
        q = (1 - passed) * this + passed * following
        if node is None or q == 1:
            return q
        m = q / (1 - q / 2) * table.tilt.factors[table.sexes.index(sex), node, age]
        return min(m / (1 + m / 2), 1)

    def discount(self, times, rate_times=None):
        """Gives the value now of 1 at each time, at the rate for its term or for that in `rate_times`."""
        curve = self.terms["yield_curve"] or {0: self.terms["interest"]}

        def spot(term):
            if self.terms["curve_between"] == "linear":
                return np.interp(term, list(curve), list(curve.values()))
            rate = next(iter(curve.values()))
            for start, own in curve.items():
                rate = np.where(term >= start - 1e-9, own, rate)
            return rate

        age, rate_times = self.curve_age, times if rate_times is None else rate_times
        return (1 + spot(age)) ** age / (1 + spot(age + rate_times)) ** (age + times)

    def growth(self, row, part):
        """Gives a part's yearly increase before the pension starts, and after."""
        terms = self.terms
        after = first_given(self.part_rates[part], row.increase, terms["indexation"])
        with_pay = terms["active_indexation"] if row.status == "active" else None
        return first_given(with_pay, terms["deferred_indexation"], after), after

    def start(self, row):
        return first_given(row.start, self.terms["start_age"])

    def end(self, row):
        return first_given(row.end, self.terms["child_end_age"] if row.status == "child" else 300)

    def waits(self, row):
        return row.status in WAITING and self.start(row) > age_on(row.birth, self.date)

    def value(self, *rows):
        return sum(self.expected(row, 0).value for row in rows)

    def expected(self, row, period):
        """Mixes what is expected of each set of whole numbers around the row's own."""
        age, tilt = age_on(row.birth, self.date), self.table.tilt
        guarantee = row.guarantee or 0
        numbers = {
            "age": age,
            "start": self.start(row) if self.waits(row) else 0,
            "end": self.end(row) if self.end(row) > age else 0,
            "guarantee": guarantee if row.start is None else max(guarantee - max(age - row.start, 0), 0),
        }
        if row.spouse_birth:
            numbers["spouse_age"] = age_on(row.spouse_birth, self.date)
        if tilt:
            day = (self.date - datetime.date(1970, 1, 1)).days
            numbers["node"] = float(tilt.sizes.position(np.array([sum(row.parts)]), day)[0])
        return Expected(*sum(weight * self._whole(row, period, **whole) for whole, weight in shared_out(**numbers)))

    def _whole(self, row, period, age, start, end, guarantee, spouse_age=None, node=None):
        terms, limit = self.terms, self.table.limit
        if age > limit:
            return np.zeros(4)
        wait, each_year = max(start - age, 0), terms["frequency"]
        payments = np.arange(wait * each_year, (min(end, limit + 60) - age) * each_year)
        year, into_year = payments // each_year, (payments % each_year + (terms["timing"] == "arrears")) / each_year
        due = year + into_year
        is_later = due > period + 1e-9 if terms["timing"] == "arrears" else due > period - 1e-9
        if spouse_age is None:
            spouse_age = age + terms["spouse_age_gap"] * (-1 if row.sex == "male" else 1)

        def amounts(times):
            since = (times if terms["increases"] == "continuous" else year) - wait
            rates = [self.growth(row, part) for part in range(len(row.parts))]
            return sum(a * (1 + b) ** wait * (1 + g) ** since for a, (b, g) in zip(row.parts, rates, strict=True))

        def chances(times, known):
            """The chance of each payment, given that the member is alive at the time `known`."""
            return self._chances(row, age, spouse_age, node, wait, year < wait + guarantee, times, known)

        # Woolhouse pays each instalment partly at its year's start and partly at its end, with the same mean time.
        is_woolhouse = terms["instalments"] == "woolhouse" and each_year > 1
        totals = np.zeros(4)
        for times, share in [(year, 1 - into_year), (year + 1, into_year)] if is_woolhouse else [(due, 1)]:
            on_its_step = is_woolhouse and terms["curve_between"] == "steps"
            discount = self.discount(times, times - 1e-6 * (times - year) if on_its_step else times)
            promised = share * amounts(times) / each_year
            paid, carried = promised * chances(times, 0), is_later * discount / self.discount(period)
            if_alive = promised * chances(times, period) if period else paid
            totals += [paid @ discount, paid @ ~is_later, paid @ carried, if_alive @ carried]
        return totals

    def _chances(self, row, age, spouse_age, node, wait, is_guaranteed, times, known):
        rule = self.table.survivor_rule
        on_survivor_table = row.status == "widow" and rule != "retiree"
        in_payment = self.q(row.sex, age, "survivor" if on_survivor_table else None, node)
        member = survivors(self.q(row.sex, age, "employee", node)[:wait] + in_payment[wait:])
        if not member(known):
            return 0 * times

        def alive(time):
            return member(time) / member(known)

        own = np.where(is_guaranteed, alive(max(wait, known)), alive(times))
        share = first_given(row.share, self.terms["spouse_share"]) * (1 if row.spouse_birth else self.terms["married"])
        if row.status in DEPENDANTS or not share:
            return own
        spouse = OTHER_SEX[row.sex], min(max(spouse_age, 0), self.table.limit)
        before = self.q(*spouse, "survivor" if rule == "throughout" else None)
        after = self.q(*spouse, None if rule == "retiree" else "survivor")
        if before == after:
            return own + share * (1 - alive(times)) * survivors(before)(times)
        widowed = 0
        for year in range(int(known), self.table.limit - age + 1):
            died = alive(max(year, known)) - alive(np.clip(times, year, year + 1))
            widowed = widowed + died * survivors(before[: year + 1] + after[year + 1 :])(times)
        return own + share * widowed

    def risen(self, row, period):
        """Gives the row after a period in which nothing happened but the increases that were assumed."""
        grown_for = period if self.terms["increases"] == "continuous" else math.floor(period + 1e-9)
        starts_in = self.start(row) - age_on(row.birth, self.date) if self.waits(row) else 0
        wait = min(starts_in, grown_for)
        rates = [self.growth(row, part) for part in range(len(row.parts))]
        parts = [
            a * (1 + b) ** wait * (1 + g) ** (grown_for - wait) for a, (b, g) in zip(row.parts, rates, strict=True)
        ]
        if row.guarantee and row.start is None:  # with a start of its own, the valuation counts the years that have run
            row = row.but(guarantee=max(row.guarantee - max(period - starts_in, 0), 0))
        return row.but(parts=tuple(parts))

    def carried_to(self, date):
        return replace(self, date=date, curve_age=years_from(self.date, date), static_date=self.date)


def first_given(*values):
    return next(value for value in values if value is not None)


def by_member(rows):
    members = defaultdict(list)
    for row in rows:
        members[row.id].append(row)
    return members


def owed(rows):
    return [row for row in rows if row.status not in OWED_NOTHING]


def lines_by_hand(opening_rows, opening, closing_rows, closing, benefits_paid=None):
    """Gives each line of the analysis."""
    period, old = years_from(opening.date, closing.date), opening.carried_to(closing.date)
    lines, before, after = defaultdict(float), by_member(opening_rows), by_member(closing_rows)
    for member in before | after:
        was, now = owed(before[member]), owed(after[member])
        if was and was[0].status not in DEPENDANTS:
            lines["deaths"] += old.value(*(row for row in now if row.status in DEPENDANTS))
            now = [row for row in now if row.status not in DEPENDANTS]
        if not was:
            line = "corrections" if before[member] else "deaths" if now and now[0].status in DEPENDANTS else "entrants"
            lines[line] += old.value(*now)
            continue
        value, benefits, later, later_if_alive = np.sum([opening.expected(row, period) for row in was], axis=0)
        lines["opening"] += value
        lines["interest"] += later + benefits - value
        lines["benefits"] -= benefits
        fate = _fate(was, after[member], now, opening, old)
        lines["deaths"] += -later if fate == "died" else later_if_alive - later
        if fate in ("left", "ended"):
            lines["exits" if fate == "left" else "other"] -= later_if_alive
        if fate == "stayed":
            risen = [opening.risen(row, period) for row in was]
            corrected = [row.but(sex=now[0].sex, birth=now[0].birth) for row in risen]
            lines["other"] += old.value(*risen) - later_if_alive
            lines["corrections"] += old.value(*corrected) - old.value(*risen)
            lines[_line_of_the_rest(was, now)] += old.value(*now) - old.value(*corrected)
    if benefits_paid is not None:
        lines["other"] += benefits_paid + lines["benefits"]
        lines["benefits"] = -benefits_paid

    family = old.terms | {key: closing.terms[key] for key in FAMILY}
    demographic = replace(old, table=closing.table, static_date=None, terms=family)
    terms = replace(demographic, terms=closing.terms | {key: old.terms[key] for key in FINANCIAL})
    values = [basis.value(*owed(closing_rows)) for basis in (old, demographic, terms, closing)]
    lines.update(zip(("demographic", "terms", "financial"), np.diff(values), strict=True), closing=values[-1])
    return lines


def _fate(was, mentioned, now, opening, old):
    if now:
        return "stayed"
    statuses = {row.status for row in mentioned}
    if statuses & {"dead", *DEPENDANTS}:
        return "died"
    if statuses:
        return "left"
    if all(old.end(row) <= age_on(row.birth, old.date) for row in was):
        return "ended"
    return "left" if all(row.status in WAITING for row in was) else "died"


def _line_of_the_rest(was, now):
    if sum(row.status in WAITING for row in now) < sum(row.status in WAITING for row in was):
        return "retirements"
    return "earned" if any(row.status == "active" for row in was + now) else "pension_changes"
