"""A file's reading on the page: its inputs, and its cells in a grid. assets/reading.js draws them.

Each has an id that outlasts a change of the reading, so that Dash updates it in place.
"""

from typing import Any

from dash_ag_grid import AgGrid

from .blocks import Amendment, Amendments, Grid, GridColumn
from .elements import ReadingInputs, SheetView

MOST_COLUMNS, ROWS_A_REQUEST = 400, 50
ROW_HEIGHT, HEADER_HEIGHT, ROWS_ON_VIEW = 25, 96, 14


def _described(amendment: Amendment) -> dict[str, Any]:
    """The options are pairs, since a script would put keys that are numbers first."""
    options = None if amendment.options is None else list(amendment.options.items())
    return vars(amendment) | {"command": dict(amendment.command), "options": options}


def inputs(block: Amendments, place: str) -> ReadingInputs:
    """A row of inputs, each under its label."""
    return ReadingInputs(
        id={"inputs": block.name, "place": place},
        inputs=[_described(amendment) for amendment in block.inputs],
        className="result amendments wide no-print",
    )


def _column(j: int, column: GridColumn) -> dict[str, Any]:
    head = {"letter": column.letter, "note": column.note, "inputs": list(map(_described, column.inputs))}
    return {
        "field": str(j),
        "headerName": column.letter,
        "headerComponent": "ColumnHead",
        "headerComponentParams": head,
        "suppressHeaderKeyboardEvent": {"function": "inSelect(params)"},
        "cellClass": "" if column.used else "unused",
        "colSpan": {"function": f"params.data && params.data.alone === {j} ? 8 : 1"},
        "initialWidth": 150,
    }


def grid(block: Grid, place: str) -> SheetView:
    """The sheet's cells under the columns' inputs. The browser asks for the rows as they come into view."""
    margin = {"field": "margin", "headerName": "Row", "pinned": "left", "width": 128, "cellClass": "margin"}
    height = HEADER_HEIGHT + ROW_HEIGHT * min(max(block.rows, 2), ROWS_ON_VIEW) + 20
    which = {"sheet": block.sheet, "content": block.content, "place": place}
    cells = AgGrid(
        id={"cells": block.role, **which},
        rowModelType="infinite",
        columnDefs=[margin, *(_column(j, column) for j, column in enumerate(block.columns))],
        defaultColDef={"sortable": False, "suppressMovable": True, "cellDataType": False},
        rowClassRules={
            kind: f"params.data && params.data.kind === '{kind}'" for kind in ("header", "total", "aside", "dropped")
        },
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
    return SheetView(
        id={"view": block.role, **which},
        children=cells,
        gridId=cells.id,
        sheet=f"{block.role} {block.content} {block.sheet}",
        reading=block.reading,
        className="result cells wide no-print",
    )
