"""One press gets a country's data, and the publisher's saved file gets there too."""

import gzip
import threading

import pytest
from playwright.sync_api import expect

from benchmarks.common import server
from benchmarks.publishers import UN_PATH, sending, simulated_un_rows, stand_in


@pytest.fixture(scope="module")
def un_file():
    """It is stored without compression, to be large enough for a count of megabytes and for several parts."""
    return gzip.compress(b"".join(simulated_un_rows(["DZ", "JP"], regions=4)), 0)


def stored(workspace):
    return [path.name for path in workspace.rglob("*") if path.is_file() and path.name != ".lock"]


def test_a_download_fails_with_a_link_is_cancelled_and_then_gives_a_forecast(new_user, un_file, tmp_path):
    hung_up = threading.Event()

    def stalling(request):
        sending(un_file[:2_000_000], headers={"Content-Length": str(len(un_file))})(request)
        for byte in un_file[2_000_000:]:  # a trickle, which fails once Longview has hung up
            try:
                request.wfile.write(bytes([byte]))
            except OSError:
                hung_up.set()
            if hung_up.wait(0.05):
                return

    with stand_in() as mirror, server(tmp_path, environment={"LONGVIEW_MIRROR": mirror.address}) as (address, _):
        user = new_user(address).open("/data?v=3&fund.country=DZ&published.table=wpp-projection&fit.years=1990,2010")
        page, host = user.page, mirror.address.removeprefix("http://")
        assert mirror.asked == []
        user.button(f"Download from {host}").click()
        expect(page.locator(".toast.error a").first).to_have_attribute("href", f"https://population.un.org{UN_PATH}")

        mirror.answers[UN_PATH] = stalling
        user.button(f"Download from {host}").click()
        expect(page.locator("dialog")).to_contain_text(f"Downloading from {host}: 2 of 5 MB", timeout=20_000)
        assert page.locator("progress").evaluate("bar => bar.value") == pytest.approx(2e6 / len(un_file), abs=0.01)
        user.button("Cancel").click()
        assert hung_up.wait(20) and stored(tmp_path) == [] and "data.source" not in page.url

        mirror.answers[UN_PATH] = sending(un_file)
        user.click(f"Download from {host}")
        assert user.figures[0] == "1950–2023" and "published.table" not in page.url and "fit.years" not in page.url
        assert "Algeria" in user.go("Forecast").page.inner_text("#results") and not page.locator(".problem").count()
        user.open("/data?v=3&fund.country=JP").click(f"Use the copy from {host}")
        assert "Japan: death rates" in page.inner_text("#results") and len(mirror.asked) == 3
        page.close()  # the grid's script may still be on its way, and would be cut off with the server


def test_offline_the_uns_saved_file_is_dropped_on_the_page(new_user, un_file, tmp_path):
    with server(tmp_path, "--offline") as (address, _):
        user = new_user(address).open("/data?v=3&fund.country=DZ")
        assert "Download from" not in user.page.inner_text("#results")
        user.upload({"name": UN_PATH.rpartition("/")[2], "mimeType": "application/gzip", "buffer": un_file})
        assert "Algeria: death rates" in user.page.inner_text("#results") and user.figures[0] == "1950–2023"
        assert sorted(stored(tmp_path)) == ["0", "upload.json", "wpp2024.zip"]
        user.page.close()
