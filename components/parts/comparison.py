"""Which scenarios are being compared, and on what measure."""

from collections.abc import Callable
from contextlib import suppress
from dataclasses import dataclass
from functools import partial
from typing import Any

from engine.analysis.bases import foreign_forecast
from engine.analysis.compare import Measure, idle_what_ifs, liability_value, price, ready_what_ifs, valued_expectancy
from engine.analysis.pensioners import (
    NEAR_YEARS,
    NUMBER,
    PENSIONERS,
    SPENDING,
    SPOUSES,
    in_year,
    near_spending,
    recipients,
)
from engine.analysis.retirement import without_change
from engine.errors import LongviewError
from engine.methods.lifetable import SEXES
from engine.pipeline import Pipeline

from ..draw import money
from ..view import View
from .figures import Axis, titled
from .spending import YEARS_ON

MOST = 6
CURRENT, SAME_AGE = "current", "same-age"


@dataclass(frozen=True)
class Yardstick:
    label: str
    measure: Measure
    spec: str
    is_money: bool = False

    def writer(self, view: View) -> Callable[[float], str]:
        """How it is written outside a table, where money is rounded."""
        return view.money if self.is_money else f"{{:{self.spec}}}".format

    def axis(self, view: View) -> Axis:
        return view.money_axis if self.is_money else titled(self.label.split(",")[0])


def what_ifs(run: Pipeline) -> dict[str, tuple[str, dict[str, Any]]]:
    """Offers the ready what-ifs, and no change in the pension age if that is phased or linked."""
    held = without_change(run.given)
    return ready_what_ifs(run) | ({SAME_AGE: ("No change in the pension age", held)} if held else {})


def idle(run: Pipeline) -> dict[str, str]:
    """Gives the reason for each what-if that is not offered. Where the scenario itself is refused, none is known."""
    with suppress(LongviewError):
        return idle_what_ifs(run)
    return {}


def _asked(view: View) -> list[str]:
    """The scenarios that the link names."""
    return [id for id in dict.fromkeys(view.parameter("scenarios").split(",")) if id not in ("", "none")]


def options(view: View) -> dict[str, str]:
    """Lists what can be compared. A what-if that does not act is there only if the link names it."""
    saved = {entry.id: entry.name for entry in view.saved if entry.scenario}
    left_out = idle(view.run).keys() - _asked(view)
    ready = {id: f"What if: {name}" for id, (name, _) in what_ifs(view.run).items() if id not in left_out}
    return {CURRENT: "Current scenario", **saved, **ready}


def chosen_ids(view: View) -> list[str]:
    """Asks which scenarios to compare. One that is chosen alone is set against the current one. One that is gone stays
    in the box, marked, until the user takes it out."""
    default = [view.baseline_id, CURRENT] if view.baseline_id else [CURRENT]
    help = "Up to six. The first is the one that the others are measured from."
    known = options(view)
    gone = {id: "No longer available" for id in _asked(view) if id not in known}
    ids = [id for id in view.pick_several("scenarios", "Scenarios", help, known | gone, default, MOST) if id in known]
    return ids if len(ids) > 1 else list(dict.fromkeys([CURRENT, *ids]))


def losses(view: View, first: str = "") -> list[str]:
    """Says what the link names that is gone. `first` is the scenario that the others are now measured from."""
    asked, known = _asked(view), options(view)
    gone = [id for id in asked if id not in known]
    sentences = []
    if SAME_AGE in gone:
        sentences.append("“No change in the pension age” is left out, since this scenario does not change that age.")
    if (deleted := len(set(gone) - {SAME_AGE})) == 1:
        sentences.append("One scenario in this link is left out: it has been deleted, or is not in this workspace.")
    elif deleted:
        sentences.append(
            f"{deleted} scenarios in this link are left out: they have been deleted, or are not in this workspace."
        )
    if first and len(asked) > 1 and asked[0] in gone:
        sentences.append(f"The link's first scenario is gone, so differences are now measured from “{first}”.")
    return sentences


