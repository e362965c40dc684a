"""What a user reads on the Year end page and in the paper, against the worked example in cases/year-end."""

import io

import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st

from components.draw.blocks import Buttons, Dropzone, Items, NewPage, Notices, Table
from components.draw.money import Scale
from components.draw.rounding import adding_up
from components.parts.year_end_start import example_link
from components.parts.year_end_words import WORDS
from components.server.services import collect
from engine.output import signing
from engine.read.files.sheet import File

from .shown import PAGES, Shown, numbers, only
from .test_signing import TERMS, Office
from .year_worked import CASE, WORKED

LAST_YEAR, THIS_YEAR = ((CASE / f"members-{year}.csv").read_text() for year in (2026, 2027))
LINES = "From one liability to the next"


class Fund(Office):
    """The worked example's fund, in a workspace of its own."""

    def upload(self, role, name, text):
        return {role: self.workspace.add_upload([File(name, text.encode())], role).id}

    def valued(self, year, members, **keys):
        table = (CASE / f"table-{min(year, 2027)}.csv").read_text()
        link = TERMS | {"annuity.valuation_date": f"{year}-01-01", "annuity.indexation": "0.02", "data.source": "null"}
        link |= self.upload("annuity.members", f"members-{year}.csv", members)
        return link | self.upload("published.table", "table.csv", table) | keys

    def signed(self, link):
        run = self.app.services.run(link).run
        return signing.sign(run, "A. Signer", signing.acceptance(signing.caveats(run))).id

    def year(self, last_year=LAST_YEAR, this_year=THIS_YEAR):
        opening = self.signed(self.valued(2026, last_year, **{"fund.assets": "800000"}))
        return self.valued(2027, this_year, **{"annuity.interest": "0.035", "year_end.opening": opening})

    def drawn(self, link, route="/year-end"):
        """Gives the page, and the error that stopped it."""
        page = PAGES[route]
        view = page.view_of(self.app.services.run(link))
        blocks, error = collect(page.answer, view)
        more, error = ([], error) if error else collect(page.detail, view)
        return Shown([*blocks, *more]), error

    def shown(self, link, route="/year-end"):
        shown, error = self.drawn(link, route)
        assert error is None
        return shown

    def rows(self, link, name):
        return pd.read_csv(io.BytesIO(self.client.get(f"/download/year-end-{name}.csv", query_string=link).data))


@pytest.fixture(scope="module")
def fund(tmp_path_factory):
    return Fund(tmp_path_factory.mktemp("fund"))


@pytest.fixture(scope="module")
def link(fund):
    return fund.year()


def amounts(shown, title=LINES, column="Amount"):
    return [numbers(row[column])[0] for row in shown.table(title)]


def pressed(link, shown, label, position=0):
    """Gives the link after a button on the page is pressed."""
    holders = [*shown.of_kind(Buttons), *(item for items in shown.of_kind(Items) for item in items.items)]
    command = [button for holder in holders for button in holder.buttons if button.label == label][position].command
    return {key: text for key, text in (link | command.get("remedy", command.get("set"))).items() if text is not None}


def without_identifiers(payroll):
    return "".join(line.partition(",")[2] for line in payroll.splitlines(keepends=True))


@given(st.lists(st.floats(-1e9, 1e9) | st.just(0.0), min_size=1, max_size=15), st.sampled_from([1, 1e5]))
def test_rounded_parts_add_up_and_none_moves_by_more_than_a_unit(parts, unit):
    total = round(sum(parts) / unit) * unit
    rounded = adding_up(parts, total, unit)
    assert sum(rounded) == total
    assert all(abs(shown - part) <= unit and (part or not shown) for shown, part in zip(rounded, parts, strict=True))


def test_rounding_hides_no_real_gap():
    with pytest.raises(ValueError, match="do not add up"):
        adding_up([10.2, 20.3, 30.4], 63)


@pytest.mark.parametrize(
    "largest, written", [(9e6, "£412,345"), (2e7, "£0.41 million"), (4e8, "£0.4 million"), (3e10, "£0 million")]
)
def test_a_small_amount_is_written_on_the_scale_of_the_largest(largest, written):
    assert Scale.of(largest, "GBP").write(412_345) == written


def test_the_lines_are_those_of_the_worked_example_and_add_up_as_shown(fund, link):
    shown = fund.shown(link)
    *steps, closing = amounts(shown)
    assert [*steps, closing] == pytest.approx(list(WORKED.values()), abs=1) and sum(steps) == closing
    assert [row["Line"] for row in shown.table(LINES)][1:-1] == [WORDS[line].label for line in WORKED][1:-1]
    assert shown.trace("The liability from", "Change")["x"] == [amount for amount in [*steps, closing] if amount]
    assert shown.sentence("The liability fell") == (
        "The liability fell by 115,914, from 783,993 on 1 January 2026 to 668,079 on 1 January 2027. Interest added "
        "29,880. The pensions paid took away 37,000. What happened to the members took away 156,152. New assumptions "
        "added 47,358."
    )
    by_assumption = {row["Assumption"]: numbers(row["Amount"])[0] for row in shown.table("The new assumptions")}
    assert by_assumption["Interest"] == by_assumption["Financial assumptions, in all"] == steps[-1]
    assert by_assumption["Demographic assumptions, in all"] == steps[-3]


