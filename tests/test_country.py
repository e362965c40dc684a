"""The fund's country: its names, the data that it picks, and what is said of that data."""

import numpy as np
import pandas as pd
import pytest

import engine
from components.draw.blocks import Buttons, Controls, Items
from components.view import View
from engine.analysis.waterfall import waterfall
from engine.errors import Ambiguous, LongviewError
from engine.published.un_projection import is_bundled
from engine.scenario import Scenario, countries
from engine.scenario.link import from_link
from engine.store import catalogue
from engine.store.library import DATA, manifest

from .shown import PAGES, page_of
from .simulated import gompertz, long_table

NAMES = {
    "GB": ["UK", "U.K.", "Britain", "great britain", "England", "Royaume-Uni", "GBR", "gb", "Vereinigtes Königreich"],
    "NL": ["Holland", "the Netherlands", "Pays-Bas", "Nederland", "Países Bajos", "Paesi Bassi", "NLD"],
    "CZ": ["Czechia", "Czech Republic", "Tchéquie"],
    "CI": ["Ivory Coast", "Côte d'Ivoire", "cote divoire", "Costa do Marfim"],
    "UA": ["Ukraine"],
    "NE": ["Niger"],
    "NA": ["Namibia", "NA"],
    "AD": ["AND"],
}


def codes_of(run):
    return {notice.code: notice for notice in run.notices}


@pytest.mark.parametrize("code", NAMES)
def test_a_country_is_known_by_any_of_its_names(code):
    assert {from_link({"v": "3", "fund.country": name}).fund.country for name in NAMES[code]} == {code}


def test_a_name_that_two_countries_share_is_asked_about_and_a_misspelt_one_is_corrected():
    with pytest.raises(Ambiguous) as question:
        Scenario().change({"fund.country": "Congo"})
    assert (question.value.key, list(question.value.answers)) == ("fund.country", ["CG", "CD"])
    with pytest.raises(LongviewError, match=r"Germany \(DE\)"):
        Scenario().change({"fund.country": "Germny"})
    with pytest.raises(LongviewError, match="ISO 3166"):
        Scenario().change({"fund.country": "Atlantis"})


@pytest.mark.parametrize("source", ["wpp", "wpp-projection"])
def test_each_bundled_population_is_one_country(source):
    names = pd.read_csv(DATA / manifest()[source]["file"])["population"].unique()
    assert sorted(map(countries.labelled, names)) == sorted(filter(is_bundled, countries.names()))


@pytest.mark.parametrize("source", ["usa", "denmark", "wpp"])
def test_the_last_year_on_offer_is_that_of_the_file(source):
    assert manifest()[source]["last_year"] == pd.read_csv(DATA / manifest()[source]["file"])["year"].max()


@pytest.mark.parametrize(
    ("typed", "population"),
    [("UK", "United Kingdom"), ("Czechia", "Czech Republic"), ("Congo", "Congo"), ("turkey", "Turkey")],
)
def test_a_population_is_found_by_its_old_name_and_by_its_countrys(run, typed, population):
    assert run("wpp", data__population=typed).scenario.data.population == population


def test_a_country_that_the_data_lacks_is_not_answered_with_another(run):
    with pytest.raises(LongviewError, match="Choose one of those") as refusal:
        _ = run("wpp", data__population="Somalia").scenario
    assert "nearest" not in refusal.value.message
    with pytest.raises(Ambiguous, match="187 populations"):
        _ = run("wpp", fund__country="SO").scenario


def test_the_country_picks_the_population_of_the_data_and_of_the_projection(run):
    assert run("wpp", fund__country="KE").scenario.data.population == "Kenya"
    projected = run(version=3, fund__country="CD", published__table="wpp-projection")
    assert projected.scenario.published.population == "Democratic Republic of the Congo"
    assert "country-differs" not in codes_of(projected)


@pytest.mark.parametrize(
    ("keys", "other"),
    [
        ({}, "United States"),
        ({"data.source": "wpp", "data.population": "Belgium"}, "Belgium"),
        ({"published.table": "wpp-projection", "published.population": "Japan"}, "Japan"),
    ],
)
def test_another_countrys_death_rates_are_a_serious_matter(run, keys, other):
    notice = codes_of(run(version=3, fund__country="NL").vary(keys))["country-differs"]
    assert notice.serious
    assert "Netherlands" in notice.text and other in notice.text


@pytest.mark.parametrize("version", [1, 2, 3])
def test_data_is_old_from_the_eighth_year_after_its_last(run, version):
    denmark = run("denmark", version=version)  # it ends in 2012
    assert "data-old" not in codes_of(denmark.vary({"annuity.valuation_date": "2019-12-31"}))
    notice = codes_of(denmark.vary({"annuity.valuation_year": 2020}))["data-old"]
    assert notice.serious
    assert "from 2012" in notice.text and "8 years" in notice.text


def test_a_year_without_weight_does_not_make_data_new_and_the_projection_mends_it(run):
    kenya = run("wpp", version=3, data__population="Kenya", annuity__valuation_year=2027)
    notice = codes_of(kenya)["data-old"]
    assert "from 2010" in notice.text and notice.page.route == "/data"
    mended = kenya.vary(notice.remedy.changes)
    assert mended.scenario.published.population == "Kenya"
    assert "data-old" not in codes_of(mended)


