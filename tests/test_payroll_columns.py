"""What a list of people leaves open about its columns is asked, or assumed and shown. All members are made up."""

import io
from pathlib import Path

import numpy as np
import openpyxl
import pytest

from engine.errors import Ambiguous, LongviewError
from engine.read.people.headings import heading
from engine.read.stage import FUND, MEMBERS

from .reading import answered, opened
from .test_payroll import serious, statuses

CASES = Path(__file__).parent / "cases"
LIVES = "1950-06-01,2010-01-01,2020-01-01"


def run_of(source, *answers, version=3, **keys):
    files = {"m.xlsx" if isinstance(source, bytes) else "m.csv": source}
    run = opened([source] if isinstance(source, Path) else files, "annuity.members", version, **keys)
    return answered(run, lambda run: run.get(MEMBERS), *answers)


def read(source, *answers, **keys):
    return run_of(source, *answers, **keys).get(MEMBERS)


def asked(source, *answers, **keys):
    with pytest.raises(Ambiguous) as question:
        read(source, *answers, **keys)
    return question.value


def noted(members, code):
    return [notice for notice in members.notices if notice.code == code]


def case(name):
    return CASES / "payrolls" / f"{name}.csv"


def workbook(**sheets):
    book, content = openpyxl.Workbook(), io.BytesIO()
    book.remove(book.active)
    for name, rows in sheets.items():
        sheet = book.create_sheet(name)
        for row in rows:
            sheet.append(row)
    book.save(content)
    return content.getvalue()


def payroll(header, title=""):
    return f"{title}\nSex;Age;{header}\nM;70;1000\nF;75;500\n"


def liability(run, write, year):
    """On the table with q(x) = 0.01·exp(0.1·(x − 65)) for men and 0.6 of it for women, at 3%, yearly in advance."""
    q = {age: 0.01 * np.exp(0.1 * (age - 65)) for age in range(50, 111)}
    table = "age,male qx,female qx\n" + "".join(f"{age},{men:.8f},{0.6 * men:.8f}\n" for age, men in q.items())
    keys = {"data.source": None, "published.table": write(table, "table.csv"), "published.base_year": 2020}
    terms = {"valuation_year": year, "interest": 0.03, "frequency": 1, "timing": "advance"}
    return run.vary(keys | {f"annuity.{key}": value for key, value in terms.items()}).liability.value


@pytest.mark.parametrize("name", ["period-is-a-month", "period-not-named", "net-amount"])
def test_a_months_payroll_is_asked_about_and_then_valued_as_a_years(name, write):
    assert "Monthly: a payroll of 27,000 a year" in asked(case(name)).answers.values()
    assert liability(run_of(case(name), "Monthly"), write, 2027) == pytest.approx(310_383, abs=1)


@pytest.mark.parametrize(
    ("header", "title"),
    [
        ("Amount", ""),
        ("Pension paid", ""),
        ("Pension 03/2027", ""),
        ("Pension Mar-27", ""),
        ("Pension this period", ""),
        ("Rente März 2027", ""),
        ("Montant brut", ""),
        ("Importe", ""),
        ("Rata pensione", ""),
        ("Bruto bedrag", ""),
        ("Pension", "Payroll for March 2027"),
        ("Pension", "Payroll 25 March 2027"),
        ("Pension", "Pay run 12"),
        ("Pensão", "Folha de pagamento;2027-03"),
    ],
)
def test_a_hint_of_a_shorter_period_is_a_question_or_before_version_3_a_serious_notice(header, title):
    text = payroll(header, title)
    assert {"Monthly: a payroll of 18,000 a year", "Yearly: a payroll of 1,500 a year"} <= {
        *asked(text).answers.values()
    }
    for version in (1, 2):
        old = read(text, version=version)
        assert old.pensions.sum() == 1500 and "reading-guessed" in serious(old)


