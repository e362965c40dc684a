"""Reads the numbers of a file's tables by age into cells, and refuses what would put one in the wrong place."""

import datetime
import re

import numpy as np
import pandas as pd

from ...errors import LongviewError, spans
from ...methods.lifetable import Array
from ...scenario.reading import word
from ..asking import Asker, uncalculated
from ..cells.numbers import distinct, is_error, is_missing, is_number, statistic, values_of
from ..cells.vocabulary import unaccented, words
from ..files.sheet import SPACE, UNCALCULATED
from ..layout import SKIP
from ..workbook_traps import check_cells_in_use
from .asides import is_remark
from .cells import COUNTS, CURVE, DROPPED, DX, EX, MEASURE_LIST, MX, OTHER, RATE, UNCLEAR, UNSAID, Cells, M, Q
from .columns import DIMENSIONS
from .dimensions import Labels, code_of
from .earlier_names import basis_codes
from .parts import part_codes

LONGEST_FOOTER = 20


class _Table(Labels):
    """Reads one region's numbers, and puts them beside their labels."""

    def _refuse_text(self, values: Array, needed: Array) -> None:
        """Of the cells that are needed and are no numbers, only those that the reading calls missing may pass.

        So may a note that is written where a column's numbers have ended, or have not yet begun.
        """
        for k, column in np.argwhere(np.isinf(values) & needed).tolist():
            cell, at = (
                self.sheet.cells[self.rows[k], self.columns[column]],
                self.sheet.place(self.rows[k], self.columns[column]),
            )
            if cell == UNCALCULATED:
                raise uncalculated(at)
            is_known = np.isfinite(values[:, column])
            is_outside = not (is_known[:k].any() and is_known[k:].any())
            if self.said.get(words(cell)) == "missing" or (is_outside and is_remark(cell)):
                continue
            options = (
                {}
                if self.asker.kind.confidential and not is_error(cell)
                else {"Take such cells as missing": {word(str(cell).strip()): "missing"}}
            )
            if not is_error(cell):
                message = (
                    f"{at}: {self.asker.quote(cell)} is not a number. Correct it, or leave it empty if the value is "
                    "missing."
                )
                raise self.asker.question(message, self.sheet.file, options) if options else LongviewError(message)
            question = self.asker.question(f"{at} holds Excel's error {cell}, not a number.", self.sheet.file, options)
            self.asker.doubt("error-cells", question, "Such cells were taken as missing.")
            self.said[words(cell)] = "missing"

    def values(self, measure: Array, per: Array, decimal: str | None) -> tuple[Array, Array]:
        """The numbers, and which of them carry their own unit, as a per cent sign or format."""
        block = np.ix_(self.rows, np.array(self.columns))
        cells, text = self.sheet.cells[block], bool(self.sheet.delimiter)
        small = np.broadcast_to(
            np.isin(measure, (M, Q, UNSAID, UNCLEAR, RATE, MX, EX, OTHER)) & (per < 10_000), cells.shape
        )
        values = np.empty(cells.shape)
        values[small] = values_of(cells[small], None, statistic, text)
        if not small.all():
            mark = self.asker.decimal_mark(self.sheet, cells[~small], decimal, cells[small])
            values[~small] = values_of(cells[~small], mark, statistic, text)
        self._refuse_text(values, ~np.isin(measure, (EX, DX, OTHER)) & ~self.is_total[:, None])
        signed = distinct(cells[:50], lambda cell: isinstance(cell, str) and cell.rstrip().endswith(("%", "‰")), bool)
        formatted = False if self.sheet.percent is None else self.sheet.percent[block]
        return np.where(np.isinf(values), np.nan, values), np.asarray(signed.any(axis=0))[None] | formatted

    def check_shape(self) -> None:
        """A row with more or fewer fields than the header would put numbers under the wrong names."""
        sheet, rows, header = self.sheet, self.region.rows, list(self.region.header)
        if not sheet.delimiter or not header:
            return
        width = max((j for j, column in self.region.columns.items() if column.header), default=sheet.cells.shape[1]) + 1
        named = (sheet.cells[header] != "").any(axis=0)
        named[list(self.asker.rule(sheet).columns.keys() & range(len(named)))] = True
        beyond = list(range(max(width, int(np.flatnonzero(named)[-1]) + 1), len(named)))
        if len(extra := np.argwhere(distinct(sheet.cells[np.ix_(rows, np.array(beyond, int))], is_number, bool))):
            row, column = rows[extra[0][0]], beyond[extra[0][1]]
            raise LongviewError(
                f"{sheet.place(row, column)}: {self.asker.quote(sheet.cells[row, column])} lies beyond the last "
                "header. If numbers have decimal commas, separate the columns with semicolons; otherwise say what "
                "the column is."
            )
        if sheet.delimiter == SPACE and len(self.columns) > 1:
            for row in rows[sheet.cells[rows, max(self.columns)] == ""][:1]:
                raise LongviewError(
                    f"{sheet.place(row)} has fewer values than the header, and spaces cannot show which is missing. "
                    'Write "." for a missing value.'
                )

    def check_strays(self) -> None:
        for row in self.region.strays[:1].tolist():
            role = next(role for role in ("age", "year", "cohort") if self.region.all(role))
            cell, at = self.sheet.cells[row, self.region.all(role)[0]], self.sheet.place(row, self.region.all(role)[0])
            what = "an age. Write ages as 65, 65-69 or 85+" if role == "age" else "a year. Write years as 1990"
            message = f"{at}: {self.asker.quote(cell)} is not {what}, or leave the row out."
            if isinstance(cell, datetime.date) or re.match(r"\d+.[^\W\d]{3}$|[^\W\d]{3}.\d+$", str(cell)):
                message += (
                    " Excel may have turned a label such as 1-4 into a date: format the column as text and type it "
                    "again."
                )
            if self.asker.kind.confidential or is_missing(cell):
                raise LongviewError(message, self.asker.kind.reading_key)
            name = word(unaccented(cell))
            options = {"Leave such rows out": {name: SKIP}}
            footer = self.region.strays[self.region.strays > self.region.rows.max(initial=0)]
            texts = self.sheet.cells[footer, self.region.all(role)[0]]
            if row in footer and 1 < len(set(texts)) <= LONGEST_FOOTER:
                skipped = {word(unaccented(text)): SKIP for text in texts if not is_missing(text)}
                options = {f"Leave out the {len(footer)} rows below the table": skipped} | options
            raise self.asker.question(message, self.sheet.file, options, (name, f"The {role} that it stands for"))

    def fields(self, cells: Cells, decimal: str | None) -> dict[str, Array]:
        self.check_strays()
        self.check_shape()
        by_row, ruled = self.row_tags(), self.asker.rule(self.sheet).entries
        measure = self.tagged("measure", lambda name: code_of(MEASURE_LIST, name), by_row)
        if self.region.tags.measure in ("m", "q"):
            measure = np.where(np.isin(measure, (UNCLEAR, RATE)), MEASURE_LIST.index(self.region.tags.measure), measure)
        per = np.array([[int(ruled["per"])]]) if "per" in ruled else self.tagged("per", lambda per: per or 1, by_row)
        values, own_unit = self.values(measure, per, decimal)
        age, width = self.ages()
        fields = {
            "population": self.populations(cells),
            "sex": self.sexes(by_row),
            "year": self.years(),
            "age": age,
            "width": width,
            "measure": measure,
            "value": values * np.where(np.isin(measure, COUNTS), self.tagged("times", lambda k: k or 1, by_row), 1),
            "per": np.where(own_unit, 0, per),
            "cohort": np.array([[self.region.tags.years_are == "cohort"]]),
            "reached": np.array([[self.region.tags.ages_are == "reached"]]),
            "side": self.sides(),
            "part": part_codes(self, cells),
            "basis": basis_codes(self, cells),
            "table": np.array([[len(cells.tables)]]),
            "row": self.sheet.rows[self.rows][:, None],
            "column": np.array([self.columns]),
        }
        kept = (measure != OTHER) & ~np.any(
            [np.broadcast_to(fields[name] == DROPPED, values.shape) for name in (*CURVE, "age")], axis=0
        )
        narrow = {name: array if array.dtype.kind in "fb" else array.astype(np.int32) for name, array in fields.items()}
        return {name: np.broadcast_to(array, values.shape)[kept] for name, array in narrow.items()}


