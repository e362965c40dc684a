"""The note for the accounts and the cash flows for an insurer, held to sums that are made apart from the engine."""

import io
from pathlib import Path

import docx
import numpy as np
import openpyxl
import pandas as pd
import pytest
from scipy.optimize import brentq

from components.draw.blocks import Cover, Facts, Heading, NewPage, Problem, Table
from components.draw.excel import excel_file
from components.parts import accounts, accounts_note, cash_flows
from components.view import View
from engine.analysis.cash_flows import cash_flows as flows_of
from engine.output.workbook import workbook

from .ledger import GROUPS, MEMBER_FILE, TABLE_FILE, TERMS, TIMES, YEAR, Ledger, makeham, rates_of
from .shown import Shown, numbers, only, page_of, rounded
from .test_signing import Office

CASE = Path(__file__).parent / "cases" / "year-end"
CURVE = {1: 0.01, 30: 0.05}
SPOT = np.interp(TIMES, list(CURVE), list(CURVE.values()))
BOOK = Ledger(lambda sex, year, age: makeham(sex, age))
CLOSING, OPENING = "Closing, 1 January 2027", "Opening, 1 January 2026"


@pytest.fixture
def year(write):
    """Gives the closing run with the other as its opening valuation."""

    def joined(opening, closing):
        return closing.vary({"year_end.opening": write(opening.given.to_json(), "opening.json")[0]})

    return joined


@pytest.fixture
def case(run, year):
    def valued(at, interest):
        files = {"published__table": f"table-{at}.csv", "annuity__members": f"members-{at}.csv"}
        paths = {key: [str(CASE / name)] for key, name in files.items()}
        terms = {"annuity__valuation_date": f"{at}-01-01", "annuity__interest": interest, "annuity__indexation": 0.02}
        return run(None, **paths, **terms)

    return year(valued(2026, 0.04), valued(2027, 0.035))


@pytest.fixture
def fund(run, write):
    table, members = write(TABLE_FILE, "table.csv"), write(MEMBER_FILE, "members.csv")
    return run(None, published__table=table, annuity__members=members, annuity__interest=0.03, **TERMS)


def a_year_before(run):
    return run.vary({"annuity.valuation_date": f"{YEAR - 1}-01-01"})


def note(run):
    return Shown(accounts_note.blocks(View(run, {})))


def column(shown, title, name):
    """Gives a column's numbers by the words at the start of each row, and None for a cell that has no number."""
    return {next(iter(row.values())): next(iter(numbers(row[name])), None) for row in shown.table(title)}


def assert_adds_up(shown):
    for title in ("IAS 19", "ASC 715", "Longview's lines"):
        *steps, closing = column(shown, title, "Amount").values()
        assert sum(filter(None, steps)) == closing


def rate_giving(book, value):
    return brentq(lambda rate: book.but(spot=rate).value - value, -0.05, 0.2)


def test_the_reconciliations_are_the_worked_examples(case):
    shown = note(case)
    experience = -89_215.93 - 9_228.17 + 6_137.21 + 1_628.78
    start, assumptions = [783_993.38, 9_434.84, 7_274.50, 29_879.74], [11_174.59, 36_183.21]
    expected = {
        "IAS 19": [*start, *assumptions, experience, 0, -37_000, -82_183.04, 668_079.10],
        "ASC 715": [*start, sum(assumptions) + experience, -37_000, 0, -82_183.04, 668_079.10],
    }
    for title, amounts in expected.items():
        assert list(column(shown, title, "Amount").values()) == pytest.approx(amounts, abs=1.5)
        ours = column(shown, "Longview's lines", "Amount")
        for row in shown.table(title):
            assert numbers(row["Amount"]) == [sum(ours.pop(line) for line in row["Longview's lines in it"].split("; "))]
        assert not ours
    assert_adds_up(shown)
    assert Shown(accounts.offer(View(case, {"view.standard": "asc-715"}))).table("ASC") == shown.table("ASC")


