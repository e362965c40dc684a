"""Choosing among a file's tables by age: one question, and no join that the labels do not state."""

import io
import math
import unicodedata
from pathlib import Path

import openpyxl
import pytest

from engine.errors import Ambiguous, LongviewError
from engine.read.stage import IMPROVEMENT_SCALE, MAIN_TABLE, SOURCE

from .reading import answered, cell, opened

CASES = Path(__file__).parent / "cases" / "tables"
AGES = range(50, 101)
BOTH = {"male": 0.01, "female": 0.006}


def q(age, level=1.0):
    """The law of the cases: 0.01 at 65, times the level."""
    return round(min(0.01 * level * math.exp(0.1 * (age - 65)), 1), 7)


def rows(*levels, ages=AGES):
    return [[age, *(q(age, level) for level in levels)] for age in ages]


def text(*lines):
    return "".join(";".join(map(str, line)) + "\n" for line in lines)


def workbook(sheets, change=lambda book: None):
    book, stream = openpyxl.Workbook(), io.BytesIO()
    book.remove(book.active)
    for name, lines in sheets.items():
        sheet = book.create_sheet(name)
        for line in lines:
            sheet.append(line)
    change(book)
    book.save(stream)
    return {"book.xlsx": stream.getvalue()}


def published(files, version=3, **keys):
    files = [CASES / files] if isinstance(files, str) else files
    return opened(files, "published.table", version, data__source=None, annuity__valuation_year=2026, **keys)


def table(run):
    return run.get(MAIN_TABLE).source


def question(run, work=table):
    with pytest.raises(Ambiguous) as asked:
        work(run)
    return asked.value


def q65(run):
    """As the user reads it, in the life table of 2026."""
    return {sex: pytest.approx(rates[run.table.row(2026), 65], abs=1e-6) for sex, rates in run.table.whole.items()}


def years(source):
    return sorted(set(source.frame["year"]))


@pytest.mark.parametrize(
    ("name", "answers", "expected"),
    [
        ("side-note-hides-sheet.xlsx", ["Healthy Retiree"], BOTH),
        ("side-note-only-sheet.xlsx", ["Healthy Retiree"], BOTH),
        ("two-editions-spliced.xlsx", ["Old 2000 A"], {"male": 0.015}),
        ("cohort-block-beside-table.csv", [], BOTH),
        ("sexes-in-stacked-blocks.csv", ["“Erkek” is men"], BOTH),
        ("sex-word-unknown.csv", ["Mezczyzni” is men"], BOTH),
        ("sex-word-unknown.csv", ["Kobiety” is men"], {"male": 0.006, "female": 0.01}),
        ("sex-in-side-by-side-titles.csv", ["Aggregat"], BOTH),
        ("korean-labels.csv", ["(남자)” is men"], BOTH),
    ],
)
@pytest.mark.parametrize("version", [2, 3])
def test_the_cases_need_one_answer_at_most(name, answers, expected, version):
    run = answered(published(name, version), table, *answers)
    assert q65(run) == expected
    assert len(years(table(run))) == 1 and not run.doubts(MAIN_TABLE)


def test_a_block_for_a_year_of_birth_leaves_the_base_table_as_it_is():
    assert years(table(published("cohort-block-beside-table.csv"))) == [2012]
    lines = [["Alter", "qx Männer 2012", "qx Männer Geburtsjahr 1960"], *rows(1, 0.7)]
    assert years(table(published({"a.csv": text(*lines)}))) == [2012]


@pytest.mark.parametrize("form", ["NFC", "NFD"])
def test_every_answer_can_be_typed(form):
    run = published("korean-labels.csv", reading="sex=male")
    typed = [unicodedata.normalize(form, answer) for answer in question(run).answers]
    assert [q65(run.vary({"published.reading": answer}))["male"] for answer in typed] == [0.008, 0.01, 0.006]


