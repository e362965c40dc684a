"""What the Factors page and its booklet show. The figures are the reference ones for the plain table at 3%."""

import io

import docx
import openpyxl
import pytest

from components.draw.blocks import Buttons, Controls, Cover
from components.draw.excel import excel_file
from components.draw.word import word_file
from components.parts.factors import booklet
from components.view import View
from engine.errors import LongviewError
from engine.factors.pasted import read_pasted
from engine.scenario.link import from_link

from .shown import PAGES, Shown, numbers, only, page_of, rounded
from .test_factors import PLAIN, rising_table
from .test_signing import Office

RETIREMENT = "Early and late retirement factors"


@pytest.fixture(scope="module")
def plain(run):
    return run(None, version=3, published__table=PLAIN, annuity__valuation_date="2026-01-01")


def row(shown, title, age):
    return only([row for row in shown.table(title) if row["Age"] == str(age)], age)


def box(shown, kind):
    controls = [control for controls in shown.of_kind(Controls) for control in controls.controls]
    return only([control for control in controls if control.key == f"view.own_{kind}"], kind)


def test_the_tables_have_the_chosen_ages_and_decimals(plain):
    shown = page_of("/factors", plain, decimals=5, to=68, **{"from": 60})
    assert [line["Age"] for line in shown.table(RETIREMENT)] == [str(age) for age in range(60, 69)]
    assert (row(shown, RETIREMENT, 60)["Men"], row(shown, RETIREMENT, 68)["Men"]) == ("0.72907", "1.23646")
    assert row(shown, "Commutation factors", 65)["Men"] == "15.08079"
    assert row(shown, "Conversion factors", 65)["Men"] == "0.06631"
    assert list(row(shown, RETIREMENT, 65).items())[1:] == [(sex, "1.00000") for sex in ("Men", "Women", "Unisex")]
    men = page_of("/factors", plain, sexes="male")
    assert men.figure("Retiring at 60").note == "1,000 a year from 65 becomes 729"
    assert men.figure("Conversion at 65").note == "100,000 buys 6,631 a year"


def test_months_lie_on_a_straight_line(plain):
    shown = page_of("/factors", plain, step="months", decimals=5, sexes="male")
    at_60, at_61 = (row(shown, RETIREMENT, age) for age in (60, 61))
    assert at_60["0 m"] == "0.72907"
    assert float(at_60["9 m"]) == pytest.approx(0.25 * 0.72907 + 0.75 * float(at_61["0 m"]), abs=1e-5)


def test_the_change_is_from_the_baseline(plain):
    dearer = plain.vary({"annuity.interest": 0.02})
    shown = page_of("/factors", dearer, plain, decimals=5, sexes="male")
    found, now = row(shown, "Commutation factors", 65), dearer.annuities["male"][15]
    assert found["Men, baseline"] == "15.08079"
    assert numbers(found["Men, change"]) == [rounded(now / 15.08079 - 1, 4)]
    assert numbers(shown.figure("Commutation").change) == [rounded(now / 15.08079 - 1, 4), 15.08079]
    assert shown.curve("The change", "Conversion")[65] == pytest.approx(15.08079 / now - 1, abs=1e-6)
    months = page_of("/factors", dearer, plain, step="months", sexes="male")
    assert row(months, "Commutation factors by years and months: men, change", 65)["0 m"] == found["Men, change"]


def test_another_normal_age_is_pointed_out_and_can_be_set_aside(plain):
    later = plain.vary({"factors.normal_age": 67})
    shown = page_of("/factors", later, plain)
    assert shown.sentence("Their normal pension age is 65, not 67.")
    assert row(shown, RETIREMENT, 65)["Men, baseline"] == "1.0000"
    assert row(page_of("/factors", later, plain, same_age="true"), RETIREMENT, 65)["Men, change"] == "0.00%"


def test_a_baseline_with_fewer_ages_leaves_dashes(plain, write):
    shown = page_of("/factors", plain, plain.vary({"published.table": write(rising_table(70))}))
    assert row(shown, RETIREMENT, 60)["Men, change"] == row(shown, "Commutation factors", 69)["Men, baseline"] == "–"
    assert row(shown, "Commutation factors", 70)["Men, baseline"] != "–"


