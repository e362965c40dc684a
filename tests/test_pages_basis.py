"""The figures of the pages that build and check the table, against the data's own cells and plain sums."""

import numpy as np
import pandas as pd
import pytest
from scipy.stats import chi2, norm, poisson

from .ledger import TABLE_FILE, TERMS, Ledger, rates_of, studied_deaths, study_file
from .shown import numbers, page_of, rounded
from .simulated import gompertz, long_table

SEXES = {"male": "Men", "female": "Women"}
DENMARK = pd.read_csv("data/denmark.csv.gz").set_index(["sex", "year", "age"]).sort_index()
YEARS, AGES = np.arange(1980, 2020), np.arange(50, 90)


@pytest.fixture(scope="module")
def denmark(run):
    keys = {"fit.model": "lee-carter", "fit.ages": (50, 89), "fit.drop_cohorts": 0, "forecast.paths": 20}
    return run("denmark").vary(keys | TERMS)


def cells(sex, column):
    """Gives Denmark's deaths or exposure as [year, age], at the fitted ages."""
    return DENMARK.loc[sex, column].unstack().loc[:, 50:89].to_numpy()


def years_lived(m):
    alive = np.cumprod(np.append(1, (1 - m / 2) / (1 + m / 2)))
    return (alive[:-1] + alive[1:]).sum() / 2


def test_data_shows_the_files_own_rates(denmark):
    shown = page_of("/data", denmark, year=1990, age=70)
    for sex, name in SEXES.items():
        m = cells(sex, "deaths") / cells(sex, "exposure")
        assert shown.curve("Death rates by age in 1990", name)[60] == pytest.approx(m[1990 - 1974, 10])
        assert list(shown.curve("Death rates at age 70", name).values()) == pytest.approx(m[:, 20])


def test_data_counts_what_was_estimated(run, write):
    table = long_table(YEARS, AGES, ["male"], mx=gompertz(YEARS, AGES)).query("year not in (1990, 2001)")
    shown = page_of("/data", run(write(table)), detail=False)
    assert (shown.figure("Missing").value, shown.figure("Years").note) == ("5.0%", "38 of 40 observed")


def test_model_scores_and_maps_its_misses(denmark):
    shown, deaths = page_of("/model", denmark), cells("male", "deaths")
    expected = cells("male", "exposure") * np.exp(denmark.fit.series["male"].fitted)
    parameters, likelihood = 2 * 40 + 39 - 2, poisson.logpmf(deaths, expected).sum()
    row = shown.table("Goodness of fit")[0]
    assert numbers(" ".join(row[name] for name in ("Parameters", "Deviance", "AIC", "BIC"))) == [
        parameters,
        rounded(2 * (poisson.logpmf(deaths, deaths).sum() - likelihood), 1),
        rounded(2 * parameters - 2 * likelihood, 1),
        rounded(np.log(deaths.size) * parameters - 2 * likelihood, 1),
    ]
    assert numbers(shown.figure("Men: typical miss").value) == [rounded(np.abs(expected / deaths - 1).mean(), 3)]
    (heatmap,) = shown.chart("Errors by age and year, men")["data"]
    assert np.transpose(heatmap["z"]) == pytest.approx(deaths / expected - 1, abs=1e-6)


def test_forecast_carries_a_steady_improvement_on(run, write):
    source = write(long_table(YEARS, AGES, ["male"], mx=gompertz(YEARS, AGES, improvement=-np.log(0.98))))
    result = run(source, fit__model="lee-carter", forecast__to_year=2060)
    shown, q = page_of("/forecast", result, detail=False), rates_of(result.table)
    assert shown.figure("Men: yearly improvement").value == "2.00%"
    in_2060 = Ledger(lambda sex, year, age: q(sex, 2060, age)).expectancy("male")
    assert numbers(shown.figure("Men: life expectancy at 65 in 2060").value) == [rounded(in_2060, 1)]


def test_forecast_fans_out_as_a_random_walk_with_an_uncertain_drift(denmark):
    shown = page_of("/forecast", denmark, detail=False)
    kappa = np.array(shown.trace("Period trend", "Men")["y"])
    steps, ahead = np.diff(kappa), 20
    margin = norm.ppf(0.95) * steps.std(ddof=1) * np.sqrt(ahead + ahead**2 / len(steps))
    low, high = (shown.curve("Period trend", f"Men, {edge}")[2012 + ahead] for edge in ("low", "high"))
    assert (high + low) / 2 == pytest.approx(kappa[-1] + ahead * steps.mean())
    assert (high - low) / 2 == pytest.approx(margin, rel=0.02)


