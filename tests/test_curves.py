"""Yield curve files, from their cells to the annuity that they give. The files are all made up."""

import datetime
import io
import math
from pathlib import Path

import numpy as np
import openpyxl
import pytest
import xlsxwriter

from engine.analysis.audit import working
from engine.editing.samples import SAMPLES
from engine.errors import Ambiguous, LongviewError
from engine.output.working import working_sheet
from engine.read.stage import YIELD_CURVE
from engine.scenario import Scenario

from .reading import answered, opened
from .test_valuation import recalculated

CASES, ROLE = Path(__file__).parent / "cases" / "curves", "annuity.curve_file"
Q = {age: 0.01 * math.exp(0.1 * (age - 65)) for age in range(50, 111)}


def read(run):
    return run.get(YIELD_CURVE)


def curve_run(content, *answers, name="c.csv", version=3, **keys):
    return answered(opened({name: content}, ROLE, version, **keys), read, *answers)


def curve(content, *answers, **keys):
    return read(curve_run(content, *answers, **keys))


def question(content, *answers, **keys):
    with pytest.raises(Ambiguous) as asked:
        curve(content, *answers, **keys)
    return asked.value


def assumed(found):
    return " ".join(notice.text for notice in found.notices if notice.code == "reading-assumed")


def workbook(sheets, number_format=None):
    book, stream = openpyxl.Workbook(), io.BytesIO()
    book.remove(book.active)
    for name, rows in sheets.items():
        sheet = book.create_sheet(name)
        for row in rows:
            sheet.append(row)
        for cell in (cell for row in sheet for cell in row if number_format and isinstance(cell.value, float)):
            cell.number_format = number_format
    book.save(stream)
    return stream.getvalue()


def case(name, *answers, **keys):
    """Opens a case on the plain table. The file's name is neutral, so that only its cells speak."""
    text = "age,male qx,female qx\n" + "".join(f"{age},{q},{0.6 * q}\n" for age, q in Q.items())
    table = opened({"table.csv": text}, "published.table").given.published.table
    basis = {"data.source": None, "published.table": table, "annuity.valuation_year": 2026}
    return curve_run((CASES / f"{name}.csv").read_bytes(), *answers, **keys).vary(basis)


def a65(run):
    return run.annuities["male"][65 - run.table.ages[0]]


@pytest.mark.parametrize("version", [1, 2, 3])
@pytest.mark.parametrize(
    ("name", "value"),
    [
        ("discount-factors", 13.74196),
        ("rate-first", 15.62788),
        ("months-header", 14.12486),
        ("forward", 16.89265),
        ("par", 14.06429),
        ("segments", 12.50857),
        ("continuous", 12.46516),
        ("semiannual", 11.53338),
        ("month-labels", 15.06540),
    ],
)
def test_the_cases_that_need_no_question(name, value, version):
    run = case(name, version=version)
    assert a65(run) == pytest.approx(value, abs=1e-5) and not run.doubts(YIELD_CURVE)


def test_a_low_curve_without_a_unit_is_asked_about_and_older_versions_go_on():
    assert list(question((CASES / "low-percent.csv").read_bytes()).answers.values())[:2] == [
        "Fractions: 5.000% at 10 years, 26.000% at 30 years",
        "Per cent: 0.050% at 10 years, 0.260% at 30 years",
    ]
    assert a65(case("low-percent", "Per cent")) == pytest.approx(20.44844, abs=1e-5)
    old = case("low-percent", version=2)
    assert a65(old) == pytest.approx(11.79, abs=0.005)
    assert [notice.code for notice in old.doubts(YIELD_CURVE)] == ["reading-guessed"]


def test_terms_across_ask_for_the_date_and_show_what_was_assumed():
    run = case("terms-across", "31 December 2025")
    assert a65(run) == pytest.approx(13.90122, abs=1e-5) and read(run).date == datetime.date(2025, 12, 31)
    assert all(words in assumed(read(run)) for words in ("spot rates", "per cent", "compounded yearly"))
    while remedies := [notice.remedy for notice in read(run).notices if notice.code == "reading-assumed"]:
        run = run.vary(remedies[0].changes)
    assert a65(run) == pytest.approx(13.90122, abs=1e-5)


def test_what_a_file_states_is_not_shown_as_assumed():
    assert not assumed(curve('Term (years),"Spot rate (%, compounded annually)"\n1,2\n10,3\n'))


