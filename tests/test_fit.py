import numpy as np
import pandas as pd
import pytest

from engine import LongviewError
from engine.analysis.residuals import typical_miss
from engine.fit.component import correct_cohorts
from engine.fit.stage import FIT
from engine.methods.models import MODELS
from engine.scenario import sections

from .simulated import gompertz, long_table

EW = {"fit__ages": (55, 89), "fit__years": (1961, 2011), "fit__stabilise": False}


@pytest.mark.parametrize(
    ("model", "first", "deviance", "parameters"),
    [
        ("lee-carter", 55, 11196.4969, 119),
        ("apc", 55, 6194.4916, 162),
        ("renshaw-haberman-flat", 55, 2884.8558, 197),
        ("cbd", 55, 21084.3685, 102),
        ("m7", 55, 2439.3812, 229),
        ("plat", 55, 2670.9101, 211),
        ("lee-carter", 0, 26382.1799, 229),
        ("apc", 0, 21159.4012, 272),
        ("renshaw-haberman-flat", 0, 7274.2987, 362),
    ],
)
def test_agrees_with_stmomo_on_england_and_wales(real, model, first, deviance, parameters):
    fit = real("hmd_england_wales_male", **EW | {"fit__ages": (first, 89)}, fit__model=model).fit.series["male"]
    assert (fit.deviance, fit.parameters, fit.sound) == (pytest.approx(deviance, rel=1e-6), parameters, True)


@pytest.mark.parametrize(
    ("model", "men", "women"),
    [
        ("lee-carter", 1707.4827, 2629.1566),
        ("apc", 1575.7557, 1420.5598),
        ("cbd", 1930.1302, 3760.6863),
        ("m7", 1181.0712, 1169.4640),
    ],
)
def test_agrees_with_stmomo_on_denmark(run, model, men, women):
    fit = run("denmark", fit__model=model, fit__ages=(55, 89)).fit
    assert [fit.series[sex].deviance for sex in ("male", "female")] == pytest.approx([men, women], rel=1e-6)


def test_lee_carter_likelihood_and_kappa_agree_with_stmomo(real):
    fit = real("hmd_england_wales_male", **EW, fit__model="lee-carter").fit
    assert fit.series["male"].log_likelihood == pytest.approx(-14937.7482, rel=1e-7)
    assert fit.series["male"].aic == pytest.approx(2 * 119 + 2 * 14937.7482, rel=1e-7)
    assert fit.indexes["male/lee-carter/κ"].values[[0, -1]] == pytest.approx([11.403894, -22.005525], abs=1e-5)


def test_two_stage_svd_is_the_first_singular_vector_and_matches_each_years_deaths(run):
    result = run("denmark", fit__model="lee-carter", fit__loss="svd", fit__ages=(55, 89))
    series, fit = result.surface.series["male"], result.fit.series["male"]
    log_m = np.log(series.m[:, 55:90])
    beta = np.linalg.svd(log_m - log_m.mean(axis=0))[2][0]
    assert fit.members[0].terms[0].loading == pytest.approx(beta / beta.sum(), abs=1e-6)
    assert (np.exp(fit.fitted) * series.exposure[:, 55:90]).sum(axis=1) == pytest.approx(
        series.deaths[:, 55:90].sum(axis=1)
    )


def test_stabilised_renshaw_haberman_meets_its_constraints(real):
    fit = real("hmd_england_wales_male", **EW | {"fit__stabilise": True}, fit__model="renshaw-haberman").fit
    period, cohort = fit.series["male"].members[0].terms
    index = fit.indexes[cohort.index]
    seen = ~np.isnan(index.values)
    assert fit.series["male"].sound
    assert [period.loading.sum(), cohort.loading.sum()] == pytest.approx([1, 1])
    assert np.polyfit(index.times[seen] - 1900, index.values[seen], 1) == pytest.approx([0, 0], abs=1e-8)
    assert np.abs(cohort.loading).max() * np.abs(index.values[seen]).max() < 1.4


def test_a_fit_that_runs_away_says_so(real):
    result = real("hmd_england_wales_male", **EW, fit__model="renshaw-haberman")
    assert not result.fit.series["male"].sound
    assert any("ran away" in notice.text and notice.serious for notice in result.notices)


def test_flici_2015_lee_carter_on_algeria(real):
    result = real(
        "algeria_flici_single_age",
        fit__model="lee-carter",
        fit__ages=(0, 79),
        fit__years=(1977, 2010),
        fit__response="q",
        fit__drop_cohorts=0,
    )
    assert [trend.constant for trend in result.projection.trends.values()] == pytest.approx([-3.11, -3.34], abs=0.035)
    assert [typical_miss(result, sex) for sex in ("male", "female")] == pytest.approx([0.117, 0.105], abs=0.002)


