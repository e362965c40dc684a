"""Who is who in two payrolls, what Longview asks and queries, and what it keeps to itself."""

import csv
import io
import json
import pickle

import numpy as np
import openpyxl
import pytest

from engine.api import Result
from engine.errors import Ambiguous, LongviewError
from engine.output import signing
from engine.pipeline import Pipeline
from engine.read.layout import Book
from engine.store.cache import StageCache
from engine.store.library import Library
from engine.store.signed import SignedValuations, sealed
from engine.store.workspace import Workspace
from engine.year_end.analysis import year_end
from engine.year_end.deaths import against
from engine.year_end.lines import LINES
from engine.year_end.queries import TITLES

from .year_by_hand import Row
from .year_funds import CLOSES, OPENS, Fund, born, member_file, pensioners

BEFORE = pensioners(12)


def risen(rows):
    return [row.but(parts=(round(1.02 * row.parts[0], 2),)) for row in rows]


AFTER = risen(BEFORE)
WIDOW = Row("P0", "female", born(58), "widow", (2500,))
CHILDREN = [Row("P0", "male", born(12), "child", (600,)), Row("P0", "female", born(20.5), "child", (600,))]


@pytest.fixture
def fund(tmp_path, cache):
    return Fund(tmp_path, cache)


def moves(found):
    assert found.movement.iloc[:-1].sum().tolist() == found.movement.loc["closing"].tolist()
    assert sum(found.lines[line] for line in LINES[:-1]) == pytest.approx(found.lines["closing"])
    return {move: count for move, count in found.counts.items() if count and move not in ("opening", "closing")}


def queried(found, side="opening"):
    """Gives each query's row numbers in one file."""
    return {query.code: sorted(found.queried(query)[f"{side}_rows"]) for query in found.queries}


def notices(found):
    return {notice.code: notice for notice in found.notices}


def named(rows, name):
    return [row.but(id=name(k)) for k, row in enumerate(rows)]


def workbook(*sheets):
    """Excel keeps a cell of digits as a number."""
    book = openpyxl.Workbook()
    book.remove(book.active)
    for rows in sheets:
        sheet = book.create_sheet()
        for line in csv.reader(member_file(rows).splitlines()):
            sheet.append([float(cell) if cell.replace(".", "").isdigit() else cell for cell in line])
    book.save(content := io.BytesIO())
    return content.getvalue()


@pytest.mark.parametrize(
    ("earlier", "later"),
    [
        ("ab{}x", "AB{}X"),
        ("AB {} C", " AB{}\N{NO-BREAK SPACE}C "),
        ("{:06}", "{}"),
        ("{}", "'{:04}"),
        ("{:03}", "{}.0"),
        ("{:03}", "{:08}"),
    ],
)
def test_an_identifier_may_be_written_otherwise_and_stand_anywhere(fund, earlier, later):
    before, after = named(BEFORE, earlier.format), named(AFTER, later.format)
    found = fund.year(before, after[:0:-1])
    assert (moves(found), queried(found)) == ({"died": 1}, {"missing-dead": ["2"]})
    assert found.lines == pytest.approx(fund.year(BEFORE, AFTER[1:]).lines, abs=1e-6)


@pytest.mark.parametrize("name", ["{:06}", "0123456789012{:02}"])
def test_excel_loses_leading_zeros(fund, name):
    found = fund.year(named(BEFORE, name.format), fund.file(workbook(named(AFTER, name.format)[1:]), ".xlsx"))
    assert (moves(found), queried(found)) == ({"died": 1}, {"missing-dead": ["2"]})


def test_zeros_that_both_files_keep_tell_two_people_apart(fund):
    name = ["012", "12", *(f"0{k}" for k in range(20, 30))].__getitem__
    assert queried(fund.year(named(BEFORE, name), named(AFTER, name)[1:])) == {"missing-dead": ["2"]}


def test_members_move_between_sheets(fund):
    before, after = workbook(BEFORE[:6], BEFORE[6:]), workbook(AFTER[8:], AFTER[:3], AFTER[3:7])
    before, after = fund.file(before, ".xlsx"), fund.file(after, ".xlsx")
    found = fund.year(before, after)
    (row,) = found.queried(found.queries[0]).itertuples()
    assert (moves(found), row.opening_rows, "Sheet1" in row.opening_file) == ({"died": 1}, "3", True)
    assert moves(fund.year(before, after, missing_otherwise="2: 3")) == {"left": 1}


