"""One member's quote, as it is read from its route's reply, against plain sums of payments."""

import datetime
import html
import logging
import math
import re

import pytest

from app import create_app
from components.draw.blocks import Table
from components.parts import quote_answer
from engine.errors import LongviewError
from engine.factors.quote import Member, age_at, quote
from engine.store.cache import StageCache
from pages.factors import PAGE

from .by_hand import pension_value, survival

DATE = datetime.date(2026, 1, 1)
LINK = {"v": "3", "fit.model": "lee-carter", "annuity.valuation_date": "2026-01-01", "annuity.frequency": "12"}
TYPED = {"sex": "male", "born": "17 August 1964", "date": "1 April 2026", "pension": "12,345.60"}
WIFE = {"spouse_sex": "female", "spouse_born": "1968-02-29"}


@pytest.fixture(scope="module")
def app(tmp_path_factory):
    return create_app(tmp_path_factory.mktemp("workspace"))


@pytest.fixture
def ask(app):
    def post(link=None, **entries):
        body = {"entries": TYPED | entries, "parameters": LINK | (link or {})}
        response = app.server.test_client().post("/api/quote", json=body)
        assert response.headers["Cache-Control"] == "no-store"
        return response.json

    return post


def rows(reply, title):
    """The cells of the table under a title, by the first in each row."""
    body = reply["html"].split(f"<h3>{title}</h3>")[1].split("</table>")[0]
    lines = [re.findall("<td[^>]*>(.*?)</td>", line) for line in html.unescape(body).split("<tr")]
    return {line[0]: line[1:] for line in lines if line}


def number(text):
    return float(text.replace(",", "").removesuffix("%"))


def factors_by_hand(run, sex, years, months, men=None):
    """The retirement and the commutation factor, each on a straight line between whole ages."""
    terms, mix = (
        vars(run.terms) | vars(run.given.annuity),
        {sex: 1} if men is None else {"male": men, "female": 1 - men},
    )
    terms["valuation_date"], normal = DATE, run.given.factors.normal_age

    def a(age, start, share=terms["spouse_share"]):
        spouses = {"male": ("female", age - 3), "female": ("male", age + 3)}
        promise = (age, start, math.inf, 0, terms["indexation"], share)
        return sum(part * pension_value(run.table, terms, who, *promise, *spouses[who]) for who, part in mix.items())

    def retirement(age):
        return a(age, normal) / a(age, age) if age <= normal else a(normal, normal) / a(normal, age)

    def between(factor):
        return factor(years) + months / 12 * (factor(years + 1) - factor(years))

    return between(retirement), between(lambda age: a(age, age, 0))


@pytest.mark.parametrize(
    ("entries", "link", "age", "name"),
    [
        ({}, {}, (61, 7), "Early pension"),
        ({"sex": "female", "born": "1958-04-02"}, {"annuity.indexation": "0.02"}, (67, 11), "Late pension"),
        ({"born": "1961-04-01"}, {"annuity.timing": "arrears"}, (65, 0), "Pension"),
        ({}, {"annuity.spouse_share": "0.5", "factors.normal_age": "67"}, (61, 7), "Early pension"),
        ({}, {"annuity.deferred_indexation": "0.025", "annuity.basis": "period"}, (61, 7), "Early pension"),
        ({"unisex": "yes"}, {"annuity.unisex_male_share": "0.7"}, (61, 7), "Early pension"),
    ],
)
def test_the_pension_and_the_lump_sums_are_plain_sums(app, ask, entries, link, age, name):
    run, reply = app.services.run(LINK | link).run, ask(link, part="12,5 %", **entries)
    retirement, commutation = factors_by_hand(run, (TYPED | entries)["sex"], *age, run.terms.unisex_male_share)
    pension, working = 12345.60 * retirement, rows(reply, "The working")
    assert number(working["Yearly pension from the quote's date"][-1]) == pytest.approx(pension, abs=0.006)
    assert number(working["Lump sum for the whole pension"][-1]) == pytest.approx(pension * commutation, abs=0.006)
    part = [number(cell) for cell in rows(reply, "The lump sum for each part given up")["12.5%"]]
    assert part == pytest.approx([pension / 8, pension / 8 * commutation, pension * 7 / 8], abs=0.006)
    assert f'{name}, a year</div><div class="value">{pension:,.0f}<' in reply["html"]
    assert "The factors are those at 1 January 2026." in reply["html"]
    assert 'data-code="quote-' not in reply["html"]


