"""The basis: the death rates that the fund's adjustment, the closure and the stress act on.

It is Longview's own forecast, or a published table with its improvement.
"""

from collections.abc import Callable
from dataclasses import dataclass, field

import numpy as np

from ..errors import LongviewError
from ..fit.results import Fit
from ..fit.settings import FitSettings, TableEndSettings, usual_years
from ..forecast.projection import Projection
from ..forecast.settings import ReportedYears
from ..methods.lifetable import MAX_AGE, TINY, Array, bridge, inclusive, m_from_q, positive_log
from ..prepare.surface import Surface
from ..read.by_age.derive import RELEASE_YEAR
from ..read.published import Scale
from .improvement import by_forecast, by_scale, serving
from .settings import ImprovementSettings, PublishedSettings
from .tables import EMPLOYEE, KEYS, MAIN, Published, Rates

PATTERN_YEARS = 5
EARLIER_YEARS = 40  # before the first that is shown, for a fund's past experience
LONG_ENOUGH, USUAL_LIMIT = 110, 120
Moves = Callable[[str, int, Array], Array]  # from a sex, a table's own year and the years wanted


@dataclass(frozen=True)
class Extent:
    """What the later stages' defaults need of the basis. `ends_at` is an age limit that the basis itself sets."""

    ages: tuple[int, int]
    ends_at: int | None
    usual_year: int
    is_published: bool


@dataclass(frozen=True)
class Reference:
    """The rates that a fund's deaths are set against, as m[year, age] over consecutive years and ages."""

    first_year: int
    first_age: int
    m: Array

    def at(self, years: Array | int, ages: Array) -> Array:
        """Return the rate in each of these years and ages, or NaN where there is none."""
        rows, columns = np.broadcast_arrays(years - self.first_year, ages - self.first_age)
        inside = (rows >= 0) & (rows < self.m.shape[0]) & (columns >= 0) & (columns < self.m.shape[1])
        return np.where(inside, self.m[rows * inside, columns * inside], np.nan)


@dataclass(frozen=True)
class Basis:
    """The death rates before any adjustment, in one form whether they were fitted or published.

    `log_m` is by role and sex, as [year, age]. `young` is q at each age below `ages`, as a multiple of q at the first.
    `reference` is what a fund's experience is set against; it is a forecast after `last_observed`. `last_excess` is the
    pandemic's part of ln m in the last known year, by sex.
    """

    years: Array
    ages: Array
    last_known: int
    log_m: dict[str, dict[str, Array]]
    young: dict[str, Array]
    youngest: int
    reference: dict[str, Reference]
    last_observed: int | None
    survivor_rule: str = "retiree"
    last_excess: dict[str, Array] = field(default_factory=dict)

    @property
    def main(self) -> dict[str, Array]:
        return self.log_m[MAIN]

    @property
    def sexes(self) -> tuple[str, ...]:
        return tuple(self.main)

    @property
    def known(self) -> int:
        """How many of its years are not projected."""
        return self.last_known - int(self.years[0]) + 1

    @property
    def last_underlying(self) -> dict[str, Array]:
        """ln m[age] in the last known year, without the pandemic's excess. The closed ages are carried on from it,
        since they would never shed an excess that they started with."""
        return {sex: log_m[self.known - 1] - self.last_excess.get(sex, 0.0) for sex, log_m in self.main.items()}


def _nothing_chosen() -> LongviewError:
    return LongviewError("There are no death rates. Choose a data set, or a published table.", "data.source")


def extent(
    published: Published | None, surface: Surface | None, fitting: FitSettings | None, table_end: TableEndSettings
) -> Extent:
    """Return the ages and the usual valuation year of the basis, without working out its rates."""
    if published:
        last, ends = published.last_age, published.ends or published.last_age >= USUAL_LIMIT
        limit: int | None
        if ends:  # all die at the last age, so its rate is no part of the basis
            oldest, limit = last - 1, last
        elif last >= LONG_ENOUGH:
            oldest, limit = last, last + 1
        else:
            oldest, limit = last, None
        first_year = max(int(rates.years[0]) for rates in published.main.values())
        return Extent((published.first_age, oldest), limit, max(first_year, RELEASE_YEAR), True)
    if surface is None or fitting is None:
        raise _nothing_chosen()
    return Extent(fitting.ages, table_end.age(surface), usual_years(surface)[1] + 1, False)


def _young_pattern(surface: Surface, fit: Fit, sex: str) -> Array:
    """From the last observed years. Below the data's first age the pattern stays level."""
    series, first = surface.series[sex], int(fit.ages[0] - surface.ages[0])
    rows = fit.ordinary_years[-PATTERN_YEARS:] - surface.years[0]
    mean = positive_log(series.m[rows].mean(axis=0, keepdims=True), None)[0]
    pattern = np.exp(mean[: first + 1] - mean[first])
    return np.concatenate([np.full(surface.ages[0], pattern[0]), pattern[:-1]])


