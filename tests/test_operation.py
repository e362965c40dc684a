"""Faults that a server meets when it is left running."""

import errno
import io
import json
import os
import pickle
import re
import shutil
import socket
import subprocess
import sys
import time
from contextlib import ExitStack
from pathlib import Path
from types import SimpleNamespace

import pytest
import requests

import app
import engine
import start
from benchmarks.common import ROOT, page_request, server
from components.server.cache import Tiered
from engine.store import atomic
from engine.store.cache import Memory
from engine.store.workspace import Workspace

from .conftest import unavailable

CALLBACK = "/_dash-update-component"
QUICK = {"forecast": {"paths": 0, "to_year": 2025}}
WITH_MEMBERS = QUICK | {"annuity": {"members": "example-members"}}


def contents(folder):
    return {path.relative_to(folder).as_posix(): path.read_bytes() for path in folder.rglob("*") if path.is_file()}


def test_the_manuals_proxy_configuration_through_nginx(tmp_path):
    nginx = shutil.which("nginx", path=os.environ["PATH"] + os.pathsep + "/usr/sbin")
    if not nginx:
        unavailable("The proxy test was SKIPPED: install nginx.")
    location = re.search(r"location / \{.*?\}", (ROOT / "docs/deployment.md").read_text("utf-8"), re.S)[0]
    with socket.create_server(("127.0.0.1", 0)) as free:
        port = free.getsockname()[1]
    with server(None, "--behind-proxy") as (address, _):
        paths = "".join(
            f"{kind}_temp_path {tmp_path};" for kind in ("client_body", "proxy", "fastcgi", "uwsgi", "scgi")
        )
        (tmp_path / "nginx.conf").write_text(
            f"daemon off; master_process off; pid {tmp_path}/pid; events {{}} http {{ access_log off; {paths} "
            f"server {{ listen 127.0.0.1:{port}; {location.replace('http://127.0.0.1:8050', address)} }} }}"
        )
        with subprocess.Popen([nginx, "-e", "stderr", "-c", tmp_path / "nginx.conf"]) as proxy:
            try:
                while not (tmp_path / "pid").exists() and proxy.poll() is None:
                    time.sleep(0.05)
                front = f"http://127.0.0.1:{port}"

                def status(origin, **headers):
                    body = page_request("/", {}, "one", 1)
                    return requests.post(front + CALLBACK, json=body, headers={"Origin": origin, **headers}).status_code

                assert status(front) == 200
                assert status("http://other.example") == status("null") == status(address) == 403
                assert status("http://other.example", **{"X-Forwarded-Host": "other.example"}) == 403
            finally:
                proxy.kill()


def test_a_forwarded_host_counts_only_behind_a_proxy(tmp_path):
    headers = {"Origin": "http://other.example", "X-Forwarded-Host": "other.example"}
    client = app.create_app(tmp_path).server.test_client()
    assert client.post(CALLBACK, json=page_request("/", {}, "one", 1), headers=headers).status_code == 403


def test_the_data_folder_goes_away(tmp_path):
    client = app.create_app(tmp_path / "workspace", tmp_path / "gone").server.test_client()
    assert "life expectancy at 65" in client.post(CALLBACK, json=page_request("/", {}, "one", 1)).text
    chosen = page_request("/data", {"data.source": "folder:ours"}, "one", 2)
    assert "--data cannot be opened" in client.post(CALLBACK, json=chosen).text
    (tmp_path / "gone").mkdir()
    assert "Put its files back" in client.post(CALLBACK, json=chosen).text
    with pytest.raises(engine.LongviewError, match="no folder was given with --data"):
        engine.run({"data": {"source": "folder:ours"}})


