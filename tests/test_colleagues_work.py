"""Deleting, pinning and importing lose nobody's scenario."""

import io
import json

import pytest

from app import create_app
from components.shell import scenarios
from engine.scenario import Scenario


@pytest.fixture
def app(tmp_path):
    return create_app(tmp_path)


@pytest.fixture
def workspace(app):
    return app.services.library.workspace


def call(app, action, **body):
    return app.server.test_client().post(f"/api/{action}", json=body).json


def rates(workspace):
    return {saved.name: saved.scenario.annuity.interest for saved in workspace.scenarios()}


def test_a_scenario_that_is_deleted_twice_is_listed_and_can_be_restored(app, workspace):
    id = workspace.add(Scenario(annuity={"interest": 0.02}), "Hers")
    first, second = call(app, "delete", id=id), call(app, "delete", id=id)
    assert first == second and second["undo"] and rates(workspace) == {}
    view = app.services.run({})
    assert "Deleted scenarios (1)" in scenarios.bar(view, "")
    (item,) = scenarios.manager(view).items
    call(app, item.buttons[0].command["call"], **item.buttons[0].command)
    assert rates(workspace) == {"Hers": 0.02} and workspace.deleted() == []


def test_pin_on_a_changed_scenario_offers_a_copy(app, workspace):
    workspace.add(Scenario(annuity={"interest": 0.02}), "Hers")
    pin = {"pin": 1, "parameters": {"name": "Hers", "annuity.interest": "0.04"}}
    offer = call(app, "save", name="Hers", **pin)
    assert "Save a copy" in offer["ask"] and rates(workspace) == {"Hers": 0.02}
    assert "Replace it?" in call(app, "save", name="Hers", asked=True, **pin)["confirm"]
    pinned = call(app, "save", name=offer["name"], asked=True, **pin)["baseline"]
    assert rates(workspace) == {"Hers": 0.02, "Hers (2)": 0.04} and workspace.scenario(pinned).name == "Hers (2)"


def test_several_scenario_files_are_all_imported_or_none_is(app, workspace):
    def imported(**interests):
        texts = {name: json.dumps({"annuity": {"interest": rate}}) for name, rate in interests.items()}
        files = [(io.BytesIO(text.encode()), f"{name}.json") for name, text in texts.items()]
        return app.server.test_client().post("/api/upload", data={"role": "scenario", "files": files}).json

    assert imported(low=0.01, bad="much")["error"].startswith("bad.json") and rates(workspace) == {}
    assert imported(low=0.01, high=0.05)["message"] == "Imported “low”, “high”."
    assert rates(workspace) == {"low": 0.01, "high": 0.05}
