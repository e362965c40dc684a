"""Simulated funds at two dates, as the engine takes them and as the sums of year_by_hand.py do."""

import datetime
import itertools
import json
import random

from benchmarks.common import pipeline
from engine.year_end.analysis import year_end

from .year_by_hand import DEPENDANTS, OTHER_SEX, USUAL_TERMS, WAITING, Basis, Row, age_on, lines_by_hand

OPENS, CLOSES = datetime.date(2026, 1, 1), datetime.date(2027, 1, 1)
OPTIONAL = {
    "start": "start age",
    "end": "end age",
    "guarantee": "guarantee",
    "increase": "increase",
    "share": "spouse share",
    "spouse_birth": "spouse birth date",
}


def table_file(level=1.0, improvement=0.0):
    """Gives a made-up table that ends at 105. One that improves has a column of years."""

    def q(age, size, year):
        return 1 if age == 105 else min(level * (3e-4 + size * 1.1**age) * (1 - improvement) ** (year - 2020), 0.9)

    years = (2020, 2140) if improvement else (2020,)
    rows = [
        f"{sex},{year},{age},{q(age, size, year):.9f}\n"
        for sex, size in (("male", 2e-5), ("female", 1.3e-5))
        for year in years
        for age in range(106)
    ]
    return "sex,year,age,qx\n" + "".join(rows)


def member_file(rows):
    used = [name for name in OPTIONAL if any(getattr(row, name) is not None for row in rows)]
    pensions = ["annual pension"] if len(rows[0].parts) == 1 else ["annual pension pre-97", "annual pension post-97"]
    lines = [["member number", "sex", "birth date", "status", *pensions, *(OPTIONAL[name] for name in used)]]
    lines += [[row.id, row.sex, row.birth, row.status, *row.parts, *(getattr(row, n) for n in used)] for row in rows]
    return "".join(",".join("" if cell is None else str(cell) for cell in line) + "\n" for line in lines)


def born(age, date=OPENS):
    day = date - datetime.timedelta(round(age * 365.25))
    return day.replace(day=min(day.day, 28))


def pensioners(count, **changes):
    """Gives men and women of different ages, from 60 to 85, each with a pension of their own."""
    return [
        Row(f"P{k}", ("male", "female")[k % 2], born(60 + 25 * k / count), "pensioner", (5000 + 37 * k,)).but(**changes)
        for k in range(count)
    ]


class Fund:
    """Writes a fund's files in a folder, and runs its valuations."""

    def __init__(self, folder, cache=None):
        self.folder, self.cache, self.serial = folder, cache, itertools.count()

    def file(self, content, suffix=".csv"):
        path = self.folder / f"simulated-{next(self.serial)}{suffix}"
        path.write_bytes(content if isinstance(content, bytes) else content.encode())
        return [str(path)]

    def published(self, level=1.0, improvement=0.0):
        return {"data.source": None, "published.table": self.file(table_file(level, improvement))}

    def valuation(self, members, date, keys=None, **terms):
        """`members` are rows, a file's text, or a list of paths. Without a table in `keys`, a published one serves."""
        if isinstance(members[0], Row):
            members = member_file(members)
        keys = keys or {}
        keys = keys if "data.source" in keys else self.published() | keys
        terms = USUAL_TERMS | terms | {"valuation_date": date}
        terms["members"] = self.file(members) if isinstance(members, str) else members
        return pipeline(None, self.cache, 3, **{f"annuity.{name}": value for name, value in terms.items()} | keys)

    def after(self, opening, closing, **year_end_keys):
        """Gives the closing valuation with the opening one named in it."""
        name = self.file(json.dumps(opening.given.to_dict()), ".json")[0]
        return closing.vary({f"year_end.{key}": value for key, value in ({"opening": name} | year_end_keys).items()})

    def year(self, before, after, keys=None, **year_end_keys):
        """Analyses 2026 on the usual terms. `keys` are for the closing valuation."""
        opening, closing = self.valuation(before, OPENS), self.valuation(after, CLOSES, keys)
        return year_end(self.after(opening, closing, **year_end_keys))


def basis_of(run, part_rates=(None,)):
    terms = {name: run.given.get(f"annuity.{name}") for name in USUAL_TERMS}
    return Basis(
        run.vary({"stress.mortality_factor": 1, "stress.age_shift": 0}).table, run.terms.date, terms, part_rates
    )


def by_hand(before, opening, after, closing, part_rates=((None,), (None,)), paid=None):
    return lines_by_hand(before, basis_of(opening, part_rates[0]), after, basis_of(closing, part_rates[1]), paid)