@pytest.mark.parametrize(("entries", "column"), [({}, "men"), ({"unisex": "yes"}, "unisex")])
def test_the_factors_are_those_of_the_desks_table(app, ask, entries, column):
    view = app.services.run(LINK | {"view.step": "months"})
    desk = {block.title: block.frame.set_index("Age") for block in PAGE.answer(view) if isinstance(block, Table)}
    working = rows(ask(**entries), "The working")
    for step, kind in (("Retirement", "Early and late retirement"), ("Commutation", "Commutation")):
        factor = desk[f"{kind} factors by years and months: {column}"].loc[61, "7 m"]
        assert working[f"{step} factor at 61 years 7 months"][-1] == f"{factor:.6f}"


def test_the_chances_alone_and_as_a_couple(app, ask):
    table, date = app.services.run(LINK).run.table, datetime.date(2026, 4, 1)
    his_age, her_age = 61 + 227 / 365, 58 + 31 / 365
    his, hers = survival(table, "male", his_age, date), survival(table, "female", her_age, date)
    title, couple = "The chance of living to a great age", ask(**WIFE)
    for age in (80, 90, 100):
        he, she, she_then = his(age - his_age), hers(age - her_age), hers(age - his_age)
        assert number(rows(ask(), title)[str(age)][-1]) == pytest.approx(100 * he, abs=0.06)
        expected = [he, she, 1 - (1 - he) * (1 - she), he * she]
        assert [number(cell) / 100 for cell in rows(couple, title)[str(age)]] == pytest.approx(expected, abs=6e-4)
        day, her_years, *chances = rows(couple, "The couple on those birthdays of the member")[str(age)]
        assert (day, int(her_years)) == (f"17 August {1964 + age}", age - 4)
        expected = [she_then, 1 - (1 - he) * (1 - she_then), he * she_then]
        assert [number(cell) / 100 for cell in chances] == pytest.approx(expected, abs=6e-4)


def test_an_age_already_reached_is_left_out(ask):
    assert list(rows(ask(born="1941-01-20"), "The chance of living to a great age")) == ["90", "100"]


@pytest.mark.parametrize(
    ("born", "date", "age"),
    [
        ("1960-03-15", "2025-03-14", (64, 11)),
        ("1960-03-15", "2025-03-15", (65, 0)),
        ("1960-01-31", "2025-03-01", (65, 1)),
    ],
)
def test_the_age_is_in_completed_months(born, date, age):
    assert age_at(*map(datetime.date.fromisoformat, (born, date))) == age


@pytest.mark.parametrize(
    ("entries", "link", "words"),
    [
        ({"date": "2029-04-01"}, {}, "1 April 2029, is more than a year from the factors' date, 1 January 2026"),
        ({"date": "2024-06-01"}, {}, "1 June 2024, is more than a year"),
        ({"born": "1936-08-17"}, {}, "is 89, which is more than 15 years from the normal age"),
        ({"unisex": "yes"}, {}, "assume half and half"),
        ({}, {"annuity.unisex_male_share": "0.4"}, "this quote is on the member's own sex"),
        ({}, {"stress.mortality_factor": "0.8"}, "This scenario is stressed"),
        ({}, {"annuity.start_age": "67"}, "the quote takes the normal age, 65"),
    ],
)
def test_what_puts_a_quote_in_doubt_is_said(ask, entries, link, words):
    assert words in html.unescape(ask(link, **entries)["html"]).split("Take care")[1]


