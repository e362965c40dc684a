import json
import os
import shutil
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path
from types import SimpleNamespace
from urllib.parse import parse_qsl, urlsplit

import pytest

from engine import LongviewError
from engine.pipeline import Pipeline
from engine.read.files.sheet import File
from engine.scenario import DEFAULT, SETTINGS, link
from engine.store import atomic
from engine.store.library import Library
from engine.store.workspace import Conflict, Workspace

FIXTURES = Path(__file__).parent / "fixtures"


@pytest.fixture
def workspace(tmp_path):
    return Workspace(tmp_path)


def test_of_many_saves_under_one_name_exactly_one_wins(workspace):
    def save(rate):
        try:
            return workspace.save(DEFAULT.change({"annuity.interest": rate / 100}), "Board")
        except Conflict:
            return None

    with ThreadPoolExecutor(8) as pool:
        assert len(list(filter(None, pool.map(save, range(8))))) == 1
    seen = workspace.scenarios()[0].revision
    workspace.save(DEFAULT.change({"annuity.interest": 0.2}), "board", seen)
    with pytest.raises(Conflict):
        workspace.save(DEFAULT, "Board", seen)


def test_rename_duplicate_delete_and_undo(workspace):
    name = '=1+1 <b>"../x"</b> صندوق'
    id = workspace.save(DEFAULT, "First")
    workspace.rename(id, name)
    workspace.add(workspace.scenario(id), name)
    workspace.delete(id)
    assert [saved.name for saved in workspace.scenarios()] == [f"{name} (2)"]
    workspace.restore(id)
    assert [saved.name for saved in Workspace(workspace.folder).scenarios()] == [name, f"{name} (2)"]


def test_a_damaged_file_is_reported_and_left_alone(workspace):
    workspace.save(DEFAULT, "Sound")
    broken = workspace.folder / "scenarios/broken.json"
    broken.write_text('{"version": 1, "fit": {')
    damaged, sound = workspace.scenarios()
    assert "broken.json is damaged" in damaged.problem and sound.scenario
    with pytest.raises(LongviewError):
        workspace.delete("broken")
    assert broken.read_text() == '{"version": 1, "fit": {'


def test_uploads_are_kept_by_content_and_a_missing_one_is_named(workspace):
    files = [File("men.csv", b"a"), File("women.csv", b"b")]
    upload = workspace.add_upload(files, "data.source")
    workspace.rename_upload(upload.id, "Ours")
    assert workspace.add_upload(files[::-1], "data.source").name == "Ours"
    assert workspace.files(upload) == files
    id = workspace.save(DEFAULT.change({"data.source": upload.id}), "Uses it")
    workspace.delete_upload(upload.id)
    exported, linked = workspace.scenario(id), DEFAULT.change({"data.source": upload.id})
    for scenario, place in ((exported, Workspace(workspace.folder / "elsewhere")), (linked, workspace)):
        with pytest.raises(LongviewError, match=r"needs men\.csv and women\.csv"):
            _ = Pipeline(scenario, Library(place)).table


def test_a_version_1_workspace_and_link_open_whole(tmp_path):
    """The fixture was written by release a6004cb. Never regenerate it: add another for a new format."""
    workspace = Workspace(shutil.copytree(FIXTURES / "workspace-v1", tmp_path / "workspace"))
    (saved,) = workspace.scenarios()
    stored = json.loads((workspace.folder / f"scenarios/{saved.id}.json").read_bytes())
    address = urlsplit((FIXTURES / "link-v1.txt").read_text("utf-8").strip())
    for scenario in (saved.scenario, link.from_link(dict(parse_qsl(address.query)))):
        result = Pipeline(scenario, Library(workspace))
        opened = result.scenario.to_dict()
        for section, field in (key.split(".") for key in SETTINGS):
            assert opened[section][field] == stored.get(section, {}).get(field, opened[section][field])
        # The upload is the Standard Ultimate Life Table; the members are 1,000 a year at 65 and 500 at 80, at 5%.
        assert result.liability.value == pytest.approx(1000 * 13.5498 + 500 * 8.5484, abs=0.1)


@pytest.mark.parametrize("damage", [Path.unlink, lambda path: path.write_bytes(b"other")])
def test_uploading_again_mends_a_damaged_copy(workspace, damage):
    files = [File("men.csv", b"a"), File("women.csv", b"b")]
    upload = workspace.add_upload(files, "data.source", "Ours")
    damage(workspace.folder / "uploads" / upload.id / "1")
    with pytest.raises(LongviewError, match="Upload it again"):
        workspace.files(upload)
    assert workspace.add_upload(files, "data.source") == upload and workspace.files(upload) == files


@pytest.fixture
def held_open(monkeypatch):
    """Opens a file as a virus scanner would, for so many of Longview's pauses. Only Windows itself minds that."""
    streams, unlink = [], os.unlink

    def as_on_windows(path, **options):
        if any(not stream.closed and Path(stream.name).name == Path(path).name for stream in streams):
            raise PermissionError
        unlink(path, **options)

    def hold(path, pauses):
        streams.append(stream := path.open("rb"))
        left = iter(range(pauses - 1, -1, -1))
        monkeypatch.setattr(atomic, "time", SimpleNamespace(sleep=lambda _: next(left, 0) or stream.close()))
        return stream

    if os.name != "nt":
        monkeypatch.setattr(os, "unlink", as_on_windows)
    yield hold
    for stream in streams:
        stream.close()


@pytest.mark.parametrize("name", ["upload.json", "0"])
def test_an_upload_that_is_open_for_a_moment_is_deleted(name, workspace, held_open):
    upload = workspace.add_upload([File("men.csv", b"a")], "data.source")
    held_open(workspace.folder / "uploads" / upload.id / name, pauses=3)
    workspace.delete_upload(upload.id)
    assert not list((workspace.folder / "uploads").iterdir())


@pytest.mark.parametrize("name", ["upload.json", "0"])
def test_an_upload_that_stays_open_does_not_look_deleted(name, workspace, held_open):
    upload = workspace.add_upload([File("men.csv", b"a")], "data.source")
    stream = held_open(workspace.folder / "uploads" / upload.id / name, pauses=99)
    with pytest.raises(LongviewError, match="another program has one of its files open"):
        workspace.delete_upload(upload.id)
    assert workspace.uploads() == [upload]
    stream.close()
    workspace.delete_upload(upload.id)
    assert not list((workspace.folder / "uploads").iterdir())


def test_a_scenario_is_restored_although_its_deleted_copy_is_open(workspace, held_open):
    id = workspace.save(DEFAULT, "Board")
    workspace.delete(id)
    held_open(workspace.folder / "trash" / f"{id}.json", pauses=99)
    workspace.restore(id)
    assert workspace.scenario(id).name == "Board"
