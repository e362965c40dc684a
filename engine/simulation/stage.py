"""Declares the simulation stage. Its results take an argument, and are worked out only for the pages that ask."""

from collections.abc import Callable
from functools import partial

import numpy as np

from ..annuity.factors import unit_pensions
from ..annuity.pensions import Pensions, pooled
from ..annuity.portfolio import Portfolio
from ..annuity.settings import PaymentTerms
from ..annuity.stage import PORTFOLIO
from ..declare import Stage, Step, When
from ..fit.results import Fit
from ..fit.settings import Anchor, FitSettings
from ..fit.stage import FIT
from ..forecast.projection import Projection
from ..forecast.settings import TrendSettings
from ..forecast.stage import PROJECTION
from ..methods.lifetable import Array, inclusive
from ..prepare.stage import SURFACE
from ..prepare.surface import Surface
from ..published.basis import Basis
from ..published.settings import ImprovementSettings
from ..published.stage import BASIS
from ..scenario.sections.published import is_published
from ..stress.stage import TABLE, TABLE_MAKER
from ..stress.table import Table
from ..stress.table_maker import TableMaker
from .borrowed import Borrowed
from .futures import Futures, bootstrap
from .payments import central_rates, expected_flows, simulated_rates, years_paid
from .ranges import Bands, bands
from .settings import Draws, RangeSettings, Refits

FuturesUntil = Callable[[int], Futures | Borrowed]


def _futures(
    surface: Surface,
    fit: Fit,
    projection: Projection,
    refits: dict[str, Array],
    draws: Draws,
    published: Basis | None,
    improvement: ImprovementSettings,
) -> FuturesUntil:
    own = partial(Futures, fit, projection, surface.sexes, draws.paths, draws.seed, refits=refits)
    return own if published is None else lambda year: Borrowed(own(year), published, improvement.taper_ages)


def _bands(
    futures: FuturesUntil, table_maker: TableMaker, table: Table, shown: RangeSettings, first: int, last: int
) -> Bands:
    return bands(futures(shown.to_year), table_maker, table, shown.to_year, shown.level, inclusive(first, last))


def _simulated(
    futures: FuturesUntil, table_maker: TableMaker, table: Table, terms: PaymentTerms, pensions: Pensions
) -> Array:
    rates = simulated_rates(futures(terms.valuation_year + years_paid(pensions, table)), table_maker, table)
    return expected_flows(rates, table, pensions, terms)


def _unit_flows(
    futures: FuturesUntil, table_maker: TableMaker, table: Table, terms: PaymentTerms, age: int
) -> dict[str, Array]:
    flows = _simulated(futures, table_maker, table, terms, unit_pensions(table, terms, np.array([age])))
    return dict(zip(table.sexes, flows, strict=True))


def _member_flows(
    futures: FuturesUntil, table_maker: TableMaker, table: Table, terms: PaymentTerms, portfolio: Portfolio
) -> dict[str, Array]:
    """Of the pooled lives: in each future, and on the central table."""
    pensions = pooled(portfolio.pensions)
    return {
        "simulated": _simulated(futures, table_maker, table, terms, pensions).sum(axis=0),
        "central": expected_flows(central_rates(table), table, pensions, terms).sum(axis=0),
    }


BOOTSTRAP = Stage(
    "simulation.bootstrap", Step(bootstrap, SURFACE, FIT, PROJECTION, FitSettings, Anchor, TrendSettings, Refits)
)
FUTURES = Stage(
    "simulation.futures",
    Step(
        _futures,
        SURFACE,
        FIT,
        PROJECTION,
        BOOTSTRAP,
        Draws,
        When(is_published, BASIS),
        When(is_published, ImprovementSettings),
    ),
    keep="run",
)
BANDS = Stage("simulation.bands", Step(_bands, FUTURES, TABLE_MAKER, TABLE, RangeSettings))
UNIT_FLOWS = Stage("simulation.annuity", Step(_unit_flows, FUTURES, TABLE_MAKER, TABLE, PaymentTerms))
MEMBER_FLOWS = Stage("simulation.liability", Step(_member_flows, FUTURES, TABLE_MAKER, TABLE, PaymentTerms, PORTFOLIO))
