"""What an auditor checks: where each row of the member file went, and the working behind any one of them."""

from dataclasses import dataclass, replace

import numpy as np
import pandas as pd

from ..annuity.discount import spot_rates
from ..annuity.liability import promised
from ..annuity.lives import BOTH, MEMBER, SURVIVOR, years_ahead
from ..annuity.pensions import Pensions, present_values
from ..annuity.settings import DateAsked, keeps_value
from ..annuity.stage import COVERAGE, LIABILITY, PORTFOLIO
from ..annuity.valued_rows import on_valuation_date
from ..errors import LongviewError, listed
from ..methods.lifetable import Array
from ..pipeline import Pipeline
from ..read.people.leaving import count_of, rows_with
from ..read.people.members import Members
from ..read.people.statuses import LABELS, Status
from ..read.stage import MEMBERS
from .compare import best_estimate, is_stressed

REASONS = {
    Status.LEFT_OUT: "Left out: by the user",
    Status.DEAD: "Left out: dead",
    Status.TRANSFERRED: "Left out: transferred",
    Status.COMMUTED: "Left out: commuted",
    Status.BAD_ROW: "Left out: cannot be valued",
}


def _statuses(run: Pipeline) -> Array:
    members, portfolio = on_valuation_date(run.get(MEMBERS), run.terms), run.get(PORTFOLIO)
    status = np.where(members.status < Status.DEAD, Status.BAD_ROW, members.status)
    status[portfolio.positions] = portfolio.status
    return status


def member_values(run: Pipeline) -> pd.DataFrame:
    """Lists the file, row, status and value of every member's row. A bad row has no value, nor has one that the user
    left out. A sheet is named only where its file has several."""
    members, status = run.get(MEMBERS), _statuses(run)
    values = np.where(status >= Status.BAD_ROW, np.nan, 0.0)
    values[run.get(PORTFOLIO).positions] = run.get(LIABILITY).values
    names = [
        file if members.files.count(file) == 1 else place
        for file, place in zip(members.files, members.places, strict=True)
    ]
    return pd.DataFrame(
        {
            "file": np.array(names, object)[members.place],
            "row": members.row.astype(int),
            "status": np.array(LABELS, object)[status],
            "value": values,
        }
    )


def reconciliation(run: Pipeline) -> pd.DataFrame:
    """Accounts for every row, from those in the file to those valued. Each line has its rows and their pensions a
    year."""
    members, status = run.get(MEMBERS), _statuses(run)
    pensions, valued = np.nan_to_num(members.pensions), status < Status.DEAD

    def line(name: str, marked: Array) -> tuple[str, int, float]:
        return name, members.count_rows(marked), pensions[marked].sum()

    lines = [("In the file", members.count_rows(np.ones(len(status), bool)) + members.total_rows, pensions.sum())]
    if members.total_rows:
        lines.append(("Left out: totals", members.total_rows, np.nan))
    lines += [line(reason, status == kind) for kind, reason in REASONS.items() if kind in status]
    lines.append(line("Valued", valued))
    lines.append(line("Of those, being paid: the yearly payroll", valued & (status >= Status.IN_PAYMENT)))
    if (died_since := valued & ~np.isnan(members["death"])).any():
        lines.append(line("Valued, but died after the valuation date", died_since))
    return pd.DataFrame(lines, columns=["", "Rows", "Pensions a year"])


@dataclass(frozen=True)
class Omitted:
    """The rows that may be owed something, but are not in the liability: the `bad` ones, and those that the user left
    out, who have `pensions` a year."""

    bad: int
    by_user: int
    pensions: float


def omitted(run: Pipeline) -> Omitted:
    """Counts the rows that the liability leaves out, as the reconciliation does."""
    members = run.get(MEMBERS)
    left_out, bad = members.left_out, count_of(rows_with(run.get(PORTFOLIO).problems))
    return Omitted(bad, members.count_rows(left_out), float(np.nansum(members.pensions[left_out])))


def _added_up(rows: pd.DataFrame, status: str) -> dict[str, object]:
    sums = rows[["count", "pensions", "liability"]].sum()
    return {"status": status, **sums, "mean_age": rows["count"] @ rows["mean_age"] / sums["count"]}


def status_totals(run: Pipeline, by_section: bool) -> pd.DataFrame:
    """Gives the count, mean age, pensions and liability of each status, and of "all" if there is more than one line."""
    lines = run.get(LIABILITY).by_status
    if not by_section:
        lines = pd.DataFrame([_added_up(rows, str(status)) for status, rows in lines.groupby("status", sort=False)])
    if len(lines) == 1:
        return lines
    return pd.concat([lines, pd.DataFrame([_added_up(lines, "all")])], ignore_index=True)


