"""Small made-up files, each of a kind that release a6004cb read wrongly. Most come from one law."""

import datetime
import re
from pathlib import Path

import pytest

from engine.api import Result
from engine.errors import Ambiguous, LongviewError
from engine.read.stage import FUND, MEMBERS, SOURCE

from .by_hand import pension_value
from .reading import answered, cell, opened

CASES = Path(__file__).parent / "cases"
Q65, A65 = {"male": 0.013609, "female": 0.008188}, {"male": 13.928, "female": 16.114}
BOTH, MEN = ("male", "female"), ("male",)


def case(name, *answers, **keys):
    return answered(opened([CASES / "mortality" / name], **keys), lambda run: run.source, *answers)


@pytest.mark.parametrize(
    ("name", "sexes", "answers"),
    [
        ("commutation-columns.csv", MEN, []),
        ("interest-in-title.csv", MEN, []),
        ("qx-and-qy.csv", BOTH, []),
        ("two-age-columns.csv", BOTH, []),
        ("units-row.csv", BOTH, []),
        ("sexe-masculin.csv", BOTH, []),
        ("german-headers.csv", BOTH, []),
        ("coded-dimensions.tsv", BOTH, []),
        ("coded-long.csv", BOTH, []),
        ("element-column.csv", BOTH, []),
        ("table-export.csv", MEN, []),
        ("ages-folded-in-two-blocks.csv", MEN, []),
        ("sheet-per-period.xlsx", BOTH, []),
        ("two-bases-one-plain-header.csv", BOTH, ["plain", "(q)"]),
        ("several-aggregate-tables.xml", MEN, ["annuitant"]),
    ],
)
def test_the_law_is_read(name, sexes, answers):
    run = case(name, *answers, annuity__basis="period", annuity__valuation_year=2020)
    assert run.surface.sexes == sexes
    for sex in sexes:
        assert cell(run.source, sex, 2020, 65)["q"] == pytest.approx(Q65[sex], abs=1e-6)
        assert run.annuities[sex][65 - run.table.ages[0]] == pytest.approx(A65[sex], abs=0.012)
    assert not run.doubts(SOURCE)


@pytest.mark.parametrize(
    "name", ["survivors-by-birth-year.csv", "cohort-in-title.csv", "zeros-before-table-starts.csv"]
)
def test_tables_by_birth_year(name):
    source = case(name, "2025").source
    assert cell(source, "male", 2020, 65)["q"] == pytest.approx(Q65["male"], abs=1.5e-5)
    assert source.frame["year"].max() == 2025


def test_version_1_goes_on_where_version_2_asks():
    run = case("survivors-by-birth-year.csv", version=1, fit__model="lee-carter", annuity__valuation_year=2020)
    assert run.annuities["male"][65 - run.table.ages[0]] == pytest.approx(14.764, abs=0.03)
    assert [each.code for each in run.doubts(SOURCE)] == ["projection-as-data"]
    plain = case("two-bases-one-plain-header.csv", version=1, measure="q")
    assert cell(plain.source, "male", 2020, 65)["q"] == Q65["male"]
    assert [each.code for each in plain.doubts(SOURCE)] == ["basis-assumed"]


def test_a_projection_is_not_taken_for_observations():
    with pytest.raises(Ambiguous, match=r"runs to 2120.*published table"):
        _ = case("published-projection.csv", measure="q").source
    run = case(
        "published-projection.csv",
        "2025",
        measure="q",
        fit__model="lee-carter",
        forecast__long_term_rate=None,
        annuity__valuation_year=2026,
    )
    assert run.surface.years[-1] == 2025
    assert run.annuities["male"][15] == pytest.approx(15.186, abs=0.03)


def test_age_reached_in_the_year():
    assert cell(case("age-reached-in-year.csv").source, "male", 2020, 65)["q"] == pytest.approx(Q65["male"], rel=2e-4)


def test_counts():
    for run in (case("lexis-triangles.csv"), case("single-year-ages.txt", year=2020)):
        assert cell(run.source, "male", 2020, 65)["m"] == pytest.approx(0.013702)


def test_eurostats_last_age_is_open():
    assert cell(case("coded-long.csv").source, "female", 2020, 95)["width"] == 0


def test_a_percent_format_is_not_divided_again():
    formatted, clean = case("percent-format.xlsx").source, case("percent-format-clean.csv").source
    assert list(formatted.frame["q"]) == pytest.approx(list(clean.frame["q"])) and clean.frame["q"].iloc[0] == 0.01


def test_a_table_that_ends_at_100_ends_there_in_version_2():
    new, old = (case("table-ends-at-100.csv", version=version, forecast__long_term_rate=None) for version in (2, 1))
    assert (new.table.limit, new.annuities["male"][99]) == (100, pytest.approx(1 + (1 - 0.329014) / 1.03))
    assert (old.table.limit, old.annuities["male"][99]) == (120, pytest.approx(2.601, abs=1e-3))
    remedy = next(notice.remedy for notice in old.notices if notice.code == "table-ends")
    assert old.vary(remedy.changes).annuities["male"][99] == pytest.approx(new.annuities["male"][99])


