"""What the headers of a table by age say. All the files are made up, from q(x) = 0.01·e^(0.1·(x − 65)) for men."""

import math
from pathlib import Path

import pytest

from engine.errors import Ambiguous, LongviewError
from engine.read.cells.tags import header_tags, title_tags
from engine.read.stage import MAIN_TABLE, READERS, SOURCE

from .reading import answered, cell, opened

CASES = Path(__file__).parent / "cases" / "tables"
AGES = range(50, 101)
Q65 = {"male": 0.01, "female": 0.006}


def men(age):
    return round(0.01 * math.exp(0.1 * (age - 65)), 6)


def women(age):
    return round(0.6 * men(age), 6)


def table(header, row, ages=AGES):
    return header + "\n" + "".join(",".join(map(str, row(age))) + "\n" for age in ages)


def data(text, name="table 2020.csv", version=3, **keys):
    return opened({name: text}, version=version, **keys)


def at_65(run, measure="q", year=2020, age=65):
    return {sex: cell(run.source, sex, year, age)[measure] for sex in run.source.sexes("")}


def reasons(run):
    (sheet,) = run.get(READERS["data.source"].layout)
    return {j: column.why for table in sheet.tables for j, column in table.columns.items() if column.role == "skip"}


@pytest.mark.parametrize("version", [1, 2, 3])
@pytest.mark.parametrize(
    ("name", "measure", "year", "figures"),
    [
        ("age-column-repeated-at-right.xlsx", "q", 2020, Q65),
        ("deathprob-glued.csv", "q", 2020, Q65),
        ("open-group-beside-single-ages.xlsx", "m", 2020, {"male": 0.01005}),
        ("ages-in-header-names.csv", "m", 2019, Q65),
    ],
)
def test_a_case_is_read_without_a_question(name, measure, year, figures, version):
    run = opened([CASES / name], version=version)
    assert at_65(run, measure, year) == pytest.approx(figures)
    assert not run.doubts(SOURCE)


@pytest.mark.parametrize(("name", "year"), [("sex-as-suffix.csv", 2026), ("qx-qy-with-year.csv", 2015)])
def test_a_published_case_gives_both_sexes(name, year):
    run = opened([CASES / name], "published.table", 3, data__source=None, annuity__valuation_year=year)
    assert {sex: q[run.table.row(year), 65] for sex, q in run.table.whole.items()} == pytest.approx(Q65)
    assert not run.doubts(MAIN_TABLE)


@pytest.mark.parametrize("version", [1, 2, 3])
def test_the_polish_for_in_makes_no_women(version):
    run = answered(opened([CASES / "one-letter-word.csv"], version=version), lambda run: run.source, "men")
    assert at_65(run) == {"male": 0.01}


@pytest.mark.parametrize(
    "text",
    [
        *("Wiek w latach", "WIEK W LATACH", "W roku 2020", "Zgony w 2020", "tablice_w_2020", "wiek-w-latach"),
        *(
            "qx w 2020",
            "qx w %",
            "qx w/o",
            "qx v ‰",
            "Věk v letech",
            "umrtnost_v_cr",
            "ZGONY W 2020",
            "Wiek (w latach)",
        ),
        *("qx_v2", "Table V2", "rates v 3", "Table V", "Annex F", "Anexo H 2020", "Tafel f. Bayern"),
    ],
)
def test_a_letter_in_running_text_is_no_sex(text):
    assert (title_tags(text).sex, header_tags(text).sex) == (None, None)


@pytest.mark.parametrize(
    ("text", "sex"),
    [
        *((text, "male") for text in ("PerLifeTables_M_Hist_TR2023", "wpp2024_mxM5", "Table M", "H 2020")),
        *((text, "female") for text in ("Tafel W", "Tabel V", "Tafel_W_2020", "W 2020", "qx_w_2020", "dav_f_2020")),
    ],
)
def test_a_letter_that_labels_a_name_is_a_sex(text, sex):
    assert title_tags(text).sex == sex


@pytest.mark.parametrize("name", ["tablice_w_2020.csv", "qx 2020 v2.csv"])
def test_a_letter_in_a_files_name_is_asked_about(name):
    with pytest.raises(Ambiguous, match="which sex"):
        _ = data(table("age,qx", lambda x: (x, men(x))), name).source