def test_a_published_table_is_old_only_if_old_data_improves_it(run, write):
    ages = np.arange(50, 101)
    table = write(long_table([2015], ages, ["male"], qx=gompertz([2015], ages)))
    published = run("denmark", version=3, published__table=table, annuity__valuation_year=2027)
    assert "data-old" not in codes_of(published)
    assert codes_of(published.vary({"published.improvement": "forecast"}))["data-old"].remedy is None


def test_old_data_reaches_the_summary_with_its_remedy():
    scenario = {"version": 3, "data": {"source": "wpp"}, "annuity": {"valuation_year": 2027}}
    notices = {notice["code"]: notice for notice in engine.run(scenario).summary["notices"]}
    assert notices["data-old"]["remedy"]["published.table"] == "wpp-projection"
    assert "modelled" in notices["data-modelled"]["text"]


def test_the_uns_figure_stands_beside_the_algerian_tables(real, run):
    own = real("algeria_ons_abridged", version=3, fund__country="DZ", annuity__valuation_year=2027)
    stressed = own.vary({"stress.mortality_factor": 0.8})
    for shown in (page_of("/data", own, detail=False), page_of("/", stressed)):
        men, _ = shown.table("Algeria: your file and the UN")
        assert men == {"Sex": "Men", "On your file": "21.9", "On the UN's estimates": "17.3", "Difference": "+4.6"}


def test_a_file_that_agrees_with_the_un_has_no_second_opinion(run, write):
    rates = pd.read_csv(DATA / "wpp.csv.gz").query("population == 'Kenya'").drop(columns="population")

    def titles(factor):
        own = run(write(rates.assign(rate=rates["rate"] * factor)), version=3, fund__country="KE")
        return [getattr(block, "title", "") for block in page_of("/data", own, detail=False).blocks]

    assert not any("the UN differ" in title for title in titles(0.95))
    assert any("the UN differ" in title for title in titles(0.7))


def offered(run, country):
    shown = page_of("/data", run(version=3, fund__country=country), detail=False)
    return shown, next(block for block in shown.of_kind(Items) if "best first" in block.title).items


def test_what_there_is_for_a_country_comes_best_first_with_its_last_year(run):
    shown, items = offered(run, "DK")
    assert isinstance(shown.blocks[0], Controls)
    starts = ["Eurostat", "The UN's yearly", "The Human", "Your own", "Comes with Longview: Statistics Denmark"]
    assert all(item.name.startswith(start) for item, start in zip(items, starts, strict=False))
    assert "To 2023" in items[1].note and "To 2012" in items[4].note
    assert "start from 2010" in items[5].note
    assert offered(run, "US")[1][0].name == "Comes with Longview: Human Mortality Database"


def test_each_bundled_choice_gives_the_countrys_own_rates(run):
    commands = [button.command for item in offered(run, "DK")[1] for button in item.buttons]
    changes = [command["set"] for command in commands if "set" in command and "go" not in command]
    assert len(changes) == 3
    for change in changes:
        link = {"v": "3", "fund.country": "DK"} | {key: text for key, text in change.items() if text is not None}
        assert "country-differs" not in codes_of(run().of(from_link(link)))


@pytest.mark.parametrize(
    ("country", "date", "currency"),
    [
        ("CH", "2027-01-01", "CHF"),
        ("HR", "2020-01-01", "HRK"),
        ("HR", "2027-01-01", "EUR"),
        ("LS", "2027-01-01", "LSL"),
    ],
)
def test_the_currency_of_the_valuation_date_is_suggested_until_it_is_taken(run, country, date, currency):
    def suggested(**keys):
        shown = page_of(
            "/data", run(version=3, fund__country=country, annuity__valuation_date=date, **keys), detail=False
        )
        commands = (button.command.get("set", {}) for row in shown.of_kind(Buttons) for button in row.buttons)
        return [command["fund.currency"] for command in commands if "fund.currency" in command]

    assert suggested()[0] == currency
    assert suggested(fund__currency=currency.lower()) == []


@pytest.mark.parametrize(("name", "year"), [("ELT No. 15 (1990-92)", 1992), ("Pri-2012", 2012), ("TGH05", None)])
def test_a_published_tables_year_is_the_last_in_its_name(name, year):
    assert catalogue.Entry(name, "", "", False, ()).year == year


def test_every_nation_of_the_published_tables_is_a_country():
    assert all(countries.labelled(table.nation) for table in catalogue.entries().values())


def test_the_projection_follows_a_change_of_country(run):
    algeria = run("wpp", version=3, annuity__valuation_year=2027)
    japan = algeria.vary(codes_of(algeria)["data-old"].remedy.changes).vary({"fund.country": "JP"})
    assert japan.scenario.published.population == "Japan"


@pytest.mark.parametrize("route", ["/data", "/forecast", "/model"])
def test_old_data_is_said_on_the_pages_that_rest_on_no_valuation(run, route):
    view = PAGES[route].view_of(View(run("wpp", version=3, annuity__valuation_year=2027), {}))
    assert "data-old" in [notice.code for notice in view.notices(()).notices]


def test_the_users_own_copy_of_a_un_file_is_called_modelled(real):
    assert "data-modelled" in codes_of(real("wpp2024_africa_5year", version=3, fund__country="DZ"))


def test_a_change_of_country_is_a_step_of_the_waterfall(run):
    kenya, japan = (run("wpp", version=3, fund__country=code) for code in ("KE", "JP"))
    (step,) = waterfall(kenya, japan, lambda side: side.annuities["male"][15])
    assert step.label == "Population"
    assert step.change == pytest.approx(japan.annuities["male"][15] - kenya.annuities["male"][15])