def test_a_turnover_table_is_refused_as_such():
    with pytest.raises(LongviewError, match=r"turnover.*not a mortality table"):
        _ = case("turnover-table.xml", version=1).source


@pytest.mark.parametrize(("name", "population"), [("code-page-1256.csv", "الجزائر"), ("code-page-1250.csv", "Łódź")])
def test_code_pages(name, population):
    assert case(name).source.populations == (population,)


def members(name, **keys):
    keys = {"data__source": "denmark", "fit__model": "lee-carter", "valuation_year": 2026, "version": 1, **keys}
    return opened([CASES / "members" / name], "annuity.members", **keys)


@pytest.mark.parametrize(
    ("name", "liability"),
    [
        ("clean.xlsx", 256_268),
        ("hidden-sheet.xlsx", 256_268),
        ("merged-share.xlsx", 256_268),
        ("style-far.xlsx", 256_268),
        ("two-part.csv.gz", 259_482),
    ],
)
def test_excels_traps_in_a_member_file(name, liability):
    run = members(name)
    assert run.liability.value == pytest.approx(liability, abs=0.5)
    assert any('"Last year"' in notice.text for notice in run.notices) == (name == "hidden-sheet.xlsx")


def test_a_hidden_sheet_can_be_asked_for():
    run = members("hidden-sheet.xlsx", reading="sheet=Last year; use=yes")
    assert run.liability.value == pytest.approx(512_536, abs=1)


def test_error_cells_make_bad_rows_and_a_formula_without_a_value_is_refused():
    for name, rows in (("error-start.xlsx", [3]), ("error-cells.xlsx", [2, 3])):
        problems = members(name).get(MEMBERS).problems
        assert [each.row for each in problems] == rows and all("Excel's errors" in each.text for each in problems)
    with pytest.raises(LongviewError, match=r"row 3, column D.*Open the file in Excel and save it"):
        members("formula-uncached.xlsx").get(MEMBERS)


def experience(name, **keys):
    return opened([CASES / "experience" / name], "experience.source", **keys)


def test_excels_traps_in_an_experience_file():
    assert [experience(name).get(FUND).frame["deaths"].sum() for name in ("clean.xlsx", "hidden-sheet.xlsx")] == [2, 2]
    with pytest.raises(LongviewError, match=r"row 2: column E holds one of Excel's errors"):
        experience("error-death.xlsx").get(FUND)


def serious(run, stage):
    return {notice.code: notice.text for notice in run.doubts(stage)}


def test_a_payroll_extract_needs_no_editing():
    run = members("payroll.xlsx", version=2, valuation_year=2027, spouse_share=0.5)
    terms = {"valuation_date": datetime.date(2027, 1, 1), "frequency": 1, "basis": "cohort", "timing": "advance"}
    terms |= {"deferred_indexation": None, "increases": "yearly", "yield_curve": None, "interest": 0.03}
    lives = [(12_000, "male", 70, 0, 0.5, 67), (6_000, "female", 45, 0, 0, 45), (24_000, "male", 55, 65, 0.5, 52)]
    expected = [
        pension * pension_value(run.table, terms, sex, age, start, 999, 0, 0, share, "female", wife)
        for pension, sex, age, start, share, wife in lives
    ]
    result = Result(run)
    assert list(result.members["value"]) == pytest.approx([*expected, 0, 0])
    assert result.members[["file", "row"]].to_numpy().tolist() == [["payroll.xlsx", row] for row in range(5, 10)]
    assert [(each["status"], each["pensions"], each["mean_age"]) for each in result.summary["by_status"]] == [
        ("deferred", 24_000, 55),
        ("in payment", 12_000, 70),
        ("dependant", 6_000, 45),
    ]
    assert "total-agrees" in {notice.code for notice in run.notices} and not serious(run, MEMBERS)


def test_the_dead_are_owed_nothing_and_a_monthly_amount_counts_twelve_times():
    assert members("dead-member.csv").liability.value == pytest.approx(122_282, abs=0.5)
    assert members("frequency.csv").liability.value == pytest.approx(1.2 * 122_282, abs=1)


def test_doubtful_rows_are_named_by_number():
    assert "rows 2, 3" in serious(members("member-twice.csv"), MEMBERS)["id-repeated"]
    assert "row 2" in serious(members("stray-quote.csv"), MEMBERS)["rows-swallowed"]
    assert "rows 2, 3" in serious(experience("life-twice.csv"), FUND)["id-repeated"]
    with pytest.raises(LongviewError, match=r"row 2.*four-digit year"):
        _ = members("birth-ddmmyy.csv").liability


def test_an_exit_in_9999_is_none():
    fund = experience("exit-9999.csv", end_date="2020-05-31").get(FUND)
    assert fund.frame["exposure"].sum() == pytest.approx(214 / 365 + 152 / 366)


@pytest.mark.parametrize("name", ["names-in-message.csv", "birth-date-in-message.csv"])
def test_a_refusal_quotes_no_cell(name):
    with pytest.raises(LongviewError) as refused:
        experience(name).get(FUND)
    assert not re.search("NAME|1961|1952", str(refused.value))
