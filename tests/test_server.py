import base64
import contextlib
import io
import itertools
import json
import pickle
import shutil
import socket
import struct
import subprocess
import threading
import time
from concurrent.futures import ThreadPoolExecutor

import flask
import numpy as np
import plotly.graph_objects as go
import pytest
import requests
from redis import Redis

from app import create_app
from benchmarks.common import page_request, pipeline, server
from components.draw.blocks import Chart
from components.server import cache as caching
from components.server.routes import Actions
from components.server.services import Services, Superseded, plain_errors
from engine.errors import LongviewError
from engine.fit.stage import FIT
from engine.progress import tracked
from engine.read.files.sheet import File
from engine.store.cache import StageCache
from engine.store.library import Library
from engine.store.workspace import Workspace
from pages import GROUPS

from .conftest import unavailable

CALLBACK = "/_dash-update-component"


@pytest.fixture
def client(tmp_path):
    return create_app(tmp_path).server.test_client()


def shown(client, route, **parameters):
    response = client.post(CALLBACK, json=page_request(route, parameters, "test", 1))
    assert response.status_code == 200
    return json.dumps(response.json["response"]["answer"], ensure_ascii=False)


def test_every_figure_is_valid_and_stands_alone(run, cache):
    parameters = {
        "experience.source": "example-experience",
        "annuity.members": "example-members",
        "view.scenarios": "current,shock",
    }
    charts = [
        block
        for page in itertools.chain(*GROUPS.values())
        for part in filter(None, (page.answer, page.detail))
        for block in part(Services(run().library, cache).run(parameters))
        if isinstance(block, Chart)
    ]
    assert len(charts) > 60
    for chart in charts:
        figure = go.Figure(chart.figure)
        # The board paper shortens its captions. A chart that is copied from it takes the full one from `meta`.
        alone = chart.figure["layout"].get("meta", {}).get("alone", chart.figure["layout"])
        caption = alone["annotations"][0]["text"].replace("<br>", " ")
        assert figure.data and figure.layout.title.text and "Human Mortality Database" in caption, chart.title
        assert "Example" not in caption or "(simulated)" in caption


def test_a_foreign_host_and_another_sites_page_are_refused(client):
    assert client.get("/", headers={"Host": "localhost:8050"}).status_code == 200
    assert client.get("/", headers={"Host": "localhost.example.test"}).status_code == 403
    assert client.post("/api/save", json={"name": "x"}, headers={"Origin": "http://example.test"}).status_code == 403


def test_the_password_covers_every_route_but_the_health_check(tmp_path):
    server = create_app(tmp_path, local_only=False, password="sésame").server
    client = server.test_client()
    paths = {rule.rule.replace("<", "").replace(">", "") for rule in server.url_map.iter_rules()} - {"/health"}
    assert {CALLBACK, "/api/upload", "/download/name"} <= paths
    assert {client.open(path, method=method).status_code for path in paths for method in ("GET", "POST")} == {401}
    assert client.get("/health").status_code == 200
    for password, status in (("sésame", 200), ("sesame", 401)):
        token = base64.b64encode(f"anyone:{password}".encode()).decode()
        assert client.get("/download/scenario.json", headers={"Authorization": f"Basic {token}"}).status_code == status


def test_no_link_or_request_can_name_a_file(client, tmp_path):
    private = tmp_path / "private.csv"
    private.write_text("sex,year,age,qx\nm,2000,60,0.01\n")
    for source in (str(private), json.dumps([str(private)]), "../private.csv", "folder:private"):
        assert "There is no data set" in shown(client, "/data", **{"data.source": source})
    imported = json.dumps({"data": {"source": [str(private)]}}).encode()
    reply = client.post("/api/upload", data={"role": "scenario", "files": (io.BytesIO(imported), "s.json")})
    assert "only the command line" in reply.json["error"]
    assert "no such" in client.post("/api/open", json={"id": "../private"}).json["error"]
    assert client.get("/download/example/..%5Cmanifest.json").status_code == 400


