import numpy as np
import pandas as pd
import pytest
from statsmodels.tsa.ar_model import AutoReg
from statsmodels.tsa.arima.model import ARIMA

from engine.analysis.backtest import Plan, backtest
from engine.analysis.outlook import order_table
from engine.analysis.ranges import rate_bands, simulated_annuities
from engine.methods.arima import autoregression, estimate
from engine.simulation.futures import Futures

from .simulated import gompertz, long_table

LC = {"fit__model": "lee-carter", "fit__ages": (55, 89)}
PAPER = {
    "fit__model": "lee-carter",
    "fit__ages": (0, 79),
    "fit__years": (1977, 2013),
    "fit__response": "q",
    "fit__drop_cohorts": 0,
    "forecast__trend_years": (1998, 2013),
    "forecast__kappa_order": (2, 0, 0),
}


@pytest.mark.parametrize(("order", "kappa"), [((0, 1, 0), -35.3693), ((1, 1, 0), -35.1952), ((0, 1, 1), -35.1811)])
def test_kappa_agrees_with_r_forecast(real, order, kappa):
    trend = real(
        "hmd_england_wales_male", fit__years=(1961, 2011), **LC, forecast__kappa_order=order
    ).projection.trends["male/lee-carter/κ"]
    assert trend.path[2031 - 1961] == pytest.approx(kappa, abs=1.5e-3)


def test_projected_rates_agree_with_stmomo(real, run):
    england, denmark = real("hmd_england_wales_male", fit__years=(1961, 2011), **LC).table, run("denmark", **LC).table
    assert england.m("male")[70, [10, 20, 30]] == pytest.approx([0.00730419, 0.02324114, 0.08406251], rel=1e-6)
    assert denmark.m("male")[58, [10, 30]] == pytest.approx([0.00983115, 0.10251044], rel=1e-5)
    assert denmark.m("female")[58, [10, 30]] == pytest.approx([0.00764263, 0.06551550], rel=1e-5)


@pytest.mark.filterwarnings("ignore")
def test_the_closed_forms_agree_with_statsmodels():
    series, used = np.cumsum(np.random.default_rng(3).normal(-0.5, 1, 60)), np.ones(60, bool)
    theirs = ARIMA(series, order=(1, 1, 0), trend="t").fit().get_forecast(20)
    ours = estimate(series, used, 80, (1, 1, 0), "")
    assert ours.path[60:] == pytest.approx(theirs.predicted_mean, abs=2e-3)
    assert np.sqrt(np.cumsum(ours.responses(20)[0] ** 2)) == pytest.approx(theirs.se_mean, rel=0.03)
    assert estimate(series, used, 80, (2, 0, 0), "").path[60:] == pytest.approx(AutoReg(series, 2).fit().forecast(20))


@pytest.mark.filterwarnings("ignore")
@pytest.mark.parametrize("missing", [[], [20]])
@pytest.mark.parametrize(("order", "trend"), [((0, 1, 1), "t"), ((2, 1, 1), "t"), ((1, 0, 1), "c"), ((0, 2, 1), "n")])
def test_the_higher_orders_forecast_as_statsmodels_does(order, trend, missing):
    series = np.cumsum(np.random.default_rng(3).normal(-0.5, 1, 60))
    series[missing] = np.nan
    ours = estimate(series, ~np.isnan(series), 80, order, "")
    parameters = [*[ours.constant] * (trend != "n"), *ours.ar, *ours.ma, 1.0]
    theirs = ARIMA(series, order=order, trend=trend).filter(parameters).forecast(20)
    assert ours.path[60:] == pytest.approx(theirs, abs=1e-3)


def test_flici_2015_forecasts(real):
    result = real("algeria_flici_single_age", **PAPER, annuity__valuation_year=2015, annuity__end_age=81)
    lived = [result.table.temporary_expectancy(sex, 0, 80)[2050 - 1977] for sex in ("male", "female")]
    assert lived == pytest.approx([72.9, 74.1], abs=0.05)
    assert result.annuities["male"][[50, 60, 75]] == pytest.approx([18.51, 13.89, 5.06], abs=0.005)
    assert any("stops improvement" in notice.text for notice in result.notices)
    mpad = backtest(result, Plan(("lee-carter",), (2010,), 3)).cells.groupby(["candidate", "sex"])["mpad"].mean()
    assert list(mpad) == pytest.approx([0.0147, 0.0132, 0.0078, 0.0078], abs=5e-5)


@pytest.mark.parametrize("model", ["blend", "lee-carter", "no-change", "coda"])
def test_weight_zero_is_a_missing_year(run, write, model):
    frame = pd.read_csv("data/denmark.csv.gz")
    keys = {
        "fit__model": model,
        "forecast__jump_off": "observed",
        "forecast__to_year": 2050,
        "annuity__valuation_year": 2013,
    }
    weighted = run("denmark", fit__year_weights={1990: 0, 2011: 0, 2012: 0}, **keys)
    missing = run(write(frame[~frame["year"].isin([1990, 2011, 2012])]), **keys)
    assert weighted.table.q("male") == pytest.approx(missing.table.q("male"), rel=1e-7)


