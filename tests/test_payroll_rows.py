"""The rows of a payroll: its totals, its doubtful rows, and those that the user leaves out. All are made up."""

import io
import json
import math
from pathlib import Path

import numpy as np
import openpyxl
import pandas as pd
import pytest

import engine
from components.draw.blocks import Items
from engine.analysis.audit import member_values, reconciliation, working
from engine.errors import Ambiguous, LongviewError
from engine.output.workbook import workbook
from engine.read.stage import MEMBERS

from .reading import opened
from .shown import numbers, page_of

CASES = Path(__file__).parent / "cases" / "payrolls"
CLEAN = (CASES / "clean.csv").read_text("utf-8")
LIABILITY = pytest.approx(310_383, abs=1)


@pytest.fixture(scope="module")
def table(tmp_path_factory):
    path = tmp_path_factory.mktemp("rows") / "table.csv"
    men = {age: 0.01 * math.exp(0.1 * (age - 65)) for age in range(50, 111)}
    path.write_text("Age,Male qx,Female qx\n" + "".join(f"{age},{q:.6f},{0.6 * q:.6f}\n" for age, q in men.items()))
    return [str(path)]


@pytest.fixture
def valued(table, tmp_path):
    def valued(text, version=3, **keys):
        (tmp_path / "m.csv").write_text(text, "utf-8")
        terms = {"valuation_year": 2027, "interest": 0.03, "frequency": 1, "timing": "advance", "indexation": 0} | keys
        basis = {"published__table": table, "data__source": None, "forecast__paths": 0}
        return opened([tmp_path / "m.csv"], "annuity.members", version, **basis, **terms)

    return valued


def case(name):
    return (CASES / f"{name}.csv").read_text("utf-8")


def read(text, version=3, **keys):
    return opened({"m.csv": text}, "annuity.members", version, **keys).get(MEMBERS)


def notices(result, serious=True):
    return {notice.code: notice for notice in result.notices if notice.serious == serious}


def doubted(members, code):
    doubts = [doubt for doubt in members.doubts if doubt.notice.code == code]
    return [int(row) for doubt in doubts for rows in doubt.rows.values() for row in rows]


def lines(run):
    return {name: (rows, pensions) for name, rows, pensions in reconciliation(run).to_numpy().tolist()}


def pressed(run, label):
    """The run after the button beside one row of the Liabilities page."""
    lists = page_of("/liabilities", run, detail=False).of_kind(Items)
    (button,) = [button for some in lists for item in some.items for button in item.buttons if button.label == label]
    return run.vary({key: text or None for key, text in button.command["remedy"].items()})


@pytest.mark.parametrize("version", [1, 2, 3])
@pytest.mark.parametrize("name", ["total-without-label", "total-with-count", "totals-in-status"])
def test_a_total_is_checked_and_not_valued(valued, name, version):
    run = valued(case(name), version)
    assert (run.liability.value, run.portfolio.problems) == (LIABILITY, ())
    assert "total-agrees" in notices(run, serious=False) and lines(run)["In the file"][1] == 27_000


MEN, WOMEN = "A1;M;70;Rentner;1.000,50\nA2;M;71;Rentner;2.200,00\n", "A3;F;72;Witwe;700,25\nA4;F;73;Witwe;1.900,00\n"
HEADER = "Nr;Geschlecht;Alter;Status;Jahresrente\n"


@pytest.mark.parametrize(
    ("body", "totals"),
    [
        (f"{MEN};;;;3.200,50\n{WOMEN};;;;2.600,25\n;;;;5.800,75\nErstellt von;;;A. B.;\n", 3),
        (f"{MEN}Razem;;2;;3.200,50\n{WOMEN}Razem;;2;;2.600,25\n", 2),
        (f"{MEN}Zwischensumme;M;70,5;;3.200,50\n{WOMEN}Zwischensumme;F;2;;2.600,25\n", 2),
        (f"{MEN};M;;;3.200,50\n{WOMEN};F;;;2.600,25\n", 2),
        (f"{MEN}{WOMEN};4;;;5.800,75\nAnzahl;;4;;\n", 1),
        (f"{MEN}{WOMEN}Summe;;;;5.800,75\nAnzahl;;;;4\nDurchschnitt;;;;1.450,19\n", 3),
        (f"{MEN}{WOMEN}4 Personen;;;;5.800,75\n", 1),
        (f"Gesamt;;;;5.800,75\n{MEN}{WOMEN}", 1),
        (f";;;Rentner;3.200,50\n{MEN};;;Witwe;2.600,25\n{WOMEN}", 2),
        (f"{WOMEN[:23]}{MEN}{WOMEN[23:]};;;Rentner;3.200,50\n;;;Witwe;2.600,25\n;;;Summe;5.800,75\n", 3),
    ],
)
def test_totals_wherever_their_labels_and_counts_stand(body, totals):
    members = read(HEADER + body)
    assert (len(members.row), members.total_rows, members.problems, notices(members)) == (4, totals, (), {})
    assert members.pensions.sum() == 5800.75 and "total-agrees" in notices(members, serious=False)