def pension_plans():
    """Made-up rates, laid out as the Society of Actuaries lays out Pub-2010."""
    kinds = {
        "Employee": (0.5, range(18, 81)),
        "Healthy Retiree": (1, range(50, 121)),
        "Disabled Retiree": (3, range(18, 121)),
        "Contingent Survivor": (1.2, range(45, 121)),
    }
    sheets = {}
    for plan, lives, level in (("T", "Teachers", 0.8), ("S", "Safety", 1.1), ("G", "General", 1)):
        for suffix, half, factor in (("", "", 1), ("(A)", " Above Median", 0.9), ("(B)", " Below Median", 1.25)):
            name = f"Pub{plan}-2010{suffix}"
            lines = [["Pub-2010 Public Retirement Plans Mortality Tables"], [f"{name} Amount-Weighted{half}"], []]
            lines.append([None, None, f"{lives}; Females", None, None, None, None, f"{lives}; Males"])
            lines.append(["Age", None, *kinds, None, *kinds, None, None, "Notes:"])
            for age in range(18, 121):
                own = {kind: level * factor if "Survivor" not in kind else factor for kind in kinds}
                blocks = [
                    [q(age, sex * base * own[kind]) if age in ages else None for kind, (base, ages) in kinds.items()]
                    for sex in (0.6, 1)
                ]
                lines.append([age, None, *blocks[0], None, *blocks[1], None, None, None])
            lines[6][-2:] = [1, "Survivor rates are the same for all job categories."]
            lines[8][-2:] = [2, "Death rates of disabled males are based on fewer lives."]
            lines[75][2] = "Employee rates end at age 80."
            sheets[name] = lines
    sheets["Juvenile"] = [["Pub-2010 Juvenile Mortality Rates"], ["Age", "Female", "Male"], *rows(2, 3, ages=range(18))]
    return workbook(sheets)


def test_a_workbook_of_many_tables_asks_once_by_sheet_and_heading():
    run = published(pension_plans())
    labels = list(question(run).answers.values())
    assert len(labels) == 9 * 4 + 1 and labels[-1].startswith("Juvenile")
    (wanted,) = (label for label in labels if label.startswith("PubG-2010(B)") and "Healthy" in label)
    name, figures = wanted.split(": ")
    assert name == "PubG-2010(B), Amount Weighted Below Median General Healthy Retiree"
    assert figures == "q at 65 is 0.0125 (men), 0.0075 (women)"
    chosen = answered(run, table, wanted)
    assert q65(chosen) == {"male": 0.0125, "female": 0.0075}
    assert table(chosen).frame["age"].min() == 50 and not chosen.doubts(MAIN_TABLE)
    assert any("10 sheets: 1 used, 9 left out" in notice.text for notice in table(chosen).notices)


@pytest.mark.parametrize(
    "names",
    [
        ["Rentiers H", "Rentiers F", "Actifs H", "Actifs F"],
        ["Tab 1 Rentiers", "Tab 2 Rentiers", "Tab 3 Actifs", "Tab 4 Actifs"],
        ["PMA Rentiers", "PFA Rentiers", "AMC Actifs", "AFC Actifs"],
    ],
)
def test_a_sheet_for_each_sex_is_asked_about_once(names):
    headers, levels = ["qx hommes", "qx femmes"] * 2, [1, 0.6, 0.5, 0.3]
    sheets = {name: [["Âge", header], *rows(k)] for name, header, k in zip(names, headers, levels, strict=True)}
    run = published(workbook(sheets))
    assert len(question(run).answers) == 2
    assert q65(answered(run, table, "Rentiers")) == BOTH


def test_a_table_for_one_sex_takes_no_other_table_for_its_other_half():
    header = ["Age", "Annuitants male", "Annuitants female", "Officers male", "Widows female"]
    run = published({"a.csv": text(header, *rows(1, 0.6, 0.9, 0.7))})
    assert q65(answered(run, table, "Officers")) == {"male": 0.009}


def test_a_file_for_each_sex_is_asked_about_once(reference):
    run = published([reference / "standard-tables" / name for name in ("t3123.xml", "t3124.xml")])
    assert q65(answered(run, table, "Healthy Annuitant")) == {"male": 0.011013, "female": 0.008048}