@pytest.mark.parametrize(
    ("entries", "field", "words"),
    [
        ({"born": "31/02/1960"}, "born", 'no such day as "31/02/1960"'),
        ({"born": "31/02"}, "born", "“31/02” is not a whole date"),
        ({"born": "17/08/64"}, "born", "a year of four figures"),
        ({"born": "1860-01-01"}, "born", "is 166 on 1 April 2026, which is outside the table's ages"),
        ({"born": "2030-01-01"}, "born", "is after the quote's date"),
        ({"date": "9999-12-31"}, "date", "The year 9999"),
        ({"date": ""}, "date", "Type this date"),
        ({"sex": ""}, "sex", "Choose the sex"),
        *[({"pension": text}, "pension", f"“{text}” is not an amount") for text in ("lots", "-5", "0", "nan", "1e999")],
        ({"part": "120"}, "part", "“120” is not a share"),
        ({"spouse_sex": "female"}, "spouse_born", "Type this date"),
        ({"spouse_born": "1970-01-01"}, "spouse_sex", "Choose the sex"),
        (WIFE | {"spouse_born": "1868-01-01"}, "spouse_born", "outside the table's ages"),
    ],
)
def test_bad_input_is_named_beside_its_box(ask, entries, field, words):
    reply = ask(**entries)
    assert (list(reply), list(reply["faults"])) == (["faults"], [field])
    assert words in reply["faults"][field]["text"]


def test_an_ambiguous_date_is_asked_about_along_with_other_faults(ask):
    faults = ask(born="03/04/1960", pension="")["faults"]
    assert faults["born"]["answers"] == {"1960-04-03": "3 April 1960", "1960-03-04": "4 March 1960"}
    assert "pension" in faults


def test_a_refused_scenario_or_an_ended_pension_gives_no_figures(ask):
    assert "normal pension age, 139" in ask({"factors.normal_age": "139"})["error"]
    assert list(ask({"annuity.interest": "high"})) == ["error"]
    assert "the pension has ended" in ask({"annuity.end_age": "70"}, born="1954-01-01")["faults"]["date"]["text"]


def test_a_table_serves_only_its_own_sex_or_both(run, write):
    def on(header):
        lines = [f"age,{header}", *(f"{age},{min(0.002 * 1.11 ** (age - 50), 1):.6f}" for age in range(50, 111))]
        table = run(published__table=write("\n".join(lines), f"{header}.csv"), annuity__valuation_date=DATE)
        return quote(table, Member("female", datetime.date(1961, 1, 1), DATE, 1000))

    expected = math.prod(1 - round(0.002 * 1.11 ** (age - 50), 6) for age in range(65, 80))
    assert on("q both sexes").chances[0].member == pytest.approx(expected)
    with pytest.raises(LongviewError, match="no table for women"):
        on("q male")


def test_a_spouse_is_on_the_survivor_table_where_that_holds_throughout(run, write):
    def flat(name, level):
        lines = (f"{age},{level * 1.1 ** (age - 50):.8f}" for age in range(50, 111))
        return write("\n".join(["age,q both sexes", *lines]), name)

    tables = {"published__table": flat("main.csv", 0.002), "published__survivor_table": flat("other.csv", 0.003)}
    basis = run(**tables, published__survivor_rule="throughout", annuity__valuation_date=DATE)
    born = datetime.date(1961, 1, 1)
    at_80 = quote(basis, Member("male", born, DATE, 1000, spouse_sex="female", spouse_born=born)).chances[0]
    expected = [math.prod(1 - level * 1.1 ** (age - 50) for age in range(65, 80)) for level in (0.002, 0.003)]
    assert [at_80.member, at_80.spouse] == pytest.approx(expected)


def test_nothing_typed_reaches_the_log_even_in_a_traceback(ask, caplog, monkeypatch):
    def broken(view, worked_out, part):
        raise RuntimeError(repr(worked_out.member))

    monkeypatch.setattr(quote_answer, "blocks", broken)
    with caplog.at_level(logging.DEBUG):
        assert "a fault of its own" in ask()["error"]
    assert "Unexpected RuntimeError" in caplog.text
    assert not re.search("1964|12345|12,345", caplog.text)


def test_another_member_adds_nothing_to_the_cache(app, ask, monkeypatch):
    keys, look_up = [], StageCache.__call__
    monkeypatch.setattr(StageCache, "__call__", lambda cache, key, work: keys.append(key) or look_up(cache, key, work))
    ask()
    first = set(keys)
    assert first and "html" in ask(sex="female", born="1959-05-23", date="2026-09-30", pension="777", **WIFE)
    assert set(keys) == first