def test_odd_links_get_a_page_with_a_message(client):
    assert "life expectancy at 65" in shown(client, "/", utm_source="mail", **{"view.age": "nan"})
    assert "fit.model" in shown(client, "/", **{"fit.modle": "apc"})
    assert "out of range" in shown(client, "/forecast", **{"forecast.paths": "1000000000"})
    assert "newer Longview" in shown(client, "/", v="4")
    assert "no such page" in shown(client, "/nowhere")


def test_a_refused_upload_is_not_stored(client, tmp_path):
    reply = client.post("/api/upload", data={"role": "data.source", "files": (io.BytesIO(b"<html>"), "a.csv")})
    assert "a.csv is a web page" in reply.json["error"]
    assert Workspace(tmp_path).uploads() == []


def test_work_for_a_stale_request_stops(run, cache):
    services = Services(run().library, cache)
    with services.working("browser", 1):
        steps = tracked(range(3), "Simulating")
        next(steps)
        assert services.progress("browser") == "Simulating: 1 of 3"
        with services.working("browser", 2):
            pass
        with pytest.raises(Superseded):
            next(steps)


@pytest.mark.parametrize("version", ["1", "2"])
def test_work_over_the_time_limit_ends_in_a_message_and_leaves_the_panel(client, monkeypatch, version):
    monkeypatch.setattr("components.server.services.TIME_LIMIT", -1)
    link = {
        "v": version,
        "experience.source": "example-experience",
        "annuity.members": "example-members",
        "annuity.valuation_year": "2026",
    }
    for page in (page for group in GROUPS.values() for page in group):
        reply = client.post(CALLBACK, json=page_request(page.route, link, "test", 1))
        assert reply.status_code == 200, page.route
        assert "was stopped" in reply.text and "More assumptions" in reply.text, page.route


def test_the_cache_is_bounded_in_bytes_and_computes_once():
    store = caching.BoundedCache(2_500_000)
    for key in "abc":
        store.set(key, np.zeros(125_000))
        store.get("a")
    assert [store.get(key) is not None for key in "abc"] == [True, False, True]
    calls, cache = [], StageCache(store)
    with ThreadPoolExecutor(4) as pool:
        results = list(pool.map(lambda _: cache("d", lambda: calls.append(time.sleep(0.05)) or 7), range(4)))
    assert (results, len(calls)) == ([7] * 4, 1)


def test_large_entries_leave_small_ones_their_share_and_no_more():
    store = caching.BoundedCache(10_000_000)
    for k in range(200):
        store.set(f"small-{k}", np.zeros(12_500))
    for k in range(30):
        store.set(f"large-{k}", np.zeros(125_000))
        assert store.bytes <= 10_000_000
    assert [k for k in range(200) if store.get(f"small-{k}") is not None] == list(range(181, 200))
    assert [k for k in range(30) if store.get(f"large-{k}") is not None] == list(range(22, 30))


@pytest.fixture
def redis_server(tmp_path):
    if not shutil.which("redis-server"):
        unavailable("redis-server is not installed, so the shared cache was not tested.")
    with socket.create_server(("127.0.0.1", 0)) as probe:
        port = probe.getsockname()[1]
    command = ["redis-server", "--bind", "127.0.0.1", "--port", str(port), "--save", "", "--dir", str(tmp_path)]
    with subprocess.Popen(command, stdout=subprocess.PIPE, text=True) as process:
        assert any("Ready to accept" in line for line in process.stdout)
        yield f"redis://127.0.0.1:{port}/0", process
        process.kill()


