"""The factors, held to reference figures, to identities and to a plain sum of payments."""

import datetime
import io
from pathlib import Path

import numpy as np
import openpyxl
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st

import engine
from engine.errors import LongviewError
from engine.factors.in_force import in_force
from engine.factors.pasted import read_pasted
from engine.factors.tables import factor_tables
from engine.output.workbook import workbook

from .by_hand import pension_value

PLAIN = [str(Path(__file__).parent / "cases" / "plain-table.csv")]
ON_PLAIN = {"version": 2, "published": {"table": PLAIN}, "annuity": {"valuation_year": 2026}}


def rising_table(first, last=110):
    """Gives a table whose q is 0.004 at 60, and a tenth higher with each year of age."""
    rates = {age: 0.004 * 1.1 ** (age - 60) for age in range(first, last)} | {last: 1}
    return "age,male,female\n" + "".join(f"{age},{q},{0.8 * q if q < 1 else 1}\n" for age, q in rates.items())


@pytest.fixture(scope="module")
def plain(run):
    return run(None, version=2, published__table=PLAIN, annuity__valuation_year=2026)


@pytest.mark.parametrize(
    ("kind", "age", "value"),
    [
        ("commutation", 65, "15.08079"),
        ("conversion", 65, "0.066310"),
        ("retirement", 60, "0.72907"),
        ("retirement", 68, "1.23646"),
    ],
)
def test_the_reference_figures_on_the_plain_table(kind, age, value):
    found = engine.run(ON_PLAIN).factors.set_index(["kind", "sex", "age"])["value"][kind, "male", age]
    assert f"{found:.{len(value.partition('.')[2])}f}" == value


TERMS = st.fixed_dictionaries(
    {
        "valuation_date": st.dates(datetime.date(2025, 1, 1), datetime.date(2027, 12, 31)),
        "frequency": st.sampled_from([1, 4, 12]),
        "timing": st.sampled_from(["advance", "arrears"]),
        "basis": st.sampled_from(["cohort", "period"]),
        "interest": st.sampled_from([0.0, 0.02, 0.05]),
        "yield_curve": st.sampled_from([None, {1: 0.01, 30: 0.04}]),
        "indexation": st.sampled_from([0.0, 0.02]),
        "deferred_indexation": st.sampled_from([None, 0.0, 0.03]),
        "increases": st.sampled_from(["continuous", "yearly"]),
        "spouse_share": st.sampled_from([0.0, 0.6]),
        "end_age": st.sampled_from([None, 90]),
        "start_age": st.sampled_from([None, 70]),
    }
)


@given(TERMS, st.integers(60, 68), st.integers(53, 75), st.sampled_from([0.2, 0.5]))
def test_every_kind_agrees_with_a_sum_of_payments(run, terms, normal, age, men):
    keys = {f"annuity__{name}": value for name, value in terms.items()}
    valued = run(fit__model="lee-carter", factors__normal_age=normal, annuity__unisex_male_share=men, **keys)

    def annuity(x, start, share=terms["spouse_share"]):
        his, hers = (
            pension_value(
                valued.table,
                terms,
                sex,
                x,
                start,
                terms["end_age"] or 200,
                0,
                terms["indexation"],
                share,
                other,
                x + gap,
            )
            for sex, other, gap in (("male", "female", -3), ("female", "male", 3))
        )
        return np.array([his, hers, men * his + (1 - men) * hers])

    early = age <= normal
    expected = {
        "retirement": annuity(age, normal) / annuity(age, age)
        if early
        else annuity(normal, normal) / annuity(normal, age),
        "commutation": annuity(age, age, share=0),
        "conversion": 1 / annuity(age, age),
    }
    found = factor_tables(valued)
    for kind, values in expected.items():
        assert [found[kind, sex].at(age) for sex in ("male", "female", "unisex")] == pytest.approx(values, rel=1e-8)


def test_identities(plain):
    found = factor_tables(plain)
    for sex in ("male", "female", "unisex"):
        retirement = found["retirement", sex]
        assert retirement.at(65) == pytest.approx(1) and (np.diff(retirement.values[:40]) > 0).all()
        assert found["commutation", sex].values * found["conversion", sex].values == pytest.approx(1)
        assert retirement.at(60, 3) == pytest.approx(0.75 * retirement.at(60) + 0.25 * retirement.at(61))
        assert np.isnan(retirement.at(49, 11))
    # Retiring three years late from 62 undoes retiring three years early from 65.
    from_62 = factor_tables(plain.vary({"factors.normal_age": 62}))
    assert from_62["retirement", "male"].at(65) * found["retirement", "male"].at(62) == pytest.approx(1)
    mean = (plain.annuities["male"] + plain.annuities["female"]) / 2
    assert found.share_assumed and found["commutation", "unisex"].values == pytest.approx(mean)


