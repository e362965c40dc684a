"""Each member's value, against a plain sum of payments; and the working that an auditor is given."""

import datetime
import io
import re

import numpy as np
import openpyxl
import pandas as pd
import pytest

import engine
from engine.analysis.audit import member_values, reconciliation, working
from engine.analysis.ranges import simulated_liability
from engine.annuity import pensions
from engine.errors import Ambiguous, LongviewError
from engine.output.working import working_sheet
from engine.simulation.stage import MEMBER_FLOWS

from .by_hand import pension_value, shared_out
from .reading import opened

SEXES = {"M": "male", "F": "female"}


def random_terms(random):
    return {
        "valuation_date": datetime.date(2024, 1, 1) + datetime.timedelta(int(random.integers(1500))),
        "interest": random.uniform(-0.01, 0.06),
        "yield_curve": {1: 0.01, 7: 0.04, 30: 0.025} if random.random() < 0.3 else None,
        "indexation": random.uniform(0, 0.03),
        "deferred_indexation": random.uniform(0, 0.04) if random.random() < 0.6 else None,
        "increases": str(random.choice(["continuous", "yearly"])),
        "frequency": int(random.choice([1, 2, 4, 12])),
        "timing": str(random.choice(["advance", "arrears"])),
        "basis": str(random.choice(["cohort", "cohort", "period"])),
        "spouse_share": 0.6,
        "married": 0.7,
        "start_age": 66,
    }


def random_members(random, count):
    def sometimes(values):
        return np.where(random.random(count) < 0.4, values, np.nan)

    status = random.choice(["pensioner", "deferred", "active", "widow", "child", "dead", "suspended"], count)
    age = np.where(status == "child", random.uniform(2, 20, count), random.uniform(40, 95, count))
    return pd.DataFrame(
        {
            "sex": random.choice(["M", "F"], count),
            "age": age.round(2),
            "pension": random.integers(1000, 9000, count),
            "status": status,
            "start age": sometimes(random.integers(120, 136, count) / 2),
            "end age": np.where(status == "child", np.nan, sometimes(random.integers(96, 105, count))),
            "guarantee": sometimes(random.integers(1, 16, count)),
            "increase": sometimes(random.uniform(0, 0.05, count).round(4)),
            "spouse share": sometimes(random.choice([0, 0.5, 1], count)),
            "spouse age": sometimes((age + random.uniform(-1, 9, count)).round(1)),
            "spouse sex": np.where(random.random(count) < 0.3, random.choice(["M", "F"], count), ""),
        }
    )


def by_hand(table, terms, row, mix=shared_out):
    """As the manual words it."""
    sex, age, status = SEXES[row["sex"]], row["age"], row["status"]
    if status == "dead":
        return 0.0

    def given(name, default):
        return default if pd.isna(row[name]) else row[name]

    start = given("start age", terms["start_age"]) if status in ("deferred", "active") else 0
    guarantee = max(given("guarantee", 0) - max(age - given("start age", age), 0), 0)
    married = 1 if row["spouse sex"] or not pd.isna(row["spouse age"]) else terms["married"]
    fixed = {
        "increase": given("increase", terms["indexation"]),
        "share": 0 if status in ("widow", "child") else given("spouse share", terms["spouse_share"]) * married,
        "spouse_sex": SEXES[row["spouse sex"] or {"M": "F", "F": "M"}[row["sex"]]],
        "end": given("end age", 21 if status == "child" else 999),
    }
    numbers = {"age": age, "start": start if start > age else 0, "guarantee": guarantee}
    if not pd.isna(row["spouse age"]):
        numbers["spouse_age"] = row["spouse age"]
    gap = -3 if sex == "male" else 3
    return row["pension"] * sum(
        weight * pension_value(table, terms, sex, **{"spouse_age": max(whole["age"] + gap, 0), **fixed, **whole})
        for whole, weight in mix(**numbers)
    )


@pytest.fixture
def valued(run, write):
    def value(members, terms):
        keys = {f"annuity__{name}": each for name, each in terms.items()}
        return run(fit__model="lee-carter", annuity__members=write(members), **keys)

    return value


