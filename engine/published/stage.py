"""Declares the published stage, and the choice between it and Longview's own forecast."""

from ..declare import RESULT, Stage, Step, When
from ..fit.settings import FitSettings, TableEndSettings
from ..fit.stage import FIT
from ..forecast.settings import ReportedYears
from ..forecast.stage import PROJECTION
from ..prepare.settings import FundCountry
from ..prepare.stage import SURFACE
from ..read.stage import DATA_FILES, EMPLOYEE_TABLE, IMPROVEMENT_SCALE, MAIN_TABLE, SURVIVOR_TABLE, TABLE_FILES
from ..scenario import Scenario
from ..scenario.sections.published import improvement_of, is_published
from . import checks
from .basis import extent, own_basis, published_basis, the_basis
from .settings import (
    CountryAsked,
    ImprovementSettings,
    PublishedAsked,
    PublishedSettings,
    SeriesAsked,
    published_defaults,
)
from .tables import gather_tables


def is_own(scenario: Scenario) -> bool:
    """Say whether the basis is Longview's own forecast."""
    return not is_published(scenario)


def is_forecast(scenario: Scenario) -> bool:
    """Say whether the basis rests on Longview's forecast, for its rates or for a published table's improvement."""
    return is_own(scenario) or improvement_of(scenario) == "forecast"


_SCALE = When(lambda scenario: improvement_of(scenario) == "scale", IMPROVEMENT_SCALE)
_FORECAST = When(lambda scenario: improvement_of(scenario) == "forecast", PROJECTION)
OWN_SURFACE = When(is_own, SURFACE)

PUBLISHED = Stage(
    "published.tables",
    Step(gather_tables, MAIN_TABLE, EMPLOYEE_TABLE, SURVIVOR_TABLE, PublishedSettings, SeriesAsked),
    fills="published",
    defaults=Step(published_defaults, MAIN_TABLE, DATA_FILES, CountryAsked),
    checks=(
        Step(checks.base_year, RESULT, PublishedSettings, PublishedAsked),
        Step(checks.improvement, RESULT, PublishedSettings, PublishedAsked),
        Step(checks.base_year_in_pandemic, RESULT, _FORECAST),
        Step(checks.trends, RESULT, PublishedAsked),
        Step(checks.scale_years, _SCALE, RESULT),
        Step(checks.sexes, _SCALE, RESULT),
        Step(checks.ranges, DATA_FILES, PublishedSettings, PublishedAsked),
        Step(checks.table_country, TABLE_FILES, PublishedSettings, FundCountry),
    ),
    only_with=TABLE_FILES,
)
EXTENT = Stage(
    "published.extent", Step(extent, PUBLISHED, OWN_SURFACE, When(is_own, FitSettings), TableEndSettings), keep="value"
)
_OWN = Stage("published.own-basis", Step(own_basis, SURFACE, FIT, PROJECTION), only_with=DATA_FILES)
_PUBLISHED = Stage(
    "published.rates",
    Step(published_basis, PUBLISHED, _SCALE, _FORECAST, PublishedSettings, ImprovementSettings, EXTENT, ReportedYears),
    only_with=TABLE_FILES,
)
BASIS = Stage("published.basis", Step(the_basis, When(is_own, _OWN), _PUBLISHED), keep="run")