def test_with_a_curve_interest_is_at_the_single_equivalent_rate(fund, year):
    closing, book = fund.vary({"annuity.yield_curve": CURVE}), BOOK.but(spot=SPOT)
    shown, rate = note(year(a_year_before(closing), closing)), rate_giving(book, book.value)
    amounts, owed_later = column(shown, "IAS 19", "Amount"), book.value - book.payments[0]
    assert amounts["Interest expense"] == pytest.approx(rate * owed_later, abs=1)
    # The members stand still, so the old curve's forward rates give way to the same spot rates as before.
    forward = (1 + SPOT[1]) * (book.payments[:-1] @ book.discount[1:])
    moved = book.value - forward - (rate - SPOT[1]) * owed_later
    assert amounts["Remeasurement: financial assumptions"] == pytest.approx(moved, abs=2)
    assert amounts["Current service cost: pension earned"] is None  # the files are grouped
    for date in (CLOSING, OPENING):
        assert column(shown, "Financial", date)["Discount rate (single equivalent rate)"] == rounded(rate, 4)
    assert column(shown, "Sensitivity", "Obligation")["Discount rate 0.5 points lower"] == rounded(
        book.but(spot=SPOT - 0.005).value, 0
    )
    assert_adds_up(shown)


def with_years_of_life(book, years):
    def scaled(factors):
        def q(sex, year, age):
            usual = book.q(sex, year, age)
            m = factors[sex] * usual / (1 - usual / 2)
            return min(m / (1 + m / 2), 1) if usual < 1 else 1

        return book.but(q=q)

    def factor(sex):
        return brentq(lambda k: scaled({sex: k}).expectancy(sex) - book.expectancy(sex) - years, 0.5, 2)

    return scaled({sex: factor(sex) for sex in ("male", "female")})


def test_the_disclosures_of_a_fitted_basis_leave_out_the_stress(run, write, year):
    best = run(annuity__members=write(MEMBER_FILE), annuity__interest=0.03, **TERMS)
    book, stress = Ledger(rates_of(best.table)), {"stress.mortality_factor": 0.8}
    shown = note(year(a_year_before(best).vary(stress), best.vary(stress)))
    assert shown.sentence("stress has no place")
    expected = [
        book.value,
        *(book.but(spot=0.03 + step).value for step in (0.005, -0.005)),
        *(book.payments * (1 + step / 1.01) ** TIMES @ book.discount for step in (0.005, -0.005)),
        *(with_years_of_life(book, years).value for years in (1, -1)),
    ]
    assert list(column(shown, "Sensitivity", "Obligation").values()) == pytest.approx(expected, abs=1)
    changes = list(column(shown, "Sensitivity", "Change").values())
    assert changes[1:] == pytest.approx(np.array(expected[1:]) - book.value, abs=1.5)
    for date, back in ((CLOSING, 0), (OPENING, 1)):
        lives = column(shown, "Life expectancy at 65", date)
        for who, sex in (("Men", "male"), ("Women", "female")):
            for age in (65, 45):
                later = book.but(q=lambda of, at, x, on=65 - age - back: book.q(of, at + on, x))
                assert lives[f"{who} aged {age} at the date"] == rounded(later.expectancy(sex), 1)
    assert column(shown, "Duration", CLOSING)["Weighted average duration"] == rounded(book.duration, 1)
    payments = column(shown, "Expected benefit", "Payments")
    assert list(payments.values()) == pytest.approx([*book.payments[:5], book.payments[5:10].sum()], abs=0.51)
    assert list(shown.table("Expected benefit")[-1].values())[:3] == ["2032–2036", "1 January 2032", "31 December 2036"]


def test_the_sensitivity_moves_the_increases_that_rows_have(fund, write, year):
    def valued(step):
        rows = f"sex,age,pension,count,increase\nM,70,3000,2,{3 + step}%\nM,80,1000,2,{1.5 + step}%\n"
        return fund.vary({"annuity.members": write(rows, f"rows{step}.csv")})

    shown = note(year(a_year_before(valued(0)), valued(0)))
    moved = 6000 * BOOK.alive("male", 70) * 1.035**TIMES + 2000 * BOOK.alive("male", 80) * 1.02**TIMES
    higher = column(shown, "Sensitivity", "Obligation")["Pension increases 0.5 points higher"]
    assert higher == rounded(moved @ BOOK.discount, 0)
    assert column(shown, "Financial", CLOSING)["Pension increases in payment"] == rounded(0.02625, 4)


