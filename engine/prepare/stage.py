"""Declares the prepare stage."""

from ..declare import RESULT, Stage, Step
from ..read.stage import DATA_FILES, SOURCE
from . import checks
from .settings import FundCountry, ModelAsked, SeriesSettings, data_defaults
from .surface import prepare

SURFACE = Stage(
    "prepare.surface",
    Step(prepare, SOURCE, SeriesSettings),
    fills="data",
    defaults=Step(data_defaults, DATA_FILES, SOURCE, ModelAsked, FundCountry),
    checks=(
        Step(checks.estimates, RESULT),
        Step(checks.modelled, DATA_FILES),
        Step(checks.data_country, DATA_FILES, SeriesSettings, FundCountry),
    ),
    only_with=DATA_FILES,
)
