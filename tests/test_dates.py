"""Dates in lists of people: Excel's epochs and zeros, two-digit years, and the true cause of each bad date."""

import datetime
from pathlib import Path

import numpy as np
import pytest

from engine.errors import Ambiguous, LongviewError
from engine.read.people.statuses import Status
from engine.read.stage import FUND, MEMBERS
from tests.files import FIXTURES, workbook
from tests.reading import answered, opened

CASES = Path(__file__).parent / "cases" / "payrolls"
ROLE = "annuity.members"
CLEAN = 310_383
BASIS = {
    "data__source": None,
    "published__table": [str(FIXTURES / "release-f903513" / "files" / "plain-table.csv")],
    "valuation_date": datetime.date(2027, 1, 1),
    "interest": 0.03,
}


def payroll(name, version=3):
    return opened([CASES / name], ROLE, version, **BASIS)


def value(run):
    return round(run.liability.value)


def members(run):
    return run.get(MEMBERS)


def listed(header, *rows, version=3, **keys):
    return opened(
        {"m.csv": "\n".join([f"sex,pension,{header}", *(f"M,1000,{row}" for row in rows)])}, ROLE, version, **keys
    )


def dates(run, role):
    return [None if np.isnan(day) else str(np.datetime64(int(day), "D")) for day in members(run)[role]]


@pytest.mark.parametrize("name", ["days-from-1904.xlsx", "zero-as-a-date.xlsx"])
def test_epoch_and_zero(name):
    assert value(payroll(name)) == CLEAN
    assert dates(payroll(name, 2), "birth") == ["1957-01-01", "1952-01-01", "1947-01-01"]


def test_rows_under_a_filter_are_asked_about():
    assert value(answered(payroll("filtered-rows.xlsx"), value, "Leave them out")) == CLEAN
    assert value(answered(payroll("filtered-rows.xlsx"), value, "They count")) == 407_029
    earlier = members(payroll("filtered-rows.xlsx", 2))
    assert len(earlier.row) == 4
    assert any("a filter hides 1" in notice.text and notice.serious for notice in earlier.notices)


def test_rows_hidden_by_hand_count_with_a_notice_that_can_be_confirmed():
    rows = [["sex", "age", "pension"], *(["M", age, 1000] for age in (70, 71, 72, 73))]
    content = workbook(rows, lambda book: book.active.row_dimensions.group(3, 4, hidden=True))
    run = opened({"m.xlsx": content}, ROLE, 3)
    (notice,) = [notice for notice in members(run).notices if "hidden" in notice.text]
    assert (len(members(run).row), notice.text.endswith("3–4.")) == (4, True)
    assert not any("hidden" in notice.text for notice in members(run.vary(notice.remedy.changes)).notices)
    without = members(run.vary({"annuity.reading": "leave_out=3-4"}))
    assert without.row[without.status == Status.LEFT_OUT].tolist() == [3, 4]


@pytest.mark.parametrize(
    "zero", ["00/01/1900", "1/0/1900", "00.01.1900 00:00", "0-Jan-00", "1900-01-00", "00:00:00", "0", "30/12/1899"]
)
def test_a_zero_as_text_is_no_date(zero):
    run = listed("birth,date of death,start date", f"1950-01-01,{zero},{zero}", "1950-01-01,2020-01-01,2015-01-01")
    assert (dates(run, "death"), dates(run, "start_date")) == ([None, "2020-01-01"], [None, "2015-01-01"])
    assert not members(run).problems


@pytest.mark.parametrize(
    ("cell", "cause"),
    [
        ("31/02/1950", "no such day"),
        ("1950-02-29", "no such day"),
        ("31 April 1950", "no such day"),
        ("19501301", "no such day"),
        ("02/28/1950", "the other way round"),
        ("01/02/2950", "after 2199"),
        ("01/02/950", "four-digit year"),
        ("1950", "a year without a day"),
        ("ask her", "is not a date. Write"),
        ("00/01/1900", "there is no age or birth date"),
    ],
)
def test_a_bad_date_is_given_its_true_cause(cell, cause):
    (problem,) = members(listed("birth", "1960-12-31", cell, date_order="day-first")).problems
    assert (problem.row, cause in problem.text) == (3, True)


