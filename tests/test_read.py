import io

import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st

from engine.errors import Ambiguous, LongviewError
from engine.read.cells import labels
from engine.read.files.sheet import File

from .reading import opened
from .simulated import gompertz, long_table

YEARS, AGES = np.arange(2001, 2005), np.arange(60, 66)
M = {"male": gompertz(YEARS, AGES).round(6), "female": gompertz(YEARS, AGES, -10.5).round(6)}
HEADER = "sex,year,age,deaths,exposure\n"


def read(content, name="data.csv", **keys):
    return opened({name: content}, version=1, **keys).source


def rates(source, sex, column="m"):
    cells = source.cells(source.populations[0], sex)
    return (cells["deaths"] / cells["exposure"]).fillna(cells[column]).to_numpy().reshape(len(YEARS), -1)


@given(
    st.sampled_from(["utf-8", "utf-8-sig", "utf-16", "utf-16-le", "cp1252"]),
    st.sampled_from([",", ";", "\t", "   "]),
    st.sampled_from([("", "."), (",", "."), (".", ","), ("\xa0", ","), ("", ","), ("'", ".")]),
    st.sampled_from(["Sex Year Age Deaths Exposure", "SEXE ANNÉE ÂGE DÉCÈS EXPOSITION", "gender year x Dx Ex"]),
    st.sampled_from([("M", "F"), ("H", "F"), ("men", "women"), ("Hommes", "FEMMES")]),
    st.booleans(),
    st.sampled_from(["\n", "\r\n"]),
)
def test_any_spelling_gives_the_clean_files_rates(encoding, delimiter, marks, header, names, cluttered, newline):
    def spell(value):
        text = f"{value:,.4f}".translate({44: marks[0], 46: marks[1]})
        return f'"{text}"' if delimiter in text or "\xa0" in text else text

    rows = [header.split()] + [
        [name, str(year), str(age), spell(M[sex][t, x] * 250_000), spell(250_000)]
        for sex, name in zip(M, names, strict=True)
        for t, year in enumerate(YEARS)
        for x, age in enumerate(AGES)
    ]
    lines = [delimiter.join(row) for row in rows]
    if cluttered:
        total = delimiter.join([names[0], "2001", "Total", spell(1e4), spell(1e6)])
        lines = ["Mortality in our country", "", *lines[:7], total, "", *lines[7:], "", "Source: the statistics office"]
    source = read(newline.join(lines).encode(encoding))
    assert rates(source, "male") == pytest.approx(M["male"])
    assert rates(source, "female") == pytest.approx(M["female"])


@given(
    st.binary(max_size=200)
    | st.text('age,year;\n\t 0159.-"mxq+<', max_size=120).map(lambda text: b"year,age,mx,sex\n" + text.encode())
)
def test_rubbish_is_refused_and_never_crashes(content):
    with pytest.raises(LongviewError):
        read(content)


@pytest.mark.parametrize(
    ("label", "group"),
    [
        ("0", (0, -1)),
        ("<1", (0, 1)),
        ("<1 year", (0, 1)),
        ("1-4", (1, 4)),
        ("5 to 9 years", (5, 5)),
        ("[50,55[", (50, 5)),
        ("85+", (85, 0)),
        ("95 ans et plus", (95, 0)),
        ("100 and over", (100, 0)),
        ("10 à 14 ans", (10, 5)),
        (" 60–64 ", (60, 5)),
        ("moins d'un an", (0, 1)),
        (65.0, (65, -1)),
        ("9-5", None),
        ("1999", None),
        ("old", None),
    ],
)
def test_age_labels(label, group):
    assert labels.age(label) == group


@pytest.mark.parametrize("transposed", [False, True])
@pytest.mark.parametrize(
    ("title", "scale"),
    [
        ("Central death rates of women", 1),
        ("Femmes: mx pour 1000", 1000),
        ("Female mx in %", 100),
        ("Women, 1000 mx", 1000),
    ],
)
def test_matrices_either_way_round_and_in_any_unit(transposed, title, scale):
    matrix = pd.DataFrame(M["female"] * scale, YEARS, AGES)
    assert rates(read(f"{title}\n" + (matrix if transposed else matrix.T).to_csv()), "female") == pytest.approx(
        M["female"]
    )


def test_tables_stacked_in_one_sheet():
    text = "".join(f"{sex} mx\n" + pd.DataFrame(m, YEARS, AGES).T.to_csv() + "\n" for sex, m in M.items())
    assert [rates(read(text), sex) == pytest.approx(m) for sex, m in M.items()] == [True, True]


def test_a_workbook_with_a_sheet_for_each_sex_and_measure():
    stream = io.BytesIO()
    with pd.ExcelWriter(stream, engine="xlsxwriter") as book:
        pd.DataFrame({"Notes": ["nothing here"]}).to_excel(book, sheet_name="Read me")
        for sex, m in M.items():
            for measure, values in (("deaths", m * 5e4), ("exposure", m * 0 + 5e4)):
                pd.DataFrame(values, YEARS, AGES).T.to_excel(
                    book, sheet_name=f"{sex} {measure}", startrow=2, startcol=1
                )
    source = read(stream.getvalue(), "book.xlsx")
    assert rates(source, "female") == pytest.approx(M["female"])
    assert "5 sheets: 4 used, 1 without a table." in source.notices[0].text