@pytest.mark.parametrize("seed", range(10))
def test_random_members_and_terms_against_a_sum_of_payments(valued, seed, monkeypatch):
    monkeypatch.setattr(pensions, "LIVES_AT_ONCE", 7)
    random = np.random.default_rng(seed)
    terms, members = random_terms(random), random_members(random, 12)
    result = valued(members, terms)
    expected = [by_hand(result.table, terms, row) for _, row in members.iterrows()]
    assert list(member_values(result)["value"]) == pytest.approx(expected, rel=1e-9)
    owed = result.liability
    totals = [
        owed.value,
        owed.by_age["value"].sum(),
        owed.by_status["liability"].sum(),
        owed.payments["present_value"].sum(),
    ]
    assert totals == pytest.approx([sum(expected)] * 4)


def test_sharing_between_whole_ages_is_close_to_following_exact_ones(valued):
    random = np.random.default_rng(99)
    terms, members = random_terms(random) | {"frequency": 12, "basis": "cohort"}, random_members(random, 60)
    result = valued(members, terms)
    exact = [by_hand(result.table, terms, row, lambda **numbers: [(numbers, 1)]) for _, row in members.iterrows()]
    assert result.liability.value == pytest.approx(sum(exact), rel=1e-3)


def recalculated(content):
    """Each formula's stored value beside its value when worked out anew, by its cell."""
    formulas, stored = (openpyxl.load_workbook(io.BytesIO(content), data_only=only).active for only in (False, True))
    known = {}

    def cell(name):
        if ":" in name:
            return np.array([cell(each.coordinate) for row in formulas[name] for each in row])
        if name not in known:
            text = formulas[name].value
            if isinstance(text, str):
                code = re.sub(r"[A-M]\d+(:[A-M]\d+)?", r"cell('\g<0>')", text[1:].replace("$", "").replace("^", "**"))
                functions = {"SUMPRODUCT": np.sum, "SUM": np.sum, "MIN": min, "INDEX": lambda some, k: some[int(k) - 1]}
                text = eval(code, {"cell": cell, **functions})
            known[name] = float(text)
        return known[name]

    names = [each.coordinate for row in formulas.iter_rows(min_row=5) for each in row if each.data_type == "f"]
    return {name: (stored[name].value, cell(name)) for name in [*names, "B4"]}


@pytest.mark.parametrize("seed", range(4))
def test_the_workings_formulas_arrive_at_the_rows_value(valued, seed):
    random = np.random.default_rng(seed)
    terms, members = random_terms(random), random_members(random, 3)
    members = members.assign(status=["deferred", "pensioner", "widow"], age=[58.25, 71, 80.5], guarantee=[10, 20, 0])
    result = valued(members, terms)
    for k, row in members.iterrows():
        found = working(result, 0, k + 2)
        cells = recalculated(working_sheet(result, found))
        assert found.value == pytest.approx(by_hand(result.table, terms, row)) == cells["B4"][1]
        assert [stored for stored, _ in cells.values()] == pytest.approx([anew for _, anew in cells.values()], abs=1e-9)


def test_the_simulation_follows_the_same_payments(valued):
    """Without spouses' ages or increases of their own, no lives are pooled."""
    random = np.random.default_rng(3)
    terms = random_terms(random) | {"yield_curve": None, "frequency": 1, "timing": "advance", "basis": "cohort"}
    result = valued(random_members(random, 40).drop(columns=["spouse age", "increase"]), terms)
    central = result.get(MEMBER_FLOWS)["central"][0, :, 0]
    growth = ((1 + terms["indexation"]) / (1 + terms["interest"])) ** np.arange(len(central))
    assert central @ growth == pytest.approx(result.liability.value)
    pooled = valued(random_members(random, 40), terms)
    assert np.median(simulated_liability(pooled)) == pytest.approx(pooled.liability.value, rel=0.005)