EDITIONS = {
    "sheets": workbook({f"DAV {year} R": [["Age", "qx male"], *rows(k)] for year, k in ((1994, 1.5), (2004, 1))}),
    "columns": {"a.csv": text(["Age", "Male RP-1994", "Male RP-2004"], *rows(1.5, 1))},
    "blocks": {
        "a.csv": text(
            ["Men, old table 1994", "", "Men, new table 2004", ""],
            [""],
            [""],
            ["Age", "qx", "Age", "qx"],
            *([age, q(age, 1.5), age, q(age)] for age in AGES),
        )
    },
    "stacked": {
        "a.csv": text(["Men, GRM 1994"], ["Age", "qx"], *rows(1.5), ["Men, ERM 2004"], ["Age", "qx"], *rows(1))
    },
}


@pytest.mark.parametrize("layout", EDITIONS)
def test_editions_are_not_joined_unless_the_user_says_so(layout):
    run = published(EDITIONS[layout])
    assert q65(answered(run, table, "1994")) == {"male": 0.015}
    assert years(table(answered(run, table, "one series"))) == [1994, 2004]
    earlier = published(EDITIONS[layout], version=2)
    assert years(table(earlier)) == [1994, 2004]
    assert [notice.code for notice in earlier.doubts(MAIN_TABLE)] == ["reading-guessed"]


@pytest.mark.parametrize(
    "names", [["2010", "2020"], ["Table 2020", "Table 2030", "Table 2040"], ["2017", "2018", "2021"]]
)
def test_a_sheet_for_each_period_is_one_series(names):
    sheets = {name: [["Age", "qx male"], *rows(1 - k / 10)] for k, name in enumerate(names)}
    assert years(table(published(workbook(sheets)))) == [int(name[-4:]) for name in names]


@pytest.mark.parametrize(("name", "count"), [("fm_t68.xlsx", 43), ("nationallifetables3yearuk.xlsx", 38)])
def test_an_offices_sheets_are_one_series_though_their_titles_change(reference, name, count):
    assert len(years(table(published([reference / "as-published" / name])))) == count


def test_variants_in_a_sheet_for_each_period_are_asked_about_once():
    sheets = {
        str(year): [[title], ["Age", "qx male smokers", "qx male others"], *rows(2 * k, k)]
        for year, title, k in ((2018, "Mainland", 1.2), (2019, "Mainland", 1.1), (2020, "Whole country", 1))
    }
    source = answered(opened(workbook(sheets), version=3), lambda run: run.source, "others").source
    assert [cell(source, "male", year, 65)["q"] for year in years(source)] == [0.012, 0.011, 0.01]


def test_the_names_of_the_earlier_releases_give_what_they_gave(reference):
    spliced = published("two-editions-spliced.xlsx", 2, reading="basis=Old 2000 A & single")
    assert years(table(spliced)) == [2000, 2020] and spliced.doubts(MAIN_TABLE)
    spliced = published("two-editions-spliced.xlsx", reading="basis=Old 2000 A & single")
    assert q65(answered(spliced, table, "Old 2000 B")) == {"male": 0.014}
    book = [reference / "standard-tables" / "USA_RP2014_MP2014_PensionPlan.xlsx"]
    for version, first_age in ((2, 0), (3, 50)):  # the juvenile rates were joined to every table
        run = published(book, version, reading="basis=dataset healthy annuitant")
        assert q65(run) == {"male": 0.011013, "female": 0.008048} and table(run).frame["age"].min() == first_age
    alike = {"a.csv": text(["Age", "qx", "qx"], *rows(1, 0.6))}
    assert q65(published(alike, reading="basis=column-C; sex=female")) == {"female": 0.006}


