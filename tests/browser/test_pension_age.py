import io

import pandas as pd

from .test_board_paper import pages_of


def test_an_analyst_shows_a_phased_rise_against_no_change(user):
    page = user.open("/").go("Pension age").click("Try the example payroll (simulated)").page
    unchanged = user.figures
    user.type("From birth year", "1965").type("Months a year", "12").click("Apply this rise")
    assert page.get_by_role("textbox", name="Pension age by birth year").input_value() == "1965:66, 1966:67"
    assert "67 for those born in 1966, against 65 with no change" in page.locator("#answer").inner_text()
    changes = page.locator("#answer .figure .change").all_inner_texts()
    assert len(changes) == 4 and all(change.startswith("−") for change in changes)
    assert f"With no change: {unchanged[3]}" in page.locator("#answer").inner_text()
    assert user.click("Its value").figures[0] == unchanged[0]

    user.click("Report on this change").after(page.get_by_role("switch", name="The fund pays as it goes").click)
    assert "Spending in 2026" in page.locator("#detail .figure").first.inner_text()
    book = io.BytesIO(user.download("Download the Excel workbook").path().read_bytes())
    compared = pd.read_excel(book, "Pensioners compared", index_col=0, engine="openpyxl")
    before, after = compared.filter(like="pensioners").loc[2036]
    assert f"{before:,.0f}" == unchanged[3] and after < before


def test_a_paper_that_leads_with_spending_keeps_to_its_pages(user):
    fund = "v=3&annuity.members=example-payroll-2026&annuity.valuation_date=2026-01-01&annuity.start_age=65"
    more = "annuity.start_ages=1965:66,1966:67&annuity.start_age_link=0.5&stress.age_shift=-1&fund.assets=600000000"
    page = user.open(f"/report?{fund}&{more}&fund.pays_as_it_goes=true&view.paper=Letter").page
    assert pages_of(page.pdf(prefer_css_page_size=True)) <= 4
    top, end = (page.locator(f"#detail .{name}-block").first.bounding_box()["y"] for name in ("cover", "newpage"))
    assert end - top < 249 / 25.4 * 96  # Letter's height, within the margins
