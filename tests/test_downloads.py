"""Downloads from the publishers, against a stand-in on loopback."""

import datetime
import gzip
import json
import os
import shutil
import socket
import ssl
import subprocess
import threading
from concurrent.futures import ThreadPoolExecutor
from functools import cache

import numpy as np
import pytest

import engine
from app import create_app, main
from benchmarks.publishers import UN_PATH, eurostat_path, sending, simulated_rates, simulated_un_rows, stand_in
from components.parts import fetching
from engine.errors import LongviewError
from engine.pipeline import Pipeline
from engine.scenario import Scenario, countries
from engine.sources import addresses, connection, un
from engine.sources.fetch import NotFetched, fetch, take_saved
from engine.sources.offers import hmd, offers
from engine.store.library import Library
from engine.store.workspace import Workspace

from .conftest import unavailable
from .eurostat import deaths, pair
from .test_signing import Office

DEATHS, POPULATION = eurostat_path("demo_magec", "NL"), eurostat_path("demo_pjan", "NL")
PAGE = b"<!DOCTYPE html><html><body>Sorry</body></html>"
TOKEN = "/api/un-file/" + "a" * 32


class Cancelled(Exception):
    pass


@cache
def un_text():
    return b"".join(simulated_un_rows(["DZ", "NA", "XK", "HK"]))


@cache
def un_file():
    return gzip.compress(un_text(), 1)


@cache
def replies(geo="NL"):
    return [file.content for file in pair(geo=geo)]


def publishing(server):
    server.answers |= {DEATHS: sending(replies()[0]), POPULATION: sending(replies()[1]), UN_PATH: sending(un_file())}
    return server


@pytest.fixture
def mirror(monkeypatch):
    with stand_in() as server:
        monkeypatch.setenv("LONGVIEW_MIRROR", server.address)
        yield publishing(server)


@pytest.fixture
def workspace(tmp_path):
    return Workspace(tmp_path / "workspace")


def stored(workspace):
    return [path.name for path in workspace.folder.rglob("*") if path.is_file() and path.name != ".lock"]


def on(workspace, upload):
    return Pipeline(Scenario(version=3).change({"data.source": upload.id}), Library(workspace))


def outcome(response):
    with response:
        return json.loads(response.text.splitlines()[-1])


def test_offers_come_best_first_and_name_the_host_that_is_asked(monkeypatch):
    def brief(code):
        return [(offer.publisher, offer.last_year, offer.modelled) for offer in offers(code)]

    assert brief("NL") == [("eurostat", None, False), ("un", 2023, True)]
    assert brief("GB") == [("un", 2023, True), ("eurostat", 2018, False)]
    assert brief("DZ") == [("un", 2023, True)] and brief("AQ") == []
    assert sum(bool(offers(code)) for code in countries.names()) == 237  # as the UN counts its countries and areas
    monkeypatch.setenv("LONGVIEW_MIRROR", "https://127.0.0.1:0/publishers/")
    assert {offer.host for offer in offers("NL")} == {"127.0.0.1:0"}
    assert addresses.asked(un.ADDRESS) == "https://127.0.0.1:0/publishers" + UN_PATH
    monkeypatch.delenv("LONGVIEW_MIRROR")
    assert [offer.host for offer in offers("NL")] == ["ec.europa.eu", "population.un.org"]
    assert hmd("NL") == ("https://www.mortality.org/Country/Country?cntr=NLD", ("Deaths_1x1.txt", "Exposures_1x1.txt"))
    assert hmd("GB")[0].endswith("=GBR_NP") and hmd("DZ") is None


@pytest.mark.parametrize(
    "text", ["127.0.0.1:0", "file:///", "http://", "http://a:b@127.0.0.1:0", "http://127.0.0.1:x", " "]
)
def test_a_wrong_mirror_is_refused_and_never_passed_over(text, monkeypatch):
    monkeypatch.setenv("LONGVIEW_MIRROR", text)
    with pytest.raises(LongviewError, match="LONGVIEW_MIRROR must be"):
        addresses.asked(un.ADDRESS)


