"""Reads files as a scenario would."""

import tempfile
from pathlib import Path

import pytest

from benchmarks.common import pipeline
from engine.errors import Ambiguous
from engine.pipeline import Pipeline
from engine.read.files.sheet import File
from engine.scenario import Scenario
from engine.store.library import Library
from engine.store.workspace import Workspace


def opened(files, role="data.source", version=2, **keys):
    """`files` are paths, or contents by name. Keys are those of the role's section."""
    if isinstance(files, dict):
        workspace = Workspace(Path(FOLDER.name))
        contents = [File(name, each if isinstance(each, bytes) else each.encode()) for name, each in files.items()]
        source, library = workspace.add_upload(contents, role).id, Library(workspace)
    else:
        source, library = [str(path) for path in files], pipeline().library
    section = role.partition(".")[0]
    keys = {key.replace("__", ".") if "__" in key else f"{section}.{key}": value for key, value in keys.items()}
    return Pipeline(Scenario(version=version).change({role: source, **keys}), library)


FOLDER = tempfile.TemporaryDirectory()


def answered(run, work, *labels):
    """The run after its questions have been given the answers that hold these words, in order."""
    for label in labels:
        with pytest.raises(Ambiguous) as asked:
            work(run)
        value = next(value for value, text in asked.value.answers.items() if label.casefold() in text.casefold())
        run = run.vary({asked.value.key: value})
    return run


def cell(source, sex, year, age, population=None):
    """With m worked out from any counts."""
    row = source.cells(population or source.populations[0], sex).set_index(["year", "age"]).loc[year, age]
    return {**row, "m": row["deaths"] / row["exposure"] if row["exposure"] > 0 else row["m"]}
