"""Telling uploads apart, and using one in two roles."""

import datetime
import os
import shutil
from pathlib import Path

from app import create_app
from components.draw.blocks import Buttons, Items
from components.parts.reading import reading
from components.parts.uploads import upload_area
from components.view import View
from engine import Scenario
from engine.analysis.compare import assumptions
from engine.pipeline import Pipeline
from engine.read.files.sheet import File
from engine.scenario.reading import fingerprint
from engine.store.library import Library
from engine.store.workspace import Workspace


def listed(workspace, role):
    view = View(Pipeline(Scenario(), Library(workspace)), {})
    return {block.title: block.items for block in upload_area(view, role, "", "", {}) if isinstance(block, Items)}


def test_two_uploads_of_one_name_are_told_apart_by_date_and_size(tmp_path):
    workspace, today = Workspace(tmp_path), datetime.date.today()
    for size in (300, 2560):
        workspace.add_upload([File("payroll.csv", b"x" * size)], "annuity.members")
    notes = sorted(item.note for item in listed(workspace, "annuity.members")["Your uploads"])
    assert sorted(note.rpartition(", ")[2] for note in notes) == ["2.5 kB", "300 bytes"]
    assert all(note.startswith(f"{today.day} {today:%B %Y}, ") for note in notes)
    labels = Library(workspace).choices("annuity.members").values()
    assert sorted(label for label in labels if "payroll.csv" in label) == [f"payroll.csv ({note})" for note in notes]


def test_an_upload_from_an_earlier_release_is_dated_by_its_file_even_after_a_rename(tmp_path):
    workspace = Workspace(shutil.copytree(Path(__file__).parent / "fixtures/release-v2/workspace", tmp_path / "old"))
    upload, stored = workspace.uploads()[0], datetime.datetime(2026, 3, 4, 12, tzinfo=datetime.UTC)
    os.utime(workspace.folder / "uploads" / upload.id / "0", (stored.timestamp(),) * 2)
    workspace.rename_upload(upload.id, "Last year")
    assert workspace.upload(upload.id).added == stored


def test_one_file_serves_as_members_and_as_experience(tmp_path):
    workspace, files = Workspace(tmp_path), [File("people.csv", b"sex,birth,entry,death,pension\n")]
    upload = workspace.add_upload(files, "annuity.members")
    (offered,) = listed(workspace, "experience.source")["Uploaded for something else"]
    assert offered.buttons[0].command == {"set": {"experience.source": upload.id}}
    assert listed(workspace, "annuity.curve_file") == {}

    workspace.add_upload(files, "experience.source")
    for role in ("annuity.members", "experience.source"):
        assert list(listed(workspace, role)) == ["Your uploads"] and upload.id in Library(workspace).choices(role)


def test_a_fingerprint_is_never_shown_and_outlasts_an_edit_of_the_text(tmp_path):
    app = create_app(tmp_path)
    upload = Workspace(tmp_path).add_upload(
        [File("m.csv", b"sex,age,pension,status\nM,70,9,Zork\n")], "annuity.members"
    )
    coded = f"{fingerprint('zork')}=in payment"
    link = {"v": "3", "annuity.members": upload.id, "annuity.valuation_year": "2027", "annuity.reading": coded}
    view = app.services.run(link)
    (changes,) = (block for block in reading(view, "annuity.members") if isinstance(block, Buttons))
    edit = changes.buttons[0].command
    assert "means “in payment”" in changes.lead
    assert "#" not in changes.lead + edit["name"] + str(assumptions([view.run]))
    reply = app.server.test_client().post("/api/amend", json={**edit, "name": "C=pension monthly", "parameters": link})
    assert reply.json["remedy"] == {"annuity.reading": f"C=pension monthly; {coded}"}
