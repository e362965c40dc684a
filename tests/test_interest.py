"""Conversions of interest, and discounting on steps, each against sums that are written out."""

import math

import numpy as np
import pytest

from engine.methods import interest

TERMS, RATES = np.array([1.0, 2, 5, 10]), np.array([-0.004, 0.01, 0.025, 0.04])


def factors(terms, spot):
    return {float(term): (1 + rate) ** -term for term, rate in zip(terms, spot, strict=True)}


@pytest.mark.parametrize("per_year", [1, 2, 4, 12])
def test_compounded_rates_discount_as_they_are_quoted(per_year):
    found = factors(TERMS, interest.spot_of_compounded(RATES, per_year))
    assert list(found.values()) == pytest.approx((1 + RATES / per_year) ** (-per_year * TERMS))


def test_continuous_rates_discount_as_they_are_quoted():
    found = factors(TERMS, interest.spot_of_compounded(RATES, math.inf))
    assert list(found.values()) == pytest.approx(np.exp(-RATES * TERMS))


def test_discount_factors_come_back():
    found = factors(*interest.spot_of_discount(np.array([0, 0.5, 7]), np.array([1, 1.002, 0.8])))
    assert found == pytest.approx({0.5: 1.002, 7: 0.8})


@pytest.mark.parametrize("first", [0, 1])
def test_forward_rates_multiply_whether_the_years_count_from_0_or_1(first):
    found = factors(*interest.spot_of_forward(np.array([0.0, 1, 3]) + first, np.array([0.01, 0.02, 0.04]), 1))
    assert found[1] == pytest.approx(1 / 1.01)
    assert found[4] == pytest.approx(1 / (1.01 * 1.02 * 1.03 * 1.04))


def test_instantaneous_forward_rates_are_integrated():
    terms = np.arange(0, 20.5, 0.5)
    found = factors(*interest.spot_of_instantaneous(terms, 0.01 + 0.002 * terms, math.inf))
    assert list(found.values()) == pytest.approx([math.exp(-0.01 * t - 0.001 * t**2) for t in found])


@pytest.mark.parametrize("per_year", [1, 2])
def test_every_par_bond_is_worth_its_face_value(per_year):
    found = factors(*interest.spot_of_par(TERMS, RATES, per_year))
    for term, coupon in [*zip(TERMS, RATES, strict=True), (3, 0.015)]:
        coupons = sum(coupon / per_year * found[k / per_year] for k in range(1, int(term) * per_year + 1))
        assert coupons + found[term] == pytest.approx(1)


def test_typed_segment_rates_are_not_joined_by_lines_in_silence(run):
    def warned(some):
        return [notice for notice in some.notices if notice.code == "segments-joined"]

    typed = run(version=3, annuity__yield_curve={0: 0.0176, 5: 0.0415, 20: 0.0513})
    (notice,) = warned(typed)
    assert notice.serious and typed.vary(notice.remedy.changes).terms.curve_between == "steps"
    assert not warned(typed.vary({"annuity.curve_between": "linear"}))
