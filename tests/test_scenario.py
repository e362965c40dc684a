from pathlib import Path
from urllib.parse import parse_qsl

import numpy as np
import pytest

from benchmarks.common import pipeline
from docs import keys
from engine import LongviewError, Scenario
from engine.analysis.compare import assumptions, price, sweep
from engine.analysis.waterfall import waterfall
from engine.editing.recipes import apply_preset, presets
from engine.scenario import SETTINGS, link
from engine.stress.stage import TABLE


def test_a_link_carries_every_value(run):
    scenario = run(
        "wpp",
        fit__model="li-lee",
        data__group=["Mali", "Kenya"],
        annuity__yield_curve={1: 0.02, 30: -0.001},
        fit__year_weights={2020: 0.25},
        forecast__gamma_order="auto",
        data__sex=[None, "male"][:1],
        experience__end_date="2020-06-30",
        name="=1+1 & <b>é",
    ).scenario.change({"data.sex": [None, "male"]})
    assert link.from_link(dict(parse_qsl(link.query(link.to_parameters(scenario))))) == scenario


def test_a_link_holds_only_what_was_changed(run):
    saved = run(fit__model="apc", annuity__interest=0.04).scenario
    brief = pipeline().vary({key: saved.get(key) for key in SETTINGS}).brief()
    assert link.query(link.to_parameters(brief)) == "v=1&fit.model=apc&annuity.interest=0.04"


@pytest.mark.parametrize(
    ("content", "said"),
    [
        ({"annuity": {"intrest": 0.03}}, 'nearest valid one is "annuity.interest"'),
        ({"fitt": {}}, 'nearest valid one is "fit"'),
        ({"fit": {"interest": 0.03}}, '"annuity.interest"'),
        ({"version": 4, "novel": {}}, "version 4 and was made by a newer Longview"),
        ({"version": "1"}, 'gives its version as "1". Write it as a plain number'),
        ([], "JSON object"),
        ({"annuity": {"interest": 4}}, "400% is out of range"),
        ({"annuity": {"interest": float("nan")}}, "out of range"),
        ({"annuity": {"interest": True}}, "not true or false"),
        ({"fit": {"model": "lc"}}, "Use one of: anchored, blend"),
        ({"fit": {"years": [2000, 1990]}}, "Swap"),
        ({"forecast": {"kappa_order": [50, 1, 0]}}, "out of range"),
        ({"forecast": {"paths": 10**9}}, "out of range"),
        ({"fit": {"ages": "old"}}, "two whole numbers"),
    ],
)
def test_refusals(content, said):
    with pytest.raises(LongviewError, match=said):
        Scenario.from_dict(content)


def test_every_setting_has_help_and_every_number_has_bounds():
    for key, setting in SETTINGS.items():
        assert setting.label and setting.help, key
        assert setting.bounds or setting.kind not in (
            "whole",
            "number",
            "percent",
            "range",
            "order",
            "weights",
            "curve",
        ), key


def test_a_setting_that_does_not_apply_has_no_effect(run):
    base = run(fit__model="lee-carter", closure__law="gompertz")
    other = base.vary(
        {
            "forecast.gamma_order": (3, 0, 3),
            "fit.cohort_gap": (1400, 1401),
            "closure.constrained": False,
            "data.group": ["Nowhere"],
            "annuity.married": 0.1,
            "forecast.convergence_years": 3,
        }
    )
    assert other.key(TABLE) == base.key(TABLE)
    assert np.array_equal(other.annuities["male"], base.annuities["male"])


def test_the_cache_follows_a_files_content(run, write):
    rows = "sex,year,age,qx\n" + "".join(f"m,2000,{age},{{0}}\n" for age in range(60, 90))
    assert [run(write(rows.format(q))).surface.q("male")[0, 0] for q in (0.01, 0.02)] == pytest.approx([0.01, 0.02])


@pytest.mark.parametrize("source", ["usa", "denmark", "wpp"])
@pytest.mark.parametrize("version", [1, 2])
@pytest.mark.parametrize("name", presets())
def test_each_recipe_runs_on_each_data_set(run, source, name, version):
    scenario = apply_preset(run(source, version=version), name)
    result = run(source).vary({key: scenario.get(key) for key in SETTINGS})
    assert result.scenario.fit.model == Scenario.from_dict(presets()[name]).fit.model
    assert 8 < price(result, "male", 65) < 20


def test_the_waterfall_takes_an_assumption_at_a_time_and_sums_to_the_total(run):
    def measure(result):
        return price(result, "female", 65)

    first, second = run(), run("denmark", fit__model="apc", stress__mortality_factor=0.9, annuity__interest=0.02)
    steps = waterfall(first, second, measure)
    assert [step.label for step in steps] == [
        "Data set",
        "Model",
        "Mortality factor",
        "Interest rate",
        "Valuation date",
    ]
    assert steps[0].change == pytest.approx(measure(run("denmark", annuity__valuation_year=2023)) - measure(first))
    assert sum(step.change for step in steps) == pytest.approx(measure(second) - measure(first), abs=1e-12)
    assert [step.label for step in waterfall(first, run("denmark", annuity__valuation_year=2023), measure)] == [
        "Data set"
    ]
    assert assumptions([first, run(annuity__interest=0.02)], differing=True) == [
        ("Pension terms", "Interest rate", "3%", "2%")
    ]


def test_a_sweep_leaves_impossible_values_blank(run):
    grid, _ = sweep(
        run(), {"annuity.interest": [0.01, 0.04], "closure.age_limit": [80, 110]}, lambda r: price(r, "male", 65)
    )
    assert np.isnan(grid[:, 0]).all()
    assert grid[1, 1] == price(run(annuity__interest=0.04, closure__age_limit=110), "male", 65)


def test_the_reference_page_is_up_to_date():
    assert keys.table() in Path("docs/scenario.md").read_text("utf-8")


def test_year_weights_as_people_type_them():
    assert link.from_link({"fit.year_weights": "2015:0,5; 2020-2021:0,2022=.25"}).fit.year_weights == {
        2015: 0.5,
        2020: 0,
        2021: 0,
        2022: 0.25,
    }
    with pytest.raises(LongviewError, match="each year once"):
        link.from_link({"fit.year_weights": "2015:0,2015:1"})
