"""A sheet's own cells in a grid, with the reading laid over them. The browser is sent only the rows on view."""

from contextlib import suppress
from typing import Any

import numpy as np
from dash import html
from dash_ag_grid import AgGrid
from markupsafe import Markup

from engine.errors import LongviewError
from engine.pipeline import Pipeline
from engine.read.stage import READERS

from .blocks import Grid, GridColumn
from .markup import join, markup

MOST_COLUMNS, ROWS_A_REQUEST, LONGEST_CELL = 400, 50, 200
ROW_NAMES = {"used": "used", "header": "header", "total": "total", "aside": "not used"}
ROW_HEIGHT, HEADER_HEIGHT, ROWS_ON_VIEW = 25, 96, 14


def _column(j: int, column: GridColumn) -> dict[str, Any]:
    header = Markup('<div class="grid-head"><div title="{1}"><b>{0}</b> {1}</div>{2}</div>').format(
        column.letter, column.note, join(map(markup, column.inputs))
    )
    return {
        "field": str(j),
        "headerName": column.letter,
        "headerComponent": "Markup",
        "headerComponentParams": {"html": str(header)},
        "suppressHeaderKeyboardEvent": {"function": "inSelect(params)"},
        "cellClass": "" if column.used else "unused",
        "colSpan": {"function": f"params.data && params.data.alone === {j} ? 8 : 1"},
        "width": 150,
    }


def grid(block: Grid) -> html.Div:
    margin = {"field": "margin", "headerName": "Row", "pinned": "left", "width": 128, "cellClass": "margin"}
    height = HEADER_HEIGHT + ROW_HEIGHT * min(max(block.rows, 2), ROWS_ON_VIEW) + 20
    cells = AgGrid(
        id={"cells": block.role, "sheet": block.sheet, "state": block.state},
        rowModelType="infinite",
        columnDefs=[margin, *(_column(j, column) for j, column in enumerate(block.columns))],
        defaultColDef={"sortable": False, "suppressMovable": True, "cellDataType": False},
        rowClassRules={kind: f"params.data && params.data.kind === '{kind}'" for kind in ("header", "total", "aside")},
        dashGridOptions={
            "rowHeight": ROW_HEIGHT,
            "headerHeight": HEADER_HEIGHT,
            "cacheBlockSize": ROWS_A_REQUEST,
            "maxBlocksInCache": 10,
            "blockLoadDebounceMillis": 50,
            "enableCellTextSelection": True,
            "suppressContentVisibilityAuto": True,  # or a picture of the whole page shows it empty
        },
        style={"height": height},
    )
    return html.Div(cells, className="result cells wide no-print", **{"data-sheet": f"{block.role} {block.sheet}"})


def _shown(cell: Any, percent: bool) -> str:
    if isinstance(cell, float):
        return f"{cell * 100:.10g}%" if percent else f"{cell:.10g}"
    return str(cell)[:LONGEST_CELL]


def rows(run: Pipeline, role: str, position: int, first: int, last: int) -> dict[str, Any]:
    """Rows by their positions, each marked with what the reading makes of it."""
    sheets, kinds = run.get(READERS[role].book).sheets, dict[str, Any]()
    if not 0 <= position < len(sheets):
        raise LongviewError("There is no such sheet.")
    sheet = sheets[position]
    with suppress(LongviewError):  # a reading that cannot apply leaves the cells bare
        layout = run.get(READERS[role].layout)[position]
        kinds = {"used": layout.rows("rows"), "total": layout.rows("totals")}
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
        alone = (
            int(next(iter(row))) if len(set(row.values())) == 1 and kind == "aside" else None
        )  # a title may spread out
        data.append(row | {"margin": f"{sheet.rows[i]}  {ROW_NAMES[kind]}", "kind": kind, "alone": alone})
    return {"rowData": data, "rowCount": len(sheet.rows)}
