"""The rows of a sheet that a grid asks for as they come into view."""

from contextlib import suppress
from typing import Any

import numpy as np

from engine.errors import LongviewError
from engine.pipeline import Pipeline
from engine.read.stage import READERS

from ..draw.reading import MOST_COLUMNS, ROWS_A_REQUEST

LONGEST_CELL = 200
ROW_NAMES = {"used": "used", "header": "header", "total": "total", "aside": "not used", "dropped": "left out"}


def _shown(cell: Any, percent: bool) -> str:
    if isinstance(cell, float):
        return f"{cell * 100:.10g}%" if percent else f"{cell:.10g}"
    return str(cell)[:LONGEST_CELL]


def rows(run: Pipeline, role: str, position: int, first: int, last: int) -> dict[str, Any]:
    """The rows from `first` up to `last` of the sheet at `position`, each marked with what the reading makes of it."""
    sheets, kinds = run.get(READERS[role].book).sheets, dict[str, Any]()
    if not 0 <= position < len(sheets):
        raise LongviewError("There is no such sheet.")
    sheet = sheets[position]
    with suppress(LongviewError):  # a reading that cannot apply leaves the cells bare
        layout = run.get(READERS[role].layout)[position]
        kinds = {"used": layout.rows("rows"), "total": layout.rows("totals"), "dropped": layout.rows("left_out")}
        kinds["header"] = [
            i for region in layout.regions for i in (*region.header, *(row for row, _ in region.sections))
        ]
    chosen = np.arange(max(first, 0), min(last, first + 2 * ROWS_A_REQUEST, len(sheet.rows)))
    marks = np.full(len(chosen), "aside", object)
    for kind, some in kinds.items():
        marks[np.isin(chosen, some)] = kind
    data = []
    for i, kind in zip(chosen.tolist(), marks, strict=True):
        percent = np.zeros(sheet.cells.shape[1], bool) if sheet.percent is None else sheet.percent[i]
        row: dict[str, Any] = {
            str(j): _shown(cell, percent[j]) for j, cell in enumerate(sheet.cells[i, :MOST_COLUMNS]) if cell != ""
        }
        is_title = kind == "aside" and len(set(row.values())) == 1
        alone = int(next(iter(row))) if is_title else None  # its cell may spread over the next columns
        data.append(row | {"margin": f"{sheet.rows[i]}  {ROW_NAMES[kind]}", "kind": kind, "alone": alone})
    return {"rowData": data, "rowCount": len(sheet.rows)}
