"""Eurostat's two replies become one table, whichever way they come in."""

import io
import json
import zipfile

import numpy as np
import pandas as pd
import pytest

import engine
from app import create_app
from engine.errors import LongviewError
from engine.read.eurostat.table import from_saved
from engine.read.files.sheet import File
from engine.store.library import Library
from engine.store.workspace import Workspace

from .eurostat import alive, code, deaths, died, pair, population, reply


def table(files):
    made = from_saved(files)
    frame = pd.read_csv(io.BytesIO(made.file.content), dtype={"age": str}).set_index(["sex", "year", "age"])
    return frame.sort_index()[["deaths", "exposure"]], " ".join(made.origin.remarks)


def exposure(sex, year, ages):
    return sum(alive(sex, day, age) for day in (year, year + 1) for age in ages) / 2


def ending_at(cells, year, open_age):
    """Men's ages from `open_age` go into Y_OPEN in that year."""
    cells["M", year, "Y_OPEN"] += sum(cells.pop(("M", year, code(age))) for age in range(open_age, 100))
    return cells


def saved(folder, files):
    for file in files:
        (folder / file.name).write_bytes(file.content)
    return [str(folder / file.name) for file in files]


def drop(client, files, **more):
    sent = [(io.BytesIO(file.content), file.name) for file in files]
    return client.post("/api/upload", data={"role": "data.source", "files": sent, **more}).json


def test_the_real_dutch_replies_give_the_published_counts_and_a_forecast(reference, run):
    paths = sorted((reference / "publishers").glob("demo_*_NL.json"))
    cells, _ = table([File(path.name, path.read_bytes()) for path in paths])
    assert cells.loc["male", 2023, "65"].tolist() == [1128, (107_786 + 110_093) / 2]
    assert cells.loc["male", 2000, "99+"].tolist() == [177, (131 + 170 + 136 + 173) / 2]
    assert ("male", 2001, "100+") in cells.index
    dutch = run(paths, version=3)
    assert dutch.scenario.data.population == "Netherlands" and dutch.fit.years[-1] == 2024
    assert dutch.surface.series["male"].m[23, 65] == pytest.approx(1128 / 108_939.5)
    assert not [notice for notice in dutch.notices if notice.serious]


def test_exposure_is_the_mean_of_two_new_years_in_any_order_of_dimensions():
    cells, remarks = table(pair())
    assert len(cells) == 2 * 20 * 101 and "mean of the population on 1 January" in remarks
    assert cells.loc["female", 2024, "70"].tolist() == [died("F", 2024, 70), exposure("F", 2024, [70])]
    turned = json.loads(reply("demo_magec", deaths(), order=("time", "geo", "age", "unit", "sex", "freq")))
    turned["value"] = [turned["value"].get(str(k)) for k in range(np.prod(turned["size"]))]  # the dense form
    assert table([pair()[1], File("other name", json.dumps(turned).encode())])[0].equals(cells)


def test_the_open_group_starts_where_the_shortest_of_three_series_ends(tmp_path, run):
    files = pair(ending_at(deaths(), 2010, 95), ending_at(population(), 2015, 85))
    cells, _ = table(files)
    for year, start in ((2010, 95), (2014, 85), (2015, 85), (2016, 100)):
        ages = range(start, 101)
        expected = [sum(died("M", year, age) for age in ages), exposure("M", year, ages)]
        assert cells.loc["male", year, f"{start}+"].tolist() == expected
        assert len(cells.loc["male", year]) == start + 1
    men = run(saved(tmp_path, files), version=3).surface.series["male"]
    assert men.estimated[2014 - 2005].tolist() == [False] * 85 + [True] * 15


def test_deaths_of_unknown_age_are_shared_out():
    known = sum(died("M", 2012, age) for age in range(101))
    cells, remarks = table(pair(deaths() | {("M", 2012, "UNK"): 900}))
    assert cells.loc["male", 2012]["deaths"].sum() == pytest.approx(known + 900)
    assert cells.loc["male", 2012, "80"]["deaths"] == pytest.approx(died("M", 2012, 80) * (known + 900) / known)
    assert "shared out in proportion to those of known age, in 2012." in remarks


def test_an_age_without_a_figure_is_zero_only_if_the_total_says_so():
    dead = deaths() | {("M", 2012, "TOTAL"): sum(died("M", 2012, age) for age in range(101))}
    del dead["M", 2012, "Y80"], dead["M", 2013, "Y8"]
    cells, remarks = table(pair(dead))
    assert ("male", 2012, "80") not in cells.index and "left empty, in 2012." in remarks
    assert cells.loc["male", 2012, "81"]["deaths"] == died("M", 2012, 81)
    assert cells.loc["male", 2013, "8"]["deaths"] == 0


