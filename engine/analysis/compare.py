"""Headline figures, and how they change between scenarios."""

from collections.abc import Callable, Mapping, Sequence
from contextlib import suppress
from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd

from ..annuity.factors import annuity_factors, factors_at
from ..annuity.liability import Liability
from ..annuity.portfolio import Portfolio
from ..annuity.settings import PromiseTerms, Terms
from ..annuity.stage import FACTORS, PORTFOLIO
from ..annuity.valued_rows import exact_ages, own_age
from ..declare import Stage, Step
from ..errors import LongviewError
from ..fit.stage import FIT
from ..methods.arima import RANDOM_WALK
from ..methods.lifetable import Array
from ..notices import Notice
from ..pipeline import Pipeline
from ..progress import tracked
from ..read.people.members import Members
from ..read.people.statuses import Status
from ..read.stage import MEMBERS
from ..scenario import DEFAULT, NOT_ASSUMPTIONS, SECTIONS, SETTINGS, Scenario
from ..scenario.sections.published import is_published
from ..store.library import Library
from ..stress.settings import StressSettings
from ..stress.stage import TABLE
from ..stress.table import Table
from .bases import UNPUBLISHED, onto_own_forecast, own_forecast, subject
from .doubts import FIGURES, brief_doubts, doubts_of_variants
from .idle import STATIC, idle_settings, improves
from .variants import with_model

PENSION_AGE = 65
SHOCK = 0.8
CURVE = "annuity.yield_curve"
FEW_ENTRIES = 6  # of a curve or a schedule, which a table's cell can hold
BESIDE_PUBLISHED = (
    "data.source",
    "data.population",
    "fit.model",
    "forecast.extra_improvement",
    "forecast.paths",
    "forecast.level",
)
Measure = Callable[[Pipeline], float]


def _members_usual_start(run: Pipeline) -> float | None:
    """The start age that most of those who are still to retire have in their rows."""
    if not run.has(PORTFOLIO):
        return None
    try:
        return run.get(USUAL_START) or None
    except LongviewError:  # the members' own pages show why
        return None


def _usual_start(portfolio: Portfolio, members: Members, terms: PromiseTerms) -> int:
    waiting = members.take(portfolio.positions[portfolio.status <= Status.DEFERRED])
    starts = own_age(waiting, "start", exact_ages(waiting, terms), terms)
    known = starts >= 0
    return int(np.bincount(np.rint(starts[known]).astype(int), waiting.counts[known], 1).argmax())


USUAL_START = Stage("analysis.usual-start", Step(_usual_start, PORTFOLIO, MEMBERS, PromiseTerms))


def funds_pension_age(run: Pipeline) -> float:
    """Gives the age at which the fund's pensions start: the scenario's, or that of the generation which retires now,
    or the commonest in the member file, or else 65."""
    terms = run.given.annuity
    if terms.start_age:
        return terms.start_age
    if terms.start_ages:
        reached = [age for year, age in terms.start_ages.items() if year + age <= run.valuation_year]
        return reached[-1] if reached else next(iter(terms.start_ages.values()))
    return _members_usual_start(run) or PENSION_AGE


def within_table(run: Pipeline, age: float) -> int:
    return int(np.clip(round(age), run.table.ages[0], run.table.limit - 1))


def pension_age(run: Pipeline) -> int:
    """Gives the age that headline figures are for, or the nearest that the table has."""
    stated = run.given.fund.pension_age
    return within_table(run, funds_pension_age(run) if stated is None else stated)


def _position(run: Pipeline, sex: str, age: int) -> int:
    if sex not in run.annuities or not run.table.ages[0] <= age <= run.table.limit:
        raise LongviewError(f"One scenario has no table for {sex} aged {age}. Compare a sex and age that all have.")
    return age - int(run.table.ages[0])


def expectancy(run: Pipeline, sex: str, age: int, basis: str) -> float:
    """Gives life expectancy in the valuation year, on the "cohort" or the "period" basis."""
    return float(run.table.expectancies[basis][sex][run.table.row(run.valuation_year), _position(run, sex, age)])


def valued_expectancy(run: Pipeline, sex: str, age: int) -> float:
    """Gives the life expectancy that the pensions are valued on, which on a static table is the period one."""
    return expectancy(run, sex, age, run.terms.basis)