@pytest.mark.parametrize("total", ["Total,,3,,28000", ",,,,28000", ",,,Grand Total,28000"])
def test_a_total_that_does_not_add_up_is_asked_about(total):
    with pytest.raises(Ambiguous, match=r"row 5, column E.*3.57% less"):
        read(f"{CLEAN}{total}\nRun on 02/01/2027,,,,\n")


def test_a_part_pasted_twice_does_not_pass_for_the_total():
    with pytest.raises(Ambiguous, match="row 11"):
        read(f"{HEADER}{MEN}Summe;;;;3.200,50\n{MEN}Summe;;;;3.200,50\n{WOMEN}Summe;;;;2.600,25\nSumme;;;;5.800,75\n")


@pytest.mark.parametrize(
    "text",
    [
        f"{CLEAN}P4,F,1950-01-01,Pensioner,27000\n",
        f"{CLEAN}P4,,,Pensioner,27000\n",
        f"{CLEAN}SOMA4,F,1950-01-01,Pensioner,27000\n",
        f"{CLEAN},,1950-01-01,,27000\n",
        "sex,age,annual pension\nM,70,1000\nM,71,2000\nF,72,4000\nM,,7000\n",
        "sex,age,annual pension\nM,70,1000\nM,71,2000\nF,72,4000\n,73,7000\n",
        "sex,age,annual pension,employer\nM,70,1000,Total\nM,71,2000,Total\nF,72,4000,Total\nF,73,7000,Total\n",
        "id,sex,age,annual pension\n11,M,70,1000\n12,M,71,2000\n13,F,72,4000\n14,,,7000\n",
    ],
)
def test_a_member_whose_pension_is_the_sum_of_the_others_is_no_total(text):
    members = read(text)
    assert (len(members.row), members.total_rows) == (4, 0)


def test_a_bad_row_counts_towards_a_total_without_a_label():
    members = read(
        "name,sex,age,annual pension\nAb,M,70,1000\nCd,,,500\nEf,F,72,4000\nPart,,,5500\nGh,F,72,300\n",
    )
    assert ([problem.row for problem in members.problems], members.total_rows, notices(members)) == ([3], 1, {})


@pytest.mark.parametrize(
    ("name", "code"),
    [
        ("repeat-without-id", "row-repeated"),
        ("repeat-in-other-case", "id-repeated"),
        ("infant-pensioner", "age-unlike-status"),
        ("death-in-notes", "death-in-notes"),
    ],
)
def test_a_doubtful_row_has_a_serious_notice_and_a_button(valued, name, code):
    run = valued(case(name))
    notice = notices(run)[code]
    assert "5:" in notice.text and run.liability.value > 320_000
    for mended in (run.vary(notice.remedy.changes), pressed(run, "Leave row 5 out")):
        assert mended.liability.value == LIABILITY and code not in notices(mended)
        assert lines(mended)["In the file"] == lines(run)["In the file"]
    assert pressed(mended, "Take row 5 back").given.annuity.reading is None
    assert code in notices(valued(case(name), version=1))


def payroll(count, seed, amounts, whole_ages=False):
    random = np.random.default_rng(seed)
    born = np.datetime64("1930-01-01") + random.integers(0, 12_000, count)
    when = {"age": random.integers(60, 95, count)} if whole_ages else {"birth": born}
    pension = random.lognormal(9, 0.7, count).round(2)
    pension = {"cents": pension, "round": pension.round(-2) + 100, "minimum": pension.clip(7000)}[amounts]
    return pd.DataFrame({"sex": random.choice(["M", "F"], count), **when, "annual pension": pension})


@pytest.mark.parametrize("whole_ages", [False, True])
@pytest.mark.parametrize("amounts", ["round", "minimum"])
def test_rows_that_are_equal_by_chance_are_no_repeats(amounts, whole_ages):
    frame = payroll(20_000, 1, amounts, whole_ages)
    assert frame.duplicated().sum() > 20 and not doubted(read(frame.to_csv(index=False)), "row-repeated")


