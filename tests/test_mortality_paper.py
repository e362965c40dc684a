"""What a trustee reads in the paper on the mortality assumption, against identities and sums made here."""

import numpy as np
import pytest

from components.draw.blocks import Cover
from components.view import View
from engine.errors import LongviewError
from pages import report

from .shown import Shown, numbers, only, page_of, rounded
from .test_factors import PLAIN
from .test_signing import Office

TERMS = {"version": 3, "annuity__valuation_date": "2026-01-01", "annuity__interest": 0.03, "forecast__paths": 0}
PARTS = ("Today's level", "Future improvement", "The pandemic", "The oldest ages")


def paper(old, new, **options):
    parameters = {f"view.{name}": value for name, value in {"subject": "mortality", **options}.items()}
    return Shown(report.contents(View(new, parameters, old)))


def first_page_and_step(old, new):
    """Stops before the backtest and the other models, which take the time."""
    blocks = []
    for block in report.contents(View(new, {"view.subject": "mortality"}, old)):
        blocks.append(block)
        if getattr(block, "title", "").startswith("Actual against") or "left out." in getattr(block, "text", ""):
            break
    return Shown(blocks)


def step(shown, column=1):
    return [numbers(list(row.values())[column])[0] for row in shown.table("The step")]


def flat_table(write, q, name):
    """Gives the settings of a table with one q at every age, which the reader rightly doubts."""
    rows = "".join(f"{age},{q},{q}\n" for age in range(50, 110))
    table = write(f"age,male qx,female qx\n{rows}110,1,1\n", name)
    return {"published__table": table, "published__reading": "accept=not-like-mortality"}


@pytest.fixture(scope="module")
def fitted(run):
    return run("usa", annuity__members="example-members", **TERMS)


@pytest.fixture(scope="module")
def published(run):
    return run(None, published__table=PLAIN, annuity__members="example-members", **TERMS)


@pytest.mark.parametrize("backwards", [False, True])
def test_the_parts_lead_from_one_valuation_to_the_other(fitted, published, backwards):
    by_pension = fitted.vary({"experience.source": "example-lives", "experience.by_pension": True})
    old, new = (by_pension, published) if backwards else (published, by_pension)
    shown = first_page_and_step(old, new)
    first, *parts, last = step(shown)
    assert [first, last] == pytest.approx([old.liability.value, new.liability.value], rel=5e-4)
    for column in (1, 2, 3):
        first, *parts, last = step(shown, column)
        assert first + sum(parts) == pytest.approx(last, abs=1e-6)
    assert all(row["Step"].startswith(name) for row, name in zip(shown.table("The step")[1:], PARTS, strict=False))
    assert "Simulated data" in only(shown.of_kind(Cover), "cover").stamps[-1]


def test_only_the_mortality_differs(published):
    old = published.vary({"annuity.interest": 0.05, "annuity.members": None, "stress.mortality_factor": 0.8})
    new = published.vary({"annuity.valuation_date": "2027-06-30", "annuity.indexation": 0.02})
    first, *parts, last = step(paper(old, new.vary({"stress.age_shift": -2})))
    assert parts == [0, 0, 0, 0] and first == last == pytest.approx(new.liability.value, rel=5e-4)


@pytest.mark.parametrize(
    "old, new, moved",
    [
        ({"fit.pandemic": "weights"}, {"fit.pandemic": "weights", "fit.year_weights": {}}, [2]),
        ({}, {"forecast.long_term_rate": 0.03}, [0, 1]),  # it acts from the data's end, before the valuation date
        ({"annuity.basis": "period", "fit.pandemic": "weights"}, {"fit.pandemic": "weights"}, [1]),
        ({"closure.age_limit": 101, "closure.constrained": False}, {"closure.constrained": False}, [3]),
    ],
)
def test_one_change_falls_in_its_own_part(fitted, old, new, moved):
    first, *parts, last = step(first_page_and_step(fitted.vary(old), fitted.vary(new)))
    assert last != first and sum(parts[k] for k in moved) == pytest.approx(last - first, rel=0.1)


