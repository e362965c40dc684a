"""Notices: their codes, their remedies, and where they are shown."""

import itertools
import json
from pathlib import Path

import openpyxl
import pytest

import engine
from app import create_app
from components.draw.blocks import Notices
from components.server.services import Services
from docs import notices as reference
from engine.notices import HOMES
from engine.scenario import link
from engine.store.library import Library
from engine.store.workspace import Workspace
from pages import GROUPS

from .test_server import shown

LC, FUND = {"fit.model": "lee-carter"}, {"experience.source": "example-experience"}
REMEDIED = {
    "window-cut": {"fit.years": (1900, 2010)},
    "years-without-weight": {},
    "unusual-years": {"fit.year_weights": {}},
    "blend-without-history": {"fit.years": (2018, 2019)},
    "cohorts-unobserved": {"data.source": "wpp", "fit.model": "apc", "fit.years": (1950, 2020), "fit.drop_cohorts": 0},
    "fit-ran-away": {"data.source": "denmark", "fit.model": "renshaw-haberman", "fit.stabilise": False},
    "groups-repaired": {"data.source": "wpp", "data.ungroup": "lagrange-karup-king"},
    "trend-explosive": {**LC, "forecast.kappa_order": (0, 2, 0)},
    "improvement-stops": {**LC, "forecast.kappa_order": (0, 0, 0)},
    "trend-short": {**LC, "forecast.trend_length": 5},
    "jump-off-gap": {**LC, "fit.years": (1933, 2019), "fit.ages": (0, 90)},
    "sexes-diverge": {**LC, "fit.years": (1933, 2019), "fit.ages": (20, 45)},
    "fund-beyond-data": {"data.source": "denmark", **FUND},
    "cells-without-deaths": {
        **FUND,
        "experience.method": "logit-linear",
        "experience.loss": "least-squares",
        "fit.ages": (50, 100),
    },
    "no-law": {"closure.law": "none"},
    "expectancy-implausible": {"stress.mortality_factor": 0.1},
    "no-spouse-table": {"data.sexes": ["male"], "annuity.spouse_share": 0.5},
}
DOUBTFUL = {"fit.model": "lee-carter", "forecast.kappa_order": "0,0,0"}


@pytest.mark.parametrize("code", REMEDIED)
def test_a_remedy_mends_its_notice(run, code):
    before = run().vary(REMEDIED[code])
    notice = next(each for each in before.notices if each.code == code)
    after = before.vary(notice.remedy.changes)
    assert not [each for each in after.notices if each.code == code and each.serious == notice.serious]
    assert notice.stage == next(stage.home for stage in before.stages if notice in before.notices_of(stage))


def test_the_manual_lists_every_code_and_every_code_is_used():
    assert reference.table() in Path("docs/notices.md").read_text("utf-8")
    source = "".join(path.read_text("utf-8") for path in Path("engine").rglob("*.py") if path.name != "notices.py")
    assert [code for code in HOMES if f'"{code}"' not in source] == []


def test_a_page_shows_only_the_notices_that_bear_on_it(tmp_path):
    client = create_app(tmp_path).server.test_client()
    keys = {**DOUBTFUL, "annuity.members": "example-members", "forecast.paths": "0"}
    pages = {page.route: shown(client, page.route, **keys) for page in itertools.chain(*GROUPS.values())}

    def showing(code):
        return {route for route, text in pages.items() if f'data-code=\\"{code}' in text}

    assert showing("improvement-stops") == {
        "/",
        "/forecast",
        "/published",
        "/old-ages",
        "/populations",
        "/annuities",
        "/assumptions",
        "/liabilities",
        "/year-end",
        "/factors",
        "/pension-age",
        "/compare",
    }
    assert showing("rates-only") == {"/", "/model"}
    assert showing("columns-used") == {"/liabilities"}


def _said(run, cache, route, parameters):
    page = next(page for page in itertools.chain(*GROUPS.values()) if page.route == route)
    view = Services(run().library, cache).run({"forecast.paths": "0", **parameters})
    blocks = [*page.answer(view), *page.detail(view)]
    return [each for block in blocks if isinstance(block, Notices) for each in block.notices if each.serious]


@pytest.mark.parametrize(
    ("route", "parameters", "code", "name"),
    [
        ("/annuities", {"data.source": "wpp", "view.models": "blend,apc"}, "cohorts-unobserved", "Age-period-cohort"),
        ("/backtest", {"forecast.kappa_order": "0,2,0", "view.models": "lee-carter"}, "trend-explosive", "Lee-Carter"),
        ("/populations", {"data.source": "wpp"}, "cohorts-unobserved", "CoDa-cohort"),
        (
            "/compare",
            {"forecast.extra_improvement": "0.018", "view.scenarios": "current,shock"},
            "implausible-forecast",
            "shock",
        ),
        (
            "/compare",
            {"view.x": "stress.mortality_factor", "view.x-stress.mortality_factor-from": "0.1"},
            "expectancy-implausible",
            "At 0.1",
        ),
        (
            "/liabilities",
            {"forecast.extra_improvement": "0.018", "annuity.members": "example-members"},
            "implausible-forecast",
            "shock",
        ),
        ("/report", DOUBTFUL, "improvement-stops", "Men"),
    ],
)
def test_a_serious_notice_goes_with_its_figure(run, cache, route, parameters, code, name):
    assert any(each.code == code and name in each.text for each in _said(run, cache, route, parameters))


def test_the_baselines_doubts_stand_beside_the_change_from_it(run, cache, tmp_path):
    library = Library(Workspace(tmp_path))
    id = library.workspace.save(link.from_link(DOUBTFUL), "Odd")
    view, _ = Services(library, cache).view({"baseline": id})
    assert any(each.text.startswith("Baseline — ") and each.remedy is None for each in view.notices(()).notices)


def test_the_summary_and_the_workbook_carry_the_notices(tmp_path):
    result = engine.run(link.from_link({**DOUBTFUL, "forecast.paths": "0", "forecast.to_year": "2025"}))
    result.write(tmp_path)
    summary = json.loads((tmp_path / "summary.json").read_bytes())
    assert [each["text"] for each in summary["notices"]] == summary["warnings"]
    first = summary["notices"][0]
    assert (first["code"], first["serious"]) == ("improvement-stops", True)
    assert result.scenario.change(first["remedy"]).forecast.kappa_order == (0, 1, 0)
    book = openpyxl.load_workbook(tmp_path / "longview.xlsx")
    sheet = book["Notices"]
    assert sheet["D2"].value in [cell.value for cell in book.active["A"]]
    assert (sheet.title, sheet["A2"].value, sheet["B2"].value) == ("Notices", "improvement-stops", True)


@pytest.mark.parametrize("fund", [{}, {"annuity.members": "example-members"}])
def test_the_workbook_says_if_its_fund_is_simulated(tmp_path, fund):
    engine.run(link.from_link({**LC, **fund, "forecast.paths": "0", "forecast.to_year": "2025"})).write(tmp_path)
    lines = [str(cell.value) for cell in openpyxl.load_workbook(tmp_path / "longview.xlsx").active["A"]]
    assert any("Simulated data" in line for line in lines) == bool(fund)
