"""Each version keeps its numbers.

tests/fixtures/release-v1 was written by release a6004cb: its defaults, a workspace with simulated uploads, and a few
figures of each scenario. release-v2 is the same for version 2. release-f903513 adds that release's ranges, risks,
members' values, experience and workbooks, as recorded.py takes them. Never regenerate any of them.
"""

import json
import shutil
from pathlib import Path
from urllib.parse import parse_qsl, urlsplit

import numpy as np
import pytest

import engine
from engine.analysis.ranges import rate_bands, simulated_annuities, simulated_liability
from engine.pipeline import Pipeline
from engine.scenario import link
from engine.store.library import Library
from engine.store.workspace import Workspace

from . import recorded

RELEASES = {version: Path(__file__).parent / f"fixtures/release-v{version}" for version in (1, 2)}
CASES = {
    f"v{version} {name}": case
    for version, folder in RELEASES.items()
    for name, case in json.loads((folder / "results.json").read_bytes()).items()
}
IN_FULL = Path(__file__).parent / "fixtures/release-f903513"
SCENARIOS = json.loads((IN_FULL / "scenarios.json").read_bytes())
SIMULATED = ("ranges", "risk", "m_low", "m_high")  # futures are drawn in single precision


@pytest.fixture(scope="module")
def workspace(tmp_path_factory):
    folder = tmp_path_factory.mktemp("release")
    for release in RELEASES.values():
        shutil.copytree(release / "workspace", folder, dirs_exist_ok=True)
    return Workspace(folder)


def scenario_of(case, workspace):
    if "link" in case:
        return link.from_link(dict(parse_qsl(urlsplit(case["link"]).query)))
    return workspace.scenario(case["saved"]) if "saved" in case else engine.Scenario.from_dict(case["scenario"])


@pytest.mark.parametrize("name", CASES)
def test_figures(name, workspace):
    result = engine.run(scenario_of(CASES[name], workspace), workspace=workspace.folder)
    found = dict(result.summary)
    found |= {f"annuity {row.sex} {row.age}": row.value for row in result.annuities.itertuples()}
    for row in result.life_expectancy.query("age == 65").itertuples():
        found |= {f"cohort {row.sex} {row.year} 65": row.cohort, f"period {row.sex} {row.year} 65": row.period}
    released = CASES[name]["figures"]
    assert {key: found[key] for key in released} == pytest.approx(released, rel=1e-6)


def differences(released, found, path=()):
    """Where the figures of today depart from those released. New keys may have been added beside them."""
    if isinstance(released, dict):
        for key, value in released.items():
            yield from differences(value, found.get(key, "missing") if isinstance(found, dict) else None, (*path, key))
    elif isinstance(released, list) and isinstance(found, list) and len(released) == len(found):
        for k, (value, today) in enumerate(zip(released, found, strict=True)):
            yield from differences(value, today, (*path, k))
    else:
        tolerance = 1e-4 if set(path) & set(SIMULATED) else 1e-6
        if found != (pytest.approx(released, rel=tolerance, abs=1e-9) if isinstance(released, float) else released):
            yield f"{'/'.join(map(str, path))}: {released} became {found}"


@pytest.mark.parametrize("name", SCENARIOS)
def test_ranges_risks_members_experience_and_workbook(name, tmp_path):
    released = json.loads((IN_FULL / "results.json").read_bytes())[name]
    assert list(differences(released, recorded.figures(SCENARIOS[name], IN_FULL, tmp_path))) == []


@pytest.mark.parametrize("name", [name for name, case in CASES.items() if "bounds" in case])
def test_simulated_bounds_move_no_more_than_a_change_of_seed(name, workspace):
    """`seeds` is the range of the release's own figure over twelve seeds."""
    run = Pipeline(scenario_of(CASES[name], workspace), Library(workspace))
    low, high = rate_bands(run, 75).m["male"][:, run.table.row(run.valuation_year + 20), 0]
    found, draws = {"m low": low, "m high": high}, {"annuity": simulated_annuities(run, 65)["female"]}
    if run.portfolio:
        draws["liability"] = simulated_liability(run)
    for what, values in draws.items():
        found |= {f"{what} {100 * level:g}%": np.quantile(values, level) for level in (0.05, 0.95, 0.995)}
    for key, released in CASES[name]["bounds"].items():
        assert found[key] == pytest.approx(released["value"], abs=released["seeds"]), key


@pytest.mark.parametrize("version", RELEASES)
def test_every_released_default_stands(version):
    released = json.loads((RELEASES[version] / "defaults.json").read_bytes())
    current = engine.Scenario(version=version).to_dict()
    for name, value in released.items():
        kept = {key: current[name][key] for key in value} if isinstance(value, dict) else current[name]
        assert kept == value, name
