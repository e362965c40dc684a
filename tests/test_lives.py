"""A fund's experience with a row for each life: ages in place of dates, and the advice that its messages give."""

import datetime
from pathlib import Path

import numpy as np
import pandas as pd
import pytest

from engine.errors import Ambiguous, LongviewError
from engine.read.people.lives import LIFE_ROLES
from engine.read.people.recognise import looks_like_people
from engine.read.stage import FUND
from tests.files import read
from tests.reading import answered, opened

CASES = Path(__file__).parent / "cases"
ROLE = "experience.source"


def study(text, version=3, **keys):
    return opened({"e.csv": text}, ROLE, version, **keys)


def case(name, version=3, **keys):
    return opened([CASES / "experience" / name], ROLE, version, **keys)


def fund(run):
    return run.get(FUND)


def total(run, column, by):
    sums = fund(run).frame.groupby(by)[column].sum()
    return sums[sums > 0].to_dict()


def assumed(run):
    return " ".join(notice.text for notice in fund(run).notices if notice.code == "reading-assumed")


@pytest.mark.parametrize("version", [1, 2, 3])
@pytest.mark.parametrize(
    ("name", "reading"),
    [
        ("age-at-entry.csv", None),
        ("ages-no-dates.csv", "covers=2010-2019"),
        ("status-word.csv", None),
        ("status-word.csv", '"Surrender"=left'),
    ],
)
def test_the_cases(name, reading, version):
    assert total(case(name, version, reading=reading), "deaths", "sex") == pytest.approx({"male": 50, "female": 39})


def test_ages_at_entry_give_the_exposure_of_the_same_lives_by_their_birth_dates():
    by_age, by_birth = case("age-at-entry.csv"), case("status-word.csv")
    assert total(by_age, "exposure", "year") == pytest.approx(total(by_birth, "exposure", "year"))
    mean_ages = [np.average(frame.age, weights=frame.exposure) for frame in (fund(by_age).frame, fund(by_birth).frame)]
    assert mean_ages[0] == pytest.approx(mean_ages[1], abs=0.05)
    assert "column D was taken as the age at entry" in assumed(by_age)
    assert "last birthday" in assumed(by_age)


def test_what_was_assumed_of_the_ages_can_be_confirmed():
    run = case("age-at-entry.csv")
    for _ in range(2):
        run = run.vary(next(n for n in fund(run).notices if n.code == "reading-assumed").remedy.changes)
    assert not assumed(run)
    assert fund(run).frame.equals(fund(case("age-at-entry.csv")).frame)


# Each is one man, observed from 70.5 until he dies at 72.25.
@pytest.mark.parametrize(
    "text",
    [
        "sex,entry date,age at entry,date of death\nM,2010-07-02,70.5,2012-04-01",
        "sex,entry date,age at entry,date of death\nM,2010-07-02,70,2012-04-01",
        "sex,entry date,entry age next birthday,date of death\nM,2010-07-02,71,2012-04-01",
        "sex,entry date,entry age,exit age,status\nM,2010-07-02,70.5,72.25,died",
        "sex,entry date,entry age,age at death\nM,2010-07-02,70.5,72.25",
        "sex,entry date,exit date,age at exit,status\nM,2010-07-02,2012-04-01,72.25,died",
        "sex,born,age at entry,age at exit,dead\nM,1940-01-01,70.5,72.25,1",
        "sex,born,entry,death,age,age at entry,age at death\nM,1940-01-01,2010-07-02,2012-04-01,9,8,7",
        "sex,born,entry,death,withdrawal,leave,pension at issue\nM,1940-01-01,2010-07-02,2012-04-01,5000,25,900",
        "gender,issue_date,issue_age,term_date,status\nM,2010-07-02,70.5,2012-04-01,Death",
        "Bestand\nGeschlecht;Eintrittsdatum;Eintrittsalter;Sterbedatum\nM;02.07.2010;70,5;2012-04-01\n",
        "Sexe;Date d'adhésion;Âge à l'entrée;Date de décès\nH;2010-07-02;70,5;2012-04-01",
        "Sexo;Fecha de alta;Edad de entrada;Edad de salida;Estado\nH;2010-07-02;70,5;72,25;Fallecido",
        "Sesso;Data di ingresso;Età all'ingresso;Data di decesso\nM;2010-07-02;70,5;2012-04-01",
        "Geslacht;Datum toetreding;Leeftijd bij toetreding;Datum overlijden\nM;2010-07-02;70,5;2012-04-01",
        "Sexo;Data de adesão;Idade de entrada;Data de óbito\nMasculino;2010-07-02;70,5;2012-04-01",
    ],
)
def test_ages_stand_in_for_dates(text):
    run = study(text, date_order="day-first", sex="male")
    assert total(run, "exposure", "age") == pytest.approx({70: 0.5, 71: 1, 72: 0.25}, abs=0.005)
    assert (total(run, "deaths", "age"), total(run, "deaths", "year")) == ({72: 1}, {2012: 1})


