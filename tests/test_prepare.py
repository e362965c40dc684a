import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st

from engine.methods.ungroup import METHODS, group_q, lagrange, ungroup

from .simulated import gompertz, long_table


def grouped(q, edges):
    return 1 - np.multiply.reduceat(1 - q, edges[:-1] - edges[0], axis=-1)


def test_karup_king_gives_flicis_single_ages(real):
    ours, his = (
        real("algeria_flici_completed_abridged", data__ungroup="karup-king").surface,
        real("algeria_flici_single_age").surface,
    )
    for sex, exceptions in (("male", [1980, 1981, 2007]), ("female", [2007])):
        gaps = np.abs(ours.q(sex)[:, 50:75] - his.q(sex)[:, 50:75]).max(axis=1)
        assert list(ours.years[gaps > 1e-9]) == exceptions
    assert ours.q("male")[2010 - 1977, [60, 65, 70]] == pytest.approx([0.00895522, 0.01351861, 0.02210044], abs=1e-8)


@given(
    st.sampled_from(list(METHODS)),
    st.sampled_from([[0, 1], [0], [20], [50]]),
    st.lists(st.one_of(st.just(0.0), st.floats(1e-5, 0.97)), min_size=2, max_size=20),
)
def test_single_ages_stay_inside_zero_and_one_and_keep_each_group(method, start, q):
    edges = np.array([*start, *range(start[0] + 5, 200, 5)])[: len(q) + 1]
    single, _ = ungroup(method, np.array([q]), edges)
    assert ((single > 0) & (single < 1)).all()
    if method in ("smooth", "karup-king"):
        assert grouped(single, edges)[0] == pytest.approx(q, abs=1e-8)


def test_smooth_recovers_a_gompertz_curve_and_its_groups_q_from_m():
    edges = np.arange(50, 105, 5)
    q = -np.expm1(-gompertz([0], np.arange(50, 100)))
    assert ungroup("smooth", grouped(q, edges), edges)[0] == pytest.approx(q, rel=1e-3)
    alive = np.cumprod(np.append(1, 1 - q[0]))[:-1]
    m = (alive * q[0]).reshape(-1, 5).sum(axis=1) / (alive * (1 - q[0] / 2)).reshape(-1, 5).sum(axis=1)
    assert m[-1] > 0.4
    assert group_q(m[None], edges) == pytest.approx(grouped(q, edges), rel=1e-4)


def test_lagrange_is_exact_when_survivors_are_a_quintic():
    alive, edges = 1 - (np.arange(81) / 90) ** 5 - np.arange(81) / 900, np.array([0, 1, *range(5, 85, 5)])
    q = 1 - alive[1:] / alive[:-1]
    assert lagrange(grouped(q[None], edges), edges)[0] == pytest.approx(q)


def test_algeria_as_published(reference, run):
    surface = run([reference / f"as-published/Mortality_Rates_{sex}_nQx.txt" for sex in ("Males", "Females")]).surface
    men = surface.series["male"]
    assert list(np.setdiff1d(surface.years, surface.observed_years)) == [1979, 1984, 1986, 1988, 1990, 1992, 1997]
    assert list(surface.ages[men.estimated[1983 - 1977]]) == list(range(70, 85))  # its open group was 70+
    assert 1 - np.prod(1 - surface.q("male")[-1, 80:85]) == pytest.approx(0.3037)
    assert any((flag.before, flag.year, flag.outlier) == (1996, 1998, False) for flag in surface.flags)


def test_2020_is_flagged(run):
    assert any(flag.year == 2020 and flag.outlier for flag in run().surface.flags)


def test_filled_cells_follow_an_exact_trend(run, write):
    years, ages = np.arange(1990, 2010), np.arange(50, 80)
    m = gompertz(years, ages) * np.exp(0.05 * np.sin(years))[:, None]
    frame = long_table(years, ages, ["male"], mx=m)
    surface = run(write(frame[(frame["year"] != 1995) & ~((frame["year"] == 2003) & (frame["age"] >= 70))])).surface
    series = surface.series["male"]
    assert series.estimated.sum() == 40
    assert series.m[13] == pytest.approx(m[13], rel=1e-4)
    assert series.m[5] == pytest.approx(np.sqrt(m[4] * m[6]), rel=1e-4)


def test_thinning_sweden_changes_the_trend_only_slightly(reference, real, run, write):
    frame = pd.read_csv(reference / "tidy/hmd_sweden.csv").query("year >= 1960")
    keys = {"fit__model": "lee-carter", "fit__years": (1969, 2019), "fit__ages": (55, 89)}
    drifts = [
        result.projection.trends["female/lee-carter/κ"].constant
        for result in (real("hmd_sweden", **keys), run(write(frame[frame["year"] % 5 == 4]), **keys))
    ]
    assert drifts[1] == pytest.approx(drifts[0], rel=0.03)


def test_grouped_counts_keep_their_deaths_and_exposure(run, write):
    frame = pd.read_csv("data/denmark.csv.gz").query("50 <= age < 95 and sex == 'male'")
    groups = frame.assign(age=[f"{a // 5 * 5}-{a // 5 * 5 + 4}" for a in frame["age"]]).groupby(["sex", "year", "age"])
    sums = groups[["deaths", "exposure"]].sum()
    series = run(write(sums.reset_index())).surface.series["male"]
    assert series.exposure.reshape(-1, 5).sum(axis=1) == pytest.approx(sums["exposure"].to_numpy())
    assert series.deaths.reshape(-1, 5).sum(axis=1) == pytest.approx(sums["deaths"].to_numpy(), rel=1e-5)
