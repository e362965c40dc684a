"""The surplus and the funding ratio, wherever they are shown. Each part is empty until assets are given."""

import math
from collections.abc import Iterator, Mapping

import pandas as pd

from engine.analysis.compare import best_estimate, is_stressed
from engine.analysis.funding import Funding, funding
from engine.analysis.ranges import simulates
from engine.analysis.risk import chance_of_more
from engine.errors import LongviewError
from engine.pipeline import Pipeline

from ..draw.blocks import Block, Figure, Table, Text, cell_text
from ..view import View

HELD_FIXED = "The assets are held fixed: Longview does not model them."
RARE = 0.005  # the simulated futures cannot tell smaller chances apart


def _funding(run: Pipeline) -> Funding:
    if found := funding(run):
        return found
    raise LongviewError("One scenario has no assets, so its funding cannot be compared. Give them in each.")


def _ratio(run: Pipeline) -> float:
    if (ratio := _funding(run).ratio) is None:
        raise LongviewError("One scenario owes nothing, so it has no funding ratio.")
    return ratio


def position(view: View, found: Funding) -> str:
    """Names the surplus or the deficit, with its amount."""
    amount = view.money(abs(found.surplus))
    return f"a deficit of {amount}" if found.surplus < 0 else f"a surplus of {amount}"


def figures(view: View) -> list[Figure]:
    """The surplus and the ratio, each with its best estimate and its change from the baseline."""
    if not (found := funding(view.run)):
        return []
    assets = f"Assets of {view.money(found.assets)}"
    if max(found.surplus, _funding(view.best.run).surplus) < 0:
        gap = view.figure("Deficit", lambda run: -_funding(run).surplus, view.money, "", f"{assets} fall short")
    else:
        gap = view.figure("Surplus", lambda run: _funding(run).surplus, view.money, "", f"{assets}, less the liability")
    if found.ratio is None:
        return [gap]
    return [gap, view.figure("Funding ratio", _ratio, ".1%", "", "The assets over the liability")]


def in_one_figure(view: View) -> Iterator[Figure]:
    if found := funding(view.run):
        note = f"Assets of {view.money(found.assets)}: {position(view, found)}"
        yield Figure("Funding ratio", cell_text(found.ratio, ".1%"), note)


def _chance(chance: float) -> str:
    if chance <= RARE:
        return "less than 1 in 200"
    return f"{chance:.1%}" if chance < 0.095 else f"{chance:.0%}"


def outlook(view: View) -> Iterator[Text]:
    """Says how likely longevity alone is to use up the best estimate's surplus, or that there is none."""
    run = view.best.run
    if not (found := funding(run)):
        return
    amount = view.money(abs(found.surplus))
    if found.surplus <= 0:
        sentences = [f"There is no surplus for longevity to use up: the best estimate leaves a deficit of {amount}."]
    else:
        chance = _chance(chance_of_more(run, found.assets))
        sentences = [f"The chance that longevity alone uses up the best estimate's surplus of {amount} is {chance}."]
        if not simulates(run):
            sentences.append("That leaves out the trend in death rates, since no futures are simulated.")
    yield Text(" ".join([*sentences, HELD_FIXED]), strong=True)


def under_sensitivities(view: View, moves: Mapping[str, float]) -> Iterator[Block]:
    """Tabulates the funding after each of these `moves` of the liability."""
    if not (found := funding(view.run)):
        return
    rows = []
    for name, move in {"Best estimate": 0.0, **moves}.items():
        liability = found.assets - found.surplus + move
        moved = Funding.of(found.assets, liability)
        rows.append((name, view.money(liability), view.money(moved.surplus), moved.ratio))
    yield Table(
        "The funding under each sensitivity",
        pd.DataFrame(rows, columns=["What if", "Liability", "Surplus", "Funding ratio"]),
        {"Liability": "s", "Surplus": "s", "Funding ratio": ".1%"},
        f"A surplus below zero is a deficit. {HELD_FIXED} In practice, a change in interest moves bonds too.",
    )


def compared(runs: Mapping[str, Pipeline]) -> Iterator[Block]:
    """Tabulates each scenario's funding on its own assets, with the best estimate under any that is stressed."""
    if not any(map(funding, runs.values())):
        return
    shown: dict[str, Pipeline] = {}
    for name, run in runs.items():
        if is_stressed(run):
            shown |= {f"{name}, stressed": run, f"{name}, best estimate": best_estimate(run)}
        else:
            shown[name] = run
    rows = []
    for name, run in shown.items():
        found = funding(run) or Funding(math.nan, math.nan, None)
        rows.append((name, found.assets, found.surplus, found.ratio))
    yield Table(
        "Funding",
        pd.DataFrame(rows, columns=["Scenario", "Assets", "Surplus", "Funding ratio"]),
        {"Assets": ",.0f", "Surplus": ",.0f", "Funding ratio": ".1%"},
        f"Each scenario has its own assets, or a dash if it has none. A surplus below zero is a deficit. {HELD_FIXED}",
    )
