"""Valid scenarios, however odd, end in sound tables or a clear message."""

import itertools
import random

import numpy as np
import pytest

from engine import LongviewError
from engine.analysis.ranges import rate_bands
from engine.analysis.risk import risk
from engine.methods.models import MODELS
from engine.scenario import SETTINGS

SPANS = {"usa": (1933, 2022, 109), "denmark": (1974, 2012, 98), "wpp": (1950, 2020, 99)}
LAWS = list(SETTINGS["closure.law"].choices)


def odd_keys(source, draw):
    first, last, top = SPANS[source]
    spans = [25, 45, 70] if source == "wpp" else [4, 9, 30, 45]  # wpp has every tenth year
    start, young = draw.randint(first, last - spans[1]), draw.choice([0, 1, 20, 50, 60, 75])
    keys = {
        "fit__years": (start, min(start + draw.choice(spans), last)),
        "fit__ages": (young, min(young + draw.choice([6, 24, 40, 110]), top)),
        "forecast__paths": 20,
    }
    options = {
        "forecast__kappa_order": [(1, 1, 0), (1, 0, 0), (2, 0, 0), (0, 1, 1), (0, 2, 0), (0, 0, 0)],
        "forecast__gamma_order": [(0, 1, 0), (2, 0, 0)],
        "forecast__jump_off": ["observed"],
        "fit__loss": ["weighted"],
        "fit__response": ["q"],
        "fit__drop_cohorts": [0, 6],
        "fit__cohort_smoothing": ["polynomial", "moving-average"],
        "fit__smooth_ages": [0, 3],
        "fit__year_weights": [{start + 2: 0, start + 4: 0.3}],
        "closure__constrained": [False],
        "closure__age_limit": [100, 110, 140],
        "forecast__long_term_rate": [-0.01, 0.03],
        "stress__age_shift": [-5, 4],
        "stress__mortality_factor": [0.5, 3],
        "annuity__interest": [-0.02, 0],
        "annuity__spouse_share": [0.5],
        "data__sexes": [["female"], ["male", "female", "total"]],
        "experience__source": ["example-experience"],
        "data__ungroup": ["karup-king", "lagrange-karup-king", "quadratic"],
    }
    keys |= {key: draw.choice(values) for key, values in options.items() if draw.random() < 0.15}
    return keys | {"forecast__to_year": keys["fit__years"][1] + 5, "annuity__valuation_year": keys["fit__years"][1] + 1}


@pytest.mark.parametrize(("source", "model"), list(itertools.product(SPANS, MODELS)))
def test_every_model_law_and_data_set(run, source, model):
    draw, sound = random.Random(f"{source} {model}"), 0
    for law in LAWS:
        keys = odd_keys(source, draw)
        try:
            result = run(source, fit__model=model, closure__law=law, **keys)
            table, annuities, bands = result.table, result.annuities, rate_bands(result)
        except LongviewError as error:
            assert error.key in SETTINGS and len(error.message) > 30, (law, keys)
            continue
        sound += 1
        for sex in table.sexes:
            q, shown = table.q(sex), len(result.shown_years)
            assert ((q > 0) & (q <= 1)).all() and (q[:, -1] == 1).all(), (law, keys)
            assert (annuities[sex] >= 1).all() and np.isfinite(annuities[sex]).all(), (law, keys)
            assert np.isfinite(table.expectancies["cohort"][sex][:shown]).all(), (law, keys)
            if law != "none":
                assert (
                    np.diff(result.closed[sex].q[:, result.scenario.closure.from_age - 1 - table.ages[0] :]) >= 0
                ).all()
            if bands:
                assert ((bands.m[sex][0] <= table.m(sex)[:shown]) & (table.m(sex)[:shown] <= bands.m[sex][1])).all(), (
                    law,
                    keys,
                )
    assert sound


def odd_fund(draw, write):
    rows = [
        f"{draw.choice('MF')},{draw.randint(1925, 1975)}-{draw.randint(1, 12):02}-15,{draw.uniform(900, 90_000):.2f},"
        f"{draw.choice(['pensioner', 'pensioner', 'deferred', 'widow'])}"
        for _ in range(draw.choice([1, 40]))
    ]
    options = {
        "annuity__frequency": [4, 12],
        "annuity__timing": ["arrears"],
        "annuity__indexation": [-0.01, 0.04],
        "annuity__spouse_share": [0.6, 1],
        "annuity__end_age": [80],
        "annuity__basis": ["period"],
        "annuity__interest": [-0.02, 0, 0.12],
        "stress__age_shift": [-5, 4],
        "stress__mortality_factor": [0.5, 3],
        "closure__age_limit": [110, 140],
        "forecast__long_term_rate": [-0.01, 0.03],
        "experience__source": ["example-experience", "example-lives"],
    }
    return {
        "annuity__members": write("\n".join(["sex,birth,pension,status", *rows]), "members.csv"),
        "annuity__valuation_date": f"{draw.randint(2024, 2035)}-{draw.randint(1, 12):02}-28",
        "annuity__start_age": draw.choice([60, 67]),
        "forecast__paths": 20,
        **{key: draw.choice(values) for key, values in options.items() if draw.random() < 0.3},
    }


def odd_table(draw, write):
    first, last, level = draw.choice([0, 20, 55]), draw.choice([95, 110, 120]), draw.uniform(0.5, 2)
    rows = [
        f"{x},{q:.7f},{0.7 * q:.7f}"
        for x in range(first, last + 1)
        for q in [1 - np.exp(-level * 2e-5 * 1.1**x - 2e-4)]
    ]
    table = write("\n".join(["age,male qx,female qx", *rows]), "table.csv")
    keys = {"published__table": table, "published__base_year": draw.choice([2000, 2022])}
    return keys | {"published__improvement": draw.choice(["none", "forecast"])}


@pytest.mark.parametrize("basis", [*SPANS, "published", "projection"])
def test_version_2_with_members_and_published_tables(basis, run, write):
    draw, sound = random.Random(basis), 0
    for _ in range(8):
        keys = odd_fund(draw, write) | (odd_table(draw, write) if basis == "published" else {})
        keys |= {"published__table": "wpp-projection"} if basis == "projection" else {}
        try:
            result = run(basis if basis in SPANS else "usa", version=2, **keys)
            owed, found, _ = result.liability, risk(result), result.notices
        except LongviewError as error:
            assert error.key in SETTINGS and len(error.message) > 30, keys
            continue
        sound += 1
        for sex in result.table.sexes:
            q = result.table.q(sex)
            assert ((q > 0) & (q <= 1)).all() and (q[:, -1] == 1).all(), keys
        assert (owed.values >= 0).all() and owed.payments["present_value"].sum() == pytest.approx(owed.value), keys
        assert found.outcomes.low <= owed.value <= found.outcomes.high <= found.outcomes.extreme < np.inf, keys
    assert sound >= 4