@pytest.mark.parametrize(
    "header",
    [
        *("qxR70_m,qxR70_f", "qxm,qxf", "QXM,QXW", "q_m,q_f", "qx H,qx M", "qx m 2020,qx w 2020", "m_qx,v_qx"),
        *("qx Basis (M),qx Basis (F)", "qxM,qxF", "qxmale,qxfemale", "DeathProb_M,DeathProb_F"),
        *("qx_2020,qy_2020", "q(x) 2020,q(y) 2020", "q_x,q_y", "Qx2020,Qy2020", "qx(2020),qy(2020)"),
    ],
)
def test_headers_that_name_the_sexes(header):
    assert at_65(data(table(f"age,{header}", lambda x: (x, men(x), women(x))))) == Q65


def test_a_third_letter_is_the_total():
    run = data(table("age,qx_h,qx_m,qx_t", lambda x: (x, men(x), women(x), 0.8 * men(x))))
    assert at_65(run) == pytest.approx(Q65 | {"total": 0.008})


@pytest.mark.parametrize("header", ["qx S3PFA_H,qx S3PFA_M", "qx shock u,qx shock d", "qx plan f,qx plan g"])
def test_letters_that_tell_other_things_apart(header):
    with pytest.raises(Ambiguous):
        _ = data(table(f"age,{header}", lambda x: (x, men(x), women(x)))).source


@pytest.mark.parametrize(
    "header", ["deathprob", "DEATH_PROB", "ProbOfDeath", "P(death)", "probdeces", "ProbMuerte", "probabilityofdying"]
)
def test_a_probability_in_short_or_run_together(header):
    assert at_65(data(table(f"sex,age,{header}", lambda x: ("male", x, men(x))))) == {"male": 0.01}


def test_fractions_under_death_and_a_strange_word_are_asked_about():
    run = data(table("sex,age,Death Lklhd", lambda x: ("male", x, men(x))))
    assert at_65(answered(run, lambda run: run.source, "(q)")) == {"male": 0.01}


@pytest.mark.parametrize(
    ("header", "row"),
    [
        ("Age,Men qx,Women qx,Age", lambda x: (x, men(x), women(x), x)),
        ("Age,Men qx,Age,Age,Women qx,Age", lambda x: (x, men(x), x, x, women(x), x)),
        ("qx\nAge,Men,Women,Wiek", lambda x: (x, men(x), women(x), x)),
        (",Men,Women,\nEdad,qx,qx,Ika", lambda x: (x, men(x), women(x), x)),
        ("Âge,Hommes qx,Femmes qx,Âge", lambda x: (f"{x} ans", men(x), women(x), x)),
    ],
)
def test_ages_repeated_at_the_right(header, row):
    run = data(table(header, row))
    assert at_65(run) == Q65 and not run.doubts(SOURCE)
    assert "repeats the ages" in reasons(run).values()


@pytest.mark.parametrize(
    ("name", "measure"), [("q_{}", "q"), ("qx.{}", "q"), ("m{}", "m"), ("Death rate at age {}", "m"), ("{} qx", "q")]
)
def test_ages_in_the_headers(name, measure):
    header = ",".join(["Year", "Sex", *map(name.format, AGES)])
    rows = [["2020", sex, *(str(q(x)) for x in AGES)] for sex, q in (("male", men), ("female", women))]
    assert at_65(data("\n".join([header, *map(",".join, rows)])), measure) == Q65


def test_age_groups_sexes_and_counts_in_the_headers():
    groups = {"60_64": 60, "65_69": 65, "70_74": 70, "75_79": 75, "80plus": 85}
    columns = {
        f"{measure}_{group}_{letter}": value
        for letter, q in (("m", men), ("f", women))
        for group, age in groups.items()
        for measure, value in (("deaths", round(1e5 * q(age))), ("exposure", 100_000))
    }
    run = data(
        "\n".join([",".join(["year", *columns]), *(",".join(map(str, [y, *columns.values()])) for y in (2019, 2020))])
    )
    assert at_65(run, "m") == pytest.approx(Q65)
    assert (at_65(run, "width")["male"], at_65(run, "width", age=80)["male"]) == (5, 0)


def test_numbered_variants_are_no_ages():
    text = "Year,Sex,q1,q2,q3,q4\n" + "".join(f"{y},male,0.01,0.02,0.03,0.04\n" for y in (2018, 2019, 2020))
    with pytest.raises(LongviewError, match="lacks a column of ages"):
        _ = data(text).source


