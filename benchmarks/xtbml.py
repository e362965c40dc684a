"""Longview's reading of every XTbML file in pymort, against pymort's own parser."""

import collections
from multiprocessing import Pool
from pathlib import Path

import numpy as np
import pandas as pd
from pymort import MortXML

from engine.errors import Ambiguous, LongviewError
from engine.pipeline import Pipeline
from engine.read.stage import IMPROVEMENT_SCALE, MAIN_TABLE
from engine.store import catalogue

from .common import pipeline, table

AGREES, REFUSED = "agrees", "refused"


def files() -> list[Path]:
    """List the XTbML files that pymort ships."""
    return sorted(Path(str(catalogue.folder())).glob("t*.xml"))


def _read(run: Pipeline, is_scale: bool) -> pd.Series:
    """By age and year. Each question gets its first answer."""
    for _ in range(8):
        try:
            if is_scale:
                return next(iter(run.get(IMPROVEMENT_SCALE).rates.values())).T.stack()
            cells = run.get(MAIN_TABLE).source.frame
            return cells.set_index(["age", "year"])["q"].fillna(cells.set_index(["age", "year"])["m"]).dropna()
        except Ambiguous as question:
            run = run.vary({str(question.key): next(iter(question.answers))})
    raise LongviewError("The questions do not end.")


def _at_longest(values: pd.Series, entry: pd.Index, duration: pd.Index) -> pd.Series:
    """A select table's rate at the longest duration, by the age then reached."""
    frame = pd.DataFrame({"q": values.to_numpy(), "duration": duration, "age": entry + duration - duration.min()})
    return frame.sort_values("duration").groupby("age")["q"].last()


def _candidates(values: pd.Series) -> list[pd.Series]:
    """What one of pymort's tables may stand for, by age, or by age and year."""
    if values.index.nlevels == 1:
        by_age = values.sort_index()
        return [by_age, (1 - by_age.shift(-1) / by_age.where(by_age > 0)).dropna()]  # q, or survivors
    ages, years = (values.index.get_level_values(k) for k in (0, 1))
    if years.min() < 1500:
        return [_at_longest(values, ages, years), _at_longest(values, years, ages)]
    grid = values.unstack().sort_index()
    q = (1 - grid.shift(-1) / grid.where(grid > 0)).stack().dropna()
    age, born = (q.index.get_level_values(k) for k in (0, 1))
    return [
        values,
        values.set_axis(pd.MultiIndex.from_arrays([ages, ages + years])),
        q.set_axis(pd.MultiIndex.from_arrays([age, age + born])),
    ]


def _same(ours: pd.Series, theirs: pd.Series) -> bool:
    ours = ours.droplevel(1) if theirs.index.nlevels == 1 else ours
    found = ours[~ours.index.duplicated()].reindex(theirs.index).to_numpy()
    return len(theirs) > 0 and bool(np.allclose(found, theirs.to_numpy(), rtol=1e-9, atol=1e-12))


def verdict(path: Path) -> tuple[str, str]:
    """Return the kind of file, and whether every value of one of its tables was read as pymort reads it."""
    theirs = MortXML(text := path.read_text("utf-8-sig"))
    code = int(text.partition('<ContentType tc="')[2].partition('"')[0])
    if code == catalogue.SCALE_CODE:
        kind = "scale"
    elif code in catalogue.MORTALITY_CODES:
        kind = "mortality"
    else:
        kind = "other"
    try:
        ours = _read(
            pipeline(version=2).vary({f"published.{'scale' if kind == 'scale' else 'table'}": [str(path)]}),
            kind == "scale",
        )
    except LongviewError as error:
        return kind, REFUSED if kind == "other" else f"{REFUSED}: {error.message}"
    candidates = (candidate for own in theirs.Tables for candidate in _candidates(own.Values["vals"]))
    return kind, AGREES if any(_same(ours, candidate) for candidate in candidates) else f"differs: {path.name}"


def main() -> None:
    with Pool() as pool:
        found = pool.map(verdict, files(), 20)
    counts = collections.Counter((kind, outcome.partition(":")[0]) for kind, outcome in found)
    outcomes = (AGREES, "differs", REFUSED)
    table(
        ["Files", *outcomes],
        [(kind, *(counts[kind, outcome] for outcome in outcomes)) for kind in ("mortality", "scale", "other")],
    )
    for (kind, outcome), path in zip(found, files(), strict=True):
        if outcome != (REFUSED if kind == "other" else AGREES):
            print(path.name, kind, outcome)


if __name__ == "__main__":
    main()