@pytest.mark.parametrize(("header", "reading"), [("entry age nearest birthday", None), ("entry age", "ages=nearest")])
def test_ages_nearest_birthday_are_not_raised(header, reading):
    run = study(f"sex,entry,{header},death\nM,2010-01-01,70,2011-07-02", reading=reading)
    assert total(run, "exposure", "age") == pytest.approx({70: 1, 71: 0.5}, abs=0.005)
    assert not assumed(run)


@pytest.mark.parametrize(("answer", "age"), [("At entry:", 80), ("At exit", 70)])
def test_an_age_that_could_be_either_is_asked_about(answer, age):
    run = study("sex,entry,exit,age,status\nM,2000-01-01,2010-01-01,70.5,died\nF,2000-01-01,2002-01-01,60.5,left")
    assert total(answered(run, fund, answer), "deaths", "age") == {age: 1}


def test_a_current_age_is_that_at_the_end_of_the_study():
    run = study("sex,entry,death,current age\nM,2008-01-01,,70.5\nF,2009-01-01,2010-01-01,80.5")
    expected = {68: 0.5, 69: 1, 70: 0.5, 79: 0.5, 80: 0.5}
    assert total(answered(run, fund, "At exit"), "exposure", "age") == pytest.approx(expected, abs=0.01)


def test_a_file_without_dates_asks_for_its_years_and_spreads_its_lives_over_them():
    with pytest.raises(Ambiguous, match="Which calendar years does it cover") as asked:
        fund(case("ages-no-dates.csv"))
    run = case("ages-no-dates.csv", reading=asked.value.blank[0].replace("?", "2010-2019"))
    lives = pd.read_csv(CASES / "experience" / "ages-no-dates.csv")
    a_year = (lives.exit_age - lives.entry_age).sum() / 10
    assert total(run, "exposure", "year") == pytest.approx(dict.fromkeys(range(2010, 2020), a_year), rel=1e-4)
    by_age = lives[lives.dead == 1].groupby(lives.exit_age.astype(int)).size().to_dict()
    assert total(run, "deaths", "age") == pytest.approx(by_age)
    assert "spread evenly over the years from 2010 to 2019" in assumed(run)
    assert not [notice.text for notice in run.notices if notice.serious and notice.code != "small-fund"]


UNDATED = "Entry,Exit,Died,Pension\n70.5,72.25,1,1000\n61.25,61.75,0,3000\n"


def test_the_years_in_a_title_are_offered_and_amounts_are_kept():
    run = answered(study(f"Pensioners observed 2018-2019\n{UNDATED}", sex="male"), fund, "2018–2019")
    assert total(run, "amount_exposure", "year") == pytest.approx({2018: 1625, 2019: 1625}, rel=0.005)
    assert total(run, "amount_deaths", "age") == {72: 1000}


def test_years_that_cannot_hold_the_lives_are_warned_of():
    serious = [n.text for n in fund(case("ages-no-dates.csv", reading="covers=2019")).notices if n.serious]
    assert "observed for 10 years" in serious[0]


@pytest.mark.parametrize("years", ["soon", "2019-2010", "10-19"])
def test_years_that_are_none_are_refused(years):
    with pytest.raises(LongviewError, match="such as covers=2010-2019"):
        fund(study(UNDATED, sex="male", reading=f"covers={years}"))


def test_lives_without_dates_have_no_end_date():
    with pytest.raises(LongviewError, match="cannot be cut off"):
        fund(study(UNDATED, sex="male", reading="covers=2018-2019", end_date=datetime.date(2019, 1, 1)))


def test_lists_with_and_without_dates_are_added():
    files = {"a.csv": UNDATED, "b.csv": "born,entry,death\n1940-01-01,2019-01-01,2019-07-02"}
    run = opened(files, ROLE, 3, sex="male", reading="covers=2018-2019")
    assert total(run, "deaths", "year") == {2018: 0.5, 2019: 1.5}


