"""The chance of individual lives: the variance of what a member file will really cost, given the table.

A death's place within its year is taken at its mean, which is exact for yearly payments.
"""

import numpy as np

from ..methods.lifetable import Array, survivors
from ..progress import needing_memory, tracked
from ..stress.table import Table
from .discount import weights
from .lives import BOTH, MEMBER, SURVIVOR, Year, years_ahead
from .pensions import Pensions, pooled
from .portfolio import Portfolio
from .settings import Terms

AT_ONCE = 4000
WORKING_ARRAYS = 21  # how many arrays of [pension, years from now] are held at once


def _remaining(whole: Array, part: Array, q: Array) -> tuple[Array, Array]:
    """Gives the first two moments of all that is still paid to one who is alive at the start of each year, and after
    the last."""
    mean, square = np.zeros((2, len(q), q.shape[1] + 1))
    for t in reversed(range(q.shape[1])):
        lives, value = 1 - q[:, t], whole[:, t]
        square[:, t] = q[:, t] * part[:, t] ** 2 + lives * (value**2 + 2 * value * mean[:, t + 1] + square[:, t + 1])
        mean[:, t] = q[:, t] * part[:, t] + lives * (value + mean[:, t + 1])
    return mean, square


def _moments(pensions: Pensions, ahead: Year, yearly: Array, terms: Terms) -> dict[str, Array]:
    """Gives the moments of X, the member's payments, and Y, the surviving spouse's, for 1 a year under each pension.
    `yearly` are each one's discount weights, as [pension, years from now, 3]."""
    t = np.arange(ahead.q.shape[1])
    paid = ((t >= pensions.start[:, None]) & (t < pensions.end[:, None])) * pensions.revaluation(terms)[:, None]
    whole, part = paid * yearly[..., 0], paid * (yearly[..., 0] - yearly[..., 1])
    until_death, dies = whole.cumsum(axis=1) - whole + part, ahead.alive * ahead.q
    guaranteed = t < pensions.guaranteed[:, None]
    x = np.where(
        guaranteed & (t >= pensions.start[:, None]), (whole * guaranteed).sum(axis=1, keepdims=True), until_death
    )
    found = {"x": (dies * x).sum(axis=1), "xx": (dies * x**2).sum(axis=1)}
    if BOTH in pensions.amounts:
        first_death = ahead.both * (1 - (1 - ahead.q) * (1 - ahead.spouse_q))
        found["joint"] = (first_death * until_death**2).sum(axis=1) - (first_death * until_death).sum(axis=1) ** 2
    if SURVIVOR in pensions.amounts:
        later, later_square = (moment[:, 1:] for moment in _remaining(whole, part, ahead.widowed_q))
        rest, bereaved = whole - part, dies * survivors(ahead.spouse_q)[:, 1:]
        found["y"] = (bereaved * (rest + later)).sum(axis=1)
        found["xy"] = (bereaved * x * (rest + later)).sum(axis=1)
        found["yy"] = (bereaved * (rest**2 + 2 * rest * later + later_square)).sum(axis=1)
    return found


def _of_pensions(pensions: Pensions, table: Table, terms: Terms) -> dict[str, Array]:
    """Similar lives are pooled, and pensions that are then the same are worked out once."""
    pensions = pooled(pensions)
    terms_of_each = np.column_stack([pensions.life, pensions.start, pensions.guaranteed, pensions.end])
    distinct, same = np.unique(terms_of_each, axis=0, return_inverse=True)
    batches, parts = np.split(distinct, range(AT_ONCE, len(distinct), AT_ONCE)), []
    with needing_memory(8 * WORKING_ARRAYS * len(batches[0]) * (table.limit + 1)):
        for batch in tracked(batches, "Measuring the risk of individual lives"):
            life, start, guaranteed, end = batch.T
            some = Pensions(pensions.lives[life], np.arange(len(life)), start, guaranteed, end, pensions.amounts)
            rates, rate = np.unique(some.increases(terms), return_inverse=True)
            yearly = weights(terms, table.limit + 1, rates)[rate]
            parts.append(_moments(some, years_ahead(some.lives, table, terms, some.amounts), yearly, terms))
    return {name: np.concatenate([part[name] for part in parts])[same] for name in parts[0]}


def individual_variance(portfolio: Portfolio, counts: Array, table: Table, terms: Terms) -> float:
    """Gives Σ b²·Var(one life's payments). A row for several people shares its pension equally among them."""
    moments, shares, amounts = _of_pensions(portfolio.pensions, table, terms), portfolio.shares, portfolio.amounts

    def by_row(values: Array) -> Array:
        return np.bincount(shares.row, shares.weight * values[shares.pension])

    variance = amounts[MEMBER] ** 2 * by_row(moments["xx"] - moments["x"] ** 2)
    if BOTH in amounts:
        variance += amounts[BOTH] ** 2 * by_row(moments["joint"])
    if SURVIVOR in amounts:
        # Whether there is a spouse at all is a chance too.
        married = np.maximum(portfolio.married, 1e-9) if terms.lives == "single" else 1.0
        variance += amounts[SURVIVOR] ** 2 * (by_row(moments["yy"]) / married - by_row(moments["y"] ** 2))
        variance += 2 * amounts[MEMBER] * amounts[SURVIVOR] * by_row(moments["xy"] - moments["x"] * moments["y"])
    return max(float((variance / np.maximum(counts, 1e-300)).sum()), 0.0)
