"""Made-up files in less usual layouts, each with an answer that is known from how it was made."""

import math

import numpy as np
import pytest

from engine.errors import Ambiguous, LongviewError
from engine.read.cells.numbers import decimal_mark, number
from engine.read.stage import FUND, MEMBERS

from .reading import answered, cell, opened
from .test_curves import curve, question

SPOT = {term: 0.02 + 0.0004 * term for term in range(1, 31)}


def lines(*rows):
    return "\n".join(",".join(map(str, row)) for row in rows)


@pytest.mark.parametrize("text", ["10.590,-", "€ 10.590,--", "10.590,– €", "10'590.-", "10.590.-", "10590,-"])
@pytest.mark.parametrize("mark", ".,")
def test_a_dash_stands_for_the_cents(text, mark):
    assert number(text, mark) == 10_590


def test_a_dash_for_the_cents_shows_the_decimal_mark_of_its_column():
    assert decimal_mark(np.array(["10.590,-", "8.200"], object), ",") == (",", "")


def test_a_negative_percentage_may_stand_in_brackets():
    assert curve("Term,Spot rate\n1,(0.46%)\n2,(0.10%)\n3,0.25%").rates == pytest.approx(
        {1: -0.0046, 2: -0.001, 3: 0.0025}
    )


@pytest.mark.parametrize(("header", "days"), [("Vértices (dias úteis)", 252), ("Days", 365)])
def test_terms_in_business_days_are_told_from_calendar_days(header, days):
    rows = [(days * term, 100 * rate) for term, rate in SPOT.items()]
    assert curve(lines((header, "Spot %"), *rows)).rates == pytest.approx(SPOT)


@pytest.mark.parametrize("depth", [8, 10, 15])
def test_a_curve_printed_in_blocks_is_one_curve(depth):
    blocks = range(0, 30, depth)
    pairs = {term: (term, 100 * rate) for term, rate in SPOT.items()}
    rows = [[x for start in blocks for x in pairs.get(start + k, ("", ""))] for k in range(1, depth + 1)]
    assert curve(lines(["Maturity", "Yield"] * len(blocks), *rows)).rates == pytest.approx(SPOT)


def test_blocks_over_the_same_terms_stay_apart():
    rows = [(term, 100 * rate, term, 100 * rate + 1) for term, rate in SPOT.items()]
    assert len(question(lines(["Maturity", "Yield"] * 2, *rows)).answers) == 2


def test_rates_that_rise_from_one_date_to_the_next_are_no_terms():
    content = lines(
        ("Date", "YLDA", "YLDB", "YLDC"), ("2026-12-30", 2.02, 2.31, 2.64), ("2026-12-31", 2.22, 2.51, 2.84)
    )
    with pytest.raises(LongviewError, match="no column or row of rising terms"):
        curve(content)


def table_per(unit):
    rows = [(age, round(unit * 0.01 * math.exp(0.1 * (age - 65)), 3)) for age in range(50, 100)]
    return opened({"t.csv": lines(("Age", "qx male"), *rows)}, version=3, year=2020)


def test_no_unit_is_offered_that_would_bring_its_question_back():
    run = table_per(10_000)
    with pytest.raises(Ambiguous, match="Which unit") as asked:
        _ = run.source
    assert list(asked.value.answers) == ["1000", "10000", "100000"]
    assert cell(run.vary({asked.value.key: 10_000}).source, "male", 2020, 65)["q"] == pytest.approx(0.01)


def test_rates_that_are_too_high_in_every_unit_are_refused():
    with pytest.raises(LongviewError, match="in any unit"):
        _ = table_per(10**8).source


def payroll_of(run):
    return run.get(MEMBERS).pensions.sum()


@pytest.mark.parametrize(
    ("text", "answers", "yearly"),
    [
        ("sex,age,Semi-monthly benefit\nM,70,500\nF,72,100", [], 600 * 24),
        ("Sexo;Edad;Pensión mensual;Nº pagas\nH;70;500;14\nM;72;100;12", [], 500 * 14 + 100 * 12),
        ("Amounts in £000s\nsex,age,annual pension\nM,70,12\nF,72,6", ["in thousands"], 18_000),
        ("sex,age,pension\nM,70,500\nF,72,100\nAll pensions are shown per month", ["Monthly"], 600 * 12),
        ("Sexo;Idade;Valor do Benefício\nM;70;500\nF;72;100", ["Thirteen"], 600 * 13),
    ],
)
def test_what_a_payroll_says_of_its_amounts_outside_their_header_is_not_passed_over(text, answers, yearly):
    assert payroll_of(answered(opened({"p.csv": text}, "annuity.members", 3), payroll_of, *answers)) == yearly


@pytest.mark.parametrize(
    ("header", "lived", "died"), [("alive", "Y", "N"), ("censored", 1, 0), ("Fallecido", "N", "S")]
)
def test_yes_and_no_mean_what_their_header_asks(header, lived, died):
    rows = [("M", "1940-05-06", "2010-01-01", "2015-03-04", flag) for flag in (lived, lived, lived, died)]
    run = opened({"l.csv": lines(("sex", "birth", "entry", "exit", header), *rows)}, "experience.source", 3)
    assert run.get(FUND).spells.died.tolist() == [False, False, False, True]


def test_those_marked_alive_beside_dates_of_death_are_alive():
    rows = [("M", "1940-05-06", "2010-01-01", *end) for end in (("", "yes"), ("2015-03-04", "no"))]
    run = opened({"l.csv": lines(("sex", "birth", "entry", "death", "alive"), *rows)}, "experience.source", 3)
    assert run.get(FUND).spells.died.tolist() == [False, True]
