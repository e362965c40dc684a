"""The lines of the year end, against the worked example, against plain sums, and against what must always hold."""

import datetime

import pytest

import engine
from benchmarks.year_end import SCHEMES, SimulatedFund, mean_of_deaths
from engine.year_end.analysis import interest_at, year_end
from engine.year_end.assumptions import INCREASES
from engine.year_end.lines import EXPERIENCE, LINES

from .year_by_hand import Row
from .year_funds import CLOSES, OPENS, Dice, Fund, basis_of, born, by_hand, member_file, pensioners, table_file
from .year_worked import CASE, WORKED

PERIODS = [
    ("2026-01-01", "2027-01-01"),
    ("2026-01-01", "2026-07-01"),
    ("2025-12-31", "2027-03-31"),
    ("2026-03-31", "2029-03-31"),
    ("2026-02-28", "2026-11-30"),
    ("2026-04-05", "2027-06-17"),
    ("2027-02-28", "2028-02-29"),
]
FITTED = {"data.source": "usa", "fit.model": "lee-carter", "fit.pandemic": "weights"}
BY_PENSION = FITTED | {"experience.source": "example-lives", "experience.by_pension": True}


@pytest.fixture
def fund(tmp_path, cache):
    return Fund(tmp_path, cache)


def mortality(fund, dice):
    kind = dice.choice(["published", "several tables", "fitted", "by pension"])
    if kind in ("fitted", "by pension"):
        return FITTED if kind == "fitted" else BY_PENSION
    keys = fund.published(dice.choice([1, 0.9]), dice.choice([0, 0.01]))
    if kind == "several tables":
        keys["published.employee_table"] = fund.file(table_file(0.6))
        keys["published.survivor_table"] = fund.file(table_file(1.3))
        keys["published.survivor_rule"] = dice.choice(["after-death", "after-death", "throughout", "retiree"])
    return keys


def reading(part_rates):
    if len(part_rates) == 1:
        return None
    own = [f"increase_{letter}={rate:.2%}" for letter, rate in zip("EF", part_rates, strict=True) if rate is not None]
    return "; ".join(["E=pension yearly", "F=pension yearly", *own])


def assert_adds_up(found):
    *steps, closing = (found.lines[line] for line in LINES)
    assert sum(steps) == pytest.approx(closing, abs=1e-4)
    for line in LINES:
        for most in (None, 2):
            rows, rest = found.rows(line, most)
            assert rows["amount"].sum() + sum(rest.values()) == pytest.approx(found.lines[line], abs=0.01), line
            assert rows["amount"].abs().is_monotonic_decreasing
    for line in ("demographic", "terms", "financial"):
        changes = [change.amount for change in found.changes if change.line == line]
        assert sum(changes) == pytest.approx(found.lines[line], abs=1e-4)
    assert found.movement.iloc[:-1].sum().tolist() == found.movement.loc["closing"].tolist()


def test_the_worked_example(tmp_path):
    def scenario(year, interest):
        annuity = {"members": [str(CASE / f"members-{year}.csv")], "valuation_year": year, "indexation": 0.02}
        return engine.Scenario.from_dict(
            {
                "version": 3,
                "data": {"source": None},
                "published": {"table": [str(CASE / f"table-{year}.csv")]},
                "annuity": annuity | {"interest": interest},
            }
        )

    (tmp_path / "2026.json").write_text(scenario(2026, 0.04).to_json())
    closing = scenario(2027, 0.035).change({"year_end.opening": str(tmp_path / "2026.json")})
    found = engine.run(closing, workspace=tmp_path).summary["year_end"]
    assert {line: found[line] for line in WORKED} == pytest.approx(WORKED, abs=0.006)
    moves = {"opening": 7, "died": 2, "retired": 1, "left": 1, "entrants": 1, "new_dependants": 1, "closing": 6}
    assert {move: count for move, count in found["counts"].items() if count} == moves


