"""One mortality file as a long list of cells, each with its sex, year, age, measure and place in the file."""

import re
from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd

from ..errors import Ambiguous, LongviewError
from ..methods.lifetable import SEXES, Array
from ..notices import Notice
from ..scenario.sections.shared import MEASURES
from . import labels
from .files.sheet import File, Sheet
from .files.sheets import read_sheets
from .files.xtbml import is_xtbml, read_xtbml
from .labels import OPEN, UNSTATED, Tags
from .layout import Block, find_blocks
from .numbers import distinct, is_missing, read_numbers

# Text is held as positions in these lists; -1 stands for "not stated".
SEX_LIST = list(SEXES)
MEASURE_LIST = [*MEASURES, "ex", "dx", "other"]
M, Q, SURVIVORS, DEATHS, EXPOSURE, HEADCOUNT, EX, DX, OTHER = range(len(MEASURE_LIST))
LAST_UN_ESTIMATE = {"periods": 2020, "years": 2023}


@dataclass(frozen=True)
class Hints:
    """The user's answers about one file. `section` and `file` say where a question's answer belongs."""

    section: str = "data"
    file: int = 0
    measure: str | None = None
    sex: str | None = None
    per: int | None = None
    year: int | None = None
    decimal: str | None = None
    years_are: str | None = None
    counted: str | None = None
    only_sex: str | None = None  # the one sex that the scenario asks for, which an unlabelled file must then be

    def ask(self, message: str, field: str, answers: dict[Any, str] | None = None) -> LongviewError:
        if self.section != "data" and field not in ("sex", "counted"):
            return LongviewError(f"{message} Name it in a column's header.", f"{self.section}.source")
        return Ambiguous(message, f"{self.section}.{field}", {str(k): v for k, v in (answers or {}).items()}, self.file)


@dataclass(frozen=True)
class FileCells:
    """`frame` has population, sex, year, age, width, measure, value, and side, sheet, row and column.

    `side` is -1 for HMD's count just before a change of territory, and `sheet` indexes `sheets`.
    """

    name: str
    frame: pd.DataFrame
    sheets: tuple[str, ...]
    by_cohort: bool
    per: int
    counted: str | None
    notices: tuple[Notice, ...]


def _code(options: list[str], name: str | None) -> int:
    return options.index(name) if name in options else -1


def _column(block: Block, name: str, parse: Callable[[Any], Any], expected: str) -> Array:
    """A dimension's values; None marks a total's row. An empty cell repeats the one above, as merged cells do."""
    j = block.dimensions[name]
    cells = block.body.cells[:, j]
    blank = distinct(cells, lambda cell: not str(cell).strip(), bool)
    cells = cells[np.maximum.accumulate(np.where(blank, 0, np.arange(len(cells))))]
    values = distinct(cells, parse)
    for i in np.flatnonzero(pd.isna(values)).tolist():
        if not labels.is_total(cells[i]):
            raise LongviewError(f'{block.body.place(i, j)}: "{str(cells[i])[:40]}" is not {expected}.')
    return values


def _inclusive_widths(groups: Array) -> Array:
    """[first age, width] pairs. Labels such as 50-55, 55-60 share their ends, and are one year narrower."""
    ranges = {(int(first), int(width)) for first, width in groups[groups[:, 1] > 1]}
    starts = set(groups[:, 0].tolist())
    shared = sum(first + width - 1 in starts for first, width in ranges)
    if shared >= 2 and shared >= len(ranges) - 1:
        groups[groups[:, 1] > 1, 1] -= 1
    return groups