class Dice(random.Random):
    """Draws a fund's terms and members, and what happens to them."""

    def sometimes(self, value, chance=0.3):
        return value if self.random() < chance else None

    def rate(self, low=0.0, high=0.05):
        return round(self.uniform(low, high), 4)

    def interest(self):
        curve = {term: self.rate(0.01, 0.06) for term in (1, 2, 5, 20)}
        between = self.choice(["linear", "steps"])
        return {"interest": self.rate(0.01, 0.06), "yield_curve": self.sometimes(curve, 0.5), "curve_between": between}

    def terms(self):
        return self.interest() | {
            "basis": self.choice(["cohort", "cohort", "period"]),
            "married": self.choice([1, 0.7]),
            "spouse_age_gap": self.choice([3, 0, -2]),
            "spouse_share": self.choice([0, 0.5, 0.6]),
            "start_age": self.choice([60, 65]),
            "child_end_age": self.choice([21, 23]),
            "frequency": self.choice([1, 4, 12]),
            "timing": self.choice(["advance", "arrears"]),
            "instalments": self.choice(["exact", "exact", "woolhouse"]),
            "increases": self.choice(["yearly", "continuous"]),
            "indexation": self.rate(),
            "deferred_indexation": self.sometimes(self.rate(), 0.5),
            "active_indexation": self.sometimes(self.rate(), 0.5),
        }

    def next_terms(self, terms):
        changed = {name: value for name, value in self.terms().items() if self.random() < 0.25}
        return terms | changed | (self.sometimes(self.interest(), 0.7) or {})

    def row(self, id, status, date, parts):
        ages = {"pensioner": (58, 104), "widow": (50, 95), "child": (14, 20.9)}.get(status, (40, 64.9))
        age, amounts = self.uniform(*ages), tuple(round(self.uniform(1000, 30_000), 2) for _ in range(parts))
        row = Row(
            id, self.choice(list(OTHER_SEX)), born(age, date), status, amounts, increase=self.sometimes(self.rate())
        )
        if status in DEPENDANTS:
            return row
        return row.but(
            start=self.sometimes(self.choice([65, 66.5]) if status in WAITING else int(age) - 2, 0.5),
            end=self.sometimes(max(int(age), 67) + self.choice([1, 4.5]), 0.15),
            guarantee=self.sometimes(self.choice([5, 10])),
            share=self.sometimes(0.4),
            spouse_birth=self.sometimes(born(min(age + self.uniform(-9, 4), 100), date)),
        )

    def members(self, date, parts, count=12):
        statuses = ["pensioner", "pensioner", "deferred", "active", "widow", "child"]
        rows = [self.row(f"M{k}", statuses[k % 6], date, parts) for k in range(count)]
        second_rows = [row.but(parts=(700.0,) * parts, increase=0.01) for row in self.sample(rows, 2)]
        return [*rows, *second_rows, self.row("D1", "pensioner", date, parts).but(status="dead")]

    def next_members(self, rows, date):
        parts, later = len(rows[0].parts), []
        for id in dict.fromkeys(row.id for row in rows):
            later += self._next_rows([row for row in rows if row.id == id], date)
        later += [self.row(f"N{k}", status, date, parts) for k, status in enumerate(["active", "pensioner", "widow"])]
        later = [row for row in later if age_on(row.birth, date) < 105]
        return self.sample(later, len(later))

    def _next_rows(self, own, date):
        first, rise = own[0], self.uniform(0.98, 1.1)
        own = [row.but(parts=tuple(round(part * rise, 2) for part in row.parts)) for row in own]
        if first.status == "dead":
            return self.choice([[], own, [first.but(status="pensioner")]])
        heir = self.row(first.id, self.choice(DEPENDANTS), date, len(first.parts))
        outcomes = [own] * 4 + [[], [row.but(status="dead") for row in own]]
        outcomes.append([row.but(birth=born(age_on(first.birth, date) - 1.4, date)) for row in own])
        outcomes.append([row.but(sex=OTHER_SEX[row.sex]) for row in own])
        if first.status not in DEPENDANTS:
            outcomes += [[heir], [first.but(status="dead"), heir], [first.but(status="commuted")]]
        if first.status in WAITING:
            outcomes += [[row.but(status="pensioner", start=None) for row in own]] * 2
            outcomes += [[row.but(status=status) for row in own] for status in ("deferred", "transferred")]
        return self.choice(outcomes)
