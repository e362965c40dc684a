"""Keeps what is needed to value a member who has died or left, since that may be after the valuation date.

A file is read without regard to that date, so that another date does not read it again.
"""

from collections.abc import Collection
from typing import Any

import numpy as np

from ...methods.lifetable import Array
from ..asking import Asker
from ..cells.numbers import distinct, is_missing
from ..files.sheet import Sheet
from ..layout import Region
from .records import Records, meant
from .statuses import LABELS, Status


class MemberRecords(Records):
    """Records that also remember the first fault of each row in `may_be_alive`, though such a row need have no cells.

    `fault` is each row's position in `faults`, where 0 is none. All the tables of a file share that list.
    `named_in_payment` marks the rows that a name calls pensioners, where such a name is not followed.
    """

    def __init__(self, asker: Asker, sheet: Sheet, region: Region, several: Collection[str], faults: list[str]) -> None:
        self.may_be_alive = np.zeros(len(region.rows), bool)
        self.named_in_payment = np.zeros(len(region.rows), bool)
        self.fault, self.faults = np.zeros(len(region.rows), np.int16), faults
        super().__init__(asker, sheet, region, several)

    def reject(self, bad: Array, text: str) -> None:
        super().reject(bad, text)
        self._remember(bad, text)

    def _remember(self, bad: Array, text: str) -> None:
        if (faulty := bad & self.may_be_alive & (self.fault == 0)).any():
            self.fault[faulty] = len(self.faults)
            self.faults.append(text)

    def _meanings(self, role: str, column: int) -> Array:
        def meaning_of(cell: Any) -> str | None:
            return "" if is_missing(cell) else meant(self.asker.kind, self.rule, role, cell)

        return distinct(self.sheet.cells[self.region.rows[self.may_be_alive], column], meaning_of)

    def check_periods(self) -> None:
        """Nobody is asked what a word means in these rows alone, so a period that is not known is a fault."""
        for column in set(self.region.all("frequency")) - self.idle:
            unknown = self.may_be_alive.copy()
            unknown[self.may_be_alive] = [period is None for period in self._meanings("frequency", column)]
            self._remember(unknown, "the period of the amount is not known. Say what it means in the reading.")

    def statuses_in_life(self, of_block: Array) -> Array:
        """Gives the status that each row in `may_be_alive` had before its death or exit, and DEAD for the other rows.

        `of_block` is the status that a sheet's name or a title gives each row.
        """
        living = {label: code for code, label in enumerate(LABELS[: Status.DEAD])}
        status = np.where(of_block < Status.DEAD, of_block, Status.UNSAID).astype(np.int8)
        status[~self.may_be_alive] = Status.DEAD
        for column in self.region.all("status"):
            said = distinct(self._meanings("status", column), lambda label: living.get(label, Status.UNSAID), np.int8)
            status[self.may_be_alive] = np.maximum(status[self.may_be_alive], said)
        return status
