"""The search among the published tables that pymort installs, as the manual describes it."""

import io
import re
from collections import Counter
from pathlib import Path

import pandas as pd
import pytest

from components.draw.blocks import Items
from engine.errors import Ambiguous
from engine.read.files.sheet import File
from engine.store import catalogue

from .reading import opened
from .shown import page_of

MANUAL = " ".join((Path(__file__).parents[1] / "docs" / "published.md").read_text("utf-8").split())


def searched(run, text):
    return page_of("/published", run(version=3), detail=False, find=text)


def first_found(run, text):
    """Gives the first entry that the page lists, and the files that its first button loads."""
    item = searched(run, text).of_kind(Items)[0].items[0]
    return item, {file.name: file.content for file in catalogue.entry(item.buttons[0].command["id"]).files()}


def choosing(run, words):
    """Answers each question about the files with the table whose name holds these words."""
    for _ in range(2):
        try:
            _ = run.table
        except Ambiguous as asked:
            run = run.vary({asked.key: next(key for key, label in asked.answers.items() if words in label.casefold())})
    return run


def q65(run, year):
    return {sex: q[run.table.row(year), 65] for sex, q in run.table.whole.items()}


def test_no_two_entries_share_a_name():
    assert max(Counter(entry.name for entry in catalogue.entries().values()).values()) == 1


@pytest.mark.parametrize("text", ["RP-2014 total", "RP-2014 total healthy annuitant female"])
def test_rp_2014_loads_as_a_pair(run, text):
    item, files = first_found(run, text)
    assert item.name == "RP-2014 Rates-Total Dataset" and item.note.startswith("Men and women")
    pair = opened(files, "published.table", 3, data__source=None, annuity__valuation_year=2014)
    assert q65(choosing(pair, "healthy"), 2014) == pytest.approx({"male": 0.011013, "female": 0.008048})


@pytest.mark.parametrize("year", range(2009, 2017))
def test_the_irs_tables_are_three_pairs_and_a_unisex_table(run, year):
    items = searched(run, f"IRS {year}").of_kind(Items)[0].items
    assert sorted((item.note.startswith("Men and women"), "Unisex" in item.name) for item in items) == [
        (False, True),
        *[(True, False)] * 3,
    ]
    _, files = first_found(run, f"IRS {year} annuitant")
    printed = {
        re.search(rb"Table[s]?, Annuitant, (\w+)", content)[1].decode().lower(): float(
            re.search(rb'<Y t="65">([^<]+)', content)[1]
        )
        for content in files.values()
    }
    pair = opened(files, "published.table", 3, data__source=None, annuity__valuation_year=year)
    assert q65(pair, year) == pytest.approx(printed)


@pytest.mark.parametrize(
    ("text", "scale"), [("MP-2021", "MP-2021"), ("Pri-2012 with mp2021", "MP-2021"), ("scale MP 23", "MP-2023")]
)
def test_a_scale_that_is_not_installed_says_where_to_get_it(run, text, scale):
    sentence = searched(run, text).sentence("not among the installed")
    assert f"Scale {scale} is not" in sentence and "MP-2020" in sentence and "soa.org" in sentence


def test_the_latest_installed_scale_is_the_manuals(run):
    assert first_found(run, re.search(r"MP scales up to (MP-\d+)", MANUAL)[1])[0].name == "Scale MP-2020"


def as_a_workbook(path):
    """Lays a scale out with a sheet for each sex, its years across, and "≤ 20" and "2037+" at the ends."""
    stream, rates = io.BytesIO(), pd.read_csv(path)
    with pd.ExcelWriter(stream, engine="xlsxwriter") as book:
        for sex, some in rates.groupby("gender"):
            matrix = some.pivot(index="age", columns="year", values="improvement").rename_axis(index=None)
            matrix = matrix.rename(index={20: "≤ 20"}, columns={matrix.columns[-1]: f"{matrix.columns[-1]}+"})
            matrix.to_excel(book, sheet_name=sex.title(), startrow=1)
            book.sheets[sex.title()].write(0, 0, f"Scale MP-2021 - {sex.title()}")
    return File("mp-2021-rates.xlsx", stream.getvalue())


@pytest.mark.parametrize("load", [as_a_workbook, lambda path: File(path.name, path.read_bytes())])
def test_the_manuals_example(run, reference, load):
    example = (
        r'"([^"]+)" with the file of MP-2021, monthly at (\d)% on 1 January (\d+), '
        r"gives a man of (\d+) the published (\d+\.\d+)"
    )
    name, interest, year, age, published = re.search(example, MANUAL).groups()
    item, files = first_found(run, name)
    basis = opened(files, "published.table", 3)
    scale = basis.library.workspace.add_upload([load(reference / "standard-tables" / "mp2021.csv")], "published.scale")
    basis = basis.vary(
        {
            "published.scale": scale.id,
            "annuity.valuation_date": f"{year}-01-01",
            "annuity.interest": int(interest) / 100,
            "annuity.frequency": 12,
            "annuity.instalments": "woolhouse",
        }
    )
    assert item.name == name
    assert page_of("/published", basis, detail=False).figure(f"Men: value at {age}").value == published
