"""Every figure in a downloaded file says what it is."""

import datetime
import io
import json
import re
import zipfile
from urllib.parse import urlencode

import docx
import numpy as np
import openpyxl
import pandas as pd
import pytest
from pymort import MortXML

import engine
from app import create_app
from components.draw.blocks import Chart, Cover, Table
from components.draw.word import word_file
from engine.methods.calendar import payment_years
from engine.output.export import basis_workbook, left_out, xtbml_files
from engine.output.workbook import workbook
from pages import liabilities

FUND = {"version": 3, "annuity__members": "example-members", "annuity__valuation_date": "2025-12-31"}
LINK = {"v": "3", "annuity.members": "example-members", "annuity.valuation_date": "2025-12-31", "forecast.paths": "0"}


def sheets(run):
    return pd.read_excel(io.BytesIO(workbook(run)), sheet_name=None, engine="calamine")


def summary(content):
    return {row[0]: row[1:] for row in openpyxl.load_workbook(io.BytesIO(content), read_only=True).active.values if row}


@pytest.fixture(scope="module")
def fund(run):
    return run(**FUND, forecast__paths=0, forecast__to_year=2030)


@pytest.fixture(scope="module")
def app(tmp_path_factory):
    return create_app(tmp_path_factory.mktemp("labels"))


@pytest.mark.parametrize("start", ["2025-12-31", "2026-01-01", "2026-07-02", "2026-07-03", "2024-02-29", "2023-07-02"])
def test_a_year_of_payments_is_called_by_the_calendar_year_that_holds_most_of_it(start):
    years = payment_years(datetime.date.fromisoformat(start), 6)
    days = [pd.date_range(year.first, year.last) for year in years]
    assert days[0].append(days[1:]).equals(pd.date_range(start, years[-1].last))
    for year, its_days in zip(years, days, strict=True):
        assert len(its_days) in (365, 366) and (its_days.year == year.year).mean() >= 0.5


def test_the_payments_of_2026_are_called_2026(fund, app):
    for valued in (fund, fund.vary({"annuity.members": None})):
        first = sheets(valued)["Cash flows"].iloc[0]
        assert first["year"] == 2026 and first.get("age", 65) == 65
        assert (first["first_day"], first["last_day"]) == (pd.Timestamp("2025-12-31"), pd.Timestamp("2026-12-30"))
    view = app.services.run(LINK)
    blocks = [*liabilities.answer(view), *liabilities.detail(view)]
    chart, table = (
        next(block for block in blocks if isinstance(block, kind) and block.title.startswith("Expected payments"))
        for kind in (Chart, Table)
    )
    assert chart.figure["data"][0]["x"][0] == 2026
    assert list(table.frame.loc[0, ["Year", "From", "To"]]) == [2026, "2025-12-31", "2026-12-30"]


def test_a_stressed_workbook_says_so_and_has_the_best_estimate_beside_it(fund):
    stressed = fund.vary({"stress.mortality_factor": 0.8})
    content, plain = workbook(stressed), sheets(fund)
    found = pd.read_excel(io.BytesIO(content), sheet_name=None, engine="calamine")
    for name, column, best in [
        ("Members", "value", "best_estimate"),
        ("By status", "liability", "best_estimate"),
        ("Liability", "value", "best_estimate"),
        ("Cash flows", "present_value", "best_estimate_present_value"),
        ("Annuity factors", "male", "best_estimate_male"),
        ("Life expectancy", "cohort", "best_estimate_cohort"),
        ("Rates", "q", "best_estimate_q"),
    ]:
        assert list(found[name])[: plain[name].shape[1]] == list(plain[name]) and "stress" not in plain[name]
        assert list(found[name][best]) == pytest.approx(list(plain[name][column])), name
        assert set(found[name]["stress"]) == {"Stressed: mortality factor 0.8"}
    assert found["Members"]["value"].sum() == pytest.approx(stressed.liability.value)
    assert found["Best est. period q, men"].equals(plain["Period q, men"])
    assert found["Period q, men"].loc[10, 2030] == pytest.approx(0.8 * plain["Period q, men"].loc[10, 2030])
    book = openpyxl.load_workbook(io.BytesIO(content), read_only=True)
    assert all("stressed" in book[name][at].number_format for name, at in (("Members", "D1"), ("Period q, men", "A1")))


def test_the_best_estimates_payments_are_whole_where_a_stress_ends_them_early(fund):
    flows = sheets(fund.vary({"stress.age_shift": 10}))["Cash flows"]
    assert flows["best_estimate_present_value"].sum() == pytest.approx(fund.liability.value)
    assert flows["payments"].iloc[-1] == 0 and flows.groupby("sex")["year"].is_monotonic_increasing.all()


def test_a_stressed_table_of_both_sexes_has_its_sheets_too(run, write):
    rates = write(
        "age,q total\n" + "".join(f"{age},{min(0.01 * 1.1 ** (age - 65), 1):.6f}\n" for age in range(50, 116))
    )
    unisex = run(
        None,
        version=2,
        published__table=rates,
        published__reading="sex=total",
        published__base_year=2026,
        stress__mortality_factor=0.8,
    )
    assert "Best est. period q, both sexes" in sheets(unisex)


