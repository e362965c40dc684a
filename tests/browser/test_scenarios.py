import json
import struct

import pandas as pd
import pytest

import engine
from benchmarks.common import server

ODD = '=1+1 <b>"x"</b> صندوق'


def test_save_pin_restart_compare_delete_and_undo(new_user, fresh, tmp_path):
    base, cheaper = fresh().annuities["male"][15], fresh(annuity__interest=0.04).annuities["male"][15]
    with server(tmp_path) as (address, _):
        user = new_user(address).open("/annuities").answer("Pin", "Base").type("Interest rate", "4")
        assert f"−{base - cheaper:.3f}" in user.page.locator(".change").first.inner_text()
        user.answer("Save", ODD)
        user.page.goto("about:blank")

    with server(tmp_path) as (address, _):
        user = new_user(address).open("/compare").choose("Scenarios", ODD)
        page = user.page
        page.keyboard.press("Escape")
        assert user.figures == [f"{base:.3f}", f"{cheaper:.3f}"]
        assert page.locator(".figure .label").nth(1).inner_text() == ODD
        assert ODD in page.locator(".legendtext").all_text_contents() and page.locator("main b").count() == 0
        table = pd.read_csv(user.download("CSV", page.locator(".table").first).path())
        assert list(table.columns)[-1] == f"'{ODD}" and list(table.iloc[0])[1:] == ["Interest rate", "3%", "4%"]

        row = page.locator(".items li", has_text=ODD)
        exported = user.download("Export", row)
        assert not set(exported.suggested_filename) & set('<>"/')
        assert engine.run(exported.path()).annuities["value"][15] == cheaper
        user.after(user.button("Delete", row).dblclick)
        assert page.locator(".items .name").all_inner_texts() == ["Base", f"Deleted: {ODD}"]
        user.click("Undo").click("Duplicate", row).answer("Rename", "Copy", page.locator(".items li", has_text="(2)"))
        user.upload(exported.path())
        assert page.locator(".items .name").all_inner_texts() == [ODD, f"{ODD} (2)", "Base", "Copy"]
        assert "annuity.interest=0.04" in page.url and "fit.years" not in page.url
        page.goto("about:blank")


def test_a_ready_what_if(user, fresh):
    user.open("/compare").click("20% longevity shock", user.page.locator("main"))
    steps = user.page.evaluate("document.querySelector('.js-plotly-plot').data[0].x")
    assert steps[0] + steps[1] == pytest.approx(fresh(stress__mortality_factor=0.8).annuities["male"][15])


def test_a_charts_downloads(user, fresh):
    user.open("/")
    png = user.download("PNG").path().read_bytes()
    assert png.startswith(b"\x89PNG") and struct.unpack(">I", png[16:20])[0] >= 300 * 16 / 2.54
    assert "Human Mortality Database" in user.download("SVG").path().read_text("utf-8")
    numbers = pd.read_csv(user.download("CSV").path()).set_index(["Series", "Year"])["Years"]
    assert numbers["Women, period", 2050] == pytest.approx(
        fresh().table.expectancy("female", 65, "period")[2050 - 1983]
    )


def test_the_reports_downloads_and_print(user, run, tmp_path):
    user.open(f"/report?view.scenarios=current,shock&name={ODD.replace('+', '%2B')}</script>")
    assert json.loads(user.download("Download the scenario file").path().read_bytes())["fit"]["years"] == [1983, 2022]
    factors = pd.read_excel(user.download("Download the Excel workbook").path(), "Annuity factors", engine="openpyxl")
    assert factors["female"].to_numpy() == pytest.approx(run().annuities["female"])
    assert b"/MediaBox [0 0 594." in user.page.pdf(prefer_css_page_size=True)  # A4

    charts = user.page.locator(".js-plotly-plot").count()
    user.download("Download as HTML").save_as(tmp_path / "report.html")
    user.page.goto((tmp_path / "report.html").as_uri())
    user.page.context.set_offline(True)
    user.page.reload()
    assert user.settle().page.locator(".js-plotly-plot").count() == charts > 5
    text = user.page.locator("body").inner_text()
    assert all(words in text for words in (f"{ODD}</script>", "Every assumption", "Data credits", "Longview 1."))


def test_a_bare_address_is_version_3_and_an_old_link_can_be_updated(user):
    assert "v=3" in user.open("/").page.url and user.page.locator(".older").count() == 0
    assert "v=1" in user.open("/annuities?annuity.interest=0.04").page.url
    assert "After the update" in user.click("Update…").page.locator("#answer").inner_text()
    user.click("Update this scenario")
    assert "v=3" in user.page.url and "annuity.interest=0.04" in user.page.url
    assert user.page.locator(".older").count() == 0


def test_a_remedy_is_applied_by_its_button_and_can_be_undone(user, run):
    doubtful = user.open("/annuities?v=1&fit.model=lee-carter&forecast.kappa_order=0,0,0").figures
    assert user.click("Use the random walk").figures[0] == f"{run(fit__model='lee-carter').annuities['male'][15]:.3f}"
    assert user.page.locator('[data-code="improvement-stops"]').count() == 0
    assert user.click("Undo").figures == doubtful


def test_a_recipe_shows_its_changes_before_it_is_applied(user):
    page = user.open("/").page
    before = user.figures
    user.after(page.locator("summary", has_text="Recipes").click)
    user.click("Coherent sexes (Flici and Planchet 2019)")
    assert "Denuit-Goderniaux" in page.locator(".table").first.inner_text() and user.figures == before
    assert user.click("Apply this recipe").figures != before and "fit.model=product-ratio" in page.url
