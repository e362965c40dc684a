"""The value of what a member file promises."""

from dataclasses import dataclass

import numpy as np
import pandas as pd

from ..stress.table import Table
from .factors import flows, present_value, schedule
from .portfolio import Portfolio
from .settings import Terms


@dataclass(frozen=True)
class Liability:
    """`by_age` has sex, age, count, pension and value; `payments` has year, sex, payments and present value."""

    value: float
    duration: float
    by_age: pd.DataFrame
    payments: pd.DataFrame

    def by_band(self) -> pd.DataFrame:
        """`by_age` in five-year bands."""
        bands = self.by_age.assign(first=self.by_age["age"] // 5 * 5).groupby(
            ["sex", "first"], sort=False, as_index=False
        )
        table = bands[["count", "pension", "value"]].sum()
        return table.assign(band=[f"{first}–{first + 4}" for first in table["first"]])


def value(portfolio: Portfolio, table: Table, terms: Terms) -> Liability:
    values, payments, timed = [], [], 0.0
    for sex, parts in portfolio.promises.items():
        low, high = (flows(table, sex, part, terms) for part in parts)
        values.append(present_value(low, terms) + np.append(present_value(high, terms)[1:], 0.0))
        expected = (low + high).sum(axis=0)
        timed += float(present_value(expected, terms, moment=1))
        payments.append(schedule(sex, expected, terms))
    by_age, cash = portfolio.members.assign(value=np.concatenate(values)), pd.concat(payments, ignore_index=True)
    total = float(by_age["value"].sum())
    last = cash.loc[cash["payments"] > 0, "year"].max() if total else terms.valuation_year
    return Liability(total, timed / total if total else 0.0, by_age[by_age["count"] > 0], cash[cash["year"] <= last])
