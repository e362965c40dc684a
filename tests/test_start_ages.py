"""The pension age, phased and linked, and deaths before it, against plain sums."""

import datetime
import json

import numpy as np
import pytest

import engine
from engine.analysis.audit import working
from engine.analysis.compare import pension_age
from engine.analysis.ranges import simulated_annuities, simulated_liability
from engine.annuity.stage import START_AGES
from engine.errors import LongviewError
from engine.scenario import Scenario
from engine.scenario.link import from_link, to_parameters

from .by_hand import pension_value, shared_out
from .shown import page_of, rounded
from .simulated import gompertz, long_table

DATE = datetime.date(2027, 1, 1)
PHASED = {1965: 65.5, 1967: 66.25, 1970: 67}
TERMS = {"valuation_date": DATE, "frequency": 1, "basis": "cohort", "timing": "advance", "increases": "yearly"}
TERMS |= {"deferred_indexation": None, "yield_curve": None, "interest": 0.03}
HEADER = "sex,birth date,status,annual pension,start age\n"


@pytest.fixture
def fund(run, write):
    def make(rows=None, **keys):
        members = {"annuity.members": write(HEADER + rows, "members.csv")} if rows else {}
        return run(version=3, annuity__valuation_date=DATE, annuity__start_age=65).vary(members | keys)

    return make


def by_hand(table, sex, age, start, share=0.0):
    other, gap = ("female", -3) if sex == "male" else ("male", 3)
    return sum(
        weight
        * pension_value(table, TERMS, sex, whole["age"], whole["start"], 999, 0, 0, share, other, whole["age"] + gap)
        for whole, weight in shared_out(age=age, start=start)
    )


def phased_age(year):
    return 67 if year >= 1970 else 66.25 if year >= 1967 else 65.5 if year >= 1965 else 65


def test_each_generation_starts_at_its_own_age(fund):
    years = np.random.default_rng(1).integers(1962, 1990, 20).tolist()
    rows = "".join(f"{'MF'[k % 2]},{year}-01-01,deferred,{1000 + k},\n" for k, year in enumerate(years))
    run = fund(rows, **{"annuity.start_ages": PHASED, "annuity.spouse_share": 0.5})
    expected = [
        (1000 + k) * by_hand(run.table, ("male", "female")[k % 2], 2027 - year, phased_age(year), 0.5)
        for k, year in enumerate(years)
    ]
    assert run.liability.values == pytest.approx(expected)
    for age in (57, 59, 61, 63, 70):
        price = run.annuities["male"][age - run.table.ages[0]]
        assert price == pytest.approx(by_hand(run.table, "male", age, phased_age(2027 - age), 0.5))


def test_the_birth_year_is_that_of_the_birth_date(fund):
    rows = "M,1969-12-31,deferred,1000,\nM,1970-01-01,deferred,1000,\n"
    own = "M,1969-12-31,deferred,1000,66.25\nM,1970-01-01,deferred,1000,67\n"
    phased = fund(rows, **{"annuity.start_ages": PHASED}).liability.values
    assert phased == pytest.approx(fund(own).liability.values)


@pytest.mark.parametrize("keeps", ["amount", "value"])
def test_a_pension_in_payment_and_a_rows_own_start_are_not_touched(fund, keeps):
    rows = "M,1970-01-01,pensioner,1000,\nF,1975-06-01,deferred,900,60\nF,1972-01-01,widow,800,\nM,1961-07-01,,700,\n"
    before = fund(rows)
    changes = {"annuity.start_ages": {1950: 68}, "annuity.start_age_link": 1, "annuity.later_start_keeps": keeps}
    after = before.vary(changes)
    assert after.liability.values == pytest.approx(before.liability.values)
    assert "in-payment-already" in {notice.code for notice in after.notices}


def test_a_linked_age_follows_the_mean_of_the_period_life_expectancies(fund):
    run = fund(**{"annuity.start_age_link": 2 / 3, "annuity.start_ages": {1980: 66}})

    def life(age, year):
        alive = [np.cumprod(1 - q[year - run.table.years[0], age:]) for q in run.table.whole.values()]
        return np.mean([chances.sum() + 0.5 for chances in alive])

    for born, age in ((1950, 65), (1962, 65), (1975, 65), (1980, 66), (2000, 66)):
        gain = max(life(age, born + age) - life(age, 2027), 0) if born + age > 2027 else 0
        assert run.get(START_AGES).of(np.array(born)) == pytest.approx(round(12 * (age + 2 / 3 * gain)) / 12)
    assert run.get(START_AGES).of(np.array(2000)) > 68


def test_a_linked_member_is_valued_at_that_age_and_again_when_the_table_changes(fund):
    run = fund("M,1985-01-01,active,1000,\n", **{"annuity.start_age_link": 1})
    for side in (run, run.vary({"forecast.extra_improvement": 0.01})):
        start = float(side.get(START_AGES).of(np.array(1985)))
        assert side.liability.value == pytest.approx(1000 * by_hand(side.table, "male", 42, start))


def test_a_pension_that_keeps_its_value_is_later_and_larger_and_costs_the_same(fund):
    before = fund("M,1975-01-01,deferred,1000,\n")
    after = before.vary({"annuity.start_ages": {1970: 67}, "annuity.later_start_keeps": "value"})
    assert after.liability.value == pytest.approx(before.liability.value)
    assert after.annuities["male"] == pytest.approx(before.annuities["male"])
    paid, earlier = (side.liability.payments.set_index("year")["payments"] for side in (after, before))
    raised = by_hand(after.table, "male", 52, 65) / by_hand(after.table, "male", 52, 67)
    assert paid[2041] == 0 and paid[2042] == pytest.approx(raised * earlier[2042])
    assert working(after, 0, 2).value == pytest.approx(after.liability.value)