def test_a_signed_valuation_keeps_its_own_basis_and_date(tmp_path):
    office = Office(tmp_path)
    link = office.stated()
    signed = office.sign(link)["signed"]

    def page(link):
        view = office.app.services.run(link)
        return Shown([*PAGES["/factors"].answer(view), *PAGES["/factors"].detail(view)])

    this_year = link | {"annuity.interest": "0.03", "annuity.valuation_date": "2028-01-01", "view.beside": signed}
    shown = page(this_year)
    found = row(shown, "Commutation factors", 65)
    assert found["Men, signed"] == row(page(link), "Commutation factors", 65)["Men"] != found["Men"]
    assert "Interest 4%" in shown.sentence("Beside them") and "1 January 2027" in shown.sentence("Beside them")
    assert page(this_year | {"view.beside": "signed-gone"}).sentence("not in this workspace")
    for name in ("factors.docx", "factors.xlsx"):
        assert office.client.get(f"/download/{name}", query_string=this_year).data.startswith(b"PK")


def test_what_is_assumed_is_a_draft_until_it_is_accepted(plain):
    shown = page_of("/factors", plain)
    assumed = shown.sentence("nobody has stated")
    assert "the interest" in assumed and "age of 65" in assumed and "half men" in assumed and "date" not in assumed
    assert shown.of_kind(Cover)[0].stamps == ["DRAFT, with 7 points assumed and not stated."]
    accept = next(one for row in shown.of_kind(Buttons) for one in row.buttons if one.label.startswith("Accept"))
    accepted = plain.of(plain.given.confirming(from_link(accept.command["set"]).fund.confirmed))
    assert page_of("/factors", accepted).of_kind(Cover)[0].stamps == []


def test_a_stress_is_named(plain):
    shown = page_of("/factors", plain.vary({"stress.mortality_factor": 0.8}), sexes="male")
    assert shown.figure("Commutation").best_estimate == "15.0808"
    assert float(row(shown, "Commutation factors, stressed", 65)["Men"]) > 15.1
    assert "not best estimates" in shown.of_kind(Cover)[0].stamps[1]


@pytest.mark.parametrize(
    ("text", "expected"),
    [
        ("60\t0.73\r\n61\t0,785\r\n", [("", 720, 0.73), ("", 732, 0.785)]),
        ("68\t1,236", [("", 816, 1.236)]),
        ("60 72,5 %\n61 78 %", [("", 720, 0.725), ("", 732, 0.78)]),
        ("60 0,73", [("", 720, 0.73)]),
        ("Age,Men\n60,0.73", [("male", 720, 0.73)]),
        ("Alter;Frauen;Männer\n60;0,75;0,73", [("female", 720, 0.75), ("male", 720, 0.73)]),
        ("\tMen (%)\tUnisex\n60\t73\t\n61\t-\t0.8", [("male", 720, 0.73), ("unisex", 732, 0.8)]),
        ("Age\t2025\n60y 3m\t0.74\n60,5\t0.75", [("", 723, 0.74), ("", 726, 0.75)]),
        ("Women\t\t\nAge\t0\t1\n60\t0.7\t0.71", [("female", 720, 0.7), ("female", 721, 0.71)]),
        ("Years\tMonths\tFactor\n60\t11\t0.7", [("", 731, 0.7)]),
        ("60\t\t0.7\t0.8", [("male", 720, 0.7), ("female", 720, 0.8)]),
    ],
)
def test_what_can_be_pasted(text, expected):
    found = [(entry.sex, entry.months, round(entry.value, 9)) for entry in read_pasted(text).entries]
    assert found == expected


