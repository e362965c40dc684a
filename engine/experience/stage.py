"""Declares the experience stage."""

from ..declare import RESULT, Stage, Step, When
from ..fit.stage import FIT
from ..published.stage import BASIS, EXTENT, PUBLISHED, is_own
from ..read.stage import FUND, FUND_FILES
from ..scenario import Scenario
from ..scenario.sections.published import improvement_of
from . import checks, records
from .cells import compare, tally
from .pension import is_supported, pension_effect
from .settings import Scope, StudySettings, experience_defaults
from .study import study


def _follows_forecast(scenario: Scenario) -> bool:
    """Says whether the reference moves from year to year as Longview's own model does."""
    return is_own(scenario) or improvement_of(scenario) == "forecast"


_SEXES = Stage("experience.sexes", Step(lambda basis: basis.sexes, BASIS), keep="value")
_TALLY = Stage("experience.tally", Step(tally, FUND, _SEXES, EXTENT, Scope), only_with=FUND_FILES)
COMPARED = Stage("experience.cells", Step(compare, FUND, _TALLY, BASIS, EXTENT, Scope), only_with=FUND_FILES)
_EFFECT = Stage("experience.pension", Step(pension_effect, COMPARED), only_with=FUND_FILES)
_VARIES = Stage("experience.varies", Step(is_supported, _EFFECT), only_with=FUND_FILES, keep="value")
EXPERIENCE = Stage(
    "experience.study",
    Step(study, FUND, COMPARED, _EFFECT, BASIS, StudySettings),
    fills="experience",
    defaults=Step(
        experience_defaults,
        EXTENT,
        Scope,
        When(lambda scenario: scenario.experience.weight is None, FUND),
        When(lambda scenario: scenario.experience.by_pension is None, _VARIES),
    ),
    checks=(
        Step(checks.coverage, RESULT, BASIS),
        Step(checks.support, RESULT, StudySettings),
        Step(checks.completeness, RESULT),
        Step(checks.pandemic, RESULT, BASIS, When(_follows_forecast, FIT), PUBLISHED),
        Step(checks.before_projection, RESULT, PUBLISHED),
        Step(checks.amounts, RESULT, FUND, StudySettings),
        Step(records.first_deaths, FUND, Scope),
        Step(records.last_months, FUND, Scope),
        Step(records.footing, FUND, Scope, StudySettings),
    ),
    only_with=FUND_FILES,
)