def test_a_partial_weight_moves_the_trend_part_of_the_way(run):
    def kappa(weight):
        result = run(**LC, fit__year_weights={2020: weight}, fit__years=(1983, 2020), fit__drop_cohorts=0)
        return result.fit.indexes["male/lee-carter/κ"].values, result.projection.trends["male/lee-carter/κ"].path

    fitted, path = kappa(0.25)
    predicted = fitted[-2] + (fitted[-2] - fitted[0]) / 36
    assert path[37] == pytest.approx(0.25 * fitted[-1] + 0.75 * predicted)


def test_the_observed_jump_off_starts_from_the_last_rates(run):
    result = run("denmark", **LC, forecast__jump_off="observed")
    (term,) = result.fit.series["male"].members[0].terms
    step = term.loading * result.projection.trends[term.index].constant
    assert result.projection.series["male"].log_m[39] == pytest.approx(
        np.log(result.surface.series["male"].m[-1, 55:90]) + step
    )


def test_improvement_converges_to_the_long_term_rate_and_tapers(run):
    table = run(forecast__long_term_rate=0.0125, forecast__convergence_years=15).table
    m = table.m("female")[table.row(2034) : table.row(2036)]
    assert (1 - m[1] / m[0])[[15, 35, 40]] == pytest.approx([0.0125, 0.0125, 0.0125 * 20 / 25])


def test_simulated_spread_matches_the_random_walks_formula(run):
    result = run("denmark", **LC)
    kappa, beta = result.fit.indexes["male/lee-carter/κ"].values, result.fit.series["male"].members[0].terms[0].loading
    futures = Futures(result.fit, result.projection, ["male", "female"], 8000, 1, 2032)
    men, women = futures.log_m("male", 2032), futures.log_m("female", 2032)
    assert men.std(axis=0) == pytest.approx(
        np.abs(beta) * np.diff(kappa).std(ddof=1) * np.sqrt(20 + 400 / 38), rel=0.03
    )
    past = np.corrcoef(np.diff(kappa), np.diff(result.fit.indexes["female/lee-carter/κ"].values))[0, 1]
    assert np.corrcoef(men[:, 10], women[:, 10])[0, 1] == pytest.approx(past, abs=0.03)


def test_simulation_is_seeded_and_centred_on_the_forecast(run):
    from benchmarks.common import pipeline

    first, again = (pipeline(forecast__paths=400, annuity__spouse_share=0.5) for _ in range(2))
    values = simulated_annuities(first, 65)["male"]
    assert np.array_equal(values, simulated_annuities(again, 65)["male"])
    assert not np.array_equal(values, simulated_annuities(first.vary({"forecast.seed": 2}), 65)["male"])
    assert np.median(values) == pytest.approx(first.annuities["male"][15], abs=0.25 * values.std())


def test_the_bootstrap_widens_the_range_and_reports_progress(run):
    from engine.progress import listening

    base, heard = run("denmark", **LC, fit__years=(2000, 2012), forecast__to_year=2020), []
    with listening(lambda task, done, total: heard.append((task, total))):
        wider = rate_bands(base.vary({"forecast.bootstrap": 30}))
    assert heard.count(("Bootstrap refits", 30)) == 30
    assert (
        np.diff(np.log(wider.m["male"][:, -1, :35]), axis=0).mean()
        > np.diff(np.log(rate_bands(base).m["male"][:, -1, :35]), axis=0).mean()
    )


def test_automatic_order_takes_the_lowest_bic_among_differenced_models(run):
    rows = [row for row in order_table(run("denmark", **LC, forecast__kappa_order="auto"), 0, 0) if row[0] == "female"]
    assert next(row for row in rows if row[2]) == min(
        (row for row in rows if row[1].model.order[1]), key=lambda row: row[1].bic
    )


@pytest.mark.parametrize("name", ["algeria_ons_abridged", "hmd_england_wales_male"])
def test_nothing_after_the_origin_reaches_a_backtest(reference, run, write, name):
    frame = pd.read_csv(reference / "tidy" / f"{name}.csv")
    column, later = "qx" if "qx" in frame else "deaths", (frame["year"] > 1997) & frame["age_width"].notna()
    corrupted = frame.assign(
        **{column: frame[column] * np.where(later, np.random.default_rng(1).uniform(0.3, 1.5, len(frame)), 1)}
    )
    keys = {"forecast__kappa_order": "auto", "fit__years": (1977, 2010), "fit__ages": (50, 79), "forecast__paths": 50}
    plan = Plan(("blend", "apc", "coda"), (1997,), 5, corrected=True)
    clean, dirty = (
        backtest(run(write(data, f"{k}.csv"), **keys), plan).trials for k, data in enumerate((frame, corrupted))
    )
    assert len(clean) == len(dirty) >= 6
    for one, other in zip(clean, dirty, strict=True):
        assert np.array_equal(one.forecast, other.forecast)
        assert np.array_equal(one.bounds, other.bounds)
        assert not np.allclose(one.observed, other.observed)


