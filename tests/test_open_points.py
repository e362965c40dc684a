"""Nothing assumed passes for stated."""

import json

import pytest

import engine
from app import create_app
from components.draw.blocks import Chart, Cover, Items, Stamp
from components.parts import stamps
from components.shell import steps
from engine.editing.updates import updated
from engine.read.files.sheet import File
from engine.scenario import link
from pages import assumptions, paper

TERMS = {"annuity.interest", "annuity.indexation", "annuity.spouse_share", "annuity.frequency", "annuity.timing"}
MEMBERS = "sex,age,annual pension\nM,65.0001,1000\n"
STATED = {"interest": 0.03, "indexation": 0, "spouse_share": 0, "frequency": 1, "timing": "advance"}


Q = {age: 0.01 * 1.1 ** (age - 65) for age in range(50, 110)} | {110: 1.0}


def table_file():
    return "age,q male,q female\n" + "".join(f"{age},{q:.8f},{0.6 * q if q < 1 else 1:.8f}\n" for age, q in Q.items())


def annuity_due(interest):
    alive, value = 1.0, 0.0
    for age in range(65, 111):
        value, alive = value + alive / (1 + interest) ** (age - 65), alive * (1 - Q[age])
    return value


def open_keys(run):
    return {point.key for point in run.open_points}


@pytest.fixture
def valued(write, tmp_path):
    """The open points of a scenario file on version 3, with members and a date."""

    def keys(members=MEMBERS, annuity=(), **sections):
        terms = {"members": write(members), "valuation_date": "2027-01-01", **dict(annuity)}
        content = {"version": 3, "forecast": {"paths": 0}, "annuity": terms, **sections}
        result = engine.run(content, workspace=tmp_path)
        found = {point["key"] for point in result.summary["open_points"]}
        assert ("draft" in [notice.code for notice in result.notices if notice.serious]) == bool(found)
        return found

    return keys


@pytest.fixture
def app(tmp_path):
    return create_app(tmp_path)


@pytest.fixture
def filled_in(app):
    """The link of a bare address, once members are loaded."""
    upload = app.services.library.workspace.add_upload([File("m.csv", MEMBERS.encode())], "annuity.members")
    dates = dict.fromkeys(("annuity.valuation_date", "fund.suggested_date"), "2027-01-01")
    return {"v": "3", "annuity.members": upload.id, **dates}


def test_a_file_states_the_keys_that_it_spells_out_even_at_their_defaults(valued):
    assert valued() == {"data.source", *TERMS}
    assert valued(annuity=STATED, data={"source": "usa"}) == set()
    assert valued(annuity={"yield_curve": {"1": 0.02}, "lives": "joint"}, data={"source": "denmark"}) == TERMS - {
        "annuity.interest",
        "annuity.spouse_share",
    }


def test_a_file_with_a_list_of_confirmed_keys_states_only_those_and_its_changes(valued):
    found = valued(annuity=STATED | {"indexation": 0.02}, fund={"confirmed": ["annuity.timing"]})
    assert found == {"data.source", "annuity.interest", "annuity.spouse_share", "annuity.frequency"}
    with pytest.raises(engine.LongviewError, match=r"nearest valid one is .annuity\.timing"):
        valued(fund={"confirmed": ["annuity.timeing"]})


def test_the_member_file_states_what_it_gives_in_every_row(valued):
    header = "sex,age,annual pension,increase,spouse share,status\n"
    assert not {"annuity.indexation", "annuity.spouse_share"} & valued(f"{header}M,70,9,2%,50%,\nF,70,9,0%,,widow\n")
    assert {"annuity.indexation", "annuity.spouse_share"} <= valued(f"{header}M,70,9,2%,50%,\nF,70,9,,,\n")


def test_what_a_reading_assumed_is_open_until_the_reading_says_it(valued):
    silent, stated = MEMBERS.replace("annual ", ""), {"annuity": STATED, "data": {"source": "usa"}}
    assert valued(silent, **stated) == {"annuity.reading"}
    assert valued(silent, STATED | {"reading": "C=pension yearly"}, data={"source": "usa"}) == set()