def test_a_download_is_an_upload_with_its_credit_address_and_date(mirror, workspace):
    upload, today = fetch(workspace, "NL"), datetime.date.today()
    assert mirror.asked == [DEATHS, POPULATION] and workspace.uploads() == [upload]
    assert (upload.name, upload.publisher, upload.country) == ("Netherlands, 2005–2024 (Eurostat)", "eurostat", "NL")
    assert upload.credit.startswith("Eurostat") and f"{today.day} {today:%B %Y}" in upload.credit
    assert upload.origin.addresses == (mirror.address + DEATHS, mirror.address + POPULATION)
    run = on(workspace, upload)
    assert run.fit.years[-1] == 2024 and not run.dataset().modelled and run.dataset().country == "NL"


def test_the_same_figures_give_one_upload_and_new_ones_another(mirror, workspace):
    first = fetch(workspace, "NL")
    workspace.rename_upload(first.id, "Ours")
    assert fetch(workspace, "NL").name == "Ours"
    mirror.answers[DEATHS] = sending(pair(deaths() | {("M", 2024, "Y65"): 1000})[0].content)
    assert fetch(workspace, "NL").id != first.id and len(workspace.uploads()) == 2
    assert on(workspace, first).surface.series["male"].deaths[-1, 65] == pytest.approx(deaths()["M", 2024, "Y65"])


def test_running_a_download_opens_no_connection(mirror, workspace, monkeypatch):
    upload = fetch(workspace, "NL")
    monkeypatch.setattr(socket.socket, "connect", lambda *_: pytest.fail("A connection was opened."))
    assert len(engine.run({"version": 3, "data": {"source": upload.id}}, workspace=workspace.folder).annuities)


@pytest.mark.parametrize(("code", "geo"), [("GR", "EL"), ("DE", "DE_TOT"), ("GB", "UK"), ("FR", "FR")])
def test_eurostat_is_asked_by_its_own_codes(code, geo, mirror, workspace):
    for dataset, content in zip(("demo_magec", "demo_pjan"), replies(geo), strict=True):
        mirror.answers[eurostat_path(dataset, geo)] = sending(content)
    upload = fetch(workspace, code, "eurostat")
    assert upload.country == code and upload.name.startswith(countries.name(code) + ", ")


def test_the_uns_file_is_downloaded_once_for_every_country(mirror, workspace):
    for code in ("DZ", "NA", "XK", "HK"):
        run = on(workspace, fetch(workspace, code, "un"))
        cells = run.source.cells(countries.name(code), "female")
        assert np.array_equal(cells["m"].to_numpy().reshape(74, 22), simulated_rates(code)[1])
        assert run.dataset().modelled and run.fit.years[-1] == 2023
    assert mirror.asked == [UN_PATH]
    (workspace.folder / "publishers" / "wpp2024.zip").write_bytes(b"PK damaged")
    assert fetch(workspace, "DZ").country == "DZ" and mirror.asked == [UN_PATH] * 2
    with pytest.raises(NotFetched, match="no life tables for Chile"):
        fetch(workspace, "CL")


def test_the_uns_real_rows_give_its_own_life_expectancy(reference, mirror, workspace):
    mirror.answers[UN_PATH] = sending((reference / "publishers" / "wpp_lt_abridged_fixture.csv.gz").read_bytes())
    surface = on(workspace, fetch(workspace, "NG")).surface
    for sex, published in (("male", 54.176), ("female", 54.7431)):
        assert np.cumprod(1 - surface.q(sex)[-1]).sum() + 0.5 == pytest.approx(published, abs=0.1)


def silent(request):
    request.rfile.read(1)  # until the client hangs up


def stalling(request):
    sending(un_file()[:50_000], headers={"Content-Length": str(len(un_file()))})(request)
    silent(request)


def eurostat_says(content, status=200):
    return sending(json.dumps(content).encode(), status)


def un_with(old, new):
    return sending(gzip.compress(un_text()[:1_500_000].replace(old, new), 1))


