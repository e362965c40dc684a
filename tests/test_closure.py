import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from engine.analysis import old_ages
from engine.closure.curves import close, close_curves
from engine.closure.settings import Rule
from engine.methods.laws import LAWS
from engine.methods.lifetable import period_expectancy
from engine.stress.stage import TABLE_MAKER

AGES, OLD = np.arange(50, 80), np.arange(50, 120)


def settings(law, **more):
    return Rule(law, limit=120, from_age=80, window=(60, 79), **more)


def z(x):
    return np.exp(-11 + 0.105 * x)


def m_of(q):
    return 2 * q / (2 - q)


PLANTED = {
    "gompertz": (z, [-11, 0.105]),
    "makeham": (lambda x: 0.002 + z(x), [-11, 0.105, 0.002]),
    "weibull": (lambda x: np.exp(-34 + 7 * np.log(x)), [-34, 7]),
    "heligman-pollard": (lambda x: m_of(z(x) / (1 + z(x))), [-11, 0.105]),
    "kannisto": (lambda x: z(x) / (1 + z(x)), [-11, 0.105]),
    "thatcher": (lambda x: 0.002 + z(x) / (1 + z(x)), [-11, 0.105, 0.002]),
    "perks": (lambda x: (0.002 + z(x)) / (1 + 0.7 * z(x)), [-11, 0.105, 0.002, 0.7]),
    "denuit-goderniaux": (lambda x: m_of(np.exp(-0.0015 * (120 - x) ** 2)), [-21.6, 0.36, -0.0015]),
    "coale-kisker": (
        lambda x: 2 * np.exp(0.06 * (x - 120) - 0.0004 * (x - 120) ** 2),
        [np.log(2) - 12.96, 0.156, -0.0004],
    ),
}


@pytest.mark.parametrize("law", PLANTED)
def test_a_law_recovers_its_own_curve_with_coefficients_in_true_ages(law):
    curve, coefficients = PLANTED[law]
    closed = close_curves(curve(AGES), AGES, "male", settings(law))
    assert closed.coefficients == pytest.approx(coefficients, rel=1e-4)
    assert closed.q[:-1] == pytest.approx(np.minimum(curve(OLD) / (1 + curve(OLD) / 2), 1), rel=1e-4)


@pytest.mark.parametrize(("sex", "top"), [("male", 1.0), ("female", 0.8)])
def test_coale_kisker_1990_is_the_papers_recursion(sex, top):
    ages = np.arange(50, 90)
    m = dict(zip(ages, z(ages) + 0.001, strict=True))
    closed = close_curves(np.array(list(m.values())), ages, sex, settings("coale-kisker-1990"))
    k = np.log(m[80] / m[65]) / 15
    s = -(np.log(m[79] / top) + 31 * k) / 465
    for x in range(80, 111):
        m[x] = m[x - 1] * np.exp(k + s * (x - 80))
    assert m[110] == pytest.approx(top)
    assert m_of(closed.q[30:61]) == pytest.approx([m[x] for x in range(80, 111)])


def test_coale_guo_meets_its_constraint():
    m = m_of(close_curves(z(AGES), AGES, "male", settings("coale-guo")).q)
    assert m[107 - 50] == pytest.approx(z(77) + 0.66)


def test_flici_2016_prediction_errors(real):
    scores = old_ages.select(real("algeria_flici_single_age", fit__ages=(40, 79), closure__constrained=False)).scores
    found = scores[scores["range"] == "50–74"].set_index(["sex", "law"])["test_mse"]
    laws = ["gompertz", "heligman-pollard", "kannisto", "coale-kisker", "denuit-goderniaux", "weibull"]
    assert list(found["male"][laws]) == pytest.approx([0.0061, 0.0072, 0.0084, 0.0124, 0.0130, 0.0345], abs=1e-4)
    assert list(found["female"][laws]) == pytest.approx([0.0409, 0.0432, 0.0458, 0.0278, 0.0284, 0.0944], abs=1e-4)


HARD = {
    "above one": 30 * z(AGES),
    "falling": z(AGES)[::-1],
    "level": np.full(30, 0.02),
    "turning down": np.exp(-2.5 - 0.002 * (AGES - 84.0) ** 2),
    "noisy": z(AGES) * np.exp(np.sin(AGES * 7.0)),
}


