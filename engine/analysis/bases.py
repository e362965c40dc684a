"""A published basis in words, and beside Longview's own forecast."""

from collections.abc import Callable, Iterator
from typing import Any

from ..closure.stage import RULE
from ..errors import spans
from ..fit.stage import FIT
from ..methods.laws import LAWS
from ..pipeline import Pipeline
from ..published.stage import PUBLISHED
from ..published.tables import EMPLOYEE, KEYS, MAIN, SPOUSE, Published
from ..published.un_projection import SUITED_TO_THE_BASIS, UN_PROJECTION
from ..read.stage import IMPROVEMENT_SCALE
from ..scenario import SETTINGS, countries
from ..scenario.choices import AGE_KINDS
from .ranges import simulates

UNPUBLISHED: dict[str, Any] = {"published.table": None, **SUITED_TO_THE_BASIS}


def own_forecast(run: Pipeline) -> Pipeline:
    """Puts the same scenario on Longview's forecast. The closure and the ages compared go back to suiting that."""
    return run.vary(UNPUBLISHED) if run.has(PUBLISHED) else run


def onto_own_forecast(run: Pipeline) -> dict[str, Any]:
    """Gives the changes that compare a published basis with Longview's forecast at one date. Left to the data, each
    would have a valuation year of its own."""
    return UNPUBLISHED | ({} if run.given.annuity.valuation_date else {"annuity.valuation_year": run.valuation_year})


def un_projection(run: Pipeline) -> Pipeline | None:
    """Gives the UN's own projection, without any fund's adjustment, if the run is on the UN's data."""
    if run.given.data.source != "wpp":
        return None
    defaults = run.given.defaults
    plain = {key: defaults.get(key) for key in SETTINGS if key.startswith(("published.", "experience.", "stress."))}
    return run.vary(plain | UNPUBLISHED | {"published.table": UN_PROJECTION})


def basis_name(run: Pipeline, name_of: Callable[[str], str] | None = None) -> str:
    """Names a published basis in a few words: its table and its improvement. `name_of` names a source by its key."""
    name_of = name_of or (lambda key: run.dataset(key).label)
    name, settings = name_of("published.table"), run.scenario.published
    name += f", {settings.population}" if len(run.get(PUBLISHED).files[MAIN].source.populations) > 1 else ""
    if settings.improvement == "scale":
        return f"{name} with {name_of('published.scale')}"
    if settings.improvement == "forecast":
        return f"{name} with Longview's improvement"
    return name if run.get(PUBLISHED).is_projection else f"{name}, not improved"


def subject(run: Pipeline) -> str:
    """Says whose mortality the figures rest on: a population, or a published basis."""
    return basis_name(run) if run.has(PUBLISHED) else run.scenario.data.population or run.dataset().label


def foreign_forecast(run: Pipeline) -> str:
    """Warns where Longview's forecast is of another country than the published table. Otherwise it is empty."""
    if not (run.has(PUBLISHED) and run.has(FIT)):
        return ""
    scenario = run.scenario
    of_table = countries.labelled(scenario.published.population or "") or run.dataset("published.table").country
    of_data = countries.labelled(scenario.data.population or "") or run.dataset().country
    if of_data and not of_table and of_data != scenario.fund.country:
        return (
            f"The published table does not say its country, and Longview's forecast is of this one: "
            f"{countries.name(of_data)}. If the table is another's, choose that country on the Data page."
        )
    if not of_table or not of_data or of_table == of_data:
        return ""
    return (
        f"The published table's country is {countries.name(of_table)}, but Longview's forecast is of another: "
        f"{countries.name(of_data)}. Much of the gap may be that between the two countries. To compare like with "
        "like, choose the table's country on the Data page."
    )


def credit(run: Pipeline) -> str:
    if run.has(PUBLISHED):
        return basis_name(run)
    populations = dict.fromkeys((run.scenario.data.population, *run.scenario.in_effect("data.group")))
    return ", ".join(filter(None, (run.dataset().credit, *populations)))


def _table(run: Pipeline, published: Published, role: str) -> str:
    file, tables = published.files[role], published.tables[role].values()
    years = [year for rates in tables for year in rates.years.tolist()]
    facts = [
        f"ages {min(rates.first for rates in tables)}–{max(rates.last for rates in tables)}",
        f"years {spans(years)}" if len(set(years)) > 1 else "",
        f"by {file.weighted_by}" if file.weighted_by else "",
        AGE_KINDS[file.ages_are].lower() if file.ages_are else "",
    ]
    dataset = run.dataset(KEYS[role])
    source = f" Credit: {dataset.credit}." if dataset.credit != dataset.label else ""
    return f"{dataset.label}: {', '.join(filter(None, facts))}.{source}"


def _improvement(run: Pipeline, published: Published) -> str:
    how, since = run.scenario.published.improvement, published.last_year
    stands = (
        "The projection is used as it stands. Where an age lacks a year, the nearest years serve. "
        if published.is_projection
        else ""
    )
    if how == "none":
        return (
            f"{stands}After {since} the rates stay as they are."
            if stands
            else "None: the rates are the same in every year."
        )
    if how == "forecast":
        return f"{stands}From {since}, q moves in proportion to Longview's forecast on {run.dataset().label}."
    rates = next(iter(run.get(IMPROVEMENT_SCALE).rates.values()))
    years = (
        f"The rate labelled t takes q from t − 1 to t, and those of {rates.index[-1]} repeat for ever"
        if len(rates) > 1
        else "It is the same in every year"
    )
    return (
        f"{stands}From {since}, by {run.dataset('published.scale').label}. {years}. Outside ages "
        f"{spans(rates.columns)}, its nearest age serves."
    )


def basis_rules(run: Pipeline) -> Iterator[tuple[str, str]]:
    """States every rule that makes a published basis, each under a heading."""
    published, rule = run.get(PUBLISHED), run.get(RULE)
    yield "Table", _table(run, published, MAIN)
    if EMPLOYEE in published.tables:
        yield "Until the pension starts", f"{_table(run, published, EMPLOYEE)} At other ages the main table serves."
    if SPOUSE in published.tables:
        when = SETTINGS["published.survivor_rule"].show(run.scenario.published.survivor_rule).lower()
        yield (
            "A spouse",
            f"{_table(run, published, SPOUSE)} It is used {when}. At other times and ages the main table serves.",
        )
    yield "Improvement", _improvement(run, published)
    first = max(rates.first for rates in published.main.values())
    if first > 0:
        employee = "The employee table serves, and below that its" if EMPLOYEE in published.tables else "The table's"
        yield f"Below age {first}", f"{employee} first age's rate."
    law = (
        f"The {LAWS[rule.law].label} law carries the table on from {rule.from_age}. "
        if rule.from_age < rule.limit
        else ""
    )
    yield "The last age", f"{law}Nobody lives past {rule.limit}: q is 1 there, and is not improved."


def borrowed(run: Pipeline) -> str:
    """Says where a published basis's ranges come from. It is empty for a basis that has its own."""
    if run.rests_on(FIT) or not simulates(run):
        return ""
    return (
        "The published basis has no range of its own: this one is borrowed from the model fitted to "
        f"{run.dataset().label}."
    )
