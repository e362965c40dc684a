"""A version 1 scenario is told of each column that the first release passed over. All members are made up."""

import openpyxl
import pytest

from app import create_app
from components.parts.basis import further_changes
from engine import Scenario
from engine.editing.updates import updated
from engine.read.files.sheet import File
from engine.read.stage import MEMBERS
from engine.scenario import link
from engine.store.workspace import Workspace

from .reading import opened
from .test_server import shown

KEY = "annuity.newer_columns"
PLAIN = ("sex,age,pension", "M,55,1000", "F,72,2000")
TERMS = {"annuity.valuation_year": 2026, "annuity.indexation": 0.01, "annuity.spouse_share": 0.5}
# By header: the two members' cells.
NEWER = {
    "increase": ("3%", "3%"),
    "Indexation": ("0", "0"),
    "retirement date": ("2036-01-31", ""),
    "pension age": ("65", "65"),
    "status": ("pensioner", "dead"),
    "date of death": ("", "2024-05-31"),
    "end age": ("65", ""),
    "end date": ("2030-12-31", ""),
    "guarantee": ("10", "10"),
    "spouse age": ("30", "50"),
    "spouse date of birth": ("1990-05-31", ""),
    "spouse sex": ("M", "F"),
    "survivor share": ("100%", "100%"),
    "frequency": ("monthly", "weekly"),
    "Anzahl": ("3", "2"),
    "Geburtsdatum": ("1950-05-31", "1940-05-31"),
}


def with_columns(columns):
    more = zip(*([header, *cells] for header, cells in columns.items()), strict=True)
    return "".join(",".join([row, *cells]) + "\n" for row, cells in zip(PLAIN, more, strict=True))


def warnings(run):
    return [notice for notice in run.get(MEMBERS).notices if notice.code == "newly-read"]


def remedied(run):
    for _ in warnings(run):
        run = run.vary(warnings(run)[0].remedy.changes)
    assert not warnings(run)
    return run


@pytest.fixture
def valued(run, write):
    return lambda text: run(fit__model="lee-carter").vary({**TERMS, "annuity.members": write(text, "members.csv")})


@pytest.mark.parametrize("header", NEWER)
def test_a_newer_column_is_named_and_its_remedy_gives_the_earlier_figure(valued, header):
    earlier = valued("\n".join(PLAIN)).liability.value
    now = valued(with_columns({header: NEWER[header]}))
    (notice,) = warnings(now)
    assert notice.serious and f"column D ({header})" in notice.text and notice in now.notices
    assert now.liability.value != pytest.approx(earlier, rel=1e-4)
    assert remedied(now).liability.value == pytest.approx(earlier, rel=1e-12)


@pytest.mark.parametrize(
    ("columns", "count"),
    [
        ({header: NEWER[header] for header in ("increase", "status", "retirement date")}, 3),
        ({"supplement": ("100", "300"), "total pension": ("1100", "2300")}, 1),
    ],
)
def test_each_column_in_use_has_its_own_notice(valued, columns, count):
    earlier = valued("\n".join(PLAIN)).liability.value
    now = valued(with_columns(columns))
    assert len(warnings(now)) == count
    after = remedied(now)
    assert after.liability.value == pytest.approx(earlier, rel=1e-12) and not after.doubts(MEMBERS)


@pytest.mark.parametrize(
    "text",
    [
        with_columns({"member id": ("1", "2"), "section": ("A", "B")}),
        with_columns({"increase": ("", ""), "date of death": ("9999-12-31", "")}),
        with_columns({"deceased": ("N", "N")}),
        with_columns({"start age": ("65", ""), "spouse share": ("0.5", "0.6"), "count": ("1", "2")}),
        with_columns({"monthly pension": ("83.33", "166.67")}),
        "sex,age,annual pension,frequency\nM,70,1000,monthly\n",
        "sex,dob,Alter,pension\nM,1950-05-31,75,1000\n",
        # The first release refused these two.
        "Geschlecht,Alter,Rente,Status\nM,70,1000,Witwer\n",
        "sex,age,pension (monthly),increase\nM,70,1000,2%\n",
    ],
)
def test_nothing_is_said_where_no_earlier_figure_has_moved(text):
    assert not warnings(opened({"m.csv": text}, "annuity.members", version=1))


def test_nothing_is_said_of_a_chosen_column_or_on_a_later_version():
    files = {"m.csv": with_columns({"increase": NEWER["increase"]})}
    assert [len(warnings(opened(files, "annuity.members", version))) for version in (1, 2, 3)] == [1, 0, 0]
    assert not warnings(opened(files, "annuity.members", 1, reading="D=increase"))
    assert not warnings(opened(files, "annuity.members", 1, newer_columns="use"))


def test_a_sheet_that_was_passed_over_is_named(tmp_path):
    book = openpyxl.Workbook()
    for name, header in (("Old", ["sex", "age", "pension"]), ("New", ["Geschlecht", "Alter", "Monatsrente"])):
        sheet = book.create_sheet(name)
        for row in (header, ["M", 70, 1000]):
            sheet.append(row)
    book.save(tmp_path / "m.xlsx")
    run = opened([tmp_path / "m.xlsx"], "annuity.members", version=1)
    (notice,) = warnings(run)
    assert "New" in notice.text and list(run.get(MEMBERS)["pension"]) == [1000, 12_000]
    assert list(remedied(run).get(MEMBERS)["pension"]) == [1000]


def test_the_setting_stays_out_of_sight_at_its_default(valued):
    stored = Scenario(version=2).to_dict()
    del stored["annuity"]["newer_columns"]
    assert link.to_parameters(Scenario.from_dict(stored)) == {"v": "2"}
    old = valued(with_columns({"increase": NEWER["increase"]}))
    new = old.of(updated(old))
    assert warnings(old) and not warnings(new)
    for run in (old, new):
        assert KEY not in link.to_parameters(run.given.change({"annuity.members": "example-members"}))
        assert KEY not in [label.key for label in further_changes(run)]


@pytest.mark.parametrize(
    "route",
    [
        "/liabilities",
    ],
)
def test_the_notice_is_on_the_pages(tmp_path, route):
    file = File("m.csv", with_columns({"increase": NEWER["increase"]}).encode())
    keys = {"annuity.members": Workspace(tmp_path).add_upload([file], "annuity.members").id, "forecast.paths": "0"}
    page = shown(create_app(tmp_path).server.test_client(), route, **keys, **{"v": "1", "fit.model": "lee-carter"})
    assert "column D (increase) is used" in page
