"""The interface for programs: load a scenario, run it, and read or write its results."""

import json
from collections.abc import Mapping
from functools import cached_property
from pathlib import Path
from typing import Any

import pandas as pd

from .analysis.audit import member_values
from .errors import LongviewError
from .output import tables
from .output.export import basis_workbook, xtbml_files
from .output.workbook import workbook
from .pipeline import Pipeline
from .read.files.sheets import decode
from .read.records import refusal
from .scenario import Scenario
from .store.library import Library, default_workspace
from .store.workspace import Workspace


def load_scenario(path: str | Path) -> Scenario:
    try:
        content = Path(path).read_bytes()
    except OSError as error:
        raise LongviewError(f"The scenario file cannot be opened ({error.strerror}). Check its name.") from None
    return Scenario.from_json(decode(Path(path).name, content))


def _write_all(target: Path, files: Mapping[str, bytes]) -> None:
    try:
        target.mkdir(parents=True, exist_ok=True)
        for name, content in files.items():
            (target / name).write_bytes(content)
    except OSError as error:
        raise LongviewError(
            f"{error.filename} cannot be written ({error.strerror}). Close it if it is open in "
            "Excel, or choose another folder."
        ) from None


class Result:
    """A finished run. The tables have the columns of the files that `write` makes."""

    def __init__(self, pipeline: Pipeline) -> None:
        if pipeline.portfolio and pipeline.portfolio.problems:
            raise refusal(pipeline.portfolio.problems, "annuity.members")
        self._pipeline = pipeline
        self.annuities = tables.annuities(pipeline)
        self.scenario = pipeline.scenario
        _ = pipeline.liability, pipeline.notices  # any refusal comes now

    @cached_property
    def summary(self) -> dict[str, Any]:
        return tables.summary(self._pipeline)

    @property
    def observed(self) -> pd.DataFrame:
        return tables.observed(self._pipeline)

    @property
    def rates(self) -> pd.DataFrame:
        return tables.rates(self._pipeline)

    @property
    def life_expectancy(self) -> pd.DataFrame:
        return tables.life_expectancy(self._pipeline)

    @property
    def members(self) -> pd.DataFrame | None:
        """None without a member file."""
        return member_values(self._pipeline) if self._pipeline.liability else None

    def export(self, folder: str | Path) -> None:
        """Write the basis as base tables and improvement scales: an XTbML file for each, and basis.xlsx."""
        _write_all(Path(folder), xtbml_files(self._pipeline) | {"basis.xlsx": basis_workbook(self._pipeline)})

    def write(self, folder: str | Path) -> None:
        """Write summary.json, the CSV files and longview.xlsx. Nothing is written unless all could be computed."""
        files = {
            f"{name}.csv": frame.to_csv(index=False, lineterminator="\n").encode()
            for name in ("observed", "rates", "life_expectancy", "annuities", "members")
            if (frame := getattr(self, name)) is not None
        }
        files["summary.json"] = json.dumps(self.summary, indent=2, allow_nan=False).encode() + b"\n"
        files["longview.xlsx"] = workbook(self._pipeline)
        _write_all(Path(folder), files)


def run(
    scenario: Scenario | Mapping[str, Any] | str | Path,
    *,
    workspace: str | Path | None = None,
    data: str | Path | None = None,
) -> Result:
    """Run a scenario, given as a value, a dictionary or a file. Raises LongviewError if it is refused.

    File paths in it are relative to the scenario file, or else to the working folder. `workspace` is where uploads
    are looked up, and `data` is a folder offered as with --data.
    """
    base = Path()
    if isinstance(scenario, str | Path):
        base, scenario = Path(scenario).parent, load_scenario(scenario)
    elif not isinstance(scenario, Scenario):
        scenario = Scenario.from_dict(scenario)
    library = Library(Workspace(Path(workspace or default_workspace())), Path(data) if data else None, base)
    return Result(Pipeline(scenario, library))