def test_a_blank_identifier_is_matched_on_sex_and_birth_date(fund):
    before = [BEFORE[0].but(id=""), BEFORE[1].but(id="n/a"), BEFORE[2].but(id=""), *BEFORE[3:]]
    found = fund.year(before, [AFTER[0], AFTER[1].but(id=""), AFTER[3].but(id=""), *AFTER[4:]])
    assert (moves(found), queried(found)) == ({"died": 1}, {"missing-dead": ["4"]})
    assert "birth date: 3. That leaves 0 in doubt" in notices(found)["matched-by-birth"].text


def without_identifiers(rows):
    return "\n".join(line.partition(",")[2] for line in member_file(rows).splitlines())


def test_without_identifiers_it_offers_sex_and_birth_date(fund):
    twin = BEFORE[0].but(id="twin", parts=(20_000,))
    rows = [*BEFORE, twin], risen([twin, *BEFORE[1:]])
    files = [without_identifiers(side) for side in rows]
    with pytest.raises(Ambiguous, match="would leave 2 of the opening file's 13 rows in doubt") as asked:
        fund.year(*files)
    assert (asked.value.key, list(asked.value.answers)) == ("year_end.match", ["birth", "totals"])
    found, by_identifier = fund.year(*files, match="birth"), fund.year(*rows)
    assert found.lines == pytest.approx(by_identifier.lines)
    assert queried(found) == {"missing-dead": ["2"], "in-doubt": ["14", "2"]}
    assert fund.year(*files, match="totals").lines["other"] == pytest.approx(by_identifier.experience)


def test_a_match_that_is_mostly_in_doubt_is_serious(fund):
    alike = pensioners(12, birth=born(70))
    assert notices(fund.year(alike, risen(alike), match="birth"))["matched-by-birth"].serious
    assert not notices(fund.year(BEFORE, AFTER, match="birth"))["matched-by-birth"].serious


@pytest.mark.parametrize("own_row", [[], [AFTER[0].but(status="dead")]])
def test_a_family_under_the_members_identifier(fund, own_row):
    found = fund.year(BEFORE, [*own_row, WIDOW, *CHILDREN, *AFTER[1:]])
    assert (moves(found), queried(found)) == ({"died": 1, "new_dependants": 3}, {})
    apart = named([WIDOW, *CHILDREN], "D{}".format)
    assert found.lines == pytest.approx(fund.year(BEFORE, [*apart, *AFTER[1:]]).lines)


def test_children_under_one_identifier_have_their_own_fates(fund):
    family = [BEFORE[0].but(status="dead"), WIDOW, *CHILDREN, CHILDREN[0].but(birth=born(9))]
    found = fund.year([*family, *BEFORE[1:]], [*risen(family[:3]), *AFTER[1:]])
    assert (moves(found), queried(found)) == ({"ended": 1, "died": 1}, {"missing-dead": ["6"]})
    assert found.lines["pension_changes"] == pytest.approx(0, abs=0.01)


def test_a_new_sibling_says_nothing_of_a_child_who_is_missing(fund):
    before, after = ([CHILDREN[0], CHILDREN[0].but(birth=born(age))] for age in (9, 1))
    assert queried(fund.year([*before, *BEFORE[1:]], [*risen(after), *AFTER[1:]])) == {"missing-dead": ["3"]}


def test_last_years_death_says_nothing_of_a_widow_who_is_missing(fund):
    dead = BEFORE[0].but(status="dead")
    before, after = [dead, WIDOW, *BEFORE[1:]], [dead, *AFTER[1:]]
    assert queried(fund.year(before, after)) == {"missing-dead": ["3"]}
    assert moves(fund.year(before, after, missing_in_payment="left")) == {"left": 1}
    found = fund.year(before, [*after, WIDOW.but(status="dead")])
    assert (moves(found), queried(found)) == ({"died": 1}, {})


def test_ages_in_place_of_birth_dates(fund):
    def by_age(rows, ages):
        lines = [f"{row.id},{row.sex},{age},{row.parts[0]}\n" for row, age in zip(rows, ages, strict=True)]
        return "member number,sex,age,annual pension\n" + "".join(lines)

    opening = fund.valuation(by_age(BEFORE, range(60, 72)), OPENS)
    closing = fund.valuation(by_age(BEFORE, [*range(60, 66), *range(67, 72), 75]), OPENS.replace(month=7))
    assert queried(year_end(fund.after(opening, closing))) == {"corrected": ["13"]}