@pytest.mark.parametrize("law", LAWS)
@pytest.mark.parametrize("constrained", [True, False])
def test_hard_input_still_gives_a_rising_table_that_ends_at_one(law, constrained):
    curves = np.array(list(HARD.values()))
    closed = close(
        {"male": curves, "female": curves[::-1], "total": np.roll(curves, 1, 0)},
        AGES,
        settings(law, constrained=constrained),
    )
    for each in closed.values():
        assert ((each.q > 0) & (each.q <= 1)).all()
        assert (np.diff(each.q[:, 29:]) >= 0).all()
        assert (each.q[:, -1] == 1).all()


@given(st.sampled_from(list(LAWS)), st.integers(0, 1000))
def test_near_equal_years_give_near_equal_results_and_the_join_has_no_step(law, seed):
    noise = np.random.default_rng(seed).normal(size=(2, 30))
    m = (z(AGES) + 0.001) * np.exp(0.04 * noise[0] + [[0], [1e-4]] * noise[1])
    q = close_curves(m, AGES, "male", settings(law)).q
    assert np.ptp(period_expectancy(q, 50)[:, 30]) < 0.02
    steps = np.diff(np.log(q[0, 29:33]))
    assert steps[0] == pytest.approx(steps[1], abs=0.015)


def test_coherence_orders_the_sexes_and_converges_without_a_jump():
    men, steeper = z(AGES), np.exp(-13 + 0.128 * AGES)
    apart = close({"male": men, "female": steeper}, AGES, settings("gompertz", coherent=False))
    assert (apart["female"].q > apart["male"].q).any()
    q = {
        sex: each.q
        for sex, each in close(
            {"male": men, "female": steeper, "total": np.exp(-12 + 0.1165 * AGES)}, AGES, settings("gompertz")
        ).items()
    }
    assert ((q["female"] <= q["total"] + 1e-12) & (q["total"] <= q["male"] + 1e-12))[30:].all()
    q = {sex: each.q for sex, each in close({"male": men, "female": 1.2 * men}, AGES, settings("kannisto")).items()}
    ratio = (q["female"] / q["male"])[29:]
    assert np.abs(np.diff(ratio)).max() < 0.03
    assert (ratio[10:] <= 1 + 1e-12).all()


@pytest.mark.parametrize("law", [law for law in LAWS if law != "none"])
def test_data_that_ends_at_64(run, law):
    result = run("denmark", fit__ages=(35, 64), closure__law=law, fit__model="lee-carter")
    assert 8 < result.table.expectancy("male", 65, "period")[result.table.row(2012)] < 30
    assert any("from age 65" in notice.text and notice.serious for notice in result.notices)


@pytest.mark.parametrize("law", LAWS)
def test_simulated_curves_are_closed_as_a_table_is(law):
    stream = np.random.default_rng(1)
    m = (z(AGES) + stream.uniform(0, 0.004, (200, 1))) * np.exp(stream.normal(0, 0.01, (200, len(AGES))))
    exact = close_curves(m, AGES, "male", settings(law)).q
    simulated = close_curves(np.asfortranarray(m, np.float32), AGES, "male", settings(law)).q
    assert simulated.dtype == np.float32
    assert period_expectancy(simulated, 50)[:, 15] == pytest.approx(period_expectancy(exact, 50)[:, 15], rel=5e-4)


@pytest.mark.parametrize(
    "keys",
    [
        *({"closure__law": law} for law in ("coale-kisker", "coale-guo", "coale-kisker-1990", "none")),
        {"closure__law": "coale-guo", "closure__from_age": 95},
        {"closure__ages": (70, 85), "closure__from_age": 92, "experience__source": "example-experience"},
        {"version": 2, "stress__age_shift": 4},
        {"fit__ages": (63, 95), "stress__age_shift": -5, "stress__mortality_factor": 0.8},
    ],
    ids=str,
)
def test_a_few_ages_finished_alone_are_those_of_the_whole_table(run, keys):
    result, year = run(**keys), 2040
    table, log_m = result.table, {sex: each.log_m for sex, each in result.projection.series.items()}

    def asked(part):
        return {sex: each[table.row(year), part] for sex, each in log_m.items()}

    for first in range(0, table.limit + 1, 3):
        last = min(first + 4, table.limit)
        for sex, q in result.get(TABLE_MAKER).between(asked, first, last, year).items():
            assert q == pytest.approx(table.whole[sex][table.row(year), first : last + 1], rel=1e-9)