def test_the_movement_in_numbers_comes_first(fund, link):
    shown = fund.shown(link)
    assert shown.of_kind(Table)[0].title == "The members, in numbers"
    assert [list(row.values()) for row in shown.table("The members, in numbers")] == [
        ["At the start", "1", "2", "4", "0", "7"],
        ["Died", "0", "0", "−2", "0", "−2"],
        ["Retired", "0", "−1", "1", "0", "0"],
        ["Left", "0", "−1", "0", "0", "−1"],
        ["New members", "1", "0", "0", "0", "1"],
        ["New dependants", "0", "0", "0", "1", "1"],
        ["At the end", "2", "0", "3", "1", "6"],
    ]


def test_deaths_are_set_against_the_opening_table_and_an_assumed_one_is_said_to_be(fund, link):
    table, shown = pd.read_csv(CASE / "table-2026.csv", index_col=["sex", "age"]).iloc[:, 0], fund.shown(link)
    men, women = table["male"], table["female"]
    dying = pd.Series([men[70], women[80], men[76], men[72]])
    lives, by_amounts = shown.table("Deaths, by lives")[:2]
    assert (lives["Died"], lives["Ratio"], lives["More than chance?"]) == ("2", f"{2 / dying.sum():.0%}", "Yes")
    # The exact Poisson bounds for a count of 2.
    assert numbers(lives["95% interval"]) == pytest.approx([0.2422 / dying.sum(), 7.2247 / dying.sum()], abs=0.01)
    assert (by_amounts["Died"], by_amounts["Expected"]) == ("16,000", f"{dying @ [12000, 6000, 10000, 9000]:,.0f}")
    assert "only because they are missing from this year's file: 1." in shown.sentence("Deaths among those in payment")


@pytest.mark.parametrize("line", [line for line, amount in WORKED.items() if amount])
def test_a_line_opens_to_rows_that_add_up_to_it(fund, link, line):
    shown = fund.shown(pressed(link, fund.shown(link), WORDS[line].label))
    *parts, total = amounts(shown, "The rows of")
    assert sum(parts) == total == amounts(shown)[list(WORKED).index(line)]
    assert parts == sorted(parts, key=abs, reverse=True)
    assert fund.rows(link, line)["amount"].sum() == pytest.approx(WORKED[line], abs=0.01)


def test_rows_go_by_file_and_number_and_no_identifier_is_shown(fund, link):
    row = fund.shown(link | {"view.line": "exits"}).table("The rows of")[0]
    assert (row["Last year's row"], row["This year's row"]) == ("members-2026.csv, row 5", "members-2027.csv, row 5")
    secret = fund.year(*(text.replace("\nM", "\nSECRET") for text in (LAST_YEAR, THIS_YEAR))) | {"view.line": "deaths"}
    drawn = [fund.shown(secret | {"view.full": "true"}, route).blocks for route in ("/year-end", "/report")]
    texts = [block.frame.to_csv() if isinstance(block, Table) else str(block) for page in drawn for block in page]
    assert "SECRET" not in "".join(
        [*texts, fund.rows(secret, "deaths").to_csv(), fund.rows(secret, "queries").to_csv()]
    )
    assert not [table for table in Shown(drawn[1]).of_kind(Table) if "Last year's row" in table.frame]


def test_the_user_can_say_otherwise_of_a_missing_member_and_take_it_back(fund, link):
    before = fund.shown(link)
    assert [item.name for item in before.of_kind(Items)[0].items] == ["members-2026.csv, row 3"]
    assert before.table("The birth date or the sex has changed: 1")[0]["Last year's row"] == "members-2026.csv, row 8"
    changed = pressed(link, before, "Has left")
    after = fund.shown(changed)
    assert changed["year_end.missing_otherwise"] == "3" and after.table("The members, in numbers")[3]["All"] == "−2"
    moved = [now - then for now, then in zip(amounts(after), amounts(before), strict=True)]
    assert moved[3] > 10_000 and moved[3] == pytest.approx(-moved[4], abs=2) and moved[-1] == 0
    assert (
        pressed(changed, after, "Has died")
        == link
        == pressed(changed, after, "Take back what was said of missing members")
    )
    assert amounts(fund.shown(pressed(link, before, "Take every missing member as having left"))) == amounts(after)


def test_the_lines_add_up_from_a_flat_rate_to_a_curve_with_monthly_payments(fund, link):
    shown = fund.shown(link | {"annuity.yield_curve": "1:0.02,20:0.04", "annuity.frequency": "12"})
    *steps, closing = amounts(shown)
    assert steps[:12] == pytest.approx(list(WORKED.values())[:12], abs=1) and sum(steps) == closing
    assert [numbers(label)[0] for label in shown.trace("The liability from", "Change")["text"]] == [
        amount for amount in [*steps, closing] if amount
    ]


def test_a_stress_is_left_out_and_said_to_be(fund, link):
    shown = fund.shown(link | {"stress.mortality_factor": "0.8"})
    assert amounts(shown) == amounts(fund.shown(link)) and shown.sentence("is left out: these are best estimates")


