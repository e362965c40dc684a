"""Every figure of the board paper, as it is written there, against the plain sums of `ledger`."""

import re
from dataclasses import dataclass
from functools import cached_property

import numpy as np
import pytest
from scipy.stats import norm

from components.draw.blocks import Chart, Cover, Table
from components.view import View
from engine.pipeline import Pipeline
from pages import report

from .by_hand import pension_value
from .ledger import (
    GROUPS,
    MEMBER_FILE,
    TABLE_FILE,
    TERMS,
    TIMES,
    YEAR,
    Ledger,
    cost_at,
    estimation,
    future_rates,
    makeham,
    rates_of,
    study_file,
)
from .shown import Shown, money, numbers, rounded

SEXES = {"male": "Men", "female": "Women"}
CURVE = {1: 0.01, 10: 0.025, 30: 0.04}
SPOT_RATES = np.interp(TIMES, list(CURVE), list(CURVE.values()))
STRESS = {"stress.mortality_factor": 0.9, "stress.age_shift": -2}
STUDY = {"ratio": 0.6, "exposure": 800}
KINDS = ["fitted", "stressed", "curve", "curve file", "published", "adjusted", "no futures"]


def paper_of(run, baseline=None, **options):
    return Shown(report.contents(View(run, {f"view.{name}": value for name, value in options.items()}, baseline)))


def named(run, name="Last year"):
    return run.of(run.given.model_copy(update={"name": name}))


def improved_makeham(sex, year, age):
    return makeham(sex, age) * 0.988 ** (year - 2018) if age < 115 else 1.0


@dataclass
class Case:
    """A scenario without its stress, and what should be shown for it. `futures` is the ledger on simulated rates."""

    kind: str
    best: Pipeline
    ledger: Ledger
    futures: Ledger | None
    paper: Shown

    @cached_property
    def risks(self):
        own = estimation(*self.ledger.estimation_terms(**STUDY)) if self.kind == "adjusted" else 0
        trend = {"The trend": self.futures.value.std()} if self.futures else {}
        return {"The fund's adjustment": own, "Individual lives": self.ledger.individual, **trend}

    def cost_at(self, chance):
        own = np.hypot(self.risks["Individual lives"], self.risks["The fund's adjustment"])
        return cost_at(chance, (self.futures or self.ledger).value, own)

    def range_end(self, chance):
        """The engine takes the normal errors at a few hundred points, where these sums are exact."""
        return money(self.cost_at(chance), slack=3e-4 * self.ledger.value)


@pytest.fixture(scope="module")
def file(tmp_path_factory):
    folder = tmp_path_factory.mktemp("paper")

    def make(name, text):
        (folder / name).write_text(text)
        return [str(folder / name)]

    return make


@pytest.fixture(scope="module")
def fund(run, file):
    keys = {"annuity.members": file("members.csv", MEMBER_FILE), "fund.currency": "CHF", "forecast.paths": 200}
    return run(version=3).vary(TERMS | keys | {"fund.open_points": False})


@pytest.fixture(scope="module", params=KINDS)
def case(request, fund, file):
    kind = request.param
    table = {"published.table": file("table.csv", TABLE_FILE), "published.base_year": 2018}
    scale = "age,male improvement,female improvement\n" + "".join(f"{age},0.012,0.012\n" for age in range(20, 116))
    curve = "term,spot rate\n" + "".join(f"{term},{rate:.1%}\n" for term, rate in CURVE.items())
    study = {"experience.source": file("study.csv", study_file(**STUDY)), "experience.method": "ratio"}
    changes = {
        "curve": {"annuity.yield_curve": CURVE},
        "curve file": {"annuity.curve_file": file("curve.csv", curve)},
        "published": table | {"published.scale": file("scale.csv", scale)},
        "adjusted": table | study | {"published.improvement": "none"},
        "no futures": {"forecast.paths": 0, "fit.model": "lee-carter"},
    }
    best = fund.vary(changes.get(kind, {}))
    ledger = Ledger(
        improved_makeham if kind == "published" else rates_of(best.table), SPOT_RATES if "curve" in kind else 0.03
    )
    futures = None if kind == "no futures" else ledger.but(q=future_rates(best))
    return Case(kind, best, ledger, futures, paper_of(best.vary(STRESS) if kind == "stressed" else best))