def test_without_deaths_before_the_start_a_deferred_pension_is_only_discounted(run, write):
    ages = np.arange(40, 101)
    table = write(long_table([2015], ages, ["male"], qx=gompertz([2015], ages)))
    members = write(HEADER + "M,1972-01-01,deferred,1000,\nM,1967-01-01,deferred,1000,62\n", "members.csv")
    keys = {"published.table": table, "annuity.start_age": 65, "annuity.deaths_before_start": False}
    spared = run(version=3, annuity__valuation_date=DATE).vary(keys | {"annuity.members": members})
    alive = {age: np.cumprod([1, *(1 - spared.table.whole["male"][0, age:])]) for age in (62, 65)}
    at = {age: chances @ 1.03 ** -np.arange(len(chances)) for age, chances in alive.items()}
    assert spared.annuities["male"][55 - 40] == pytest.approx(at[65] / 1.03**10)
    assert spared.liability.values == pytest.approx([1000 * at[65] / 1.03**10, 1000 * at[62] / 1.03**2])


@pytest.mark.parametrize("keys", [{"annuity.deaths_before_start": False}, {"annuity.start_ages": {1970: 67.5}}])
def test_the_simulated_futures_lie_around_the_central_value(fund, keys):
    run = fund("M,1975-01-01,deferred,1000,\n", **keys, **{"forecast.paths": 200})
    assert np.median(simulated_annuities(run, 52)["male"]) == pytest.approx(run.liability.value / 1000, rel=0.015)
    assert np.median(simulated_liability(run)) == pytest.approx(run.liability.value, rel=0.015)


@pytest.mark.parametrize(
    ("annuity", "key", "said"),
    [
        ({"start_ages": {"1970": 67, "1965": 66}}, "start_ages", "1965 comes after 1970"),
        ({"start_ages": {"66": 1965}}, "start_ages", "66 is not a birth year"),
        ({"start_ages": {"1965": 125}}, "start_ages", "born from 1965 would start at 125"),
        ({"start_ages": {"1965": 70}, "end_age": 70}, "start_ages", "would end at 70"),
        ({"start_age_link": 0.5}, "start_age", "no pension age to start from"),
    ],
)
def test_bad_ages_are_named(annuity, key, said):
    with pytest.raises(LongviewError, match=said) as refusal:
        engine.run({"version": 3, "annuity": annuity})
    assert refusal.value.key == f"annuity.{key}"


def test_phased_ages_travel_in_a_link_and_a_file():
    scenario = Scenario(version=3).change({"annuity.start_ages": PHASED})
    assert from_link(to_parameters(scenario)) == scenario == Scenario.from_json(scenario.to_json())
    with pytest.raises(LongviewError, match="rising order"):
        from_link({"v": "3", "annuity.start_ages": "1970:67, 1965:66"})


def test_life_expectancy_is_given_at_the_funds_pension_age_from_version_3(fund, run):
    at_60 = fund(**{"annuity.start_age": 60})
    figure = page_of("/", at_60, detail=False).figure("Men: life expectancy at 60")
    q = [at_60.table.whole["male"][2027 - at_60.table.years[0] + t, 60 + t] for t in range(61)]
    assert float(figure.value.split()[0]) == rounded(np.cumprod(1 - np.array(q)).sum() + 0.5, 1)
    rows = "M,1975-01-01,deferred,1000,62\nM,1976-01-01,active,900,62\nM,1977-01-01,active,800,65\n"
    assert pension_age(fund(rows, **{"annuity.start_age": None})) == 62
    assert pension_age(at_60.vary({"fund.pension_age": 70})) == 70
    assert pension_age(run(version=2, annuity__start_age=60)) == 65


@pytest.mark.parametrize("keeps", ["amount", "value"])
def test_a_higher_age_is_a_change_of_terms_in_the_year_end(tmp_path, write, keeps):
    members = write("id," + HEADER + "A,M,1975-01-01,deferred,1000,\nB,F,1950-01-01,pensioner,500,\n")
    first = {"members": members, "start_age": 65, "valuation_year": 2027}
    (tmp_path / "first.json").write_text(json.dumps({"version": 3, "annuity": first}))

    def lines(**more):
        annuity = first | {"valuation_year": 2028} | more
        scenario = {"version": 3, "annuity": annuity, "year_end": {"opening": str(tmp_path / "first.json")}}
        return engine.run(scenario | {"forecast": {"paths": 0}}).summary["year_end"]

    same, later = lines(), lines(start_ages={"1970": 67}, later_start_keeps=keeps)
    assert later["terms"] == pytest.approx(later["closing"] - same["closing"], abs=1e-6)
    assert (later["terms"] < -1000) == (keeps == "amount")


def test_without_one_age_for_all_a_value_is_kept_from_the_first_phased_age(fund):
    rows = "M,1975-01-01,deferred,1000,\nM,1963-01-01,,700,\n"
    keys = {"annuity.start_age": None, "annuity.start_ages": {1965: 66, 1970: 68}, "annuity.later_start_keeps": "value"}
    run = fund(rows, **keys)
    expected = [1000 * by_hand(run.table, "male", 52, 66), 700 * by_hand(run.table, "male", 64, 0)]
    assert run.liability.values == pytest.approx(expected)
