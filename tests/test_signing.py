"""A valuation is signed only when it may be, never changes, and opens unchanged in another workspace."""

import errno
import io
import json
import zipfile
from pathlib import Path

import openpyxl
import pytest

import engine
from app import create_app
from benchmarks.common import page_request
from components.draw.blocks import Items, Stamp
from components.parts import stamps
from components.shell import scenarios
from engine.read.files.sheet import File
from engine.store import signed as store
from engine.store import signed_file
from engine.store.signed import SignedValuations, id_of

from .test_open_points import MEMBERS, annuity_due, table_file

FIXTURE = Path(__file__).parent / "fixtures" / "signed-v1" / "simulated-fund-signed.zip"
TERMS = {
    "v": "3",
    "annuity.valuation_date": "2027-01-01",
    "annuity.interest": "0.04",
    "annuity.indexation": "0",
    "annuity.spouse_share": "0",
    "annuity.frequency": "1",
    "annuity.timing": "advance",
    "fund.name": "Simulated fund",
}
OWED = 1000 * annuity_due(0.04)


class Office:
    """A workspace with its server, used as the browser uses it."""

    def __init__(self, folder, *data):
        self.folder, self.app = folder, create_app(folder, *data)
        self.client, self.workspace = self.app.server.test_client(), self.app.services.library.workspace
        self.store = SignedValuations(self.workspace)

    def stated(self, members=MEMBERS):
        files = {"annuity.members": ("simulated-members.csv", members), "published.table": ("table.csv", table_file())}
        ids = {
            role: self.workspace.add_upload([File(name, text.encode())], role).id
            for role, (name, text) in files.items()
        }
        return TERMS | ids | {"data.source": "null"}

    def call(self, action, **body):
        return self.client.post(f"/api/{action}", json=body).json

    def report(self, link):
        return list(stamps.on_report(self.app.services.run(link)))

    def offer(self, link):
        buttons = [button for block in self.report(link) if isinstance(block, Stamp) for button in block.buttons]
        return next((button.command for button in buttons if button.command.get("call") == "sign"), None)

    def sign(self, link, name="The signer"):
        return self.call("sign", name=name, accepts=self.offer(link)["accepts"], parameters=link)["parameters"]

    def cover(self, link):
        return " ".join(stamps.for_paper(self.app.services.run(link)))

    def page(self, route, link):
        return self.client.post("/_dash-update-component", json=page_request(route, link, "one", 1)).text

    def load(self, content):
        return self.client.post("/api/upload", data={"role": "scenario", "files": (io.BytesIO(content), "v.zip")}).json

    def stored(self):
        return {path: path.read_bytes() for path in self.folder.rglob("*") if path.is_file() and path.name != ".lock"}


@pytest.fixture
def office(tmp_path):
    return Office(tmp_path / "first")


@pytest.fixture
def other(tmp_path):
    return Office(tmp_path / "second")


def entries():
    with zipfile.ZipFile(FIXTURE) as archive:
        return {name: archive.read(name) for name in archive.namelist()}


def zipped(files, method=zipfile.ZIP_DEFLATED):
    packed = io.BytesIO()
    with zipfile.ZipFile(packed, "w", method) as archive:
        for name, content in files.items():
            archive.writestr(name, content)
    return packed.getvalue()


def rewritten(change):
    """The fixture as if its record had been made so, with the id that goes with it."""
    files = entries()
    record = json.loads(files["valuation.json"])
    change(record)
    content = json.dumps(record).encode()
    label = json.dumps({"version": 1, "id": id_of(content)})
    return zipped(files | {"longview-signed.json": label, "valuation.json": content})


def test_signing_keeps_the_figures_and_marks_the_page_the_step_and_the_paper(office):
    link = office.stated()
    assert office.cover(link).startswith("Not signed.") and "Read and sign" in office.page("/", link)
    link = office.sign(link, " The\nsigner ")
    signed = office.store.get(link["signed"])
    assert signed.liability == pytest.approx(OWED, rel=1e-5) == signed.record.summary["liability"]
    assert engine.run(signed.scenario, workspace=office.folder).summary["liability"] == signed.liability
    assert all(words in office.cover(link) for words in ("by The signer", "not authenticated", "gives the signed"))
    assert office.page("/", link).count("Signed by The signer") == 2  # the stamp and the step
    assert "Signed by The signer" in office.client.get("/download/report.html", query_string=link).text
    workbook = openpyxl.load_workbook(io.BytesIO(office.client.get("/download/workbook.xlsx", query_string=link).data))
    assert "Signed by The signer" in str(list(workbook.active.values))
    assert office.offer(link) is None


@pytest.mark.parametrize(
    "change", [{"annuity.interest": "0.041"}, {"fund.name": "Another"}, {"fund.confirmed": ""}, {"v": "2"}]
)
def test_a_change_starts_a_new_draft_and_leaves_the_signed_one(change, office):
    link = office.sign(office.stated())
    before = office.stored()
    changed = {key: text for key, text in (link | change).items() if text}
    if "fund.confirmed" in change:
        changed = {key: text for key, text in changed.items() if key not in ("annuity.timing", "annuity.frequency")}
    assert "Signed" not in office.cover(changed) and "draft" in office.cover(changed).lower()
    page = office.page("/report", changed)
    assert "Signed by" not in page and "A new draft" in page and office.stored() == before


