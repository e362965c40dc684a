"""A chart that leaves its page must stand alone, as a picture and as a CSV. This goes over every chart of every page.

The CSV is made by the browser's own script, run in Node.
"""

import html
import json
import re
import shutil
import subprocess
from pathlib import Path

import numpy as np
import pytest

from components.draw.blocks import Chart
from components.draw.frame import chart
from components.parts.figures import band, heat, line

from .conftest import unavailable
from .shown import PAGES, page_of
from .test_sweep_pages import BUNDLED

SCRIPT = Path(__file__).parents[1] / "assets" / "downloads.js"
TO_ROWS = """globalThis.window = {};
require(process.argv[1]);
const figures = JSON.parse(require("node:fs").readFileSync(0, "utf8"));
process.stdout.write(JSON.stringify(figures.map(window.downloads.chartRows)));"""
LEVEL = re.compile(r"([\d.]+%) (range|interval)")
# How a caption speaks of a line that has no entry in the legend.
STYLES = {"dash": "dashed", "dot": "dotted", "triangle-up": "triangle"}
ABSENT_YEARS = (1996, 2003, 2004)


def csv_rows(charts):
    """Gives each chart's CSV, as a row of headings and then the rows of values."""
    if not shutil.which("node"):
        unavailable("Node is missing.")
    figures = json.dumps([block.figure for block in charts]).encode()
    return json.loads(
        subprocess.run(["node", "-e", TO_ROWS, SCRIPT], input=figures, capture_output=True, check=True).stdout
    )


def caption_of(block):
    layout = block.figure["layout"]
    text = layout.get("meta", {}).get("alone", layout)["annotations"][0]["text"]
    return html.unescape(text.replace("-<br>", "-").replace("<br>", " "))


def is_named(trace, block):
    layout, name = block.figure["layout"], trace.get("name", "")
    if "z" in trace:  # by its colour bar or its third axis, or else it is the grey veil
        return "colorbar" in trace or "scene" in layout or "Grey cells" in caption_of(block)
    if trace.get("showlegend", True):
        headings = " ".join([block.title, layout["xaxis"]["title"]["text"], layout["yaxis"]["title"]["text"]])
        in_headings = re.search(rf"(?<!\w){re.escape(html.unescape(name))}(?!\w)", headings, re.IGNORECASE)
        return name and (layout["showlegend"] or in_headings or trace.get("orientation") == "h")
    if trace.get("line", {}).get("width") == 0 or not trace["x"]:  # the edge of a range, or nothing to see
        return name
    style = trace["line"]["dash"] if "line" in trace else trace["marker"].get("symbol")
    return name and style in STYLES and STYLES[style] in caption_of(block).lower()


def faults(block, rows):
    """Lists what a reader of the picture, or of its CSV, would be left to guess."""
    (header, *rows), caption, traces = rows, caption_of(block), block.figure["data"]
    place = 3 if "Value" in header[3:] else 2
    found = {f"“{trace.get('name')}” is not named" for trace in traces if not is_named(trace, block)}
    for series, is_blank, note in {(row[0], row[place] is None, "".join(row[place + 1 :])) for row in rows}:
        if not series:
            found.add("a series has no name in the CSV")
        if is_blank and not (note and note in caption):
            found.add(f"the blanks of “{series}” are not explained")
        if series.endswith((", low", ", high")) and not is_blank:
            level = LEVEL.search(note)
            if not (level and level[1] in caption):
                found.add(f"“{series}” has no level")
    if any(trace.get("fill") and not trace["name"].endswith(", high") for trace in traces):
        found.add("a shaded range has no ends in the CSV")
    return sorted(found)


def grouped_file(path):
    """Writes simulated deaths of women, in age groups, with years and one cell missing and one cell without deaths."""
    rows = ["year,age,sex,deaths,exposure"]
    for year in sorted(set(range(1985, 2016)) - set(ABSENT_YEARS)):
        for age in range(40, 95, 5):
            rate = 0.002 * np.exp(0.095 * (age - 40) - 0.015 * (year - 1985) + 0.02 * np.sin(year * age))
            deaths = 0 if (year, age) == (2015, 40) else round(50_000 * rate)
            if (year, age) != (2010, 65):
                rows.append(f"{year},{age}-{age + 4},female,{deaths},50000")
    path.write_text("\n".join(rows))
    return [path]