def test_the_sensitivity_moves_the_increases_that_parts_have(fund, write, year):
    members = write("sex,age,old pension p.a.,new pension p.a.,count\nF,70,1500,500,2\n", "parts.csv")
    table = write(pd.read_csv(io.StringIO(TABLE_FILE)).drop(columns="male qx"))
    keys = {
        "annuity.members": members,
        "published.table": table,
        "annuity.reading": "C=pension; D=pension; increase_C=0%",
    }
    closing = fund.vary(keys)
    shown = note(year(a_year_before(closing), closing))
    moved = BOOK.alive("female", 70) * (3000 * 0.995**TIMES + 1000 * 1.005**TIMES)
    lower = column(shown, "Sensitivity", "Obligation")["Pension increases 0.5 points lower"]
    assert lower == rounded(moved @ BOOK.discount, 0)
    assert list(column(shown, "Life expectancy", CLOSING)) == ["Women aged 65 at the date", "Women aged 45 at the date"]
    assert flows_of(closing).of().value == pytest.approx(closing.liability.value)


SECTIONS = ("=North", "South", "South", "South", "")


@pytest.fixture
def sectioned(fund, write):
    lines = zip(MEMBER_FILE.splitlines(), ("section", *SECTIONS), strict=True)
    return fund.vary({"annuity.members": write("".join(f"{line},{name}\n" for line, name in lines), "sections.csv")})


def book_of(status, section):
    chosen = zip(GROUPS, SECTIONS, strict=True)
    return BOOK.but(groups=[group for group, own in chosen if (group.status, own) == (status, section)])


def test_each_groups_cash_flows_are_its_own(sectioned):
    table = cash_flows.for_csv(View(sectioned.vary({"stress.mortality_factor": 0.8}), {}))
    assert table["payments"].sum() == pytest.approx(BOOK.payments.sum())
    for (status, section), rows in table.groupby(["status", "section"]):
        book = book_of(status, section)
        assert list(rows["payments"]) == pytest.approx(book.payments[: len(rows)], abs=1e-4)
        assert rows["present_value"].sum() == pytest.approx(book.value)


@pytest.mark.parametrize(
    "terms",
    [
        {"frequency": 12, "timing": "arrears", "yield_curve": CURVE, "increases": "continuous"},
        {"frequency": 4, "instalments": "woolhouse", "yield_curve": CURVE, "curve_between": "steps"},
        {"valuation_date": "2027-09-30", "lives": "joint", "deferred_indexation": 0.03},
    ],
)
def test_cash_flows_add_up_to_the_valuation(sectioned, terms):
    run = sectioned.vary({f"annuity.{name}": value for name, value in terms.items()})
    flows, names = flows_of(run), ["payments", "present_value"]
    ours, valued = (table.groupby("year")[names].sum() for table in (flows.table(), run.liability.payments))
    pd.testing.assert_frame_equal(ours, valued, rtol=1e-9, check_index_type=False)
    assert [own.value for *_, own in flows.by_group()] == pytest.approx(list(run.liability.by_status["liability"]))
    if run.terms.yield_curve:
        flat = run.vary({"annuity.yield_curve": None, "annuity.interest": flows.of().equivalent_rate})
        assert flat.liability.value == pytest.approx(run.liability.value)


def quoted(run, premium, **group):
    options = {f"view.quoted-{name}": f":{value}" for name, value in group.items()}
    return Shown(cash_flows.offer(View(run, options | {"view.premium": premium})))


def test_a_premium_implies_its_rate(sectioned):
    book = book_of("in payment", "South").but(spot=SPOT)
    premium = f"{book.but(spot=0.0123).value:,.0f}"
    shown = quoted(sectioned.vary({"annuity.yield_curve": CURVE}), premium, status="in payment", section="South")
    assert shown.figure("Interest that").value == "1.23%"
    assert numbers(shown.figure("The group's").value) == [rounded(book.value, 0)]
    assert numbers(shown.figure("Its equivalent").value) == [rounded(rate_giving(book, book.value), 4)]
    everyone = page_of("/liabilities", sectioned, premium="100 million").figure("Interest that")
    assert numbers(everyone.value) == [rounded(rate_giving(BOOK, 1e8), 4)]