@pytest.mark.parametrize("seed", range(21))
def test_each_line_is_the_plain_sum(fund, seed):
    dice = Dice(seed)
    opens, closes = map(datetime.date.fromisoformat, PERIODS[seed % len(PERIODS)])
    parts = dice.choice([1, 2])
    part_rates = [(None,) if parts == 1 else (dice.choice([0, 0.01, None]), dice.sometimes(0.03)) for _ in range(2)]
    before, terms, keys = dice.members(opens, parts), dice.terms(), mortality(fund, dice)
    after, next_keys = dice.next_members(before, closes), dice.choice([keys, mortality(fund, dice)])
    stresses = [dice.sometimes({"stress.mortality_factor": 0.8, "stress.age_shift": -1}) or {} for _ in range(2)]
    opening = fund.valuation(before, opens, keys | stresses[0], **terms, reading=reading(part_rates[0]))
    next_terms, paid = dice.next_terms(terms), dice.sometimes(123_456.0)
    closing = fund.valuation(after, closes, next_keys | stresses[1], **next_terms, reading=reading(part_rates[1]))
    found = year_end(fund.after(opening, closing, benefits_paid=paid, few_matches="warn"))
    expected = by_hand(before, opening, after, closing, part_rates, paid)
    assert found.lines == pytest.approx({line: expected[line] for line in LINES}, abs=0.01)
    assert_adds_up(found)


def moved(found, tolerance=0.01):
    """Names the lines after the benefits that are not zero."""
    return {line for line in LINES[3:-1] if abs(found.lines[line]) > tolerance}


def one_in_ten(fund):
    """Gives a table on which one in ten dies at every age from 70 to 79."""
    rates = [0.01] * 70 + [0.1] * 10 + [0.3] * 30 + [1]
    table = "age,male qx,female qx\n" + "".join(f"{age},{q},{q}\n" for age, q in enumerate(rates))
    return {"data.source": None, "published.table": fund.file(table)}


@pytest.mark.parametrize("share", [0, 0.5])
@pytest.mark.parametrize("terms", [{}, {"frequency": 12, "timing": "arrears"}])
def test_exactly_the_deaths_expected_are_no_experience(fund, share, terms):
    """Of 100 men 10 die, and 9 of those leave a widow."""
    keys, terms = one_in_ten(fund), terms | {"spouse_share": share}
    before = [Row(f"M{k}", "male", datetime.date(1950, 1, 1), "pensioner", (1000,)) for k in range(100)]
    after = [row.but(parts=(1020,), status="dead" if k < 10 else "pensioner") for k, row in enumerate(before)]
    widow = Row("", "female", datetime.date(1953, 1, 1), "widow", (1020 * share,))
    after += [widow.but(id=f"W{k}") for k in range(9 if share else 0)]
    opening, closing = fund.valuation(before, OPENS, keys, **terms), fund.valuation(after, CLOSES, keys, **terms)
    found = year_end(fund.after(opening, closing))
    assert moved(found) == ({"other"} if share else set())
    # The valuation takes every wife as alive again, though one in ten has died.
    on_closing = basis_of(closing)
    spouses_part = on_closing.value(after[50]) - on_closing.value(after[50].but(share=0))
    assert found.lines["other"] == pytest.approx(90 * spouses_part / 10, abs=0.01)
    assert (found.deaths[0].lives.ratio, found.deaths[0].amounts.ratio) == pytest.approx((1, 1))