@pytest.mark.parametrize(
    ("kind", "text", "message"),
    [
        ("retirement", "60\t0.7\n\n61\t0.7x", "Line 3: “0.7x” is not a number"),
        ("retirement", "sixty\t0.7\n61\t0.8", "Line 1: “sixty” is not an age"),
        ("commutation", "sixty\t17\n61\t16", "Line 1: “sixty” is not an age"),
        ("retirement", "60.3\t0.7", "“60.3” is not a whole number of months"),
        ("retirement", "60\t0.7\n60\t0.8", "Lines 1 and 2 are for the same age"),
        ("retirement", "Age\tOld\tNew\n60\t0.7\t0.8", "“Old” names no sex"),
        ("retirement", "0.7\n0.8", "only one column"),
        ("retirement", "Age\tMen", "No line has an age"),
        ("retirement", "55\t45%\n60\t27%", "do not look like retirement factors"),
        ("retirement", "20\t0.1", "no factor at any of these ages"),
        ("commutation", "65\t0", "Line 1: 0 would leave the member nothing"),
        ("conversion", "65\t15.1", "whether they are rates or prices"),
        ("conversion", "65\t0.06\n" * 3000, "Paste fewer ages"),
    ],
    ids=lambda value: value[:20],
)
def test_what_cannot_be_read_is_named_and_stays_in_its_box(plain, kind, text, message):
    found = box(page_of("/factors", plain, **{f"own_{kind}": text}), kind)
    assert message in found.error and found.values == [text]
    with pytest.raises(LongviewError, match="Correct or empty the box"):
        list(booklet.blocks(View(plain, {f"view.own_{kind}": text})))


@pytest.mark.parametrize(
    ("kind", "form", "line", "gain", "verdict"),
    [
        ("retirement", "factor", "60\t80%", 0.8 / 0.72907, "Generous"),
        ("retirement", "factor", "68\t115", 1.15 / 1.23646, "Mean"),
        ("retirement", "factor", "60\t0,73", 0.73 / 0.72907, "Fair"),
        ("retirement", "change", "60\t30%", 0.7 / 0.72907, "Mean"),
        ("retirement", "change", "60\t-20%", 0.8 / 0.72907, "Generous"),
        ("retirement", "change", "68\t30%", 1.3 / 1.23646, "Generous"),
        ("commutation", "factor", "65\t12", 12 / 15.08079, "Mean"),
        ("conversion", "factor", "65\t6,8%", 0.068 / 0.066310, "Generous"),
        ("conversion", "price", "65\t17", 15.08079 / 17, "Mean"),
    ],
)
def test_generous_and_mean_are_the_members(plain, kind, form, line, gain, verdict):
    shown = page_of("/factors", plain, **{f"own_{kind}": f"Age\tMen\n{line}", f"form_{kind}": form})
    title = "Early and late retirement" if kind == "retirement" else kind.capitalize()
    found = row(shown, f"{title}: in force", line[:2])
    assert found["Verdict"] == verdict and numbers(found["Member's gain"]) == [rounded(gain - 1, 3, 1e-5)]
    ending = {"Generous": f"{gain - 1:.1%} more.", "Mean": f"{1 - gain:.1%} less.", "Fair": "within 0.5%."}[verdict]
    assert shown.sentence(f"Men: {verdict} at").endswith(ending)


def test_the_booklet_states_its_basis_and_holds_numbers(plain):
    options = {"view.decimals": "5", "view.own_commutation": "65\t12", "view.sex_commutation": "male"}
    blocks = list(booklet.blocks(View(plain, options, plain.vary({"annuity.interest": 0.04}))))
    document = docx.Document(io.BytesIO(word_file(blocks, [])))
    words = " ".join(paragraph.text for paragraph in document.paragraphs)
    for said in ("Interest 3%", "Interest 4%", "1 January 2026", "plain-table", "50% men", "DRAFT", "20.4% less"):
        assert said in words
    assert ["60", "0.72907"] in [[cell.text for cell in row.cells[:2]] for row in document.tables[0].rows]
    book = openpyxl.load_workbook(io.BytesIO(excel_file(blocks)))
    assert book.sheetnames[:4] == ["The basis", "Early and late retirement", "Commutation", "Conversion"]
    cell = next(row[1] for row in book["Commutation"].rows if row[0].value == 65)
    assert (cell.value, cell.number_format) == (pytest.approx(15.08079, abs=1e-5), "0.00000")