@pytest.mark.parametrize("header", ["Paid", "March 2027", "Zahlbetrag", "VL_PROVENTOS", "Pension year to date"])
def test_amounts_that_no_release_valued_are_asked_about_in_every_version(header):
    assert "column C" in asked(payroll(header), version=1).message


def test_a_sheets_name_is_a_hint():
    content = workbook(March=[["sex", "age", "pension"], ["M", 70, 100]])
    assert read(content, "Monthly").pensions.sum() == 1200


@pytest.mark.parametrize(
    "title", ["", "Pensioners as at 31 March 2027", "Members, 31/03/2027", "Pensions in payment", "Data set"]
)
def test_a_bare_pension_is_assumed_to_be_yearly_until_that_is_confirmed(title):
    run = run_of(payroll("Pension", title))
    (notice,) = noted(run.get(MEMBERS), "reading-assumed")
    confirmed = run.vary(notice.remedy.changes).get(MEMBERS)
    assert not notice.serious and not noted(confirmed, "reading-assumed")
    assert run.get(MEMBERS).pensions.sum() == confirmed.pensions.sum() == 1500


def test_a_stated_period_needs_no_question():
    members = read(payroll("Annual pension March 2027", "Payroll for March 2027"))
    assert members.pensions.sum() == 1500 and not noted(members, "reading-assumed")
    assert read("sex,age,gross pay,frequency\nM,70,100,weekly\n").pensions.sum() == 5200


def test_a_titles_period_keeps_its_question_and_its_code():
    text = payroll("Pension", "Monthly payroll")
    assert list(serious(read(text, version=1))) == ["period-unclear"]
    assert [read(text, "Monthly", version=version).pensions.sum() for version in (2, 3)] == [18_000] * 2


@pytest.mark.parametrize("header", ["Pension YTD", "Gross year to date", "Cumul brut", "Rente kumuliert"])
def test_a_year_to_date_needs_its_months(header):
    assert "5 months to date: a payroll of 3,600 a year" in asked(payroll(header)).answers.values()
    assert read(payroll(header), "5 months").pensions.sum() == pytest.approx(3600)


def test_an_answer_keeps_the_thousands_and_counts_only_those_who_are_owed():
    text = "sex,age,gross pay (£000),status,count\nM,70,2,retired,3\nM,70,5,dead,1\n"
    assert "Monthly: a payroll of 72,000 a year" in asked(text).answers.values()
    assert read(text, "Monthly").pensions[0] == 72_000


@pytest.mark.parametrize("header", ["Net pay", "Nettorente", "Pension nette mensuelle", "Valor líquido"])
def test_net_amounts_are_asked_about_and_stay_in_doubt(header):
    assert "are net" in asked(payroll(header), version=1).message
    members = read(payroll(header), "Monthly")
    assert members.pensions.sum() == 18_000 and list(serious(members)) == ["amount-net"]


def test_the_gross_amount_is_used_before_the_net_and_the_year_to_date():
    members = read("sex,age,Net pay,Gross YTD,Gross pay,Tax\nM,70,80,300,100,20\n", "Monthly")
    assert members.pensions.sum() == 1200 and not serious(members)


def test_parts_are_known_by_their_names_whatever_rates_they_quote():
    members = read(case("parts"), "Add them up")
    assert members.pensions.sum() == 12_000 and not serious(members)


def test_an_answer_on_the_period_adds_up_nothing_by_itself():
    text = "March 2027\nsex,age,GMP,excess,total pension\nM,70,30,70,100\n"
    assert read(text, "Monthly").pensions.sum() == 1200
    text = "sex,age,pension,monthly supplement\nM,70,100,10\n"
    assert read(text, "Add them up", "Monthly").pensions.sum() == 1320


def test_sex_codes_are_asked_about_with_their_counts(write):
    question = asked(case("sex-1-is-female"))
    assert "code 1 stands in 2 rows; code 2 stands in 1 row" in question.message
    run = run_of(case("sex-1-is-female"), "1 is female", "Monthly")
    assert liability(run, write, 2026) == pytest.approx(814_123, abs=1) and not serious(run.get(MEMBERS))