@pytest.mark.parametrize(
    "members, change, reason",
    [
        (MEMBERS, {"annuity.indexation": ""}, "1 open point"),
        (MEMBERS, {"fund.open_points": "false"}, "not looked for"),
        (MEMBERS, {"v": "2"}, "not looked for"),
        (MEMBERS + "M,70.5,1000\n" * 30 + "M,,1000\n", {}, "1 bad row"),
    ],
)
def test_what_stands_in_the_way_is_said_and_the_server_refuses_too(members, change, reason, office):
    link = office.stated(members) | change
    assert office.offer(link) is None and reason in office.report(link)[0].text
    assert reason in office.call("sign", name="The signer", parameters=link)["error"]
    assert office.store.listed() == ([], {})


def test_signing_takes_a_name_and_members_and_an_explorer_is_not_asked(office):
    assert "name" in office.call("sign", name=" ", parameters=office.stated())["error"]
    assert "No members" in office.call("sign", name="The signer", parameters={})["error"]
    assert office.report({}) == [] and office.cover({}) == ""


def test_warnings_and_a_stress_must_be_accepted_and_both_liabilities_are_kept(office):
    link = office.stated() | {"annuity.interest": "0.0004", "stress.mortality_factor": "0.8"}
    listed = " ".join(item.note for block in office.report(link) if isinstance(block, Items) for item in block.items)
    assert "Was 4% meant?" in listed and "stressed" in listed
    for accepts in ("", office.offer(office.stated() | {"stress.mortality_factor": "0.8"})["accepts"]):
        assert "not those" in office.call("sign", name="The signer", accepts=accepts, parameters=link)["error"]
    link = office.sign(link)
    figures = office.store.get(link["signed"]).record.figures
    assert figures.liability > figures.best_estimate == pytest.approx(1000 * annuity_due(0.0004), rel=1e-5)
    paper = office.client.get("/download/report.html", query_string=link).text
    assert "Was 4% meant?" in paper and "The signer accepted" in paper


def test_a_fitted_basis_with_simulated_members_opens_elsewhere_as_signed(office, other):
    sources = {"data.source": "usa", "annuity.members": "example-members", "experience.source": "example-lives"}
    link = TERMS | sources | {"forecast.paths": "50", "annuity.valuation_date": "", "annuity.valuation_year": "2027"}
    link["fund.confirmed"] = ",".join(point.key for point in office.app.services.run(link).run.open_points)
    link = office.sign(link)
    link = other.load(office.client.get(f"/download/signed/{link['signed']}").data)["parameters"]
    assert "gives the signed figures" in other.cover(link) and "DRAFT" not in other.cover(link)
    assert "Simulated data" in next(stamps.on_page(other.app.services.run(link))).text


def test_what_the_files_decide_is_the_same_when_it_is_opened_elsewhere(office, other):
    curve = File("curve.csv", b"term in years,annual spot rate\n1,2.0%\n5,2.5%\n10,3.0%\n30,3.2%\n60,3.2%\n")
    link = office.stated(MEMBERS.replace("annual", "monthly")) | {"annuity.frequency": "", "annuity.interest": ""}
    link["annuity.curve_file"] = office.workspace.add_upload([curve], "annuity.curve_file").id
    link["fund.confirmed"] = ",".join(point.key for point in office.app.services.run(link).run.open_points)
    before = office.app.services.run(link).run
    link = office.sign(link)
    link = other.load(office.client.get(f"/download/signed/{link['signed']}").data)["parameters"]
    after = other.app.services.run(link).run
    assert after.terms.frequency == 12 and after.liability.value == before.liability.value
    assert other.cover(link).startswith("Signed by") and "New since" not in other.cover(link)


def test_a_signed_paper_is_not_called_changed_after_an_earlier_save(office):
    link = office.stated() | {"name": "First try"}
    office.call("save", name="First try", parameters=link)
    link = office.sign(link | {"annuity.interest": "0.05"})
    assert "(changed)" not in office.client.get("/download/report.html", query_string=link).text


def test_a_folders_files_are_copied_so_that_they_cannot_change(tmp_path):
    (folder := tmp_path / "data").mkdir()
    (folder / "payroll.csv").write_text(MEMBERS)
    office = Office(tmp_path / "first", folder)
    link = office.sign(office.stated() | {"annuity.members": "folder:payroll"})
    (folder / "payroll.csv").write_text(MEMBERS.replace("1000", "2000"))
    assert office.app.services.run(link).run.liability.value == pytest.approx(OWED, rel=1e-5)
    assert "gives the signed figures" in office.cover(link)