def test_old_ages_are_reached_as_the_table_says(denmark):
    shown, ledger = page_of("/old-ages", denmark, detail=False), Ledger(rates_of(denmark.table))
    for sex, name in SEXES.items():
        assert numbers(shown.figure(f"{name}: reach 90").value) == [rounded(ledger.alive(sex, 65)[25], 2)]
        assert numbers(shown.figure(f"{name}: life expectancy").value) == [rounded(ledger.expectancy(sex), 2)]


def test_experience_finds_a_planted_ratio_with_its_exact_interval(run, write):
    keys = {"published.table": write(TABLE_FILE), "published.base_year": 2018, "published.improvement": "none"}
    keys["experience.source"] = write(study_file(0.7, 200), "study.csv")
    shown = page_of("/experience", run(version=3, forecast__paths=0).vary(keys))
    deaths = {sex: studied_deaths(sex, 0.7, 200) for sex in SEXES}

    def interval(count):
        return chi2.ppf([0.025, 0.975], [2 * count, 2 * count + 2]) / 2 / (count / 0.7)

    for sex, name in SEXES.items():
        figure = shown.figure(f"{name}: actual against expected")
        assert numbers(f"{figure.value} {figure.note}") == [
            0.7,
            0.95,
            *(rounded(end, 3) for end in interval(deaths[sex].sum())),
        ]
    total = np.sum(list(deaths.values()))
    sentence = shown.sentence("Your members die")
    assert f"had {total:,.0f} deaths where {total / 0.7:,.0f} were expected" in sentence
    assert "die at 70% of" in sentence and f"give or take {50 * np.ptp(interval(total)):.0f} points" in sentence
    row, band = shown.table("Actual and expected deaths")[4], deaths["male"][20:25].sum()
    assert (row["Ages"], row["Actual"], row["Expected"]) == ("80–84", f"{band:.0f}", f"{band / 0.7:.0f}")


def test_backtest_says_that_an_unforeseen_fall_made_pensions_too_cheap(run, write):
    """Rates improve steadily, and in the ten years held out they are a fifth lower than that."""
    steady = gompertz(YEARS, AGES)
    source = write(long_table(YEARS, AGES, ["male"], mx=steady * np.where(YEARS >= 2010, 0.8, 1)[:, None]))
    result = run(source, fit__model="lee-carter", forecast__paths=0)
    shown = page_of("/backtest", result, detail=False, models="lee-carter", horizon=10, origins=1)

    def price(m):
        return np.cumprod(np.append(1, (1 - m[:-1] / 2) / (1 + m[:-1] / 2) / 1.03)).sum()

    held_out = steady[-10:, 15:]
    cheap = np.mean([1 - price(m) / price(0.8 * m) for m in held_out])
    assert shown.figure("On the price").note == f"On average {cheap:.1%} too cheap"
    row, lost = shown.table("Ranking")[0], np.mean([years_lived(m) - years_lived(0.8 * m) for m in held_out])
    assert row["Method"] == "Lee-Carter"
    assert numbers(f"{row['Error of ln m']} {row['Its bias']}") == [rounded(-np.log(0.8), 4), rounded(lost, 2)]


def test_populations_gaps_are_those_of_each_models_own_table(denmark):
    shown = page_of("/populations", denmark, detail=False)

    def gap(model, year):
        q = rates_of(denmark.vary({"fit.model": model, "forecast.to_year": 2100}).table)
        period = Ledger(lambda sex, _, age: q(sex, year, age))
        return [rounded(abs(period.expectancy("female") - period.expectancy("male")), 1)]

    assert numbers(shown.figure("Gap in 2012").value) == gap("li-lee", 2012)
    assert numbers(shown.figure("Gap in 2100, together").value) == gap("li-lee", 2100)
    assert numbers(shown.figure("Gap in 2100, separately").value) == gap("lee-carter", 2100)


def test_cohorts_headline_counts_the_generations_of_its_chart(run):
    result = run()
    shown, m = page_of("/cohorts", result, detail=False), result.surface.series["male"].m
    observed, estimated = (shown.curve("Complete generations", f"Men, {kind}") for kind in ("observed", "estimated"))
    ages = np.arange(60, 100)
    assert observed[1915] == pytest.approx(years_lived(m[1915 + ages - 1933, ages]))
    errors = np.array([estimated[born] / observed[born] - 1 for born in observed])
    assert list(shown.curve("Error of the estimate", "Men").values()) == pytest.approx(errors)
    assert 0 < (within := (np.abs(errors) < 0.05).mean()) < 1
    assert numbers(shown.figure("Men: estimates within 5%").value) == [rounded(within, 2)]
