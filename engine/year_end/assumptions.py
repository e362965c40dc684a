"""Moves the closing members from the old assumptions to the new, one at a time."""

from collections.abc import Iterator
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from ..annuity.settings import Terms
from ..annuity.stage import START_AGES
from ..errors import Busy, LongviewError
from ..methods.lifetable import Array
from ..pipeline import Pipeline
from ..progress import tracked
from ..read.people.members import Members
from ..scenario import SETTINGS
from ..stress.stage import TABLE
from .basis import Basis

DEMOGRAPHIC, TERMS, FINANCIAL = "demographic", "terms", "financial"
# The parts of the mortality assumption, by the beginnings of their keys. A key belongs to the last part that names it.
MORTALITY = {
    "Mortality: the data or table, and its model": ("data.", "fund.country", "fit.", "published."),
    "Mortality: future improvement": ("forecast.", "published.scale", "published.improvement"),
    "Mortality: the fund's own experience": ("experience.",),
    "Mortality: the oldest ages": ("closure.",),
}
ALL_MORTALITY = "Mortality"
FAMILY: dict[str, tuple[str, ...]] = {
    "Mortality: static or generational": ("basis",),
    "Proportion married": ("married",),
    "Age gap within a couple": ("spouse_age_gap",),
}
PENSION_AGE = ("start_age", "start_ages", "start_age_link", "later_start_keeps")
INTEREST, INCREASES = "Interest", "Pension increases"
RATES = {
    INTEREST: ("interest", "yield_curve", "curve_between"),
    INCREASES: ("indexation",),
    "Increases before retirement": ("deferred_indexation",),
    "Active members' pay rises": ("active_indexation",),
}


@dataclass(frozen=True)
class Change:
    """What one assumption adds to a line."""

    line: str
    label: str
    amount: float


@dataclass(frozen=True)
class Changes:
    """`on_old_basis` has the value of each closing row, with NaN where that basis cannot value it. `by_line` has what
    each line adds to each row."""

    on_old_basis: Array
    by_line: dict[str, Array]
    by_assumption: tuple[Change, ...]


def _part_of(key: str) -> str | None:
    return next((name for name in reversed(MORTALITY) if key.startswith(MORTALITY[name])), None)


def _mortality_steps(opening: Pipeline, closing: Pipeline) -> Iterator[tuple[str, Pipeline]]:
    """Gives the runs whose tables lead from the old to the new. Where a part cannot stand on its own, the rest is one
    step."""
    old, new = opening.brief(), closing.brief()
    differing = {key: _part_of(key) for key in SETTINGS if _part_of(key) and old.get(key) != new.get(key)}
    parts = [name for name in MORTALITY if name in differing.values()]
    for done, name in enumerate(parts[:-1], 1):
        still_old = {key: old.get(key) for key, part in differing.items() if part in parts[done:]}
        try:
            between = closing.of(new.change(still_old))
            _ = between.table
        except Busy:
            raise
        except LongviewError:
            yield "Mortality: other changes" if done > 1 else ALL_MORTALITY, closing
            return
        yield name, between
    if opening.key(TABLE) != closing.key(TABLE) or opening.terms.basis == "period":
        yield parts[-1] if parts else ALL_MORTALITY, closing


def _steps(opening: Pipeline, closing: Pipeline, basis: Basis, parts_differ: bool) -> Iterator[tuple[str, str, Basis]]:
    """Gives each step's line and label, and the basis after it. One that changes nothing is passed over."""
    new = closing.terms

    def taking(names: tuple[str, ...], **more: Any) -> Basis | None:
        terms = replace(basis.terms, **{name: getattr(new, name) for name in names})
        is_same = terms == basis.terms and all(getattr(basis, name) == value for name, value in more.items())
        return None if is_same else replace(basis, terms=terms, **more)

    for label, run in _mortality_steps(opening, closing):
        yield DEMOGRAPHIC, label, (basis := replace(basis, table=run.table, table_date=new.date))
    basis = replace(basis, table=closing.table, table_date=new.date)
    for label, names in FAMILY.items():
        if changed := taking(names):
            yield DEMOGRAPHIC, label, (basis := changed)
    rates = {name for names in RATES.values() for name in names}
    basis = replace(basis, terms=replace(basis.terms, valuation_date=new.valuation_date))
    moved = taking(PENSION_AGE) or basis
    # Linked ages move with the year and the table. An age that is not set is NaN, which equals nothing.
    if moved is not basis or repr(basis.start_ages) != repr(closing.get(START_AGES)):
        yield TERMS, "Pension age", (basis := replace(moved, start_ages=closing.get(START_AGES)))
    for name in (name for name in Terms.keys() if name not in rates):  # noqa: SIM118 - it is no dictionary
        if changed := taking((name,)):
            yield TERMS, SETTINGS[f"annuity.{name}"].label, (basis := changed)
    for label, names in RATES.items():
        has_curve = basis.terms.yield_curve or new.yield_curve
        changed = taking(names, curve_age=0.0) if label == INTEREST and has_curve else taking(names)
        if changed or (label == INCREASES and parts_differ):
            yield FINANCIAL, label, (basis := changed or basis)


def changes(
    opening: Pipeline, closing: Pipeline, old_basis: Basis, members: Members, with_old_parts: Members
) -> Changes:
    """Values the closing members on the old basis, and then after each change of assumption.

    Until the increases change they are valued `with_old_parts`, whose parts rise as they did in the opening valuation.
    """
    valued, steps = with_old_parts, list(_steps(opening, closing, old_basis, with_old_parts is not members))
    on_old_basis = old_basis.values(valued)
    values, by_assumption = np.nan_to_num(on_old_basis), []
    by_line = {line: np.zeros(len(values)) for line in (DEMOGRAPHIC, TERMS, FINANCIAL)}
    for line, label, basis in tracked(steps, "Changing the assumptions"):
        if (line, label) == (FINANCIAL, INCREASES):
            valued = members
        before, values = values, np.nan_to_num(basis.values(valued))
        if (values != before).any():
            by_line[line] += values - before
            by_assumption.append(Change(line, label, float((values - before).sum())))
    return Changes(on_old_basis, by_line, tuple(by_assumption))
