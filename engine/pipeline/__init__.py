"""A scenario run through Longview's stages, with a name for each result."""

from functools import partial
from typing import Generic, TypeVar

from ..annuity.settings import Terms
from ..annuity.stage import FACTORS, LIABILITY, PORTFOLIO
from ..closure.stage import CLOSED
from ..declare import Files, Stage
from ..errors import LongviewError
from ..experience.stage import EXPERIENCE
from ..fit.stage import FIT
from ..forecast.settings import ReportedYears
from ..forecast.stage import PROJECTION
from ..methods.lifetable import Array
from ..notices import Notice
from ..prepare.stage import SURFACE
from ..published.stage import BASIS, PUBLISHED
from ..read.dataset import Dataset
from ..read.stage import SOURCE
from ..scenario import SOURCE_KEYS
from ..stress.stage import TABLE
from .open_points import Point, draft_notice, points
from .runner import Runner

T = TypeVar("T")


class _Named(Generic[T]):
    """Offers a stage's result as an attribute."""

    def __init__(self, stage: Stage[T]) -> None:
        self.stage = stage

    def __get__(self, run: Runner, owner: type) -> T:
        return run.get(self.stage)


class _Optional(Generic[T]):
    """Offers the result of a stage that needs files of its own, or None without them."""

    def __init__(self, stage: Stage[T]) -> None:
        self.stage = stage

    def __get__(self, run: Runner, owner: type) -> T | None:
        return run.get(self.stage) if run.has(self.stage) else None


class Pipeline(Runner):
    """Runs one scenario. Each attribute is a stage's result, which is computed when it is first read."""

    results = (FACTORS, LIABILITY)
    stages = tuple(dict.fromkeys(stage for result in results for stage in result.lineage()))

    source = _Named(SOURCE)
    surface = _Named(SURFACE)
    fit = _Named(FIT)
    projection = _Named(PROJECTION)
    published = _Optional(PUBLISHED)
    basis = _Named(BASIS)
    experience = _Optional(EXPERIENCE)
    closed = _Named(CLOSED)
    table = _Named(TABLE)
    annuities = _Named(FACTORS)
    portfolio = _Optional(PORTFOLIO)
    liability = _Optional(LIABILITY)

    def dataset(self, key: str = "data.source") -> Dataset:
        """Gives the files that a source setting names, and refuses if it is empty."""
        if found := self.files(Files(key)):
            return found
        raise LongviewError("No file is loaded. Choose or upload one.", key)

    @property
    def datasets(self) -> list[Dataset]:
        """Lists the data sets that the scenario uses."""
        return [
            self.dataset(key) for key in SOURCE_KEYS if self.given.get(key) is not None and self.scenario.applies(key)
        ]

    @property
    def terms(self) -> Terms:
        return self.settings(Terms)

    @property
    def valuation_year(self) -> int:
        return self.terms.valuation_year

    @property
    def to_year(self) -> int:
        return self.settings(ReportedYears).to_year

    @property
    def shown_years(self) -> Array:
        return self.table.years[self.table.years <= self.to_year]

    @property
    def points(self) -> tuple[Point, ...]:
        """Lists what a valuation must state, and whether it has."""
        return self._once("points", partial(points, self))

    @property
    def open_points(self) -> tuple[Point, ...]:
        """Lists what is still assumed. With any, the liability is a draft."""
        return tuple(point for point in self.points if not point.stated_by)

    @property
    def notices(self) -> tuple[Notice, ...]:
        """Gives the stages' notices, after that of a draft. It is not among the `doubts`, which variants compare."""
        found = super().notices
        return (draft_notice(self.open_points), *found) if self.open_points else found