@pytest.mark.parametrize("in_its_place, cause", [(None, "has gone away"), ("a file", "cannot be read")])
def test_the_workspace_goes_away_and_comes_back(in_its_place, cause, tmp_path):
    folder = tmp_path / "workspace"
    client = app.create_app(folder).server.test_client()
    members = {"role": "annuity.members", "files": (io.BytesIO(b"sex,age,pension\nM,70,1000\n"), "members.csv")}
    link = client.post("/api/upload", data=members).json["set"]
    id = client.post("/api/save", json={"name": "Ours", "parameters": link, "pin": 1}).json["baseline"]

    def page(parameters):
        return client.post(CALLBACK, json=page_request("/", parameters, "one", 1)).json["response"]

    folder.rename(tmp_path / "away")
    if in_its_place:
        folder.write_text(in_its_place)
    needs_none = page({"baseline": id})
    assert "life expectancy at 65" in str(needs_none["answer"]) and cause in str(needs_none["scenario-bar"])
    assert cause in str(page(link)["answer"])
    for reply in (
        client.post("/api/save", json={"name": "New"}),
        client.post("/api/open", json={"id": id}),
        client.get(f"/download/saved/{id}"),
    ):
        assert cause in reply.json["error"]
    assert not folder.is_dir()
    folder.unlink(missing_ok=True)
    (tmp_path / "away").rename(folder)
    assert "The workspace folder" not in str(page(link)) and "are worth" in str(page(link)["answer"])


@pytest.mark.parametrize("load", [lambda: pickle.loads(b"cgone\nClass\n."), lambda: b"xy", lambda: ("other", 1)])
def test_an_entry_that_cannot_be_loaded_is_a_miss(load):
    assert Tiered(Memory(), SimpleNamespace(get=lambda key: load()), None).get("key") is None


@pytest.mark.parametrize(
    "url",
    [
        "redis://localhost:port",
        "redis://localhost:99999",
        "redis://localhost?odd=1",
        "redis://localhost?protocol=9",
        "redis://localhost?socket_timeout=-1",
        "rediss://localhost?ssl_cert_reqs=CERT_NONE",
        "x",
    ],
)
def test_a_bad_redis_address(url, tmp_path, monkeypatch, capsys):
    monkeypatch.setenv("LONGVIEW_CACHE_URL", url)
    assert app.main(["--no-browser", "--port", "0", "--workspace", str(tmp_path)]) == 2
    assert "LONGVIEW_CACHE_URL" in capsys.readouterr().err


@pytest.mark.skipif(sys.platform == "win32", reason="Windows has no limit on the size of a process's files")
def test_a_large_upload_to_a_full_disk_is_explained(tmp_path):
    limited = (
        "import resource, sys; resource.setrlimit(resource.RLIMIT_FSIZE, (2**20, 2**20)); "
        f"sys.path.insert(0, {str(ROOT)!r}); import app; app.main()"
    )
    with server(tmp_path, command=[sys.executable, "-B", "-c", limited]) as (address, _):
        files = {"files": ("members.csv", io.BytesIO(b"sex,age,pension\n" + b"M,70,12345\n" * 300_000))}
        reply = requests.post(f"{address}/api/upload", {"role": "annuity.members"}, files=files)
    assert "has room" in reply.json()["error"] and not list((tmp_path / "uploads").iterdir())


def test_what_a_killed_save_left_is_cleared(tmp_path):
    id = Workspace(tmp_path).save(engine.Scenario(), "Kept")
    before = contents(tmp_path) | {"scenarios/.mine.tmp": b""}
    for name in ("scenarios/.mine.tmp", f"scenarios/.{'a' * 16}.tmp", f"uploads/upload-{'0' * 20}/0"):
        (tmp_path / name).parent.mkdir(exist_ok=True)
        (tmp_path / name).touch()
    app.create_app(tmp_path)
    assert contents(tmp_path) == before and Workspace(tmp_path).scenario(id).name == "Kept"


def test_a_file_that_is_open_for_a_moment_is_replaced(tmp_path, monkeypatch):
    refusals, replace = iter([True, True]), Path.replace

    def busy(source, target):
        if next(refusals, False):
            raise PermissionError
        return replace(source, target)

    monkeypatch.setattr(Path, "replace", busy)
    atomic.write(tmp_path / "file", b"new")
    assert contents(tmp_path) == {"file": b"new"}