def cautions(view: View) -> list[str]:
    """Says of the chosen what-ifs which have nothing to act on, and which rest on another country's data."""
    ids, ready = chosen_ids(view), what_ifs(view.run)
    sentences = [f"“{ready[id][0]}” does not apply here. {why}" for id, why in idle(view.run).items() if id in ids]
    if "model" in ids and (foreign := foreign_forecast(view.run)):
        sentences.append(foreign)
    return sentences


def currencies(runs: dict[str, Pipeline]) -> list[str]:
    """Lists the currencies that the scenarios state. With more than one, their money cannot be compared."""
    return list(dict.fromkeys(money.code(run.given.fund.currency) for run in runs.values() if run.given.fund.currency))


def chosen(view: View) -> dict[str, Pipeline]:
    """Runs the scenarios that are being compared, and gives each a name that no other has. A draft is named as
    one, and so is a what-if of a draft, since trying an answer does not state it."""
    run, ready, runs, ids = view.run, what_ifs(view.run), {}, chosen_ids(view)
    for id in ids:
        if id == CURRENT:
            name = view.scenario_name
            name, other = f"{name} (current)" if name and not name.endswith("(changed)") else name or "Current", run
        elif id in ready:
            name, changes = ready[id]
            name, other = name if ids[0] in (CURRENT, SAME_AGE) else f"Current + {name}", run.vary(changes)
        else:
            other = run.of(run.library.workspace.scenario(id))
            name = str(other.given.name)
        try:
            _ = other.annuities, other.liability
        except LongviewError as error:
            raise (error if other is run else LongviewError(f"“{name}” cannot be run. {error.message}")) from None
        if (run if id in ready else other).open_points:
            name += " (draft)"
        while name in runs or name in ("Section", "Assumption", "Age", "Sex"):
            name += "′"
        runs[name] = other
    return runs


def shared_sexes(runs: dict[str, Pipeline]) -> list[str]:
    sexes = [sex for sex in SEXES if all(sex in run.table.sexes for run in runs.values())]
    if not sexes:
        raise LongviewError("These scenarios have no sex in common. Compare scenarios that have.")
    return sexes


def expectancy_name(runs: dict[str, Pipeline], age: int) -> str:
    """Names the life expectancy that the scenarios are valued on. A static table's is not a cohort's."""
    if all(run.terms.basis == "cohort" for run in runs.values()):
        return f"Cohort life expectancy at {age}"
    return f"Life expectancy at {age} as valued"


def yardsticks(runs: dict[str, Pipeline], age: int) -> dict[str, Yardstick]:
    """Lists the measures that every one of the scenarios has, so that they can be compared on them."""
    found = {}
    if all(run.liability for run in runs.values()):
        found["liability"] = Yardstick("Liability", liability_value, ",.0f", is_money=True)
    for sex in shared_sexes(runs):
        found[f"annuity-{sex}"] = Yardstick(
            f"Annuity at {age}, {SEXES[sex].lower()}", partial(price, sex=sex, age=age), ".3f"
        )
    for sex in shared_sexes(runs):
        found[f"life-{sex}"] = Yardstick(
            f"{expectancy_name(runs, age)}, {SEXES[sex].lower()}",
            partial(valued_expectancy, sex=sex, age=age),
            ".2f",
        )
    return found


def spending_yardsticks(view: View, runs: dict[str, Pipeline]) -> dict[str, Yardstick]:
    """Lists the measures of spending and of people paid, in a year that it asks for. They need members in every
    scenario."""
    if not all(run.liability for run in runs.values()):
        return {}
    first = max(recipients(run).first_year for run in runs.values())
    last = max(recipients(run).last_year for run in runs.values())
    help = "The year whose spending and pensioners are compared."
    year = view.number("spending-year", "Year of spending", help, first + YEARS_ON, first, last)
    then = partial(in_year, year=year)
    return {
        "near-spending": Yardstick(f"Spending over {NEAR_YEARS} years", near_spending, ",.0f", is_money=True),
        "spending": Yardstick(f"Spending in {year}", partial(then, column=SPENDING), ",.0f", is_money=True),
        "pensioners": Yardstick(f"Pensioners in {year}", partial(then, column=NUMBER, kind=PENSIONERS), ",.0f"),
        "spouses": Yardstick(f"Surviving spouses in {year}", partial(then, column=NUMBER, kind=SPOUSES), ",.0f"),
    }
