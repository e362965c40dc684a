"""One box holds the valuation date, and takes it as people write it."""

import datetime

import pytest

from app import create_app
from components.parts.uploads import problem
from components.shell.panel import controls, panel
from engine import LongviewError, Scenario
from engine.scenario import SECTIONS, link
from pages import annuities, home

DATE, YEAR = "annuity.valuation_date", "annuity.valuation_year"


@pytest.fixture(scope="module")
def app(tmp_path_factory):
    return create_app(tmp_path_factory.mktemp("dates"))


def boxes(app, keys):
    parameters = {"v": "3", **keys}
    view, errors = app.services.view(parameters)
    return controls(view.run, parameters, errors)


@pytest.mark.parametrize(
    ("text", "meant"),
    [
        *((text, "2026-03-31") for text in ("31/03/2026", "3/31/2026", "31.3.2026", "31 March 2026", "2026-03-31")),
        *((text, "2026-03-31") for text in ("March 31, 2026", "31st mar 2026", "31-Mar-2026", "2026/3/31")),
        ("1 April 2026", "2026-04-01"),
        ("2026-04-01", "2026-04-01"),
        ("04/04/2026", "2026-04-04"),
        ("2026", "2026-01-01"),
    ],
)
def test_a_typed_date_is_kept_in_the_iso_form(text, meant):
    scenario = link.from_link({"v": "3", DATE: text})
    assert link.to_parameters(scenario)[DATE] == scenario.to_dict()["annuity"]["valuation_date"] == meant


@pytest.mark.parametrize(
    ("key", "text", "said"),
    [
        (DATE, "31/02/2026", "no such day"),
        (DATE, "31/03/26", "such as 31 March 2026"),
        (DATE, "March 2026", "such as 31 March 2026"),
        ("experience.end_date", "2024", "such as 31 March 2026"),
    ],
)
def test_what_is_no_date_is_refused(key, text, said):
    with pytest.raises(LongviewError, match=said) as refusal:
        Scenario().change({key: text})
    assert refusal.value.key == key


def test_an_order_in_doubt_is_asked_with_a_button_for_each_reading(app):
    parameters = {"v": "3", DATE: "01/04/2026", "annuity.interest": "0.05"}
    view, (question,) = app.services.view(parameters)
    assert view.run.given.annuity.interest == 0.05 and boxes(app, parameters)[DATE].values == ["01/04/2026"]
    client, answers = app.server.test_client(), {}
    for button in problem(view, question).buttons:
        reply = client.post("/api/amend", json={**button.command, "name": "", "parameters": parameters})
        answers[button.label] = reply.json["remedy"]
    assert answers == {"1 April 2026": {DATE: "2026-04-01"}, "4 January 2026": {DATE: "2026-01-04"}}


def test_a_valuation_year_still_works_and_is_shown_in_the_dates_box(app):
    assert app.services.run({"v": "3", YEAR: "2029"}).run.terms.date == datetime.date(2029, 1, 1)
    assert boxes(app, {YEAR: "2029"})[DATE].values == ["2029-01-01"]
    refused = boxes(app, {YEAR: "9029"})[DATE]
    assert refused.values == ["9029"] and "out of range" in refused.error


@pytest.mark.parametrize("featured", [home.PAGE.settings, annuities.PAGE.settings, ()])
def test_the_panel_has_one_box_for_the_date(featured, app):
    drawn = repr(panel(boxes(app, {}), featured, list(SECTIONS)))
    assert (drawn.count(DATE), drawn.count(YEAR)) == (1, 0)
