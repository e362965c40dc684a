"""Lays a run's results out as tidy tables, with the columns that `longview run` promises."""

from collections.abc import Mapping
from dataclasses import asdict
from typing import Any

import numpy as np
import pandas as pd
from pydantic_core import to_jsonable_python

from ..analysis.bases import basis_rules
from ..analysis.compare import pension_age
from ..analysis.funding import funding
from ..analysis.ranges import rate_bands
from ..analysis.risk import risk
from ..annuity.factors import unit_pensions
from ..annuity.pensions import present_values
from ..experience.study import SexExperience
from ..factors.tables import factor_tables
from ..fit.stage import FIT
from ..methods.lifetable import Array
from ..methods.models import MODELS
from ..notices import Notice, ranked
from ..pipeline import Pipeline
from ..prepare.stage import SURFACE
from ..version import __version__
from ..year_end.analysis import year_end
from ..year_end.results import YearEnd
from .stressed import beside_best_estimate


def _long(years: Array, ages: Array, surfaces: Mapping[str, Mapping[str, Array]]) -> pd.DataFrame:
    """Turn {sex: {column: [year, age]}} into a table with a row for each sex, year and age."""
    grid = {"year": np.repeat(years, len(ages)), "age": np.tile(ages, len(years))}
    return pd.concat(
        [
            pd.DataFrame(
                {"sex": sex, **grid, **{name: values[: len(years)].ravel() for name, values in columns.items()}}
            )
            for sex, columns in surfaces.items()
        ],
        ignore_index=True,
    )


def observed(run: Pipeline) -> pd.DataFrame:
    """List the death rates that were read. A published basis that owes nothing to population data has none."""
    if not run.rests_on(SURFACE):
        return pd.DataFrame(columns=["sex", "year", "age", "m", "q", "estimated"])
    surface = run.surface
    return _long(
        surface.years,
        surface.ages,
        {
            sex: {"m": surface.series[sex].m, "q": surface.q(sex), "estimated": surface.series[sex].estimated}
            for sex in surface.sexes
        },
    )


def rates(run: Pipeline) -> pd.DataFrame:
    """List the finished death rates, with their range where one was simulated."""
    table, bands, surfaces = run.table, rate_bands(run), {}
    for sex in table.sexes:
        low, high = bands.m[sex] if bands else np.full((2, *table.q(sex).shape), np.nan)
        surfaces[sex] = {"m": table.m(sex), "q": table.q(sex), "m_low": low, "m_high": high}
    return _long(run.shown_years, table.ages, surfaces)


def life_expectancy(run: Pipeline) -> pd.DataFrame:
    """List the period and the cohort life expectancy by sex, year and age."""
    table = run.table
    return _long(
        run.shown_years,
        table.ages,
        {sex: {basis: values[sex] for basis, values in table.expectancies.items()} for sex in table.sexes},
    )


def annuities(run: Pipeline) -> pd.DataFrame:
    """List the price of 1 a year by sex and age."""
    parts = [
        pd.DataFrame({"sex": sex, "age": run.table.ages, "value": values}) for sex, values in run.annuities.items()
    ]
    return pd.concat(parts, ignore_index=True)


def _every_factor(run: Pipeline) -> pd.DataFrame:
    parts = [
        pd.DataFrame({"kind": kind, "sex": sex, "age": table.ages, "value": table.values})
        for (kind, sex), table in factor_tables(run).tables.items()
    ]
    return pd.concat(parts, ignore_index=True)


def factors(run: Pipeline) -> pd.DataFrame:
    """List the factors by kind, sex and age, without the ages that have none. A stress is named, as for members."""
    return beside_best_estimate(run, _every_factor, ["value"]).dropna(subset="value", ignore_index=True)


def unit_payments(run: Pipeline) -> pd.DataFrame:
    """List the expected payments of 1 a year to one life of pension age."""
    age = pension_age(run)
    found = present_values(unit_pensions(run.table, run.terms, np.array([age])), run.table, run.terms)
    payments = found.schedule(run.table.sexes, np.arange(len(run.table.sexes)), run.valuation_year)
    return payments[payments["payments"] > 0].assign(age=lambda frame: age + frame["year"] - run.valuation_year)


