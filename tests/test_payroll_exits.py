"""Statuses in the names of sheets, files and blocks, and dates of leaving. All the files are made up."""

import io

import openpyxl
import pytest

from engine.annuity.valued_rows import on_valuation_date
from engine.errors import Ambiguous
from engine.read.people.statuses import LABELS
from engine.read.stage import MEMBERS

from .reading import answered, opened

HEADER = "Sex,Age,Annual pension"
ONE = f"{HEADER}\nF,70,1000\n"


def book(sheets):
    workbook, content = openpyxl.Workbook(), io.BytesIO()
    workbook.remove(workbook.active)
    for name, text in sheets.items():
        sheet = workbook.create_sheet(name)
        for line in text.splitlines():
            sheet.append(line.split(","))
    workbook.save(content)
    return {"m.xlsx": content.getvalue()}


def read(files, *answers, version=3, **keys):
    run = opened(files, "annuity.members", version, valuation_date="2025-01-01", **keys)
    run = answered(run, lambda run: run.get(MEMBERS), *answers)
    members = on_valuation_date(run.get(MEMBERS), run.terms)
    return [LABELS[code] for code in members.status], {notice.code for notice in members.notices if notice.serious}


@pytest.mark.parametrize(
    "names",
    [
        ("Pensioners", "Widows", "Deferred pensioners", "Active members", "Deaths 2024", "Transfers out"),
        ("Rentner", "Witwen", "Unverfallbare", "Aktive", "Todesfälle", "Übertragene"),
        ("Retraités", "Veuves", "Différés", "Actifs", "Décès", "Transferts sortants"),
        ("Jubilados", "Viudas", "Diferidos", "Activos", "Fallecidos", "Traspasados"),
        ("Pensionati", "Superstiti", "Differiti", "Attivi", "Deceduti", "Trasferiti"),
        ("Gepensioneerden", "Nabestaanden", "Slapers", "Actieven", "Overledenen", "Overgedragen"),
        ("Aposentados", "Viúvas", "Ex-participantes", "Ativos", "Óbitos", "Transferidos"),
    ],
)
def test_a_sheets_name_gives_the_status(names):
    found, _ = read(book(dict.fromkeys(names, ONE)))
    assert found == ["in payment", "dependant", "deferred", "active", "dead", "transferred"]


@pytest.mark.parametrize("name", ["Sheet1", "Members", "Active employees and pensioners", "Transfers in"])
def test_other_names_say_nothing(name):
    assert read(book({name: ONE})) == (["alive"], set())


def test_files_and_blocks_have_names_too():
    assert read({"acme_widows.csv": ONE, "acme_deaths.csv": ONE})[0] in (["dependant", "dead"], ["dead", "dependant"])
    blocks = {"m.csv": f"Widows,,\n{ONE}Deaths,,\n{HEADER}\nM,80,500\nLeavers,,\nM,50,300\n"}
    assert read(blocks, "Deferred")[0] == ["dependant", "dead", "deferred"]


def test_a_hint_or_a_contradiction_is_asked_about():
    assert read(book({"Leavers": ONE}), "Transferred")[0] == ["transferred"]
    assert read(book({"Leavers": ONE}), reading="sheet=Leavers; status=commuted")[0] == ["commuted"]
    files = book({"Deaths": f"{HEADER},Status\nF,70,1000,Pensioner"})
    assert (read(files, "Dead")[0], read(files, "no status")[0]) == (["dead"], ["in payment"])


@pytest.mark.parametrize("version", [1, 2])
def test_earlier_versions_lose_only_the_dead(version):
    found, serious = read(book(dict.fromkeys(("Widows", "Deaths"), ONE)), version=version)
    assert found == ["alive", "dead"]
    assert {"reading-guessed", "status-named"} <= serious


def leavers(header, status):
    rows = f"M,50,100,{status},2025-01-01\nM,51,200,{status},2025-01-02\nF,70,400,Pensioner,\n"
    return {"m.csv": f"{HEADER},Status,{header}\n{rows}"}


@pytest.mark.parametrize(
    "header",
    ["Date of transfer", "Commutation date", "Übertragungsdatum", "Date de rachat", "Fecha de traspaso", "Afkoopdatum"],
)
def test_a_transfer_ends_the_pension_from_its_date(header):
    assert read(leavers(header, "Deferred"))[0] == ["transferred", "deferred", "in payment"]


@pytest.mark.parametrize("header", ["Date of leaving", "Date of leaving service", "Austrittsdatum", "Date de sortie"])
def test_leaving_is_asked_about_unless_the_statuses_settle_it(header):
    files = leavers(header, "Deferred")
    assert read(files, "left the fund")[0] == ["transferred", "deferred", "in payment"]
    assert read(files, "left service")[0] == ["deferred", "deferred", "in payment"]
    assert read(leavers(header, "Transferred"))[0] == ["transferred", "alive", "in payment"]
    with pytest.raises(Ambiguous):
        read(files, version=2)


def test_version_2_uses_a_date_of_transfer_only_if_told():
    files = leavers("Date of transfer", "Deferred")
    assert read(files, version=2) == (["deferred", "deferred", "in payment"], {"reading-guessed"})
    assert read(files, version=2, reading="E=exit")[0] == ["transferred", "deferred", "in payment"]


@pytest.mark.parametrize(
    ("header", "status"), [("Commutation date", "Pensioner"), ("Commutation date", ""), ("Date of transfer", "Widow")]
)
def test_a_pension_in_payment_is_not_ended_by_a_header_alone(header, status):
    with pytest.raises(Ambiguous, match="Does the pension end there"):
        read(leavers(header, status))
