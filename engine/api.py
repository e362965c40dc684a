"""Programs use this interface to load a scenario, run it, and read or write its results."""

import json
from collections.abc import Collection, Mapping
from functools import cached_property
from pathlib import Path
from typing import Any

import pandas as pd

from .errors import LongviewError
from .factors.tables import factor_tables
from .output import tables
from .output.csv_file import csv_file
from .output.export import basis_workbook, xtbml_files
from .output.folder import BASIS, BASIS_WORKBOOK, OUTPUTS, write_export, write_results
from .output.stressed import members_table
from .output.workbook import workbook
from .pipeline import Pipeline
from .read.files.sheets import decode
from .read.people.records import refusal
from .scenario import Scenario
from .store.home import default_workspace
from .store.library import Library
from .store.paths import open_file
from .store.workspace import Workspace


def load_scenario(path: str | Path) -> Scenario:
    """Read a scenario file, as the dashboard saves it or as written by hand. Raises LongviewError if it is refused.

    >>> import tempfile
    >>> from pathlib import Path
    >>> import engine
    >>> with tempfile.TemporaryDirectory() as folder:
    ...     path = Path(folder, "board.json")
    ...     _ = path.write_text('{"version": 2, "name": "Board", "annuity": {"interest": 0.025}}')
    ...     scenario = engine.load_scenario(path)
    >>> scenario.name, scenario.get("annuity.interest")
    ('Board', 0.025)
    """
    file = open_file(Path(path))
    return Scenario.from_json(decode(file.name, file.content))


class Result:
    """A result holds the tables of a finished run, with the columns of the files that `write` makes.

    Its `scenario` has the defaults filled in, and its `notices` say what to take care over. This values a man of 70
    with a pension of 1,000 a year:

    >>> import tempfile
    >>> from pathlib import Path
    >>> import engine
    >>> with tempfile.TemporaryDirectory() as folder:
    ...     path = Path(folder, "members.csv")
    ...     _ = path.write_text("sex,age,pension\\nM,70,1000")
    ...     result = engine.run({"version": 2, "annuity": {"members": [str(path)], "interest": 0.03}})
    >>> result.members.round()
              file  row      status    value
    0  members.csv    2  in payment  12246.0
    >>> round(result.summary["liability"])
    12246
    """

    def __init__(self, pipeline: Pipeline) -> None:
        if pipeline.portfolio and pipeline.portfolio.problems:
            raise refusal(pipeline.portfolio.problems, "annuity.members")
        self._pipeline = pipeline
        self.annuities = tables.annuities(pipeline)
        self.scenario = pipeline.scenario
        self.notices = tables.notices(pipeline)
        _ = pipeline.liability, factor_tables(pipeline)  # any refusal comes now

    @cached_property
    def summary(self) -> dict[str, Any]:
        """This dictionary is what summary.json holds: the scenario, its notices, the fits and any liability."""
        return tables.summary(self._pipeline)

    @property
    def observed(self) -> pd.DataFrame:
        """This table has the death rates that were read, by sex, year and age."""
        return tables.observed(self._pipeline)

    @property
    def rates(self) -> pd.DataFrame:
        """This table has the finished death rates and their range, by sex, year and age."""
        return tables.rates(self._pipeline)

    @property
    def life_expectancy(self) -> pd.DataFrame:
        """This table has the period and the cohort life expectancy, by sex, year and age."""
        return tables.life_expectancy(self._pipeline)

    @property
    def factors(self) -> pd.DataFrame:
        """This table has the retirement, commutation and conversion factors, by kind, sex and age.

        Under a stress, `value` is stressed, and the columns `best_estimate` and `stress` follow it.
        """
        return tables.factors(self._pipeline)

    @property
    def members(self) -> pd.DataFrame | None:
        """This table has the value of each row of the member file. It is None without such a file.

        Under a stress, `value` is stressed, and the columns `best_estimate` and `stress` follow it.
        """
        return members_table(self._pipeline) if self._pipeline.liability else None

    @property
    def _inputs(self) -> list[Path]:
        return [path for dataset in self._pipeline.datasets for path in dataset.paths]

    def _basis_files(self) -> dict[str, bytes]:
        return xtbml_files(self._pipeline) | {BASIS_WORKBOOK: basis_workbook(self._pipeline)}

    def _content(self, output: str) -> bytes | None:
        if output == "summary":
            return json.dumps(self.summary, indent=2, allow_nan=False).encode() + b"\n"
        if output == "workbook":
            return workbook(self._pipeline)
        frame = getattr(self, output)
        return None if frame is None else csv_file(frame)

    def export(self, folder: str | Path) -> None:
        """Write the basis as base tables and improvement scales: an XTbML file for each, and basis.xlsx.

        >>> import os, tempfile
        >>> import engine
        >>> with tempfile.TemporaryDirectory() as folder:
        ...     engine.run({"version": 2}).export(folder)
        ...     sorted(os.listdir(folder))
        ['annuitant-female.xml', 'annuitant-male.xml', 'basis.xlsx', 'scale-female.xml', 'scale-male.xml']
        """
        write_export(Path(folder), self._basis_files(), self._inputs)

    def write(self, folder: str | Path, *, only: Collection[str] | None = None, export: bool = False) -> None:
        """Write summary.json, the CSV files and longview.xlsx, or `only` those named, in place of any earlier results.

        With `export`, the basis goes into basis/. The folder is changed only if everything could be written.

        >>> import os, tempfile
        >>> import engine
        >>> with tempfile.TemporaryDirectory() as folder:
        ...     engine.run({"version": 2}).write(folder, only=["summary", "annuities"])
        ...     sorted(os.listdir(folder))
        ['annuities.csv', 'summary.json']
        """
        for unknown in set(only or ()) - set(OUTPUTS):
            raise LongviewError(f'"{unknown}" is not an output. Choose among: {", ".join(OUTPUTS)}.')
        files = {f"{BASIS}/{name}": content for name, content in self._basis_files().items()} if export else {}
        for output, (name, _) in OUTPUTS.items():
            if (only is None or output in only) and (content := self._content(output)) is not None:
                files[name] = content
        if not files:
            raise LongviewError("There is nothing to write. Name another output; members needs annuity.members.")
        write_results(Path(folder), files, self._inputs)


def run(
    scenario: Scenario | Mapping[str, Any] | str | Path,
    *,
    workspace: str | Path | None = None,
    data: str | Path | None = None,
) -> Result:
    """Run a scenario, given as a value, a dictionary or a file. Raises LongviewError if it is refused.

    File paths in it are relative to the scenario file, or else to the working folder. `workspace` is where uploads
    are looked up, and `data` is a folder offered as with --data.

    This is the price of 1 a year at 65, at 3% interest, on the bundled data of the United States:

    >>> import engine
    >>> result = engine.run({"version": 2, "data": {"source": "usa"}, "annuity": {"interest": 0.03}})
    >>> print(result.annuities.query("age == 65").round(2).to_string(index=False))
       sex  age  value
      male   65  14.55
    female   65  16.11
    """
    base = Path()
    if isinstance(scenario, str | Path):
        base, scenario = Path(scenario).parent, load_scenario(scenario)
    elif not isinstance(scenario, Scenario):
        scenario = Scenario.from_dict(scenario)
    library = Library(Workspace(Path(workspace or default_workspace())), Path(data) if data else None, base)
    return Result(Pipeline(scenario, library))