def valued_table(run: Pipeline) -> Table:
    """Gives the table as the valuation reads it: a static one stays at the valuation year's rates."""
    table = run.table
    if run.terms.basis == "cohort":
        return table
    rows = np.minimum(np.arange(len(table.years)), table.row(run.valuation_year))
    return replace(table, whole={sex: q[rows] for sex, q in table.whole.items()})


def price(run: Pipeline, sex: str, age: int) -> float:
    position = _position(run, sex, age)
    return float(run.annuities[sex][position])


def _on_each_basis(table: Table, terms: Terms, factors: dict[str, Array]) -> dict[str, dict[str, Array]]:
    return {
        basis: factors if basis == terms.basis else annuity_factors(table, replace(terms, basis=basis))
        for basis in ("cohort", "period")
    }


FACTORS_BY_BASIS = Stage("analysis.factors-by-basis", Step(_on_each_basis, TABLE, Terms, FACTORS), keep="run")


def static_shortfall(run: Pipeline, sex: str, age: int) -> float:
    """Gives the share of the price that is missed by holding death rates at the valuation year's."""
    position = _position(run, sex, age)
    static, full = (run.get(FACTORS_BY_BASIS)[basis][sex][position] for basis in ("period", "cohort"))
    return float(1 - static / full) if full else 0.0


def _liability(run: Pipeline) -> Liability:
    if run.liability is None:
        raise LongviewError("One scenario has no member file, so liabilities cannot be compared. Add one to each.")
    return run.liability


def liability_value(run: Pipeline) -> float:
    return _liability(run).value


def liability_duration(run: Pipeline) -> float:
    return _liability(run).duration


def interest_moved(scenario: Scenario, change: float) -> dict[str, Any]:
    terms = scenario.annuity
    if terms.yield_curve:
        return {"annuity.yield_curve": {term: round(rate + change, 10) for term, rate in terms.yield_curve.items()}}
    return {"annuity.interest": round(terms.interest + change, 10)}


def what_ifs(scenario: Scenario) -> dict[str, tuple[str, dict[str, Any]]]:
    """Offers ready variations of a scenario by id, each with its name and the keys that it changes."""
    other = "lee-carter" if scenario.fit.model != "lee-carter" else scenario.defaults.fit.model
    extra = scenario.forecast.extra_improvement
    ready = {
        "interest-down": ("Interest −1 point", interest_moved(scenario, -0.01)),
        "interest-up": ("Interest +1 point", interest_moved(scenario, 0.01)),
        "faster": ("Improvement +0.5 points from now", {"forecast.extra_improvement": round(extra + 0.005, 10)}),
        "slower": ("Improvement −0.5 points from now", {"forecast.extra_improvement": round(extra - 0.005, 10)}),
        "no-improvement": (
            "No future improvement",
            {"forecast.long_term_rate": 0.0, "forecast.convergence_years": 0, "forecast.extra_improvement": 0.0}
            # The anchored model's own process would take years to slow down.
            | ({"forecast.kappa_order": RANDOM_WALK} if scenario.forecast.kappa_order == "own" else {}),
        ),
        "shock": (
            "20% longevity shock",
            {"stress.mortality_factor": round(scenario.stress.mortality_factor * SHOCK, 10)},
        ),
        "static": ("Static table", {"annuity.basis": "period"}),
        "model": (f"{SETTINGS['fit.model'].show(other)} model", {"fit.model": other, "fit.loss": None}),
    }
    if is_published(scenario):
        ready["no-improvement"] = ("No future improvement", {"annuity.basis": "period"})
        ready["model"] = ("Longview's forecast", UNPUBLISHED)
    return ready


def ready_what_ifs(run: Pipeline) -> dict[str, tuple[str, dict[str, Any]]]:
    """Offers the run's what-ifs. Those of interest move the yield curve of a file, if there is one."""
    ready = what_ifs(run.scenario if run.given.annuity.curve_file else run.given)
    if is_published(run.given) and run.has(FIT):
        with suppress(LongviewError):  # choosing the what-if then shows why its data cannot be used
            ready["model"] = (f"Longview's forecast for {subject(own_forecast(run))}", onto_own_forecast(run))
    if not is_published(run.given):
        with suppress(LongviewError):  # the page shows why there is no fit
            name, changes = ready["no-improvement"]  # it starts where the data ends, before the valuation date
            ready["no-improvement"] = (f"{name}, nor any since {run.fit.years[-1]}", changes)
    return ready


