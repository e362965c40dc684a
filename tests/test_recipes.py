"""Recipes give the same scenario in any order, and the pages that follow them say what they used."""

from itertools import product

import numpy as np
import pytest

from engine.analysis.backtest import Plan, backtest
from engine.editing.recipes import apply_preset, presets
from engine.errors import LongviewError

from .shown import numbers, page_of, rounded

OWN = {
    "experience.source": "example-experience",
    "annuity.members": "example-members",
    "annuity.interest": 0.021,
    "stress.mortality_factor": 0.9,
    "forecast.level": 0.8,
}


def after(run, *names):
    for name in names:
        run = run.of(apply_preset(run, name))
    return run


@pytest.mark.parametrize("version", [1, 2, 3])
@pytest.mark.parametrize("source", ["denmark", "wpp"])
def test_a_recipe_gives_the_same_scenario_after_any_other(run, source, version):
    start = run(source, version=version)
    alone = {name: after(start, name) for name in presets(version)}
    for first, second in product(alone, repeat=2):
        assert apply_preset(alone[first], second) == alone[second].given, (first, second)


def test_recipes_keep_the_users_data_members_and_terms(run):
    own = OWN | {"data.population": "Kenya", "data.group": ("Mali",), "data.sexes": ("male",)}
    start = run("wpp", version=3)
    ended = after(start.of(start.given.change(own)), *presets(3)).given
    assert {key: ended.get(key) for key in own} == own
    assert ended.data.source == "wpp"


def test_the_backtest_runs_after_the_coda_recipe_on_the_algerian_tables(real):
    coda = after(real("algeria_ons_abridged", version=3, forecast__paths=0), "bationo-coda-cohort")
    assert coda.scenario.fit.ages == (0, 84)
    shown, by_hand = (
        page_of("/backtest", result, detail=False, models="coda-cohort-coherent", origins=1)
        for result in (coda, coda.vary({"fit.ages": (0, 79), "closure.ages": None}))
    )
    assert shown.sentence("The scenario has ages 0–84").endswith("from 2006 are fitted and scored on ages 0–79.")
    assert len(shown.table("Ranking")) == 2
    assert shown.table("Ranking") == by_hand.table("Ranking")
    assert not any("The scenario has ages" in sentence for sentence in by_hand.sentences)


@pytest.fixture
def growing(run, write):
    """Simulated rates for ages 55 to 79 from 1970, and for 50 to 89 from 2000."""
    noise = np.random.default_rng(1)
    rows = [
        f"male,{year},{age},{np.exp(-10 + 0.09 * age - 0.015 * (year - 1970) + noise.normal(0, 0.02))}"
        for year in range(1970, 2016)
        for age in (range(55, 80) if year < 2000 else range(50, 90))
    ]
    source = write("\n".join(["sex,year,age,mx", *rows]))
    return lambda ages: run(
        source, fit__model="lee-carter", fit__years=(1970, 2015), fit__ages=ages, forecast__paths=50
    )


def test_each_origin_is_tested_on_the_ages_that_it_has(growing):
    """By 2000 the outer ages are in the data, but for one year only."""
    result = backtest(growing((50, 89)), Plan(("lee-carter",), (2010, 2000, 1990), 5))
    assert result.origins_by_ages == {(55, 79): [1990, 2000], (50, 89): [2010]} and not result.failures
    for ages, origin in (((50, 89), 2010), ((55, 79), 2000), ((55, 79), 1990)):
        alone = backtest(growing(ages), Plan(("lee-carter",), (origin,), 5)).cells
        assert result.cells[result.cells["origin"] == origin].reset_index(drop=True).equals(alone)


def test_the_backtests_charts_give_their_ages_and_the_level_of_their_range(growing):
    shown = page_of("/backtest", growing((50, 89)), models="lee-carter", horizon=5, origins=2, step=20, origin=1990)
    assert list(shown.curve("Observed and forecast in", "Lee-Carter")) == list(range(55, 80))
    caption = shown.chart("Observed and forecast at age")["layout"]["annotations"][0]["text"].replace("<br>", " ")
    assert "the 90% range" in caption and "Ages 55–79, fitted from 1970 to 1990." in caption


def test_an_origin_with_none_of_the_ages_is_refused(growing):
    with pytest.raises(LongviewError, match="From 1990: The data covers ages 55–79"):
        backtest(growing((80, 89)), Plan(("lee-carter",), (1990,), 5))


@pytest.fixture
def east_africa(run):
    group = {"data__population": "Ethiopia", "data__group": ["Kenya"], "data__sexes": ["male"]}
    return lambda **keys: run("wpp", version=3, **group, **{"fit__model": "coda-coherent"} | keys)


def test_a_wider_coherent_gap_is_explained_by_the_figures_without_the_long_term_rate(east_africa):
    shown = page_of("/populations", east_africa(), detail=False)
    free = page_of("/populations", east_africa(forecast__long_term_rate=None), detail=False)
    apart, together = (numbers(free.figure(f"Gap in 2100, {how}").value)[0] for how in ("separately", "together"))
    assert apart > together
    said = shown.sentence("The long-term rate holds the separate forecasts together")
    assert said.endswith(f"would be {apart} years separately and {together} together.")
    assert not any("long-term rate" in sentence or "not mean closer" in sentence for sentence in free.sentences)

    row = shown.table("How far the highest")[0]
    projection = east_africa(forecast__to_year=2100).projection
    ethiopia, kenya = (series.log_m[2100 - 1980, 65 - 50] for series in projection.series.values())
    assert numbers(row["In 2100"]) == numbers(row["In 2055"]) == [rounded(np.exp(abs(ethiopia - kenya)) - 1, 2)]


@pytest.mark.parametrize("model", ["coda-coherent", "anchored"])
def test_a_groups_charts_name_every_country(east_africa, model):
    layout = (chart := page_of("/populations", east_africa(fit__model=model), detail=False).chart("Gap in"))["layout"]
    assert layout["showlegend"]
    assert [trace["name"] for trace in chart["data"] if trace["showlegend"]] == ["Kenya, men", "Kenya, men, separately"]
    assert "Ethiopia, Kenya." in layout["annotations"][0]["text"].replace("<br>", " ")
