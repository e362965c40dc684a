"""What the board paper says of its terms, its data and its changes."""

import numpy as np
import pytest

from components.draw.blocks import Chart, Cover, NewPage
from components.draw.document import document
from components.parts import changes, names
from components.view import View
from engine import LongviewError
from engine.analysis.compare import liability_value
from engine.analysis.waterfall import Move
from engine.annuity.stage import FACTORS
from pages import paper

from .ledger import MEMBER_FILE, TABLE_FILE, TERMS
from .shown import Shown

HEADER = "sex,age,annual pension,increase,spouse share,status\n"


@pytest.fixture
def fund(run, write):
    return run(version=3).vary(TERMS | {"annuity.members": write(MEMBER_FILE, "members.csv"), "forecast.paths": 0})


@pytest.mark.parametrize(
    "rows, words",
    [
        ("M,70,9,,,\n", "with no increases, no spouse's pension"),
        (
            "M,70,9,2%,50%,\nF,70,9,3%,,widow\n",
            "rising 2% to 3% a year as the member file gives it, 50% to a spouse as the member file gives it",
        ),
        (
            "M,70,9,2%,60%,\nF,70,9,,,\nF,70,9,9%,90%,dead\n",
            "rising 2% a year in the 1 of 2 rows that give it (otherwise with no increases), "
            "60% to a spouse in the 1 of 2 rows that give it (otherwise no spouse's pension)",
        ),
    ],
)
def test_the_terms_are_those_of_the_rows_that_are_valued(fund, write, rows, words):
    run = fund.vary({"annuity.members": write(HEADER + rows), "annuity.indexation": 0})
    assert View(run, {}).terms() == f"Interest 3%, paid yearly in advance, {words}, at 1 January 2027."
    assert "with no increases, no spouse's pension" in View(run, {}, rests_on=(FACTORS,)).terms()


def test_a_draft_has_one_chart_its_author_and_its_remarks_on_the_first_page(fund):
    run = fund.vary({"fund.author": "The finance office", "fund.remarks": "First <b>line</b>\r\n\r\nSecond line"})
    blocks = list(paper.blocks(View(run, {}), "A4"))
    first = Shown(blocks[: blocks.index(NewPage())])
    assert len(first.of_kind(Chart)) == 1 and first.of_kind(Cover)[0].subtitle.endswith("by The finance office")
    assert {"Remarks: First <b>line</b>", "Second line"} < set(first.sentences)
    assert "First &lt;b&gt;line" in document(blocks)
    assert "interest rate" in first.sentence("This is a draft")
    for chart in Shown(blocks).of_kind(Chart):
        layout = chart.figure["layout"]
        short, full = (source["annotations"][0]["text"] for source in (layout, layout["meta"]["alone"]))
        assert short.startswith("Draft") and "<br>" not in short and "Interest 3%" in full.replace("<br>", " ")
    with pytest.raises(LongviewError, match="7 lines"):
        fund.vary({"fund.remarks": "line\n" * 7})


def test_a_new_curve_file_is_a_change_of_interest(fund, write):
    before, after = (
        fund.vary({"annuity.curve_file": write(f"term,spot rate\n1,{rate}\n30,{rate}\n", f"{year}.csv")})
        for year, rate in ((2025, "4.8%"), (2026, "4.3%"))
    )
    assert [step.label for step in changes.reasons(before, after, liability_value)] == [
        "Interest rate, from 4.8% to 4.3%"
    ]
    (step,) = changes.reasons(fund.vary({"annuity.interest": 0.05}), after, liability_value)
    assert step.label == "Interest rate, from 5% to 4.3%"


def test_data_goes_by_its_own_name_before_its_files(run, fund, write):
    rows = "".join(f"Utopia,male,{year},{age},0.01\n" for year in range(2000, 2020) for age in range(50, 91))
    assert names.credited(run(write("population,sex,year,age,mx\n" + rows, "hmd_ut.csv"))).startswith("Utopia, from")
    for text, name in (("Table Name:,Pensioners 2018\n" + TABLE_FILE, "“Pensioners 2018”"), (TABLE_FILE, "“our t1”")):
        published = fund.vary({"published.table": write(text, "our_t1.csv"), "published.improvement": "none"})
        assert names.of_mortality(published) == f"{name}, not improved"


def test_what_is_lumped_is_together_smaller_than_any_change_that_is_named():
    random, lumped = np.random.default_rng(1), 0
    for _ in range(200):
        steps = [Move(str(k), change) for k, change in enumerate(random.standard_cauchy(random.integers(6, 12)))]
        shown = changes.with_smallest_together(steps)
        assert sum(step.change for step in shown) == pytest.approx(sum(step.change for step in steps))
        hidden = [abs(step.change) for step in steps if step not in shown]
        assert sum(hidden) < min(abs(step.change) for step in shown if step in steps)
        lumped += bool(hidden)
    assert lumped > 50


def test_each_part_states_its_own_increase_and_pay_rises_are_named(fund, write):
    members = write("sex,age,Pre-97 pension p.a.,Post-97 pension p.a.\nM,70,6000,4000\n")
    run = fund.vary({"annuity.members": members, "annuity.reading": "increase_D=2.5%; C=pension; D=pension"})
    assert "in parts (“Post-97 pension p.a.” rising 2.5% a year; the rest rising 1% a year)" in View(run, {}).terms()
    assert "4% a year for active members" in View(run.vary({"annuity.active_indexation": 0.04}), {}).terms()