def test_results_replace_earlier_ones_and_leave_other_files(tmp_path):
    engine.run(WITH_MEMBERS).write(tmp_path, export=True)
    assert {"members.csv", "basis/basis.xlsx"} < set(contents(tmp_path))
    for name in ("notes.txt", "basis/mine.xml"):
        (tmp_path / name).write_text("mine")
    engine.run(QUICK).write(tmp_path, only=["summary", "annuities"])
    assert set(contents(tmp_path)) == {"summary.json", "annuities.csv", "notes.txt", "basis/mine.xml"}


def test_an_export_replaces_an_earlier_one_and_leaves_copies_of_it(tmp_path):
    engine.run(QUICK).export(tmp_path)
    shutil.copy(tmp_path / "scale-male.xml", tmp_path / "scale-male-approved.xml")
    engine.run(QUICK | {"data": {"source": [str(ROOT / "data/examples/denmark-women-mx.csv")]}}).export(tmp_path)
    assert set(contents(tmp_path)) == {
        "annuitant-female.xml",
        "scale-female.xml",
        "basis.xlsx",
        "scale-male-approved.xml",
    }


@pytest.mark.parametrize("name", ["members.csv", "annuities.csv", "summary.json", "basis/basis.xlsx"])
def test_a_users_file_with_the_name_of_an_output_is_kept(name, tmp_path):
    (tmp_path / name).parent.mkdir(exist_ok=True)
    (tmp_path / name).write_text("id,sex,age,value")
    result = engine.run(WITH_MEMBERS)
    result.write(tmp_path, only=["observed"])
    with pytest.raises(engine.LongviewError, match="is not Longview's"):
        result.write(tmp_path, only=["members", "annuities", "summary"], export=True)
    assert set(contents(tmp_path)) == {name, "observed.csv"} and (tmp_path / name).read_text() == "id,sex,age,value"


def test_earlier_results_that_the_scenario_reads_are_kept(tmp_path):
    engine.run(QUICK).write(tmp_path, only=["summary"], export=True)
    before, table = contents(tmp_path), [str(tmp_path / "basis/annuitant-male.xml")]
    with pytest.raises(engine.LongviewError, match="is read by this scenario"):
        engine.run({"published": {"table": table}}).write(tmp_path, only=["annuities"])
    assert contents(tmp_path) == before


@pytest.mark.parametrize("only, message", [("rate", '"rate" is not an output'), ("members", "nothing to write")])
def test_asking_for_no_real_output_leaves_the_earlier_results(only, message, tmp_path):
    result = engine.run(QUICK)
    result.write(tmp_path, only=["annuities"])
    with pytest.raises(engine.LongviewError, match=message):
        result.write(tmp_path, only=[only])
    assert set(contents(tmp_path)) == {"annuities.csv"}


@pytest.mark.parametrize("failing", range(4))
def test_a_failure_at_any_rename_leaves_the_earlier_results(failing, tmp_path, monkeypatch):
    engine.run(QUICK).write(tmp_path, only=["summary", "annuities"])
    before, count, move = contents(tmp_path), iter(range(99)), atomic.move

    def unlucky(source, target):
        if next(count) == failing:
            raise OSError(errno.ENOSPC, "No space left on device")
        move(source, target)

    monkeypatch.setattr(atomic, "move", unlucky)
    with pytest.raises(engine.LongviewError, match="Make room"):
        engine.run(QUICK | {"annuity": {"interest": 0.01}}).write(tmp_path, only=["summary", "observed"])
    assert contents(tmp_path) == before


@pytest.mark.parametrize(
    "text, message",
    [
        ('{"annuity": {"interest": 0.01, "interest": 0.02}}', '"interest" appears 2 times'),
        ('{"fit": {}, "fit": {}}', '"fit" appears 2 times'),
        ('{"version": "1"}', "plain number"),
        ('{"version": 1' + "0" * 400 + "}", "newer Longview"),
        (r'{"data": {"population": "\ud800"}}', "not valid JSON"),
        ('{"annuity.interest": 0.02}', '{"annuity": {"interest": …}}'),
        ('{"annuity": {"annuity.interest": 0.02}}', '{"annuity": {"interest": …}}'),
        (r'{"data": {"source": ["C:\data\deaths.csv"]}}', "with / in place of"),
        (r'{"data": {"source": ["C:\users\deaths.csv"]}}', "with / in place of"),
        (r'{"data": {"source": ["files\new.csv"]}}', "with / in place of"),
    ],
)
def test_a_muddled_scenario_file(text, message):
    with pytest.raises(engine.LongviewError, match=re.escape(message)):
        engine.run(engine.Scenario.from_json(text))


