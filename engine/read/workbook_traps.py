"""What a workbook hides from the eye among the cells in use: hidden rows, and formulas that are out of date."""

from collections.abc import Sequence

import numpy as np

from ..errors import counted, spans
from ..methods.lifetable import Array
from .asking import Asker
from .evidence import Point, Way, settle
from .files.sheet import Sheet

FOLDED = "rows-hidden"


def _ask_about_filter(asker: Asker, sheet: Sheet, rows: Array) -> None:
    if sheet.filtered is None or not (hidden := int(sheet.filtered[rows].sum())):
        return
    ways = {
        "yes": Way("They count", {"filtered": "yes"}, counted(len(rows), "row"), taken="They were counted."),
        "no": Way("Leave them out", {"filtered": "no"}, counted(len(rows) - hidden, "row")),
    }
    question = f"{sheet.title}: a filter hides {hidden:,} of the table's {len(rows):,} rows. Do the hidden rows count?"
    settle(asker, Point(sheet, question, ways, chosen=asker.rule(sheet).entries.get("filtered"), earlier="yes"))


def _note_folded_rows(asker: Asker, sheet: Sheet, rows: Array) -> None:
    """A filter picks rows out, and Excel's totals follow it. Rows that are only folded away stay in those totals."""
    if sheet.folded is None or not len(hidden := sheet.rows[rows[sheet.folded[rows]]]):
        return
    accepted = asker.rule(sheet.file).listed("accept")
    taken = (
        f"{sheet.title}: rows that are hidden by hand or by an outline were counted, as they are in Excel's sums. "
        f"Leave them out in the reading if they should not be: {spans(hidden)}."
    )
    counts = Way("They count", {"accept": " & ".join([*accepted, FOLDED])}, taken=taken)
    settle(asker, Point(sheet.file, "", {"yes": counts}, chosen="yes" if FOLDED in accepted else None))


def _doubt_stale_formulas(asker: Asker, sheet: Sheet, rows: Array, columns: Sequence[int]) -> None:
    if sheet.stale is None or not len(found := np.argwhere(sheet.stale[np.ix_(rows, np.array(columns, int))])):
        return
    message = (
        f"{sheet.place(rows[found[0][0]], columns[found[0][1]])} is a formula, and the workbook says that its stored "
        "results are out of date. Open the file in Excel and save it, then load it again."
    )
    asker.disagreement("formulas-stale", message, sheet.file, "Use the stored results as they are", is_guess=True)


def check_cells_in_use(asker: Asker, sheet: Sheet, rows: Array, columns: Sequence[int]) -> None:
    """Every reader calls this for the cells that its result will rest on, by their positions in the sheet."""
    rows = np.asarray(rows, int)
    _ask_about_filter(asker, sheet, rows)
    _note_folded_rows(asker, sheet, rows)
    _doubt_stale_formulas(asker, sheet, rows, columns)