def scaled(ledger, factor, younger=0):
    def q(sex, year, age):
        if age >= 115 and ledger.q(sex, year, age) == 1:
            return 1.0
        return factor * ledger.q(sex, year, age - younger)

    return ledger.but(q=q)


def test_the_liability_and_its_range(case):
    figure, value = case.paper.figure("Liability: best estimate"), case.ledger.value
    assert figure.value.startswith("CHF ") and numbers(figure.value) == [money(value)]
    assert numbers(figure.note) == [0.9, case.range_end(0.05), case.range_end(0.95)]
    assert ("without the trend" in figure.note) == (case.futures is None)
    assert numbers(case.paper.sentence("The pensions of"))[:2] == [900, money(value)]
    assert case.paper.of_kind(Cover)[0].subtitle == "Pension liability at 1 January 2027 · Amounts in CHF"


def test_life_expectancy_follows_the_generation(case):
    for sex, name in SEXES.items():
        figure = case.paper.figure(f"{name}: life expectancy at 65")
        assert numbers(figure.value) == [rounded(case.ledger.expectancy(sex), 1)] and "cohort" in figure.note


def test_only_the_stress_is_stressed(case):
    if case.kind != "stressed":
        assert not [sentence for sentence in case.paper.sentences if re.search("Stress:|under the stress", sentence)]
        return
    best, stressed = case.ledger.value, scaled(case.ledger, 0.9, younger=2).value
    sentence = case.paper.sentence("Stress:")
    assert "chance of dying 10% lower, everyone 2 years younger" in sentence
    assert numbers(sentence)[2:] == [money(stressed), rounded(stressed / best - 1, 3)]
    assert numbers(case.paper.sentence("The pensions of")) == [900, money(best), money(stressed)]


def test_the_members_by_status(case):
    rows = {row.pop("Status"): numbers(" ".join(row.values())) for row in case.paper.table("The members")}
    parts = {status: case.ledger.of(status=status.lower()) for status in ("Deferred", "In payment", "Dependant")}
    expected = {}
    for status, part in (parts | {"All": case.ledger}).items():
        count = sum(group.count for group in part.groups)
        age = sum(group.count * group.age for group in part.groups) / count
        pensions = sum(group.count * group.pension for group in part.groups)
        expected[status] = [count, rounded(age, 1), money(pensions), money(part.value)]
    assert rows == expected


def test_the_liability_by_age(case):
    ledger = case.ledger
    assert case.paper.curve("Liability by age", "Men") == pytest.approx({"70–74": ledger.of(sex="male").value})
    assert case.paper.curve("Liability by age", "Women") == pytest.approx(
        {"55–59": ledger.of(age=55).value, "75–79": ledger.of(age=78).value, "85–89": ledger.of(age=88).value}
    )


def test_the_payments_to_come(case):
    payments = case.ledger.payments
    assert numbers(case.paper.sentence("in the first year")) == [
        money(payments[0]),
        money(payments.sum()),
        rounded(case.ledger.duration, 1),
    ]
    for sex, name in SEXES.items():
        bars = case.paper.curve("Expected payments", name)
        assert [bars.get(YEAR + t, 0) for t in TIMES] == pytest.approx(case.ledger.of(sex=sex).payments)


def test_the_axes_of_money_are_labelled_as_they_are_scaled(case):
    for title, name in (("Liability by age", "yaxis"), ("Expected payments", "yaxis"), ("What could move", "xaxis")):
        axis = case.paper.chart(title)["layout"][name]
        assert axis["title"]["text"] == "CHF million"
        assert [1e6 * tick for tick in numbers(" ".join(axis["ticktext"]))] == pytest.approx(axis["tickvals"])


def what_ifs(case):
    ledger = case.ledger
    faster, slower = (case.best.vary({"forecast.extra_improvement": extra}).table for extra in (0.005, -0.005))
    return {
        "Interest −1 point": ledger.but(spot=ledger.spot - 0.01),
        "Interest +1 point": ledger.but(spot=ledger.spot + 0.01),
        "Improvement +0.5 points from now": ledger.but(q=rates_of(faster)),
        "Improvement −0.5 points from now": ledger.but(q=rates_of(slower)),
        "20% longevity shock": scaled(ledger, 0.8),
        # The adjusted case's table is not improved, so it is static already.
        **({} if case.kind == "adjusted" else {"Static table": ledger.but(static=True)}),
    }


