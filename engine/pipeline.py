"""Runs a scenario through the stages. Each is computed when first asked for, and cached under its own section and the
key of the stage before it."""

from collections.abc import Callable, Mapping
from functools import wraps
from typing import Any, TypeVar

import numpy as np

from .annuity.checks import spouse_notices
from .annuity.factors import Promise, annuity_factors, present_value, unit_promise
from .annuity.liability import Liability, value
from .annuity.portfolio import Portfolio, gather
from .closure.checks import closure_notices
from .closure.curves import Closed
from .closure.curves import check as check_closure
from .errors import LongviewError
from .experience.study import Experience, study
from .fit.calibrate import fit
from .fit.results import Fit
from .forecast.checks import coherence, jump_off, pace, trend_length
from .forecast.projection import Projection, project
from .methods.lifetable import MAX_AGE, Array, inclusive
from .notices import Notice, ranked
from .prepare.surface import Surface, prepare
from .read.cells import Hints, read_cells
from .read.fund import Fund, read_fund
from .read.members import Members, read_members
from .read.mortality import Source, join
from .read.sheets import File
from .scenario import DEFAULT, SETTINGS, Scenario, sections
from .scenario.defaults import LONGEST_FORECAST, effective, window_notices, with_data, with_surface
from .simulation.futures import Futures, bootstrap
from .simulation.ranges import Bands, bands, simulated_flows
from .store.cache import StageCache, digest
from .store.library import Dataset, Library
from .stress.checks import table_notices
from .stress.finish import Finish, young_pattern
from .stress.table import Table

T = TypeVar("T")
READING = [key.removeprefix("data.") for key, setting in SETTINGS.items() if setting.per_file]
SIMULATION = {"level", "paths", "seed", "bootstrap"}
# Terms that change what payments are worth, but not who is alive to receive them.
PRICING = {"interest", "yield_curve", "indexation", "timing", "frequency", "unisex_male_share"}


def once(method: Callable[[Any], T]) -> Callable[[Any], T]:
    """Like cached_property, which before Python 3.12 makes every instance in every thread wait on one lock."""

    @wraps(method)
    def get(self: Any) -> T:
        if method.__name__ not in self.__dict__:
            self.__dict__[method.__name__] = method(self)
        value: T = self.__dict__[method.__name__]
        return value

    return get


def _only_sex(data: sections.Data) -> str | None:
    return data.sexes[0] if data.sexes and len(data.sexes) == 1 else None


def read_mortality(files: list[File], data: sections.Data) -> Source:
    parts = []
    for k, file in enumerate(files):
        answers: dict[str, Any] = {}
        for name in READING:
            entries = getattr(data, name) or (None,)
            if len(entries) not in (1, len(files)):
                raise LongviewError(
                    f"There are {len(entries)} entries for {len(files)} files. Give one for all, or one for each.",
                    f"data.{name}",
                )
            answers[name] = entries[k if len(entries) > 1 else 0]
        parts.append(read_cells(file, Hints(file=k, only_sex=_only_sex(data), **answers)))
    return join(parts)


