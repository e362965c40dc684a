"""Settles which of a file's tables for the same lives is meant, with one question for all its sexes and sheets."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np
import pandas as pd

from ...errors import Ambiguous, listed
from ..asking import Asker
from ..layout import BY_READING
from .cells import UNSAID, Cells
from .earlier_names import EarlierChoice, earlier_choice
from .facts import Hints
from .offers import Offer, offers
from .rivals import Rivalry, comparable, contested, parts_by_population
from .sexes_apart import are_sexless, sex_options, stated_sexes

JOINED = "(all)"  # in place of a table's name: the user says that they are one series


@dataclass
class _Choice:
    """One population's rival tables, and what the reading says of them. `frame` has its cells that hold values."""

    cells: Cells
    asker: Asker
    population: int
    frame: pd.DataFrame
    rivalry: Rivalry
    tables: list[Offer]

    @cached_property
    def chosen(self) -> list[str]:
        return self.asker.rule(self.cells.file).listed("basis")

    @cached_property
    def own(self) -> pd.Series:
        """Which of the file's cells are this population's."""
        return self.cells.frame["population"] == self.population

    @cached_property
    def earlier(self) -> EarlierChoice:
        return earlier_choice(self.cells, self.cells.frame[self.own], self.chosen)

    def _are_rivals(self, one: Offer, other: Offer) -> bool:
        return any(not self.rivalry.rivals[part].isdisjoint(other.parts) for part in one.parts)

    def _called(self, name: str) -> list[Offer]:
        named = [table for table in self.tables if table.is_called(name)]
        return named or [table for table in self.tables if table.codes & self.earlier.named.get(name, set())]

    def _were_spliced(self, one: Offer, other: Offer) -> bool:
        codes = one.codes | other.codes
        return self._are_rivals(one, other) and not any(codes.issuperset(pair) for pair in self.rivalry.disputed)

    @cached_property
    def standing(self) -> list[str]:
        """The reading's names, but those of two editions that an earlier release joined: they choose neither."""
        named = [(name, table) for name in self.chosen for table in self._called(name)]
        spliced = {name for name, table in named if any(self._were_spliced(table, t) for n, t in named if n != name)}
        return [name for name in self.chosen if name not in spliced]

    @cached_property
    def picked(self) -> list[Offer]:
        """The tables that the reading names. Of two rivals, the one named last holds."""
        picked: list[Offer] = []
        for table in (table for name in reversed(self.standing) for table in self._called(name)):
            if table not in picked and not any(self._are_rivals(table, other) for other in picked):
                picked.append(table)
        return picked

    @cached_property
    def beaten(self) -> list[Offer]:
        """The tables for the same lives as one that is picked, and any for the other sex that is left without a rival.

        That one was offered and not chosen, so it must not pass for the picked table's other half.
        """
        others = [table for table in self.tables if table not in self.picked]
        left = [table for table in others if not any(table.series & picked.series for picked in self.picked)]
        measures = {measure for table in self.picked for _, measure in table.series}
        alone = [
            table
            for table in left
            if measures.issuperset(measure for _, measure in table.series)
            and not any(self._are_rivals(table, other) for other in left)
        ]
        return [table for table in others if table not in left or table in alone]

    def _can_be_joined(self, tables: Sequence[Offer]) -> bool:
        codes = {code for table in tables for code in table.codes}
        kinds = {(UNSAID in part.years, part.is_cohort) for table in tables for part in table.parts}
        return len(kinds) == 1 and not any(codes.issuperset(pair) for pair in self.rivalry.disputed)

    @cached_property
    def open(self) -> list[Offer]:
        """The rivals among which the reading has not chosen."""
        left = [table for table in self.tables if table not in self.picked and table not in self.beaten]
        left = [table for table in left if any(self._are_rivals(table, other) for other in left)]
        return [] if JOINED in self.chosen and self._can_be_joined(left) else left

    def question(self, tables: Sequence[Offer], sex_is_stated: bool) -> Ambiguous:
        """Asks which of these tables is meant, and offers the other things that they could be."""
        confidential = self.asker.kind.confidential
        choices = {
            table.label(self.frame, confidential): {"basis": " & ".join([*self.standing, table.name])}
            for table in tables
        }
        options = dict[str, dict[str, str]]()
        if are_sexless(tables) and not sex_is_stated:
            options |= sex_options(tables, self.frame)
        if self._can_be_joined(tables):
            options["They are one series: join them"] = {"basis": " & ".join([*self.standing, JOINED])}
        names = listed([f"“{table.name}”" for table in tables], 4)
        message = f"{self.cells.file} holds {len(tables)} tables for the same lives: {names}. Which is meant?"
        # A table's name holds for all the files, so that the men's file and the women's need one answer between them.
        reading, file = self.asker.reading, self.cells.file
        scope = file if any(rule.file == file and "basis" in rule.entries for rule in reading.rules) else None
        answers = {str(reading.amended(scope, None, entries)): label for label, entries in choices.items()}
        answers |= {self.asker.answer(file, entries): label for label, entries in options.items()}
        return Ambiguous(message, self.asker.kind.reading_key, answers)

    def of_tables(self, tables: Sequence[Offer]) -> pd.Series:
        """Marks the cells of these tables."""
        return self.own & self.cells.frame["part"].isin({code for table in tables for code in table.codes})

    def as_earlier_releases(self) -> pd.Series | None:
        """Marks the cells that the earlier releases left out, if the scenario goes on as they did and they could."""
        asker = self.asker
        if (
            (asker.strict and asker.asks_guesses)
            or JOINED in self.chosen
            or asker.rule(self.cells.file).listed("sexes")
        ):
            return None
        is_new_name = any(self._called(name) and name not in self.earlier.named for name in self.chosen)
        if is_new_name or not self.earlier.ran or (self.earlier.took_plain and asker.strict):
            return None
        dropped = self.own & self.cells.frame["basis"].isin(self.earlier.dropped)
        left = set(self.cells.frame.loc[self.own & ~dropped, "part"].unique().tolist())
        return None if any(left.issuperset(pair) for pair in self.rivalry.disputed) else dropped


