"""Next year's draft keeps what holds, and reopens what goes stale."""

import datetime
import io

import pytest

from components.parts import questions
from engine.errors import Ambiguous
from engine.output import signing
from engine.read.stage import MEMBERS
from engine.year_end.analysis import year_end

from .test_signing import Office

LAST_YEAR = "ref,sex,birth date,Z9,extra\nA1,M,1957-01-01,1000,7\nA2,F,1950-01-01,500,8\nA3,F,1950-01-01,400,9\n"
THIS_YEAR = "ref,sex,birth date,Z9,extra\nA3,F,1950-01-01,400,9\nA1,M,1957-01-01,1020,7\nA2,F,1950-01-01,510,8\n"
READING = "A=id; B=sex; C=birth; D=pension yearly; E=skip"
STALE = {"annuity.valuation_date", "annuity.interest", "annuity.indexation", "annuity.members", "fund.assets"}


@pytest.fixture
def office(tmp_path):
    return Office(tmp_path)


def started(office, **keys):
    link = office.stated(LAST_YEAR) | {"annuity.reading": f"{READING}; leave_out=4", "fund.assets": "20000"} | keys
    run = office.app.services.run(link).run
    signed = signing.sign(run, "A. Signer", signing.acceptance(signing.caveats(run)))
    reply = office.call("next-year", id=signed.id)
    assert reply["go"] == "/year-end"
    return signed, reply["parameters"]


def run_of(office, link):
    return office.app.services.run(link).run


def still_open(office, link):
    return {point.key for point in run_of(office, link).open_points}


def drop(office, link, text):
    form = {
        "role": "annuity.members",
        "opening": link["year_end.opening"],
        "files": (io.BytesIO(text.encode()), "new.csv"),
    }
    reply = office.client.post("/api/upload", data=form).json
    return {key: text for key, text in link.items() if key != "annuity.reading"} | reply["set"], reply["message"]


def test_what_goes_stale_is_open_again_and_the_rest_is_kept(office):
    more = {"annuity.indexation": "0.02", "annuity.timing": "arrears", "stress.mortality_factor": "0.9"}
    signed, link = started(office, **more, **{"fund.remarks": "A remark.", "fund.recommendation": "Adopt it."})
    draft = run_of(office, link).scenario
    assert still_open(office, link) == STALE
    assert draft.annuity.valuation_date == datetime.date(2028, 1, 1)
    assert (draft.annuity.interest, draft.annuity.indexation, draft.annuity.timing) == (0.04, 0.02, "arrears")
    assert (draft.fund.assets, draft.fund.remarks, draft.stress.mortality_factor) == (None, None, 1)
    assert draft.fund.recommendation is None
    assert (draft.published, draft.year_end.opening) == (signed.scenario.published, signed.id)


@pytest.mark.parametrize("key", sorted(STALE))
def test_each_reopened_point_is_closed_by_accepting_it_and_by_nothing_else(office, key):
    _, link = started(office)
    assert still_open(office, link | office.call("confirm", key=key, parameters=link)["set"]) == STALE - {key}


def test_a_new_rate_states_the_interest_even_if_it_is_the_default(office):
    _, link = started(office)
    assert still_open(office, link | {"annuity.interest": "0.03"}) == STALE - {"annuity.interest"}


def test_a_carried_curve_stays_open_in_a_link_and_in_a_saved_scenario(office):
    _, link = started(office, **{"annuity.yield_curve": "1:0.02,10:0.03"})
    assert "annuity.interest" in still_open(office, link)
    id = office.workspace.save(run_of(office, link).scenario, "Draft")
    assert still_open(office, office.call("open", id=id)["parameters"]) == STALE
    assert "annuity.interest" not in still_open(office, link | {"annuity.yield_curve": "1:0.02,10:0.035"})


def test_the_questions_show_last_years_values_and_what_half_a_point_does(office):
    _, link = started(office)
    items = {item.name: item for item in next(questions.blocks(office.app.services.run(link))).items}
    interest = items["What interest are the payments discounted at?"]
    assert "carried over: 4%" in interest.note and "Half a point higher: −" in interest.note
    assert items["What are the assets now?"].buttons[0].label == "Accept: no assets"


def test_the_new_payroll_is_read_as_last_years_without_the_rows_left_out_of_that(office):
    _, link = started(office)
    link, message = drop(office, link, THIS_YEAR)
    assert "read as last year's" in message
    run = run_of(office, link)
    assert run.liability.by_status["pensions"].sum() == 1930
    assert "annuity.members" not in still_open(office, link)
    assert year_end(run).counts["back"] == 1


