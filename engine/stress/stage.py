"""Declares the stress stage."""

from ..closure.curves import Closed, starts_of
from ..closure.settings import Rule
from ..closure.stage import CLOSED, RULE
from ..declare import RESULT, Stage, Step
from ..experience.stage import EXPERIENCE
from ..experience.study import Experience, adjusted
from ..fit.results import Fit
from ..fit.stage import FIT
from ..forecast.projection import Projection
from ..forecast.settings import ReportedYears
from ..forecast.stage import PROJECTION
from ..methods.lifetable import inclusive
from ..prepare.stage import SURFACE
from ..prepare.surface import Surface
from . import checks
from .finish import Finish, young_pattern
from .settings import StressSettings
from .table import Table


def _finish(
    surface: Surface,
    fit: Fit,
    projection: Projection,
    experience: Experience | None,
    rule: Rule,
    stress: StressSettings,
) -> Finish:
    young = {sex: young_pattern(surface, fit, sex) for sex in surface.sexes}
    last = adjusted({sex: projection.series[sex].log_m[projection.known - 1] for sex in surface.sexes}, experience)
    return Finish(fit.ages, experience, rule, stress, young, projection.last_fitted, starts_of(last, fit.ages, rule))


def _table(surface: Surface, projection: Projection, closed: dict[str, Closed], finish: Finish) -> Table:
    whole = {sex: finish.stressed(sex, each.q, 0) for sex, each in closed.items()}
    ages = inclusive(projection.ages[0], finish.limit)
    return Table(projection.years, ages, projection.last_fitted, int(surface.ages[0]), whole)


FINISH = Stage("stress.finish", Step(_finish, SURFACE, FIT, PROJECTION, EXPERIENCE, RULE, StressSettings), keep="run")
TABLE = Stage(
    "stress.table",
    Step(_table, SURFACE, PROJECTION, CLOSED, FINISH),
    checks=(
        Step(checks.life_expectancy, RESULT, StressSettings, ReportedYears),
        Step(checks.support, RESULT, FIT, PROJECTION, FINISH, ReportedYears),
    ),
)
