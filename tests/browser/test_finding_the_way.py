"""The header's menus, and the ways out of a refusal."""

import itertools

from pages import GROUPS


def test_the_menus_work_by_keyboard(user):
    page = user.open("/annuities").page
    assert page.locator(".pages a:visible").all_inner_texts() == ["Overview", "Compare", "Factors", "Year end"]
    page.get_by_role("link", name="Year end", exact=True).focus()
    for key in ("Tab", "Enter", "ArrowDown", "ArrowUp"):
        page.keyboard.press(key)
    assert page.locator(":focus").inner_text() == "Experience"
    page.keyboard.press("Escape")
    assert (page.locator(":focus").inner_text(), page.locator(".menu[open]").count()) == ("Mortality", 0)
    for key in ("Tab", "ArrowDown", "ArrowDown", "ArrowDown"):
        page.keyboard.press(key)
    user.after(lambda: page.keyboard.press("Enter"))
    assert "/cohorts" in page.url and page.locator(".menu[open]").count() == 0


def test_on_a_phone_every_page_is_in_reach_of_a_finger(user):
    page = user.page
    page.set_viewport_size({"width": 390, "height": 700})
    user.open("/annuities")
    reached = set()
    for menu in page.locator(".menu summary").all():
        menu.click()
        for target in page.locator("header :is(a, summary, button):visible").all():
            box = target.bounding_box()
            assert box["height"] >= 44 and box["x"] >= 0 and box["x"] + box["width"] <= 390, target.inner_text()
            reached.add(target.get_attribute("data-route"))
    assert reached - {None} == {shown.route for shown in itertools.chain(*GROUPS.values())}


def test_a_refusal_can_be_undone_from_another_page_and_the_data_stays(user):
    user.open("/annuities?v=3&data.source=denmark&annuity.start_age=65")
    before = user.figures
    user.type("Ends at age", "60")
    user.go("Overview").click("Undo the last change")
    assert "data.source=denmark" in user.page.url and user.go("Annuities").figures == before