EITHER_FAILS = {
    "sent nothing for 0.3 seconds": lambda: silent,
    "closed the connection without answering": lambda: lambda _: None,
    r"answered with an error \(HTTP 500\)": lambda: sending(PAGE, 500),
    "too busy": lambda: sending(b"", 503),
    "refused the request": lambda: sending(b"", 403),
    "may have moved": lambda: sending(PAGE, 404),
    "a web page in place of the data": lambda: sending(b"\n " + PAGE),
    "an empty reply": lambda: sending(b""),
    "cut off before its end": lambda: sending(un_file()[:500], headers={"Content-Length": "90000"}),
    "is too large": lambda: sending(b"x", headers={"Content-Length": str(10**10)}),
    "not understood": lambda: lambda request: request.wfile.write(b"nonsense\r\n\r\n"),
}
EUROSTAT_FAILS = {
    "in place of the data: “Dataset gone”": lambda: eurostat_says({"error": [{"label": "Dataset gone"}]}, 404),
    "in place of the data: “No results”": lambda: eurostat_says({"error": {"status": 400, "label": "No results"}}),
    "has deferred the request": lambda: eurostat_says({"warning": {"status": 413, "label": "ASYNCHRONOUS_RESPONSE"}}),
    "reply is empty for this country": lambda: eurostat_says(json.loads(replies()[1]) | {"value": {}}),
    "is cut short": lambda: sending(replies()[1][:9000], headers={"Content-Length": None}),
    "not in the form of Eurostat's replies": lambda: eurostat_says([1, 2]),
    "sent demo_pjan for BE": lambda: sending(replies("BE")[1]),
    "over 20 MB": lambda: sending(b"{" * 21_000_000, headers={"Content-Length": None}),
    "redirects that lead to no file": lambda: sending(b"", 302, {"Location": POPULATION}),
}
UN_FAILS = {
    "timed out": lambda: stalling,
    "file is cut off before its end": lambda: sending(un_file()[:-4], headers={"Content-Length": None}),
    "cannot be unpacked": lambda: sending(un_file()[:-8] + bytes(8)),
    "lacks the columns ISO3_code": lambda: un_with(b"ISO3_code", b"ISO"),
    "It has the year 2024": lambda: un_with(b",1951,", b",2024,"),
    "ages are not in the groups": lambda: un_with(b"5-9,5,5", b"5,5,1"),
    "damaged or cut off at row": lambda: un_with(b"5-9,5,5,", b"5-9,5,5,-"),
    "no country's rows": lambda: sending(gzip.compress(un_text().partition(b"\n")[0])),
    "lacks or repeats some of the rows for Algeria": lambda: sending(b"".join(un_text().splitlines(True)[:7000])),
}
FAILURES = [
    pytest.param(path, said, answer, id=f"{publisher}: {said}")
    for publisher, path, own in (("eurostat", POPULATION, EUROSTAT_FAILS), ("un", UN_PATH, UN_FAILS))
    for said, answer in (EITHER_FAILS | own).items()
]


@pytest.mark.parametrize(("path", "said", "answer"), FAILURES)
def test_each_failure_has_its_message_and_the_address_and_leaves_nothing(
    path, said, answer, mirror, workspace, monkeypatch
):
    mirror.answers[path] = answer()
    if mirror.answers[path] in (silent, stalling):
        monkeypatch.setattr(connection, "TIME_OUT", 0.3)
    with pytest.raises(NotFetched, match=said) as failure:
        fetch(workspace, "DZ" if path == UN_PATH else "NL")
    publisher = "https://population.un.org" if path == UN_PATH else "https://ec.europa.eu"
    assert f" {publisher}{path} " in failure.value.message and "on the Data page" in failure.value.message
    assert stored(workspace) == []


def test_no_network_is_said_so(workspace):
    with pytest.raises(NotFetched, match=r"127\.0\.0\.1:0 cannot be reached"):
        fetch(workspace, "NL")


def test_a_redirect_is_followed_only_on_the_same_host(mirror, workspace):
    with stand_in() as other:
        for elsewhere in (publishing(other).address, mirror.address.replace("http:", "https:")):
            mirror.answers[DEATHS] = sending(b"", 302, {"Location": elsewhere + DEATHS})
            with pytest.raises(NotFetched, match=f"to another host, {elsewhere}"):
                fetch(workspace, "NL")
        assert other.asked == []
    mirror.answers |= {DEATHS: sending(b"", 301, {"Location": "/new"}), "/new": sending(replies()[0])}
    assert fetch(workspace, "NL").country == "NL"