def check_sensitivities(case, paper, measure):
    bars, base = paper.trace("What could move", "Change"), measure(case.ledger)
    moves = {name: measure(other) - base for name, other in what_ifs(case).items()}
    assert moves["Improvement −0.5 points from now"] < 0 < moves["Improvement +0.5 points from now"]
    assert dict(zip(bars["y"], bars["x"], strict=True)) == pytest.approx(moves, abs=1e-7 * base)
    assert numbers(" ".join(bars["text"])) == [rounded(moves[name] / base, 3) for name in bars["y"]]


def test_what_could_move_it(case):
    check_sensitivities(case, case.paper, lambda ledger: ledger.value)


def with_assets(case, share):
    """Gives assets of about this share of the liability, and the paper with them."""
    assets = round(share * case.ledger.value, -3)
    run = case.best.vary({"fund.assets": f"{assets:,.0f}"})
    return assets, paper_of(run.vary(STRESS) if case.kind == "stressed" else run)


def test_the_surplus_and_the_chance_that_longevity_uses_it_up(case):
    (assets, paper), value = with_assets(case, 1.02), case.ledger.value
    figure = paper.figure("Funding ratio")
    assert numbers(f"{figure.value} {figure.note}") == [
        rounded(assets / value, 3),
        money(assets),
        money(assets - value),
    ]
    own = np.hypot(case.risks["Individual lives"], case.risks["The fund's adjustment"])
    chance = np.mean(norm.sf(assets, (case.futures or case.ledger).value, own))
    sentence = paper.sentence("The chance that longevity alone")
    assert numbers(sentence) == [money(assets - value), rounded(chance, 2, slack=0.004)]
    assert "held fixed" in sentence and ("leaves out the trend" in sentence) == (case.futures is None)
    if case.kind == "stressed":
        stressed = scaled(case.ledger, 0.9, younger=2).value
        assert "a deficit of" in paper.sentence("Stress:")
        assert numbers(paper.sentence("Stress:"))[4:] == [money(stressed - assets), rounded(assets / stressed, 3)]


def test_a_deficit_and_the_funding_under_each_sensitivity(case):
    assets, paper = with_assets(case, 0.95)
    assert numbers(paper.sentence("There is no surplus")) == [money(case.ledger.value - assets)]
    assert "a deficit of" in paper.figure("Funding ratio").note
    rows = {row.pop("What if"): numbers(" ".join(row.values())) for row in paper.table("The funding under")}
    assert rows == {
        name: [money(ledger.value), money(assets - ledger.value), rounded(assets / ledger.value, 3)]
        for name, ledger in {"Best estimate": case.ledger, **what_ifs(case)}.items()
    }


def test_the_range_and_one_in_200(case):
    paper, value = case.paper, case.ledger.value
    low, high, extreme = (case.range_end(chance) for chance in (0.05, 0.95, 0.995))
    assert numbers(paper.sentence("There is a")) == [0.9, low, high, 200, extreme]
    assert numbers(paper.figure("1 in 200").value) == [extreme]
    shares = numbers(f"{paper.figure('90% range').value} {paper.figure('1 in 200').note}")
    assert shares == [rounded(case.cost_at(chance) / value - 1, 3, slack=3e-4) for chance in (0.05, 0.95, 0.995)]


def test_where_the_risk_comes_from(case):
    bars, risks = case.paper.trace("Where the longevity risk", "Standard deviation"), case.risks
    shares = {name: risk / case.ledger.value for name, risk in risks.items()}
    shares["All together"] = np.linalg.norm(list(shares.values()))
    # The engine takes the slopes behind the adjustment's risk over a step of 5%.
    assert dict(zip(bars["y"], bars["x"], strict=True)) == pytest.approx(
        shares, rel=0.02 if case.kind == "adjusted" else 1e-3
    )
    assert numbers(" ".join(bars["text"])) == [rounded(share, 3) for share in bars["x"]]
    words = {"The trend": "how fast", "Individual lives": "the chance of", "The fund's adjustment": "how little"}
    assert f"The largest doubt is {words[max(risks, key=risks.get)]}" in case.paper.sentence("There is a")


