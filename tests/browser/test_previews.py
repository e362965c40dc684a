"""A preview comes into sight wherever the page was, and a page's own setting is in sight."""

import pytest
from playwright.sync_api import expect


@pytest.mark.parametrize("width", [1280, 390])
def test_a_recipes_preview_comes_into_sight(user, width):
    user.page.set_viewport_size({"width": width, "height": 720})
    page = user.open("/").page
    page.evaluate("scrollTo(0, document.body.scrollHeight)")
    assert page.evaluate("scrollY") > 200
    if width < 1060:
        user.button("Settings").click()
    user.after(page.locator("summary", has_text="Recipes").click)
    user.click("Closing out (Flici 2016)")
    heading = page.get_by_role("heading", name="Apply “Closing out")
    box = heading.bounding_box()
    on_top = page.evaluate("([x, y]) => document.elementFromPoint(x, y)?.textContent", [box["x"] + 5, box["y"] + 5])
    assert on_top == heading.text_content()


def test_a_group_can_be_chosen_on_the_populations_page_whatever_the_model(user):
    page = user.open("/populations?v=3&data.source=wpp&data.population=Ethiopia&data.sexes=male").page
    expect(page.locator('aside [data-key="data.group"]')).to_be_in_viewport()
    user.choose("Forecast together with", "Kenya")
    assert len(user.figures) == 3