def _ages(block: Block) -> Array:
    """[row or column, 2] first ages and widths."""
    if "age" not in block.dimensions:
        return _inclusive_widths(np.array([tags.age for tags in block.values.values()]))
    codes, texts = pd.factorize(block.body.cells[:, block.dimensions["age"]])
    groups = _inclusive_widths(np.array([labels.age(text) for text in texts]))[codes]
    if "width" in block.dimensions:
        widths = read_numbers(block.body, [block.dimensions["width"]], False, None, "")[:, 0]
        if len(bad := np.flatnonzero(np.isinf(widths) | (np.nan_to_num(widths, posinf=0) % 1 != 0) | (widths > 150))):
            j = block.dimensions["width"]
            raise LongviewError(
                f'{block.body.place(bad[0], j)}: "{block.body.cells[bad[0], j]}" is not the width of an age group. '
                "Give whole years, or leave it empty for the open group."
            )
        if not np.isnan(widths).all():
            groups[:, 1] = np.maximum(np.nan_to_num(widths, nan=OPEN), OPEN)
    return groups


def _context(block: Block) -> Tags:
    tags = Tags()
    for text in (*block.titles, block.body.name, re.sub(r"(\.\w{2,4})+$", "", block.body.file)):
        tags = tags.over(labels.context_tags(text))
    return tags


def _population(block: Block) -> Array | str:
    if "population" in block.dimensions:
        return _column(block, "population", lambda cell: " ".join(str(cell).split()), "a name")
    hmd = next((title for title in block.titles if "last modified" in title.lower()), "")
    return hmd.split(",")[0].strip()


def _block_cells(block: Block, hints: Hints) -> tuple[pd.DataFrame, Tags]:
    context, dimensions, body = _context(block), block.dimensions, block.body
    columns = list(block.values)
    tags = [own.over(context) for own in block.values.values()]
    shape = (len(body.rows), len(columns))

    def spread(name: str, parse: Callable[[Any], Any], expected: str, by_column: list[int]) -> Array:
        if name not in dimensions:
            return np.broadcast_to(np.array(by_column), shape)
        values = _column(block, name, parse, expected)
        return np.broadcast_to(np.where(pd.isna(values), -2, values).astype(int)[:, None], shape)

    time = "year" if "year" in dimensions else "cohort"
    year = spread(time, labels.year, "a year. Write years as 1990", [tag.year or -1 for tag in tags])
    sex = spread(
        "sex",
        lambda cell: SEX_LIST.index(name) if (name := labels.sex(cell)) else None,
        "a sex. Write male, female or total",
        [_code(SEX_LIST, tag.sex) for tag in tags],
    )
    measure = spread(
        "measure",
        lambda cell: _code(MEASURE_LIST, labels.header_tags(cell).measure or "other"),
        "",
        [_code(MEASURE_LIST, tag.measure) for tag in tags],
    )
    if hints.measure and len(np.unique(measure)) == 1:
        measure = np.full(shape, MEASURE_LIST.index(hints.measure))

    values = np.empty(shape)
    rates = np.asarray(np.isin(measure, (M, Q, -1)).any(axis=0))
    for large in (False, True):
        if chosen := [k for k in range(len(columns)) if rates[k] != large]:
            key = f"{hints.section}.decimal"
            values[:, chosen] = read_numbers(body, [columns[k] for k in chosen], large, hints.decimal, key, hints.file)
    if len(bad := np.argwhere(np.isinf(values) & (measure < EX))):
        row, column = bad[0][0], columns[bad[0][1]]
        raise LongviewError(
            f'{body.place(row, column)}: "{str(body.cells[row, column])[:40]}" is not a number. '
            "Correct the cell, or leave it empty if the value is missing."
        )
    marked = any(re.search("[%‰]", str(cell)) for cell in body.cells[:50, columns].ravel() if not is_missing(cell))
    per = np.array([1 if marked else hints.per or tag.per or 1 for tag in tags])
    values = np.where(np.isin(measure, (M, Q)), values / per, values)

    groups = _ages(block)
    groups = groups[:, None] if "age" in dimensions else groups[None]
    before = (
        distinct(body.cells[:, [dimensions[time]]], lambda c: str(c).strip().endswith("-"), bool)
        if time in dimensions
        else False
    )
    population = _population(block)
    fields = {
        "population": population if isinstance(population, str) else population[:, None],
        "sex": sex,
        "year": year,
        "age": groups[..., 0],
        "width": groups[..., 1],
        "measure": measure,
        "value": np.where(np.isinf(values), np.nan, values),
        "side": -np.asarray(before, int),
        "row": body.rows[:, None],
        "column": np.array(columns),
    }
    frame = pd.DataFrame(
        {
            name: pd.Series(
                np.broadcast_to(np.asarray(field, object if name == "population" else None), shape).ravel(),
                dtype=object if name == "population" else None,
            )
            for name, field in fields.items()
        }
    )
    counted = next((tag.counted for tag in tags if tag.measure == "headcount"), None)
    return frame[(frame["year"] != -2) & (frame["sex"] != -2)], Tags(per=int(per.max()), counted=counted)


