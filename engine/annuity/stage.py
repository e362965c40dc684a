"""Declares the annuity stage."""

from ..declare import RESULT, Stage, Step
from ..prepare.stage import SURFACE
from ..read.stage import FUND_FILES, MEMBER_FILES, MEMBERS, YIELD_CURVE
from ..stress.stage import TABLE
from . import checks
from .factors import annuity_factors
from .liability import value
from .portfolio import gather
from .settings import DateAsked, PromiseTerms, Terms, annuity_defaults
from .standing import Coverage

COVERAGE = Stage("annuity.coverage", Step(Coverage.of, TABLE), keep="value")
FACTORS = Stage(
    "annuity.factors",
    Step(annuity_factors, TABLE, Terms),
    fills="annuity",
    defaults=Step(annuity_defaults, SURFACE, YIELD_CURVE),
    checks=(Step(checks.factors, COVERAGE, SURFACE, PromiseTerms),),
    keep="run",
)
PORTFOLIO = Stage(
    "annuity.portfolio",
    Step(gather, MEMBERS, COVERAGE, PromiseTerms, DateAsked),
    checks=(
        Step(checks.members, RESULT, COVERAGE, SURFACE, PromiseTerms),
        Step(checks.simulated_half, MEMBER_FILES, FUND_FILES),
    ),
    only_with=MEMBER_FILES,
)
LIABILITY = Stage(
    "annuity.liability", Step(value, PORTFOLIO, MEMBERS, TABLE, Terms), only_with=MEMBER_FILES, keep="run"
)
