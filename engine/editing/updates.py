"""Moving a scenario to the newest defaults, and what that would do."""

from dataclasses import dataclass
from typing import Any

from ..pipeline import Pipeline
from ..scenario import SETTINGS, Scenario
from ..scenario.versions import NEWEST


@dataclass(frozen=True)
class Renewal:
    """One setting's new default. `run` has it and all the renewals before it."""

    key: str
    run: Pipeline


def _outdated(brief: Scenario) -> dict[str, Any]:
    """The new default of each setting that was left at its old one. What the user chose stays."""
    old, new = brief.defaults, Scenario(version=NEWEST)
    return {key: new.get(key) for key in SETTINGS if brief.get(key) == old.get(key) != new.get(key)}


def updated(run: Pipeline) -> Scenario:
    """Return the scenario on the newest version, with new defaults wherever the user chose nothing."""
    brief = run.brief()
    # Older versions did not record which date the dashboard had filled in. It always filled in a 1 January.
    date = brief.annuity.valuation_date
    suggested = date if date and (date.month, date.day) == (1, 1) else None
    changes = _outdated(brief) | {"fund.confirmed": (), "fund.suggested_date": suggested}
    return Scenario.from_dict({**brief.change(changes).model_dump(), "version": NEWEST})


def renewals(run: Pipeline) -> list[Renewal]:
    """Return the steps of an update, one new default at a time, in the order of the stages."""
    current, steps = run.of(run.brief()), []
    for key, value in _outdated(current.given).items():
        current = current.vary({key: value})
        steps.append(Renewal(key, current))
    return steps