def _reference(surface: Surface, projection: Projection, sex: str) -> Reference:
    """Observed where there is an observation, and otherwise the model's."""
    first_year, first_age, observed = int(surface.years[0]), int(surface.ages[0]), surface.observed(sex)
    m = np.full((max(surface.years[-1], projection.years[-1]) - first_year + 1, len(surface.ages)), np.nan)
    modelled = m[projection.years[0] - first_year :, projection.ages[0] - first_age :]
    modelled[: len(projection.years), : len(projection.ages)] = np.exp(projection.series[sex].log_m)
    np.copyto(m[: len(observed)], observed, where=observed > TINY)
    return Reference(first_year, first_age, m)


def own_basis(surface: Surface, fit: Fit, projection: Projection) -> Basis:
    """Return Longview's own forecast as a basis."""
    sexes = surface.sexes
    return Basis(
        projection.years,
        projection.ages,
        projection.last_fitted,
        {MAIN: {sex: projection.series[sex].log_m for sex in sexes}},
        {sex: _young_pattern(surface, fit, sex) for sex in sexes},
        int(surface.ages[0]),
        {sex: _reference(surface, projection, sex) for sex in sexes},
        int(surface.years[-1]),
        last_excess={sex: projection.series[sex].excess[projection.known - 1] for sex in sexes},
    )


def _moves(
    settings: PublishedSettings, scale: Scale | None, projection: Projection | None, improvement: ImprovementSettings
) -> Moves:
    if settings.improvement == "none":
        return lambda sex, own_year, years: np.zeros((len(years), 1))
    if scale:
        rates = scale.rates
        return lambda sex, *when: by_scale(rates[serving(sex, rates, "The scale", "published.scale")], *when)
    if projection:
        return lambda sex, own_year, years: by_forecast(projection, sex, own_year, years, improvement.taper_ages)
    if settings.improvement == "scale":
        raise LongviewError(
            "This improvement needs a scale. Load it, or choose another improvement.", "published.scale"
        )
    raise LongviewError(
        "This improvement needs population data. Load it, or choose another improvement.", "data.source"
    )


def _in_years(rates: Rates, sex: str, years: Array, moves: Moves) -> Array:
    """q[year, age]. A projection stands as it is until its last year. Where a table says that all die, they do."""
    q = rates.q[np.clip(years - rates.years[0], 0, len(rates.years) - 1)]
    moved = moves(sex, int(rates.years[-1]), years)
    if len(rates.years) > 1:
        moved = np.where(years[:, None] > rates.years[-1], moved, 0.0)
    q = np.where(q >= 1, 1.0, np.minimum(q * np.exp(moved), 1.0))
    q[:, rates.last + 1 :] = 1.0 if rates.ends else np.nan
    return q


def _completed(own: dict[str, Array]) -> dict[str, Array]:
    """Each table with the ages that it lacks taken from the main one, and the main one's from the employee table.

    Below them all, the youngest age's rate holds.
    """

    def filled(q: Array, other: Array) -> Array:
        return np.where(np.isnan(q), other, q)

    main = own[MAIN]
    main = filled(main, np.where(np.isnan(main).cumprod(axis=1), own.get(EMPLOYEE, main), np.nan))
    first_known = np.maximum(np.arange(MAX_AGE + 1), np.isnan(main[0]).argmin())
    main = bridge(main[:, first_known].T).T
    return {role: filled(q, main) for role, q in own.items()}


def published_basis(
    published: Published,
    scale: Scale | None,
    projection: Projection | None,
    settings: PublishedSettings,
    improvement: ImprovementSettings,
    span: Extent,
    reported: ReportedYears,
) -> Basis:
    """Return the published tables as a basis: improved to every year that is needed, and complete at every age."""
    own_first = min(int(rates.years[0]) for rates in published.main.values()) if published.last_year else RELEASE_YEAR
    first = min(max(own_first, reported.valuation_year - EARLIER_YEARS), reported.valuation_year, reported.to_year)
    years = inclusive(first - EARLIER_YEARS, max(reported.to_year, reported.valuation_year) + MAX_AGE)
    ages, moves = inclusive(*span.ages), _moves(settings, scale, projection, improvement)
    log_m: dict[str, dict[str, Array]] = {role: {} for role in published.tables}
    reference = {}
    extra_rate = improvement.extra_improvement if projection is None else 0.0  # a forecast has it in it already
    extra = (1 - extra_rate) ** np.maximum(years - reported.valuation_year, 0)[:, None]
    for sex in published.main:
        own = {
            role: _in_years(by_sex[serving(sex, by_sex, f"The {role} table", KEYS[role])], sex, years, moves)
            for role, by_sex in published.tables.items()
        }
        m = {role: m_from_q(q, 0)[:, ages] * extra for role, q in _completed(own).items()}
        reference[sex] = Reference(int(years[0]), int(ages[0]), m[MAIN])
        for role, rates in m.items():
            log_m[role][sex] = np.log(rates[EARLIER_YEARS:])
    known = first if published.is_projection else int(np.clip(published.last_year or first, first, reported.to_year))
    young = dict.fromkeys(published.main, np.ones(ages[0]))
    return Basis(years[EARLIER_YEARS:], ages, known, log_m, young, 0, reference, None, settings.survivor_rule)


def the_basis(own: Basis | None, published: Basis | None) -> Basis:
    """Return whichever basis the scenario has, or refuse a scenario that has neither."""
    if basis := published or own:
        return basis
    raise _nothing_chosen()