def test_versions_1_and_2_keep_their_sex_codes_and_their_readings():
    text = "sex,age,annual pension\n1,70,1\n2,70,1\n"
    old = read(text, version=2)
    assert list(old.sex) == [0, 1] and list(serious(old)) == ["reading-guessed"] and noted(old, "sex-codes")
    assert list(read(text, reading='"1"=female; "2"=male').sex) == [1, 0]
    assert list(read(text.replace("2,", "0,"), "0 is male", version=1).sex) == [1, 0]


@pytest.mark.parametrize(
    ("above", "header", "below"),
    [
        ("", "Sex (1=F, 2=M)", ""),
        ("", "Sexo (1-Mujer 2-Hombre)", ""),
        ("", "Gender (male=2 female=1)", ""),
        ("", "Sex (1 = female)", ""),
        ("Geschlecht: 1 = weiblich, 2 = männlich", "Sex", ""),
        ("", "Sex", "Note: 1 is female and 2 is male"),
    ],
)
def test_a_legend_explains_the_codes(above, header, below):
    members = read(f"{above}\n{header};age;annual pension\n1;70;1\n2;70;1\n{below}\n")
    assert list(members.sex) == [1, 0] and not serious(members)


def test_a_legend_may_have_its_own_sheet():
    people = [["sex", "age", "annual pension"], [1, 70, 1], [0, 70, 1]]
    assert list(read(workbook(Members=people, Codes=[[0, "Female"], [1, "Male"]])).sex) == [0, 1]


def test_the_sex_codes_of_lives_leave_the_status_codes_alone():
    text = f"sex,birth,entry,exit,status\n1,{LIVES},1\n0,{LIVES},0\n0,{LIVES},0\n"
    run = answered(opened({"e.csv": text}, "experience.source", 3), lambda run: run.get(FUND), "0 is male")
    assert run.get(FUND).frame.groupby("sex")["deaths"].sum().to_dict() == {"female": 1, "male": 0}


def test_other_words_for_the_sexes_are_mapped_and_never_quoted():
    text = "sex,age,annual pension\nKobieta,70,1\nMezczyzna,70,1\nkobieta,70,1\n"
    question = asked(text)
    assert "kobieta" not in f"{question.message}{question.answers}".lower()
    assert list(read(text, "Row 2 is female").sex) == [1, 0, 1]
    text = "sex,age,annual pension\nM,70,1\nHembra,70,1\nunknown,70,1\n"
    assert list(read(text, "female").sex) == [0, 1, -1]
    assert statuses(read(text, "neither")) == statuses(read(text, version=2)) == ["alive", "bad row", "bad row"]
    with pytest.raises(LongviewError, match="sexes=1 female"):
        read(text, reading="sexes=women")


@pytest.mark.parametrize(
    "header", ["FNacimiento", "FNACIMIENTO", "fecnac", "DT_NASC_APOSENTADO", "DTNASC", "dtBirth", "BIRTHDT"]
)
def test_a_header_may_have_a_prefix_or_be_glued(header):
    assert (heading(header).notions, heading(header).unknown) == ({"birth", "date"}, set())


def test_lives_with_prefixed_headers():
    fund = opened([CASES / "experience" / "glued-prefix.txt"], "experience.source", 3).get(FUND)
    assert fund.frame.groupby("sex")["deaths"].sum().to_dict() == {"female": 39, "male": 50}
    text = f"XQ_SEX,XQ_DOB,XQ_ENTRY,XQ_DEATH\nM,{LIVES}\n"
    assert opened({"e.csv": text}, "experience.source", 3).get(FUND).frame["deaths"].sum() == 1