def test_workers_share_a_workspace_and_redis_and_outlive_it(redis_server, tmp_path, monkeypatch):
    url, redis = redis_server
    environment = {"LONGVIEW_CACHE_URL": url}
    with (
        server(tmp_path, environment=environment) as (first, _),
        server(tmp_path, environment=environment) as (second, _),
    ):
        requests.post(f"{first}/api/save", json={"name": "Ours", "parameters": {"fit.model": "apc"}}).raise_for_status()
        assert "already saved" in requests.post(f"{second}/api/save", json={"name": "Ours"}).json()["confirm"]
        with monkeypatch.context() as patch:  # a third worker gets the fit without being able to compute it
            patch.setattr(FIT.compute, "function", None)
            assert pipeline(cache=caching.bind(flask.Flask("worker"), 64, url), fit__model="apc").fit.model == "apc"
        redis.kill()
        redis.wait()
        reply = requests.post(second + CALLBACK, json=page_request("/annuities", {"fit.model": "cbd"}, "test", 1))
        assert f"{pipeline(fit__model='cbd').annuities['male'][15]:.4f}" in reply.text


def test_deleting_an_upload_removes_all_that_came_of_it(redis_server, tmp_path):
    url, _ = redis_server
    shared, library = Redis.from_url(url), Library(Workspace(tmp_path / "workspace"))
    workers = [Services(library, caching.bind(flask.Flask(name), 64, url)) for name in ("one", "other")]
    upload = library.workspace.add_upload(
        [File("m.csv", b"name,sex,age,pension\nSecret,M,70,98765.25\n")], "annuity.members"
    )
    for worker in workers:
        assert worker.run({"annuity.members": upload.id, "forecast.paths": "20"}).run.liability

    def holding():
        """How many entries hold the pension: in Redis, and in each worker."""
        stores = [[shared.get(key) for key in shared.scan_iter()]]
        for worker in workers:
            shelves = worker.cache.backend.local._shelves
            stores.append([pickle.dumps(value) for shelf in shelves for value, _ in shelf.entries.values()])
        return [sum(struct.pack("d", 98765.25) in entry or b"Secret" in entry for entry in store) for store in stores]

    assert all(holding())
    Actions(workers[0]).delete_upload({"id": upload.id, "parameters": {}})
    workers[1].view({})
    assert holding() == [0, 0, 0] and shared.keys()
    assert [path.name for path in (tmp_path / "workspace").rglob("*") if path.is_file()] in ([], [".lock"])


def test_a_fault_is_logged_without_its_text(caplog):
    with pytest.raises(LongviewError, match="fault of its own"), plain_errors():
        float("".join(["Sec", "ret"]))
    assert "ValueError" in caplog.text and "Secret" not in caplog.text


def test_killing_the_server_loses_nothing_that_was_saved(tmp_path):
    done = {"scenarios": [], "uploads": []}

    def write(address, kind):
        with contextlib.suppress(requests.RequestException):
            for k in range(500):
                if kind == "scenarios":
                    assert "message" in requests.post(f"{address}/api/save", json={"name": f"S{k}"}).json()
                else:
                    content = b"sex,age,pension\n" + f"M,70,{k}\n".encode() * 5000
                    requests.post(
                        f"{address}/api/upload", data={"role": "annuity.members"}, files={"files": (f"S{k}", content)}
                    ).raise_for_status()
                done[kind].append(f"S{k}")

    with server(tmp_path) as (address, process):
        writers = [threading.Thread(target=write, args=(address, kind)) for kind in done]
        for writer in writers:
            writer.start()
        while min(map(len, done.values())) < 10 and all(writer.is_alive() for writer in writers):
            time.sleep(0.01)
        process.kill()
        for writer in writers:
            writer.join()
    workspace = Workspace(tmp_path)
    assert min(map(len, done.values())) >= 10
    assert all(saved.scenario for saved in workspace.scenarios())
    assert {saved.name for saved in workspace.scenarios()} >= set(done["scenarios"])
    assert {workspace.files(upload)[0].name for upload in workspace.uploads()} >= set(done["uploads"])
    assert workspace.add(workspace.scenarios()[0].scenario, "After the restart")
