"""The reading: how a user's changes are written and followed, and how a file is checked against itself."""

import io
import shutil
import subprocess
import sys
import zipfile

import numpy as np
import openpyxl
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st

from app import create_app
from components.server.services import Services
from engine.editing.readings import remembered
from engine.errors import Ambiguous, LongviewError
from engine.limits import MAX_BYTES
from engine.read.cells import vocabulary
from engine.read.stage import SOURCE
from engine.scenario import Scenario, link
from engine.scenario.reading import Reading
from engine.store.library import Library
from engine.store.workspace import Workspace

from .reading import answered, cell, opened

AGES = np.arange(50, 100)
Q = (0.004 * 1.1 ** (AGES - 50)).round(6)
L = 1e5 * np.cumprod([1, *(1 - Q[:-1])])
E = np.array([(L[k:] * (1 - Q[k:] / 2)).sum() / L[k] for k in range(len(AGES))])


def table(title="Men 2020", **columns):
    return f"{title}\n" + pd.DataFrame({"age": AGES, **columns}).to_csv(index=False)


def swedish(year=2020, ages=AGES):
    """In a language that Longview does not know."""
    rows = "".join(
        f"{sex};{age};{k * Q[age - 50] * 1000:.3f}\n" for sex, k in (("män", 1), ("kvinnor", 0.6)) for age in ages
    )
    return f"Livslängdstabell {year}\nkön;ålder;dödsrisk\n{rows}"


@given(
    st.dictionaries(
        st.sampled_from(["sheet", "file", "basis", '"a ""b"" = c"']), st.text(min_size=1, max_size=12), min_size=1
    )
)
def test_any_name_survives_the_text_and_the_link(entries):
    reading = Reading().amended(entries.pop("file", None), entries.pop("sheet", None), entries | {"A": "age"})
    assert Reading.parse(str(reading)) == reading
    scenario = Scenario(data={"reading": str(reading)})
    assert link.from_link(link.to_parameters(scenario)) == scenario


@pytest.mark.parametrize(
    ("reading", "said"),
    [
        ("colum=A", "not part of a reading"),
        ("rows=six", "not a list of rows"),
        ("sex=men", "Use one of: male"),
        ("A age", "not name=value"),
        ("sheet=Other; A=age", 'names the sheet "Other"'),
        ("file=b.csv; A=age", 'names the file "b.csv"'),
        ("B=pension", 'calls column B "pension"'),
        ("B=q men", '"men"'),
        ("Z=q", "column Z"),
    ],
)
def test_a_reading_that_cannot_be_followed_is_refused(reading, said):
    with pytest.raises(LongviewError, match=said) as refused:
        _ = opened({"a.csv": table(qx=Q)}, reading=reading).source
    assert refused.value.key == "data.reading"


def test_an_unknown_language_is_read_through_the_reading():
    reading = 'A=sex; C=q; per=1000; "män"=male; "kvinnor"=female'
    source = opened({"a.csv": swedish()}, reading=reading).source
    assert [cell(source, sex, 2020, 65)["q"] for sex in ("male", "female")] == pytest.approx(
        [Q[15], 0.6 * Q[15]], abs=1e-6
    )


def test_a_language_is_added_without_code(tmp_path):
    folder = shutil.copytree(vocabulary.FOLDER, tmp_path / "words")
    (folder / "sv.toml").write_text(
        '[sex]\nmale = ["män"]\nfemale = ["kvinnor"]\n[measure]\nq = ["dödsrisk{,er}"]\n', "utf-8"
    )
    code = f"""
from pathlib import Path
from engine.read.cells import vocabulary
vocabulary.FOLDER = Path({str(folder)!r})
from tests.test_reading import cell, opened, swedish
print(cell(opened({{"a.csv": swedish()}}, per=1000).source, "female", 2020, 65)["q"])"""
    assert float(subprocess.check_output([sys.executable, "-X", "utf8", "-c", code])) == pytest.approx(
        0.6 * Q[15], abs=1e-6
    )


def test_the_reading_overrules_detection():
    text = "junk,1,2\n" + "".join(f"{age},{q},{2 * q}\n" for age, q in zip(AGES, Q, strict=True))
    source = opened({"a.csv": text}, reading="header=none; rows=2-21; A=age; B=skip; C=q female 1999").source
    assert (cell(source, "female", 1999, 65)["q"], source.frame["age"].max()) == (2 * Q[15], 69)