@pytest.mark.parametrize(
    "text",
    [
        "Zinskurve\nLaufzeit in Monaten;Zins in Basispunkten\n12;200\n120;300\n",
        "Courbe des taux, en %\nTaux;Échéance\n2,0;1 an\n3,0;10 ans\n",
        "No.,Term,Rate\n1,1,2%\n2,10,3%\n",
        "Months,Years,Rate\n12,1,0.02\n120,10,0.03\n",
        "Term (days),Rate\n365,2\n3650,3\n",
        "Tenor,Yield\n10Y,3\n1Y,2\n",
        "Term,Rate\n10,3\n1,2\n",
        "Term (days),Rate\n3650,3\n365,2\n",
        "1,2\n10,3\n",
        "2025,Rate\n1,2\n10,3\n",
        "Looptijd;1;10\nRente;2,0;3,0\n",
        "Date,Term,Rate\n2025-12-31,1,2\n2025-12-31,10,3\n",
        "Term,Rate\n1,2\n5,\n10,3\nUFR,3.3\n",
        f"Scadenza;Fattore di sconto\n0;1\n1;{1.02**-1}\n10;{1.03**-10}\n",
        f"Plazo;Tipo (capitalización continua)\n1;{math.log(1.02)}\n10;{math.log(1.03)}\n",
        f"Prazo (anos);Taxa\n1;{math.log(1.02)}\n10;{math.log(1.03)}\nNota: capitalização contínua\n",
    ],
)
def test_other_layouts_and_languages(text):
    assert curve(text).rates == pytest.approx({1: 0.02, 10: 0.03})


@pytest.mark.parametrize(
    ("text", "answer"),
    [
        ("Term,EUR,GBP\n1,4,2\n10,5,3\n", "GBP"),
        ("EUR\nTerm,Rate\n1,4\n10,5\n30,5\nGBP\nTerm,Rate\n1,2\n10,3\n", "GBP"),
        ("Term,EUR,,Term,GBP\n2,4,,1,2\n5,5,,10,3\n7,5,,,\n", "GBP"),
        ("Currency,Term,Rate\nEUR,1,4\nGBP,1,2\nEUR,10,5\nGBP,10,3\n", "GBP"),
        ("Curve,1Y,10Y\nEUR,4,5\nGBP,2,3\n", "GBP"),
        ("Term,30/11/2025,31/12/2025\n1,4,2\n10,5,3\n", "31 December"),
        ("Date,Term,Rate\n30.11.25,1,4\n30.11.25,10,5\n31.12.25,1,2\n31.12.25,10,3\n", "31 December"),
        ("Term,Rate (%)\n1,0.02\n10,0.03\n", "Fractions"),
        ("Term,Rate (%)\n1,200\n10,300\n", "Basis points"),
        ("Spot and forward rates\nTerm,Value\n1,2\n10,3\n", "Spot"),
        ("Term,Rate\n1,2\n10,3\n7x,9\n30,4\n", "Use rows 2–3"),
    ],
)
def test_what_is_open_is_asked_once(text, answer):
    assert curve(text, answer).rates == pytest.approx({1: 0.02, 10: 0.03})


def test_numbers_that_behave_like_months_or_discount_factors_are_asked_about():
    assert curve("Term,Rate\n12,2\n24,2.5\n60,3\n120,4\n", "Months").rates[10] == 0.04
    text = "Term,EUR\n" + "".join(f"{term},{1.04**-term}\n" for term in (1, 2, 5, 10))
    assert curve(text, "Discount factors: 4.000%").rates[10] == pytest.approx(0.04)


@pytest.mark.parametrize(
    "text",
    [
        "Years,Rate\nunder 5,3\n5 to 20,5\nover 20,6\n",
        "Years,Spot rate\n1-5,3\n6-20,5\n21+,6\n",
        "Date,First segment,Second segment,Third segment\n2025-12-31,3,5,6\n",
    ],
)
def test_segments_however_they_are_written(text):
    found = curve(text)
    assert (found.rates, found.between) == ({0: 0.03, 5: 0.05, 20: 0.06}, "steps")


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        ("Term,Rate\n1,2\n5,#REF!\n10,3\n", "row 3, column B is not a rate"),
        ("Term,Shock up\n1,0.7\n5,0.55\n20,0.26\n", "holds factors, not interest rates"),
        ("Term,Up\n1,70%\n5,55%\n20,26%\n", "too high for a yield curve"),
        ("Year,Rate\n2026,0.02\n2027,0.03\n", "no column or row of rising terms"),
    ],
)
def test_what_is_no_curve_is_refused_with_its_cause(text, cause):
    with pytest.raises(LongviewError, match=cause):
        curve(text)


