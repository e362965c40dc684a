import numpy as np
import pytest

from engine.analysis.cohorts import cohort_ratios, mean_ratios
from engine.analysis.populations import aitchison, compare_models
from engine.methods.lifetable import death_shares, m_from_q, q_from_m

from .shown import numbers, page_of, rounded
from .simulated import gompertz, long_table

YEARS, AGES = np.arange(1980, 2020), np.arange(50, 90)
COHERENT = ["product-ratio", "li-lee", "coda-coherent", "coda-cohort-coherent"]


def test_flici_and_planchet_2019(real):
    table = real(
        "algeria_flici_single_age",
        fit__model="product-ratio",
        fit__ages=(50, 79),
        fit__drop_cohorts=0,
        closure__law="coale-kisker",
        closure__ages=(60, 79),
    ).table
    lives = np.array([table.expectancy(sex, 50, "period") for sex in ("male", "female")])
    assert lives[:, 2014 - 1977] == pytest.approx([31.55, 32.68], abs=0.05)
    assert lives[:, 2050 - 1977] == pytest.approx([39.2, 39.9], abs=0.35)


@pytest.mark.parametrize("model", COHERENT)
def test_the_sex_ratio_stays_bounded_where_lee_carter_diverges(run, write, model):
    noise = np.exp(np.random.default_rng(1).normal(0, 0.01, (2, 40, 1)))
    m = {
        "male": gompertz(YEARS, AGES, improvement=0.006) * noise[0],
        "female": gompertz(YEARS, AGES, -10.3, improvement=0.02) * noise[1],
    }
    source = write(long_table(YEARS, AGES, m, mx=m))

    def ratio(name):
        series = run(source, fit__model=name).projection.series
        return np.exp(series["male"].log_m - series["female"].log_m).mean(axis=1)

    assert ratio("lee-carter")[139] > 3 * ratio("lee-carter")[39]
    assert 1 < ratio(model)[40:140].min() <= ratio(model)[40:140].max() < 1.5 * ratio(model)[39]


@pytest.mark.parametrize("model", ["product-ratio", "li-lee"])
def test_planted_common_and_own_factors_are_recovered(run, write, model):
    beta, kappa = np.linspace(1.5, 0.5, 40) / 40, np.linspace(12, -12, 40)
    own = np.outer(0.03 * np.cos((YEARS - 1999.5) * np.pi / 10), np.linspace(1, 0.2, 40))
    common = np.log(gompertz(YEARS, AGES, improvement=0)) + np.outer(kappa, beta)
    m = {"male": np.exp(common + 0.2 + own), "female": np.exp(common - 0.2 - own)}
    result = run(write(long_table(YEARS, AGES, m, mx=m)), fit__model=model, fit__drop_cohorts=0)
    shared = result.fit.series["male"].members[0].terms[0]
    assert shared.loading == pytest.approx(beta, rel=0.01)
    assert result.fit.indexes[shared.index].values == pytest.approx(kappa, abs=0.3)
    assert np.exp(result.fit.series["female"].fitted) == pytest.approx(m["female"], rel=0.003)


def test_coda_recovers_a_planted_composition_and_continues_it(run, write):
    def deaths(kappa):
        parts = death_shares(q_from_m(gompertz([0], AGES), 50)) * np.exp(np.outer(kappa, np.linspace(-1, 1, 41)))
        return parts / parts.sum(axis=1, keepdims=True)

    planted = deaths(0.02 * np.arange(70))
    q = (planted / np.cumsum(planted[:, ::-1], axis=1)[:, ::-1])[:40, :-1]
    result = run(write(long_table(YEARS, AGES, ["male"], mx=m_from_q(q, 50))), fit__model="coda")
    assert death_shares(result.table.q("male")[:70, :40]) == pytest.approx(planted, rel=1e-6)


@pytest.mark.parametrize("model", ["coda", "coda-cohort", "coda-coherent", "coda-cohort-coherent"])
def test_projected_deaths_are_the_closed_composition_and_sum_to_one(run, model):
    result = run("denmark", fit__model=model)
    parts = np.exp(result.projection.series["female"].etas[0][:140])
    deaths = death_shares(result.table.q("female")[:140])[:, :-1]
    assert deaths.sum(axis=1) == pytest.approx(1)
    assert deaths[:, :45] == pytest.approx((parts / parts.sum(axis=1, keepdims=True))[:, :45])


