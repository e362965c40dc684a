"""A change of pension age as the analyst reads it, against the plain sums of `ledger`."""

import numpy as np
import pytest

from components.draw.blocks import Buttons, Chart, Cover, Problem
from components.view import View
from pages import report

from .ledger import GROUPS, MEMBER_FILE, TABLE_FILE, TERMS, YEAR, Group, Ledger, rates_of
from .shown import Shown, money, numbers, page_of, rounded

FILE = (
    "sex,age,pension,count,status,start age\nmale,70,12000,300,in payment,\nfemale,62,7000,50,active,\n"
    "female,60,7000,150,active,\nmale,50,9000,200,deferred,\nmale,55,9000,7,deferred,60\n"
)
RISE = {"annuity.start_ages": {1967: 66, 1975: 67}}


def ledger_of(run, at_60=65, at_50=65):
    groups = [
        Group("male", 70, 12_000, 300, "in payment", 70, 0),
        Group("female", 62, 7_000, 50, "active", 65, 0),
        Group("female", 60, 7_000, 150, "active", at_60, 0),
        Group("male", 50, 9_000, 200, "deferred", at_50, 0),
        Group("male", 55, 9_000, 7, "deferred", 60, 0),
    ]
    return Ledger(rates_of(run.table), groups=groups)


def pensioners(ledger, t):
    return sum(g.count * ledger.alive(g.sex, g.age)[t] for g in ledger.groups if g.age + t >= g.start)


def buttons(page):
    return {button.label: button.command for row in page.of_kind(Buttons) for button in row.buttons}


@pytest.fixture
def bare(run):
    return run(version=3).vary(TERMS | {"annuity.start_age": 65, "forecast.paths": 0, "fund.open_points": False})


@pytest.fixture
def fund(bare, write):
    return bare.vary({"annuity.members": write(FILE, "members.csv"), "annuity.ages_are": "exact"})


@pytest.mark.parametrize("basis", ["fitted", "published", "stressed"])
def test_a_rise_is_shown_against_no_change(fund, write, basis):
    if basis == "published":
        table = {"published.table": write(TABLE_FILE, "table.csv"), "published.base_year": 2018}
        fund = fund.vary(table | {"published.improvement": "none"})
    page = page_of("/pension-age", fund.vary(RISE | {"stress.mortality_factor": 0.8 if basis == "stressed" else 1}))
    before, after = ledger_of(fund), ledger_of(fund, 66, 67)
    for label, measure in {
        "Liability": lambda ledger: ledger.value,
        "Spending over 20 years": lambda ledger: ledger.payments[:20].sum(),
    }.items():
        figure, saved = page.figure(label), measure(before) - measure(after)
        assert numbers(figure.value) == [money(measure(after))] and numbers(figure.note) == [money(measure(before))]
        assert numbers(figure.change) == [money(-saved), rounded(-saved / measure(before), 3)]
    for name, ledger in (("No change", before), ("With the change", after)):
        expected = [pensioners(ledger, t) for t in range(20)]
        assert list(page.curve("Number of pensioners", name).values()) == pytest.approx(expected)
        assert list(page.curve("Spending, year by year", name).values()) == pytest.approx(ledger.payments[:20])
    sentence = page.sentence("The change reaches")
    assert numbers(sentence) == [67, 1975, 65, 350, 707, 300, 7, 50]
    assert ("best estimates" in sentence) == (basis == "stressed")


def test_a_pension_that_keeps_its_value_moves_only_the_spending(fund):
    page = page_of("/pension-age", fund.vary(RISE | {"annuity.later_start_keeps": "value"}), detail=False)
    assert page.figure("Liability").change == "Same as with no change"
    assert page.figure("Spending in 2037").change.startswith("+")


def test_it_says_why_a_change_reaches_nobody(bare, write):
    own = page_of("/pension-age", bare.vary(RISE | {"annuity.members": write(MEMBER_FILE)}), detail=False)
    assert "none of the 900 members: 750 already in payment; 150 with a start of their own" in own.sentence("reaches")
    assert "left out" in own.sentence("Everyone who is still to retire")
    paid = bare.vary(RISE | {"annuity.members": write("sex,age,pension\nM,70,10\nF,66,10\n", "paid.csv")})
    assert page_of("/pension-age", paid, detail=False).sentence("Every pension in this file is already in payment")


def test_the_boxes_write_a_phased_rise_or_say_why_not(bare):
    boxes = {"rise-from": 62, "rise-born": 1970, "rise-months": 9}
    command = buttons(page_of("/pension-age", bare, detail=False, **boxes, **{"rise-to": 64}))["Apply this rise"]
    assert command["set"] == {"annuity.start_age": "62", "annuity.start_ages": "1970:62.75,1971:63.5,1972:64"}
    (problem,) = page_of("/pension-age", bare, detail=False, **boxes, **{"rise-to": 61}).of_kind(Problem)
    assert "from 62 cannot end at 61" in problem.error.message