def test_requests_go_through_the_systems_proxy(mirror, workspace, monkeypatch):
    with stand_in() as proxy:
        proxy.answers = {mirror.address + path: answer for path, answer in mirror.answers.items()}
        monkeypatch.setenv("http_proxy", proxy.address)
        monkeypatch.setenv("no_proxy", "")
        fetch(workspace, "NL")
    assert len(proxy.asked) == 2 and mirror.asked == []


@pytest.mark.skipif(os.name == "nt", reason="A test may not add to the certificate store of Windows.")
@pytest.mark.parametrize(("name", "in_store"), [("127.0.0.1", True), ("127.0.0.1", False), ("127.0.0.2", True)])
def test_a_certificate_must_be_in_the_systems_store_and_name_the_host(name, in_store, tmp_path, workspace, monkeypatch):
    if not shutil.which("openssl"):
        unavailable("The check of certificates was SKIPPED: install openssl.")
    key, certificate, tls = tmp_path / "key.pem", tmp_path / "certificate.pem", ssl.SSLContext(ssl.PROTOCOL_TLS_SERVER)
    making = f"openssl req -x509 -newkey rsa:2048 -nodes -subj /CN=stand-in -addext subjectAltName=IP:{name}"
    subprocess.run([*making.split(), "-keyout", key, "-out", certificate], check=True, capture_output=True)
    tls.load_cert_chain(certificate, key)
    if in_store:
        monkeypatch.setenv("SSL_CERT_FILE", str(certificate))
    with stand_in(tls) as server:
        monkeypatch.setenv("LONGVIEW_MIRROR", publishing(server).address)
        if in_store and name == "127.0.0.1":
            assert fetch(workspace, "NL").country == "NL"
        else:
            with pytest.raises(NotFetched, match=r"certificate of \S+ is not trusted"):
                fetch(workspace, "NL")
            assert server.asked == []


def test_cancelling_a_silent_download_leaves_nothing_and_frees_the_next(mirror, workspace):
    def cancel_once_begun(progress):
        if progress.text.startswith("Downloading"):
            raise Cancelled

    mirror.answers[UN_PATH] = stalling
    with pytest.raises(Cancelled):
        fetch(workspace, "DZ", watch=cancel_once_begun)
    assert stored(workspace) == []
    publishing(mirror)
    assert fetch(workspace, "DZ").country == "DZ"


def test_two_users_at_once_share_one_download(mirror, workspace):
    one_waits = threading.Event()
    mirror.answers[UN_PATH] = lambda request: (one_waits.wait(30), sending(un_file())(request))

    def fetch_for(code):
        return fetch(Workspace(workspace.folder), code, watch=lambda now: "colleague" in now.text and one_waits.set())

    with ThreadPoolExecutor() as pool:
        assert [upload.country for upload in pool.map(fetch_for, ["DZ", "NA"])] == ["DZ", "NA"]
    assert one_waits.is_set() and mirror.asked == [UN_PATH]


def test_the_command_prints_only_the_id(mirror, workspace, tmp_path, capsys):
    def command(*arguments, before=()):
        return main(
            [*before, "fetch", *map(str, arguments), "--workspace", str(workspace.folder)]
        ), *capsys.readouterr()

    status, printed, _ = command("Holland")
    assert (status, printed) == (0, workspace.uploads()[0].id + "\n")
    for file in pair():
        (tmp_path / file.name).write_bytes(file.content)
    (tmp_path / "saved").write_bytes(un_text())
    assert command("NLD", "--file", *tmp_path.glob("*.json"))[1] == printed
    assert workspace.upload(command("Algeria", "--file", tmp_path / "saved")[1].strip()).country == "DZ"
    for said, refused in {
        "Eurostat has no deaths by age for Algeria": command("DZ", "--from", "eurostat"),
        "Did you mean": command("Algerria"),
        "and not Belgium": command("BE", "--file", *tmp_path.glob("*.json")),
        "missing.gz cannot be opened": command("DZ", "--file", tmp_path / "missing.gz"),
        "--offline": command("NL", before=["--offline"]),
    }.items():
        assert refused[:2] == (2, "") and said in refused[2]
    assert mirror.asked == [DEATHS, POPULATION]


