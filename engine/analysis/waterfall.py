"""Why a figure differs between two scenarios: a step for each assumption that changed."""

from dataclasses import dataclass

from ..errors import LongviewError, listed
from ..pipeline import Pipeline
from ..read.stage import READERS, reading_keys
from ..scenario import NOT_ASSUMPTIONS, SETTINGS, Scenario
from .compare import Measure

DATE, INTEREST = "annuity.valuation_date", "annuity.interest"
# A key that says how a file is read has no meaning apart from that file.
LEADERS = {key: role for role in reversed(READERS) for key in reading_keys(role)} | {"annuity.valuation_year": DATE}
# A flat rate and a curve answer one question, so going from one to the other is one step.
LEADERS |= {f"annuity.{name}": INTEREST for name in ("yield_curve", "curve_file", "curve_reading", "curve_between")}
LEADERS["fund.country"] = "data.population"  # which it picks


@dataclass(frozen=True)
class Move:
    """One step, with the `keys` of the assumptions that it is named for."""

    label: str
    change: float
    keys: tuple[str, ...] = ()


def _ends(first: Pipeline, second: Pipeline) -> tuple[Scenario, Scenario]:
    """Gives the two scenarios to step between. Defaults that follow the data move with it, except the valuation date,
    which is a step of its own."""
    start, end = first.brief(), second.brief()
    # What is equal in the two is no step, even where one states it and the other takes it from its data.
    equal = {
        key: first.scenario.get(key)
        for key in SETTINGS
        if first.scenario.get(key) == second.scenario.get(key) and start.get(key) != end.get(key)
    }
    start, end = start.change(equal), end.change(equal)
    if first.terms.date == second.terms.date:
        return start, end
    return start.change({DATE: first.terms.date}), end.change({DATE: second.terms.date})


def waterfall(first: Pipeline, second: Pipeline, measure: Measure) -> list[Move]:
    """Changes one assumption at a time, in the order of the stages, and gives how far each moves the measure. An
    assumption that cannot stand without a later one shares its step."""
    current, target = _ends(first, second)
    changes: dict[str, dict[str, object]] = {}
    for key in SETTINGS:
        if current.get(key) != target.get(key) and (key in LEADERS or not key.startswith(NOT_ASSUMPTIONS)):
            changes.setdefault(LEADERS.get(key, key), {})[key] = target.get(key)
    leaders, steps, value = [], [], measure(first)
    pending: dict[str, object] = {}
    for count, (leader, values) in enumerate(changes.items(), 1):
        leaders.append(leader)
        pending |= values
        try:
            changed = current.change(pending)
            reached = measure(second if count == len(changes) else first.of(changed))
        except LongviewError:
            if count == len(changes):
                raise
            continue
        if reached != value:
            names = [SETTINGS[key].label for key in leaders]
            steps.append(Move(listed(names, len(names)), reached - value, tuple(leaders)))
        current, leaders, pending, value = changed, [], {}, reached
    return steps
