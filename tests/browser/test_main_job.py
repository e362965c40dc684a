import io
import itertools
import random
import re
from pathlib import Path

import openpyxl
import pandas as pd
import pytest
from playwright.sync_api import expect

from pages import GROUPS

FUND = "experience.source=example-experience&annuity.members=example-members"


def prices(result):
    return [f"{values[65 - result.table.ages[0]]:.3f}" for values in result.annuities.values()]


def test_the_five_controls_move_the_numbers_and_the_link_keeps_them(user, new_user, fresh):
    keys, drawn = {}, []
    user.open("/")
    for move, label, text, change in [
        (user.choose, "Model", "Lee-Carter", {"fit__model": "lee-carter"}),
        (user.type, "Years to learn from (calibration), first", "1995", {"fit__years": (1995, 2022)}),
        (user.choose, "How the trend goes on (ARIMA order)", "AR(2) (2,0,0)", {"forecast__kappa_order": (2, 0, 0)}),
        (user.type, "Age limit", "100", {"closure__age_limit": 100}),
        (user.type, "Interest rate", "4.25", {"annuity__interest": 0.0425}),
    ]:
        move(label, text)
        result = fresh(**(keys := keys | change))
        assert user.figures[:2] == [
            f"{result.table.expectancy('male', 65, 'cohort')[result.table.row(result.valuation_year)]:.1f} years",
            f"{result.annuities['male'][15]:.2f}",
        ]
        drawn.append(user.page.evaluate("document.querySelectorAll('.js-plotly-plot')[1].data[0].y[15]"))
        assert drawn[-1] == pytest.approx(result.annuities["male"][15])
    assert len(set(drawn)) == 5

    assert user.go("Annuities").figures == prices(result)
    assert user.page.locator("tbody tr").nth(30).locator("td").all_inner_texts() == [
        "80",
        *(f"{v[30]:.4f}" for v in result.annuities.values()),
    ]
    assert user.after(user.page.reload).figures == prices(result)
    assert new_user().open(user.page.url).figures == prices(result)
    assert "annuity.interest=0.0425" in user.page.url


def test_an_impossible_choice_is_explained_beside_its_control_and_leaves_no_chart(user):
    user.open("/").type("Age limit", "85")
    assert "below the last calibration age" in user.page.locator('[data-key="closure.age_limit"]').inner_text()
    assert user.page.locator(".js-plotly-plot").count() == 0
    assert len(user.click("Put it back to its default").page.locator("#answer .figure").all()) == 6
    assert user.page.get_by_label("Age limit").input_value() == "120"


def test_two_browsers_keep_their_own_scenarios(new_user, fresh):
    one, other = new_user().open("/annuities"), new_user().open("/annuities")
    one.type("Interest rate", "1")
    other.click("20% longevity shock")
    assert (one.figures, other.figures) == (
        prices(fresh(annuity__interest=0.01)),
        prices(fresh(stress__mortality_factor=0.8)),
    )


def test_every_page_draws_and_nothing_is_cut_off(user):
    user.open(f"/report?{FUND}")
    for page in itertools.chain(*GROUPS.values()):
        user.go(page.name)
        assert user.page.locator("h1").inner_text() == page.question
        assert user.page.locator(".problem").count() == 0
        is_empty = page.route in ("/published", "/year-end")  # no table and no opening valuation is loaded
        assert user.page.locator(".js-plotly-plot").count() > 0 or is_empty
        clipped = user.page.locator(".gtitle, .annotation-text, .legend, .ytitle").evaluate_all("""parts =>
          parts.filter(part => {
            const [inner, outer] = [part, part.closest('.chart')].map(each => each.getBoundingClientRect());
            return inner.right > outer.right + 1 || inner.left < outer.left - 1 || inner.top < outer.top - 1;
        }).map(part => part.textContent)""")
        assert clipped == [], page.route
        assert user.page.evaluate(
            "[document.documentElement, document.querySelector('header')].every(e => e.scrollWidth <= 1280)"
        )


