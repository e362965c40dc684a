"""Member files as payroll systems write them. All are made up."""

import numpy as np
import pytest

from engine.errors import Ambiguous, LongviewError
from engine.read.people.statuses import LABELS, status_of
from engine.read.stage import FUND, MEMBERS

from .reading import answered, opened


def read(text, *answers, version=2, **keys):
    run = opened({"m.csv": text}, "annuity.members", version, **keys)
    return answered(run, lambda run: run.get(MEMBERS), *answers).get(MEMBERS)


def statuses(members):
    return [LABELS[each] for each in members.status]


def serious(members):
    return {notice.code: notice.text for notice in members.notices if notice.serious}


@pytest.mark.parametrize(
    ("header", "row"),
    [
        (
            "Member No.;Surname;Gender;D.O.B.;Gross Pension (£ p.m.);Status;Postcode",
            "1;A;F;28/05/1952;£1,000.00;Widow;X1",
        ),
        ("MBR_ID;SEX_CODE;BIRTH_DT;QTRLY_PEN_AMT;MEMBER_TYPE", "1;F;19520528;3000;SPOUSE"),
        ("sex;dateOfBirth;Annual pension (£000);status", "F;1952-05-28;12;survivor"),
        ("Matricule;Sexe;Né(e) le;Rente mensuelle (CHF);Situation", "1;F;28.05.1952;1'000.00;Veuve"),
        ("Pers.-Nr.;Geschlecht;Geb.-Datum;Monatsrente in EUR;Rentenart", "1;w;28.05.1952;1.000,00 €;Witwenrente"),
        ("Nombre;Sexo;Fecha nacimiento;Importe trimestral;Situación", "Ana;Mujer;28/05/1952;3000;Viuda"),
        ("Geslacht;Geboortedatum;Maandbedrag;Soort uitkering", "V;28-05-1952;1000;Partnerpensioen"),
        ("Sesso;Data di nascita;Importo;Periodicità;Stato", "F;28/05/1952;6000;semestrale;Superstite"),
        ("Sexo;Data de nascimento;Valor mensal (R$);Situação", "F;28/05/1952;R$ 1.000,00;Viúva"),
    ],
)
def test_headers_amounts_and_statuses_in_each_language(header, row):
    members = read(f"{header}\n{row}\n")
    assert (members.sex[0], members["birth"][0]) == (1, np.datetime64("1952-05-28").astype(int))
    assert (members["pension"][0], statuses(members), serious(members)) == (12_000, ["dependant"], {})


def test_a_frequency_column_speaks_only_where_the_header_does_not():
    rows = "M,70,100,Weekly\nM,70,100,Q\nM,70,100,12\nM,70,100,\n"
    members = read(f"sex,age,pension,frequency\n{rows}")
    assert list(members["pension"][:3]) == [5200, 400, 1200] and [each.row for each in members.problems] == [5]
    assert list(read(f"sex,age,annual pension,payment frequency\n{rows}")["pension"]) == [100] * 4
    assert read("Monthly payroll\nsex,age,pension\nM,70,100\n", "Monthly")["pension"][0] == 1200


def test_parts_are_added_after_asking_unless_one_column_is_their_sum():
    text = "sex,age,pension,monthly supplement\nM,70,100,10\nF,70,,5\n"
    assert list(read(text, "Add them up")["pension"]) == [220, 60]
    old = read(text, version=1)
    assert old["pension"][0] == 100 and "pension-parts" in serious(old)
    assert read("sex,age,GMP,excess pension,total pension\nM,70,30,70,100\n")["pension"][0] == 100
    assert read("sex,age,monthly pension,annual pension\nM,70,83.33,1000\n")["pension"][0] == 1000


def test_an_unknown_status_is_mapped_once_and_never_quoted():
    text = "sex,age,pension,status\nM,70,1,retired\nM,70,1,XQZ\nF,60,1,xqz\n"
    with pytest.raises(Ambiguous, match="row 3, column D") as asked:
        read(text)
    assert "xqz" not in str(asked.value).lower()
    assert statuses(read(text, "Dead")) == statuses(read(text, reading='"XQZ"=dead')) == ["in payment", "dead", "dead"]
    assert "word-unknown" in serious(read(text, version=1))


def test_several_columns_make_one_status():
    text = (
        "sex,age,pension,type,status,date of death\nM,70,1,pensioner,active,9999-12-31\nF,70,1,widow,suspended,\n"
        "M,70,1,pensioner,active,2020-01-31\n"
    )
    assert statuses(read(text)) == ["in payment", "dependant", "dead"]
    assert statuses(read("sex,age,pension,deceased\nM,70,1,N\nM,70,1,Y\n")) == ["alive", "dead"]


@pytest.mark.parametrize(
    ("header", "cell"),
    [
        ("Marital status", "Widow"),
        ("Lump sum", "5000"),
        ("Increase", "CPI"),
        ("Spouse pension", "50"),
        ("Flag", "Deceased"),
        ("Guarantee (months)", "36"),
    ],
)
def test_a_column_that_may_matter_is_asked_about(header, cell):
    text = f"sex,age,pension,{header},Shoe\nM,70,100,{cell},9\n"
    with pytest.raises(Ambiguous, match="column D"):
        read(text)
    assert header in serious(read(text, version=1))["columns-not-understood"]
    members = read(text, "Leave")
    assert set(members.columns) == {"age", "pension"} and statuses(members) == ["alive"]
    assert any("Not used" in notice.text and "E (Shoe)" in notice.text for notice in members.notices)