def test_without_identifiers_it_asks_and_unmatched_files_have_one_line_of_experience(fund):
    link = fund.year(without_identifiers(LAST_YEAR), without_identifiers(THIS_YEAR))
    shown, question = fund.drawn(link)
    assert set(question.answers) == {"birth", "totals"} and shown.of_kind(Dropzone) and not shown.figures
    assert question.message in fund.shown(link, "/report").sentence("cannot be shown until")
    shown = fund.shown(link | {"year_end.match": "totals"})
    assert [row["Line"] for row in shown.table(LINES)][1:4] == ["Interest", "Pensions paid", "Experience"]
    assert amounts(shown)[3] == pytest.approx(sum(list(WORKED.values())[3:11]), abs=1)
    assert [row["All"] for row in shown.table("The members, in numbers")] == ["7", "−1", "6"]


def test_few_matches_can_be_settled_by_another_way_of_matching(fund):
    link = fund.year(this_year=THIS_YEAR.replace("\nM", "\nN"))
    shown, question = fund.drawn(link)
    assert question.key == "year_end.few_matches" and shown.of_kind(Dropzone)
    assert amounts(fund.shown(pressed(link, shown, "Match on sex and birth date")))[4] == pytest.approx(
        WORKED["exits"], abs=1
    )


@pytest.mark.parametrize("stale", ["annuity.members", "annuity.valuation_date"])
def test_there_is_no_analysis_while_the_file_or_the_date_is_last_years(fund, link, stale):
    waiting = link | {stale: fund.valued(2026, LAST_YEAR)[stale]}
    shown = fund.shown(waiting)
    assert shown.sentence("is still that of the opening valuation") and shown.of_kind(Dropzone)
    assert not shown.of_kind(Table) and not shown.figures
    assert "is still that of the opening" in fund.shown(waiting, "/report").sentence("cannot be shown until")


def test_a_valuation_that_is_already_made_can_open_from_a_signed_one(tmp_path):
    fund = Fund(tmp_path)
    link = fund.year()
    alone = {key: text for key, text in link.items() if key != "year_end.opening"}
    assert pressed(alone, fund.shown(alone), "Open the present valuation from it") == link


def test_the_paper_gives_the_year_with_its_warnings_on_the_first_page(fund, link):
    blocks = fund.shown(link | {"year_end.benefits_paid": "50000"}, "/report").blocks
    cut = next(k for k, block in enumerate(blocks) if isinstance(block, NewPage))
    first, rest = Shown(blocks[:cut]), Shown(blocks[cut:])
    assert amounts(first, "Why the liability has changed") == [783_993, 29_880, -50_000, -143_152, 47_358, 668_079]
    assert "benefits-far" in {notice.code for notice in only(first.of_kind(Notices), "notices").notices}
    assert amounts(rest)[3] == pytest.approx(WORKED["deaths"], abs=1)


def test_the_history_follows_the_signed_years_back_and_outlives_a_deleted_one(tmp_path):
    fund = Fund(tmp_path)
    second = fund.year() | {"fund.assets": "700000"}
    later = THIS_YEAR.replace("12360.00", "12600.00")
    third = fund.valued(2028, later, **{"year_end.opening": fund.signed(second), "stress.mortality_factor": "0.5"})
    shown = fund.shown(third)
    columns = ("Valuation", "Liability", "Funding ratio", "Deaths")
    assert [[row[name] for name in columns] for row in shown.table("Year by year")] == [
        ["Signed", "783,993", f"{800_000 / WORKED['opening']:.1%}", "–"],
        ["Signed", "668,079", f"{700_000 / WORKED['closing']:.1%}", "2"],
        ["Not signed", shown.table(LINES)[-1]["Amount"], "–", "0"],
    ]
    assert shown.curve("The liability, year", "Liability")["1 Jan 2027"] == pytest.approx(WORKED["closing"])
    assert list(shown.curve("Deaths against expected, year", "Deaths")) == ["1 Jan 2027", "1 Jan 2028"]
    fund.store.delete(second["year_end.opening"])
    earliest = fund.shown(third).table("Year by year")[0]
    assert [earliest[name] for name in columns] == ["No longer in the workspace", "783,993", "–", "–"]
    shown, refusal = fund.drawn(second)
    assert "not in this workspace" in refusal.message and shown.of_kind(Items)


def test_the_example_needs_nothing_stored_and_is_marked_as_simulated(tmp_path):
    fund = Fund(tmp_path)
    shown = fund.shown(example_link())
    assert shown.sentences[0].startswith("Simulated data") and not fund.store.listed()[0]
    assert sum(amounts(shown, column="Amount, USD")[:-1]) == amounts(shown, column="Amount, USD")[-1]
    assert {row["More than chance?"] for row in shown.table("Deaths, by lives")} == {"No"}
    assert len(fund.rows(example_link(), "queries")) == 12
    *steps, closing = amounts(fund.shown(example_link() | {"view.line": "deaths"}), "The rows of", "Amount, USD")
    assert len(steps) == 51 and sum(steps) == closing
