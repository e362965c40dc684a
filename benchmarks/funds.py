"""Simulated funds against their known truth: the liability's bias, and how often the range for estimation holds.

python -m benchmarks.funds [FUNDS [SIZE ...]]
"""

import itertools
import sys
import tempfile
from functools import cache
from multiprocessing import Pool
from pathlib import Path

import numpy as np

from engine.analysis.risk import OWN_RISKS
from engine.annuity.stage import LIABILITY
from engine.methods.lifetable import Array, m_from_q
from engine.pipeline import Pipeline
from engine.store.cache import Memory, StageCache

from .common import pipeline, table
from .simulator import OPENS, SEXES, SHAPES, YEARS, Truth, simulate

FIRST_SEED = 1000  # the fitter's constants were chosen on the seeds below 210
A_FIFTH_LESS = float(np.log(0.8))
ONE_RATIO_BY_LIVES = {"experience.method": "ratio", "experience.weight": "lives", "experience.by_pension": False}


@cache
def _population() -> tuple[Pipeline, Array, Array]:
    run = pipeline(version=2, annuity__valuation_year=OPENS + YEARS, forecast__paths=0)
    past = [run.surface.series[sex].m[OPENS - run.surface.years[0] :] for sex in SEXES]
    future = [m_from_q(run.table.whole[sex][run.table.row(OPENS + YEARS) :], 0) for sex in SEXES]
    return run, np.array(past), np.array(future)


def simulated_fund(lives: int, truth: Truth, seed: int, folder: Path) -> tuple[Pipeline, float]:
    """Simulate a fund, and return its valuation on the version 2 defaults and its true liability."""
    base, past, future = _population()
    experience, members, liability = simulate(lives, truth, past, future, seed, folder)
    files = {
        "experience.source": [str(experience)],
        "annuity.members": [str(members)],
        "experience.end_date": f"{OPENS + YEARS - 1}-12-31",
    }
    assert isinstance(base.cache.backend, Memory)
    return Pipeline(base.given.change(files), base.library, StageCache(Memory(base.cache.backend))), liability


def trial(lives: int, effect: float, seed: int) -> tuple[float, bool, float]:
    """Return the default's relative error, whether its 90% range held, and the error of one ratio by lives."""
    truth = Truth(np.random.default_rng([seed, 1]).uniform(-0.35, 0.1), effect, SHAPES[seed % len(SHAPES)])
    with tempfile.TemporaryDirectory() as folder:
        run, liability = simulated_fund(lives, truth, seed, Path(folder))
        value, plain = run.get(LIABILITY).value, run.vary(ONE_RATIO_BY_LIVES).get(LIABILITY).value
        return value / liability - 1, abs(value - liability) <= 1.645 * run.get(OWN_RISKS)[1], plain / liability - 1


def main(funds: int = 210, *sizes: int) -> None:
    rows = []
    with Pool() as pool:
        for lives, effect in itertools.product(sizes or (500, 5000, 50_000), (0.0, A_FIFTH_LESS)):
            error, held, plain = np.array(
                pool.starmap(trial, [(lives, effect, seed) for seed in range(FIRST_SEED, FIRST_SEED + funds)])
            ).T
            typical = np.sqrt((error**2).mean())
            rows.append(
                (
                    f"{lives:,}",
                    "Yes" if effect else "No",
                    f"{error.mean():+.2%}",
                    f"{typical:.2%}",
                    f"{held.mean():.0%}",
                    f"{plain.mean():+.2%}",
                )
            )
    table(
        ["Lives", "Effect of the pension", "Bias", "Typical error", "90% range held", "Bias of one ratio by lives"],
        rows,
    )


if __name__ == "__main__":
    main(*map(int, sys.argv[1:]))