def test_what_the_largest_pensions_hold(case):
    for share in (0.01, 0.1):
        figure = case.paper.figure(f"The largest {share:.0%} of pensions")
        assert numbers(figure.value) == [rounded(case.ledger.held_by_largest(share), 2)]


def test_the_basis_states_the_terms_that_were_used(case):
    interest = "Yield curve of 1.00% at 1 year to 4.00% at 30 years" if "curve" in case.kind else "Interest 3%"
    spouse = "0% to 50% to a spouse as the member file gives it"
    terms = f"Terms: {interest}, paid yearly in advance, rising 1% a year, {spouse}, at 1 January 2027."
    assert terms in case.paper.sentences
    assert ("are adjusted to" in case.paper.sentence("This fund:")) == (case.kind == "adjusted")
    if case.kind in ("published", "adjusted"):
        assert numbers(case.paper.sentence("Mortality:")) == ([2018] if case.kind == "published" else [])
        return
    years, data = np.arange(1983, 2020), case.best.surface
    log_m = np.mean([np.log(data.series[sex].m[years - 1933, 50:86]) for sex in SEXES], axis=(0, 2))
    fading = "Anchored, on 1983–2022. The pandemic's excess is assumed to fade, with a half-life of 1 year."
    assert case.paper.sentence("Mortality:").endswith((fading, "Lee-Carter, on 1983–2019."))
    assert numbers(case.paper.sentence("Improvement:")) == [
        0.015,
        rounded(-np.expm1(np.polyfit(years, log_m, 1)[0]), 3),
    ]


def test_the_paper_has_no_figure_table_or_chart_that_is_not_held_here(case):
    paper = case.paper
    assert (len(paper.figures), len(paper.of_kind(Table)), len(paper.of_kind(Chart))) == (7, 1, 4)


def test_without_members_the_paper_prices_a_pension(case):
    run = case.best.vary({"annuity.members": None, "forecast.level": 0.8})
    paper = paper_of(run.vary(STRESS) if case.kind == "stressed" else run)
    for sex, name in SEXES.items():
        figure = paper.figure(f"{name}: price of 1 a year at 65")
        assert numbers(figure.value) == [rounded(case.ledger.price(sex), 2)]
        ends = np.quantile(case.futures.price(sex), [0.1, 0.9]) if case.futures else []
        assert numbers(figure.note)[1:] == [rounded(end, 2, slack=1e-4) for end in ends]
        assert numbers(paper.figure(f"{name}: life").value) == [rounded(case.ledger.expectancy(sex), 1)]
    check_sensitivities(case, paper, lambda ledger: ledger.price("male"))
    if case.kind == "stressed":
        best, stressed = case.ledger.price("male"), scaled(case.ledger, 0.9, younger=2).price("male")
        assert numbers(paper.sentence("Stress:"))[2:] == [65, rounded(stressed, 2), rounded(stressed / best - 1, 3)]


def changes_in(paper):
    """Gives each row's amount and share, with the sign that stands before the currency."""
    return {
        row["Step"]: numbers(f"{row['Amount'].replace('CHF ', '')} {row['Change']}") for row in paper.table("Why the")
    }


@pytest.mark.parametrize("stress", [{}, STRESS], ids=["best", "stressed"])
def test_why_the_liability_has_changed(fund, file, stress):
    """Slower improvement and fewer members take away, and lower interest adds. A stress plays no part."""
    more = file("more.csv", MEMBER_FILE.replace(",400,", ",450,"))
    before = fund.vary({"forecast.long_term_rate": 0.02, "annuity.interest": 0.04, "annuity.members": more})
    then = Ledger(rates_of(before.table), 0.04, [GROUPS[0], GROUPS[1]._replace(count=450), *GROUPS[2:]])
    improved = then.but(q=rates_of(fund.table))
    start, *_, now = values = [then.value, improved.value, improved.but(spot=0.03).value, Ledger(improved.q).value]
    rows = changes_in(paper_of(fund.vary(stress), named(before.vary(stress))))
    assert list(rows) == [
        "Baseline: Last year",
        "Long-term improvement, from 2% to 1.5%",
        "Interest rate, from 4% to 3%",
        "Members, from 950 to 900",
        "Now",
    ]
    assert list(np.sign(np.diff(values))) == [-1, 1, -1]
    assert list(rows.values()) == [
        [money(start)],
        *([money(step), rounded(step / start, 3)] for step in np.diff(values)),
        [money(now), rounded(now / start - 1, 3)],
    ]


