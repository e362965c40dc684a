"""A file's tables by age as one long list of cells, each with its sex, year, age, measure and place in the file."""

from dataclasses import dataclass, field

import pandas as pd

from ...errors import Ambiguous
from ...methods.lifetable import SEXES
from ...scenario.choices import MEASURES
from ..files.sheet import Sheet, place
from ..layout import Region
from .headings import Heading

# Text is held as positions in these lists.
SEX_LIST = list(SEXES)
MEASURE_LIST = [*MEASURES, "ex", "dx", "other", "unclear", "rate", "Mx", "Lx", "Sx", "Dx", "Ex", "Nx"]
M, Q, SURVIVORS, DEATHS, EXPOSURE, HEADCOUNT, EX, DX, OTHER, UNCLEAR, RATE, MX = range(12)
COUNTS = (DEATHS, EXPOSURE, HEADCOUNT)
UNSAID, DROPPED, ALL_AGES, NO_AGE = -1, -2, -3, -4
UNDATED = 0  # in place of a published table's year
CURVE = ["population", "sex", "year"]


@dataclass
class Cells:
    """One file. `frame` has a row for each cell: population, sex, year, age, width, measure and value; `per` (a
    rate's stated unit, or 0 where the cell has its own), `cohort` (the year is one of birth), `reached` (the age is
    that reached in the year), `side` (-1 for HMD's count just before a change of territory, or a Lexis triangle's
    cohort), and `part`, `basis`, `table`, `row` and `column`.

    `population`, `part`, `basis` and `table` are positions in the lists of those names. A part is the cells of a table
    that stand under one heading, and `bases` has the words by which earlier releases told tables apart. `unsettled`
    has, by population, a question that must be answered before that one can be used.
    """

    file: str
    frame: pd.DataFrame = field(default_factory=pd.DataFrame)
    populations: dict[str, int] = field(default_factory=dict)
    parts: list[Heading] = field(default_factory=list)
    bases: dict[tuple[str, str], int] = field(default_factory=dict)
    tables: list[tuple[Sheet, Region]] = field(default_factory=list)
    unsettled: dict[str, Ambiguous] = field(default_factory=dict)

    def where(self, cell: pd.Series) -> str:
        """Names a cell's file, sheet, row and column, for a message."""
        return place(self.tables[int(cell["table"])][0].title, int(cell["row"]), int(cell["column"]))

    def has(self, *measures: int) -> bool:
        """Whether any cell holds one of these measures."""
        return bool(self.frame["measure"].isin(measures).any())
