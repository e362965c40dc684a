"""Published bases: the Society of Actuaries' own values, the files, and the way out again."""

import itertools
import random

import numpy as np
import pandas as pd
import pytest
from pymort import MortXML

import engine
from benchmarks import xtbml
from components.draw.blocks import Facts
from components.parts.basis import row
from components.server.services import Services
from components.view import View
from engine.analysis.audit import working
from engine.analysis.bases import basis_rules, own_forecast, un_projection
from engine.analysis.compare import price
from engine.analysis.ranges import simulated_annuities, simulated_liability, simulates
from engine.errors import Ambiguous, LongviewError
from engine.fit.stage import FIT
from engine.read.stage import IMPROVEMENT_SCALE, MAIN_TABLE
from engine.scenario import link
from engine.store import catalogue
from pages import GROUPS, paper

from .reading import answered, opened
from .test_cases import CASES

SCALES = {"MP-2021": ["mp2021.csv"], "MP-2020": ["t3609.xml", "t3610.xml"]}
MONTHLY = {"frequency": 12, "instalments": "woolhouse"}


@pytest.fixture(scope="module")
def files(reference):
    return lambda *names: [
        str(reference / "standard-tables" / (f"t{name}.xml" if isinstance(name, int) else name)) for name in names
    ]


@pytest.fixture(scope="module")
def pri(files, run):
    """Pri-2012 with MP-2021, with every part."""
    parts = {
        "table": (3533, 3534),
        "employee_table": (3531, 3532),
        "survivor_table": (3535, 3536),
        "scale": ("mp2021.csv",),
    }
    keys = {f"published__{name}": files(*each) for name, each in parts.items()}
    return run(version=2, annuity__valuation_year=2021, annuity__interest=0.04, **keys)


def value(result, sex, age):
    return result.annuities.set_index(["sex", "age"])["value"][sex, age]


def test_the_societys_eighty_annuities(files):
    published = pd.read_csv(files("soa_annuities.csv")[0])
    assert len(published) == 80
    for (employee, retiree, scale, year, interest), rows in published.groupby(
        ["employee_id", "retiree_id", "scale", "valuation_year", "interest"]
    ):
        result = engine.run(
            {
                "version": 2,
                "published": {
                    "table": files(int(retiree)),
                    "employee_table": files(int(employee)),
                    "scale": files(*SCALES[scale]),
                },
                "annuity": {"valuation_year": int(year), "interest": interest, "start_age": 62, **MONTHLY},
            }
        )
        assert result.scenario.published.base_year == rows["base_year"].iloc[0] and result.summary["fits"] == []
        assert [value(result, row.sex, row.age) for row in rows.itertuples()] == pytest.approx(
            list(rows["published"]), abs=5.1e-5
        )


def test_the_societys_joint_annuities(files):
    published = pd.read_csv(files("soa_joint_annuities.csv")[0])
    assert len(published) == 24
    for approach, rule in enumerate(("retiree", "after-death", "throughout"), 1):
        basis = {
            "table": files(3399, 3400),
            "survivor_table": files(3403, 3404),
            "scale": files(3481, 3482),
            "survivor_rule": rule,
        }
        result = engine.run(
            {"published": basis, "annuity": {"valuation_year": 2018, "interest": 0.05, "spouse_share": 1, **MONTHLY}}
        )
        rows = published[published["approach"] == approach]
        assert [value(result, row.member_sex, row.age) for row in rows.itertuples()] == pytest.approx(
            list(rows["published"]), abs=5.1e-5
        )


@pytest.mark.parametrize(
    ("names", "answers", "sex", "year", "q"),
    [
        (["TGF05-TGH05.xls"], [], "male", 2026, 0.004295),
        ([1577, 1578], [], "male", 2026, 0.004295),
        (["AG2022.xlsx"], [], "male", 2022, 0.0110336),
        (["PerLifeTables_M_Alt2_TR2023.csv"], [], "male", 2026, 0.015616),
        ([3123], ["healthy"], "male", 2014, 0.011013),
        (["USA_RP2014_MP2014_PensionPlan.xlsx"], ["dataset healthy"], "female", 2014, 0.008048),
        (["t17.csv"], [], "female", 2000, 0.01145),
    ],
)
def test_a_published_q(files, names, answers, sex, year, q):
    run = answered(
        opened(files(*names), "published.table", annuity__valuation_year=year), lambda run: run.table, *answers
    )
    assert run.table.whole[sex][run.table.row(year), 65] == pytest.approx(q, abs=6e-7)
    assert not run.rests_on(FIT)


