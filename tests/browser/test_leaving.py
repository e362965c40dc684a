"""What leaves the page as a file, a copy or a print is of the scenario in the link, even straight after a change."""

import zipfile

import pytest

# Each picture waits to be let through, and its figure's numbers are noted.
SLOW_PICTURES = """() => {
    const toImage = Plotly.toImage, gate = new Promise((resolve) => (window.letThrough = resolve));
    window.pictured = [];
    Plotly.toImage = async (figure, options) => {
        window.begun = true;
        await gate;
        pictured.push(JSON.stringify(figure.data.map((trace) => [trace.x, trace.y])));
        return toImage(figure, options);
    };
}"""
DRAWN = """[...document.querySelectorAll('#detail .js-plotly-plot')].map(
    plot => JSON.stringify(plot.data.map((trace) => [trace.x, trace.y])))"""


def click_during_a_change(user, name, card):
    user.hold()
    user.page.get_by_label("Interest rate", exact=True).fill("4")
    user.button(name, card).click()
    user.page.wait_for_timeout(300)


@pytest.mark.parametrize("card", [".table", ".chart"])
def test_a_csv_asked_for_during_a_change_has_the_new_figures(card, user):
    card = user.open("/annuities").page.locator(card).first
    before = user.download("CSV", card).path().read_bytes()
    with user.page.expect_download() as during:
        click_during_a_change(user, "CSV", card)
        user.stop_holding()
    assert during.value.path().read_bytes() == user.settle().download("CSV", card).path().read_bytes() != before


def test_a_table_copied_during_a_change_has_the_new_figures(user, fresh):
    page = user.open("/annuities").page
    page.context.grant_permissions(["clipboard-read", "clipboard-write"])
    click_during_a_change(user, "Copy", page.locator(".table").first)
    user.stop_holding().page.get_by_text("Table copied").wait_for()
    factor = fresh(annuity__interest=0.04).annuities["male"][15]
    assert str(factor)[:7] in page.evaluate("navigator.clipboard.readText()")


def test_a_file_is_not_made_from_another_page(user):
    page, files = user.open("/annuities").page, []
    page.on("download", lambda file: files.append(file))
    click_during_a_change(user, "PNG", page.locator(".chart").first)
    page.get_by_role("link", name="Overview", exact=True).click()
    user.stop_holding().settle()
    assert "changed before" in page.locator(".toast.error").inner_text() and not files


def test_the_word_paper_is_of_one_scenario_although_the_page_moves_on(user):
    page = user.open("/report?annuity.interest=0.05").page
    at_five = page.evaluate(DRAWN)
    page.evaluate(SLOW_PICTURES)
    with page.expect_download() as started:
        page.get_by_role("button", name="Word").first.click()
        page.wait_for_function("window.begun")
        user.after(lambda: page.evaluate("longview.set({'annuity.interest': '0.0425'})"))
        page.evaluate("letThrough()")
    text = zipfile.ZipFile(started.value.path()).read("word/document.xml").decode()
    assert page.evaluate("pictured") == at_five != page.evaluate(DRAWN)
    assert "5%" in text and "4.25%" not in text


def test_the_browsers_own_print_leaves_out_results_that_are_out_of_date(user):
    page = user.open("/report").page
    page.emulate_media(media="print")
    figure = page.locator("#detail .figure").first
    mark = "getComputedStyle(document.querySelector('main'), '::before').content"
    user.hold()
    page.evaluate("longview.set({'annuity.interest': '0.04'})")
    assert not figure.is_visible() and "Print again" in page.evaluate(mark)
    user.stop_holding().settle()
    assert figure.is_visible() and page.evaluate(mark) == "none"
