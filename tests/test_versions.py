"""A version chooses defaults, and does nothing else."""

import json
import shutil
from pathlib import Path

import pytest

from app import create_app
from components.draw.blocks import Table
from components.server.services import Services
from components.shell.update import preview
from engine import Scenario
from engine.annuity.stage import LIABILITY
from engine.editing.updates import updated
from engine.scenario import SETTINGS, link
from engine.scenario.versions import DEFAULTS, NEWEST
from engine.store.workspace import Workspace

RELEASE = Path(__file__).parent / "fixtures/release-v1/workspace"


@pytest.fixture
def newer(monkeypatch):
    """Later versions whose effects are easy to work out apart."""
    for version in (2, 3):
        table = {"fit.model": "apc", "forecast.long_term_rate": 0.015, "annuity.interest": 0.02}
        monkeypatch.setitem(DEFAULTS, version, table)


@pytest.mark.parametrize(
    ("parameters", "version"),
    [
        ({}, 3),
        ({"view.age": "70", "utm_source": "mail"}, 3),
        ({"annuity.interest": "0.04"}, 1),
        ({"name": "Board"}, 1),
        ({"v": "1"}, 1),
        ({"v": "2", "annuity.interest": "0.04"}, 2),
    ],
)
def test_the_version_of_a_link(parameters, version):
    assert link.from_link(parameters).version == version


def test_a_version_fills_in_only_what_is_left_out(newer):
    assert (Scenario.from_dict({}).fit.model, Scenario.from_dict({"version": 2}).fit.model) == ("blend", "apc")
    chosen = Scenario.from_dict({"version": 2, "fit": {"model": "blend"}, "forecast": {"long_term_rate": None}})
    assert (chosen.fit.model, chosen.forecast.long_term_rate, chosen.annuity.interest) == ("blend", None, 0.02)
    assert link.to_parameters(chosen) == {"v": "2", "fit.model": "blend", "forecast.long_term_rate": "null"}
    assert link.from_link(link.to_parameters(chosen)) == chosen == Scenario.from_json(chosen.to_json())
    assert link.from_link({"v": "2", "fit.model": ""}).fit.model == "apc"


def test_no_stage_looks_at_the_version(run):
    new = run().of(Scenario(version=NEWEST, annuity={"members": "example-members", "valuation_year": 2027}))
    old = new.of(Scenario.from_dict({**new.given.to_dict(), "version": 1}))
    assert new.key(LIABILITY) == old.key(LIABILITY)
    assert set(DEFAULTS[NEWEST]) <= set(SETTINGS) and DEFAULTS[1] == {}


def test_the_update_keeps_choices_and_shows_each_change_and_its_effect(newer, run, cache):
    saved = run().of(run(annuity__interest=0.04).scenario)
    assert link.to_parameters(updated(saved)) == {"v": "3", "annuity.interest": "0.04"}

    view = Services(saved.library, cache).run(link.to_parameters(saved.given) | {"view.update": "true"})
    (table,) = (block for block in preview(view) if isinstance(block, Table))
    steps = [{}, {"fit__model": "apc"}, {"fit__model": "apc", "forecast__long_term_rate": 0.015}]
    now, half, after = (run(annuity__interest=0.04, **keys).annuities["male"][15] for keys in steps)
    assert table.frame.iloc[:, :4].to_numpy().tolist() == [
        ["Now", "", "", f"{now:.3f}"],
        ["Model", "Blend", "Age-period-cohort", f"{half - now:+.3f}".replace("-", "−")],
        ["Long-term improvement", "The data's own rate", "1.5%", f"{after - half:+.3f}".replace("-", "−")],
        ["After the update", "", "", f"{after:.3f}"],
    ]


def test_saved_version_1_scenarios_are_not_rewritten(tmp_path):
    folder = shutil.copytree(RELEASE, tmp_path / "workspace")
    path = next((folder / "scenarios").iterdir())
    stored, client = path.read_bytes(), create_app(folder).server.test_client()
    parameters = client.post("/api/open", json={"id": path.stem}).json["parameters"]
    newest = client.post("/api/update", json={"parameters": parameters}).json["parameters"]
    assert (parameters["v"], newest["v"]) == ("1", "3")
    assert (
        "Replace it?" in client.post("/api/save", json={"name": newest["name"], "parameters": newest}).json["confirm"]
    )
    for action in ("delete", "restore"):
        assert "message" in client.post(f"/api/{action}", json={"id": path.stem}).json
    assert path.read_bytes() == stored
    client.post("/api/rename", json={"id": path.stem, "name": "Other"})
    assert json.loads(path.read_bytes()) == json.loads(stored) | {"name": "Other"}


def test_a_saved_scenario_from_the_future_is_not_called_damaged(tmp_path):
    (tmp_path / "scenarios").mkdir()
    (tmp_path / "scenarios/later.json").write_text('{"version": 9, "novel": true}')
    (saved,) = Workspace(tmp_path).scenarios()
    assert "newer Longview" in saved.problem and "damaged" not in saved.problem