def test_years_that_cannot_be_trusted_are_left_out_and_named(tmp_path, run):
    living = {cell: count for cell, count in population().items() if cell[1] not in (2010, 2025)}
    dead = {cell: count for cell, count in deaths().items() if cell[1] != 2007}
    dead |= {(sex, 2015, "TOTAL"): 10**6 for sex in "MF"} | {(sex, 2017, "UNK"): 50_000 for sex in "MF"}
    files = pair(dead, living)
    _, remarks = table(files)
    assert "by age: 2007, 2009–2010, 2024." in remarks and "are unknown: 2015, 2017." in remarks
    gaps = run(saved(tmp_path, files), version=3)
    assert set(range(2005, 2025)) - set(gaps.surface.observed_years) == {2007, 2009, 2010, 2015, 2017, 2024}
    assert gaps.fit.years[-1] == 2023


def test_a_tiny_country_with_empty_cells_is_read_without_a_question(tmp_path, run):
    random = np.random.default_rng(1)
    dead, living = ({cell: int(random.poisson(n / 350)) for cell, n in own.items()} for own in (deaths(), population()))
    living |= {("M", year, "Y99"): 0 for year in (2010, 2011)}
    tiny = run(saved(tmp_path, pair(dead | {("M", 2010, "Y99"): 1}, living, "LI")), version=3)
    assert tiny.scenario.data.population == "Liechtenstein" and tiny.annuities is not None


def test_flags_and_terms_are_passed_on():
    flagged = reply("demo_magec", deaths(), "UK", flags={("F", 2024, "Y70"): "ep", ("M", 2011, "Y1"): "b"})
    made = from_saved([File("deaths", flagged), pair(geo="UK")[1]])
    remarks = " ".join(made.origin.remarks)
    assert all(said in remarks for said in ("provisional in 2024", "estimated in 2024", "series in 2011", "commercial"))
    assert (made.origin.country, made.name) == ("GB", "United Kingdom, 2005–2024 (Eurostat)")
    assert "commercial" not in table(pair())[1]


@pytest.mark.parametrize(
    ("files", "said"),
    [
        (lambda: pair()[:1], r"no population\. Save https://\S+demo_pjan\S+geo=NL too"),
        (lambda: pair(geo="EL")[1:], r"no deaths\. Save https://\S+demo_magec\S+geo=EL too"),
        (lambda: [pair()[0], pair(geo="BE")[1]], r"different territories \(BE, NL\)"),
        (lambda: [*pair(), pair(deaths() | {("M", 2012, "UNK"): 1})[0]], "different editions"),
        (lambda: [*pair(), File("mine.csv", b"age,qx")], "not Eurostat's replies in JSON: mine.csv"),
        (lambda: [File("a.json", reply("demo_mager", deaths()))], "is Eurostat's data set demo_mager"),
        (lambda: [File("a.json", pair()[0].content[:9000])], "a.json is cut short"),
        (lambda: pair(deaths() | {("M", 2012, "Y3"): -1}), "not in the form of Eurostat's replies"),
        (lambda: pair(deaths() | {("M", 2012, "Y3"): float("inf")}), "not in the form of Eurostat's replies"),
        (lambda: pair(living={("M", 1990, "Y1"): 5}), "no year with usable deaths and population"),
    ],
)
def test_replies_that_make_no_table_are_refused_with_the_cause(files, said):
    with pytest.raises(LongviewError, match=said):
        from_saved(files())


def test_saved_replies_give_the_same_figures_dropped_by_path_and_from_a_folder(tmp_path):
    folder, workspace = tmp_path / "folder", tmp_path / "workspace"
    folder.mkdir()
    files = [File(name, file.content) for name, file in zip(("download", "download (1).txt"), pair(), strict=True)]
    paths = saved(folder, files)
    saved(folder, [*pair(geo="BE"), File("scenario.json", b'{"version": 3}')])
    assert list(Library(Workspace(workspace), folder).offered()) == ["folder:eurostat:BE", "folder:eurostat:NL"]
    client = create_app(workspace).server.test_client()
    assert "load both files at once" in drop(client, files[:1])["error"] and not Workspace(workspace).uploads()
    dropped = drop(client, files)["set"]["data.source"]
    assert Workspace(workspace).upload(dropped).country == "NL"
    results = [
        engine.run({"version": 3, "data": {"source": source}}, workspace=workspace, data=folder).annuities
        for source in (dropped, paths, "folder:eurostat:NL")
    ]
    assert results[0].equals(results[1]) and results[0].equals(results[2])


def test_replies_in_an_archive_are_refused_with_the_way_out(tmp_path):
    packed = io.BytesIO()
    with zipfile.ZipFile(packed, "w") as archive:
        for file in pair():
            archive.writestr(file.name, file.content)
    refusal = drop(create_app(tmp_path).server.test_client(), [File("both.zip", packed.getvalue())])["error"]
    assert "Unzip" in refusal and "Eurostat" in refusal