def years_from(run, born, age):
    """Gives the mean of the sexes' years to live, for one generation at a whole age."""
    q = rates_of(run.table)
    rates = np.array([[q(sex, born + x, x) for x in range(age, run.table.limit + 1)] for sex in run.table.sexes])
    return np.cumprod(1 - rates, axis=1).sum(axis=1).mean() + 0.5


def test_each_generations_retirement_and_the_age_that_keeps_it(bare):
    page = page_of("/pension-age", bare.vary(RISE))
    ages = page.curve("Pension age by birth year", "With the change")
    assert [ages[born] for born in (1966, 1967, 1974, 1975, 2007)] == [65, 66, 66, 67, 67]
    years = page.curve("Years that can be expected", "Mean, with the change")
    constant = page.curve("Pension age by birth year", "Keeps retirement constant")
    for born in (1962, 1970, 2007):
        assert years[born] == pytest.approx(years_from(bare, born, int(ages[born])), abs=1e-3)
        near = [years_from(bare, born, age) for age in range(60, 80)]
        assert np.interp(constant[born], range(60, 80), near) == pytest.approx(years_from(bare, 1962, 65), abs=1e-3)
    lost = years_from(bare, 2007, 67) - years_from(bare, 2007, 65)
    assert numbers(page.figure("Years in retirement").change) == [rounded(lost, 1)]


def test_the_share_that_a_link_takes_away(fund):
    def liability(run, share):
        def life(year):
            return np.mean([run.table.expectancy(sex, 65, "period")[run.table.row(year)] for sex in run.table.sexes])

        ledger, total = ledger_of(run), 0
        for group in ledger.groups:
            gain = life(YEAR - group.age + 65) - life(YEAR) if group.start == 65 else 0
            later, part = divmod(round(12 * share * max(gain, 0)) / 12, 1)
            for start, weight in ((group.start + later, 1 - part), (group.start + later + 1, part)):
                total += weight * ledger.but(groups=[group._replace(start=start)]).value
        return total

    faster = fund.vary({"forecast.extra_improvement": 0.005})
    unlinked, linked = (liability(faster, share) - liability(fund, share) for share in (0, 0.5))
    sentence = page_of("/pension-age", fund.vary({"annuity.start_age_link": 0.5})).sentence("The link takes away")
    assert numbers(sentence)[1:] == [money(unlinked), money(linked), 0.5, rounded(1 - linked / unlinked, 2)]


def test_a_comparison_measures_spending_and_people_against_no_change(fund):
    options = {"scenarios": "same-age,current", "spending-year": 2043, "measure": "pensioners"}
    page, before, after = page_of("/compare", fund.vary(RISE), **options), ledger_of(fund), ledger_of(fund, 66, 67)
    rows = {row["Measure"]: row for row in page.table("Spending and pensioners") if row["Scenario"] == "Current"}
    fewer = pensioners(after, 16) - pensioners(before, 16)
    assert numbers(rows["Pensioners in 2043"]["Difference"]) == [rounded(fewer, 0)]
    assert numbers(rows["Spending in 2043"]["Value"]) == [rounded(after.payments[16], 0)]
    assert page.trace("Pensioners in 2043: from", "Change")["x"][1] == pytest.approx(fewer)
    assert page.curve("Spending, year", "No change in the pension age")[2043] == pytest.approx(before.payments[16])


def test_the_paper_of_a_fund_that_pays_as_it_goes_leads_with_spending(bare, write):
    best = bare.vary({"annuity.members": write(MEMBER_FILE), "fund.pays_as_it_goes": True})
    run = best.vary({"stress.mortality_factor": 0.8})
    paper, ledger = Shown(report.contents(View(run, {}))), Ledger(rates_of(best.table))
    spent, stressed = ledger.payments[:20].sum(), Ledger(rates_of(run.table)).payments[:20].sum()
    assert "Pension spending from 1 January 2027" in paper.of_kind(Cover)[0].subtitle
    assert paper.of_kind(Chart)[0].title == "Spending, year by year" and "Nobody joins" in paper.of_kind(Chart)[0].note
    first, people = paper.figures[:2]
    assert numbers(first.value) == [money(ledger.payments[0])]
    assert numbers(first.note) == [2037, money(ledger.payments[10])]
    assert numbers(people.value) == [sum(group.count for group in GROUPS if group.status != "deferred")]
    assert numbers(paper.sentence("Spending on the pensions"))[-2:] == [money(spent), 20]
    assert numbers(paper.sentence("Stress: with"))[-2:] == [money(stressed), rounded(stressed / spent - 1, 3)]
    assert numbers(paper.figure("Liability").value) == [money(ledger.value)]