def test_factors_are_not_offered_and_a_stored_choice_still_holds():
    sheets = {
        "Spot": [["Term", "Euro", "Sterling"], [1, 0.02, 0.04], [10, 0.03, 0.05]],
        "Other": [["Term", "Up", "Down"], [1, 0.7, 0.75], [10, 0.42, 0.31]],
    }
    content = workbook(sheets, "0.00%")
    assert [label.split(":")[0] for label in question(content, name="c.xlsx").answers.values()] == ["Euro", "Sterling"]
    assert curve(content, name="c.xlsx", curve_reading='basis="Euro, Spot"').rates == {1: 0.02, 10: 0.03}


def bank_of_england():
    """The instantaneous forward rate is 3% + 0.04% a year, so the continuous spot rate is 3% + 0.02% a year."""
    days = [datetime.datetime(2025, 12, day) for day in (23, 24, 25, 26, 29, 30, 31)]

    def sheet(title, terms, slope, short):
        head = [["months:", *(round(12 * term) for term in terms)]] if short else []
        rows = [[day] if day.day in (25, 26) else [day, *(34 - day.day + slope * t for t in terms)] for day in days]
        return [[None, title], [], ["Maturity"], *head, ["years:", *terms], ["#VALUE!"], *rows]

    months, halves = (np.arange(1, 61) / 12).tolist(), (np.arange(1, 81) / 2).tolist()
    forward, spot = "UK instantaneous nominal forward curve", "UK nominal spot curve"
    return workbook(
        {
            "info": [["These curves are estimated daily."]],
            "1. fwds, short end": sheet(forward, months, 0.04, True),
            "2. fwd curve": sheet(forward, halves, 0.04, False),
            "3. spot, short end": sheet(spot, months, 0.02, True),
            "4. spot curve": sheet(spot, halves, 0.02, False),
        }
    )


@pytest.mark.parametrize(("sheet", "last"), [("1. fwds", 5), ("2. fwd", 40), ("3. spot", 5), ("4. spot", 40)])
def test_the_bank_of_englands_sheets_all_give_the_same_curve(sheet, last):
    found = curve(bank_of_england(), sheet, "31 December 2025", name="daily.xlsx")
    assert max(found.rates) == last
    assert found.rates[last] == pytest.approx(math.expm1(0.03 + 0.0002 * last), abs=2e-6)
    assert ("continuously" in assumed(found)) == ("spot" in sheet)


def test_dates_are_offered_latest_first_and_a_typed_holiday_leads_to_the_nearest():
    asked = question(bank_of_england(), "4. spot", name="daily.xlsx")
    assert [label[:2] for label in asked.answers.values()] == ["31", "30", "29", "24", "23"]

    def typed(date):
        return {"name": "daily.xlsx", "curve_reading": asked.blank[0].replace("?", date)}

    assert curve(bank_of_england(), **typed("24/12/2025")).date == datetime.date(2025, 12, 24)
    assert [label[:2] for label in question(bank_of_england(), **typed("2025-12-25")).answers.values()] == ["24", "29"]
    assert curve(bank_of_england(), "31 December", **typed("soon")).date == datetime.date(2025, 12, 31)


TREASURY = (
    'Date,"1 Mo","1.5 Month","3 Mo","6 Mo","1 Yr","2 Yr","5 Yr","7 Yr","10 Yr","20 Yr","30 Yr"\n'
    "01/05/2026,4.0,,4.0,4.0,4.0,4.0,4.0,4.0,4.0,,4.0\n"
    "01/02/2026,3.6,,3.6,3.6,3.5,3.5,3.7,3.9,4.2,4.8,4.9\n"
)


def test_the_us_treasurys_rates_are_half_yearly_par_yields():
    found = curve(TREASURY, "5 January 2026", name="daily-treasury-rates.csv")
    assert list(found.rates.values()) == pytest.approx([1.02**2 - 1] * 31)
    assert "par yields" in assumed(found) and "half-yearly" in assumed(found)
    unnamed = curve(TREASURY, "2 January 2026")
    assert unnamed.rates[10] == 0.042 and "US Treasury" in assumed(unnamed)