@dataclass(frozen=True)
class Part:
    """A part of a row's pension that rises in a way of its own, and its `share` of the whole.

    It has no `name` if it is the whole pension, and follows the row or the scenario.
    """

    name: str
    share: float


@dataclass(frozen=True)
class Step:
    """A step is one of the whole-number pensions that stand for a row, with its `weight`. Times are years from now.

    It values one `part` of the pension, and the weights of each part add up to 1. `years` has, for each year: age, q,
    alive, spouse_q, both, widowed, growth, rate, discount, payments, value and widowed_q.
    """

    part: Part
    weight: float
    age: int
    spouse_age: int
    start: int
    guaranteed: int
    end: int
    increase: float
    increase_before: float
    years: pd.DataFrame


@dataclass(frozen=True)
class Working:
    """A row's value is built up from these steps, so that an auditor can follow it. `amounts` are yearly, by payee.

    Under a stress the steps are stressed, and `best_estimate` is the row's value without it.
    """

    place: str
    row: int
    status: str
    sex: str
    amounts: dict[str, float]
    steps: list[Step]
    best_estimate: float | None = None

    @property
    def value(self) -> float:
        return sum(step.weight * float(step.years["value"].sum()) for step in self.steps)


def _step(run: Pipeline, one: Pensions, part: Part, weight: float) -> Step:
    terms, lives = run.terms, one.lives
    found, ahead = present_values(one, run.table, terms), years_ahead(lives, run.table, terms, (BOTH,))
    t, increase = np.arange(run.table.limit + 1), float(one.increases(terms)[0])
    rate, payments = spot_rates(terms, t), found.payments.sum(axis=0)
    years = pd.DataFrame(
        {
            "age": lives.age[0] + t,
            **{name: getattr(ahead, name)[0] for name in ("q", "alive", "spouse_q", "both", "widowed")},
            "growth": one.revaluation(terms) * (1 + increase) ** t * ((t >= one.start) & (t < one.end)),
            "rate": rate,
            "discount": (1 + rate) ** -t.astype(float),
            "payments": payments,
            "value": found.present_value.sum(axis=0),
            "widowed_q": ahead.widowed_q[0],
        }
    )
    times = int(one.start[0]), int(one.guaranteed[0]), int(one.end[0])
    shown = years[: np.flatnonzero(payments).max(initial=0) + 1]
    ages, before = (int(lives.age[0]), int(lives.spouse_age[0])), float(one.increases_before(terms)[0])
    return Step(part, weight, *ages, *times, increase, before, shown)


def _name_of_part(member: Members, rate: float) -> str:
    """Names the columns that make up the part of one member's pension which rises at this rate."""
    if np.isnan(rate):
        return "The rest of the pension" if member.part_shares.any() else ""
    columns = zip(member.part_increases.items(), member.part_shares[0], strict=True)
    return listed([name for (name, own), share in columns if own == rate and share], 10)


def working(run: Pipeline, place: int, row: int) -> Working:
    """Works one row's value out year by year. `place` is the position of its sheet among those that are used."""
    members = run.get(MEMBERS)
    found = np.flatnonzero((members.place == place) & (members.row == row))
    if not len(found):
        raise LongviewError(f"Row {row} is not a member's. Give a row number as Excel shows it.")
    if (status := _statuses(run)[found[0]]) >= Status.DEAD:
        raise LongviewError(f"Row {row} is not valued ({LABELS[status]}), so it has no working. Choose another.")
    member = replace(members.take(found), problems=())
    valuing = (run.table, run.terms) if keeps_value(run.given) else (None, None)
    alone = promised(member, run.get(COVERAGE), run.terms, run.settings(DateAsked), *valuing)
    parts, steps = alone.by_part, []
    for rate, share in zip(parts.rates, parts.of_rows[0].tolist(), strict=True):
        part = Part(_name_of_part(member, rate), share)
        of_part = {payee: share * yearly for payee, yearly in alone.amounts.items()}
        for k, weight in sorted(zip(parts.shares.pension.tolist(), parts.shares.weight.tolist(), strict=True)):
            one = replace(parts.pensions.take(np.array([k])), amounts=of_part).rising_at(rate)
            steps.append(_step(run, one, part, weight))
    amounts = {
        payee: float(alone.amounts[payee][0]) if payee in alone.amounts else 0.0 for payee in (MEMBER, BOTH, SURVIVOR)
    }
    best = working(best_estimate(run), place, row).value if is_stressed(run) else None
    return Working(members.places[place], row, LABELS[status], run.table.sexes[alone.sex[0]], amounts, steps, best)
