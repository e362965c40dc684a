"""Version 3 pays monthly if the member file's amounts are monthly."""

import datetime

import pytest

from components.shell.panel import controls
from engine.annuity.stage import FACTORS
from engine.errors import LongviewError
from engine.read.stage import MEMBERS

from .by_hand import pension_value
from .test_pension_parts import open_keys, viewed  # noqa: F401 (a fixture)

KEY = "annuity.frequency"
MONTHLY = "sex,age,monthly pension\nM,70,100\n"


@pytest.fixture
def run_of(viewed):  # noqa: F811
    return lambda *given, **terms: viewed(*given, **terms).run


@pytest.mark.parametrize(
    ("members", "reading", "frequency"),
    [
        (MONTHLY, "", 12),
        ("sex,age,pension,frequency,status\nM,70,100,monthly,pensioner\nM,70,100,yearly,dead\n", "", 12),
        ("sex,age,gross pay\nM,70,100\n", "C=pension monthly", 12),
        ("sex,age,annual pension\nM,70,1200\n", "", 1),
        ("sex,age,quarterly pension\nM,70,300\n", "", 1),
        ("sex,age,pension,frequency\nM,70,50,monthly\nM,70,150,quarterly\n", "", 1),
        ("sex,age,paid ytd\nM,70,100\n", "C=pension 1-month", 1),
    ],
)
def test_only_monthly_amounts_state_the_frequency(run_of, members, reading, frequency):
    run = run_of(members, reading=reading)
    terms = {"valuation_date": datetime.date(2027, 1, 1), "frequency": frequency, "basis": "cohort"}
    terms |= {"timing": "advance", "deferred_indexation": None, "increases": "yearly", "yield_curve": None}
    of_one = pension_value(run.table, terms | {"interest": 0.03}, "male", 70, 0, 999, 0, 0, 0, "female", 67)
    assert run.liability.value == pytest.approx(1200 * of_one)
    assert (KEY in open_keys(run)) == (frequency == 1)
    assert controls(run, {}, [])[KEY].values == [str(frequency)]


def test_the_user_and_earlier_versions_come_before_the_file(run_of):
    assert run_of(MONTHLY, frequency=1).terms.frequency == run_of(MONTHLY, {"v": "2"}).terms.frequency == 1


def test_a_saved_scenario_follows_the_next_file_unless_the_user_chose(run_of):
    def reopened(run):
        return run.of(run.scenario).brief().get(KEY)

    assert reopened(run_of(MONTHLY)) is None
    assert reopened(run_of(MONTHLY, frequency=12)) == 12


def test_the_annuity_factors_need_no_readable_member_file_and_carry_none_of_its_notices(run_of):
    refused = run_of("sex,age,gross pay\nM,70,100\n")
    with pytest.raises(LongviewError, match="period"):
        refused.get(MEMBERS)
    lost = refused.vary({"annuity.members": "upload-0123456789abcdef0123"})
    assert refused.annuities and lost.annuities and refused.scenario.annuity.frequency == 1
    doubtful = run_of("id,sex,age,monthly pension\nA1,M,70,100\nA1,M,71,100\n")
    assert doubtful.doubts(MEMBERS) and not set(doubtful.doubts(MEMBERS)) & set(doubtful.doubts(FACTORS))
