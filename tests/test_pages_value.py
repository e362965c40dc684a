"""The figures of the pages that value pensions, as they are written there, against the plain sums of `ledger`."""

import numpy as np
import pytest

from .ledger import GROUPS, MEMBER_FILE, TABLE_FILE, TERMS, TIMES, YEAR, Ledger, future_rates, makeham, rates_of
from .shown import money, numbers, page_of, rounded

SEXES = {"male": "Men", "female": "Women"}


@pytest.fixture(scope="module")
def plain(run):
    return run(version=3, forecast__paths=20).vary(TERMS)


@pytest.fixture(scope="module")
def ledger(plain):
    return Ledger(rates_of(plain.table))


@pytest.fixture
def fund(plain, write):
    return plain.vary({"annuity.members": write(MEMBER_FILE, "members.csv")})


def test_home_sets_the_forecast_against_a_static_table(plain, ledger):
    shown, static = page_of("/", plain, detail=False), ledger.but(static=True)
    for sex, name in SEXES.items():
        life = shown.figure(f"{name}: life expectancy")
        lives = ledger.expectancy(sex), static.expectancy(sex)
        assert numbers(f"{life.value} {life.note}") == [rounded(years, 1) for years in lives]
        assert numbers(shown.figure(f"{name}: price").value) == [rounded(ledger.price(sex), 2)]
        shortfall = 1 - static.price(sex) / ledger.price(sex)
        assert numbers(shown.figure(f"{name}: a static table").value) == [rounded(shortfall, 3)]
        for basis, prices, side in (("cohort", "forecast", ledger), ("period", "static", static)):
            assert shown.curve("Life expectancy", f"{name}, {basis}")[YEAR] == pytest.approx(side.expectancy(sex))
            assert shown.curve("Price of a pension", f"{name}, {prices}")[72] == pytest.approx(side.price(sex, 72))


def test_home_shows_the_change_from_the_baseline(fund, ledger):
    figure = page_of("/", fund, fund.vary({"annuity.interest": 0.02}), detail=False).figure("Liability")
    before = ledger.but(spot=0.02).value
    assert numbers(f"{figure.value} {figure.change}") == [
        money(ledger.value),
        money(ledger.value - before),
        rounded(ledger.value / before - 1, 3),
    ]


def test_published_basis_beside_the_forecast(plain, ledger, write):
    keys = {"published.table": write(TABLE_FILE), "published.base_year": 2018, "published.improvement": "none"}
    shown, published = page_of("/published", plain.vary(keys)), Ledger(lambda sex, year, age: makeham(sex, age))
    for sex, name in SEXES.items():
        assert numbers(shown.figure(f"{name}: value at 65").value) == [rounded(published.price(sex), 4)]
        years, share = ledger.expectancy(sex) - published.expectancy(sex), ledger.price(sex) / published.price(sex) - 1
        assert shown.figure(f"{name}: years of life").value == f"{abs(years):.1f} {'more' if years > 0 else 'fewer'}"
        assert shown.figure(f"{name}: price").value == f"{abs(share):.1%} {'dearer' if share > 0 else 'cheaper'}"
        ratio = ledger.q(sex, YEAR, 80) / makeham(sex, 80)
        assert shown.curve("Longview's chance of dying", name)[80] == pytest.approx(ratio)


def test_annuities_by_age_by_interest_and_in_each_future(plain, ledger):
    shown, futures = page_of("/annuities", plain, age=70, models="anchored"), ledger.but(q=future_rates(plain))
    for sex, name in SEXES.items():
        figure, price = shown.figure(f"{name}: value at 70"), ledger.price(sex, 70)
        assert numbers(f"{figure.value} {figure.note}") == [rounded(price, 3), 10_000, rounded(10_000 * price, 0)]
        by_interest = shown.curve("Sensitivity to interest", name)
        assert list(by_interest.values()) == pytest.approx([ledger.but(spot=i).price(sex, 70) for i in by_interest])
        marks = [price, *np.quantile(futures.price(sex, 70), [0.05, 0.5, 0.95, 0.995])]
        column = " ".join(row[name] for row in shown.table("Range of the value"))
        assert numbers(column) == [rounded(mark, 3, slack=1e-4) for mark in marks]


def test_liabilities_rounded_in_the_headline_and_in_full_in_the_tables(fund, ledger):
    shown = page_of("/liabilities", fund, row=2)
    assert numbers(shown.figure("Liability").value) == [money(ledger.value)]
    assert numbers(shown.figure("Pensions a year").value) == [
        money(sum(group.count * group.pension for group in GROUPS))
    ]
    assert numbers(shown.figure("Mean time").value) == [rounded(ledger.duration, 1)]
    assert numbers(shown.sentence("Row 2")) == [2, rounded(ledger.of(age=70).value, 2)]
    assert numbers(shown.table("By status")[-1]["Liability"]) == [rounded(ledger.value, 0)]
    for t, row in zip(TIMES, shown.table("Expected payments"), strict=False):
        paid = ledger.payments[t]
        assert numbers(f"{row['Year']} {row['Payments']} {row['Present value']}") == [
            YEAR + t,
            rounded(paid, 0),
            rounded(paid / 1.03**t, 0),
        ]


def test_assumptions_with_half_a_point_less_and_more(fund, ledger):
    figure = page_of("/assumptions", fund).figure("Liability, with half a point less / more")
    ends = [Ledger(rates_of(fund.vary({"forecast.long_term_rate": rate}).table)).value for rate in (0.01, 0.02)]
    assert numbers(figure.value) == [rounded(end / ledger.value - 1, 3) for end in ends]
    assert numbers(figure.note) == [*map(money, ends), money(ledger.value)]


def test_compare_measures_from_the_first_scenario(fund, ledger):
    options = {"scenarios": "current,interest-down,shock", "against": 1, "y": "annuity.interest"}
    shown, lower = page_of("/compare", fund, **options), ledger.but(spot=0.02).value
    figure = shown.figure("Interest −1 point")
    expected = [money(lower), money(lower - ledger.value), rounded(lower / ledger.value - 1, 3)]
    assert numbers(f"{figure.value} {figure.change}") == expected
    assert numbers(shown.table("Liabilities")[1]["Per cent"]) == [rounded(lower / ledger.value - 1, 4)]
    (heatmap,) = shown.chart("Chance of dying")["data"]
    assert np.array(heatmap["z"][:-1]) == pytest.approx(-0.2)
    swept = shown.curve("Liability, by interest", "Liability")
    assert list(swept.values()) == pytest.approx([ledger.but(spot=rate).value for rate in swept])