def test_the_members_csv_under_a_stress(fund, app, tmp_path):
    stressed = fund.vary({"stress.age_shift": -2})
    engine.Result(stressed).write(tmp_path, only=["members"])
    download = app.server.test_client().get(f"/download/members.csv?{urlencode(LINK)}&stress.age_shift=-2")
    for frame in (pd.read_csv(tmp_path / "members.csv"), pd.read_csv(io.BytesIO(download.data))):
        assert list(frame) == ["file", "row", "status", "value", "best_estimate", "stress"]
        assert frame["value"].sum() == pytest.approx(stressed.liability.value)
        assert frame["best_estimate"].sum() == pytest.approx(fund.liability.value)
    assert list(engine.Result(fund).members) == ["file", "row", "status", "value"]


def test_the_summary_says_draft_or_signed_and_gives_the_funding(fund):
    owed = fund.liability.value
    draft = fund.vary({"fund.assets": 50e6, "fund.author": "The finance office", "fund.remarks": "=First\nSecond"})
    lines = summary(workbook(draft))
    assert list(lines)[1].startswith("DRAFT") and {"=First", "Second"} <= set(lines)
    assert lines["Author"][0] == "The finance office"
    figures = [lines[name][0] for name in ("Assets", "Surplus (a deficit if negative)", "Funding ratio")]
    assert figures == pytest.approx([50e6, 50e6 - owed, 50e6 / owed])
    stated = fund.of(fund.given.confirming(point.key for point in fund.open_points))
    lines = summary(workbook(stated, signed="Signed by the chair."))
    assert list(lines)[1] == "Signed by the chair." and "draft" not in str(lines).lower() and "Assets" not in lines


@pytest.mark.parametrize("name", ["Baseline", "B" * 200])
def test_a_changed_scenarios_files_do_not_pass_for_the_saved_one(name, app):
    client, parameters = (
        app.server.test_client(),
        {"v": "3", "forecast.paths": "0", "forecast.to_year": "2030", "name": name},
    )
    app.services.library.workspace.add(app.services.run(parameters).run.scenario, name)
    assert json.loads(client.get("/download/scenario.json", query_string=parameters).data)["name"] == name
    changed = parameters | {"annuity.interest": "0.02"}
    scenario, book = (
        client.get(f"/download/{file}", query_string=changed) for file in ("scenario.json", "workbook.xlsx")
    )
    assert json.loads(scenario.data)["name"] == summary(book.data)["Scenario"][0] == f"{name[:190]} (changed)"
    assert " (changed).xlsx" in book.headers["Content-Disposition"]


def test_the_word_file_is_of_today_and_a_draft_on_every_page():
    content = word_file([Cover("Fund", "At a date", ["DRAFT, with 2 open points."], "A4")], [])
    word, now = docx.Document(io.BytesIO(content)), datetime.datetime.now(datetime.UTC)
    for date in (word.core_properties.created, word.core_properties.modified):
        assert abs(now - date) < datetime.timedelta(hours=1)
    settings = zipfile.ZipFile(io.BytesIO(content)).read("word/settings.xml").decode()
    assert re.findall(r'"compatibilityMode"[^>]*w:val="(\d+)"', settings) == ["15"]
    assert "DRAFT" in word.sections[0].footer.paragraphs[0].text


def test_an_export_has_the_societys_type_codes_and_opens_in_pymort(fund):
    files = {name: content.decode() for name, content in xtbml_files(fund).items()}
    assert set(re.findall(r'<(\w+) tc="(\d+)">([^<]+)', files["scale-male.xml"] + files["annuitant-male.xml"])) == {
        ("ContentType", "22", "Projection Scale"),
        ("ContentType", "78", "Annuitant Mortality"),
        ("DataType", "2", "Floating Point"),
        ("Nation", "0", "Unknown"),
        ("ScaleType", "2", "Ordinal Date"),
        ("ScaleType", "3", "Age"),
    }
    opened = {name: MortXML(text).Tables[0].Values["vals"] for name, text in files.items()}
    assert opened["annuitant-male.xml"][65] == fund.table.whole["male"][fund.table.row(2025), 65]


def test_an_export_says_that_it_lacks_mortality_by_pension(fund):
    varying = fund.vary({"experience.source": "example-lives", "experience.by_pension": True})
    level = varying.vary({"experience.by_pension": False})
    assert np.array_equal(varying.table.q("male"), level.table.q("male"))  # so `level` is valued on the export
    about = pd.read_excel(io.BytesIO(basis_workbook(varying)), "About", engine="calamine").iloc[:, 0]
    for text in ("; ".join(about), xtbml_files(varying)["annuitant-male.xml"].decode()):
        assert "Mortality by pension is not in" in text and "varies with the pension: Yes" not in text
        assert f"{level.liability.value / varying.liability.value - 1:+.2%}" in text
    assert not left_out(level)