def _settle_measures(frame: pd.DataFrame, name: str, hints: Hints) -> pd.DataFrame:
    present = set(frame["measure"].unique())
    if {DX, EX} <= present and not present & {M, Q, SURVIVORS, DEATHS}:  # Dx and Ex, not a life table's dx and ex
        frame = frame.assign(measure=frame["measure"].replace({DX: DEATHS, EX: EXPOSURE}))
    elif DX in present and present & {EXPOSURE, HEADCOUNT} and DEATHS not in present:
        frame = frame.assign(measure=frame["measure"].replace({DX: DEATHS}))
    elif EX in present and DEATHS in present and not present & {EXPOSURE, HEADCOUNT, M, Q, SURVIVORS}:
        frame = frame.assign(measure=frame["measure"].replace({EX: EXPOSURE}))
    present = set(frame["measure"].unique())
    if -1 in present and not (present & {M, Q, SURVIVORS} or {DEATHS, EXPOSURE} <= present):
        if not hints.measure:
            raise hints.ask(
                f"{name} does not say what its numbers are: central death rates (m), probabilities of "
                "dying (q), or something else.",
                "measure",
                MEASURES,
            )
        frame = frame.assign(measure=frame["measure"].replace({-1: MEASURE_LIST.index(hints.measure)}))
        present = set(frame["measure"].unique())
    wanted = present - {-1, DX, OTHER}
    if hints.measure:
        chosen = MEASURE_LIST.index(hints.measure)
        if chosen not in present:
            raise LongviewError(f"{name} has no column of that measure. Choose one that it has.", "data.measure")
        wanted &= {chosen, EX} if chosen <= SURVIVORS else {DEATHS, EXPOSURE, HEADCOUNT, EX}
    elif wanted & {M, Q}:
        wanted -= {SURVIVORS}
    if EXPOSURE in wanted:
        wanted -= {HEADCOUNT}
    if not wanted - {EX}:
        raise LongviewError(f"{name} has no deaths, exposure, rates or survivors. Name one of them in a header.")
    return frame[frame["measure"].isin(wanted)]


def _settle(frame: pd.DataFrame, name: str, hints: Hints) -> pd.DataFrame:
    frame = _settle_measures(frame, name, hints)
    if hints.sex and frame["sex"].nunique() == 1:
        frame = frame.assign(sex=SEX_LIST.index(hints.sex))
    if (frame["sex"] < 0).any():
        if not (sex := hints.sex or hints.only_sex):
            raise hints.ask(f"{name} does not say which sex it describes.", "sex", SEXES)
        frame = frame.assign(sex=frame["sex"].replace({-1: SEX_LIST.index(sex)}))
    if hints.year and frame["year"].nunique() == 1:
        frame = frame.assign(year=hints.year)
    if (frame["year"] < 0).any():
        raise hints.ask(f"{name} does not say which year it describes.", "year")
    return frame