def test_the_algerian_files_reach_an_annuity_table_without_typing(user, reference, fresh):
    files = [reference / f"as-published/Mortality_Rates_{sex}_nQx.txt" for sex in ("Males", "Females")]
    user.open("/data").upload(files)
    assert "Between 1996 and 1998" in user.page.locator("#detail").inner_text()
    assert user.go("Annuities").figures == prices(fresh(files))


def test_an_ambiguous_file_asks_and_a_bad_one_changes_nothing(user, write, faults):
    user.open("/data").upload(
        write("age,2000\n" + "".join(f"{age},{0.01 * 1.1 ** (age - 60):.5f}\n" for age in range(60, 90)), "women.csv")
    )
    assert user.click("Probabilities of dying (q)").figures[:2] == ["2000", "60–89"]
    before = user.page.url
    user.page.locator("input[type=file]").first.set_input_files(write("", "nothing.csv"))
    assert "nothing.csv is empty" in user.page.locator(".toast.error").inner_text()
    assert user.page.url == before


def test_the_example_fund_and_bad_rows(user, fresh, write):
    user.open("/liabilities").click("Try the example fund (simulated)")
    keys = {"experience__source": "example-lives"}
    liability = fresh(**keys, annuity__members="example-members").liability.value
    assert user.figures[0] == f"{liability / 1e6:.0f} million"
    assert f"{liability:,.0f}" in user.page.locator("#answer").inner_text()
    user.upload(write("name,sex,age,pension\nSecret,M,70,100\nSecret,X,70,100\n"))
    assert (
        "incomplete" in user.page.locator("#answer").inner_text()
        and "Secret" not in user.page.locator("#answer").inner_html()
    )
    assert "data.csv,3,the sex" in user.download("Download all the bad rows").path().read_text("utf-8-sig")


def test_the_keyboard_reaches_a_folded_setting(user, fresh):
    page = user.open("/annuities").page
    page.locator("summary", has_text="Stress").focus()
    user.after(lambda: page.keyboard.press("Enter"))
    page.keyboard.press("Tab")
    assert user.after(lambda: page.keyboard.press("ArrowUp")).figures == prices(fresh(stress__age_shift=1))


def test_a_section_that_was_folded_stays_in_step(user, fresh):
    fold = user.open("/").page.locator("summary", has_text="Pension terms")
    user.after(fold.click)
    fold.click()
    user.type("Interest rate", "4")
    fold.click()
    user.type("Yield curve", "1:2,5; 10:3").type("Pension increases", "2")
    assert (
        user.figures[1]
        == f"{fresh(annuity__yield_curve={1: 0.025, 10: 0.03}, annuity__indexation=0.02).annuities['male'][15]:.2f}"
    )


def test_a_reply_does_not_undo_what_was_typed_while_it_was_on_its_way(user):
    page, held = user.open("/annuities").page, []
    box = page.get_by_label("Age", exact=True)
    page.route(re.compile("_dash-update-component"), lambda route: held.append(route), times=1)
    with page.expect_request(re.compile("_dash-update-component")):
        box.fill("7")
    page.keyboard.type("2")
    user.after(lambda: held[0].continue_())
    assert (box.input_value(), page.locator(".figure .label").first.inner_text()) == ("72", "Men: value at 72")


def test_a_file_over_the_limit_is_refused_at_once(user, tmp_path):
    with (tmp_path / "huge.csv").open("wb") as stream:
        stream.truncate(101 * 1024**2)
    user.open("/liabilities").page.locator("input[type=file]").first.set_input_files(tmp_path / "huge.csv")
    assert "huge.csv: too large. The limit is 100 MB" in user.page.locator(".toast.error").inner_text()


def test_a_bootstrap_shows_its_progress(user):
    user.page.goto(f"{user.address}/forecast?forecast.bootstrap=200")
    user.page.locator("#status", has_text=re.compile(r"Bootstrap refits: \d+ of 200")).wait_for()
    assert user.go("Overview").figures


