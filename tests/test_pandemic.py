"""The pandemic as a fading excess: its mathematics, the data and weights that it meets, and what rests on it."""

from dataclasses import replace

import numpy as np
import pytest

from benchmarks import pandemic as benchmark
from engine.analysis.backtest import Room, backtest, long_plan
from engine.analysis.compare import price
from engine.analysis.outlook import mean_improvement
from engine.methods import anchored
from engine.methods.processes import by_series
from engine.simulation.futures import Futures

from .simulated import long_table

SEXES, AGES = ["male", "female"], np.arange(50, 95)
LEFT_OUT = {"fit.pandemic": "weights"}
USUAL = {2020: 0, 2021: 0, 2022: 0}


def excess(years):
    """The simulated excess in ln m: 15% and 18%, and then 8%, which halves each year."""
    years = np.asarray(years)
    return np.select([years == 2020, years == 2021, years >= 2022], [0.15, 0.18, 0.08 * 0.5 ** (years - 2022.0)])


def rates(years, pandemic=True):
    """Simulated rates that improve at the long-term rate, as [year, age]."""
    change = np.log1p(-0.015 * np.clip((110 - AGES) / 25, 0, 1))
    return np.exp(-10 + 0.095 * AGES + np.outer(np.asarray(years) - 2000, change) + pandemic * excess(years)[:, None])


def counts(years, sexes=SEXES, pandemic=True):
    return long_table(years, AGES, sexes, deaths=1e6 * rates(years, pandemic), exposure=1e6)


