"""The anchored model: its mathematics against plain calculations, and its behaviour on every kind of data."""

from dataclasses import replace

import numpy as np
import pytest

from benchmarks import long_backtest
from benchmarks.common import THIRTEEN, tidy
from engine.analysis.compare import price
from engine.methods import anchored
from engine.methods.processes import Part, Process, by_series
from engine.simulation.futures import Futures

from .simulated import long_table

YEARS, AGES = np.arange(1980, 2020), np.arange(50, 95)
SEXES = ["male", "female"]


def truth(years, rate=0.015, ages=AGES):
    """Simulated rates that improve at exactly the tapered rate. The model's graduation rounds their kink at 85."""
    change = np.log1p(-rate * np.clip((110 - ages) / 25, 0, 1))
    return np.exp(-10 + 0.095 * ages + np.outer(np.asarray(years) - 2000, change))


def test_a_process_has_the_covariance_of_its_definition():
    process, steps = Process(Part(0.3, 0.5), Part(0.2, 0.9), Part(0.1, -0.2), 0.8), np.arange(12)
    running_sum = np.tri(12)
    slope = running_sum @ 0.8 ** np.abs(steps[:, None] - steps) @ running_sum.T
    parts = [(0.3, 0.5, slope), (0.2, 0.9, running_sum @ running_sum.T), (0.1, -0.2, np.eye(12))]
    plain = sum(sd**2 * np.kron(np.where(np.eye(3), 1, r), kernel) for sd, r, kernel in parts)
    assert by_series(process.covariances(steps, steps, 3)).reshape(36, 36) == pytest.approx(plain)


def test_the_forecast_and_its_futures_are_those_of_one_large_gaussian(run):
    """Kriging on the cells themselves, with a very wide prior for the levels, and a year missing."""
    fitted = run("denmark", version=2, fit__ages=(60, 76), fit__years=(1995, 2012), fit__year_weights={2005: 0})
    effects, random = fitted.fit.anchoring.posterior.effects, np.random.default_rng(1)
    seen, ages = np.array(effects[0].seen), np.arange(17)
    y, weights = random.normal(0, 0.05, (2, 17, 17)), random.uniform(300, 3000, (2, 17, 17))

    def covariance(rows, columns):
        (s, t, x), (r, u, z) = (np.meshgrid([0, 1], each, ages, indexing="ij") for each in (rows, columns))
        s, t, x, r, u, z = s.reshape(-1, 1), t.reshape(-1, 1), x.reshape(-1, 1), r.ravel(), u.ravel(), z.ravel()
        total = 1e3 * ((s == r) & (x == z))
        for effect in effects:
            whole = by_series(effect.process.covariances(np.arange(60), np.arange(60), 2))
            at, to = t + (16 - x) * effect.by_cohort, u + (16 - z) * effect.by_cohort
            total = total + whole[s, at, r, to] * effect.loading[x] * effect.loading[z]
        return total

    gain = np.linalg.solve(covariance(seen, seen) + np.diag(1 / weights.ravel()), covariance(seen, [29])).T
    posterior = anchored.solve(y, weights, effects)
    assert anchored.expected(posterior, np.array([29])).ravel() == pytest.approx(gain @ y.ravel(), abs=1e-6)

    fit = replace(fitted.fit, anchoring=replace(fitted.fit.anchoring, posterior=posterior, widening=1.0))
    futures = Futures(fit, fitted.projection, SEXES, 8000, 1, 2024)
    variance = np.diag(covariance([29], [29]) - gain @ covariance(seen, [29]))
    variance = variance + (0.005 * sum(1 - 0.5 ** (k / 7) for k in range(1, 13))) ** 2
    assert np.ravel([futures.log_m(sex, 2024).std(axis=0) for sex in SEXES]) == pytest.approx(
        np.sqrt(variance), rel=0.04
    )


@pytest.mark.parametrize(
    ("years", "sexes", "counts"),
    [
        (YEARS, SEXES, True),
        (YEARS, ["total"], False),
        (YEARS[4::5], SEXES, False),
        (YEARS[9::10], ["female"], True),
        (np.delete(YEARS, [3, 20, 21, 38]), SEXES, True),
        (YEARS[-4:], SEXES, True),
        (YEARS[-1:], ["male"], False),
    ],
)
def test_rates_that_follow_the_anchor_go_on_following_it(years, sexes, counts, run, write):
    columns = {"deaths": 1e7 * truth(years), "exposure": 1e7} if counts else {"mx": truth(years)}
    result = run(write(long_table(years, AGES, sexes, **columns)), version=2)
    assert result.table.m(sexes[0])[result.table.row(2060), :45] == pytest.approx(truth([2060])[0], rel=8e-3)


def test_null_is_the_datas_own_rate(run, write):
    source = write(long_table(YEARS, AGES, SEXES, mx=truth(YEARS, 0.025)))
    own, anchored_at = run(source, version=2, forecast__long_term_rate=None), run(source, version=2)
    assert own.fit.past_rate == anchored_at.fit.past_rate == pytest.approx(0.025)
    assert own.table.m("male")[own.table.row(2060), :45] == pytest.approx(truth([2060], 0.025)[0], rel=8e-3)
    falls = 1 - np.exp(np.diff(anchored_at.projection.series["male"].log_m[:, 15]))
    assert 0.025 > falls[39] > falls[49] > 0.015 and falls[139] == pytest.approx(0.015, abs=1e-4)


@pytest.mark.parametrize("model", ["anchored", "lee-carter", "blend"])
def test_the_taper_reaches_the_closed_ages(model, run):
    table = run(version=2, fit__model=model).table
    m = table.m("female")[:, [97 - 50, 100 - 50, 105 - 50, 112 - 50]]
    falls = 1 - m[table.row(2151)] / m[table.row(2150)]
    assert falls == pytest.approx([0.015 * 13 / 25, 0.015 * 10 / 25, 0.015 * 5 / 25, 0], abs=6e-5)


def test_a_year_of_half_weight_counts_for_half(run):
    def forecast(weight):
        return run(version=2, fit__year_weights={2020: weight}).projection.series["male"].log_m[60]

    assert forecast(0.5) == pytest.approx((forecast(0) + forecast(1)) / 2, abs=1e-3)
    assert np.abs(forecast(0) - forecast(1)).max() > 0.01


def test_every_arima_order_moves_the_price(run):
    orders = ["own", (0, 1, 0), (1, 1, 0), (0, 1, 1), (2, 0, 0)]
    assert len({round(price(run(version=2, forecast__kappa_order=order), "male", 65), 4) for order in orders}) == 5


def test_the_long_backtest_meets_its_targets(reference):
    sources = [tidy(name) for name in THIRTEEN]
    (short, long), base = (
        long_backtest.measures(long_backtest.pooled(name, sources, (55, 89)))
        for name in (long_backtest.DEFAULT, long_backtest.BASELINE)
    )
    # Lee-Carter's scores are the reference figures.
    assert (base[1]["expectancy"], base[1]["expectancy_bias"]) == pytest.approx((1.50, -1.44), abs=0.006)
    assert (base[1]["pension"], base[1]["pension_bias"]) == pytest.approx((0.032, -0.026), abs=0.0006)
    assert short["error"] / base[0]["error"] < 0.77 and long["error"] / base[1]["error"] < 0.68
    assert 0.86 < short["held"] < 0.94 and 0.86 < long["held"] < 0.94
