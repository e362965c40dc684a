"""The chance of individual lives: the variance of what a member file will really cost, given the table.

A death's place within its year is taken at its mean, which is exact for yearly payments. The parts of one pension end
with the same death, so their covariances count too.
"""

from dataclasses import dataclass
from itertools import product

import numpy as np

from ..methods.lifetable import Array, survivors
from ..progress import needing_memory, tracked
from ..stress.table import Table
from .discount import weights
from .lives import BOTH, MEMBER, SURVIVOR, Year, years_ahead
from .parts import Parts
from .pensions import Pensions, pooled
from .portfolio import Portfolio
from .settings import Terms

AT_ONCE = 4000  # pensions times their parts
WORKING_ARRAYS = 21  # how many arrays of [pension, years from now] are held at once for each part


@dataclass(frozen=True)
class _Paid:
    """The present values of 1 a year under each pension, as [part, pension, years from now].

    A year's payments are worth `whole` to one who lives through it, and `partly` to one who dies in it. For a death in
    that year, all the payments are worth `until_death`, or `to_member` with the guarantee.
    """

    whole: Array
    partly: Array
    until_death: Array
    to_member: Array


def _paid(by_part: list[Pensions], years: int, terms: Terms) -> _Paid:
    pensions, t = by_part[0], np.arange(years)
    started, guaranteed = t >= pensions.start[:, None], t < pensions.guaranteed[:, None]
    running = started & (t < pensions.end[:, None])
    whole, partly = np.empty((2, len(by_part), *running.shape))
    for k, part in enumerate(by_part):
        rates, rate = np.unique(part.increases(terms), return_inverse=True)
        yearly, paid = weights(terms, years, rates)[rate], running * part.revaluation(terms)[:, None]
        whole[k], partly[k] = paid * yearly[..., 0], paid * (yearly[..., 0] - yearly[..., 1])
    until_death = whole.cumsum(axis=2) - whole + partly
    to_member = np.where(guaranteed & started, (whole * guaranteed).sum(axis=2, keepdims=True), until_death)
    return _Paid(whole, partly, until_death, to_member)


def _mean(chance: Array, values: Array) -> Array:
    """Gives each part's mean over the years of death, as [part, pension]."""
    return np.asarray(np.einsum("pt,ipt->ip", chance, values))


def _mean_product(chance: Array, first: Array, second: Array) -> Array:
    """Gives the mean product for each pair of parts, as [part, part, pension]."""
    return np.asarray(np.einsum("ipt,jpt->ijp", chance * first, second))


def _pairs(first: Array, second: Array) -> Array:
    """Multiplies each part of the first by each part of the second."""
    return np.asarray(first[:, None] * second)


def _survivors_moments(paid: _Paid, bereaved: Array, q: Array) -> tuple[Array, Array]:
    """Gives the mean of all that a spouse is paid if `bereaved` in each year, and the mean products of its parts.

    `q` are the spouse's death rates from the next year on.
    """
    mean, later = np.empty_like(paid.whole), np.zeros(paid.whole.shape[:2])
    products, later_products = np.zeros((2, len(later), *later.shape))
    for t in reversed(range(q.shape[1])):
        whole, partly, dies = paid.whole[..., t], paid.partly[..., t], q[:, t]
        spread = later_products - _pairs(later, later)
        mean[..., t] = if_bereaved = whole - partly + later
        products += bereaved[:, t] * (_pairs(if_bereaved, if_bereaved) + spread)
        if_alive = whole + later
        later_products = dies * _pairs(partly, partly) + (1 - dies) * (_pairs(if_alive, if_alive) + spread)
        later = dies * partly + (1 - dies) * if_alive
    return mean, products


def _moments(by_part: list[Pensions], ahead: Year, terms: Terms) -> dict[str, Array]:
    """Gives what the variance needs of X, the member's payments, and Y, the surviving spouse's, for 1 a year under
    each pension. Each is [part, part, pension]."""
    paid, dies, payees = _paid(by_part, ahead.q.shape[1], terms), ahead.alive * ahead.q, by_part[0].amounts
    x = _mean(dies, paid.to_member)
    found = {"cov(X, X)": _mean_product(dies, paid.to_member, paid.to_member) - _pairs(x, x)}
    if BOTH in payees:
        first_death = ahead.both * (1 - (1 - ahead.q) * (1 - ahead.spouse_q))
        joint = _mean(first_death, paid.until_death)
        found["joint"] = _mean_product(first_death, paid.until_death, paid.until_death) - _pairs(joint, joint)
    if SURVIVOR in payees:
        bereaved = dies * survivors(ahead.spouse_q)[:, 1:]
        to_spouse, found["E(YY)"] = _survivors_moments(paid, bereaved, ahead.widowed_q)
        y = _mean(bereaved, to_spouse)
        found["E(Y)E(Y)"] = _pairs(y, y)
        found["cov(X, Y)"] = _mean_product(bereaved, paid.to_member, to_spouse) - _pairs(x, y)
    return found


def _of_pensions(parts: Parts, table: Table, terms: Terms) -> dict[str, Array]:
    """Similar lives are pooled, and pensions that are then the same are worked out once."""
    pensions = pooled(parts.pensions)
    terms_of_each = [pensions.life, pensions.start, pensions.guaranteed, pensions.end]
    if terms.active_indexation is not None:
        terms_of_each.append(pensions.active)
    _, distinct, same = np.unique(np.column_stack(terms_of_each), axis=0, return_index=True, return_inverse=True)
    size = max(AT_ONCE // len(parts.rates), 1)
    batches, found = np.split(distinct, range(size, len(distinct), size)), []
    with needing_memory(8 * WORKING_ARRAYS * len(parts.rates) * len(batches[0]) * (table.limit + 1)):
        for batch in tracked(batches, "Measuring the risk of individual lives"):
            some = pensions.take(batch)
            ahead = years_ahead(some.lives, table, terms, some.amounts)
            found.append(_moments([some.rising_at(rate) for rate in parts.rates], ahead, terms))
    return {name: np.concatenate([moments[name] for moments in found], axis=2)[..., same] for name in found[0]}


def individual_variance(portfolio: Portfolio, counts: Array, table: Table, terms: Terms) -> float:
    """Gives Σ b²·Var(one life's payments). A row for several people shares its pension equally among them."""
    parts = portfolio.by_part
    moments, shares, amounts = _of_pensions(parts, table, terms), parts.shares, portfolio.amounts

    def by_row(name: str) -> Array:
        total = np.zeros(len(counts))
        for i, j in product(range(len(parts.rates)), repeat=2):
            of_pair = np.bincount(shares.row, shares.weight * moments[name][i, j][shares.pension])
            total += parts.of_rows[:, i] * parts.of_rows[:, j] * of_pair
        return total

    variance = amounts[MEMBER] ** 2 * by_row("cov(X, X)")
    if BOTH in amounts:
        variance += amounts[BOTH] ** 2 * by_row("joint")
    if SURVIVOR in amounts:
        # Whether there is a spouse at all is a chance too.
        married = np.maximum(portfolio.married, 1e-9) if terms.lives == "single" else 1.0
        variance += amounts[SURVIVOR] ** 2 * (by_row("E(YY)") / married - by_row("E(Y)E(Y)"))
        variance += 2 * amounts[MEMBER] * amounts[SURVIVOR] * by_row("cov(X, Y)")
    return max(float((variance / np.maximum(counts, 1e-300)).sum()), 0.0)