@pytest.mark.parametrize(
    ("premium", "group", "words"),
    [
        ("lots", {}, "is not an amount"),
        ("-5", {}, "is not an amount"),
        ("45", {}, "falls due on the valuation date"),
        ("0", {"status": "deferred"}, "No rate of interest"),
        ("900 billion", {}, "No rate of interest from −10% to 50%"),
        ("1 million", {"status": "deferred", "section": "=North"}, "Nobody has this status"),
    ],
)
def test_a_premium_without_a_rate_is_explained(sectioned, premium, group, words):
    shown = quoted(sectioned, premium, **group)
    assert words in only(shown.of_kind(Problem), "a problem").error.message
    assert not shown.figures


def cells_of(content):
    return [cell for sheet in openpyxl.load_workbook(io.BytesIO(content)) for row in sheet for cell in row]


def test_excel_has_numbers_as_numbers_and_text_as_text():
    frame = pd.DataFrame({"=A1": ["=1+1", "{=1}"], "Rate": [0.0312, np.nan], "Sum": [-1234.5, "@none"]})
    table = Table("a/b", frame, {"Rate": ".2%", "Sum": "+,.0f"}, "=note")
    blocks = [Cover("=Fund", "", ["DRAFT"], "A4"), table, NewPage(), Heading("A/B"), Facts({"=x": "y"})]
    content = excel_file(blocks)
    cells = {cell.value: cell for cell in cells_of(content)}
    assert {cells[text].data_type for text in ("=A1", "=1+1", "{=1}", "@none", "=note", "=Fund", "=x: y", "–")} == {"s"}
    assert (cells[0.0312].number_format, cells[-1234.5].number_format) == ("0.00%", "+#,##0;-#,##0;#,##0")
    book = openpyxl.load_workbook(io.BytesIO(content))
    assert {sheet.title: sheet["A2"].value for sheet in book} == {"a b": "DRAFT", "A B 2": "DRAFT"}


def test_the_downloads_carry_their_marks_and_no_identifier(tmp_path):
    office = Office(tmp_path)
    first, second = (office.stated((CASE / f"members-{at}.csv").read_text()) for at in (2026, 2027))
    opening = office.sign(first | {"annuity.valuation_date": "2026-01-01"})["signed"]
    stated = second | {"year_end.opening": opening, "year_end.benefits_paid": "90000"}
    draft = {key: value for key, value in stated.items() if key != "annuity.timing"}

    def download(name, link):
        return office.client.get(f"/download/{name}", query_string=link).data

    for link, mark in ((draft, "DRAFT, with 1 open point"), (office.sign(stated, "The chair"), "Signed by The chair")):
        word = docx.Document(io.BytesIO(download("accounts.docx", link)))
        values = [cell.value for cell in cells_of(download("accounts.xlsx", link))]
        for text in (" ".join(word.element.itertext()), " ".join(map(str, values))):
            assert all(words in text for words in (mark, "Signed by The signer", "are far from", "Benefits paid"))
            assert not any(f"M{k}" in text for k in range(1, 9))
        assert -90_000 in values
        assert mark in " ".join(str(cell.value) for cell in cells_of(download("cash-flows.xlsx", link)))
    assert b"best estimate / draft" in download("cash-flows.csv", draft)
    assert "no opening valuation" in download("accounts.docx", second).decode()


def test_the_workbook_has_the_year_end_or_says_why_not(case):
    sheets = pd.read_excel(io.BytesIO(workbook(case)), sheet_name=None, engine="calamine")
    lines = sheets["Year end"].dropna(subset="line").set_index("line")["amount"]
    assert list(lines[["opening", "deaths", "closing"]]) == pytest.approx(
        [783_993.38, -89_215.93, 668_079.10], abs=0.01
    )
    assert list(sheets["Movement"].set_index("move")["all"][["opening", "died", "closing"]]) == [7, -2, 6]
    refused = workbook(case.vary({"annuity.valuation_date": "2025-01-01"}))
    sheets = pd.read_excel(io.BytesIO(refused), sheet_name=None, engine="calamine")
    assert "Year end" not in sheets
    assert "left out. The valuation date, 1 January 2025, is before" in " ".join(map(str, sheets["Summary"].iloc[:, 0]))