ALIKE = {
    "columns": {"a.csv": text(["Age", "qx", "qx"], *rows(1, 0.6))},
    "blocks": {"a.csv": text(["Age", "qx", "Age", "qx"], *([age, q(age), age, q(age, 0.6)] for age in AGES))},
    "stacked": {"a.csv": text(["Age", "qx"], *rows(1), ["Age", "qx"], *rows(0.6))},
    "sheets": workbook({"Sheet1": [["Age", "qx"], *rows(1)], "Sheet2": [["Age", "qx"], *rows(0.6)]}),
}


@pytest.mark.parametrize("layout", ALIKE)
def test_tables_with_the_same_headings_show_a_figure_and_can_be_men_and_women(layout):
    run = published(ALIKE[layout])
    (_, first), (_, second), (in_order, _), (reversed_order, _) = question(run).answers.items()
    assert first.endswith("q at 65 is 0.01") and second.endswith("q at 65 is 0.006")
    assert "column-" not in (first + second).casefold()
    assert q65(run.vary({"published.reading": in_order})) == BOTH
    assert q65(run.vary({"published.reading": reversed_order})) == {"male": 0.006, "female": 0.01}


def test_a_word_that_halves_many_tables_is_offered_as_the_sex():
    header = ["Wiek", "qx Mężczyźni miasto", "qx Kobiety miasto", "qx Mężczyźni wieś", "qx Kobiety wieś"]
    run = published({"a.csv": text(header, *rows(1, 0.6, 1.2, 0.7))})
    assert q65(answered(run, table, "“Mężczyźni” is men", "miasto")) == BOTH


PLACES = {
    "header": {"a.csv": text(["Age", "qx Mężczyźni", "qx Kobiety"], *rows(1, 0.6))},
    "upper header": {"a.csv": text(["Wiek", "Mężczyźni", "Kobiety"], ["", "qx", "qx"], *rows(1, 0.6))},
    "section": {"a.csv": text(["Age", "qx"], ["MĘŻCZYŹNI"], *rows(1), ["KOBIETY"], *rows(0.6))},
    "title": {
        "a.csv": text(["Tablica: mężczyźni"], ["Age", "qx"], *rows(1), ["Tablica: kobiety"], ["Age", "qx"], *rows(0.6))
    },
    "sheet": workbook({"Mężczyźni": [["Age", "qx"], *rows(1)], "Kobiety": [["Age", "qx"], *rows(0.6)]}),
    "file": {"t_mężczyźni.csv": text(["Age", "qx"], *rows(1)), "t_kobiety.csv": text(["Age", "qx"], *rows(0.6))},
    "column": {
        "a.csv": text(
            ["Płeć", "Age", "qx"], *(["Mężczyźni", *row] for row in rows(1)), *(["Kobiety", *row] for row in rows(0.6))
        )
    },
}


@pytest.mark.parametrize("place", PLACES)
def test_any_word_can_be_mapped_to_a_sex_wherever_it_stands(place):
    assert q65(published(PLACES[place], reading='"Mężczyźni"=male; "Kobiety"=female')) == BOTH


TRENDS = {
    "case": "trend-beside-table.csv",
    "unnamed sexes": {
        "a.csv": text(
            ["Sterbetafel 2015, in Promille"],
            ["Alter", "qx Männer", "Trend", "qx Frauen", "Trend"],
            *([age, 1000 * q(age), 0.02, 1000 * q(age, 0.6), 0.01] for age in AGES),
        )
    },
    "no measure": {
        "a.csv": text(
            ["Table 2015"],
            ["Âge", "Hommes", "Femmes", "Tendance hommes", "Tendance femmes"],
            *([*row, "2%", "1%"] for row in rows(1, 0.6)),
        )
    },
    "own sheet": workbook(
        {
            "Base 2015": [["Age", "Male", "Female"], *rows(1, 0.6)],
            "Trend": [["Age", "Male", "Female"], *([age, 0.02, 0.01] for age in AGES)],
        }
    ),
}