def test_optional_terms():
    text = (
        "Member,Member,Member,Member,Member,Spouse,Spouse,Spouse\nSex,DOB,Pension,Increase %,Scheme,DOB,Sex,Pension\n"
        "M,1950-01-31,100,2.5,North,1970-01-02,M,40\nF,1950-01-31,100,0,South,,,\n"
    )
    members = read(text, "spouse's pension")
    assert (members["increase"][0], members["spouse_birth"][0], members["spouse_share"][0]) == (0.025, 1, 0.4)
    assert (list(members.spouse_sex), members.sections, list(members.section)) == ([0, -1], ("North", "South"), [0, 1])


def test_totals_are_checked_and_not_valued():
    rows = "id,sex,age,pension\n1,M,70,100\n2,M,70,200\nSubtotal,,,300\n3,F,70,50\nSubtotal,,,50\n"
    members = read(f"{rows},,,350\n")
    assert (len(members.row), members.total_rows, serious(members)) == (3, 3, {})
    with pytest.raises(Ambiguous, match=r"row 7, column D.*12.50% less"):
        read(f"{rows}Total,,,400\n")


def test_an_amount_far_from_the_rest_is_named_by_its_row():
    amounts = np.random.default_rng(1).lognormal(9, 1, 3000).round()
    assert serious(read("sex,age,pension\n" + "".join(f"M,70,{each}\n" for each in amounts))) == {}
    assert (
        "row 5:"
        in serious(read("sex,age,pension\nM,70,900\nM,70,1200\nM,70,1000\nM,70,12000\nM,70,800\n"))["amount-unusual"]
    )


def test_day_month_and_two_digits_of_a_year_are_not_excels_day_count():
    members = read("sex,birth,pension\n" + "".join(f"M,{each},1\n" for each in (10255, 20355, 31148, 150650)))
    assert statuses(members) == ["bad row"] * 4


def test_a_life_may_have_two_spells_but_not_two_deaths():
    def notices(rows):
        fund = opened({"e.csv": f"id,sex,birth,entry,exit,death\n{rows}"}, "experience.source").get(FUND)
        return [notice.code for notice in fund.notices if notice.serious]

    assert notices("7,M,1950-06-01,2010-01-01,2012-01-01,\n7,M,1950-06-01,2015-01-01,,2020-03-01\n") == []
    assert notices("7,M,1950-06-01,2010-01-01,,\n7,M,1950-06-01,2015-01-01,,2020-03-01\n") == ["id-repeated"]


@pytest.mark.parametrize("role", ["annuity.members", "experience.source"])
@pytest.mark.parametrize("seed", range(25))
def test_no_message_quotes_a_cell(role, seed):
    """A name or a birth date is put into any column, with or without the header."""
    random = np.random.default_rng(seed)
    header = ["name", "sex", "birth", "pension", "status", "entry", "death", "frequency"]
    rows = [[f"Secret{k}", "MF"[k % 2], "1947-03-19", "100", "retired", "2001-01-01", "", "monthly"] for k in range(4)]
    rows[random.integers(4)][random.integers(1, 8)] = str(
        random.choice(["Secret", "1947-03-19", "19/03/47", "Secret 1,5"])
    )
    if seed % 5 == 1:
        header = list(random.permutation(header))
    text = "".join(";".join(row) + "\n" for row in (rows if seed % 5 == 0 else [header, *rows]))
    for version in (1, 2):
        try:
            found = opened({"m.csv": text}, role, version).get(MEMBERS if role == "annuity.members" else FUND)
            said = repr((found.notices, getattr(found, "problems", ())))
        except LongviewError as error:
            said = str(error) + repr(getattr(error, "answers", ""))
        assert not any(each in said.lower() for each in ("secret", "1947", "03/47"))


@pytest.mark.parametrize(
    ("text", "status"),
    [
        ("Child Pensioner", "child"),
        ("Pension Suspended", "suspended"),
        ("Rente de réversion", "dependant"),
        ("Retired - In Pay", "in payment"),
        ("Deceased spouse", None),
        ("Death benefit", None),
        ("Transfer in", None),
        ("Partial commutation", None),
        ("Deferred spouse", None),
        ("Not active", None),
    ],
)
def test_a_status_of_several_words_is_known_only_if_they_agree(text, status):
    assert status_of(text) == status


@pytest.mark.parametrize(
    ("text", "yearly"),
    [
        ("Sesso;Età;Rata mensile (13 mensilità)\nF;70;100\n", 1300),
        ("Sexo;Edad;Importe por paga;Nº pagas al año\nH;70;100;14\n", 1400),
    ],
)
def test_extra_monthly_payments_count(text, yearly, write):
    assert opened(write(text), "annuity.members").get(MEMBERS)["pension"].tolist() == [yearly]