def _choices(cells: Cells, asker: Asker) -> list[_Choice]:
    frame = comparable(cells, asker.kind.published)
    disputed, found = contested(frame), []
    for population, parts in parts_by_population(cells, frame).items():
        rivalry = Rivalry(parts, disputed.get(population, set()), asker.kind.published)
        if tables := rivalry.tables():
            own = frame[frame["population"] == population]
            found.append(_Choice(cells, asker, population, own, rivalry, offers(tables)))
    return found


def _drop_worked_generation(cells: Cells, asker: Asker) -> None:
    """Beside a base table, a block for one year of birth only shows what the table gives for that generation."""
    frame = cells.frame
    if frame["cohort"].all() or not frame["cohort"].any():
        return
    sheets = np.array([sheet.name for sheet, _ in cells.tables])[frame["table"]]
    by_sheet = frame.assign(born=frame["year"].where(frame["cohort"])).groupby(sheets)
    is_worked = frame["cohort"] & (by_sheet["born"].transform("nunique") <= 1) & ~by_sheet["cohort"].transform("all")
    if is_worked.any():
        text = (
            f"{cells.where(frame[is_worked].iloc[0])} starts a block for one year of birth, which was left out. The "
            "table by calendar year beside it is used."
        )
        asker.note("by-birth-year", text)
        cells.frame = frame[~is_worked]


def _with_stated_sexes(cells: Cells, asker: Asker, choices: list[_Choice]) -> list[_Choice]:
    """Gives the sexes that the reading states to their tables, which may then be rivals no longer."""
    marks, changed = asker.rule(cells.file).listed("sexes"), False
    for choice in choices if marks else ():
        if sexes := stated_sexes(marks, choice.tables):
            stated = cells.frame["part"].map(sexes).where(choice.own).fillna(cells.frame["sex"])
            cells.frame, changed = cells.frame.assign(sex=stated.astype(np.int32)), True
    return _choices(cells, asker) if changed else choices


def _set_aside_sheets(cells: Cells, asker: Asker, dropped: pd.Series) -> None:
    """The sheets of the tables that were not chosen say nothing of the result, and are accounted for as left out."""
    unused, used = (
        {id(cells.tables[k][0]) for k in cells.frame.loc[some, "table"].unique()} for some in (dropped, ~dropped)
    )
    asker.layout = tuple(
        replace(layout, left_out=BY_READING) if id(sheet) in unused - used else layout
        for sheet, layout in asker.sheets()
    )


def _go_on_as_earlier(choice: _Choice, dropped: pd.Series, sex_is_stated: bool) -> None:
    """Says what a scenario of an earlier version assumes, where this one would ask."""
    left = set(choice.cells.frame.loc[choice.own & ~dropped, "part"].unique().tolist())
    joined = [table for table in choice.tables if table.codes & left]
    if choice.earlier.took_plain:
        question = choice.question(choice.tables, sex_is_stated)
        choice.asker.doubt("basis-assumed", question, "The one with the plain header was used.")
    elif len(joined) > 1 and any(table in (*choice.open, *choice.beaten) for table in joined):
        choice.asker.guess("reading-guessed", choice.question(joined, sex_is_stated), "They were joined into one.")


def choose_table(cells: Cells, asker: Asker, hints: Hints) -> None:
    """Keeps one of several tables for the same lives, and asks which if the reading does not say.

    Where a few of a file's many populations have rivals, the question waits until one of those is chosen.
    """
    if len(cells.parts) < 2:
        return
    if asker.kind.published:
        _drop_worked_generation(cells, asker)
    choices = _with_stated_sexes(cells, asker, _choices(cells, asker))
    if not choices:
        return
    can_wait = len(choices) < len(cells.populations) / 2
    sex_is_stated = bool(hints.sex) or "sex" in asker.rule(cells.file).entries
    dropped = pd.Series(False, cells.frame.index)
    for choice in choices:
        as_earlier = choice.as_earlier_releases()
        if as_earlier is not None and not (can_wait and choice.earlier.took_plain):
            _go_on_as_earlier(choice, as_earlier, sex_is_stated)
            dropped |= as_earlier
            continue
        if choice.open and not can_wait:
            raise choice.question(choice.open, sex_is_stated)
        if choice.open:
            cells.unsettled[list(cells.populations)[choice.population]] = choice.question(choice.open, sex_is_stated)
        dropped |= choice.of_tables([*choice.beaten, *choice.open])
    if asker.kind.published:
        _set_aside_sheets(cells, asker, dropped)
    cells.frame = cells.frame[~dropped]
    if used := list(dict.fromkeys(table.name for choice in choices for table in choice.picked)):
        asker.note("basis-chosen", f"{cells.file} holds several tables for the same lives. In use: {listed(used, 4)}.")
