"""One member's quote in the browser: it follows the scenario, and what is typed goes nowhere else."""

import re

import pytest
from playwright.sync_api import expect

from benchmarks.common import server

PAGE = "/factors?v=3&fit.model=lee-carter&forecast.paths=0&annuity.valuation_date=2026-01-01"
TYPED = {"Birth date": "03/04/1963", "Date of the quote": "19 May 2026", "Yearly pension": "48,271"}
PRIVATE = re.compile(r"1963|48(,|%2C)?271|19.May|2026-05-19")
KEPT = """async () => JSON.stringify([
    navigation.entries().map(entry => [entry.url, entry.getState()]), history.state, document.title, document.cookie,
    {...localStorage}, {...sessionStorage}, await indexedDB.databases(), await caches.keys()])"""


@pytest.fixture(autouse=True)
def patience():
    expect.set_options(timeout=60_000)
    yield
    expect.set_options(timeout=None)


def test_a_quote_follows_the_scenario_and_stays_private(new_user, capfd, tmp_path):
    with server(tmp_path) as (address, process):
        user, requests = new_user(address), []
        page = user.open(PAGE).page
        page.on("request", lambda request: requests.append((request.url, request.post_data or "")))
        form, link = page.locator("private-form"), page.url
        pension = form.locator(".figure .value").first

        def box(label):
            return form.get_by_label(label, exact=True)

        box("Member's sex").select_option("female")
        for label, text in TYPED.items():
            box(label).fill(text)
        box("Yearly pension").press("Enter")
        expect(form).to_contain_text("3 April 1963 or 4 March 1963?")
        assert [box(label).input_value() for label in TYPED] == list(TYPED.values())
        user.button("3 April 1963", form).click()
        expect(form).to_contain_text("Taken 1 year 11 months early")
        first = pension.inner_text()
        assert page.url == link

        # While the page waits for a new scenario, the old one's quote is not on it.
        user.hold()
        page.get_by_label("Interest rate", exact=True).fill("5")
        expect(pension).to_have_count(0)
        user.stop_holding()
        expect(form).to_contain_text("Interest 5%")
        assert pension.inner_text() != first
        user.settle().after(page.go_back)
        expect(pension).to_have_text(first)

        # A refused scenario takes the form off the page, and so does another page.
        user.type("Interest rate", "high")
        expect(pension).to_have_count(0)
        user.type("Interest rate", "3")
        expect(pension).to_have_text(first)
        user.go("Annuities").after(page.go_back)
        expect(pension).to_have_text(first)
        expect(box("Yearly pension")).to_have_value("48,271")

        page.emulate_media(media="print")
        assert "quote" not in page.locator("main").inner_text()
        page.emulate_media(media="screen")
        page.evaluate("() => { window.print = () => { window.printed = true } }")
        user.button("Print this", form).click()
        page.wait_for_function("window.printed")
        page.emulate_media(media="print")
        paper = page.locator("main").inner_text().strip()
        assert paper.startswith("Retirement quote")
        assert all(words in paper for words in (first, "The working", "Interest 3%", "Lee-Carter"))
        assert page.locator("main table:visible").count() == form.locator("table").count()
        page.emulate_media(media="screen")

        box("Yearly pension").press("0")
        expect(pension).to_have_count(0)
        assert not PRIVATE.search(page.evaluate(KEPT))
        assert {url for url, body in requests if PRIVATE.search(url + body)} == {f"{address}/api/quote"}
        user.after(page.reload)
        expect(box("Birth date")).to_have_value("")
        process.kill()
        log = process.stdout.read() + capfd.readouterr().err
    assert not PRIVATE.search(log)
    assert not [path for path in tmp_path.rglob("*") if path.is_file() and PRIVATE.search(path.read_text("latin-1"))]
