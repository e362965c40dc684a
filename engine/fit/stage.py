"""Declares the fit stage."""

from ..declare import RESULT, Stage, Step
from ..prepare.stage import SURFACE
from ..read.stage import DATA_FILES
from . import checks
from .calibrate import fit
from .settings import Anchor, FitSettings, LongTermRate, TableEndSettings, WindowAsked, fit_defaults

FIT = Stage(
    "fit.model",
    Step(fit, SURFACE, FitSettings, Anchor),
    fills="fit",
    defaults=Step(fit_defaults, DATA_FILES, SURFACE, TableEndSettings),
    checks=(
        Step(checks.window_cut, WindowAsked, FitSettings),
        Step(checks.pandemic_excess, RESULT, SURFACE, FitSettings, Anchor),
        Step(checks.year_weights, SURFACE, FitSettings),
        Step(checks.shock_years, RESULT, SURFACE, FitSettings),
        Step(checks.cohorts_observed, RESULT),
        Step(checks.blend, RESULT, LongTermRate),
        Step(checks.without_history, RESULT, LongTermRate),
        Step(checks.soundness, RESULT, SURFACE, FitSettings),
        Step(checks.lacking_data, RESULT, SURFACE, FitSettings),
    ),
    only_with=DATA_FILES,
)
