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
from .settings import StressSettings
from .table import Table
from .table_maker import TableMaker
from .tilt import tilt_of


def _table_maker(basis: Basis, experience: Experience | None, rule: Rule, stress: StressSettings) -> TableMaker:
    last = adjusted(basis.last_underlying, experience)
    return TableMaker(
        basis.ages, experience, rule, stress, basis.young, basis.last_known, starts_of(last, basis.ages, rule)
    )


def _table(basis: Basis, closed: dict[str, Closed], table_maker: TableMaker) -> Table:
    whole = {sex: table_maker.stressed(sex, curves.q) for sex, curves in closed.items()}
    others = {role: table_maker(log_m, 0, basis.last_known) for role, log_m in basis.log_m.items() if role != MAIN}
    ages = inclusive(basis.ages[0], table_maker.limit)
    return Table(
        basis.years,
        ages,
        basis.last_known,
        basis.youngest,
        whole,
        others,
        basis.survivor_rule,
        tilt_of(basis, table_maker.experience, table_maker.limit),
    )


TABLE_MAKER = Stage("stress.table-maker", Step(_table_maker, BASIS, EXPERIENCE, RULE, StressSettings), keep="run")
TABLE = Stage(
    "stress.table",
    Step(_table, BASIS, CLOSED, TABLE_MAKER),
    checks=(
        Step(checks.life_expectancy, RESULT, StressSettings, ReportedYears),
        Step(checks.support, RESULT, When(is_own, FIT), When(is_own, PROJECTION), TABLE_MAKER, ReportedYears),
    ),
)