@pytest.mark.parametrize("version", [2, 3])
def test_two_digit_years_are_offered_the_century_in_which_all_have_been_born(version):
    with pytest.raises(Ambiguous) as asked:
        members(payroll("two-digit-years.csv", version))
    assert list(asked.value.answers) == ["century=1900-1999", "century=none"]
    if version == 3:
        assert value(answered(payroll("two-digit-years.csv"), value, "1900–1999")) == CLEAN


def test_an_earlier_version_still_sets_a_few_such_rows_aside():
    found = members(listed("birth", "1950-01-01", "01/02/57", version=2))
    assert [problem.row for problem in found.problems] == [3]
    assert any("two-digit years" in notice.text and notice.serious for notice in found.notices)


def test_children_are_offered_a_hundred_years_that_reach_into_this_century():
    run = listed("birth", "13/02/31", "13/02/57", "29/02/00", "13/02/12")
    assert dates(answered(run, members, "1913–2012"), "birth") == [
        "1931-02-13",
        "1957-02-13",
        "2000-02-29",
        "2012-02-13",
    ]
    assert "no such day" in members(answered(run, members, "1900–1999")).problems[0].text
    assert dates(run.vary({"annuity.reading": "century=1925-2024"}), "birth")[-1] == "2012-02-13"


def test_the_date_in_the_title_rules_out_those_not_yet_born():
    def offered(year):
        text = f"Payroll as at 31 March {year}\nsex,pension,birth\nM,1,13/02/12\nM,1,13/02/40"
        with pytest.raises(Ambiguous) as asked:
            members(opened({"m.csv": text}, ROLE, 3))
        return "century=1913-2012" in asked.value.answers

    assert (offered(2010), offered(2020)) == (False, True)


def test_other_dates_follow_the_birth_and_may_lie_in_the_future():
    reading = "century=1900-1999; D=start_date; E=end_date; F=spouse_birth"
    run = listed("birth,a,b,c", "13/02/30,13/02/95,,13/02/28", "13/02/85,13/02/52,13/02/60,13/02/01", reading=reading)
    assert dates(run, "start_date") == ["1995-02-13", "2052-02-13"]
    assert dates(run, "end_date") == [None, "2060-02-13"]
    assert dates(run, "spouse_birth") == ["1928-02-13", "2001-02-13"]


def test_the_last_day_of_a_century_may_stand_for_no_end():
    (problem,) = members(listed("birth,a", "13/02/50,31/12/99", reading="century=1900-1999; D=end_date")).problems
    assert "an end that has not come" in problem.text


def test_the_order_of_day_and_month_is_asked_after_the_century():
    run = answered(listed("birth", "01/02/57"), members, "1900–1999")
    with pytest.raises(Ambiguous, match="Which comes first"):
        members(run)
    assert dates(run.vary({"annuity.date_order": "month-first"}), "birth") == ["1957-01-02"]


def test_a_centenarian_does_not_die_as_an_infant():
    rows = [f"M,13/02/{born},13/02/10,13/02/15" for born in (13, 35, 40)]
    run = opened({"e.csv": "\n".join(["sex,birth,entry,death", *rows])}, "experience.source", 3)
    frame = answered(run, lambda run: run.get(FUND), "1900–1999").get(FUND).frame
    assert frame[frame.deaths > 0][["year", "age"]].to_numpy().tolist() == [[2015, 75], [2015, 80], [2015, 102]]


@pytest.mark.parametrize("century", ["19th", "1900-1950", "1957"])
def test_a_century_that_is_none_is_refused(century):
    with pytest.raises(LongviewError, match="such as century=1925-2024"):
        members(listed("birth", "13/02/57", reading=f"century={century}"))