@pytest.mark.parametrize(
    ("status", "closes", "deaths", "widows"),
    [("deferred", CLOSES, 40, 36), ("pensioner", OPENS.replace(month=7), 20, 19)],
)
def test_a_widow_who_is_paid_sooner_than_assumed_is_a_loss_on_deaths(fund, status, closes, deaths, widows):
    """The deaths are those expected. The opening valuation had her wait for his start, or for its next yearly payment,
    and the closing one pays her at once."""
    keys, terms = one_in_ten(fund), {"spouse_share": 0.5, "indexation": 0, "start_age": 79}
    before = [Row(f"M{k}", "male", datetime.date(1950, 1, 1), status, (1000,)) for k in range(400)]
    widow = Row("W", "female", datetime.date(1953, 1, 1), "widow", (500,))
    after = [*before[deaths:], *(widow.but(id=f"W{k}") for k in range(widows))]
    opening, closing = fund.valuation(before, OPENS, keys, **terms), fund.valuation(after, closes, keys, **terms)
    found = year_end(fund.after(opening, closing, missing_others="dead"))
    as_assumed = basis_of(opening).expected(widow.but(status=status, start=76, share=0), found.years).later_if_alive
    sooner = basis_of(closing).value(widow) - as_assumed
    assert sooner > 100 and found.lines["deaths"] == pytest.approx(widows * sooner, abs=0.01)


ONE_CHANGE = [
    ("annuity.interest", 0.03, "financial"),
    ("annuity.yield_curve", {1: 0.02, 20: 0.05}, "financial"),
    ("annuity.indexation", 0.03, "financial"),
    ("annuity.deferred_indexation", 0.01, "financial"),
    ("annuity.active_indexation", 0.04, "financial"),
    ("annuity.married", 0.6, "demographic"),
    ("annuity.spouse_age_gap", 1, "demographic"),
    ("annuity.spouse_share", 0.6, "terms"),
    ("annuity.frequency", 12, "terms"),
    ("annuity.timing", "arrears", "terms"),
    ("annuity.start_age", 67, "terms"),
    ("annuity.child_end_age", 25, "terms"),
]


@pytest.mark.parametrize("kind", ["published", "fitted", "by pension"])
def test_one_assumption_moves_only_its_own_line(fund, kind):
    keys = {"published": fund.published(1, 0.01), "fitted": FITTED, "by pension": BY_PENSION}[kind]
    dice = Dice(1)
    before = [row.but(spouse_birth=None, share=None, start=None) for row in dice.members(OPENS, 1)]
    after = [*dice.next_members(before, CLOSES), Row("C", "male", born(10), "child", (900,))]
    after += [Row(status, "male", born(50), status, (900,)) for status in ("active", "deferred")]
    opening, closing = (fund.valuation(*side, keys, spouse_share=0.5) for side in ((before, OPENS), (after, CLOSES)))
    closing = fund.after(opening, closing, few_matches="warn")
    unchanged = year_end(closing)
    assert not unchanged.changes
    if kind == "published":
        mortality_changes = [("published.table", fund.file(table_file(0.9)))]
    else:
        mortality_changes = [("forecast.long_term_rate", 0.02), ("fit.model", "cbd")]
    for key, value, line in [*ONE_CHANGE, *((*change, "demographic") for change in mortality_changes)]:
        changed = closing.vary({key: value})
        found, step = year_end(changed), changed.liability.value - closing.liability.value
        expected = unchanged.lines | {line: step, "closing": changed.liability.value}
        assert abs(step) > 1 and found.lines == pytest.approx(expected, abs=0.01), key
        assert [change.line for change in found.changes] == [line], key


@pytest.mark.parametrize(("opens", "closes", "years"), [(OPENS, CLOSES, 1), (OPENS, datetime.date(2029, 1, 1), 3)])
def test_a_curve_that_follows_its_forwards_changes_no_assumption(fund, opens, closes, years):
    spot = {term: 0.05 - 0.03 * 0.9**term for term in range(1, 71)}
    grown = {term: (1 + rate) ** term for term, rate in spot.items()}
    forwards = {term: (grown[term + years] / grown[years]) ** (1 / term) - 1 for term in range(1, 60)}
    rows = pensioners(10)
    opening = fund.valuation(rows, opens, yield_curve=spot)
    followed, stayed = (
        year_end(fund.after(opening, fund.valuation(rows, closes, yield_curve=curve))).lines["financial"]
        for curve in (forwards, spot)
    )
    assert followed == pytest.approx(0, abs=0.01) and stayed > 1000


