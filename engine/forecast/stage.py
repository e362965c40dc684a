"""Declares the forecast stage."""

from ..declare import RESULT, Stage, Step
from ..fit.settings import FitSettings
from ..fit.stage import FIT
from ..prepare.stage import SURFACE
from ..read.stage import DATA_FILES
from . import checks
from .projection import rates_along, trends_of
from .settings import IndexSettings, ReportedYears, TrendSettings, forecast_defaults, horizon

HORIZON = Stage("forecast.horizon", Step(horizon, FIT, ReportedYears), keep="value")
TRENDS = Stage("forecast.trends", Step(trends_of, FIT, IndexSettings, HORIZON))
PROJECTION = Stage(
    "forecast.projection",
    Step(rates_along, FIT, TRENDS, TrendSettings, HORIZON),
    fills="forecast",
    defaults=Step(forecast_defaults, SURFACE, FitSettings),
    checks=(
        Step(checks.time_series, RESULT, FIT, TrendSettings),
        Step(checks.own_process, FIT, TrendSettings),
        Step(checks.pace, RESULT, FIT, TrendSettings),
        Step(checks.jump_off, FIT, TrendSettings),
        Step(checks.coherence, RESULT, FIT),
        Step(checks.trend_length, FIT, TrendSettings),
    ),
    only_with=DATA_FILES,
)