def test_each_query(fund):
    deferred = Row("D", "male", born(50), "deferred", (3000,))
    gone = [BEFORE[0].but(id="X", status="dead"), BEFORE[1].but(id="Y", status="transferred")]
    after = [
        AFTER[1].but(birth=born(70)),
        AFTER[2].but(parts=(50_000,)),
        AFTER[3].but(status="widow"),
        AFTER[4].but(status="deferred", start=75),
        AFTER[5],
        AFTER[6].but(status="dead"),
        *AFTER[6:],
        *(row.but(status="pensioner") for row in gone),
    ]
    found = fund.year([*BEFORE, deferred, *gone], after, {"annuity.reading": "leave_out=6"})
    assert queried(found) == {
        "missing-dead": ["2"],
        "corrected": ["3"],
        "unusual-change": ["4"],
        "same-dependant": ["5"],
        "out-of-payment": ["6"],
        "set-aside": ["7"],
        "dead-and-paid": ["8"],
        "missing-left": ["14"],
        "back-from-dead": ["15"],
        "back": ["16"],
    }
    assert TITLES.keys() - queried(found).keys() == {"in-doubt"}
    assert moves(found) == {"died": 2, "left": 1, "set_aside": 1, "changed_status": 1, "new_dependants": 1, "back": 2}
    corrections, _ = found.rows("corrections")
    assert sorted(corrections["happened"]) == ["Back", "Back", "Left out by the reading", "Stayed"]


@pytest.mark.parametrize(
    ("keys", "died", "left"),
    [
        ({}, ["2", "3"], ["14"]),
        ({"missing_in_payment": "left"}, [], ["14", "2", "3"]),
        ({"missing_others": "dead"}, ["14", "2", "3"], []),
        ({"missing_otherwise": "3, 14"}, ["14", "2"], ["3"]),
    ],
)
def test_the_user_says_what_became_of_the_missing(fund, keys, died, left):
    before = [*BEFORE, Row("D", "male", born(50), "deferred", (3000,))]
    found = fund.year(before, AFTER[2:], **keys)
    assert (queried(found).get("missing-dead", []), queried(found).get("missing-left", [])) == (died, left)
    said = [before[int(row) - 2].but(status="dead" if row in died else "transferred") for row in died + left]
    assert found.lines == pytest.approx(fund.year(before, [*said, *AFTER[2:]]).lines)


def test_only_a_missing_member_can_be_taken_otherwise(fund):
    with pytest.raises(LongviewError, match="Row 5 of sheet 1 in the opening file is not that of a missing member"):
        fund.year(BEFORE, AFTER[2:], missing_otherwise="2, 5")


@pytest.mark.parametrize(
    ("before", "after", "cause"),
    [
        (BEFORE, named(AFTER, "Q{}".format), "None of the opening file's 12 members"),
        (BEFORE, AFTER[:3], "Only 3 of the opening file's 12 members"),
        (named(BEFORE, str), named(AFTER[1:], str), "11 of the opening file's 12 members have another sex or birth"),
        (pensioners(60), risen(pensioners(60))[:45], "15 of the 60 members who were in payment are missing"),
    ],
)
def test_a_wrong_file_stops_the_analysis(fund, before, after, cause):
    with pytest.raises(Ambiguous, match=cause):
        fund.year(before, after)
    assert notices(fund.year(before, after, few_matches="warn"))["few-matches"].serious


def test_rows_that_are_numbered_afresh_are_noticed_however_late_the_first_death(fund):
    """Only those after the death have another number, so most members are still found."""
    before = pensioners(60)
    after = risen(before[:45] + before[46:])
    with pytest.raises(Ambiguous, match="The identifiers may only number the rows"):
        fund.year(named(before, str), named(after, str))
    assert moves(fund.year(named(before, str), named(after, str), match="birth")) == {"died": 1}


@pytest.mark.parametrize(("members", "spread"), [(100, 0), (3000, 0), (300, 0.8), (3000, 0.8), (3000, 1.2)])
def test_the_interval_of_deaths_holds_the_truth(members, spread):
    random = np.random.default_rng(members)
    dying, pensions = random.uniform(0.005, 0.06, members), random.lognormal(9, spread, members)
    years = [against(pensions, random.random(members) < dying, dying) for _ in range(1500)]
    assert 0.94 < np.mean([not year.is_beyond_chance for year in years]) < 0.995