def test_a_years_interest_at_a_flat_rate(fund):
    opening = fund.valuation(rows := pensioners(10), OPENS, yield_curve={1: 0.01, 30: 0.06})
    invested = basis_of(fund.valuation(rows, OPENS, interest=0.05)).value(*rows) - sum(row.parts[0] for row in rows)
    assert interest_at(opening, 0.05, 1) == pytest.approx(0.05 * invested)


@pytest.mark.parametrize(
    ("earlier", "later"),
    [
        ("increase_E=0%; increase_F=3%", "increase_E=1%; increase_F=2.5%"),
        ("increase_E=0%; increase_F=3%", "E=pension; F=pension"),
        ("E=pension; F=pension", "increase_E=0%; increase_F=3%"),
    ],
)
def test_a_parts_increase_is_financial_whatever_its_header(fund, earlier, later):
    before = pensioners(10, parts=(1000, 2000))
    opening = fund.valuation(before, OPENS, reading=earlier)
    risen = (1000, 2060) if "increase" in earlier else (1020, 2040)
    after = member_file([row.but(parts=risen) for row in before]).replace("-97", "-1997")
    found = year_end(fund.after(opening, fund.valuation(after, CLOSES, reading=later)))
    assert found.lines["pension_changes"] == pytest.approx(0, abs=0.01)
    assert [change.label for change in found.changes] == [INCREASES]
    assert_adds_up(found)


def test_a_pension_that_is_split_into_parts_or_joined_again(fund):
    increases, whole = "increase_E=0%; increase_F=3%", pensioners(10, parts=(3000,))
    opening, parts = fund.valuation(whole, OPENS), pensioners(10, parts=(1020, 2040))
    split = year_end(fund.after(opening, fund.valuation(parts, CLOSES, reading=increases)))
    joined = year_end(fund.after(fund.valuation(parts, OPENS, reading=increases), fund.valuation(whole, CLOSES)))
    assert moved(split) == {"deaths", "financial"}
    warned = ["beyond-old-basis" in [notice.code for notice in found.notices] for found in (split, joined)]
    assert warned == [False, True]


def test_grouped_files_have_one_line_of_experience(fund):
    def grouped(rows, counts):
        lines = [
            f"{row.sex},{row.birth},pensioner,{row.parts[0]},{count}\n" for row, count in zip(rows, counts, strict=True)
        ]
        return "sex,birth date,status,annual pension,count\n" + "".join(lines)

    rows, counts = pensioners(3), ([5, 3, 2], [4, 3, 1])
    opening = fund.valuation(grouped(rows, counts[0]), OPENS)
    closing = fund.valuation(grouped(rows, counts[1]), CLOSES, interest=0.03)
    found = year_end(fund.after(opening, closing, benefits_paid=50_000))
    before, after = (
        [row.but(id=(row.id, k)) for row, n in zip(rows, ns, strict=True) for k in range(n)] for ns in counts
    )
    expected = by_hand(before, opening, after, closing, paid=50_000)
    expected |= dict.fromkeys(EXPERIENCE, 0) | {"other": sum(expected[line] for line in EXPERIENCE)}
    assert found.lines == pytest.approx({line: expected[line] for line in LINES}, abs=0.01)
    assert (found.matched_by, found.counts) == ("totals", {"opening": 10, "net_change": -2, "closing": 8})
    assert "not-matched" in [notice.code for notice in found.notices]
    assert_adds_up(found)


@pytest.mark.parametrize("name", ["Pensioners, paid yearly", "With spouses and guarantees, monthly"])
def test_deaths_that_follow_the_basis_have_a_mean_of_zero(tmp_path, name):
    mean, error = mean_of_deaths(list(SimulatedFund(SCHEMES[name], 4000, tmp_path).years(12)))
    assert abs(mean) < 2.5 * error < 0.003