def test_everything_is_accounted_for():
    book, stream = openpyxl.Workbook(), io.BytesIO()
    book.active.append(["Read me first"])
    for name in ("Men 2020", "Women 2020", "Draft"):
        sheet = book.create_sheet(name)
        for row in [
            ["Our table"],
            ["age", "qx", "remark"],
            *zip(AGES.tolist(), Q.tolist(), ["fine"] * 50, strict=True),
            ["Source: us"],
        ]:
            sheet.append(row)
    sheet.sheet_state = "hidden"
    book.save(stream)
    said = {notice.code: notice.text for notice in opened({"a.xlsx": stream.getvalue()}).source.notices}
    assert said["reading-account"] == (
        "a.xlsx: 4 sheets: 2 used, 1 hidden and left out, 1 without a table. 106 rows: 100 used, 6 in headers, titles "
        "and notes. 6 columns: 4 used, 2 not used."
    )
    assert '"Draft"' in said["hidden-sheet"]


def test_a_table_that_is_left_out_but_may_matter_is_asked_about():
    archive = io.BytesIO()
    with zipfile.ZipFile(archive, "w") as members:
        members.writestr("a.csv", table(qx=Q))
        members.writestr("b.csv", "foo,bar\n" + "".join(f"{k * 1234.5},{k / 7}\n" for k in range(20)))
    files = {"both.zip": archive.getvalue()}
    assert not answered(opened(files), lambda run: run.source, "leave").doubts(SOURCE)
    assert [each.code for each in opened(files, version=1).doubts(SOURCE)] == ["sheet-passed-over"]
    with pytest.raises(Ambiguous, match="2 tables"):
        _ = opened({"a.csv": table(qx=Q, Rentner=0.8 * Q)}).source


@pytest.mark.parametrize(
    ("columns", "said"),
    [
        ({"qx": Q, "lx": np.roll(L, -1).round()}, r"where l\(x\) gives"),
        ({"qx": np.where(AGES == 70, 2 * Q, Q), "lx": L.round()}, r"row 23, column B \(men aged 70 in 2020\): q is"),
        ({"qx": Q, "mx": 0.6 * Q}, "where m gives"),
        ({"qx": Q, "ex": E + 3}, "where the rates give"),
        ({"deaths": 1000 * Q.round(3) * 100, "exposure": 100_000, "mx": 1.5 * Q}, "the deaths and exposure"),
        ({"qx": Q[::-1]}, "do not rise with age"),
    ],
)
def test_a_file_that_disagrees_with_itself_stops_until_it_is_accepted(columns, said):
    run = opened({"a.csv": table(**columns)})
    with pytest.raises(Ambiguous, match=said) as asked:
        _ = run.source
    accepted = run.vary({asked.value.key: next(iter(asked.value.answers))})
    assert len(accepted.doubts(SOURCE)) == len(opened({"a.csv": table(**columns)}, version=1).doubts(SOURCE)) == 1


def test_redundancy_settles_the_unit_and_m_against_q():
    m = Q / (1 - Q / 2)
    per_thousand = opened({"a.csv": table(qx=1000 * Q, lx=L, ex=E - 0.5)}).source
    assert cell(per_thousand, "male", 2020, 65)["q"] == pytest.approx(Q[15])
    assert per_thousand.files[0].agreed == ("q agrees with l(x)", "e(x) agrees with the rates")
    for measure, values in (("q", Q), ("m", m)):
        assert opened({"a.csv": table(**{"mortality rate": values, "lx": L})}).source.files[0].measures == (measure,)


def test_a_life_tables_deaths_are_no_counts():
    run = opened({"a.csv": table(survivors=L, deaths=L * Q, **{"person years": L * (1 - Q / 2)})})
    assert not run.surface.has_counts and cell(run.source, "male", 2020, 65)["q"] == pytest.approx(Q[15])


def test_totals_are_set_against_the_sums():
    deaths = (1e4 * Q).round()
    text = table(deaths=deaths, exposure=10_000)
    assert opened({"a.csv": f"{text}Total,{deaths.sum()},500000\n"}).source.files[0].agreed == (
        "the totals agree with the sums",
    )
    with pytest.raises(Ambiguous, match=r"row 53, column C: the total is 400,000, but the rows add up to 500,000"):
        _ = opened({"a.csv": f"{text}Total,{deaths.sum()},400000\n"}).source