def idle_what_ifs(run: Pipeline) -> dict[str, str]:
    """Gives the reason for each of the run's what-ifs that cannot do what its name says."""
    reasons: dict[str, str] = {}
    if run.terms.basis == "period":
        reasons |= dict.fromkeys(("no-improvement", "static"), "The table is static already.")
    elif not improves(run):
        reasons |= dict.fromkeys(("no-improvement", "static"), "The table has no future improvement to take away.")
    if "forecast.extra_improvement" in idle_settings(run):
        reasons |= dict.fromkeys(("faster", "slower"), STATIC)
    if not run.has(FIT):
        reasons["model"] = "It needs a population's history, which you can choose on the Data page."
    for id, (_, changes) in what_ifs(run.scenario).items():
        try:
            run.given.change(changes)
        except LongviewError:
            reasons[id] = "It would take an assumption beyond the values that Longview allows."
    return reasons


def is_stressed(run: Pipeline) -> bool:
    return not run.settings(StressSettings).is_neutral


def best_estimate(run: Pipeline) -> Pipeline:
    """Gives the same scenario without its stress."""
    return run.vary({key: DEFAULT.get(key) for key in StressSettings.keys().values()}) if is_stressed(run) else run


def sensitivities(run: Pipeline, measure: Measure) -> tuple[dict[str, float], list[Notice]]:
    """Finds how far each what-if that acts moves the best estimate, and the doubts that they add."""
    run, moves, runs = best_estimate(run), {}, {}
    left_out = ("model", "no-improvement", *idle_what_ifs(run))
    for id, (name, changes) in tracked(list(what_ifs(run.scenario).items()), "Sensitivities"):
        if id not in left_out:
            with suppress(LongviewError):
                other = run.vary(changes)
                moves[name], runs[name] = measure(other) - measure(run), other
    return moves, doubts_of_variants(run, runs, *FIGURES)


def describe(scenario: Scenario, key: str, library: Library) -> str:
    """Puts a setting's value into words."""
    value = scenario.get(key)
    if not scenario.applies(key):
        return "Not used"
    if SETTINGS[key].kind == "source" and value is not None:
        return library.dataset(scenario, key).label
    return SETTINGS[key].show(value)


def _matters(run: Pipeline, key: str) -> bool:
    """Says whether a setting is worth listing. Of a model that only lends a published basis its ranges, the name and
    the data are enough."""
    of_the_model = key.startswith(("data.", "fit.", "forecast.")) and key not in BESIDE_PUBLISHED
    return run.scenario.applies(key) and not (of_the_model and not run.rests_on(FIT))