class Pipeline:
    def __init__(self, scenario: Scenario, library: Library, cache: StageCache | None = None) -> None:
        self.given, self.library, self.cache = scenario, library, cache or StageCache()

    def vary(self, changes: Mapping[str, Any]) -> "Pipeline":
        """The same scenario with some keys changed. Defaults that were left to the data stay so."""
        return Pipeline(self.given.change(changes), self.library, self.cache)

    @property
    @once
    def dataset(self) -> Dataset:
        return self.library.dataset(self.given, "data.source")

    @property
    def _source_key(self) -> str:
        return digest(
            "source",
            self.dataset.key,
            _only_sex(self.given.data),
            *(getattr(self.given.data, name) for name in READING),
        )

    @property
    @once
    def source(self) -> Source:
        return self.cache(self._source_key, lambda: read_mortality(self.dataset.load(), self.given.data))

    @property
    @once
    def _with_data(self) -> Scenario:
        return with_data(self.given, self.source, self.dataset.defaults)

    @property
    @once
    def _surface_key(self) -> str:
        return digest("surface", self._source_key, effective(self._with_data).data)

    @property
    @once
    def surface(self) -> Surface:
        return self.cache(self._surface_key, lambda: prepare(self.source, effective(self._with_data).data))

    @property
    @once
    def scenario(self) -> Scenario:
        """Every value, defaults included."""
        return with_surface(self._with_data, self.surface)

    @property
    @once
    def settings(self) -> Scenario:
        """What the stages read: the scenario without the settings that do not apply."""
        return effective(self.scenario)

    def brief(self) -> Scenario:
        """The scenario with the data's own defaults left out again, as a link carries it."""
        shortest = self.given
        for key, setting in reversed(SETTINGS.items()):
            if setting.from_data and shortest.get(key) is not None:
                trial = shortest.change({key: DEFAULT.get(key)})
                try:
                    if Pipeline(trial, self.library, self.cache).scenario == self.scenario:
                        shortest = trial
                except LongviewError:
                    continue
        return shortest

    @property
    @once
    def fit_key(self) -> str:
        return digest("fit", self._surface_key, self.settings.fit)

    @property
    @once
    def fit(self) -> Fit:
        return self.cache(self.fit_key, lambda: fit(self.surface, self.settings.fit))

    def refit(self, changes: Mapping[str, Any]) -> Fit:
        """Another model on this same surface, the whole group included."""
        settings = effective(self.scenario.change(changes)).fit
        return self.cache(digest("fit", self._surface_key, settings), lambda: fit(self.surface, settings))

    @property
    def to_year(self) -> int:
        return int(self.scenario.forecast.to_year or 0)

    @property
    def valuation_year(self) -> int:
        return int(self.scenario.annuity.valuation_year or 0)

    @property
    def horizon(self) -> int:
        """Far enough for anyone alive in a reported year to die out."""
        first, last = int(self.fit.years[0]), int(self.fit.years[-1]) + LONGEST_FORECAST
        for key, year in (("forecast.to_year", self.to_year), ("annuity.valuation_year", self.valuation_year)):
            if not first <= year <= last:
                raise LongviewError(f"{year} is outside what this window can give. Choose {first} to {last}.", key)
        return max(self.to_year, self.valuation_year) + MAX_AGE

    @property
    @once
    def projection_key(self) -> str:
        central = self.settings.forecast.model_dump(exclude=SIMULATION | {"to_year"})
        return digest("projection", self.fit_key, central, self.horizon)

    @property
    @once
    def projection(self) -> Projection:
        return self.cache(self.projection_key, lambda: project(self.fit, self.settings.forecast, self.horizon))

    def _dataset(self, key: str) -> Dataset | None:
        return None if self.given.get(key) is None else self.library.dataset(self.given, key)

    @property
    @once
    def fund_dataset(self) -> Dataset | None:
        return self._dataset("experience.source")

    @property
    def fund(self) -> Fund | None:
        dataset, given = self.fund_dataset, self.given.experience
        if dataset is None:
            return None
        key = digest("fund", dataset.key, given.end_date, given.sex, given.counted, given.date_order, given.decimal)
        return self.cache(key, lambda: read_fund(dataset.load(), given))

    @property
    @once
    def _experience_key(self) -> str:
        fund = self.fund_dataset
        return digest("experience", self.projection_key, *([fund.key, self.settings.experience] if fund else []))

    @property
    @once
    def experience(self) -> Experience | None:
        if (fund := self.fund) is None:
            return None
        return self.cache(
            self._experience_key, lambda: study(fund, self.surface, self.projection, self.settings.experience)
        )

    @property
    @once
    def finish(self) -> Finish:
        check_closure(self.settings.closure, self.fit.ages)
        studied = self.experience.sexes if self.experience else {}
        return Finish(
            self.fit.ages,
            {sex: each.adjustment for sex, each in studied.items()},
            self.settings.closure,
            self.settings.stress,
            {sex: young_pattern(self.surface, self.fit, sex) for sex in self.surface.sexes},
        )

    @property
    @once
    def _closure_key(self) -> str:
        return digest("closure", self._experience_key, self.settings.closure)

    @property
    def closed(self) -> dict[str, Closed]:
        log_m = {sex: self.projection.series[sex].log_m for sex in self.surface.sexes}
        return self.cache(self._closure_key, lambda: self.finish.closed(log_m))

    @property
    @once
    def table_key(self) -> str:
        return digest("table", self._closure_key, self.settings.stress)

    @property
    @once
    def table(self) -> Table:
        def build() -> Table:
            closed, ages, years = self.closed, self.fit.ages, self.projection.years
            whole = {sex: self.finish.stressed(sex, each.q, 0) for sex, each in closed.items()}
            notices = closure_notices(closed, ages, self.settings.closure, len(years) - MAX_AGE)
            return Table(
                years,
                inclusive(ages[0], self.finish.limit),
                self.projection.last_fitted,
                int(self.surface.ages[0]),
                whole,
                tuple(notices),
            )

        return self.cache(self.table_key, build)

    @property
    def shown_years(self) -> Array:
        return self.table.years[self.table.years <= self.to_year]

    @property
    def terms(self) -> sections.Annuity:
        return self.settings.annuity

    @property
    @once
    def annuities(self) -> dict[str, Array]:
        return annuity_factors(self.table, self.terms)

    @property
    @once
    def members_dataset(self) -> Dataset | None:
        return self._dataset("annuity.members")

    @property
    def members(self) -> Members | None:
        dataset, given = self.members_dataset, self.given.annuity
        if dataset is None:
            return None
        return self.cache(
            digest("members", dataset.key, given.date_order, given.decimal),
            lambda: read_members(dataset.load(), given.date_order, given.decimal),
        )

    @property
    def _promise_key(self) -> str:
        return digest(self.members_dataset and self.members_dataset.key, self.terms.model_dump(exclude=PRICING))

    @property
    @once
    def portfolio(self) -> Portfolio | None:
        if self.members_dataset is None:
            return None
        table = self.table

        def compute() -> Portfolio:
            members = self.members
            assert members
            return gather(members, table, self.terms)

        shape = (table.sexes, int(table.ages[0]), table.limit, table.youngest_observed)
        return self.cache(digest("portfolio", self._promise_key, shape), compute)

    @property
    @once
    def liability(self) -> Liability | None:
        return value(self.portfolio, self.table, self.terms) if self.portfolio else None

    @property
    def simulates(self) -> bool:
        """A table without a history gives no measure of how it may change."""
        return self.settings.forecast.paths > 0 and len(self.fit.counted_years) > 2

    def _futures(self, last_year: int) -> Futures:
        settings, refits = self.settings.forecast, None
        if settings.bootstrap:
            refits = self.cache(
                digest("bootstrap", self.projection_key, settings.bootstrap, settings.seed),
                lambda: bootstrap(self.surface, self.fit, self.projection, self.settings.fit, settings),
            )
        return Futures(self.fit, self.projection, self.surface.sexes, settings.paths, settings.seed, last_year, refits)

    def bands_at(self, ages: Array) -> Bands | None:
        if not self.simulates:
            return None
        settings, year = self.settings.forecast, self.to_year
        return self.cache(
            digest("bands", self.table_key, settings, ages.tolist()),
            lambda: bands(self._futures(year), self.finish, self.table, year, settings.level, ages),
        )

    @property
    def bands(self) -> Bands | None:
        return self.bands_at(self.table.ages)

    def _simulated(self, what: Any, promises: Callable[[], dict[str, Promise]]) -> dict[str, Array]:
        """Present values by sex and path. The flows behind them are cached apart from the interest rate."""
        draws = self.settings.forecast.model_dump(include=SIMULATION - {"level"})
        flows = self.cache(
            digest("flows", self.table_key, draws, self._promise_key, what),
            lambda: simulated_flows(
                self._futures(self.valuation_year + self.table.limit), self.finish, self.table, promises(), self.terms
            ),
        )
        return {sex: present_value(each, self.terms) for sex, each in flows.items()}

    def simulated_annuities(self, age: int) -> dict[str, Array]:
        due = unit_promise(self.table.limit, self.terms, age)
        return self._simulated(age, lambda: dict.fromkeys(self.table.sexes, due))

    def simulated_liability(self) -> Array:
        portfolio = self.portfolio
        assert portfolio
        values = self._simulated("members", lambda: {sex: portfolio.whole(sex) for sex in portfolio.promises})
        return np.asarray(np.sum(list(values.values()), axis=0))

    @property
    def notices(self) -> tuple[Notice, ...]:
        """Of every stage, the serious ones first."""
        stages: list[Any] = [self.surface, self.fit, self.projection, self.experience, self.table, self.portfolio]
        notices = [notice for stage in stages if stage for notice in stage.notices]
        notices += window_notices(self.given, self.scenario)
        notices += pace(self.projection, self.fit, self.settings.forecast)
        notices += jump_off(self.fit, self.settings.forecast)
        notices += coherence(self.projection, self.fit)
        notices += trend_length(self.fit, self.settings.forecast)
        notices += table_notices(self.table, self.valuation_year)
        if self.terms.lives != "single" or self.terms.spouse_share:
            notices += spouse_notices(self.table, self.terms)
        return ranked(notices)