@pytest.fixture(scope="module")
def bases(run, tmp_path_factory):
    grouped = grouped_file(tmp_path_factory.mktemp("pictures") / "grouped.csv")
    kinds = {
        "members and experience": BUNDLED["usa"] | {"forecast__level": 0.975},
        "grouped with missing years": {"source": grouped, "fit__model": "apc"},
        "beside the UN": BUNDLED["wpp"],
        "published": BUNDLED["projection"],
    }
    return {kind: run(version=3, forecast__paths=20, **keys) for kind, keys in kinds.items()}


@pytest.mark.parametrize("kind", ["members and experience", "grouped with missing years", "published"])
def test_every_chart_of_every_page_stands_alone(bases, kind):
    charts = []
    for route, page in PAGES.items():
        if not (page.needs_model and kind == "published"):
            shown = page_of(route, bases[kind], scenarios="current,shock")
            charts += [(route, block) for block in shown.of_kind(Chart)]
    assert len(charts) > 20
    tables = csv_rows([block for _, block in charts])
    found = [
        f"{route}, {block.title}: {fault}"
        for (route, block), rows in zip(charts, tables, strict=True)
        for fault in faults(block, rows)
    ]
    assert not found, "\n".join(found)


def test_the_check_finds_each_kind_of_fault():
    x = np.arange(2)
    traces = [*band("Men", x, (x, x + 1), "#000000"), line("Kenya", x, x, "#000000", legend=False)]
    blank = heat(x, x, np.array([[0.1, np.nan], [0.1, 0.2]]), "Gap")
    charts = [chart("A chart", drawn, "Year", "Years", "") for drawn in (traces, [blank])]
    assert list(map(faults, charts, csv_rows(charts))) == [
        ["“Kenya” is not named", "“Men, high” has no level", "“Men, low” has no level"],
        ["the blanks of “Gap” are not explained"],
    ]


def test_the_csv_marks_the_cells_that_the_file_lacked(bases):
    charts = page_of("/data", bases["grouped with missing years"]).of_kind(Chart)
    surfaces = [block for block in charts if block.title.startswith("Death rates by age and year")]
    lacking = {(year, age) for year in ABSENT_YEARS for age in range(40, 95)} | {(2010, age) for age in range(65, 70)}
    assert len(surfaces) == 2
    for block, (_, *rows) in zip(surfaces, csv_rows(surfaces), strict=True):
        assert {(year, age) for _, year, age, _, note in rows if note.startswith("Estimated")} == lacking
        assert "Grey cells are estimated. Single ages are estimated from age groups." in caption_of(block)


def test_a_thin_age_neither_stretches_the_axis_nor_vanishes(run, write):
    lines = ["year,age,sex,deaths,exposure", "2015,52,male,1,0.1"]
    lines += [f"2015,{age},male,{round(20 * 1.09 ** (age - 65))},1500" for age in range(65, 90)]
    shown = page_of("/experience", run(experience__source=write("\n".join(lines))), detail=False)
    block = shown.of_kind(Chart)[0]
    (dots, arrows), (_, top) = block.figure["data"], block.figure["layout"]["yaxis"]["range"]
    thin, *others = dots["y"]
    assert thin > 1000 and max(others) < top <= 3
    assert arrows["x"] == dots["x"][:1] and 0.95 * top < arrows["y"][0] < top
    assert f"A triangle marks a point above it; the highest is {thin:,.0%}." in caption_of(block)
    ((_, first, *rest),) = csv_rows([block])
    assert first[2] == thin and "above the chart's axis" in first[3]
    assert len(rest) + 1 == 3 * len(dots["x"])


@pytest.mark.parametrize("kind", ["members and experience", "beside the UN"])
def test_no_legend_of_the_forecast_takes_more_than_two_rows(bases, kind):
    for block in page_of("/forecast", bases[kind]).of_kind(Chart):
        assert block.figure["layout"]["margin"]["t"] <= 41 + 6 + 2 * 20, block.title  # the title, a gap, and the rows