def test_every_standard_file_opens_or_is_refused_for_what_it_is(reference):
    scales = {f"t{k}.xml" for k in (2798, 2799, 3135, 3136, 3481, 3482, 3609, 3610)} | {"mp2021.csv"}
    answers = {"t1152.csv": ["140"], "t2360.xml": ["ultimate"]}
    for path in sorted((reference / "standard-tables").glob("[!s]*")):
        as_table, as_scale = opened([path], "published.table"), opened([path], "published.scale", table=[str(path)])
        if path.name == "t1930.xml":
            with pytest.raises(LongviewError, match="turnover"):
                as_table.get(MAIN_TABLE)
        elif path.name in scales:
            assert all(-0.2 < rates.iloc[-1][65] < 0.02 for rates in as_scale.get(IMPROVEMENT_SCALE).rates.values())
            with pytest.raises(LongviewError, match="is a scale of mortality improvement"):
                as_table.get(MAIN_TABLE)
        else:
            asks = ["healthy"] if path.stem[:4] in ("USA_", "t312") else answers.get(path.name, [])
            assert (
                5 < max(each[0] for each in answered(as_table, lambda run: run.table, *asks).annuities.values()) < 34
            ), path.name
            if not path.name.startswith("USA_"):
                with pytest.raises(LongviewError, match="a mortality table, not a scale"):
                    as_scale.get(IMPROVEMENT_SCALE)


def test_one_workbook_gives_both_the_table_and_the_scale(files):
    book = files("USA_RP2014_MP2014_PensionPlan.xlsx")
    run = answered(
        opened(book, "published.table", scale=book, annuity__valuation_year=2016),
        lambda run: run.table,
        "dataset healthy",
    )
    rates = (
        pd.read_excel(book[0], "Improvement Male", header=None, index_col=0, engine="openpyxl").loc[65].iloc[[64, 65]]
    )
    assert run.table.whole["male"][run.table.row(2016), 65] == pytest.approx(0.011013 * np.prod(1 - rates))


@pytest.mark.parametrize(
    ("name", "year", "expected"),
    [("published-projection.csv", 2026, 15.186), ("survivors-by-birth-year.csv", 2020, 14.764)],
)
def test_a_projection_is_used_as_it_stands(name, year, expected):
    run = opened([CASES / "mortality" / name], "published.table", annuity__valuation_year=year)
    assert price(run, "male", 65) == pytest.approx(expected, abs=2e-3)


def test_the_rules_at_a_tables_edges(write, run):
    table = write("age,male\n" + "".join(f"{age},{0.004 * 1.1 ** (age - 50):.6f}\n" for age in range(50, 101)))
    scale = write("age,unisex\n60,2\n70,1\n", "scale.csv")
    asked = run(published__table=table, published__scale=scale, annuity__valuation_year=2030)
    with pytest.raises(Ambiguous, match="base year"):
        _ = asked.table
    result = answered(asked.vary({"published.base_year": 2020}), lambda run: run.table, "per cent")
    q = result.table.whole["male"][result.table.row(2030)]
    assert q[[40, 50, 65, 100]] == pytest.approx(
        [0.004 * 0.98**10, 0.004 * 0.98**10, 0.016709 * 0.98**10, 0.469563 * 0.99**10]
    )
    assert (np.diff(q[100:]) > 0).all() and (result.table.limit, q[-1]) == (120, 1)
    assert "Coale-Kisker law carries the table on from 101" in dict(basis_rules(result))["The last age"]


def test_a_table_is_improved_by_longviews_forecast(pri):
    improved = pri.vary({"published.improvement": "forecast"})
    ours, own = improved.table, own_forecast(improved).table
    assert ours.whole["male"][ours.row(2012), 70] == pytest.approx(0.01724)
    assert ours.whole["male"][ours.row(2050), 70] == pytest.approx(
        0.01724 * own.whole["male"][own.row(2050), 70] / own.whole["male"][own.row(2012), 70]
    )


def test_members_are_on_the_employee_and_survivor_tables(pri, write):
    members = write(
        "sex,age,pension,status,start age,spouse share\nM,45,1,deferred,62,0\nF,70,1,widow,,\nM,65,1,pensioner,,0.6\n"
    )
    result = pri.vary({"annuity.members": members, "annuity.ages_are": "exact", "forecast.paths": 200})
    widow = pri.vary({"published.table": pri.given.published.survivor_table})
    expected = [
        price(pri.vary({"annuity.start_age": 62}), "male", 45),
        price(widow, "female", 70),
        price(pri.vary({"annuity.spouse_share": 0.6}), "male", 65),
    ]
    assert result.liability.values == pytest.approx(expected)
    assert working(result, 0, 4).value == pytest.approx(expected[2])
    assert np.median(simulated_liability(result)) == pytest.approx(sum(expected), rel=0.01)


