"""The projection of people and spending, against plain sums over each row of a small simulated fund."""

import io
from collections import defaultdict, namedtuple

import numpy as np
import pandas as pd
import pytest

from engine.analysis.pensioners import recipients
from engine.output.workbook import workbook

from .ledger import MEMBER_FILE, TERMS, TIMES, YEAR, Ledger, rates_of
from .shown import page_of

Row = namedtuple("Row", "sex age pension count status start share guarantee spouse_sex spouse_age")
HEADER = "sex,age,pension,count,status,start age,spouse share,guarantee,spouse sex,spouse age\n"
ROWS = [
    Row("male", 70, 12_000, 300, "in payment", 70, 0.5, 0, "", ""),
    Row("male", 66, 8_000, 20, "in payment", 65, 0, 10, "", ""),
    Row("female", 68, 9_000, 10, "in payment", 68, 0.6, 0, "female", 60),
    Row("female", 55, 7_000, 150, "deferred", 65, 0.5, 0, "", ""),
    Row("male", 50, 6_000, 40, "active", 67, 0, 0, "", ""),
    Row("female", 78, 5_000, 45, "dependant", 78, 0, 0, "", ""),
    Row("male", 12, 1_000, 3, "child", 12, 0, 0, "", ""),
]
MARRIED, CHILD_END = 0.8, 18


@pytest.fixture
def fund(run, write):
    def make(text, name="members.csv", **keys):
        given = {
            "annuity.members": write(text, name),
            "annuity.ages_are": "exact",
            "forecast.paths": 0,
        }
        return run(version=3).vary(TERMS | given | {f"annuity.{key}": value for key, value in keys.items()})

    return make


def by_hand(table):
    """Gives the number and the spending at each of TIMES, by status, kind of recipient and sex."""
    alive, sums = Ledger(rates_of(table)).alive, defaultdict(lambda: np.zeros((2, len(TIMES))))
    for row in ROWS:
        member, yearly = alive(row.sex, row.age), row.count * row.pension * 1.01**TIMES
        due = (row.age + TIMES >= row.start) & ((row.age + TIMES < CHILD_END) | (row.status != "child"))
        paid = np.where(row.age + TIMES < row.start + row.guarantee, 1, member) if row.guarantee else member
        kind = {"dependant": "surviving spouses", "child": "children"}.get(row.status, "pensioners")
        sums[row.status, kind, row.sex] += [row.count * due * member, yearly * due * paid]
        if row.share:
            usual = ("female", row.age - 3) if row.sex == "male" else ("male", row.age + 3)
            sex, age, married = (row.spouse_sex, row.spouse_age, 1) if row.spouse_sex else (*usual, MARRIED)
            widowed = due * married * (1 - member) * alive(sex, age)
            sums[row.status, "surviving spouses", sex] += [row.count * widowed, yearly * row.share * widowed]
    return sums


def test_people_and_spending_agree_with_a_sum_over_the_rows(fund):
    text = HEADER + "".join(",".join(map(str, row)) + "\n" for row in ROWS)
    run = fund(text, married=MARRIED, child_end_age=CHILD_END)
    expected, groups = by_hand(run.table), recipients(run).table.groupby(["status", "recipients", "sex"])
    assert set(groups.groups) == set(expected)
    for group, rows in groups:
        assert rows["year"].tolist() == list(YEAR + TIMES[: len(rows)])
        assert pytest.approx(expected[group][:, : len(rows)], abs=1e-6) == rows[["number", "spending"]].to_numpy().T


def test_the_first_year_is_the_file_whatever_the_ages(fund):
    run = fund(
        "sex,age,pension,status,start age\nM,64.9,100,deferred,65\nM,64.25,100,active,65.5\nF,65.1,100,in payment,65\n"
        "F,17.6,100,child,\nF,80.5,100,dependant,\n",
        child_end_age=18,
    )
    found = recipients(run)
    first = [found.in_year(YEAR, "number", kind) for kind in ("pensioners", "surviving spouses", "children")]
    assert first == pytest.approx([1, 1, 1]) and found.in_year(YEAR + 1, "number", "children") == 0
    later = [found.in_year(YEAR + t, "number", "pensioners") for t in (1, 2)]
    assert 1.95 < later[0] < 2 and 2.88 < later[1] < 3


def test_a_pension_in_parts_is_one_person(fund):
    whole = fund("sex,age,pension\nM,70,300\nF,75.5,50\n", "whole.csv", spouse_share=0.5)
    reading = "C=pension; D=pension; increase_C=0%; increase_D=3%"
    parts = fund("sex,age,old pension,new pension\nM,70,100,200\nF,75.5,50,0\n", spouse_share=0.5, reading=reading)
    assert recipients(parts).table["number"].tolist() == pytest.approx(recipients(whole).table["number"].tolist())
    assert recipients(parts).in_year(YEAR, "number") == pytest.approx(2)
    assert recipients(parts).in_year(YEAR + 9, "spending") > recipients(whole).in_year(YEAR + 9, "spending")


@pytest.mark.parametrize(
    "keys",
    [
        {"frequency": 12, "timing": "arrears", "deferred_indexation": 0.03, "valuation_date": "2026-09-30"},
        {"lives": "joint"},
        {"lives": "last-survivor", "married": 0.5},
    ],
)
def test_the_spending_is_the_valuations_payments(fund, keys):
    run = fund(MEMBER_FILE, **keys)
    payments = run.liability.payments.groupby("year")["payments"].sum()
    assert recipients(run).yearly("spending").to_dict() == pytest.approx(payments.to_dict())
    assert recipients(run).yearly("number").iloc[0] == pytest.approx(300 + 400 + 5 + 45)


def test_the_charts_open_on_twenty_years_and_say_whom_they_cover(fund):
    run = fund(MEMBER_FILE)
    ledger, page = Ledger(rates_of(run.table)), page_of("/liabilities", run, split="sex")
    men, women = (page.curve("Spending, year by year", name) for name in ("Men", "Women"))
    assert list(men) == list(YEAR + TIMES[:20])
    assert [men[year] + women[year] for year in men] == pytest.approx(ledger.payments[:20])
    widows = 300 * (1 - ledger.alive("male", 70)) * ledger.alive("female", 67) + 45 * ledger.alive("female", 78)
    assert list(page.curve("Number of surviving spouses", "Women").values()) == pytest.approx(widows[:20])
    assert "Nobody joins" in page.chart("Number of pensioners")["layout"]["annotations"][0]["text"].replace("<br>", " ")
    first = page.table("Pensioners and spending by year")[0]
    assert (first["Pensioners"], first["Surviving spouses"]) == ("705", "45")
    assert len(page_of("/liabilities", run, horizon="all").table("Pensioners and spending by year")) > 60


def test_the_workbook_has_them_stressed_and_compared(fund):
    run = fund(MEMBER_FILE)
    stressed, later = run.vary({"stress.age_shift": 10}), run.vary({"annuity.valuation_date": "2028-01-01"})
    book = io.BytesIO(workbook(stressed, {"A": run, "B": stressed, "C": later}))
    own, compared = pd.read_excel(book, ["Pensioners", "Pensioners compared"], engine="openpyxl").values()
    for column, side, heading in (("best_estimate_spending", run, "A"), ("spending", stressed, "B, stressed")):
        expected = Ledger(rates_of(side.table)).payments[:60]
        assert own.groupby("year")[column].sum().tolist()[:60] == pytest.approx(expected)
        assert compared[f"spending: {heading}"].tolist()[:60] == pytest.approx(expected)
    assert compared["pensioners: A"][0] == 705 and np.isnan(compared["pensioners: C"][0])
