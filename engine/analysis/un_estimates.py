"""Sets the user's own data for a country beside the UN's estimates for it."""

from dataclasses import dataclass

from ..pipeline import Pipeline
from ..prepare.settings import country_of
from ..published.un_projection import is_bundled
from ..scenario import SETTINGS
from .bases import own_forecast
from .compare import expectancy, pension_age

WORTH_SHOWING = 1.0  # years of life
# The UN's estimates are forecast under the same assumptions, so that only the data differs.
SHARED_KEYS = ("fit.model", "forecast.long_term_rate", "forecast.convergence_years", "forecast.extra_improvement")


@dataclass(frozen=True)
class Disagreement:
    """Cohort life expectancy at an `age` in the valuation year, by sex: on the user's data, and on the UN's."""

    country: str
    age: int
    own: dict[str, float]
    un: dict[str, float]


def _whole_population(run: Pipeline) -> Pipeline:
    defaults = run.given.defaults
    plain = {key: defaults.get(key) for key in SETTINGS if key.startswith(("experience.", "stress."))}
    return own_forecast(run).vary(plain)


def disagreement(run: Pipeline) -> Disagreement | None:
    """Gives both figures if, for either sex, the user's own file and the UN differ by more than a year."""
    dataset = run.dataset()
    if dataset.country or dataset.modelled:  # it is bundled or downloaded
        return None
    own = _whole_population(run)
    of_data = country_of(dataset, own.scenario.data.population)
    country = run.given.fund.country or of_data
    if country is None or not is_bundled(country) or of_data not in (None, country):
        return None
    keys = {"data.source": "wpp", "fund.country": country, "annuity.valuation_year": own.valuation_year}
    un = run.of(run.given.defaults.change(keys | {key: run.given.get(key) for key in SHARED_KEYS}))
    age, sexes = pension_age(own), [sex for sex in own.table.sexes if sex in un.table.sexes]
    own_years, un_years = ({sex: expectancy(side, sex, age, "cohort") for sex in sexes} for side in (own, un))
    if all(abs(own_years[sex] - un_years[sex]) <= WORTH_SHOWING for sex in sexes):
        return None
    return Disagreement(country, age, own_years, un_years)
