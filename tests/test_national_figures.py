"""Factors that governments publish, rebuilt through `engine.run`. With -s, it prints those of docs/validation.md."""

import json
import shutil

import pandas as pd
import pytest

import engine
from engine.store import catalogue

from .conftest import unavailable

SEGMENTS = {"0": 0.0176, "5": 0.0415, "20": 0.0513}
AT_ONCE, FROM_65 = {}, {"start_age": 65, "deaths_before_start": False}


@pytest.fixture
def regulation(tmp_path):
    """Runs a scenario file on the basis of the examples in 26 CFR 1.417(e)-1."""
    if catalogue.folder() is None:
        unavailable("pymort is missing, and with it the 2016 unisex table.")
    shutil.copy(catalogue.folder() / "t3159.xml", tmp_path)
    basis = {"yield_curve": SEGMENTS, "curve_between": "steps", "frequency": 12, "instalments": "woolhouse"}

    def run(**terms):
        annuity = {**basis, "valuation_date": "2016-11-01", **terms}
        path = tmp_path / "lump-sum.json"
        path.write_text(json.dumps({"version": 3, "published": {"table": ["t3159.xml"]}, "annuity": annuity}))
        return engine.run(path, workspace=tmp_path / "workspace")

    return run


def value_at(result, age):
    return result.annuities.set_index("age").value[age]


@pytest.mark.parametrize(("age", "terms", "published"), [(62, AT_ONCE, 14.043), (60, FROM_65, 10.209)])
def test_the_lump_sums_of_the_us_regulation(regulation, write, age, terms, published):
    members = write(f"sex,birth date,yearly pension\nF,{2016 - age}-11-01,12000\n", "member.csv")
    result = regulation(members=members, **terms)
    print(f"United States at {age}: {value_at(result, age):.4f}")
    assert round(value_at(result, age), 3) == published
    assert round(result.summary["liability"] / 12000, 3) == published


def pooled_annuity(history, write, years, age, **terms):
    """Values 1 a year on the deaths and exposures of both sexes in these years, added together."""
    cells = history[history.year.isin(years) & history.age.between(50, 104)]
    assert sorted(set(cells.year)) == list(years)
    pooled = cells.groupby("age")[["deaths", "exposure"]].sum().reset_index().assign(sex="total")
    scenario = {
        "version": 3,
        "data": {"source": None},
        "published": {"table": write(pooled, "pooled.csv")},
        "annuity": {"basis": "period", **terms},
    }
    return value_at(engine.run(scenario), age)


def history_of(reference, country):
    history = pd.read_csv(reference / "tidy" / f"hmd_{country}.csv")
    return history[history.sex != "total"]


@pytest.mark.parametrize(("year", "published"), [(2010, 0.99170), (2015, 0.97200), (2020, 0.95404), (2023, 0.94419)])
def test_finlands_life_expectancy_coefficient(reference, write, year, published):
    """The law pays in the middle of each year of age, to the mean of the survivors at its two ends. Yearly in advance
    and in arrears are those two ends, once each is moved by half a year's interest."""
    history = history_of(reference, "finland")

    def capital_value(year):
        years, terms = range(year - 6, year - 1), {"interest": 0.02, "frequency": 1, "end_age": 101}
        advance = pooled_annuity(history, write, years, 62, timing="advance", **terms)
        arrears = pooled_annuity(history, write, years, 62, timing="arrears", **terms)
        return (advance / 1.02**0.5 + arrears * 1.02**0.5) / 2

    coefficient = capital_value(2009) / capital_value(year)
    print(f"Finland {year}: {coefficient:.5f}")
    assert coefficient == pytest.approx(published, abs=0.0002)


@pytest.mark.parametrize(("cohort", "published"), [(1940, 15.69), (1950, 16.63), (1955, 16.99)])
def test_swedens_annuity_divisor(reference, write, cohort, published):
    years = range(cohort + 59, cohort + 64)
    divisor = pooled_annuity(history_of(reference, "sweden"), write, years, 65, interest=0.016, frequency=12)
    print(f"Sweden {cohort}: {divisor:.4f}")
    assert divisor == pytest.approx(published, abs=0.011)