def test_why_the_price_has_changed_on_a_curve(fund):
    before = fund.vary({"annuity.members": None})
    flat = Ledger(rates_of(fund.table))
    start, now = flat.price("male"), flat.but(spot=SPOT_RATES).price("male")
    share = rounded(now / start - 1, 3)
    rows = changes_in(paper_of(before.vary({"annuity.yield_curve": CURVE}), named(before)))
    assert list(rows.values()) == [[rounded(start, 2)], [rounded(now - start, 2), share], [rounded(now, 2), share]]


def test_the_smallest_of_many_changes_are_put_together_and_none_is_lost(fund):
    changes = {"interest": 0.04, "indexation": 0.02, "frequency": 12, "timing": "arrears", "married": 0.8}
    before = fund.vary({f"annuity.{name}": value for name, value in changes.items()} | {"annuity.spouse_age_gap": 4})
    _, *steps, now = changes_in(paper_of(fund, named(before))).items()
    assert steps[-1][0] == "2 smaller changes" and "Interest rate, from 4% to 3%" in dict(steps)
    assert abs(steps[-1][1][0]) < min(abs(amount) for _, (amount, _) in steps[:-1])
    assert sum(share for _, (_, share) in steps) == pytest.approx(now[1][1], abs=0.003)
    assert paper_of(fund, named(fund)).sentence("Against the baseline").endswith("the liability is unchanged.")


def test_monthly_pensions_in_mid_year_with_a_row_left_out(fund, file):
    terms = {"valuation_date": fund.terms.date.replace(month=7), "frequency": 12, "timing": "arrears"}
    members = file("exact.csv", "sex,age,pension,count\nM,70.4,12000,60\nF,81.7,9000,50\nF,,9000,1\n")
    run = fund.vary({f"annuity.{name}": value for name, value in terms.items()} | {"annuity.members": members})
    terms |= {"basis": "cohort", "deferred_indexation": None, "increases": "yearly", "yield_curve": None}
    value = sum(
        amount * pension_value(run.table, terms | {"interest": 0.03}, sex, age, age, 200, 0, 0.01, 0, sex, age)
        for sex, age, amount in (("male", 70.4, 60 * 12_000), ("female", 81.7, 50 * 9_000))
    )
    paper = paper_of(run)
    assert numbers(paper.sentence("The pensions of")) == [110, money(value, slack=0.001 * value), 1]
    assert numbers(paper.figure("Liability, incomplete").value) == [money(value, slack=0.001 * value)]


def test_the_appendix_repeats_the_pages_on_the_stressed_table(fund):
    """Where the first pages give best estimates, the appendix gives both, and says which is which."""
    paper, ledger = paper_of(fund.vary(STRESS), sections="liabilities"), Ledger(rates_of(fund.table))
    figure = paper.figure("Liability, stressed")
    assert numbers(f"{figure.value} {figure.best_estimate}") == [
        money(scaled(ledger, 0.9, younger=2).value),
        money(ledger.value),
    ]
    everyone = paper.table("By status")[-1]
    assert numbers(f"{everyone['Liability, stressed']} {everyone['Best estimate']}") == [
        rounded(scaled(ledger, 0.9, younger=2).value, 0),
        rounded(ledger.value, 0),
    ]
    for ending, on in (("stressed", scaled(ledger, 0.9, younger=2)), ("best estimate", ledger)):
        assert paper.curve(f"Liability by age, {ending}", "Men") == pytest.approx({"70–74": on.of(sex="male").value})
    assumed = {row["Assumption"]: row["Value"] for row in paper.table("Every assumption")}
    assert (assumed["Interest rate"], assumed["Long-term improvement"]) == ("3%", "1.5%")
