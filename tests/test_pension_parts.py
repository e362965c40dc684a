"""Parts of a pension with increases of their own, and pay rises for active members, against plain sums."""

import datetime
import io
from pathlib import Path

import numpy as np
import openpyxl
import pytest

from app import create_app
from components.draw.blocks import Amendments, Table, Text
from components.parts import audit, reading
from engine.analysis.audit import member_values, working
from engine.annuity.variance import individual_variance
from engine.editing.readings import amended
from engine.errors import LongviewError
from engine.output.working import working_sheet
from engine.read.files.sheet import File
from engine.read.stage import MEMBERS
from engine.simulation.stage import MEMBER_FLOWS

from .by_hand import pension_value
from .ledger import TABLE_FILE, TIMES, Ledger, makeham
from .test_valuation import by_hand, random_members, random_terms, recalculated

CASES = Path(__file__).parent / "cases"
PARTS = (CASES / "payrolls" / "parts.csv").read_text("utf-8")
INCREASES = "increase_E=0%; increase_F=2.9%; increase_G=2%"
TIE_OUT = ("From the file to the valuation", "By status")
OLD_AND_NEW = "sex,age,old pension p.a.,new pension p.a."


@pytest.fixture
def viewed(tmp_path):
    """The view of a member file on a published table, at 1 January 2027. Other keys are the section `annuity`'s."""
    services = create_app(tmp_path).services

    def view(members, more=(), table=TABLE_FILE, **terms):
        def uploaded(text, key):
            return services.library.workspace.add_upload([File(f"{key[:3]}.csv", text.encode())], key).id

        link = {
            "v": "3",
            "data.source": "null",
            "published.table": uploaded(table, "published.table"),
            "annuity.members": uploaded(members, "annuity.members"),
            "annuity.valuation_date": "2027-01-01",
            "annuity.ages_are": "exact",
        }
        found, errors = services.view(
            link | {f"annuity.{key}": str(value) for key, value in terms.items()} | dict(more)
        )
        assert not errors
        return found

    return view


def open_keys(run):
    return {point.key for point in run.open_points}


def test_three_parts_are_worth_the_sum_of_three_pensions(viewed):
    table = (CASES.parent / "fixtures" / "release-f903513" / "files" / "plain-table.csv").read_text("utf-8")
    run = viewed(PARTS, table=table, reading=INCREASES, indexation=0.05).run
    assert run.liability.value == pytest.approx(175_210, abs=0.5)
    assert list(member_values(run)["value"]) == pytest.approx([175_210], abs=0.5)
    assert run.liability.payments["payments"][1] == pytest.approx((6000 + 4116 + 2040) * (1 - 0.01 * np.exp(0.5)))
    assert run.get(MEMBERS).part_increases == {
        "Pre-97 pension p.a.": 0,
        "Post-97 (LPI 5%) p.a.": 0.029,
        "Post-05 (LPI 2.5%) p.a.": 0.02,
    }


def test_a_rate_in_a_header_is_not_taken_and_the_point_is_open_until_every_part_has_one(viewed):
    added = "E=pension; F=pension; G=pension"
    level = viewed(PARTS, reading=added).run
    assert level.liability.value == pytest.approx(viewed("sex,age,annual pension\nM,70,12000\n").run.liability.value)
    assert "annuity.indexation" in open_keys(level)
    assert "annuity.indexation" in open_keys(viewed(PARTS, reading=f"{added}; increase_F=2%; increase_G=2%").run)
    assert "annuity.indexation" not in open_keys(viewed(PARTS, reading=INCREASES).run)
    with_own = f"{OLD_AND_NEW},increase\nM,70,100,200,1%\n"
    assert "annuity.indexation" not in open_keys(viewed(with_own, reading="C=pension; D=pension; increase_C=0%").run)