def test_repeats_stand_out_among_rows_that_are_equal_by_chance():
    frame = payroll(20_000, 2, "minimum")
    again = frame[frame["annual pension"] > 7000][:2]
    assert doubted(read(pd.concat([frame, again]).to_csv(index=False)), "row-repeated") == [20_002, 20_003]


def test_names_and_counts_tell_equal_rows_apart():
    def repeats(header, first, second):
        rows = f"{first},F,1952-01-01,6000\n{second},F,1952-01-01,6000\n"
        return doubted(read(f"{header},sex,birth,annual pension\n{rows}"), "row-repeated")

    assert repeats("name", "Ann Ash", " ANN  ASH") == repeats("no,name", "1,Ann Ash", "2,ann ash") == [3]
    assert repeats("name", "Ann Ash", "Bea Ash") == repeats("id", "P1", "P2") == repeats("count", "5", "5") == []


OWN_DEATHS = [
    "DECEASED",
    "passed away in June; widow to be traced",
    "Died - spouse informed",
    "DOD 12/06/26",
    "† 2026",
    "Wife rang: member died",
    "Décédée le 12/06/2026",
    "Décès le 12/06/2026",
    "verst. 12.06.2026",
    "am 12.06. verstorben",
    "Falleció en junio",
    "deceduto",
    "Overleden op 12-06-2026",
    "Óbito em 12/06/2026",
]
OTHER_NOTES = [
    "Spouse died 2019",
    "death benefit nomination",
    "Death of wife 12/06/2026",
    "Widow of A. Ash (deceased)",
    "deceased spouse",
    "not deceased",
    "Conjoint décédé",
    "capital décès 2019",
    "Ehefrau verstorben",
    "viuda de socio fallecido",
    "partner overleden",
    "12 Mort Street",
    "studied abroad",
    "Widow of member who died",
]


@pytest.mark.parametrize("note", OWN_DEATHS + OTHER_NOTES)
def test_a_death_in_the_notes_is_the_members_own(note):
    members = read(f"sex,age,annual pension,notes\nM,70,9000,\nF,75,8000,{note}\n")
    assert doubted(members, "death-in-notes") == ([3] if note in OWN_DEATHS else [])


def test_a_note_of_a_death_that_is_known_or_is_anothers_is_no_doubt():
    rows = "M,70,9000,Dead,Died 2026,\nF,75,8000,Widow,Member died 2019,\nF,71,7000,Pensioner,,Deceased\n"
    members = read(f"sex,age,annual pension,status,notes,spouse notes\n{rows}")
    assert not doubted(members, "death-in-notes")


def test_an_age_that_does_not_fit_its_status(valued):
    unfit = ["3,Pensioner,", "9,Widow,", "60,Child,", "90,Deferred,", "5,Active,"]
    fit = ["35,Pensioner,", "9,Dependant,21", "22,Child,23", "68,Deferred,", "17,Active,", "100,Widow,"]
    text = "sex,annual pension,age,status,end age\n" + "".join(f"F,9000,{row}\n" for row in unfit + fit)
    assert sorted(doubted(valued(text, start_age=65).portfolio, "age-unlike-status")) == [2, 3, 4, 5, 6]


def test_a_member_who_died_after_the_valuation_date(valued):
    run = valued(case("death-after-the-date"))
    assert run.liability.value == LIABILITY and lines(run)["Valued, but died after the valuation date"] == (1, 9000)
    assert working(run, 0, 4).value == pytest.approx(310_383 - 232_619, abs=1)
    for dead in (valued(case("death-after-the-date"), 2), run.vary({"annuity.later_deaths": "dead"})):
        assert dead.liability.value == pytest.approx(232_619, abs=0.5) and lines(dead)["Left out: dead"] == (1, 9000)
    on_the_day = valued(case("death-after-the-date").replace("2027-02-15", "2027-01-01"))
    assert on_the_day.liability.value == pytest.approx(232_619, abs=0.5)


def test_a_later_death_keeps_its_status_and_needs_its_other_cells(valued):
    rows = (
        "F,70,9000,Widow,Deceased,2027-03-01\nM,70,,Pensioner,Deceased,2027-03-01\nM,,,Pensioner,Deceased,2026-03-01\n"
    )
    text = f"sex,age,annual pension,type,status,date of death\nM,70,9000,Pensioner,,\n{rows}"
    run = valued(text)
    assert list(member_values(run)["status"]) == ["in payment", "dependant", "bad row", "dead"]
    assert "pension is missing" in run.portfolio.problems[0].text and not valued(text, 2).portfolio.problems
    with pytest.raises(Ambiguous, match="valuation date"):
        _ = valued(text, valuation_year=None).liability


