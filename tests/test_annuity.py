import numpy as np
import pandas as pd
import pytest

from components.draw.blocks import Table
from components.server.services import Services
from engine.analysis.ranges import simulated_liability
from engine.errors import Ambiguous, LongviewError
from engine.read.stage import MEMBERS
from engine.scenario import link
from pages import annuities

from .reading import opened
from .simulated import long_table, standard_ultimate


@pytest.mark.parametrize(
    ("keys", "values"),
    [
        ({}, [19.9664, 13.5498, 8.5484, 2.7156]),
        ({"annuity__frequency": 12}, [19.5038, 13.0860, 8.0836, 2.2497]),
        ({"annuity__lives": "joint", "annuity__spouse_age_gap": 0}, [19.5829, 11.6831, 6.4794, 1.8223]),
    ],
)
def test_the_standard_ultimate_life_table(run, write, keys, values):
    result = run(write(standard_ultimate()), annuity__interest=0.05, **keys)
    assert result.annuities["male"][[0, 45, 60, 80]] == pytest.approx(values, abs=5e-5)


def by_hand(table, sex, age, year, rate, frequency=1, arrears=False, start=0, end=999, growth=0.0, share=0.0):
    """Payment by payment, with a wife three years younger."""

    def alive(of, x, time):
        q = [
            table.whole[of][year - table.years[0] + t, x + t] if x + t <= table.limit else 1
            for t in range(int(time) + 1)
        ]
        return np.prod(1 - np.array(q[:-1])) * (1 - time % 1 * q[-1])

    other, spouse = ("female", age - 3) if sex == "male" else ("male", age + 3)
    total = 0.0
    for k in range((table.limit - age + 5) * frequency):
        time = (k + arrears) / frequency
        if start <= age + k // frequency < end:
            own = alive(sex, age, time)
            chance = own + (share * (1 - own) * alive(other, spouse, time) if share else 0)
            total += chance * ((1 + growth) / (1 + (rate(time) if callable(rate) else rate))) ** time / frequency
    return total


def test_every_term_at_once_against_a_sum_of_payments(run):
    result = run(
        annuity__frequency=4,
        annuity__timing="arrears",
        annuity__start_age=67,
        annuity__end_age=95,
        annuity__indexation=0.02,
        annuity__spouse_share=0.6,
        annuity__married=0.8,
        annuity__valuation_year=2030,
        annuity__yield_curve={1: -0.005, 21: 0.035},
        annuity__unisex_male_share=0.3,
    )
    expected = [
        by_hand(
            result.table,
            sex,
            51,
            2030,
            lambda t: -0.005 + 0.002 * (min(max(t, 1), 21) - 1),
            4,
            True,
            67,
            95,
            0.02,
            0.48,
        )
        for sex in ("male", "female")
    ]
    assert [values[1] for values in result.annuities.values()] == pytest.approx(
        [*expected, 0.3 * expected[0] + 0.7 * expected[1]]
    )


def test_identities(run):
    def a(sex="male", **keys):
        return run(**{f"annuity__{key}": value for key, value in keys.items()}).annuities[sex]

    table = run().table
    assert a(interest=0, timing="arrears") == pytest.approx(table.expectancies["cohort"]["male"][table.row(2023)] - 0.5)
    assert a(interest=0, basis="period") == pytest.approx(table.expectancies["period"]["male"][table.row(2023)] + 0.5)
    assert a(end_age=80, frequency=12) + a(start_age=80, frequency=12) == pytest.approx(a(frequency=12))
    assert a(lives="last-survivor")[3:] == pytest.approx(a()[3:] + a("female")[:-3] - a(lives="joint")[3:])
    assert a(indexation=0.03, frequency=2) == pytest.approx(a(interest=0, frequency=2))
    assert a(yield_curve={10: -0.01}) == pytest.approx(a(interest=-0.01))
    assert a(spouse_share=1) == pytest.approx(a(lives="last-survivor"))


def test_values_do_not_depend_on_the_years_shown(run):
    assert run(forecast__to_year=2020).annuities["male"] == pytest.approx(
        run(forecast__to_year=2150).annuities["male"], rel=1e-12
    )


def test_stresses(run):
    base, shocked = run().table.q("male"), run(stress__mortality_factor=0.8).table.q("male")
    assert shocked[:, :-1] == pytest.approx(0.8 * base[:, :-1])
    assert (shocked[:, -1] == 1).all()
    assert run(stress__age_shift=-2).annuities["male"][2:40] == pytest.approx(run().annuities["male"][:38], rel=1e-7)


def test_the_liability_is_each_members_annuity_and_the_discounted_cash_flows(run, write):
    members = pd.DataFrame(
        {
            "name": "Confidential",
            "sex": list("MFMF"),
            "age": [70, 64.25, 35, 88],
            "pension": [1000, 2500, 800, 40],
            "start age": [None, 65, 62, None],
            "spouse share": ["50%", "0%", "", "100%"],
            "count": [1, 3, 2, 1],
        }
    )
    result = run(annuity__members=write(members), annuity__interest=0.04, annuity__spouse_share=0.25)

    def own(sex, age, **terms):
        return by_hand(result.table, sex, age, 2023, 0.04, **terms)

    expected = (
        1000 * own("male", 70, share=0.5)
        + 7500 * (0.75 * own("female", 64, start=65) + 0.25 * own("female", 65))
        + 1600 * own("male", 35, start=62, share=0.25)
        + 40 * own("female", 88, share=1)
    )
    cash = result.liability.payments
    discounted = cash["payments"] / 1.04 ** (cash["year"] - 2023)
    assert result.liability.value == pytest.approx(expected)
    assert discounted.sum() == pytest.approx(expected)
    assert result.liability.duration == pytest.approx(np.average(cash["year"] - 2023, weights=discounted))
    assert np.median(simulated_liability(result)) == pytest.approx(expected, rel=0.01)
    assert "Confidential" not in repr(result.notices)


