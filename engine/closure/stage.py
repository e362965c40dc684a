"""Declares the closure stage."""

from ..declare import RESULT, Stage, Step
from ..experience.stage import EXPERIENCE
from ..experience.study import Experience, adjusted
from ..published.basis import Basis
from ..published.stage import BASIS, EXTENT, OWN_SURFACE
from . import checks
from .curves import Closed, close_years
from .settings import ClosureSettings, Rule, closure_defaults, rule_for


def _closed(basis: Basis, experience: Experience | None, rule: Rule) -> dict[str, Closed]:
    start = adjusted(basis.last_underlying, experience)
    return close_years(adjusted(basis.main, experience), basis.ages, rule, basis.known, start)


RULE = Stage("closure.rule", Step(rule_for, BASIS, EXTENT, ClosureSettings), keep="value")
CLOSED = Stage(
    "closure.curves",
    Step(_closed, BASIS, EXPERIENCE, RULE),
    fills="closure",
    defaults=Step(closure_defaults, EXTENT),
    checks=(
        Step(checks.reach, RULE, EXTENT),
        Step(checks.ending, RULE, OWN_SURFACE),
        Step(checks.shape, RESULT, BASIS, RULE),
    ),
)