def test_dates_in_an_unknown_order_are_offered_as_they_are_written():
    found = curve("Date,1Y,10Y\n01/02/2026,4,5\n01/03/2026,2,3\n", "01/03/2026")
    assert (found.rates, found.date) == ({1: 0.02, 10: 0.03}, None)


def test_older_versions_keep_the_longest_of_stacked_curves_with_a_warning():
    found = curve("Term,Rate\n1,4\n10,5\nTerm,Rate\n1,2\n10,3\n30,3\n", version=2)
    assert found.rates[10] == 0.03 and [notice.code for notice in found.notices if notice.serious] == [
        "reading-guessed"
    ]


def segment_rate(time, shift=0.0):
    return shift + (0.03 if time < 5 else 0.05 if time < 20 else 0.06)


def test_segments_stay_steps_when_saved_shifted_and_drawn():
    run = case("segments")
    assert a65(run.of(Scenario.from_json(run.scenario.to_json()))) == pytest.approx(12.50857, abs=1e-5)
    assert a65(run.of(run.brief())) == pytest.approx(12.50857, abs=1e-5)
    alive = np.cumprod([1, *(1 - Q[age] for age in range(65, 110))])
    shifted = run.vary({"annuity.yield_curve": {0: 0.04, 5: 0.06, 20: 0.07}})
    assert a65(shifted) == pytest.approx(sum(p / (1 + segment_rate(t, 0.01)) ** t for t, p in enumerate(alive)))
    years, rates = SAMPLES[ROLE](run).curves["Spot rate"]
    assert (years.tolist(), rates.tolist()) == ([0, 5, 5, 20, 20, 50, 50], [3, 3, 5, 5, 6, 6, 6])


@pytest.mark.parametrize("timing", ["advance", "arrears"])
def test_monthly_payments_on_steps(timing):
    run = case("segments", frequency=12, timing=timing)
    alive = np.cumprod([1, *(1 - Q[age] for age in range(65, 110)), 0])
    times = (np.arange(46 * 12) + (timing == "arrears")) / 12
    exact = sum(np.interp(t, np.arange(47), alive) / (1 + segment_rate(t)) ** t for t in times) / 12
    assert a65(run) == pytest.approx(exact)
    first = 13 / 24 if timing == "advance" else 11 / 24
    v = [1 / (1 + segment_rate(k)) for k in range(46)]
    woolhouse = sum(first * alive[k] * v[k] ** k + (1 - first) * alive[k + 1] * v[k] ** (k + 1) for k in range(46))
    assert a65(run.vary({"annuity.instalments": "woolhouse"})) == pytest.approx(woolhouse)


@pytest.mark.parametrize("instalments", ["exact", "woolhouse"])
def test_a_rows_workbook_discounts_on_steps_too(instalments):
    members = opened({"m.csv": "sex,age,pension\nM,65,1000\n"}, "annuity.members").given.annuity.members
    run = case("segments", frequency=12, timing="arrears", instalments=instalments, members=members, ages_are="exact")
    assert recalculated(working_sheet(run, working(run, 0, 2)))["B4"][1] == pytest.approx(1000 * a65(run))


def test_a_curve_of_formulas_that_are_out_of_date_is_doubted():
    stream = io.BytesIO()
    with xlsxwriter.Workbook(stream) as book:  # which marks a workbook to be calculated when it is opened
        sheet = book.add_worksheet()
        sheet.write_column("A1", ["Term", 1, 10])
        sheet.write("B1", "Spot rate")
        for cell in ("B2", "B3"):
            sheet.write_formula(cell, "=0.02+0.01", None, 0.01)
    assert "Open the file in Excel and save it" in question(stream.getvalue(), name="c.xlsx").message


def test_steps_end_with_the_file_that_called_for_them_and_the_user_may_choose():
    run = case("segments")
    reopened = run.of(run.of(Scenario.from_json(run.scenario.to_json())).brief())
    replaced = reopened.vary({ROLE: case("rate-first").given.annuity.curve_file})
    assert replaced.terms.curve_between == "linear" and a65(replaced) == pytest.approx(15.62788, abs=1e-5)
    assert a65(run.vary({"annuity.curve_between": "linear"})) == pytest.approx(12.10, abs=0.005)


def test_a_curve_of_another_date_is_pointed_out():
    def warnings(year):
        run = case("terms-across", "31 December").vary({"annuity.valuation_year": year})
        return [notice.serious for notice in run.notices if notice.code == "curve-date"]

    assert (warnings(2026), warnings(2027)) == ([], [True])
