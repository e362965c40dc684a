import io
import re
import struct

import docx
import openpyxl
import pandas as pd
import pytest

from engine.store.library import manifest

ODD = '=1+1 <b>"Kasse"</b> & صندوق'
FUND = "v=2&annuity.members=example-members&annuity.valuation_date=2027-01-01"


def pages_of(pdf):
    return len(re.findall(rb"/Type /Page\b", pdf))


def step(user, name):
    return user.page.locator(".steps a", has_text=name)


def test_from_a_payroll_file_to_a_board_paper(user, fresh, write):
    year = fresh().valuation_year
    payroll = write("sex,birth,pension\n" + f"M,{year - 70}-01-01,1000000\nF,{year - 65}-01-01,500000\n" * 10)
    factors = fresh(annuity__interest=0.02).annuities
    millions = 10 * factors["male"][20] + 5 * factors["female"][15]
    page = user.open("/").page
    assert "Not loaded" in step(user, "Members").inner_text()

    user.after(step(user, "Members").click).upload(payroll[0]).click("Next: assumptions")
    user.type("Interest rate", "2").click("Next: report").type("Fund name", ODD).type("Currency", "chf")
    word = docx.Document(user.download("Download for Word").path())

    assert "A draft" in step(user, "Report").inner_text() and page.locator("main b").count() == 0
    assert user.figures[0] == f"CHF {millions:.0f} million" and page.locator("#detail h2").first.inner_text() == ODD
    assert word.paragraphs[0].text == ODD and word.tables[0].cell(0, 0).paragraphs[1].text == user.figures[0]
    assert len(word.inline_shapes) == page.locator("#detail .chart").count() == 4
    summary = openpyxl.load_workbook(
        io.BytesIO(user.download("Download the Excel workbook").path().read_bytes())
    ).active
    assert (summary["A1"].value, summary["A1"].data_type) == (ODD, "s")
    assert next(row[1] for row in summary.values if row[0] == "Liability") == pytest.approx(millions * 1e6)
    assert user.go("Overview").figures[0] == f"CHF {millions:.0f} million"


@pytest.mark.parametrize("paper, width", [("A4", b"594."), ("Letter", b"612")])
def test_the_paper_has_four_pages_at_most_and_its_first_stands_alone(paper, width, user):
    user.open(f"/?{FUND}&experience.source=example-lives").answer("Pin", f"Last year, {paper}")
    changes = "stress.age_shift=-1&annuity.interest=0.0002&annuity.indexation=0.01&annuity.frequency=12"
    page = user.open(f"/report?{user.page.url.partition('?')[2]}&{changes}&view.paper={paper}").page
    pdf = page.pdf(prefer_css_page_size=True)
    assert pages_of(pdf) <= 4 and b"/MediaBox [0 0 " + width in pdf
    first, _ = page.locator("#detail").inner_text().split("The members\n")
    for words in (
        "Simulated data",
        "best estimate",
        "1 year younger",
        "Was 2% meant?",
        "Pension increases",
        "90% range",
    ):
        assert words in first
    top, end = (page.locator(f"#detail .{name}-block").first.bounding_box()["y"] for name in ("cover", "newpage"))
    assert end - top < 249 / 25.4 * 96  # Letter's height, within the margins
    user.after(page.get_by_role("switch", name="Add the technical appendix").click)
    assert pages_of(page.pdf(prefer_css_page_size=True)) > 8


def test_a_stress_is_shown_beside_the_best_estimate_and_its_label_leads_to_it(user):
    best = user.open(f"/?{FUND}").figures[0]
    page = user.open(f"/?{FUND}&stress.mortality_factor=0.8").page
    assert user.figures[0] != best and page.locator(".best-estimate").first.inner_text() == f"Best estimate: {best}"
    user.after(page.locator(".basis .changed", has_text="Stress").click)
    page.wait_for_function("document.activeElement.ariaLabel === 'Mortality factor'")


def test_back_undoes_a_change_and_the_baseline_travels_in_the_link(user, new_user):
    before = user.open("/annuities").answer("Save", "Named already").click("Pin").figures
    changed = user.type("Interest rate", "4").figures
    other = new_user().open(user.page.url)
    assert other.figures == changed and "from the baseline" in other.page.locator(".change").first.inner_text()
    assert user.after(user.page.go_back).figures == before
    assert user.page.get_by_label("Interest rate", exact=True).input_value() == "3"
    assert "baseline" not in user.click("Unpin").page.url
    assert "is not among" in user.open("/annuities?baseline=gone").page.locator(".notes").first.inner_text()
    assert "baseline" not in user.click("Unpin").page.url


def test_the_country_can_be_searched_after_changing_the_data_set(user):
    page = user.open("/").page
    page.get_by_role("textbox", name="Data set", exact=True).click()
    user.after(page.get_by_role("option", name=manifest()["wpp"]["label"]).click)
    page.get_by_role("textbox", name="Population", exact=True).fill("switz")
    user.after(page.get_by_role("option", name="Switzerland").click)
    assert "Switzerland" in page.locator(".basis").inner_text()


@pytest.mark.parametrize("width", [390, 820])
def test_small_screens(width, user):
    page = user.page
    page.set_viewport_size({"width": width, "height": 800})
    for route in ("/data", "/liabilities", "/compare", "/report", "/"):
        user.open(f"{route}?{FUND}")
        assert page.evaluate("document.documentElement.scrollWidth") <= width, route
        edges = page.locator(".annotation-text, .gtitle, .steps a").evaluate_all(
            "all => all.map(each => each.getBoundingClientRect().right)"
        )
        assert max(edges) <= width, route
    before = user.figures
    assert not page.locator("aside").is_visible()
    user.button("Settings").click()
    assert user.type("Interest rate", "4").figures != before
    page.keyboard.press("Escape")
    assert not page.locator("aside").is_visible()


def test_a_chart_is_copied_and_a_csv_suits_the_users_excel(user):
    page = user.open(f"/liabilities?{FUND}").page
    page.context.grant_permissions(["clipboard-read", "clipboard-write"])
    user.button("Copy", page.locator(".chart").first).click()
    page.get_by_text("Chart copied").wait_for()
    assert page.evaluate("navigator.clipboard.read().then(items => items[0].types)") == ["image/png"]
    width, height = struct.unpack(">II", user.download("Slide").path().read_bytes()[16:24])
    assert width / height == 16 / 9

    def files(**marks):
        buttons = [
            ("CSV", page.locator(".chart").first),
            ("CSV", page.locator(".table").nth(1)),
            ("Download each row's value",),
        ]
        return [pd.read_csv(user.download(*each).path(), **marks) for each in buttons]

    usual = files()
    page.select_option("#csv-marks", ",;")
    for one, other in zip(usual, files(sep=";", decimal=","), strict=True):
        pd.testing.assert_frame_equal(one, other)
