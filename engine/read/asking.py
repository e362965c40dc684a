"""Questions and doubts about a file, each with the change to the reading that settles it."""

from collections.abc import Iterator, Mapping
from dataclasses import dataclass, field
from typing import Any

import numpy as np

from ..errors import Ambiguous, LongviewError, listed
from ..methods.lifetable import Array
from ..notices import Notice, Remedy
from ..scenario import SETTINGS
from ..scenario.choices import DECIMALS
from ..scenario.reading import Reading, Rule
from .cells.numbers import decimal_mark, holds_numbers
from .files.sheet import UNCALCULATED, Sheet
from .layout import HIDDEN, NO_TABLE, ULTIMATE, Book, Kind, Layout, Region, SheetLayout, account

Options = Mapping[str, Mapping[str, str]]  # by label: the entries that an answer adds to the reading
REVIEW = Remedy("Stop and ask me", {"data.doubts": "ask"})
REVIEW_GUESS = Remedy(REVIEW.label, {"data.doubts": "ask", "data.guesses": "ask"})


@dataclass
class Asker:
    """One pass over a source's files. With `strict`, a doubt stops it; otherwise it becomes a serious notice.

    With `asks_guesses` too, so does a point on which earlier releases guessed.
    """

    kind: Kind
    book: Book
    layout: Layout
    reading: Reading
    strict: bool
    asks_guesses: bool
    notices: list[Notice] = field(default_factory=list)

    def sheets(self, file: str | None = None) -> Iterator[tuple[Sheet, SheetLayout]]:
        """Goes through the sheets of one file, or of all, each with its layout."""
        return (pair for pair in zip(self.book.sheets, self.layout, strict=True) if file in (None, pair[0].file))

    def tables(self, file: str | None = None) -> list[tuple[Sheet, Region]]:
        """Lists the tables that can be read, each with its sheet."""
        return [(sheet, region) for sheet, layout in self.sheets(file) for region in layout.tables]

    def rule(self, where: Sheet | str) -> Rule:
        """Gives what the reading says of a sheet, or of a whole file by its name."""
        return self.reading.at(where) if isinstance(where, str) else self.reading.at(where.file, where.name)

    def note(self, code: str, text: str, serious: bool = False, remedy: Remedy | None = None) -> None:
        """Records a notice, which goes with the result."""
        self.notices.append(Notice(code, text, serious, remedy))

    def quote(self, cell: Any) -> str:
        """Gives a cell's content for a message, unless the file may name people."""
        return "the cell" if self.kind.confidential else f'"{str(cell).strip()[:40]}"'

    def answer(self, where: Sheet | str, entries: Mapping[str, str]) -> str:
        """Gives the text of the whole reading, with these entries added."""
        file, sheet = (where, None) if isinstance(where, str) else (where.file, where.name or None)
        return str(self.reading.amended(file if len(self.book.files) > 1 else None, sheet, entries))

    def question(
        self, message: str, where: Sheet | str, options: Options, typed: tuple[str, str] | None = None
    ) -> Ambiguous:
        """Builds a question whose answers each amend the reading.

        `typed` is the entry that the user may type a value for, and what to ask.
        """
        answers = {self.answer(where, entries): label for label, entries in options.items()}
        blank = (self.answer(where, {typed[0]: "?"}), typed[1]) if typed else None
        return Ambiguous(message, self.kind.reading_key, answers, blank=blank)

    def which(self, message: str, file: str, name: str, choices: Mapping[Any, str], prompt: str = "") -> Ambiguous:
        """Builds a question about a whole file. Where the scenario has a key of its own for it, that key is named."""
        key = f"{self.kind.section}.{name}"
        if key in SETTINGS:
            answers = {str(value): label for value, label in choices.items()}
            return Ambiguous(message, key, answers, self.book.files.index(file), ("?", prompt) if prompt else None)
        options = {label: {name: str(value)} for value, label in choices.items()}
        return self.question(message, file, options, (name, prompt) if prompt else None)

    def decimal_mark(self, sheet: Sheet, cells: Array, given: str | None, beside: Array | None = None) -> str:
        """Finds the decimal mark of some cells: from the scenario, the reading or the cells, or else by asking."""
        if given := given or self.rule(sheet).entries.get("decimal"):
            return {"point": ".", "comma": ","}[given]
        mark, doubtful = decimal_mark(cells, sheet.delimiter, beside)
        if mark is None:
            row, column = np.argwhere(sheet.cells == doubtful)[0]
            message = (
                f"in {self.quote(doubtful)}, the mark could set off decimals or thousands. Which is the decimal mark?"
            )
            raise self.which(f"{sheet.place(row, column)}: {message}", sheet.file, "decimal", DECIMALS)
        return mark

    def doubt(self, code: str, question: Ambiguous, meanwhile: str) -> None:
        """Asks the question if the pass is strict, and otherwise gives it as a serious notice.

        `meanwhile` says what is done if Longview goes on without the answer.
        """
        if self.strict:
            raise question
        self.note(code, f"{question.message} {meanwhile}", True, REVIEW)

    def guess(self, code: str, question: Ambiguous, meanwhile: str) -> None:
        """Raises a doubt that earlier releases did not have, so that a scenario which ran then need not stop."""
        if self.strict and self.asks_guesses:
            raise question
        self.note(code, f"{question.message} {meanwhile}", True, REVIEW_GUESS)

    def disagreement(
        self, code: str, message: str, file: str, label: str = "Use the file as it is", *, is_guess: bool = False
    ) -> None:
        """Raises a doubt that the user can accept, or with `is_guess` a `guess`. It then stays as a serious notice."""
        accepted = self.rule(file).listed("accept")
        if code in accepted:
            self.note(code, f"{message} You chose to go on.", True)
        else:
            question = self.question(message, file, {label: {"accept": " & ".join([*accepted, code])}})
            (self.guess if is_guess else self.doubt)(code, question, "Longview went on.")

    def _account_for_tables(self, sheet: Sheet, layout: SheetLayout) -> None:
        unread = [region for region in layout.regions if region.lacks and not region.tags.subject]
        if any(region.lacks == ULTIMATE for region in unread):
            self.note("select-left-out", f"{sheet.title}: the select rates, by age and duration, were left out.")
        elif layout.left_out == NO_TABLE and len(unread) == len(layout.regions) and holds_numbers(sheet.cells):
            message = f"{sheet.title} holds numbers, but no table that is understood. Should it be left out?"
            question = self.question(message, sheet, {"Leave this sheet out": {"use": "no"}})
            self.doubt("sheet-passed-over", question, "It was left out.")
        elif layout.tables and (
            lost := next((region for region in unread if holds_numbers(sheet.cells[region.rows])), None)
        ):
            first, last = sheet.rows[layout.rows("rows")[[0, -1]]]
            message = f"{sheet.place(lost.rows[0])} starts a table that lacks {lost.lacks}. Should it be left out?"
            options = {f"Use rows {first}–{last} alone": {"rows": f"{first}-{last}"}}
            self.doubt("sheet-passed-over", self.question(message, sheet, options), "It was left out.")

    def account_for_sheets(self) -> None:
        """Notes what is left out, and asks about a sheet that may hold a table which was not understood."""
        for file in self.book.files:
            if hidden := [f'"{sheet.name}"' for sheet, layout in self.sheets(file) if layout.left_out == HIDDEN]:
                which = (
                    f"the hidden sheet {hidden[0]} was"
                    if len(hidden) == 1
                    else f"the hidden sheets {listed(hidden, 6)} were"
                )
                self.note("hidden-sheet", f"{file}: {which} left out.")
        for sheet, layout in self.sheets():
            self._account_for_tables(sheet, layout)
        self.note("reading-account", f"{' and '.join(self.book.files)}: {account(self.book, self.layout)}")


def uncalculated(place: str) -> LongviewError:
    """Builds the error for a formula whose result the workbook does not hold."""
    return LongviewError(
        f"{place} is a formula whose result was never stored ({UNCALCULATED} in the grid). Open the file in Excel and "
        "save it, then load it again."
    )