def _abridged(key: str, entries: Mapping[int, float], others: Sequence[Mapping[int, float]]) -> str:
    """Describes a long curve or schedule by a few entries: its ends, two between, and where it differs most from each
    of the `others`, so that two which differ never read the same."""
    places = list(entries)
    between = (10, 30) if key == CURVE else (places[len(places) // 2],)
    shown = {places[0], places[-1], *between}
    for other in others:
        gaps = {place: round(abs(value - other.get(place, np.inf)), 9) for place, value in entries.items()}
        if max(gaps.values()) > max(gaps.get(place, 0) for place in shown):
            shown.add(max(gaps, key=gaps.__getitem__))
    sample = SETTINGS[key].show({place: value for place, value in entries.items() if place in shown})
    if key == CURVE:
        return f"{len(entries)} terms, among them {sample}"
    return f"{len(entries)} years, among them {sample}"


def assumptions(runs: Sequence[Pipeline], differing: bool = False, brief: bool = False) -> list[tuple[str, ...]]:
    """Lists the settings that have an effect, as rows of section, label and each run's value. With `brief`, a long
    curve or schedule is given by a few of its entries."""
    rows = []
    for key, setting in SETTINGS.items():
        values = [describe(run.scenario, key, run.library) for run in runs]
        if brief and setting.kind in ("curve", "schedule", "weights"):
            held = [run.scenario.in_effect(key) or {} for run in runs]
            values = [
                _abridged(key, entries, held) if len(entries) > FEW_ENTRIES else text
                for entries, text in zip(held, values, strict=True)
            ]
        unused = all(not _matters(run, key) or (setting.describes_files and not run.scenario.get(key)) for run in runs)
        same = len({repr(run.scenario.in_effect(key)) for run in runs}) == 1
        is_assumption = not setting.about_warnings and not key.startswith(NOT_ASSUMPTIONS)
        if is_assumption and not unused and not (differing and same):
            rows.append((SECTIONS[key.split(".")[0]][0], setting.label, *values))
    return rows


def swept_value(key: str, value: float) -> str:
    """Puts a value of a sweep's axis into words."""
    return f"{round(value * 100, 8):+g} points".replace("-", "−") if key == CURVE else SETTINGS[key].show(value)


def sweep(run: Pipeline, axes: Mapping[str, Sequence[float]], measure: Measure) -> tuple[Array, list[Notice]]:
    """Takes the measure at every combination of the axes' values, with NaN where one is impossible. It also gives the
    doubts that they add. The values of the yield curve's axis are shifts of the whole curve."""
    values, runs = np.full([len(points) for points in axes.values()], np.nan), {}
    for position in tracked(list(np.ndindex(values.shape)), "Sweeping"):
        changes = {key: axes[key][k] for key, k in zip(axes, position, strict=True)}
        with suppress(LongviewError):
            other = run.vary(changes | (interest_moved(run.scenario, changes[CURVE]) if CURVE in changes else {}))
            values[position] = measure(other)
            runs["At " + " and ".join(swept_value(key, value) for key, value in changes.items())] = other
    return values, brief_doubts(run, runs)


def sweep_bounds(scenario: Scenario, key: str) -> tuple[float, float]:
    """Suggests a useful range around a numeric setting's value."""
    if key == CURVE:
        return -0.02, 0.02
    setting, value = SETTINGS[key], scenario.get(key)
    low, high = setting.limits
    if value is None:
        return {
            "forecast.long_term_rate": (0.0, 0.02),
            "annuity.start_age": (60, 68),
            "annuity.end_age": (75, 95),
            "forecast.trend_length": (10, 34),
        }.get(key, (low, high))
    reach = 4 if setting.kind == "whole" else 0.2 if setting.kind == "number" else 0.02 if high < 1 else 0.4
    return max(value - reach, low), min(value + reach, high)


def by_interest(run: Pipeline, age: int) -> tuple[Array, dict[str, Array]]:
    """Prices each sex's annuity at rates up to three points either side of the scenario's, or at such shifts of its
    curve. It gives the rates or shifts, and the prices."""
    terms, shifts = run.terms, np.linspace(-0.03, 0.03, 13)
    moved = [Terms.of(run.scenario.change(interest_moved(run.scenario, shift))) for shift in shifts.tolist()]
    factors = [factors_at(run.table, shifted, np.array([age])) for shifted in moved]
    values = {sex: np.concatenate([by_sex[sex] for by_sex in factors]) for sex in run.table.sexes}
    return shifts + (0 if terms.yield_curve else terms.interest), values


def by_model(run: Pipeline, models: Sequence[str]) -> tuple[pd.DataFrame, list[Notice]]:
    """Prices annuities at every fifth age under each model (Flici 2015, table 3), and gives the doubts that they
    add."""
    ages = [age for age in range(50, 90, 5) if age in run.table.ages] or [pension_age(run)]
    frame = pd.DataFrame([(sex, age) for sex in run.table.sexes for age in ages], columns=["Sex", "Age"])
    runs, failures = {}, []
    for model in tracked(models, "Pricing under each model"):
        label = SETTINGS["fit.model"].show(model)
        try:
            other = run.vary(with_model(run.given, model))
            frame[label] = [price(other, sex, age) for sex, age in zip(frame["Sex"], frame["Age"], strict=True)]
            runs[label] = other
        except LongviewError as error:
            failures.append(Notice("not-comparable", f"{label} is left out. {error.message}"))
    return frame, [*doubts_of_variants(run, runs, FACTORS), *failures]


def table_ratio(run: Pipeline, base: Pipeline, sex: str) -> tuple[Array, Array, Array]:
    """Gives the years and ages that both tables show, and the run's q[year, age] over the base's, as each is valued."""
    years, ages = np.intersect1d(run.shown_years, base.shown_years), np.intersect1d(run.table.ages, base.table.ages)
    if not len(years) or not len(ages):
        raise LongviewError(
            "These two tables have no years or no ages in common, so they cannot be laid over each other."
        )
    first, second = (valued_table(side).whole[sex][np.ix_(years - side.table.years[0], ages)] for side in (run, base))
    return years, ages, first / second
