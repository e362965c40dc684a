"""The names under which earlier releases offered a file's tables. Stored readings hold them, so they are fixed."""

from collections import Counter
from dataclasses import dataclass
from functools import reduce
from operator import and_

import numpy as np
import pandas as pd

from ...methods.lifetable import Array
from ..cells.vocabulary import unaccented
from ..files.sheet import letters
from .cells import CURVE, Cells
from .dimensions import Labels

PLAIN = "(plain)"


def basis_codes(table: Labels, cells: Cells) -> Array:
    """Gives each cell's words that are not otherwise understood, and its sheet, as a position in `cells.bases`."""
    region = table.region
    by_row = pd.Series([tags.rest for tags in table.section_tags]).iloc[table.section_of_row].to_numpy(object)
    for j in region.all("basis"):
        codes, texts = table.labels(j)
        by_row = by_row + np.array([f" {unaccented(text)}" for text in texts], object)[codes]
    codes, texts = pd.factorize(by_row)
    columns = [region.columns[j] for j in table.columns]
    alike, same = Counter(column.tags for column in columns), Counter(column.header for column in columns)

    def told_apart_by(j: int) -> str:
        column = region.columns[j]
        if alike[column.tags] == 1:
            return column.tags.rest
        return column.header if same[column.header] == 1 else f"column-{letters(j)}"

    own = [told_apart_by(j) for j in table.columns]
    names = [
        [(" ".join(f"{region.tags.rest} {row} {column}".split()), table.sheet.name) for column in own] for row in texts
    ]
    known = np.array([[cells.bases.setdefault(name, len(cells.bases)) for name in row] for row in names])
    return known if len(texts) == 1 else known[codes]


def _rival_sets(frame: pd.DataFrame) -> list[tuple[int, ...]]:
    """The sets of bases that give different values for the same cells."""
    key = [*CURVE, "measure", "age", "width", "side"]
    known = frame.loc[frame["value"].notna() & (frame["age"] >= 0), [*key, "value", "basis"]]
    known = known[known.duplicated(key, keep=False)]
    contested = known[known.groupby(key)["value"].transform("nunique") > 1].drop_duplicates(
        [*CURVE, "measure", "basis"]
    )
    rivals = contested.sort_values("basis").groupby([*CURVE, "measure"])["basis"].agg(tuple)
    return sorted({bases for bases in rivals if len(bases) > 1})


def _without(text: list[str], shared: Counter[str]) -> list[str]:
    """The words that are left, in their order, when the shared ones are struck out from the front."""
    return list(dict.fromkeys(word for k, word in enumerate(text) if text[: k + 1].count(word) > shared[word]))


def _names(cells: Cells, rivals: tuple[int, ...]) -> dict[int, str]:
    """Each rival by the words that the others lack, or else by its sheet."""
    described = {code: description for description, code in cells.bases.items() if code in rivals}
    counts = {code: Counter(text.split()) for code, (text, _) in described.items()}
    shared = reduce(and_, counts.values())
    own = {code: " ".join(_without(described[code][0].split(), shared))[:80] for code in counts}
    if len(set(own.values())) < len(own):
        own = {code: f"{name} in {described[code][1]}".removeprefix(" in ") for code, name in own.items()}
    return {code: name or PLAIN for code, name in own.items()}


@dataclass(frozen=True)
class EarlierChoice:
    """What the earlier releases made of a reading. They chose only among tables that differ in the same cells.

    `named` has the parts that each of the reading's names stood for, and `dropped` the bases that were not used. They
    `ran` unless a question was left open, and `took_plain` if they fell back on the table with a plain header.
    """

    named: dict[str, set[int]]
    dropped: set[int]
    ran: bool
    took_plain: bool


def earlier_choice(cells: Cells, frame: pd.DataFrame, chosen: list[str]) -> EarlierChoice:
    """Follows the names in a reading as the earlier releases did, in the cells of one population."""
    named, kept, rivalled, ran, took_plain = dict[str, set[int]](), set[int](), set[int](), True, False
    for rivals in _rival_sets(frame):
        names = _names(cells, rivals)
        best = next((name for name in reversed(chosen) if name in names.values()), None)
        codes = [code for code, name in names.items() if name == (best or PLAIN)]
        if best:
            named.setdefault(best, set()).update(frame.loc[frame["basis"].isin(codes), "part"].unique().tolist())
        ran, took_plain = ran and bool(codes), took_plain or not best
        kept.update(codes)
        rivalled.update(rivals)
    return EarlierChoice(named, rivalled - kept, ran, took_plain)