def counts(ages=AGES):
    return table("sex,year,age,deaths,exposure", lambda x: ("male", 2020, x, round(1e5 * men(x)), 100_000), ages)


def test_an_abridged_life_table_gives_way_to_counts_by_single_age():
    def group(x):
        q = 1 - math.exp(-sum(map(men, range(x, x + 5))))
        return ("male", 2020, "85+", 1) if x == 85 else ("male", 2020, f"{x}-{x + 4}", round(q, 6))

    run = data(counts() + "\n" + table("sex,year,age,qx", group, range(50, 90, 5)))
    assert [at_65(run, "m", age=age)["male"] for age in (65, 85)] == pytest.approx([0.01, men(85)], abs=1e-5)
    assert set(run.source.frame["width"]) == {1} and not run.doubts(SOURCE)
    assert any("narrower groups were used" in notice.text for notice in run.source.notices)


def test_an_open_group_of_counts_gives_way_to_rates_by_single_age():
    rates = table("sex,year,age,mx", lambda x: ("male", 2020, x, men(x)))
    run = data(counts(range(50, 85)) + "male,2020,85+,16000,100000\n\n" + rates)
    assert [run.surface.series["male"].m[0, age - 50] for age in (65, 85, 95)] == pytest.approx(
        [0.01, men(85), men(95)], abs=1e-5
    )


def test_symbols_of_one_letter_are_no_sexes():
    assert at_65(data(table("Men\nage,m(x),w(x)", lambda x: (x, men(x), 1))), "m") == {"male": 0.01}


def test_a_bare_last_age_with_q_of_1_beside_m():
    def group(x):
        m = sum(map(men, range(x, x + 5))) / 5
        return ("male", 2020, x, round(m, 6), 1 if x == 85 else round(1 - math.exp(-5 * m), 6))

    run = data(table("sex,year,age,mx,qx", group, range(50, 90, 5)))
    assert at_65(run, "width", age=85) == {"male": 0} and not run.doubts(SOURCE)
    assert at_65(run, "m", age=85) == {"male": group(85)[3]}


RIVALS = table(
    "Year,Age,qx old,qx new,qx other,lx", lambda x: (2020, x, 2 * men(x), men(x), women(x), 100_000 - 1000 * x)
)


def test_the_columns_that_the_user_names_are_the_only_ones():
    run = data(RIVALS, reading="B=age; D=q male; E=q female")
    assert at_65(run) == Q65 and not run.doubts(SOURCE)
    assert reasons(run) == {2: "left out by the reading", 5: "left out by the reading"}


@pytest.mark.parametrize(("version", "reading"), [(2, "B=age; D=q male; E=q female"), (3, "D=q male; E=q female")])
def test_otherwise_the_other_columns_are_still_read(version, reading):
    run = data(RIVALS, version=version, reading=reading)
    assert reasons(run) == {}
    with pytest.raises(Ambiguous):
        _ = run.source


@pytest.mark.parametrize(
    ("reading", "years"),
    [
        ("A=age; C=q 2018", [2017, 2018, 2019, 2020]),
        ("A=age; D=q", [2017, 2019, 2020]),
        ("A=age; D-E=q", [2019, 2020]),
    ],
)
def test_a_matrix_keeps_its_years_when_one_column_is_corrected(reading, years):
    text = table("Men qx\nAge,2017,revised,2019,2020", lambda x: (x, *[men(x)] * 4))
    assert list(data(text, "table.csv", reading=reading).source.frame["year"].unique()) == years


@pytest.mark.parametrize(
    ("reading", "shift", "figures"),
    [
        ("A=age; B=q male", 0, {"male": 0.01}),
        ("A=age; E=q female", 0, {"female": 0.006}),
        ("D=age; E=q female", 5, {"female": 0.006}),
        ("A=age; B=q male; E=q female", 5, Q65),
        ("A=age; D=age; B=q male; E=q female", 5, Q65),
    ],
)
def test_named_columns_in_tables_side_by_side(reading, shift, figures):
    text = table("Age,qx one,qx two,Age,qx three", lambda x: (x, men(x), 2 * men(x), x + shift, women(x + shift)))
    run = data(text, reading=reading)
    assert at_65(run) == figures and not run.doubts(SOURCE)
