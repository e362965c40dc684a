"""Experience by amounts and by pension, and the three parts of the liability's risk."""

import datetime

import numpy as np
import pandas as pd
import pytest

import engine
from benchmarks.common import tidy
from benchmarks.funds import A_FIFTH_LESS, ONE_RATIO_BY_LIVES, simulated_fund
from benchmarks.simulator import Truth
from engine.analysis.risk import OWN_RISKS, covering, held_by_largest, risk
from engine.errors import LongviewError

from .ledger import MEMBER_FILE, TABLE_FILE, TERMS, Ledger, estimation, rates_of, study_file
from .reading import answered, opened

LIVES = pd.read_csv("data/examples/simulated-lives.csv", comment="#", parse_dates=["birth", "entry", "death"])


def codes(run):
    return {notice.code: notice for notice in run.notices}


@pytest.fixture(scope="module")
def large(tmp_path_factory):
    return simulated_fund(80_000, Truth(-0.15, A_FIFTH_LESS, "converging"), 5, tmp_path_factory.mktemp("fund"))


def test_a_large_funds_liability_is_recovered_and_the_effect_counts_once(large):
    run, truth = large
    chosen = run.scenario.experience
    assert (chosen.method, chosen.weight, chosen.by_pension) == ("auto", "amounts", True)
    assert run.liability.value == pytest.approx(truth, rel=0.01)
    assert run.vary({"experience.weight": "lives"}).liability.value == pytest.approx(run.liability.value, rel=0.005)
    assert run.vary({"experience.by_pension": False}).liability.value == pytest.approx(truth, rel=0.015)
    by_lives = run.vary(ONE_RATIO_BY_LIVES)
    assert by_lives.liability.value < 0.97 * truth and codes(by_lives)["pension-effect-unused"].serious
    assert not [notice for notice in run.notices if notice.serious]


def test_a_fund_without_an_effect_gets_none(tmp_path):
    run = simulated_fund(20_000, Truth(-0.2, 0.0, "flat"), 2, tmp_path)[0]
    assert not run.scenario.experience.by_pension
    assert {study.adjustment.method for study in run.experience.sexes.values()} == {"ratio"}


def test_credibility_by_amounts(run, write):
    """Two pensions at each age, so that d is 2·(1 + 9) / (1 + 3)²."""
    rows = [f"M,1940-01-01,2015-01-01,{'2015-12-31' if k < 40 else ''},{(1000, 3000)[k % 2]}\n" for k in range(2000)]
    result = run(
        version=2,
        experience__source=write("sex,birth,entry,death,pension\n" + "".join(rows)),
        experience__method="ratio",
    )
    weighed, m = result.experience.sexes["male"].used, result.surface.series["male"].m[2015 - 1933, 75]
    assert (weighed.spread, weighed.credibility) == pytest.approx((1.25, np.sqrt(40 / (1082 * 1.25))))
    assert weighed.ratio == pytest.approx(40 / 2000 / m, rel=1e-3)


def test_pub_2010_by_amounts(reference):
    asked = opened(
        tidy("pub2010_experience_by_amount"),
        "experience.source",
        reading="year=2010",
        ages=(50, 95),
        fit__ages=(50, 99),
    )
    sexes = answered(asked, lambda run: run.experience, "general healthy retiree").experience.sexes
    assert [study.amounts_against_lives for study in sexes.values()] == pytest.approx([0.869, 0.925], abs=1e-3)
    assert all(study.used is study.amounts for study in sexes.values())


def test_amounts_that_the_file_lacks_are_refused(run):
    for key, value in (("experience.weight", "amounts"), ("experience.by_pension", True)):
        with pytest.raises(LongviewError) as refusal:
            _ = run(experience__source="example-experience").vary({key: value}).table
        assert refusal.value.key == key


def test_pensions_are_put_on_one_footing(run, write):
    before_the_end = (LIVES["death"].max() - LIVES["death"]).dt.days.fillna(0) / 365.25
    frozen = run(version=2, experience__source=write(LIVES.assign(pension=LIVES["pension"] / 1.05**before_the_end)))
    assert codes(frozen)["pensions-not-on-one-footing"].remedy.changes["experience.pension_growth"] == pytest.approx(
        0.05, abs=0.011
    )
    mended, plain = frozen.vary({"annuity.indexation": 0.05}), run(version=2, experience__source="example-lives")
    assert mended.experience.effect.slope == pytest.approx(plain.experience.effect.slope, rel=1e-3)
    assert plain.experience.effect.slope == pytest.approx(np.log(0.8) / 0.5, abs=0.08)
    assert not [notice for each in (mended, plain) for notice in each.notices if notice.serious]


@pytest.mark.parametrize(
    ("code", "lost"),
    [("last-months-thin", ("2019-09-15", "2019-12-20")), ("deaths-start-late", ("2010-01-01", "2010-08-01"))],
)
def test_deaths_that_the_records_lack(code, lost, run, write):
    result = run(
        version=2, experience__source=write(LIVES.assign(death=LIVES["death"].mask(LIVES["death"].between(*lost))))
    )
    notice = codes(result)[code]
    assert notice.serious and code not in codes(result.vary(notice.remedy.changes))


def test_the_dead_without_pensions_do_not_make_a_fund_immortal(run, write):
    result = run(
        version=2, experience__source=write(LIVES.assign(pension=LIVES["pension"].where(LIVES["death"].isna(), 0)))
    )
    assert result.scenario.experience.weight == "lives" and codes(result)["pensions-unknown"].serious


