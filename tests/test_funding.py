"""The assets as they are typed, and the funding on the pages and in the summary."""

import pytest

from engine import LongviewError
from engine.output.tables import summary
from engine.scenario import Scenario, link

from .ledger import MEMBER_FILE, TERMS, Ledger, rates_of
from .shown import money, numbers, page_of, rounded


@pytest.fixture
def fund(run, write):
    keys = {"annuity.members": write(MEMBER_FILE), "fund.currency": "GBP", "forecast.paths": 0}
    return run(version=3).vary(TERMS | keys | {"fund.assets": 110e6, "fund.open_points": False})


@pytest.mark.parametrize(
    "typed, amount",
    [
        ("45,000", 45_000),
        ("45.000.000,50", 45_000_000.5),
        ("45,000,000.50", 45_000_000.5),
        ("45'000'000", 45e6),
        ("45\u202f000\u202f000 €", 45e6),
        ("4,50,00,000", 45e6),
        ("£1,244 million", 1244e6),
        ("1.2bn", 1.2e9),
        ("0", 0),
        ("1000000000000000", 1e15),
    ],
)
def test_assets_are_read_as_typed_and_survive_the_link(typed, amount):
    scenario = link.from_link({"v": "3", "fund.assets": typed})
    assert scenario.fund.assets == amount
    assert link.from_link(link.to_parameters(scenario)) == scenario


@pytest.mark.parametrize("typed", ["-5", "4,5,6", "45,000,00", "1.250 million", "lots", "nan", -1, True, [1], 1e400])
def test_what_is_no_clear_amount_is_refused(typed):
    with pytest.raises(LongviewError) as refusal:
        Scenario().change({"fund.assets": typed})
    assert refusal.value.key == "fund.assets"


def test_the_summary_has_the_funding_only_with_assets(fund):
    value = Ledger(rates_of(fund.table)).value
    assert summary(fund)["funding"] == pytest.approx(
        {"assets": 110e6, "surplus": 110e6 - value, "ratio": 110e6 / value}
    )
    assert "funding" not in summary(fund.vary({"fund.assets": None}))


def test_the_overview_names_a_surplus_or_a_deficit(fund):
    value = Ledger(rates_of(fund.table)).value
    shown = page_of("/", fund, fund.vary({"fund.assets": 100e6}), detail=False)
    surplus, ratio = shown.figure("Surplus"), shown.figure("Funding ratio")
    assert numbers(surplus.value) == [money(110e6 - value)] and surplus.change == "+£10 million from the baseline"
    assert numbers(f"{ratio.value} {ratio.change}") == [rounded(110e6 / value, 3), rounded(1e9 / value, 1)]
    short = page_of("/", fund.vary({"fund.assets": 90e6}), fund.vary({"fund.assets": None}), detail=False)
    assert numbers(short.figure("Deficit").value) == [money(value - 90e6)]
    assert short.figure("Deficit").change == "Not in the baseline" and short.sentence("There is no surplus")


def test_a_comparison_has_each_scenarios_funding_and_names_a_draft(fund):
    ledger = Ledger(rates_of(fund.table))
    shown = page_of("/compare", fund.vary({"fund.open_points": True}), detail=False, scenarios="current,interest-down")
    assert {row.pop("Scenario"): numbers(" ".join(row.values())) for row in shown.table("Funding")} == {
        name: [110e6, rounded(110e6 - value, 0), rounded(110e6 / value, 3)]
        for name, value in (
            ("Current (draft)", ledger.value),
            ("Interest −1 point (draft)", ledger.but(spot=0.02).value),
        )
    }