@pytest.mark.parametrize("trend", [None, (1975, 2019)])
def test_a_backtest_with_its_own_window_is_the_forecast_from_that_window(trend, run):
    plan = Plan(("lee-carter",), (1994,), 5, 35)
    early, late = (
        backtest(run(**LC, fit__years=(first, 2019), forecast__trend_years=trend), plan) for first in (1950, 1970)
    )
    direct = run(**LC, fit__years=(1960, 1994), forecast__trend_years=trend and (trend[0], 1994)).projection
    assert early is late
    assert late.at(1994, "male")["Lee-Carter"].forecast == pytest.approx(direct.series["male"].log_m[35:40])


def test_the_standard_backtest(real):
    plan = Plan(("blend", "lee-carter"), (1989, 1999, 2009), 10, 35)
    cells = pd.concat(
        backtest(real(f"hmd_{country}", fit__ages=(55, 89)), plan).cells
        for country in ("sweden", "france", "uk", "usa")
    )
    scores = cells.groupby("candidate")[["error", "held"]].mean()
    assert scores.loc["Lee-Carter", "error"] == pytest.approx(0.065, abs=0.003)
    assert scores.loc["Blend", "error"] <= 0.8 * scores.loc["Lee-Carter", "error"]
    assert 0.86 <= scores.loc["Blend", "held"] <= 0.95


@pytest.mark.parametrize("model", ["lee-carter", "blend", "no-change"])
def test_a_quarter_weight_lets_a_quarter_of_a_shock_through(run, write, model):
    years, ages = np.arange(1980, 2020), np.arange(55, 90)

    def forecast(shock):
        m = gompertz(years, ages) * np.exp(shock * (years >= 2017))[:, None]
        source = write(long_table(years, ages, ["male"], mx=m), f"{shock}.csv")
        result = run(
            source,
            fit__model=model,
            forecast__jump_off="observed",
            fit__year_weights=dict.fromkeys((2017, 2018, 2019), 0.25),
        )
        return result.projection.series["male"].log_m[40].mean()

    assert (forecast(0.2) - forecast(0)) / 0.2 == pytest.approx(0.25, abs=0.02)


def test_a_tiny_weight_is_no_more_certain_than_none(run):
    none, tiny = (
        simulated_annuities(run(fit__year_weights=dict.fromkeys((2020, 2021, 2022), w)), 65)["male"] for w in (0, 1e-6)
    )
    assert tiny.std() == pytest.approx(none.std(), rel=0.1)
    assert tiny.mean() == pytest.approx(none.mean(), abs=0.15 * none.std())


@pytest.mark.parametrize(
    ("keys", "said"),
    [
        ({"fit__years": (2017, 2019)}, "only 3 years"),
        ({"forecast__kappa_order": (0, 2, 0)}, "explosive"),
        ({**LC, "forecast__kappa_order": (0, 0, 0), "forecast__long_term_rate": 0.015}, "forecast to rise"),
        ({"stress__mortality_factor": 0.1}, "not plausible"),
        ({"fit__model": "coda"}, "forecasts cross"),
        ({"fit__year_weights": {}}, "Unusual years"),
        ({"fit__model": "product-ratio"}, "does not settle"),
    ],
)
def test_a_doubtful_forecast_says_so_and_the_default_does_not(run, keys, said):
    assert any(said in notice.text and notice.serious for notice in run(**keys).notices)
    assert not any(notice.serious for notice in run().notices)


def test_the_range_at_one_age_is_the_whole_tables(run):
    result = run(forecast__to_year=2035, forecast__paths=200)
    one = rate_bands(result, 70)
    assert one.m["female"][..., 0] == pytest.approx(rate_bands(result).m["female"][..., 20])
    low, high = one.expectancy["female"][:, -1]
    assert low < result.table.expectancy("female", 70, "period")[2035 - 1983] < high


@pytest.mark.parametrize("nudge", [0, 1e-15, -3e-15, 1e-13])
def test_rounding_does_not_choose_how_fast_an_index_with_gaps_settles(nudge):
    """Observations five years apart that alternate are best explained by no memory at all."""
    values = np.full(31, np.nan)
    values[::5] = np.array([1.0, -0.8, 0.9, -1.1, 0.7, -0.6, 1.2]) * (1 + nudge * np.arange(7))
    assert autoregression(values, np.ones(31, bool), 40, 0).ar == (0.0,)
