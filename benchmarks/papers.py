"""Longview's figures for what the papers report, as men / women."""

from collections.abc import Iterable, Iterator
from typing import Any

import numpy as np

from engine.analysis import old_ages
from engine.analysis.backtest import Plan, backtest
from engine.analysis.cohorts import cohort_ratios
from engine.analysis.populations import compare_models
from engine.analysis.residuals import typical_miss
from engine.editing.recipes import apply_preset
from engine.pipeline import Pipeline

from .accuracy import ALGERIA
from .common import pipeline, table, tidy

SEXES = ("male", "female")
Row = tuple[str, str, str]


def both(values: Iterable[float], spec: str) -> str:
    """Format the men's and the women's figure, or any few, with slashes between them."""
    return " / ".join(format(value, spec) for value in values)


def flici_2015() -> Iterator[Row]:
    """Yield the fits, backtest and forecasts of Flici (2015), on his single ages."""
    run = pipeline(
        tidy("algeria_flici_single_age"),
        fit__model="lee-carter",
        fit__ages=(0, 79),
        fit__years=(1977, 2010),
        fit__response="q",
        fit__drop_cohorts=0,
    )
    yield (
        "Lee-Carter drift, 1977–2010",
        "-3.04 / -3.15",
        both((t.constant for t in run.projection.arimas.values()), ".2f"),
    )
    for model, paper in (("lee-carter", "14% / 12%"), ("renshaw-haberman", "10.7% / 10.7%"), ("apc", "17% / 20%")):
        yield (
            f"Mean relative error of the fit, `{model}`",
            paper,
            both((typical_miss(run.vary({"fit.model": model}), s) for s in SEXES), ".1%"),
        )
    run = run.vary(
        {
            "fit.years": (1977, 2013),
            "forecast.trend_years": (1998, 2013),
            "forecast.kappa_order": (2, 0, 0),
            "annuity.valuation_year": 2015,
            "annuity.end_age": 81,
        }
    )
    corrected = run.vary(
        {"fit.cohort_gap": (1966, 1981), "fit.cohort_smoothing": "polynomial", "forecast.cohort_min_years": 34}
    )
    mpad = (
        backtest(corrected, Plan(("lee-carter", "renshaw-haberman", "apc"), (2010,), 3))
        .cells.groupby(["candidate", "sex"])["mpad"]
        .mean()
    )
    for name, paper in (
        ("Lee-Carter", "1.62% / 1.38%"),
        ("Renshaw-Haberman", "1.65% / 1.94%"),
        ("Renshaw-Haberman, corrected", "1.09% / 1.27%"),
        ("Age-period-cohort", "2.44% / 2.69%"),
        ("Age-period-cohort, corrected", "2.33% / 2.00%"),
        ("No change", "not given"),
    ):
        yield f"MPAD of ln q in 2011–13: {name}", paper, both((mpad[name, sex] for sex in SEXES), ".2%")
    walk = run.vary({"forecast.kappa_order": (0, 1, 0), "forecast.trend_years": None})
    for name, variant, paper in (("AR(2)", run, "75.2 / 76.8"), ("random walk", walk, "not given")):
        yield (
            f"Years lived from 0 to 80 in 2050, {name}",
            paper,
            both((variant.table.temporary_expectancy(s, 0, 80)[73] for s in SEXES), ".1f"),
        )
    yield (
        "Annuity to 80 from 2015, men of 50 / 60 / 75",
        "18.44 / 14.19 / 4.84",
        both(run.annuities["male"][[50, 60, 75]], ".2f") + " at 3%",
    )


def by_recipe(source: Any, name: str, **keys: Any) -> Pipeline:
    """Return a run of one paper's recipe on a source."""
    run = pipeline(source, version=2, **keys)
    return run.of(apply_preset(run, name))


def flici_2015_recipe() -> Iterator[Row]:
    """Yield the life expectancies that the recipe for Flici (2015) gives."""
    for name, source in (("ONS tables", ALGERIA), ("his single ages", tidy("algeria_flici_single_age"))):
        table = by_recipe(source, "flici-2015-cohort-effect").table
        for age, paper in ((0, "75.2 / 76.8"), (60, "17.8 / 18.5")):
            years = (table.temporary_expectancy(sex, age, 80)[table.row(2050)] for sex in SEXES)
            yield f"Years lived from {age} to 80 in 2050, {name}", paper, both(years, ".1f")
        for basis in ("period", "cohort"):
            years = (table.expectancy(sex, 65, basis)[table.row(2027)] for sex in SEXES)
            yield f"{basis.capitalize()} life expectancy at 65 in 2027, {name}", "not given", both(years, ".2f")


