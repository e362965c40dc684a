"""What the panel's boxes hold."""

import datetime

import pytest

from components.server.services import Services
from components.shell.panel import PANEL_KEYS, controls
from components.view import View
from engine.scenario import SETTINGS
from engine.scenario.link import from_link


@pytest.fixture
def box(run, cache):
    def control(key, text=None, **more):
        parameters = {"v": "2", **more, **({} if text is None else {key: text})}
        view, errors = Services(run().library, cache).view(parameters)
        return controls(view.run, parameters, errors)[key]

    return control


@pytest.mark.parametrize(
    ("key", "text", "shown"),
    [
        ("annuity.yield_curve", "1:0.02, 10:0.03, 20", ["1:2%, 10:3%, 20"]),
        ("annuity.yield_curve", "1:0,02,1:-0.005", ["1:2%,1:-0.5%"]),
        ("annuity.yield_curve", "1:2%, 10:3%, 20", ["1:2%, 10:3%, 20"]),
        ("annuity.yield_curve", "1:0.02,10:3", ["1:2%, 10:300%"]),
        ("fit.year_weights", "2015:0.5, 2016", ["2015:0.5, 2016"]),
        ("annuity.interest", "(0.5)%", ["(0.5)%"]),
        ("annuity.interest", "3", [300]),
        ("annuity.interest", "0,035", [""]),
        ("stress.age_shift", "two", ["two"]),
        ("fit.ages", "60-90,94", ["60-90", "94"]),
        ("fit.ages", "60,", [60, ""]),
        ("fit.ages", "90-60", [90, 60]),
    ],
)
def test_a_refused_value_stays_in_its_box_in_the_units_of_the_box(key, text, shown, box):
    control = box(key, text)
    assert control.error and control.values == shown


@pytest.mark.parametrize(("text", "shown", "used"), [("sixty", "sixty", 65), ("nan", "nan", 65), ("200", 200, 110)])
def test_a_page_option_that_cannot_be_used_says_what_is_used_instead(text, shown, used, run):
    view = View(run(), {"view.age": text})
    assert view.number("age", "Age", "", 65, 50, 110) == used
    (control,) = view.controls().controls
    assert control.values == [shown] and control.error == f"Use 50 to 110; showing {used}."


@pytest.mark.parametrize("version", ["1", "2"])
def test_a_cleared_box_means_what_its_placeholder_says(version, run, cache):
    view, _ = Services(run().library, cache).view({"v": version})
    boxes = controls(view.run, {}, [])
    keys = [key for key in PANEL_KEYS if SETTINGS[key].empty and key != "annuity.valuation_date"]
    cleared = from_link({"v": version} | {key: boxes[key].emptied for key in keys if boxes[key].emptied})
    assert "forecast.long_term_rate" in keys
    assert {key: cleared.get(key) for key in keys} == dict.fromkeys(keys)


def test_a_cleared_valuation_date_keeps_its_year(box):
    assert box("annuity.valuation_date", "2031-06-30").emptied == "2031-01-01"
    assert box("annuity.valuation_date", **{"annuity.valuation_year": "2029"}).emptied == "2029-01-01"
    assert box("annuity.valuation_date", v="1").emptied is None


def test_a_cleared_date_without_a_year_is_the_present_and_not_the_end_of_the_data(box):
    assert int(box("annuity.valuation_date").emptied[:4]) - datetime.date.today().year in (0, 1)


def test_a_page_option_is_not_rounded_without_a_word(run):
    view = View(run(), {"view.age": "64.7"})
    assert view.number("age", "Age", "", 60, 50, 110) == 65
    assert view.controls().controls[0].error == "Use a whole number, 50 to 110; showing 65."