def test_a_group_of_countries_and_its_warnings(run):
    result = run(
        "wpp",
        fit__model="coda-cohort-coherent",
        data__population="Mali",
        data__sexes=["male"],
        data__group=["Burkina Faso", "cote d'ivoire"],
    )
    assert list(result.fit.series) == ["male", "Burkina Faso, male", "Cote d'Ivoire, male"]
    assert any("not observed" in notice.text for notice in result.notices)
    scores = compare_models(result)
    assert len(scores) == 12
    assert (scores["mean_error"].abs() < 0.3).all()


@pytest.mark.parametrize("model", ["li-lee", "coda-cohort-coherent"])
def test_models_are_compared_on_one_window_where_their_own_would_differ(run, model):
    """On the UN's decades 2020 has no weight, and a model with cohorts starts in 1970 where the others take 1980."""
    left, stated = (
        page_of("/populations", run("wpp", version=3, fit__model=model, fit__years=years))
        for years in (None, (1970, 2010))
    )
    assert left.sentence("Every model") == "Every model is fitted to 1970–2010."
    for title in ("CoDa-cohort against", "Coherent CoDa"):
        assert left.table(title) == stated.table(title)


@pytest.mark.parametrize("model", ["li-lee", "coda-cohort-coherent"])
def test_the_separate_forecast_is_drawn_against_its_own_years(run, model):
    coherent = run("wpp", version=3, fit__model=model)
    alone = coherent.vary({"fit.model": "lee-carter", "fit.years": coherent.scenario.fit.years}).table
    men, women = (alone.expectancy(sex, 65, "period")[alone.row(2100)] for sex in ("male", "female"))
    shown = page_of("/populations", coherent, detail=False)
    assert shown.curve("Life expectancy at 65", "Men, separately")[2100] == pytest.approx(men)
    assert numbers(shown.figure("Gap in 2100, separately").value) == [rounded(abs(women - men), 1)]


def test_one_sex_with_a_funds_experience_is_not_refused_for_a_model_that_it_did_not_choose(run):
    result = run("denmark", fit__model="lee-carter", data__sexes=["female"], experience__source="example-experience")
    assert page_of("/populations", result).sentence("Coherence needs two or more series")


def test_aitchison_distance():
    assert aitchison(np.array([[0.8, 0.2]]), np.array([[0.5, 0.5]])) == pytest.approx(np.log(4) / np.sqrt(2))


@pytest.mark.parametrize(
    ("sex", "error", "within", "observed"), [("female", 0.030, 0.83, 23.2), ("male", 0.027, 0.85, 18.45)]
)
def test_mazouch_and_hulikova_tesarkova_on_sweden(real, sex, error, within, observed):
    study = cohort_ratios(real("hmd_sweden_cohort").surface, sex, 60, 99, 20, 1.0)
    errors = np.abs(study.errors[(study.born >= 1835) & (study.born <= 1912)])
    assert errors.mean() == pytest.approx(error, abs=5e-4)
    assert (errors < 0.05).mean() == pytest.approx(within, abs=0.005)
    assert study.expectancy(study.observed)[study.born == 1912] == pytest.approx([observed], abs=0.03)


def test_an_estimate_uses_only_what_was_known_at_the_start_age(run):
    now, then = (cohort_ratios(run().surface, "male", 60, 99, 20, 0.9, until) for until in (2022, 1990))
    assert now.estimated[now.born == 1930] == pytest.approx(then.estimated[then.born == 1930])
    assert np.isnan(then.estimated[then.born == 1931]).all()


def test_ratio_weights_sum_to_one_and_favour_the_latest():
    m = np.array([[1.0, 2], [1, 3], [1, 5]])
    assert mean_ratios(m, 3, 0.5)[2, 1] == pytest.approx((5 + 0.5 * 3 + 0.25 * 2) / 1.75)