def in_groups(years):
    table = counts(years).assign(age=lambda cells: cells["age"] // 5 * 5)
    return table.groupby(["sex", "year", "age"], as_index=False).sum().assign(age_width=5)


def codes(result):
    return {notice.code: notice for notice in result.notices}


def log_m(result, year, sex="male"):
    return result.projection.series[sex].log_m[year - result.projection.years[0]]


@pytest.mark.parametrize("last", [2020, 2022, 2024])
def test_the_forecast_and_its_futures_are_those_of_one_large_gaussian(run, write, last):
    """Kriging on the cells themselves, with the excess written out from its definition."""
    first, half_life, ages = last - 13, 2.0, np.arange(35)
    keys = {"fit__ages": (55, 89), "fit__year_weights": {}, "forecast__pandemic_half_life": half_life}
    fitted = run(write(counts(np.arange(first, last + 1))), version=3, **keys)
    effects, random = fitted.fit.anchoring.posterior.effects, np.random.default_rng(1)
    seen, years = np.arange(14), first + np.arange(60)
    y, weights = random.normal(0, 0.05, (2, 14, 35)), random.uniform(300, 3000, (2, 14, 35))
    fade = (years >= 2020) * 2.0 ** (-np.maximum(years - 2022, 0) / half_life)
    noise = [{2020: 0.1, 2021: 0.1, 2022: 0.02}.get(year, 0.0) for year in years]
    passing = np.kron([[1, 0.9], [0.9, 1]], 0.01 * np.outer(fade, fade) + np.diag(noise) ** 2).reshape(2, 60, 2, 60)

    def covariance(rows, columns):
        (s, t, x), (r, u, z) = (np.meshgrid([0, 1], times, ages, indexing="ij") for times in (rows, columns))
        s, t, x, r, u, z = s.reshape(-1, 1), t.reshape(-1, 1), x.reshape(-1, 1), r.ravel(), u.ravel(), z.ravel()
        total = 1e3 * ((s == r) & (x == z))
        for effect, scale in zip(effects, (1, 0.4, 0.2, 0.1, 0.1), strict=True):
            trend = by_series(replace(effect.process, excess=None).covariances(np.arange(60), np.arange(60), 2))
            total = total + (trend + scale**2 * passing)[s, t, r, u] * effect.loading[x] * effect.loading[z]
        return total

    posterior = anchored.solve(y, weights, effects)
    fit = replace(fitted.fit, anchoring=replace(fitted.fit.anchoring, posterior=posterior, widening=1.0))
    futures = Futures(fit, fitted.projection, SEXES, 8000, 1, last + 6)
    observed = covariance(seen, seen) + np.diag(1 / weights.ravel())
    for ahead in (1, 6):
        time = [13 + ahead]
        gain = np.linalg.solve(observed, covariance(seen, time)).T
        assert anchored.expected(posterior, np.array(time)).ravel() == pytest.approx(gain @ y.ravel(), abs=1e-6)
        of_rate = 0.005 * sum(1 - 0.5 ** (k / 7) for k in range(1, ahead + 1)) * np.clip((55 - ages) / 25, 0, 1)
        variance = np.diag(covariance(time, time) - gain @ covariance(seen, time)) + np.tile(of_rate, 2) ** 2
        variance -= 1 / weights.sum(axis=1).ravel()  # futures leave out each age's own noise, which is graduated
        drawn = np.ravel([futures.log_m(sex, last + ahead).std(axis=0) for sex in SEXES])
        assert drawn == pytest.approx(np.sqrt(variance), rel=0.03)


@pytest.mark.parametrize(
    "table",
    [
        counts(np.arange(2000, 2025)),
        counts(np.arange(1990, 2023)),
        counts(np.arange(2015, 2024), ["female"]),
        long_table(np.arange(1950, 2024), AGES, SEXES, mx=rates(np.arange(1950, 2024))),
        in_groups(np.arange(1950, 2024)),
    ],
    ids=["to 2024", "to 2022", "short, one sex", "rates only", "grouped"],
)
def test_a_simulated_excess_is_found_and_fades(run, write, table):
    result = run(write(table), version=3)
    fitted = result.projection.series["female"].excess[2019 - result.fit.years[0] :][:8].mean(axis=1)
    assert fitted == pytest.approx(excess(np.arange(2019, 2027)), abs=0.015)
    assert log_m(result, 2030, "female")[:35] == pytest.approx(np.log(rates([2030])[0, :35]), abs=0.025)
    assert mean_improvement(result, "female") == pytest.approx(0.0144, abs=0.001)
    assert result.fit.excess_years == [2020, 2021, 2022] and result.fit.years[-1] == table["year"].max()
    assert not {"years-without-weight", "shock-years", "unusual-years", "implausible-forecast"} & set(codes(result))


@pytest.mark.parametrize("last", [2020, 2021])
def test_data_that_ends_in_the_pandemic_sheds_it_at_every_age(run, write, last):
    years = np.arange(1990, last + 1)
    struck, spared = (run(write(counts(years, pandemic=has), f"{has}.csv"), version=3) for has in (True, False))
    ratio = struck.table.m("male")[:, :-8] / spared.table.m("male")[:, :-8]
    assert ratio[struck.table.row(last), :45] == pytest.approx(np.exp(excess([last])[0]), abs=0.01)
    assert ratio[struck.table.row(2035)] == pytest.approx(1, abs=0.025)
    assert not [notice for notice in struck.notices if notice.serious]


@pytest.mark.parametrize("order", ["own", (0, 1, 0)])
def test_the_excess_halves_in_its_half_life_under_any_trend(run, order):
    result = run(version=3, fit__years=(1990, 2022), forecast__pandemic_half_life=3, forecast__kappa_order=order)
    series = result.projection.series["male"]
    assert series.excess[34].mean() > 0.02
    assert series.excess[37] == pytest.approx(series.excess[34] / 2)
    assert np.abs(np.diff(series.underlying[33:40].mean(axis=1), 2)).max() < 0.002


@pytest.mark.parametrize(
    ("keys", "reason"),
    [
        ({"fit.years": (1980, 2019)}, None),
        ({"fit.years": (2023, 2024)}, None),
        ({"fit.model": "lee-carter"}, "Only the anchored model"),
        ({"fit.years": (2018, 2024)}, "too sparse"),
        ({"data.source": "wpp", "data.population": "Japan"}, "too sparse"),
        ({"fit.year_weights": USUAL | {2023: 0}}, "give its years none"),
    ],
)
def test_without_an_excess_the_figures_are_version_2s(run, write, keys, reason):
    source = write(counts(np.arange(1980, 2025)))
    new, old = (run(source, version=version).vary(keys) for version in (3, 2))
    assert price(new, "male", 65) == price(old, "male", 65)
    assert "pandemic-fading" not in codes(new) and "pandemic-not-fitted" not in codes(old)
    if reason:
        assert reason in (text := codes(new)["pandemic-not-fitted"].text) and "leaves out 2020" in text
    else:
        assert "pandemic-not-fitted" not in codes(new)


@pytest.mark.parametrize(
    ("stated", "used"),
    [
        (USUAL, [1, 1, 1, 1]),
        ({}, [1, 1, 1, 1]),
        (USUAL | {2019: 0.5}, [0.5, 1, 1, 1]),
        ({2021: 0}, [1, 1, 0, 1]),
        ({2020: 0, 2021: 0, 2022: 0.5}, [1, 0, 0, 0.5]),
    ],
)
def test_only_the_usual_weights_give_way(run, stated, used):
    result = run(version=3, fit__year_weights=stated)
    assert result.fit.year_weights[2019 - result.fit.years[0] :][:4].tolist() == used
    assert ("years-without-weight" in codes(result)) == (0 in used)
    assert result.scenario.fit.year_weights == stated and result.fit.excess_years


def test_the_notice_leads_back_to_version_2s_figure(run):
    result = run(version=3, fit__year_weights={})
    left_out = result.vary(codes(result)["pandemic-fading"].remedy.changes)
    assert price(left_out, "male", 65) == price(run(version=2), "male", 65) != price(result, "male", 65)


def test_the_past_rate_and_the_backtests_pass_the_pandemic_over(run):
    fading = run(version=3, fit__years=(1983, 2022), forecast__paths=0)
    left_out = fading.vary(LEFT_OUT)
    assert fading.fit.past_rate == pytest.approx(left_out.fit.past_rate, rel=1e-12)
    assert Room.of(fading) == Room.of(left_out)
    assert (plan := long_plan(fading, ("anchored",))) == long_plan(left_out, ("anchored",))
    assert backtest(fading, plan).cells.equals(backtest(left_out, plan).cells)


def test_the_years_after_the_pandemic_are_forecast_closely_and_steadily(reference):
    deaths, revision = np.abs(benchmark.scores(benchmark.DEFAULT)).mean(axis=0)
    assert deaths <= 0.026 and revision <= 0.012


@pytest.fixture
def fund(write):
    """A simulated fund whose death rates are 80% of the population's, pandemic and all."""
    years = np.arange(2017, 2024)
    return write(long_table(years, AGES, SEXES, deaths=8e3 * rates(years), exposure=1e4), "fund.csv")


def table_of(write, years):
    m = rates(years, pandemic=False)
    return write(long_table(years, AGES, SEXES, mx=m), "table.csv")


@pytest.mark.parametrize("base_year", [None, 2012, 2021])
def test_a_fund_is_set_against_the_reference_with_its_excess(run, write, fund, base_year):
    result = run(write(counts(np.arange(1990, 2025))), version=3, experience__source=fund)
    if base_year:
        result = result.vary({"published.table": table_of(write, [base_year]), "published.improvement": "forecast"})
        without = result.vary(LEFT_OUT)
        assert without.experience.sexes["male"].lives.ratio > 0.83 and codes(without)["study-holds-pandemic"].serious
    assert result.experience.sexes["male"].lives.ratio == pytest.approx(0.8, abs=0.008)
    notice = codes(result)["study-holds-pandemic"]
    assert not notice.serious and "with the population's excess" in notice.text
    assert ("base-year-in-pandemic" in codes(result)) == (base_year == 2021)


def test_a_study_past_the_datas_end_is_warned_that_its_excess_is_a_forecast(run, write, fund):
    notice = codes(run(write(counts(np.arange(1990, 2021))), version=3, experience__source=fund))
    assert notice["study-holds-pandemic"].serious and "excess in 2021–2022" in notice["study-holds-pandemic"].text


def test_a_study_before_a_published_projection_is_warned_of(run, write, fund):
    result = run(version=3, experience__source=fund, published__table=table_of(write, np.arange(2019, 2060)))
    notice = codes(result)["study-before-projection"]
    assert notice.serious and "starts in 2019" in notice.text and "2017–2018" in notice.text
    assert notice.remedy.changes == {"experience.years": (2019, 2023)}
    assert "study-before-projection" not in codes(result.vary(notice.remedy.changes))
    assert codes(result)["study-holds-pandemic"].serious
