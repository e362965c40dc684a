"""Declares the experience stage."""

from ..declare import RESULT, Stage, Step
from ..published.stage import BASIS, EXTENT
from ..read.stage import FUND, FUND_FILES
from . import checks
from .settings import StudySettings, experience_defaults
from .study import study

EXPERIENCE = Stage(
    "experience.study",
    Step(study, FUND, BASIS, StudySettings),
    fills="experience",
    defaults=Step(experience_defaults, EXTENT),
    checks=(
        Step(checks.coverage, RESULT, BASIS),
        Step(checks.support, RESULT, StudySettings),
        Step(checks.completeness, RESULT),
    ),
    only_with=FUND_FILES,
)