MONTHLY = (
    "Payroll\nRef,Sex,Age,Monthly pension\n"
    + "".join(f"P{k},{'MF'[k % 2]},{60 + k},{100 * k}\n" for k in range(1, 11))
    + "P11,X,70,500\nTotal,,,6000\nPrepared by the payroll office,,,\n"
)


@pytest.mark.parametrize("reading", ["rows=3-6,13", "leave_out=7-12", "rows=3-9,13-; leave_out=7-9,14"])
def test_rows_that_the_user_leaves_out_stay_in_sight(valued, reading):
    run = valued(MONTHLY, reading=reading)
    assert lines(run)["In the file"] == (12, 72_000) and lines(run)["Left out: by the user"] == (6, 54_000)
    assert lines(run)["Valued"] == (4, 12_000) and "total-agrees" in notices(run, serious=False)
    assert list(member_values(run)["status"]) == ["in payment"] * 4 + ["left out"] * 6 + ["bad row"]
    for route in ("/liabilities", "/report"):
        shown = page_of(route, run)
        assert numbers(shown.sentence("This leaves out").partition("This leaves out")[2])[:4] == [7, 1, 6, 54_000]
        assert {"": "Left out: by the user", "Rows": "6", "Pensions a year": "54,000"} in shown.table("From the file")
    assert "75.0%" in shown.sentence("left out by the user")
    sheet = openpyxl.load_workbook(io.BytesIO(workbook(run)))["Reconciliation"]
    assert ("Left out: by the user", 6, 54_000) in sheet.values
    assert lines(pressed(run, "Take row 8 back"))["Valued"] == (5, 12_000 + 7200)
    assert lines(run.vary(notices(run)["rows-set-aside"].remedy.changes))["Valued"] == (10, 66_000)


def test_a_bad_row_can_be_left_out_from_the_command_line_too(valued, tmp_path):
    run = valued(MONTHLY)
    with pytest.raises(LongviewError, match="row 13"):
        engine.run(run.given)
    mended = run.given.change(notices(run)["rows-left-out"].remedy.changes)
    assert mended == pressed(run, "Leave row 13 out").given
    engine.run(mended).write(tmp_path / "out")
    summary = json.loads((tmp_path / "out" / "summary.json").read_bytes())
    assert [notice["serious"] for notice in summary["notices"] if notice["code"] == "rows-set-aside"] == [True]
    assert list(pd.read_csv(tmp_path / "out" / "members.csv")) == ["file", "row", "status", "value"]


def test_nothing_is_asked_about_a_row_that_is_left_out():
    members = read(f"{CLEAN}P4,?,soon,XQZ,lots\nTotal,,,,99\n", version=2, reading="rows=2-4")
    assert set(notices(members)) == {"rows-set-aside", "total-disagrees"} and not members.problems
    assert "cannot be read in 1" in notices(members)["rows-set-aside"].text
    with pytest.raises(LongviewError, match="leaves out every member"):
        read(CLEAN, reading="leave_out=2-")


def test_a_trivial_part_is_only_noted_and_very_many_rows_get_no_button():
    frame = payroll(3000, 3, "cents")
    assert "rows-set-aside" in notices(read(frame.to_csv(index=False), reading="leave_out=7"), serious=False)
    interleaved = notices(read(frame.loc[frame.index.repeat(2)].to_csv(index=False)))["row-repeated"]
    assert interleaved.remedy is None and "correct the file" in interleaved.text
    appended = notices(read(pd.concat([frame, frame]).to_csv(index=False)))["row-repeated"]
    assert appended.remedy.changes == {"annuity.reading": "leave_out=3002-6001"}


def test_a_repeat_in_another_file_is_left_out_of_that_file_alone():
    run = opened({"a.csv": CLEAN, "b.csv": CLEAN.replace("P1", "P8").replace("P3", "P9")}, "annuity.members", 3)
    members = run.vary(notices(run.get(MEMBERS))["id-repeated"].remedy.changes).get(MEMBERS)
    assert members.where(np.flatnonzero(members.left_out)) == "b.csv, row 3"


def test_a_band_that_holds_both_sexes_is_one_row(valued):
    header = "Age,Men: number,Men: average annual pension,Women: number,Women: average annual pension\n"
    run = valued(f"{header}60-64,10,12000,20,9000\n65-69,30,11000,40,8000\nTotal,40,,60,\n", reading="leave_out=3")
    assert (lines(run)["In the file"], lines(run)["Left out: by the user"]) == ((3, 950_000), (1, 650_000))