@pytest.mark.parametrize("seed", range(4))
def test_random_parts_and_pay_rises_against_a_sum_of_payments(run, write, seed):
    random = np.random.default_rng(seed)
    terms, members = random_terms(random), random_members(random, 10)
    members.loc[0, ["status", "age", "start age"]] = "active", 52.25, 65
    members = members.assign(fixed=random.integers(0, 3, 10) * 700, capped=random.integers(1, 5000, 10))
    keys = {f"annuity__{name}": value for name, value in terms.items()}
    roles = "C=pension; L=pension; M=pension; increase_L=0%; increase_M=4.5%"
    files = {"annuity__members": write(members), "annuity__reading": roles}
    result = run(fit__model="lee-carter", annuity__active_indexation=0.06, **files, **keys)

    def expected(row):
        own = terms | {"deferred_indexation": 0.06} if row["status"] == "active" else terms
        parts = [{}, {"pension": row["fixed"], "increase": 0.0}, {"pension": row["capped"], "increase": 0.045}]
        return sum(by_hand(result.table, own, dict(row) | part) for part in parts)

    values = [expected(row) for _, row in members.iterrows()]
    assert list(member_values(result)["value"]) == pytest.approx(values, rel=1e-9)
    assert result.liability.payments["present_value"].sum() == pytest.approx(sum(values))
    cells = recalculated(working_sheet(result, working(result, 0, 2)))
    assert cells["B4"] == pytest.approx((values[0], values[0]))


def test_the_parts_of_one_life_die_together(viewed):
    members = (
        f"{OLD_AND_NEW},status,start age\nM,70,9000,4000,pensioner,\nF,55,0,7000,active,65\nF,55,500,900,deferred,65\n"
    )
    terms = {"indexation": 0.05, "deferred_indexation": 0.01, "active_indexation": 0.04, "spouse_share": 0.5}
    run = viewed(members, reading="C=pension; D=pension; increase_C=0%", married=0.8, **terms).run
    ledger, variance = Ledger(lambda sex, year, age: makeham(sex, age)), 0
    for lives, old, new, wait, before in [
        ((("male", 70), ("female", 67)), 9000, 4000, 0, 0),
        ((("female", 55), ("male", 58)), 0, 7000, 10, 0.04),
        ((("female", 55), ("male", 58)), 500, 900, 10, 0.01),
    ]:
        due = (old + new * 1.05 ** (TIMES - wait)) * (1 + before) ** wait * (wait <= TIMES)
        paid_by = np.cumsum(due * ledger.discount)
        chance = np.outer(*(-np.diff(ledger.alive(*life), append=0) for life in lives))
        costs = [paid_by[:, None] + share * np.maximum(paid_by - paid_by[:, None], 0) for share in (0.5, 0)]
        mean, square = ((chance * (0.8 * costs[0] ** k + 0.2 * costs[1] ** k)).sum() for k in (1, 2))
        variance += square - mean**2
    assert individual_variance(run.portfolio, np.ones(3), run.table, run.terms) == pytest.approx(variance)


def test_the_simulation_follows_each_part_and_the_pay_rises(run, write):
    members = write(f"{OLD_AND_NEW},status,start age\nM,70,9000,4000,pensioner,\nF,50,3000,7000,active,65\n")
    keys = {"members": members, "reading": "increase_C=0%; increase_D=5%", "active_indexation": 0.04}
    keys = {f"annuity__{name}": value for name, value in keys.items()}
    result = run(fit__model="lee-carter", annuity__valuation_year=2027, **keys)
    terms = {"valuation_date": datetime.date(2027, 1, 1), "frequency": 1, "basis": "cohort", "timing": "advance"}
    terms |= {"deferred_indexation": 0.04, "increases": "yearly", "yield_curve": None, "interest": 0.03}
    parts = [("male", 70, 9000, 0), ("male", 70, 4000, 0.05), ("female", 50, 3000, 0), ("female", 50, 7000, 0.05)]
    expected = sum(
        amount * pension_value(result.table, terms, sex, age, 65, 999, 0, increase, 0, sex, age)
        for sex, age, amount, increase in parts
    )
    central = result.get(MEMBER_FLOWS)["central"][0, :, 0]
    assert central @ 1.03 ** -np.arange(len(central), dtype=float) == pytest.approx(expected)


