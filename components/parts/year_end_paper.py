"""The year end in the board paper: a few steps on its first page, and every line on the next."""

from collections.abc import Iterator
from dataclasses import dataclass

from engine.errors import Busy, LongviewError
from engine.notices import Notice
from engine.year_end.analysis import year_end
from engine.year_end.results import YearEnd

from ..draw.blocks import Block, Text
from ..view import View
from . import year_end_members as members
from . import year_end_money as money
from .year_end_start import still_needed


@dataclass(frozen=True)
class Year:
    """What the paper can say of the year: its analysis, or else the `reason` that there is none."""

    found: YearEnd | None = None
    reason: str = ""

    @classmethod
    def of(cls, view: View) -> "Year":
        if view.run.given.year_end.opening is None:
            return cls()
        try:
            needed = still_needed(view.run)
            return cls(reason=" ".join(needed)) if needed else cls(year_end(view.run))
        except Busy:
            raise
        except LongviewError as error:
            return cls(reason=error.message)

    @property
    def warnings(self) -> list[Notice]:
        return [notice for notice in self.found.notices if notice.serious] if self.found else []

    def in_brief(self, view: View) -> Iterator[Block]:
        if self.found:
            yield money.brief_table(view, self.found, members.deaths_in_words(self.found))
        elif self.reason:
            yield Text(
                f"Why the liability has changed cannot be shown until the Year end page is settled. {self.reason}"
            )

    def in_full(self, view: View) -> Iterator[Block]:
        if self.found:
            yield members.movement(self.found)
            yield money.table(view, self.found)
            if notes := [notice.text for notice in self.found.notices if not notice.serious]:
                yield Text(" ".join(notes))
