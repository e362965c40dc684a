"""Future increases do not rewrite the past."""

import pandas as pd
import pytest

from engine.analysis.other_answers import other_answers
from engine.editing.updates import updated

GROWTH = "experience.pension_growth"
FUND = {"annuity__members": "example-members", "annuity__valuation_year": 2027, "forecast__paths": 0}


def by_amounts(run):
    return [study.amounts.ratio for study in run.experience.sexes.values()]


def test_increases_leave_actual_against_expected_unmoved_in_version_3_only(run):
    level, old = (run(version=version, experience__source="example-lives", **FUND) for version in (3, 2))
    rising = level.vary({"annuity.indexation": 0.03, GROWTH: None})
    assert by_amounts(rising) == by_amounts(level) and rising.scenario.get(GROWTH) == 0
    assert GROWTH not in {point.key for point in rising.points}
    old = old.vary({"annuity.indexation": 0.03})
    assert by_amounts(old) == by_amounts(level.vary({GROWTH: 0.03})) != by_amounts(level)
    assert by_amounts(old.of(updated(old.of(old.scenario)))) == by_amounts(level)


def test_growth_that_the_file_shows_is_an_open_point_with_its_estimate(run, write):
    lives = pd.read_csv("data/examples/simulated-lives.csv", comment="#", parse_dates=["birth", "entry", "death"])
    years_dead = (lives["death"].max() - lives["death"]).dt.days.fillna(0) / 365.25
    source = write(lives.assign(pension=lives["pension"] / 1.05**years_dead))
    grown = run(version=3, experience__source=source, annuity__indexation=0.05, **FUND)
    offer = next(other for other in other_answers(grown) if other.point.key == GROWTH)
    assert offer.adoptable and offer.answer.changes[GROWTH] == pytest.approx(0.05, abs=0.011)
    for settled in (grown.vary(offer.answer.changes), grown.of(grown.given.confirming([GROWTH]))):
        assert GROWTH not in {point.key for point in settled.open_points}