def test_mortality_goes_by_the_whole_pension(run, write):
    def value(members, **keys):
        fund = {"experience__source": "example-lives", "experience__by_pension": True, "experience__pension_growth": 0}
        result = run(fit__model="lee-carter", annuity__members=write(members), **fund, **keys)
        assert result.table.tilt
        return result.liability.value

    rising, level = (value("sex,age,annual pension\nM,70,30000\n", annuity__indexation=rate) for rate in (0.03, 0))
    parts = value(f"{OLD_AND_NEW}\nM,70,27000,3000\n", annuity__reading="increase_C=0%; increase_D=3%")
    assert parts == pytest.approx(0.9 * level + 0.1 * rising)


def test_parts_with_increases_are_used_in_place_of_their_total(viewed):
    members = "sex,age,basic pension,extra pension,total monthly pension\nM,70,100,50,150\nF,80,300,20,320\n"
    run = viewed(members, reading="increase_C=0%; increase_D=3%").run
    yearly = viewed(
        f"{OLD_AND_NEW}\nM,70,1200,600\nF,80,3600,240\n", reading="increase_C=0; increase_D=3", frequency=12
    )
    assert run.liability.value == pytest.approx(yearly.run.liability.value)


def test_an_increase_that_nothing_takes_is_a_serious_notice_with_a_button(viewed):
    run = viewed(PARTS, reading=f"{INCREASES}; G=skip").run
    (notice,) = [notice for notice in run.notices if notice.code == "increase-unused"]
    assert notice.serious and "column G" in notice.text
    assert "increase-unused" not in {notice.code for notice in run.vary(notice.remedy.changes).notices}


@pytest.mark.parametrize(("typed", "message"), [("0.029", "per cent sign"), ("CPI", "such as 2.5%"), ("45%", "range")])
def test_an_increase_that_could_be_misread_is_refused(viewed, typed, message):
    run = viewed(PARTS).run
    with pytest.raises(LongviewError, match=message):
        run.vary(amended(run, "annuity.members", 0, "increase_F", typed))


def test_the_page_has_an_input_for_each_part_and_shows_them_in_the_working(viewed):
    view = viewed(PARTS, {"view.row": "2"}, reading=INCREASES)
    rows = {block.name: block for block in reading.reading(view, "annuity.members") if isinstance(block, Amendments)}
    inputs = rows["annuity.members increases"].inputs
    assert {box.command["entry"]: box.value for box in inputs} == dict(
        entry.split("=") for entry in INCREASES.split("; ")
    )
    parts, _ = (block.frame for block in audit.one_row(view) if isinstance(block, Table))
    assert list(parts["Pension a year"]) == pytest.approx([6000, 4000, 2000])
    alive = Ledger(lambda sex, year, age: makeham(sex, age)).alive("male", 70)
    expected = [
        amount * alive @ (growth / 1.03) ** TIMES for amount, growth in ((6000, 1), (4000, 1.029), (2000, 1.02))
    ]
    assert list(parts["Value"]) == pytest.approx(expected)


def test_a_stressed_working_says_so_and_names_its_years_by_most_of_their_days(viewed):
    members, stress = "sex,age,annual pension\nM,70,1000\n", {"view.row": "2", "stress.mortality_factor": "0.8"}
    view = viewed(members, stress, valuation_date="2025-12-31")
    best = 1000 * Ledger(lambda sex, year, age: makeham(sex, age)).alive("male", 70) @ 1.03 ** -TIMES.astype(float)
    blocks = list(audit.one_row(view))
    (text,), (table,) = ([block for block in blocks if isinstance(block, kind)] for kind in (Text, Table))
    assert "under the stress" in text.text and f"best estimate is {best:,.2f}" in text.text
    assert "stressed" in table.title and list(table.frame.iloc[0, :3]) == [2026, "31 Dec 2025", "30 Dec 2026"]
    _, by_status = (block.frame for block in audit.reconciled(view) if getattr(block, "title", "") in TIE_OUT)
    assert by_status["Liability, stressed"][0] > by_status["Best estimate"][0] == pytest.approx(best)
    sheet = openpyxl.load_workbook(io.BytesIO(working_sheet(view.run, working(view.run, 0, 2))), data_only=True).active
    assert sheet["A4"].value == "Value, stressed" and sheet["B4"].value > sheet["B5"].value == pytest.approx(best)
    assert [cell.value for cell in sheet[16][13:]] == [
        2026,
        datetime.datetime(2025, 12, 31),
        datetime.datetime(2026, 12, 30),
    ]
