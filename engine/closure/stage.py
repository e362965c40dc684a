"""Declares the closure stage."""

from ..declare import RESULT, Stage, Step
from ..experience.stage import EXPERIENCE
from ..experience.study import Experience, adjusted
from ..fit.settings import Ending, FitSettings
from ..fit.stage import FIT
from ..forecast.projection import Projection
from ..forecast.stage import PROJECTION
from ..prepare.stage import SURFACE
from ..prepare.surface import Surface
from . import checks
from .curves import Closed, close_years
from .settings import ClosureSettings, Rule, closure_defaults, rule_for


def _closed(surface: Surface, projection: Projection, experience: Experience | None, rule: Rule) -> dict[str, Closed]:
    log_m = {sex: projection.series[sex].log_m for sex in surface.sexes}
    return close_years(adjusted(log_m, experience), projection.ages, rule, projection.known)


RULE = Stage("closure.rule", Step(rule_for, FIT, ClosureSettings), keep="value")
CLOSED = Stage(
    "closure.curves",
    Step(_closed, SURFACE, PROJECTION, EXPERIENCE, RULE),
    fills="closure",
    defaults=Step(closure_defaults, FitSettings, SURFACE, Ending),
    checks=(Step(checks.reach, RULE), Step(checks.ending, RULE, SURFACE), Step(checks.shape, RESULT, FIT, RULE)),
)