def test_the_pension_age_of_the_scenario_moves_no_factor(plain):
    moved = plain.vary({"annuity.start_age": 60, "annuity.start_ages": {1965: 67}, "annuity.start_age_link": 0.5})
    for key, table in factor_tables(moved).tables.items():
        np.testing.assert_array_equal(table.values, factor_tables(plain)[key].values)


@pytest.mark.parametrize("deaths", [True, False])
def test_the_employee_table_serves_until_the_start(plain, write, deaths):
    employees = write(rising_table(50, 80))
    early, late = np.prod(1 - deaths * 0.004 * 1.1 ** np.arange(10).reshape(2, 5), axis=1)
    found = factor_tables(plain.vary({"published.employee_table": employees, "annuity.deaths_before_start": deaths}))
    at_60, at_65 = plain.annuities["male"][[10, 15]]
    assert found["retirement", "male"].annuities(60) == pytest.approx((early * at_65 / 1.03**5, at_60))
    assert found["retirement", "male"].at(70) == pytest.approx(at_65 / (late * plain.annuities["male"][20] / 1.03**5))


def test_a_default_normal_age_that_the_table_lacks_only_leaves_retirement_out(write, tmp_path):
    old = {**ON_PLAIN, "published": {"table": write(rising_table(70))}}
    result = engine.run(old)
    result.write(tmp_path / "out")
    assert set(pd.read_csv(tmp_path / "out/factors.csv")["kind"]) == {"commutation", "conversion"}
    assert len(engine.run(result.summary["scenario"]).factors) == len(result.factors)
    with pytest.raises(LongviewError, match=r"factors\.normal_age: The normal pension age, 62, .* from 70 to"):
        engine.run({**old, "factors": {"normal_age": 62}})


def test_a_pension_that_ends_has_no_factor_to_divide_by():
    ended = {**ON_PLAIN, "annuity": {"valuation_year": 2026, "end_age": 70}}
    factors = engine.run(ended).factors
    assert np.isfinite(factors["value"]).all() and factors.query("kind != 'commutation'")["age"].max() == 69
    with pytest.raises(LongviewError, match="ends at 70, so none is paid from the normal pension age, 72"):
        engine.run({**ended, "factors": {"normal_age": 72}})


def test_the_file_and_the_sheet_name_a_stress(plain, tmp_path):
    engine.run({**ON_PLAIN, "stress": {"mortality_factor": 0.8}}).write(tmp_path, only=["factors"])
    assert [path.name for path in tmp_path.iterdir()] == ["factors.csv"]
    row = pd.read_csv(tmp_path / "factors.csv").query("kind == 'commutation' and sex == 'male' and age == 65").iloc[0]
    assert row["value"] > row["best_estimate"] == pytest.approx(15.08079, abs=1e-5)
    assert row["stress"] == "Stressed: mortality factor 0.8"
    book = openpyxl.load_workbook(io.BytesIO(workbook(plain)))
    assert ("retirement", "male", 60, pytest.approx(0.72907, abs=1e-5)) in list(book["Factor tables"].values)
    assert any("half men and half women" in str(row[1]) for row in book["Summary"].values)


@pytest.mark.parametrize(
    "text",
    [
        "\tWomen\tMen\nAge\t\t\n60\t.76\t.74\n61\t.8\t.78",
        "\tWomen\tMen\nAge\tFactor\tFactor\n60\t.76\t.74\n61\t.8\t.78",
        "Age\tF\tM\n60\t.76\t.74\n61\t.8\t.78",
        "Age\t60\t61\nWomen\t.76\t.8\nMen\t.74\t.78",
    ],
)
def test_pasted_sexes_are_found_in_any_of_the_headings(text):
    found = {(entry.sex, entry.months // 12): entry.value for entry in read_pasted(text).entries}
    assert found == {("female", 60): 0.76, ("male", 60): 0.74, ("female", 61): 0.8, ("male", 61): 0.78}


@pytest.mark.parametrize(
    ("text", "form", "said"),
    [
        ("Age next birthday\tFactor\n60\t0.74", "factor", "next birthday"),
        ("Years early\tFactor\n5\t0.74", "factor", "time from the normal age"),
        ("Age\tSex\tFactor\n60\tM\t0.74", "factor", "column for the sex"),
        ("Age\tReduction\n55\t45%", "factor", "calls these reductions"),
        ("66\t1.07\n67\t1.15\n68\t1.24", "change", "look like factors"),
        ("60\t0.74\n61\t7.8\n62\t0.82\n63\t0.87", "factor", "line 2 gives 7.8"),
    ],
)
def test_pasted_factors_that_would_be_misread_are_refused(run, text, form, said):
    with pytest.raises(LongviewError, match=said):
        in_force(read_pasted(text), factor_tables(run(version=3)), "retirement", "male", form)