def flici_2016() -> Iterator[Row]:
    """Yield each old-age law's error, beside its rank in Flici (2016)."""
    run = pipeline(tidy("algeria_flici_single_age"), fit__ages=(40, 79), closure__constrained=False)
    scores = old_ages.select(run).scores.query("range == '50–74'").set_index(["law", "sex"])["test_mse"]
    for law, ranks in (
        ("coale-kisker", "2 / 1"),
        ("denuit-goderniaux", "1 / 2"),
        ("gompertz", "3 / 3"),
        ("heligman-pollard", "4 / 4"),
        ("kannisto", "5 / 5"),
        ("weibull", "6 / 6"),
    ):
        yield (
            f"MSE of ln q at 75–79, `{law}` on 50–74",
            f"rank {ranks}",
            both((scores[law, sex] for sex in SEXES), ".4f"),
        )


def flici_planchet_2019() -> Iterator[Row]:
    """Yield the life expectancies at 50 of Flici and Planchet (2019), under two closures."""
    run = by_recipe(tidy("algeria_flici_single_age"), "flici-planchet-2019-coherent", forecast__to_year=2100)
    as_written = run.vary({"closure.law": "coale-kisker", "closure.age_limit": 120, "closure.fade": True})
    for name, variant in (("the recipe", run), ("Coale-Kisker to 120", as_written)):
        for year, paper in ((2014, "30.5 / 31.7"), (2050, "35.9 / 36.8"), (2100, "41.8 / 42.5")):
            years = (variant.table.expectancy(sex, 50, "period")[year - 1977] for sex in SEXES)
            yield f"Life expectancy at 50 in {year}, {name}", paper, both(years, ".2f")


def bationo() -> Iterator[Row]:
    """Yield the comparison of compositional models by Bationo, Odongo and Derra."""
    groups = {
        "West": (["Burkina Faso", "Cote d'Ivoire", "Mali"], "13.1 / 13.5"),
        "East": (["Kenya", "Somalia", "Ethiopia"], "13.4 / 30.4"),
    }
    for region, (countries, paper) in groups.items():
        scores = compare_models(
            pipeline(
                tidy("wpp2024_africa_5year"),
                data__population=countries[0],
                data__group=countries[1:],
                data__sexes=["male"],
                fit__model="coda-coherent",
                fit__ages=(0, 84),
                fit__years=(1953, 2018),
            )
        )
        aic, distance = scores.pivot_table("aic", "series", "model"), scores.groupby("model")["distance"].mean()
        yield (
            f"{region} Africa, men: CoDa-cohort has a lower AIC than Renshaw-Haberman",
            "3 of 3",
            f"{(aic['coda-cohort'] < aic['renshaw-haberman']).sum()} of 3",
        )
        yield (
            f"{region} Africa, men: mean Aitchison distance, without / with cohorts",
            paper,
            both(distance[["coda-coherent", "coda-cohort-coherent"]], ".2f"),
        )


def mazouch() -> Iterator[Row]:
    """Yield the errors of Mazouch and Hulíková Tesárková's cohort ratios on Sweden."""
    surface = pipeline(tidy("hmd_sweden_cohort")).surface
    studies = [cohort_ratios(surface, sex, 60, 99, 20, 1.0) for sex in SEXES]
    errors = [np.abs(study.errors[(study.born >= 1835) & (study.born <= 1912)]) for study in studies]
    yield (
        "Mean error of life expectancy at 60, cohorts 1835–1912",
        "not given",
        both((by_cohort.mean() for by_cohort in errors), ".1%"),
    )
    yield "Cohorts within 5%", "all", both(((by_cohort < 0.05).mean() for by_cohort in errors), ".0%")
    yield (
        "Observed life expectancy at 60, cohort 1912",
        "18.5 / 23.3",
        both((s.expectancy(s.observed)[s.born == 1912][0] for s in studies), ".2f"),
    )


if __name__ == "__main__":
    for rows in (flici_2015, flici_2015_recipe, flici_2016, flici_planchet_2019, bationo, mazouch):
        table(["Figure", "Paper", "Longview"], rows())
