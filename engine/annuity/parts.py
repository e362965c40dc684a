"""How rows are shared out among pensions, and among the parts of a pension that rise at different rates."""

from dataclasses import dataclass, replace

import numpy as np

from ..methods.lifetable import Array
from ..read.people.members import Members
from .lives import Lives
from .pensions import Pensions


@dataclass(frozen=True)
class Shares:
    """How the valued rows are shared out among the whole-number pensions.

    There is one entry for each `pension` that stands for part of a `row`, and the `weight`s of one row add up to 1.
    """

    row: Array
    pension: Array
    weight: Array

    def totals(self, by_row: dict[str, Array]) -> dict[str, Array]:
        """Turn each payee's amounts by row into amounts by pension."""
        return {payee: np.bincount(self.pension, self.weight * yearly[self.row]) for payee, yearly in by_row.items()}


@dataclass(frozen=True)
class Parts:
    """The parts of the rows' pensions, with one for each of the yearly `rates` of increase.

    The rate NaN is that of the row, or else of the scenario. `of_rows` are the parts' shares of each valued row's
    pension, as [row, part]; a spouse's pension is made up in the same way. `pensions` and `shares` are those of the
    undivided pensions: all the parts of one of them hang on the same lives.
    """

    rates: tuple[float, ...]
    of_rows: Array
    pensions: Pensions
    shares: Shares

    def divided(self, amounts: dict[str, Array]) -> tuple[Pensions, Shares]:
        """Return a copy of the pensions for each part in turn, with the rows' shares. `amounts` are by row."""
        whole, count = self.pensions, len(self.rates)
        nth = np.arange(count, dtype=np.int32)[:, None]
        shares = Shares(
            np.tile(self.shares.row, count),
            (self.shares.pension + nth * len(whole.life)).ravel(),
            (self.shares.weight * self.of_rows[self.shares.row].T).ravel(),
        )
        copies = Lives(**{name: np.tile(values, count) for name, values in vars(whole.lives).items()})
        increases = np.concatenate([whole.rising_at(rate).lives.increase for rate in self.rates])
        lives, life = replace(copies, increase=increases).distinct()
        pensions = Pensions(
            lives,
            life[(whole.life + nth * len(whole.lives)).ravel()],
            np.tile(whole.start, count),
            np.tile(whole.guaranteed, count),
            np.tile(whole.end, count),
            np.tile(whole.active, count),
            shares.totals(amounts),
            tuple(rate for rate in self.rates if not np.isnan(rate)),
        )
        return pensions, shares


def parts_of(members: Members, positions: Array, pensions: Pensions, shares: Shares) -> Parts | None:
    """Return the parts of the pensions at these positions, or None if no column has an increase of its own.

    Columns that rise alike make one part, and a part that none of these rows has is left out.
    """
    if not members.part_increases:
        return None
    of_columns, own = members.part_shares[positions], np.array(list(members.part_increases.values()))
    by_rate = {rate: of_columns[:, own == rate].sum(axis=1) for rate in members.part_increases.values()}
    by_rate[np.nan] = members.other_share[positions]
    held = {rate: share for rate, share in by_rate.items() if share.any()}
    return Parts(tuple(held), np.column_stack(list(held.values())), pensions, shares)