def test_the_first_of_many_countries_is_not_taken_for_a_choice(valued):
    assert valued(annuity=STATED, data={"source": "wpp"}) == {"data.population"}
    assert valued(annuity=STATED, data={"source": "wpp", "population": "Algeria"}) == set()


def test_explorers_and_older_versions_meet_no_open_points(run):
    assert run(version=3).open_points == ()
    assert run(version=2, annuity__members="example-members", annuity__valuation_year=2027).open_points == ()


def test_the_date_that_was_filled_in_is_open_but_a_default_that_was_typed_is_stated(app, filled_in):
    assert open_keys(app.services.run(filled_in).run) == {"data.source", "annuity.valuation_date", *TERMS}
    typed = filled_in | {"annuity.interest": "0.03", "annuity.valuation_date": "2026-12-31"}
    assert open_keys(app.services.run(typed).run) == {"data.source", *TERMS} - {"annuity.interest"}


def test_saving_and_exporting_state_nothing(app, filled_in, tmp_path):
    client = app.server.test_client()
    confirmed = client.post("/api/confirm", json={"key": "annuity.timing", "parameters": filled_in}).json["set"]
    client.post("/api/save", json={"name": "Draft", "parameters": filled_in | confirmed})
    (saved,) = app.services.library.workspace.scenarios()
    expected = {"data.source", "annuity.valuation_date", *TERMS} - {"annuity.timing"}
    reopened = client.post("/api/open", json={"id": saved.id}).json["parameters"]
    assert open_keys(app.services.run(reopened).run) == expected
    stored = json.loads((tmp_path / "scenarios" / f"{saved.id}.json").read_bytes())
    assert {point["key"] for point in engine.run(stored, workspace=tmp_path).summary["open_points"]} == expected


def test_an_update_starts_with_nothing_confirmed(run):
    old = run(
        version=2, annuity__members="example-members", annuity__valuation_date="2027-01-01", annuity__interest=0.04
    )
    new = run().of(link.from_link(link.to_parameters(updated(old.of(old.scenario)))))
    assert open_keys(new) == {"data.source", "annuity.valuation_date", *TERMS} - {
        "annuity.interest",
        "annuity.spouse_share",
    }


def test_a_draft_is_marked_on_the_steps_the_page_the_charts_and_the_paper(app, filled_in):
    everything = ",".join(["data.source", "annuity.valuation_date", *TERMS])
    for parameters, is_draft in ((filled_in, True), (filled_in | {"fund.confirmed": everything}, False)):
        view = app.services.run(parameters)
        blocks = list(paper.blocks(view, "A4"))
        (cover,) = (block for block in blocks if isinstance(block, Cover))
        assert any("DRAFT" in line for line in cover.stamps) == is_draft
        assert ("Draft" in str(next(block for block in blocks if isinstance(block, Chart)).figure)) == is_draft
        assert any("Draft" in block.text for block in stamps.on_page(view) if isinstance(block, Stamp)) == is_draft
        assert steps.bar(view.run, "/", []).count('class="done"') == (1 if is_draft else 3)


def test_each_open_point_shows_what_another_answer_does_the_largest_first(app, filled_in):
    table = app.services.library.workspace.add_upload([File("t.csv", table_file().encode())], "published.table")
    view = app.services.run(filled_in | {"published.table": table.id, "data.source": "null"})
    listed = next(block for block in assumptions.answer(view) if isinstance(block, Items)).items
    labels = {item.name: item.buttons[1].label for item in listed}
    level = annuity_due(0.03)
    for question, other in {
        "Do pensions rise?": annuity_due(1.03 / 1.02 - 1),
        "What interest are the payments discounted at?": annuity_due(0.04),
        "Are pensions paid at the start or the end of each period?": level - 1,
    }.items():
        assert labels[question].endswith(f"({other / level - 1:+.1%})".replace("-", "−"))
    sizes = [float(label.rpartition("(")[2][1:-2]) for label in labels.values()]
    assert sizes == sorted(sizes, reverse=True)