def test_woolhouse_takes_eleven_twenty_fourths_off(run):
    monthly = run(annuity__frequency=12, annuity__instalments="woolhouse").annuities["male"]
    assert monthly == pytest.approx(run().annuities["male"] - 11 / 24)


def members(text, version=2, **keys):
    return opened({"m.csv": text}, "annuity.members", version, fit__model="lee-carter", **keys)


def codes(run):
    return {notice.code: notice.serious for notice in run.notices}


def test_birth_dates_need_a_valuation_date():
    text = "As at 30 June 2026\nsex,birth,pension\nM,1956-06-30,100\n"
    with pytest.raises(Ambiguous, match=r"annuity\.valuation_date") as asked:
        _ = members(text).liability
    dated = members(text, valuation_date=next(iter(asked.value.answers)))
    assert dated.liability.value == pytest.approx(100 * dated.annuities["male"][20])
    assert (
        "file-date-differs" not in codes(dated)
        and codes(dated.vary({"annuity.valuation_year": 2028}))["file-date-differs"]
    )
    assert codes(members(text, 1))["valuation-date-assumed"]
    assert "valuation-date-assumed" not in codes(members(text, 1, valuation_year=2023))


def test_a_year_is_its_first_day_and_cannot_contradict_a_date(run):
    assert run(annuity__valuation_date="2030-01-01").annuities["male"] == pytest.approx(
        run(annuity__valuation_year=2030).annuities["male"]
    )
    with pytest.raises(LongviewError, match="Give only one"):
        engine.run({"annuity": {"valuation_year": 2030, "valuation_date": "2027-05-01"}})


SAME_TABLE = {"forecast__long_term_rate": None}


def test_what_whole_ages_mean():
    def value(text, version, **keys):
        return members(f"sex,age,pension{text}\n", version, valuation_year=2027, **SAME_TABLE, **keys).liability.value

    exact, half = value("\nM,70,1", 1), value("\nM,70.5,1", 1)
    assert (
        exact > half == value("\nM,70,1", 2) == value("\nM,70.5,1", 2) == value("\nM,70,1", 1, ages_are="last-birthday")
    )
    assert exact == value(",count\nM,70,1,1", 2) == value("\nM,70,1", 2, ages_are="nearest-birthday")


def test_a_deferred_member_needs_a_start():
    text = "sex,age,pension,status\nM,50.0,1,deferred\nF,60.5,1,pensioner\n"
    with pytest.raises(Ambiguous, match=r"row 2.*annuity\.start_age"):
        _ = members(text).liability
    assert codes(members(text, 1))["start-unknown"]
    run = members(text, start_age=65)
    at_once = run.vary({"annuity.start_age": None}).annuities["female"][10:12].mean()
    assert list(member_values(run)["value"]) == pytest.approx([run.annuities["male"][0], at_once])


def test_every_row_is_valued_or_left_out_with_its_reason():
    text = (
        "sex,age,pension,status\nM,70.5,100,retired\nF,,,dead\nX,70,30,retired\nM,125,5,retired\nF,50,20,commuted\nTotal,,155,\n"
        ""
    )
    run = members(text)
    assert list(member_values(run)["status"]) == ["in payment", "dead", "bad row", "bad row", "commuted"]
    assert reconciliation(run).fillna(-1).to_numpy()[:, 1:].tolist() == [
        [6, 155],
        [1, -1],
        [1, 0],
        [1, 20],
        [2, 35],
        [1, 100],
        [1, 100],
    ]
    with pytest.raises(LongviewError, match=r"not valued \(dead\)"):
        working(run, 0, 3)


def test_the_simulated_example_is_not_mixed_in_quietly(run):
    own = members("sex,age,pension\nM,70.5,1\n", experience__source="example-experience")
    remedy = next(notice.remedy for notice in own.notices if notice.code == "simulated-mixed" and notice.serious)
    assert "simulated-mixed" not in codes(own.vary(remedy.changes))
    assert "simulated-mixed" not in codes(
        run(experience__source="example-experience", annuity__members="example-members")
    )
