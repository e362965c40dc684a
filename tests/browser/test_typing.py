"""What a user types stays as typed, whenever the server's replies come."""

import pytest
from playwright.sync_api import expect

from benchmarks.common import page_link


def type_between_replies(user, text):
    """Each key is pressed while the reply to the one before is on its way, and that reply is then let through."""
    for key in text:
        user.page.keyboard.type(key)
        user.page.wait_for_timeout(500)  # the pause after which a value is sent
        user.release()
        user.page.wait_for_timeout(300)
    user.stop_holding().settle()


def begin(user, label):
    box = user.page.get_by_label(label, exact=True)
    box.focus()
    box.press("ControlOrMeta+a")
    return box


@pytest.mark.parametrize("redraw", ["section", "page"])
def test_a_panel_that_is_drawn_anew_keeps_what_is_being_typed(redraw, user, fresh):
    page = user.open("/" if redraw == "page" else "/annuities").page
    user.hold()
    if redraw == "section":
        page.locator("summary", has_text="Stress").click()
    else:
        page_link(page, "Annuities").click()
    box = begin(user, "Interest rate")
    page.keyboard.type("2")
    user.release()
    page.wait_for_timeout(250)
    type_between_replies(user, ".25")
    assert box.input_value() == "2.25" and "annuity.interest=0.0225" in page.url
    assert user.figures[0] == f"{fresh(annuity__interest=0.0225).annuities['male'][15]:.3f}"


def test_a_box_among_the_results_keeps_every_digit(user):
    page = user.open("/forecast").page
    box = page.locator('[data-key="view.year"] input')
    box.focus()
    box.press("ControlOrMeta+a")
    page.evaluate("""() => {
        const box = () => document.querySelector('[data-key="view.year"] input');
        window.shown = [];
        setInterval(() => shown.at(-1) !== box().value && shown.push(box().value), 1);
    }""")
    user.hold()
    type_between_replies(user, "2055")
    assert page.evaluate("shown")[-4:] == ["2", "20", "205", "2055"]
    assert "view.year=2055" in page.url


def test_a_decimal_point_outlasts_the_reply_to_the_digits_before_it(user):
    box = begin(user.open("/annuities"), "Interest rate")
    user.after(lambda: user.page.keyboard.type("2."))
    user.after(lambda: user.page.keyboard.type("05"))
    assert box.input_value() == "2.05" and "annuity.interest=0.0205" in user.page.url


def test_an_emptied_box_stays_empty_until_it_is_left_and_then_shows_the_default(user):
    box = begin(user.open("/annuities?annuity.interest=0.05"), "Interest rate")
    user.after(lambda: box.press("Delete"))
    assert box.input_value() == "" and "annuity.interest" not in user.page.url
    box.blur()
    expect(box).to_have_value("3")


def test_a_box_follows_a_link_that_changes_while_the_cursor_is_in_it(user):
    box = begin(user.open("/annuities"), "Interest rate")
    user.after(lambda: user.page.keyboard.type("4"))
    user.after(lambda: user.page.evaluate("longview.set({'annuity.interest': '0.05'})"))
    assert box.input_value() == "5"


def test_what_is_typed_is_taken_as_meant_or_refused_but_never_as_another_number(user):
    page = user.open("/annuities?v=2&fit.model=lee-carter").page
    box = user.type("Interest rate", "3.5").page.get_by_label("Interest rate", exact=True)
    user.after(lambda: [box.press(key) for key in ("Home", "ArrowRight", "Backspace", "2", "Enter")])
    assert box.input_value() == "2.5" and "annuity.interest=0.025" in page.url
    user.after(page.locator('[data-key="annuity.interest"] .arrow.down').click)
    assert box.input_value() == "2.25" and "annuity.interest=0.0225" in page.url
    assert user.figures
    user.type("Interest rate", "(0.5)")
    assert box.input_value() == "(0.5)%" and not user.figures
    expect(page.locator('[data-key="annuity.interest"] .field-error')).to_contain_text("Give a number")


def test_a_name_typed_into_a_long_list_is_chosen_by_enter(user):
    box = user.open("/data?v=2&data.source=wpp").page.get_by_role("textbox", name="Population", exact=True)
    box.click()
    for name in ("Sudan", "Guinea"):  # South Sudan and Equatorial Guinea come before them
        box.press_sequentially(name, delay=30)
        user.after(lambda: box.press("Enter"))
        assert user.page.url.endswith(f"data.population={name}")


def test_back_leaves_behind_a_value_that_was_not_yet_sent(user):
    box = begin(user.open("/annuities").type("Pension increases", "1"), "Interest rate")
    user.page.evaluate("document.addEventListener('input', () => history.back(), { once: true })")
    user.after(lambda: user.page.keyboard.type("5"))
    assert "annuity.in" not in user.page.url and box.input_value() == "3"


def test_a_date_that_is_erased_slowly_keeps_its_year(user):
    user.open("/annuities?v=2&annuity.valuation_date=2024-12-31")
    box = begin(user, "Valuation date")
    user.after(lambda: box.fill("202"))
    user.after(lambda: box.fill(""))
    assert "annuity.valuation_date=2024-01-01" in user.page.url


def test_the_grid_keeps_its_place_and_its_cursor_when_the_reading_changes(user, write):
    years = range(1990, 2020)
    lines = [
        f"{age}," + ",".join(f"{0.004 * 1.1 ** (age - 50) * 0.99**k:.5f}" for k in range(30)) for age in range(50, 99)
    ]
    page = user.open("/data").upload(write("\n".join(["Men: qx", f"age,{','.join(map(str, years))}", *lines]))).page
    page.locator(".cells .ag-row.header").first.wait_for()
    page.locator(".ag-body-horizontal-scroll-viewport").evaluate("scroller => scroller.scrollLeft = 3000")
    role = page.get_by_label("Column W", exact=True)
    role.focus()
    role.evaluate("select => window.before = select")
    user.after(lambda: role.select_option("skip"))
    expect(page.locator('.cells .ag-cell.unused[col-id="22"]').first).to_be_visible()
    expect(role).to_be_focused()
    assert role.input_value() == "skip" and role.evaluate("select => select === window.before")

    user.after(lambda: (page.get_by_label("Data rows").fill("5-"), page.keyboard.press("Enter")))
    expect(page.locator('.ag-pinned-left-cols-container [row-index="2"]')).to_contain_text("not used")
    user.after(page.go_back).after(page.go_back)
    assert (role.input_value(), page.get_by_label("Data rows").input_value()) == ("", "")
    assert role.evaluate("select => select === window.before")


def test_a_grid_that_a_question_moves_up_the_page_keeps_its_place(user, write):
    spare = ",".join(f"address {k}" for k in range(20))
    rows = "".join(f"M,{age},{'x,' * 20}1000,7\n" for age in range(66, 70))
    page = user.open("/liabilities").upload(write(f"sex,age,{spare},pension,phone\n{rows}")).page
    page.locator("#detail .cells .ag-row.header").first.wait_for()
    page.locator(".ag-body-horizontal-scroll-viewport").evaluate("scroller => scroller.scrollLeft = 9000")
    user.after(lambda: page.get_by_label("Column W", exact=True).select_option("skip"))
    expect(page.locator("#answer .cells").get_by_label("Column W", exact=True)).to_be_visible()