def test_flat_tables_give_geometric_sums(run, write):
    record = write("year,sex,age,deaths,exposure\n2024,male,70,90,1000\n2024,male,71,110,1000\n", "deaths.csv")
    old = run(None, **flat_table(write, 0.1, "old.csv"), **TERMS)
    new = run(
        None,
        **flat_table(write, 0.08, "new.csv"),
        experience__source=record,
        experience__method="none",
        **TERMS,
    )
    shown, years = paper(old, new), np.arange(46)
    before, after = (((1 - q) ** years / 1.03**years).sum() for q in (0.1, 0.08))
    assert step(shown) == pytest.approx([before, after - before, 0, 0, 0, after], abs=0.0011)
    assert float(shown.table("What each basis")[0]["In force"]) == rounded((0.9**years).sum() - 0.5, 2)
    (deaths,) = shown.table("Actual against")
    for name, q in (("In force", 0.1), ("Proposed", 0.08)):
        expected = 2000 * q / (1 - q / 2)
        assert float(deaths[f"{name}: expected"]) == round(expected)
        assert numbers(deaths[f"{name}: actual ÷ expected"]) == [
            rounded(200 / expected, 2),
            rounded(1.96 / expected**0.5, 2),
        ]
    assert shown.sentence("no model to test") and shown.sentence("Past improvement is left out")


def test_improvement_and_other_rates_are_those_of_the_tables(published):
    shown = paper(published, published.vary({"forecast.extra_improvement": 0.01}))
    assert [row["Men"] for row in shown.table("Yearly fall")] == ["0.00%", "1.00%", "0.00%", "1.00%"]
    others = {row["Basis"]: list(row.values())[1] for row in shown.table("Other models")}
    assert others["Improvement −1.0 points a year"] == others["In force"] != others["Proposed"]
    assert shown.sentence("No record of the fund's deaths")


def test_the_recommendation_is_the_authors_alone(published):
    assert paper(published, published).sentence("has given no recommendation")
    typed = paper(published, published.vary({"fund.recommendation": "Adopt it.\nReview in 2029."}))
    assert typed.sentence("Adopt it.") and not any("no recommendation" in text for text in typed.sentences)


def test_a_serious_notice_names_its_basis(fitted, published):
    old = fitted.vary({"fit.years": (1970, 2000)})
    shown = first_page_and_step(old, published)
    stale = only([notice for notice in old.notices if notice.code == "data-old"], "data-old")
    assert shown.sentence(stale.text).startswith("In force — ")


def test_a_missing_basis_is_never_replaced_by_another(published):
    with pytest.raises(LongviewError, match="needs a basis in force"):
        paper(None, published)
    with pytest.raises(LongviewError, match="not in this workspace"):
        paper(published, published, in_force="gone")


def test_a_signed_a_saved_and_the_opening_valuation_can_be_in_force(tmp_path):
    office = Office(tmp_path)
    link = office.stated()
    signed, own = office.sign(link)["signed"], office.app.services.run(link).run
    office.call("save", name="Kept", parameters=link)
    proposed = link | {"forecast.extra_improvement": "0.01", "view.subject": "mortality"}
    choices = {
        "Signed: ": {"view.in_force": signed},
        "Saved: Kept": {"view.in_force": only(office.workspace.scenarios(), "Kept").id},
        "The opening valuation": {"year_end.opening": signed},
    }
    for name, choice in choices.items():
        shown = Shown(report.contents(office.app.services.run(proposed | choice)))
        assert shown.sentence(f"Taken from: {name}") and not only(shown.of_kind(Cover), "cover").signed
        assert step(shown)[0] == pytest.approx(own.liability.value, rel=5e-4)


def test_the_past_is_the_datas_and_the_backtest_that_of_its_page(run, published):
    old = run("usa", fit__model="lee-carter", **TERMS)
    shown, surface = paper(old, published), old.surface
    rates = surface.observed("male")[np.ix_(np.isin(surface.years, (2009, 2019)), np.isin(surface.ages, range(65, 90)))]
    past = shown.table("Yearly fall")[0]
    assert past["Years"] == "Observed, 2009–2019"
    assert numbers(past["Men"]) == [rounded(1 - np.prod(rates[1] / rates[0]) ** (1 / 250), 4)]
    page = page_of("/backtest", old, detail=False, models="lee-carter")
    errors = {row["Method"]: float(row["Error of ln m"]) for row in page.table("Ranking")}
    (tested,) = shown.table("Forecasts from")
    assert numbers(tested["Typical miss in a death rate"]) == [rounded(errors["Lee-Carter"], 3, 5e-5)]
    assert numbers(tested["Miss if no change is assumed"]) == [rounded(errors["No change"], 3, 5e-5)]


def test_a_stress_that_was_taken_off_is_named_beside_the_answer(published):
    old, new = (published.vary({"stress.mortality_factor": factor}) for factor in (0.9, 0.8))
    shown = first_page_and_step(old, new)
    assert "10% lower" in shown.sentence("“In force” has a stress")
    assert "20% lower" in shown.sentence("“Proposed” has a stress")