@pytest.mark.parametrize(
    "section, field, typed",
    [("fit", "year_weights", "2020-2022:0"), ("fit", "ages", "60-89"), ("annuity", "yield_curve", "1:0.02")],
)
def test_the_example_in_a_refusal_works_in_a_scenario_file(section, field, typed):
    with pytest.raises(engine.LongviewError) as refusal:
        engine.Scenario.from_dict({section: {field: typed}})
    example = json.loads(re.search(r"such as (.*)\.$", refusal.value.message)[1])
    assert engine.Scenario.from_dict({section: {field: example}}).to_dict()[section][field] == example


@pytest.fixture
def made(tmp_path, monkeypatch):
    """Counts the environments that start.py makes, in a folder of its own."""
    made = []

    def create(folder, **_):
        shutil.rmtree(folder, ignore_errors=True)
        folder.mkdir()
        made.append((folder / "python").touch())

    for name, place in (("ENVIRONMENT", ""), ("PYTHON", "python"), ("UNFINISHED", "unfinished")):
        monkeypatch.setattr(start, name, tmp_path / "env" / place)
    monkeypatch.setattr(start.venv, "create", create)
    return made


def test_a_python_that_is_too_new_is_named_as_the_cause(made, monkeypatch):
    newer = SimpleNamespace(version_info=(3, 40, 0), version="3.40.0", exit=sys.exit, platform=sys.platform)
    monkeypatch.setattr(start, "sys", newer)
    monkeypatch.setattr(start.subprocess, "call", lambda command: 1)
    with pytest.raises(SystemExit, match=r"3\.40\.0 is too new.*from 3\.11 to"):
        start.main([])


def test_an_interrupted_set_up_is_begun_again(made, monkeypatch):
    def interrupt(command):
        raise KeyboardInterrupt

    monkeypatch.setattr(start.subprocess, "call", interrupt)
    assert start.main([]) == 130
    monkeypatch.setattr(start.subprocess, "call", lambda command: 0)
    start.set_up()
    start.set_up()
    assert len(made) == 2


def test_an_interrupted_clearing_is_begun_again(made, monkeypatch):
    def clear_in_part(folder, **_):
        start.UNFINISHED.unlink()
        raise KeyboardInterrupt

    monkeypatch.setattr(start.subprocess, "call", lambda command: 0)
    start.set_up()
    start.UNFINISHED.touch()
    with monkeypatch.context() as meanwhile:
        meanwhile.setattr(start.venv, "create", clear_in_part)
        assert start.main([]) == 130
    start.set_up()
    assert len(made) == 2


def test_an_environment_that_is_in_use_is_named_as_the_cause(made, monkeypatch):
    def refuse(folder, **_):
        raise PermissionError(errno.EACCES, "Access is denied")

    monkeypatch.setattr(start.venv, "create", refuse)
    with pytest.raises(SystemExit, match=r"cannot be made \(Access is denied\)\. Stop any Longview"):
        start.main([])


def test_a_second_start_waits_for_a_set_up_that_is_under_way(made, monkeypatch, capsys):
    monkeypatch.setattr(start.subprocess, "call", lambda command, **_: 0)
    with ExitStack() as first:
        first.enter_context(start.one_at_a_time())
        start.set_up()
        start.UNFINISHED.touch()

        def finish(_):
            start.UNFINISHED.unlink(missing_ok=True)
            first.close()

        monkeypatch.setattr(start, "time", SimpleNamespace(sleep=finish))
        assert start.main(["test"]) == 0
    assert len(made) == 1 and "Waiting for that to finish" in capsys.readouterr().out