def read_cells(asker: Asker, file: str, decimal: str | None) -> Cells:
    """Reads the numbers of all one file's tables, each beside its labels."""
    cells, parts = Cells(file), []
    for sheet, region in asker.tables(file):
        if len(region.left_out):
            text = f"{sheet.title}: as you chose, these rows were left out: {spans(sheet.rows[region.left_out])}."
            asker.note("rows-set-aside", text)
        if len(region.rows):
            parts.append(_Table(asker, sheet, region).fields(cells, decimal))
            cells.tables.append((sheet, region))
    if not parts:
        raise LongviewError(f"The reading leaves out every row of {file}. Put some back.", asker.kind.reading_key)
    cells.frame = pd.DataFrame({name: np.concatenate([part[name] for part in parts]) for name in parts[0]})
    return cells


def check_tables_in_use(cells: Cells, asker: Asker) -> None:
    """Asks about filtered rows and stale formulas among the cells that are left, once a table has been chosen."""
    for k, (sheet, region) in enumerate(cells.tables):
        if sheet.filtered is None and sheet.stale is None:
            continue
        if len(used := cells.frame.loc[cells.frame["table"] == k, ["row", "column"]]):
            dimensions = [j for j, column in region.columns.items() if column.role in DIMENSIONS]
            rows = np.flatnonzero(np.isin(sheet.rows, used["row"].unique()))
            check_cells_in_use(asker, sheet, rows, sorted({*dimensions, *used["column"].unique().tolist()}))
