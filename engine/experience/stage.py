"""Declares the experience stage."""

from ..declare import RESULT, Stage, Step
from ..fit.settings import FitSettings
from ..forecast.stage import PROJECTION
from ..prepare.stage import SURFACE
from ..read.stage import FUND, FUND_FILES
from . import checks
from .settings import StudySettings, experience_defaults
from .study import study

EXPERIENCE = Stage(
    "experience.study",
    Step(study, FUND, SURFACE, PROJECTION, StudySettings),
    fills="experience",
    defaults=Step(experience_defaults, FitSettings),
    checks=(
        Step(checks.coverage, RESULT, SURFACE),
        Step(checks.support, RESULT, StudySettings),
        Step(checks.completeness, RESULT),
    ),
    only_with=FUND_FILES,
)