@pytest.mark.parametrize("suffix", ["xls", "ods"])
def test_older_and_open_workbooks(suffix):
    with open(f"tests/fixtures/simulated-rates.{suffix}", "rb") as stream:  # noqa: PTH123
        assert rates(read(stream.read(), f"rates.{suffix}"), "male") == pytest.approx(M["male"])


def test_survivors_give_q():
    alive = 1e5 * np.cumprod(np.column_stack([np.ones(4), 1 - M["male"]]), axis=1)
    source = read(long_table(YEARS, np.arange(60, 67), ["male"], lx=alive).to_csv(index=False))
    assert rates(source, "male", "q") == pytest.approx(M["male"])


@pytest.mark.parametrize("mark", [".", ":", "NA", ""])
def test_missing_values(mark):
    assert read(f"sex,year,age,mx\nm,2000,60,0.01\nm,2000,61,{mark}\n").files[0].missing == 1


def test_groups_that_share_their_ends_and_a_bare_last_group():
    def widths(ages):
        return list(read("sex,year,age,mx\n" + "".join(f"m,2000,{age},0.01\n" for age in ages)).frame["width"])

    assert widths(["50-55", "55-60", "60-65", "65+"]) == [5, 5, 5, 0]
    assert widths([0, 1, *range(5, 65, 5)]) == [1, 4, *[5] * 11, 0]
    assert widths([60, 61, 63, 64]) == [1, 1, 1, 1]


@pytest.mark.parametrize(
    ("text", "name", "key", "answer"),
    [
        ("age,2000,2001\n60,0.01,0.009\n61,0.011,0.01\n", "mortality_rates_males.csv", "measure", "q"),
        ("age,2000,2001\n60,0.01,0.009\n61,0.011,0.01\n", "mx.csv", "sex", "female"),
        ("age,2000,2001\n60,0.01,0.009\n61,0.011,0.01\n", "mx.csv", "sexes", ["female"]),
        ("age,qx\n60,0.01\n61,0.011\n", "men.csv", "year", 2019),
        ("sex,year,age,qx\nm,2000,60,10.2\nm,2000,61,11.4\n", "a.csv", "per", 1000),
        ("sex;year;age;deaths;exposure\nm;2000;60;12;1,234\n", "a.csv", "decimal", "point"),
    ],
)
def test_what_is_ambiguous_is_asked_and_a_key_settles_it(text, name, key, answer):
    with pytest.raises(Ambiguous, match=f"Set data.{key.removesuffix('es')}"):
        read(text, name)
    assert read(text, name, **{key: answer}).files[0].cells >= 2


@pytest.mark.parametrize(
    ("text", "said"),
    [
        (
            HEADER + "m,2000,60,5,100\nm,2000,60,6,100\n",
            r"data.csv, row 3, column D: 6 is a duplicate.*5 in data.csv, row 2.*Delete",
        ),
        (
            HEADER + "m,2000,60,5,-312.5\n",
            r"row 2, column E: the value is -312.5. Exposure cannot be negative; correct",
        ),
        ("sex,year,age,qx\nm,2000,50,1.2\nm,2000,60,0.01\n", r"row 2, column D: q is 1.2.*correct"),
        (HEADER + "m,2000,60-64,5,100\nm,2000,62-66,6,100\n", r"row 3.*62–66.*overlaps 60–64"),
        (HEADER + "m,2000,60,five,100\n", r'row 2, column D: "five" is not a number'),
        (HEADER + "m,2000,60,5,100,5\n", r"row 2, column F.*beyond the last header"),
        ("<!DOCTYPE html><html><body>Sign in</body></html>", "web page"),
        ("", "empty"),
        (" \n,,\n", "empty"),
        ("sex,year,age,deaths\nm,2000,60,5\n", "deaths but no exposure"),
    ],
)
def test_a_refusal_names_the_place_the_value_and_the_remedy(text, said):
    with pytest.raises(LongviewError, match=said):
        read(text)


def test_what_is_ordinary_at_the_oldest_ages(run, write):
    rows = "m,2000,100,5,10\nm,2000,101,0,4\nm,2000,102,0,0\nm,2000,103,2,0.8\nm,2000,100,5,10\n"
    younger = "".join(f"m,2000,{age},10,30\n" for age in range(95, 100))
    series = run(write(HEADER + younger + rows)).surface.series["male"]
    assert list(series.m[0, [5, 6, 8]]) == [0.5, 0, 2.5]
    assert list(series.estimated[0, 5:]) == [False, False, True, False]


def test_hmd_counts_are_averaged_across_a_change_of_territory():
    def hmd(title, rows):
        return File(
            f"{title}.txt",
            f"Land, {title}\tLast modified: 1 Jan 2020\n\nYear Age Female Male Total\n".encode()
            + "".join(f"{year} 60 {n} {n} {2 * n}\n" for year, n in rows).encode(),
        )

    counts = hmd("Population size", [("1913", 1000), ("1914-", 1100), ("1914+", 2000), ("1915", 2200)])
    source = opened({each.name: each.content for each in (hmd("Deaths", [(1913, 10), (1914, 20)]), counts)}).source
    assert list(source.cells("Land", "male")["exposure"][:2]) == [1050, 2100]
    assert any("not exposure" in notice.text for notice in source.notices)
