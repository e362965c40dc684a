"""Declares the stress stage."""

from ..closure.curves import Closed, starts_of
from ..closure.settings import Rule
from ..closure.stage import CLOSED, RULE
from ..declare import RESULT, Stage, Step, When
from ..experience.stage import EXPERIENCE
from ..experience.study import Experience, adjusted
from ..fit.stage import FIT
from ..forecast.settings import ReportedYears
from ..forecast.stage import PROJECTION
from ..methods.lifetable import inclusive
from ..published.basis import Basis
from ..published.stage import BASIS, is_own
from ..published.tables import MAIN
from . import checks
from .finish import Finish
from .settings import StressSettings
from .table import Table
from .tilt import tilt_of


def _finish(basis: Basis, experience: Experience | None, rule: Rule, stress: StressSettings) -> Finish:
    last = adjusted({sex: log_m[basis.known - 1] for sex, log_m in basis.main.items()}, experience)
    return Finish(
        basis.ages, experience, rule, stress, basis.young, basis.last_known, starts_of(last, basis.ages, rule)
    )


def _table(basis: Basis, closed: dict[str, Closed], finish: Finish) -> Table:
    whole = {sex: finish.stressed(sex, each.q) for sex, each in closed.items()}
    others = {role: finish(log_m, 0, basis.last_known) for role, log_m in basis.log_m.items() if role != MAIN}
    ages = inclusive(basis.ages[0], finish.limit)
    return Table(
        basis.years,
        ages,
        basis.last_known,
        basis.youngest,
        whole,
        others,
        basis.survivor_rule,
        tilt_of(basis, finish.experience, finish.limit),
    )


FINISH = Stage("stress.finish", Step(_finish, BASIS, EXPERIENCE, RULE, StressSettings), keep="run")
TABLE = Stage(
    "stress.table",
    Step(_table, BASIS, CLOSED, FINISH),
    checks=(
        Step(checks.life_expectancy, RESULT, StressSettings, ReportedYears),
        Step(checks.support, RESULT, When(is_own, FIT), When(is_own, PROJECTION), FINISH, ReportedYears),
    ),
)
