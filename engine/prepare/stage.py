"""Declares the prepare stage."""

from ..declare import RESULT, Stage, Step
from ..read.stage import DATA_FILES, SOURCE
from .checks import estimates
from .settings import ModelAsked, SeriesSettings, data_defaults
from .surface import prepare

SURFACE = Stage(
    "prepare.surface",
    Step(prepare, SOURCE, SeriesSettings),
    fills="data",
    defaults=Step(data_defaults, DATA_FILES, SOURCE, ModelAsked),
    checks=(Step(estimates, RESULT),),
    only_with=DATA_FILES,
)