def _without_projections(frame: pd.DataFrame, blocks: list[Block], name: str) -> tuple[pd.DataFrame, list[Notice]]:
    if not any({"country code", "locid"} & set(block.headers) for block in blocks):
        return frame, []
    periods = any(re.fullmatch(r"\d{4} \d{4}", header) for block in blocks for header in block.headers)
    last = LAST_UN_ESTIMATE["periods" if periods else "years"]
    if frame["year"].max() <= last:
        return frame, []
    return frame[frame["year"] <= last], [
        Notice("projection-left-out", f"{name}: the UN's projections, after {last}, were left out.")
    ]


def read_cells(file: File, hints: Hints, sheets: list[Sheet] | None = None) -> FileCells:
    sheets = sheets or (read_xtbml(file) if is_xtbml(file) else read_sheets(file))
    found = [(sheet, find_blocks(sheet)) for sheet in sheets]
    blocks = [block for _, some in found for block in some if len(block.body.rows)]
    if not blocks:
        raise LongviewError(
            f"{file.name} holds no table by age that could be recognised. It needs a header row with age, year and "
            "deaths and exposure (or mx, or qx) above rows of numbers, or ages down one side and years along the "
            "other. The Data page has example files."
        )
    notices = [
        Notice("sheet-passed-over", f"{sheet.title} holds no table by age and was passed over.")
        for sheet, some in found
        if not some
    ]
    parts = [_block_cells(block, hints) for block in blocks]
    frame = pd.concat([part.assign(sheet=k) for k, (part, _) in enumerate(parts)], ignore_index=True)
    frame, dropped = _without_projections(_settle(frame, file.name, hints), blocks, file.name)
    if frame["value"].isna().all():
        raise LongviewError(f"{file.name} has a header but no values. Check that the whole table was saved.")
    by_cohort = any(
        ("cohort" in block.dimensions and "year" not in block.dimensions)
        or re.search(r"\(cohort \d|\bc(mx|exposures)_|ltcoh", " ".join((*block.titles, file.name)).lower())
        for block in blocks
    )
    if any(
        block.body.cells[0, block.dimensions["sex"]] in ("1", "2", 1, 2)
        for block in blocks
        if "sex" in block.dimensions
    ):
        notices.append(Notice("sex-codes", f"{file.name}: sex 1 was read as male and 2 as female."))
    return FileCells(
        file.name,
        _with_widths(frame),
        tuple(block.body.title for block in blocks),
        hints.years_are == "cohort" if hints.years_are else by_cohort,
        max(tags.per or 1 for _, tags in parts),
        hints.counted or next((tags.counted for _, tags in parts if tags.counted), None),
        (*notices, *dropped),
    )


def _with_widths(frame: pd.DataFrame) -> pd.DataFrame:
    """Widths for ages written as bare numbers, from the gap to the next age of the same curve."""
    if not (frame["width"] == UNSTATED).any():
        return frame
    curve = frame.groupby(["population", "sex", "year", "side", "measure"], sort=False).ngroup().to_numpy()
    keys, back = np.unique(curve * 1000 + frame["age"].to_numpy(), return_inverse=True)
    inside = np.diff(keys // 1000) == 0
    gap = np.append(np.where(inside, np.diff(keys), 0), 0)
    before, after = np.roll(gap, 1), np.roll(gap, -1)
    # A gap wider than its neighbours is a missing row, not a wider group.
    hole = (after > 0) & (after < gap) & ((before < gap) & ((before > 0) | (after == 1)))
    hole |= (gap < 4) & (before == 1)
    width = np.where(hole, np.where(after > 0, np.minimum(after, gap), 1), gap)
    if (gap == 1).sum() > 0.9 * (gap > 0).sum():
        width = np.minimum(width, 1)
    previous = np.where(before > 0, np.roll(width, 1), 1)[back]
    # The last of several groups is open, unless a q below 1 shows that some survive it.
    closed = (previous == 1) | (frame["measure"] == Q).to_numpy()
    guess = np.where(gap[back] > 0, width[back], np.where(closed, previous, OPEN))
    return frame.assign(width=np.where(frame["width"] == UNSTATED, guess, frame["width"]))
