"""What a figure rests on, in a few words each: the row under the headlines, and the board paper's lines."""

import datetime
from collections.abc import Callable, Iterator

from engine.analysis.bases import subject
from engine.analysis.compare import is_stressed
from engine.analysis.outlook import long_term_rate
from engine.annuity.stage import FACTORS, LIABILITY
from engine.errors import counted
from engine.experience.stage import EXPERIENCE
from engine.fit.stage import FIT
from engine.methods.calendar import in_words
from engine.pipeline import Pipeline
from engine.published.stage import PUBLISHED
from engine.scenario import NOT_ASSUMPTIONS, SETTINGS
from engine.stress.stage import TABLE

from ..draw.blocks import Basis, Label
from ..view import View

TOO_MANY = 4
# What does not move a central figure, or has a label of its own.
NOT_FURTHER = (
    *NOT_ASSUMPTIONS,
    "stress.",
    "published.",
    *(f"forecast.{name}" for name in ("long_term_rate", "to_year", "level", "paths", "seed", "bootstrap")),
    *(
        f"annuity.{name}"
        for name in ("interest", "yield_curve", "curve_file", "curve_between", "valuation_", "members")
    ),
    *("data.source", "data.population", "fit.model", "experience.source"),
)


def stress_in_words(run: Pipeline) -> str:
    stress = run.given.stress
    factor, shift = stress.mortality_factor, stress.age_shift
    parts = [
        factor != 1 and f"chance of dying {abs(factor - 1) * 100:g}% {'lower' if factor < 1 else 'higher'}",
        shift and f"everyone {counted(abs(shift), 'year')} {'younger' if shift < 0 else 'older'}",
    ]
    return ", ".join(str(part) for part in parts if part) or "none"


def interest_in_words(run: Pipeline) -> str:
    if not run.terms.yield_curve:
        return SETTINGS["annuity.interest"].show(run.terms.interest)
    return "yield curve in steps" if run.terms.curve_between == "steps" else "yield curve"


def _adjustment(view: View) -> str:
    experience = view.run.experience
    if experience is None or not experience.adjusts:
        return "none"
    return "by pension" if experience.by_pension else f"by {view.run.scenario.experience.weight}"


def _changed(run: Pipeline, key: str) -> bool:
    return run.given.applies(key) and run.given.get(key) != run.given.defaults.get(key)


def published_parts(run: Pipeline, name_of: Callable[[str], str] | None = None) -> Iterator[Label]:
    """Labels what makes a published basis, beyond the table and the improvement that its name gives. `name_of` names a
    source by its key."""
    name_of = name_of or (lambda key: run.dataset(key).label)
    settings = run.scenario.published
    if settings.base_year and settings.improvement != "none":
        yield Label("Base year", str(settings.base_year), "published.base_year", _changed(run, "published.base_year"))
    if settings.employee_table:
        yield Label("Employee table", name_of("published.employee_table"), "published.employee_table", True)
    if settings.survivor_table:
        when = SETTINGS["published.survivor_rule"].show(settings.survivor_rule).lower()
        text = f"{name_of('published.survivor_table')} (for a spouse: {when})"
        yield Label("Survivor table", text, "published.survivor_table", True)


def _labels(view: View) -> Iterator[Label]:
    run, results = view.run, view.rests_on

    def label(name: str, text: str, *keys: str) -> Label:
        """Makes a label that leads to the first of its keys that is changed."""
        changed = [key for key in keys if _changed(run, key)]
        return Label(name, text, (changed or keys)[0], bool(changed))

    if run.has(PUBLISHED):
        yield label("Table", subject(run), "published.table")
        yield from published_parts(run)
    else:
        whose = f"{subject(run)} (the UN's modelled estimates)" if run.dataset().modelled else subject(run)
        yield label("Data", whose, "data.source", "data.population")
    if run.rests_on(FIT, results):
        yield label("Model", SETTINGS["fit.model"].show(run.scenario.fit.model), "fit.model")
    if run.rests_on(FIT, results) and run.rests_on(TABLE, results):
        rate = long_term_rate(run)
        yield label("Long-term rate", "none" if rate is None else f"{rate * 100:.3g}%", "forecast.long_term_rate")
    if run.rests_on(EXPERIENCE, results) or run.rests_on(TABLE, results):
        yield label("Fund adjustment", _adjustment(view), "experience.source")
    if run.rests_on(TABLE, results) or is_stressed(run):
        yield label("Stress", stress_in_words(run), "stress.mortality_factor", "stress.age_shift")
    if run.rests_on(FACTORS, results) or run.rests_on(LIABILITY, results):
        keys = ("annuity.curve_file", "annuity.yield_curve") if run.terms.yield_curve else ("annuity.interest",)
        yield label("Interest", interest_in_words(run), *keys)
        key = "annuity.valuation_year" if run.given.annuity.valuation_year else "annuity.valuation_date"
        is_changed = run.terms.date != nearest_new_year() and _changed(run, key)
        yield Label("Date", in_words(run.terms.date), "annuity.valuation_date", is_changed)  # one box holds both keys


def nearest_new_year() -> datetime.date:
    """Gives the valuation date that the browser writes into a bare address."""
    today = datetime.date.today()
    return datetime.date(today.year + (today.month > 6), 1, 1)


def further_changes(run: Pipeline) -> list[Label]:
    """Labels every changed assumption that has no label of its own, so that none moves a figure unseen."""
    return [
        Label(setting.label, setting.show(run.given.get(key)), key, True)
        for key, setting in SETTINGS.items()
        if _changed(run, key)
        and not key.startswith(NOT_FURTHER)
        and not (setting.describes_files or setting.about_warnings)
    ]


def row(view: View) -> Basis:
    further = further_changes(view.run)
    if len(further) > TOO_MANY:
        further[TOO_MANY - 1 :] = [
            Label("And", f"{len(further) - TOO_MANY + 1} more changes", further[TOO_MANY - 1].key, True)
        ]
    return Basis([*_labels(view), *further])