def test_a_number_that_most_rows_share_is_no_identifier():
    text = "Office no,sex,age,annual pension\n7,M,70,1\n7,F,71,2\n7,M,72,3\n"
    assert not serious(read(text))


def test_bands_with_the_sexes_side_by_side():
    members = read(case("banded-by-sex"))
    assert (members.counts.sum(), members.pensions.sum(), serious(members)) == (150, 1_360_000, {})
    assert list(members["age"][members.sex == 0]) == [62.5, 67.5, 72.5]
    assert list(members.counts[members.sex == 1]) == [20, 40, 30] and noted(members, "reading-assumed")


@pytest.mark.parametrize(
    ("text", "answers"),
    [
        (
            "Bestand\nAltersgruppe;Männer;;Frauen;;Gesamt\n;Anzahl;Summe Jahresrente;Anzahl;Summe Jahresrente;Anzahl\n"
            "unter 70;2;200;-;-;2\n70 bis 74;1;300;4;800;5\n75+;3;600;1;50;4\nSumme;6;1100;5;850;11\n",
            [],
        ),
        (
            "Âge;Nombre;;Rente annuelle moyenne;\n;H;F;H;F\n65-69;2;0;100;\n70-74;1;4;300;200\n75-79;3;1;200;50\n"
            "Total;6;5;183,33;170\n",
            [],
        ),
        (
            "Age,Male lives,Male annual pensions,Female lives,Female annual pensions\n65-69,2,200,0,0\n"
            "70-74,1,300,4,800\n75-79,3,600,1,50\n",
            ["The total"],
        ),
        (
            "Sex,Age band,Count,Total annual pension\nM,65-69,2,200\nM,70-74,1,300\nF,70-74,4,800\nM,75-79,3,600\n"
            "F,75-79,1,50\n",
            [],
        ),
    ],
)
def test_other_layouts_of_bands(text, answers):
    members = read(text, *answers)
    men = members.sex == 0
    assert (list(members["age"][men]), list(members["pension"][men])) == ([67.5, 72.5, 77.5], [100, 300, 200])
    assert (members.counts.sum(), members.pensions.sum(), serious(members), members.problems) == (11, 1950, {}, ())


def test_model_points_under_total_are_asked_about():
    text = "sex,age,count,total annual pension\nM,70,4,1000\n"
    assert [read(text, answer).pensions.sum() for answer in ("The total", "The average")] == [1000, 4000]
    assert read(text, version=2).pensions.sum() == 4000


def test_bands_that_sum_up_a_list_are_not_valued_again():
    bands = [["Age", "Men", "Men: average pension", "Women", "Women: average pension"], ["70-74", 1, 100, 0, 0]]
    assert read(workbook(List=[["sex", "age", "pension"], ["M", 70, 100]], Summary=bands)).pensions.sum() == 100


def test_a_users_own_choice_of_roles_is_complete():
    text = "sex,age,annual pension,supplement,lump sum,status\nM,70,100,5,900,dead\nF,70,50,5,900,retired\n"
    run = run_of(text, reading="A=sex; B=age; C=pension")
    (notice,) = [notice for notice in run.get(MEMBERS).notices if notice.serious]
    assert statuses(run.get(MEMBERS)) == ["alive", "alive"] and "column F (status)" in notice.text
    mended = run.vary(notice.remedy.changes).get(MEMBERS)
    assert (statuses(mended), list(mended["pension"]), serious(mended)) == (["dead", "in payment"], [100, 50], {})
    assert statuses(read(text, version=1, reading="A=sex; B=age; C=pension; D=skip"))[0] == "dead"
    assert "added up" in asked(text, version=2, reading="A=sex; B=age; C=pension").message


def test_rows_named_under_another_header_are_read_by_it():
    text = "sex,age,annual pension\nM,70,100\nannual pension,age,sex\n60,80,F\n"
    members = read(text, reading="rows=4")
    assert (list(members.sex), list(members["age"]), list(members["pension"])) == ([1], [80], [60])
