"""The valuation date's one box, as it is typed into."""

import pytest


@pytest.mark.parametrize("route", ["/", "/annuities"])
def test_the_link_holds_the_iso_date_and_a_doubt_is_asked(route, user):
    page = user.open(f"{route}?v=3&annuity.valuation_year=2029&forecast.paths=0").page
    box = page.get_by_label("Valuation date", exact=True)
    assert box.input_value() == "2029-01-01" and page.get_by_label("Valuation year").count() == 0

    user.type("Valuation date", "31 March 2026")
    assert "annuity.valuation_date=2026-03-31" in page.url and "valuation_year" not in page.url

    user.type("Valuation date", "01/04/2026")
    assert user.button("4 January 2026").is_visible()
    user.click("1 April 2026")
    assert "annuity.valuation_date=2026-04-01" in page.url and box.input_value() == "2026-04-01"