def two_lives(sex="M", status="left", header="sex,birth,entry,exit,status"):
    return f"{header}\nF,1940-01-01,2010-01-01,2012-01-01,died\n{sex},1940-01-01,2010-01-01,2013-01-01,{status}\n"


@pytest.mark.parametrize(("word", "deaths"), [("died", 2), ("alive", 1), ("left", 1), ("lived", 1), ("Décédé", 2)])
def test_the_advised_words_work_in_the_cell_and_in_the_reading(word, deaths):
    with pytest.raises(LongviewError, match="Write died, alive or left"):
        fund(study(two_lives(status="Gone"), 1))
    for run in (study(two_lives(status=word)), study(two_lives(status="Gone"), reading=f'"Gone"={word}')):
        assert fund(run).frame.deaths.sum() == deaths


@pytest.mark.parametrize("reading", [None, '"Gone"=vanished'])
def test_a_status_that_is_not_known_is_asked_about_once(reading):
    run = answered(study(two_lives(status="Gone"), reading=reading), fund, "Died")
    assert fund(run).frame.deaths.sum() == 2


@pytest.mark.parametrize(("word", "sex"), [("M", "male"), ("F", "female"), ("male", "male")])
def test_the_advised_sexes_work_in_the_reading(word, sex):
    run = study(two_lives(sex="Xy", status="died"), reading=f'"Xy"={word}')
    assert fund(run).frame.query("year == 2013").sex.tolist() == [sex]


def test_a_code_for_a_sex_leaves_the_same_code_for_a_death_alone():
    text = "sex,birth,entry,exit,dead\n1,1940-01-01,2010-01-01,2012-01-01,1\n2,1940-01-01,2010-01-01,2012-01-01,0"
    assert total(study(text, reading='"1"=female; "2"=male'), "deaths", "sex") == {"female": 1}


def test_columns_can_be_named_in_the_header_or_in_the_reading():
    row, roles = "M,2010-07-02,70.5,72.25,died", ("sex", "entry", "entry_age", "exit_age", "status")
    named = study(",".join(LIFE_ROLES[role] for role in roles) + f"\n{row}")
    told = study(f"a1,b1,c1,d1,e1\n{row}", reading="; ".join(map("{}={}".format, "ABCDE", roles)))
    assert total(named, "deaths", "age") == total(told, "deaths", "age") == {72: 1}


def people(header, row):
    random = np.random.default_rng(1)
    days = pd.Timestamp("2010-01-01") + pd.to_timedelta(random.integers(3000, size=40), "D")
    cells = [
        {"k": k + 1, "sex": "MF"[k % 2], "age": random.integers(55, 95), "day": day.date(), "dead": int(k % 5 == 0)}
        for k, day in enumerate(days)
    ]
    return "\n".join([header, *(row.format(**one) for one in cells)])


@pytest.mark.parametrize(
    ("header", "row", "lacks"),
    [
        ("id,sex,age,dead", "{k},{sex},{age},{dead}", "the entry date, or for the age at exit"),
        ("sex,age,pension", "{sex},{age},1{age}0", "the entry date, or for the age at exit"),
        ("sex,date of death", "{sex},{day}", "the birth date and the entry date"),
        ("sex,entry date,dead", "{sex},{day},{dead}", "the birth date, or for the age at entry"),
        ("płeć,od,wiek", "{sex},{day},{age}", "the birth date and the entry date"),
    ],
)
def test_a_list_of_people_is_refused_for_what_it_lacks(header, row, lacks):
    assert looks_like_people(read(people(header, row))[0])
    with pytest.raises(LongviewError, match=f"lacks .*{lacks}"):
        fund(study(people(header, row)))


@pytest.mark.parametrize(
    ("header", "row"),
    [
        ("sex,age,deaths,exposure", "{sex},{age},{dead},{k}00.5"),
        ("sex,age,value", "{sex},{age},0.0{k}"),
        ("sex,age,number", "{sex},{age},{k}{age}"),
        ("date,sex,age,deaths", "{day},{sex},{age},{k}"),
        ("entry age,duration,q", "{age},{k},0.0{k}"),
    ],
)
def test_a_table_in_any_order_is_no_list_of_people(header, row):
    assert not looks_like_people(read(people(header, row))[0])


def test_no_table_by_age_among_the_cases_is_a_list_of_people():
    sheets = [sheet for path in (CASES / "mortality").iterdir() for sheet in read(path.read_bytes())]
    assert len(sheets) > 10
    assert not any(map(looks_like_people, sheets))
