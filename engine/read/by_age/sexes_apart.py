"""Rival tables that name no sex may be the men's and the women's. The reading's entry `sexes` says which is which.

It lists the men, the women and perhaps both together, each by a table's name or by a word in several tables' names.
"""

from collections.abc import Sequence
from itertools import combinations

import pandas as pd

from ..cells.vocabulary import words
from .cells import SEX_LIST, UNSAID
from .headings import pieces
from .offers import Offer

IN_ORDER = ("male", "female", "total")
MOST_PAIRS = 2  # of words that could be the sexes


def are_sexless(tables: Sequence[Offer]) -> bool:
    """Whether no table says which sex it is for. A title such as "Men and women" over them all does not."""
    return {sex for table in tables for sex, _ in table.series} in ({UNSAID}, {SEX_LIST.index("total")})


def _meant_by(mark: str, tables: Sequence[Offer]) -> list[Offer]:
    named = [table for table in tables if table.is_called(mark)]
    return named or [table for table in tables if words(mark) in map(words, pieces(table.name))]


def stated_sexes(marks: list[str], tables: Sequence[Offer]) -> dict[int, int]:
    """Gives the sex of each part that the entry `sexes` speaks of, or nothing if it does not fit these tables."""
    meant = [_meant_by(mark, tables) for mark in marks]
    if not all(meant):
        return {}
    by_sex = zip(IN_ORDER, meant, strict=False)
    return {code: SEX_LIST.index(sex) for sex, some in by_sex for table in some for code in table.codes}


def _halving_words(tables: Sequence[Offer]) -> list[tuple[str, ...]]:
    """The pairs of words of which every table has just one, and which leave the same names when they are struck out."""
    names = [{words(piece): piece for piece in pieces(table.name)} for table in tables]
    spelt = {key: piece for name in names for key, piece in name.items()}
    rests = {key: {frozenset(name.keys() - {key}) for name in names if key in name} for key in spelt}
    halves = [key for key in spelt if 2 * len(rests[key]) == len(tables)]
    return [(spelt[one], spelt[other]) for one, other in combinations(halves, 2) if rests[one] == rests[other]]


def _with_total_last(tables: Sequence[Offer], frame: pd.DataFrame) -> tuple[str, ...]:
    """Of three tables, that for both sexes is the sum of the others' counts, or lies between their rates."""
    figures = {table.name: float(table.sample(frame)["value"].iloc[0]) for table in tables}
    low, middle, high = sorted(figures, key=figures.__getitem__)
    total = high if abs(figures[low] + figures[middle] - figures[high]) < 0.001 * figures[high] else middle
    return (*(name for name in figures if name != total), total)


def sex_options(tables: Sequence[Offer], frame: pd.DataFrame) -> dict[str, dict[str, str]]:
    """Gives the answers "these are men and women", in both orders, by their labels."""
    if len(tables) == 2:
        found = [tuple(table.name for table in tables)]
    elif len(tables) == 3:
        found = [_with_total_last(tables, frame)]
    else:
        found = _halving_words(tables)[:MOST_PAIRS]
    options = {}
    for first, second, *total in found:
        for men, women in ((first, second), (second, first)):
            if total:
                label = f"These are men and women: “{men}” is men, “{women}” women, and “{total[0]}” both"
            else:
                label = f"These are men and women: “{men}” is men, and “{women}” women"
            options[label] = {"sexes": " & ".join([men, women, *total])}
    return options
