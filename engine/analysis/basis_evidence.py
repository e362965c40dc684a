"""The evidence on two mortality bases: the fund's deaths, improvement, the backtest and other reasonable choices."""

from collections.abc import Iterator
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
import pandas as pd

from ..errors import Busy, LongviewError
from ..experience.cells import Tally, compare
from ..experience.settings import Scope
from ..experience.stage import EXPERIENCE
from ..experience.study import adjusted
from ..fit.stage import FIT
from ..methods.lifetable import TINY, Array
from ..methods.models import MODELS
from ..notices import Notice
from ..pipeline import Pipeline
from ..progress import tracked
from ..published.stage import EXTENT
from ..read.stage import FUND
from ..scenario import SETTINGS
from ..stress.stage import TABLE
from ..stress.table import Table
from .backtest import Plan, Room, backtest
from .basis_step import BasisChange, Figures, serving_sex
from .outlook import long_term_rate
from .scores import Backtest
from .variants import with_model

PENSION_AGES = (65, 89)
PAST_SPAN = 10
OTHER_MODELS = ("anchored", "blend", "lee-carter", "plat")
RATE_MOVES = (-0.01, -0.005, 0.005, 0.01)


def with_deaths(change: BasisChange) -> Pipeline | None:
    """Gives the run whose record of deaths both bases are set against: the proposed one's, or else the other's."""
    return next((run for run in reversed(change.runs) if run.has(EXPERIENCE)), None)


def _expected_rates(run: Pipeline, holder: Pipeline, sex: str, cells: pd.DataFrame) -> pd.Series:
    """Gives a basis's m, after its own adjustment, in those of the holder's cells that it covers."""
    own = serving_sex(run, sex)
    basis = replace(run.basis, reference={sex: run.basis.reference[own]})
    found = compare(holder.get(FUND), Tally({sex: cells}, {}), basis, holder.get(EXTENT), holder.settings(Scope))
    rates = found.cells[sex]["reference"]
    return pd.Series(adjusted({own: np.log(rates.to_numpy())}, run.experience)[own], rates.index)


def deaths_against_each(change: BasisChange, holder: Pipeline) -> dict[str, pd.DataFrame]:
    """Gives each sex's cells that both bases cover, with each basis's m as "in_force" and "proposed"."""
    found = {}
    for sex, study in holder.get(EXPERIENCE).sexes.items():
        cells = study.cells.reset_index(drop=True)
        old, new = (_expected_rates(run, holder, sex, cells) for run in change.runs)
        if len(shared := cells.assign(in_force=old, proposed=new).dropna(subset=["in_force", "proposed"])):
            found[sex] = shared
    if not found:
        raise LongviewError("The fund's record has no age and year that both bases cover.")
    return found


def improvement_ages(change: BasisChange) -> Array:
    """Gives the pension ages at which both bases have rates of their own."""
    first = max(PENSION_AGES[0], *(run.basis.ages[0] for run in change.runs))
    last = min(PENSION_AGES[1], *(min(run.basis.ages[-1], run.table.limit - 1) for run in change.runs))
    if first > last:
        raise LongviewError("The two bases have no age from {} to {} in common.".format(*PENSION_AGES))
    return np.arange(first, last + 1)


def projected_fall(table: Table, sex: str, ages: Array, span: int = 1) -> pd.Series:
    """Gives the mean yearly fall in m at these ages, over the `span` of years that ends in each year."""
    level = np.log(np.maximum(table.m(sex)[:, ages - table.ages[0]], TINY)).mean(axis=1)
    return pd.Series(-np.expm1((level[span:] - level[:-span]) / span), table.years[span:])


def past_fall(run: Pipeline, sex: str, ages: Array) -> pd.DataFrame:
    """Gives the mean yearly fall in the observed m, in spans of about ten years back from the last ordinary one.

    Each row has the span's "first" and "last" year, and its "fall".
    """
    surface, rows = run.surface, []
    columns = np.isin(surface.ages, ages)
    observed = surface.observed(sex if sex in surface.sexes else serving_sex(run, sex))[:, columns]
    years = run.fit.ordinary_years.tolist()
    last = years[-1]
    while earlier := [year for year in years if year <= last - PAST_SPAN]:
        first = earlier[-1]
        start, end = observed[[first - surface.years[0], last - surface.years[0]]]
        if (seen := (start > TINY) & (end > TINY)).any():
            rows.append((first, last, -np.expm1(np.log(end[seen] / start[seen]).mean() / (last - first))))
        last = first
    return pd.DataFrame(rows[::-1], columns=["first", "last", "fall"])


def own_backtest(run: Pipeline) -> tuple[Plan, Backtest]:
    """Tests a basis's own model, as the Backtest page does by default."""
    room = Room.of(run)
    plan = Plan((run.fit.model,), room.rolled_back(room.horizon, room.origins, room.apart), room.horizon)
    return plan, backtest(run, plan)


@dataclass(frozen=True)
class Alternative:
    """The proposed basis with one choice made otherwise. It has `figures` and further `doubts`, or else a `refusal`."""

    name: str
    figures: Figures | None
    doubts: tuple[Notice, ...] = ()
    refusal: str = ""


def _other_choices(run: Pipeline) -> Iterator[tuple[str, dict[str, Any]]]:
    rate = None
    if run.rests_on(FIT):
        rate = long_term_rate(run)
        for model in OTHER_MODELS:
            if model != run.fit.model:
                yield f"Model: {MODELS[model].label}", with_model(run.given, model)
    key = "forecast.extra_improvement" if rate is None else "forecast.long_term_rate"
    low, high = SETTINGS[key].limits
    for move in RATE_MOVES:
        value = round((run.given.forecast.extra_improvement if rate is None else rate) + move, 10)
        if low <= value <= high:
            name = f"Long-term rate of {value * 100:.3g}% a year"
            if rate is None:
                name = f"Improvement {move * 100:+.1f} points a year"
            yield name.replace(" -", " −"), {key: value}


def alternatives(change: BasisChange) -> list[Alternative]:
    """Values other models and long-term rates. A basis without such a rate has all its improvement moved, and a static
    one has no alternatives, since it uses no forecast."""
    run, found = change.proposed, []
    if run.terms.basis == "period":
        return []
    for name, changes in tracked(list(_other_choices(run)), "Other bases"):
        try:
            other = run.vary(changes)
            doubts = tuple(notice for notice in other.doubts(TABLE) if notice not in run.doubts(TABLE))
            found.append(Alternative(name, change.figures_on(other), doubts))
        except Busy:
            raise
        except LongviewError as error:
            found.append(Alternative(name, None, refusal=error.message))
    return found
