"""Step 1 as a new user meets it: a country's name, and one button."""


def test_a_typed_name_leads_to_the_countrys_own_rates(user):
    user.open("/data")
    box = user.page.get_by_role("textbox", name="Country", exact=True)
    box.click()
    box.press_sequentially("UK")
    user.after(lambda: box.press("Enter"))
    assert box.input_value() == "United Kingdom"
    assert user.page.locator('[data-code="country-differs"]').count() == 1
    user.click("Use it", user.page.locator(".items li", has_text="Comes with Longview"))
    assert user.page.locator('[data-code="country-differs"]').count() == 0
    assert "the UN's modelled estimates" in user.page.locator(".sentence").first.inner_text()
    user.click("Use the UN's projection")
    assert user.page.locator('[data-code="data-old"]').count() == 0
