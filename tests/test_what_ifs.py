"""A what-if, a sweep or a featured control moves the figure that it names, or is absent, or says why not."""

import io

import numpy as np
import openpyxl
import pytest

from components.draw.blocks import Buttons, Chart, Controls, Table
from components.parts import comparison
from components.parts.sweeps import sweeps
from components.shell.panel import controls
from components.view import View
from engine.analysis.compare import liability_value, price, ready_what_ifs, sensitivities, sweep_bounds
from engine.errors import LongviewError
from engine.output.workbook import workbook
from engine.pipeline import Pipeline
from engine.scenario import NOT_ASSUMPTIONS, SETTINGS
from engine.scenario.setting import NUMERIC
from engine.store.library import Library
from engine.store.workspace import Workspace

from .shown import PAGES, Shown, page_of

CURVE = {term: 0.02 + term / 10_000 for term in range(1, 151)}
KINDS = ("fitted", "scale", "projection", "unimproved", "curve", "stressed", "static", "no data")
# Which way each what-if must move a pension's price. Those of mortality move life expectancy the same way.
OF_INTEREST = {"interest-down": 1, "interest-up": -1}
OF_MORTALITY = {"faster": 1, "slower": -1, "no-improvement": -1, "shock": 1, "static": -1}
VALUING_PAGES = ("/", "/published", "/annuities", "/liabilities", "/assumptions", "/pension-age", "/compare", "/report")


@pytest.fixture(scope="module")
def basis(run, reference):
    tables = reference / "standard-tables"
    table = {"published.table": [str(tables / "t3533.xml"), str(tables / "t3534.xml")]}
    scaled = table | {"published.scale": [str(tables / "mp2021.csv")]}
    kinds = {
        "fitted": {},
        "scale": scaled,
        "projection": {"published.table": "wpp-projection", "published.population": "France"},
        "unimproved": table,
        "curve": {"annuity.yield_curve": CURVE},
        "stressed": {"stress.mortality_factor": 0.7, "stress.age_shift": -2},
        "static": scaled | {"annuity.basis": "period"},
        "no data": scaled | {"data.source": None},
    }
    start = run(version=2, annuity__valuation_year=2027, forecast__paths=0)
    return lambda kind, members=None: start.vary(kinds[kind] | {"annuity.members": members})


@pytest.fixture(scope="module")
def members(tmp_path_factory):
    path = tmp_path_factory.mktemp("what-ifs") / "members.csv"
    path.write_text("sex,age,pension\nM,70,12000\nF,80,9000\nF,50,4000\n")
    return [str(path)]


@pytest.fixture(params=[(kind, loaded) for kind in KINDS for loaded in (False, True)], ids=str)
def case(request, basis, members):
    kind, loaded = request.param
    return basis(kind, members if loaded else None)


def buttons(shown):
    return {button.label: button for row in shown.of_kind(Buttons) for button in row.buttons}


def test_a_what_if_moves_its_figures_the_way_it_says_or_says_why_not(case):
    offered = comparison.options(View(case, {}))
    for id, (name, changes) in comparison.what_ifs(case).items():
        if id not in offered:
            assert comparison.cautions(View(case, {"view.scenarios": f"current,{id}"}))[0].startswith(f"“{name}” does")
            continue
        other = case.vary(changes)
        for key, stick in comparison.yardsticks({"now": case, "then": other}, 65).items():
            move = stick.measure(other) - stick.measure(case)
            if id == "model":
                assert abs(move) > 1e-6, key
            elif id in OF_MORTALITY or not key.startswith("life"):
                assert move * (OF_INTEREST | OF_MORTALITY)[id] > 1e-6, (id, key)
    moves, _ = sensitivities(case, lambda side: price(side, "male", 65))
    assert min(map(abs, moves.values())) > 1e-6


def swept(run, measure, **options):
    view = View(run, {f"view.{name}": value for name, value in options.items()})
    return Shown(sweeps(view, measure, comparison.yardsticks({"": run}, 65)[measure]))


@pytest.mark.parametrize("kind", KINDS)
@pytest.mark.parametrize("measure", ["annuity-male", "life-male"])
def test_the_default_sweeps_move_along_both_axes(basis, kind, measure):
    shown = swept(basis(kind), measure)
    (chart,), (table,) = shown.of_kind(Chart), shown.of_kind(Table)
    grid = table.frame.iloc[:, 1:].to_numpy()
    assert np.ptp(chart.figure["data"][0]["y"]) > 0.01
    assert np.ptp(grid, axis=0).min() > 0.01 and np.ptp(grid, axis=1).min() > 0.01


@pytest.mark.parametrize("kind", ["scale", "unimproved"])
def test_every_sweep_on_offer_moves_or_says_that_it_does_not(basis, members, kind):
    run = basis(kind, members)
    for key in swept(run, "liability").of_kind(Controls)[0].controls[0].options:
        shown = swept(run, "liability", x=key, y=key)
        if charts := shown.of_kind(Chart):
            values = np.array(charts[0].figure["data"][0]["y"], float)
            assert np.nanmax(values) > np.nanmin(values), key
        else:
            assert shown.sentence("Choose another")


def other_values(run, key):
    setting = SETTINGS[key]
    if setting.kind in NUMERIC:
        return [round(end) if setting.kind == "whole" else end for end in sweep_bounds(run.scenario, key)]
    return {"fit.model": ["lee-carter"], "forecast.kappa_order": [(0, 1, 0)], "fit.years": [(1990, 2015)]}.get(
        key, list(setting.choices or ())
    )


def figures(run):
    return [*run.annuities["male"][: 70 - run.table.ages[0]], liability_value(run) if run.liability else 0]