def test_the_route_takes_a_country_and_a_publisher_and_nothing_else(mirror, workspace):
    client, good = create_app(workspace.folder).server.test_client(), {"country": "NL", "publisher": "eurostat"}
    for odd in ({"address": mirror.address}, {"country": "NL&geo=BE"}, {"publisher": mirror.address}, {"country": 1}):
        assert "error" in outcome(client.post("/api/fetch", json=good | odd))
    assert client.post("/api/fetch", json=good, headers={"Sec-Fetch-Site": "cross-site"}).status_code == 403
    assert mirror.asked == []
    for _ in range(6):  # more than may run at once, so each must give its place back
        changes = outcome(client.post("/api/fetch", json=good))["set"]
        assert changes == {"data.source": workspace.uploads()[0].id, "published.table": None}


def test_offline_there_is_no_button_and_no_request_but_the_saved_file_serves(mirror, workspace):
    app = create_app(workspace.folder, offline=True)
    client, view = app.server.test_client(), app.services.run({})
    assert not fetching.can_fetch(view) and fetching.fetch_buttons(view, offers("NA")[0], "NA") == []
    assert "--offline" in outcome(client.post("/api/fetch", json={"country": "NA", "publisher": "un"}))["error"]
    for offset in range(0, len(un_text()), 2_000_000):
        assert client.post(f"{TOKEN}/{offset}", data=un_text()[offset : offset + 2_000_000]).json == {}
    assert workspace.upload(outcome(client.post(TOKEN, json={"country": "DZ"}))["set"]["data.source"]).country == "DZ"
    (button,) = next(fetching.by_hand(view, "NA")).items[0].buttons
    assert "Namibia" in outcome(client.post("/api/fetch", json=button.command["fetch"]))["message"]
    assert mirror.asked == [] and not list(workspace.folder.rglob("*.part"))


def test_an_extract_of_the_uns_file_does_not_displace_the_whole(mirror, workspace, tmp_path):
    fetch(workspace, "DZ")
    (tmp_path / "extract.csv").write_bytes(b"".join(simulated_un_rows(["NA"], years=range(2000, 2024))))
    assert take_saved(workspace, [tmp_path / "extract.csv"], "NA").name == "Namibia, 2000–2023 (UN)"
    assert fetch(workspace, "HK").country == "HK" and mirror.asked == [UN_PATH]


def test_an_extract_of_the_uns_file_does_not_stand_in_for_the_download(mirror, workspace, tmp_path):
    (tmp_path / "extract.csv").write_bytes(b"".join(simulated_un_rows(["NA", "DZ"], years=range(2000, 2024))))
    take_saved(workspace, [tmp_path / "extract.csv"], "NA")
    assert fetch(workspace, "DZ").name == "Algeria, 1950–2023 (UN)" and mirror.asked == [UN_PATH]


def test_a_saved_file_that_does_not_arrive_whole_leaves_nothing(workspace):
    client = create_app(workspace.folder).server.test_client()
    for ending, said in (
        (lambda: client.post(f"{TOKEN}/9999", data=b"later"), "did not arrive whole"),
        (lambda: client.post(TOKEN, json={"country": "DZ"}), "cut off"),
        (lambda: client.delete(TOKEN), ""),
    ):
        client.post(f"{TOKEN}/0", data=un_file()[:5000])
        assert said in outcome(ending()).get("error", "") and stored(workspace) == []
    client.post(f"{TOKEN}/0", data=un_file()[:5000])
    os.utime(next(workspace.folder.rglob("*.part")), (0, 0))
    create_app(workspace.folder)
    assert stored(workspace) == []


def test_the_uns_file_named_by_path_is_refused_with_the_way_to_open_it(tmp_path, run):
    path = tmp_path / UN_PATH.rpartition("/")[2]
    with path.open("wb") as stream:
        stream.truncate(144_479_958)
    with pytest.raises(LongviewError, match=r"drop this file alone on the Data page\. Or run: longview fetch"):
        _ = run([path]).source


def test_a_signed_valuation_takes_a_downloads_origin_along(mirror, tmp_path):
    ours, theirs = Office(tmp_path / "ours"), Office(tmp_path / "theirs")
    upload = fetch(ours.workspace, "DZ")
    link = ours.stated() | {"data.source": upload.id}
    del link["published.table"]
    ours.sign(link)
    (signed,) = ours.store.listed()[0]
    theirs.store.add(signed, ours.store.files(signed))
    assert theirs.workspace.upload(upload.id).origin == upload.origin
