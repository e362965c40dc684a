"""Counts everything that one upload holds against the limits on size."""

from dataclasses import dataclass

import numpy as np

from ...limits import MAX_CELLS, MAX_ROWS, MAX_UNPACKED, MB
from ...methods.lifetable import Array
from .sheet import too_large

MAX_MEMBERS = 1000
MAX_DEPTH = 4


@dataclass
class Budget:
    """A budget counts what the upload called `file` has used so far. Each `add` refuses it once a limit is passed."""

    file: str
    unpacked: int = 0
    members: int = 0
    rows: int = 0
    cells: int = 0

    @property
    def bytes_left(self) -> int:
        return MAX_UNPACKED - self.unpacked

    def add_bytes(self, count: int) -> None:
        self.unpacked += count
        if self.unpacked > MAX_UNPACKED:
            raise too_large(self.file, f"{MAX_UNPACKED // MB} MB unpacked")

    def add_members(self, count: int) -> None:
        self.members += count
        if self.members > MAX_MEMBERS:
            raise too_large(self.file, f"{MAX_MEMBERS:,} files in an archive")

    def check_depth(self, depth: int) -> None:
        if depth > MAX_DEPTH:
            raise too_large(self.file, f"{MAX_DEPTH} archives inside one another")

    def check_grid(self, rows: int, columns: int) -> None:
        if self.rows + rows > MAX_ROWS or self.cells + rows * columns > MAX_CELLS:
            raise too_large(self.file, f"{MAX_ROWS:,} rows and {MAX_CELLS:,} cells")

    def add_grid(self, rows: int, columns: int) -> None:
        self.check_grid(rows, columns)
        self.rows += rows
        self.cells += rows * columns

    def grid(self, rows: list[list[str]]) -> Array:
        """Pad rows of any lengths into a rectangle of cells, which is counted before it is made."""
        width = max(map(len, rows), default=0)
        self.add_grid(len(rows), width)
        cells = np.full((len(rows), width), "", dtype=object)
        for index, row in enumerate(rows):
            cells[index, : len(row)] = row
        return cells