def parameters(run: Pipeline) -> pd.DataFrame:
    """List the age parameters of each model in the fit, and its indexes as fitted and forecast."""
    fit, rows = run.fit, []
    for key, series in fit.series.items():
        for member in series.members:
            model, ages = MODELS[member.model].label, member.first_age + np.arange(len(member.alpha))
            rows += [(key, model, "α", age, value, False) for age, value in zip(ages, member.alpha, strict=True)]
            for term in member.terms:
                index, trend = fit.indexes[term.index], run.projection.trends[term.index]
                rows += [
                    (key, model, f"β for {index.symbol}", age, value, False)
                    for age, value in zip(ages, term.loading, strict=True)
                ]
                shown = len(index.times) + run.to_year - fit.years[-1]
                name = index.symbol + (f", trend of the last {index.memory} years" if index.memory else "")
                rows += [
                    (key, model, name, index.times[0] + k, value, k >= trend.known)
                    for k, value in enumerate(trend.path[:shown])
                ]
    columns = ["series", "model", "parameter", "age or year", "value", "forecast"]
    return pd.DataFrame(rows, columns=columns).drop_duplicates()


def _notice(notice: Notice) -> dict[str, Any]:
    entry: dict[str, Any] = {
        "code": notice.code,
        "text": notice.text,
        "serious": bool(notice.serious),
        "stage": notice.stage,
    }
    if notice.remedy:
        entry["remedy"] = to_jsonable_python(notice.remedy.changes)
    return entry


def _by_amounts(study: SexExperience) -> dict[str, Any]:
    if study.amounts is None:
        return {}
    return {
        "amounts": {
            "ratio": study.amounts.ratio,
            "d": study.amounts.spread,
            "against_lives": study.amounts_against_lives,
        }
    }


def _year_end(found: YearEnd) -> dict[str, Any]:
    """The lines stand alone with the counts, so that a program can add them up."""
    detail = {
        "opening_date": found.opening_date.isoformat(),
        "matched_by": found.matched_by,
        "benefits_expected": found.benefits_expected,
        "by_assumption": [asdict(change) for change in found.changes],
        "movement": found.movement.to_dict("index"),
        "deaths": [asdict(deaths) for deaths in found.deaths],
        "queries": {query.code: len(query.members) for query in found.queries},
    }
    return {"year_end": found.lines | {"counts": found.counts}, "year_end_detail": detail}


def notices(run: Pipeline) -> tuple[Notice, ...]:
    """List a run's notices, with those of its year end if it has an opening valuation."""
    return ranked([*run.notices, *year_end(run).notices]) if run.given.year_end.opening else run.notices


def summary(run: Pipeline) -> dict[str, Any]:
    """Gather what summary.json holds: the scenario, its notices, the fits, any experience, liability and funding."""
    said = notices(run)
    content: dict[str, Any] = {
        "longview": __version__,
        "scenario": run.scenario.to_dict(),
        "warnings": [notice.text for notice in said],
        "notices": [_notice(notice) for notice in said],
        "open_points": [{"key": point.key, "text": point.text} for point in run.open_points],
        "fits": [
            {
                "sex": sex,
                "model": run.fit.model,
                "deviance": fit.deviance,
                "parameters": fit.parameters,
                "converged": fit.sound,
                "seconds": fit.seconds,
                "members": [member.model for member in fit.members],
            }
            for sex in (run.surface.sexes if run.rests_on(FIT) else ())
            for fit in [run.fit.series[sex]]
        ],
    }
    if run.published:
        content["basis"] = dict(basis_rules(run))
    if run.experience:
        content["experience"] = [
            {
                "sex": sex,
                "actual": study.actual,
                "expected": study.expected,
                "method": study.adjustment.method,
                "coefficients": list(study.adjustment.coefficients),
                "credibility": study.used.credibility,
                "weight": "amounts" if study.used is study.amounts else "lives",
                "by_pension": run.experience.by_pension,
                **_by_amounts(study),
            }
            for sex, study in run.experience.sexes.items()
        ]
    if run.liability:
        content |= {"liability": run.liability.value, "duration": run.liability.duration}
        content["by_status"] = run.liability.by_status.to_dict("records")
        found = risk(run)
        content["risk"] = {name: getattr(found, name) for name in ("trend", "individual", "estimation", "total")}
    if funded := funding(run):
        content["funding"] = asdict(funded)
    if run.given.year_end.opening:
        content |= _year_end(year_end(run))
    return content