def test_a_payroll_with_other_headers_is_not_read_as_last_years(office):
    _, link = started(office)
    link, message = drop(office, link, "id,sex,annual pension,birth date\nA1,M,1020,1957-01-01\n")
    assert "not carried over" in message and "annuity.reading" not in link


def test_a_wrong_payroll_cannot_be_signed_and_the_right_one_opens_a_third_year(office):
    _, link = started(office)
    link |= {"annuity.interest": "0.035", "annuity.indexation": "0.01", "fund.assets": "21000"}
    link |= office.call("confirm", key="annuity.valuation_date", parameters=link)["set"]
    wrong, _ = drop(office, link, THIS_YEAR.replace("A", "B"))
    (reason,) = signing.obstacles(run_of(office, wrong))
    assert "None of" in reason.message
    run = run_of(office, drop(office, link, THIS_YEAR)[0])
    second = signing.sign(run, "A. Signer", signing.acceptance(signing.caveats(run)))
    assert second.record.summary["year_end"]["closing"] == second.liability
    assert still_open(office, office.call("next-year", id=second.id)["parameters"]) == STALE
    assert "opens from it" in office.call("delete-signed", id=link["year_end.opening"])["ask"]


def payroll(rows, heading="annual pension"):
    return f"id,sex,birth date,status,start age,{heading}\n" + "".join(f"{','.join(map(str, row))}\n" for row in rows)


def fund(*amounts, deferred=12):
    """Thirty pensioners and some deferred members, each with these amounts and a little more."""
    rows = []
    for k in range(30 + deferred):
        born, status = (1950 + k % 9, "pensioner") if k < 30 else (1965, "deferred")
        rows.append((f"N{k}", "M", f"{born}-01-{1 + k % 28:02}", status, 65, *(a * (1 + k / 100) for a in amounts)))
    return rows


def year(office, first, second, reading="", **keys):
    link = office.stated(first) | {"annuity.reading": reading} | keys
    run = run_of(office, link)
    signed = signing.sign(run, "A. Signer", signing.acceptance(signing.caveats(run)))
    return run_of(office, drop(office, office.call("next-year", id=signed.id)["parameters"], second)[0])


def warnings(run):
    return {notice.code: notice for notice in year_end(run).notices if notice.serious}


def test_a_payroll_that_lacks_a_whole_status_is_asked_about(office):
    with pytest.raises(Ambiguous, match="12 of the 12 deferred members are missing"):
        year_end(year(office, payroll(fund(1200)), payroll(fund(1200, deferred=0))))


@pytest.mark.parametrize("match", ["identifier", "totals"])
def test_pensions_that_all_fall_to_a_twelfth_are_a_serious_matter(office, match):
    run = year(office, payroll(fund(1200)), payroll(fund(100)), **{"year_end.match": match})
    assert "0.0833 times" in warnings(run)["pensions-jumped"].text
    assert "pensions-jumped" not in warnings(year(office, payroll(fund(1200)), payroll(fund(1300))))


def test_monthly_payments_are_kept_when_the_new_file_gives_yearly_amounts(office):
    run = year(office, payroll(fund(100), "monthly pension"), payroll(fund(1200)), **{"annuity.frequency": ""})
    assert run.terms.frequency == 12 and year_end(run).lines["terms"] == 0
    assert "annuity.frequency" not in {point.key for point in run.open_points}


def test_parts_that_have_lost_their_increases_get_them_back_by_their_headers(office):
    parts = "F=pension yearly; G=pension yearly"
    first, second = payroll(fund(300, 700), "old part,new part"), payroll(fund(700, 300), "new part,old part")
    run = year(office, first, second, f"{parts}; increase_F=1%; increase_G=3%").vary({"annuity.reading": parts})
    mended = run.vary(warnings(run)["part-increases-lost"].remedy.changes)
    assert mended.get(MEMBERS).part_increases == {"old part": 0.01, "new part": 0.03}
    assert "part-increases-lost" not in warnings(mended) and year_end(mended).lines["financial"] == 0


def test_the_date_in_a_payrolls_title_is_set_against_the_valuation_date(office):
    run = year(office, payroll(fund(1200)), f"Payroll at 1 January 2029\n\n{payroll(fund(1200))}")
    assert "file-date-differs" in {notice.code for notice in run.notices}
