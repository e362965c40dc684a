"""What the pages show of the pandemic, and of years without weight."""

import numpy as np
import pytest

from components.draw.blocks import Buttons, Chart, Table
from engine.analysis.compare import expectancy, price
from engine.scenario import link

from .shown import money, numbers, page_of, rounded
from .test_pandemic import counts, excess

FUND = {"annuity__members": "example-members", "annuity__valuation_year": 2027, "forecast__paths": 0}
VIEWS = "Views of the pandemic"


def strips(figure):
    shapes = [shape for shape in figure["layout"].get("shapes", ()) if shape["type"] == "rect"]
    return [(shape["label"]["text"], shape["x0"], shape["x1"]) for shape in shapes]


def test_the_three_views_are_those_of_three_scenarios_and_each_button_adopts_its_own(run):
    fading = run(version=3, **FUND)
    apart = {
        "Left out": run(version=2, **FUND),
        "Fading (in use)": fading,
        "Counted": run(version=2, fit__year_weights={}, **FUND),
    }
    page = page_of("/forecast", fading)
    life, _, _, cost, liability = page.table(VIEWS)
    assert [life["Figure"], liability["Figure"]] == ["Men: years of life from 65", "Liability (draft)"]
    assert "Take care with “Counted”: unusual years" in next(t.note for t in page.of_kind(Table) if t.title == VIEWS)
    (row,) = [row for row in page.of_kind(Buttons) if row.lead == "Adopt a view:"]
    for (name, other), button in zip(apart.items(), row.buttons, strict=True):
        assert numbers(life[name])[0] == rounded(expectancy(other, "male", 65, "cohort"), 2)
        assert numbers(cost[name])[0] == rounded(10_000 * price(other, "female", 65), 0)
        assert numbers(liability[name])[0] == money(other.liability.value)
        if other is not fading:
            assert numbers(liability[name])[1] == money(other.liability.value - fading.liability.value)
        adopted = fading.of(link.from_link(link.to_parameters(fading.given) | button.command["remedy"]))
        assert price(adopted, "male", 65) == price(other, "male", 65) and button.pressed == (other is fading)


@pytest.mark.parametrize(
    ("keys", "columns"),
    [
        ({"fit.model": "lee-carter"}, ["Left out (in use)", "Fading", "Counted"]),
        ({"fit.pandemic": "weights", "fit.year_weights": {2021: 0.5}}, ["Left out", "Fading", "Counted"]),
        ({"data.source": "wpp", "data.population": "Japan"}, ["Left out (in use)", "Counted"]),
    ],
)
def test_the_views_that_are_offered(run, keys, columns):
    assert list(page_of("/forecast", run(version=3, forecast__paths=0).vary(keys)).table(VIEWS)[0])[1:] == columns


def test_data_without_the_pandemic_hears_nothing_of_it(run):
    page = page_of("/forecast", run("denmark", version=3, forecast__paths=0))
    assert "andemic" not in str(page.blocks)


def test_the_chart_shows_a_simulated_excess(run, write):
    page = page_of("/model", run(write(counts(np.arange(2000, 2025))), version=3))
    (figure,) = [chart.figure for chart in page.of_kind(Chart) if chart.title == "The pandemic's excess"]
    men = next(trace for trace in figure["data"] if trace["name"] == "Men")
    assert men["y"] == pytest.approx(np.expm1(excess(men["x"])), abs=0.015) and men["x"][-1] == 2024
    assert strips(figure) == [("Pandemic", 2019.5, 2022.5)]


@pytest.mark.parametrize("route", ["/", "/model", "/forecast", "/old-ages", "/backtest", "/populations", "/compare"])
def test_every_chart_by_year_marks_the_years_without_weight(run, write, route):
    left_out = run(write(counts(np.arange(1990, 2025))), version=2, forecast__paths=0)
    page = page_of(route, left_out, scenarios="current,shock")
    spanning = [
        chart
        for chart in page.of_kind(Chart)
        if chart.figure["layout"].get("xaxis", {}).get("title", {}).get("text") == "Year"
        and min(min(trace["x"]) for trace in chart.figure["data"]) < 2020
    ]
    assert spanning
    for chart in spanning:
        assert strips(chart.figure) == [("No weight", 2019.5, 2022.5)], chart.title
        assert "No weight is given to 2020–2022." in chart.figure["layout"]["annotations"][0]["text"]


@pytest.mark.parametrize(
    ("route", "title", "version"),
    [
        ("/old-ages", "Life expectancy at 65 under each law", 2),
        ("/backtest", "Error by year", 3),
    ],
)
def test_no_line_runs_across_years_without_weight(run, write, route, title, version):
    result = run(write(counts(np.arange(1990, 2025))), version=version, forecast__paths=0)
    trace = page_of(route, result).chart(title)["data"][0]
    assert [year for year, y in zip(trace["x"], trace["y"], strict=True) if y is None] == [2020, 2021, 2022]
    assert not trace["connectgaps"]


def test_a_year_that_yearly_data_lacks_is_marked_too(run, write):
    result = run(write(counts(np.delete(np.arange(2000, 2020), 5))), version=3)
    assert strips(page_of("/model", result).chart("Period trend")) == [("No weight", 2004.5, 2005.5)]
