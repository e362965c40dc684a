"""The engine's times, and its peak memory as traced by tracemalloc in a separate pass."""

import tempfile
import tracemalloc
from collections.abc import Callable, Iterator
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from engine.analysis import old_ages
from engine.analysis.audit import member_values
from engine.analysis.backtest import Plan, backtest
from engine.analysis.ranges import rate_bands, simulated_annuities
from engine.analysis.risk import risk
from engine.closure.curves import close
from engine.closure.stage import RULE
from engine.declare import Stage
from engine.fit.calibrate import fit
from engine.fit.settings import Anchor, FitSettings
from engine.pipeline import Pipeline
from engine.prepare.stage import SURFACE
from engine.published.stage import BASIS
from engine.read.stage import FUND, MEMBERS, SOURCE
from engine.store.cache import Memory, StageCache
from engine.stress.stage import TABLE

from .common import REFERENCE, pipeline, seconds, table, tidy
from .funds import A_FIFTH_LESS, simulated_fund
from .simulator import Truth

Case = tuple[str, Callable[[], object]]
SIX_MODELS = ("blend", "lee-carter", "apc", "renshaw-haberman", "m7", "plat")
SIX_COUNTRIES = ("Mali", "Burkina Faso", "Cote d'Ivoire", "Ethiopia", "Kenya", "Somalia")
PRI_2012 = {
    "table": ("t3533.xml", "t3534.xml"),
    "employee_table": ("t3531.xml", "t3532.xml"),
    "survivor_table": ("t3535.xml", "t3536.xml"),
    "scale": ("mp2021.csv",),
}


def after(run: Pipeline, stage: Stage[Any], work: Callable[[Pipeline], object]) -> Callable[[], object]:
    """Return `work` ready to time, with the stages up to `stage` cached and nothing after it."""
    run.get(stage)
    assert isinstance(run.cache.backend, Memory)
    done = dict(run.cache.backend)
    return lambda: work(Pipeline(run.given, run.library, StageCache(Memory(done))))


def simulated_members(count: int, folder: Path) -> list[str]:
    """Simulated members, with birth dates, deferment and spouses."""
    random, path = np.random.default_rng(count), folder / f"{count}.csv"
    pd.DataFrame(
        {
            "sex": random.choice(["M", "F"], count),
            "birth": np.datetime64("1925-01-01") + random.integers(0, 24_000, count),
            "pension": random.integers(1000, 50_000, count),
            "start age": random.integers(60, 68, count),
            "spouse share": random.choice([0, 0.5, 0.6], count),
        }
    ).to_csv(path, index=False)
    return [str(path)]


def _simulate(run: Pipeline) -> object:
    return simulated_annuities(run, 65)


