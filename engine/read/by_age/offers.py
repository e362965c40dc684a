"""Describes rival tables as the user is offered them: by their own headings, and a sample figure."""

import re
from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property, reduce
from operator import and_

import pandas as pd

from ...methods.lifetable import SEXES
from ..cells.tags import has_symbol
from ..cells.vocabulary import words
from ..files.sheet import letters
from .cells import DEATHS, EXPOSURE, HEADCOUNT, SEX_LIST, SURVIVORS, UNSAID, M, Q
from .earlier_names import PLAIN
from .headings import pieces, shared_text, without_repeats_or_sexes
from .rivals import Part

SAMPLE_AGE, LONGEST_TITLE, LONGEST_NAME = 65, 8, 120
# A table's sample is of the first of these measures that it has.
SAMPLES = {
    Q: "q at {age} is {figures}",
    M: "m at {age} is {figures}",
    SURVIVORS: "the survivors at {age} are {figures}",
    DEATHS: "the deaths at {age} are {figures}",
    EXPOSURE: "the exposure at {age} is {figures}",
    HEADCOUNT: "the population at {age} is {figures}",
}
_FIELD_NAME = re.compile(r"^(table )?(name|description):", re.IGNORECASE)
_NUMBERING = re.compile(r"^\d{1,2}(, |$)")  # an XTbML file's tables are numbered, which says less than any heading
UNNAMED_SAMPLE = "the figure at {age} is {figures}"


@dataclass(frozen=True, eq=False)
class Offer:
    """One of a file's rival tables. Its `name` stands for it in a reading; it `is_numbered` if no heading does."""

    name: str
    parts: Sequence[Part]
    is_numbered: bool

    @cached_property
    def codes(self) -> set[int]:
        return {part.code for part in self.parts}

    @cached_property
    def series(self) -> set[tuple[int, int]]:
        return {series for part in self.parts for series in part.series}

    def is_called(self, name: str) -> bool:
        """Whether a reading means this table by a name, whatever its case and spaces."""
        return name.casefold().split() == self.name.casefold().split()

    def sample(self, frame: pd.DataFrame) -> pd.DataFrame:
        """Gives the table's cell for each sex at 65, or at the nearest age that it has, in its first year."""
        own = frame[frame["part"].isin(self.codes)]
        measures = own["measure"].unique()
        own = own[own["measure"] == next((measure for measure in SAMPLES if measure in measures), measures[0])]
        ages = own["age"].unique()
        own = own[own["age"] == ages[abs(ages - SAMPLE_AGE).argmin()]]
        return own.sort_values(["sex", "year"]).drop_duplicates("sex")

    def label(self, frame: pd.DataFrame, confidential: bool) -> str:
        """Words the answer that chooses this table. A confidential file's figures are not shown."""
        name = self.name if has_symbol(self.name.split()[0]) else self.name[0].upper() + self.name[1:]
        if self.is_numbered:
            first = frame[frame["part"].isin(self.codes)].iloc[0]
            name = f"{name}, from cell {letters(int(first['column']))}{int(first['row'])}"
        if confidential:
            return name
        sample = self.sample(frame)
        figures = [
            _figure(value) if sex == UNSAID else f"{_figure(value)} ({SEXES[SEX_LIST[sex]].lower()})"
            for sex, value in zip(sample["sex"].tolist(), sample["value"].tolist(), strict=True)
        ]
        text = SAMPLES.get(int(sample["measure"].iloc[0]), UNNAMED_SAMPLE)
        return f"{name}: {text.format(age=int(sample['age'].iloc[0]), figures=', '.join(figures))}"


def _figure(value: float) -> str:
    return f"{value:,.0f}" if abs(value) >= 1000 else f"{value:.4g}"


def _titles(table: Sequence[Part]) -> list[str]:
    """The titles of a table's first part, as far as its other parts have the same words, without "Description:"."""
    others = [" ".join(part.heading.titles) for part in table[1:]]
    return [shared_text([_FIELD_NAME.sub("", title), *others]) for title in table[0].heading.titles]


def _running_titles(titles: list[list[str]], sheets: list[str]) -> set[str]:
    """The titles that head most of a workbook's sheets, and so are the workbook's own."""
    counts = Counter(
        title for title, _ in {(t, sheet) for some, sheet in zip(titles, sheets, strict=True) for t in some}
    )
    return {title for title, count in counts.items() if count > max(2, len(set(sheets)) / 2)}


def _telling_titles(tables: Sequence[Sequence[Part]]) -> list[list[str]]:
    """Each table's titles but those that all have. Of a long title, only the words that not all have are kept."""
    titles = [_titles(table) for table in tables]
    everywhere = set(titles[0]).intersection(*titles) | _running_titles(titles, [_sheet(table) for table in tables])
    own = [[pieces(title) for title in some if title not in everywhere] for some in titles]
    shared = reduce(and_, (Counter(words(piece) for title in some for piece in title) for some in own))
    telling = []
    for some in own:
        unspent, kept = shared.copy(), []
        for title in some:
            for piece in title:
                unspent[words(piece)] -= 1
                is_telling = unspent[words(piece)] < 0 and not piece.rstrip(".").isdigit()
                if len(title) <= LONGEST_TITLE or is_telling:
                    kept.append(piece)
        telling.append(kept)
    return telling


def _sheet(table: Sequence[Part]) -> str:
    """What its sheets' names share, or else both names if there is one for each sex."""
    names = list(dict.fromkeys(_NUMBERING.sub("", part.heading.sheet) for part in table))
    shared = " ".join(without_repeats_or_sexes(pieces(shared_text(names)), set()))
    if len(names) == 1 or shared:
        return shared
    return " / ".join(names) if len(names) == 2 and all(part.words for part in table) else ""


def _where_they_differ(texts: list[str]) -> list[str]:
    return texts if len(set(texts)) > 1 else [""] * len(texts)


def _names(tables: Sequence[Sequence[Part]]) -> list[str]:
    sheets = _where_they_differ([_sheet(table) for table in tables])
    rows = _where_they_differ([shared_text([part.heading.rows for part in table]) for table in tables])
    headers = _where_they_differ([shared_text([part.heading.header for part in table]) for table in tables])
    names = []
    for sheet, titles, row, header in zip(sheets, _telling_titles(tables), rows, headers, strict=True):
        said = {words(piece) for piece in pieces(sheet)} | {word for word in words(sheet).split() if len(word) > 2}
        own = without_repeats_or_sexes([*pieces(row), *pieces(header)], said)
        heading = " ".join([*without_repeats_or_sexes(titles, said), *own])[-LONGEST_NAME:]
        names.append(", ".join(filter(None, [sheet, heading.strip()])).replace(" & ", " + "))
    return names


def offers(tables: Sequence[Sequence[Part]]) -> list[Offer]:
    """Names each table by its sheet and headings, as far as they differ. Those that are still alike are numbered."""
    names = _names(tables)
    counts, seen, found = Counter(name.casefold() for name in names), Counter[str](), []
    for name, table in zip(names, tables, strict=True):
        seen[name.casefold()] += 1
        if counts[name.casefold()] == 1:
            found.append(Offer(name or PLAIN, table, False))
        else:
            heading = name or shared_text([part.heading.header for part in table]) or "Table"
            found.append(Offer(f"{heading.replace(' & ', ' + ')} ({seen[name.casefold()]})", table, True))
    return found