def test_the_interval_by_lives_is_the_exact_one_for_a_poisson_count():
    found = against(np.ones(100), np.arange(100) < 10, np.full(100, 0.05))
    assert (found.ratio, 5 * found.low, 5 * found.high) == pytest.approx((2, 4.795, 18.390), abs=1e-3)


def test_an_opening_that_cannot_serve(fund):
    closing = fund.valuation(AFTER, CLOSES)
    opening = fund.valuation(BEFORE, OPENS)
    cases = {
        "no opening valuation": closing,
        "cannot be used.*nowhere.json": closing.vary({"year_end.opening": "nowhere.json"}),
        "cannot be used.*signed": closing.vary({"year_end.opening": "signed-" + 20 * "0"}),
        "cannot be used.*JSON": closing.vary({"year_end.opening": fund.file("{not", ".json")[0]}),
        "It has no member file": fund.after(opening.vary({"annuity.members": None}), closing),
        "cannot be used.*row 2": fund.after(fund.valuation([BEFORE[0].but(sex="?"), *BEFORE[1:]], OPENS), closing),
        "is before that of the opening valuation": fund.after(closing, opening),
        "needs this year's member file": fund.after(opening, closing.vary({"annuity.members": None})),
        "correct them first": fund.after(opening, fund.valuation([AFTER[0].but(sex="?"), *AFTER[1:]], CLOSES)),
    }
    for cause, run in cases.items():
        with pytest.raises(LongviewError, match=cause):
            year_end(run)


@pytest.mark.parametrize("signed_less", [0, 5000])
def test_a_signed_opening_is_the_first_line(fund, tmp_path, signed_less):
    library = Library(Workspace(tmp_path / "workspace"), base=tmp_path)
    opening = fund.valuation(BEFORE, OPENS, {"stress.mortality_factor": 0.8})
    opening = Pipeline(opening.given.change({"fund.confirmed": [point.key for point in opening.open_points]}), library)
    signed = signing.sign(opening, "The signer", signing.acceptance(signing.caveats(opening)))
    if signed_less:  # as an earlier release might have signed it
        figures = signed.record.figures
        figures = figures.model_copy(update={"best_estimate": figures.best_estimate - signed_less})
        signed = sealed(signed.record.model_copy(update={"figures": figures}))
        files = {id: library.workspace.files(library.workspace.upload(id)) for id in signed.record.uploads}
        SignedValuations(library.workspace).add(signed, files)
    found = year_end(Pipeline(fund.valuation(AFTER[1:], CLOSES).given.change({"year_end.opening": signed.id}), library))
    expected = fund.year(BEFORE, AFTER[1:]).lines
    expected |= {"opening": expected["opening"] - signed_less, "corrections": signed_less}
    assert found.lines == pytest.approx(expected, abs=1e-6)
    assert {"opening-moved", "opening-unsigned"} & notices(found).keys() == (
        {"opening-moved"} if signed_less else set()
    )
    for line in ("opening", "corrections"):
        rows, rest = found.rows(line)
        assert rows["amount"].sum() + sum(rest.values()) == pytest.approx(found.lines[line], abs=1e-6)


def test_no_identifier_leaves_the_files_cells(tmp_path):
    fund = Fund(tmp_path, StageCache())
    before = named([*BEFORE, BEFORE[0].but(status="dead")], "Zq{}secret".format)
    after = [before[1].but(birth=born(70)), before[2].but(parts=(90_000,)), *before[3:-1], before[3]]
    run = fund.after(
        fund.valuation(before, OPENS), fund.valuation([*after, before[-1].but(status="pensioner")], CLOSES)
    )
    found = year_end(run)
    texts = [json.dumps(Result(run).summary), repr(found.notices), *(found.rows(line)[0].to_csv() for line in LINES)]
    texts += [found.queried(query).to_csv() for query in found.queries]
    for later, keys in ((named(after, "Zq{}secrets".format), {}), (after, {"missing_otherwise": "5"})):
        with pytest.raises(LongviewError) as refusal:
            fund.year(before, later, **keys)
        texts.append(repr(vars(refusal.value)) + str(refusal.value))
    assert len(found.queries) == 4 and "secret" not in " ".join([*texts, *fund.cache.backend]).lower()
    kept = list(fund.cache.backend.values())
    assert any(isinstance(value, type(found)) for value in kept)
    assert {type(value) for value in kept if b"secret" in pickle.dumps(value).lower()} == {Book}