@pytest.mark.parametrize("layout", TRENDS)
def test_trends_beside_a_base_table_are_offered_as_its_scale(layout):
    run = published(TRENDS[layout])
    assert q65(run) == BOTH
    (offer,) = (notice for notice in run.notices if notice.code == "trend-unused")
    improved = run.vary(offer.remedy.changes)
    women = 0.98 if layout == "case" else 0.99
    assert offer.serious and q65(improved) == {"male": 0.008007, "female": 0.006 * women**11}
    assert "trend-unused" not in [notice.code for notice in improved.notices]


def test_rates_with_a_trend_in_them_are_no_trend_and_a_negative_trend_is_doubted():
    run = published({"a.csv": text(["Age", "Male without trend", "Male with trend"], *rows(1, 0.8))})
    assert q65(answered(run, table, "with trend")) == {"male": 0.008}
    run = published({"a.csv": text(["Age", "q male 2015", "Trend male"], *([*row, -0.02] for row in rows(1)))})
    scaled = run.vary({"published.scale": run.given.published.table})
    assert "mortality would rise" in question(scaled, lambda run: run.get(IMPROVEMENT_SCALE)).message


def test_a_footer_of_life_expectancies_is_no_question_and_a_strange_one_is_one():
    run = opened([CASES / "life-expectancy-footer.csv"], version=3)
    assert cell(run.source, "male", 2022, 65)["q"] == pytest.approx(0.0098, abs=5e-6) and not run.doubts(SOURCE)
    lines = [["Probability of dying, men"], ["Age", 2020, 2021], *rows(1, 0.99)]
    for footer in ([["e0", 80.1, 80.2], ["e65", 19.1, 19.2]], [["Espérance de vie"], ["à 60 ans", 23.1, 23.2]]):
        assert years(opened({"a.csv": text(*lines, *footer)}, version=3).source) == [2020, 2021]
    strange = opened({"a.csv": text(*lines, ["Trwanie życia 60", 23.1, 23.2], ["Trwanie życia 65", 19.1, 19.2])})
    assert years(answered(strange, lambda run: run.source, "2 rows").source) == [2020, 2021]


def test_narrower_rows_keep_the_header_and_the_titles():
    files = {"a.csv": text(["Life table 2020"], ["Age", "qx male", "qx female"], *rows(1, 0.6))}
    for narrowed, first_age in (("5-", 52), ("4-40", 51), ("17-", 64)):
        source = opened(files, version=3, reading=f"rows={narrowed}").source
        assert source.frame["age"].min() == first_age and cell(source, "female", 2020, 65)["q"] == 0.006


def test_rows_that_are_left_out_are_not_read():
    body = [[sex if age == 50 else "", age, 10, 1000] for sex in ("men", "women") for age in AGES]
    body[51][2], body[5][1] = "many", "fifty-five"
    lines = [["Deaths in 2020"], ["Sex", "Age", "Deaths", "Exposure"], *body]
    source = opened({"a.csv": text(*lines)}, version=3, reading="leave_out=8, 54").source
    assert source.cells("", "female")["age"].tolist() == list(AGES)[1:]
    assert 55 not in source.cells("", "male")["age"].tolist()
    assert any(notice.code == "rows-set-aside" and notice.text.endswith("8, 54.") for notice in source.notices)
    with pytest.raises(LongviewError, match="leaves out every row"):
        _ = opened({"a.csv": text(*lines)}, version=3, reading="leave_out=3-").source


def test_a_filter_matters_only_in_the_table_that_is_chosen():
    def filtered(book):
        book["Smokers"].auto_filter.ref = "A1:B52"
        book["Smokers"].auto_filter.add_filter_column(0, [str(age) for age in AGES[1:]])
        book["Smokers"].row_dimensions[2].hidden = True

    sheets = {name: [["Age", "qx male"], *rows(k)] for name, k in (("Smokers", 2), ("Others", 1))}
    run = published(workbook(sheets, filtered))
    assert q65(answered(run, table, "Others")) == {"male": 0.01}
    assert table(answered(run, table, "Smokers", "Leave them out")).frame["age"].min() == 51
