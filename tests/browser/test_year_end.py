"""From last year's signed valuation to this year's note for the accounts."""

import docx
import pandas as pd
import pytest

from benchmarks.common import server
from components.parts.year_end_start import example_link
from engine.scenario.link import query

from ..shown import numbers
from ..test_year_end_page import CASE, LAST_YEAR, LINES, WORKED, Fund
from .test_board_paper import pages_of


def amounts(page, title):
    cells = page.get_by_role("region", name=title).locator("tbody tr td.number:not(:has(~ .number))")
    return [numbers(text)[0] for text in cells.all_inner_texts()]


def test_from_last_years_signed_valuation_to_the_note_for_the_accounts(new_user, tmp_path):
    fund = Fund(tmp_path / "workspace")
    fund.signed(fund.valued(2026, LAST_YEAR))
    with server(fund.folder) as (address, _):
        user = new_user(address).open("/compare")
        page = user.page
        user.click("Open", page.locator(".items li", has_text="Signed by"))
        user.click("Start next year", page.locator(".progress"))
        assert "/year-end" in page.url and "Load this year's payroll" in page.locator(".sentence").inner_text()
        assert page.locator("main table").count() == 0

        user.upload(CASE / "members-2027.csv")
        assert "Draft" in page.locator(".progress").inner_text()
        user.type("Interest rate", "3.5")
        while (accept := page.get_by_role("button", name="Accept: ").first).count():
            user.after(accept.click)
        assert "Every point is stated" in page.locator(".progress").inner_text()
        *steps, closing = amounts(page, LINES)
        # The table is last year's, so the worked example holds as far as the new assumptions.
        assert steps[:11] == pytest.approx(list(WORKED.values())[:11], abs=1)
        assert sum(steps) == closing and steps[11] == 0 and steps[13] > 30_000

        *rows, total = amounts(user.click("Deaths, against those expected").page, "The rows of")
        assert sum(rows) == total == steps[3]
        downloaded = pd.read_csv(user.download("Download all the rows of this line").path())
        assert downloaded["amount"].sum() == pytest.approx(WORKED["deaths"], abs=0.01)

        note = docx.Document(user.download("Note for the accounts (Word)").path())
        cells = {cell.text for table in note.tables for row in table.rows for cell in row.cells}
        assert {"783,993", f"{closing:,.0f}"} <= cells
        assert amounts(user.click("Has left").page, LINES)[4] < steps[4]
        page.goto("about:blank")


def test_the_example_is_one_click_away_fits_a_phone_and_gives_way_to_a_real_payroll(user):
    page = user.page
    page.set_viewport_size({"width": 390, "height": 800})
    user.open("/year-end").click("Try the example year (simulated)")
    assert page.locator(".sentence").first.inner_text().startswith("Simulated data")
    assert page.evaluate("document.documentElement.scrollWidth") <= 390
    user.upload(CASE / "members-2027.csv")
    assert not [key for key in ("year_end.opening", "fund.name", "fund.assets", "annuity.interest") if key in page.url]


def test_the_papers_first_page_holds_the_year_end_with_a_stress_and_a_warning(user):
    more = {"stress.age_shift": "-1", "year_end.benefits_paid": "5000", "view.paper": "Letter"}
    page = user.open(f"/report?{query(example_link() | more)}").page
    first, _ = page.locator("#detail").inner_text().split("The members, in numbers\n")
    assert all(words in first for words in ("Simulated data", "Why the liability has changed", "are far from"))
    top, end = (page.locator(f"#detail .{name}-block").first.bounding_box()["y"] for name in ("cover", "newpage"))
    assert end - top < 249 / 25.4 * 96  # Letter's height, within the margins
    assert pages_of(page.pdf(prefer_css_page_size=True)) <= 4