def test_a_table_in_an_unknown_layout_gets_in_through_the_grid(user, write):
    rows = "".join(
        f"{sex};{age};{k * 4 * 1.1 ** (age - 50):.3f}\n"
        for sex, k in (("män", 1), ("kvinnor", 0.6))
        for age in range(50, 100)
    )
    page = user.open("/data").upload(write(f"Livslängdstabell 2020\nkön;ålder;dödsrisk\n{rows}")).page
    page.locator(".cells .ag-row.header", has_text="dödsrisk").wait_for()
    assert page.locator(".cells .ag-center-cols-container .ag-row").count() < 50
    user.after(lambda: page.get_by_label("Column A", exact=True).select_option("sex"))
    user.click("Women").click("Probabilities of dying (q)").click("Per 1,000")
    assert f"q at 65 for men in 2020: {0.004 * 1.1**15:.4g}" in page.locator("#answer").inner_text()
    user.after(lambda: (page.get_by_label("Data rows").fill("3-52"), page.keyboard.press("Enter")))
    assert "death rates for men," in page.locator(".sentence").first.inner_text()
    data_rows = page.get_by_label("Data rows")
    expect(data_rows).to_be_focused()
    user.hold()
    page.get_by_label("Header rows").fill("2-2")
    data_rows.fill("3-")
    page.wait_for_selector("body.busy")
    user.stop_holding().settle()
    user.after(lambda: (page.keyboard.type("42"), page.keyboard.press("Enter")))
    data_rows.fill("three to ten")
    data_rows.press("Enter")
    expect(page.locator(".toast.error")).to_be_visible()
    assert data_rows.input_value() == "3-42"
    assert user.go("Annuities").figures


def test_a_payroll_extract_goes_from_upload_to_a_checked_liability(user):
    page = user.open("/liabilities").click("Try the example fund (simulated)").page
    user.upload(Path(__file__).parents[1] / "cases/members/payroll.xlsx")
    assert "example" not in page.url and re.search(r"valuation_date=20\d\d-01-01", page.url)
    assert user.type("Valuation date", "2026-12-31").figures[1] == "42,000"
    assert "at 31 December 2026" in page.locator(".sentence").first.inner_text()
    values = pd.read_csv(user.download("Download each row's value").path())
    assert user.figures[0] == f"{values['value'].sum():,.0f}"
    user.click("Show the working for one row").type("Row", "7")
    sheet = openpyxl.load_workbook(
        io.BytesIO(user.download("Download this working, with live Excel formulas").path().read_bytes()), data_only=True
    )
    assert sheet.active["B4"].value == pytest.approx(values["value"][2])
    user.after(lambda: page.get_by_label("“Widow” means").select_option("commuted"))
    assert user.figures[1] == "36,000" and "idow" not in page.url


def test_a_published_basis_is_found_reproduced_and_challenged(user):
    page = user.open("/published?v=2&annuity.valuation_year=2018&annuity.interest=0.05").page
    user.type("Find a table or a scale", "PubG-2010 retiree").click("As main table")
    user.type("Find a table or a scale", "MP-2017").click("As improvement scale")
    user.choose("Payments", "Monthly")
    assert "PubG-2010 Retiree" in page.locator(".sentence").first.inner_text()
    assert "by amounts" in page.locator(".table").first.inner_text()
    assert re.fullmatch(r"\d\.\d (more|fewer)", page.locator("#detail .figure .value").first.inner_text())
    assert user.download("Download as XTbML").suggested_filename.endswith(".zip")
    assert "no model is fitted" in user.go("Model").page.locator("#answer").inner_text()


def test_hurried_moves_leave_no_stale_part(user, new_user):
    """Only the parts that changed are sent, and moves overtake each other's answers."""
    drawn = "[...document.querySelectorAll('.js-plotly-plot')].map(plot => JSON.stringify(plot.data))"
    page, draw = user.open(f"/?{FUND}").page, random.Random(1)
    for _ in range(3):
        for _ in range(8):
            page.get_by_label(draw.choice(["Interest rate", "Age limit"])).press(draw.choice(["ArrowUp", "ArrowDown"]))
            page.wait_for_timeout(draw.choice([0, 40, 120, 500]))
        other = new_user().open(user.settle().page.url).page
        assert page.evaluate(drawn) == other.evaluate(drawn)
        assert page.locator(".answer-block").all_inner_texts() == other.locator(".answer-block").all_inner_texts()
