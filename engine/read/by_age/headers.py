"""The header texts that stand over each column, with labels that span several columns spread over them."""

from typing import Any

import numpy as np

from ...methods.lifetable import Array
from ..cells.labels import filled, is_blank
from ..files.sheet import SPACE, Sheet
from .frames import Frame, names_dimension


def _groups(lowest: Array) -> list[range]:
    """The runs of columns in which the lowest header row repeats itself: lx qx ex, lx qx ex."""
    named = [j for j, cell in enumerate(lowest) if not is_blank(cell) and not names_dimension(cell)]
    starts = [j for j in named if lowest[j] == lowest[named[0]]]
    if len(starts) < 2 or len(starts) == len(named):
        return []
    return [range(first, last) for first, last in zip(starts, [*starts[1:], len(lowest)], strict=True)]


def _spread(row: Array, groups: list[range], edges: Array) -> None:
    """Each label goes to its group of columns, wherever in it it stands, or else rightwards as far as an edge."""
    own = [[cell for cell in dict.fromkeys(filled(row[group])) if not names_dimension(cell)] for group in groups]
    if groups and all(len(texts) == 1 for texts in own):
        for group, (text,) in zip(groups, own, strict=True):
            row[[j for j in group if is_blank(row[j])]] = text
        return
    for j in range(1, len(row)):
        if is_blank(row[j]) and not edges[j] and not names_dimension(row[j - 1]):
            row[j] = row[j - 1]


def header_texts(sheet: Sheet, frame: Frame) -> list[list[Any]]:
    """Lists the texts that stand over each column, from the lowest header row upwards."""
    cells = sheet.cells[frame.header].copy()
    if (
        sheet.delimiter == SPACE
        and len(cells)
        and len(filled(cells[-1])) + 1 == len(filled(sheet.cells[frame.body[0]]))
    ):
        cells[-1] = np.roll(cells[-1], 1)  # spaces cannot show an empty corner cell
    edges = np.zeros(sheet.cells.shape[1], bool)
    for row in cells[:-1]:
        _spread(row, _groups(cells[-1]), edges)
        edges[1:] |= (row[1:] != row[:-1]) & (row[1:] != "")
    return [list(dict.fromkeys(filled(column[::-1]))) for column in cells.T]
