"""What a member file promises. Members are gathered by sex, age and start age, so their number costs almost nothing."""

from dataclasses import dataclass

import numpy as np
import pandas as pd

from ..errors import LongviewError
from ..methods.lifetable import Array
from ..notices import Notice
from ..read.cells import SEX_LIST
from ..read.fund import birthday, year_of, year_start
from ..read.members import Members
from ..read.records import Problem
from ..scenario import sections
from ..stress.table import Table
from .checks import spouse_notices
from .factors import Promise, check, in_payment, promise

YOUNGEST_PENSIONER = 50


@dataclass(frozen=True)
class Portfolio:
    """What is promised to each sex. A member aged 64.25 stands three quarters at 64 and one quarter at 65.

    `promises` has one entry for each of the two ages, so that each member's value can be reported at the age last
    birthday; `members` has sex, age, count and pension by that age.
    """

    promises: dict[str, tuple[Promise, Promise]]
    members: pd.DataFrame
    problems: tuple[Problem, ...]
    notices: tuple[Notice, ...]

    def whole(self, sex: str) -> Promise:
        low, high = self.promises[sex]
        return Promise(low.member + high.member, low.spouse + high.spouse, low.both + high.both)


def exact_ages(members: Members, year: int) -> Array:
    """On 1 January."""
    ages, dated = members.age.copy(), ~np.isnan(members.birth)
    days, back = np.unique(members.birth[dated], return_inverse=True)
    last, following = birthday(days, year - 1), birthday(days, year)
    ages[dated] = (year - 1 - year_of(days) + (year_start(year) - last) / (following - last))[back]
    return ages


def _spread(age: Array, start: Array, amount: Array, limit: int, terms: sections.Annuity) -> Array:
    """Amounts as [age, years from now]. A start age between birthdays is shared between the two around it."""
    size, whole = limit + 2, start.astype(int)
    grid = np.bincount(whole * size + age, amount * (1 - start + whole), (size + 1) * size)
    grid += np.bincount((whole + 1) * size + age, amount * (start - whole), (size + 1) * size)
    grid = grid.reshape(size + 1, size)[:, : limit + 1]
    starts = np.flatnonzero(grid.any(axis=1))
    return np.asarray(np.einsum("sx,sxt->xt", grid[starts], in_payment(limit, starts, terms)))


def gather(members: Members, table: Table, terms: sections.Annuity) -> Portfolio:
    assert terms.valuation_year
    check(table, terms)
    ages, problems, good = exact_ages(members, terms.valuation_year), list(members.problems), members.sex >= 0
    tables = [sex if sex in table.sexes else "total" if "total" in table.sexes else "" for sex in SEX_LIST[:2]]
    checks = {
        "the member is born after the valuation date. Correct the date, or value in a later year.": ages < 0,
        f"the member is older than the age limit, {table.limit}. Correct the age, or raise the limit.": ages
        >= table.limit + 1,
        f"the member is younger than {table.youngest_observed}, where the mortality data begins. Use data that covers "
        "this age.": ages < table.youngest_observed,
        "there is no table for this member's sex. Add that sex to the data.": np.isin(
            members.sex, [k for k, name in enumerate(tables) if not name]
        ),
    }
    for text, bad in checks.items():
        problems += [Problem(members.place[i], int(members.row[i]), text) for i in np.flatnonzero(bad & good)]
        good = good & ~bad
    problems.sort(key=lambda problem: (problem.place, problem.row))

    amount = members.pension * members.count
    start = np.minimum(np.nan_to_num(members.start_age, nan=terms.start_age or 0), table.limit + 1)
    start[start <= ages] = 0  # already in payment, at both of the whole ages that stand for the member
    share = np.nan_to_num(members.spouse_share, nan=terms.spouse_share)
    promises, summary = {}, []
    for sex in dict.fromkeys(filter(None, tables)):
        chosen = np.flatnonzero(good & np.isin(members.sex, [k for k, name in enumerate(tables) if name == sex]))
        if not len(chosen):
            continue
        age, paid, begins = ages[chosen].astype(int), amount[chosen], start[chosen]
        part = ages[chosen] - age
        low, high = (
            promise(
                _spread(at, begins, own, table.limit, terms),
                _spread(at, begins, own * share[chosen], table.limit, terms),
                terms,
            )
            for at, own in ((age, paid * (1 - part)), (age + 1, paid * part))
        )
        promises[sex] = (low, high)
        count, pension = (np.bincount(age, each, table.limit + 1) for each in (members.count[chosen], paid))
        summary.append(pd.DataFrame({"sex": sex, "age": range(table.limit + 1), "count": count, "pension": pension}))
    if not promises:
        raise refusal(tuple(problems))
    portfolio = Portfolio(promises, pd.concat(summary, ignore_index=True), tuple(problems), ())
    notices = list(members.notices)
    if problems:
        notices.append(
            Notice(
                "rows-left-out",
                f"Part of the member file ({len(problems):,} of the rows) cannot be valued and is left out of the "
                "liability. The rows are listed on the Liabilities page.",
                True,
            )
        )
    if young := int((ages[good] < table.ages[0]).sum()):
        notices.append(
            Notice(
                "young-members",
                f"Some members ({young:,} of the rows) are below the first calibration age, {table.ages[0]}. Until "
                "then their rates follow the population's recent age pattern.",
            )
        )
    if early := int((good & (ages < YOUNGEST_PENSIONER) & ~(members.start_age >= 0)).sum()) * (terms.start_age is None):
        notices.append(
            Notice(
                "early-pensions",
                f"Members under {YOUNGEST_PENSIONER} with no start age ({early:,} of the rows) are valued as "
                "drawing their pensions already. If they are deferred, set the age at which pensions start.",
                True,
            )
        )
    if "total" in promises:
        notices.append(
            Notice(
                "unisex-members",
                "Members without a table for their own sex are valued on that of both sexes, with spouses of their own "
                "age.",
                True,
            )
        )
    if any(portfolio.whole(sex).has_spouse for sex in promises):
        notices += spouse_notices(table, terms)
    return Portfolio(promises, portfolio.members, portfolio.problems, tuple(notices))


def refusal(problems: tuple[Problem, ...]) -> LongviewError:
    first, others = problems[0], ", ".join(str(problem.row) for problem in problems[1:21])
    more = f" {len(problems) - 1:,} more rows have problems: rows {others}{', …' * (len(problems) > 21)}." * bool(
        others
    )
    return LongviewError(f"{first.place}, row {first.row}: {first.text}{more}", "annuity.members")
