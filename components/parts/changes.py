"""Why a figure has changed since the baseline, in the fund's words."""

from collections.abc import Sequence

from engine.analysis.compare import Measure
from engine.analysis.waterfall import DATE, INTEREST, Move, waterfall
from engine.annuity.stage import LIABILITY
from engine.methods.calendar import in_words
from engine.pipeline import Pipeline
from engine.scenario import SETTINGS

from . import names

MOST_REASONS = 5
MORTALITY = ("data.source", "data.population", "published.table", "published.population")
SUBJECTS = dict.fromkeys(MORTALITY, "Mortality") | {
    "annuity.members": "Members",
    "experience.source": "The fund's own deaths",
}


def _interest(run: Pipeline) -> str:
    rates = (run.terms.yield_curve or {0: run.terms.interest}).values()
    low, high = (f"{rate * 100:.4g}%" for rate in (min(rates), max(rates)))
    return low if low == high else f"a curve of {low}–{high}"


def _value(run: Pipeline, key: str) -> str:
    if key == INTEREST:
        return _interest(run)
    if key == DATE:
        return in_words(run.terms.date)
    if key in MORTALITY:
        return names.of_mortality(run)
    if key == "annuity.members" and run.liability:
        return f"{run.get(LIABILITY).members:,.0f}"
    setting, value = SETTINGS[key], run.scenario.get(key)
    if setting.kind == "source" and value:
        return names.of_source(run, key)
    text = setting.show(value)
    return text if key == "fit.model" or not text[1:].islower() else text.lower()


def _described(first: Pipeline, second: Pipeline, key: str) -> str:
    subject, before, after = SUBJECTS.get(key, SETTINGS[key].label), _value(first, key), _value(second, key)
    return f"{subject}, updated" if before == after else f"{subject}, from {before} to {after}"


def reasons(first: Pipeline, second: Pipeline, measure: Measure) -> list[Move]:
    """Gives the waterfall's steps, each saying what changed from what. Steps that say the same are one."""
    changes: dict[str, float] = {}
    for step in waterfall(first, second, measure):
        label = "; ".join(dict.fromkeys(_described(first, second, key) for key in step.keys))
        changes[label] = changes.get(label, 0.0) + step.change
    return [Move(label, change) for label, change in changes.items()]


def with_smallest_together(steps: Sequence[Move]) -> list[Move]:
    """Shortens a long list, in its order. The steps put together are smaller than any that is named, even with their
    signs ignored. So the list stays longer where no such cut is near."""
    if len(steps) <= MOST_REASONS:
        return list(steps)
    by_size = sorted(steps, key=lambda step: -abs(step.change))
    for named in range(MOST_REASONS - 1, len(steps) - 1):
        rest = by_size[named:]
        if sum(abs(step.change) for step in rest) < abs(by_size[named - 1].change):
            together = Move(f"{len(rest)} smaller changes", sum(step.change for step in rest))
            return [*(step for step in steps if step not in rest), together]
    return list(steps)