def test_deleting_a_valuation_or_its_upload_takes_a_typed_word(office):
    link = office.sign(office.stated())
    saved, before = office.client.get(f"/download/signed/{link['signed']}").data, office.stored()
    for action, id in (("delete-upload", link["annuity.members"]), ("delete-signed", link["signed"])):
        assert "type DELETE" in office.call(action, id=id)["ask"] and office.call(action, id=id, name="yes")["error"]
    assert office.stored() == before
    office.call("delete-upload", id=link["annuity.members"], name="DELETE")
    assert f"is {office.store.get(link['signed']).liability:,.0f}. It cannot be recomputed" in office.page(
        "/report", link
    )
    assert "gives the signed figures" in office.cover(office.load(saved)["parameters"])
    assert office.call("delete-signed", id=link["signed"], name="DELETE", parameters=link)["set"] == {"signed": None}
    assert office.cover(link).startswith("Not signed") and "not in this workspace" in office.page("/", link)


def test_a_record_that_was_edited_is_not_signed(office):
    link = office.sign(office.stated())
    (path,) = (office.folder / "signed").iterdir()
    path.write_bytes(path.read_bytes().replace(b"The signer", b"Another"))
    assert office.cover(link).startswith("Not signed")
    assert "changed since" in scenarios.manager(office.app.services.run({})).items[0].note


def test_the_first_formats_fixture_opens_and_recomputes(other):
    link = other.load(FIXTURE.read_bytes())["parameters"]
    assert other.store.get(link["signed"]).liability == pytest.approx(OWED, rel=1e-5)
    assert other.app.services.run(link).run.liability.value == pytest.approx(OWED, rel=1e-5)
    assert "gives the signed figures" in other.cover(link) and "DRAFT" not in other.cover(link)
    before = other.stored()
    assert other.load(FIXTURE.read_bytes())["parameters"] == link and other.stored() == before


def test_figures_that_a_correction_has_moved_are_shown_beside_the_signed_ones(other):
    def as_an_earlier_release_had_it(record):
        record["figures"] |= {"liability": 12000.0, "best_estimate": 12000.0}
        record["accepted"] = [{"code": "retired-code", "text": "An old warning."}]

    link = other.load(rewritten(as_an_earlier_release_had_it))["parameters"]
    now = other.app.services.run(link).run.liability.value
    assert f"12,000 as signed, {now:,.0f} now" in other.cover(link) and "An old warning." in other.cover(link)
    assert not other.report(link)[0].final and "the figures have moved" in other.page("/", link)


def held(change):
    return rewritten(lambda record: change(next(iter(record["uploads"].values()))))


BAD_FILES = {
    "damaged or incomplete": lambda: FIXTURE.read_bytes()[:-200],
    "not a signed valuation's file": lambda: zipped({"notes.txt": "Nothing"}),
    "newer Longview": lambda: zipped(entries() | {"longview-signed.json": '{"version": 2}'}),
    "record has been damaged": lambda: zipped(entries() | {"valuation.json": entries()["valuation.json"] + b" "}),
    "has been damaged or changed": lambda: zipped(entries() | {list(entries())[-1]: "sex,age,pension\nM,70,1\n"}),
    "not those that its record lists": lambda: zipped(entries() | {"../outside.txt": "Nothing"}),
    "a path in place": lambda: held(lambda upload: upload.update(files=["../outside.csv"])),
    "not that of a signed": lambda: rewritten(lambda record: record.pop("signer")),
    "its scenario names": lambda: rewritten(lambda record: record["scenario"]["data"].update(source=["private.csv"])),
    "more than 1,000 files": lambda: zipped(entries() | dict.fromkeys(map(str, range(1000)), "")),
    "record is larger": lambda: zipped(entries() | {"valuation.json": bytes(signed_file.MAX_RECORD + 1)}),
    "larger than the limit": lambda: zipped(entries() | {list(entries())[-1]: bytes(signed_file.MAX_BYTES + 1)}),
    "compressed in a way": lambda: zipped(entries(), zipfile.ZIP_BZIP2),
}


@pytest.mark.parametrize("cause", BAD_FILES)
def test_a_bad_file_is_refused_and_nothing_is_written(cause, other, tmp_path):
    before = set(tmp_path.rglob("*"))
    assert cause in other.load(BAD_FILES[cause]())["error"]
    assert set(tmp_path.rglob("*")) == before


def test_a_full_disk_leaves_the_workspace_as_it_was(other, monkeypatch):
    def full(*_):
        raise OSError(errno.ENOSPC, "No space left on device")

    other.workspace.add_upload([File("simulated-members.csv", MEMBERS.encode())], "experience.source")
    before = other.stored()
    monkeypatch.setattr(store, "write", full)
    assert "No space" in other.load(FIXTURE.read_bytes())["error"] and other.stored() == before


def test_a_damaged_record_can_be_deleted_with_the_typed_word(office):
    id = office.sign(office.stated())["signed"]
    (office.folder / "signed" / f"{id}.json").write_text("{")
    assert "type DELETE" in office.call("delete-signed", id=id)["ask"]
    office.call("delete-signed", id=id, name="DELETE")
    assert office.store.listed() == ([], {})
