"""Version 2's defaults on ordinary data, and the recipes."""

import numpy as np
import pytest

from benchmarks import wpp
from benchmarks.accuracy import ALGERIA
from benchmarks.common import tidy
from benchmarks.papers import by_recipe
from engine.analysis.compare import expectancy, price
from engine.analysis.outlook import improvement
from engine.methods.models import MODELS

from .simulated import gompertz, long_table


def codes(run):
    return {notice.code: notice for notice in run.notices}


def test_the_pandemic_has_no_weight_in_a_users_file_and_can_be_counted(real):
    run = real("hmd_uk", version=2, fit__years=(1983, 2022))
    assert price(run, "male", 65) == pytest.approx(
        price(run.vary({"fit.years": (1983, 2019), "forecast.to_year": run.to_year}), "male", 65), rel=1e-9
    )
    counted = run.vary(codes(run)["years-without-weight"].remedy.changes)
    assert price(counted, "male", 65) < price(run, "male", 65) and codes(counted)["unusual-years"].serious


def test_a_table_of_a_pandemic_year_alone_is_used_with_a_warning(run, write):
    ages = np.arange(50, 100)
    result = run(write(long_table([2021], ages, ["male"], mx=gompertz([2021], ages))), version=2)
    assert codes(result)["pandemic-only"].serious
    assert result.table.m("male")[0, :50] == pytest.approx(gompertz([2021], ages)[0])


def test_a_war_is_flagged_with_the_same_remedy(real):
    run = real("hmd_france", version=2, fit__years=(1930, 1975))
    notice = codes(run)["shock-years"]
    assert notice.serious and {1940, 1944} <= set(notice.remedy.changes["fit.year_weights"])
    assert "shock-years" not in codes(run.vary(notice.remedy.changes))


def test_the_uns_countries_are_plausible_and_near_its_own_projection(reference):
    runs = wpp.countries(2)
    gaps = np.abs(wpp.gaps(runs))
    assert wpp.un_annuities()["Algeria"] == pytest.approx(13.50, abs=0.005)
    assert np.median(gaps) <= 0.035 and (gaps > 0.1).mean() <= 0.05
    assert [name for name, run in runs.items() if wpp.is_ragged(run) or "implausible-forecast" in codes(run)] == []


@pytest.mark.parametrize("version", [1, 2])
@pytest.mark.parametrize("model", MODELS)
def test_on_algeria_no_forecast_above_27_years_goes_without_a_warning(model, version, run, reference):
    result = run(ALGERIA, version=version, fit__model=model, annuity__valuation_year=2027)
    lives = [expectancy(result, sex, 65, "cohort") for sex in result.table.sexes]
    assert max(lives) < 27 or (version == 1 and codes(result)["implausible-forecast"].serious)
    if notice := codes(result).get("implausible-forecast"):
        assert "implausible-forecast" not in codes(result.vary(notice.remedy.changes))
    if (model, version) == ("anchored", 2):
        assert 21.5 < min(lives) < max(lives) < 24


@pytest.mark.parametrize("model", ["coda-coherent", "coda-cohort-coherent"])
def test_coherent_coda_lets_the_sex_ratio_settle(model, real):
    def ratios(version):
        series = real(
            "hmd_uk",
            version=version,
            fit__model=model,
            fit__years=(1975, 2015),
            fit__ages=(50, 89),
            forecast__long_term_rate=None,
        ).projection.series
        return np.exp(series["male"].log_m - series["female"].log_m)[[2060 - 1975, 2090 - 1975], 10]

    assert ratios(1)[1] == pytest.approx(2.8, abs=0.05)
    assert ratios(2)[1] < 2.1 and ratios(2)[1] == pytest.approx(ratios(2)[0], abs=0.07)


def test_the_improvement_surface_is_not_striped(real):
    run = real("hmd_iceland", version=2)
    rates, raw = improvement(run, "male")[1], np.diff(run.fit.series["male"].observed, axis=0)
    assert np.abs(np.diff(rates, axis=0)).max() < 0.02 < np.nanstd(raw) / 10


def test_the_recipe_of_flici_and_planchet_gives_their_life_expectancies(reference):
    table = by_recipe(tidy("algeria_flici_single_age"), "flici-planchet-2019-coherent", forecast__to_year=2100).table
    found = [table.expectancy(sex, 50, "period")[table.row(year)] for year in (2014, 2050, 2100) for sex in table.sexes]
    assert found == pytest.approx([30.5, 31.7, 35.9, 36.8, 41.8, 42.5], abs=0.35)
