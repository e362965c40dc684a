"""The figures of a scenario that are recorded at a release, and compared in every later one.

To record a release, put its scenarios in a new folder's scenarios.json and run, at the release's commit:

    python -m tests.recorded tests/fixtures/release-COMMIT
"""

import io
import json
import sys
import tempfile
from dataclasses import asdict
from pathlib import Path

import numpy as np
import pandas as pd

import engine
from engine.analysis.ranges import simulated_annuities, simulates
from engine.analysis.risk import risk
from engine.output.workbook import workbook
from engine.pipeline import Pipeline
from engine.store.library import Library
from engine.store.workspace import Workspace

EXAMPLES = Path(__file__).parents[1] / "data/examples"
WORDED_SHEETS = ("Summary", "Assumptions", "Notices")
MOST_COLUMNS, MOST_ROWS = 8, 12


def _spread(items, most):
    """At most so many of the items, evenly spaced from the first to the last."""
    return [items[k] for k in np.unique(np.linspace(0, len(items) - 1, most).astype(int))] if len(items) else []


def _sums(column):
    """The plain sum, and one weighted by position, which notices a change of order."""
    values = column.to_numpy(float)
    return {"sum": float(np.nansum(values)), "ordered": float(np.nansum(values * np.linspace(1, 2, len(values))))}


def _ranges(run, result):
    rates = result.rates
    shown = rates[rates["age"].isin([65, 85]) & rates["year"].isin([run.valuation_year + 5, run.valuation_year + 25])]
    found = {f"m {row.sex} {row.year} {row.age}": [row.m_low, row.m_high] for row in shown.itertuples()}
    for sex, values in simulated_annuities(run, 65).items():
        found[f"annuity {sex} 65"] = np.quantile(values, [0.05, 0.5, 0.95, 0.995]).tolist()
    return found


def _members(result):
    rows = _spread(list(result.members.itertuples()), MOST_ROWS)
    values = {f"row {row.row}": [row.status, None if pd.isna(row.value) else row.value] for row in rows}
    return values | _sums(result.members["value"])


def _sheet(name, frame):
    if name == "Summary":
        labelled = frame.set_index(frame.columns[0]).apply(pd.to_numeric, errors="coerce").dropna(how="all")
        return {label: row.dropna().tolist() for label, row in labelled.iterrows()}
    if name in WORDED_SHEETS:
        return {"columns": dict.fromkeys(frame.columns, "text")}
    columns = {
        str(label): _sums(frame[label]) if frame[label].dtype.kind in "fi" else "text"
        for label in _spread(list(frame.columns), MOST_COLUMNS)
    }
    return {"rows": len(frame), "columns": columns}


def _with_paths(scenario, folder):
    """A source that is a list names the folder's own files, or else the bundled examples."""
    scenario = engine.Scenario.from_dict(scenario)
    changes = {}
    for key in engine.scenario.SOURCE_KEYS:
        if isinstance(names := scenario.get(key), tuple | list):
            own = [folder / "files" / name for name in names]
            changes[key] = [str(path if path.exists() else EXAMPLES / path.name) for path in own]
    return scenario.change(changes)


def figures(scenario, folder, workspace):
    run = Pipeline(_with_paths(scenario, folder.resolve()), Library(Workspace(workspace), base=folder))
    result = engine.Result(run)
    found = {name: result.summary[name] for name in ("liability", "duration", "experience") if name in result.summary}
    if simulates(run):
        found["ranges"] = _ranges(run, result)
    if run.liability:
        found["risk"] = result.summary["risk"] | asdict(risk(run).outcomes)
        found["by_status"] = result.summary["by_status"]
        found["members"] = _members(result)
    sheets = pd.read_excel(io.BytesIO(workbook(run)), sheet_name=None, engine="calamine")
    return found | {"workbook": {name: _sheet(name, frame) for name, frame in sheets.items()}}


if __name__ == "__main__":
    release = Path(sys.argv[1])
    with tempfile.TemporaryDirectory() as scratch, (release / "results.json").open("x", newline="\n") as results:
        scenarios = json.loads((release / "scenarios.json").read_bytes())
        lines = [
            f"{json.dumps(name)}: {json.dumps(figures(scenario, release, Path(scratch)), allow_nan=False)}"
            for name, scenario in scenarios.items()
        ]
        results.write("{\n" + ",\n".join(lines) + "\n}\n")
