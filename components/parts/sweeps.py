"""One measure over a range of one assumption, and of two."""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np
import pandas as pd

from engine.analysis.compare import CURVE, sweep, sweep_bounds, swept_value
from engine.analysis.idle import idle_settings
from engine.methods.lifetable import Array
from engine.pipeline import Pipeline
from engine.scenario import NOT_ASSUMPTIONS, SETTINGS
from engine.scenario.setting import NUMERIC
from engine.simulation.settings import Draws, RangeSettings, Refits

from ..draw.blocks import Block, Heading, Notices, Table, Text
from ..draw.frame import INK, chart
from ..view import View
from .comparison import Yardstick
from .figures import line

SWEEP_POINTS, GRID_POINTS = 9, 5
INTEREST = "annuity.interest"
SIMULATION_ONLY = {key for kind in (Draws, Refits, RangeSettings) for key in kind.keys().values()}
# The defaults of the two axes are the first two of these that act.
USUAL = (
    INTEREST,
    CURVE,
    "forecast.long_term_rate",
    "forecast.extra_improvement",
    "stress.mortality_factor",
    "stress.age_shift",
)


@dataclass(frozen=True)
class Swept:
    """An assumption and the values that it is given."""

    key: str
    points: list[float]

    @property
    def label(self) -> str:
        return _label(self.key)

    @property
    def words(self) -> list[str]:
        return [swept_value(self.key, value) for value in self.points]


def _label(key: str) -> str:
    return "Shift of the yield curve" if key == CURVE else SETTINGS[key].label


def _numbers(run: Pipeline) -> list[str]:
    """The settings that can be swept. A yield curve is swept by shifting it."""
    scenario = run.scenario
    return [
        key
        for key, setting in SETTINGS.items()
        if (setting.kind in NUMERIC or (key == CURVE and scenario.annuity.yield_curve))
        and not setting.per_file
        and key not in SIMULATION_ONLY
        and scenario.applies(key)
    ]


def _idle(run: Pipeline, measure: str) -> dict[str, str]:
    """Gives the reason for each setting that is known not to move the measure with this id."""
    reasons = {key: "It is no assumption of the valuation." for key in SETTINGS if key.startswith(NOT_ASSUMPTIONS)}
    reasons["forecast.to_year"] = "It only sets how far the charts go."
    reasons["annuity.unisex_male_share"] = "It only weights the unisex factor."
    if measure != "liability" and not measure.startswith("annuity-") and run.terms.later_start_keeps != "value":
        reasons |= dict.fromkeys((INTEREST, CURVE), "Interest changes what payments are worth, not who is paid what.")
    if measure.startswith("life-"):
        terms = [key for key in SETTINGS if key.startswith("annuity.") and key != "annuity.valuation_year"]
        reasons |= dict.fromkeys(terms, "The pension's terms do not change how long people live.")
    if measure.startswith("annuity-"):
        of_members = ("annuity.active_indexation", "annuity.child_end_age")
        reasons |= dict.fromkeys(of_members, "It bears only on the rows of the member file.")
    return reasons | idle_settings(run)


def _axis(view: View, name: str, label: str, idle: dict[str, str], count: int, taken: str = "") -> Swept:
    """Asks for an assumption and its range. One that does not act is listed only if the link names it."""
    keys = {key: _label(key) for key in _numbers(view.run) if key not in idle or key == view.parameter(name)}
    default = next(key for key in USUAL if key in keys and key not in idle and key != taken)
    key = view.pick(name, label, "Any number that bears on the measure.", keys, default)
    setting = SETTINGS[key]
    scale, unit = (100, "%") if setting.kind in ("percent", "curve") else (1, "")
    ends = [
        view.number(
            f"{name}-{key}-{end}",
            end.capitalize(),
            f"The {which} value.",
            round(value * scale, 8),
            setting.limits[0] * scale,
            setting.limits[1] * scale,
            1 if setting.kind == "whole" else 0.05,
            unit,
        )
        / scale
        for end, which, value in zip(
            ("from", "to"), ("first", "last"), sweep_bounds(view.run.scenario, key), strict=True
        )
    ]
    points = np.linspace(min(ends), max(ends), count).round(0 if setting.kind == "whole" else 8)
    return Swept(key, list(dict.fromkeys(points.tolist())))


def _is_flat(values: Array) -> bool:
    """Says whether the values that could be worked out are the same down each column, and there are some to tell by."""
    spread = np.fmax.reduce(values) - np.fmin.reduce(values)
    several = (np.isfinite(values).sum(axis=0) > 1).any()
    return bool(several and not (spread > 1e-12 * np.abs(np.fmax.reduce(values))).any())


def _no_effect(axis: Swept, stick: Yardstick, idle: dict[str, str]) -> Text:
    why = idle.get(axis.key, "Nothing that this figure values depends on it in that range.")
    return Text(
        f"“{axis.label}” does not move “{stick.label}” from {axis.words[0]} to {axis.words[-1]}. {why} "
        "Choose another assumption or measure.",
        strong=True,
    )


def sweeps(view: View, measure: str, stick: Yardstick) -> Iterator[Block]:
    """Charts the yardstick, whose id is `measure`, against one assumption, and tabulates it against two. Where an
    assumption does not move it, a sentence stands in place of equal figures."""
    run = view.run
    idle = _idle(run, measure)
    yield Heading("Sweep an assumption", "On the current scenario. Values that are impossible are left blank.")
    rows = _axis(view, "x", "Sweep", idle, SWEEP_POINTS)
    yield view.controls()
    columns = _axis(view, "y", "Against", idle, GRID_POINTS, rows.key)
    yield view.controls()
    values, doubts = sweep(run, {rows.key: rows.points}, stick.measure)
    if np.isfinite(values).sum() < min(2, len(values)):
        text = (
            f"“{rows.label}” cannot be swept from {rows.words[0]} to {rows.words[-1]}: too few of those values are "
            "possible in this scenario. Choose another range."
        )
        yield Text(text, strong=True)
        return
    if _is_flat(values):
        yield _no_effect(rows, stick, idle)
        return
    yield chart(
        f"{stick.label}, by {rows.label.lower()}",
        [line(stick.label, rows.points, values, INK) | {"mode": "lines+markers"}],
        rows.label,
        stick.label,
        view.caption(money=True),
        xaxis={"tickformat": ".2~%" if SETTINGS[rows.key].kind in ("percent", "curve") else "~g"},
        yaxis=stick.axis(view)(*np.nan_to_num([np.fmin.reduce(values), np.fmax.reduce(values)])),
        wide=True,
    )
    yield Notices(doubts)
    if columns.key == rows.key:
        return
    rows = Swept(rows.key, rows.points[::2]) if len(rows.points) == SWEEP_POINTS else rows
    values, doubts = sweep(run, {columns.key: columns.points, rows.key: rows.points}, stick.measure)
    if _is_flat(values):
        yield _no_effect(columns, stick, idle)
        return
    grid = pd.DataFrame(values.T, columns=columns.words)
    grid.insert(0, rows.label, rows.words)
    yield Table(f"{stick.label}, by {columns.label.lower()}", grid, {"": stick.spec})
    yield Notices(doubts)
