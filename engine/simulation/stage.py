"""Declares the simulation stage. Its results take an argument, and are worked out only for the pages that ask."""

from dataclasses import dataclass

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
from ..progress import needing_memory
from ..published.basis import Basis
from ..published.settings import ImprovementSettings
from ..published.stage import BASIS
from ..scenario.sections.published import is_published
from ..stress.stage import TABLE, TABLE_MAKER
from ..stress.table import Table
from ..stress.table_maker import TableMaker
from .borrowed import Borrowed
from .futures import Futures, bootstrap, memory_to_draw
from .payments import Rates, central_rates, expected_flows, memory_for_flows, simulated_rates, years_paid
from .ranges import Bands, bands, memory_for_bands
from .settings import Draws, RangeSettings, Refits


@dataclass(frozen=True)
class FutureMaker:
    """Draws a scenario's futures, as far ahead as each result needs them."""

    surface: Surface
    fit: Fit
    projection: Projection
    refits: dict[str, Array]
    draws: Draws
    published: Basis | None
    improvement: ImprovementSettings

    def until(self, year: int) -> Futures | Borrowed:
        paths, seed = self.draws.paths, self.draws.seed
        own = Futures(self.fit, self.projection, self.surface.sexes, paths, seed, year, self.refits)
        return own if self.published is None else Borrowed(own, self.published, self.improvement.taper_ages)

    def memory_until(self, year: int) -> int:
        return memory_to_draw(self.fit, self.draws.paths, year)


def _bands(
    maker: FutureMaker, table_maker: TableMaker, table: Table, shown: RangeSettings, first: int, last: int
) -> Bands:
    with needing_memory(maker.memory_until(shown.to_year) + memory_for_bands(table, maker.draws.paths)):
        return bands(maker.until(shown.to_year), table_maker, table, shown.to_year, shown.level, inclusive(first, last))


def _simulated(
    maker: FutureMaker, table_maker: TableMaker, table: Table, terms: PaymentTerms, pensions: Pensions, by_sex: bool
) -> Array:
    last_year, paths = terms.valuation_year + years_paid(pensions, table), maker.draws.paths
    with needing_memory(maker.memory_until(last_year) + memory_for_flows(pensions, table, paths)):
        futures = maker.until(last_year)

        def rates_of(batch: slice) -> Rates:
            return simulated_rates(futures.only(batch), table_maker, table)

        return expected_flows(rates_of, paths, table, pensions, terms, by_sex)


def _unit_flows(
    maker: FutureMaker, table_maker: TableMaker, table: Table, terms: PaymentTerms, age: int
) -> dict[str, Array]:
    """Gives each sex's flows in each future, for a pension of 1 a year at this age."""
    flows = _simulated(maker, table_maker, table, terms, unit_pensions(table, terms, np.array([age])), by_sex=True)
    return dict(zip(table.sexes, flows, strict=True))


def _member_flows(
    maker: FutureMaker, table_maker: TableMaker, table: Table, terms: PaymentTerms, portfolio: Portfolio
) -> dict[str, Array]:
    """Gives the flows of the pooled lives in each future, and on the central table."""
    pensions = pooled(portfolio.pensions)
    (simulated,) = _simulated(maker, table_maker, table, terms, pensions, by_sex=False)
    with needing_memory(memory_for_flows(pensions, table, 1)):
        (central,) = expected_flows(lambda _: central_rates(table), 1, table, pensions, terms, by_sex=False)
    return {"simulated": simulated, "central": central}


BOOTSTRAP = Stage(
    "simulation.bootstrap", Step(bootstrap, SURFACE, FIT, PROJECTION, FitSettings, Anchor, TrendSettings, Refits)
)
FUTURES = Stage(
    "simulation.futures",
    Step(
        FutureMaker,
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