def test_deaths_and_population_in_different_groups():
    deaths = "Deaths, men 2020\nage,number\n60-64,50\n65-69,80\n70-74,130\n60-69,130\n75+,900\n"
    people = (
        "Mid-year population (thousands), men 2020\nage,number\n"
        + "".join(f"{age},{age / 100}\n" for age in range(60, 90))
        + "90+,1\n"
    )
    source = opened({"a.csv": deaths, "b.csv": people}).source
    assert source.frame[["age", "width"]].to_numpy().tolist() == [[60, 5], [65, 5], [70, 5], [75, 0]]
    assert cell(source, "male", 2020, 65)["m"] == pytest.approx(80 / (650 + 660 + 670 + 680 + 690))


def test_error_cells_in_a_table_are_asked_about():
    files = {"a.csv": table(qx=np.where(AGES == 70, "#N/A", Q))}
    run = answered(opened(files), lambda run: run.source, "missing")
    assert run.source.files[0].missing == 1
    assert [each.code for each in opened(files, version=1).doubts(SOURCE)] == ["error-cells"]


def test_a_plain_yield_curve(run):
    expected = run(annuity__yield_curve={1: 0.02, 10: 0.025, 30: 0.03}).annuities["male"]
    for text in (
        "term,rate\n1,0.02\n10,0.025\n30,0.03\n",
        "Curve\nMaturité;Taux (%)\n1 an;2,0\n10 ans;2,5\n30 ans;3,0\n",
    ):
        assert opened({"c.csv": text}, "annuity.curve_file", version=1).annuities["male"] == pytest.approx(expected)


def test_next_years_file_is_offered_last_years_reading(tmp_path, cache):
    client = create_app(tmp_path).server.test_client()

    def upload(text, name):
        reply = client.post("/api/upload", data={"role": "data.source", "files": (io.BytesIO(text.encode()), name)})
        return {"v": "2", **reply.json["set"]}

    parameters = upload(swedish(2020, AGES[:30]), "2020.csv")
    for entry, value in [
        ("A", "sex"),
        ("C", "q"),
        ("per", "1000"),
        ("year", "2020"),
        ("rows", "3-62"),
        ('"män"', "male"),
        ('"kvinnor"', "female"),
    ]:
        body = {"role": "data.source", "sheet": 0, "entry": entry, "name": value, "parameters": parameters}
        parameters |= client.post("/api/amend", json=body).json["remedy"]
    run = Services(Library(Workspace(tmp_path)), cache).run(upload(swedish(2021), "2021.csv")).run
    name, changes = remembered(run, "data.source")
    assert name == "2020.csv" and cell(run.vary(changes).source, "female", 2021, 99)["q"] == pytest.approx(
        0.6 * Q[-1], abs=1e-6
    )
    other = Services(run.library, cache).run(upload(table(qx=Q), "other.csv")).run
    assert remembered(other, "data.source") is None


def test_a_file_just_over_the_limit_gets_the_message_about_size(tmp_path):
    files = (io.BytesIO(b"1,2\n" * (MAX_BYTES // 4) + b"1"), "big.csv")
    reply = create_app(tmp_path).server.test_client().post("/api/upload", data={"role": "data.source", "files": files})
    assert "too large" in reply.json["error"] and Workspace(tmp_path).uploads() == []


def test_the_same_rates_by_calendar_year_and_by_birth_year_are_used_once(tmp_path):
    ages = range(60, 70)

    def sheet(title, years, shift):
        rates = [[x, *(0.01 * 1.1 ** (x - 60) * 0.99 ** (year + shift * x - 2010) for year in years)] for x in ages]
        return pd.DataFrame([[title, *[""] * len(years)], ["age", *years], *rates])

    with pd.ExcelWriter(tmp_path / "a.xlsx") as book:
        for name, years, shift in (("period", range(2010, 2020), 0), ("cohort", range(1945, 1950), 1)):
            sheet(f"Males, {name} qx", years, shift).to_excel(book, sheet_name=name, header=False, index=False)
    source = opened([tmp_path / "a.xlsx"]).source
    assert len(source.frame) == 100 and cell(source, "male", 2010, 60)["q"] == pytest.approx(0.01)
