"""What the board paper calls the data: a population or a table by its own name, and a file only for want of one."""

import re

from engine.analysis.bases import basis_name
from engine.pipeline import Pipeline
from engine.published.stage import PUBLISHED
from engine.read.stage import READERS

LONGEST = 80
TABLE_NAME = re.compile(r"table name:\s*(\S.*)", re.IGNORECASE)


def is_named(run: Pipeline, key: str) -> bool:
    """Whether Longview or the user has given a data set a name. Otherwise it goes by its files' names."""
    dataset = run.dataset(key)
    return not " + ".join(dataset.names).startswith(dataset.label)


def _own_title(run: Pipeline, key: str) -> str:
    """The name that heads a table's file, as it does in those of the Society of Actuaries."""
    sheets = run.get(READERS[key].book).sheets
    heads = (" ".join(cell for cell in row if isinstance(cell, str)) for sheet in sheets for row in sheet.cells[:1])
    return " and ".join(dict.fromkeys(found[1].strip() for head in heads if (found := TABLE_NAME.match(head))))


def of_source(run: Pipeline, key: str) -> str:
    """Names what the source setting `key` holds."""
    dataset = run.dataset(key)
    if is_named(run, key):
        return dataset.label
    title = _own_title(run, key) if key.startswith("published.") else ""
    stems = (re.sub(r"(\.[A-Za-z]\w{1,3})+$", "", name).replace("_", " ") for name in dataset.names)
    name = title or " and ".join(dict.fromkeys(stems))
    return f"“{name}”" if len(name) <= LONGEST else f"“{name[:LONGEST]}…”"


def of_mortality(run: Pipeline) -> str:
    """Names the population, or the published table with its improvement."""
    if run.has(PUBLISHED):
        return basis_name(run, lambda key: of_source(run, key))
    return run.scenario.data.population or of_source(run, "data.source")


def credited(run: Pipeline) -> str:
    """Names the mortality, with a population's publisher where that is known."""
    name = of_mortality(run)
    if run.has(PUBLISHED):
        return name
    dataset = run.dataset()
    if is_named(run, "data.source"):
        return name if dataset.credit == name else f"{name} ({dataset.credit})"
    return f"{name}, from the user's own data"