def test_a_featured_control_moves_a_figure_or_is_hidden_or_says_why_not(case):
    boxes, before = controls(case, {}, []), figures(case)
    featured = {key for route in VALUING_PAGES for key in PAGES[route].settings if not key.startswith(NOT_ASSUMPTIONS)}
    for key in sorted(featured - {"annuity.valuation_year"}):
        if boxes[key].hidden or boxes[key].help != SETTINGS[key].help or not (values := other_values(case, key)):
            continue

        def moves(value, key=key):
            try:
                return figures(case.vary({key: value})) != before
            except LongviewError:  # a refusal says why
                return True

        assert any(map(moves, values)), key


def test_no_improvement_on_a_scale_shows_in_life_expectancy_and_on_the_map(basis):
    run = basis("scale")
    shown = page_of("/compare", run, scenarios="current,no-improvement")
    rows = [row for row in shown.table("Annuity factors") if row["Measure"].endswith("as valued, men")]
    q = run.table.whole["male"][run.table.row(2027), 65:]
    assert float(rows[1]["Value"]) == pytest.approx(0.5 + np.cumprod(1 - q).sum(), abs=0.02)
    assert np.nanmax(np.array(shown.chart("Chance of dying")["data"][0]["z"], float)) > 0.1


def test_a_curve_is_shifted_and_is_described_in_a_line(basis):
    run = basis("curve")
    shown = page_of("/compare", run, scenarios="current,interest-up", x="annuity.interest")
    curve = shown.curve("Annuity at 65, men, by shift of the yield curve", "Annuity at 65, men")
    raised = run.vary({"annuity.yield_curve": {term: rate + 0.02 for term, rate in CURVE.items()}})
    assert curve[0.02] == pytest.approx(price(raised, "male", 65), rel=1e-4)
    (row,) = shown.table("Assumptions that differ")
    assert row["Current"] == "150 terms, among them 1: 2.01%, 10: 2.1%, 30: 2.3%, 150: 3.5%"


def test_an_old_link_to_a_sweep_that_cannot_act_says_why(basis):
    shown = swept(basis("scale"), "annuity-male", y="forecast.long_term_rate")
    assert "not the best estimate" in shown.sentence("“Long-term improvement” does not move")
    assert not shown.of_kind(Table)


def test_another_countrys_forecast_is_named(basis):
    shown = page_of("/compare", basis("projection"), detail=False, scenarios="current,model")
    assert "Longview's forecast for United States" in shown.sentence("moves it by")
    assert "France" in shown.sentence("is of another: United States")


def test_longviews_forecast_is_valued_at_the_published_basiss_date(basis):
    undated = basis("projection").vary({"annuity.valuation_year": None})
    first, second = comparison.chosen(View(undated, {"view.scenarios": "current,model"})).values()
    assert first.terms.date == second.terms.date


def test_side_by_side_holds_numbers(basis, members):
    tables = [t for t in page_of("/published", basis("scale", members)).of_kind(Table) if "ide by side" in t.title]
    assert len(tables) == 2
    for frame in (table.frame for table in tables):
        assert list(frame["Difference"]) == list(frame["Longview's forecast"] - frame["Published basis"])


def test_a_deleted_scenario_is_not_dropped_in_silence(basis):
    shown = page_of("/compare", basis("fitted"), detail=False, scenarios="0123456789ab,current,shock")
    assert "now measured from “Current”" in shown.sentence("has been deleted")
    assert page_of("/compare", basis("fitted"), detail=False, scenarios="0123456789ab,current").sentence("deleted")


def test_the_report_prints_the_waterfall_that_was_chosen(basis):
    run = basis("fitted")
    shown = page_of("/compare", run, scenarios="current,interest-down,shock", against=1, measure="life-female")
    link = buttons(shown)["Report on this comparison"].command["set"]
    report = page_of("/report", run, **{key.removeprefix("view."): value for key, value in link.items()})
    assert report.chart("Cohort life expectancy at 65, women: from “Current” to “20% longevity shock”")


def test_each_scenario_keeps_its_own_currency(basis, tmp_path, cache):
    pounds = basis("fitted", "example-members").given.change({"fund.currency": "GBP"})
    workspace = Workspace(tmp_path)
    saved = workspace.save(pounds.change({"fund.currency": "EUR", "annuity.interest": 0.02}), "Euros")
    run = Pipeline(pounds, Library(workspace), cache)
    shown = page_of("/compare", run, detail=False, scenarios=f"current,{saved}")
    assert [figure.value[0] for figure in shown.figures] == ["£", "€"]
    assert shown.sentence("different currencies (GBP, EUR)") and not shown.figures[1].change
    assert [(row["Currency"], row["Difference"]) for row in shown.table("Liabilities")] == [("GBP", "0"), ("EUR", "–")]


def test_stopping_a_forecasts_improvement_says_from_which_year(run):
    assert ready_what_ifs(run("denmark", version=3))["no-improvement"][0].endswith("since 2012")


def test_the_workbooks_comparison_gives_a_static_tables_own_life_expectancy(run):
    moving = run("denmark", version=3, forecast__paths=0)
    runs = {"Moving": moving, "Static": moving.vary({"annuity.basis": "period"})}
    rows = openpyxl.load_workbook(io.BytesIO(workbook(moving, runs)))["Comparison"].iter_rows(values_only=True)
    ((_, _, cohort, static),) = (row for row in rows if row[1] == "Men: life expectancy at 65 as valued, years")
    q = moving.table.whole["male"][moving.table.row(moving.valuation_year), 65:]
    assert static == pytest.approx(np.cumprod(1 - q).sum() + 0.5) and cohort > static