def test_pandemic_years_in_a_study(run, write):
    cells = pd.DataFrame(
        [("M", year, age, 30, 1000) for year in range(2017, 2022) for age in range(70, 80)],
        columns=["sex", "year", "age", "deaths", "exposure"],
    )
    own = run(version=2, experience__source=write(cells))
    published = codes(own.vary({"published.table": "wpp-projection"}))["study-holds-pandemic"]
    assert published.serious and published.remedy.changes == {"experience.years": (2017, 2019)}
    assert not codes(own)["study-holds-pandemic"].serious


def test_one_life_on_pri_2012(reference, write):
    folder = reference / "standard-tables"
    summary = engine.run(
        {
            "published": {"table": [str(folder / "t3534.xml")], "scale": [str(folder / "mp2021.csv")]},
            "annuity": {"valuation_year": 2021, "interest": 0.04, "members": write("sex,age,pension\nM,65,1\n")},
        }
    ).summary
    parts = summary["risk"]
    assert (summary["liability"], parts["individual"], parts["estimation"]) == pytest.approx(
        (13.838, 4.501, 0), abs=5e-4
    )
    assert parts["total"] == pytest.approx(np.hypot(parts["trend"], parts["individual"]))


@pytest.mark.parametrize("frequency", [1, 12])
def test_the_individual_part_against_lives_simulated_one_by_one(frequency, run, write):
    people = [("male", 70, 900, 1, 70, 0.6, 0), ("female", 55, 500, 3, 65, 0.5, 10), ("male", 85, 2000, 1, 85, 0, 5)]
    columns = ["sex", "age", "pension", "count", "start age", "spouse share", "guarantee"]
    terms = {
        "annuity__married": 0.7,
        "annuity__frequency": frequency,
        "annuity__indexation": 0.01,
        "annuity__valuation_year": 2027,
    }
    result, random = (
        run(annuity__members=write(pd.DataFrame(people, columns=columns)), **terms),
        np.random.default_rng(1),
    )
    times = np.arange(70 * frequency) / frequency
    paid_by = np.append(0, np.cumsum((1.01 / 1.03) ** times / frequency))

    def paid_until(sex, age):
        """How many payments each of 200,000 lives sees."""
        alive = np.append(
            1, np.cumprod(1 - result.table.ahead(sex, datetime.date(2027, 1, 1), "cohort", np.array([age]))[0])
        )
        return np.searchsorted(-np.interp(times, np.arange(len(alive)), alive), -random.uniform(size=200_000))

    total = 0
    for sex, age, pension, count, start_age, share, guarantee in people:
        start = (start_age - age) * frequency
        for _ in range(count):
            own, spouse = (
                paid_until(sex, age),
                paid_until(*(("female", age - 3) if sex == "male" else ("male", age + 3))),
            )
            member = (own > start) * (paid_by[np.maximum(own, start + guarantee * frequency)] - paid_by[start])
            widowed = (paid_by[spouse] - paid_by[np.maximum(own, start)]).clip(0) * (
                random.uniform(size=len(own)) < 0.7
            )
            total = total + pension * (member + share * widowed)
    assert total.mean() == pytest.approx(result.liability.value, rel=0.002)
    assert total.std() == pytest.approx(result.get(OWN_RISKS)[0], rel=0.01)


def adjusted_fund(run, write, **study):
    """Gives the engine's risk of estimation for the ledger's fund, and the ledger's own terms of it."""
    keys = {
        "published.table": write(TABLE_FILE, "table.csv"),
        "published.base_year": 2018,
        "published.improvement": "none",
        "experience.source": write(study_file(**study), "study.csv"),
        "experience.method": "ratio",
        "annuity.members": write(MEMBER_FILE, "members.csv"),
        "forecast.paths": 0,
    }
    result = run(version=3).vary(TERMS | keys)
    return risk(result).estimation, Ledger(rates_of(result.table)).estimation_terms(**study)


def test_each_term_of_the_estimation_risk_counts(run, write):
    found, (shift, *terms) = adjusted_fund(run, write, ratio=0.7, exposure=2500)
    assert shift == 0 and found == pytest.approx(np.linalg.norm(terms), rel=0.02)
    for dropped in range(3):  # the fund is such that the tolerance above could hide the loss of no term
        assert np.linalg.norm(np.delete(terms, dropped)) < 0.95 * np.linalg.norm(terms)


def test_a_small_funds_estimation_risk_covers_what_credibility_left_out(run, write):
    found, (shift, *terms) = adjusted_fund(run, write, ratio=0.6, exposure=300)
    assert shift > np.linalg.norm(terms) and found == pytest.approx(estimation(shift, *terms), rel=0.03)


def test_the_total_range_and_the_concentration(run, write):
    members = write("sex,age,pension,count\nM,70,1000,990\nM,70,11000,10\n")
    result = run(version=2, annuity__members=members, annuity__valuation_year=2027)
    found, value = risk(result), result.liability.value
    assert (held_by_largest(result, 0.01), held_by_largest(result, 0.1)) == pytest.approx((0.1, 0.2 / 1.1))
    assert np.array([found.outcomes.low, found.outcomes.high, found.outcomes.extreme]) - value == pytest.approx(
        found.total * np.array([-1.645, 1.645, 2.576]), rel=0.08
    )
    assert (covering(0, 2), covering(-50, 1)) == pytest.approx((2, (50 + 1.2816) / 1.6449), rel=1e-4)