def test_planted_cohort_effect_is_recovered(run, write):
    years, ages = np.arange(1980, 2020), np.arange(60, 90)
    born = np.arange(1891, 1960)
    gamma = 0.1 * np.sin(born / 4)
    gamma -= np.polyval(np.polyfit(born - 1925, gamma, 1), born - 1925)
    m = gompertz(years, ages) * np.exp(gamma[years[:, None] - ages - 1891])
    source = write(long_table(years, ages, ["male"], deaths=1e6 * m, exposure=1e6))
    fit = run(source, fit__model="apc", fit__drop_cohorts=0).fit
    assert fit.indexes["male/apc/γ"].values / 30 == pytest.approx(gamma, abs=1e-6)


def test_cohort_correction_bridges_and_smooths():
    born = np.arange(1900, 1950)
    line = 0.1 * (born - 1925)
    bumped, even = line + 5.0 * ((born >= 1920) & (born <= 1925)), np.ones(50)
    assert correct_cohorts(born, bumped, even, sections.Fit(cohort_gap=(1920, 1925))) == pytest.approx(line)
    averaged = correct_cohorts(born, bumped, even, sections.Fit(cohort_smoothing="moving-average"))
    assert averaged[2:-2] == pytest.approx(pd.Series(bumped).rolling(5, center=True).mean()[2:-2].to_numpy())
    smooth = correct_cohorts(born, bumped, even, sections.Fit(cohort_smoothing="polynomial"))
    assert smooth == pytest.approx(np.polyval(np.polyfit(born - 1925, bumped, 4), born - 1925))


def test_refitting_the_ages_recovers_some_of_the_fit_that_smoothing_loses(run):
    base = run("denmark", fit__model="renshaw-haberman", fit__cohort_smoothing="polynomial")
    plain, held = base.vary({"fit.cohort_smoothing": "none"}), base.vary({"fit.refit_ages": False})
    assert plain.fit.series["male"].deviance < base.fit.series["male"].deviance < held.fit.series["male"].deviance


@pytest.mark.parametrize(
    ("keys", "key"),
    [
        ({"fit__years": (1900, 1920)}, "fit.years"),
        ({"fit__ages": (115, 130)}, "fit.ages"),
        ({"fit__model": "lee-carter", "fit__years": (2000, 2001)}, "fit.years"),
        ({"fit__model": "apc", "fit__loss": "svd"}, "fit.loss"),
        ({"fit__cohort_gap": (1400, 1410)}, "fit.cohort_gap"),
        ({"fit__model": "li-lee", "data__sexes": ["male"]}, "fit.model"),
        ({"forecast__kappa_order": (3, 1, 3), "forecast__trend_years": (2012, 2019)}, "forecast.kappa_order"),
        ({"closure__age_limit": 85}, "closure.age_limit"),
        ({"closure__ages": (90, 92)}, "closure.ages"),
    ],
)
def test_an_impossible_choice_names_its_setting(run, keys, key):
    with pytest.raises(LongviewError) as refusal:
        _ = run(**keys).annuities
    assert refusal.value.key == key


def test_the_blend_uses_the_members_that_the_data_supports(run):
    def members(result):
        return [member.model for member in result.fit.series["male"].members]

    assert members(run()) == [member.model for member in MODELS["blend"].members]
    assert members(run("wpp")) == ["product-ratio", "lee-carter", "lee-carter"]
    assert members(run(data__sexes=["male"]))[0] == "lee-carter"
    assert members(run(fit__years=(2019, 2019))) == ["no-change"]


def test_a_window_that_overhangs_the_data_is_cut_with_a_warning(run):
    result = run("denmark", fit__years=(1960, 2030), fit__ages=(55, 99))
    assert result.key(FIT) == run("denmark", fit__ages=(55, 98)).key(FIT)
    assert "1960–2030 go beyond the data, so 1974–2012 are used" in result.notices[0].text


@pytest.mark.parametrize("model", ["renshaw-haberman", "renshaw-haberman-flat", "coda-cohort"])
def test_stabilised_fits_converge_on_algeria(real, model):
    for ages in ((0, 79), (50, 79)):
        for years in ((1977, 2000), (1977, 2014), (1990, 2014)):
            fit = real("algeria_flici_single_age", fit__model=model, fit__ages=ages, fit__years=years).fit
            assert all(series.sound for series in fit.series.values()), (ages, years)