def test_birth_dates_give_exact_ages(run, write):
    dated = run(
        annuity__members=write("sex;date de naissance;rente\nH;02/07/1957;1 000,50\nF;31/12/1949;500\n", "a.csv")
    )
    aged = run(annuity__members=write(f"sex,age,pension\nM,{65 + 183 / 365},1000.5\nF,{73 + 1 / 365},500\n", "b.csv"))
    assert dated.liability.value == pytest.approx(aged.liability.value)


@pytest.mark.parametrize(
    "date",
    [
        "1960-12-31",
        "31/12/1960",
        "12/31/1960",
        "31.12.1960",
        "31 déc. 1960",
        "Dec 31, 1960",
        "22281",
        "19601231",
        "1960-12-31 00:00:00",
    ],
)
def test_dates_as_users_write_them(date):
    members = opened({"m.csv": f'sex,birth,pension\nM,"{date}",1\n'}, "annuity.members").get(MEMBERS)
    assert members["birth"][0] == np.datetime64("1960-12-31").astype(int)


def test_day_and_month_that_cannot_be_told_apart_are_asked_about():
    run = opened({"m.csv": "sex,birth,pension\nM,01/02/1960,1\n"}, "annuity.members")
    with pytest.raises(Ambiguous, match=r"annuity\.date_order"):
        run.get(MEMBERS)
    assert run.vary({"annuity.date_order": "month-first"}).get(MEMBERS)["birth"][0] == np.datetime64(
        "1960-01-02"
    ).astype(int)


def test_bad_rows_are_listed_by_number_and_never_quote_a_name(run, write):
    import engine

    source = write("sex,age,pension\nM,70,100\nSecret Name,70,100\n\nF,,100\nF,70,-5\nM,125,100\nF,Secret,1\n")
    result = run(annuity__members=source)
    assert [problem.row for problem in result.portfolio.problems] == [3, 5, 6, 7, 8]
    assert "Secret" not in repr(result.portfolio.problems)
    assert result.notices[0].serious
    with pytest.raises(LongviewError, match=r"row 3.*rows 5, 6, 7, 8"):
        engine.run({"annuity": {"members": source}})


def test_member_columns_that_could_mislead(run, write):
    def valued(text):
        return run(annuity__members=write(text), annuity__frequency=12)

    plain = valued("sex,age,pension\nM,65.5,1000\n").liability.value
    assert valued("Number,sex,age,pension,start age\n1001,M,65.5,1000,65.4\n").liability.value == pytest.approx(plain)
    assert "spouse pension" in valued("sex,age,pension,spouse pension\nM,65,1000,500\n").notices[0].text


def test_excels_own_dates_and_per_cents(run, tmp_path):
    frame = pd.DataFrame(
        {"Sex": ["F"], "Date of birth": pd.to_datetime(["1958-01-01"]), "Pension": [1234.5], "Spouse %": [0.5]}
    )
    frame.to_excel(tmp_path / "members.xlsx", index=False, engine="xlsxwriter")
    value = run(annuity__members=[str(tmp_path / "members.xlsx")]).liability.value
    assert value == pytest.approx(1234.5 * run(annuity__spouse_share=0.5).annuities["female"][15])


def test_below_the_fitted_ages_rates_follow_the_observed_age_pattern(run, write):
    """Nobody changes in this population, so a member of 30 must be valued on the file's own rates from 30."""
    ages = np.arange(20, 100)
    m = 0.004 * np.exp(-(((ages - 35) / 6) ** 2)) + np.exp(-10 + 0.095 * ages)
    source = write(long_table(np.arange(2010, 2020), ages, ["male"], mx=m))
    members = write("sex,age,pension\nM,30,1\n", "members.csv")
    result = run(source, fit__model="no-change", fit__ages=(50, 94), annuity__members=members, annuity__end_age=80)
    alive = np.cumprod([1, *(1 - (m / (1 + m / 2))[10:59])])
    assert result.liability.value == pytest.approx(alive @ 1.03 ** -np.arange(50), rel=1e-4)  # m's pattern scales q


def test_the_one_in_200_value_against_futures_drawn_apart(run, cache):
    result = run(
        fit__model="lee-carter",
        data__sexes=["male"],
        forecast__paths=10_000,
        annuity__end_age=90,
        annuity__valuation_year=2020,
    )
    predictor = result.fit.series["male"].members[0]
    beta, kappa = predictor.terms[0].loading, result.fit.indexes[predictor.terms[0].index].values
    steps, random = np.diff(kappa), np.random.default_rng(5)
    drifts = random.normal(steps.mean(), steps.std(ddof=1) / np.sqrt(len(steps)), (200_000, 1))
    ahead = kappa[-1] + np.cumsum(drifts + random.normal(0, steps.std(ddof=1), (200_000, 24)), axis=1)
    m = np.exp(predictor.alpha[15:39] + beta[15:39] * ahead)  # aged 65 in 2020, to 88 in 2043
    values = 1 + np.cumprod(1 - m / (1 + m / 2), axis=1) @ 1.03 ** -np.arange(1, 25)

    view = Services(result.library, cache).run(link.to_parameters(result.given) | {"view.models": "none"})
    table = next(block.frame for block in annuities.detail(view) if isinstance(block, Table)).set_index("Outcome")
    assert table.loc["1 in 200 (99.5%)", "Men"] == pytest.approx(np.quantile(values, 0.995), abs=0.1 * values.std())
    assert np.quantile(values, 0.995) - np.quantile(values, 0.99) > 0.15 * values.std()