def population(folder: Path) -> Iterator[Case]:
    """Yield the work on a population's data: reading, fitting, closing, simulating and backtesting."""
    england = pipeline(tidy("hmd_england_wales_male"), fit__ages=(0, 89), fit__years=(1961, 2011), fit__stabilise=False)
    for model in ("lee-carter", "apc", "renshaw-haberman-flat"):
        settings = england.vary({"fit.model": model}).settings(FitSettings)
        yield (
            f"Fit {model}, England & Wales males 0–89",
            partial(fit, england.surface, settings, england.settings(Anchor)),
        )

    sweden = pd.read_csv(tidy("hmd_sweden")[0])
    tenfold = pd.concat(sweden.assign(population=f"Copy {k}") for k in range(10))
    for frame in (sweden, tenfold):
        frame.to_csv(path := folder / f"{len(frame)}.csv", index=False)
        yield f"Read {len(frame):,} rows", partial(lambda source: pipeline(source).source, [path])

    one_sex = pipeline(data__sexes=["male"], forecast__paths=5000)
    yield "5,000 paths to annuity values, one sex, blend", after(one_sex, TABLE, _simulate)
    usual = pipeline(tidy("hmd_uk"), version=2)
    yield (
        "Fit anchored, both sexes, ages 50–94",
        partial(fit, usual.surface, usual.settings(FitSettings), usual.settings(Anchor)),
    )
    for version, model, paths in ((1, "blend", 1000), (2, "anchored", 1000), (2, "anchored", 10_000)):
        run = pipeline(tidy("hmd_uk"), version=version, fit__model=model, forecast__paths=paths)
        yield f"{paths:,} paths to annuity values, {model}, version {version}", after(run, TABLE, _simulate)
    plan = Plan(SIX_MODELS, (1989, 1994, 1999, 2004, 2009), 10, 35)
    yield (
        "Backtest six models over five origins, both sexes, with bounds",
        after(pipeline(tidy("hmd_uk"), fit__ages=(55, 89)), SURFACE, lambda run: backtest(run, plan).scores(0.03)),
    )

    usa = pipeline()
    m = {sex: np.exp(series.log_m[:150]) for sex, series in usa.projection.series.items()}
    yield "Close 150 years × 2 sexes, Coale-Kisker", partial(close, m, usa.fit.ages, usa.get(RULE))
    yield (
        "Compare all the old-age laws",
        after(
            usa,
            TABLE,
            lambda run: [run.vary({"closure.law": law}).annuities for law in old_ages.select(run).extensions],
        ),
    )

    group = pipeline(
        tidy("wpp2024_africa_5year"),
        data__population=SIX_COUNTRIES[0],
        data__group=SIX_COUNTRIES[1:],
        fit__model="coda-cohort-coherent",
        fit__ages=(0, 84),
        fit__years=(1953, 2018),
    )
    yield (
        "Six countries × 2 sexes, CoDa-cohort-coherent, to annuities",
        after(group, SOURCE, lambda run: run.annuities),
    )

    for name, keys in (
        ("1985–2024, ages 50–94", {}),
        ("1751–2024, ages 0–109", {"fit__years": (1751, 2024), "fit__ages": (0, 109)}),
    ):
        for version, model in ((1, "blend"), (2, "anchored")):
            run = pipeline(tidy("hmd_sweden"), None, version, **keys)
            yield f"Sweden {name}, {model}: to annuities", after(run, SURFACE, lambda run: run.annuities)
            yield f"Sweden {name}, {model}: ranges from 1,000 paths", after(run, TABLE, rate_bands)

    for law in ("coale-kisker", "makeham", "thatcher", "perks"):
        yield (
            f"Algeria, {law}: 1,000 paths to annuity values",
            after(pipeline(tidy("algeria_ons_abridged"), closure__law=law), TABLE, _simulate),
        )


def members(folder: Path) -> Iterator[Case]:
    """Yield the work on large member files."""
    tables = {
        f"published__{part}": [str(REFERENCE / "standard-tables" / name) for name in names]
        for part, names in PRI_2012.items()
    }
    for count in (100_000, 1_000_000):
        files = simulated_members(count, folder)
        run = pipeline(version=2, annuity__members=files, annuity__valuation_year=2026)
        yield f"Read {count:,} members", after(run, TABLE, lambda run: run.get(MEMBERS))
        yield f"Value {count:,} members", after(run, MEMBERS, member_values)
        yield f"The range of the liability for {count:,} members", after(run, MEMBERS, risk)
        run = pipeline(None, None, 2, annuity__members=files, annuity__valuation_year=2026, **tables)
        yield f"Read Pri-2012 and MP-2021, and value {count:,} members", after(run, MEMBERS, member_values)


def experience(folder: Path) -> Iterator[Case]:
    """Yield the work on the records of large simulated funds."""
    for count in (100_000, 1_000_000):
        fund = simulated_fund(count, Truth(-0.2, A_FIFTH_LESS, "flat"), 1, folder)[0]
        yield f"Read {count:,} lives", after(fund, BASIS, lambda run: run.get(FUND))
        yield f"A study of {count:,} lives over ten years", after(fund, FUND, lambda run: run.experience)
        for by_pension, name in (
            (False, f"Value the survivors of {count:,}"),
            (True, f"Value the survivors of {count:,} by pension"),
        ):
            run = Pipeline(fund.given, fund.library).vary(
                {"experience.by_pension": by_pension, "experience.weight": "amounts"}
            )
            run.get(TABLE)
            yield name, after(run, MEMBERS, member_values)


def peak_megabytes(work: Callable[[], object]) -> float:
    """Return the most memory that the work holds at once."""
    tracemalloc.start()
    work()
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    return peak / 1e6


def main() -> None:
    with tempfile.TemporaryDirectory() as scratch:
        table(
            ["Work", "Time", "Peak memory"],
            (
                (name, f"{1000 * seconds(work, 3):,.0f} ms", f"{peak_megabytes(work):,.0f} MB")
                for cases in (population, members, experience)
                for name, work in cases(Path(scratch))
            ),
        )


if __name__ == "__main__":
    main()