def test_every_part_of_a_published_basis_is_shown_with_the_figures(pri):
    view = View(pri.vary({"published.base_year": 2014, "published.survivor_rule": "throughout"}), {})
    labels = {label.name: label.text for label in row(view).labels}
    (facts,) = [block for block in paper.blocks(view, "A4") if isinstance(block, Facts)]
    for name, words in (("Base year", "2014"), ("Employee table", "t3531"), ("Survivor table", "throughout")):
        assert words in labels[name]
    for words in ("Base year: 2014.", "Employee table: “Pri-2012 Female Employee", "Contingent Survivor", "throughout"):
        assert words in facts.lines["Mortality"]


def test_trend_risk_is_borrowed_only_when_there_is_a_model(pri):
    spouse = pri.vary({"annuity.spouse_share": 0.6, "annuity.start_age": 67})
    borrowed, own = (simulated_annuities(each, 65)["male"] for each in (spouse, own_forecast(spouse)))
    assert np.median(borrowed) == pytest.approx(price(spouse, "male", 65), rel=0.004)
    assert borrowed.std() == pytest.approx(own.std(), rel=0.25)
    alone = pri.vary({"data.source": None})
    assert "trend-risk-borrowed" in {notice.code for notice in pri.notices} - {notice.code for notice in alone.notices}
    assert not simulates(alone) and price(alone, "male", 65) == price(pri, "male", 65)


def test_a_funds_experience_against_a_published_table(pri, write):
    q = pri.table.whole["male"][pri.table.row(2015), 60:90]
    cells = pd.DataFrame(
        {"sex": "male", "year": 2015, "age": range(60, 90), "deaths": 0.87 * 1e4 * q / (1 - q / 2), "exposure": 1e4}
    )
    study = pri.vary({"experience.source": write(cells)}).experience.sexes["male"]
    assert study.actual / study.expected == pytest.approx(0.87)


@pytest.mark.parametrize("data", ["usa", None])
def test_every_page_draws_on_a_published_basis(run, cache, data):
    result = run(
        version=2,
        published__table="wpp-projection",
        published__population="Chile",
        annuity__members="example-members",
        experience__source="example-experience",
        annuity__valuation_year=2027,
        forecast__paths=20,
    ).vary({"data.source": data})
    parameters = link.to_parameters(result.given) | {"view.scenarios": "current,shock,faster"}
    for page in itertools.chain(*GROUPS.values()):
        if data or not (page.needs_model or page.route == "/data"):
            view = page.view_of(Services(result.library, cache).run(parameters))
            assert [block for part in filter(None, (page.answer, page.detail)) for block in part(view)]


def test_the_bundled_un_projection_is_the_uns(run):
    assert price(un_projection(run("wpp", version=2, annuity__valuation_year=2027)), "male", 65) == pytest.approx(
        13.50, abs=0.08
    )


@pytest.mark.parametrize(
    "keys",
    [
        {},
        {"experience__source": "example-experience", "stress__mortality_factor": 0.8},
        {"published__table": "wpp-projection"},
    ],
)
def test_an_export_reads_back_to_the_same_annuities(keys, run, tmp_path):
    terms = {"valuation_date": "2027-06-30", "spouse_share": 0.5}
    result = engine.run(run(version=2, **keys).vary({f"annuity.{key}": each for key, each in terms.items()}).given)
    result.export(tmp_path)
    as_xml = [[str(path) for path in tmp_path.glob(f"{kind}-*.xml")] for kind in ("annuitant", "scale")]
    for table, scale in (as_xml, [[str(tmp_path / "basis.xlsx")]] * 2):
        again = engine.run({"version": 2, "published": {"table": table, "scale": scale}, "annuity": terms})
        both = result.annuities.merge(again.annuities, on=["sex", "age"], how="left")
        assert both["value_y"].to_numpy() == pytest.approx(both["value_x"].to_numpy(), abs=1e-6)
        assert not [notice for notice in again.summary["notices"] if notice["serious"]]
    q = MortXML((tmp_path / "annuitant-male.xml").read_text("utf-8")).Tables[0].Values["vals"]
    rates = MortXML((tmp_path / "scale-male.xml").read_text("utf-8")).Tables[0].Values["vals"]
    assert q[70] * (1 - rates[70, 2028]) == pytest.approx(
        result.rates.set_index(["sex", "year", "age"])["q"]["male", 2028, 70]
    )


def test_a_sample_of_pymorts_files_reads_as_pymort_reads_it():
    verdicts = [xtbml.verdict(path) for path in random.Random(1).sample(xtbml.files(), 120)]
    assert [each for each in verdicts if each[1] != (xtbml.REFUSED if each[0] == "other" else xtbml.AGREES)] == []
    assert {kind for kind, _ in verdicts} == {"mortality", "scale", "other"}


def test_the_catalogue_joins_men_and_women():
    found = catalogue.search("pri-2012 retiree")[0]
    assert (found.name, [path.name for path in found.paths]) == ("Pri-2012 Retiree", ["t3533.xml", "t3534.xml"])
    assert all(entry.nation == "Canada" or "anad" in entry.name for entry in catalogue.search("canada"))
